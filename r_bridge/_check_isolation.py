"""Cross-checking Mantel tests, and the genetic distances."""

from typing import Any

import numpy as np
import polars as pl

import spagen_df as sg
from r_bridge._comparison import Comparison, compare
from r_bridge._session import fetch
from r_bridge._to_adegenet import genind_of_alleles
from spagen_df.inputs.individuals import Individuals, names_in

_FROM_OUR_PAIRS = "From our values of the pairs."
_OF_INDIVIDUALS = ("shared_alleles", "euclidean", "squared")
_OTHER_ESTIMATOR = {
    "nei": "adegenet has Nei's distance of 1972, without the correction for sample size."
}


def check_isolation(
    est: sg.IsolationByDistance, frame: pl.DataFrame, arrays: dict[str, Any], tolerance: float
) -> list[Comparison]:
    by, names = names_in(est.by), est.pooled_tests_["term"].to_list()
    groups = est.pairs_.partition_by(by, maintain_order=True) if by else [est.pairs_]
    tests = (
        est.tests_.join(est.pairs_.select(by).unique(), by, "semi", maintain_order="left")
        if by
        else est.tests_
    )
    results = [_mantel_in_r(est, pairs, names) for pairs in groups]
    mantel, partial = results[0]["reference"]
    checked = [("Mantel's r", mantel, "mantel_r", "r"), ("slopes", "base R", "slope", "slope")]
    if len(names) > 1:
        checked.insert(1, ("partial r", partial, "partial_r", "partial"))
    rows = [
        compare(
            quantity,
            reference,
            tests[column],
            np.concatenate([result[key] for result in results]),
            tolerance,
            _FROM_OUR_PAIRS,
        )
        for quantity, reference, column, key in checked
    ]
    if est.statistic_ in _OF_INDIVIDUALS and not Individuals.of(frame).table(est.loci_):
        return [_check_individuals(est, frame, groups, tolerance), *rows]
    if est.populations is not None and est.loci_:
        return [_check_distances(est, frame, groups, tolerance), *rows]
    return rows


def _mantel_in_r(est: sg.IsolationByDistance, pairs: pl.DataFrame, names: list[str]) -> Any:
    values = pairs.select("estimate", *names).to_numpy(writable=True)
    # Within a site the distance is 0, but for rounding.
    is_apart = values[:, 1] > 1e-12 * np.max(
        values[:, 1], where=np.isfinite(values[:, 1]), initial=0
    )
    if est.log_distance or (est.permute == "sites" and est.populations is None):
        values[~is_apart] = np.nan
    if est.log_distance:
        values[:, 1] = np.log(values[:, 1])
    values[~np.isfinite(values).all(axis=1)] = np.nan
    return fetch("run_mantel", values[:, 0], tuple(values[:, 1:].T), est.correlation)


def _check_individuals(
    est: sg.IsolationByDistance, frame: pl.DataFrame, groups: list[pl.DataFrame], tolerance: float
) -> Comparison:
    quantity, individuals, results = f"{est.statistic_} distances", Individuals.of(frame), []
    ploidy = individuals.genotypes(est.loci_)[1].ploidy
    if len(np.unique(ploidy[ploidy > 0])) > 1:
        return Comparison(quantity, note="adegenet does not put mixed ploidies on one scale.")
    row_of = {name: k for k, name in enumerate(individuals.id_column)}
    for pairs in groups:
        ids = pl.concat([pairs["id_1"][:1], pairs["id_2"]]).unique(maintain_order=True)
        genind = genind_of_alleles(frame, est.loci_, False, np.array([row_of[x] for x in ids]))
        results.append(fetch("individual_distances", genind, est.statistic_))
    if est.statistic_ == "squared" and not all(result["complete"][0] for result in results):
        return Comparison(
            quantity, note="R lacks GenAlEx's rule for missing calls. Use 'euclidean'."
        )
    theirs = np.concatenate([result["values"] for result in results])
    return compare(quantity, results[0]["reference"][0], est.pairs_["estimate"], theirs, tolerance)


def _check_distances(
    est: sg.IsolationByDistance, frame: pl.DataFrame, groups: list[pl.DataFrame], tolerance: float
) -> Comparison:
    quantity, by = f"{est.statistic_} distances", names_in(est.by)
    if est.statistic_ != "chord":
        note = _OTHER_ESTIMATOR.get(est.statistic_, "adegenet has no Weir and Cockerham's FST.")
        return Comparison(quantity, note=f"{note} statistic='chord' can be compared.")
    assert est.populations is not None
    columns, results = Individuals.of(frame).frame, []
    for pairs in groups:
        labels = pl.concat([pairs["group_1"][:1], pairs["group_2"]]).unique(maintain_order=True)
        number = {label: k for k, label in enumerate(labels)}
        population = np.array([number.get(label, -1) for label in columns[est.populations]])
        is_member = np.all([population >= 0, *(columns[c].eq_missing(pairs[c][0]) for c in by)], 0)
        genind = genind_of_alleles(frame, est.loci_, False, np.flatnonzero(is_member))
        results.append(fetch("chord_distances", genind, population[is_member]))
    theirs = np.concatenate([result["values"] for result in results])
    ours, n_out = np.where(np.isnan(theirs), np.nan, est.pairs_["estimate"]), np.isnan(theirs).sum()
    note = f"Not the {n_out:,} pairs in which one lacks a locus, which adegenet counts as unlike."
    return compare(
        quantity, results[0]["reference"][0], ours, theirs, tolerance, note if n_out else None
    )
