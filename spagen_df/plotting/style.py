"""The colours, fonts and wording that all figures share."""

import re
from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import matplotlib
import polars as pl
from matplotlib.font_manager import fontManager

from spagen_df.display import MAP_UNITS

# Okabe & Ito's colours, which stay distinct under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#F0E442")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
DIVERGING = "RdBu_r"
GREY = "#8c8c8c"
MOST_AS_VECTORS = 5_000  # more marks than this make a PDF slow
FONT_SIZE = 8

# Journals ask for Arial, whose widths Liberation Sans has. The rest supply letters that it lacks.
_FONTS = ("Arial", "Liberation Sans", "DejaVu Sans", "Microsoft YaHei", "Malgun Gothic")
_FONTS_OF_ASIA = ("Arial Unicode MS", "Noto Sans CJK JP", "WenQuanYi Zen Hei")
_JOURNAL: dict[str, Any] = {
    "font.size": FONT_SIZE,
    "axes.titlesize": "medium",
    "axes.titlepad": 4,
    "axes.titley": 1,  # not found anew at each drawing
    "axes.labelpad": 3,
    "axes.linewidth": 0.6,
    **{f"{axis}tick.major.{what}": 2.5 for axis in "xy" for what in ("size", "pad")},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
    "savefig.dpi": 300,
    # Text stays text, and is not turned into outlines.
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "svg.fonttype": "none",
}


def journal_style() -> AbstractContextManager[None]:
    """It holds for whatever the user has left at Matplotlib's default."""
    now, default = matplotlib.rcParams, matplotlib.rcParamsDefault
    wanted: dict[Any, Any] = _JOURNAL | {"font.family": installed_fonts()}
    return matplotlib.rc_context({k: v for k, v in wanted.items() if now[k] == default[k]})


@cache
def installed_fonts() -> list[str]:
    installed = {font.name for font in fontManager.ttflist}
    return [name for name in (*_FONTS, *_FONTS_OF_ASIA) if name in installed] or ["sans-serif"]


def plain(text: object, most: int = 44) -> str:
    """A user's text, which Matplotlib must not read as a formula or hide for its underscore.

    A long one loses its middle, since names more often differ at their ends.
    """
    shown = " ".join(str(text).split()) or '""'
    if len(shown) > most:
        shown = f"{shown[: most // 2]}…{shown[len(shown) - (most - 1) // 2 :]}"
    escaped = shown.replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def named_groups(table: pl.DataFrame, by: Sequence[str]) -> list[tuple[str, pl.DataFrame]]:
    parts = table.partition_by(by, maintain_order=True)
    named = [(" / ".join(map(str, part[list(by)].row(0))), part) for part in parts]
    is_text = all(dtype == pl.String for dtype in table[list(by)].dtypes)
    return sorted(named, key=lambda item: with_numbers_in_order(item[0])) if is_text else named


def with_unit(label: str, unit: str | None) -> str:
    return f"{label} ({plain(unit or MAP_UNITS)})"


def tick_label(value: float, _: int | None = None) -> str:
    return f"{value:z,.10g}".replace("-", "−")


def with_numbers_in_order(name: str) -> tuple[str, str]:
    """A key by which "Plot 2" comes before "Plot 10"."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(12), name), name
