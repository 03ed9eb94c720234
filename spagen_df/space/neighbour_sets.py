"""Samples taken in clumps, whose members are too alike to count as independent."""

import numpy as np
from scipy import sparse

from spagen_df.space.distances import Space
from spagen_df.space.sites import Sites

_FEWEST_TO_TELL, _PROBES = 30, 400
_LARGEST_NEIGHBOUR_SET = 64
_CLUMPED_BELOW = 1.6  # a random sample of a square scores about 2.3, and a full lattice 2


def is_clumped(space: Space) -> bool:
    """Whether the fourth neighbour is much nearer than an even spread would put it.

    The score is the median distance to it, times √n, over the median distance of all pairs.
    It needs no area, so a matrix of distances will do. Transects count as clumped.
    """
    n = len(space)
    if n < _FEWEST_TO_TELL:
        return False
    probes = np.random.default_rng(0).permutation(n)[:_PROBES]
    typical = np.median(space.take(probes).all_distances())
    return bool(np.median(space.nearest(4)[1][:, -1]) * np.sqrt(n) < _CLUMPED_BELOW * typical)


def neighbour_sets(
    space: Space, clumped: bool, many_loci: bool, rank: np.ndarray
) -> sparse.csr_array:
    """Individuals x individuals: who is taken together in the variance that loci share.

    Usually each individual stands alone. But the members of a clump were sampled together. And
    with many loci the shared variance is nearly all there is, so that the pedigree which nearest
    neighbours share begins to matter. The sizes come from simulations, which
    tests/benchmarks/calibration.py repeats. `rank` settles ties between neighbours.
    """
    n = len(space)
    if clumped:
        size = min(round(1.5 * np.sqrt(n)), _LARGEST_NEIGHBOUR_SET)
    elif many_loci and n > 4:
        size = 2
    else:
        return sparse.eye_array(n, format="csr")
    order = np.argsort(rank)
    members = np.column_stack([order, order[space.take(order).nearest(size - 1)[0]]])
    # Each individual counts once in all, and centring has taken some of each set's variance.
    weights = np.bincount(members.ravel())[members] ** -0.5
    weights /= np.sqrt(1 - np.sum(weights.sum(axis=1) ** 2) / n**2)
    return sparse.csr_array((weights.ravel(), members.ravel(), size * np.arange(n + 1)), (n, n))


def sites_as_sets(sites: Sites) -> sparse.csr_array:
    """Sites x individuals: as `neighbour_sets`, where sites are what was sampled."""
    left_after_centring = 1 - np.sum((sites.sizes / sites.sizes.sum()) ** 2)
    return sparse.csr_array(sites.members.T / np.sqrt(max(left_after_centring, 1e-12)))
