"""spagen loci"""

from pathlib import Path
from typing import Any

import click

import spagen_df as sg
from spagen_df.cli import files, options
from spagen_df.cli.printing import show


@click.command()
@options.source
@options.by()
@click.option(
    "--rarefy-to",
    type=int,
    metavar="N",
    help="Gene copies for allelic richness.  [default: the smallest sample's, unless tiny]",
)
@options.output
def loci(output: Path | None, **given: Any) -> None:
    """Describe each locus: missing calls, diversity, and the Hardy-Weinberg test.

    \b
    Example:
      spagen loci frogs.csv --by pop -o out/
    """
    source, parameters = files.split(given)
    frame = files.load_frame(source)
    files.take_groups(parameters, frame)
    table = sg.locus_summary(frame, **parameters)
    show("Loci", table.drop("maf", "p_value"))
    frequencies = sg.allele_frequencies(frame, by=parameters["by"]) if output else None
    files.save(output, source, {"loci": table, "allele_frequencies": frequencies}, {})
