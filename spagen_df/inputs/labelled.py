"""A matrix whose rows and columns have labels, put in the order of a frame's rows."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs.dtypes import is_text
from spagen_df.inputs.frames import is_pandas, to_polars
from spagen_df.inputs.individuals import Individuals

_MOST_METADATA = 200


class _Positions(list[str]):
    """The labels 0, 1, 2 ... that a library gives where the user gave none."""


def split_labels(matrix: Any, name: str) -> tuple[Any, list[str] | None]:
    """The values, with their columns in the order of their rows, and those rows' labels."""
    if hasattr(matrix, "ids") and hasattr(matrix, "data"):  # scikit-bio's
        ids = as_text(matrix.ids)
        values = matrix.redundant_form() if hasattr(matrix, "redundant_form") else matrix.data
        return values, _Positions(ids) if _counts_from(ids, 0) else ids
    rows: list[str] | None = None
    if isinstance(matrix, pl.LazyFrame):
        matrix = to_polars(matrix, "")
    if isinstance(matrix, pl.DataFrame):
        columns, first = matrix.columns, matrix.get_columns()[:1]
        if first and matrix.width == matrix.height + 1:
            rows, columns, matrix = as_text(first[0]), columns[1:], matrix.drop(columns[0])
    elif is_pandas(matrix):
        columns, rows = as_text(matrix.columns), as_text(matrix.index)
        if len(columns) == len(rows) + 1:
            rows, columns, matrix = as_text(matrix.iloc[:, 0]), columns[1:], matrix.iloc[:, 1:]
        elif _counts_from(rows, 0) and set(rows) != set(columns):
            rows = None
    else:
        return matrix, None
    values = matrix.to_numpy()
    if values.shape[0] != values.shape[1]:
        return values, None
    if _are_default(columns) and (rows is None or set(rows) != set(columns) or rows == columns):
        if rows is None or _counts_from(rows, 0):
            is_numbered = is_pandas(matrix) and type(matrix.columns).__name__ == "RangeIndex"
            labels = _Positions(columns) if is_numbered else columns
            return values, labels if _counts_from(columns, 0) else None
        return values, rows
    if rows is None or [label.lstrip("0") or "0" for label in columns] == rows:  # 001 became 1
        return values, columns
    if same_labels(rows, columns):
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


def _counts_from(labels: list[str], first: int, prefix: str = "") -> bool:
    return all(label == f"{prefix}{k}" for k, label in enumerate(labels, first))


def _are_default(labels: list[str]) -> bool:
    """As pandas, Polars and R number columns that have no names."""
    return any(_counts_from(labels, *how) for how in ((0, ""), (0, "column_"), (1, "column_")))


def same_labels(rows: list[str], columns: list[str]) -> bool:
    """Also where R has turned the column 1-a into X1.a."""
    first, second = ([re.sub(r"^X(?=\d)|\W", "", x) for x in side] for side in (rows, columns))
    return first == second


def rows_by_label(
    labels: list[str], individuals: Individuals, name: str, site: str | None = None
) -> np.ndarray | None:
    """Each individual's row of the matrix, by its id, `site` or population; or None.

    Numbers may fit both the ids and a column of places. Then only a named column decides.
    """
    position = {label: k for k, label in enumerate(labels)}
    if len(position) < len(labels):
        repeated = [label for k, label in enumerate(labels) if position[label] != k]
        raise InputError(f"{name}= has the labels {name_some(repeated)} twice. Keep one of each.")
    rows, frame = _by_first_that_fits(labels, position, individuals, name, site), individuals.frame
    for column in (site, "pop", "site") if not isinstance(labels, _Positions) else ():
        if column is None or column not in frame:
            continue
        of_places = [position.get(label, -1) for label in as_text(frame[column])]
        if -1 in of_places:
            continue
        if np.array_equal(of_places, individuals.rows if rows is None else rows):
            break
        both = f"The labels of {name}= fit the frame's {column!r}, but also its ids or row numbers"
        if len(set(of_places)) < len(of_places):
            if column == site and len(labels) > len(individuals.given):
                warn(f"{both}, and are taken as ids. If they are not, give the ids other names.")
        elif column == site:
            warn(f"{both}. They are taken as {column!r}, which you named.")
            return np.array(of_places, dtype=np.intp)
        else:
            raise InputError(
                f"{both}, in another order. If they are of {column!r}, read it as the ids, with "
                f"id={column!r}. If not, rename that column."
            )
    return rows


def _by_first_that_fits(
    labels: list[str],
    position: dict[str, int],
    individuals: Individuals,
    name: str,
    site: str | None,
) -> np.ndarray | None:
    frame, has_ids = individuals.frame, individuals.id_name is not None
    has_every_row = len(labels) == len(individuals.given)
    if _counts_from(labels, 0) and has_every_row:
        ids = as_text(individuals.given.id_column)
        if not has_ids or ids == labels or set(ids) != set(labels):
            return None
        if isinstance(labels, _Positions):
            warn(
                f"{name}= is numbered from 0, as the ids are, and is used in the order of the "
                "rows. If its numbers are the ids, sort the frame by them."
            )
            return None
    if isinstance(labels, _Positions) and not has_every_row:
        return None
    keys = [individuals.id_column] if has_ids else []
    keys += [frame[site]] if site is not None and site in frame else []
    others = [frame["pop"]] if "pop" in frame else []
    others += [
        c for c in frame.get_columns()[:_MOST_METADATA] if is_text(c.dtype) or c.name == "site"
    ]
    # Regions 1 to 4 are among the labels of sites 1 to 8, so the finer division comes first.
    keys += sorted(others, key=lambda column: -column.n_unique())
    for key in keys:
        distinct = key.unique(maintain_order=True)
        if all(label in position for label in as_text(distinct)):
            return np.array([position[label] for label in as_text(key)], dtype=np.intp)
    is_numbered = any(_counts_from(labels, 1, prefix) for prefix in ("", "V", "X"))
    shared = [sum(label in position for label in set(as_text(key))) for key in keys]
    if has_every_row and not any(shared[:1] if has_ids else ()):
        if not has_ids and not is_numbered:
            warn(
                f"{name}= has labels, but the frame has no ids. It is used in the order of the "
                "rows."
            )
        if not has_ids or is_numbered:
            return None
    key = keys[int(np.argmax(shared))] if keys else individuals.id_column
    absent = [label for label in dict.fromkeys(as_text(key)) if label not in position]
    raise InputError(
        f"{name}= is labelled {name_some(labels, 3)}, and lacks the frame's {key.name} "
        f"{name_some(absent)}. Label it with the ids or the populations; or, to use it in the "
        "order of the rows, give it as a plain array."
    )
