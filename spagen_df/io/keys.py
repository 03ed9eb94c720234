"""Finding the key that joins a table of samples, or of sites, to the individuals."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from spagen_df.inputs.dtypes import is_text
from spagen_df.inputs.names import find_id, is_metadata, names_a_label, simplified
from spagen_df.inputs.places.coordinates import axis_of
from spagen_df.io.tables.individuals import ORIGINAL_ID
from spagen_df.io.tables.places import AXES

_SITE = re.compile(r"(site|locality|location|station|colony|plot)s?(id|no|nr|number|code|name)?")
_TOKEN = re.compile(r"[^\W\d_]+|\d+")
_MOST_COLUMNS, _CHANCE_BELOW = 60, 1000


@dataclass(frozen=True, eq=False)
class Key:
    """Labels of the individuals, and a column of the table that has them, both spelt alike.

    Attributes
    ----------
    own : what the labels are, for messages
    is_plain : the ids by the ids, or the populations by the populations, as anyone would expect
    """

    labels: pl.Series
    column: pl.Series
    own: str
    of_groups: bool
    is_plain: bool = False

    @property
    def n_matched(self) -> int:
        return int(self.labels.is_in(self.column.drop_nulls().implode()).sum())

    def __str__(self) -> str:
        return f"its column {self.column.name!r} and {self.own}"


def find_key(
    individuals: pl.DataFrame,
    table: pl.DataFrame,
    text: pl.DataFrame,
    id_title: str | None = None,
    only: str | None = None,
) -> Key | None:
    """The key that places most individuals.

    `text` has the table's columns as they are written, and `id_title` is the genotypes' own header.
    With `only`, no other of the table's columns is tried.
    """
    best: dict[bool, Key] = {}
    for key in _candidates(individuals, table, text, id_title):
        if only not in (None, key.column.name):
            continue
        n, leader = key.n_matched, best.get(key.of_groups)
        # A key that the names do not vouch for must fit well, or it fits by chance.
        most = len(key.labels) if key.of_groups else min(len(key.labels), len(key.column))
        if n > (0 if key.is_plain else most / 2) and (leader is None or n > leader.n_matched):
            best[key.of_groups] = key
            if n == len(key.labels) and not key.of_groups:
                break
    own, of_groups = best.get(False), best.get(True)
    if own and (not of_groups or 2 * own.n_matched > of_groups.n_matched):
        return own
    return of_groups or next(exact_keys(individuals, text.select(only or pl.all())), None)


def exact_keys(individuals: pl.DataFrame, text: pl.DataFrame) -> Iterator[Key]:
    """Columns that hold each id, or each population, just once, and nothing else."""
    for name, own in (("id", "the ids"), ("pop", "the populations")):
        if name in individuals and (labels := individuals[name]).n_unique() == text.height > 2:
            for column in text.get_columns()[:_MOST_COLUMNS]:
                is_measure = is_metadata(column.name) and not names_a_label(simplified(column.name))
                if not is_measure and column.sort().equals(labels.unique().sort()):
                    yield Key(labels, column, own, name == "pop")


def _candidates(
    individuals: pl.DataFrame, table: pl.DataFrame, text: pl.DataFrame, id_title: str | None
) -> Iterator[Key]:
    """The likelier first, since the first wins a tie."""
    first = find_id(text.columns)
    ids = individuals["id"]
    has_pops = "pop" in individuals and "pop" in table
    if first is not None and has_pops and ids.drop_nulls().is_duplicated().any():
        both, listed = (side["pop"] + " " + side["id"] for side in (individuals, table))
        yield Key(
            both.alias("id"),
            listed.alias(text.columns[first]),
            "the ids, within each population",
            False,
            True,
        )
    for column in text.get_columns()[:_MOST_COLUMNS]:
        if id_title is not None and simplified(column.name) == simplified(id_title):
            yield Key(ids, column.replace("", None), "the ids", False, True)
    columns = sorted(
        text.get_columns()[:_MOST_COLUMNS],
        key=lambda c: first is None or c.name != text.columns[first],
    )
    columns = [c.replace("", None) for c in columns if _could_be_key(c)]
    n_distinct_rows = text.n_unique() if text.width else table.height
    labels = list(_own_labels(individuals))
    for loosely in (False, True):
        for own, values in labels:
            of_groups = values.name == "pop" or (
                values.name != "id" and 2 * values.n_unique() <= len(values)
            )
            for column in columns:
                if (of_groups and column.n_unique() != n_distinct_rows) or not _may_match(
                    values, column, table
                ):
                    continue
                if not of_groups and 2 * column.n_unique() <= len(column) and values.name != "id":
                    continue
                is_plain = (
                    not loosely
                    and (values.name == "id" or not _are_numbers(values) or column.name != "id")
                    and values.name in ("id", "pop")
                    and own in ("the ids", "the populations")
                )
                pair = (_loose(values), _loose(column)) if loosely else (values, column)
                if not loosely or pair[0].n_unique() == values.n_unique():
                    yield Key(
                        *pair, own + ", spelt a little differently" * loosely, of_groups, is_plain
                    )
    for column in columns:
        if (
            column.n_unique() == n_distinct_rows
            and not _are_numbers(column)
            and individuals["id"].count()
        ):
            for at_start in (True, False):
                parts = _parts_of(individuals["id"], column, at_start)
                of_groups = parts.drop_nulls().is_duplicated().any()
                if at_start or not of_groups:
                    yield Key(
                        parts, column, f"the {'start' if at_start else 'end'} of each id", of_groups
                    )


def _could_be_key(column: pl.Series) -> bool:
    numbers, is_label = (
        column.cast(pl.Float64, strict=False),
        names_a_label(simplified(column.name)),
    )
    return (
        bool((column != "").any())
        and (is_label or 2 * (numbers % 1 != 0).sum() < len(column) + 1)
        and not axis_of(column.name)
    )


def _own_labels(individuals: pl.DataFrame) -> Iterator[tuple[str, pl.Series]]:
    ids = individuals["id"]
    if ids.count():
        yield "the ids", ids
    if "pop" in individuals:
        yield "the populations", individuals["pop"]
    for name in ("pop", "family"):  # PLINK splits N_1 in two
        if name in individuals and ids.count() and ORIGINAL_ID not in individuals:
            yield (
                f"{name} and id together",
                (individuals[name].cast(pl.String) + "_" + ids).alias("id"),
            )
    for column in individuals.get_columns()[:_MOST_COLUMNS]:
        is_label = is_text(column.dtype) or column.dtype.is_integer()
        if is_label and column.name not in ("id", "pop", *AXES) and column.n_unique() > 1:
            yield f"the genotypes' column {column.name!r}", column.cast(pl.String)


def _are_numbers(labels: pl.Series) -> bool:
    return labels.cast(pl.Float64, strict=False).count() == labels.count()


def _may_match(labels: pl.Series, column: pl.Series, table: pl.DataFrame) -> bool:
    """Small numbers match by chance, so their columns' names must agree too."""
    own, other = simplified(labels.name), simplified(column.name)
    if own == other or not _are_numbers(column):
        return True
    if (column.cast(pl.Float64).drop_nulls() >= _CHANCE_BELOW).all():
        return True
    if labels.name == "pop":
        return bool(_SITE.fullmatch(other) or names_a_label(other))
    return labels.name == "id" and bool((table["id"] == column).any()) and bool(column.name)


def _loose(labels: pl.Series) -> pl.Series:
    """Without case, punctuation, leading zeros, or the X that R puts before a digit."""
    spelt = labels.str.replace(r"^X(\d)", "$1").str.replace(r"^(\d+)\.0$", "$1").str.to_lowercase()
    spelt = spelt.str.replace_all(r"(\d)[\W_]+(\d)", "$1|$2").str.replace_all(r"[^\w|]|_", "")
    return spelt.str.replace_all(r"(^|\D)0+(\d)", "$1$2")


def _parts_of(ids: pl.Series, column: pl.Series, at_start: bool) -> pl.Series:
    """For each id, the longest of the column's labels that it starts or ends with."""
    known = set(column.drop_nulls())

    def part(label: str | None) -> str | None:
        tokens = list(_TOKEN.finditer(label or ""))[:50]
        if label is None or not tokens:
            return None
        cuts = (
            [label[: t.end()] for t in tokens[::-1]]
            if at_start
            else [label[t.start() :] for t in tokens]
        )
        return next((cut for cut in cuts if cut in known), None)

    return pl.Series(list(map(part, ids)), dtype=pl.String)
