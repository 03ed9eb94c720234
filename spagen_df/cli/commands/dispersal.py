"""spagen dispersal"""

from pathlib import Path
from typing import Any

import click

import spagen_df as sg
from spagen_df.cli import files, options, values
from spagen_df.cli.printing import show_summary


@click.command()
@options.source
@options.distances
@options.unit
@options.habitat
@options.density
@options.groups()
@options.sites
@options.chosen_pairs()
@options.inbreeding(None)
@options.classes
@click.option(
    "--distance-range",
    callback=values.parse_range,
    metavar="LOW,HIGH",
    help="The distances over which kinship is regressed for Sp.  [default: all]",
)
@options.null
@options.resampling
@options.output
def dispersal(output: Path | None, **given: Any) -> None:
    """How large is a neighbourhood, and how far do genes disperse?

    \b
    Example:
      spagen dispersal plants.csv --by pop --habitat-margin 0 --density 0.04 -o out/
    """
    from spagen_df.inputs.individuals import names_in
    from spagen_df.inputs.rows import moved_apart
    from spagen_df.presentation.pairs import of_dispersal

    source, parameters = files.split(given)
    data, arrays = files.load(source)
    if files.take_groups(parameters, data):
        data = moved_apart(data, names_in(parameters["by"]))
    est = sg.DispersalEstimator(**parameters).fit(data, **arrays)

    show_summary(of_dispersal(est))
    tables = {
        "dispersal": est.summary_,
        "dispersal_pooled": est.pooled_summary_ if est.by else None,
        "dispersal_comparison": est.comparison_,
        "dispersal_by_locus": est.by_locus_,
        "kinship": est.correlogram_,
    }
    files.save(output, source, tables, {"kinship": est.plot})
