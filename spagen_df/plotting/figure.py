"""Figures of the size at which a journal prints them."""

import io
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from spagen_df.errors import warn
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
        yield ax
        if has_figure_to_itself(ax):
            _fit_figure(ax, shape)


def has_figure_to_itself(ax: Axes) -> bool:
    """Whether the figure is ours to size."""
    laid_out = [other for other in ax.figure.axes if other.get_subplotspec() is not None]
    return isinstance(ax.figure, JournalFigure) and laid_out == [ax]


def rendered(draw: Callable[[Axes], object], formats: Sequence[str]) -> dict[str, bytes]:
    """The contents of a figure's files, whatever the user's settings of Matplotlib."""
    with matplotlib.rc_context(), _one_warning_of_letters():
        matplotlib.rcdefaults()
        with journal_style():
            figure = JournalFigure(figsize=(COLUMN, COLUMN), dpi=300)
            FigureCanvasAgg(figure)
            draw(figure.add_subplot())
            files = {kind: io.BytesIO() for kind in formats}
            for kind, file in files.items():
                figure.savefig(file, format=kind)
    return {kind: file.getvalue() for kind, file in files.items()}


@contextmanager
def _one_warning_of_letters() -> Iterator[None]:
    """Matplotlib has one for each letter that no font has, each time that it meets it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph ")
        yield
    others = [said for said in caught if not str(said.message).startswith("Glyph ")]
    for said in others:
        warnings.warn_explicit(said.message, said.category, said.filename, said.lineno)
    if len(others) < len(caught):
        warn(
            "No installed font has all the letters of your names, so figures show boxes for some. "
            "The SVG files have the letters. For the others, install Noto Sans CJK, or rename."
        )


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
    ax.figure.colorbar(colours, cax=beside, label=textwrap.fill(label, 24), **style)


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
    for _ in range(2):  # the ticks change with the size of the axes
        outer, inner = ax.get_tightbbox(), ax.bbox
        assert outer is not None
        left, bottom = np.subtract(inner.min, outer.min) / figure.dpi + _PAD
        right, top = np.subtract(outer.max, inner.max) / figure.dpi + _PAD
        whole = figure.get_figwidth()
        width = whole - left - right
        height = min(shape * width, _TALLEST_MAP if is_map else _TALLEST)
        spare = width - height / shape if is_map else 0.0
        total = beneath + bottom + height + top
        figure.set_size_inches(whole, total)
        place = (left + spare / 2) / whole, (beneath + bottom) / total
        ax.set_position((*place, (width - spare) / whole, height / total))
    ax.set_in_layout(True)
    if legend is not None:
        middle = blended_transform_factory(figure.transFigure, ax.transAxes)
        legend.set_bbox_to_anchor(
            (0.5, 0), middle + ScaledTranslation(0, -bottom, figure.dpi_scale_trans)
        )
        legend.set_in_layout(True)
