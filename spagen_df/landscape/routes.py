"""The shortest routes by sea or over land, which bend only at shores.

A raster would close every strait and open every isthmus that is narrower than its cells, and its
eight directions add up to 8%. So routes are sought on a network of points: some just off every
corner of the shores, an even spread of others, and the places. Neighbours are joined unless a
shore lies between them, and each path is then pulled tight.

The network covers a cap of the sphere, which grows until no route outside it could be shorter.
"""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from spagen_df.landscape.coasts import shores
from spagen_df.landscape.obstacles import Obstacles
from spagen_df.landscape.shortest_paths import Graph, path_to
from spagen_df.landscape.sphere import arcs, degrees_of, normalised, vectors_of
from spagen_df.runtime.parallel import spread
from spagen_df.space.distances import EARTH_RADIUS
from spagen_df.space.sites import distinct_edges

_KM = 1 / EARTH_RADIUS["km"]
_OFF_SHORE = 0.02 * _KM
_LONGEST_SEGMENT = 0.1  # degrees, up to which a straight line on the map is also a great circle
_N_SPREAD, _N_NEIGHBOURS, _N_SPREAD_NEIGHBOURS = 40_000, 8, 18


@dataclass(frozen=True, eq=False)
class Shore:
    """Points on the unit sphere, with whether each is joined to the next and lies at a lake.

    `off` are the same, moved a little to the side on which routes run.
    """

    points: np.ndarray
    off: np.ndarray
    is_joined: np.ndarray
    is_inland: np.ndarray

    @classmethod
    def around(cls, centre: np.ndarray, radius: float, by_sea: bool) -> Self:
        points, normals, is_joined, is_inland = _world()
        is_near = points @ centre >= np.cos(min(radius + 20 * _KM, np.pi)) - 1e-12
        off = normalised(points[is_near] + normals[is_near] * _OFF_SHORE * (1 if by_sea else -1))
        is_joined = is_joined & np.roll(is_near, -1)
        return cls(points[is_near], off, is_joined[is_near], is_inland[is_near])

    @property
    def segments(self) -> np.ndarray:
        """Pairs of rows."""
        return np.flatnonzero(self.is_joined)[:, None] + [0, 1]

    def nearest(self, point: np.ndarray, limit: float) -> np.ndarray | None:
        """The nearest point off the shore: of the sea if that is within `limit`, or else of any."""
        if not len(segments := self.segments):
            return None
        first, step = self.off[segments[:, 0]], np.diff(self.off[segments], axis=1)[:, 0]
        along = ((point - first) * step).sum(axis=1) / np.maximum((step * step).sum(axis=1), 1e-300)
        found = normalised(first + np.clip(along, 0, 1)[:, None] * step)
        gaps = arcs(found, point)
        return found[np.argmin(gaps - 4 * ((gaps <= limit) & ~self.is_inland[segments[:, 0]]))]


@cache
def _world() -> tuple[np.ndarray, ...]:
    """All shores in short segments: the points, their directions out to sea, and as in `Shore`."""
    lines = shores()
    steps = (np.roll(lines.points, -1, axis=0) - lines.points) * lines.is_joined[:, None]
    counts = np.maximum(np.ceil(np.abs(steps).max(axis=1) / _LONGEST_SEGMENT), 1).astype(int)
    owner = np.repeat(np.arange(len(counts)), counts)
    shares = (np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]) / counts[owner]
    points = vectors_of(lines.points[owner] + shares[:, None] * steps[owner])
    is_joined, line_of = lines.is_joined[owner], lines.line_of[owner]
    right = normalised(np.cross(np.roll(points, -1, axis=0) - points, points)) * is_joined[:, None]
    normals = right + np.roll(right, 1, axis=0)
    first = np.flatnonzero(np.diff(line_of, prepend=-1))
    last = np.append(first[1:], len(points)) - 1  # the same points, since the lines are closed
    normals[first] = normals[last] = normals[first] + normals[last]
    return points, normalised(normals), is_joined, lines.is_inland[line_of]


@cache
def _obstacles() -> Obstacles:
    """Those of the whole world, since a route would slip round the end of a shore that is cut."""
    points, _, is_joined, _ = _world()
    return Obstacles.of(points[np.flatnonzero(is_joined)[:, None] + [0, 1]])


def moved_off_shore(
    degrees: np.ndarray, by_sea: bool, limit: float
) -> tuple[np.ndarray, np.ndarray]:
    """Points on the unit sphere, on the side of the routes; and how far each was moved, in radians.

    A point far beyond the `limit` stays, and gets infinity.
    """
    points, shifts = vectors_of(degrees), np.zeros(len(degrees))
    centre, radius = cap_around(points)
    on_land = shores().encloses(degrees)
    if len(wrong := np.flatnonzero(on_land == by_sea)):
        shore = Shore.around(centre, radius + max(limit, 500 * _KM), by_sea)
        for k in wrong:
            found = shore.nearest(points[k], limit if by_sea else 0)
            shifts[k] = np.inf if found is None else arcs(found, points[k])
            points[k] = points[k] if found is None else found
    return points, shifts


def cap_around(points: np.ndarray) -> tuple[np.ndarray, float]:
    """A centre, and the angle from it to the farthest point."""
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    centre = normalised(middle) if np.linalg.norm(middle) > 1e-6 else points[0]
    return centre, float(arcs(points, centre).max())


def shortest_routes(
    points: np.ndarray, by_sea: bool, drawn_from: np.ndarray | None, n_jobs: int | None
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The lengths between the points, in radians. Or only the routes from some, in degrees."""
    centre, radius = cap_around(points)
    out, radius = arcs(points, centre), 1.6 * radius + 5 * _KM
    lengths, routes = np.full((len(points),) * 2, np.inf), dict[tuple[int, int], np.ndarray]()
    is_open = np.triu(np.ones(lengths.shape, dtype=bool), 1)
    if drawn_from is not None:
        is_open = np.isin(np.arange(len(points)), drawn_from)[:, None] & ~np.eye(
            len(points), dtype=bool
        )
        is_open &= ~np.triu(is_open).T
    while is_open.any():
        network = _Network.of(points, centre, radius := min(radius, np.pi), by_sea, n_jobs)
        tasks = [
            (k, np.flatnonzero(row), drawn_from is not None)
            for k, row in enumerate(is_open)
            if row.any()
        ]
        searches = spread(network.routes, tasks, total=len(tasks), n_jobs=n_jobs, label="Routes")
        for (found, paths), (k, targets, _) in zip(searches, tasks, strict=True):
            for target, length, path in zip(targets.tolist(), found, paths, strict=False):
                if length < lengths[k, target]:
                    routes[k, target] = path
            lengths[k, targets] = np.minimum(lengths[k, targets], found)
        # No route of this length gets farther from the centre than this.
        needed = np.where(is_open, (out[:, None] + out + lengths) / 2, 0)
        is_open = (
            (needed > radius)
            & np.outer(network.reaches_rim, network.reaches_rim)
            & (radius < np.pi)
        )
        radius = min(1.05 * needed.max(where=is_open, initial=0), 3 * radius + 100 * _KM)
    np.fill_diagonal(lengths, 0)
    return np.minimum(lengths, lengths.T), list(routes.values())


@dataclass(frozen=True, eq=False)
class _Network:
    """The places are its first nodes. For each, `reaches_rim` says whether it can leave the cap."""

    nodes: np.ndarray
    graph: Graph
    part_of: np.ndarray
    reaches_rim: np.ndarray

    @classmethod
    def of(
        cls, places: np.ndarray, centre: np.ndarray, radius: float, by_sea: bool, n_jobs: int | None
    ) -> Self:
        shore, even = Shore.around(centre, radius, by_sea), _spread_over(centre, radius)
        nodes = np.vstack([places, shore.off, even])
        first_even, among_even = len(nodes) - len(even), KDTree(even)
        everyone = KDTree(nodes)
        edges = np.vstack(
            [
                shore.segments + len(places),
                _joined(everyone, nodes, _N_NEIGHBOURS),
                _joined(everyone, places, 20 * _N_NEIGHBOURS),
                _joined(among_even, even, _N_SPREAD_NEIGHBOURS) + first_even,
                _joined(among_even, nodes[:first_even], 3) + np.array([0, first_even]),
            ]
        )
        edges = distinct_edges(edges)
        edges = edges[_obstacles().leave_clear(nodes, edges, n_jobs)]
        costs, ends = np.tile(arcs(*nodes[edges.T]), 2), np.vstack([edges, edges[:, ::-1]])
        matrix = sparse.csr_array((costs + 1e-15, tuple(ends.T)), (len(nodes),) * 2)
        part_of = connected_components(matrix, directed=False)[1]
        reaches_rim = np.isin(part_of[: len(places)], part_of[arcs(nodes, centre) > 0.97 * radius])
        graph = Graph(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data)
        return cls(nodes, graph, part_of, reaches_rim)

    def routes(
        self, source: int, targets: np.ndarray, drawn: bool
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """Their lengths and, if they are `drawn`, their points; none where there is no way."""
        is_reached = self.part_of[targets] == self.part_of[source]
        previous = self.graph.search(source, targets[is_reached])[1]
        lengths, bends = _obstacles().pull_tight(self.nodes, previous, targets)
        lengths[~is_reached] = np.inf
        is_direct = is_reached & _obstacles().leave_clear(
            self.nodes, np.column_stack([np.full(len(targets), source), targets])
        )
        lengths[is_direct] = arcs(self.nodes[targets[is_direct]], self.nodes[source])
        bends[targets[is_direct]] = source
        paths = (self.nodes[path_to(target, bends)] for target in targets[: len(targets) * drawn])
        return lengths, list(map(_along_great_circles, paths))


def _joined(tree: KDTree, points: np.ndarray, count: int) -> np.ndarray:
    """Edges from each point's row to its nearest in the tree, which may be itself."""
    nearest = tree.query(points, count + 1)[1]
    return np.column_stack([np.repeat(np.arange(len(points)), count + 1), nearest.ravel()])


def _spread_over(centre: np.ndarray, radius: float) -> np.ndarray:
    """Evenly over a cap, as the seeds of a sunflower are."""
    k = np.arange(_N_SPREAD) + 0.5
    out, turn = 2 * np.arcsin(np.sqrt(k / _N_SPREAD) * np.sin(radius / 2)), np.pi * (3 - 5**0.5) * k
    east = normalised(np.cross(np.eye(3)[np.abs(centre).argmin()], centre))
    sideways = np.outer(np.cos(turn), east) + np.outer(np.sin(turn), np.cross(centre, east))
    return np.outer(np.cos(out), centre) + np.sin(out)[:, None] * sideways


def _along_great_circles(bends: np.ndarray) -> np.ndarray:
    """In degrees, with enough points between the bends to draw them straight."""
    if len(bends) < 2:
        return np.empty((0, 2))
    legs = (np.linspace(a, b, 2 + int(100 * arcs(a, b))) for a, b in pairwise(bends))
    return degrees_of(np.vstack(list(legs)))
