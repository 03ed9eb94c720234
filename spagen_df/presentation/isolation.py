"""The summary of isolation by distance, and of what matters beyond it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import polars as pl

from spagen_df.display import MAP_UNITS, capitalised, p_is, rounded, with_interval
from spagen_df.inputs.individuals import names_in
from spagen_df.presentation.finding import ALPHA
from spagen_df.presentation.headers import Headers, is_similarity, label_of_pairs
from spagen_df.presentation.pairs import UNTESTED
from spagen_df.presentation.sizes import estimate_of
from spagen_df.presentation.summary import Summary

if TYPE_CHECKING:
    import spagen_df as sg


CUT_OFF = "Pairs that a covariate cuts off count only in spagen-df's own test, as far apart"


def of_isolation(est: "sg.IsolationByDistance") -> Summary:
    on = "ln(distance)" if est.log_distance else "distance"
    unit = f" in {est.distance_unit_}" if est.distance_unit_ else ""
    tests, (_, *covariates) = _shown(est.tests_, est), est.pooled_tests_.rows(named=True)
    tables = {f"{est.statistic_} on {on}{unit}": tests}
    if est.by is not None:
        tables["Pooled over groups"] = _shown(est.pooled_tests_, est)
    if covariates:
        tables["Models, which a lower AIC ranks higher but does not test"] = est.models_
    if "p_value" in est.pooled_:
        tables["Mantel correlogram, with r above 0 where pairs are more alike"] = est.pooled_.drop(
            "se"
        )
    findings = [UNTESTED]
    if est.n_permutations:
        findings = [beyond_in_words(row, len(covariates) > 1) for row in covariates]
        findings.append(_of_distance(est, on))
    findings += _of_size(est)
    findings += [f"Note: {note}." for note in est.pooled_tests_["note"].drop_nulls().unique()]
    headers = Headers(est.distance_unit_, own=names_in(est.by))
    return Summary(findings, tables, tests, headers, est.plot)


def beyond_in_words(row: Mapping[str, Any], has_others: bool) -> str:
    """A covariate's row of the tests."""
    beyond = "beyond distance" + " and the other covariates" * has_others
    if (p_value := row["beyond_p_value"]) is None:
        return f"Whether {row['term']!r} matters {beyond} cannot be tested in this sample."
    verdict = "matters" if p_value <= ALPHA else "does not detectably matter"
    partial = ""
    if CUT_OFF in (row.get("note") or ""):
        partial = ", which alone counts the pairs that a covariate cuts off"
    elif row["partial_p_value"] is not None:
        partial = (
            f"; the partial Mantel test, which rejects too often, gives r = "
            f"{row['partial_r']:z.2f}, {p_is(row['partial_p_value'])}"
        )
    return (
        f"{row['term']!r} {verdict} {beyond} ({p_is(p_value)}, by spagen-df's own test{partial})."
    )


def _shown(tests: pl.DataFrame, est: "sg.IsolationByDistance") -> pl.DataFrame:
    tests, p_values = tests.drop("note", "slope_se", "beyond_p_value"), tests["beyond_p_value"]
    has_covariates = est.pooled_tests_.height > 1
    return tests.insert_column(len(names_in(est.by)) + 1, p_values) if has_covariates else tests


def _of_distance(est: "sg.IsolationByDistance", on: str) -> str:
    row, label = est.pooled_tests_.row(0, named=True), label_of_pairs(est.statistic_)
    if row["p_value"] is None:
        return "The pairs do not vary enough for a test."
    falls = "falls" if row["p_value"] <= ALPHA else "does not detectably fall"
    between = (
        "between populations, " if est.populations else "between sites, " * (est.permute == "sites")
    )
    sentence = (
        f"{'within groups, ' * (est.by is not None)}{between}genetic similarity {falls} with "
        f"distance (Mantel's r{' of ranks' * (est.correlation == 'spearman')} = "
        f"{row['mantel_r']:.2f}, {p_is(row['p_value'])})."
    )
    if est.pooled_tests_.height == 1 and row["slope"] is not None:
        limits = row["slope_low"], row["slope_high"], est.confidence_level
        sentence += f" The slope of {label} on {on} is {with_interval(row['slope'], *limits)}."
    if is_similarity(est.statistic_):
        sentence += (
            f" {label} is a similarity, so isolation by distance makes r negative; "
            "statistic='squared' is GenAlEx's genetic distance."
        )
    return f"{capitalised(sentence)} The p-values are one-sided, for less alike when farther."


def _of_size(est: "sg.IsolationByDistance") -> list[str]:
    """Only where `density` asks for it: the slope gives a size only near equilibrium."""
    row, unit = est.pooled_summary_.row(0, named=True), est.distance_unit_ or MAP_UNITS
    if est.density is None or row["nb_low"] is None:
        return []
    linear = row["habitat"] == "linear"
    size, sigma = (
        f"at least {rounded(row[f'{name}_low'])}" if row["note"] else estimate_of(row, name)
        for name in ("nb", "sigma")
    )
    slope = "that slope"
    if est.pooled_tests_.height > 1:
        slope = "the slope on distance with the covariates held constant"
    return [
        f"From {slope}, {'along a line' if linear else 'in a plane'}, the neighbourhood size is "
        f"{size} individuals{f' x {unit}' * linear}, and σ is {sigma} {unit}."
    ]
