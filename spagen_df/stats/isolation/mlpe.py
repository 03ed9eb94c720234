"""Models of pairs' values, ranked by maximum-likelihood population effects (Clarke et al. 2002).

The model is y_ij = x_ij·b + u_i + u_j + e_ij. With Z marking each pair's two members, y has the
covariance σ²(I + γZZᵀ), and its likelihood needs only ZᵀZ and each member's sums over its pairs.
ZᵀZ is 11ᵀ plus a matrix that is diagonal but for the pairs that do not count, so only the members
whom those join need an eigendecomposition.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import minimize_scalar
from scipy.sparse.csgraph import connected_components

from spagen_df.runtime.jit import kernel
from spagen_df.stats.regression import about_means, cross_products

_LOG_RATIOS = np.arange(-20.0, 12.0, 2.0)  # ln γ, from which the best is refined


class PairModels:
    """Any models of the `values` on some of the `terms`, which are as in `RegressedPairs`."""

    def __init__(self, terms: np.ndarray, values: np.ndarray, n: int) -> None:
        products = cross_products(terms, values)
        self._n_pairs, self._centred = products[0, 0], about_means(products)
        sums = np.array([_member_sums(x, terms[0], values, n) for x in (*terms, values)])
        degrees = sums[0, 1]
        means = products[0, 1:] / max(self._n_pairs, 1)
        # For each member: 1, and its sums of 1, of the centred terms and of the centred value.
        table = np.column_stack([np.ones(n), degrees, *(sums[:, 0] - np.outer(means, degrees))])
        eigenvalues = degrees - 1
        for members, lacking in _left_out(np.flatnonzero(np.isnan(terms[0] + values)), degrees):
            eigenvalues[members], axes = np.linalg.eigh(np.diag(degrees[members] - 1) - lacking)
            table[members] = axes.T @ table[members]
        self._eigenvalues, self._table = eigenvalues[degrees > 0], table[degrees > 0]

    def fit(self, terms: Sequence[int]) -> tuple[float, float]:
        """R² by least squares, and MLPE's AIC. NaN if a term is constant, or pairs are too few."""
        at = [*terms, len(self._centred) - 1]
        scale = np.sqrt(self._centred.diagonal()[at])
        if not scale.all() or self._n_pairs <= len(at):
            return np.nan, np.nan
        products = np.eye(len(at) + 1) * self._n_pairs
        products[1:, 1:] = self._centred[np.ix_(at, at)] / np.outer(scale, scale)
        if np.linalg.det(products[1:-1, 1:-1]) < 1e-10:
            return np.nan, np.nan
        r_squared = 1 - _residual(products)
        # With no more pairs than effects, the likelihood has no maximum.
        if self._n_pairs <= len(self._table) + len(terms) or r_squared > 1 - 1e-12:
            return r_squared, np.nan
        table = self._table[:, [0, 1, *(k + 2 for k in at)]] / [1, 1, *scale]
        deviances = [self._deviance(x, products, table) for x in _LOG_RATIOS]
        start = _LOG_RATIOS[np.argmin(deviances)]
        best = minimize_scalar(self._deviance, None, (start - 2, start + 2), (products, table))
        n_parameters = len(terms) + 3
        return r_squared, best.fun + 2 * self._n_pairs * np.log(scale[-1]) + 2 * n_parameters

    def _deviance(self, log_ratio: float, products: np.ndarray, table: np.ndarray) -> float:
        ratio = np.exp(log_ratio + 1e-7)  # off the round numbers at which a factor below is 0
        factors = 1 + ratio * self._eigenvalues
        solved = ratio * (table.T / factors) @ table
        of_ones = 1 + solved[0, 0]  # by Sherman and Morrison's formula
        taken = solved[1:, 1:] - np.outer(solved[0, 1:], solved[0, 1:]) / of_ones
        variance = max(_residual(products - taken), 1e-300) / self._n_pairs
        determinant = np.log(np.abs(factors)).sum() + np.log(abs(of_ones))
        return float(self._n_pairs * (np.log(2 * np.pi * variance) + 1) + determinant)


def _residual(products: np.ndarray) -> float:
    """The last variable's sum of squares, after its regression on the others."""
    slopes = np.linalg.lstsq(products[:-1, :-1], products[:-1, -1], rcond=1e-15)[0]
    return float(products[-1, -1] - slopes @ products[:-1, -1])


def _left_out(pairs: np.ndarray, degrees: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """The sets of members that these pairs join, each with its square of them."""
    n = len(degrees)
    starts = np.concatenate([[0], np.cumsum(np.arange(n - 1, 0, -1))])
    first = np.searchsorted(starts, pairs, side="right") - 1
    second = pairs - starts[first] + first + 1
    kept = (degrees[first] > 0) & (degrees[second] > 0)
    joined = sparse.csr_array((np.ones(kept.sum()), (first[kept], second[kept])), (n, n))
    joined += joined.T
    labels = connected_components(joined, directed=False)[1]
    sets = (np.flatnonzero(labels == k) for k in np.flatnonzero(np.bincount(labels) > 1))
    return [(members, joined[members][:, members].toarray()) for members in sets]


@kernel(reorder_sums=True)
def _member_sums(x: np.ndarray, first: np.ndarray, values: np.ndarray, n: int) -> np.ndarray:
    """2 x members: the sum of x over each one's pairs that count, and their number."""
    sums, k = np.zeros((2, n)), 0
    for i in range(n):
        total = count = 0.0
        for j in range(i + 1, n):
            if first[k] == first[k] and values[k] == values[k]:
                sums[0, j] += x[k]
                sums[1, j] += 1
                total += x[k]
                count += 1
            k += 1
        sums[0, i] += total
        sums[1, i] += count
    return sums
