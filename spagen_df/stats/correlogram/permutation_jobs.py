"""Choosing how one group's correlogram is summed under each permutation."""

import numpy as np

from spagen_df.genotypes.panel import Panel
from spagen_df.space.pairs.bands import PairBands
from spagen_df.space.pairs.pairs import Pairs
from spagen_df.stats.correlogram.class_sums import ClassSums, RatioOfSums
from spagen_df.stats.correlogram.group_pairs import GroupPairs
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

_VISITS_THAT_REPAY = 10  # a table of all values


def permutation_job(
    class_sums: ClassSums,
    slope_weights: np.ndarray | None,
    locus_sums: LocusSums,
    group_index: int,
    null: Null,
) -> PermutationJob:
    pairs, typical = class_sums.pairs, _mean_in_range(class_sums.values, slope_weights)
    table = (
        TableLookUp.of(pairs, class_sums.values, slope_weights, typical)
        if pairs.lists_all
        else None
    )
    margin = class_sums.denominator_margin if isinstance(class_sums, RatioOfSums) else None
    return _job(pairs, table, margin, locus_sums, group_index, null, slope_weights, typical)


def first_class_job(
    group: GroupPairs, locus_sums: LocusSums, group_index: int, null: Null
) -> PermutationJob:
    """Of that class alone, as for the pairs within sites."""
    pairs, table, data = group.pairs.first_class(), None, locus_sums.data
    # Few large sites hold so many pairs that the permutations would compute each many times over.
    repays = len(pairs) * null.count > _VISITS_THAT_REPAY * len(group.pairs) and group.can_be_held
    if group.is_at_hand or repays or (isinstance(data, Panel) and data.has_many_alleles):
        class_sums = group.for_a_test()[0] if group.held is None else group.held.class_sums
        table = TableLookUp.of(class_sums.pairs, class_sums.values, None, 0.0, pairs)
    margin = None if locus_sums.statistic.mean_of_ratios else group.denominator_margin
    return _job(pairs, table, margin, locus_sums, group_index, null)


def _job(
    pairs: Pairs,
    table: TableLookUp | None,
    margin: np.ndarray | None,
    locus_sums: LocusSums,
    group_index: int,
    null: Null,
    slope_weights: np.ndarray | None = None,
    typical: float = 0.0,
) -> PermutationJob:
    """Without a `table` of all values, each is computed anew from the genotypes."""
    values: TableLookUp | GenotypeLookUp | AlleleComparison
    batch, statistic = None, locus_sums.statistic
    if table is not None:
        values, batch = table, table.batch
    elif margin is not None and can_compare_alleles(locus_sums.data, statistic, locus_sums.options):
        values = AlleleComparison.of(pairs, locus_sums.chunks_of(group_index), margin)
        batch = values.batch
    else:
        tables = locus_sums.genotype_tables(group_index)
        values = GenotypeLookUp.of(pairs, tables, statistic, slope_weights, typical)
    degrees = None if margin is None else pairs.degrees
    permuted = PermutedSums(values.sum_values, pairs.cumulative, margin, degrees)
    return null.job(group_index, permuted.score, pairs.n, values.cost, batch)


def look_ups(
    pairs: Pairs | PairBands, data: object, statistic: Statistic, options: StatisticOptions
) -> float:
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
