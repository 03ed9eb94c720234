"""What the moments of a permuted sum need to know of a symmetric matrix of pairs.

With no diagonal, M_ij = mean + u_i + u_j + R_ij. The *effects* u of the individuals add up to 0,
and so does each row of the *residual* R. Sums here run over all i ≠ j, and so have each pair twice.
"""

from dataclasses import dataclass, replace
from math import perm
from typing import Self

import numpy as np

from spagen_df.runtime.jit import kernel
from spagen_df.space.pairs.pairs import Pairs
from spagen_df.stats.pairwise.genotype_tables import GenotypeTables
from spagen_df.stats.pairwise.locus_sums import values_from
from spagen_df.stats.pairwise.statistics import Statistic

_FEWEST_DRAWN, _DRAWN_AT_ONCE = 2_000_000, 2**17  # pairs


@dataclass(frozen=True, eq=False)
class PairMatrix:
    """`effects` is u. The sums are of R², R³, R² u_i and R u_i u_j, entry by entry.

    `mean_error` is the variance of a `mean` that comes in part from a sample of the pairs.
    `triangles` and `quadrangles` sum the product of R round every cycle of three and four.
    """

    mean: float
    effects: np.ndarray
    squares: float
    cubes: float
    squares_by_effect: float
    between_effects: float
    mean_error: float = 0.0
    triangles: float = 0.0
    quadrangles: float = 0.0

    @classmethod
    def of_listed(
        cls, pairs: Pairs, runs: range, values: np.ndarray | None, row_sums: np.ndarray
    ) -> Self:
        """The matrix that has `values`, or else 1, at the pairs of these runs, and 0 elsewhere."""
        n = pairs.n
        mean, u = _mean_and_effects(row_sums)
        g = u + mean / 2  # so that R = M - (g_i + g_j), which is summed by expanding its powers
        s1, s2, s3 = g.sum(), g @ g, np.sum(g**3)
        g_squared, g_cubed = 2 * (n - 2) * s2 + 2 * s1**2, 2 * (n - 4) * s3 + 6 * s1 * s2
        mm, mmm, mg, mmg, mgg, muu = 2 * _power_sums(
            pairs.starts, pairs.partners, runs.start, runs.stop, values, u, mean
        )
        squares = max(mm - 2 * mg + g_squared, 0.0)
        if squares < 1e-13 * mm:  # rounding
            return cls(mean, u * (u @ u * n > 1e-13 * mm), 0.0, 0.0, 0.0, 0.0)
        by_effect = (mmg - 2 * mgg + g_cubed - mean * squares) / 2
        return cls(
            mean, u, squares, mmm - 3 * mmg + 3 * mgg - g_cubed, by_effect, muu + 2 * g @ u**2
        )

    @classmethod
    def of_genotypes(cls, tables: GenotypeTables, statistic: Statistic, n_listed: int) -> Self:
        """Of a sample too large to have its pairs listed. A pair without a value is at the mean.

        The rows of each sum over loci add up exactly, and a value is all but linear in those sums.
        Only what that leaves, and the sums of R, come from pairs drawn at random.
        """
        n = len(tables.codes)
        each = min(-(-max(_FEWEST_DRAWN, n_listed) // n), (n - 1) // 2)
        order = np.random.default_rng(0).permutation(n)
        drawn = _DrawnPairs(tables.take(order), statistic, each)
        row_sums, mean_error = drawn.row_sums()
        mean, u = _mean_and_effects(row_sums)
        squares, cubes, squares_by_effect, between_effects = (
            drawn.sums_of_residuals(mean, u) * (n - 1) / each
        )
        effects = np.empty(n)
        effects[order] = u
        return cls(mean, effects, squares, cubes, squares_by_effect, between_effects, mean_error)

    def with_cycles(self, rows: np.ndarray, among: np.ndarray, bound: float = np.inf) -> Self:
        """`among` is M for these rows, which stand for all. No eigenvalue of R passes `bound`."""
        n, m = len(self.effects), len(rows)
        residual = np.nan_to_num(among - self.mean - self.effects[rows] - self.effects[rows, None])
        np.fill_diagonal(residual, 0)
        paths, squared = residual @ residual, residual * residual
        triangles = np.vdot(paths, residual) * (perm(n, 3) / perm(m, 3))
        retracing = 2 * np.sum(paths.diagonal() ** 2) - np.vdot(squared, squared)
        quadrangles = (np.vdot(paths, paths) - retracing) * (perm(n, 4) / max(perm(m, 4), 1))
        bound = min(bound, self.squares**0.5)
        return replace(
            self,
            triangles=float(np.clip(triangles, -bound * self.squares, bound * self.squares)),
            quadrangles=float(np.clip(quadrangles, 0, bound**2 * self.squares)),
        )


def _mean_and_effects(row_sums: np.ndarray) -> tuple[float, np.ndarray]:
    n, mean_row = len(row_sums), float(row_sums.mean())
    return mean_row / (n - 1), (row_sums - mean_row) / (n - 2)


class _DrawnPairs:
    """Each individual with the `each` that follow it round a circle, in a random order."""

    def __init__(self, tables: GenotypeTables, statistic: Statistic, each: int) -> None:
        self._tables, self._statistic, self._each, self._n = (
            tables,
            statistic,
            each,
            len(tables.codes),
        )
        self._step = max(1, _DRAWN_AT_ONCE // each)
        self._values = np.empty((self._n, each), np.float32)

    def row_sums(self) -> tuple[np.ndarray, float]:
        """Of the values, over all pairs; and the variance of their mean."""
        n, each, left_over, squares = self._n, self._each, np.zeros(self._n), 0.0
        for first in range(0, n, self._step):
            rows, partners = self._section(first)
            sums = self._tables.sums_of(first, each * np.arange(len(rows) + 1), partners.ravel())
            values = values_from(sums, self._statistic)
            known = ~np.isnan(values)
            if first == 0:
                intercept, slopes = self._line(sums[:, known], values[known])
                typical = float(values[known].mean()) if known.any() else 0.0
            self._values[rows] = values.reshape(-1, each)
            if self._statistic.mean_of_ratios:
                off = (np.where(known, values, typical) - intercept - slopes @ sums).reshape(
                    -1, each
                )
                left_over[rows] += off.sum(axis=1)
                np.add.at(left_over, partners.ravel(), off.ravel())
                squares += float(np.vdot(off, off))
        sums = slopes @ self._tables.row_sums() + (n - 1) * (intercept + left_over / (2 * each))
        if 0 < (share_known := 1 - np.isnan(self._values).mean()) < 1:  # put those at the true mean
            sums += (sums.mean() - (n - 1) * typical) * (1 - share_known) / share_known
        return sums, squares / (n * each) ** 2

    def sums_of_residuals(self, mean: float, u: np.ndarray) -> np.ndarray:
        """In the order of `PairMatrix`, with each drawn pair once."""
        return _residual_sums(self._values, mean, u)

    def _section(self, first: int) -> tuple[np.ndarray, np.ndarray]:
        rows = np.arange(first, min(first + self._step, self._n))
        return rows, ((rows[:, None] + np.arange(1, self._each + 1)) % self._n).astype(np.uint32)

    def _line(self, sums: np.ndarray, values: np.ndarray) -> tuple[float, np.ndarray]:
        if not self._statistic.mean_of_ratios:
            return 0.0, np.ones(1)
        if not len(values):
            return 0.0, np.zeros(len(sums))
        means = sums.mean(axis=1)
        slopes = np.linalg.lstsq((sums.T - means), values - values.mean(), rcond=1e-6)[0]
        return float(values.mean() - slopes @ means), slopes


@kernel(reorder_sums=True)
def _power_sums(
    starts: np.ndarray,
    partners: np.ndarray,
    first_run: int,
    last_run: int,
    values: np.ndarray | None,
    u: np.ndarray,
    mean: float,
) -> np.ndarray:
    """With G = mean + u_i + u_j, over the listed pairs: M², M³, MG, M²G, MG² and M u_i u_j."""
    runs_each = (len(starts) - 1) // len(u)
    mm = mmm = mg = mmg = mgg = muu = 0.0
    for i in range(len(u)):
        run = i * runs_each
        for k in range(np.uint64(starts[run + first_run]), np.uint64(starts[run + last_run])):
            m, other = 1.0 if values is None else values[k], u[partners[k]]
            g = mean + u[i] + other
            mm += m * m
            mmm += m * m * m
            mg += m * g
            mmg += m * m * g
            mgg += m * g * g
            muu += m * u[i] * other
    return np.array([mm, mmm, mg, mmg, mgg, muu])


@kernel(reorder_sums=True)
def _residual_sums(values: np.ndarray, mean: float, u: np.ndarray) -> np.ndarray:
    n, each = values.shape
    squares = cubes = by_effect = between = 0.0
    for i in range(n):
        for k in range(each):
            other = u[i + k + 1 if i + k + 1 < n else i + k + 1 - n]
            residual = (values[i, k] - mean if values[i, k] == values[i, k] else 0.0) - u[i] - other
            squares += residual * residual
            cubes += residual * residual * residual
            by_effect += residual * residual * (u[i] + other) / 2
            between += residual * u[i] * other
    return np.array([squares, cubes, by_effect, between])
