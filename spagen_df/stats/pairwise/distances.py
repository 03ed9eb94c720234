"""Genetic distances between individuals.

The Euclidean and the squared distance are sums over loci. Each is kept as a mean over the loci
that a pair has, times a total, so that it stays on one scale when calls are missing or the
jackknife leaves loci out.
"""

import numpy as np

from spagen_df.genotypes.counts import Genotypes
from spagen_df.genotypes.distance_table import DistanceTable
from spagen_df.genotypes.packed import PackedSnps
from spagen_df.runtime.jit import kernel
from spagen_df.stats.pairwise.covariance import covariance
from spagen_df.stats.pairwise.factored import FactoredMatrix
from spagen_df.stats.pairwise.kinship import sum_over_shared_loci, typed_differences
from spagen_df.stats.pairwise.options import StatisticOptions
from spagen_df.stats.pairwise.relatedness import Sums
from spagen_df.stats.pairwise.snps import SnpSums


def shared_alleles(
    group: Genotypes, sample: Genotypes, options: StatisticOptions
) -> tuple[FactoredMatrix, FactoredMatrix]:
    """One less the share of alleles in common, ½ Σ |f_i - f_j|, over the loci typed in both.

    |f_i - f_j| is the sum of the steps between f's possible values that one passes and the other
    does not, which makes it a sum of squares.
    """
    ploidies = np.flatnonzero(np.bincount(group.ploidy.ravel())[1:]) + 1
    levels = np.unique([0, *(k / ploidy for ploidy in ploidies for k in range(1, ploidy + 1))])
    f = group.allele_counts() / np.maximum(group.ploidy, 1)[group.allele_locus]
    steps = [
        (f > low).astype(options.dtype) * float(np.sqrt(width / 2))
        for low, width in zip(levels, np.diff(levels), strict=False)
    ]
    squares = sum((z * z for z in steps), np.zeros(f.shape, options.dtype))
    z = np.vstack(steps or [squares])
    differences = typed_differences(group, z, group.sum_rows_by_locus(squares))
    return differences, sum_over_shared_loci(group, np.ones(group.n_loci), options)


def euclidean(group: Genotypes, sample: Genotypes, options: StatisticOptions) -> Sums:
    """Its square, Σ (y_i - y_j)² over allele counts, scaled up to all alleles as in R's `dist`."""
    if isinstance(group, PackedSnps):
        sums = SnpSums.where_missing(group, np.zeros(group.n_loci), 2.0)
        squares = FactoredMatrix(np.zeros(group.n_individuals), snps=sums)
    else:
        to_highest = sample.highest_ploidy[:, None] / np.maximum(group.ploidy, 1)
        z = (group.allele_counts() * to_highest[group.allele_locus]).astype(options.dtype)
        squares = typed_differences(group, z, group.sum_rows_by_locus(z * z))
    n_alleles = sample.n_seen_alleles.astype(float)
    total = FactoredMatrix.constant(n_alleles.sum(), group.n_individuals)
    return [squares, total], sum_over_shared_loci(group, n_alleles, options)


def squared(
    group: Genotypes | DistanceTable, sample: Genotypes | DistanceTable, options: StatisticOptions
) -> Sums:
    """Smouse and Peakall's d², with GenAlEx's rule for missing calls."""
    c = covariance(group, options)
    n_loci = FactoredMatrix.constant(getattr(group, "n_loci", 1), len(c.diagonal))
    return [c.squared_distances(), n_loci], n_loci


@kernel
def scaled_to_total(
    sums: np.ndarray, weights: np.ndarray, part: np.ndarray, part_weights: np.ndarray, sign: float
) -> np.ndarray:
    """From the sum and the total weight; with `sign` times a part, but on the same scale."""
    out = np.empty(len(weights))
    for k in range(len(out)):
        weight = weights[k] + sign * part_weights[k]
        mean = (sums[0, k] + sign * part[0, k]) / weight
        out[k] = np.nan if weight < 0.5 else mean * sums[1, k] if mean > 1e-12 else 0.0
    return out
