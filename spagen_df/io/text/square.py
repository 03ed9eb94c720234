"""A square table of numbers: labelled or bare, whole or as one triangle."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from spagen_df.errors import InputError, name_some
from spagen_df.inputs import cells
from spagen_df.inputs.labelled import same_labels
from spagen_df.io.text.document import Document
from spagen_df.runtime.memory import require_memory

_MOST_TITLES, _CORNER = 10, 8


@dataclass(frozen=True)
class Layout:
    """The row of the header or the first values, and whether columns and rows have labels."""

    start: int = 0
    has_header: bool = True
    has_labels: bool = True


def find_layout(document: Document) -> Layout | None:
    """None unless there are as many columns as rows, and the first are symmetric or a triangle."""
    lines = list(document.content())
    if len(lines) < 2:
        return None
    *top, last = (_cells(document, line) for line in [*lines[: _MOST_TITLES + _CORNER], lines[-1]])
    margin = min(next(j for j, cell in enumerate(row) if cell) for row in top if any(row))
    for start, has_header, has_labels in product(range(_MOST_TITLES), (True, False), (True, False)):
        n, first = len(lines) - start - has_header, start + has_header
        if n < 3 or not n - 1 <= len(last) - margin - has_labels <= n + 1 + margin:
            continue
        header, rows = top[start][margin:], [row[margin:] for row in top[first : first + _CORNER]]
        if has_header and not _could_be_header(
            _filled(header), [row[0] for row in rows], n, has_labels
        ):
            continue
        if has_labels and not has_header and any(cells.number(row[0]) is not None for row in rows):
            continue
        if _is_corner([_filled(row[has_labels:]) for row in rows], n, has_header and has_labels):
            return Layout(start, has_header, has_labels)
    return None


def _cells(document: Document, line: tuple[int, str]) -> list[str]:
    try:
        return next(document.cells_of([line]))[1]
    except InputError:  # a quotation that goes on in the next line
        return ["?"]


def _filled(row: list[str]) -> list[str]:
    """Up to the last cell that holds anything."""
    return row[: max((j for j, cell in enumerate(row, 1) if cell), default=0)]


def _could_be_header(header: list[str], labels: list[str], n: int, has_labels: bool) -> bool:
    if not has_labels:
        return len(header) == n and all(header) and any(cells.number(x) is None for x in header)
    # A bare symmetric matrix also has its first row in its first column. Circuitscape's labels do
    # stand beside a corner of 0, but they are whole numbers that rise.
    values = [cells.number(word) for word in header]
    if len(header) > n and None not in values:
        numbers = np.array(values, dtype=float)
        if (numbers % 1).any() or (np.diff(numbers) <= 0).any():
            return False
    return len(header) in (n, n + 1) and (
        set(labels) <= set(header) or same_labels(labels, header[-n:][: len(labels)])
    )


def _is_corner(rows: list[list[str]], n: int, is_labelled: bool) -> bool:
    corner, n_words = np.full((len(rows),) * 2, np.nan), 0
    for i, row in enumerate(rows):
        values = list(map(_value, row[: len(rows)]))
        n_words += values.count(None)
        if n_words > is_labelled or len(row) > n:  # one faulty cell is refused later, by its place
            return False
        corner[i, : len(values)] = [np.nan if value is None else value for value in values]
    below = np.tril_indices(len(rows), -1)
    lower, upper = corner[below], corner.T[below]
    if np.isnan(upper).all() or np.isnan(lower).all():
        return not np.isnan(np.fmax(lower, upper)).any() and (n > 3 or is_labelled)
    is_varied = len(set(lower)) > 1 and 2 * np.count_nonzero(lower) > len(lower)
    is_mirrored = np.isclose(lower, upper, rtol=1e-4, equal_nan=True)
    return bool(is_varied and is_mirrored.mean() > 0.9 and len(rows[0]) == n)


def _value(word: str) -> float | None:
    if word.lower() in ("inf", "infinity"):
        return np.inf
    if (value := cells.number(word)) is None and (cells.is_missing(word) or word == "-nan"):
        return np.nan
    return value


def read_square(document: Document, layout: Layout) -> tuple[list[str] | None, np.ndarray]:
    """The labels, and the values with an empty triangle filled from the other. NaN is unknown."""
    lines = list(document.content())[layout.start :]
    n = len(lines) - layout.has_header
    if n < 2:
        raise InputError(f"{document.name} has no table of distances below its first row.")
    require_memory(40 * n * n, f"A matrix of {n:,} rows", "Use fewer individuals.")
    top = [_cells(document, line) for line in lines[:3]]
    margin = min(next((j for j, cell in enumerate(row) if cell), 0) for row in top)
    rows, skipped = document.cells_of(lines), margin + layout.has_labels
    header = _filled(next(rows)[1][margin:]) if layout.has_header else []
    labels, matrix = [], np.full((n, n), np.nan)
    for i, (line, row) in enumerate(rows):
        labels.append(row[margin])
        if len(words := _filled(row[skipped:])) > n:
            raise InputError(
                f"{document.name}, line {line}: the row has {len(words):,} values, and there are "
                f"{n:,} rows. The file is truncated, or the table is not square."
            )
        matrix[i, : len(words)] = _numbers(words, f"{document.name}, line {line}", skipped)
    columns = header[1:] if len(header) > n or header[:1] == [""] else header  # R has no corner
    if layout.has_header and layout.has_labels:
        matrix = matrix[:, _order_of_columns(document.name, labels, columns)]
    elif not layout.has_labels and not layout.has_header and _lacks_diagonal(matrix):
        matrix = np.pad(matrix, ((1, 0), (0, 1)), constant_values=np.nan)
    names = labels if layout.has_labels else columns or None
    if names and all(name.endswith(".0") and name[:-2].isdecimal() for name in names):
        names = [name.removesuffix(".0") for name in names]  # as Circuitscape numbers its places
    return names, np.where(np.isnan(matrix), matrix.T, matrix)


def _numbers(words: list[str], place: str, skipped: int) -> np.ndarray:
    try:
        return np.array(words, dtype=float)
    except ValueError:
        values = list(map(_value, words))
    if None in values:
        at = values.index(None)
        raise InputError(
            f"{place}, column {skipped + at + 1}: {words[at][:60]!r} is not a number. Correct it."
        )
    return np.array(values)


def _order_of_columns(source: str, labels: list[str], columns: list[str]) -> list[int]:
    is_unique = len(set(labels)) == len(labels)
    if is_unique and sorted(labels) == sorted(columns):
        position = {label: k for k, label in enumerate(columns)}
        return [position[label] for label in labels]
    if not is_unique or not same_labels(labels, columns):
        raise InputError(
            f"{source}: its rows ({name_some(labels, 3)}) and its columns "
            f"({name_some(columns, 3)}) must have the same labels, each once. Put the ids or "
            "the populations in the first row and the first column."
        )
    return list(range(len(labels)))


def _lacks_diagonal(matrix: np.ndarray) -> bool:
    """PLINK's triangle of distances has no first row. A diagonal is 0, or its row's largest."""
    if not np.isnan(matrix[np.triu_indices(len(matrix), 1)]).all():
        return False
    ends, others = matrix.diagonal()[1:], np.tril(np.nan_to_num(matrix), -1).max(axis=1)[1:]
    return bool(ends.any() and np.mean(ends >= others) < 0.9)
