"""A fitted correlogram as the frames that users see."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import polars as pl

from spagen_df.estimators.correlogram.fit import CorrelogramFit
from spagen_df.results import stack, tidy
from spagen_df.space.pairs.classes import DistanceClasses
from spagen_df.stats.correlogram.curves import SLOPES, Curve
from spagen_df.stats.resampling.p_values import adjust

_TESTS_SCHEMA = {"test": pl.String, "statistic": pl.Float64, "p_value": pl.Float64}
ResultTables: TypeAlias = dict[str, pl.DataFrame | None]  # by the name of their attribute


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


def correlogram_tables(fit: CorrelogramFit) -> ResultTables:
    """The classes and the tests, of each group and pooled."""
    tables = [tabulate(fit, curve) for curve in fit.curves]
    by_group = Tables.stacked(tables, fit.study.keys)
    pooled = tabulate(fit, fit.pooled) if len(tables) > 1 else tables[0]
    return {
        "correlogram_": by_group.classes,
        "tests_": by_group.tests,
        "pooled_": pooled.classes,
        "pooled_tests_": pooled.tests,
    }


def group_summaries(fit: CorrelogramFit) -> pl.DataFrame:
    """`summary_`: a row for each group."""
    rows = []
    for result, n_chosen in zip(fit.results, fit.classes.n_chosen, strict=True):
        row = _summary(fit, result.curve, [n_chosen])
        if (null := result.moran_null) is not None:
            alleles = {"n_alleles": null.n_alleles, "n_rare_alleles": null.n_rare_alleles}
            row = row.hstack(pl.DataFrame(alleles))
        rows.append(row)
    return stack(rows, fit.study.keys)


def pooled_summary(fit: CorrelogramFit) -> pl.DataFrame:
    return _summary(fit, fit.pooled, fit.classes.n_chosen)


def _summary(fit: CorrelogramFit, curve: Curve, n_chosen: Sequence[int | None]) -> pl.DataFrame:
    """One curve's totals, and its slopes on distance."""
    statistic = fit.request.statistic
    n_pairs = curve.n_pairs[-1] if fit.classes.cumulative else curve.n_pairs.sum()
    n_beyond = None if None in n_chosen else sum(filter(None, n_chosen)) - int(n_pairs)
    columns: dict[str, object] = {
        "n": curve.n,
        "n_loci": len(fit.study.loci),
        "n_polymorphic": fit.study.n_polymorphic,
        "n_pairs": n_pairs,
        "n_pairs_beyond": pl.Series([n_beyond], dtype=pl.Int64),
        "intercept": curve.x_intercept(fit.classes.upper, statistic),
        "ci": fit.ci,
    }
    if statistic.has_bias_correction:
        columns["correction"] = curve.correction
    if curve.b_log is not None:
        columns |= slope_columns(curve) | {"b_log_p_value": curve.slope_p_values("b_log")[0]}
    return tidy(columns)


def slope_columns(curve: Curve) -> dict[str, float]:
    columns: dict[str, float] = {}
    for name in SLOPES:
        regression = curve.regression(name)
        columns |= {name: regression.slopes[0], f"{name}_se": regression.errors_over_loci[0]}
    return columns
