"""Effective resistances between some cells of a raster (McRae 2006).

Each cell is joined to its eight neighbours, by the mean of their resistances times the step's
length in cells. A network can be replaced by a smaller one between some of its nodes that has the
same effective resistances: the Schur complement of its Laplacian. That is done here for small
rectangles, then for each two neighbouring ones, and so on, each time keeping only the rectangle's
rim and the sampled cells. A general sparse solver would store all the factors that this discards.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.linalg import blas, lapack
from scipy.sparse.csgraph import connected_components

from spagen_df.errors import InputError
from spagen_df.landscape.cells import padded
from spagen_df.runtime.jit import kernel
from spagen_df.runtime.parallel import one_blas_thread

_SMALLEST = 12  # the side of a rectangle that is not divided
_WIDEST_RATIO = 1e10  # of resistances, beyond which rounding would show
Network = tuple[np.ndarray, np.ndarray]  # the numbers of its cells, and their Laplacian


def effective_resistances(resistances: np.ndarray, cells: np.ndarray, wraps: bool) -> np.ndarray:
    """Between these distinct cells, which are numbered row by row. Infinity closes a cell."""
    least, is_open = resistances.min(), np.isfinite(resistances)
    if resistances.max(where=is_open, initial=0) > _WIDEST_RATIO * least:
        raise InputError(
            "The highest resistance is over 10¹⁰ times the lowest, which is too much to compute "
            "with. Declare the cells that cannot be crossed as no data."
        )
    parts = _connected_parts(is_open, wraps)
    part_of = parts.flat[cells]
    # Ground that no sample can reach has no potential, and would make the equations singular.
    reached = np.where(np.isin(parts, part_of), resistances / least, np.inf)
    is_sampled = np.zeros(resistances.size, dtype=bool)
    is_sampled[cells] = True
    grid = _Grid(padded(reached, np.inf, wraps)[1:, 1:], is_sampled, wraps)
    with one_blas_thread():
        nodes, laplacian = grid.reduced(0, len(resistances), 0, resistances.shape[1])
    found, at = np.full((len(cells),) * 2, np.inf), np.searchsorted(nodes, cells)
    for part in np.unique(part_of):
        own = np.flatnonzero(part_of == part)
        inverse = np.zeros((len(own),) * 2)  # with the first of them grounded
        inverse[1:, 1:] = np.linalg.inv(laplacian[np.ix_(at[own[1:]], at[own[1:]])])
        found[np.ix_(own, own)] = (
            inverse.diagonal() + inverse.diagonal()[:, None] - inverse - inverse.T
        )
    return least * found


def _connected_parts(is_open: np.ndarray, wraps: bool) -> np.ndarray:
    parts, count = ndimage.label(is_open, np.ones((3, 3)))
    if not wraps:
        return parts
    first = np.pad(parts[:, 0], 1)
    ends = np.hstack([[parts[:, -1], first[k : k + len(parts)]] for k in range(3)])
    ends = ends[:, ends.all(axis=0)]
    joins = sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), (count + 1,) * 2)
    return connected_components(joins, directed=False)[1][parts]


@dataclass(frozen=True, eq=False)
class _Grid:
    """`resistances` has one more row and column than the raster."""

    resistances: np.ndarray
    is_sampled: np.ndarray
    wraps: bool

    def reduced(self, top: int, bottom: int, left: int, right: int) -> Network:
        """The network of a rectangle, which shares its last row and column with the next ones."""
        n_columns = self.resistances.shape[1] - 1
        values = self.resistances[top : bottom + 1, left : right + 1]
        if max(bottom - top, right - left) <= _SMALLEST:
            rows, columns = np.nonzero(np.isfinite(values))
            parts = [
                ((rows + top) * n_columns + (columns + left) % n_columns, _laplacian(values.copy()))
            ]
        elif bottom - top > right - left:
            middle = (top + bottom) // 2
            parts = [
                self.reduced(top, middle, left, right),
                self.reduced(middle, bottom, left, right),
            ]
        else:
            middle = (left + right) // 2
            parts = [
                self.reduced(top, bottom, left, middle),
                self.reduced(top, bottom, middle, right),
            ]
        nodes = np.unique(np.concatenate([own for own, _ in parts]))
        rows, columns = np.divmod(nodes, n_columns)
        is_kept = self.is_sampled[nodes] | (rows == bottom) | (rows == (top or -1))
        if right - left < n_columns:
            sides = (left, right % n_columns) if self.wraps else (left or -1, right)
            is_kept |= (columns == sides[0]) | (columns == sides[1])
        slots = np.argsort(np.argsort(is_kept, kind="stable"))  # those that go come first
        laplacian = np.zeros((len(nodes),) * 2)
        for own, part in parts:
            _add_to(laplacian, slots[np.searchsorted(nodes, own)], part)
        return nodes[is_kept], _without_first(laplacian, len(nodes) - int(is_kept.sum()))


def _without_first(laplacian: np.ndarray, count: int) -> np.ndarray:
    if count in (0, len(laplacian)):
        return laplacian[count:, count:].copy()
    factor, _ = lapack.dpotrf(laplacian[:count, :count], lower=True)
    through = blas.dtrsm(1.0, factor, laplacian[:count, count:], lower=True)
    smaller = laplacian[count:, count:] - through.T @ through
    # Its rows sum to 0, which gives the diagonal without the loss of digits in that difference.
    np.fill_diagonal(smaller, 0)
    np.fill_diagonal(smaller, -smaller.sum(axis=1))
    return smaller


@kernel
def _laplacian(values: np.ndarray) -> np.ndarray:
    """Of the open cells, without the steps along the last row and column, which are the next's."""
    is_open = np.isfinite(values)
    numbers = np.cumsum(is_open).reshape(values.shape) - 1
    laplacian = np.zeros((is_open.sum(), is_open.sum()))
    for r in range(len(values) - 1):
        for c in range(values.shape[1] - 1):
            for a, b, x, y in (
                (r, c, r, c + 1),
                (r, c, r + 1, c),
                (r, c, r + 1, c + 1),
                (r, c + 1, r + 1, c),
            ):
                if is_open[a, b] and is_open[x, y]:
                    i, j = numbers[a, b], numbers[x, y]
                    conductance = 2 / (values[a, b] + values[x, y]) / np.hypot(x - a, y - b)
                    laplacian[i, i] += conductance
                    laplacian[j, j] += conductance
                    laplacian[i, j] -= conductance
                    laplacian[j, i] -= conductance
    return laplacian


@kernel
def _add_to(whole: np.ndarray, slots: np.ndarray, part: np.ndarray) -> None:
    for i in range(len(slots)):
        row = whole[slots[i]]
        for j in range(len(slots)):
            row[slots[j]] += part[i, j]
