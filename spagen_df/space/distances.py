"""Distances between individuals: on a plane, on the sphere, or as the user gives them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeVar

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import ConvexHull, KDTree, QhullError
from scipy.spatial.distance import cdist, pdist, squareform

from spagen_df.runtime.memory import require_memory

EARTH_RADIUS = {"km": 6371.0, "m": 6_371_000.0}
_PAIRS_AT_ONCE, _MOST_PROBES = 2**16, 20_000
Distance = TypeVar("Distance", float, np.ndarray)


@dataclass(frozen=True, eq=False)
class Coordinates:
    """Positions: x and y (one to three axes in all), or longitude and latitude."""

    values: np.ndarray  # individuals x axes
    names: tuple[str, ...]
    geographic: bool
    unit: str | None = None  # of distances; with degrees, one of `EARTH_RADIUS`


@dataclass(frozen=True, eq=False)
class PairList:
    """Pairs i < j, ordered by i and then j, before they are sorted into classes."""

    row_starts: np.ndarray  # where each i's pairs begin, and last the number of pairs
    partners: np.ndarray  # j
    distances: np.ndarray
    visit_order: np.ndarray | None = None  # as in `Pairs`; None if all pairs are listed


class Space(ABC):
    """Where the individuals are."""

    unit: str | None
    counts_steps = False  # on a network; a user's own unit may be called steps too

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def take(self, rows: np.ndarray) -> Self: ...

    @abstractmethod
    def all_distances(self) -> np.ndarray:
        """In the order of `scipy.spatial.distance.pdist`."""

    @abstractmethod
    def onwards(self, rows: range) -> np.ndarray:
        """Some rows of the square of distances, from the first one's column rightwards."""

    @abstractmethod
    def between(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Distances between the rows `first` and the rows `second`, one for one."""

    @abstractmethod
    def nearest(self, k: int) -> tuple[np.ndarray, np.ndarray]:
        """Each individual's k nearest others and their distances, both n x k."""

    @property
    def rounding(self) -> float:
        """How far apart two computed distances can be that are equal on paper."""
        return 0.0

    @property
    def _index_type(self) -> type[np.unsignedinteger]:
        return np.uint16 if len(self) <= 2**16 else np.uint32

    def all_pairs(self) -> PairList:
        n = len(self)
        starts = np.concatenate([[0], np.cumsum(np.arange(n - 1, -1, -1))])
        index = np.arange(n, dtype=self._index_type)
        partners = np.concatenate([index[i + 1 :] for i in range(n)])
        return PairList(starts, partners, self.all_distances())

    def pairs_of(self, rows: range) -> PairList:
        """All pairs whose first member is one of these."""
        n, index = len(self), np.arange(len(self), dtype=self._index_type)
        counts = np.where((rows.start <= index) & (index < rows.stop), np.arange(n - 1, -1, -1), 0)
        partners = np.concatenate([index[i + 1 :] for i in rows])
        distances = np.concatenate([row[k + 1 :] for k, row in enumerate(self.onwards(rows))])
        return PairList(np.concatenate([[0], np.cumsum(counts)]), partners, distances)


@dataclass(frozen=True, eq=False)
class PointSpace(Space):
    """Points in a Euclidean space. On the sphere they are 3-D, and a chord stands for its arc."""

    points: np.ndarray
    geographic: bool = False
    unit: str | None = None

    @classmethod
    def of(cls, coordinates: Coordinates) -> Self:
        if not coordinates.geographic:
            return cls(coordinates.values, unit=coordinates.unit)
        lon, lat = np.radians(coordinates.values[:, 0] % 360), np.radians(coordinates.values[:, 1])
        ring = np.where(np.abs(coordinates.values[:, 1]) == 90, 0.0, np.cos(lat))
        unit_vectors = np.column_stack([ring * np.cos(lon), ring * np.sin(lon), np.sin(lat)])
        unit = coordinates.unit or "km"
        return cls(EARTH_RADIUS[unit] * unit_vectors, True, unit)

    def __len__(self) -> int:
        return len(self.points)

    @property
    def earth_radius(self) -> float:
        return EARTH_RADIUS[self.unit or "km"]

    @property
    def rounding(self) -> float:
        return 8 * float(np.finfo(float).eps * np.abs(self.points).max(initial=0))

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.points)

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(self.points[rows], self.geographic, self.unit)

    def from_chord(self, chord: np.ndarray) -> np.ndarray:
        if not self.geographic:
            return chord
        return 2 * self.earth_radius * np.arcsin(np.minimum(chord / (2 * self.earth_radius), 1))

    def to_chord(self, distance: float) -> float:
        if not self.geographic:
            return distance
        return 2 * self.earth_radius * np.sin(min(distance / (2 * self.earth_radius), np.pi / 2))

    def between(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        squares = sum((axis[first] - axis[second]) ** 2 for axis in self.points.T)
        return self.from_chord(np.sqrt(squares))

    def offsets(self, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far east and north `second` lie of `first`; on the sphere, as seen from halfway."""
        step = self.points[second] - self.points[first]
        if not self.geographic:
            return step[:, 0], step[:, 1]
        x, y, z = (self.points[first] + self.points[second]).T
        lon, lat = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
        outwards = step[:, 0] * np.cos(lon) + step[:, 1] * np.sin(lon)
        east = step[:, 1] * np.cos(lon) - step[:, 0] * np.sin(lon)
        return east, step[:, 2] * np.cos(lat) - outwards * np.sin(lat)

    def all_distances(self) -> np.ndarray:
        return self.from_chord(pdist(self.points))

    def onwards(self, rows: range) -> np.ndarray:
        return self.from_chord(
            cdist(self.points[rows.start : rows.stop], self.points[rows.start :])
        )

    def nearest(self, k: int) -> tuple[np.ndarray, np.ndarray]:
        chords, rows = self.tree.query(self.points, k + 1)
        # At a shared site an individual need not come first among its own neighbours.
        others = np.argsort(rows == np.arange(len(self))[:, None], axis=1, kind="stable")[:, :k]
        chords, rows = (np.take_along_axis(a, others, axis=1) for a in (chords, rows))
        return rows, self.from_chord(chords)

    def count_pairs_within(self, reach: float) -> int:
        """In a large sample it is estimated, from some of the individuals."""
        step = -(-len(self) // _MOST_PROBES)
        probes = self.tree if step == 1 else KDTree(self.points[self.tree.indices[::step]])
        partners = int(probes.count_neighbors(self.tree, self._search(reach))) - probes.n
        return round(partners * len(self) / probes.n / 2)

    def pairs_within(self, reach: float) -> PairList:
        """The pairs up to `reach` apart, found without looking at the others."""
        n = len(self)
        found = self.tree.query_pairs(self._search(reach), output_type="ndarray")
        keys = found[:, 0] * n
        keys += found[:, 1]
        del found
        keys.sort()
        second, distances = np.empty(len(keys), self._index_type), np.empty(len(keys))
        for start in range(0, len(keys), _PAIRS_AT_ONCE):
            some = slice(start, start + _PAIRS_AT_ONCE)
            first, second[some] = np.divmod(keys[some], n)
            distances[some] = self.between(first, second[some])
        starts = np.searchsorted(keys, n * np.arange(n + 1))
        return PairList(starts, second, distances, self.tree.indices)

    def density(self) -> float:
        """Individuals per unit area: of their convex hull, widened by half a spacing.

        The margin makes it exact on a square lattice, and keeps it finite on a line.
        """
        centred = self.points - self.points.mean(axis=0)
        flat = centred @ np.linalg.svd(centred, full_matrices=False)[2][:2].T
        try:
            hull = ConvexHull(flat)
            area, perimeter = hull.volume, hull.area
        except (QhullError, ValueError):
            area, perimeter = 0.0, 2 * float(np.ptp(flat[:, 0]))
        gaps = len(self) - 1
        spacing = (perimeter / 2 + np.sqrt(perimeter**2 / 4 + 4 * gaps * area)) / (2 * gaps)
        return float(spacing**-2) if spacing > 0 else np.inf

    def _search(self, reach: float) -> float:
        return self.to_chord(with_rounding(reach, 2 * self.rounding))


@dataclass(frozen=True, eq=False)
class MatrixSpace(Space):
    """A square matrix of distances; infinity parts individuals that cannot reach each other."""

    matrix: np.ndarray
    unit: str | None = None
    counts_steps: bool = False

    def __len__(self) -> int:
        return len(self.matrix)

    def take(self, rows: np.ndarray) -> Self:
        return replace(self, matrix=self.matrix[np.ix_(rows, rows)])

    def between(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return self.matrix[first, second]

    def all_distances(self) -> np.ndarray:
        return squareform(self.matrix, checks=False)

    def onwards(self, rows: range) -> np.ndarray:
        return self.matrix[rows.start : rows.stop, rows.start :]

    def nearest(self, k: int) -> tuple[np.ndarray, np.ndarray]:
        others = self.matrix.copy()
        np.fill_diagonal(others, np.nan)  # sorts last
        rows = np.argsort(others, axis=1, kind="stable")[:, :k]
        return rows, np.take_along_axis(self.matrix, rows, axis=1)


def with_rounding(limit: Distance, rounding: float) -> Distance:
    """The largest computed distance that still counts as `limit`."""
    return limit * (1 + 1e-12) + rounding


def steps_between(adjacency: sparse.csr_array) -> MatrixSpace:
    """The number of edges on the shortest path between each two individuals."""
    n = adjacency.shape[0]
    require_memory(16 * n * n, f"Counting steps among {n:,} individuals", "Use coordinates.")
    return MatrixSpace(shortest_path(adjacency, directed=False, unweighted=True), "steps", True)


def unbroken(longitudes: np.ndarray) -> np.ndarray:
    """From -180 or from 0, whichever keeps them together."""
    usual, pacific = (longitudes + 180) % 360 - 180, longitudes % 360
    return pacific if np.ptp(pacific) < np.ptp(usual) - 1e-6 else usual
