"""Coordinates that pass for planar but are not: degrees, and eastings of two UTM zones."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs.dtypes import is_text
from spagen_df.space.distances import Coordinates

_PLACES_TO_TELL = 8  # a few centres in a plot often lie as far from its origin as degrees would
_NAMES_A_ZONE = re.compile(
    r"(utm|grid|gps)?(zon[ea]|fuso|huso|fuseau)(utm|no|number)?|utm|epsg|crs"
)
_ZONE = r"(?i)^(?:utm|zone|epsg|[\s:])*(?:32[67]|258|269)?(\d\d?)(?:\.0)?\s*[c-x]?$"


def look_like_degrees(points: np.ndarray) -> tuple[int, int] | None:
    """Which of two axes would be longitude and latitude, if they hardly pass for a plot's."""
    points = points[np.isfinite(points).all(axis=1) & points.any(axis=1)][:100_000]
    points = np.unique(points, axis=0)
    if len(points) < 2:
        return None
    low, high = points.min(axis=0), points.max(axis=0)
    reach, span, nearest = np.maximum(-low, high), high - low, np.abs(points).min(axis=0)

    def needs_over(decimals: int) -> bool:
        return bool((np.abs(points - points.round(decimals)) > 1e-11).mean() > 0.5)

    is_from_gps = needs_over(3) and not needs_over(8)
    if reach.min() > 90 or reach.max() > (360 if is_from_gps else 180) or not needs_over(1):
        return None
    if len(points) < _PLACES_TO_TELL and needs_over(8):
        return None
    # A plot's own coordinates start at 0, or have it in their middle.
    slack = span * (0.1 + 4 / len(points))
    is_anchored = (np.abs(low) <= slack) | (np.abs(low + high) <= slack)
    if (nearest > span).any() or (not is_anchored.all() and (is_from_gps or (high < 0).any())):
        return (1, 0) if reach[1] > 90 else (0, 1)
    return None


def warn_of_degrees(points: np.ndarray, names: Sequence[str], source: str | None = None) -> None:
    if (axes := look_like_degrees(points)) is not None:
        (lon, lat), (x, y) = (names[k] for k in axes), names
        warn(
            f"{source + ': ' if source else ''}{x} and {y} look like degrees, but are taken as "
            f"planar. If {lon} is longitude and {lat} is latitude, use "
            f"coords='lon={lon},lat={lat}'. If they are planar, confirm it with "
            f"coords='x={x},y={y}'."
        )


def check_zones(
    frame: pl.DataFrame, place: Coordinates, groups: Sequence[np.ndarray], only_warn: bool = False
) -> None:
    """Eastings start anew in each UTM zone, so no group of rows may span two."""
    if place.geographic or place.values.shape[1] < 2 or not len(place.values):
        return
    east, north = place.values[:, :2].T
    if not (1e5 < np.median(east) < 9e5 and 1e4 < np.median(north) < 1e7):
        return
    advice = "Convert them to longitude and latitude, or to one zone"
    for column in frame.get_columns()[:1000]:
        if (zones := _zones(column)) is None:
            continue
        if all(zones.gather(rows).drop_nulls().n_unique() < 2 for rows in groups):
            return
        message = (
            f"By the column {column.name!r}, the coordinates are of the UTM zones "
            f"{name_some(zones.drop_nulls().unique().sort())}, so distances between zones would be "
            f"wrong. {advice} and drop that column; or analyse each zone on its own, with "
            f"by={column.name!r}."
        )
        if only_warn or (column.name.lower() == "zone" and not is_text(column.dtype)):
            return warn(message)
        raise InputError(message)
    if any(_wraps_around(east[rows], north[rows]) for rows in groups):
        warn(
            "The eastings fall into two sets, as those of neighbouring UTM zones do. If so, "
            f"distances between the sets are wrong. {advice}."
        )


def _zones(column: pl.Series) -> pl.Series | None:
    if not _NAMES_A_ZONE.fullmatch(re.sub(r"[\W_]", "", column.name.lower())):
        return None
    if not (is_text(column.dtype) or column.dtype.is_numeric()):
        return None
    zones = column.cast(pl.String).str.extract(_ZONE).cast(pl.Int64)
    found = zones.drop_nulls().to_numpy()
    if len(found) <= 0.8 * column.count() or found.max() > 60:
        return None
    # Zones of a habitat are numbered from 1, and hardly anyone samples the first UTM zones.
    return zones if found.min() > 3 or "utm" in column.name.lower() else None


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
