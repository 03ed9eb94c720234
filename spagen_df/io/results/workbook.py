"""A workbook of results: a sheet of text, and then a sheet for each table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from spagen_df.io.output import CELL_CHARACTERS, atomic_path, write_cell

if TYPE_CHECKING:
    from xlsxwriter import Workbook

_MOST_CELLS = 1_000_000  # of one sheet. More take long to write and to open.


@dataclass(frozen=True, eq=False)
class Sheet:
    name: str
    headers: Sequence[str]
    frame: pl.DataFrame

    @property
    def fits(self) -> bool:
        if self.frame.height * self.frame.width > _MOST_CELLS:
            return False
        texts = self.frame.select(pl.selectors.string()).get_columns()
        return not any((text.str.len_chars() > CELL_CHARACTERS).any() for text in texts)


def write_workbook(
    path: Path,
    title: str,
    overview: Mapping[str, Sequence[tuple[str, object]]],
    sheets: Sequence[Sheet],
) -> None:
    """`overview` has, under each heading, rows of a label and a value."""
    from xlsxwriter import Workbook

    with atomic_path(path) as partial, Workbook(partial, {"constant_memory": True}) as book:
        _write_overview(book, title, overview)
        for sheet in sheets:
            _write_table(book, sheet)


def _write_overview(
    book: "Workbook", title: str, overview: Mapping[str, Sequence[tuple[str, object]]]
) -> None:
    page = book.add_worksheet("Overview")
    wrapped = book.add_format({"text_wrap": True, "valign": "top", "align": "left"})
    heading = book.add_format({"bold": True, "font_size": 13})
    page.set_column(0, 0, 26)
    page.set_column(1, 1, 110)
    page.hide_gridlines(2)
    page.set_landscape()
    page.fit_to_pages(1, 0)
    write_cell(page, 0, 0, title, book.add_format({"bold": True, "font_size": 16}))
    row = 0
    for name, entries in overview.items():
        row += 2
        write_cell(page, row, 0, name, heading)
        for entry in entries:
            row += 1
            for column, value in enumerate(entry):
                write_cell(page, row, column, value, wrapped)


def _write_table(book: "Workbook", sheet: Sheet) -> None:
    page, frame = book.add_worksheet(sheet.name), sheet.frame
    if not sheet.fits:
        write_cell(page, 0, 0, f"This table is too large for a sheet. It is in {sheet.name}.csv.")
        return
    bold = book.add_format({"bold": True, "text_wrap": True, "valign": "bottom", "bottom": 1})
    for k, (header, column) in enumerate(zip(sheet.headers, frame.get_columns(), strict=True)):
        texts = [] if column.dtype.is_numeric() else column.head(200).drop_nulls().to_list()
        longest = max(len(str(text)) for text in [*texts, *header.split(), ""])
        page.set_column(k, k, min(max(longest + 3, 14), 70))
        write_cell(page, 0, k, header, bold)
    page.freeze_panes(1, 0)
    for row, values in enumerate(frame.iter_rows(), 1):
        for k, value in enumerate(values):
            write_cell(page, row, k, value)
