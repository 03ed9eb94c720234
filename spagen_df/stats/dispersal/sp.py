"""Vekemans & Hardy's (2004) estimate of neighbourhood size and σ, from the fall of kinship."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from spagen_df.stats.correlogram.class_sums import ratio_of
from spagen_df.stats.correlogram.curves import Curve
from spagen_df.stats.regression import slopes
from spagen_df.stats.resampling.jackknife import jackknife_variance

_MOST_ITERATIONS = 100
_WINDOW = 20  # kinship falls with ln(distance) from σ to about this many σ


@dataclass(frozen=True)
class SpSize:
    """One group's result. What could not be estimated is NaN, and `note` says why.

    `error` is SPAGeDi's, from the jackknife over loci. The limits are from `two_way_error`, which
    adds the variance that loci share.
    """

    p_value: float
    sp: float
    error: float
    two_way_error: float
    sp_low: float
    sp_high: float
    size: float
    low: float
    high: float
    note: str | None = None


@dataclass(frozen=True)
class Sigma:
    """The dispersal distance. The status is converged, cycled, direct, failed or no_density."""

    status: str
    note: str | None = None
    value: float = np.nan
    low: float = np.nan
    high: float = np.nan


def sp_size(curve: Curve, slope: str, level: float) -> SpSize:
    """From a correlogram of Loiselle's kinship, whose permutations tested `slope`."""
    p_value = curve.slope_p_values(slope)[1]
    sp, error, two_way_error = _sp_with_errors(curve, slope)
    half_width = curve.regression(slope).student_factor(level) * two_way_error
    size, low, high = (_size_from_sp(sp + shift) for shift in (0, half_width, -half_width))
    limits = sp - half_width, sp + half_width
    from_sp = SpSize(p_value, sp, error, two_way_error, *limits, size, low, high)
    if np.isnan(sp):
        note = "the first class or the range of the slope has too few pairs with a kinship"
        return replace(from_sp, note=note)
    if sp <= 0:
        return replace(from_sp, note="no structure: kinship does not fall with distance")
    # Too few permutations cannot reach the level, and then say nothing against structure.
    can_tell = curve.permuted is None or 1 / len(curve.permuted) <= 1 - level + 1e-12
    if can_tell and p_value > 1 - level + 1e-12:
        note = "no structure: kinship does not fall significantly with distance"
        return replace(from_sp, size=np.inf, high=np.inf, note=note)
    return from_sp


def sp_of(centred: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """Sp = -b / (1 - F1), from the sums of a `Regression` and of a `Curve`."""
    return -slopes(centred)[..., 0] / _unrelated(sums)


def sigma_from_size(size: float, density: float, ploidy: int, linear: bool) -> float:
    """The size is 2π k D σ² on a plane and 2 k D σ² on a line, for ploidy k."""
    return float(np.sqrt(size / (2 * ploidy * density * (1 if linear else np.pi))))


def sigma_on_line(from_sp: SpSize, density: float, ploidy: int) -> Sigma:
    sizes = from_sp.size, from_sp.low, from_sp.high
    return Sigma("direct", None, *(sigma_from_size(s, density, ploidy, True) for s in sizes))


def iterated_sigma(
    slope_between: Callable[[float, float], float],
    size: float,
    f1: float,
    density: float,
    ploidy: int,
    unit: str | None,
) -> Sigma:
    """On a plane: refit the slope between σ and 20σ until σ repeats. A cycle gives its mean."""
    visited, units = [sigma_from_size(size, density, ploidy, linear=False)], f" {unit}" * bool(unit)
    for _ in range(_MOST_ITERATIONS):
        low, high = visited[-1], _WINDOW * visited[-1]
        if not (slope := slope_between(low, high)) < 0:
            fault = "too few pairs lie" if np.isnan(slope) else "kinship does not fall"
            return Sigma("failed", f"{fault} between {low:.3g} and {high:.3g}{units}")
        sigma = sigma_from_size((f1 - 1) / slope, density, ploidy, linear=False)
        # The same pairs give the same slope, so σ repeats exactly.
        if sigma == visited[-1]:
            return Sigma("converged", None, sigma)
        if sigma in visited:
            mean = float(np.mean(visited[visited.index(sigma) :]))
            return Sigma("cycled", "the mean of the values that σ cycles through", mean)
        visited.append(sigma)
    return Sigma("failed", f"after {_MOST_ITERATIONS} rounds σ still moves at {sigma:.3g}{units}")


def with_limits(sigma: Sigma, refit: Callable[[float, float], Curve], level: float) -> Sigma:
    """`refit` gives the correlogram again, with its slopes over a range of distances."""
    in_window = refit(sigma.value, _WINDOW * sigma.value)
    sp, _, error = _sp_with_errors(in_window, "b_log")
    half_width = in_window.regression("b_log").student_factor(level) * error
    # Relative to Sp in the final window, which after a cycle does not give σ back exactly.
    ratios = [_size_from_sp(1 + s / sp) if sp > 0 else np.nan for s in (half_width, -half_width)]
    low, high = sigma.value * np.sqrt(ratios)
    return replace(sigma, low=low, high=high)


def _size_from_sp(sp: float) -> float:
    """Infinite where kinship does not fall with distance."""
    return np.nan if np.isnan(sp) else 1 / sp if sp > 0 else np.inf


def _sp_with_errors(curve: Curve, slope: str) -> tuple[float, float, float]:
    """Sp, its jackknife error, and its two-way error."""
    regression, error = curve.regression(slope), np.nan
    if curve.jackknife is not None:
        used = regression.informative
        left_out = sp_of(regression.without_blocks[used], curve.jackknife.sums[used])
        error = float(np.sqrt(jackknife_variance(left_out)))
    two_way = regression.two_way_errors(error, 1 / float(_unrelated(curve.sums)))
    return float(sp_of(regression.centred, curve.sums)), error, float(two_way[0])


def _unrelated(sums: np.ndarray) -> np.ndarray:
    """1 - F1, or NaN if that is not positive."""
    unrelated = 1 - ratio_of(sums)[..., 0]
    return np.where(unrelated > 0, unrelated, np.nan)
