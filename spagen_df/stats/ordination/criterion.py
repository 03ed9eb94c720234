"""The matrix that spatial PCA diagonalises, for any placing of the individuals on the network."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from spagen_df.space.networks.weights import reordered

_SITES_AT_ONCE = 4096
_DENSE_FROM = 0.1  # the share of joined pairs at which BLAS beats a sparse product


class Criterion:
    """Fᵀ(L + Lᵀ)F / 2n, summed over sections of the network so that F is never copied whole.

    Only the upper triangle of the weights is used, which halves the sparse work.
    """

    def __init__(self, lag: sparse.csr_array) -> None:
        n, symmetric = lag.shape[0], lag + lag.T
        sites = reverse_cuthill_mckee(symmetric, symmetric_mode=True)  # keeps neighbours together
        half = sparse.triu(reordered(symmetric, sites), format="csr") / (2 * n)
        self._sections = []
        for start in range(0, n, _SITES_AT_ONCE):
            rows = half[start : start + _SITES_AT_ONCE]
            reached = np.flatnonzero(np.bincount(rows.indices))
            weights = rows[:, reached]
            if weights.nnz > _DENSE_FROM * np.prod(weights.shape):
                weights = weights.toarray()
            self._sections.append((sites[start : start + _SITES_AT_ONCE], sites[reached], weights))

    def __call__(self, factor: np.ndarray) -> np.ndarray:
        return self.of_orders(factor, np.arange(len(factor))[None])[0]

    def of_orders(self, factor: np.ndarray, orders: np.ndarray) -> np.ndarray:
        """One for each order, in which site i holds individual `order[i]`."""
        count, width = len(orders), factor.shape[1]
        products = np.zeros((count, width, width))
        for own, reached, weights in self._sections:
            side_by_side = factor.take(orders[:, reached].T, axis=0).reshape(len(reached), -1)
            lagged = (weights @ side_by_side).reshape(len(own), count, width)
            products += factor.take(orders[:, own], axis=0).mT @ lagged.swapaxes(0, 1)
        return products + products.mT
