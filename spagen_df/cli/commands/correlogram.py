"""spagen correlogram"""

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
@options.statistic(options.STATISTICS, "r")
@options.classes
@click.option("--same-site", is_flag=True, help="Give pairs at one site a class of their own.")
@click.option("--cumulative", is_flag=True, help="Start every class at distance 0.")
@options.groups()
@options.sites
@options.chosen_pairs(several_directions=True)
@options.inbreeding()
@click.option("--weighted", is_flag=True, help="Weight alleles by their rarity.")
@click.option(
    "--ci",
    type=click.Choice(["auto", "two_way", "loci", "pairs", "sites", "none"]),
    default="auto",
    show_default=True,
    help="The interval: pairs is GenAlEx's, and loci SPAGeDi's.",
)
@click.option("--per-locus", is_flag=True, help="Also write a correlogram for each locus.")
@click.option("--per-allele", is_flag=True, help="Also write a correlogram for each allele.")
@options.null
@options.resampling
@options.output
def correlogram(ci: str, output: Path | None, **given: Any) -> None:
    """Are neighbours more closely related than chance, and over what distance?

    \b
    Example:
      spagen correlogram plants.csv --bins 5,10,20,40 --by pop -o out/
    """
    from spagen_df.presentation.pairs import of_correlogram

    source, parameters = files.split(given, has_missing_rule=True)
    data, arrays = files.load(source)
    files.take_groups(parameters, data)  # no pair crosses groups, separate or not
    est = sg.CorrelogramEstimator(ci=None if ci == "none" else ci, **parameters).fit(data, **arrays)

    show_summary(of_correlogram(est))
    grouped = est.by is not None
    names = ["correlogram", "tests", "summary", "by_locus", "locus_tests", "by_allele"]
    names += ["allele_tests", *(("pooled", "pooled_tests", "pooled_summary") if grouped else ())]
    tables = {name: getattr(est, f"{name}_") for name in names}
    files.save(output, source, tables, {"correlogram": est.plot})
