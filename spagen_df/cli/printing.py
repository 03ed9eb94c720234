"""Printing results."""

from typing import TYPE_CHECKING

import click

from spagen_df.cli.messages import in_options

if TYPE_CHECKING:
    import polars as pl

    from spagen_df.presentation.summary import Summary


def show(title: str, table: "pl.DataFrame") -> None:
    from spagen_df.presentation.tables import as_text

    click.echo(as_text(title, table), nl=False)


def show_summary(summary: "Summary") -> None:
    """As an estimator's `summary` prints it, but with options in place of arguments."""
    click.echo(summary.as_text(in_options), nl=False)
