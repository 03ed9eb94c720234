"""spagen pca"""

from functools import partial
from pathlib import Path
from typing import Any

import click

import spagen_df as sg
from spagen_df.cli import files, options
from spagen_df.cli.printing import show_summary


@click.command()
@options.source
@click.option(
    "--components", "n_components", metavar="N", default=2, show_default=True, help="Axes to keep."
)
@options.scale
@click.option("--color", metavar="COLUMN", help="What colours the figure.  [default: pop, if any]")
@options.output
def pca(color: str | None, output: Path | None, **given: Any) -> None:
    """Principal components: do the genotypes form clusters, or a cline? It needs no coordinates.

    \b
    Example:
      spagen pca oaks.csv --color Species -o out/
    """
    from spagen_df.inputs.individuals import Individuals
    from spagen_df.presentation.transformers import of_pca

    source, parameters = files.split(given)
    individuals = Individuals.of(files.load(source)[0])
    if color is not None:
        individuals.require_column(color, "color")
    est = sg.PCA(**parameters).fit(individuals)
    show_summary(of_pca(est))
    tables = {"pca_scores": est.scores_, "pca_summary": est.summary_, "pca_loadings": est.loadings_}
    files.save(output, source, tables, {"pca": partial(est.plot, color=color)})
