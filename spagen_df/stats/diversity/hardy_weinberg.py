"""Tests of a deficit or an excess of heterozygotes, without resampling.

The statistic counts the pairs of gene copies within individuals that are one allele. Its null is
that of shuffling the gene copies among the calls, leaving out haploid ones. P-values are mid-p:
the observed value counts half, or a test with few possible values would hardly ever reject.
"""

import math
from collections.abc import Sequence

import numpy as np

from spagen_df.genotypes.counts import Genotypes
from spagen_df.runtime.jit import kernel
from spagen_df.stats.resampling import pearson


def heterozygote_tests(groups: Sequence[Genotypes]) -> tuple[np.ndarray, np.ndarray]:
    """Per locus, over all groups together: the p-values of a deficit and of an excess.

    For two alleles in one group of diploids they are exact. Otherwise they come from Pearson's type
    III curve with the null's mean and variance, and its approximate third moment.
    """
    groups = [group.only_calls(group.ploidy > 1) for group in groups]
    moments = [_moments(group) for group in groups]
    excess, variance, third = np.sum(moments, axis=0)
    deviation = np.sqrt(np.where(variance > 0, variance, np.nan))
    # The curve is read half a step to either side. At the value itself it would fail for rare
    # alleles, whose lowest possible value is also by far the likeliest.
    half_step = np.where(np.max([group.n_seen_alleles for group in groups], axis=0) > 2, 1, 2)
    deficit, surplus = np.mean(
        [
            pearson.tails((excess + side * half_step) / deviation, third / deviation**3)
            for side in (-1, 1)
        ],
        0,
    )
    is_alone = np.sum([own[1] > 0 for own in moments], axis=0) == 1
    for group, own in zip(groups, moments, strict=True):
        is_exact = (
            is_alone
            & (own[1] > 0)
            & (group.n_seen_alleles == 2)
            & (group.n_gene_copies == 2 * group.n_typed)
        )
        if is_exact.any():
            n, rare = (
                group.n_typed[is_exact],
                (group.minor_allele_frequency() * group.n_gene_copies)[is_exact],
            )
            mixed = group.observed_heterozygosity()[is_exact] * n
            deficit[is_exact], surplus[is_exact] = _exact(
                n, *(np.rint(x).astype(np.int64) for x in (rare, mixed))
            )
    return deficit, surplus


def within_populations(groups: Sequence[Genotypes]) -> tuple[np.ndarray, np.ndarray]:
    """Per locus: the mean expected heterozygosity, weighted by the calls, and 1 - ho / he."""
    calls = np.array([group.n_typed * (group.n_typed > 1) for group in groups])
    expected = np.nan_to_num([group.expected_heterozygosity() for group in groups]) * calls
    observed = np.array([group.observed_heterozygosity() for group in groups]) * calls
    with np.errstate(invalid="ignore", divide="ignore"):
        ratio = np.nansum(observed, axis=0) / expected.sum(axis=0, where=~np.isnan(observed))
        return expected.sum(axis=0) / calls.sum(axis=0), 1 - ratio


def _parts(n: np.ndarray, pairs: np.ndarray, squares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A matrix that joins the n gene copies within classes, split into margins and a remainder.

    From Σ c(c - 1) and Σ c(c - 1)² over the classes' sizes, the sums of squares of both parts.
    """
    margins = np.maximum(squares - pairs**2 / n, 0) / (n - 2) ** 2
    return margins, np.maximum(pairs - pairs**2 / (n * (n - 1)) - 2 * (n - 2) * margins, 0)


def _moments(group: Genotypes) -> np.ndarray:
    """Per locus: the statistic less its mean, its variance, and its third moment."""
    n = np.maximum(group.n_gene_copies, 4).astype(float)
    powers = np.zeros((3, group.n_loci))
    for ploidy in range(2, int(group.ploidy.max(initial=0)) + 1):
        count = np.count_nonzero(group.ploidy == ploidy, axis=1)
        for total, factor in zip(powers, (1, ploidy - 1, ploidy - 2), strict=True):
            total += count * ploidy * (ploidy - 1) * factor
    within, within_squared, triples = powers
    copies = group.copies
    alike = group.sum_by_locus(copies * (copies - 1))
    counts = group.allele_counts()
    observed = (
        group.sum_by_locus(np.einsum("ai,ai->a", counts, counts, dtype=np.int64))
        - group.n_gene_copies
    )
    a, a_rest = _parts(n, within, within_squared)
    c, c_rest = _parts(n, alike, group.sum_by_locus(copies * (copies - 1) ** 2))
    variance = 4 * (n - 2) ** 2 * a * c / (n - 1) + 2 * a_rest * c_rest / (n * (n - 3))
    s2, s3, s4 = (group.sum_by_locus((copies / n[group.allele_locus]) ** k) for k in (2, 3, 4))
    # The mean cube of δ_ab - p_a - p_b + Σp² over two random copies, and the trace of its cube.
    cubes = s2 - 6 * s3 + 3 * s2**2 + 10 * s4 - 12 * s2 * s3 + 4 * s2**3
    third = 8 * triples * (s3 - 3 * s4 + 3 * s2 * s3 - s2**3) + 4 * within * cubes
    varies = (group.n_gene_copies >= 4) & (variance > 1e-9)
    return np.array([observed - within * alike / (n * (n - 1)), variance, third]) * varies


@kernel
def _exact(n: np.ndarray, rare: np.ndarray, mixed: np.ndarray) -> np.ndarray:
    """From the individuals, the copies of the rarer allele, and the heterozygotes."""
    tails = np.zeros((2, len(n)))
    for k in range(len(n)):
        total, r = 2 * n[k], rare[k]
        h = r % 2
        log_p = (
            math.lgamma(n[k] + 1)
            + math.lgamma(r + 1)
            + math.lgamma(total - r + 1)
            - math.lgamma(total + 1)
        )
        log_p += (
            h * math.log(2) - math.lgamma((r - h) / 2 + 1) - math.lgamma((total - r - h) / 2 + 1)
        )
        while h <= r:
            p = math.exp(log_p) * (0.5 if h == mixed[k] else 1.0)
            tails[0, k] += p * (h <= mixed[k])
            tails[1, k] += p * (h >= mixed[k])
            log_p += math.log(max((r - h) * (total - r - h), 1) / ((h + 1) * (h + 2)))
            h += 2
    return tails
