"""Genetic against spatial distance, pair by pair."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.ticker import FuncFormatter, NullFormatter

from spagen_df.display import p_is
from spagen_df.plotting.distance_axis import set_distance_axis
from spagen_df.plotting.figure import add_colour_bar, add_legend, drawing
from spagen_df.plotting.panels import MOST_OVERLAID, MOST_PANELS, PanelGrid, divide
from spagen_df.plotting.style import COLOURS, GREY, named_groups, plain, tick_label, with_unit

_MOST_POINTS = 3_000
_SHADES = ListedColormap(colormaps["Greys"](np.linspace(0.12, 0.75, 64)))


def plot_pairs(
    pairs: pl.DataFrame,
    classes: pl.DataFrame,
    by: list[str],
    test: Mapping[str, Any],
    label: str,
    unit: str | None,
    log_distance: bool,
    ax: Axes | None,
) -> Axes:
    """`test` is the row of distance, over all `pairs`. Each group has its own line."""
    groups = named_groups(pairs, by) if by else []
    if not 1 < len(groups) <= MOST_PANELS:
        groups = [("Regression", pairs)]
    grid, in_panels = PanelGrid(len(groups)), len(groups) > MOST_OVERLAID
    x, y = _points(pairs)
    ends = np.array([x.min(), x.max()])
    with drawing(ax, grid.shape if in_panels else 0.72) as ax:
        if in_panels:
            margin = 0.05 * np.ptp(y) or 0.1
            panels = divide(ax, [name for name, _ in groups], (y.min() - margin, y.max() + margin))
            for panel, (_, group) in zip(panels, groups, strict=True):
                set_distance_axis(panel, ends, log_distance, grid.letters)
                if pairs.height > len(groups) * _MOST_POINTS / 3:
                    _draw_density(panel, group, log_distance)
                else:
                    panel.scatter(
                        *_points(group),
                        2,
                        GREY,
                        alpha=0.55,
                        linewidths=0,
                        rasterized=pairs.height > _MOST_POINTS,
                    )
                _draw_line(panel, group, log_distance, COLOURS[0], None)
        else:
            set_distance_axis(ax, ends, log_distance)
            _draw_overlaid(ax, pairs, groups, log_distance)
            means = classes["mean_distance"].to_numpy(), classes["estimate"].to_numpy()
            ax.plot(
                *means, "D", color="white", mec="black", mew=0.6, ms=3.5, label="Mean of a class"
            )
            add_legend(ax)
        p_value = "" if test["p_value"] is None else f", {p_is(test['p_value'])}"
        title = f"Mantel r = {test['mantel_r']:z.2f}{p_value}".replace("-", "−")
        ax.set(xlabel=with_unit("Distance", unit), ylabel=label)
        ax.set_title(title + ", pooled" * (len(groups) > 1), fontsize="medium")
    return ax


def _points(pairs: pl.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return pairs["distance"].to_numpy(), pairs["estimate"].to_numpy()


def _draw_overlaid(
    ax: Axes, pairs: pl.DataFrame, groups: list[tuple[str, pl.DataFrame]], log_distance: bool
) -> None:
    if pairs.height > _MOST_POINTS:
        add_colour_bar(
            ax, _draw_density(ax, pairs, log_distance), "Pairs", format=FuncFormatter(tick_label)
        )
        ax.child_axes[-1].yaxis.set_minor_formatter(NullFormatter())
    for colour, (name, group) in zip(COLOURS, groups, strict=False):
        if pairs.height <= _MOST_POINTS:
            size = float(np.clip(160 / np.sqrt(pairs.height), 2.5, 14))
            ax.scatter(
                *_points(group),
                size,
                GREY if len(groups) == 1 else colour,
                alpha=0.55,
                linewidths=0,
            )
        _draw_line(ax, group, log_distance, colour, plain(name))


def _draw_line(
    ax: Axes, pairs: pl.DataFrame, log_distance: bool, colour: str, name: str | None
) -> None:
    x, y = _points(pairs)
    if np.ptp(x) > 0:
        scale, ends = np.log if log_distance else np.asarray, np.array([x.min(), x.max()])
        ax.plot(
            ends,
            np.polyval(np.polyfit(scale(x), y, 1), scale(ends)),
            color=colour,
            lw=1.3,
            label=name,
        )


def _draw_density(ax: Axes, pairs: pl.DataFrame, log_distance: bool) -> QuadMesh:
    """A grid of counts, whose size and cost to draw do not grow with the pairs."""
    x, y = _points(pairs)
    side = int(np.clip(np.sqrt(len(x)) / 4, 24, 70))
    counts, x_edges, y_edges = np.histogram2d(np.log(x) if log_distance else x, y, side)
    x_edges = np.exp(x_edges) if log_distance else x_edges
    filled = np.ma.masked_equal(counts.T, 0)
    return ax.pcolormesh(x_edges, y_edges, filled, cmap=_SHADES, norm=LogNorm(), rasterized=True)
