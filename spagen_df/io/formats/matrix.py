"""A matrix of genetic distances or covariances between individuals, in place of their genotypes."""

from pathlib import Path

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs import cells
from spagen_df.inputs.loci.without_calls import distance_column
from spagen_df.io.formats.format import Format, TextReader
from spagen_df.io.formats.snps.plink import read_pedigree
from spagen_df.io.options import Parsed, ReadOptions
from spagen_df.io.tables.individuals import labelled
from spagen_df.io.text.document import WHITESPACE, Document, companion_path
from spagen_df.io.text.square import Layout, find_layout, read_square

# Of ANGSD, EEMS and PLINK. A count of differing alleles is a squared Euclidean distance.
_SQUARED = (".ibsmat", ".diffs", ".dist", ".mdist")
_COVARIANCES = (".cov", ".covmat", ".rel", ".mibs")
_ROUNDING = 1e-4  # of the largest value


def is_matrix(document: Document) -> bool:
    return document.ending in (*_SQUARED, *_COVARIANCES) or find_layout(document) is not None


def read_matrix(document: Document, options: ReadOptions) -> Parsed:
    is_labelled = any(cells.number(word) is None for word in document.head[0].split()[:2])
    layout = find_layout(document) or Layout(0, is_labelled, is_labelled)
    labels, matrix = read_square(document, layout)
    individuals = labelled(labels) if labels else _listed_beside(document, len(matrix), options)
    names = individuals["id"].fill_null(
        pl.int_range(1, len(matrix) + 1, eager=True).cast(pl.String)
    )
    diagonal = matrix.diagonal().copy()
    np.fill_diagonal(matrix, 0)
    slack = _ROUNDING * np.max(np.abs(matrix), where=np.isfinite(matrix), initial=0)
    faults = {
        "has no finite value": ~np.isfinite(matrix),
        "is not symmetric": ~np.isclose(matrix, matrix.T, rtol=0, atol=slack),
    }
    for fault, where in faults.items():
        if where.any():
            raise InputError(
                f"{document.name}: the matrix of genetic distances {fault} for "
                f"{name_some(names.gather(np.argwhere(where)[0]))}. Is it truncated? If it is a "
                "table of genotypes, give format='table'."
            )
    matrix = (matrix + matrix.T) / 2
    if (kind := options.markers or _kind(document, matrix, diagonal, slack)) == "covariances":
        # A matrix of relatedness has no diagonal. Any constant gives the same order of pairs.
        diagonal = diagonal if np.nan_to_num(diagonal).all() else np.full(len(matrix), matrix.max())
        matrix = np.maximum(diagonal[:, None] + diagonal - 2 * matrix, 0)
        np.fill_diagonal(matrix, 0)
    elif kind == "distances" and matrix.min() < -slack:
        raise InputError(
            f"{document.name} has negative values, which cannot be squared. Give "
            "markers='squared_distances' for FST and the like, or markers='covariances'."
        )
    return Parsed(individuals, [distance_column(matrix, are_squared=kind != "distances")])


def _kind(document: Document, matrix: np.ndarray, diagonal: np.ndarray, slack: float) -> str:
    """What the ending says, or else the diagonal."""
    name, others = document.name, matrix[~np.eye(len(matrix), dtype=bool)]
    has_diagonal = bool(np.median(np.nan_to_num(diagonal)) > max(np.median(others), 0) + slack)
    if document.ending in _COVARIANCES or has_diagonal:
        warn(
            f"{name} was read as a matrix of genetic covariances or similarities, which give the "
            "distances. Confirm it with markers='covariances'."
        )
        return "covariances"
    advice = ""
    if document.ending not in _SQUARED:
        lacks_diagonal, at_most_zero = np.isnan(diagonal).all(), np.mean(others <= 0)
        if at_most_zero > (0.1 if lacks_diagonal else 0.25) and others.min() < 0:
            raise InputError(
                f"{name} could hold genetic distances or relatedness, which point opposite ways. "
                "For relatedness or kinship give markers='covariances', and for distances "
                "markers='squared_distances'."
            )
        advice = (
            " For plain Euclidean ones give markers='distances', and for relatedness "
            "markers='covariances'."
        )
    warn(
        f"{name} was read as a matrix of genetic distances, which the correlogram and PCA take to "
        f"be squared already. Confirm it with markers='squared_distances'.{advice}"
    )
    return "squared_distances"


def _companions(path: Path) -> list[Path]:
    return [companion_path(path, ".id", added=True), companion_path(path, ".order")]


def _listed_beside(document: Document, n: int, options: ReadOptions) -> pl.DataFrame:
    """The ids in PLINK's .id or EEMS' .order, if either is there."""
    if (listing := document.companion(".id", added=True) or document.companion(".order")) is None:
        return labelled([None] * n)
    lines = ((number, line) for number, line in listing.content() if not line.startswith("#"))
    if len(rows := listing.split(lines, WHITESPACE)) != n:
        raise InputError(
            f"{listing.name} lists {len(rows):,} individuals, and {document.name} has {n:,}. One "
            "of them is truncated, or they do not belong together."
        )
    grid = rows.grid(0)
    return labelled(grid.text(0)) if grid.width == 1 else read_pedigree(grid.take([0, 1]), options)


FORMAT = Format("matrix", text=TextReader(is_matrix, read_matrix), companions=_companions)
