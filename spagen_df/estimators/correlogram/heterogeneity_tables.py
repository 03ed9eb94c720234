"""Comparisons of groups as frames."""

import numpy as np
import polars as pl

from spagen_df.diagnosis.places import UNLIKE_EXTENTS
from spagen_df.estimators.correlogram.fit import CorrelogramFit
from spagen_df.estimators.correlogram.tables import class_columns
from spagen_df.results import tidy
from spagen_df.stats.correlogram.heterogeneity import LARGEST_R, Contrast, compare_groups
from spagen_df.stats.resampling.jackknife import FEWEST_BLOCKS
from spagen_df.stats.resampling.p_values import adjust

QUESTIONS = {
    "two_way": "two_way asks whether the process that made the structure, such as dispersal, "
    "differs between the groups.",
    "pairs": "pairs, the published test, asks whether these particular samples differ, and often "
    "says yes when dispersal is the same.",
}
NO_ESTIMATE = "a group has no pairs or no variation here"
TOO_FEW_LOCI = f"needs {FEWEST_BLOCKS} or more independent polymorphic loci"
_AT_THE_LIMIT = "an estimate of ±1 or beyond (clones?) is held just inside for Fisher's z"


def comparison_tables(
    fit: CorrelogramFit, method: str, contrast: Contrast, unlike: np.ndarray
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """One method's rows of `by_lag_`, `pairwise_` and `overall_`. `unlike` is of the extents."""
    comparisons, omega, p_value = compare_groups(contrast)
    first, second = np.array([(c.first, c.second) for c in comparisons]).T
    estimates = contrast.estimates[first], contrast.estimates[second]
    lacking = np.isnan(estimates[0]) | np.isnan(estimates[1])
    by_class = np.array([c.p_values for c in comparisons])
    notes = np.select(
        [
            lacking,
            np.isnan(by_class),
            (np.abs(estimates) > LARGEST_R).any(axis=0) & (method == "pairs"),
        ],
        np.array([NO_ESTIMATE, TOO_FEW_LOCI, _AT_THE_LIMIT]),
        np.array(None),
    )
    n_pairs, n_classes = by_class.shape
    p_adjust = fit.settings.inference.p_adjust
    by_lag = {
        **_keys(fit, first.repeat(n_classes), second.repeat(n_classes), method),
        **{name: np.tile(values, n_pairs) for name, values in class_columns(fit.classes).items()},
        "estimate_1": estimates[0].ravel(),
        "estimate_2": estimates[1].ravel(),
        "statistic": np.concatenate([c.statistics for c in comparisons]),
        "p_value": by_class.ravel(),
        "p_adjusted": adjust(by_class.ravel(), p_adjust),
        "note": notes.ravel(),
    }
    by_pair = np.array([c.p_value for c in comparisons])
    pair_notes = np.select(
        [lacking.all(axis=1), np.isnan(by_pair), unlike[first, second]],
        np.array([NO_ESTIMATE, TOO_FEW_LOCI, UNLIKE_EXTENTS]),
        np.array(None),
    )
    pairwise = {
        **_keys(fit, first, second, method),
        "n_classes": (~np.isnan(by_class)).sum(axis=1),
        "statistic": np.array([c.omega for c in comparisons]),
        "p_value": by_pair,
        "p_adjusted": adjust(by_pair, p_adjust),
        "note": pair_notes,
    }
    n_compared = int(np.sum(~np.isnan(by_pair)))
    notes_of_all = [f"from {n_compared} of {n_pairs} pairs of groups"] * (n_compared < n_pairs)
    note = "; ".join(notes_of_all + [UNLIKE_EXTENTS] * (UNLIKE_EXTENTS in pair_notes)) or None
    if n_compared == 0:
        note = NO_ESTIMATE if lacking.all() else TOO_FEW_LOCI
    overall = {"method": method, "statistic": omega, "p_value": p_value, "note": note}
    return tidy(by_lag), tidy(pairwise), tidy(overall)


def _keys(
    fit: CorrelogramFit, first: np.ndarray, second: np.ndarray, method: str
) -> dict[str, object]:
    labels = fit.study.labels
    assert labels is not None
    return {"group_1": labels.gather(first), "group_2": labels.gather(second), "method": method}
