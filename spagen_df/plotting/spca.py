"""The figures of a spatial PCA, from its result frames."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.legend_handler import HandlerTuple
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from spagen_df.display import axis_in_words
from spagen_df.plotting.figure import COLUMN, PAGE, add_legend, drawing, new_figure
from spagen_df.plotting.map_frame import extent, positions
from spagen_df.plotting.maps import Symbols, draw_points, marker_area
from spagen_df.plotting.style import (
    COLOURS,
    GREY,
    MOST_AS_VECTORS,
    journal_style,
    plain,
    tick_label,
)
from spagen_df.space.distances import Coordinates

_GLOBAL, _LOCAL, _OTHER = COLOURS[1], COLOURS[0], "0.72"
_MOST_BARS = 40
_MOST_NAMED_LOCI = 25
# Steps in RGB from mid grey: blue to orange, dark to light, green to purple. The first two
# survive red-green colour blindness.
_COLOUR_STEPS = np.array([[0.42, 0.06, -0.42], [0.3, 0.3, 0.3], [0.18, -0.26, 0.18]])


def new_maps(count: int, coordinates: Coordinates) -> list[Axes]:
    """Axes for maps that are each a column wide, two abreast."""
    xy, aspect = positions(coordinates)
    x_limits, y_limits = extent(xy, aspect)
    columns, rows = min(count, 2), -(-count // 2)
    height = 0.6 + (COLUMN - 1) * aspect * np.ptp(y_limits) / np.ptp(x_limits)
    with journal_style():
        figure = new_figure(PAGE if columns > 1 else COLUMN, height * rows)
        return [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def plot_eigenvalues(summary: pl.DataFrame, ax: Axes | None) -> Axes:
    values, colours = summary["eigenvalue"].to_numpy(), _colours(summary)
    ranks = np.arange(1, len(values) + 1)
    with drawing(ax) as ax:
        if len(values) <= _MOST_BARS:
            ax.bar(ranks, values, color=colours, width=0.8)
        else:
            kept = summary["retained"].to_numpy()
            ax.stairs(values, np.append(ranks, ranks[-1] + 1) - 0.5, fill=True, color=_OTHER)
            width = max(1.2, 150 / len(values))
            ax.vlines(ranks[kept], 0, values[kept], colours[kept].tolist(), linewidth=width)
        ax.axhline(0, color="black", linewidth=0.6)
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        ax.set(xlabel="Axis, by rank", ylabel="Eigenvalue (variance × Moran's I)")
        names = {_GLOBAL: "Global", _LOCAL: "Local", _OTHER: "Not retained"}
        shown = [colour for colour in names if colour in colours]
        add_legend(ax, [Patch(color=c) for c in shown], [names[c] for c in shown], handlelength=1)
    return ax


def plot_variance(
    summary: pl.DataFrame, moran_range: tuple[float, float], n: int, ax: Axes | None
) -> Axes:
    with drawing(ax, 0.8) as ax:
        ax.scatter(
            summary["variance"], summary["moran_i"], s=9, c=_colours(summary), lw=0, zorder=2
        )
        for row in summary.filter("retained").iter_rows(named=True):
            name = row["axis"].replace("_", " ").capitalize()
            place = row["variance"], row["moran_i"]
            ax.annotate(name, place, xytext=(3, 0), textcoords="offset points", va="center")
        for level, name in zip(moran_range, ("Lowest", "Highest"), strict=True):
            _level_line(ax, level, f"{name} I on this network", "--")
        _level_line(ax, -1 / (n - 1), "No structure", ":")
        ax.set_xlim(0, 1.3 * summary["variance"].to_numpy().max())
        ax.margins(y=0.1)
        ax.locator_params("x", nbins=5)
        ax.set(xlabel="Variance of the scores", ylabel="Moran's I")
    return ax


def plot_colours(
    coordinates: Coordinates,
    scores: np.ndarray,
    axes: Sequence[str],
    ax: Axes | None,
    background: object,
) -> Axes:
    with drawing(ax) as ax:
        symbols, steps = Symbols.on(ax, coordinates, background), _COLOUR_STEPS[: len(axes)]
        means = np.column_stack([symbols.means(on_axis) for on_axis in scores.T])
        reach = np.maximum(np.quantile(np.abs(means), 0.95, axis=0), 1e-300)
        symbols.draw(ax, np.clip(0.55 + np.clip(means / reach, -1, 1) @ steps, 0, 1))
        dot: dict[str, Any] = {"marker": "o", "ls": "", "ms": 4.5}
        swatches = [
            tuple(Line2D([], [], color=0.55 + side * step, **dot) for side in (-1, 0, 1))
            for step in steps
        ]
        names = [f"{axis_in_words(axis)}, low to high" for axis in axes]
        add_legend(
            ax, swatches, names, handler_map={tuple: HandlerTuple(ndivide=None)}, handlelength=2.4
        )
    return ax


def plot_contributions(contributions: pl.DataFrame, axis: str, ax: Axes | None) -> Axes:
    """Few loci are all named; of many, those that contribute most."""
    shares, loci = contributions[axis].to_numpy(), contributions["locus"]
    places = np.arange(1, len(shares) + 1)
    with drawing(ax) as ax:
        ax.axhline(1 / len(shares), color="0.2", linestyle=":", linewidth=0.8, label="Equal shares")
        if len(shares) <= _MOST_NAMED_LOCI:
            ax.bar(places, shares, color=COLOURS[0])
            ax.set_xticks(places, [plain(name, 16) for name in loci], rotation=90)
            ax.set_xlabel("Locus")
        else:
            many = len(shares) > MOST_AS_VECTORS
            ax.plot(places, shares, ".", color=GREY, ms=1 if many else 2.5, rasterized=many)
            for k, colour in zip(np.argsort(-shares)[:5].tolist(), COLOURS, strict=False):
                ax.plot(k + 1, shares[k], "o", color=colour, ms=3, label=plain(loci[k], 22))
            ax.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
            ax.xaxis.set_major_formatter(FuncFormatter(tick_label))
            ax.set_xlabel("Locus, in the order of the data")
        ax.set(ylim=(0, 1.08 * shares.max()), ylabel="Share of squared loadings")
        ax.set_title(axis_in_words(axis))
        add_legend(ax)
    return ax


def plot_moran(
    scores: np.ndarray, lagged: np.ndarray, moran: float, axis: str, ax: Axes | None
) -> Axes:
    with drawing(ax, 0.85) as ax:
        ax.axhline(0, color=GREY, linewidth=0.6)
        ax.axvline(0, color=GREY, linewidth=0.6)
        style = {"color": COLOURS[0], "alpha": 0.7, "s": marker_area(len(scores)) / 2}
        draw_points(ax, np.column_stack([scores, lagged]), **style)
        name = f"Slope: Moran's I = {moran:.2f}".replace("-", "−")
        ax.axline((0, lagged.mean()), slope=moran, color=COLOURS[1], lw=1.1, label=name)
        ax.set(
            xlabel=f"Score on {axis_in_words(axis).lower()}", ylabel="Mean score of the neighbours"
        )
        add_legend(ax)
    return ax


def _colours(summary: pl.DataFrame) -> np.ndarray:
    by_sign = np.where(summary["eigenvalue"].to_numpy() > 0, _GLOBAL, _LOCAL)
    return np.where(summary["retained"].to_numpy(), by_sign, _OTHER)


def _level_line(ax: Axes, level: float, name: str, style: str) -> None:
    ax.axhline(level, color=GREY, linestyle=style, linewidth=0.7)
    ax.text(
        1, level, name, transform=ax.get_yaxis_transform(), ha="right", va="bottom", color="0.35"
    )
