"""spagen crosscheck"""

from pathlib import Path
from typing import Any

import click

import spagen_df as sg
from spagen_df.cli import files, options
from spagen_df.cli.printing import show

_FOR_CORRELOGRAMS = ("bins", "binning", "max_distance", "by", "separate", "missing")


@click.command()
@options.source
@click.option("--name", help="The same as --sheet.")
@click.option(
    "--analysis",
    "analyses",
    type=click.Choice(["spca", "moran", "aida_ii", "aida_cc", "mantel", "isolation"]),
    multiple=True,
    help="What to check; may be repeated.  [default: spca, and moran or for sequences aida_ii]",
)
@click.option(
    "--populations", metavar="COLUMN", help="For isolation: compare these, by the chord distance."
)
@options.axes
@options.classes
@options.groups()
@options.output
def crosscheck(
    name: str | None,
    analyses: tuple[str, ...],
    populations: str | None,
    output: Path | None,
    **given: Any,
) -> None:
    """Rerun analyses in R, with adegenet, spdep and vegan, and compare. Exits 1 on a mismatch.

    \b
    Example:
      spagen crosscheck plants.csv --analysis spca --analysis mantel --bins 5
    """
    import polars as pl

    import r_bridge

    if populations is not None and "isolation" not in analyses:
        raise click.UsageError("--populations needs --analysis isolation.")
    source, for_spca = files.split(given, has_missing_rule=True)
    for_correlograms = {key: for_spca.pop(key) for key in _FOR_CORRELOGRAMS}
    tables = []
    try:
        data, arrays = files.load(source | {"sheet": name or source["sheet"]})
        files.take_groups(for_correlograms, data)
        is_alignment = "sequence" in getattr(data, "columns", ())
        for analysis in analyses or ("spca", "aida_ii" if is_alignment else "moran"):
            if analysis == "spca":
                est = sg.SPCA(**for_spca)
            elif analysis == "isolation":
                est = sg.IsolationByDistance(
                    "rousset" if populations is None else "chord",
                    populations=populations,
                    by=for_correlograms["by"],
                    n_permutations=0,
                )
            else:
                est = sg.CorrelogramEstimator(
                    analysis, ci=None, n_permutations=0, **for_correlograms
                )
            table = r_bridge.cross_validate(est, data, **arrays)
            show(analysis, table.drop("note"))
            for quantity, note in table.select("quantity", "note").drop_nulls().rows():
                click.echo(f"Note on {quantity}: {note}")
            tables.append(table.select(pl.lit(analysis).alias("analysis"), pl.all()))
    except (r_bridge.RError, r_bridge.RUnavailableError) as error:
        raise click.ClickException(" ".join(str(error).split())) from None

    results = pl.concat(tables)
    files.save(output, source, {"crosscheck": results}, {})
    if len(failed := results.filter(~pl.col("passed"))["quantity"]):
        raise click.ClickException(f"R disagrees on: {', '.join(failed)}.")
    click.echo(f"\nR agrees on all {results['passed'].count()} quantities that were compared.")
