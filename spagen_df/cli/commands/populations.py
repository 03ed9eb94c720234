"""spagen populations"""

from pathlib import Path
from typing import Any

import click

import spagen_df as sg
from spagen_df.cli import files, options
from spagen_df.cli.printing import show


@click.command()
@options.source
@options.by("pop")
@options.statistic(options.POPULATION_STATISTICS, "fst")
@click.option(
    "--permutations",
    "n_permutations",
    metavar="N",
    default=0,
    show_default=True,
    help="For a p-value of each two populations.",
)
@options.seed
@options.output
def populations(output: Path | None, **given: Any) -> None:
    """How much do populations differ? FIS, FST and FIT, and the distance of each two.

    \b
    Example:
      spagen populations frogs.csv --statistic nei -o out/
    """
    from spagen_df.inputs.individuals import Individuals

    source, parameters = files.split(given)
    data = files.load(source)[0]
    files.take_groups(parameters, data, "pop")
    everyone = Individuals(data)  # so that the calls are parsed once
    overall = sg.f_statistics(everyone, parameters["by"])
    pairs = sg.population_distances(everyone, **parameters)
    show("All populations, with 95% limits over loci", overall)
    shown = pairs if parameters["n_permutations"] else pairs.drop("p_value")
    show(f"Each two populations ({parameters['statistic']})", shown)
    tables = {"f_statistics": overall, "population_distances": pairs}
    if output is not None:
        tables["f_statistics_by_locus"] = sg.f_statistics(
            everyone, parameters["by"], per_locus=True
        )
    files.save(output, source, tables, {})
