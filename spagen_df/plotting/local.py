"""The map of local autocorrelation."""

import polars as pl
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from spagen_df.plotting.figure import add_legend, drawing
from spagen_df.plotting.maps import Symbols, draw_points, draw_values
from spagen_df.space.distances import Coordinates


def plot_local_scores(
    coordinates: Coordinates,
    scores: pl.DataFrame,
    alpha: float,
    ax: Axes | None,
    background: object,
) -> Axes:
    with drawing(ax) as ax:
        symbols = Symbols.on(ax, coordinates, background)
        draw_values(ax, symbols, scores["estimate"].to_numpy(), "Local r")
        ringed = symbols.means((scores["p_adjusted"] <= alpha).cast(float).to_numpy()) >= 0.5
        if ringed.any():
            ring = {"facecolors": "none", "edgecolors": "black", "linewidths": 0.7}
            draw_points(ax, symbols.xy[ringed], s=symbols.areas()[ringed], **ring)
            label = f"Adjusted p ≤ {alpha:g}"
            label += ", for half of a site or more" * bool(symbols.counts.max() > 1)
            handle = Line2D([], [], marker="o", ls="", mfc="none", mec="black", mew=0.7, ms=4)
            add_legend(ax, [handle], [label])
    return ax
