"""Choosing how one group's correlogram is summed under each permutation."""

import numpy as np

from spagen_df.genotypes.panel import Panel
from spagen_df.space.pairs.pairs import Pairs
from spagen_df.stats.correlogram.class_sums import ClassSums, RatioOfSums
from spagen_df.stats.correlogram.permuted_distances import NO_ALLELE, AlleleComparison
from spagen_df.stats.correlogram.permuted_sums import (
    GenotypeLookUp,
    PermutedSums,
    TableLookUp,
)
from spagen_df.stats.pairwise.locus_sums import LocusSums
from spagen_df.stats.pairwise.options import StatisticOptions
from spagen_df.stats.pairwise.statistics import STATISTICS, Statistic
from spagen_df.stats.resampling.null import Null
from spagen_df.stats.resampling.permutation import PermutationJob


def permutation_job(
    class_sums: ClassSums,
    locus_sums: LocusSums,
    group_index: int,
    slope_weights: np.ndarray | None,
    null: Null,
) -> PermutationJob:
    pairs = class_sums.pairs
    values: TableLookUp | GenotypeLookUp | AlleleComparison
    batch, typical = None, _mean_in_range(class_sums.values, slope_weights)
    if pairs.lists_all:
        values = TableLookUp.of(pairs, class_sums.values, slope_weights, typical)
    elif isinstance(class_sums, RatioOfSums) and can_compare_alleles(
        locus_sums.data, locus_sums.statistic, locus_sums.options
    ):
        values = AlleleComparison.of(
            pairs, locus_sums.chunks_of(group_index), class_sums.denominator_margin
        )
        batch = values.batch
    else:
        tables = locus_sums.genotype_tables(group_index)
        values = GenotypeLookUp.of(pairs, tables, locus_sums.statistic, slope_weights, typical)
    if isinstance(class_sums, RatioOfSums):
        permuted = PermutedSums(
            values.sum_values, pairs.cumulative, class_sums.denominator_margin, pairs.degrees
        )
    else:
        permuted = PermutedSums(values.sum_values, pairs.cumulative)
    return null.job(group_index, permuted.score, pairs.n, values.cost, batch)


def look_ups(pairs: Pairs, data: object, statistic: Statistic, options: StatisticOptions) -> float:
    """The work of one permutation. A look-up in a large table of all pairs counts double."""
    if pairs.lists_all or not isinstance(data, Panel):
        return 2 * len(pairs)
    if can_compare_alleles(data, statistic, options):
        return len(pairs) * (4 + data.n_loci / 4)
    n_sums = 6 if statistic.combine else 1 + statistic.mean_of_ratios
    n_tables = data.n_loci / (2 if data.only_diploid_snps else 1)
    return len(pairs) * (8 + n_sums * n_tables)


def can_compare_alleles(panel: object, statistic: Statistic, options: StatisticOptions) -> bool:
    return (
        isinstance(panel, Panel)
        and statistic is STATISTICS["r"]
        and options.counts_loci_alike
        and (options.missing != "mean" or panel.n_incomplete == 0)
        and panel.calls_by_ploidy[2] == panel.calls_by_ploidy[1:].sum()
        and panel.n_stored_alleles.max() < NO_ALLELE
    )


def _mean_in_range(values: np.ndarray, slope_weights: np.ndarray | None) -> float:
    """Where a pair without a value stands in the test of a slope, which it then does not tilt."""
    if slope_weights is None:
        return 0.0
    counts = (slope_weights != 0) & ~np.isnan(values)
    return float(values.mean(where=counts)) if counts.any() else 0.0
