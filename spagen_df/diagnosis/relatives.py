"""Repeated genotypes, close kin and families, each beside what chance would give."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import squareform

from spagen_df.genotypes.clones import compare_genotypes, find_genets
from spagen_df.genotypes.counts import Genotypes
from spagen_df.genotypes.panel import SINGLE_LOCI_UP_TO, Panel
from spagen_df.space.sites import Sites
from spagen_df.stats.diversity.kin import FIRST_DEGREE, Count, KinSearch, shuffles
from spagen_df.stats.pairwise.options import StatisticOptions
from spagen_df.stats.pairwise.statistics import STATISTICS

FEWEST_FOR_FREQUENCIES = 10
_MOST_COMPARISONS = 1e9  # pairs x loci, beyond which evenly spaced loci are compared


@dataclass(frozen=True)
class Repeats:
    """Individuals that repeat another, but for up to `mismatches` of the `n_loci` compared."""

    count: Count
    mismatches: int
    n_loci: int

    @property
    def min_shared(self) -> float:
        """The share of the loci that must be typed in both. Of many, fewer will do."""
        return 0.5 if self.n_loci > SINGLE_LOCI_UP_TO else 0.75

    def are_first(self, genotypes: Genotypes) -> np.ndarray:
        """Whether each individual is the one that stands for its genotype."""
        rows = np.arange(genotypes.n_individuals)
        return (
            find_genets(_some_loci(genotypes, self.n_loci), rows, self.mismatches, self.min_shared)
            == rows
        )


def find_repeats(genotypes: Genotypes, populations: Sequence[np.ndarray]) -> Repeats:
    n = genotypes.n_individuals
    genotypes = _some_loci(genotypes, int(2 * _MOST_COMPARISONS / n**2))
    rule = Repeats(Count(0, 0.0), 0, genotypes.n_loci)
    rule = Repeats(rule.count, _mismatches_below_the_gap(genotypes, rule.min_shared), rule.n_loci)
    if not (observed := n - int(rule.are_first(genotypes).sum())):
        return rule
    if 2 * observed > n:  # a population may then be one clone, which no shuffle would break up
        populations = [np.arange(n)]
    by_chance = [n - rule.are_first(own).sum() for own in shuffles(genotypes, populations)]
    return Repeats(Count(observed, float(np.mean(by_chance))), rule.mismatches, rule.n_loci)


def count_close_kin(genotypes: Genotypes, populations: Sequence[np.ndarray]) -> Count:
    """Pairs within populations that are as alike as full sibs."""
    search, threshold = _loiselle(populations), FIRST_DEGREE / 2
    observed, *by_chance = (
        len(search.above(values, threshold)[0])
        for values in (
            search.values(Panel(genotypes, 1)),
            *search.by_chance(genotypes, populations),
        )
    )
    return Count(observed, float(np.mean(by_chance)))


def kinship_within_sites(
    genotypes: Genotypes, groups: Sequence[np.ndarray], sites: Sequence[Sites]
) -> float:
    """How much more kinship there is within a site than with the nearest other; 0 if unknown."""
    gains, weights = [], []
    for values, own in zip(_loiselle(groups).values(Panel(genotypes, 1)), sites, strict=True):
        if len(own) > 1 and len(own.site_of) >= FEWEST_FOR_FREQUENCIES:
            sums, sizes = own.members.T @ squareform(np.nan_to_num(values)) @ own.members, own.sizes
            shared = np.flatnonzero(sizes > 1)
            size, nearest = sizes[shared], own.space.nearest(1)[0][shared, 0]
            between = sums[shared, nearest] / (size * sizes[nearest])
            gains += list(sums[shared, shared] / (size * (size - 1)) - between)
            weights += list(size)
    return float(np.average(gains, weights=weights)) if gains else 0.0


def _loiselle(groups: Sequence[np.ndarray]) -> KinSearch:
    return KinSearch(groups, STATISTICS["loiselle"], StatisticOptions(), 1)


def _some_loci(genotypes: Genotypes, most: int) -> Genotypes:
    count = min(most, genotypes.n_loci)
    return genotypes.take_loci(np.arange(count) * genotypes.n_loci // count)


def _mismatches_below_the_gap(genotypes: Genotypes, min_shared: float) -> int:
    """The most loci at which two repeats differ, through errors of typing.

    Two outbred individuals, even sibs, differ at about as many loci as they are heterozygous at,
    whatever their populations. Haploids are held against the median pair. Repeats lie below half
    of that, and below the widest gap in the pairs' distances.
    """
    shared, mismatches = compare_genotypes(genotypes)
    counts = shared >= max(min_shared * genotypes.n_loci, 1)
    if not counts.any():
        return 0
    distances = mismatches[counts] / shared[counts]
    usual, has_two = np.median(distances), genotypes.ploidy > 1
    if 2 * has_two.sum() > np.count_nonzero(genotypes.ploidy):
        n_alleles = genotypes.sum_rows_by_locus((genotypes.allele_counts() > 0).astype(np.uint8))
        own = (n_alleles > 1).sum(axis=0) / np.maximum(has_two.sum(axis=0), 1)
        first, second = np.triu_indices(len(own), 1)
        usual = np.minimum((own[first] + own[second])[counts] / 2, usual)
    relative = distances / np.maximum(usual, 1e-9)
    nearest_other = relative[relative >= 0.5].min(initial=1)
    steps = np.concatenate([[0], np.sort(relative[relative < 0.5]), [nearest_other]])
    widest = int(np.diff(steps).argmax())
    below = relative <= steps[widest]
    return (
        int(mismatches[counts][below].max(initial=0))
        if steps[widest + 1] >= 1.5 * steps[widest]
        else 0
    )
