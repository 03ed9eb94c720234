"""spagen convert"""

from pathlib import Path
from typing import Any

import click

import spagen_df as sg
from spagen_df.cli import files, options


def _check_writable(ctx: click.Context, option: click.Parameter, name: str | None) -> str | None:
    from spagen_df.io.registry import writable_formats

    return None if name is None else click.Choice(writable_formats()).convert(name, option, ctx)


@click.command()
@options.source
@click.argument("target", type=click.Path(dir_okay=False, path_type=Path), required=False)
@click.option(
    "-o", "--output", type=click.Path(dir_okay=False, path_type=Path), help="The same as TARGET."
)
@click.option(
    "--to",
    callback=_check_writable,
    metavar="FORMAT",
    help="The format to write, such as genalex, spagedi, genepop or structure.  "
    "[default: genepop for a .gen file, structure for .str or .stru, else table]",
)
def convert(target: Path | None, output: Path | None, to: str | None, **source: Any) -> None:
    """Write a file's genotypes in another format.

    A table ends in .csv, .tsv, .txt, .xlsx or .parquet.

    \b
    Example:
      spagen convert snps.vcf.gz snps.xlsx --samples sites.csv --to genalex
    """
    from spagen_df.io.output import input_among

    if source["example"] and target is None:
        source["file"], target = None, source["file"]
    destination = target or output
    if destination is None or (target and output):
        raise click.UsageError("Name one file to write, as TARGET or with --output.")
    if input_among([destination], files.inputs(source)):
        raise sg.InputError(f"{destination} would replace the input. Choose another name.")
    frame = files.load_frame(source)
    files.warn_if_distances_are_lost(source)
    sg.write(frame, destination, format=to)
    click.echo(f"{frame.height:,} individuals written to {destination}")
