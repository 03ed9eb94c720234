"""UTM zones: reading their labels, and refusing coordinates of several as one plane."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs.dtypes import is_text
from spagen_df.space.distances import Coordinates

_NAMES_A_ZONE = re.compile(r"(utm|grid|gps)?(zon[ea]|fuso|huso|fuseau)(utm|no|number)?|utm")
_NAMES_A_CODE = re.compile(r"(epsg|crs|srid)(code)?")
_ZONE = re.compile(r"(?i)(?:utm|zone|[\s:_])*(\d\d?)(?:\.0)?[\s_]*([c-x]|north|south)?").fullmatch
_CODE = re.compile(r"(?i)(?:epsg|[\s:])*(\d{4,5})(?:\.0)?").fullmatch
_UTM_CODES = {326: False, 327: True, 258: False, 269: False}  # their start, and whether south
_CONVERT = "Convert them to longitude and latitude by reading with crs="


@dataclass(frozen=True)
class Zone:
    """A UTM zone. `is_south` is None if its label does not say.

    `may_be_band` is for an S that was taken as south, but is also a band of latitude in the north.
    `code` is the EPSG code, if the label is one; its `number` is then that code too, unless of UTM.
    """

    label: str
    number: int
    is_south: bool | None
    may_be_band: bool = False
    code: int | None = None


def zones_of(labels: pl.Series) -> dict[str, Zone]:
    """Those of the labels that are zones or EPSG codes."""
    words = labels.cast(pl.String).drop_nulls().unique().to_list()
    parts = {
        word: found for word in words if (found := _ZONE(word.strip())) and 0 < int(found[1]) <= 60
    }
    letters = {word: (found[2] or "").upper() for word, found in parts.items()}
    has_bands = any(len(x) == 1 and x not in "NS" for x in letters.values())
    zones = {}
    for word, letter in letters.items():
        is_plain_s = letter == "S" and not has_bands
        is_south = is_plain_s or letter == "SOUTH" or letter < "N"
        zones[word] = Zone(word, int(parts[word][1]), is_south if letter else None, is_plain_s)
    for word in words:
        if found := _CODE(word.strip()):
            start, number = divmod(code := int(found[1]), 100)
            is_utm = start in _UTM_CODES
            zones[word] = Zone(word, number if is_utm else code, _UTM_CODES.get(start), code=code)
    return zones


def check_zones(
    frame: pl.DataFrame, place: Coordinates, groups: Sequence[np.ndarray], only_warn: bool = False
) -> None:
    """Coordinates start anew in each zone and hemisphere, so no group of rows may span two."""
    if place.geographic or place.values.shape[1] < 2 or not len(place.values):
        return
    east, north = place.values[:, :2].T
    like_utm = 1e5 < np.median(east) < 9e5 and north.min() >= 0 and 1e3 < north.max() <= 1e7
    refuse = warn if only_warn else _refuse
    named = (
        (c, zones)
        for c in frame.get_columns()[:1000]
        if (zones := _planes(c, like_utm)) is not None
    )
    column, zones = next(named, (None, None))
    if column is not None and zones is not None:
        if any(zones.gather(rows).drop_nulls().n_unique() > 1 for rows in groups):
            may_be_habitat = column.name.lower() == "zone" and not is_text(column.dtype)
            return (warn if may_be_habitat else refuse)(
                f"By the column {column.name!r}, the coordinates are of the UTM zones "
                f"{name_some(column.drop_nulls().unique().sort())}, so distances between zones "
                f"would be wrong. {_CONVERT}{column.name!r}; or analyse each zone on its own, with "
                f"by={column.name!r}. If they are of one zone, drop that column."
            )
    elif like_utm and any(_wraps_around(east[rows], north[rows]) for rows in groups):
        warn(
            "The eastings fall into two sets, as those of neighbouring UTM zones do. If so, "
            f"distances between the sets are wrong. {_CONVERT} and a column of zones."
        )
    if like_utm and any(_crosses_equator(north[rows]) for rows in groups):
        refuse(
            "The northings jump from near 0 to near 10,000,000, as UTM's do at the equator, so "
            f"distances across it would be wrong. {_CONVERT} and a column of zones such as 36N and "
            "36S."
        )


def _refuse(message: str) -> None:
    raise InputError(message)


def _planes(column: pl.Series, like_utm: bool) -> pl.Series | None:
    """If the column holds zones or codes: for each row, a number that those of one plane share."""
    name = re.sub(r"[\W_]", "", column.name.lower())
    is_named = _NAMES_A_CODE.fullmatch(name) or (like_utm and _NAMES_A_ZONE.fullmatch(name))
    if not is_named or not (is_text(column.dtype) or column.dtype.is_numeric()):
        return None
    zones = zones_of(column)
    planes = {label: zone.number * (-1 if zone.is_south else 1) for label, zone in zones.items()}
    found = column.cast(pl.String).replace_strict(planes, default=None, return_dtype=pl.Int64)
    if found.count() <= 0.8 * column.count():
        return None
    # Zones of a habitat are numbered from 1, and hardly anyone samples the first UTM zones.
    return found if min(map(abs, planes.values())) > 3 or "utm" in name else None


def _crosses_equator(north: np.ndarray) -> bool:
    """No northing of the north reaches 9,400 km, and few studies skip 7,000 km of one zone."""
    return bool(north.max() > 8e6 and np.diff(np.sort(north)).max(initial=0) > 7e6)


def _wraps_around(east: np.ndarray, north: np.ndarray) -> bool:
    """At a zone's edge, eastings jump from some way above 500 km to as far below."""
    western, eastern = east[east > 5e5], east[east <= 5e5]
    if min(len(western), len(eastern)) < 2:
        return False
    gap, extent = (
        western.min() - eastern.max(),
        max(np.ptp(western), np.ptp(eastern), np.ptp(north)),
    )
    is_mirrored = abs(western.max() + eastern.min() - 1e6) < 2 * extent + 2e3
    return bool(gap > max(2e5, 5 * extent) and is_mirrored)
