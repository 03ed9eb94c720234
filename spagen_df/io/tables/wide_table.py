"""Finding the header and the body of a table with one row an individual."""

import re
from itertools import groupby

import numpy as np

from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs import cells
from spagen_df.inputs.grid import Grid
from spagen_df.inputs.loci.spelling import Census, Spelling
from spagen_df.inputs.names import has_role, names_a_label, simplified
from spagen_df.io.tables.places import counts_rows
from spagen_df.io.text.document import Rows

_MOST_TITLES, MOST_LEADING = 30, 8
_CALL = re.compile(r"\d{1,3}(/\d{1,3})+").fullmatch
_TOTAL = re.compile(r"((grand )?totals?|sum|mean|average):?", re.IGNORECASE).fullmatch


def split_table(rows: Rows, faults: dict[int, InputError] | None = None) -> tuple[list[str], Grid]:
    """The header and the body, without titles above them or columns that are wholly empty.

    With `faults`, a row that is too long is listed there by its line, and is not refused.
    """
    if not len(rows):
        raise InputError(f"{rows.name} is empty.")
    at = find_header(rows)
    header = rows[at]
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
        problem = (
            "this row has more cells than the header. Look for a stray separator in it, or give "
            "the column a name."
        )
        for row in (at + 1 + np.flatnonzero(long)).tolist():
            if faults is None:
                raise rows.refuse(row, len(header), problem)
            faults[int(rows.lines[row])] = rows.refuse(row, len(header), problem)
        body = body.take(slice(len(header)))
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
    """Leave out a row of units below the header, and notes or totals at the end."""
    labels = body.text(0)
    start, stop = 0, body.height
    if len(gaps := np.flatnonzero(np.diff(body.lines) > 1)):
        n_filled = np.count_nonzero(body.codes, axis=1)
        last = np.flatnonzero(n_filled > 2).max(initial=0)
        # A few words below an empty line, where the rows above it are far fuller.
        if last in gaps and np.median(n_filled[: last + 1]) > 5:
            stop = last + 1
    while stop > 1 and _TOTAL(labels[stop - 1]):
        stop -= 1
    if stop > 1 and not labels[0] and all(labels[1:stop]):
        start = int(not any(word[:1].isdigit() for word in body.take_rows([0]).distinct()))
    if left_out := [*body.lines[:start], *body.lines[stop:]]:
        warn(
            f"{body.name}: lines {name_some(left_out)} hold notes, units or totals, and were "
            "left out."
        )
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


def name_columns(body: Grid) -> list[str]:
    """For genotypes without a header: ids, populations and coordinates, where the cells show them.

    The others are called column_5 and so on.
    """
    names = [f"column_{number}" for number in body.columns]
    census = Census(body.take(slice(MOST_LEADING)))
    if (east := find_coordinates(body)) is not None:
        names[east : east + 2] = ["x", "y"]
    is_text = census.share(Spelling.WORD, Spelling.OTHER) > 0.5
    for j in (j for j in range(min(3, body.width - 1)) if names[j] not in ("x", "y")):
        labels = body.text(j)
        n_labels, n_blocks = len(set(labels)), len(list(groupby(labels)))
        is_distinct = n_labels > 0.9 * len(labels)
        if "id" not in names and is_distinct and (is_text[j] or counts_rows(labels)):
            names[j] = "id"
        elif "pop" not in names and (
            is_text[j] or (n_blocks == n_labels > 1 and len(labels) >= 10)
        ):
            names[j] = "pop"
        else:
            break
    return names


def find_coordinates(body: Grid) -> int | None:
    """The first of two leading columns that have fractions, or are as large as a map's metres."""
    values = body.take(slice(MOST_LEADING)).convert(lambda w: cells.number(w) or np.nan, float)
    has_fractions = (np.nan_to_num(values) % 1 != 0).mean(axis=0) > 0.5
    is_large = (values > 9_999).mean(axis=0) > 0.9
    for j in range(values.shape[1] - 2):
        if has_fractions[j : j + 2].all() or (
            is_large[j : j + 2].all() and not is_large[j + 2 :].any()
        ):
            return j
    # Along a transect, one coordinate is constant. An id has no more than two decimals.
    is_precise = np.abs(np.nan_to_num(values[:, 0]) * 100 % 1 - 0.5) < 0.499
    return 0 if is_precise.mean() > 0.5 and body.width > 2 else None
