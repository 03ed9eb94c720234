"""Genotypes as allele counts.

Throughout the package, f is an individual's count of an allele over its ploidy, and p the mean of
f among the individuals that are typed at the locus.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from spagen_df.genotypes.kernels import allele_totals, fill_centred
from spagen_df.runtime.caching import kept_property

# The allele of a gene copy that the data do not name, so that its call keeps its ploidy.
PLACEHOLDER = "_unlisted_"
DOSAGE_ALLELES = np.array(["0", "1"], dtype=object)


class AlleleTotals(NamedTuple):
    """Sums over individuals, per allele. An allele that is not stored has its complement's."""

    copies: np.ndarray
    carriers: np.ndarray
    carriers_of_others: np.ndarray
    sum_f: np.ndarray
    sum_f_squared: np.ndarray


@dataclass(frozen=True, eq=False)
class Genotypes:
    """Allele counts of some loci, with individuals along the last axis.

    `counts` has a row for each *stored allele*: all of them, except that a locus of exactly two
    stores only its second. The first follows from the ploidy, which halves the work on SNPs. Arrays
    called "per allele" always cover all alleles, in the order of `alleles`.
    """

    loci: np.ndarray  # names, dtype object
    n_alleles: np.ndarray  # per locus; an allele may be absent from these individuals
    alleles: np.ndarray  # names, dtype object, locus after locus
    counts: np.ndarray  # uint8, stored alleles x individuals; 0 where the call is missing
    ploidy: np.ndarray  # uint8, loci x individuals; 0 where the call is missing

    @classmethod
    def from_dosage(cls, loci: Sequence[str] | np.ndarray, dosage: np.ndarray) -> Self:
        """From diploid SNPs, loci x individuals, of one byte each; all but 0, 1, 2 is missing."""
        dosage = np.ascontiguousarray(dosage).view(np.uint8)
        typed = (dosage <= 2).view(np.uint8)
        return cls(
            np.asarray(loci, dtype=object),
            np.full(len(loci), 2),
            np.tile(DOSAGE_ALLELES, len(loci)),
            dosage * typed,
            typed + typed,
        )

    @classmethod
    def from_allele_codes(
        cls, loci: Sequence[str] | np.ndarray, names: Sequence[str], codes: np.ndarray
    ) -> Self:
        """From positions in `names`, gene copies x loci x individuals; -1 is no gene copy."""
        _, n_loci, n = codes.shape
        width = max(len(names), 1)
        present = codes >= 0
        keys = (codes + (np.arange(n_loci) * width)[:, None])[present]
        if n_loci * width <= 8 * codes.size:
            seen = np.bincount(keys, minlength=n_loci * width) > 0
            used, allele = np.flatnonzero(seen), (np.cumsum(seen) - 1)[keys]
        else:
            used, allele = np.unique(keys, return_inverse=True)
        counts = np.zeros((len(used), n), dtype=np.uint8)
        individual = np.broadcast_to(np.arange(n), codes.shape)[present]
        np.add.at(counts.reshape(-1), allele * n + individual, np.uint8(1))
        everything = cls(
            np.asarray(loci, dtype=object),
            np.bincount(used // width, minlength=n_loci),
            np.asarray(names, dtype=object)[used % width],
            counts,
            present.sum(axis=0, dtype=np.uint8),
        )
        return replace(everything, counts=counts[~everything.implied])

    @classmethod
    def concatenate(cls, parts: Sequence["Genotypes"]) -> "Genotypes":
        """The loci of all parts, for the same individuals."""
        if len(parts) == 1:
            return parts[0]
        fields = ("loci", "n_alleles", "alleles", "counts", "ploidy")
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in fields))

    @property
    def n_individuals(self) -> int:
        return self.ploidy.shape[1]

    @property
    def n_loci(self) -> int:
        return len(self.loci)

    @kept_property
    def n_stored_alleles(self) -> np.ndarray:
        """Rows of `counts`, per locus."""
        return np.where(self.n_alleles == 2, 1, self.n_alleles)

    @kept_property
    def stored_locus(self) -> np.ndarray:
        """The locus of each row of `counts`."""
        return np.repeat(np.arange(self.n_loci), self.n_stored_alleles)

    @kept_property
    def allele_locus(self) -> np.ndarray:
        return np.repeat(np.arange(self.n_loci), self.n_alleles)

    @kept_property
    def implied(self) -> np.ndarray:
        """Per allele: whether it is the unstored first of two."""
        first = np.diff(self.allele_locus, prepend=-1) > 0
        return first & (self.n_alleles[self.allele_locus] == 2)

    @kept_property
    def stored_row(self) -> np.ndarray:
        """Per allele: its row of `counts`, or that of its complement."""
        return np.cumsum(~self.implied) - 1 + self.implied

    @kept_property
    def n_typed(self) -> np.ndarray:
        """Typed individuals, per locus."""
        return (self.ploidy > 0).view(np.uint8).sum(axis=1, dtype=np.uint32).astype(np.int64)

    @kept_property
    def n_gene_copies(self) -> np.ndarray:
        """Typed gene copies, per locus."""
        return self.ploidy.sum(axis=1, dtype=np.uint32).astype(np.int64)

    @kept_property
    def highest_ploidy(self) -> np.ndarray:
        """Per locus."""
        return self.ploidy.max(axis=1, initial=0)

    @kept_property
    def diploid_snps(self) -> np.ndarray:
        """Per locus: whether it has two alleles, and only calls of two gene copies."""
        is_diploid = (self.highest_ploidy <= 2) & (self.n_gene_copies == 2 * self.n_typed)
        return (self.n_alleles == 2) & is_diploid

    def typed_loci(self) -> np.ndarray:
        """Per individual."""
        return (self.ploidy > 0).view(np.uint8).sum(axis=0, dtype=np.uint32)

    @kept_property
    def _totals(self) -> AlleleTotals:
        totals = allele_totals(self.counts, self.ploidy, self.stored_locus)
        return AlleleTotals(*totals[:, self.stored_row])

    @kept_property
    def copies(self) -> np.ndarray:
        """Copies, per allele."""
        stored = self._totals.copies
        return np.where(self.implied, self.n_gene_copies[self.allele_locus] - stored, stored)

    @kept_property
    def carriers(self) -> np.ndarray:
        """Individuals with at least one copy, per allele."""
        return np.where(self.implied, self._totals.carriers_of_others, self._totals.carriers)

    @kept_property
    def carriers_of_others(self) -> np.ndarray:
        """Individuals with at least one copy of another allele, per allele."""
        return np.where(self.implied, self._totals.carriers, self._totals.carriers_of_others)

    @kept_property
    def variances(self) -> np.ndarray:
        """Per allele: the variance of f over typed individuals, dividing by their number."""
        typed = np.maximum(self.n_typed[self.allele_locus], 1)
        variance = self._totals.sum_f_squared / typed - (self._totals.sum_f / typed) ** 2
        return np.where(variance > 1e-13, variance, 0.0)

    @kept_property
    def frequencies(self) -> np.ndarray:
        """Per allele: the mean of f over typed individuals, or 0 if there are none."""
        typed, stored = self.n_typed[self.allele_locus], self._totals.sum_f
        return np.where(self.implied, typed - stored, stored) / np.maximum(typed, 1)

    @kept_property
    def n_seen_alleles(self) -> np.ndarray:
        """Alleles that these individuals carry, per locus."""
        return self.sum_by_locus(self.copies > 0).astype(np.int64)

    def sum_by_locus(self, per_allele: np.ndarray) -> np.ndarray:
        return np.bincount(self.allele_locus, per_allele, self.n_loci)

    def sum_stored_by_locus(self, values: np.ndarray) -> np.ndarray:
        """Add up the rows of each locus, in an array shaped as `counts`."""
        if np.all(self.n_stored_alleles == 1):
            return values
        if self.n_loci == 1:  # as in a huge sample; far quicker than `reduceat`
            return values.sum(axis=0, keepdims=True)
        sums = np.zeros((self.n_loci, values.shape[1]), dtype=values.dtype)
        filled = self.n_stored_alleles > 0
        sums[filled] = np.add.reduceat(
            values, (np.cumsum(self.n_stored_alleles) - self.n_stored_alleles)[filled]
        )
        return sums

    def sum_rows_by_locus(self, values: np.ndarray) -> np.ndarray:
        """Add up the rows of each locus, in an array with a row for every allele."""
        if np.all(self.n_alleles == 2):  # far quicker than `reduceat`
            return values[::2] + values[1::2]
        sums = np.zeros((self.n_loci, values.shape[1]), dtype=values.dtype)
        filled = self.n_alleles > 0
        if filled.any():
            sums[filled] = np.add.reduceat(
                values, (np.cumsum(self.n_alleles) - self.n_alleles)[filled]
            )
        return sums

    def only_calls(self, kept: np.ndarray) -> "Genotypes":
        """With the calls outside this mask, loci x individuals, as missing."""
        if np.all(kept | (self.ploidy == 0)):
            return self
        return replace(
            self.unpacked(), counts=self.counts * kept[self.stored_locus], ploidy=self.ploidy * kept
        )

    def observed_heterozygosity(self) -> np.ndarray:
        """Per locus: the chance that two gene copies of one individual differ; NaN if haploid."""
        with np.errstate(invalid="ignore"):
            return self.heterozygosity_of_calls().sum(axis=1) / (self.ploidy > 1).sum(axis=1)

    def heterozygosity_of_calls(self) -> np.ndarray:
        """Loci x individuals: that chance for each call; 0 for a haploid or a missing one."""
        counts, ploidy = self.counts.astype(np.float32), self.ploidy.astype(np.float32)
        unlike = self.sum_stored_by_locus(counts * (ploidy[self.stored_locus] - counts))
        unlike[self.n_alleles == 2] *= 2
        return unlike / np.maximum(ploidy * (ploidy - 1), 1).astype(float)

    def expected_heterozygosity(self) -> np.ndarray:
        """Per locus: Nei's (1978) unbiased gene diversity; NaN with under two gene copies."""
        copies = np.where(self.n_gene_copies > 1, self.n_gene_copies, np.nan)
        return (1 - self.sum_by_locus(self.frequencies**2)) * copies / (copies - 1)

    def inbreeding_coefficient(self) -> np.ndarray:
        """Per locus: 1 - observed / expected heterozygosity; NaN without variation."""
        expected = self.expected_heterozygosity()
        return 1 - self.observed_heterozygosity() / np.where(expected > 0, expected, np.nan)

    def missing_share(self) -> np.ndarray:
        """Per locus: the share of individuals without a call."""
        return (self.n_individuals - self.n_typed) / max(self.n_individuals, 1)

    def minor_allele_frequency(self) -> np.ndarray:
        """Per locus: the share of gene copies that are not of its commonest allele."""
        commonest = np.zeros(self.n_loci)
        np.maximum.at(commonest, self.allele_locus, self.copies)
        return (self.n_gene_copies - commonest) / np.maximum(self.n_gene_copies, 1)

    def passes(self, min_maf: float = 0.0, max_missing: float = 1.0) -> np.ndarray:
        """Per locus: whether it meets both limits."""
        return (self.minor_allele_frequency() >= min_maf) & (self.missing_share() <= max_missing)

    def centred(
        self,
        weights: ArrayLike = 1.0,
        frequencies: np.ndarray | None = None,
        dtype: DTypeLike = np.float64,
    ) -> np.ndarray:
        """Z, shaped as `counts`, with Z[:, i] @ Z[:, j] = Σ_a weight_a (f_ia - p_a)(f_ja - p_a).

        The sum runs over all alleles. A missing call stands at p.
        """
        p = self.frequencies if frequencies is None else frequencies
        per_allele = np.broadcast_to(np.asarray(weights, dtype=float), p.shape)
        scale = np.sqrt(np.bincount(self.stored_row, per_allele, len(self.counts)))
        if frequencies is None:  # so that rounding does not pass for variation
            scale *= self.variances[~self.implied] > 0
        out = np.empty(self.counts.shape, dtype)
        fill_centred(self.counts, self.ploidy, self.stored_locus, p[~self.implied], scale, out)
        return out

    def allele_counts(self) -> np.ndarray:
        """Counts with a row for every allele."""
        full = self.counts[self.stored_row]
        full[self.implied] = self.ploidy[self.allele_locus[self.implied]] - full[self.implied]
        return full

    def each_allele_against_the_rest(self) -> "Genotypes":
        """A locus of two alleles for every allele, under the name of the locus it came from."""
        pairs = np.stack([np.full(len(self.alleles), "", dtype=object), self.alleles], axis=1)
        return Genotypes(
            self.loci[self.allele_locus],
            np.full(len(self.alleles), 2),
            pairs.ravel(),
            self.allele_counts(),
            self.ploidy[self.allele_locus],
        )

    def unpacked(self) -> "Genotypes":
        """With a byte for each count, as all but `PackedSnps` have."""
        return self

    def _are_all(self, rows: np.ndarray) -> bool:
        return len(rows) == self.n_individuals and np.array_equal(rows, np.arange(len(rows)))

    def take_individuals(self, rows: np.ndarray) -> "Genotypes":
        if self._are_all(rows):
            return self
        return replace(
            self, counts=self.counts.take(rows, axis=1), ploidy=self.ploidy.take(rows, axis=1)
        )

    def take_loci(self, which: np.ndarray | slice) -> "Genotypes":
        """The loci at a slice (without copying), at positions, or under a mask."""
        index = np.arange(self.n_loci)[which]
        if len(index) == self.n_loci and np.all(np.diff(index) > 0):
            return self
        return Genotypes(
            self.loci[which],
            self.n_alleles[which],
            self.alleles[_members(self.n_alleles, index)],
            self.counts[_members(self.n_stored_alleles, index)],
            self.ploidy[which],
        )


def _members(sizes: np.ndarray, runs: np.ndarray) -> np.ndarray | slice:
    """Positions of the chosen runs in an array that is cut into runs of `sizes`."""
    if len(runs) == 0:
        return slice(0, 0)
    ends = np.cumsum(sizes)
    if np.all(np.diff(runs) == 1):
        return slice(ends[runs[0]] - sizes[runs[0]], ends[runs[-1]])
    chosen = sizes[runs]
    return np.repeat(ends[runs] - np.cumsum(chosen), chosen) + np.arange(chosen.sum())
