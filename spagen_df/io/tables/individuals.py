"""The columns that are not loci: ids, populations, coordinates and other metadata."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs import cells
from spagen_df.inputs.dtypes import CALLS, DOMINANT, DOSAGE, HAPLOID
from spagen_df.inputs.grid import Codes, Grid, Mask
from spagen_df.inputs.names import find_column, find_id, find_pop, made_unique
from spagen_df.inputs.places.coordinates import axis_of
from spagen_df.io.options import Column, ReadOptions
from spagen_df.io.tables.places import AXES, counts_rows, read_places

LEADING = ("id", "pop", *AXES)
ORIGINAL_ID = "original_id"
_LEADING_ZERO = re.compile(r"[+-]?0[0-9]").match
_NAMES_A_LABEL = re.compile(r"(?:^|[\W_])(?i:id|code|name|label)$|[a-z]I[dD]$|^\w+(?i:id)$").search


class Described(NamedTuple):
    """The individuals, and what each of the columns became."""

    individuals: pl.DataFrame
    columns: list[Column]


def read_individuals(
    grid: Grid, names: Sequence[str], options: ReadOptions, text: Sequence[str] = ()
) -> pl.DataFrame:
    """For a format that itself says which columns are the ids and the populations."""
    return read_columns(grid, names, replace(options, id=None, pop=None), text).individuals


def declared_columns(names: Sequence[str], numbers: Codes, options: ReadOptions) -> dict[str, int]:
    """The positions of those that id= and pop= name, if they are among these."""
    found = {
        role: find_column(names, given)
        if isinstance(given, str)
        else next(iter(np.flatnonzero(numbers == given).tolist()), None)
        for role, given in options.labels.items()
    }
    return {role: at for role, at in found.items() if at is not None}


def read_columns(
    grid: Grid,
    names: Sequence[str],
    options: ReadOptions,
    text: Sequence[str] = (),
    placed: Mask | None = None,
) -> Described:
    """Give each column its role and type.

    Those named in `text` are never numbers. Only the rows that are `placed` get coordinates.
    """
    kept = [j for j, name in enumerate(names) if name or grid.filled[j]]
    grid, names = grid.take(kept), [names[j] for j in kept]
    declared = declared_columns(names, grid.columns, options)
    unclaimed = ["" if j in declared.values() else name for j, name in enumerate(names)]
    roles, axes = read_places(grid, unclaimed, options, placed)
    labels = _label_columns(grid, unclaimed, roles, declared)
    roles |= {at: role for role, at in labels.items()}
    others = [j for j in range(grid.width) if j not in roles]
    # An unnamed count of the rows is what R and pandas add to a table.
    roles |= {j: "row numbers" for j in others if not names[j] and counts_rows(grid.text(j))}
    others = [j for j in others if j not in roles]
    titles = [names[j] or f"column_{grid.columns[j]}" for j in others]
    if options.coords is not None and axes:  # or an estimator could prefer these
        titles = [f"other_{title}" if axis_of(title) else title for title in titles]
    titles = [f"other_{title}" if title in declared else title for title in titles]
    columns = {"id": pl.repeat(None, grid.height, dtype=pl.String, eager=True)}
    columns |= {role: _labels(grid.take([j])) for role, j in labels.items()} | axes
    if "pop" in columns and columns["pop"].is_null().all():
        del columns["pop"]
    for column, title in zip(others, made_unique(titles, LEADING), strict=True):
        one = grid.take([column])
        columns[title] = _labels(one) if names[column] in text else _metadata(one, title)
    listed = [
        Column(int(number), names[j], roles.get(j, "metadata"), "", j in declared.values())
        for j, number in enumerate(grid.columns)
    ]
    return Described(in_order(pl.DataFrame(columns)), listed)


def _label_columns(
    grid: Grid, names: Sequence[str], roles: Mapping[int, str], declared: dict[str, int]
) -> dict[str, int]:
    """The positions of "id" and "pop", as declared or else by their names and cells."""
    pop, label = find_pop(names), _id_column(grid, names, {*roles, *declared.values()})
    is_unique = pop is not None and len(set(grid.text(pop))) == grid.height > 5
    if is_unique and label is None and "id" not in declared:
        pop, label = None, pop  # PopID, and no groups of one
    found = {"pop": pop, "id": label}
    return {role: j for role, j in found.items() if j is not None and j not in roles} | declared


def columns_of_frame(
    frame: pl.DataFrame, name: str, options: ReadOptions, placed: Mask | None = None
) -> Described:
    """As `read_columns`, for a frame whose metadata already have their types."""
    plain = frame.select(~pl.selectors.nested() & ~pl.selectors.by_dtype(_NOT_TEXT))
    whole = [c.name for c in plain if c.dtype.is_float() and c.name not in AXES and _is_whole(c)]
    plain = plain.cast(dict.fromkeys(whole, pl.Int64()))  # so that the id 7.0 matches the id 7
    if not plain.width:
        raise InputError(f"{name} has no columns of text or numbers.")
    grid = Grid.of_columns(plain.get_columns(), name)
    numbers = np.array([frame.get_column_index(column) + 1 for column in plain.columns])
    grid = replace(grid, columns=numbers, titles=frame.columns)
    found, columns = read_columns(grid, plain.columns, options, placed=placed)
    metadata = [c for c in frame.columns if c not in LEADING and (c in found or c not in plain)]
    typed = frame.select(frame[column] for column in metadata)
    typed = typed.cast(
        {CALLS: pl.String, DOSAGE: pl.Int64, HAPLOID: pl.String, DOMINANT: pl.String}
    )
    return Described(found.with_columns(typed.get_columns()), columns)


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
        advice = " If a column holds them, name it with id=." * bool(
            set(frame.columns) - {*LEADING}
        )
        warn(f"{name} has no ids, so the individuals are numbered from 1.{advice}")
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


def _id_column(grid: Grid, names: Sequence[str], taken: Collection[int]) -> int | None:
    """The column named as ids, or else a first column of distinct labels."""
    if (named := find_id(names)) is not None:
        return named
    for column in range(min(2, grid.width)):
        labels = grid.text(column)
        if column in taken or column == find_pop(names) or len(set(labels)) < len(labels):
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


def _gather(grid: Grid, values: Sequence[object], dtype: type[pl.DataType]) -> pl.Series:
    """A column from one value for each of `grid.distinct()`."""
    return pl.Series(values, dtype=dtype).gather(grid.parse(str)[1][:, 0])


def _labels(grid: Grid) -> pl.Series:
    return pl.Series([word or None for word in grid.text(0)], dtype=pl.String)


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
