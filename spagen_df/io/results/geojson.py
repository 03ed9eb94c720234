"""Points and edges as GeoJSON (RFC 7946), which a GIS opens."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from spagen_df.errors import InputError
from spagen_df.inputs.places.coordinates import (
    as_numbers,
    axis_of,
    coordinate_columns,
    read_coordinates,
    result_axes,
)
from spagen_df.io.output import atomic_path

_ENDS = ("source_", "target_")


def has_degrees(frame: pl.DataFrame) -> bool:
    return all(
        list(map(axis_of, result_axes(end.columns, None))) == ["lon", "lat"] for end in _ends(frame)
    )


def write_geojson(frame: pl.DataFrame, path: Path) -> None:
    """A point for each row, or a line for each edge of a network. The columns are properties."""
    if not has_degrees(frame):
        raise InputError(
            "GeoJSON needs longitudes and latitudes, and the frame has none. For a spatial PCA, "
            "write spca.coordinates_.join(spca.scores_, on='id'). Planar coordinates go in a .csv."
        )
    places = zip(*map(_places, _ends(frame)), strict=True)
    numbers = pl.selectors.float()
    finite = frame.with_columns(pl.when(numbers.is_finite()).then(numbers).name.keep())
    with atomic_path(path) as partial, partial.open("w", encoding="utf-8", newline="\n") as file:
        file.write('{"type": "FeatureCollection", "features": [')
        for k, (ends, row) in enumerate(zip(places, finite.iter_rows(named=True), strict=True)):
            feature = {"type": "Feature", "geometry": _geometry(*ends), "properties": row}
            file.write("," * bool(k) + "\n" + json.dumps(feature, ensure_ascii=False, default=str))
        file.write("\n]}\n")


def _ends(frame: pl.DataFrame) -> list[pl.DataFrame]:
    """The frame itself; or, for a network, the columns of each end without their prefix.

    Planar coordinates are left out, since they would be preferred to the degrees.
    """
    ends = [
        pl.DataFrame(
            {c.name.removeprefix(end): c for c in frame.get_columns() if c.name.startswith(end)}
        )
        for end in _ENDS
    ]
    ends, whole = list(map(_without_planar, ends)), _without_planar(frame)
    return ends if all(coordinate_columns(end.columns) for end in ends) else [whole]


def _without_planar(frame: pl.DataFrame) -> pl.DataFrame:
    return pl.DataFrame([c for c in frame.get_columns() if axis_of(c.name) not in ("x", "y")])


def _places(frame: pl.DataFrame) -> list[list[float]]:
    """Longitudes from -180 to 180, and latitudes; NaN where there are none."""
    axes = [as_numbers(frame[name]).is_not_null() for name in coordinate_columns(frame.columns)]
    placed, places = (axes[0] & axes[1]).to_numpy(), np.full((frame.height, 2), np.nan)
    if placed.any():
        rows = np.array([f"row {k + 1}" for k in np.flatnonzero(placed)], dtype=object)
        places[placed] = read_coordinates(frame.filter(placed), None, rows).values
    places[places[:, 0] > 180, 0] -= 360
    return places.tolist()


def _geometry(start: list[float], end: list[float] | None = None) -> dict[str, Any] | None:
    if any(map(math.isnan, (*start, *(end or ())))):
        return None
    if end is None:
        return {"type": "Point", "coordinates": start}
    if abs(end[0] - start[0]) <= 180:
        return {"type": "LineString", "coordinates": [start, end]}
    # An edge across the 180th meridian is cut there, or it would be drawn round the world.
    side = math.copysign(180, start[0])
    share = (side - start[0]) / ((end[0] + 2 * side - start[0]) or 1)
    latitude = start[1] + share * (end[1] - start[1])
    return {
        "type": "MultiLineString",
        "coordinates": [[start, [side, latitude]], [[-side, latitude], end]],
    }
