"""Autocorrelation between each individual and its nearest neighbours."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import squareform

from spagen_df.genotypes.distance_table import DistanceTable
from spagen_df.genotypes.panel import Panel
from spagen_df.runtime.memory import require_memory
from spagen_df.space.pairs import classes
from spagen_df.stats.pairwise.covariance import covariance
from spagen_df.stats.pairwise.factored import stack_factors
from spagen_df.stats.pairwise.kernels import listed_products
from spagen_df.stats.pairwise.locus_sums import terms_of_all_pairs
from spagen_df.stats.pairwise.options import StatisticOptions
from spagen_df.stats.pairwise.statistics import STATISTICS
from spagen_df.stats.resampling.permutation import PermutationJob, Resampling, permute

_TIE = 1e-10


@dataclass(frozen=True, eq=False)
class _Covariances:
    """C as a table or, for many individuals, as factors."""

    diagonal: np.ndarray
    table: np.ndarray | None = None
    factors: tuple[np.ndarray, ...] = ()

    def local_r(self, partners: np.ndarray) -> np.ndarray:
        """r between each individual and its row of partners."""
        n, k = partners.shape
        if self.table is not None:
            values = np.take_along_axis(self.table, partners, axis=1)
        else:
            rows, values = np.arange(n + 1), np.empty(n * k)
            listed_products(*self.factors, rows[:-1], k * rows, partners.ravel(), values)
        denominator = k * self.diagonal + self.diagonal[partners].sum(axis=1)
        numerator = 2 * values.reshape(n, k).sum(axis=1)
        return np.divide(numerator, denominator, out=np.full(n, np.nan), where=denominator > 0)


@dataclass(frozen=True, eq=False)
class _ConditionalScorer:
    """Whether r with random partners is above (1), below (-1) or at (0) the observed one.

    An individual's partners are the k that follow it in the order, taken as a circle: a uniform
    draw from all the others, while it stays in place itself.
    """

    covariances: _Covariances
    observed: np.ndarray
    k: int

    def __call__(self, orders: np.ndarray) -> np.ndarray:
        n = orders.shape[1]
        following = (np.arange(n)[:, None] + np.arange(1, self.k + 1)) % n
        signs, partners = np.empty(orders.shape, np.int8), np.empty_like(following)
        for sign, order in zip(signs, orders, strict=True):
            partners[order] = order[following]
            excess = self.covariances.local_r(partners) - self.observed
            sign[:] = (excess > _TIE).astype(np.int8) - (excess < -_TIE)
        return signs


def local_autocorrelation(
    data: Panel | DistanceTable,
    rows: np.ndarray,
    neighbours: np.ndarray,
    options: StatisticOptions,
    resampling: Resampling,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each of `rows`: r with its neighbours (plus 1/(n - 1)), and both one-sided p-values."""
    (n, k), n_permutations = neighbours.shape, resampling.count
    require_memory(2 * n * n_permutations, "These permutations", "Lower n_permutations=.")
    covariances = _covariances(data, rows, options, resampling.n_jobs)
    observed = covariances.local_r(neighbours)
    tails = np.full((2, n), np.nan)
    if n_permutations:
        scorer = _ConditionalScorer(covariances, observed, k)
        cost = n * k * (30 + sum(factor.shape[-1] for factor in covariances.factors[:1]))
        signs = permute([PermutationJob(scorer, n, cost)], resampling)[0][1:]
        reaching = np.array([(signs >= 0).sum(axis=0), (signs <= 0).sum(axis=0)])
        tails = np.where(np.isnan(observed), np.nan, (reaching + 1) / (n_permutations + 1))
    return observed + 1 / (n - 1), tails[0], tails[1]


def _covariances(
    data: Panel | DistanceTable, rows: np.ndarray, options: StatisticOptions, n_jobs: int | None
) -> _Covariances:
    n = len(rows)
    what = f"Local autocorrelation of {n:,} individuals"
    if isinstance(data, DistanceTable) or n < max(classes.TREE_FROM, data.n_stored_alleles.sum()):
        require_memory(24 * n * n, what, "Use fewer individuals.")
        terms = terms_of_all_pairs(data, [rows], STATISTICS["r"], options, n_jobs)[0]
        return _Covariances(2 * terms.denominator, table=squareform(terms.numerator))
    require_memory(32 * n * data.n_stored_alleles.sum(), what, "Use fewer loci.")
    parts = [
        covariance(chunk.take_individuals(rows).unpacked(), options) for chunk in data.chunks()
    ]
    margin = np.sum([part.off_diagonal.margin for part in parts], axis=0)
    factors = (*stack_factors([part.off_diagonal for part in parts]), margin)
    return _Covariances(np.sum([part.diagonal for part in parts], axis=0), factors=factors)
