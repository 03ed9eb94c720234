"""One correlogram with its resamples, and the estimates, intervals and tests that follow."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import reduce
from typing import Self

import numpy as np

from spagen_df.stats.correlogram.class_sums import ratio_of
from spagen_df.stats.pairwise.statistics import Statistic
from spagen_df.stats.regression import Regression
from spagen_df.stats.resampling.jackknife import Jackknife, jackknife_variance, student_factor
from spagen_df.stats.resampling.moments import NullMoments, class_tests
from spagen_df.stats.resampling.p_values import (
    ClassTests,
    fill_gaps,
    rank_classes,
    two_sided,
    upper_tail,
)

SLOPES = ("b_log", "b_linear")  # on ln(distance), and on distance


@dataclass(frozen=True, eq=False)
class Interval:
    """For each class: the standard error, and the confidence limits."""

    error: np.ndarray
    low: np.ndarray
    high: np.ndarray


@dataclass(eq=False)
class Curve:
    """A correlogram, held only as sums: adding those of several groups gives the pooled one.

    What was not asked for is None.

    Attributes
    ----------
    n : individuals
    n_pairs, distance_sums : of each class
    sums : 2 x classes, the numerators and denominators of the estimates
    correction_terms : tr C and (n - 1) tr C, whose ratio corrects the bias of r
    corrects_bias : whether that correction is added to what is reported
    is_freely_permuted : if not, the null's mean is not that of `correction_terms`
    permuted : `sums` for the observed order, and then for each permutation
    bootstrap : `sums` for each bootstrap of the pairs
    jackknife : `sums` without each block of loci
    b_log, b_linear : the regressions of the pairs' values on distance
    permuted_slope : 2 x orders, Sxy and Sxx of the tested slope, for the orders of `permuted`
    moments, slope_moments : in place of `permuted` and `permuted_slope`
    null_variance : of the numerators without structure, in closed form
    n_sites : if sites are what was sampled. The first class is then the pairs within them.
    site_changes : for each group, sites x 2 x classes: how `sums` change without each site
    """

    n: int
    n_pairs: np.ndarray
    distance_sums: np.ndarray
    sums: np.ndarray
    correction_terms: np.ndarray | None = None
    corrects_bias: bool = True
    is_freely_permuted: bool = True
    permuted: np.ndarray | None = None
    bootstrap: np.ndarray | None = None
    jackknife: Jackknife | None = None
    b_log: Regression | None = None
    b_linear: Regression | None = None
    permuted_slope: np.ndarray | None = None
    moments: NullMoments | None = None
    slope_moments: NullMoments | None = None
    null_variance: np.ndarray | None = None
    n_sites: int | None = None
    site_changes: list[np.ndarray] | None = None

    @classmethod
    def pool(cls, curves: Sequence[Self]) -> Self:
        """The correlogram of several groups together."""
        first = curves[0]
        names = [
            f.name for f in fields(cls) if f.name not in ("corrects_bias", "is_freely_permuted")
        ]
        totals = {
            name: reduce(operator.add, (getattr(curve, name) for curve in curves))
            for name in names
            if getattr(first, name) is not None
        }
        return replace(first, **totals)

    @property
    def null_mean(self) -> float | None:
        """Of r before its correction: -1/(n - 1), pooled as in Smouse et al. 2008, eqn 9."""
        if self.correction_terms is None:
            return None
        trace, scaled_trace = self.correction_terms
        return float(-trace / scaled_trace) if scaled_trace > 0 else 0.0

    @property
    def correction(self) -> float:
        """What is added to every reported estimate and limit."""
        return abs(self.null_mean or 0.0) if self.corrects_bias else 0.0

    @property
    def estimates(self) -> np.ndarray:
        return ratio_of(self.sums) + self.correction

    @property
    def mean_distance(self) -> np.ndarray:
        return ratio_of(np.array([self.distance_sums, self.n_pairs]))

    @property
    def null_error(self) -> np.ndarray:
        """The analytic standard error of the estimates without structure."""
        assert self.null_variance is not None
        return ratio_of(np.array([np.sqrt(self.null_variance), self.sums[1]]))

    @property
    def n_blocks(self) -> int:
        """The jackknife blocks that vary."""
        return 0 if self.jackknife is None else int(self.jackknife.informative.sum())

    def scale_classes(self, factors: np.ndarray) -> None:
        """Multiply each class's estimates by its factor; a factor of 0 leaves it without any."""
        scale = np.array([factors, factors > 0])
        self.sums = self.sums * scale
        self.permuted = None if self.permuted is None else self.permuted * scale
        self.moments = None if self.moments is None else self.moments * factors
        self.bootstrap = None if self.bootstrap is None else self.bootstrap * scale
        if self.site_changes is not None:
            self.site_changes = [changes * scale for changes in self.site_changes]
        if (old := self.jackknife) is not None:
            shared = None if old.shared is None else old.shared * np.outer(factors, factors)
            self.jackknife = Jackknife(old.sums * scale, old.informative, shared)

    def interval(self, ci: str | None, level: float) -> Interval:
        """`ci` is "pairs", "loci", "sites" or "two_way". All is NaN without its resamples."""
        estimates = ratio_of(self.sums)
        error, low, high = np.full((3, len(estimates)), np.nan)
        known = ~np.isnan(estimates)
        if ci == "pairs" and self.bootstrap is not None and known.any():
            draws = ratio_of(self.bootstrap)[:, known]
            draws = np.where(np.isnan(draws), estimates[known], draws)
            error[known] = draws.std(axis=0, ddof=1)
            low[known], high[known] = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
        elif ci in ("loci", "two_way") and (jackknife := self.jackknife) is not None:
            variance = jackknife_variance(ratio_of(jackknife.sums[jackknife.informative]))
            n_replicates = self.n_blocks
            if ci == "two_way":  # which rests on the fewer of blocks and sites
                variance += np.maximum(jackknife.shared_of_estimates(self.sums[1]).diagonal(), 0)
                n_replicates = min(n_replicates, self.n_sites or n_replicates)
            error, factor = np.sqrt(variance), student_factor(n_replicates, level)
            low, high = estimates - factor * error, estimates + factor * error
        elif ci == "sites" and self.site_changes is not None:
            left_out = ratio_of(self.sums + np.concatenate(self.site_changes))
            error = np.sqrt(jackknife_variance(left_out))
            half_width = student_factor(len(left_out), level) * error
            low, high = estimates - half_width, estimates + half_width
        return Interval(error, low + self.correction, high + self.correction)

    def tests(self, level: float) -> ClassTests:
        """Rank the observed classes among the permuted ones."""
        if self.moments is not None:
            inverse = np.nan_to_num(ratio_of(np.array([np.ones(len(self.n_pairs)), self.sums[1]])))
            return class_tests(self.estimates, self.moments * inverse, level)
        if self.permuted is None:
            return ClassTests.untested(len(self.n_pairs))
        values = ratio_of(self.permuted)
        values[0, np.isnan(self.estimates)] = np.nan
        tests = rank_classes(values, level, self.null_mean if self.is_freely_permuted else None)
        if self.n_sites:  # that sites differ is another question than whether distance matters
            tests = replace(tests, overall=rank_classes(values[:, 1:], level).overall)
        low, high = tests.null_low + self.correction, tests.null_high + self.correction
        return replace(tests, null_low=low, null_high=high)

    def x_intercept(self, upper: np.ndarray, statistic: Statistic) -> float:
        """Where the estimates first reach their neutral value, skipping empty classes."""
        if statistic.neutral is None:
            return np.nan
        excess = (self.estimates - statistic.neutral) * (1 if statistic.similarity else -1)
        known = ~np.isnan(excess) & np.isfinite(upper)
        x, y = upper[known], excess[known].round(12)  # a class of all pairs is 0 but for rounding
        for k in np.flatnonzero((y[:-1] > 0) & (y[1:] <= 0))[:1]:
            return float(x[k] + (x[k + 1] - x[k]) * y[k] / (y[k] - y[k + 1]))
        return np.nan

    def regression(self, slope: str) -> Regression:
        """`slope` is one of `SLOPES`."""
        return getattr(self, slope)

    def slope_p_values(self, slope: str) -> tuple[float, float]:
        """Of the slope that was tested: two-sided, and for a fall."""
        if not np.isnan(self.regression(slope).slopes[0]):
            if self.slope_moments is not None:
                both, _, falling = self.slope_moments.p_values()[:, 0]
                return float(both), float(falling)
            if self.permuted_slope is not None:
                null = fill_gaps(ratio_of(self.permuted_slope))
                return float(two_sided(null)), float(upper_tail(-null)[0])
        return np.nan, np.nan
