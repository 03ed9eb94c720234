"""spagen compare"""

from pathlib import Path
from typing import Any

import click

import spagen_df as sg
from spagen_df.cli import files, options
from spagen_df.cli.printing import show_summary


@click.command()
@options.source
@options.distances
@options.unit
@options.groups("pop")
@options.sites
@options.statistic(options.COMPARABLE_STATISTICS, "r")
@options.chosen_pairs()
@options.inbreeding()
@options.classes
@options.null
@options.resampling
@options.output
def compare(output: Path | None, **given: Any) -> None:
    """Does spatial genetic structure differ between groups?

    \b
    Example:
      spagen compare animals.csv --by sex --bins 50,100,200,400 -o out/
    """
    from spagen_df.presentation.pairs import of_comparison

    source, parameters = files.split(given, has_missing_rule=True)
    data, arrays = files.load(source)
    files.take_groups(parameters, data, "pop")  # no pair crosses groups, separate or not
    test = sg.HeterogeneityTest(n_resamples=parameters["n_permutations"], **parameters)
    test.fit(data, **arrays)
    show_summary(of_comparison(test))
    names = {"by_lag": "comparison_by_lag", "pairwise": "comparison_pairwise"}
    names |= {"overall": "comparison_overall", "correlogram": "correlogram", "pooled": "pooled"}
    tables = {file: getattr(test, f"{name}_") for name, file in names.items()}
    files.save(output, source, tables, {"comparison": test.plot})
