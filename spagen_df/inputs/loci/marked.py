"""Finding the loci of a frame in which dtypes, or calls such as 141/145, give some away."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs.dtypes import CALLS, DOMINANT, DOSAGE, HAPLOID, is_text
from spagen_df.inputs.grid import Grid, Mask
from spagen_df.inputs.loci.call_columns import find_call_columns
from spagen_df.inputs.loci.spelling import SMALLEST_FRAGMENT, WHOLE_NUMBERS, Census, Spelling
from spagen_df.inputs.names import between, has_digits, is_metadata, named_alike

_FEW = 2  # columns of another kind that may be there by accident


@dataclass
class Kinds:
    """A frame's locus columns, by how they are to be read."""

    as_they_are: list[pl.Series] = field(default_factory=list)
    calls: list[pl.Series] = field(default_factory=list)
    haploid: list[pl.Series] = field(default_factory=list)
    dosages: list[pl.Series] = field(default_factory=list)
    bands: list[pl.Series] = field(default_factory=list)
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


def add_company(kinds: Kinds, others: list[pl.Series], order: list[str], source: str) -> None:
    """Add the loci that lost their mark to a filter, or to pandas."""
    _leave_out_dummies(kinds, source)
    taken = {column.name for column in kinds.loci} | set(kinds.doubtful)
    rest = [c for c in others if c.name not in taken and _could_be_locus(c)]
    if rest:
        _judge_by_company(kinds, rest, order, source)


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


def _could_be_locus(column: pl.Series) -> bool:
    dtype = column.dtype
    if is_metadata(column.name) or not (is_text(dtype) or dtype.is_numeric() or dtype == pl.Null):
        return False
    return not dtype.is_numeric() or column.cast(pl.Float64).drop_nans().is_between(0, 9).all()


def _judge_by_company(kinds: Kinds, rest: list[pl.Series], order: list[str], source: str) -> None:
    """Such columns count as loci by their names and their place among the others."""
    s, census = Spelling, Census(Grid.of_columns(rest))
    text = np.array([is_text(column.dtype) for column in rest])
    floats = np.array([column.dtype.is_float() for column in rest])
    untyped, has_gaps = census.present == 0, census.present < census.grid.height
    counts = ~text & (census.share(s.ZERO, s.SMALL) > 0.9)
    single = text & ((census.share(*WHOLE_NUMBERS) > 0.9) | (census.share(s.BASE) > 0.9))
    single &= ~census.grid.holds(lambda word: word[:1] == "0" and len(word) > 1).any(axis=0)
    # Other bases than A, C, G and T are more likely a grade, or M for male.
    single &= census.grid.holds(lambda word: len(word) == 1 and word in "RYSWKM").mean(axis=0) < 0.1
    sizes = single & ((census.values >= SMALLEST_FRAGMENT).sum(axis=0) > 0.9 * census.present)
    triploid = text & (census.share(s.DATE) > 0.5)
    converted = counts & floats & has_gaps  # pandas makes floats of whole numbers with gaps

    position = {name: j for j, name in enumerate(order)}
    at = np.array([position[column.name] for column in rest])
    sure = np.zeros(len(order), dtype=bool)
    sure[[position[column.name] for column in kinds.loci]] = True
    in_block = _in_block(sure, at[untyped | counts | single])[at]
    alike, inside, numbered = named_alike(order, sure)[at], between(sure)[at], has_digits(order)
    are_plain = numbered[sure].mean() < 0.5
    certain = (untyped | single | converted | triploid | counts) & alike
    certain |= (untyped | single | converted) & inside & (numbered[at] | are_plain)
    likely = (single | converted) & in_block & (numbered[at] | sizes | (are_plain & converted))
    likely &= ~certain
    is_panel = counts & in_block & numbered[at] & np.maximum.accumulate(sure)[at]
    likely |= is_panel & ~certain & (is_panel.sum() >= 10)
    if 0 < likely.sum() <= _FEW:
        warn(
            f"{source}: {name_some(rest[j].name for j in np.flatnonzero(likely))} are taken as "
            "loci, since they adjoin the others. Name the loci with loci=."
        )
    taken = certain | likely
    is_factor = np.array([isinstance(column.dtype, pl.Categorical | pl.Enum) for column in rest])
    bands = is_factor & (census.share_among(0, 1) == 1)
    bands &= (census.counts[s.ZERO] * bands).any() & (2 * bands.sum() > (is_factor & single).sum())
    for j in np.flatnonzero(taken).tolist():
        (kinds.dosages if counts[j] else kinds.bands if bands[j] else kinds.calls).append(rest[j])
    unsure = (single | converted) & in_block & np.maximum.accumulate(sure)[at] & ~taken
    kinds.doubtful += [rest[j].name for j in np.flatnonzero(unsure)]


def _in_block(sure: Mask, possible: np.ndarray) -> Mask:
    """The columns that an unbroken run of possible loci joins to a sure one."""
    either = sure.copy()
    either[possible] = True
    run = np.cumsum(~either)
    return either & np.isin(run, run[sure])
