"""Converting between longitude and latitude and a projection, with pyproj."""

import re
from typing import Any

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs.names import find_column, made_unique
from spagen_df.inputs.places.zones import Zone, zones_of
from spagen_df.landscape.extra import geo_library

_DEGREES = 4326
_BEYOND_AREA = 10  # degrees; a country may stretch one zone that far
_MOST_KILOMETRES = 10_000  # from the equator to a pole
_GIVE_A_CODE = "Give an EPSG code such as 32633, or a UTM zone such as '33N'."
_BAND_S = (3.54e6, 4.44e6)  # the northings from 32° to 40° north
_WITH_HEMISPHERE = re.compile(r"(?i)(.+?)[\s,:]+(north|south)").fullmatch


def projection(crs: object, what: str, way_out: str) -> Any:
    """pyproj's CRS. `what` names where it was given."""
    pyproj = geo_library("pyproj", what)
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"{what}: {str(crs)[:60]!r} is no coordinate system that pyproj knows. {way_out}"
        ) from None


def transformed(points: np.ndarray, crs: Any, to_degrees: bool = False) -> np.ndarray:
    """From degrees to the projection, or back. Infinite where that fails."""
    pyproj = geo_library("pyproj", "A projection")
    ends = (crs, _DEGREES) if to_degrees else (_DEGREES, crs)
    transformer = pyproj.Transformer.from_crs(*ends, always_xy=True)
    return np.stack(transformer.transform(points[..., 0].copy(), points[..., 1].copy()), axis=-1)


def in_degrees(individuals: pl.DataFrame, crs: int | str, source: str) -> pl.DataFrame:
    """With `lon` and `lat` from the coordinates, which stay as `other_x` and `other_y`."""
    axes = next((pair for pair in (["x", "y"], ["lon", "lat"]) if pair[0] in individuals), None)
    if axes is None:
        raise InputError(
            f"{source} has no coordinates for crs= to convert. Name them with coords=, or join "
            "them with samples=."
        )
    points = individuals[axes].to_numpy().astype(float)
    placed, degrees = ~np.isnan(points).any(axis=1), np.full(points.shape, np.nan)
    systems, ids = _systems(individuals, crs, points, placed), individuals["id"].to_numpy()
    for system in dict.fromkeys(systems[placed]):
        rows = placed & (systems == system)
        degrees[rows] = _converted(
            points[rows], projection(system, "crs=", _GIVE_A_CODE), ids[rows]
        )
    old = [axis for axis in ("x", "y", "lon", "lat") if axis in individuals]
    kept = made_unique([f"other_{axis}" for axis in old], individuals.columns)
    new = (
        pl.Series(*axis, nan_to_null=True) for axis in zip(("lon", "lat"), degrees.T, strict=True)
    )
    return individuals.rename(dict(zip(old, kept, strict=True))).with_columns(new)


def _systems(
    individuals: pl.DataFrame, crs: int | str, points: np.ndarray, placed: np.ndarray
) -> np.ndarray:
    """What pyproj should make of each row's coordinates."""
    name, hemisphere = str(crs), None
    if find_column(individuals.columns, name) is None and (parts := _WITH_HEMISPHERE(name)):
        name, hemisphere = parts[1], parts[2].lower()
    if (at := find_column(individuals.columns, name)) is not None:
        labels = individuals.to_series(at).cast(pl.String).str.strip_suffix(".0")
    elif re.fullmatch(r"[^\W\d][\w ]*", name) and not re.search(r"\d", name):
        raise InputError(
            f"crs={crs!r} is neither an EPSG code, a UTM zone such as '33N', nor one of the "
            f"columns {name_some(individuals.columns, 12)}."
        )
    else:
        labels = pl.Series([name] * len(points))
    if (unknown := labels.is_null().to_numpy() & placed).any():
        raise InputError(
            f"{name_some(individuals['id'].filter(unknown))} have coordinates, but no {name!r}. "
            "Fill it in."
        )
    zones, found = zones_of(labels), {}
    for label in labels.filter(placed).unique(maintain_order=True):
        north = points[(labels == label).fill_null(False).to_numpy() & placed, 1]
        is_zone = (zone := zones.get(label)) is not None and zone.code is None
        if zone is not None and is_zone:
            found[label] = _code(zone, hemisphere, north, name)
        else:
            found[label] = str(crs) if at is None else label
    return np.array([found.get(label) for label in labels], dtype=object)


def _code(zone: Zone, hemisphere: str | None, north: np.ndarray, name: str) -> str:
    is_south = zone.is_south if hemisphere is None else hemisphere == "south"
    could_be_band = zone.may_be_band and _BAND_S[0] < north.min() <= north.max() < _BAND_S[1]
    if is_south is None or (could_be_band and hemisphere is None):
        fault = (
            "names no hemisphere" if is_south is None else "may be south, or the northern band S"
        )
        raise InputError(
            f"The zone {zone.label!r} {fault}. Say which, with crs='{name} north' or "
            f"crs='{name} south'."
        )
    return f"EPSG:{(32700 if is_south else 32600) + zone.number}"


def _converted(points: np.ndarray, crs: Any, ids: np.ndarray) -> np.ndarray:
    if not crs.is_geographic and not crs.is_projected:
        raise InputError(f"crs= names {crs.name!r}, which is not for maps. Check the code.")
    if crs.is_projected and (np.abs(points) <= 360).all():
        raise InputError(
            f"The coordinates are degrees or a plot's own, not of {crs.name!r}. Leave out crs=."
        )
    degrees = transformed(points, crs, to_degrees=True)
    if (lost := ~(np.abs(degrees) <= (360, 90)).all(axis=1)).any():
        raise InputError(
            f"The coordinates of {name_some(ids[lost])} are not on the Earth in {crs.name!r}. "
            f"Check crs=, and that east comes before north."
        )
    if crs.area_of_use is not None:
        _check_for_kilometres(points, degrees, crs)
        if (is_off := ~_in_area(degrees, crs, _BEYOND_AREA)).any():
            lon, lat = degrees[is_off][0]
            warn(
                f"{name_some(ids[is_off])} lie far outside the area of {crs.name!r}, as at "
                f"longitude {lon:.1f} and latitude {lat:.1f}. Check crs=, and that east comes "
                f"before north."
            )
    return degrees


def _check_for_kilometres(points: np.ndarray, degrees: np.ndarray, crs: Any) -> None:
    """Taken as metres they lie at the projection's origin, which is seldom in its area."""
    if not crs.is_projected or np.abs(points).max() > _MOST_KILOMETRES:
        return
    if _in_area(transformed(1000 * points, crs, to_degrees=True), crs, _BEYOND_AREA).all():
        fault = f"The coordinates look like kilometres, which {crs.name!r} does not take."
        if not _in_area(degrees, crs, 0).any():
            raise InputError(f"{fault} Multiply them by 1,000.")
        warn(f"{fault} If they are, multiply them by 1,000.")


def _in_area(degrees: np.ndarray, crs: Any, margin: float) -> np.ndarray:
    """That for which the projection is meant."""
    west, south, east, north = crs.area_of_use.bounds
    width = (east - west if east > west else east - west + 360) + 2 * margin
    lon, lat = np.where(np.isfinite(degrees), degrees, np.nan).T
    is_level = np.abs(lat - (south + north) / 2) <= (north - south) / 2 + margin
    return is_level & ((lon - west + margin) % 360 <= width)
