"""Sites: the distinct places of a sample, and who stands at each.

Networks join distinct sites. Individuals are then neighbours of the others at their own site,
and of everyone at the neighbouring sites.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from spagen_df.runtime.memory import require_memory
from spagen_df.space.distances import MatrixSpace, PointSpace

BYTES_PER_EDGE = 200  # both directions, through every step from pairs to lag weights


@dataclass(frozen=True, eq=False)
class Sites:
    space: PointSpace | MatrixSpace
    site_of: np.ndarray  # for each individual

    @classmethod
    def of(cls, space: PointSpace | MatrixSpace) -> Self:
        """Points come out sorted, so that the order of the rows settles no tie."""
        if isinstance(space, PointSpace):
            keys = space.points + 0.0  # makes -0 and 0 one place
        else:
            keys = (space.matrix == 0).argmax(axis=1)
        if keys.ndim == 2 and keys.shape[1] == 2:  # sorts in the same order, and far faster
            keys = keys[:, 0] + 1j * keys[:, 1]
        _, first, site_of = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        return cls(space.take(first), site_of.ravel())

    def __len__(self) -> int:
        return len(self.space)

    @property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.site_of)

    @property
    def shared_by(self) -> float:
        """The share of the individuals that have another at their site."""
        return float(shares_site(self.site_of).mean())

    @property
    def members(self) -> sparse.csr_array:
        """Individuals x sites, with a 1 where each stands."""
        n = len(self.site_of)
        return sparse.csr_array((np.ones(n), (np.arange(n), self.site_of)), (n, len(self)))

    def merged_into(self, kept: np.ndarray) -> Self:
        """Move everyone to the nearest of the kept sites."""
        assert isinstance(self.space, PointSpace)
        nearest = KDTree(self.space.points[kept]).query(self.space.points)[1]
        return type(self)(self.space.take(kept), nearest[self.site_of])

    def lengths(self, edges: np.ndarray) -> np.ndarray:
        return self.space.between(edges[:, 0], edges[:, 1])

    def join(
        self, edges: np.ndarray, weights: np.ndarray | None = None, own_weight: float = 1.0
    ) -> sparse.csr_array:
        """Symmetric weights between individuals, from edges between sites, each listed once."""
        sizes = self.sizes
        first, second = edges.T
        n_edges = int(sizes[first] @ sizes[second] + sizes @ (sizes - 1) // 2)
        require_memory(
            BYTES_PER_EDGE * n_edges,
            f"A network of {n_edges:,} edges",
            "Where many individuals share a site, analyse the sites, with PopulationFrequencies.",
        )
        weights = np.ones(len(edges)) if weights is None else weights
        one_way = sparse.csr_array((weights, (first, second)), shape=(len(self),) * 2)
        between = one_way + one_way.T + own_weight * sparse.eye_array(len(self))
        joined = sparse.csr_array(self.members @ between @ self.members.T)
        joined.setdiag(0)
        joined.eliminate_zeros()
        return joined


def shares_site(site_of: np.ndarray) -> np.ndarray:
    """Whether each individual has another at its site."""
    return np.bincount(site_of)[site_of] > 1


def at_centres(space: PointSpace | MatrixSpace, labels: np.ndarray) -> PointSpace | MatrixSpace:
    """Everyone at the centre of those with the same label, which counts from 0.

    Without coordinates, two centres are as far apart as their members are on average.
    """
    n, sizes = len(labels), np.bincount(labels)
    means = sparse.csr_array((1 / sizes[labels], (labels, np.arange(n))))
    if isinstance(space, MatrixSpace):
        between = means @ (means @ space.matrix).T
        np.fill_diagonal(between, 0)
        return replace(space, matrix=((between + between.T) / 2)[np.ix_(labels, labels)])
    # As offsets from a member, so that a site at one point stays there to the last digit.
    order = np.lexsort(space.points.T)  # so that the order of the rows changes no rounding
    first = space.points[order[np.unique(labels[order], return_index=True)[1]]]
    centres = first + means[:, order].sorted_indices() @ (space.points - first[labels])[order]
    if space.geographic:
        moved = (centres != first).any(axis=1)
        centres[moved] *= space.earth_radius / np.linalg.norm(centres[moved], axis=1, keepdims=True)
    return PointSpace(centres[labels], space.geographic, space.unit)


def distinct_edges(ends: np.ndarray) -> np.ndarray:
    """Each pair once, with its lower end first."""
    first, second = ends.reshape(-1, 2).astype(np.int64).T
    width = ends.max(initial=0) + np.int64(1)
    keys = np.sort(
        np.minimum(first, second) * width + np.maximum(first, second)
    )  # far quicker than `np.unique`, which hashes
    return np.column_stack(np.divmod(keys[np.diff(keys, prepend=-1) > 0], width))
