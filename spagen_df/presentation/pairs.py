"""The summaries of the estimators that compare pairs."""

from typing import TYPE_CHECKING

import polars as pl

from spagen_df.display import (
    MAP_UNITS,
    capitalised,
    counted,
    in_group,
    pairs_in_words,
)
from spagen_df.inputs.individuals import group_labels, names_in
from spagen_df.presentation.finding import ALPHA
from spagen_df.presentation.headers import Headers, header_of
from spagen_df.presentation.headline import Headline
from spagen_df.presentation.sizes import size_in_words
from spagen_df.presentation.summary import Summary

if TYPE_CHECKING:
    import spagen_df as sg

ONLY_IN_FILES = ("lower", "p_greater", "p_less", "se")
UNTESTED = "Nothing was tested (n_permutations=0), so the tables have only the estimates."


def of_correlogram(est: "sg.CorrelogramEstimator") -> Summary:
    unit = _distances_in(est.distance_unit_)
    classes, pooled = est.correlogram_.drop(ONLY_IN_FILES), est.pooled_.drop(ONLY_IN_FILES)
    tables = {
        "Summary": est.summary_,
        f"Correlogram ({est.statistic}{unit})": classes,
        "Tests of the whole correlogram": est.tests_,
    }
    if est.by is not None:
        tables |= {
            "Pooled over groups": pooled,
            "Tests of the pooled correlogram": est.pooled_tests_,
        }
    chosen = pairs_in_words(est.between, est.direction)
    opening = "within groups, " * (est.by is not None) + f"{chosen}, " * bool(chosen)
    headlines = {opening: Headline.of(est)}
    if "direction" in est.pooled_:
        bearings = est.pooled_summary_["direction"]
        headlines = {f"{opening}along {x:g}°, ": Headline.of(est, direction=x) for x in bearings}
    findings = [_structure(est, *item) for item in headlines.items()]
    headers = Headers(est.distance_unit_, {"estimate": header_of(est.statistic)})
    return Summary(
        findings if est.n_permutations else [UNTESTED], tables, pooled, headers, est.plot
    )


def _distances_in(unit: str | None) -> str:
    return f", distances in {unit}" if unit else ""


def _structure(est: "sg.CorrelogramEstimator", opening: str, headline: Headline) -> str:
    at_sites = headline.within_sites()
    if (
        headline.classes.drop_nulls("estimate").height == 1
        and not headline.totals["n_pairs_beyond"]
    ):
        return capitalised(f"{opening}one class holds all pairs, so distance was not tested.")
    if headline.p_of_whole is None:
        return capitalised(f"{opening}no class of distances could be tested.{at_sites}")
    if at_sites and est.permute == "individuals":  # ω then counts that class too
        opening += "counting the pairs within sites, "
    who = "sites" if at_sites and est.permute == "sites" else "individuals"
    return headline.finding(opening, who).sentence + at_sites


def of_comparison(test: "sg.HeterogeneityTest") -> Summary:
    tables = {"Each class": test.by_lag_.drop("lower"), "Each two groups (ω)": test.pairwise_}
    headers = Headers(test.distance_unit_)
    chosen = pairs_in_words(test.between, test.direction)
    findings = [f"Only the pairs {chosen} are compared."] * bool(chosen) + str(test).splitlines()
    return Summary(findings, tables, test.pairwise_, headers, test.plot)


def of_dispersal(est: "sg.DispersalEstimator") -> Summary:
    summary, by = est.summary_, names_in(est.by)
    rows = summary.rows(named=True)
    openings = [f"{in_group(label)}, " for label in group_labels(summary[by])] if by else [""]
    if len(rows) > 1:
        rows.append(est.pooled_summary_.row(0, named=True))
        openings.append("with one size for all groups, ")
    if chosen := pairs_in_words(est.between, est.direction):
        openings = [f"{chosen}, {opening}" for opening in openings]
    findings = [f"Wright and Malécot's model, with {100 * est.confidence_level:g}% intervals"]
    unit, linear = est.distance_unit_ or MAP_UNITS, est.habitat == "linear"
    for opening, row in zip(openings, rows, strict=True):
        findings.append(capitalised(opening + size_in_words(row, unit, linear)))

    tables = {}
    if est.comparison_ is not None:
        tables["The ratio of each two groups' sizes"] = est.comparison_.drop_nulls("ratio")
    older = {
        "Fall of kinship with distance": r"^(n|(f1|b_|slope_).*)$",
        f"For comparison, 1/Sp (Vekemans & Hardy); {summary['sp_bias'][0]}": r"^(sp|nb_sp).*$",
        "σ from Sp, whose square shares that bias": r"^sigma(_(low|high|status|note))?$",
        f"For comparison, from Moran's I (Epperson); {summary['moran_bias'][0]}": r"^.*moran.*$",
    }
    group, figures = (
        summary[:, : len(by)].get_columns(),
        summary[:, len(by) :].drop("sp_bias", "moran_bias"),
    )
    tables |= {title: figures.select(*group, columns) for title, columns in older.items()}
    main = figures.select(*group, "n", r"^(nb|sigma)_model.*$", "model_status", "sp")
    return Summary(findings, tables, main, Headers(est.distance_unit_, own=by), est.plot)


def of_local(est: "sg.LocalAutocorrelation") -> Summary:
    scores = est.scores_.drop_nulls("estimate")
    place = scores.columns[1 : scores.columns.index("mean_distance")]
    flagged = scores.filter(pl.col("p_adjusted") <= ALPHA)
    n_alike = int((flagged["p_greater"] < flagged["p_less"]).sum())
    finding = (
        f"Of {counted(scores.height, 'individual')}, {n_alike:,} are more like their "
        f"{counted(est.n_neighbors, 'nearest neighbour')} than chance, and "
        f"{flagged.height - n_alike:,} less (adjusted p ≤ {ALPHA:g}). That shows where structure "
        "is strongest; it is no test that one place differs from the rest."
    )
    if flagged.is_empty() and (scores["p_value"] <= 2 / (est.n_permutations + 1) + 1e-12).any():
        finding += (
            " Some have the lowest p that so few permutations can give: raise n_permutations=."
        )
    highest = scores.sort("estimate", descending=True, maintain_order=True).head(10)
    highest = highest.drop("p_greater", "p_less", *place)
    return Summary(
        [finding if est.n_permutations else UNTESTED],
        {"The highest estimates" + _distances_in(est.distance_unit_): highest},
        highest,
        Headers(est.distance_unit_, {"estimate": "Local autocorrelation (lr)"}),
        est.plot if place else None,
    )
