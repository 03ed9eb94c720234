"""A labelled square table of distances or resistances, as text or as a worksheet."""

from pathlib import Path

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some
from spagen_df.inputs import cells
from spagen_df.inputs.labelled import same_labels
from spagen_df.inputs.names import made_unique
from spagen_df.io.text.decoding import first_bytes, read_lines
from spagen_df.io.text.document import Document, Rows
from spagen_df.io.text.workbook import is_workbook, read_sheets

_MOST_TITLES = 10


def read_square_table(path: Path, encoding: str | None = None) -> pl.DataFrame:
    """A column of labels, and then one for each. An empty triangle takes the other's values."""
    rows = _document(path, encoding).rows
    at = _header_row(rows)
    n = len(rows) - at - 1
    if n < 2:
        raise InputError(f"{path} has no table of distances below its first row.")
    header = rows[at][: rows.widths[at]]
    columns = header[1:] if len(header) > n or not header[0] else header  # R has no corner cell
    body = rows.grid(at + 1, width=n + 1)
    labels = body.text(0)
    if len(set(labels)) < n or sorted(labels) != sorted(columns):
        if not same_labels(labels, columns) or len(set(labels)) < n:
            raise InputError(
                f"{path}: its rows ({name_some(labels, 3)}) and its columns "
                f"({name_some(columns, 3)}) must have the same labels, each once. Put the ids or "
                "the populations in the first row and the first column."
            )
        columns = labels
    if any(body.filled[n + 1 :]):
        raise InputError(f"{path} has rows with more than {n:,} values. Make the table square.")
    numbers = body.take(slice(1, n + 1))
    values, positions = numbers.parse(_distance)
    position = {label: k for k, label in enumerate(columns)}
    order = [position[label] for label in labels]
    matrix = np.array(values)[positions][:, order]
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal()))
    if (is_empty := np.isnan(matrix[:, np.argsort(order)])).any():
        raise numbers.refuse(is_empty, "is no distance. Fill it in; Inf means out of reach.")
    labels = [label.removesuffix(".0") for label in labels] if _are_floats(labels) else labels
    table = pl.DataFrame(matrix, labels, orient="row")
    return table.insert_column(0, pl.Series(made_unique(["label"], labels)[0], labels))


def _document(path: Path, encoding: str | None) -> Document:
    if not is_workbook(first_bytes(path)):
        return Document(str(path), read_lines(path, encoding))
    first, *others = (sheets := read_sheets(path)).values()
    if others:
        raise InputError(f"{path} has the sheets {name_some(sheets)}. Save the table on its own.")
    return first


def _header_row(rows: Rows) -> int:
    """Below any titles, it is the first row that has the last row's label, or else the first."""
    last = rows[len(rows) - 1][0] if len(rows) else ""
    return next((row for row in range(min(len(rows), _MOST_TITLES)) if last in rows[row][1:]), 0)


def _distance(word: str) -> float:
    if word.lower() in ("inf", "infinity"):
        return np.inf
    if (value := cells.number(word)) is None and not cells.is_missing(word):
        raise cells.BadCell("is not a number.")
    return np.nan if value is None else value


def _are_floats(labels: list[str]) -> bool:
    """Circuitscape numbers its places 1.0, 2.0 ..."""
    return all(label.endswith(".0") and label[:-2].isdecimal() for label in labels)
