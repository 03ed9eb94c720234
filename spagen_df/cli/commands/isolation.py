"""spagen isolation"""

from pathlib import Path
from typing import Any

import click

import spagen_df as sg
from spagen_df.cli import files, options
from spagen_df.cli.covariates import take_covariates
from spagen_df.cli.landscapes import landscapes_in
from spagen_df.cli.printing import show_summary


@click.command()
@options.source
@options.distances
@options.unit
@click.option(
    "--populations",
    metavar="COLUMN",
    help="Compare the populations or sites of this column, by default with FST/(1 - FST).",
)
@options.statistic(
    [*options.STATISTICS, *options.GENETIC_DISTANCES, *options.POPULATION_STATISTICS], "rousset"
)
@click.option(
    "--log-distance/--linear-distance",
    default=True,
    show_default=True,
    help="The logarithm suits a plane, and distance itself a river or a coast.",
)
@click.option(
    "--genetic-distances",
    type=click.Path(dir_okay=False, path_type=Path),
    help="In place of the loci: a table like --distances, or that of `spagen populations`. "
    "FILE then needs only the places.",
)
@click.option(
    "--correlation",
    type=click.Choice(["pearson", "spearman"]),
    default="pearson",
    show_default=True,
    help="That of the Mantel tests.",
)
@options.covariates
@options.density
@options.groups()
@options.sites
@options.inbreeding()
@options.resampling
@options.output
def isolation(genetic_distances: Path | None, output: Path | None, **given: Any) -> None:
    """Does genetic distance grow with distance, and does anything matter beyond it?

    \b
    Example:
      spagen isolation frogs.csv --populations pop --covariate roads=roads.csv -o out/
    """
    from spagen_df.presentation.isolation import of_isolation

    source, parameters = files.split(given)
    data, arrays = files.load(source, needs_loci=genetic_distances is None)
    files.take_groups(parameters, data)  # no pair crosses groups, separate or not
    if genetic_distances is not None:
        from spagen_df.io.square_table import read_square_or_pairs

        arrays["genetic_distances"] = read_square_or_pairs(genetic_distances, source["encoding"])
        source["matrices"] = [genetic_distances]
    arrays["covariates"] = take_covariates(parameters, source, data)
    est = sg.IsolationByDistance(**parameters).fit(data, **arrays)

    show_summary(of_isolation(est))
    for own in (own for own in landscapes_in(source) if not own.name):
        flag = f"--{own.method.replace('_', '-')} NAME={own.raster}"
        click.echo(f"\nTo test whether those distances matter beyond straight ones, give {flag}.")
    tables = {
        "isolation_tests": est.tests_,
        "isolation_pooled_tests": None if est.by is None else est.pooled_tests_,
        "isolation_classes": est.correlogram_,
        "isolation_models": est.models_,
        "isolation_summary": est.summary_,
        "isolation_pairs": est.pairs_,
    }
    files.save(output, source, tables, {"isolation": est.plot})
