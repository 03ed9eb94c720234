"""spagen distances"""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import click

import spagen_df as sg
from spagen_df.cli import files, options
from spagen_df.cli.printing import show

_SHOWN = 6
_AS_COVARIATE = "--resistance NAME=RASTER, which also allows for its edges."


@click.command()
@options.source
@click.option(
    "--least-cost",
    "cheapest",
    metavar="RASTER",
    help="Along the cheapest path: by sea, over land, or over a GeoTIFF or ASCII grid of "
    "resistances.",
)
@click.option(
    "--resistance", "resisting", metavar="RASTER", help="The effective resistance over it."
)
@options.statistic(options.GENETIC_DISTANCES, None, "--genetic")
@click.option(
    "--by", multiple=True, metavar="COLUMN", help="Measure between the centres of these sites."
)
@options.max_shift
@options.unit
@options.output
def distances(
    cheapest: str | None,
    resisting: str | None,
    statistic: str | None,
    max_shift: float | None,
    output: Path | None,
    **given: Any,
) -> None:
    """Square tables of distances: over a landscape, or between genotypes.

    For a landscape, FILE needs only coordinates. The least-cost paths are also drawn.

    \b
    Example:
      spagen distances reefs.csv --least-cost sea --by pop -o out/
    """
    rasters = {"least_cost": cheapest, "resistance": resisting}
    if not any([*rasters.values(), statistic]):
        raise click.UsageError("Give --least-cost, --resistance or --genetic.")
    if statistic and given["by"]:
        raise click.UsageError(
            "--genetic compares individuals. For --by, use `spagen populations`."
        )
    source, parameters = files.split(given)
    data = files.load(source, needs_loci=statistic is not None)[0]
    files.take_groups(parameters, data)
    source["matrices"] = [Path(raster) for raster in rasters.values() if raster]
    parameters["max_shift"] = max_shift
    tables = {
        f"{method}_distances": sg.landscape_distances(data, raster, method, **parameters)
        for method, raster in rasters.items()
        if raster
    }
    if statistic:
        tables["genetic_distances"] = sg.genetic_distances(data, statistic)
    for name, table in tables.items():
        some = f", the first {_SHOWN} of {table.height:,}" * (table.height > _SHOWN)
        some = (f" in {table.unit}" if hasattr(table, "unit") else "") + some
        show(name.replace("_", " ").capitalize() + some, table[:_SHOWN, : _SHOWN + 1])
    if resisting:
        click.echo(
            f"\nTo test it, give `spagen isolation` the raster and not this table: {_AS_COVARIATE}"
        )
    figures = {}
    if cheapest:
        figures["least_cost_paths"] = partial(_draw_paths, data, cheapest, parameters)
    files.save(output, source, tables, figures)


def _draw_paths(data: Any, raster: str, parameters: dict[str, Any], ax: Any) -> None:
    with warnings.catch_warnings(action="ignore", category=sg.SpagenWarning):  # the table's again
        sg.plot_paths(data, raster, ax=ax, **parameters)
