"""Rerunning an analysis in R."""

import warnings
from dataclasses import astuple
from typing import Any

import polars as pl
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

import spagen_df as sg
from r_bridge._check_correlogram import check_correlogram
from r_bridge._check_isolation import check_isolation
from r_bridge._check_spca import check_spca
from r_bridge._comparison import no_counterpart
from spagen_df.inputs.individuals import GenotypeData, as_frame
from spagen_df.inputs.parameters import POSITIVE, check_values

_CHECKS: dict[type, Any] = {
    sg.SPCA: check_spca,
    sg.CorrelogramEstimator: check_correlogram,
    sg.IsolationByDistance: check_isolation,
}
_SCHEMA = {
    "quantity": pl.String,
    "reference": pl.String,
    "max_abs_diff": pl.Float64,
    "tolerance": pl.Float64,
    "passed": pl.Boolean,
    "note": pl.String,
}


def cross_validate(
    estimator: BaseEstimator, df: GenotypeData, *, tolerance: float = 1e-8, **fit_params: Any
) -> pl.DataFrame:
    """Rerun an analysis in R, from the genotypes, and compare the results.

    Parameters
    ----------
    estimator : SPCA, CorrelogramEstimator or IsolationByDistance, or a Pipeline that ends in one
        If it is fitted, its results are compared as they stand. If not, a copy is fitted.
    df : frame
        The data that it is fitted to.
    tolerance : float, default=1e-8
        The largest difference that passes; relative for sPCA values above 1.
    **fit_params
        What `fit` takes, such as `connectivity=`.

    Returns
    -------
    polars.DataFrame
        `quantity`, `reference` (R's function and version), `max_abs_diff`, `tolerance`, `passed`
        and `note`. `passed` is null for a part that differs by design, and false for an analysis
        that R has no counterpart to.

    Examples
    --------
    >>> import r_bridge, spagen_df as sg
    >>> r_bridge.cross_validate(sg.SPCA(), r_bridge.load_dataset("sim2pop"))["passed"].all()
    True
    """
    check_values({"tolerance": tolerance}, {"tolerance": POSITIVE})
    frame = as_frame(df)
    if isinstance(estimator, Pipeline):
        for _, step in estimator.steps[:-1]:
            frame = as_frame(_fitted(step, frame, {}).transform(frame))
        estimator = estimator[-1]
    if check := next((f for kind, f in _CHECKS.items() if isinstance(estimator, kind)), None):
        estimator = _fitted(estimator, frame, fit_params)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sg.SpagenWarning)  # the fit has given them
            rows = check(estimator, frame, fit_params, tolerance)
    elif hasattr(estimator, "fit") and not isinstance(estimator, type):
        rows = no_counterpart(type(estimator).__name__)
    else:
        raise sg.InputError(
            f"Expected an estimator such as spagen_df.SPCA(), but got {type(estimator).__name__}."
        )
    return pl.DataFrame([astuple(row) for row in rows], _SCHEMA, orient="row")


def _fitted(
    estimator: BaseEstimator, frame: pl.DataFrame, fit_params: dict[str, Any]
) -> BaseEstimator:
    try:
        check_is_fitted(estimator)
    except NotFittedError:
        return clone(estimator).fit(frame, **fit_params)
    return estimator
