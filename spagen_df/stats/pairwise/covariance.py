"""Smouse & Peakall's squared genetic distances d², as covariances: C is -½d², doubly centred."""

from dataclasses import dataclass

import numpy as np

from spagen_df.genotypes.counts import Genotypes
from spagen_df.genotypes.distance_table import DistanceTable
from spagen_df.genotypes.packed import DOSAGES, MISSING, PackedSnps
from spagen_df.stats.pairwise.factored import FactoredMatrix
from spagen_df.stats.pairwise.options import StatisticOptions
from spagen_df.stats.pairwise.snps import SnpSums


@dataclass(frozen=True, eq=False)
class Covariance:
    """C: its entries between two individuals, and its diagonal."""

    off_diagonal: FactoredMatrix
    diagonal: np.ndarray

    def squared_distances(self) -> FactoredMatrix:
        matrix = self.off_diagonal
        if (snps := matrix.snps) is not None:
            doubled = SnpSums(snps.snps, -2 * snps.scale, -2 * snps.by_code)
            return FactoredMatrix(self.diagonal - 2 * matrix.margin, snps=doubled)
        return FactoredMatrix(
            self.diagonal - 2 * matrix.margin, matrix.products, matrix.table, -2 * matrix.scale
        )


def covariance(data: Genotypes | DistanceTable, options: StatisticOptions) -> Covariance:
    """The part of C that these loci give. C is a sum over loci, under every missing-data rule."""
    if isinstance(data, DistanceTable):
        table = data.centred()
        return Covariance(
            FactoredMatrix(np.zeros(len(table)), table=table), table.diagonal().copy()
        )

    if isinstance(data, PackedSnps) and options.counts_loci_alike:
        return _of_snps(data, options.missing)

    n = data.n_individuals
    z = genetic_coordinates(data, options)
    diagonal = np.einsum("ci,ci->i", z, z).astype(float)
    incomplete_loci = np.flatnonzero((data.n_typed < n) & (data.n_typed > 1))
    if options.missing == "mean" or len(incomplete_loci) == 0:
        return Covariance(FactoredMatrix.of_products(z), diagonal)

    # GenAlEx gives a pair that lacks a locus the mean d² of the typed pairs, μ. With q = |z|² at
    # the locus and u = 1 for a missing call (where z = 0), that makes
    #     -½d²_ij = z_i·z_j + v_i u_j + u_i v_j + (terms in i or j alone),  v = ½q + ¼μu.
    # Centring removes the last terms. q, u and v are incomplete loci x individuals.
    q = squared_norms(data, z, options)[incomplete_loci]
    u = (data.ploidy[incomplete_loci] == 0).astype(z.dtype)
    mu = (2 * q.sum(axis=1) / (data.n_typed[incomplete_loci] - 1)).astype(z.dtype)
    v = (q + u * (mu / 2)[:, None]) / 2
    # An individual's d² from itself stays 0. So the diagonal is q + μu, which is ½μu more than
    # the products give there.
    filled_in = (mu @ u).astype(float)
    # z is centred already. The rest is centred by taking off each row's and each column's mean,
    # and adding the grand mean, which comes to a margin for each individual.
    row_means = (u.sum(axis=1) @ v + v.sum(axis=1) @ u + filled_in / 2) / n
    margin = row_means.mean() / 2 - row_means
    return Covariance(FactoredMatrix(margin, ((z, z), (v, u))), diagonal + filled_in + 2 * margin)


def _of_snps(snps: PackedSnps, missing: str) -> Covariance:
    """At a SNP, d² is (y_i - y_j)²."""
    n = snps.n_individuals
    if missing == "mean":
        products = SnpSums.of_products(snps, snps.frequencies, 1.0)
        return Covariance(FactoredMatrix(np.zeros(n), snps=products), 2 * products.margin)
    typed = snps.n_by_code.T * (np.arange(4) != MISSING)
    to_others = np.einsum("lc,cd->ld", typed, np.subtract.outer(DOSAGES, DOSAGES) ** 2)
    mu = (typed * to_others).sum(axis=1) / np.maximum(snps.n_typed * (snps.n_typed - 1), 1)
    to_others += ((n - snps.n_typed) * mu)[:, None]
    to_others[:, MISSING] = (n - 1) * mu
    row_means = snps.sum_over_loci(to_others) / (-2 * n)  # of -½d²
    margin = row_means.mean() / 2 - row_means
    closeness = SnpSums.where_missing(snps, mu / -2, scale=-0.5)
    return Covariance(FactoredMatrix(margin, snps=closeness), 2 * margin)


def genetic_coordinates(genotypes: Genotypes, options: StatisticOptions) -> np.ndarray:
    """z, stored alleles x individuals: centred points whose squared distances are d².

    Counts are put on the scale of the locus's highest ploidy, so that ploidy alone does not
    set individuals apart.
    """
    locus = genotypes.allele_locus
    weights = 0.5 * genotypes.highest_ploidy.astype(float)[locus] ** 2
    if options.weighted:
        k = np.maximum(genotypes.n_seen_alleles, 1)[locus]
        weights *= (genotypes.n_gene_copies[locus] + 1) / (genotypes.copies + 1 / k) / k
    if options.locus_weights is not None:
        weights *= np.array([options.locus_weights.get(n, 1.0) for n in genotypes.loci])[locus]
    if options.transversion_weight == 1:
        return genotypes.centred(weights, dtype=options.dtype)
    return _base_coordinates(genotypes, weights, options)


def _base_coordinates(
    genotypes: Genotypes, weights: np.ndarray, options: StatisticOptions
) -> np.ndarray:
    """Three axes a site, on which a transition has d² = 1 and a transversion its weight."""
    rise = np.sqrt(options.transversion_weight - 0.5) / 2
    corners = {"A": (0.5, 0, rise), "G": (-0.5, 0, rise), "C": (0, 0.5, -rise)}
    points = np.array([corners.get(base, (0, -0.5, -rise)) for base in genotypes.alleles])
    typed = genotypes.ploidy[genotypes.allele_locus] > 0
    deviations = (genotypes.allele_counts() - genotypes.frequencies[:, None]) * typed
    z = np.zeros((genotypes.n_loci, 3, genotypes.n_individuals), dtype=options.dtype)
    points *= np.sqrt(2 * weights)[:, None]
    np.add.at(z, genotypes.allele_locus, points[:, :, None] * deviations[:, None, :])
    return z.reshape(-1, genotypes.n_individuals)


def squared_norms(genotypes: Genotypes, z: np.ndarray, options: StatisticOptions) -> np.ndarray:
    """Loci x individuals: |z|² at each locus."""
    if options.transversion_weight == 1:
        return genotypes.sum_stored_by_locus(z * z)
    return (z * z).reshape(genotypes.n_loci, 3, -1).sum(axis=1)
