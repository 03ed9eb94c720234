"""The columns that are not loci: ids, populations, coordinates and other metadata."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs import cells
from spagen_df.inputs.cells import BadCell
from spagen_df.inputs.coordinates import AXIS_PAIRS, axis_of, qualified_axis, qualified_pairs
from spagen_df.inputs.dtypes import CALLS, DOMINANT, DOSAGE, HAPLOID
from spagen_df.inputs.grid import Grid
from spagen_df.inputs.names import find_column, find_id, find_pop, made_unique, simplified
from spagen_df.io.options import ReadOptions

AXES = ("x", "y", "lon", "lat")
LEADING = ("id", "pop", *AXES)
ORIGINAL_ID = "original_id"
_LEADING_ZERO = re.compile(r"[+-]?0[0-9]").match
_NAMES_A_LABEL = re.compile(r"(?:^|[\W_])(?i:id|code|name|label)$|[a-z]I[dD]$|^\w+(?i:id)$").search


def read_individuals(
    grid: Grid, names: Sequence[str], options: ReadOptions, text: Sequence[str] = ()
) -> pl.DataFrame:
    """Give each column its role and type. Those named in `text` are never numbers."""
    kept = [j for j, name in enumerate(names) if name or grid.filled[j]]
    grid, names = grid.take(kept), [names[j] for j in kept]
    roles = _coordinate_roles(grid, names, options)
    pop, label = find_pop(names), _id_column(grid, names, roles)
    if pop is not None and find_id(names) is None and len(set(grid.text(pop))) == grid.height > 5:
        pop, label = (None, pop) if label is None else (pop, label)  # PopID, and no groups of one
    for role, column in (("pop", pop), ("id", label)):
        if column is not None and column not in roles:
            roles[column] = role
    # An unnamed count of the rows is what R and pandas add to a table.
    roles = _by_hemisphere(grid, roles)
    smaller = {j: _minutes_and_seconds(names, j, role) for j, role in roles.items()}
    others = [
        j
        for j in range(grid.width)
        if j not in roles and not any(j in at for at in smaller.values())
    ]
    others = [j for j in others if names[j] or not counts_rows(grid.text(j))]
    titles = [names[j] or f"column_{grid.columns[j]}" for j in others]
    if options.coords is not None and set(roles.values()) & set(
        AXES
    ):  # or an estimator could prefer these
        titles = [f"other_{title}" if axis_of(title) else title for title in titles]
    columns = {"id": pl.repeat(None, grid.height, dtype=pl.String, eager=True)}
    for column, role in roles.items():
        one = grid.take([column])
        columns[role] = _coordinate(one, role) if role in AXES else _labels(one)
        for k, part in enumerate(smaller[column], 1):
            sign = np.where(one.holds(lambda word: word[:1] in ("-", "−"))[:, 0], -1, 1)
            columns[role] += (
                pl.Series(sign) * _coordinate(grid.take([part]), names[part]).fill_null(0) / 60**k
            )
    if "pop" in columns and columns["pop"].is_null().all():
        del columns["pop"]
    for column, title in zip(others, made_unique(titles, LEADING), strict=True):
        one = grid.take([column])
        columns[title] = _labels(one) if names[column] in text else _metadata(one, title)
    return in_order(pl.DataFrame(columns))


def individuals_of_frame(frame: pl.DataFrame, name: str, options: ReadOptions) -> pl.DataFrame:
    """As `read_individuals`, for a frame whose metadata already have their types."""
    plain = frame.select(~pl.selectors.nested() & ~pl.selectors.by_dtype(_NOT_TEXT))
    whole = [c.name for c in plain if c.dtype.is_float() and c.name not in AXES and _is_whole(c)]
    plain = plain.cast(dict.fromkeys(whole, pl.Int64()))  # so that the id 7.0 matches the id 7
    if not plain.width:
        raise InputError(f"{name} has no columns of text or numbers.")
    found = read_individuals(Grid.of_columns(plain.get_columns(), name), plain.columns, options)
    metadata = [c for c in frame.columns if c not in LEADING and (c in found or c not in plain)]
    typed = frame.select(frame[column] for column in metadata)
    typed = typed.cast(
        {CALLS: pl.String, DOSAGE: pl.Int64, HAPLOID: pl.String, DOMINANT: pl.String}
    )
    return found.with_columns(typed.get_columns())


_NOT_TEXT = [pl.Binary, pl.Object, pl.Duration]


def _is_whole(column: pl.Series) -> bool:
    return bool(((column == column.floor()) & (column.abs() < 2**53)).all())


def labelled(ids: Sequence[str | None], pops: Sequence[str] | None = None) -> pl.DataFrame:
    """The individuals of a format that holds no more than ids and populations."""
    columns = {"id": ids} if pops is None else {"id": ids, "pop": pops}
    return pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))


def in_order(frame: pl.DataFrame) -> pl.DataFrame:
    leading = [name for name in LEADING if name in frame]
    return frame[leading + [name for name in frame.columns if name not in LEADING]]


def with_unique_ids(frame: pl.DataFrame, name: str) -> pl.DataFrame:
    ids = frame["id"]
    if ids.is_null().all():
        warn(f"{name} has no ids, so the individuals are numbered from 1.")
        return frame.with_columns(id=pl.int_range(1, pl.len() + 1).cast(pl.String))
    if not ids.has_nulls() and ids.is_unique().all():
        return frame
    kept_as = made_unique([ORIGINAL_ID], frame.columns)[0]
    repeated = ids.filter(ids.is_duplicated()).drop_nulls().unique(maintain_order=True)
    faults = [f"ids repeat ({name_some(repeated)})"] if len(repeated) else []
    if ids.has_nulls():
        faults.append(f"individuals {name_some(ids.is_null().arg_true() + 1)} have no id")
    warn(
        f"{name}: {' and '.join(faults)}. Every row is kept as an individual with an id of its "
        f"own, and the file's ids are in {kept_as!r}."
    )
    unique = made_unique([label or f"row_{row}" for row, label in enumerate(ids, 1)])
    return frame.with_columns(pl.Series("id", unique), ids.alias(kept_as))


def _id_column(grid: Grid, names: Sequence[str], roles: Mapping[int, str]) -> int | None:
    """The column named as ids, or else a first column of distinct labels."""
    if (named := find_id(names)) is not None:
        return named
    for column in range(min(2, grid.width)):
        labels = grid.text(column)
        if column in roles or column == find_pop(names) or len(set(labels)) < len(labels):
            break
        if any(cells.whole_number(label) == -9 for label in labels):
            break
        if counts_rows(labels):
            continue
        if not names[column] or any(cells.number(label) is None for label in labels):
            return column
        if _NAMES_A_LABEL(names[column]) or any(map(_LEADING_ZERO, labels)):
            return column
    return None


def counts_rows(labels: list[str]) -> bool:
    first = cells.whole_number(labels[0]) if labels else None
    return first in (0, 1) and labels == [str(first + row) for row in range(len(labels))]


def _coordinate_roles(grid: Grid, names: Sequence[str], options: ReadOptions) -> dict[int, str]:
    axes = [axis_of(name) for name in names]
    chosen = [find_column(names, name) for name in options.coordinate_names]
    if options.coords is not None:
        # A name such as 'x' also stands for the column that would have got it.
        for k, name in enumerate(options.coordinate_names):
            if chosen[k] is None and axes.count(name) == 1:
                chosen[k] = axes.index(name)
        columns = [column for column in chosen if column is not None]
        if len(set(columns)) < 2:
            return {}
        if isinstance(options.coords, Mapping):
            return dict(zip(columns, options.coords, strict=True))
        roles = {j: axes[j] or (qualified_axis(names[j]) or ("",))[0] for j in columns}
        is_named = any(set(roles.values()) == set(pair) for pair in AXIS_PAIRS)
        return roles if is_named else dict(zip(columns, "xy", strict=True))
    roles = {}
    for pair in AXIS_PAIRS:
        found = [[j for j, a in enumerate(axes) if a == axis and grid.filled[j]] for axis in pair]
        if all(found):
            roles |= {
                _only(grid, names, c, axis): axis for c, axis in zip(found, pair, strict=True)
            }
    if not roles:
        roles = _qualified_roles(grid, names)
    lone = [names[j] for j, axis in enumerate(axes) if axis and grid.filled[j]]
    if lone and not roles:
        warn(
            f"{grid.name}: {name_some(lone)} has no second coordinate beside it, and is kept as "
            "metadata. Name both columns with coords=."
        )
    return roles


def _qualified_roles(grid: Grid, names: Sequence[str]) -> dict[int, str]:
    """Of TrapLat and SiteLat, the pair that tells more places apart."""
    pairs = [
        {j: axis for axis, j in pair.items()}
        for pair in qualified_pairs(names)
        if grid.take(list(pair.values())).holds(lambda w: cells.coordinate(w) is not None).mean()
        > 0.5
    ]
    finest = max(pairs, key=lambda at: len(np.unique(grid.codes[:, list(at)], axis=0)), default={})
    if len(pairs) > 1:
        chosen = name_some(names[j] for j in finest)
        warn(
            f"{grid.name}: of several pairs of coordinates, {chosen} were read. Choose with "
            "coords=."
        )
    return finest


def _by_hemisphere(grid: Grid, roles: dict[int, str]) -> dict[int, str]:
    """Cells such as 12°30'N say which axis they are, whatever their columns are called."""
    axes = {}
    for column in (j for j, role in roles.items() if role in AXES):
        words = [
            w
            for w in grid.take([column]).distinct()
            if w.strip("0123456789.,+-")
            and cells.number(w) is None
            and cells.coordinate(w) is not None
        ]
        sides = {side for word in words for side in re.findall("[NSEW]", word)}
        if words:
            degrees = {"x": "lon", "y": "lat"}.get(roles[column], roles[column])
            axes[column] = (
                "lat"
                if sides and sides <= set("NS")
                else "lon"
                if sides and sides <= set("EW")
                else degrees
            )
    others = {role for j, role in roles.items() if j not in axes}
    return (
        roles | axes if sorted(axes.values()) == ["lat", "lon"] and "lat" not in others else roles
    )


def _minutes_and_seconds(names: Sequence[str], column: int, role: str) -> list[int]:
    """The columns that follow one of whole degrees, as lat_min and lat_sec follow lat_deg."""
    found: list[int] = []
    for unit in ("min|minutes?|m", "sec|seconds?|s") if role in ("lon", "lat") else ():
        at = column + len(found) + 1
        pattern = rf"(lat|latitude|lon|long|longitude)?({unit})\d?"
        if at >= len(names) or not re.fullmatch(pattern, simplified(names[at])):
            break
        found.append(at)
    return found


def _only(grid: Grid, names: Sequence[str], candidates: list[int], axis: str) -> int:
    # R calls a column of row numbers "X".
    real = [j for j in candidates if not counts_rows(grid.text(j))] or candidates
    if (grid.codes[:, real] != grid.codes[:, real[:1]]).any():
        raise InputError(
            f"{grid.name}: the columns {name_some(names[j] for j in real)} could each be {axis}. "
            "Name the two coordinate columns with coords=."
        )
    return real[0]


def _gather(grid: Grid, values: Sequence[object], dtype: type[pl.DataType]) -> pl.Series:
    """A column from one value for each of `grid.distinct()`."""
    return pl.Series(values, dtype=dtype).gather(grid.parse(str)[1][:, 0])


def _labels(grid: Grid) -> pl.Series:
    return pl.Series([word or None for word in grid.text(0)], dtype=pl.String)


def _coordinate(grid: Grid, axis: str) -> pl.Series:
    def parse(word: str) -> float | None:
        value = cells.number(word) if axis in ("x", "y") else cells.coordinate(word)
        value = cells.number(word.removesuffix("°")) if value is None else value
        if value is None and not cells.is_missing(word):
            raise BadCell(f"is not a number, as {axis} must be. Write it as 12.51 or 12°30'36N.")
        return value

    values, positions = grid.parse(parse)
    words = grid.distinct()
    either = [bool(re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", word)) for word in words]
    commas = [word for word in words if "," in word]
    has_points = any("." in word for word in words)
    if any(either) and (has_points or any(word.count(",") > 1 for word in commas)):
        raise grid.refuse(
            np.array(either)[positions],
            "could have a decimal comma or a comma between thousands. Save the coordinates "
            "without marks between thousands.",
        )
    if commas and sum(either) == len(commas) and axis in "xy":
        warn(f"{grid.name}: the comma in {axis} values such as {commas[0]} was read as decimal.")
    return pl.Series(values, dtype=pl.Float64).gather(positions[:, 0])


def _metadata(grid: Grid, name: str) -> pl.Series:
    words = [None if word in cells.NO_VALUE else word for word in grid.distinct()]
    present = [word for word in words if word is not None]
    if present and not any(map(_LEADING_ZERO, present)):
        whole = {word: cells.whole_number(word) for word in present}
        if all(value is not None and abs(value) < 2**63 for value in whole.values()):
            return _gather(grid, [whole.get(word or "") for word in words], pl.Int64)
        real = {word: cells.number(word) for word in present}
        loses_nothing = len(set(real.values())) == len(real) and max(map(len, present)) < 25
        if None not in real.values() and loses_nothing and not _NAMES_A_LABEL(name):
            return _gather(grid, [real.get(word or "") for word in words], pl.Float64)
    return _gather(grid, words, pl.String)
