"""Writing a report's sections as one page, with their tables and figures beside it."""

import base64
import math
import platform
import re
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import polars as pl
from jinja2 import Environment, PackageLoader, StrictUndefined

from spagen_df import __version__
from spagen_df.display import readable, rounded
from spagen_df.io.result_folder import new_results, write_results
from spagen_df.reporting.citations import CITATIONS
from spagen_df.reporting.section import Section, Table

_MOST_ROWS = 40
_FINDINGS = pl.Schema(
    {"topic": pl.String, "group": pl.String}
    | dict.fromkeys(("estimate", "low", "high", "p_value"), pl.Float64)
    | {"sentence": pl.String}
)
_LIBRARIES = {"NumPy": "numpy", "SciPy": "scipy", "Polars": "polars", "Numba": "numba"}


def findings_table(sections: list[Section]) -> pl.DataFrame:
    found = [finding for section in sections for finding in section.findings]
    return pl.DataFrame({name: [getattr(f, name) for f in found] for name in _FINDINGS}, _FINDINGS)


def write_page(
    sections: list[Section], folder: Path, title: str, seed: int, inputs: Iterable[Path] = ()
) -> Path:
    """The page and its files replace those of an earlier report, all at once."""
    with new_results(folder, inputs, _files_of(folder / "report.html")) as scratch:
        _write_all(sections, scratch, title, seed)
    return folder / "report.html"


def _files_of(page: Path) -> set[str]:
    """The tables and figures to which an earlier report links."""
    try:
        text = page.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return set()
    return set(re.findall(r'href="(\w+\.(?:csv|png|pdf))"', text)) if "spagen-df" in text else set()


def _write_all(sections: list[Section], folder: Path, title: str, seed: int) -> None:
    tables = {table.name: table.frame for section in sections for table in section.tables}
    write_results(
        folder,
        {"findings": findings_table(sections), **tables},
        {figure.name: figure.draw for section in sections for figure in section.figures},
    )
    libraries = ", ".join(f"{name} {version(package)}" for name, package in _LIBRARIES.items())
    software = (
        f"All analyses ran in spagen-df {__version__} (Python {platform.python_version()}, "
        f"{libraries}) with the random seed {seed}."
    )
    environment = Environment(
        loader=PackageLoader(__package__, ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    html = environment.get_template("report.html").render(
        title=title,
        sections=sections,
        methods=[*(text for section in sections for text in section.methods), software],
        citations=sorted({CITATIONS[key] for section in sections for key in section.citations}),
        cells=_cells,
        embedded=lambda name: base64.b64encode((folder / f"{name}.png").read_bytes()).decode(),
    )
    (folder / "report.html").write_text(html, encoding="utf-8")


def _cells(table: Table) -> dict[str, Any]:
    """The columns that have something to show; a few very wide rows are turned on their side."""
    frame = table.frame.drop(table.only_in_file).head(_MOST_ROWS)
    columns = [column for column in frame.get_columns() if column.null_count() < len(column)]

    def cell(value: object) -> str:
        if table.rounded and isinstance(value, float):
            return rounded(value) if math.isfinite(value) else "-"  # beside a lower limit
        return readable(value)

    text = [[column.name, *map(cell, column)] for column in columns]
    if len(columns) > 15:
        rows, numeric = text, [False] + [True] * frame.height
    else:
        rows = [list(row) for row in zip(*text, strict=True)]
        numeric = [column.dtype.is_numeric() for column in columns]
    return {"rows": rows, "numeric": numeric, "n_hidden": table.frame.height - frame.height}
