"""One correlogram with its resamples, and the estimates, intervals and tests that follow."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import reduce
from typing import Self

import numpy as np

from spagen_df.stats.correlogram.class_sums import ratio_of
from spagen_df.stats.correlogram.slopes import SLOPES, slopes, x_intercept
from spagen_df.stats.pairwise.statistics import Statistic
from spagen_df.stats.resampling.jackknife import Jackknife, jackknife_variance, student_factor
from spagen_df.stats.resampling.moments import NullMoments, class_tests
from spagen_df.stats.resampling.p_values import (
    ClassTests,
    fill_gaps,
    rank_classes,
    two_sided,
    upper_tail,
)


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
    n_beyond : pairs past the last limit
    sums : 2 x classes, the numerators and denominators of the estimates
    correction_terms : tr C and (n - 1) tr C, whose ratio corrects the bias of r
    corrects_bias : whether that correction is added to what is reported
    has_strata : whether permutations keep to categories, which moves the null's mean
    permuted : `sums` for the observed order, and then for each permutation
    bootstrap : `sums` for each bootstrap of the pairs
    jackknife : `sums` without each block of loci
    regression : the sums from which the slopes on distance follow
    regression_without_blocks : the same without each block of loci
    permuted_slope : Σ value x centred distance, which tests the slope; in the order of `permuted`
    moments, slope_moments : in place of `permuted` and `permuted_slope`
    null_variance : of the numerators without structure, in closed form
    n_sites : if sites are what was sampled. The first class is then the pairs within them.
    permuted_regression : with sites, the tested slope's sums, in place of `permuted_slope`
    site_changes : for each group, sites x 2 x classes: how `sums` change without each site
    """

    n: int
    n_pairs: np.ndarray
    n_beyond: int
    distance_sums: np.ndarray
    sums: np.ndarray
    correction_terms: np.ndarray | None = None
    corrects_bias: bool = True
    has_strata: bool = False
    permuted: np.ndarray | None = None
    bootstrap: np.ndarray | None = None
    jackknife: Jackknife | None = None
    regression: np.ndarray | None = None
    regression_without_blocks: np.ndarray | None = None
    permuted_slope: np.ndarray | None = None
    moments: NullMoments | None = None
    slope_moments: NullMoments | None = None
    null_variance: np.ndarray | None = None
    n_sites: int | None = None
    permuted_regression: np.ndarray | None = None
    site_changes: list[np.ndarray] | None = None

    @classmethod
    def pool(cls, curves: Sequence[Self]) -> Self:
        """The correlogram of several groups together."""
        first = curves[0]
        names = [f.name for f in fields(cls) if f.name not in ("corrects_bias", "has_strata")]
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

    def errors_in_interval(self, level: float) -> float:
        """Student's factor for the two-way error, which rests on the fewer of blocks and sites."""
        return student_factor(min(self.n_blocks, self.n_sites or self.n_blocks), level)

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
            if ci == "two_way":
                variance += np.maximum(jackknife.shared_of_estimates(self.sums[1]).diagonal(), 0)
            error = np.sqrt(variance)
            factor = (
                self.errors_in_interval(level)
                if ci == "two_way"
                else student_factor(self.n_blocks, level)
            )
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
        tests = rank_classes(
            values, level, None if self.n_sites or self.has_strata else self.null_mean
        )
        if self.n_sites:  # that sites differ is another question than whether distance matters
            tests = replace(tests, overall=rank_classes(values[:, 1:], level).overall)
        low, high = tests.null_low + self.correction, tests.null_high + self.correction
        return replace(tests, null_low=low, null_high=high)

    def x_intercept(self, upper: np.ndarray, statistic: Statistic) -> float:
        """The distance at which the estimates first reach their value without structure."""
        if statistic.neutral is None:
            return np.nan
        excess = self.estimates - statistic.neutral
        return x_intercept(upper, excess if statistic.similarity else -excess)

    @property
    def slopes(self) -> np.ndarray:
        """In the order of `SLOPES`."""
        assert self.regression is not None
        return slopes(self.regression)

    def slope_errors(self) -> np.ndarray:
        """Jackknife standard errors of the slopes."""
        if self.regression_without_blocks is None or self.jackknife is None:
            return np.full(2, np.nan)
        left_out = slopes(self.regression_without_blocks[self.jackknife.informative])
        return np.sqrt(jackknife_variance(left_out))

    @property
    def null_slopes(self) -> np.ndarray | None:
        """What tests the slope: its observed value, and then that of each permutation."""
        if self.permuted_regression is None:
            return self.permuted_slope
        null = slopes(self.permuted_regression)
        return None if np.isnan(null[0]) else fill_gaps(null)

    def slope_p_values(self, slope: str) -> tuple[float, float]:
        """Of the slope that was tested: two-sided, and for a fall."""
        if not np.isnan(self.slopes[SLOPES.index(slope)]):
            if self.slope_moments is not None:
                both, _, falling = self.slope_moments.p_values()[:, 0]
                return float(both), float(falling)
            if (null := self.null_slopes) is not None:
                return float(two_sided(null)), float(upper_tail(-null)[0])
        return np.nan, np.nan
