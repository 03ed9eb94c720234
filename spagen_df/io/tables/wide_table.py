"""Finding the header, the body and the locus columns of a table with one row an individual."""

import re

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs import cells
from spagen_df.inputs.dtypes import SEQUENCE_COLUMN
from spagen_df.inputs.grid import Grid
from spagen_df.inputs.loci.table import chosen_columns, possible_columns, read_table_loci
from spagen_df.inputs.names import find_column, has_role, names_a_label, simplified
from spagen_df.io.options import ReadOptions
from spagen_df.io.text.document import Rows

_MOST_TITLES = 30
_CALL = re.compile(r"\d{1,3}(/\d{1,3})+").fullmatch
_TOTAL = re.compile(r"((grand )?totals?|sum|mean|average):?", re.IGNORECASE).fullmatch


def split_table(rows: Rows) -> tuple[list[str], Grid]:
    """The header and the body, without titles above them or columns that are wholly empty."""
    if not len(rows):
        raise InputError(f"{rows.name} is empty.")
    at = find_header(rows)
    header = rows[at]
    if lacks_header(rows):
        raise rows.refuse(at, 0, "the table has no header. Add a row that names its columns.")
    spans, widths = rows.spans[at + 1 :], rows.widths[at + 1 :]
    words = " ".join(header).split()  # a space was typed for a tab
    is_retyped = all(header) and len(header) < len(words) and bool((widths == len(words)).all())
    header = (
        words if is_retyped and sum(map(has_role, words)) > sum(map(has_role, header)) else header
    )
    body = rows.grid(at + 1, width=len(header))
    if (spans == rows.spans[at] + 1).all() and _has_row_names(header, body):
        header = ["", *header]
    elif 0 < (long := widths > len(header)).mean() < 0.5 and (spans[long] > np.median(spans)).any():
        row = at + 1 + int(np.argmax(long))
        raise rows.refuse(
            row,
            len(header),
            "this row has more cells than the header. Look for a stray separator in it, or give "
            "the column a name.",
        )
    elif np.median(widths) > max(rows.spans[at] + 1, len(header)) and all(header):
        raise rows.refuse(
            at, len(header), "the header is shorter than the rows below. Name every column."
        )
    rows.check_short_rows(at + 1, len(rows), max(len(header), int(np.median(widths))))
    header += [""] * (body.width - len(header))
    body = _without_annotations(body)
    kept = [j for j, name in enumerate(header) if name or body.filled[j] or _is_copy(header, j)]
    return [header[j] for j in kept], body if len(kept) == body.width else body.take(kept)


def lacks_header(rows: Rows) -> bool:
    """Whether the row that should name the columns holds what the rows below it hold."""
    at = find_header(rows)
    first, below = (
        rows[at][:200],
        [rows[row][:200] for row in range(at + 1, min(len(rows), at + 50))],
    )
    if not first[0] or any(map(has_role, first)):
        return False
    if all(cells.number(word) is not None for word in first if word) or _CALL(first[-1]):
        return True
    n_alike = 0
    for j, word in enumerate(first[1:], 1):
        column = [row[j] for row in below if len(row) > j]
        sizes = [value for cell in column if (value := cells.number(cell)) is not None]
        if (value := cells.number(word)) is not None and sizes:  # a band is named by its length
            slack = max(max(sizes) - min(sizes), 0.2 * abs(value))
            n_alike += min(sizes) - slack <= value <= max(sizes) + slack
        else:
            n_alike += bool(word) and word in column
    return 2 * n_alike > len(first) - 1


def _without_annotations(body: Grid) -> Grid:
    """Leave out a row of units below the header, and rows of totals at the end."""
    labels = body.text(0)
    start, stop = 0, body.height
    while stop > 1 and _TOTAL(labels[stop - 1]):
        stop -= 1
    if stop > 1 and not labels[0] and all(labels[1:stop]):
        start = int(not any(word[:1].isdigit() for word in body.take_rows([0]).distinct()))
    if left_out := [*body.lines[:start], *body.lines[stop:]]:
        warn(f"{body.name}: lines {name_some(left_out)} hold units or totals, and were left out.")
    body = body.take_rows(slice(start, stop))
    if body.width > 1 and not body.codes[-1, 1:].any():
        warn(
            f"{body.name}: line {body.lines[-1]} holds only {labels[stop - 1][:40]!r}, and was "
            "read as an individual. If it is a note, remove it."
        )
    return body


def _is_copy(header: list[str], column: int) -> bool:
    """An empty column in a header such as `A, , B, , C` is an untyped locus's second allele."""
    return column > 2 and bool(header[column - 1]) and not header[column - 2]


def _has_row_names(header: list[str], body: Grid) -> bool:
    """R writes a header one cell short. So does a last locus whose second column has no name."""
    is_distinct = len(np.unique(body.codes[:, 0])) == body.height
    return is_distinct and all(header) and body.width > len(header)


def find_header(rows: Rows) -> int:
    """The first row about as wide as the body, unless one near it names ids or coordinates."""
    usual = float(np.median(rows.widths[-200:]))
    top = [row for row in range(min(len(rows), _MOST_TITLES)) if sum(map(bool, rows[row])) > 1]
    wide = [row for row in top if 2 * rows.widths[row] > usual]
    first = ([row for row in wide if rows.widths[row] >= usual - 1] or wide or [0])[0]
    # With several unnamed columns a locus, the header stops well short of the body.
    has_counts = all(cells.whole_number(word) is not None for word in rows[first] if word)
    last = first + 1 + has_counts  # GenAlEx has counts and titles above the header
    near = [row for row in top if row <= last and (row in wide or rows.spans[row] >= usual)]
    roles = {row: _count_roles(rows[row][:50]) for row in near}
    named = [row for row in near if roles[row] > 1]
    named += [row for row in near if roles[row] and first - 1 <= row <= first][::-1]
    return [*named, first][0]


def _count_roles(words: list[str]) -> int:
    """A row of data can hold such a word as "north" too, but beside a decimal number."""
    has_fractions = any((cells.number(word) or 0) % 1 for word in words)
    n_roles = sum(map(has_role, set(words)))
    return 0 if has_fractions and not any(map(names_a_label, map(simplified, words))) else n_roles


def no_loci(source: str, names: list[str]) -> InputError:
    return InputError(
        f"{source}: no loci were found among the columns {name_some(names, 8)}. Write calls as "
        "141/145, in two columns a locus, or as dosages 0, 1, 2; or name the genotype columns "
        "with loci=, or the file's format with format=."
    )


def find_table_loci(
    body: Grid, names: list[str], options: ReadOptions
) -> list[tuple[list[int], pl.Series]]:
    """Each locus after its columns, from left to right."""
    forced = options.loci is not None
    if options.loci is not None:
        candidates = sorted(chosen_columns(body.name, names, options.loci, options.ploidy))
    else:
        coordinates = {find_column(names, name) for name in options.coordinate_names}
        candidates = possible_columns(body, names, coordinates)
    loci: list[tuple[list[int], pl.Series]] = []
    at = find_column(names, SEQUENCE_COLUMN)
    if at in candidates and _holds_sequences(body.take([at])):
        candidates = [j for j in candidates if j != at and forced]
        sequences = [word.upper() or None for word in body.text(at)]
        loci.append(([at], pl.Series(SEQUENCE_COLUMN, sequences, dtype=pl.String)))
    if candidates:
        titles = [names[j] for j in candidates]
        for reading in read_table_loci(body.take(candidates), titles, options.hints, forced):
            columns = [candidates[j] for j in reading.coding.columns]
            width = reading.coding.width
            loci += [
                (columns[k * width : (k + 1) * width], x) for k, x in enumerate(reading.columns())
            ]
    return sorted(loci, key=lambda locus: locus[0])


def _holds_sequences(column: Grid) -> bool:
    words = [word.upper() for word in column.distinct() if word]
    return bool(words) and not any(word.strip("ACGTURYSWKMBDHVN-?") for word in words)
