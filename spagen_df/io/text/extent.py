"""How far a workbook's sheets reach, measured before a library lays them out cell by cell."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from html import unescape
from pathlib import Path

from spagen_df.errors import InputError
from spagen_df.io.text.decoding import MOST_BYTES

MOST_CELLS = 50_000_000
MOST_CELLS_IF_SPARSE, _SPARSE_BELOW = 2_000_000, 0.02
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>')
_REFERENCE = re.compile(rb'r="([A-Z]{1,3})(\d{1,9})"')
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)( [^>]*)?>")
_REPEATED = re.compile(rb'-repeated="(\d{1,12})"')


@dataclass
class Extent:
    """The last row and column that hold anything, and how many cells do."""

    rows: int = 0
    columns: int = 0
    n_filled: int = 0

    @property
    def fault(self) -> str | None:
        n_cells = self.rows * self.columns
        is_sparse = self.n_filled < _SPARSE_BELOW * n_cells
        if n_cells <= (MOST_CELLS_IF_SPARSE if is_sparse else MOST_CELLS):
            return None
        reach = f"reaches to row {self.rows:,} and column {self.columns:,}"
        if is_sparse:
            return (
                f"{reach}, with only {self.n_filled:,} cells filled. Look there for a stray entry, "
                "such as a space, and delete its row or column; or copy the data to a new sheet."
            )
        return f"{reach}, and the limit is {MOST_CELLS:,} cells. Save it as CSV."


def measure_sheets(path: Path, data: bytes) -> dict[str, Extent]:
    """Those of an xlsx or ods file. An xls file cannot reach far."""
    if not data.startswith(b"PK"):
        return {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MOST_BYTES:
            raise InputError(
                f"{path} unpacks to over {MOST_BYTES / 1e9:g} GB, which is the limit. Save the "
                "sheet of genotypes on its own, as CSV."
            )
        if "content.xml" in archive.namelist():
            return _measure_ods(archive)
        return {name: _measure_xlsx(archive, part) for name, part in _xlsx_parts(archive)}


def _pieces(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """The XML, cut between tags."""
    with archive.open(part) as file:
        rest = b""
        while step := file.read(2**22):
            whole, mark, rest = (rest[-(2**16) :] + step).rpartition(b">")
            yield whole + mark


def _attribute(tag: bytes, name: bytes) -> str:
    match = re.search(rb"\b" + name + rb'="([^"]*)"', tag)
    return unescape(match[1].decode(errors="replace")) if match else ""


def _xlsx_parts(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    """Each sheet's name, and the file in the archive that holds it."""
    names, book, links = set(archive.namelist()), "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
    if not {book, links} <= names:
        return
    tags = re.findall(rb"<(?:\w+:)?Relationship [^>]*>", archive.read(links))
    targets = {_attribute(tag, b"Id"): _attribute(tag, b"Target") for tag in tags}
    for tag in re.findall(rb"<(?:\w+:)?sheet [^>]*>", archive.read(book)):
        part = posixpath.join("xl", targets.get(_attribute(tag, rb"\w+:id"), "")).lstrip("/")
        if part in names:
            yield _attribute(tag, b"name"), part


def _column_number(letters: Iterable[bytes]) -> int:
    """Of the last of these columns."""
    last = max(letters, key=lambda name: (len(name), name))
    return sum(26**k * (letter - ord("A") + 1) for k, letter in enumerate(last[::-1]))


def _measure_xlsx(archive: zipfile.ZipFile, part: str) -> Extent:
    """A glance at each row's last cell, filled or only formatted, clears nearly every sheet."""
    extent = Extent()
    for piece in _pieces(archive, part):
        ends = [row[row.rfind(b"c r=") :][:20] for row in piece.split(b"row>")]
        if found := _REFERENCE.findall(b" ".join(ends)):
            letters, rows = zip(*found, strict=True)
            extent.rows, extent.columns = (
                max(extent.rows, *map(int, rows)),
                max(extent.columns, _column_number(letters)),
            )
        extent.n_filled += piece.count(b"</c>")
    return extent if extent.rows and extent.fault is None else _measure_filled(archive, part)


def _measure_filled(archive: zipfile.ZipFile, part: str) -> Extent:
    extent = Extent()
    for piece in _pieces(archive, part):
        if found := _FILLED_CELL.findall(piece):
            letters, rows = map(set, zip(*found, strict=True))
            column = _column_number(letters)
            extent.rows, extent.columns = (
                max(extent.rows, *map(int, rows)),
                max(extent.columns, column),
            )
            extent.n_filled += len(found)
    return extent


def _measure_ods(archive: zipfile.ZipFile) -> dict[str, Extent]:
    extents, extent = {}, Extent()
    row = column = 0
    for piece in _pieces(archive, "content.xml"):
        for kind, attributes in _ODS_TAG.findall(piece):
            count = int(match[1]) if (match := _REPEATED.search(attributes)) else 1
            if kind == b"table":
                extent = extents[_attribute(attributes, b"table:name")] = Extent()
                row = 0
            elif kind == b"table-row":
                row, column = row + count, 0
            else:
                column += count
                if b"value-type" in attributes:
                    extent.rows, extent.columns = row, max(extent.columns, column)
                    extent.n_filled += count
    return extents
