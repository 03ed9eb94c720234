"""Genetic clusters that are too distinct to be parts of one continuous population."""

from itertools import combinations

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.sparse.linalg import svds
from scipy.spatial.distance import cdist

from spagen_df.genotypes.counts import Genotypes
from spagen_df.space.habitat import spread_rows

_MOST_CLUSTERS, _FEWEST_LOCI, _FEWEST_MEMBERS, _LEAST_SHARE = 6, 5, 10, 0.05
# Between two clusters' means, in SD within them. The halves of an even cline are 3.5 apart.
_SEPARATION, _BEYOND_ANY_CLINE = 3.8, 7.0
_OVER_NEXT_AXIS, _ARCH_FROM = 1.5, 0.4
_MOST_IN_TREE, _MOST_IN_TEST, _PERMUTATIONS = 1_000, 600, 999


def find_clusters(genotypes: Genotypes) -> np.ndarray | None:
    """Each individual's cluster, from 0 for the largest; None without at least two clear ones.

    k clusters lie on k - 1 principal components, which must stand out from the next: many families
    or sites, equally unlike each other, fall into a few clusters only by chance.
    """
    centred = genotypes.centred(dtype=np.float32)
    if genotypes.n_loci < _FEWEST_LOCI or genotypes.n_individuals < 2 * _FEWEST_MEMBERS:
        return None
    loadings, values, scores = _leading_axes(centred)
    # Missing calls would draw an individual into the gap between clusters.
    scores /= np.maximum((genotypes.ploidy > 0).mean(axis=0), 0.5)[:, None]
    # An axis that is mostly one locus shows only that locus's genotypes.
    of_one_locus = genotypes.sum_stored_by_locus(loadings**2).max(axis=0) > 0.5
    for n_axes in range(len(values) - 1, 0, -1):
        stands_out = values[n_axes - 1] ** 2 > _OVER_NEXT_AXIS * values[n_axes] ** 2
        if stands_out and not of_one_locus[:n_axes].any():
            leading, following = scores[:, :n_axes], scores[:, n_axes]
            labels = _k_means(leading, n_axes + 1)
            needed = _BEYOND_ANY_CLINE if _form_an_arch(leading, following, labels) else _SEPARATION
            if _separation(leading, labels) >= needed:
                return np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels]
    return None


def differentiation_p_value(genotypes: Genotypes, labels: np.ndarray) -> float:
    """For the variance between groups, by permuting individuals among them."""
    rows = spread_rows(len(labels), _MOST_IN_TEST)
    centred = genotypes.take_individuals(rows).centred(dtype=np.float32)
    labels = np.unique(labels[rows], return_inverse=True)[1]
    products, sizes = (centred.T @ centred).astype(float), np.bincount(labels)
    np.fill_diagonal(products, 0)
    rng = np.random.default_rng(0)
    orders = np.array(
        [np.arange(len(rows)), *(rng.permutation(len(rows)) for _ in range(_PERMUTATIONS))]
    )
    sums = np.zeros(len(orders))
    for label in np.flatnonzero(sizes > 1):
        members = orders[:, labels == label]
        if 30 * sizes[label] > len(rows):  # a product is quicker than looking up so many pairs
            marks = np.zeros(orders.shape)
            np.put_along_axis(marks, members, 1, axis=1)
            sums += np.einsum("bi,bi->b", marks @ products, marks) / sizes[label]
        else:
            sums += products[members[:, :, None], members[:, None]].sum(axis=(1, 2)) / sizes[label]
    return float(np.mean(sums >= sums[0] - 1e-9 * abs(sums[0])))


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


def _form_an_arch(leading: np.ndarray, following: np.ndarray, labels: np.ndarray) -> bool:
    """Whether the next axis goes with the leading ones within the large clusters.

    A long cline crowds at both ends of its first axis, as two clusters would. But its principal
    components are waves, so its parts are stretches of one curve.
    """
    correlations = []
    for label in np.flatnonzero(np.bincount(labels) >= _FEWEST_MEMBERS):
        x, y = leading[labels == label], following[labels == label]
        x, y = x - x.mean(axis=0), y - y.mean()
        correlations.append(
            np.linalg.norm(x @ np.linalg.lstsq(x, y, rcond=None)[0]) / (np.linalg.norm(y) or 1)
        )
    return bool(correlations and np.mean(correlations) > _ARCH_FROM)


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
