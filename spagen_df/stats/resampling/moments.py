"""Tests from the moments of sums under permutation, in place of the permutations."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from scipy.special import ndtr

from spagen_df.stats.resampling import pearson
from spagen_df.stats.resampling.p_values import CONSTANT, ClassTests, omega

_SMALLEST_P = 1e-300
_MOST_SKEW = 1.5  # beyond it, T² of single loci rejected 1 to 4% of the time at the 0.1% level
_DRAWS, _MOST_DRAWN = 20_000, 2_000_000  # of correlograms, and of their classes in all


@dataclass(frozen=True, eq=False)
class NullMoments:
    """Of some sums. Those of groups add up, since each is permuted on its own.

    Attributes
    ----------
    excess : how far each observed sum lies above its mean
    covariance : sums x sums
    third, fourth : the cumulants of each
    """

    excess: np.ndarray
    covariance: np.ndarray
    third: np.ndarray
    fourth: np.ndarray

    def __add__(self, other: Self) -> Self:
        return type(self)(*(own + vars(other)[name] for name, own in vars(self).items()))

    def __mul__(self, factors: np.ndarray | float) -> Self:
        """Those of each sum times its factor."""
        each = np.broadcast_to(factors, self.excess.shape)
        covariance = self.covariance * np.outer(each, each)
        return type(self)(
            self.excess * each, covariance, self.third * each**3, self.fourth * each**4
        )

    def __getitem__(self, which: np.ndarray | slice) -> Self:
        covariance = self.covariance[which][:, which]
        return type(self)(self.excess[which], covariance, self.third[which], self.fourth[which])

    @property
    def deviation(self) -> np.ndarray:
        return np.sqrt(np.maximum(self.covariance.diagonal(), 0))

    @property
    def skew(self) -> np.ndarray:
        return self.third / self.deviation**3

    @property
    def is_smooth(self) -> bool:
        """Whether curves can stand for the sums. One that rests on a few pairs is very skewed."""
        return bool(np.all(np.abs(self[self.deviation > CONSTANT].skew) <= _MOST_SKEW))

    def p_values(self) -> np.ndarray:
        """3 x sums: for either side, for a high sum, and for a low one."""
        p_values, varies = np.ones((3, len(self.excess))), self.deviation > 0
        null = self[varies]
        z = null.excess / null.deviation
        p_values[:, varies] = _both_tails(z, null.skew), *_tails(z, null.skew)
        return p_values


def class_tests(estimates: np.ndarray, null: NullMoments, level: float) -> ClassTests:
    """What `rank_classes` gives for permutations. `null` is that of the estimates."""
    known = ~np.isnan(estimates)
    varies = known & (null.deviation > CONSTANT)
    columns = np.where(known, [estimates, estimates, *np.ones((3, len(estimates)))], np.nan)
    overall = {"T2": (0.0, 1.0), "omega": (0.0, 1.0), "bonferroni": (1.0, 1.0)}
    if not known.any():
        overall = dict.fromkeys(overall, (np.nan, np.nan))
    if varies.any():
        null = null[varies]
        for row, share in enumerate([(1 - level) / 2, (1 + level) / 2]):
            columns[row, varies] += (
                null.deviation * pearson.quantile(share, null.skew) - null.excess
            )
        columns[2:, varies] = p_value, greater, less = null.p_values()
        overall = _whole_tests(null, np.minimum(greater, less))
        overall["bonferroni"] = float(p_value.min()), min(1.0, float(p_value.min()) * len(p_value))
    null_low, null_high, p_value, p_greater, p_less = columns
    return ClassTests(null_low, null_high, p_value, p_greater, p_less, overall)


def _tails(z: np.ndarray, skew: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The chances of a standard score of `z` or more, and of `z` or less.

    On its short side Pearson's curve ends at a finite value, which a real sum can pass. So that no
    p-value is 0 there, that tail is never less than the square of the normal one.
    """
    upper, lower = pearson.tails(z, skew)
    upper = np.where(skew < 0, np.maximum(upper, ndtr(-z) ** 2), upper)
    lower = np.where(skew > 0, np.maximum(lower, ndtr(z) ** 2), lower)
    return np.maximum(upper, _SMALLEST_P), np.maximum(lower, _SMALLEST_P)


def _both_tails(z: np.ndarray, skew: np.ndarray) -> np.ndarray:
    return np.minimum(_tails(np.abs(z), skew)[0] + _tails(-np.abs(z), skew)[1], 1)


def _whole_tests(null: NullMoments, own_tails: np.ndarray) -> dict[str, tuple[float, float]]:
    """T² and ω. Classes that cover all pairs are linearly dependent, so the rank is found first.

    With few alleles, the classes tend to be far out all at once. So they are taken as normal with
    a common variance that itself varies, by as much as gives them their mean kurtosis.
    """
    variances, axes = np.linalg.eigh(null.covariance / np.outer(null.deviation, null.deviation))
    real = variances > 1e-9 * variances[-1]
    variances, axes, rank = variances[real], axes[:, real], real.sum()
    t_squared = float(np.sum((null.excess / null.deviation @ axes) ** 2 / variances))
    of_t_squared = rank, 2 * rank, 8 * rank  # χ²

    root = (axes * np.sqrt(variances)) @ axes.T
    drawn = omega(ndtr(-np.abs(_normal_draws(len(root)) @ root)))
    of_omega = drawn.mean(), drawn.var(), np.mean((drawn - drawn.mean()) ** 3)
    combined, spread = (
        float(omega(own_tails)),
        np.mean(null.fourth / null.deviation**4) / 3,
    )
    # T² is at least any one class's z², so its tail is at least as heavy as that class's.
    least = float(_both_tails(np.sqrt(t_squared), null.skew).max())
    return {
        "T2": (t_squared, max(_upper_tail(t_squared, *of_t_squared, spread), least)),
        # ω grows about as the root of that variance does, which varies a quarter as much.
        "omega": (combined, _upper_tail(combined, *of_omega, spread / 4)),
    }


def _upper_tail(value: float, mean: float, variance: float, third: float, spread: float) -> float:
    """With these cumulants, but times a gamma variate of mean 1 and variance `spread`."""
    square, cube = variance + mean**2, third + 3 * mean * variance + mean**3
    third += (3 * spread + 2 * spread**2) * cube - 3 * spread * mean * square
    variance += spread * square
    z, skew = np.array([(value - mean) / variance**0.5]), np.array([third / variance**1.5])
    return float(_tails(z, skew)[0][0])


@lru_cache(maxsize=4)
def _normal_draws(n_classes: int) -> np.ndarray:
    """Always the same, so that no result depends on a seed."""
    return np.random.default_rng(0).standard_normal(
        (min(_DRAWS, _MOST_DRAWN // n_classes), n_classes)
    )
