"""Permutation tests of global and local structure.

Each gives its statistics for the observed order, and then for every permutation.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spagen_df.runtime.parallel import one_blas_thread
from spagen_df.stats.ordination.criterion import Criterion
from spagen_df.stats.ordination.eigenmaps import Eigenmaps
from spagen_df.stats.ordination.spca import moran_i
from spagen_df.stats.ordination.variables import narrowed
from spagen_df.stats.resampling.permutation import PermutationJob, Resampling, Scorer, permute

_CELLS_AT_ONCE = 2**17  # several orders of a small table, so that threads seldom wait on Python
_ROWS_AT_ONCE = 1024  # enough for BLAS to reach its full speed


def eigenvalue_test(
    factor: np.ndarray, lag: sparse.csr_array, n_global: int, n_local: int, resampling: Resampling
) -> np.ndarray:
    """The sums of the positive and of the negative eigenvalues, then each retained axis's own.

    Negative ones count by their size (Montano & Jombart 2017).
    """
    if (narrow := narrowed(factor)).shape[1] >= max(n_global, n_local):
        factor = narrow
    scorer = _Eigenvalues(factor, Criterion(lag), n_global, n_local)
    n, width = factor.shape
    return _run(scorer, n, width * (lag.nnz + width * (n + 4 * width) / 16), resampling)


def eigenmap_test(
    standardised: np.ndarray, n_variables: int, maps: Eigenmaps, resampling: Resampling
) -> np.ndarray:
    """The highest mean R² of the variables on any global map, and on any local one.

    This is max(t) of Jombart et al. (2008, Appendix B).
    """
    n = len(standardised)
    factor = narrowed(standardised) / np.sqrt(n * n_variables)
    n_global = int(maps.is_global.sum())
    exact = _BestFits(factor, maps.vectors, n_global)
    quick = _BestFits(factor.astype(np.float32), maps.vectors.astype(np.float32), n_global)
    null = _run(quick, n, factor.size * n / 32, resampling).astype(float)
    # Ties with the observed order stay ties when that is reported in full precision.
    observed = exact(np.arange(n)[None])[0]
    return np.where(null == null[0], observed, null)


def moran_test(scores: np.ndarray, lag: sparse.csr_array, resampling: Resampling) -> np.ndarray:
    """Moran's I of each column."""
    return _run(_Moran(scores, lag), len(scores), lag.nnz * scores.shape[1], resampling)


def _run(scorer: Scorer, n: int, cost: float, resampling: Resampling) -> np.ndarray:
    with one_blas_thread():  # small eigenproblems are slower on several
        return permute([PermutationJob(scorer, n, cost)], resampling)[0]


@dataclass(frozen=True, eq=False)
class _Eigenvalues:
    factor: np.ndarray
    criterion: Criterion
    n_global: int
    n_local: int

    def __call__(self, orders: np.ndarray) -> np.ndarray:
        step = max(1, _CELLS_AT_ONCE // self.factor.size)
        some = (orders[start : start + step] for start in range(0, len(orders), step))
        values = np.concatenate(
            [np.linalg.eigvalsh(self.criterion.of_orders(self.factor, own)) for own in some]
        )
        values[np.abs(values) < 1e-12 * np.abs(values).max(axis=1, keepdims=True)] = 0  # rounding
        positive, negative = np.maximum(values[:, ::-1], 0), np.maximum(-values, 0)
        axes = positive[:, : self.n_global], negative[:, : self.n_local]
        return np.column_stack([positive.sum(axis=1), negative.sum(axis=1), *axes])


@dataclass(frozen=True, eq=False)
class _BestFits:
    factor: np.ndarray
    maps: np.ndarray
    n_global: int

    def __call__(self, orders: np.ndarray) -> np.ndarray:
        n, width = self.factor.shape
        step, fits = max(1, _ROWS_AT_ONCE // width), []
        for start in range(0, len(orders), step):
            side_by_side = self.factor.take(orders[start : start + step].T, axis=0).reshape(n, -1)
            products = (side_by_side.T @ self.maps).reshape(-1, width, n - 1)
            fits.append(np.einsum("bcm,bcm->bm", products, products))
        sides = np.hsplit(np.concatenate(fits), [self.n_global])
        return np.column_stack([side.max(axis=1, initial=0) for side in sides])


@dataclass(frozen=True, eq=False)
class _Moran:
    scores: np.ndarray
    lag: sparse.csr_array

    def __call__(self, orders: np.ndarray) -> np.ndarray:
        return np.array([moran_i(self.scores[order], self.lag) for order in orders])
