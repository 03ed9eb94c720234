"""A figure as the contents of its files."""

import atexit
import io
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.font_manager import FontProperties, fontManager

from spagen_df.errors import warn
from spagen_df.plotting.figure import COLUMN, JournalFigure
from spagen_df.plotting.style import installed_fonts, journal_style

_OPTIONS: dict[str, dict[str, Any]] = {"png": {"pil_kwargs": {"compress_level": 3}}}
_USUAL_LETTERS = [*range(0x20, 0x17F), *map(ord, "−≤≥…σω")]
_SMALL_FONT = "spagen-df"


def rendered(draw: Callable[[Axes], object], formats: Sequence[str]) -> dict[str, bytes]:
    """By format, whatever the user's settings of Matplotlib."""
    with matplotlib.rc_context(), _one_warning_of_letters():
        matplotlib.rcdefaults()
        matplotlib.rcParams["font.family"] = [small_font(), *installed_fonts()]
        with journal_style():
            figure = JournalFigure(figsize=(COLUMN, COLUMN), dpi=300)
            FigureCanvasAgg(figure)
            draw(figure.add_subplot())
            files = {kind: io.BytesIO() for kind in formats}
            for kind, file in files.items():
                figure.savefig(file, format=kind, **_OPTIONS.get(kind, {}))
    contents = {kind: file.getvalue() for kind, file in files.items()}
    if "svg" in contents:  # it names its fonts, and the reader has only the whole one
        contents["svg"] = contents["svg"].replace(
            f"font-family: '{_SMALL_FONT}', ".encode(), b"font-family: "
        )
    return contents


@cache
def small_font() -> str:
    """The first font's usual letters, which a PDF takes in a tenth of the time of the whole."""
    from fontTools import subset

    whole = fontManager.findfont(FontProperties(family=installed_fonts()[:1]))
    options = subset.Options(layout_features=[], glyph_names=True, name_IDs=["*"], legacy_kern=True)
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM", "meta", "JSTF", "DSIG"]
    try:
        file = Path(folder := tempfile.mkdtemp(), "font.ttf")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        with subset.load_font(str(whole), options) as font:
            subsetter = subset.Subsetter(options)
            subsetter.populate(unicodes=_USUAL_LETTERS)
            subsetter.subset(font)
            font.save(file)
    except OSError:
        return installed_fonts()[0]
    entry = next(font for font in fontManager.ttflist if font.fname == str(whole))
    fontManager.ttflist.append(replace(entry, fname=str(file), name=_SMALL_FONT))
    return _SMALL_FONT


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
