"""Tables, figures and layers for a map, as files."""

from collections.abc import Mapping
from pathlib import Path

import polars as pl

from spagen_df.errors import warn
from spagen_df.io.output import write_csv
from spagen_df.io.results.geojson import has_degrees, write_geojson
from spagen_df.presentation.rendering import Drawing, Renderer

_MOST_FEATURES = 500_000


def write_results(
    folder: Path,
    tables: Mapping[str, pl.DataFrame],
    figures: Mapping[str, Drawing],
    layers: Mapping[str, pl.DataFrame],
    renderer: Renderer | None = None,
) -> None:
    """Into the scratch folder of `new_results`."""
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    for name, table in layers.items():
        write_geojson(table, folder / f"{name}.geojson")
    for name, files in (renderer or Renderer()).files_of(figures).items():
        for kind, contents in files.items():
            (folder / f"{name}.{kind}").write_bytes(contents)


def is_layer(name: str, table: pl.DataFrame) -> bool:
    """Whether a table of points or edges goes on a map without being asked for."""
    if not has_degrees(table):
        return False
    if table.height > _MOST_FEATURES:
        warn(
            f"There is no {name}.geojson, which would have {table.height:,} features. In Python, "
            "`write` makes it."
        )
    return table.height <= _MOST_FEATURES
