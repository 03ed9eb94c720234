"""Finding a frame's coordinates, and checking them."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs import cells
from spagen_df.inputs.annotations import Coords
from spagen_df.inputs.dtypes import is_text
from spagen_df.inputs.grid import Grid
from spagen_df.inputs.places.angles import (
    HEMISPHERES,
    Angle,
    angle_axis,
    lesser_parts,
    without_accents,
)
from spagen_df.inputs.places.degrees import warn_of_degrees
from spagen_df.space.distances import Coordinates

AXIS_PAIRS = (("x", "y"), ("lon", "lat"))
_DEGREES = "(dec|decimal|dd|gps|wgs84)?(%s)(itude)?"
_DEGREES += "(dd|dec|deg|degrees|decimal|dms|wgs84|[nsew])*"
_METRES = "(utm|coords?|coordinate|pos|point|gps)?(%s)(utm|coords?|coordinate|pos|m|km|cm)*"
_SPELLINGS = {
    "lon": _DEGREES % "lon|long|lng",
    "lat": _DEGREES % "lat",
    "x": _METRES % "x|eastings?|east" + "|utme",
    "y": _METRES % "y|northings?|north" + "|utmn",
}
_AXIS = re.compile("|".join(f"(?P<{axis}>{pattern})" for axis, pattern in _SPELLINGS.items()))
_UNITS_AND_PUNCTUATION = re.compile(r"\(.*\)|\[.*\]|[\W_]")
_HAS_ANGLE = re.compile("(?i)lat|lon|lng").search
_UNITS = re.compile(r"\(.*\)|\[.*\]")
_WORDS = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+").findall
# In English, Spanish, Portuguese, French, Italian and German. These count only in pairs, and for
# want of plainer names: Longitud is also a body's length, and Est an esterase.
_WORDS_BY_AXIS = {
    "lon": "lon long lng longitude longitud longitudine lange laenge langengrad laengengrad",
    "lat": "lat latitude latitud latitudine breite breitengrad",
    "x": "x easting este leste est ost abscisse rechtswert ostwert",
    "y": "y northing norte nord ordonnee hochwert nordwert",
}
_AXIS_WORDS = {word: axis for axis, words in _WORDS_BY_AXIS.items() for word in words.split()}
_OF_MAPS = {"coordenada", "coordenadas", "coordonnee", "coordonnees", "coordinata", "koordinate"}
_OF_MAPS |= {"site", "trap", "plot", "pop", "sample", "tree", "map", "grid", "utm", "gps", "proj"}
_OF_MAPS |= {
    "lambert",
    "laea",
    "albers",
    "rd",
    "bng",
    "osgb",
    "nztm",
    "mga",
    "etrs",
    "sweref",
    "wgs",
}
_MOST_METADATA = 300
_CODES = [-9, -99, -999, -9999, -99999, -999999, 999, 9999, 99999, 999999]


def axis_of(name: str) -> str | None:
    """Which of x, y, lon and lat a column name usually means."""
    match = _AXIS.fullmatch(_UNITS_AND_PUNCTUATION.sub("", name[:200]).lower())
    return match.lastgroup if match else angle_axis(name) if _HAS_ANGLE(name) else None


def axes_of(names: Sequence[str]) -> list[str | None]:
    """As `axis_of`, but None for the seconds or the hemisphere of another column."""
    axes = list(map(axis_of, names))
    parts = lesser_parts(names, axes)
    return [None if j in parts else axis for j, axis in enumerate(axes)]


def qualified_axis(name: str) -> tuple[str, str] | None:
    """The axis of a name such as TrapLat or X_Lambert, and the rest of the name."""
    words = [word.lower() for word in _WORDS(without_accents(_UNITS.sub("", name[:200])))]
    if any(_AXIS_WORDS.get(word) in ("lon", "lat") for word in words):
        words = [word for word in words if word.upper() not in HEMISPHERES]
    axes, rest = (
        [word for word in words if (word in _AXIS_WORDS) == is_axis] for is_axis in (True, False)
    )
    if len(axes) != 1 or (axes[0] in ("x", "y") and _OF_MAPS.isdisjoint(rest)):  # or chromosomes
        return None
    return _AXIS_WORDS[axes[0]], "".join(rest)


def _any_axis(name: str) -> str | None:
    return axis_of(name) or (qualified_axis(name) or (None,))[0]


def qualified_pairs(names: Sequence[str]) -> list[dict[str, int]]:
    """The positions of columns that differ only in their axis, for want of plainer names."""
    found: dict[str, dict[str, int]] = {}
    for j, name in enumerate(names[:_MOST_METADATA]):
        if qualified := qualified_axis(name):
            found.setdefault(qualified[1], {}).setdefault(qualified[0], j)
    return [
        {axis: at[axis] for axis in pair}
        for at in found.values()
        for pair in AXIS_PAIRS
        if set(pair) <= set(at)
    ]


def split_coords(text: str) -> Coords:
    """From "east,north" or "lon=x,lat=y"."""
    parts = [[word.strip() for word in part.split("=", 1)] for part in text.split(",")]
    if all(len(part) == 2 for part in parts):
        return {part[0]: part[1] for part in parts}
    return ["=".join(part) for part in parts]


def _given_columns(
    columns: Sequence[str], coords: Coords
) -> tuple[list[str], tuple[str, str] | None]:
    """Those that coords= names, and the axes that it says they are."""
    if isinstance(coords, str):
        coords = [coords] if coords in columns else split_coords(coords)
    axes = next(
        (pair for pair in AXIS_PAIRS if isinstance(coords, Mapping) and set(pair) == set(coords)),
        None,
    )
    if isinstance(coords, Mapping):
        coords = [coords[axis] for axis in axes or ()]
    names = list(coords) if isinstance(coords, Collection) else []
    if (
        not 1 <= len(names) <= 3
        or not all(isinstance(name, str) for name in names)
        or len(set(names)) < len(names)
    ):
        raise InputError(
            "coords= takes the names of one to three columns, as in coords=['east', 'north'], or "
            "also says what they hold, as in coords='lon=x,lat=y'."
        )
    if absent := [name for name in names if name not in columns]:
        raise InputError(f"coords= names {name_some(absent)}, which the frame does not have.")
    is_reversed = axes is None and list(map(_any_axis, names)) == ["lat", "lon"]
    return names[::-1] if is_reversed else names, axes


def coordinate_columns(columns: Sequence[str], coords: Coords | None = None) -> list[str]:
    """The columns that hold the position, east before north; none if there are none."""
    if coords is not None:
        return _given_columns(columns, coords)[0]

    found: dict[str | None, list[str]] = {}
    for name, meant in zip(columns, axes_of(columns), strict=True):
        found.setdefault(meant, []).append(name)
    pairs = [pair for pair in AXIS_PAIRS if all(a in found for a in pair)]
    if not pairs:
        others = [[columns[j] for j in pair.values()] for pair in qualified_pairs(columns)]
        if len(others) > 1:
            warn(
                f"Of several pairs of coordinates, {name_some(others[0])} are used. Choose with "
                "coords=."
            )
        return others[0] if others else []
    names = []
    for axis in pairs[0]:
        if len(found[axis]) > 1 and axis not in found[axis]:
            raise InputError(
                f"Columns {name_some(found[axis])} could each be {axis}. Choose with coords=."
            )
        names.append(axis if axis in found[axis] else found[axis][0])
    if len(pairs) > 1:
        warn(
            f"The frame has both planar and geographic coordinates; {name_some(names)} are used. "
            f"Choose with coords=."
        )
    return names


def result_axes(columns: Sequence[str], coords: Coords | None) -> list[str]:
    """The coordinates' names in results, which are lon and lat for degrees under unusual ones."""
    declared = None if coords is None else _given_columns(columns, coords)[1]
    names = coordinate_columns(columns, coords)
    is_qualified = list(map(_any_axis, names)) == ["lon", "lat"] and None in map(axis_of, names)
    return (
        ["lon", "lat"] if declared == ("lon", "lat") or (is_qualified and not declared) else names
    )


def as_numbers(column: pl.Series) -> pl.Series:
    """With null for whatever is no finite number. Text may have a decimal comma, or be degrees."""
    if is_text(column.dtype):
        mark = cells.thousands_mark((grid := Grid.of_columns([column])).words)
        words, positions = grid.parse(lambda w: cells.number(w, mark) or cells.coordinate(w))
        return pl.Series(column.name, words, pl.Float64).gather(positions[:, 0])
    if not column.dtype.is_numeric():
        return pl.repeat(None, len(column), dtype=pl.Float64, eager=True).alias(column.name)
    values = column.cast(pl.Float64)
    return pl.select(pl.when(values.is_finite()).then(values)).to_series().alias(column.name)


def read_coordinates(frame: pl.DataFrame, coords: Coords | None, ids: np.ndarray) -> Coordinates:
    """The frame's coordinates, which it must have. `ids` name the rows at fault."""
    names = coordinate_columns(frame.columns, coords)
    declared = None if coords is None else _given_columns(frame.columns, coords)[1]
    geographic, axes = (declared or tuple(map(_any_axis, names))) == ("lon", "lat"), []
    for name, axis in zip(names, ("lon", "lat", ""), strict=False):
        values = (_degrees(frame, name, axis) if geographic else as_numbers(frame[name])).to_numpy()
        if (bad := np.isnan(values)).any():
            raise InputError(
                f"Coordinate {name!r} is missing or not a number for {name_some(ids[bad])}. "
                f"Fill it in, or remove those rows (in Python: df.drop_nulls({list(names)}))."
            )
        axes.append(values)
    values = np.column_stack(axes)
    if (coded := codes_for_unknown(values)).any():
        raise InputError(
            f"The coordinate {values[coded][0]:g} of {name_some(ids[coded.any(axis=1)])} lies far "
            "from all others, as a code for an unknown place does. Correct or remove those rows."
        )
    if geographic:
        _check_degrees(names, axes, ids)
    elif declared is None and (angles := [n for n in names if _any_axis(n) in ("lon", "lat")]):
        warn(
            f"{name_some(angles)} would hold degrees, but are taken as planar. For distances in "
            "km, give just the longitude and the latitude in coords=."
        )
    elif declared is None and len(names) > 1:
        warn_of_degrees(values[:, :2], names[:2])
    _warn_of_zeros(values, ids)
    return Coordinates(
        values, tuple(result_axes(frame.columns, coords)), geographic, "km" if geographic else None
    )


def _degrees(frame: pl.DataFrame, name: str, axis: str) -> pl.Series:
    def text(j: int) -> pl.Series:
        column = frame.to_series(j)
        return column if is_text(column.dtype) else as_numbers(column)

    angle = Angle.at(frame.columns, frame.get_column_index(name), axis)
    return angle.read(name, lambda j: as_numbers(frame.to_series(j)), text)[0]


def codes_for_unknown(points: np.ndarray) -> np.ndarray:
    """Where -999 or the like stands far outside the other values. Lesser codes fill a whole row."""
    is_code = np.isin(points, _CODES)
    is_code &= (points <= -999) | (points == points[:, :1]).all(axis=1, keepdims=True)
    others = points[~is_code.any(axis=1) & ~np.isnan(points).any(axis=1)]
    if len(others) < 3 or not is_code.any():
        return np.zeros_like(is_code)
    low, high = others.min(axis=0), others.max(axis=0)
    is_far = np.maximum(low - points, points - high) > np.max(high - low) / 2
    is_code &= is_far | (
        (points < 0) & (low >= 0).all() & (points == points[:, :1]).all(axis=1, keepdims=True)
    )
    return is_code & (points.shape[1] > 1 or is_far)


def _check_degrees(names: list[str], axes: list[np.ndarray], ids: np.ndarray) -> None:
    for name, values, low, high in zip(names, axes, (-180, -90), (360, 90), strict=True):
        if (bad := (values < low) | (values > high)).any():
            raise InputError(
                f"{name!r} is outside {low} to {high} degrees for {name_some(ids[bad])}. Check "
                f"that longitude and latitude are not swapped; call projected coordinates x, y."
            )


def _warn_of_zeros(values: np.ndarray, ids: np.ndarray) -> None:
    """0, 0 is how spreadsheets say "unknown", if it is far from everyone else."""
    at_origin = ~values.any(axis=1)
    if at_origin.any() and np.sum(~at_origin) > 2:
        others = values[~at_origin]
        if np.abs(others).max(axis=1).min() > 2 * np.ptp(others, axis=0).max():
            warn(
                f"At 0, 0, far from all the others: {name_some(ids[at_origin])}. If that means "
                f"an unknown place, it distorts every result: remove those rows."
            )
