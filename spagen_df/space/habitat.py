"""The ground that a sample covers: the rectangle that holds it, and its parts."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh
from scipy.sparse.csgraph import minimum_spanning_tree, shortest_path
from scipy.spatial import ConvexHull, QhullError
from scipy.spatial.distance import squareform

from spagen_df.space.distances import MatrixSpace, PointSpace, Space
from spagen_df.space.sites import Sites

_MOST_LANDMARKS, _MOST_PROBES = 1_000, 300
_LONGEST_HOP = 1.5  # times the longest that is needed to join all places
_DETOUR, _SHARE_WITH_DETOUR = 1.25, 0.1
_FLAT_TO, _ARCH_FROM = 0.01, 0.75


@dataclass(frozen=True, eq=False)
class Footprint:
    """The smallest rectangle round a sample or, in a linear habitat, the length that it covers.

    `positions` is individuals x 2, measured from a corner along the sides. On a line the second
    column is 0.
    """

    positions: np.ndarray
    linear: bool
    is_straightened: bool = False  # whether it is a winding habitat, laid out straight

    @classmethod
    def of(cls, space: Space, linear: bool) -> "Footprint":
        flat = _principal_plane(space)
        if linear:
            flat = flat * [1, 0]
        elif isinstance(space, MatrixSpace) and (strip := _as_strip(space, flat)) is not None:
            return cls(strip - strip.min(axis=0), linear, is_straightened=True)
        else:
            flat = flat @ _turn_to_smallest_rectangle(flat)
        return cls(flat - flat.min(axis=0), linear)

    @property
    def sides(self) -> np.ndarray:
        return self.positions.max(axis=0)

    @property
    def extent(self) -> float:
        """The length of the diagonal."""
        return float(np.hypot(*self.sides))

    def compact_parts(self, largest: int) -> list[np.ndarray]:
        """Sets of neighbours, nearly equal in number: each cut is across the longer side."""

        def cut(rows: np.ndarray, n_parts: int) -> list[np.ndarray]:
            if n_parts == 1:
                return [np.sort(rows)]
            places = self.positions[rows]
            rows = rows[np.argsort(places[:, np.ptp(places, axis=0).argmax()], kind="stable")]
            at = len(rows) * (n_parts // 2) // n_parts
            return cut(rows[:at], n_parts // 2) + cut(rows[at:], n_parts - n_parts // 2)

        n = len(self.positions)
        return cut(np.arange(n), -(-n // largest))


def spread_rows(n: int, most: int) -> np.ndarray:
    """All rows, or `most` of them at random: the same ones every time."""
    return np.sort(np.random.default_rng(0).permutation(n)[:most])


def share_ground(space: Space, first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two sets of rows lie among each other: no farther apart between than within."""
    a, b = (rows[spread_rows(len(rows), _MOST_PROBES)] for rows in (first, second))
    between = space.between(np.repeat(a, len(b)), np.tile(b, len(a))).mean()
    return bool(
        between <= 1.1 * np.mean([space.take(rows).all_distances().mean() for rows in (a, b)])
    )


def routes_through(space: PointSpace) -> MatrixSpace | None:
    """The lengths of routes from place to place by short hops; None if few make a detour."""
    sites = Sites.of(space)
    direct = squareform(sites.space.all_distances())
    hops = direct * (direct <= _LONGEST_HOP * minimum_spanning_tree(direct).max())
    some = spread_rows(len(sites), _MOST_PROBES // 10)
    routes = shortest_path(hops, directed=False, indices=some)
    if np.mean(routes > _DETOUR * direct[some]) < _SHARE_WITH_DETOUR:
        return None
    return MatrixSpace(shortest_path(hops, directed=False)).take(sites.site_of)


def _principal_plane(space: Space) -> np.ndarray:
    """Individuals x 2: the flat map that keeps their distances best, its longer axis first."""
    if isinstance(space, PointSpace):
        centred = space.points - space.points.mean(axis=0)
        flat = centred @ np.linalg.svd(centred, full_matrices=False)[2][:2].T
        return np.pad(flat, ((0, 0), (0, 2 - flat.shape[1])))
    # Classical scaling of some individuals, among which the others are then placed (Gower 1968).
    assert isinstance(space, MatrixSpace)
    landmarks = spread_rows(len(space), _MOST_LANDMARKS)
    products = -0.5 * space.matrix[:, landmarks] ** 2
    products -= products[landmarks].mean(axis=0)
    products -= products.mean(axis=1, keepdims=True)
    values, vectors = eigh(
        products[landmarks], subset_by_index=(len(landmarks) - 2, len(landmarks) - 1)
    )
    real = values > 1e-12 * values[-1]
    return (products @ (vectors * real / np.sqrt(np.where(real, values, 1))))[:, ::-1]


def _as_strip(space: MatrixSpace, flat: np.ndarray) -> np.ndarray | None:
    """The map of a winding habitat, laid out straight; None if `flat` shows its width already.

    Distances along such a habitat fit no plane. Their map is an arch, whose height would pass for
    the habitat's width.
    """
    rows = spread_rows(len(space), _MOST_LANDMARKS)
    first, second = (rows[ends] for ends in np.triu_indices(len(rows), 1))
    distances, offsets = space.between(first, second), flat[first] - flat[second]
    if np.abs(np.hypot(*offsets.T) - distances).mean() <= _FLAT_TO * distances.mean():
        return None
    start, end = (ends[distances.argmax()] for ends in (first, second))
    position = (space.matrix[start] - space.matrix[end]) / 2
    along = np.abs(position[first] - position[second])
    abreast = along <= np.quantile(along[distances > 0], 0.1)
    abreast &= distances > 0
    # The median distance of two points at random across a strip is 0.29 of its width.
    width = np.sqrt(max(np.median(distances[abreast] ** 2 - along[abreast] ** 2), 0)) / 0.29
    if width > _ARCH_FROM * np.ptp(flat[:, 1]):
        return None
    across = flat[:, 1] - np.polynomial.Polynomial.fit(position, flat[:, 1], 4)(position)
    ranks = np.searchsorted(np.sort(across), across)
    return np.column_stack([position, width * ranks / max(ranks.max(), 1)])


def _turn_to_smallest_rectangle(flat: np.ndarray) -> np.ndarray:
    """The rotation to its sides. One of them always lies along an edge of the convex hull."""
    try:
        corners = flat[ConvexHull(flat).vertices]
    except QhullError:  # all on one line, which is the first axis already
        return np.eye(2)
    edges = corners - np.roll(corners, 1, axis=0)
    cosines, sines = (edges / np.linalg.norm(edges, axis=1, keepdims=True)).T
    turns = np.array([[cosines, -sines], [sines, cosines]]).transpose(2, 0, 1)
    return turns[np.ptp(corners @ turns, axis=1).prod(axis=1).argmin()]
