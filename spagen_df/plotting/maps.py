"""What stands on a map: a symbol for each site, values at them, and networks."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import CenteredNorm
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from spagen_df.plotting.figure import add_colour_bar, drawing
from spagen_df.plotting.map_frame import frame_map
from spagen_df.plotting.style import COLOURS, DIVERGING, MOST_AS_VECTORS
from spagen_df.space.distances import Coordinates, PointSpace
from spagen_df.space.sites import Sites, distinct_edges

_MOST_EDGES = 100_000
_LARGEST_SYMBOL = 100.0  # in square points


@dataclass(frozen=True, eq=False)
class Symbols:
    """One for each distinct place, with an area that grows with the individuals there."""

    xy: np.ndarray
    site_of: np.ndarray
    counts: np.ndarray

    @classmethod
    def on(cls, ax: Axes, coordinates: Coordinates, background: object = None) -> Self:
        """Frames the map, and gives it a key to the sizes if they say anything."""
        sites = Sites.of(PointSpace(frame_map(ax, coordinates, background)))
        assert isinstance(sites.space, PointSpace)
        symbols = cls(sites.space.points, sites.site_of, sites.sizes)
        if sites.shared_by:
            symbols._draw_key(ax)
        return symbols

    def areas(self, counts: np.ndarray | None = None) -> np.ndarray:
        each = min(marker_area(len(self.site_of)), _LARGEST_SYMBOL / self.counts.max())
        smallest = min(4, marker_area(len(self.xy)))
        return np.maximum(each * (self.counts if counts is None else counts), smallest)

    def means(self, values: np.ndarray) -> np.ndarray:
        """Of each site's values; NaN if it has none."""
        known = ~np.isnan(values)
        sums, counts = (np.bincount(self.site_of, x) for x in (np.where(known, values, 0), known))
        return np.divide(sums, counts, out=np.full(len(sums), np.nan), where=counts > 0)

    def draw(
        self, ax: Axes, colours: np.ndarray, priority: np.ndarray | None = None, **style: Any
    ) -> PathCollection:
        """Small symbols lie on large ones, and then those of high `priority` on the others."""
        order = np.lexsort((self.counts if priority is None else priority, -self.counts))
        return draw_points(ax, self.xy[order], c=colours[order], s=self.areas()[order], **style)

    def _draw_key(self, ax: Axes) -> None:
        shown = np.unique([self.counts.min(), self.counts.max()])
        style: dict[str, Any] = {"marker": "o", "ls": "", "mfc": "white", "mec": "0.25", "mew": 0.4}
        handles = [Line2D([], [], markersize=size, **style) for size in np.sqrt(self.areas(shown))]
        labels = [f"{'' if k else 'n = '}{count:,}" for k, count in enumerate(shown)]
        spacing: dict[str, Any] = {
            "handlelength": 1,
            "handletextpad": 0.4,
            "columnspacing": 0.7,
            "borderpad": 0,
        }
        ax.add_artist(
            Legend(ax, handles, labels, loc="lower right", ncols=2, frameon=False, **spacing)
        )


def marker_area(n: int) -> float:
    return float(np.clip(3_600 / n, 0.6, 30))


def draw_points(ax: Axes, xy: np.ndarray, **style: Any) -> PathCollection:
    """Outlined, so that pale ones show."""
    outline = {"edgecolors": "0.25", "linewidths": 0.25 if len(xy) <= 1_500 else 0}
    options = {"rasterized": len(xy) > MOST_AS_VECTORS, "zorder": 2, **outline}
    return ax.scatter(*xy.T, **options | style)


def draw_edges(ax: Axes, symbols: Symbols, edges: np.ndarray, geographic: bool) -> None:
    """A line for each two sites that the rows in `edges` join; of very many, the shortest."""
    joined = distinct_edges(symbols.site_of[edges])
    segments = symbols.xy[joined[joined[:, 0] != joined[:, 1]]]
    spans = np.abs(segments[:, 0] - segments[:, 1])
    shown = np.argsort(spans.sum(axis=1))[:_MOST_EDGES]
    segments = segments[shown]
    if geographic:  # an edge round the back of the map leaves at one side and enters at the other
        wraps = spans[shown, 0] > 180
        turn = 360 * np.sign(segments[wraps, 0, 0] - segments[wraps, 1, 0])
        entering = segments[wraps]
        entering[:, 0, 0] -= turn
        segments[wraps, 1, 0] += turn
        segments = np.concatenate([segments, entering])
    broken = np.concatenate([segments, np.full((len(segments), 1, 2), np.nan)], axis=1)
    # One path is far quicker to save than many.
    for start in range(0, len(broken), MOST_AS_VECTORS):
        ax.plot(
            *broken[start : start + MOST_AS_VECTORS].reshape(-1, 2).T,
            color="0.72" if len(joined) < 5 * len(symbols.xy) else "0.85",
            linewidth=0.35 if len(joined) < 2_000 else 0.2,
            zorder=1,
            rasterized=len(joined) > MOST_AS_VECTORS,
            gid=f"network-{start}",
        )


def draw_values(ax: Axes, symbols: Symbols, values: np.ndarray, label: str) -> None:
    """Each site's mean, in colours around 0. A NaN is left out."""
    means = symbols.means(values)
    points = symbols.draw(ax, means, np.abs(means), cmap=DIVERGING, norm=CenteredNorm())
    add_colour_bar(ax, points, label + ", mean of a site" * bool(symbols.counts.max() > 1))


def plot_map(
    coordinates: Coordinates,
    values: np.ndarray | None = None,
    *,
    label: str = "",
    title: str = "",
    edges: np.ndarray | None = None,
    background: object = None,
    ax: Axes | None = None,
) -> Axes:
    """The individuals, coloured by `values`, over the `edges` (pairs of rows)."""
    with drawing(ax) as ax:
        symbols = Symbols.on(ax, coordinates, background)
        if edges is not None:
            draw_edges(ax, symbols, edges, coordinates.geographic)
        if values is None:
            symbols.draw(ax, np.full(len(symbols.xy), COLOURS[0]))
        else:
            draw_values(ax, symbols, values, label)
        if title:
            ax.set_title(title)
    return ax
