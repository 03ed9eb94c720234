"""The `spagen` command. Its modules import numerical libraries only inside their functions."""

import click

from spagen_df import __version__
from spagen_df.cli.commands.compare import compare
from spagen_df.cli.commands.convert import convert
from spagen_df.cli.commands.correlogram import correlogram
from spagen_df.cli.commands.crosscheck import crosscheck
from spagen_df.cli.commands.dispersal import dispersal
from spagen_df.cli.commands.distances import distances
from spagen_df.cli.commands.filter import filter_
from spagen_df.cli.commands.inspect import inspect
from spagen_df.cli.commands.isolation import isolation
from spagen_df.cli.commands.kinship import kinship
from spagen_df.cli.commands.local import local
from spagen_df.cli.commands.loci import loci
from spagen_df.cli.commands.pca import pca
from spagen_df.cli.commands.populations import populations
from spagen_df.cli.commands.report import report
from spagen_df.cli.commands.simulate import simulate
from spagen_df.cli.commands.spca import spca
from spagen_df.cli.messages import OneLineErrors


@click.group(
    cls=OneLineErrors,
    commands=[
        convert,
        report,
        simulate,
        correlogram,
        compare,
        dispersal,
        distances,
        pca,
        spca,
        crosscheck,
        inspect,
        isolation,
        kinship,
        local,
        loci,
        populations,
        filter_,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__)
def main() -> None:
    """Spatial genetic structure, from the files you already have.

    Exit codes: 0 success, 1 unusable input or a mismatch, 2 a wrong option, 130 Ctrl-C.

    \b
    Example:
      spagen report --example -o out/
    """
