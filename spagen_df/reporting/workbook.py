"""A report's findings, methods and tables as one workbook."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import polars as pl

from spagen_df.io.results.workbook import Sheet, write_workbook
from spagen_df.presentation.headers import Headers
from spagen_df.reporting.citations import citations_of
from spagen_df.reporting.section import Section


def write_results_workbook(
    path: Path,
    title: str,
    sections: list[Section],
    findings: pl.DataFrame,
    options: Mapping[str, object],
    versions: Mapping[str, str],
) -> None:
    sheets = [Sheet("findings", Headers().of(findings.columns), findings)]
    contents = [("findings", "The findings, with their figures")]
    for section in sections:
        for table in section.tables:
            sheet = Sheet(
                table.name, section.headers_of(table).of(table.frame.columns), table.frame
            )
            elsewhere = "" if sheet.fits else f" (too large for a sheet: see {table.name}.csv)"
            sheets.append(sheet)
            contents.append((table.name, f"{section.title}: {table.caption}{elsewhere}"))
    overview: dict[str, list[tuple[str, object]]] = {
        "Findings": [row for s in sections for row in _labelled(s.title, s.paragraphs)],
        "Caveats": [row for s in sections for row in _labelled(s.title, s.caveats)],
        "Methods": [row for s in sections for row in _labelled(s.title, s.methods)],
        "References": _labelled("", citations_of(sections)),
        "Options": [(name, _shown(value)) for name, value in options.items()],
        "Versions": list(versions.items()),
        "Sheets": list(contents),
    }
    overview["Findings"].append(("", "Brackets hold 95% intervals."))
    write_workbook(path, title, {name: rows for name, rows in overview.items() if rows}, sheets)


def _labelled(label: str, texts: list[str]) -> list[tuple[str, object]]:
    return [("" if k else label, text) for k, text in enumerate(texts)]


def _shown(value: object) -> object:
    if isinstance(value, list | tuple | np.ndarray):
        return ", ".join(map(str, value))
    return "not given" if value is None else value
