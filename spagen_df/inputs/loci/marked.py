"""Finding the loci of a frame in which dtypes, or calls such as 141/145, give some away."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs.dtypes import CALLS, DOMINANT, DOSAGE, HAPLOID, is_text
from spagen_df.inputs.grid import Grid, Mask
from spagen_df.inputs.loci.allele_columns import hold_fragments
from spagen_df.inputs.loci.call_columns import find_call_columns
from spagen_df.inputs.loci.panels import find_panels
from spagen_df.inputs.loci.spelling import Census, Spelling
from spagen_df.inputs.names import (
    allele_groups,
    between,
    has_digits,
    is_metadata,
    joined_to,
    named_alike,
)

_FEW = 2  # columns of another kind that may be there by accident


@dataclass
class Kinds:
    """A frame's locus columns, by how they are to be read."""

    as_they_are: list[pl.Series] = field(default_factory=list)
    calls: list[pl.Series] = field(default_factory=list)
    haploid: list[pl.Series] = field(default_factory=list)
    dosages: list[pl.Series] = field(default_factory=list)
    bands: list[pl.Series] = field(default_factory=list)
    as_in_a_table: list[pl.Series] = field(default_factory=list)
    doubtful: list[str] = field(default_factory=list)  # left out, though they may be loci

    @property
    def loci(self) -> list[pl.Series]:
        return [*self.as_they_are, *self.calls, *self.haploid, *self.dosages, *self.bands]


def by_dtype(
    columns: Sequence[pl.Series], source: str, forced: bool
) -> tuple[Kinds, list[pl.Series]]:
    """The columns whose dtype marks a locus, and the others."""
    kinds, others, small = Kinds(), list[pl.Series](), list[pl.Series]()
    lists: dict[pl.DataType, list[pl.Series]] = {
        DOSAGE(): small,
        HAPLOID: kinds.haploid,
        DOMINANT: kinds.as_they_are,
        CALLS: kinds.as_they_are,
    }
    for column in columns:
        lists.get(column.dtype, others).append(column)
    if small:
        _sort_dosages(small, kinds, source, forced)
    return kinds, others


def _sort_dosages(columns: list[pl.Series], kinds: Kinds, source: str, forced: bool) -> None:
    """UInt8 is also the dtype of small counts, and of dummies for a factor."""
    if (pl.concat(columns, rechunk=False).max() or 0) <= 2:  # type: ignore[operator]
        kinds.as_they_are += columns
        return
    high = {c.name: c.filter((c > 2) & ~c.is_in([9, 99, 255])) for c in columns if (c > 2).any()}
    low_steps = [name for name, cells in high.items() if len(cells) > 1 and cells.min() == 3]
    if len(low_steps) > max(_FEW, len(columns) / 10):
        raise InputError(
            f"{source}: UInt8 loci hold the dosages 0, 1 and 2, but {name_some(low_steps)} go "
            "higher. For the dosages of polyploids, or for 1, 2 and 3, give the frame to "
            "spagen_df.read(df, markers='dosage', ploidy=...) first."
        )
    for column in columns:
        if column.name not in high:
            kinds.as_they_are.append(column)
        elif forced or len(high[column.name]) <= max(column.count() / 10, column.count() > 5):
            kinds.dosages.append(column)
        else:
            kinds.doubtful.append(column.name)


def add_calls(kinds: Kinds, others: list[pl.Series]) -> None:
    """Add the columns of calls such as 141/145."""
    text = [column for column in others if is_text(column.dtype)]
    if text:
        census = Census(Grid.of_columns(text))
        found, doubtful = find_call_columns(
            census, [column.name for column in text], len(kinds.loci), len(others) - len(text)
        )
        is_factor = np.array([isinstance(c.dtype, pl.Categorical) for c in text]) & found
        if 0 < is_factor.sum() <= _FEW < len(kinds.loci) + found.sum() - is_factor.sum():
            is_factor &= ~named_alike([column.name for column in text], found & ~is_factor)
            found, doubtful = found & ~is_factor, doubtful | is_factor
        kinds.calls += [text[j] for j in np.flatnonzero(found)]
        kinds.doubtful += [text[j].name for j in np.flatnonzero(doubtful)]


def add_unmarked(kinds: Kinds, others: list[pl.Series], order: list[str], source: str) -> None:
    """Add the loci that no dtype marks: further panels, and those that have lost their mark."""
    _leave_out_dummies(kinds, source)
    taken = {column.name for column in kinds.loci} | set(kinds.doubtful)
    if not (columns := [c for c in others if c.name not in taken and not is_metadata(c.name)]):
        return
    position = {name: j for j, name in enumerate(order)}
    at = np.array([position[column.name] for column in columns])
    marked = np.zeros(len(order), dtype=bool)
    marked[[position[column.name] for column in kinds.loci]] = True
    census = Census(Grid.of_columns(columns))
    free = ~_add_lost_marks(kinds, columns, census, _Places(order, marked, at), source)
    names, follows = [column.name for column in columns], np.maximum.accumulate(marked)[at]
    groups = [own for own in allele_groups(names) if free[own[1] : own[1] + own[2]].all()]
    panels = find_panels(census, names, free, np.zeros_like(free), forced=False)
    for _, start, size in hold_fragments(census, names, groups):
        panels.append(np.isin(np.arange(len(names)), range(start, start + size)))
    for panel in panels:
        # `read` puts a sample table's columns first, and those may be scores of 0, 1 and 2.
        if follows[panel].any() or np.median(census.values[:, panel].max(axis=0)) not in (1, 2):
            kinds.as_in_a_table += compress(columns, panel)
        else:
            kinds.doubtful += compress(names, panel)
    in_panels = {column.name for column in kinds.as_in_a_table}
    kinds.doubtful = [name for name in kinds.doubtful if name not in in_panels]


def _leave_out_dummies(kinds: Kinds, source: str) -> None:
    loci = kinds.loci
    ends = [*kinds.as_they_are[:20], *kinds.as_they_are[-20:]]  # where metadata are added
    dosages = {column.name: column for column in ends if column.dtype == DOSAGE}
    described = [name for name in dosages if is_metadata(name)]
    if 0 < 2 * len(described) < len(loci):
        kinds.as_they_are = [column for column in kinds.as_they_are if column.name not in described]
        kinds.doubtful += described
    rest = [name for name in dosages if name not in described and dosages[name].count()]
    is_beside_numbers = kinds.calls and kinds.calls[0].cast(pl.String).str.contains(r"^\d").any()
    if 0 < len(rest) <= _FEW < len(kinds.calls) and is_beside_numbers:
        warn(
            f"{source}: {name_some(rest)} are taken as SNP dosages, since their dtype is UInt8, "
            "though the other loci are of another kind. If they are metadata, cast them to Int64; "
            "to confirm them, name all loci with loci=."
        )


@dataclass(frozen=True, eq=False)
class _Places:
    """All columns' `names`, which of them are `marked` as loci, and where the others are."""

    names: list[str]
    marked: Mask
    others: np.ndarray


def _add_lost_marks(
    kinds: Kinds, columns: list[pl.Series], census: Census, places: _Places, source: str
) -> Mask:
    """Pandas makes floats of dosages with gaps, and males alone have no X-linked call like A/T.

    Such a column is a locus if it is named like the marked ones; or if it adjoins them, and has a
    number in its name as they do. Gives those that were taken.
    """
    s, at, grid = Spelling, places.others, census.grid
    text = np.array([is_text(column.dtype) for column in columns])
    counts = ~text & (census.share(s.ZERO, s.SMALL) > 0.9)
    floats = np.array([column.dtype.is_float() for column in columns])
    from_pandas, untyped = counts & floats & (census.present < grid.height), census.present == 0
    alleles = text & (grid.holds(_is_allele).sum(axis=0) > 0.9 * census.present)
    triploid = text & (census.share(s.DATE) > 0.5)

    possible = np.zeros_like(places.marked)
    possible[at] = untyped | counts | alleles
    adjoins, inside = joined_to(places.marked, possible)[at], between(places.marked)[at]
    numbered = has_digits(places.names)
    are_plain = numbered[places.marked].mean() < 0.5
    by_name = (possible[at] | triploid) & named_alike(places.names, places.marked)[at]
    by_place = alleles | from_pandas | (untyped & inside)
    by_place &= (adjoins | inside) & (numbered[at] | (are_plain & (inside | from_pandas)))
    names = [column.name for column in columns]
    if 0 < (guessed := by_place & ~by_name & ~inside).sum() <= _FEW:
        warn(
            f"{source}: {name_some(compress(names, guessed))} are taken as loci, since they "
            "adjoin the others. Name the loci with loci=."
        )
    taken = by_name | by_place
    is_factor = np.array([isinstance(c.dtype, pl.Categorical | pl.Enum) for c in columns])
    bands = is_factor & (census.share_among(0, 1) == 1)
    bands &= (census.counts[s.ZERO] * bands).any() & (2 * bands.sum() > (is_factor & alleles).sum())
    for j in np.flatnonzero(taken).tolist():
        (kinds.dosages if counts[j] else kinds.bands if bands[j] else kinds.calls).append(
            columns[j]
        )
    follows = np.maximum.accumulate(places.marked)[at]
    kinds.doubtful += compress(names, (alleles | from_pandas) & adjoins & follows & ~taken)
    return np.asarray(taken)


def _is_allele(word: str) -> bool:
    """A number with a leading zero is a label, and a letter such as M more likely a sex."""
    return word in ("A", "C", "G", "T", "0") or (
        word.isdecimal() and word[0] != "0" and len(word) < 5
    )
