"""Sums over diploid SNPs for every pair, straight from their bits.

Where all loci count alike, a product of dosages y follows from (y_i - y_j)², which is found for 64
loci at once by counting bits. What differs between loci depends on one individual alone, but for
the missing calls, and those are few.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from spagen_df.genotypes.bit_kernels import set_bits, transposed
from spagen_df.genotypes.packed import DOSAGES, MISSING, PackedSnps
from spagen_df.runtime.caching import kept_property
from spagen_df.space.pairs.pairs import Pairs
from spagen_df.stats.pairwise import snp_kernels

_ROUNDING = 1e-11  # of the sum over all loci


@dataclass(frozen=True, eq=False)
class SnpSums:
    """A locus gives a pair scale * (y_i - y_j)² + b(y_i) + b(y_j), or e if either lacks the call.

    `by_code` is loci x codes, with b for each dosage and e for a missing call. With u = 1 for a
    missing call, and t as `by_code` but with e/2, the sum over loci is

        scale * Σ (y_i - y_j)²  +  Σ by_code_i + Σ by_code_j  -  Σ (t_i u_j + u_i t_j).

    The middle terms are the `margin`, and the rest is what `band` and `add_to` give.
    """

    snps: PackedSnps
    scale: float
    by_code: np.ndarray

    @classmethod
    def of_products(cls, snps: PackedSnps, frequencies: np.ndarray, scale: float) -> Self:
        """scale * (y_i - 2p)(y_j - 2p), with a missing call at 2p. `frequencies` are per allele."""
        halves = scale / 2 * (DOSAGES - 2 * frequencies[1::2, None]) ** 2
        halves[:, MISSING] = 0
        return cls(snps, -scale / 2, halves)

    @classmethod
    def where_missing(cls, snps: PackedSnps, values: np.ndarray, scale: float = 0.0) -> Self:
        """With b = 0, and e for each locus."""
        return cls(snps, scale, values[:, None] * (np.arange(4) == MISSING))

    @classmethod
    def over_shared_loci(cls, snps: PackedSnps, values: np.ndarray) -> np.ndarray:
        """A square with its diagonal: the sum of each locus's value, if both have the call."""
        lacking = cls.where_missing(snps, -values)
        sums = lacking.matrix()
        np.fill_diagonal(sums, lacking.margin)
        sums += values.sum()
        return np.where(sums > lacking.rounding, sums, 0)

    def plus(self, other: "SnpSums") -> Self:
        return replace(self, scale=self.scale + other.scale, by_code=self.by_code + other.by_code)

    @kept_property
    def margin(self) -> np.ndarray:
        if self._has_b:
            return self.snps.sum_over_loci(self.by_code)
        return snp_kernels.sum_over_missing(*self._missing, self.by_code[:, MISSING].copy())

    @property
    def rounding(self) -> float:
        """How far from 0 a sum of nothing can be, which is a difference of sums here."""
        return 0.0 if self.scale else _ROUNDING * float(np.abs(self.by_code).sum())

    def matrix(self) -> np.ndarray:
        """All values. The diagonal is right if e is 0."""
        upper = self.band(0, self.snps.n_individuals) + self.margin[:, None] + self.margin
        return np.triu(upper) + np.triu(upper, 1).T

    def band(self, first: int, last: int) -> np.ndarray:
        """Rows `first` to `last`, from the diagonal rightwards. Left of it they mean nothing."""
        n, is_complete = self.snps.n_individuals, len(self._missing[1]) == 0
        if self._has_b and not is_complete:
            half = self._sums_where_missing(first, last, first, n)
            band = half + (half if last == n else self._sums_where_missing(first, n, first, last)).T
        else:
            band = np.zeros((last - first, n - first))
        if not self._has_b and not is_complete:
            by_locus, e = self._missing_by_locus, self.by_code[:, MISSING]
            snp_kernels.add_where_both_missing(self._missing, by_locus, -e, first, band)
        if self.scale:
            snp_kernels.add_squared_differences(self._planes, self.scale, first, band)
        return band

    def add_to(self, pairs: Pairs, out: np.ndarray) -> None:
        """To the pair vector of a list of near pairs."""
        listed = pairs.visit_order, pairs.row_starts, pairs.partners
        snp_kernels.add_to_listed_pairs(
            self._planes, self.scale, -self.by_code, self._has_b, listed, out
        )

    @kept_property
    def _has_b(self) -> bool:
        return bool(self.by_code[:, np.arange(4) != MISSING].any())

    @kept_property
    def _planes(self) -> np.ndarray:
        (low, high), words = self.snps.planes.swapaxes(0, 1), self.snps.planes.shape[2]
        planes = np.empty((self.snps.n_individuals, 3, words), np.uint64)
        np.invert(self.snps.missing_plane, out=planes[:, 0])
        np.invert(low ^ high, out=planes[:, 1])
        planes[:, 2] = low
        return planes

    @kept_property
    def _missing(self) -> tuple[np.ndarray, np.ndarray]:
        return set_bits(self.snps.missing_plane)

    @kept_property
    def _missing_by_locus(self) -> tuple[np.ndarray, np.ndarray]:
        return set_bits(transposed(self.snps.missing_plane))

    def _sums_where_missing(self, top: int, bottom: int, left: int, right: int) -> np.ndarray:
        """-Σ u_i t_j, for these rows and columns."""
        (starts, loci), t = (
            self._missing,
            self.by_code * np.where(np.arange(4) == MISSING, -0.5, -1),
        )
        halves = np.ascontiguousarray(
            self.snps.calls.view(np.uint32)[:, left // 16 : -(-right // 16)]
        )
        sums = snp_kernels.sums_where_missing(starts[top : bottom + 1], loci, halves, t)
        return sums[:, left % 16 : left % 16 + right - left]
