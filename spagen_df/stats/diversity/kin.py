"""Pairs of close kin, and those that chance would give.

Chance is the same sample with each locus shuffled within its populations. That keeps their genotype
frequencies and everyone's missing calls, and breaks up clones and families.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from spagen_df.genotypes.counts import Genotypes
from spagen_df.genotypes.panel import Panel
from spagen_df.stats.pairwise.locus_sums import terms_of_all_pairs
from spagen_df.stats.pairwise.options import StatisticOptions
from spagen_df.stats.pairwise.statistics import Statistic

FIRST_DEGREE = 2**-1.5  # of a clone's value: between full sibs' 1/2 and half sibs' 1/4
_SHUFFLES = 3


@dataclass(frozen=True)
class Count:
    observed: int
    by_chance: float

    @property
    def excess(self) -> float:
        """What is beyond chance, or 0 if that is within its noise."""
        excess = self.observed - self.by_chance
        return excess if excess > 4 * np.sqrt(self.by_chance) else 0.0


@dataclass(frozen=True, eq=False)
class KinSearch:
    """Compares all pairs within each of `groups`, which list rows of a panel."""

    groups: Sequence[np.ndarray]
    statistic: Statistic
    options: StatisticOptions
    n_jobs: int | None

    def values(self, panel: Panel) -> list[np.ndarray]:
        """For each group, in the order of `pdist`."""
        terms = terms_of_all_pairs(panel, self.groups, self.statistic, self.options, self.n_jobs)
        return [of_group.ratios() for of_group in terms]

    def by_chance(
        self, genotypes: Genotypes, populations: Sequence[np.ndarray]
    ) -> list[list[np.ndarray]]:
        """`values` for each shuffle. Shuffled sibs are still sibs, so a positive mean comes off."""
        found = [self.values(Panel(own, 1)) for own in shuffles(genotypes, populations)]
        return [[own - max(_mean(own), 0) for own in values] for values in found]

    def above(
        self, values: Sequence[np.ndarray], threshold: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The rows of the pairs that are closer than the threshold, and their values."""
        ends, estimates = [], []
        for rows, own in zip(self.groups, values, strict=True):
            close = np.flatnonzero(own > threshold)
            ends.append(
                np.column_stack([rows[end[close]] for end in np.triu_indices(len(rows), 1)])
            )
            estimates.append(own[close])
        return np.concatenate(ends), np.concatenate(estimates)


def shuffles(genotypes: Genotypes, populations: Sequence[np.ndarray]) -> Iterator[Genotypes]:
    """A few, and always the same ones."""
    rng, is_missing = np.random.default_rng(0), genotypes.ploidy == 0
    for _ in range(_SHUFFLES):
        source = np.tile(np.arange(genotypes.n_individuals, dtype=np.int32), (genotypes.n_loci, 1))
        for rows in populations:
            lacks, own = is_missing[:, rows], source[:, rows]
            drawn = np.argsort(rng.random(lacks.shape, np.float32) + lacks, axis=1)
            np.put_along_axis(own, np.argsort(lacks, axis=1, kind="stable"), rows[drawn], axis=1)
            source[:, rows] = own
        yield replace(
            genotypes,
            counts=np.take_along_axis(genotypes.counts, source[genotypes.stored_locus], axis=1),
            ploidy=np.take_along_axis(genotypes.ploidy, source, axis=1),
        )


def _mean(values: np.ndarray) -> float:
    known = ~np.isnan(values)
    return float(values[known].mean()) if known.any() else 0.0
