"""spagen local"""

from functools import partial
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
@click.option(
    "--neighbors",
    "n_neighbors",
    metavar="N",
    default=5,
    show_default=True,
    help="The nearest individuals that each is compared with.",
)
@options.background
@options.resampling
@options.output
def local(background: Path | None, output: Path | None, **given: Any) -> None:
    """Where is structure strongest? A map of each individual's similarity to its neighbours.

    \b
    Example:
      spagen local plants.csv --neighbors 8 -o out/
    """
    from spagen_df.presentation.pairs import of_local

    source, parameters = files.split(given, has_missing_rule=True)
    data, arrays = files.load(source)
    est = sg.LocalAutocorrelation(**parameters).fit(data, **arrays)
    show_summary(of_local(est))
    figures = {} if arrays else {"local": partial(est.plot, background=background)}
    files.save(output, source, {"local": est.scores_}, figures, on_a_map=["local"])
