"""Writing a report's sections as one page, with their tables and figures beside it."""

import platform
import re
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from pathlib import Path

import polars as pl
from jinja2 import Environment, PackageLoader, StrictUndefined

from spagen_df import __version__
from spagen_df.io.results.folder import new_results
from spagen_df.presentation.files import write_results
from spagen_df.presentation.rendering import FORMATS, Renderer
from spagen_df.presentation.summary import Picture
from spagen_df.presentation.tables import as_html
from spagen_df.reporting.citations import citations_of
from spagen_df.reporting.section import Section, Table
from spagen_df.reporting.workbook import write_results_workbook

_FINDINGS = pl.Schema(
    {"topic": pl.String, "group": pl.String}
    | dict.fromkeys(("estimate", "low", "high", "p_value"), pl.Float64)
    | {"sentence": pl.String, "check": pl.String}
)
_LIBRARIES = ("NumPy", "SciPy", "Polars", "Numba")


def findings_table(sections: list[Section]) -> pl.DataFrame:
    found = [finding for section in sections for finding in section.findings]
    return pl.DataFrame({name: [getattr(f, name) for f in found] for name in _FINDINGS}, _FINDINGS)


def write_page(
    sections: list[Section],
    folder: Path,
    title: str,
    options: Mapping[str, object],
    inputs: Iterable[Path] = (),
    renderer: Renderer | None = None,
) -> Path:
    """The page and its files replace those of an earlier report, all at once."""
    with new_results(folder, inputs, _files_of(folder / "report.html")) as scratch:
        _write_all(sections, scratch, title, options, renderer)
    return folder / "report.html"


def _files_of(page: Path) -> set[str]:
    """The tables and figures to which an earlier report links."""
    try:
        text = page.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return set()
    return (
        set(re.findall(r'href="(\w+\.(?:csv|png|pdf|svg|geojson))"', text))
        if "spagen-df" in text
        else set()
    )


def _write_all(
    sections: list[Section],
    folder: Path,
    title: str,
    options: Mapping[str, object],
    renderer: Renderer | None,
) -> None:
    findings = findings_table(sections)
    libraries = {"Python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}
    versions = {"spagen-df": __version__} | libraries
    write_results_workbook(folder / "results.xlsx", title, sections, findings, options, versions)
    write_results(
        folder,
        {"findings": findings} | {t.name: t.frame for s in sections for t in s.tables},
        {figure.name: figure.draw for section in sections for figure in section.figures},
        {layer.name: layer.frame for section in sections for layer in section.layers},
        renderer,
    )
    software = (
        f"All analyses ran in spagen-df {__version__} "
        f"({', '.join(map(' '.join, libraries.items()))}) with the random seed "
        f"{options['random_state']}."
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
        citations=citations_of(sections),
        formats=FORMATS,
        table_of=_table_of,
        picture=lambda name: Picture((folder / f"{name}.png").read_bytes()),
    )
    (folder / "report.html").write_text(html, encoding="utf-8")


def _table_of(section: Section, table: Table) -> str:
    return as_html(table.frame.drop(table.only_in_file), section.headers_of(table), table.rounded)
