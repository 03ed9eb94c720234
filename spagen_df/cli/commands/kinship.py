"""spagen kinship"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import spagen_df as sg
from spagen_df.cli import files, options
from spagen_df.cli.printing import show

if TYPE_CHECKING:
    import polars as pl

    from spagen_df.inputs.rows import Rows

_CLOSEST = 15


@click.command()
@options.source
@options.statistic(options.PAIRWISE_STATISTICS, "loiselle")
@options.by()
@options.allele_frequencies
@options.inbreeding()
@click.option("--square", is_flag=True, help="Also write a square table.")
@options.output
def kinship(square: bool, output: Path | None, **given: Any) -> None:
    """The kinship or relatedness of every two individuals.

    \b
    Example:
      spagen kinship birds.csv --statistic wang --square -o out/
    """
    if square and output is None:
        raise click.UsageError("--square writes a file. Name a folder with --output.")
    source, parameters = files.split(given)
    data = files.load(source)[0]
    files.take_groups(parameters, data)
    pairs = sg.pairwise_kinship(data, **parameters)
    is_distance = parameters["statistic"] == "rousset"
    closest = pairs.drop_nulls("estimate").top_k(_CLOSEST, by="estimate", reverse=is_distance)
    closest = closest.sort("estimate", descending=not is_distance)
    show(f"The closest of {pairs.height:,} pairs ({parameters['statistic']})", closest)
    table = _as_square(pairs, data) if square else None
    files.save(output, source, {"kinship_pairs": pairs, "kinship_square": table}, {})


def _as_square(pairs: "pl.DataFrame", data: "Rows") -> "pl.DataFrame":
    """As `square=True` gives it, without computing the pairs again."""
    import numpy as np

    from spagen_df.inputs.individuals import Individuals
    from spagen_df.results import square

    ids = Individuals(data).id_column
    first, second = (pairs[end].replace_strict(ids, range(len(ids))) for end in ("id_1", "id_2"))
    table = np.full((len(ids), len(ids)), np.nan)
    table[first, second] = table[second, first] = pairs["estimate"].to_numpy()
    return square(ids, table)
