"""spagen dispersal"""

from pathlib import Path
from typing import Any

import click

import spagen_df as sg
from spagen_df.cli import files, options, values
from spagen_df.cli.messages import in_options
from spagen_df.cli.printing import show
from spagen_df.display import capitalised
from spagen_df.reporting.sizes import size_in_words


@click.command()
@options.source
@options.distances
@options.habitat
@options.density
@options.groups()
@options.sites
@options.chosen_pairs()
@options.inbreeding(None)
@options.classes
@click.option(
    "--distance-range",
    callback=values.parse_range,
    metavar="LOW,HIGH",
    help="The distances over which kinship is regressed for Sp.  [default: all]",
)
@options.resampling
@options.output
def dispersal(output: Path | None, **given: Any) -> None:
    """How large is a neighbourhood, and how far do genes disperse?

    \b
    Example:
      spagen dispersal plants.csv --by pop --habitat-margin 0 --density 0.04 -o out/
    """
    from spagen_df.inputs.individuals import group_labels, names_in
    from spagen_df.inputs.rows import moved_apart

    source, parameters = files.split(given)
    data, arrays = files.load(source)
    if files.take_groups(parameters, data):
        data = moved_apart(data, names_in(parameters["by"]))
    est = sg.DispersalEstimator(**parameters).fit(data, **arrays)

    summary = est.summary_
    group = summary[names_in(est.by)].get_columns() if est.by else []
    rows = summary.rows(named=True)
    prefixes = (
        [f"In {label}, " for label in group_labels(summary[:, : len(group)])] if group else [""]
    )
    if len(rows) > 1:
        rows.append(est.pooled_summary_.row(0, named=True))
        prefixes.append("With one size for all groups, ")
    click.echo("Wright and Malécot's model, with 95% intervals")
    for prefix, row in zip(prefixes, rows, strict=True):
        sentence = size_in_words(row, est.distance_unit_ or "map units", est.habitat == "linear")
        click.echo(in_options(capitalised(prefix + sentence)))
    if est.comparison_ is not None:
        show("The ratio of each two groups' sizes", est.comparison_.drop_nulls("ratio"))

    older = {
        "Fall of kinship with distance": r"^(n|(f1|b_|slope_).*)$",
        f"For comparison, 1/Sp (Vekemans & Hardy); {summary['sp_bias'][0]}": r"^(sp|nb_sp).*$",
        "σ from Sp, whose square shares that bias": r"^sigma(_(low|high|status|note))?$",
        f"For comparison, from Moran's I (Epperson); {summary['moran_bias'][0]}": r"^.*moran.*$",
    }
    figures = summary[:, len(group) :].drop("sp_bias", "moran_bias")
    for title, columns in older.items():
        show(title, figures.select(*group, columns))
    tables = {
        "dispersal": summary,
        "dispersal_pooled": est.pooled_summary_ if group else None,
        "dispersal_comparison": est.comparison_,
        "dispersal_by_locus": est.by_locus_,
        "kinship": est.correlogram_,
    }
    files.save(output, source, tables, {"kinship": est.plot})
