"""A labelled square table of distances or resistances, as text or as a worksheet."""

from pathlib import Path

import polars as pl

from spagen_df.errors import InputError, name_some
from spagen_df.inputs.names import made_unique
from spagen_df.io.text.decoding import first_bytes, read_lines
from spagen_df.io.text.document import Document
from spagen_df.io.text.square import Layout, find_layout, read_square
from spagen_df.io.text.workbook import is_workbook, read_sheets


def read_square_table(path: Path, encoding: str | None = None) -> pl.DataFrame:
    """A column of labels, and then one for each. An empty triangle takes the other's values.

    A cell that is empty in both is NaN, since the analysis may not need it.
    """
    return _square(_document(path, encoding), path)


def read_square_or_pairs(path: Path, encoding: str | None = None) -> pl.DataFrame:
    """Or, as text, the row for each pair that `spagen populations` writes."""
    document = _document(path, encoding)
    # The first line is tried first, since `rows` would split every cell of a square in vain.
    may_be_pairs = any("group_1" in line for line in document.head[:1])
    if not may_be_pairs or not {"group_1", "group_2", "estimate"} <= set(document.rows[0]):
        return _square(document, path)
    rows, header = document.rows, document.rows[0]
    body = [rows.padded(k, len(header)) for k in range(1, len(rows))]
    return pl.DataFrame({name: [row[k] for row in body] for k, name in enumerate(header)})


def _square(document: Document, path: Path) -> pl.DataFrame:
    labels, matrix = read_square(document, layout := find_layout(document) or Layout())
    if labels is None:
        raise InputError(
            f"{path} has no labels. Put the ids or the populations in its first row and column."
        )
    table = pl.DataFrame(matrix, labels, orient="row")
    corner = next(document.cells_of(list(document.content())[layout.start :]))[1][0]
    header = made_unique([corner or "label"], labels)[0]  # it may name the labels' column
    return table.insert_column(0, pl.Series(header, labels))


def _document(path: Path, encoding: str | None) -> Document:
    if not is_workbook(first_bytes(path)):
        return Document(str(path), read_lines(path, encoding))
    first, *others = (sheets := read_sheets(path)).values()
    if others:
        raise InputError(f"{path} has the sheets {name_some(sheets)}. Save the table on its own.")
    return first
