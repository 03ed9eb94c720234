"""Write files that are complete or absent, and safe to open in a spreadsheet."""

import csv
import datetime
import errno
import math
import os
import re
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from spagen_df.errors import InputError
from spagen_df.inputs.annotations import (
    FilePath,
)

if TYPE_CHECKING:
    from xlsxwriter.format import Format
    from xlsxwriter.worksheet import Worksheet

# A spreadsheet runs a cell that starts like this, unless an apostrophe comes first. Text that
# already has the apostrophe gets one more, so that reading can always take one away.
_FORMULA = r"^'*[=+\-@\t\r]"
_NUMBER = r"^[+-]?[0-9.]*([0-9][eE][+-]?[0-9]+)?$"
_STARTS_FORMULA, _IS_NUMBER = re.compile(_FORMULA).match, re.compile(_NUMBER).match
_SHEET_ROWS, _SHEET_COLUMNS, CELL_CHARACTERS = 1_048_576, 16_384, 32_767

Row = list[object]


@contextmanager
def atomic_path(path: FilePath) -> Iterator[Path]:
    """Give a temporary path with the same suffix, which becomes `path` if the block succeeds."""
    target = Path(path).expanduser()
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give the name of a file.")
    if target.exists() and not target.is_file():
        yield target  # a device or a pipe must be written to, not replaced
        return
    target = target.resolve()
    partial = target.with_name(f".partial-{secrets.token_hex(6)}{target.suffix}")
    try:
        with plain_failure(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            partial.touch()
            yield partial
            partial.replace(target)
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def plain_failure(target: Path) -> Iterator[None]:
    """Say in plain words why `target` could not be written, whichever library met the cause."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        causes = (error, error.__cause__, error.__context__, *error.args)
        cause = next((x for x in causes if isinstance(x, OSError)), None)
        number = re.search(r"os error (\d+)", str(error))  # as Polars words it
        code = int(number[1]) if number else cause and cause.errno
        if code is None and cause is None:
            raise
        if code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or (
            code is None and "no space left" in str(error).lower()
        ):
            why = "there is no room left on the disk. Free some, or choose another place"
        elif isinstance(cause, PermissionError) or code in (errno.EBUSY, errno.EACCES):
            why = "it is open in another program, or protected. Close it, or choose another place"
        else:
            why = f"{os.strerror(code) if code else error}. Choose another place"
        raise InputError(f"Cannot write {target}: {why}.") from error


def input_among(targets: Iterable[Path], inputs: Iterable[Path]) -> Path | None:
    """An input that writing the targets would replace, if there is one."""
    existing = [target for target in targets if target.exists()]
    return next((p for p in inputs if p.exists() and any(map(p.samefile, existing))), None)


def escape_formula(text: str) -> str:
    return f"'{text}" if _STARTS_FORMULA(text) and not _IS_NUMBER(text) else text


def unescape_formula(text: str) -> str:
    return text[1:] if text.startswith("'") and _STARTS_FORMULA(text) else text


def write_csv(frame: pl.DataFrame, path: FilePath, separator: str = ",") -> None:
    """Write a table in which text such as `=1+1` stays text in a spreadsheet."""
    is_text = pl.selectors.string(include_categorical=True) | pl.selectors.enum()
    text = is_text.cast(pl.String)
    is_formula = text.str.contains(_FORMULA) & ~text.str.contains(_NUMBER)
    safe = frame.with_columns(pl.when(is_formula).then("'" + text).otherwise(text).name.keep())
    safe.columns = [escape_formula(name) for name in safe.columns]
    # Excel takes a file without a byte-order mark for the computer's own code page.
    words = safe.select(is_text).get_columns()
    has_accents = not "".join(safe.columns).isascii() or (
        bool(words) and pl.concat(words).str.contains(r"[^\x00-\x7f]").any()
    )
    with atomic_path(path) as partial:
        safe.write_csv(partial, separator=separator, include_bom=has_accents)


def separator_for(path: Path) -> str:
    return "," if path.suffix.lower() == ".csv" else "\t"


def write_rows(rows: list[Row], path: Path, for_spreadsheet: bool = True) -> None:
    """Write cells as a worksheet, as CSV or with tabs, by the file's ending."""
    with atomic_path(path) as partial:
        if path.suffix.lower() == ".xlsx":
            _write_sheet(rows, partial)
            return
        is_plain = not for_spreadsheet or all(
            x.isascii() for row in rows for x in row if isinstance(x, str)
        )
        with partial.open("w", encoding="utf-8" if is_plain else "utf-8-sig", newline="") as file:
            writer = csv.writer(file, delimiter=separator_for(path), lineterminator="\n")
            for row in rows:
                writer.writerow([escape_formula(x) if isinstance(x, str) else x for x in row])


def _write_sheet(rows: list[Row], path: Path) -> None:
    from xlsxwriter import Workbook

    width = max(map(len, rows))
    longest = max(len(x) if isinstance(x, str) else 0 for row in rows for x in row)
    if len(rows) > _SHEET_ROWS or width > _SHEET_COLUMNS or longest > CELL_CHARACTERS:
        raise InputError(
            f"A worksheet cannot hold {len(rows):,} rows of {width:,} cells with up to "
            f"{longest:,} characters. Write a .csv or .parquet file."
        )
    with Workbook(path, {"constant_memory": True}) as book:
        sheet = book.add_worksheet("genotypes")
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                if isinstance(value, bool | datetime.date):
                    value = value.isoformat() if isinstance(value, datetime.date) else str(value)
                elif isinstance(value, str) and value.startswith("'"):
                    value = escape_formula(value)  # reading takes one apostrophe off
                write_cell(sheet, r, c, value)


def write_cell(
    sheet: "Worksheet", row: int, column: int, value: object, style: "Format | None" = None
) -> None:
    """Text is never run or made a link. What a number's cell would change is written as text."""
    if value is None or value == "" or value != value:
        return
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value, style)
    elif isinstance(value, int | float) and abs(value) < (
        1e15 if isinstance(value, int) else math.inf
    ):
        sheet.write_number(row, column, value, style)
    elif (text := str(value)).startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take that for its own markup, and write it unescaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *filter(None, [style]))
    else:
        sheet.write_string(row, column, text, style)
