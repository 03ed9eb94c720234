"""Choosing how one group's correlogram is summed under each permutation."""

import numpy as np

from spagen_df.genotypes.panel import Panel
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
from spagen_df.stats.resampling.permutation import PermutationJob


def permutation_job(
    class_sums: ClassSums, locus_sums: LocusSums, group_index: int, slope_weights: np.ndarray | None
) -> PermutationJob:
    pairs = class_sums.pairs
    values: TableLookUp | GenotypeLookUp | AlleleComparison
    batch = None
    if pairs.lists_all:
        values = TableLookUp.of(pairs, class_sums.values, slope_weights)
    elif isinstance(class_sums, RatioOfSums) and can_compare_alleles(
        locus_sums.data, locus_sums.statistic, locus_sums.options
    ):
        values = AlleleComparison.of(
            pairs, locus_sums.chunks_of(group_index), class_sums.denominator_margin
        )
        batch = values.batch
    else:
        tables = locus_sums.genotype_tables(group_index)
        values = GenotypeLookUp.of(pairs, tables, locus_sums.statistic, slope_weights)
    if isinstance(class_sums, RatioOfSums):
        permuted = PermutedSums(
            values.sum_values, pairs.cumulative, class_sums.denominator_margin, pairs.degrees
        )
    else:
        permuted = PermutedSums(values.sum_values, pairs.cumulative)
    return PermutationJob(permuted.score, pairs.n, values.cost, pairs.strata, batch)


def can_compare_alleles(panel: object, statistic: Statistic, options: StatisticOptions) -> bool:
    return (
        isinstance(panel, Panel)
        and statistic is STATISTICS["r"]
        and options.counts_loci_alike
        and (options.missing != "mean" or panel.n_incomplete == 0)
        and panel.calls_by_ploidy[2] == panel.calls_by_ploidy[1:].sum()
        and panel.n_stored_alleles.max() < NO_ALLELE
    )
