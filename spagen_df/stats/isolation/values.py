"""The genetic value of every pair, from all loci and without each block of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from spagen_df.genotypes.distance_table import DistanceTable
from spagen_df.genotypes.panel import Panel
from spagen_df.space.pairs.pairs import Pairs
from spagen_df.stats.isolation.mantel import means_between_sites
from spagen_df.stats.isolation.populations import Distance, sums_by_block
from spagen_df.stats.pairwise.locus_sums import LocusSums, PairTerms
from spagen_df.stats.pairwise.options import StatisticOptions
from spagen_df.stats.pairwise.statistics import Statistic

AS_GIVEN = "genetic_distance"  # the statistic, where there are no genotypes to compute one from


@dataclass(frozen=True, eq=False)
class PairValues:
    """For each group, in the order of `pdist`.

    Attributes
    ----------
    values, weights : each pair's, over all loci. A given or a population's value may be infinite.
    blocks : for one block of loci after another, each group's values without it, and its part of
        the weights. It can be read once.
    """

    values: list[np.ndarray]
    weights: list[np.ndarray]
    blocks: Iterator[list[tuple[np.ndarray, np.ndarray]]]


def as_given(
    table: DistanceTable, groups: Sequence[np.ndarray], sites: Sequence[np.ndarray] | None
) -> PairValues:
    """With each group's `sites`, the means between those."""
    values = [table.take_individuals(rows).as_given() for rows in groups]
    if sites is not None:
        values = list(map(means_between_sites, values, sites))
    return PairValues(values, [np.ones(len(own)) for own in values], iter(()))


def of_individuals(
    panel: Panel | DistanceTable,
    groups: Sequence[np.ndarray],
    pairs: Sequence[Pairs],
    statistic: Statistic,
    options: StatisticOptions,
    jackknife: bool,
    n_jobs: int | None,
) -> PairValues:
    sums = LocusSums(panel, groups, pairs, statistic, options, n_jobs)

    def as_ratios(terms: list[PairTerms]) -> list[PairTerms]:
        if statistic.mean_of_ratios:
            return terms
        return [
            PairTerms(own.numerator, own.denominator[ends.rows()] + own.denominator[ends.partners])
            for own, ends in zip(terms, pairs, strict=True)
        ]

    totals = as_ratios(sums.over_all_loci(will_jackknife=jackknife))
    blocks = (
        [
            (statistic.transform(total.ratios_without(own)), own.denominator)
            for total, own in zip(totals, as_ratios(block), strict=True)
        ]
        for block in (sums.by_block() if jackknife else ())
    )
    values = [statistic.transform(own.ratios()) for own in totals]
    return PairValues(values, [own.denominator for own in totals], blocks)


def of_populations(
    panel: Panel,
    groups: Sequence[Sequence[np.ndarray]],
    distance: Distance,
    jackknife: bool,
    n_jobs: int | None,
) -> PairValues:
    blocks = sums_by_block(panel, groups, n_jobs)
    total = blocks.sum(axis=0)
    ends = np.cumsum([len(group) * (len(group) - 1) // 2 for group in groups])[:-1]

    def left_out(block: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        without = np.split(finite(distance(total - block)), ends)
        return list(zip(without, np.split(distance.weight(block), ends), strict=True))

    values, weights = (np.split(x, ends) for x in (distance(total), distance.weight(total)))
    return PairValues(values, weights, map(left_out, blocks if jackknife else ()))


def finite(values: np.ndarray) -> np.ndarray:
    """With NaN for infinity."""
    return np.where(np.isinf(values), np.nan, values) if np.isinf(values).any() else values
