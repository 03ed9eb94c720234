"""The genetic value of every pair, from all loci and without each block of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from spagen_df.genotypes.distance_table import DistanceTable
from spagen_df.genotypes.panel import Panel
from spagen_df.space.pairs.pairs import Pairs
from spagen_df.stats.isolation.populations import Distance, sums_by_block
from spagen_df.stats.pairwise.locus_sums import LocusSums, PairTerms
from spagen_df.stats.pairwise.options import StatisticOptions
from spagen_df.stats.pairwise.statistics import Statistic


@dataclass(frozen=True, eq=False)
class PairValues:
    """For each group, in the order of `pdist`. `without_each_block` can be run through once."""

    values: list[np.ndarray]
    n_blocks: int
    without_each_block: Iterator[list[np.ndarray]]


def of_individuals(
    data: Panel | DistanceTable,
    groups: Sequence[np.ndarray],
    statistic: Statistic,
    options: StatisticOptions,
    jackknife: bool,
    n_jobs: int | None,
) -> PairValues:
    pairs = [Pairs.unclassified(len(rows)) for rows in groups]
    sums = LocusSums(data, groups, pairs, statistic, options, n_jobs)

    def as_ratios(terms: list[PairTerms]) -> list[PairTerms]:
        if statistic.mean_of_ratios:
            return terms
        return [
            PairTerms(own.numerator, own.denominator[ends.rows()] + own.denominator[ends.partners])
            for own, ends in zip(terms, pairs, strict=True)
        ]

    n_blocks = len(data.jackknife_edges()) - 1 if jackknife and isinstance(data, Panel) else 0
    totals = as_ratios(sums.over_all_loci(will_jackknife=n_blocks > 1))
    without = (
        [
            statistic.transform(a.ratios_without(b))
            for a, b in zip(totals, as_ratios(block), strict=True)
        ]
        for block in (sums.by_block() if n_blocks > 1 else ())
    )
    return PairValues([statistic.transform(own.ratios()) for own in totals], n_blocks, without)


def of_populations(
    panel: Panel,
    groups: Sequence[Sequence[np.ndarray]],
    distance: Distance,
    jackknife: bool,
    n_jobs: int | None,
) -> PairValues:
    """Only `values` can be infinite."""
    blocks = sums_by_block(panel, groups, n_jobs)
    total, ends = (
        blocks.sum(axis=0),
        np.cumsum([len(group) * (len(group) - 1) // 2 for group in groups]),
    )
    n_blocks = len(blocks) if jackknife else 0
    without = (distance(total - block) for block in (blocks if n_blocks > 1 else ()))
    finite = (np.split(np.where(np.isfinite(x), x, np.nan), ends[:-1]) for x in without)
    return PairValues(np.split(distance(total), ends[:-1]), n_blocks, finite)
