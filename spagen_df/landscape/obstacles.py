"""Whether a great circle between two points crosses a shore."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from spagen_df.runtime.jit import kernel
from spagen_df.runtime.parallel import spread

_IN_A_LEAF = 4


@dataclass(frozen=True, eq=False)
class Obstacles:
    """Short arcs, and a binary tree of the balls that hold them.

    Attributes
    ----------
    ends : arcs x 2 x 3, on the unit sphere, in the order of the leaves
    balls : each node's centre and radius. Node k has the children 2k and 2k + 1; the root is 1.
    """

    ends: np.ndarray
    balls: np.ndarray

    @classmethod
    def of(cls, ends: np.ndarray) -> Self:
        if not len(ends):
            return cls(ends, np.zeros((2, 4)))
        n_leaves = 1 << int(np.ceil(np.log2(max(len(ends) / _IN_A_LEAF, 1))))
        # A k-d tree halves them as this one does, and its order keeps near arcs together.
        order = KDTree(ends.mean(axis=1), _IN_A_LEAF).indices
        ends = ends[order[np.arange(n_leaves * _IN_A_LEAF) * len(ends) // (n_leaves * _IN_A_LEAF)]]
        corners = ends.reshape(n_leaves, -1, 3)
        low, high, balls = corners.min(axis=1), corners.max(axis=1), np.zeros((2 * n_leaves, 4))
        while len(low):
            radii = np.linalg.norm(high - low, axis=1) / 2 + 1e-6  # an arc bulges from its chord
            balls[len(low) : 2 * len(low)] = np.column_stack([(low + high) / 2, radii])
            low, high = np.minimum(low[:-1:2], low[1::2]), np.maximum(high[:-1:2], high[1::2])
        return cls(ends, balls)

    def leave_clear(
        self, points: np.ndarray, edges: np.ndarray, n_jobs: int | None = 1
    ) -> np.ndarray:
        """For each pair of rows of `points`."""
        tasks = [(some,) for some in np.array_split(edges, len(edges) // 100_000 + 1)]
        shared = self.ends, self.balls, points
        found = spread(
            _are_clear, tasks, shared=shared, total=len(tasks), n_jobs=n_jobs, label="Shores"
        )
        return np.concatenate(list(found))

    def pull_tight(
        self, points: np.ndarray, previous: np.ndarray, targets: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """A search's paths, made to bend only at obstacles: their lengths, and `previous`."""
        return _pulled_tight(self.ends, self.balls, points, previous, targets)


@kernel(inline=True)
def _dot(a: tuple[float, ...], b: np.ndarray) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def _is_clear(ends: np.ndarray, balls: np.ndarray, a: np.ndarray, b: np.ndarray) -> bool:
    step, middle = (b[0] - a[0], b[1] - a[1], b[2] - a[2]), (a[0] + b[0], a[1] + b[1], a[2] + b[2])
    normal = (
        a[1] * step[2] - a[2] * step[1],
        a[2] * step[0] - a[0] * step[2],
        a[0] * step[1] - a[1] * step[0],
    )
    sine, chord = np.sqrt(_dot(normal, normal)), np.sqrt(_dot(step, step))
    if chord == 0 or len(ends) == 0:
        return True
    # A point of the great circle is on the arc if it is on its side of the Earth, and along it
    # no farther from the middle than the ends are.
    node, n_leaves, half = 1, len(balls) // 2, chord * chord / 2
    while node:
        ball = balls[node]
        is_near = abs(_dot(normal, ball)) <= ball[3] * sine and _dot(middle, ball) >= -2 * ball[3]
        if is_near and abs(_dot(step, ball)) <= half + ball[3] * chord:
            if node < n_leaves:
                node *= 2
                continue
            for k in range((node - n_leaves) * _IN_A_LEAF, (node - n_leaves + 1) * _IN_A_LEAF):
                first, second = _dot(normal, ends[k, 0]), _dot(normal, ends[k, 1])
                if (first > 0) != (second > 0):
                    share = first / (first - second)
                    along = (1 - share) * _dot(step, ends[k, 0]) + share * _dot(step, ends[k, 1])
                    if abs(along) <= half and _dot(middle, ends[k, 0]) > 0:
                        return False
        while node % 2:
            node //= 2
        node += node > 0
    return True


@kernel
def _are_clear(
    ends: np.ndarray, balls: np.ndarray, points: np.ndarray, edges: np.ndarray
) -> np.ndarray:
    found = np.empty(len(edges), np.bool_)
    for k in range(len(edges)):
        found[k] = _is_clear(ends, balls, points[edges[k, 0]], points[edges[k, 1]])
    return found


@kernel
def _pulled_tight(
    ends: np.ndarray,
    balls: np.ndarray,
    points: np.ndarray,
    previous: np.ndarray,
    targets: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """A node goes straight to the last bend of the node before it, or to the bends before that.

    If that bend is hidden, the new one is the earliest node since then that it can see.
    """
    lengths, bends = np.full(len(points), -1.0), np.full(len(points), -1, np.int32)
    path = np.empty(len(points), np.int32)
    for target in targets:
        path[0], count = target, 1
        while previous[path[count - 1]] >= 0:
            path[count], count = previous[path[count - 1]], count + 1
        lengths[path[count - 1]] = 0.0
        for at in range(count - 2, -1, -1):
            node, before = path[at], path[at + 1]
            if lengths[node] >= 0:
                continue
            bend = before
            while bends[bend] >= 0 and _is_clear(ends, balls, points[node], points[bends[bend]]):
                bend = bends[bend]
            first = at + 1
            while path[first] != bend:
                first += 1
            last = first
            while last + 1 < count and path[last + 1] != bends[bend]:
                last += 1
            for earlier in range(last, first, -1):
                if _is_clear(ends, balls, points[node], points[path[earlier]]):
                    bend = path[earlier]
                    break
            chord = np.sqrt(((points[node] - points[bend]) ** 2).sum())
            lengths[node], bends[node] = lengths[bend] + 2 * np.arcsin(min(chord / 2, 1.0)), bend
    return lengths[targets], bends
