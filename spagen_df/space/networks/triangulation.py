"""Delaunay's triangulation, on a plane or on the sphere."""

from itertools import combinations

import numpy as np
from scipy.spatial import ConvexHull, Delaunay

from spagen_df.space.distances import PointSpace
from spagen_df.space.sites import distinct_edges

_FLAT = 1e-11  # of the extent: Qhull cannot tell a thinner shape from a flat one


def delaunay_edges(space: PointSpace) -> np.ndarray:
    """Edges between distinct points. A point too near another to tell apart gets none."""
    if len(space) == 2:
        return np.array([[0, 1]])
    return distinct_edges(_on_sphere(space) if space.geographic else _on_plane(space))


def _on_plane(space: PointSpace) -> np.ndarray:
    centred = space.points - space.points.mean(axis=0)
    extent = np.abs(centred).max()
    noise = _FLAT + space.rounding / extent
    turned, n_dimensions = _principal_axes(centred / extent, noise)
    if n_dimensions <= 1:
        return _chain(np.argsort(turned[:, 0], kind="stable"))
    points = centred / extent if n_dimensions == centred.shape[1] else turned[:, :n_dimensions]
    simplices = Delaunay(points).simplices
    if n_dimensions == 2:
        simplices = simplices[~_is_sliver(points[simplices], noise)]
    return _sides(simplices[(simplices < len(space)).all(axis=1)])


def _on_sphere(space: PointSpace) -> np.ndarray:
    """The faces of the convex hull, which is stretched so that a small plot keeps its curve."""
    pole = space.points[np.argmax(space.points @ space.points.mean(axis=0))]
    offsets = space.points - pole
    tangents = np.linalg.svd(pole[None])[2][1:]
    squares = (offsets**2).sum(axis=1)
    extent = np.sqrt(squares.max())
    lifted = np.column_stack([offsets @ tangents.T / extent, squares / extent**2])
    noise = _FLAT + 4 * space.rounding / extent
    turned, n_dimensions = _principal_axes(lifted - lifted.mean(axis=0), noise)
    latitudes = space.points[:, 2]
    if n_dimensions < 3:
        ring = np.argsort(np.arctan2(turned[:, 1], turned[:, 0]))
        in_line = _principal_axes(lifted[:, :2], noise)[1] < 2 or np.ptp(latitudes) == 0
        if len(space) == 3 and not in_line:
            return _sides(ring[None])
        widest_gap = space.between(ring, np.roll(ring, 1)).argmax()
        return _chain(np.roll(ring, -widest_gap))

    hull = ConvexHull(lifted)
    earth_centre = np.array([0, 0, 2 * (space.earth_radius / extent) ** 2, 1])
    # Other faces close the hull behind a region, or stand on a meridian or a parallel at its rim.
    outward = hull.equations @ earth_centre < -noise * earth_centre[2]
    faces = hull.simplices[outward & (np.ptp(latitudes[hull.simplices], axis=1) > 0)]
    return _sides(faces if len(faces) else hull.simplices)


def _principal_axes(points: np.ndarray, noise: float) -> tuple[np.ndarray, int]:
    """The points on their principal axes, and the number of axes along which they spread."""
    turned = points @ np.linalg.svd(points, full_matrices=False)[2].T
    return turned, int(np.sum(np.abs(turned).max(axis=0) > noise))


def _is_sliver(corners: np.ndarray, noise: float) -> np.ndarray:
    """Triangles that only rounding makes of three points in a row, as at the rim of a grid."""
    sides = corners - np.roll(corners, 1, axis=1)
    lengths = np.linalg.norm(sides, axis=2)
    doubled_area = np.abs(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0])
    return (doubled_area < noise * lengths.max(axis=1)) & (lengths.min(axis=1) > 1e4 * noise)


def _sides(simplices: np.ndarray) -> np.ndarray:
    return simplices[:, list(combinations(range(simplices.shape[1]), 2))]


def _chain(order: np.ndarray) -> np.ndarray:
    return np.column_stack([order[:-1], order[1:]])
