"""Whether categories, or sites, differ genetically. Labels count from 0, and -1 is none."""

import numpy as np
from scipy.spatial.distance import squareform

from spagen_df.genotypes.counts import Genotypes
from spagen_df.runtime.jit import kernel
from spagen_df.space.distances import Space
from spagen_df.space.habitat import spread_rows
from spagen_df.space.sites import shares_site
from spagen_df.stats.ordination.variables import principal_coordinates
from spagen_df.stats.pairwise.statistics import GeneticData
from spagen_df.stats.resampling.permutation import draw_orders

DIFFER_AT, SMALLEST_CATEGORY = 0.01, 5
_MOST_IN_TEST, _PERMUTATIONS, _NEIGHBOURS = 600, 199, 8


class Differences:
    """Tests by permutation, on the kinship of at most a few hundred individuals.

    Each of `groups` is centred on its own alleles, and is permuted on its own.
    """

    def __init__(self, data: GeneticData, groups: np.ndarray) -> None:
        self._rows = rows = spread_rows(len(groups), _MOST_IN_TEST)
        self._groups, some = groups[rows], data.take_individuals(rows)
        if isinstance(some, Genotypes):
            centred = some.centred(dtype=np.float32)
            diversity = np.sum(some.frequencies * (1 - some.frequencies))
        else:  # among outbred diploids, an allele's frequency has half the variance p(1 - p)
            centred = principal_coordinates(some.centred()).T
            diversity = 2 * np.sum(centred**2) / len(rows)
        for group in np.unique(self._groups):
            centred[:, self._groups == group] -= centred[:, self._groups == group].mean(
                1, keepdims=True
            )
        self._kinship = (centred.T @ centred).astype(float) / max(diversity, 1e-12)
        np.fill_diagonal(self._kinship, 0)

    def between(self, labels: np.ndarray, sites: np.ndarray | None = None) -> tuple[float, float]:
        """The variance between categories, as a sum over individuals; and its p-value."""
        sums = _sums_within(self._kinship, self._drawn(labels, sites))
        return float(sums[0]), _share_reaching(sums)

    def strength(self, labels: np.ndarray) -> float:
        """About their FST: the kinship within a category less that between, each counted alike."""
        members = _members(labels[self._rows], SMALLEST_CATEGORY)
        if (k := members.shape[1]) < 2:
            return 0.0
        sizes = members.sum(axis=0)
        means = members.T @ self._kinship @ members / (np.outer(sizes, sizes) - np.diag(sizes))
        return float(means.trace() / k - (means.sum() - means.trace()) / (k * (k - 1)))

    def only_within(self, labels: np.ndarray, sites: np.ndarray, space: Space) -> bool:
        """Whether neighbours are kin only within a category, as in plots laid on each other."""
        distances = squareform(space.take(self._rows).all_distances())
        distances[sites[self._rows, None] == sites[self._rows]] = np.inf
        second = np.argsort(distances, axis=1, kind="stable")[:, :_NEIGHBOURS]
        first, second = np.arange(len(second)).repeat(second.shape[1]), second.ravel()
        drawn, kinship = self._drawn(labels, sites), self._kinship[first, second]
        are_alike = drawn[:, first] == drawn[:, second]
        sums = are_alike @ (kinship - kinship.mean())
        if not sums[0] > sums[1:].mean() + 4 * sums[1:].std() + 1e-9:
            return False
        return bool(kinship[~are_alike[0]].mean() < kinship[are_alike[0]].mean() / 2)

    def follow_distance(self, sites: np.ndarray, space: Space) -> bool:
        """Whether kinship falls with distance between these sites or clumps, or within them."""
        sites, space = _renumbered(sites[self._rows]), space.take(self._rows)
        first, second = np.triu_indices(len(sites), 1)
        distances, members = space.between(first, second), _members(sites, 1)
        x = np.log(np.clip(distances, 1e-300, 1e300))
        inside = (sites[first] == sites[second]) & (distances > 0)
        if inside.any():  # the longest may join two sites that were taken for one clump
            inside &= distances <= np.quantile(distances[inside], 0.6)
        ends = np.unique(sites, return_index=True)[1]
        a, b = np.triu_indices(len(ends), 1)
        means = members.T @ self._kinship @ members / np.outer(*[members.sum(axis=0)] * 2)
        apart = np.log(np.clip(space.between(ends[a], ends[b]), 1e-300, 1e300))
        tests = [
            (means, a, b, apart, np.zeros(len(ends), int)),
            (self._kinship, first[inside], second[inside], x[inside], sites),
        ]
        for values, i, j, logs, strata in tests:
            if len(logs) > 1:
                sums = [values[o[i], o[j]] @ (logs.mean() - logs) for o in self._orders(strata)]
                if _share_reaching(np.array(sums)) <= 0.025:
                    return True
        return False

    def _drawn(self, labels: np.ndarray, sites: np.ndarray | None) -> np.ndarray:
        """The labels as they are, and then permuted, a row each.

        With `sites`, categories must differ by more than sites do. If they follow the sites, whole
        sites change labels. Otherwise individuals do, within their site if they share one.
        """
        labels, strata = labels[self._rows], self._groups
        if sites is not None:
            sites = _renumbered(sites[self._rows])
            if nearly_determine(sites, labels):
                first = np.unique(sites, return_index=True)[1]
                return commonest(sites, labels)[self._orders(strata[first])][:, sites]
            strata = np.where(shares_site(sites), sites, -1 - strata)
        return labels[self._orders(strata)]

    @staticmethod
    def _orders(strata: np.ndarray) -> np.ndarray:
        return draw_orders(len(strata), 0, 0, 0, _PERMUTATIONS + 1, strata)


def nearly_determine(groups: np.ndarray, labels: np.ndarray) -> bool:
    """Whether all but a few have the commonest label of their group."""
    counts = _crossed(groups, labels)[1:, 1:]
    # Clusters overlap a little, so some always stray. They are held against all but the largest.
    strays = counts.sum() - counts.max(axis=1, initial=0).sum()
    return bool(strays <= 0.2 * (counts.sum() - counts.sum(axis=0).max(initial=0)))


def commonest(groups: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Each group's commonest label."""
    return _crossed(groups, labels)[1:].argmax(axis=1) - 1


def _crossed(groups: np.ndarray, labels: np.ndarray) -> np.ndarray:
    counts = np.zeros((groups.max() + 2, labels.max() + 2), int)
    np.add.at(counts, (groups + 1, labels + 1), 1)
    return counts


def _renumbered(labels: np.ndarray) -> np.ndarray:
    return np.unique(labels, return_inverse=True)[1]


def _members(labels: np.ndarray, smallest: int) -> np.ndarray:
    """Individuals x the categories with this many members."""
    kinds, sizes = np.unique(labels[labels >= 0], return_counts=True)
    return (labels[:, None] == kinds[sizes >= smallest]).astype(float)


def _share_reaching(sums: np.ndarray) -> float:
    return float(np.mean(sums >= sums[0] - 1e-6 * abs(sums[0]) - 1e-9))


@kernel(reorder_sums=True)
def _sums_within(kinship: np.ndarray, drawn: np.ndarray) -> np.ndarray:
    """For each row of labels: Σ kinship / the category's size, over the pairs within a category."""
    sums = np.zeros(len(drawn))
    for b in range(len(drawn)):
        labels, sizes = drawn[b], np.bincount(drawn[b] + 1)
        for i in range(len(labels)):
            total, row, own = 0.0, kinship[i], labels[i]
            for j in range(i):
                total += row[j] if labels[j] == own else 0.0
            sums[b] += total / sizes[own + 1] if own >= 0 else 0.0
    return sums
