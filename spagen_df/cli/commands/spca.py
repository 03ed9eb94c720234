"""spagen spca"""

import re
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import spagen_df as sg
from spagen_df.cli import files, options
from spagen_df.cli.printing import show_summary

if TYPE_CHECKING:
    from spagen_df.inputs.individuals import GenotypeData


@click.command()
@options.source
@options.distances
@options.unit
@options.axes
@options.groups()
@options.sites
@click.option(
    "--populations",
    metavar="COLUMN",
    help="Analyse the allele frequencies of these groups, such as pop, at their centres.",
)
@click.option(
    "--test",
    "method",
    type=click.Choice(["eigenvalue", "mem"]),
    default="eigenvalue",
    show_default=True,
    help="The test of structure; mem is the 2008 paper's.",
)
@options.null
@options.background
@options.resampling
@options.output
def spca(output: Path | None, **given: Any) -> None:
    """Spatial PCA: where are the patches and clines, and do neighbours differ?

    With --by or --separate each group is analysed on its own, and has a folder within --output.

    \b
    Example:
      spagen spca plants.csv --network gabriel --global 3 -o out/
    """
    import numpy as np
    import polars as pl

    from spagen_df.inputs.individuals import Individuals, group_labels
    from spagen_df.inputs.rows import keep_rows, numbered

    source, parameters = files.split(given)
    data, arrays = files.load(source)
    files.take_groups(parameters, data)
    if (by := parameters.pop("by")) is None:
        _analyse(data, arrays, output, source, **parameters)
        return
    everyone = Individuals.of(data)
    keys, groups = everyone.groups(by, everyone.order)
    for number, (label, rows) in enumerate(zip(group_labels(keys), groups, strict=True), 1):
        click.echo(f"\n== {label} ==")
        keep = pl.Series(np.isin(np.arange(len(everyone)), rows))
        part, matrix = keep_rows(numbered(everyone), keep, arrays.get("spatial_distances"))
        name = re.sub(r"\W+", "_", f"{number} {label}")[:60]
        of_group = {} if matrix is None else {"spatial_distances": matrix}
        try:
            _analyse(part, of_group, output and output / name, source, **parameters)
        except sg.InputError as error:
            raise sg.InputError(f"In {label}: {error} --where can leave a group out.") from None


def _analyse(
    data: "GenotypeData",
    arrays: dict[str, Any],
    output: Path | None,
    source: dict[str, Any],
    *,
    populations: str | None,
    method: str,
    n_permutations: int,
    null: str,
    permute: str,
    site: str | None,
    background: Path | None,
    **parameters: Any,
) -> None:
    from spagen_df.presentation.transformers import of_spca

    if populations is not None:
        if arrays:
            raise click.UsageError(
                "--populations needs coordinates, not a matrix of distances or a landscape."
            )
        data = sg.PopulationFrequencies(by=populations).fit_transform(data)
    est = sg.SPCA(**parameters).fit(data, **arrays)
    tests = (
        est.test(method, n_permutations, permute=permute, site=site, null=null)
        if n_permutations
        else None
    )

    show_summary(of_spca(est, {} if tests is None else {method: tests}))
    if output is None:
        return

    names = ["summary", "scores", "lagged_scores", "loadings", "contributions", "network"]
    tables = {name: getattr(est, f"{name}_") for name in [*names, "pca_scores", "pca_summary"]}
    tables["scores"] = est.coordinates_.hstack(est.scores_.drop("id"))
    figures: dict[str, Any] = {"eigenvalues": est.plot_eigenvalues, "variance": est.plot_variance}
    figures |= {"loadings": est.plot_loadings, "moran": est.plot_moran}
    if est.coordinates_.width > 1:
        figures |= {
            axis: partial(est.plot, axis=axis, background=background)
            for axis in est.get_feature_names_out()
        }
        figures["colors"] = partial(est.plot_colors, background=background)
    files.save(output, source, {**tables, "tests": tests}, figures, on_a_map=["scores", "network"])
