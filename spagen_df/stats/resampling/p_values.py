"""P-values from resampled statistics. Row 0 of every array is the observed one."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtr

from spagen_df.stats.resampling import pearson

_FITTED_FROM, _LEAST_FITTED = 10, 1e-4  # few resamples say nothing of a farther tail
_TIE = 1e-5  # of the null's standard deviation: well above the rounding of float32 pair values
CONSTANT = 1e-8  # a standard deviation that is only rounding, for statistics of order 1


@dataclass(frozen=True, eq=False)
class ClassTests:
    """For each class, NaN where it has no estimate; then the tests of the whole correlogram."""

    null_low: np.ndarray
    null_high: np.ndarray
    p_value: np.ndarray
    p_greater: np.ndarray
    p_less: np.ndarray
    overall: dict[str, tuple[float, float]]  # by the test's name: its statistic and p-value

    @classmethod
    def untested(cls, n_classes: int) -> "ClassTests":
        blank = np.full(n_classes, np.nan)
        return cls(blank, blank, blank, blank, blank, {})


def upper_tail(values: np.ndarray) -> np.ndarray:
    """For every entry, the share of its column that reaches it, counting ties within rounding."""
    columns = values.reshape(len(values), -1)
    shares = np.empty(columns.shape)
    for k, column in enumerate(columns.T):
        slack = _TIE * column.std() + 1e-12 * np.abs(column).max()
        shares[:, k] = len(column) - np.searchsorted(np.sort(column), column - slack)
    return shares.reshape(values.shape) / len(values)


def two_sided(values: np.ndarray) -> np.ndarray:
    """The observed row's p-value in the t² test (Smouse & Peakall 1999, eqn 16)."""
    return upper_tail(np.abs(values - values.mean(axis=0)))[0]


def twice_the_smaller(p_greater: np.ndarray, p_less: np.ndarray) -> np.ndarray:
    """A two-sided p-value from the two one-sided ones."""
    return np.minimum(2 * np.minimum(p_greater, p_less), 1)


def omega(p_values: np.ndarray) -> np.ndarray:
    """Fisher's combination along the last axis (Smouse et al. 2008, eqn 6)."""
    return -2 * np.log(p_values).sum(axis=-1) + 0.0


def adjust(p_values: np.ndarray, method: str) -> np.ndarray:
    """Adjust for multiple tests with a method of statsmodels, passing over NaN."""
    from statsmodels.stats.multitest import multipletests

    adjusted, known = np.full(len(p_values), np.nan), ~np.isnan(p_values)
    if known.any():
        with np.errstate(divide="ignore"), _cheap_collections():
            adjusted[known] = multipletests(p_values[known], method=method)[1]
    return adjusted


def fill_gaps(values: np.ndarray) -> np.ndarray:
    """Put a resample that left a class without a value at that class's mean."""
    return np.where(np.isnan(values), np.nanmean(values, axis=0), values)


def rank_classes(values: np.ndarray, level: float, centre: float | None = None) -> ClassTests:
    """Test each class and the whole correlogram, from resamples x classes.

    ω takes each value's tail on its own side of `centre`, by default the null's mean.
    """
    known = ~np.isnan(values[0])
    columns = np.full((5, values.shape[1]), np.nan)
    null = fill_gaps(values[:, known])
    varies = null.std(axis=0) > CONSTANT
    columns[:2, known] = np.quantile(null, [(1 - level) / 2, (1 + level) / 2], axis=0)
    columns[2:, known] = 1.0
    overall = {"T2": (0.0, 1.0), "omega": (0.0, 1.0), "bonferroni": (1.0, 1.0)}
    if not known.any():
        overall = dict.fromkeys(overall, (np.nan, np.nan))
    if varies.any():
        null = null[:, varies]
        greater, less, p_value = upper_tail(null), upper_tail(-null), two_sided(null)
        columns[2:, np.flatnonzero(known)[varies]] = p_value, greater[0], less[0]
        above = null > (null.mean(axis=0) if centre is None else centre)
        combined = {"T2": _hotelling(null), "omega": omega(np.where(above, greater, less))}
        overall = {name: (float(v[0]), float(upper_tail(v)[0])) for name, v in combined.items()}
        overall["bonferroni"] = float(p_value.min()), min(1.0, float(p_value.min()) * len(p_value))
    null_low, null_high, p_value, p_greater, p_less = columns
    return ClassTests(null_low, null_high, p_value, p_greater, p_less, overall)


def _hotelling(null: np.ndarray) -> np.ndarray:
    """T² of each row. Classes that cover all pairs are linearly dependent, hence the pinv."""
    scores = (null - null.mean(axis=0)) / null.std(axis=0, ddof=1)
    inverse = np.linalg.pinv(scores.T @ scores / (len(null) - 1), rcond=1e-9, hermitian=True)
    return ((scores @ inverse) * scores).sum(axis=1)


@contextmanager
def _cheap_collections() -> Iterator[None]:
    """Holm's method in statsmodels forces a garbage collection, which takes 0.1 s a call."""
    if gc.get_freeze_count() > 1000:  # more than Python's own: the caller's, not ours to undo
        yield
        return
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


def fitted_upper_tail(values: np.ndarray) -> np.ndarray:
    """The observed row's p-values, from few resamples: Pearson's type III curve gives the far tail.

    Where ten or more reach the observed value, their share is precise enough, and is exact.
    """
    shares, null, count = upper_tail(values)[0], values[1:], len(values) - 1
    spread = null.std(axis=0, ddof=1)
    varies = spread > CONSTANT * np.abs(values).max(axis=0)
    scores = (values - null.mean(axis=0)) / np.where(varies, spread, 1)
    # The curve's own moments are uncertain, which fattens its tail as it does Student's.
    z = -ndtri(np.maximum(stdtr(count - 1, -scores[0] / np.sqrt(1 + 1 / count)), 1e-300))
    skew = np.maximum(np.mean(scores[1:] ** 3, axis=0), 0) + np.sqrt(6 / count) / 2
    fitted = np.clip(
        pearson.tails(z, skew)[0], shares - 1 / len(values), _FITTED_FROM / len(values)
    )
    is_far = varies & (shares * len(values) < _FITTED_FROM + 0.5)
    return np.where(is_far, np.maximum(fitted, _LEAST_FITTED), shares)
