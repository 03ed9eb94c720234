"""A fitted correlogram as the frames that users see."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from spagen_df.estimators.correlogram.fit import CorrelogramFit
from spagen_df.results import stack, tidy
from spagen_df.space.pairs.classes import DistanceClasses
from spagen_df.stats.correlogram.curves import Curve
from spagen_df.stats.correlogram.slopes import SLOPES
from spagen_df.stats.resampling.p_values import adjust

_TESTS_SCHEMA = {"test": pl.String, "statistic": pl.Float64, "p_value": pl.Float64}


@dataclass(frozen=True, eq=False)
class Tables:
    """A row for each distance class, and a row for each test of the whole correlogram."""

    classes: pl.DataFrame
    tests: pl.DataFrame

    @classmethod
    def stacked(cls, parts: Sequence["Tables"], keys: pl.DataFrame | None) -> "Tables":
        """The parts under each other, each after its row of `keys`."""
        return cls(stack([p.classes for p in parts], keys), stack([p.tests for p in parts], keys))


def class_columns(classes: DistanceClasses) -> dict[str, np.ndarray]:
    lags = np.arange(1, len(classes.upper) + 1)
    return {"lag": lags, "lower": classes.lower, "upper": classes.upper}


def tabulate(fit: CorrelogramFit, curve: Curve) -> Tables:
    """The tables of one curve: a group's, the pooled one, or a single locus's."""
    inference = fit.settings.inference
    tests = curve.tests(inference.confidence_level)
    interval = curve.interval(fit.ci, inference.confidence_level)
    columns = {
        **class_columns(fit.classes),
        "mean_distance": curve.mean_distance,
        "n_pairs": curve.n_pairs,
        "estimate": curve.estimates,
        "null_low": tests.null_low,
        "null_high": tests.null_high,
        "ci_low": interval.low,
        "ci_high": interval.high,
        "p_value": tests.p_value,
        "p_greater": tests.p_greater,
        "p_less": tests.p_less,
        "p_adjusted": adjust(tests.p_value, inference.p_adjust),
        "se": interval.error,
    }
    if curve.null_variance is not None:
        columns["se_null"] = curve.null_error
    rows = [(name, *values) for name, values in tests.overall.items()]
    return Tables(tidy(columns), pl.DataFrame(rows, _TESTS_SCHEMA, orient="row").fill_nan(None))


def group_summaries(fit: CorrelogramFit) -> pl.DataFrame:
    """`summary_`: a row for each group."""
    rows = []
    for result in fit.results:
        row = summarise(fit, result.curve)
        if (null := result.moran_null) is not None:
            alleles = {"n_alleles": null.n_alleles, "n_rare_alleles": null.n_rare_alleles}
            row = row.hstack(pl.DataFrame(alleles))
        rows.append(row)
    return stack(rows, fit.study.keys)


def summarise(fit: CorrelogramFit, curve: Curve) -> pl.DataFrame:
    """One curve's totals, and its slopes on distance."""
    statistic = fit.request.statistic
    columns: dict[str, object] = {
        "n": curve.n,
        "n_loci": len(fit.study.loci),
        "n_polymorphic": fit.study.n_polymorphic,
        "n_pairs": curve.n_pairs[-1] if fit.classes.cumulative else curve.n_pairs.sum(),
        "n_pairs_beyond": curve.n_beyond,
        "intercept": curve.x_intercept(fit.classes.upper, statistic),
        "ci": fit.ci,
    }
    if statistic.has_bias_correction:
        columns["correction"] = curve.correction
    if curve.regression is not None:
        columns |= slope_columns(curve) | {"b_log_p_value": curve.slope_p_values("b_log")[0]}
    return tidy(columns)


def slope_columns(curve: Curve) -> dict[str, float]:
    columns: dict[str, float] = {}
    for name, slope, error in zip(SLOPES, curve.slopes, curve.slope_errors(), strict=True):
        columns |= {name: float(slope), f"{name}_se": float(error)}
    return columns
