"""Further kinds of loci in one table, which are taken only if their cells show what they are.

A wrong locus spoils every result, while one that is left out is named in a warning. So numbers that
could as well be metadata, such as single haploid alleles, make no panel.
"""

from collections.abc import Sequence

import numpy as np

from spagen_df.inputs import cells
from spagen_df.inputs.grid import Grid, Mask
from spagen_df.inputs.loci.packed import written_lengths
from spagen_df.inputs.loci.snps import MISSING_NUMBERS
from spagen_df.inputs.loci.spelling import SMALLEST_FRAGMENT, WHOLE_NUMBERS, Census, Spelling
from spagen_df.inputs.names import between, has_digits, joined_to

# Neighbouring columns with numbered names. Records of capture, year by year, look like bands.
_FEWEST_DOSAGES, _FEWEST_BANDS = 5, 10
_LEAST_HOMOZYGOUS, _LEAST_SHARED = 0.04, 0.3


def find_panels(
    census: Census, names: Sequence[str], free: Mask, main: Mask, forced: bool
) -> list[Mask]:
    """Among the `free` columns: packed calls, bases and dosages, unless `main` is of that kind.

    With `forced` all are loci, and only their kind is in question.
    """
    if not free.any():
        return []
    packed, bases, counts = (free & kind for kind in _kinds(census))
    if main.any() and np.median(census.values[:, main].max(axis=0)) < SMALLEST_FRAGMENT:
        counts &= 2 * (bases & main).sum() > main.sum()  # small alleles pass for dosages
    panels = []
    for kind, shows_itself in ((packed, _hold_packed_calls), (bases, _hold_pairs_of_bases)):
        if kind.any() and 2 * (kind & main).sum() <= main.sum():
            sure = np.zeros_like(kind)
            sure[kind] = shows_itself(census.grid.take(np.flatnonzero(kind)))
            if forced:
                sure |= kind & (bases | (written_lengths(census.grid).max(axis=0) > 4))
            panels.append(joined_to(sure, kind & (forced | between(sure) | has_digits(names))))
    if counts.any():
        has_zeros = (census.values[:, counts] == 0).any()
        panels.append(counts & has_zeros if forced else _panel_of_counts(census, names, counts))
    return [panel for panel in panels if panel.any()]


def _kinds(census: Census) -> tuple[Mask, Mask, Mask]:
    """The columns that are spelt as packed calls, as pairs of bases, and as dosages or bands."""
    s, longest = Spelling, written_lengths(census.grid).max(axis=0)
    return (
        (census.share(*WHOLE_NUMBERS) > 0.75) & (longest >= 4) & (longest <= 6),
        (census.share(s.ZERO, s.BASES) > 0.75) & (census.share(s.BASES) > 0),
        (census.share_among(0, 1, 2, *MISSING_NUMBERS) > 0.9) & (census.share_among(0, 1, 2) > 0),
    )


def hold_whole_calls(census: Census) -> Mask:
    """The columns whose cells show them to be packed calls or pairs of bases."""
    found = np.zeros(census.grid.width, dtype=bool)
    tests = (_hold_packed_calls, _hold_pairs_of_bases)
    for kind, shows_itself in zip(_kinds(census), tests, strict=False):
        if kind.any():
            found[kind] = shows_itself(census.grid.take(np.flatnonzero(kind)))
    return found


def _hold_packed_calls(grid: Grid) -> Mask:
    """The halves of 141145 are alleles if each occurs as the other half too, and in homozygotes."""
    values = grid.convert(lambda word: min(max(cells.whole_number(word) or 0, 0), 10**6), np.int64)
    found = []
    for column in values.T:
        typed = column[column > 0]
        has_three_digits = 2 * np.sum(typed > 9_999) > len(typed)
        first, second = np.divmod(typed, 1_000 if has_three_digits else 100)
        homozygous = first[first == second]
        found.append(
            len(homozygous) > _LEAST_HOMOZYGOUS * len(typed)
            and (has_three_digits or len(set(homozygous)) > 1)  # or it may be the year 2020
            and share_alleles(first, second)
        )
    return np.array(found, dtype=bool)


def share_alleles(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two lists of alleles could be the gene copies of one locus."""
    if not len(first) or not len(second):
        return False
    return bool(min(np.isin(first, second).mean(), np.isin(second, first).mean()) > _LEAST_SHARED)


def _hold_pairs_of_bases(grid: Grid) -> Mask:
    """CA and GA may be states, but then there is no AA."""
    return np.asarray(grid.holds(lambda word: word in ("AA", "CC", "GG", "TT", "BB")).any(axis=0))


def _panel_of_counts(census: Census, names: Sequence[str], counts: Mask) -> Mask:
    counts = counts & has_digits(names)
    has_twos, block = (census.values == 2).any(axis=0), np.cumsum(~counts)
    has_zeros = (census.values == 0).any(axis=0)
    n_dosages, n_counts = (
        np.bincount(block, counts & has_zeros & own)[block] for own in (has_twos, True)
    )
    return np.asarray(counts & ((n_dosages >= _FEWEST_DOSAGES) | (n_counts >= _FEWEST_BANDS)))


def come_in_pairs(grid: Grid) -> bool:
    """Whether the first two columns are one locus, and so on: homozygotes make them agree."""
    if grid.width % 2 or grid.width < 6 or grid.height < 10:
        return False
    typed = grid.holds(lambda word: not cells.is_missing(word) and word.strip("0"))
    both = typed[:, 1:] & typed[:, :-1]
    same = (grid.codes[:, 1:] == grid.codes[:, :-1]) & both
    agreement = same.sum(axis=0) / np.maximum(both.sum(axis=0), 1)
    across = np.pad(agreement[1::2], 1, "edge")
    gain = agreement[::2] - (across[1:] + across[:-1]) / 2
    return bool(gain.mean() > 0.1 and np.mean(gain > 0) >= 0.75)
