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
    show(f"Each two populations ({parameters['statistic']})", pairs)
    files.save(output, source, {"f_statistics": overall, "population_distances": pairs}, {})
