"""Moran's I of allele frequencies, and its variance (Epperson 2005)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spagen_df.genotypes.counts import Genotypes
from spagen_df.genotypes.distance_table import FrequencyTable
from spagen_df.genotypes.packed import DOSAGES, MISSING, PackedSnps
from spagen_df.genotypes.panel import Panel
from spagen_df.space.pairs.pairs import Pairs
from spagen_df.stats.pairwise.factored import FactoredMatrix
from spagen_df.stats.pairwise.kinship import sum_over_shared_loci
from spagen_df.stats.pairwise.options import StatisticOptions

_EXACT_GAPS_UP_TO = 200  # loci with missing calls; beyond, their pairs are counted in expectation


def common_alleles(group: Genotypes, min_copies: int) -> np.ndarray:
    """Per allele: whether it is used.

    An allele that nearly everyone has mirrors the rare ones (at a SNP it has the same I), so
    the limits apply to its absence too.
    """
    other_copies = group.n_gene_copies[group.allele_locus] - group.copies
    return (
        (np.minimum(group.carriers, group.carriers_of_others) > 1)
        & (np.minimum(group.copies, other_copies) >= min_copies)
        & (group.variances > 0)
    )


def moran(
    group: Genotypes | FrequencyTable, sample: object, options: StatisticOptions
) -> tuple[FactoredMatrix, FactoredMatrix]:
    if isinstance(group, FrequencyTable):
        return _of_localities(group)
    return _mean_over_alleles(group, group.variances, options)


def _of_localities(table: FrequencyTable) -> tuple[FactoredMatrix, FactoredMatrix]:
    """Sokal and Oden's I of each allele that varies, averaged within loci and then over them."""
    deviations, known = table.deviations(), ~np.isnan(table.frequencies)
    variances = np.square(deviations).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
    used = variances > 1e-20
    locus = np.unique(table.loci[used], return_inverse=True)[1]
    weights = 1 / np.bincount(locus)[locus, None]
    z = deviations[used] * np.sqrt(weights / variances[used, None])
    return FactoredMatrix.of_products(z), FactoredMatrix.of_products(known[used] * np.sqrt(weights))


def conditional_kinship(
    group: Genotypes, sample: Genotypes, options: StatisticOptions
) -> tuple[FactoredMatrix, FactoredMatrix]:
    """I(1 + F)/2 for each allele, where (1 + F)/2 is the variance of f over p(1 - p)."""
    return _mean_over_alleles(group, group.frequencies * (1 - group.frequencies), options)


def _mean_over_alleles(
    group: Genotypes, scale: np.ndarray, options: StatisticOptions
) -> tuple[FactoredMatrix, FactoredMatrix]:
    used = common_alleles(group, options.min_copies)
    n_used = group.sum_by_locus(used)
    weights = np.divide(1, scale * n_used[group.allele_locus], np.zeros(len(used)), where=used)
    z = group.centred(weights, dtype=options.dtype)
    return FactoredMatrix.of_products(z), sum_over_shared_loci(
        group, (n_used > 0).astype(float), options
    )


@dataclass(eq=False)
class MoranNull:
    """One group's alleles, and the variance of its mean I under randomisation."""

    variance_sum: np.ndarray  # over loci, for each class
    n_loci: np.ndarray  # with a variance in each class
    n_alleles: int = 0
    n_rare_alleles: int = 0

    @property
    def variance(self) -> np.ndarray:
        return np.where(
            self.n_loci > 0, self.variance_sum / np.maximum(self.n_loci, 1) ** 2, np.nan
        )


def moran_nulls(
    panel: Panel, groups: Sequence[np.ndarray], pairs: Sequence[Pairs], options: StatisticOptions
) -> list[MoranNull]:
    """Cliff and Ord's variance for each allele, combined by the k(k - 1) rule."""
    nulls = [MoranNull(np.zeros(p.n_classes), np.zeros(p.n_classes)) for p in pairs]
    for chunk in panel.chunks():
        for null, rows, of_group in zip(nulls, groups, pairs, strict=True):
            group = chunk.take_individuals(rows)
            used = common_alleles(group, options.min_copies)
            null.n_alleles += int(used.sum())
            null.n_rare_alleles += int(np.sum(~used & (group.copies > 0)))
            locus = group.allele_locus[used]
            links, squares = _degree_sums(group, of_group, panel.n_incomplete <= _EXACT_GAPS_UP_TO)
            variances = _randomisation_variance(
                group.n_typed[locus, None].astype(float),
                _kurtosis(group)[used, None],
                links[locus],
                squares[locus],
            )
            k = group.sum_by_locus(used)[locus, None]
            null.variance_sum += np.nansum(variances / np.maximum(k * (k - 1), 1), axis=0)
            null.n_loci += np.sum(~np.isnan(variances) / k, axis=0)
    return nulls


def _kurtosis(group: Genotypes) -> np.ndarray:
    if isinstance(group, PackedSnps):
        squares = np.square(DOSAGES[:, None] - 2 * group.frequencies[1::2])
        squares[MISSING] = 0
        second, fourth = (np.sum(group.n_by_code * squares**k, axis=0) for k in (1, 2))
    else:
        squares = np.square(group.centred())
        second, fourth = squares.sum(axis=1), np.einsum("ci,ci->c", squares, squares)
    ratio = np.divide(fourth, second**2, out=np.zeros_like(fourth), where=second > 0)
    return (ratio * group.n_typed[group.stored_locus])[group.stored_row]


def _degree_sums(group: Genotypes, pairs: Pairs, exact: bool) -> tuple[np.ndarray, np.ndarray]:
    """Loci x classes: Σ degree and Σ degree², among the individuals typed at the locus."""
    share = (group.n_typed / group.n_individuals)[:, None]
    links, squares = pairs.degrees.sum(axis=1), np.square(pairs.degrees).sum(axis=1)
    squares = share**3 * squares + share**2 * (1 - share) * links
    links = share**2 * links
    for locus in np.flatnonzero(share < 1) if exact else ():
        typed = (group.ploidy[locus] > 0).astype(float)
        degrees = pairs.sum_over_partners(typed) * typed
        links[locus], squares[locus] = degrees.sum(axis=1), np.square(degrees).sum(axis=1)
    return links, squares


def _randomisation_variance(
    n: np.ndarray, kurtosis: np.ndarray, links: np.ndarray, squares: np.ndarray
) -> np.ndarray:
    """Cliff & Ord (1981), for symmetric weights of 0 and 1."""
    s0, s1, s2 = links, 2 * links, 4 * squares
    numerator = n * ((n * n - 3 * n + 3) * s1 - n * s2 + 3 * s0**2)
    numerator -= kurtosis * ((n * n - n) * s1 - 2 * n * s2 + 6 * s0**2)
    denominator = (n - 1) * (n - 2) * (n - 3) * s0**2
    second_moment = np.divide(
        numerator, denominator, out=np.full(numerator.shape, np.nan), where=denominator > 0
    )
    return np.maximum(second_moment - 1 / (n - 1) ** 2, 0)
