"""Symmetric matrices of pair values, kept as factors.

For 100,000 individuals the matrix would not fit in memory, but its factors do, and only the
entries of near pairs are ever computed from them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from spagen_df.runtime.caching import kept_property
from spagen_df.space.pairs.pairs import Pairs
from spagen_df.stats.pairwise.kernels import gather_band, listed_products
from spagen_df.stats.pairwise.snps import SnpSums

_BAND_ROWS, _BAND_CELLS = 128, 2**22
# Wide factors are multiplied whole, by BLAS's symmetric product, if the result is not too large.
_WHOLE_FROM_FACTORS, _WHOLE_UP_TO_INDIVIDUALS = 1_000, 4_000
_STACKED_UP_TO = 64  # factors
_SPARSE_BELOW = 0.12  # the share of missing calls under which their mask is multiplied as sparse


@dataclass(frozen=True, eq=False)
class FactoredMatrix:
    """value_ij = scale * (Σ products + table_ij) + margin_i + margin_j, for i ≠ j.

    Each factor has a column for each individual, and usually a row for each allele. A product
    (z, z) stands for z_i·z_j, and (v, u) for v_i·u_j + u_i·v_j. `margin` has one number for each
    individual, which it adds to all its pairs. `table` holds values that come as a matrix. A
    product (v, u) in `one_sided` stands for v_i·u_j alone, where i is the pair's first member.
    `snps` adds sums that come from bits; such a matrix has no factors to stack.
    """

    margin: np.ndarray
    products: tuple[tuple[np.ndarray, np.ndarray], ...] = ()
    table: np.ndarray | None = None
    scale: float = 1.0
    one_sided: tuple[tuple[np.ndarray, np.ndarray], ...] = ()
    snps: SnpSums | None = None

    @classmethod
    def constant(cls, value: float, n: int) -> Self:
        return cls(np.full(n, value / 2))

    @classmethod
    def of_products(cls, z: np.ndarray) -> Self:
        return cls(np.zeros(z.shape[1]), ((z, z),))

    def matrix(self) -> np.ndarray:
        """All values; the diagonal means nothing."""
        assert self.snps is None
        return self._band(0, len(self.margin)) + self.margin[:, None] + self.margin

    def products_among(self, rows: np.ndarray) -> np.ndarray:
        """The values without the margins, for these individuals in either order."""
        assert self.snps is None and self.table is None
        sides = [*self.products, *((b, a) for a, b in self.products if a is not b), *self.one_sided]
        start = np.zeros((len(rows), len(rows)))
        return self.scale * sum((a[:, rows].T @ b[:, rows] for a, b in sides), start)

    @property
    def width(self) -> int:
        """How many columns it takes in `stack_factors`."""
        both = sum(len(left) * (1 if left is right else 2) for left, right in self.products)
        return both + sum(len(left) for left, _ in self.one_sided)

    def plus(self, other: Self) -> Self:
        """The sum with another matrix of the same scale."""
        assert self.scale == other.scale and other.table is None and not other.one_sided
        snps = self.snps.plus(other.snps) if self.snps and other.snps else self.snps or other.snps
        margin, products = self.margin + other.margin, self.products + other.products
        return replace(self, margin=margin, products=products, snps=snps)

    def values_of(self, pairs: Pairs, out: np.ndarray | None = None) -> np.ndarray:
        """Its entries for these pairs, as a pair vector."""
        out = np.empty(len(pairs)) if out is None else out
        snps, margin = self.snps, self.margin
        if snps is not None:
            margin = margin + snps.margin
        if pairs.lists_all or self.table is not None:
            rows, step = pairs.own_rows, self._rows_in_a_band()
            stop = rows.stop + (rows.stop == pairs.n - 1)  # a whole square is quicker to multiply
            for first in range(rows.start, stop, step):
                band = self._band(first, min(first + step, stop))
                gather_band(band, first, margin, pairs.row_starts, pairs.partners, out)
        else:
            left, right = stack_factors([replace(self, snps=None)])
            listed_products(
                left, right, margin, pairs.visit_order, pairs.row_starts, pairs.partners, out
            )
            if snps is not None:
                snps.add_to(pairs, out)
        if snps is not None and snps.rounding:
            out[np.abs(out) < snps.rounding] = 0
        return out

    def _rows_in_a_band(self) -> int:
        n = len(self.margin)
        if self.width >= _WHOLE_FROM_FACTORS and n <= _WHOLE_UP_TO_INDIVIDUALS:
            return n
        if self.snps is not None and self.snps.snps.n_loci >= _WHOLE_FROM_FACTORS:
            return max(_BAND_ROWS, _BAND_CELLS // n)
        return _BAND_ROWS

    @kept_property
    def _stacked(self) -> tuple[np.ndarray, np.ndarray]:
        """Few factors are multiplied at once, since writing each product would take the time."""
        left, right = stack_factors([replace(self, snps=None, scale=1.0)])
        if self.width == 1:  # which NumPy would multiply without BLAS, and far more slowly
            return np.hstack([left, 0 * left]), np.hstack([right, right])
        return left, right

    def _band(self, first: int, last: int) -> np.ndarray:
        """Rows `first` to `last` of the products, from the diagonal rightwards."""
        if 0 < self.width <= _STACKED_UP_TO:
            left, right = self._stacked
            parts = [left[first:last] @ right[first:].T]
        else:
            parts = [_product_band(left, right, first, last) for left, right in self.products]
            parts += [left[:, first:last].T @ right[:, first:] for left, right in self.one_sided]
        if self.table is not None:
            parts.append(self.table[first:last, first:].copy())
        if self.snps is not None:
            assert self.scale == 1
            parts.append(self.snps.band(first, last))
        if not parts:
            return np.zeros((last - first, len(self.margin) - first))
        band = parts[0].astype(float, copy=False)
        for part in parts[1:]:
            band += part
        if self.scale != 1:
            band *= self.scale
        return band


def _product_band(left: np.ndarray, right: np.ndarray, first: int, last: int) -> np.ndarray:
    if left is right:
        return left[:, first:last].T @ left[:, first:]
    if last - first < left.shape[1]:
        return left[:, first:last].T @ right[:, first:] + right[:, first:last].T @ left[:, first:]
    filled = np.flatnonzero(right != 0)
    if len(filled) < _SPARSE_BELOW * right.size:
        rows, columns = np.divmod(filled, right.shape[1])
        half = sparse.csr_array((right.flat[filled], (rows, columns)), right.shape).T @ left
    else:
        half = right.T @ left
    return half + half.T


def stack_factors(
    matrices: Sequence[FactoredMatrix], dtype: DTypeLike = np.float64
) -> tuple[np.ndarray, np.ndarray]:
    """All left and all right factors, with individuals as rows; one array if they are equal."""
    assert all(matrix.snps is None for matrix in matrices)
    factors = [
        (*sides, matrix.scale)
        for matrix in matrices
        for a, b in matrix.products
        for sides in ([(a, a)] if a is b else [(a, b), (b, a)])
    ]
    factors += [(*sides, matrix.scale) for matrix in matrices for sides in matrix.one_sided]
    symmetric = all(left is right and scale == 1 for left, right, scale in factors)
    shape = (len(matrices[0].margin), sum(len(left) for left, _, _ in factors))
    lefts = np.empty(shape, dtype)
    rights = lefts if symmetric else np.empty(shape, dtype)
    column = 0
    for left, right, scale in factors:
        lefts[:, column : column + len(left)] = left.T
        if not symmetric:
            rights[:, column : column + len(left)] = scale * right.T
        column += len(left)
    return lefts, rights
