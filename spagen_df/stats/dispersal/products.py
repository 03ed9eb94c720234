"""The genetic data as the likelihood sees them: mean products of standardised frequencies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike

from spagen_df.genotypes.counts import Genotypes
from spagen_df.genotypes.packed import PackedSnps, packed_if_snps
from spagen_df.genotypes.panel import Panel
from spagen_df.runtime.parallel import spread
from spagen_df.stats.pairwise.locus_sums import FLOAT32_FROM
from spagen_df.stats.pairwise.snps import SnpSums

# Rarer alleles are left out: their products are far from normal, and they are young.
_RAREST_ALLELE, _RAREST_SNP, _FEWEST_CARRIERS = 0.01, 0.02, 3
_FLOAT32_FROM_INDIVIDUALS = 600


@dataclass(eq=False)
class Products:
    """Sums over some loci, among some individuals.

    An allele gives z = (f - p) √(ploidy / p), and a locus has as much *weight* as it has
    independent alleles: the sum of 1 - p.

    Attributes
    ----------
    sums : individuals x individuals, Σ z_i z_j over the loci typed in both
    weights : the same shape, the weight of those loci; or one number, if no call is missing
    own_variances : for each individual, Σ weight x the locus's mean ploidy / its own
    ploidy_sum : Σ weight x the locus's mean ploidy
    total_weight : of all the loci
    n_loci : those that have any weight
    """

    sums: np.ndarray
    weights: np.ndarray
    own_variances: np.ndarray
    ploidy_sum: float
    total_weight: float
    n_loci: int

    @classmethod
    def of(cls, genotypes: Genotypes, dtype: DTypeLike) -> "Products":
        p, locus = genotypes.frequencies, genotypes.allele_locus
        rarest = np.where(genotypes.n_seen_alleles[locus] == 2, _RAREST_SNP, _RAREST_ALLELE)
        used = np.minimum(p, 1 - p) >= rarest - 1e-12
        used &= np.minimum(genotypes.carriers, genotypes.carriers_of_others) >= _FEWEST_CARRIERS
        used &= genotypes.variances > 0
        ploidy = genotypes.n_gene_copies / np.maximum(genotypes.n_typed, 1)
        scales = np.divide(ploidy[locus], p, out=np.zeros(len(p)), where=used)
        z = genotypes.centred(scales, dtype=dtype)
        weight = genotypes.sum_by_locus(used * (1 - p))

        incomplete = (genotypes.n_typed < genotypes.n_individuals) & (weight > 0)
        weights = np.asarray(weight[~incomplete].sum(), dtype=dtype)
        if incomplete.any() and isinstance(genotypes, PackedSnps):
            weights = SnpSums.over_shared_loci(genotypes, weight).astype(dtype)
        elif incomplete.any():
            typed = (genotypes.ploidy[incomplete] > 0) * np.sqrt(
                weight[incomplete, None], dtype=dtype
            )
            weights = weights + typed.T @ typed
        if isinstance(genotypes, PackedSnps):  # all diploid
            own = np.full(genotypes.n_individuals, weights.diagonal() if weights.ndim else weights)
        else:
            inverse_ploidy = np.append(0, 1 / np.arange(1, 256)).astype(dtype)[genotypes.ploidy]
            own = (weight * ploidy).astype(dtype) @ inverse_ploidy
        return cls(z.T @ z, weights, own, weight @ ploidy, weight.sum(), int(np.sum(weight > 0)))

    def add(self, other: "Products") -> None:
        self.sums += other.sums
        self.weights = self.weights + other.weights
        self.own_variances += other.own_variances
        self.ploidy_sum += other.ploidy_sum
        self.total_weight += other.total_weight
        self.n_loci += other.n_loci

    def take(self, which: np.ndarray) -> "Products":
        """Those of some of the individuals."""
        square = np.ix_(which, which)
        weights = self.weights[square] if self.weights.ndim else self.weights
        return replace(
            self, sums=self.sums[square], weights=weights, own_variances=self.own_variances[which]
        )

    def per_weight(self, matrix: np.ndarray) -> np.ndarray:
        """Each entry over its pair's weight; 0 for a pair that shares no typed locus."""
        return np.divide(matrix, self.weights, out=np.zeros_like(matrix), where=self.weights > 0)

    def relative_variances(self) -> np.ndarray:
        """Each individual's own variance: 1, but 2 for a haploid male among diploids, say."""
        weights = self.weights.diagonal() if self.weights.ndim else self.weights
        ones = np.ones(len(self.own_variances))
        return np.divide(self.own_variances, weights, out=ones, where=weights > 0)


def sum_products(
    panel: Panel, row_sets: Sequence[np.ndarray], n_jobs: int | None
) -> list[Products]:
    """The products of each set of rows, over all loci. Each set has its own allele frequencies."""
    largest, n_pairs = max(map(len, row_sets)), sum(len(rows) ** 2 / 2 for rows in row_sets)
    large = (
        largest >= _FLOAT32_FROM_INDIVIDUALS
        or n_pairs * panel.n_stored_alleles.sum() >= FLOAT32_FROM
    )
    dtype = np.float32 if large else np.float64  # the likelihood's products follow it too
    chunks = spread(
        _of_chunk,
        ((chunk,) for chunk in panel.chunks()),
        shared=(row_sets, dtype),
        total=len(panel.edges()) - 1,
        n_jobs=n_jobs,
        label="Loci",
        result_bytes=int(32 * n_pairs),
    )
    totals = next(chunks)
    for chunk in chunks:
        for total, products in zip(totals, chunk, strict=True):
            total.add(products)
    return totals


def _of_chunk(row_sets: Sequence[np.ndarray], dtype: DTypeLike, chunk: Genotypes) -> list[Products]:
    chunk = packed_if_snps(chunk)
    return [Products.of(chunk.take_individuals(rows), dtype) for rows in row_sets]
