"""What lies behind the data on a map: coasts, lakes and borders, or a raster."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.image import AxesImage
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path

from spagen_df.errors import InputError
from spagen_df.landscape.coasts import Lines, borders, shores
from spagen_df.landscape.rasters import open_raster
from spagen_df.space.distances import Coordinates

_WATER, _SHORE, _BORDER = "#e4eef5", "#9db4c4", "0.78"
_GREYS = ListedColormap(colormaps["Greys"](np.linspace(0.04, 0.6, 128)))
# In degrees of latitude. On a smaller map the shore's error of 1 km would put samples in the sea.
_SMALLEST, _DETAILS = 0.15, {15: "i", 80: "l", np.inf: "c"}
_PIXELS = 700


def draw_coasts(ax: Axes) -> None:
    """Within the limits that the axes have, which stay."""
    low, high = np.transpose([ax.get_xlim(), ax.get_ylim()])
    if (size := np.max((high - low) / (float(ax.get_aspect()), 1))) < _SMALLEST:
        return
    detail = next(name for most, name in _DETAILS.items() if size < most)
    low, high = low - (high - low) / 20, high + (high - low) / 20
    outlines = list(_within(shores(detail), low, high))
    land = Path(
        np.vstack([points for points, _, _ in outlines]),
        np.where(np.concatenate([first for _, first, _ in outlines]), Path.MOVETO, Path.LINETO),
    )
    behind = {"linewidth": 0, "zorder": 0.1, "in_layout": False}
    water = Rectangle(
        (low[0], max(low[1], -90)), high[0] - low[0], min(high[1], 90) - max(low[1], -90)
    )
    water.set(facecolor=_WATER, gid="water", **behind)
    ax.add_artist(water)
    ax.add_artist(PathPatch(land, facecolor="white", gid="land", **behind))
    for name, lines, colour in (
        ("borders", _within(borders(detail), low, high), _BORDER),
        ("shores", outlines, _SHORE),
    ):
        parts = [(points, np.roll(~is_joined, 1) | first) for points, first, is_joined in lines]
        codes = np.where(np.concatenate([breaks for _, breaks in parts]), Path.MOVETO, Path.LINETO)
        path = Path(np.vstack([points for points, _ in parts]), codes)
        style = behind | {"linewidth": 0.3, "zorder": 0.3}
        ax.add_artist(PathPatch(path, fill=False, edgecolor=colour, gid=name, **style))


def _within(lines: Lines, low: np.ndarray, high: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
    """For each turn of the globe: points, whether each starts a line, and is joined to the next.

    Of the points that lie off the map on one side, only the first and the last are kept.
    """
    for turn in (-360, 0, 360):
        first, last = lines.boxes[:, :2] + (turn, 0), lines.boxes[:, 2:] + (turn, 0)
        is_seen = (first < high).all(axis=1) & (last > low).all(axis=1)
        seen = lines.take(is_seen & ((last - first) > (high - low) / _PIXELS).any(axis=1))
        points = seen.points + np.array([turn, 0])
        sides = ((points > high).astype(int) - (points < low)) @ (1, 3)
        starts = np.diff(seen.line_of, prepend=-1) > 0
        kept = (sides == 0) | (sides != np.roll(sides, 1)) | (sides != np.roll(sides, -1))
        kept |= starts | np.roll(starts, -1)
        yield points[kept], starts[kept], seen.is_joined[kept]


def draw_raster(
    ax: Axes, coordinates: Coordinates, path: object, no_data: str = "none"
) -> AxesImage:
    """In greys, darker where it is higher, at about the resolution of a printed map."""
    raster, limits = open_raster(path, "background="), (ax.get_xlim(), ax.get_ylim())
    axes = (np.linspace(*ends, 2 * _PIXELS + 1)[1::2] for ends in limits)
    pixels = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    positions = raster.positions(replace(coordinates, values=pixels))
    if not (inside := ((positions >= 0) & (positions < raster.shape)).all(axis=1)).any():
        raise InputError(
            f"{raster.name} lies off this map. If the samples are in another projection, read them "
            f"with crs=."
        )
    cells = positions[inside].astype(int)
    first, last = cells.min(axis=0), cells.max(axis=0) + 1
    steps = -(-(last - first) // (2 * _PIXELS))
    image = np.full(len(pixels), np.nan)
    image[inside] = raster.read(*map(slice, first, last, steps))[
        tuple(((cells - first) // steps).T)
    ]
    known = image[np.isfinite(image)]
    low, high = (known.min(), known.max()) if len(known) else (0, 1)
    image[inside & ~np.isfinite(image)] = high + abs(high) + 1
    is_wide = 0 < 50 * low < high
    return ax.imshow(
        image.reshape(_PIXELS, _PIXELS),
        _GREYS.with_extremes(over=no_data),
        LogNorm(low, high) if is_wide else Normalize(low, high + (low == high) / 2),
        aspect=ax.get_aspect(),
        interpolation="nearest",
        origin="lower",
        extent=(*limits[0], *limits[1]),
        zorder=0.2,
        gid="background",
    )
