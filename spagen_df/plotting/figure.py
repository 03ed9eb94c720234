"""Figures of the size at which a journal prints them."""

import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from spagen_df.plotting.style import journal_style

COLUMN, PAGE = 85 / 25.4, 175 / 25.4  # widths in inches
_TALLEST, _TALLEST_MAP, _PAD = 7.8, 3.4, 0.04  # of the axes, and around the figure
_ON_SCREEN = 160  # dpi
_HANDLE, _HANDLE_PAD, _COLUMN_GAP = 1.6, 0.5, 1.2  # of a legend, in font sizes


class JournalFigure(Figure):
    """Matplotlib reads some settings only as it draws or saves, so this figure brings them."""

    def draw(self, renderer: RendererBase) -> None:
        with journal_style():
            super().draw(renderer)

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with journal_style():
            super().savefig(*args, **kwargs)


def new_figure(width: float = COLUMN, height: float = COLUMN) -> Figure:
    """One that pyplot shows. Its layout makes room for whatever the user adds."""
    import matplotlib.pyplot as plt

    return plt.figure(
        None, (width, height), _ON_SCREEN, FigureClass=JournalFigure, layout="constrained"
    )


@contextmanager
def drawing(ax: Axes | None, shape: float = 0.66) -> Iterator[Axes]:
    """The caller's axes, or those of a journal figure, `shape` times as high as wide."""
    if ax is not None and not isinstance(ax.figure, JournalFigure):
        ax.spines[["top", "right"]].set_visible(False)
        yield ax
        return
    with journal_style():
        ax = new_figure().add_subplot() if ax is None else ax
        ax.spines[["top", "right"]].set_visible(False)
        if ax.get_xscale() == ax.get_yscale() == "linear" and not ax.has_data():
            ax.locator_params(nbins=5)  # whatever size the axes come to have
        yield ax
        if has_figure_to_itself(ax):
            _fit_figure(ax, shape)


def has_figure_to_itself(ax: Axes) -> bool:
    """Whether the figure is ours to size."""
    laid_out = [other for other in ax.figure.axes if other.get_subplotspec() is not None]
    return isinstance(ax.figure, JournalFigure) and laid_out == [ax]


def add_legend(
    ax: Axes, handles: Sequence[Any] | None = None, labels: Sequence[str] = (), **style: Any
) -> None:
    """Below the plot, where it hides nothing; in a figure that is not ours, within it."""
    if handles is None:
        handles, labels = ax.get_legend_handles_labels()
    if not handles:
        return
    style = {"frameon": False, "handlelength": _HANDLE, "handletextpad": _HANDLE_PAD} | style
    if not has_figure_to_itself(ax):
        above = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 3}  # clear of panels
        place: dict[str, Any] = {"ncols": -(-len(labels) // 8)} if ax.get_frame_on() else above
        ax.legend(handles, labels, fontsize="small", **place, **style)
        return
    font = FontProperties()
    size, measure = font.get_size_in_points(), text_to_path.get_text_width_height_descent
    extra = size * (style["handlelength"] + _HANDLE_PAD + _COLUMN_GAP)
    widths = [measure(label, font, ismath=False)[0] + extra for label in labels]
    room = 72 * (ax.figure.bbox.width / ax.figure.dpi - 2 * _PAD) + size * _COLUMN_GAP
    n_columns = max(
        (n for n in range(2, len(labels) + 1) if _width_in(n, widths) <= room), default=1
    )
    spacing = {
        "columnspacing": _COLUMN_GAP,
        "labelspacing": 0.3,
        "borderaxespad": 0,
        "borderpad": 0,
    }
    ax.legend(handles, labels, loc="upper center", ncols=n_columns, **spacing, **style)


def _width_in(n_columns: int, widths: list[float]) -> float:
    """A legend fills its columns one by one, and the first ones take what is left over."""
    each, left_over = divmod(len(widths), n_columns)
    starts = [k * each + min(k, left_over) for k in range(n_columns)]
    return sum(max(widths[a:b]) for a, b in zip(starts, [*starts[1:], None], strict=True))


def add_colour_bar(ax: Axes, colours: ScalarMappable, label: str, **style: Any) -> None:
    beside = ax.inset_axes((1.035, 0, 0.035, 1))
    ticks = None if isinstance(colours.norm, LogNorm) else MaxNLocator(4, steps=[1, 2, 5, 10])
    ax.figure.colorbar(colours, cax=beside, label=textwrap.fill(label, 24), ticks=ticks, **style)


def _fit_figure(ax: Axes, shape: float) -> None:
    """The figure keeps its width, and takes the height that the axes and their labels need."""
    figure, legend = ax.figure, ax.get_legend()
    assert isinstance(figure, Figure)
    is_map = ax.get_aspect() != "auto"
    if is_map:
        (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
        shape = float(ax.get_aspect()) * (top - bottom) / (right - left)
    beneath = 0.0
    if legend is not None:
        legend.set_in_layout(False)
        beneath = legend.get_window_extent().height / figure.dpi + 2 * _PAD
    whole = figure.get_figwidth()

    def place(left: float, bottom: float, right: float, top: float) -> None:
        width = whole - left - right
        height = min(shape * width, _TALLEST_MAP if is_map else _TALLEST)
        spare = width - height / shape if is_map else 0.0
        total = beneath + bottom + height + top
        figure.set_size_inches(whole, total)
        corner = (left + spare / 2) / whole, (beneath + bottom) / total
        ax.set_position((*corner, (width - spare) / whole, height / total))

    # The labels are measured at about their place.
    place(0.5, 0.5, 0.5 if ax.child_axes else 0.1, 0.1)
    outer = ax.get_tightbbox()
    assert outer is not None
    left, bottom = np.subtract(ax.bbox.min, outer.min) / figure.dpi + _PAD
    right, top = np.subtract(outer.max, ax.bbox.max) / figure.dpi + _PAD
    if figure.get_layout_engine() is None:
        _pin_labels(ax)
    place(left, bottom, right, top)
    ax.set_in_layout(True)
    if legend is not None:
        middle = blended_transform_factory(figure.transFigure, ax.transAxes)
        legend.set_bbox_to_anchor(
            (0.5, 0), middle + ScaledTranslation(0, -bottom, figure.dpi_scale_trans)
        )
        legend.set_in_layout(True)


def _pin_labels(whole: Axes) -> None:
    """As far from their axes as they were just measured, or each drawing would measure again."""
    inches = whole.figure.dpi_scale_trans
    for ax in (whole, *whole.child_axes):
        right = ax.yaxis.get_label_position() == "right"
        for axis, middle in ((ax.xaxis, (0.5, 0)), (ax.yaxis, (int(right), 0.5))):
            at = axis.label.get_transform().transform(axis.label.get_position())
            across, up = (at - ax.transAxes.transform(middle)) / whole.figure.dpi
            moved = ax.transAxes + ScaledTranslation(across, up, inches)
            axis.set_label_coords(middle[0], middle[1], moved)
