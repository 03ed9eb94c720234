"""Cross-checking a correlogram."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl
from scipy.spatial.distance import squareform
from sklearn.base import clone

import spagen_df as sg
from r_bridge._comparison import Comparison, compare, no_counterpart
from r_bridge._names import allele_key, allele_keys
from r_bridge._session import fetch
from r_bridge._to_adegenet import genind_of_alleles
from spagen_df.inputs.study import Selection, Study
from spagen_df.runtime.memory import require_memory
from spagen_df.space.distances import EARTH_RADIUS, MatrixSpace, with_rounding

_QUANTITIES = {
    "moran": "Moran's I",
    "aida_ii": "AIDA II",
    "aida_cc": "AIDA cc",
    "mantel": "Mantel correlation",
}
_ONLY_OURS = ("weighted", "site_weights", "transversion_weight", "coding", "between", "direction")
MOST_ALLELES_ONE_BY_ONE = 1_000  # to fit one at a time, unasked


def check_correlogram(
    est: sg.CorrelogramEstimator, frame: pl.DataFrame, arrays: dict[str, Any], tolerance: float
) -> list[Comparison]:
    given, defaults = est.get_params(), sg.CorrelogramEstimator().get_params()
    if est.statistic not in _QUANTITIES or not est.loci_:
        return no_counterpart(f"{est.statistic} correlogram" + " of distances" * (not est.loci_))
    if changed := [name for name in _ONLY_OURS if not np.array_equal(given[name], defaults[name])]:
        return no_counterpart(f"{est.statistic} correlogram with {changed[0]}")

    study = Study(frame, Selection.of(given), **arrays)
    results = list(_run_in_r(est, study))
    name, reference, ours = _QUANTITIES[est.statistic], results[0]["reference"][0], est.correlogram_

    def theirs(key: str) -> np.ndarray:
        return np.concatenate([result[key] for result in results])

    rows = [compare("pairs in each class", "base R", ours["n_pairs"], theirs("n_pairs"), 0.0)]
    if est.statistic == "moran" and theirs("by_pair").any():
        note = "With missing calls it is a mean over pairs, which spdep does not compute."
        rows.append(compare(name, "base R", ours["estimate"], theirs("estimate"), tolerance, note))
    else:
        rows.append(compare(name, reference, ours["estimate"], theirs("estimate"), tolerance))
    if est.statistic == "moran":
        variance = ours["se_null"] ** 2
        rows.append(
            compare(f"variance of {name}", reference, variance, theirs("variance"), tolerance)
        )
        rows += _check_alleles(est, study, arrays, results, tolerance)
    return rows


def _run_in_r(est: sg.CorrelogramEstimator, study: Study) -> Iterator[dict[str, Any]]:
    """R measures the distances itself, and takes only the limits of the classes from us."""
    settings = {"min_copies": est.min_copies, "interpolate": est.missing == "interpolate"}
    for rows, space in zip(study.groups, study.spaces, strict=True):
        n = len(rows)
        require_memory(150 * n * n, f"A correlogram of {n:,} individuals in R", "Use a subsample.")
        upper = with_rounding(est.pooled_["upper"].to_numpy(), 2 * space.rounding)
        place: dict[str, Any]
        if isinstance(space, MatrixSpace) or est.site is not None:
            place = {"distances": squareform(space.all_distances())}
        else:
            assert study.coordinates is not None
            if space.geographic:  # R measures in km
                upper *= EARTH_RADIUS["km"] / space.earth_radius
            place = {
                "xy": study.coordinates.values[rows],
                "geographic": study.coordinates.geographic,
            }
        lower = np.full(len(upper), -1.0) if est.cumulative else np.append(-1.0, upper[:-1])
        genind = genind_of_alleles(study.individuals.frame, est.loci_, False, rows)
        yield fetch("run_correlogram", genind, est.statistic, place, lower, upper, settings)


def _check_alleles(
    est: sg.CorrelogramEstimator,
    study: Study,
    arrays: dict[str, Any],
    results: list[dict[str, Any]],
    tolerance: float,
) -> list[Comparison]:
    table = est.by_allele_
    if table is None:
        if sum(len(result["alleles"]["names"]) for result in results) > MOST_ALLELES_ONE_BY_ONE:
            return [Comparison("Moran's I by allele", note="Fit with per_allele=True to compare.")]
        quick = clone(est).set_params(per_allele=True, per_locus=False, ci=None, n_permutations=0)
        table = quick.fit(study.individuals.frame, **arrays).by_allele_
    ours, theirs = [], []
    tables = [table] if est.by is None else table.partition_by(est.by, maintain_order=True)
    for group, result in zip(tables, results, strict=True):
        r = result["alleles"]
        known = {
            allele_key(name): np.column_stack([r["estimate"][k], r["variance"][k]])
            for k, name in enumerate(r["names"])
        }
        absent = np.full((len(result["estimate"]), 2), np.nan)
        ours.append(group.select("estimate", pl.col("se_null") ** 2).to_numpy())
        theirs += [known.get(key, absent) for key in allele_keys(group.filter(lag=1))]
    reference = results[0]["reference"][0]
    names = ("Moran's I by allele", "variance of Moran's I by allele")
    sides = zip(names, np.concatenate(ours).T, np.concatenate(theirs).T, strict=True)
    return [compare(name, reference, mine, other, tolerance) for name, mine, other in sides]
