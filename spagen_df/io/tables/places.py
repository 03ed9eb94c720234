"""The columns of a table that hold coordinates, and their values."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs import cells
from spagen_df.inputs.cells import BadCell
from spagen_df.inputs.grid import Grid, Mask
from spagen_df.inputs.hints import Hints
from spagen_df.inputs.names import find_column, simplified
from spagen_df.inputs.places.angles import Angle
from spagen_df.inputs.places.coordinates import (
    AXIS_PAIRS,
    axes_of,
    codes_for_unknown,
    qualified_axis,
    qualified_pairs,
)
from spagen_df.io.options import ReadOptions

AXES = ("x", "y", "lon", "lat")


def counts_rows(labels: list[str]) -> bool:
    first = cells.whole_number(labels[0]) if labels else None
    return first in (0, 1) and labels == [str(first + row) for row in range(len(labels))]


def read_places(
    table: Grid, names: Sequence[str], options: ReadOptions, placed: Mask | None = None
) -> tuple[dict[int, str], dict[str, pl.Series]]:
    """The role of each column that gives a place, and each axis's values in the `placed` rows."""
    grid = table if placed is None else replace(table, codes=table.codes * placed[:, None])
    roles, axes = _by_hemisphere(grid, _by_name(table, names, options)), {}
    planar = grid.take([j for j, axis in roles.items() if axis in ("x", "y")])
    mark = cells.thousands_mark(planar.distinct())
    for column, axis in list(roles.items()):

        def numbers(j: int, column: int = column, axis: str = axis) -> pl.Series:
            title = axis if j == column else names[j]
            return _coordinate(grid.take([j]), title, options.hints, mark * (axis in ("x", "y")))

        if axis in ("x", "y"):
            axes[axis] = numbers(column)
            continue
        angle = Angle.at(names, column, axis)
        axes[axis], smaller = angle.read(names[column], numbers, lambda j: pl.Series(grid.text(j)))
        roles |= dict.fromkeys(smaller, f"part of {axis}")
    for pair in (pair for pair in AXIS_PAIRS if pair[0] in axes and pair[1] in axes):
        points = np.column_stack([axes[axis].to_numpy() for axis in pair])
        if (coded := codes_for_unknown(points)).any():
            rows = np.flatnonzero(coded.any(axis=1))
            warn(
                f"{grid.name}: {points[coded][0]:g} lies far from the other coordinates, and was "
                f"taken as the code for an unknown place (lines {name_some(grid.lines[rows])})."
            )
            for axis, is_code in zip(pair, coded.T, strict=True):
                axes[axis] = axes[axis].scatter(np.flatnonzero(is_code), None)
    return roles, axes


def _by_name(grid: Grid, names: Sequence[str], options: ReadOptions) -> dict[int, str]:
    axes = axes_of(names)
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
    chosen = name_some(names[j] for j in finest)
    if any(simplified(names[j]) == "breite" for j in finest):  # also the word for a width
        warn(f"{grid.name}: {chosen} were read as degrees. If not, name others with coords=.")
    elif len(pairs) > 1:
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


def _is_whole(grid: Grid, column: int) -> bool:
    return not grid.take([column]).holds(lambda word: (cells.coordinate(word) or 0) % 1).any()


def _only(grid: Grid, names: Sequence[str], candidates: list[int], axis: str) -> int:
    # R calls a column of row numbers "X".
    real = [j for j in candidates if not counts_rows(grid.text(j))] or candidates
    if axis in ("lon", "lat"):  # decimal degrees beside the same in degrees and minutes
        is_split = [Angle.at(names, j, axis).smaller and _is_whole(grid, j) for j in real]
        real = [j for j, split in zip(real, is_split, strict=True) if not split] or real
    if (grid.codes[:, real] != grid.codes[:, real[:1]]).any():
        raise InputError(
            f"{grid.name}: the columns {name_some(names[j] for j in real)} could each be {axis}. "
            "Name the two coordinate columns with coords=."
        )
    return real[0]


def _coordinate(grid: Grid, axis: str, hints: Hints, thousands: str) -> pl.Series:
    """`thousands` is the mark between them, if other cells show one."""

    def parse(word: str) -> float | None:
        value = cells.number(word, thousands) if axis in ("x", "y") else cells.coordinate(word)
        value = cells.number(word.removesuffix("°")) if value is None else value
        if value is None and not cells.is_missing(word):
            raise BadCell(f"is not a number, as {axis} must be, such as 12.51 or 12°30'36N.")
        return value

    # The user's code for a missing call may be a true coordinate, as -8 is.
    codes = grid.holds(lambda w: hints.is_missing(w) and cells.coordinate(w) is None)
    grid = replace(grid, codes=grid.codes * ~codes, hints=hints)
    words = grid.distinct()
    either = [word for word in words if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", word)]
    if either and not thousands and any("." in word for word in words):
        grid = replace(grid, codes=grid.codes * ~grid.holds(hints.is_missing))
        grid.without(
            grid.holds(either.__contains__),
            "could have a decimal comma or a comma between thousands.",
        )
    elif either and not thousands and len(either) == sum("," in w for w in words) and axis in "xy":
        warn(
            f"{grid.name}: the comma in {axis} values such as {either[0]} was read as decimal. If "
            "it marks thousands, save the coordinates without it."
        )
    values, positions = grid.parse(parse)
    return pl.Series(values, dtype=pl.Float64).gather(positions[:, 0])
