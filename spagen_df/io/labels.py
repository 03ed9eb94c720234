"""Joining a sample table, and seeing that id= and pop= have found their columns in either file."""

from collections.abc import Callable, Collection
from dataclasses import replace

import polars as pl

from spagen_df.errors import InputError, name_some
from spagen_df.inputs.names import find_column, made_unique
from spagen_df.io.options import Column, Parsed, ReadOptions
from spagen_df.io.samples import Joined, SampleTable, join_samples
from spagen_df.io.tables.individuals import in_order


def with_samples(
    parsed: Parsed,
    load: Callable[[ReadOptions], SampleTable | None],
    options: ReadOptions,
    source: str,
    fate: str | None = None,
) -> tuple[pl.DataFrame, Joined | None]:
    """The individuals, and how the table that `load` gives was joined to them.

    A column is sought in the genotypes first. A number counts the table's only if they have none.
    """
    individuals, unmet = parsed.individuals, _unmet(options.labels, parsed.columns)
    for role, name in list(unmet.items()):
        if isinstance(name, str) and (at := find_column(individuals.columns, name)) is not None:
            individuals = _relabelled(individuals, role, individuals.to_series(at))
            del unmet[role]
    sought = {role: x for role, x in unmet.items() if isinstance(x, str) or not parsed.columns}
    joined, listed = None, list[Column]()
    if (table := load(replace(options, id=sought.get("id"), pop=sought.get("pop")))) is not None:
        keeps_pop = "pop" in options.labels and "pop" not in unmet
        loci = {locus.name for locus in parsed.loci}
        table = replace(table, id_title=parsed.id_title)
        joined = join_samples(individuals, table, fate, loci, keeps_pop)
        individuals, listed = joined.individuals, joined.columns
    for role, name in _unmet(unmet, listed).items():
        names = [c.name for c in (*parsed.columns, *listed) if c.role != "locus" and c.name]
        raise InputError(
            f"{source} has no column {name!r}, which {role}= names. Besides the loci, there are "
            f"{name_some(names or individuals.columns, 20)}."
        )
    return _relabelled(individuals, "pop", None) if options.pop is False else individuals, joined


def _unmet(labels: dict[str, str | int], columns: Collection[Column]) -> dict[str, str | int]:
    met = {column.role for column in columns if column.is_declared}
    if len(set(labels.values())) == 1 and met:  # one column is both
        return {}
    return {role: name for role, name in labels.items() if role not in met}


def _relabelled(individuals: pl.DataFrame, role: str, labels: pl.Series | None) -> pl.DataFrame:
    """The column that had this role stays, as other_pop or other_id."""
    if labels is not None and labels.name == role:
        return individuals
    if role in individuals and individuals[role].count():
        kept_as = made_unique([f"other_{role}"], individuals.columns)[0]
        individuals = individuals.rename({role: kept_as})
    added = [] if labels is None else [labels.cast(pl.String).alias(role)]
    return in_order(individuals.with_columns(added))
