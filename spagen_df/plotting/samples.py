"""The map of the samples."""

from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from spagen_df.plotting.figure import add_legend, drawing
from spagen_df.plotting.maps import Symbols, draw_points, plot_map
from spagen_df.plotting.style import COLOURS, GREY, MARKERS, plain, with_numbers_in_order
from spagen_df.space.distances import Coordinates

_MOST_NAMED = 21


def plot_samples(
    coordinates: Coordinates, groups: pl.Series | None, ax: Axes | None = None
) -> Axes:
    """Each group has a colour and a shape. Groups at one site are rings of one symbol."""
    if groups is None:
        return plot_map(coordinates, ax=ax)
    names = sorted(groups.drop_nulls().unique(), key=with_numbers_in_order)
    number = groups.replace_strict(names, range(len(names)), default=-1).to_numpy()
    with drawing(ax) as ax:
        symbols = Symbols.on(ax, coordinates)
        parts = (
            pl.DataFrame({"site": symbols.site_of, "group": number}).group_by("site", "group").len()
        )
        parts = parts.sort("group").with_columns(outer=pl.col("len").cum_sum().over("site"))
        site, group, outer = (
            parts.sort("outer", "site", descending=True)["site", "group", "outer"].to_numpy().T
        )
        # The same colour comes again with another shape. Rings must be round.
        shape = (np.arange(len(names) + 1) * (len(COLOURS) + 1) // len(COLOURS)) % len(MARKERS)
        shape[-1 if len(site) == len(symbols.xy) else slice(None)] = 0
        colours = np.array([*np.resize(COLOURS, len(names)), GREY])
        for k in np.unique(shape[group]):
            own = shape[group] == k
            draw_points(
                ax,
                symbols.xy[site[own]],
                s=symbols.areas(outer[own]),
                c=colours[group[own]],
                marker=MARKERS[k],
            )
        if len(names) <= (_MOST_NAMED if shape.any() else len(COLOURS)):
            entries = list(enumerate(map(plain, names))) + [(-1, "No group")] * groups.has_nulls()
            style: dict[str, Any] = {"ls": "", "mec": "0.25", "mew": 0.25, "ms": 4.5}
            handles = [
                Line2D([], [], marker=MARKERS[shape[k]], mfc=colours[k], **style)
                for k, _ in entries
            ]
            add_legend(ax, handles, [name for _, name in entries], handlelength=0.8)
        else:
            note = f"Colours repeat among the {len(names):,} groups"
            add_legend(ax, [Line2D([], [], ls="")], [note], handlelength=0)
    return ax
