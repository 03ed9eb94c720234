"""Genetic clusters that are too distinct to be parts of one continuous population."""

from itertools import combinations

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.sparse.linalg import svds
from scipy.spatial.distance import cdist

from spagen_df.genotypes.counts import Genotypes
from spagen_df.space.distances import Space
from spagen_df.space.habitat import spread_rows
from spagen_df.stats.ordination.variables import principal_coordinates
from spagen_df.stats.pairwise.statistics import GeneticData

_MOST_CLUSTERS, _FEWEST_LOCI, _FEWEST_MEMBERS, _LEAST_SHARE = 6, 5, 10, 0.05
# Between two clusters' means, in SD within them. The halves of an even cline are 3.5 apart.
_SEPARATION = 3.8
_OVER_NEXT_AXIS, _LEAST_STEP = 1.5, 0.65
_MOST_IN_TREE = 1_000


def find_clusters(data: GeneticData, space: Space | None) -> np.ndarray | None:
    """Each individual's cluster, from 0 for the largest; None without at least two clear ones.

    k clusters lie on k - 1 principal components, which must stand out from the next: many families
    or sites, equally unlike each other, fall into a few clusters only by chance.
    """
    if isinstance(data, Genotypes):
        centred, n_loci = data.centred(dtype=np.float32), data.n_loci
    else:
        n_loci = len(centred := principal_coordinates(data.centred()).T)
    if n_loci < _FEWEST_LOCI or centred.shape[1] < 2 * _FEWEST_MEMBERS:
        return None
    loadings, values, scores = _leading_axes(centred)
    of_one_locus = np.zeros(len(values), dtype=bool)
    if isinstance(data, Genotypes):
        # Missing calls would draw an individual into the gap between clusters.
        scores /= np.maximum((data.ploidy > 0).mean(axis=0), 0.5)[:, None]
        # An axis that is mostly one locus shows only that locus's genotypes.
        of_one_locus = data.sum_stored_by_locus(loadings**2).max(axis=0) > 0.5
    for n_axes in range(len(values) - 1, 0, -1):
        stands_out = values[n_axes - 1] ** 2 > _OVER_NEXT_AXIS * values[n_axes] ** 2
        if stands_out and not of_one_locus[:n_axes].any():
            leading = scores[:, :n_axes]
            labels = _k_means(leading, n_axes + 1)
            if _separation(leading, labels) >= _SEPARATION and (
                space is None or _step(leading, labels, space) >= _LEAST_STEP
            ):
                return np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels]
    return None


def _leading_axes(centred: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Alleles x axes, the singular values from the largest, and individuals x axes."""
    if min(centred.shape) <= 300:
        left, values, right = np.linalg.svd(centred, full_matrices=False)
    else:
        start = np.random.default_rng(0).standard_normal(min(centred.shape))
        left, values, right = svds(centred, _MOST_CLUSTERS, tol=1e-3, v0=start)
    first = np.argsort(-values)[:_MOST_CLUSTERS]
    return left[:, first], values[first], (right[first].T * values[first]).astype(float)


def _k_means(scores: np.ndarray, count: int) -> np.ndarray:
    """From Ward's clusters, so that nothing is left to chance."""
    some = scores[spread_rows(len(scores), _MOST_IN_TREE)]
    labels = fcluster(linkage(some, "ward"), count, "maxclust")
    for _ in range(10):
        centres = [some[labels == label].mean(axis=0) for label in np.unique(labels)]
        some, labels = scores, cdist(scores, centres).argmin(axis=1)
    return np.unique(labels, return_inverse=True)[1]


def _step(scores: np.ndarray, labels: np.ndarray, space: Space) -> float:
    """Where two clusters come nearest on the map: how much of their difference is still there.

    It is about 1 for real clusters. A cline that was sampled most at its ends looks like clusters
    too, but its neighbours across the divide are alike. Of several clusters, the least counts.
    """
    least, rows = np.inf, spread_rows(len(labels), _MOST_IN_TREE)
    for first, second in combinations(
        [rows[labels[rows] == k] for k in np.unique(labels[rows])], 2
    ):
        a, b = np.repeat(first, len(second)), np.tile(second, len(first))
        distances = np.minimum(space.between(a, b), 1e300).reshape(len(first), len(second))
        line, steps = scores[first].mean(axis=0) - scores[second].mean(axis=0), []
        for _ in range(min(_FEWEST_MEMBERS, *distances.shape)):
            i, j = np.unravel_index(distances.argmin(), distances.shape)
            steps.append((scores[first[i]] - scores[second[j]]) @ line / (line @ line))
            distances[i] = distances[:, j] = np.inf  # or one that is misplaced would fill them all
        least = min(least, float(np.mean(steps)))
    return least


def _separation(scores: np.ndarray, labels: np.ndarray) -> float:
    """Of the two nearest clusters, in SD within them; 0 unless two clusters are large."""
    sizes, least = np.bincount(labels), np.inf
    if np.sum(sizes >= max(_FEWEST_MEMBERS, _LEAST_SHARE * len(labels))) < 2:
        return 0.0
    for first, second in combinations([scores[labels == k] for k in range(len(sizes))], 2):
        line = first.mean(axis=0) - second.mean(axis=0)
        spread = np.sqrt(((first @ line).var() + (second @ line).var()) / 2)
        least = min(least, line @ line / spread if spread else np.inf)
    return least
