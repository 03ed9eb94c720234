"""Vekemans & Hardy's (2004) route to neighbourhood size and σ, from the fall of kinship."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spagen_df.stats.correlogram.class_sums import ratio_of
from spagen_df.stats.correlogram.compute import GroupCorrelogram
from spagen_df.stats.correlogram.curves import Curve
from spagen_df.stats.correlogram.slopes import SLOPES, Regressors, about_means, slopes
from spagen_df.stats.resampling.jackknife import jackknife_variance

_MOST_ITERATIONS = 100
_WINDOW = 20  # kinship falls with ln(distance) from σ to about this many σ


@dataclass(frozen=True)
class SpRoute:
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


def pooled_within_groups(groups: Sequence[GroupCorrelogram], slope: str) -> tuple[Curve, float]:
    """A curve with one slope and an intercept for each group, and the slope's shared variance."""
    sums = ("regression", "regression_without_blocks", "permuted_regression")
    curves = []
    for curve in (group.curve for group in groups):
        held = {name: getattr(curve, name) for name in sums}
        centred: dict[str, Any] = {k: about_means(v) for k, v in held.items() if v is not None}
        curves.append(replace(curve, **centred))
    spreads = np.array([c.regression[SLOPES.index(slope), 3] for c in curves])  # type: ignore[index]
    variances = np.nan_to_num([group.shared_slope_variance for group in groups])
    return Curve.pool(curves), float(spreads**2 @ variances / max(spreads.sum() ** 2, 1e-300))


def sp_route(curve: Curve, shared_variance: float, slope: str, level: float) -> SpRoute:
    """From a correlogram of Loiselle's kinship, whose permutations tested `slope`."""
    null, p_value = curve.null_slopes, curve.slope_p_values(slope)[1]
    sp, error, two_way_error = _sp_with_errors(curve, shared_variance, slope)
    half_width = curve.errors_in_interval(level) * two_way_error
    size, low, high = (_size_from_sp(sp + shift) for shift in (0, half_width, -half_width))
    limits = sp - half_width, sp + half_width
    route = SpRoute(p_value, sp, error, two_way_error, *limits, size, low, high)
    if np.isnan(sp):
        note = "the first class or the range of the slope has too few pairs with a kinship"
        return replace(route, note=note)
    if sp <= 0:
        return replace(route, note="no structure: kinship does not fall with distance")
    # Too few permutations cannot reach the level, and then say nothing against structure.
    can_tell = null is None or 1 / len(null) <= 1 - level + 1e-12
    if can_tell and p_value > 1 - level + 1e-12:
        note = "no structure: kinship does not fall significantly with distance"
        return replace(route, size=np.inf, high=np.inf, note=note)
    return route


def sp_of(regression: np.ndarray, sums: np.ndarray, slope: str) -> np.ndarray:
    """Sp = -b / (1 - F1), from the sums of a `Curve`."""
    return -slopes(regression)[..., SLOPES.index(slope)] / _unrelated(sums)


def sigma_from_size(size: float, density: float, ploidy: int, linear: bool) -> float:
    """The size is 2π k D σ² on a plane and 2 k D σ² on a line, for ploidy k."""
    return float(np.sqrt(size / (2 * ploidy * density * (1 if linear else np.pi))))


def sigma_on_line(route: SpRoute, density: float, ploidy: int) -> Sigma:
    sizes = route.size, route.low, route.high
    return Sigma("direct", None, *(sigma_from_size(s, density, ploidy, True) for s in sizes))


def sigma_on_plane(
    kinship: GroupCorrelogram,
    route: SpRoute,
    refit: Callable[[tuple[float, float]], GroupCorrelogram],
    *,
    density: float,
    ploidy: int,
    level: float,
    unit: str | None,
    reach: float = np.inf,
) -> Sigma | None:
    """Iterate σ. `refit` gives the correlogram again, with its slopes over a range of distances.

    None if that range would pass `reach`, up to which the pairs are listed.
    """
    if (found := _iterate_sigma(kinship, route.size, density, ploidy, reach)) is None:
        return None
    if found.status == "failed":
        return replace(found, note=f"{found.note} {unit or ''}".strip())
    in_window = refit((found.value, _WINDOW * found.value))
    sp, _, error = _sp_with_errors(in_window.curve, in_window.shared_slope_variance, "b_log")
    half_width = in_window.curve.errors_in_interval(level) * error
    # Relative to Sp in the final window, which after a cycle does not give σ back exactly.
    ratios = [_size_from_sp(1 + s / sp) if sp > 0 else np.nan for s in (half_width, -half_width)]
    low, high = found.value * np.sqrt(ratios)
    return replace(found, low=low, high=high)


def _size_from_sp(sp: float) -> float:
    """Infinite where kinship does not fall with distance."""
    return np.nan if np.isnan(sp) else 1 / sp if sp > 0 else np.inf


def _sp_with_errors(curve: Curve, shared_variance: float, slope: str) -> tuple[float, float, float]:
    """Sp, its jackknife error, and its two-way error."""
    assert curve.regression is not None
    error = np.nan
    if curve.jackknife is not None and curve.regression_without_blocks is not None:
        used = curve.jackknife.informative
        left_out = sp_of(curve.regression_without_blocks[used], curve.jackknife.sums[used], slope)
        error = float(np.sqrt(jackknife_variance(left_out)))
    shared = np.sqrt(shared_variance) / _unrelated(curve.sums)
    return float(sp_of(curve.regression, curve.sums, slope)), error, float(np.hypot(error, shared))


def _unrelated(sums: np.ndarray) -> np.ndarray:
    """1 - F1, or NaN if that is not positive."""
    unrelated = 1 - ratio_of(sums)[..., 0]
    return np.where(unrelated > 0, unrelated, np.nan)


def _iterate_sigma(
    kinship: GroupCorrelogram, size: float, density: float, ploidy: int, reach: float
) -> Sigma | None:
    """Refit the slope between σ and 20σ until σ repeats; a cycle gives its mean."""
    distances, values = kinship.class_sums.pairs.distances, kinship.class_sums.values
    f1 = kinship.curve.estimates[0]
    visited = [sigma_from_size(size, density, ploidy, linear=False)]
    for _ in range(_MOST_ITERATIONS):
        low, high = visited[-1], _WINDOW * visited[-1]
        if high > reach:
            return None
        slope = slopes(Regressors(distances, low, high).moments(values))[0]
        if not slope < 0:
            fault = "too few pairs lie" if np.isnan(slope) else "kinship does not fall"
            return Sigma("failed", f"{fault} between {low:.3g} and {high:.3g}")
        sigma = sigma_from_size((f1 - 1) / slope, density, ploidy, linear=False)
        # The same pairs give the same slope, so σ repeats exactly.
        if sigma == visited[-1]:
            return Sigma("converged", None, sigma)
        if sigma in visited:
            mean = float(np.mean(visited[visited.index(sigma) :]))
            return Sigma("cycled", "the mean of the values that σ cycles through", mean)
        visited.append(sigma)
    return Sigma("failed", f"after {_MOST_ITERATIONS} rounds σ still moves at {sigma:.3g}")
