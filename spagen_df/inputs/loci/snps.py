"""The usual ways to write a SNP, or a band, as one number."""

from collections import Counter
from dataclasses import replace

import numpy as np

from spagen_df.errors import InputError, warn
from spagen_df.inputs import cells
from spagen_df.inputs.loci.coding import Coding
from spagen_df.inputs.loci.counts import HIGHEST_DOSAGE, NO_DOSAGE
from spagen_df.inputs.loci.spelling import Census

MISSING_NUMBERS = (9, 99, 255, 999)
BANDS, DOSAGES = {0: 0, 1: 1}, {0: 0, 1: 1, 2: 2}
_FROM_ONE, _FROM_MINUS_ONE = {1: 0, 2: 1, 3: 2, 0: NO_DOSAGE}, {-1: 0, 0: 1, 1: 2}
_TWO_BITS = {0: 0, 1: 1, 10: 1, 11: 2}
_LOCI_TO_TELL_SNPS = 10  # fewer may have three alleles each by chance
_TWOS_TO_TELL = 8  # expected homozygotes, for each that is seen


def snp_coding(census: Census, loci: Coding, is_text: bool) -> Coding | None:
    """`loci` as dosages, bands or pairs of digits, if that is what their numbers are.

    `is_text` says that a frame held the numbers as text, as it does the alleles of haploids.
    """
    numbers, grid, hints = _Numbers(census), census.grid, census.grid.hints
    told = hints.markers == "dosage"
    if hints.markers == "dominant":
        return counted(loci, BANDS, "bands")
    if hints.ploidy not in (None, 2):
        dosages = {k: k for k in range(hints.ploidy + 1)}
        is_dosage = told or (hints.of_single_columns is None and numbers.fit(dosages))
        return replace(counted(loci, dosages), ploidy=hints.ploidy) if is_dosage else None
    if numbers.are_pairs_of_digits() and not told:
        return replace(loci, kind="packed", digits=np.ones(grid.width, dtype=np.int64))
    if numbers.fit(_TWO_BITS) and numbers.has(11):
        return counted(loci, _TWO_BITS)
    if hints.markers == "codominant" or (is_text and not told and not numbers.has(0)):
        return None
    told |= hints.ploidy == 2
    if numbers.fit(BANDS) and not numbers.has_homozygotes():
        return _without_twos(census, loci, numbers, told)
    if numbers.fit(_FROM_ONE) and numbers.has(3) and numbers.share(0) < 0.05:
        if not told and grid.width < _LOCI_TO_TELL_SNPS:
            return None
        if not told:
            warn(
                f"{grid.name}: 1, 2 and 3 were read as diploid dosages, with 2 as the "
                f"heterozygote. Confirm it with {grid.option(_DOSAGE)}, or use "
                f"{grid.option(_HAPLOID)}."
            )
        return counted(loci, _FROM_ONE)
    if not (hints.markers == "dosage" or numbers.fit(DOSAGES)):
        _refuse_if_polyploid(census, numbers)
        return None
    if not told and not numbers.has(0):
        warn(
            f"{grid.name}: 1 and 2 were read as dosages. Confirm it with {grid.option(_DOSAGE)}; "
            f"if they are alleles, use {grid.option(_HAPLOID)}."
        )
    advice = f"For the dosages of polyploids, use {grid.option('ploidy=')}."
    return replace(counted(loci, DOSAGES), advice=advice)


_DOSAGE, _DOMINANT, _HAPLOID = (f"markers={kind!r}" for kind in ("dosage", "dominant", "haploid"))


def counted(loci: Coding, counts: dict[int, int], kind: str = "dosage") -> Coding:
    """With the usual codes for missing."""
    counts = counts | {code: NO_DOSAGE for code in MISSING_NUMBERS if code not in counts}
    return replace(loci, kind="bands" if kind == "bands" else "dosage", counts=counts)


def lacks_homozygotes(census: Census) -> bool:
    """Whether there is no dosage of 2, though so many ones in diploids would give several."""
    return not (census.values == 2).any() and _expected_twos(census.values) >= _TWOS_TO_TELL


def _expected_twos(values: np.ndarray) -> float:
    n_typed = np.maximum(((values >= 0) & (values <= 2)).sum(axis=0), 1)
    return float(np.sum((values == 1).sum(axis=0) ** 2 / (4 * n_typed)))


def _without_twos(census: Census, loci: Coding, numbers: "_Numbers", told: bool) -> Coding:
    """0 and 1 are bands, unless -1 is the other homozygote."""
    grid = census.grid
    minus_ones = grid.holds(lambda word: cells.whole_number(word) == -1).sum(axis=0)
    counts = np.array([minus_ones, *((census.values == k).sum(axis=0) for k in (0, 1))])
    if numbers.total >= 40 and _is_minus_one_a_genotype(counts):
        if not told:
            warn(
                f"{grid.name}: -1, 0 and 1 were read as diploid dosages. Confirm it with "
                f"{grid.option(_DOSAGE)}; if -1 is a missing band, use {grid.option(_DOMINANT)}."
            )
        return counted(loci, _FROM_MINUS_ONE)
    if told:
        return counted(loci, DOSAGES)
    advice = f"If the numbers count copies, use {grid.option(_DOSAGE)}."
    return replace(counted(loci, BANDS, "bands"), advice=advice)


def _is_minus_one_a_genotype(counts: np.ndarray) -> bool:
    """Whether each locus's -1, 0 and 1 fit Hardy and Weinberg far better than bands with gaps."""
    low, middle, high = counts
    n, rate = np.maximum(counts.sum(axis=0), 1), low.sum() / counts.sum()
    p, band = (middle + 2 * high) / (2 * n), high / np.maximum(middle + high, 1)
    as_genotypes = np.array([(1 - p) ** 2, 2 * p * (1 - p), p**2])
    as_bands = np.array([np.full(len(n), rate), (1 - rate) * (1 - band), (1 - rate) * band])
    gain = np.sum(counts * np.log((as_genotypes + 1e-9) / (as_bands + 1e-9)))
    return bool(rate > 0.3 or (rate > 0.02 and gain > (0 if rate > 0.12 else 10)))


def _refuse_if_polyploid(census: Census, numbers: "_Numbers") -> None:
    """Haploid SNPs have two alleles a locus besides a missing 0, and dosages have more."""
    highest = max((k for k in range(3, HIGHEST_DOSAGE + 1) if numbers.has(k)), default=0)
    if not highest or not numbers.fit(range(highest + 1)) or numbers.share(0) < 0.05:
        return
    n_values = sum((census.values == k).any(axis=0) for k in range(1, highest + 1))
    has_order = ((census.values == 1).any(axis=0) & (census.values == 2).any(axis=0)).mean() > 0.5
    if numbers.total >= 40 and (np.mean(n_values > 2) > 0.25 or has_order):
        grid = census.grid
        polyploid = grid.option(f"{_DOSAGE}, ploidy={highest}")
        raise InputError(
            f"{grid.name}: the numbers 0 to {highest} could be the dosages of polyploids, or "
            f"haploid alleles with 0 for missing. Choose with {polyploid} or "
            f"{grid.option(_HAPLOID)}. If {highest} is a missing diploid dosage, give "
            f"{grid.option(f'missing={highest}')}."
        )


class _Numbers:
    """How often each whole number occurs. No question about them hangs on one cell."""

    def __init__(self, census: Census) -> None:
        self._values = census.values
        counts = np.bincount(census.values[census.values >= 0])
        self._counts = Counter({int(k): int(counts[k]) for k in np.flatnonzero(counts)})
        self.total = self._counts.total()

    def share(self, value: int) -> float:
        return self._counts[value] / max(self.total, 1)

    def has(self, value: int) -> bool:
        return self._counts[value] > 0 and not cells.is_rare(self._counts[value], self.total)

    def fit(self, values: "dict[int, int] | range") -> bool:
        """Whether nearly all are among these, or are codes for missing."""
        n_among = sum(self._counts[value] for value in values)
        n_missing = sum(self._counts[code] for code in MISSING_NUMBERS if code not in values)
        n_others = self.total - n_among - n_missing
        return n_among >= n_missing and n_others <= max(0.02 * self.total, self.total >= 40)

    def has_homozygotes(self) -> bool:
        """Whether 2 is a dosage. One among many ones is a slip, since chance would give more."""
        n_twos = self._counts[2]
        return self.has(2) or (n_twos > 0 and _expected_twos(self._values) < _TWOS_TO_TELL * n_twos)

    def are_pairs_of_digits(self) -> bool:
        """11, 12 and 22, or the like for bases from 1 to 4; 11, 12, 13 are counts of repeats."""
        pairs = {10 * a + b: (a, b) for a in range(1, 5) for b in range(1, 5)}
        if not self.fit(dict.fromkeys([0, *pairs], 0)) or not any(map(self.has, (22, 33, 44))):
            return False
        n_rows = len(self._values)
        found = {value: (self._values == value).sum(axis=0) > (n_rows >= 20) for value in pairs}
        n_alleles = sum(
            np.any([found[value] for value, pair in pairs.items() if digit in pair], axis=0)
            for digit in range(1, 5)
        )
        return bool(np.mean(n_alleles <= 2) >= 0.8)
