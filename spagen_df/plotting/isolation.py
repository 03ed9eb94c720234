"""Genetic against spatial distance, pair by pair."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from spagen_df.display import p_is
from spagen_df.plotting.style import COLOURS, GREY, axes_or_new, plain, with_unit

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
    """`test` is the row of distance, over all `pairs`. Each of a few groups has its own line."""
    ax = axes_or_new(ax)
    groups = pairs.partition_by(by, maintain_order=True) if by else [pairs]
    groups = groups if len(groups) <= len(COLOURS) else [pairs]
    if log_distance:
        ax.set_xscale("log")
        x = pairs["distance"].to_numpy()
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if x.max() < 300 * x.min() else (1,)))
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
    if pairs.height > _MOST_POINTS:
        _draw_density(ax, pairs, log_distance)
    for colour, group in zip(COLOURS, groups, strict=False):
        x, y = group["distance"].to_numpy(), group["estimate"].to_numpy()
        if pairs.height <= _MOST_POINTS:
            size = float(np.clip(400 / np.sqrt(pairs.height), 5, 25))
            ax.scatter(x, y, size, GREY if len(groups) == 1 else colour, alpha=0.55, linewidths=0)
        if np.ptp(x) > 0:
            name = (
                "Regression" if len(groups) == 1 else plain(" / ".join(map(str, group[by].row(0))))
            )
            scale = np.log if log_distance else np.asarray
            ends = np.array([x.min(), x.max()])
            ax.plot(
                ends,
                np.polyval(np.polyfit(scale(x), y, 1), scale(ends)),
                color=colour,
                lw=1.8,
                label=name,
            )
    means = classes["mean_distance"].to_numpy(), classes["estimate"].to_numpy()
    ax.plot(*means, "D", color="white", mec="black", ms=5, label="Mean of a class")
    ax.set_xlabel(with_unit("Distance", unit))
    ax.set_ylabel(label)
    p_value = "" if test["p_value"] is None else f", {p_is(test['p_value'])}"
    ax.set_title(f"Mantel r = {test['mantel_r']:.2g}{p_value}", fontsize="medium")
    below: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.15), "ncols": 4}
    is_crowded = len(groups) > 2 or pairs.height > _MOST_POINTS
    ax.legend(fontsize="small", frameon=False, **(below if is_crowded else {}))
    return ax


def _draw_density(ax: Axes, pairs: pl.DataFrame, log_distance: bool) -> None:
    """A grid of counts, whose size and cost to draw do not grow with the pairs."""
    x, y = pairs["distance"].to_numpy(), pairs["estimate"].to_numpy()
    side = int(np.clip(np.sqrt(len(x)) / 4, 30, 70))
    counts, x_edges, y_edges = np.histogram2d(np.log(x) if log_distance else x, y, side)
    x_edges = np.exp(x_edges) if log_distance else x_edges
    mesh = ax.pcolormesh(
        x_edges,
        y_edges,
        np.ma.masked_equal(counts.T, 0),
        cmap=_SHADES,
        norm=LogNorm(),
        rasterized=True,
    )
    ax.figure.colorbar(mesh, ax=ax, label="Pairs", format=StrMethodFormatter("{x:,g}"))
