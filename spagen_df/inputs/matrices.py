"""Matrices that a user gives beside the frame: distances, or a network of neighbours."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from scipy import sparse
from scipy.spatial.distance import squareform

from spagen_df.errors import InputError, name_some
from spagen_df.inputs.annotations import (
    Connectivity,
    Matrix,
)
from spagen_df.inputs.frames import is_pandas, to_polars
from spagen_df.inputs.individuals import Individuals
from spagen_df.inputs.labelled import as_text, split_labels
from spagen_df.inputs.matching import rows_by_label
from spagen_df.inputs.places.coordinates import as_numbers


def as_adjacency(connectivity: Connectivity, individuals: Individuals) -> sparse.csr_array:
    """Weights aligned with the rows, without self-links. An edge list joins both ways."""
    n, ids = len(individuals), individuals.ids
    is_sparse = sparse.issparse(connectivity)
    if not is_sparse and (edges := _as_edges(connectivity)) is not None:
        return _from_edges(edges, individuals)
    matrix: Any = connectivity
    if not is_sparse:
        matrix, rows = _aligned(connectivity, individuals, "connectivity")
        if rows is not None:  # the members of one population are neighbours, as at one site
            matrix[rows[:, None] == rows] = 1
    if matrix.shape != (n, n):
        raise InputError(
            f"connectivity= has shape {matrix.shape}, but there are {n} individuals. Give a "
            f"{n} x {n} matrix in the order of the rows, or a list of pairs of ids."
        )
    weights = sparse.coo_array(matrix.astype(float))
    return _checked(weights.row, weights.col, weights.data, ids)


def _aligned(
    given: Any, individuals: Individuals, name: str, site: str | None = None
) -> tuple[np.ndarray, np.ndarray | None]:
    """The numbers in the order of the frame's rows and, if by labels, where each row came from."""
    values, labels = split_labels(given, name)
    try:
        matrix = np.asarray(values.toarray() if sparse.issparse(values) else values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"{name}= must be a square matrix of numbers. Labels belong in the index and the "
            "column names, or in a first column."
        ) from None
    if matrix.ndim == 2 and len(matrix) == matrix.shape[1] > 2:
        matrix = _from_triangle(matrix)
    rows = None if labels is None else rows_by_label(labels, individuals, name, site)
    return matrix if rows is None else matrix[np.ix_(rows, rows)], rows


def _from_triangle(matrix: np.ndarray) -> np.ndarray:
    """Mirrored, if all on one side of the diagonal is missing."""
    if np.isnan(matrix[[0, 1], [1, 0]]).any():
        is_upper = ~np.tri(len(matrix), dtype=bool)
        for empty in (is_upper, is_upper.T):
            if np.isnan(matrix[empty]).all():
                return np.where(empty, matrix.T, matrix)
    return matrix


def _as_edges(connectivity: Any) -> pl.DataFrame | None:
    if is_pandas(connectivity) or isinstance(connectivity, pl.DataFrame | pl.LazyFrame):
        is_indexed = is_pandas(connectivity)
        table = to_polars(connectivity.reset_index(drop=True) if is_indexed else connectivity, "")
        if {"source", "target"} <= set(table.columns):
            return table
        is_square = table.width - table.height in (0, 1) and table.width > 2
        is_matrix = is_square and all(d.is_numeric() or d == pl.Boolean for d in table.dtypes[1:])
        return None if is_matrix or table.width < 2 else table
    if hasattr(connectivity, "ids"):
        return None
    try:
        pairs = np.asarray(connectivity, dtype=None if np.ndim(connectivity) != 2 else object)
    except ValueError:
        raise InputError("The rows of connectivity= differ in length. Give pairs of ids.") from None
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        return None
    return pl.DataFrame({"source": as_text(pairs[:, 0]), "target": as_text(pairs[:, 1])})


def _from_edges(edges: pl.DataFrame, individuals: Individuals) -> sparse.csr_array:
    ids = individuals.ids
    position = {name: k for k, name in enumerate(as_text(individuals.id_column))}
    named = {"source", "target"} <= set(edges.columns)
    ends = [as_text(edges[name]) for name in (("source", "target") if named else edges.columns[:2])]
    if unknown := sorted({str(name) for end in ends for name in end if name not in position}):
        raise InputError(
            f"connectivity= names ids that the frame does not have: {name_some(unknown)}. "
            f"Remove those edges, or add the individuals."
        )
    source, target = (np.array([position[name] for name in end], dtype=np.int64) for end in ends)
    weight = np.ones(len(source))
    if "weight" in edges.columns:
        weight = as_numbers(edges["weight"]).to_numpy()
    # Listed edges come first, so that a reverse edge with its own weight keeps it.
    rows, columns = np.concatenate([source, target]), np.concatenate([target, source])
    _, first = np.unique(rows * len(ids) + columns, return_index=True)
    return _checked(rows[first], columns[first], np.tile(weight, 2)[first], ids)


def _checked(
    rows: np.ndarray, columns: np.ndarray, weights: np.ndarray, ids: np.ndarray
) -> sparse.csr_array:
    if (bad := ~(np.isfinite(weights) & (weights >= 0)) & (rows != columns)).any():
        pair = ids[[rows[bad][0], columns[bad][0]]]
        raise InputError(
            f"connectivity= has the weight {weights[bad][0]:g} between {name_some(pair)}. "
            f"Weights must be finite, and 0 or more."
        )
    keep = (rows != columns) & (weights > 0)
    return sparse.csr_array((weights[keep], (rows[keep], columns[keep])), shape=(len(ids),) * 2)


def as_distance_matrix(
    values: Matrix,
    individuals: Individuals,
    name: str,
    finite: bool = False,
    site: str | None = None,
    groups: Sequence[np.ndarray] | None = None,
    site_of: np.ndarray | None = None,
) -> np.ndarray:
    """As `as_square`, with every cell that is used: those within `groups`, and between sites.

    A missing cell between groups becomes infinity, or 0 if the matrix must be `finite`.
    """
    matrix = as_square(values, individuals, name, site)
    if not (lacking := ~np.isfinite(matrix) if finite else np.isnan(matrix)).any():
        return matrix
    group_of = np.full(len(matrix), -1)
    for k, rows in enumerate(groups or ()):
        group_of[rows] = k
    is_used = is_within = group_of[:, None] == group_of
    if site_of is not None:
        is_used = is_within & (site_of[:, None] != site_of)
    _refuse(lacking & is_used, "is missing", individuals, name)
    return np.where(lacking, np.where(is_within | finite, 0, np.inf), matrix)


def as_genetic_distances(values: Matrix, individuals: Individuals, site: str | None) -> np.ndarray:
    """They may be negative, as FST is, or missing. With `site`, they may be between its labels."""
    name, values = "genetic_distances", _from_pairs(values)
    labels = split_labels(values, name)[1]
    if site is None and labels is not None:
        rows = rows_by_label(labels, individuals, name)
        if rows is not None and len(np.unique(rows)) < len(rows):
            raise InputError(
                f"{name}= is between {name_some(labels, 3)}, of which the frame has several rows "
                "each. Name their column with populations=."
            )
    return as_square(values, individuals, name, site, may_be_negative=True)


def _from_pairs(table: Any) -> Any:
    """A square from a row for each pair, as `population_distances` gives; or else the table."""
    columns = table.columns if is_pandas(table) or isinstance(table, pl.DataFrame) else []
    for ends in (["group_1", "group_2"], ["id_1", "id_2"]):
        if {*ends, "estimate"} <= set(columns):
            table = to_polars(table[[*ends, "estimate"]], "")
            labels = pl.concat([table[end] for end in ends]).unique(maintain_order=True)
            first, second = (table[end].replace_strict(labels, range(len(labels))) for end in ends)
            matrix = np.full((len(labels),) * 2, np.nan)
            matrix[first, second] = matrix[second, first] = as_numbers(table["estimate"]).to_numpy()
            return pl.DataFrame(matrix, as_text(labels))
    return table


def as_square(
    values: Matrix,
    individuals: Individuals,
    name: str,
    site: str | None = None,
    may_be_negative: bool = False,
) -> np.ndarray:
    """A checked matrix in the order of the rows, from a square or condensed one. NaN stays."""
    n = len(individuals.given)
    matrix, by_labels = _aligned(values, individuals, name, site)
    if matrix.shape == (n * (n - 1) // 2,):
        matrix = squareform(matrix, checks=False)
    if by_labels is None and matrix.shape != (n, n):
        raise InputError(
            f"{name}= has shape {matrix.shape}, but there are {n} individuals. "
            f"Give a {n} x {n} matrix in the order of the rows, or one labelled with their ids or "
            "populations."
        )
    if len(matrix) > len(individuals):
        matrix = matrix[np.ix_(individuals.rows, individuals.rows)]
    slack = 1e-9 * np.max(np.abs(matrix), where=np.isfinite(matrix), initial=0)
    faults = {
        "is missing": lambda: np.isnan(matrix) & ~np.isnan(matrix.T),
        "is negative": lambda: np.isneginf(matrix) if may_be_negative else matrix < -slack,
        "is not 0 on the diagonal": lambda: np.diag(np.abs(matrix.diagonal()) > slack),
        "is not symmetric": lambda: ~np.isclose(matrix, matrix.T, 1e-6, slack, equal_nan=True),
    }
    for fault, find in faults.items():
        _refuse(find(), fault, individuals, name)
    matrix = (matrix + matrix.T) / 2
    np.fill_diagonal(matrix, 0)
    return matrix if may_be_negative else np.maximum(matrix, 0, out=matrix)


def _refuse(where: np.ndarray, fault: str, individuals: Individuals, name: str) -> None:
    if where.any():
        pair = individuals.ids[list(np.unravel_index(where.argmax(), where.shape))]
        raise InputError(
            f"{name}= {fault} at {name_some(pair)}. Give a full, symmetric matrix of distances."
        )
