"""spagen simulate"""

import inspect
from pathlib import Path
from typing import Any

import click

import spagen_df as sg
from spagen_df.cli import options

_WITH_TRUTH = ["lattice", "continuous"]
_MODELS = [*_WITH_TRUTH, "patches", "cline", "repulsion", "random_surface", "gradient_surface"]


@click.command()
@click.argument("model", type=click.Choice(_MODELS), default="lattice", metavar="[MODEL]")
@click.option("--side", type=int, help="Cells, or units of length, along each edge.")
@click.option("--seed-neighborhood", type=int, help="Cells that a mother comes from: 1, 9, 25, ...")
@click.option("--pollen-neighborhood", type=int, help="Cells that a father comes from.")
@click.option(
    "--seed-sd", type=float, help="In place of those: the SD of distance from the mother."
)
@click.option("--pollen-sd", type=float, help="The SD of distance from father to mother.")
@click.option("--kernel", type=click.Choice(["normal", "laplace", "student"]), help="Their shape.")
@click.option("--density", type=float, help="In continuous space: plants on a unit of area.")
@click.option("--selfing", type=float, help="The share of offspring from selfing.")
@click.option("--habitat", type=click.Choice(["plane", "linear"]))
@click.option("--ploidy", type=int)
@click.option("--generations", type=int, help="0 for no structure.")
@click.option("--n-samples", type=int, help="Individuals to write.")
@click.option("--sampling", type=click.Choice(["random", "block", "grid", "clumped"]))
@click.option("--n-loci", type=int)
@click.option("--n-alleles", type=int, help="2 gives SNP dosages.")
@click.option("--mutation-rate", type=float)
@click.option("--missing-rate", type=float)
@click.option("--fst", type=float, help="How far the populations of a pattern have drifted apart.")
@click.option("--n-sites", type=int, help="The length of a surface's sequences.")
@click.option("--noise", type=int, help="How many nodes a gradient's haplotypes may move.")
@options.seed
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    required=True,
    help="The table to write: .csv, .tsv, .xlsx or .parquet.",
)
def simulate(model: str, output: Path, **given: Any) -> None:
    """Write simulated data with known structure.

    MODEL is lattice (the default) or continuous (isolation by distance); patches, cline or
    repulsion (patterns for sPCA); or random_surface or gradient_surface (DNA sequences).

    \b
    Example:
      spagen simulate lattice --side 40 --seed-neighborhood 9 --n-samples 300 -o plants.csv
    """
    function = getattr(sg.simulate, model)
    chosen = {name: value for name, value in given.items() if value is not None}
    for name in chosen.keys() - inspect.signature(function).parameters.keys():
        raise click.UsageError(f"--{name.replace('_', '-')} does not apply to {model}.")
    has_truth = model in _WITH_TRUTH and chosen.get("generations") != 0
    frame, truth = (
        function(**chosen, return_truth=True) if has_truth else (function(**chosen), None)
    )
    sg.write(frame, output)
    click.echo(f"{frame.height:,} individuals written to {output}")
    if truth is not None:
        click.echo(
            f"The true neighbourhood size is {truth['nb']:.3g}, and σ is {truth['sigma']:.3g}, at "
            f"an effective density of {truth['density']:.3g}."
        )
