"""The individuals by their groups: on the map, and on two principal components."""

from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from spagen_df.display import MOST_NAMED
from spagen_df.plotting.figure import add_colour_bar, add_legend, drawing
from spagen_df.plotting.maps import Symbols, draw_points, marker_area, plot_map
from spagen_df.plotting.style import (
    COLOURS,
    GREY,
    MARKERS,
    plain,
    tick_label,
    with_numbers_in_order,
)
from spagen_df.space.distances import Coordinates


class _Key:
    """A colour and a shape for each group. The last entry of each array is for rows without one."""

    def __init__(self, groups: pl.Series) -> None:
        groups = groups.cast(pl.String)
        self._names = sorted(groups.drop_nulls().unique(), key=with_numbers_in_order)
        count = len(self._names)
        self.number = groups.replace_strict(self._names, range(count), default=-1).to_numpy()
        self.colours = np.array([*np.resize(COLOURS, count), GREY])
        # The same colour comes again with another shape.
        self.shapes = np.append(
            np.arange(count) * (len(COLOURS) + 1) // len(COLOURS) % len(MARKERS), 0
        )

    def draw(self, ax: Axes, xy: np.ndarray, number: np.ndarray, areas: np.ndarray) -> None:
        for shape in np.unique(self.shapes[number]):
            own = self.shapes[number] == shape
            draw_points(
                ax, xy[own], s=areas[own], c=self.colours[number[own]], marker=MARKERS[shape]
            )
        entries = list(enumerate(map(plain, self._names))) + [(-1, "No group")] * int(
            min(number) < 0
        )
        style: dict[str, Any] = {"ls": "", "mec": "0.25", "mew": 0.25, "ms": 4.5}
        handles = [
            Line2D([], [], marker=MARKERS[self.shapes[k]], mfc=self.colours[k], **style)
            for k, _ in entries
        ]
        add_legend(ax, handles, [name for _, name in entries], handlelength=0.8)


def plot_samples(
    coordinates: Coordinates, groups: pl.Series | None, ax: Axes | None = None
) -> Axes:
    """Groups at one site are rings of one symbol. Too many groups to tell apart get one colour."""
    if groups is None or groups.drop_nulls().n_unique() > MOST_NAMED:
        return plot_map(coordinates, ax=ax)
    key = _Key(groups)
    with drawing(ax) as ax:
        symbols = Symbols.on(ax, coordinates)
        rings = pl.DataFrame({"site": symbols.site_of, "group": key.number}).group_by(
            "site", "group"
        )
        outer = rings.len().sort("group").with_columns(pl.col("len").cum_sum().over("site"))
        site, group, size = outer.sort("len", "site", descending=True).to_numpy().T
        if len(site) > len(symbols.xy) and group.max() < len(COLOURS):
            key.shapes[:] = 0  # rings are easier to read when they are round
        key.draw(ax, symbols.xy[site], group, symbols.areas(size))
    return ax


def plot_scores(
    xy: np.ndarray, labels: list[str], colour: pl.Series | None, ax: Axes | None
) -> Axes:
    areas = np.full(len(xy), min(marker_area(len(xy)), 16))
    with drawing(ax, 0.85) as ax:
        is_few = colour is not None and colour.drop_nulls().n_unique() <= MOST_NAMED
        if colour is not None and (
            colour.dtype.is_float() or (colour.dtype.is_numeric() and not is_few)
        ):
            points = draw_points(
                ax, xy, s=areas, c=colour.cast(float).to_numpy(), cmap="viridis", plotnonfinite=True
            )
            points.set_cmap(points.get_cmap().with_extremes(bad=GREY))
            add_colour_bar(
                ax, points, plain(colour.name or "Value"), format=FuncFormatter(tick_label)
            )
        elif colour is not None and is_few:
            key = _Key(colour)
            key.draw(ax, xy, key.number, areas)
        else:
            draw_points(ax, xy, s=areas, color=COLOURS[0])
            if colour is not None:
                note = f"{colour.n_unique():,} groups, too many for a colour each"
                add_legend(ax, [Line2D([], [], ls="")], [note], handlelength=0)
        ax.set(xlabel=labels[0], ylabel=labels[1])
    return ax
