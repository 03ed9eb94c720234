"""Finding the columns whose cells are whole calls, such as 141/145."""

import re
from collections.abc import Sequence

import numpy as np

from spagen_df.inputs import cells
from spagen_df.inputs.grid import Grid, Mask
from spagen_df.inputs.loci.spelling import SMALLEST_FRAGMENT, WHOLE_NUMBERS, Census, Spelling
from spagen_df.inputs.names import between, has_digits, is_metadata, named_alike

_BASES = re.compile(r"[ACGTacgt]+").fullmatch
_SIZES, _SMALL_NUMBERS, _OTHERS = 1, 2, 3


def find_call_columns(
    census: Census, names: Sequence[str], n_marked: int = 0, n_numbers: int = 0
) -> tuple[Mask, Mask]:
    """The columns that hold calls, and those that look so but are more likely labels.

    Besides these columns of text, a frame may have loci that a dtype marks, and columns of numbers.
    """
    s, grid = Spelling, census.grid
    separated, typed = census.counts[s.SEPARATED], census.present - census.counts[s.ZERO]
    spelt = separated + census.counts[s.DATE] + census.counts[s.NAMES]
    described = _described(names, spelt > 0)
    is_time = described & (census.counts[s.DATE] > 0)
    found = (separated > census.counts[s.NAMES]) & (3 * spelt > typed) & ~is_time
    # Few calls among single alleles are the females of bees, unless they are a slip in one column.
    few = (separated > 0) & ~found & ~is_time & (census.share(s.WORD, s.OTHER, s.NAMES) == 0)
    single = census.share(*WHOLE_NUMBERS, s.BASE, s.BASES) > 0.5
    has_heterozygotes = (
        separated[few & (census.share(s.BASE) > 0.5)].sum() > 2
    )  # as in inbred lines
    if (
        found.any()
        or n_marked
        or has_heterozygotes
        or 2 * few.sum() > single.sum() + n_numbers * (few.sum() < 3)
    ):
        found |= few
    named = (2 * spelt >= typed) & (census.counts[s.NAMES] > 0) & ~found
    if named.any():
        found |= _hold_named_alleles(grid, names, named, found)
    doubtful = (named & ~found) | _unlike_the_rest(grid, names, found, described, n_marked)
    return found & ~doubtful, doubtful & ~is_time


def with_neighbours(chosen: Mask, census: Census, names: Sequence[str]) -> Mask:
    """Add the loci that only their company gives away: untyped ones, and those made dates."""
    untyped = census.present == census.counts[Spelling.ZERO]
    if not (others := (untyped | (census.share(Spelling.DATE) > 0.5)) & ~chosen).any():
        return chosen
    titled = np.array(list(map(bool, names))) & ~_described(names, others)
    return chosen | ((named_alike(names, chosen) | (between(chosen) & titled)) & others)


def _described(names: Sequence[str], among: Mask) -> Mask:
    """Those of some columns that are named as metadata."""
    return np.array([bool(asked) and is_metadata(x) for x, asked in zip(names, among, strict=True)])


def without_short_dates(census: Census, at: list[int]) -> Grid:
    """The whole grid. In these columns 1/2/24 is a date, unless there are triploid calls."""
    dates = np.zeros(census.spellings.shape, dtype=bool)
    dates[:, at] = census.spellings[:, at] == Spelling.DATE
    if not dates.any():
        return census.grid
    parts = census.grid.take(at).convert(lambda word: min(len(cells.split_call(word)), 9), np.uint8)
    if (parts[census.spellings[:, at] == Spelling.SEPARATED] > 2).any():
        return census.grid
    return census.grid.without(dates, cells.IS_A_DATE)


def _hold_named_alleles(grid: Grid, names: Sequence[str], named: Mask, found: Mask) -> Mask:
    """Alleles come as homozygotes too. Words such as forest/edge need more to go by."""
    part, loci = grid.take(np.flatnonzero(named)), np.zeros_like(named)
    homozygous = part.holds(_is_homozygous).any(axis=0)
    wording = part.holds(_is_wording).any(axis=0)
    loci[named] = homozygous & (~wording | (homozygous.sum() > found.sum() + 1))
    return loci | (named & named_alike(names, found | loci))


def _is_homozygous(word: str) -> bool:
    call = cells.parse_call(word)
    return len(call) > 1 and len(set(call)) == 1


def is_plain_homozygote(word: str) -> bool:
    """Such as 141/141 or F12/F12. A quadrat's 3/3 is not."""
    return _is_homozygous(word) and _kind_of_alleles(word) != _SMALL_NUMBERS


def _is_wording(word: str) -> bool:
    words = {a for a in cells.split_call(word) if len(a) > 2 and a.isalpha() and not _BASES(a)}
    return len(words) > 1


def _kind_of_alleles(word: str) -> int:
    alleles = [allele for allele in cells.parse_call(word) if allele != "0"]
    if not alleles or (size := cells.number(alleles[0])) is None:
        return _OTHERS if alleles else 0
    return _SIZES if size >= SMALLEST_FRAGMENT else _SMALL_NUMBERS


def _is_unsorted(word: str) -> bool:
    call = cells.parse_call(word)
    return len(call) > 1 and cells.allele(cells.split_call(word)[0]) != call[0]


def _unlike_the_rest(
    grid: Grid, names: Sequence[str], found: Mask, described: Mask, n_marked: int
) -> Mask:
    """Such as a quadrat's 3/7 beside microsatellites: it must stand out in two ways."""
    unlike, at = np.zeros_like(found), np.flatnonzero(found)
    suspects = found & ~has_digits(names) if found.any() else found
    if len(at) + n_marked < 2 or not suspects.any():
        return unlike
    part = grid.take(at).take_rows(slice(2_000))
    kinds = part.convert(_kind_of_alleles, np.uint8)
    kind = (
        np.argmax([(kinds == k).sum(axis=0) for k in (_SIZES, _SMALL_NUMBERS, _OTHERS)], axis=0) + 1
    )
    ploidy = part.convert(lambda word: min(len(cells.parse_call(word)), 9), np.uint8).max(axis=0)

    def stands_out(has: Mask | np.bool_) -> Mask:
        return np.asarray(has & (has.sum() <= (len(at) + n_marked + 1) // 4))

    has_sizes = 2 * (kind == _SIZES).sum() >= len(at)
    signs = [
        stands_out(suspects[at]) & (kind != _OTHERS),
        stands_out(kind == _SMALL_NUMBERS) & has_sizes,
        stands_out(kind == _OTHERS) & stands_out(~part.holds(_is_homozygous).any(axis=0)),
        stands_out(part.holds(_is_unsorted).any(axis=0)),
        stands_out(ploidy > np.median(ploidy)),
    ]
    is_label = (np.sum(signs, axis=0) > 1) | (
        described[at] & (n_marked > 0 or not described[at].all())
    )
    unlike[at] = suspects[at] & is_label & (kind != _SIZES)
    return unlike
