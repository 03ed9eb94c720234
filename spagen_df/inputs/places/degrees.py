"""Coordinates that pass for planar but are degrees."""

from collections.abc import Sequence

import numpy as np

from spagen_df.errors import warn

_PLACES_TO_TELL = 8  # a few centres in a plot often lie as far from its origin as degrees would


def look_like_degrees(points: np.ndarray) -> tuple[int, int] | None:
    """Which of two axes would be longitude and latitude, if they hardly pass for a plot's."""
    points = points[np.isfinite(points).all(axis=1) & points.any(axis=1)][:100_000]
    points = np.unique(points, axis=0)
    if len(points) < 2:
        return None
    low, high = points.min(axis=0), points.max(axis=0)
    reach, span, nearest = np.maximum(-low, high), high - low, np.abs(points).min(axis=0)

    def needs_over(decimals: int) -> bool:
        return bool((np.abs(points - points.round(decimals)) > 1e-11).mean() > 0.5)

    is_from_gps = needs_over(3) and not needs_over(8)
    if reach.min() > 90 or reach.max() > (360 if is_from_gps else 180) or not needs_over(1):
        return None
    if len(points) < _PLACES_TO_TELL and needs_over(8):
        return None
    # A plot's own coordinates start at 0, or have it in their middle.
    slack = span * (0.1 + 4 / len(points))
    is_anchored = (np.abs(low) <= slack) | (np.abs(low + high) <= slack)
    if (nearest > span).any() or (not is_anchored.all() and (is_from_gps or (high < 0).any())):
        return (1, 0) if reach[1] > 90 else (0, 1)
    return None


def warn_of_degrees(points: np.ndarray, names: Sequence[str], source: str | None = None) -> None:
    if (axes := look_like_degrees(points)) is not None:
        (lon, lat), (x, y) = (names[k] for k in axes), names
        warn(
            f"{source + ': ' if source else ''}{x} and {y} look like degrees, but are taken as "
            f"planar. If {lon} is longitude and {lat} is latitude, use "
            f"coords='lon={lon},lat={lat}'. If they are planar, confirm it with "
            f"coords='x={x},y={y}'."
        )
