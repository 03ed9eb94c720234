"""A command's --least-cost and --resistance."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

import spagen_df as sg
from spagen_df.errors import name_some, warn

if TYPE_CHECKING:
    import polars as pl

    from spagen_df.inputs.rows import Rows

NAMED_GROUND = ("sea", "land")


class Landscape(NamedTuple):
    """One with a `name` is a covariate. One without gives the distances."""

    name: str
    raster: str
    method: str


def landscapes_in(source: Mapping[str, Any]) -> list[Landscape]:
    found = []
    for method in ("least_cost", "resistance"):
        for text in source.get(method, ()):
            name, _, raster = ("", "", text) if Path(text).exists() else text.rpartition("=")
            found.append(Landscape(name, raster, method))
    return found


def check_landscapes(source: dict[str, Any], parameters: dict[str, Any]) -> None:
    """Refuse what the command cannot use, and note in `source` between what to measure."""
    landscapes = landscapes_in(source)
    as_distance = [own for own in landscapes if not own.name]
    if len(as_distance) + bool(source.get("spatial_distances")) > 1:
        raise click.UsageError(
            "Only one of --distances, --least-cost and --resistance can give the distances."
            + " Name the others, as in roads=roads.tif, to make them covariates."
            * ("covariates" in parameters)
        )
    if len(as_distance) < len(landscapes) and "covariates" not in parameters:
        raise click.UsageError("This command has no covariates. Give the raster without a name.")
    if source.get("max_shift") is not None and not landscapes:
        raise click.UsageError("--max-shift needs --least-cost or --resistance.")
    if landscapes:
        # One label may be two populations in two groups, which have no common centre.
        centres = None if parameters.get("by") else parameters.get("populations")
        source |= {"centres": centres, "unit": parameters.get("unit")}


def measured(landscape: Landscape, source: Mapping[str, Any], data: "Rows") -> "pl.DataFrame":
    options = {name: source[name] for name in ("max_shift", "unit")}
    return sg.landscape_distances(
        data, landscape.raster, landscape.method, source["centres"], **options
    )


def only_placed(data: "Rows") -> "Rows":
    from spagen_df.inputs.individuals import Individuals
    from spagen_df.inputs.rows import split_unplaced

    placed, others = split_unplaced(Individuals(data))
    if len(others):
        warn(
            f"Those without coordinates are left out, {len(others):,} in all: {name_some(others)}."
        )
    return placed if len(others) else data
