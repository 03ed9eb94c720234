"""Worksheets (xlsx, xls, ods) as documents, so that every format reads from them too."""

import datetime
import io
import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from spagen_df.errors import InputError, name_some
from spagen_df.io.text.decoding import read_bytes
from spagen_df.io.text.document import Document
from spagen_df.io.text.extent import measure_sheets

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_NEEDS_QUOTES = re.compile(r'["\t\n\r]').search


@dataclass(frozen=True)
class Workbook:
    """The file whose genotypes were read from the document called `sheet`."""

    path: Path
    sheet: str


def is_workbook(start: bytes) -> bool:
    return start.startswith(_SIGNATURES)


def read_sheets(path: Path, sheet: str | int | None = None) -> dict[str, Document]:
    """The chosen sheet, by name or by number from 1, or else all that are not empty."""
    from python_calamine import CalamineWorkbook

    data = read_bytes(path)
    with _own_error(path):
        faults = {name: e.fault for name, e in measure_sheets(path, data).items() if e.fault}
        if faults and b"opendocument" in data[:200]:  # all its sheets are laid out at once
            _refuse_extent(path, faults)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    documents = {}
    names = book.sheet_names if sheet is None else [_find(path, book.sheet_names, sheet)]
    _refuse_extent(path, {name: faults[name] for name in names if name in faults}, len(names) > 1)
    for name in names:
        with _own_error(path):
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        lines = ["\t".join(map(_as_text, row)) for row in rows]
        if any(line.strip() for line in lines):
            documents[name] = Document(f"{path}, sheet {name!r}", [*lines, ""], "\t")
    if not documents:
        raise InputError(f"{path} has no data{'' if sheet is None else f' on sheet {sheet!r}'}.")
    return documents


def _refuse_extent(path: Path, faults: Mapping[str, object], has_others: bool = False) -> None:
    for name, fault in faults.items():
        raise InputError(
            f"{path}, sheet {name!r} {fault}" + " Or choose another with sheet=." * has_others
        )


@contextmanager
def _own_error(path: Path) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit, MemoryError, InputError):
        raise
    except BaseException as error:  # a panic in the library's Rust code is not an Exception
        raise InputError(
            f"{path} cannot be opened as a workbook ({error}). If it is a zip archive, unpack it. "
            "Otherwise it is truncated, damaged or locked: save it again as xlsx or CSV."
        ) from error


def _find(path: Path, names: list[str], sheet: str | int) -> str:
    wanted = str(sheet)
    if isinstance(sheet, str):
        alike = [name for name in names if name.strip().lower() == wanted.strip().lower()]
        if alike:
            return wanted if wanted in alike else alike[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(
        f"{path} has no sheet {sheet!r}. Pass sheet= a number from 1, or one of "
        f"{name_some(names, 30)}."
    )


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    if isinstance(value, str):
        value = unicodedata.normalize("NFC", value)
        if _NEEDS_QUOTES(value):
            return '"' + " ".join(value.replace('"', '""').split()) + '"'
        return value
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return str(value).upper() if isinstance(value, bool) else str(value)
