"""The labels of a matrix's rows and columns, however its library holds them."""

import re
from collections.abc import Iterable
from typing import Any

import polars as pl

from spagen_df.errors import InputError, name_some
from spagen_df.inputs.frames import is_pandas, to_polars


class Positions(list[str]):
    """The labels 0, 1, 2 ... that a library gives where the user gave none."""


class Headed(list[str]):
    """Labels under a header, which may say of which of the frame's columns they are."""

    def __init__(self, labels: list[str], header: str) -> None:
        super().__init__(labels)
        self.header = header


def split_labels(matrix: Any, name: str) -> tuple[Any, list[str] | None]:
    """The values, with their columns in the order of their rows, and those rows' labels."""
    if isinstance(matrix, pl.LazyFrame):
        matrix = to_polars(matrix, "")
    values, labels = _split(matrix, name)
    if labels is None or isinstance(labels, Positions) or not hasattr(matrix, "columns"):
        return values, labels
    if len(matrix.columns) > len(labels):
        return values, Headed(labels, str(matrix.columns[0]))
    header = matrix.index.name if is_pandas(matrix) else None
    return values, labels if header is None else Headed(labels, str(header))


def _split(matrix: Any, name: str) -> tuple[Any, list[str] | None]:
    if hasattr(matrix, "ids") and hasattr(matrix, "data"):  # scikit-bio's
        ids = as_text(matrix.ids)
        values = matrix.redundant_form() if hasattr(matrix, "redundant_form") else matrix.data
        return values, Positions(ids) if counts_from(ids, 0) else ids
    rows: list[str] | None = None
    if isinstance(matrix, pl.DataFrame):
        columns, first = matrix.columns, matrix.get_columns()[:1]
        if first and matrix.width == matrix.height + 1:
            rows, columns, matrix = as_text(first[0]), columns[1:], matrix.drop(columns[0])
    elif is_pandas(matrix):
        columns, rows = as_text(matrix.columns), as_text(matrix.index)
        if len(columns) == len(rows) + 1:
            rows, columns, matrix = as_text(matrix.iloc[:, 0]), columns[1:], matrix.iloc[:, 1:]
        elif counts_from(rows, 0) and set(rows) != set(columns):
            rows = None
    else:
        return matrix, None
    values = matrix.to_numpy()
    if values.shape[0] != values.shape[1]:
        return values, None
    if _are_default(columns) and (rows is None or set(rows) != set(columns) or rows == columns):
        if rows is None or counts_from(rows, 0):
            is_numbered = is_pandas(matrix) and type(matrix.columns).__name__ == "RangeIndex"
            labels = Positions(columns) if is_numbered else columns
            return values, labels if counts_from(columns, 0) else None
        return values, rows
    if rows is None or [label.lstrip("0") or "0" for label in columns] == rows:  # 001 became 1
        return values, columns
    if same_labels(rows, columns) or [label.removesuffix(".0") for label in columns] == rows:
        return values, rows
    position = {label: k for k, label in enumerate(columns)}
    if odd := [label for label in rows if label not in position]:
        raise InputError(
            f"{name}= has the rows {name_some(odd)}, but no such columns. Give its rows and its "
            "columns the same labels."
        )
    return values[:, [position[label] for label in rows]], rows


def as_text(labels: Iterable[object]) -> list[str]:
    """So that the id 7.0 is the id 7."""
    return [str(int(x)) if isinstance(x, float) and x.is_integer() else str(x) for x in labels]


def counts_from(labels: list[str], first: int, prefix: str = "") -> bool:
    return all(label == f"{prefix}{k}" for k, label in enumerate(labels, first))


def _are_default(labels: list[str]) -> bool:
    """As pandas, Polars and R number columns that have no names."""
    return any(counts_from(labels, *how) for how in ((0, ""), (0, "column_"), (1, "column_")))


def same_labels(rows: list[str], columns: list[str]) -> bool:
    """Also where R has turned the column 1-a into X1.a."""
    first, second = ([re.sub(r"^X(?=\d)|\W", "", x) for x in side] for side in (rows, columns))
    return first == second
