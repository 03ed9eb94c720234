"""The section on dispersal."""

import math
from collections.abc import Mapping
from typing import Any

import polars as pl

import spagen_df as sg
from spagen_df.display import capitalised, counted, in_group, p_is, rounded
from spagen_df.inputs.individuals import group_labels
from spagen_df.presentation.finding import ALPHA, Finding
from spagen_df.presentation.sizes import estimate_of, size_in_words
from spagen_df.reporting.kinship import KinshipFit, has_genotypes, why_no_size
from spagen_df.reporting.phrases import unit_of
from spagen_df.reporting.sample import Sample
from spagen_df.reporting.section import Section, Table

_MOST_IN_SUMMARY = 3
_SIZES = r"^(nb_.*|sigma(_model)?(_low|_high)?)$"


def dispersal(section: Section, sample: Sample, fit: KinshipFit, correlogram: Section) -> None:
    # Distances within clumps say most about the size, but the model would take clumps that merely
    # differ for short dispersal.
    at_own_places = sample.design.clumped and correlogram.has_claim
    if fault := why_no_size(sample) or (not at_own_places and _why_no_limit(sample, fit)):
        section.findings.append(Finding("dispersal", f"No neighbourhood size is given: {fault}."))
        if has_genotypes(sample):
            withheld = _without_sizes(fit.est.summary_, fault)
            section.tables.append(Table("dispersal", "The figures of kinship", withheld, False))
        return
    est = fit.within_parts(n_permutations=0) if at_own_places else fit.est
    summary, by = est.summary_, sample.parts.by or []
    if by:
        _add_groups(section, est, group_labels(summary[by]).cast(pl.String), sample.parts_are)
    else:
        section.findings.append(_finding("", summary.row(0, named=True), est))
    is_sized = any(finding.estimate is not None for finding in section.findings)
    older = summary.height <= _MOST_IN_SUMMARY and "ok" in summary["model_status"]
    if older:
        sized = summary.filter(model_status="ok")
        openings = [f"{in_group(label)}, " for label in group_labels(sized[by])] if by else [""]
        rows = zip(openings, sized.rows(named=True), strict=True)
        section.remarks += [capitalised(opening + _older_routes(row)) for opening, row in rows]
        section.caveats += [said for said in fit.warnings if "No neighbourhood size" not in said]
        section.citations.append("epperson2005")
    if is_sized:
        _add_caveats(section, est)

    hidden = tuple(c for c in summary.columns[len(by) + 1 :] if "model" not in c)
    section.tables.append(Table("dispersal", "Sizes", summary, bool(by), hidden, rounded=True))
    if est.comparison_ is not None:
        ratios = est.comparison_.drop_nulls("ratio")
        shown = 0 < ratios.height <= 10
        section.tables += [
            Table("dispersal_comparison", "Ratios of the sizes", ratios, shown, rounded=True),
            Table("dispersal_pooled", "One size for all groups", est.pooled_summary_, shown=False),
        ]
    if any(finding.low is not None for finding in section.findings):
        section.methods.append(_methods(est, unit_of(est), with_moran=older))


def _why_no_limit(sample: Sample, fit: KinshipFit) -> str | None:
    """A lower limit speaks of far dispersal, and sites that differ by drift are no sign of it."""
    est = fit.est
    same_site = est.pooled_.row(0, named=True)
    sites_differ = same_site["upper"] == 0 and (same_site["p_greater"] or 1) <= ALPHA / 2
    statuses = {*est.summary_["model_status"], *est.pooled_summary_["model_status"]}
    if (
        sites_differ
        and sample.units_are != "individuals"
        and "ok" not in statuses
        and "no_structure" in statuses
    ):
        return f"the {sample.units_are} differ, but not by their distance as the model assumes"
    return None


def _without_sizes(summary: pl.DataFrame, fault: str) -> pl.DataFrame:
    notes = {name: pl.lit(fault) for name in ("model_note", "sp_note", "moran_note", "sigma_note")}
    nothing = pl.when(False).then(pl.col(_SIZES)).name.keep()
    return summary.with_columns(nothing, model_status=pl.lit("declined"), **notes)


def _finding(
    opening: str, row: Mapping[str, Any], est: sg.DispersalEstimator, **place: Any
) -> Finding:
    sentence = capitalised(opening + size_in_words(row, unit_of(est), est.habitat == "linear"))
    size, low, high = (row[f"nb_model{end}"] for end in ("", "_low", "_high"))
    if row["model_status"] != "ok":
        size = high = None
    return Finding("dispersal", sentence, size, low, high, **place)


def _add_groups(section: Section, est: sg.DispersalEstimator, labels: pl.Series, kind: str) -> None:
    """A few groups each have their sentence in the summary; many have one for them all."""
    rows, few = est.summary_.rows(named=True), len(labels) <= _MOST_IN_SUMMARY
    n_fitted = int((est.summary_["model_status"] != "declined").sum())
    differing = _differences(est)
    pooled = est.pooled_summary_.row(0, named=True)
    together = None
    if differing and not few:
        sizes = est.summary_.filter(model_status="ok")["nb_model"].sort()
        span = f"from about {rounded(sizes[0])} to about {rounded(sizes[-1])}"
        together = Finding("dispersal", f"Neighbourhood sizes differ between {kind}, {span}.")
    elif n_fitted == 0 and pooled["model_status"] != "ok":
        notes = est.summary_.sort("n", maintain_order=True)["model_note"]
        why = f"in {'each' if notes.n_unique() == 1 else 'the largest'}, {notes[-1]}"
        together = Finding("dispersal", f"None of the {kind} gets a neighbourhood size: {why}.")
    elif pooled["model_status"] != "declined" and not (few and n_fitted):
        together = _finding(f"taking the {kind} together, ", pooled, est)
    section.findings += [together] if together else []
    for label, row in zip(labels, rows, strict=True):
        shown = together is None and (few or row["model_status"] != "declined")
        place = {"group": label, "in_summary": shown}
        section.findings.append(_finding(f"{in_group(label)}, ", row, est, **place))
    section.remarks += differing[:10]
    if not differing and (n_sized := (est.summary_["model_status"] == "ok").sum()) > 1:
        section.remarks.append(f"The {counted(int(n_sized), 'size')} do not detectably differ.")


def _differences(est: sg.DispersalEstimator) -> list[str]:
    """After Bonferroni's adjustment."""
    assert est.comparison_ is not None
    compared = est.comparison_.drop_nulls("ratio")
    return [
        f"The size {in_group(row['group_1'])} is {estimate_of(row, 'ratio')} times that "
        f"{in_group(row['group_2'])} ({p_is(row['p_value'])})."
        for row in compared.filter(pl.col("p_value") * compared.height <= ALPHA).rows(named=True)
    ]


def _older_routes(row: Mapping[str, Any]) -> str:
    def route(label: str, name: str, note: str, bias: str) -> str:
        if row[name] is None or math.isinf(row[name]):
            return f"{label} gives no size ({row[note]})"
        return f"{label} gives {estimate_of(row, name)}, but {row[bias]}"

    sp = route("1/Sp", "nb_sp", "sp_note", "sp_bias")
    moran = route("Moran's I", "nb_moran", "moran_note", "moran_bias")
    return f"for comparison with other studies: {sp}. {moran}."


def _add_caveats(section: Section, est: sg.DispersalEstimator) -> None:
    section.caveats.append(
        "The model is spagen-df's own method, not a published one. It assumes a continuous "
        "population that has been in place for tens of generations."
    )
    if est.habitat_margin is None:
        section.caveats.append(
            "The distance to the habitat's edge was not given (habitat_margin, --habitat-margin), "
            "so the intervals span both a whole stand and a plot far from any edge."
        )
    if est.density is None:
        section.caveats.append(
            "No effective density was given (density, --density), so there is no dispersal "
            "distance σ."
        )


def _methods(est: sg.DispersalEstimator, unit: str, with_moran: bool) -> str:
    margin = est.habitat_margin
    if margin is None:
        edge = "with intervals that span a closed and an unbounded habitat"
    elif math.isinf(margin):
        edge = "for an unbounded habitat"
    else:
        edge = f"with the habitat's edge {margin:g} {unit} beyond the outermost samples"
    return (
        f"We fitted Wright and Malécot's model of isolation by distance "
        f"{'along a line ' if est.habitat == 'linear' else ''}to all pairs "
        f"{'of each group ' if est.by else ''}by restricted likelihood (spagen-df's own method), "
        f"{edge}."
        + (f" σ assumes an effective density of {est.density:g}." if est.density else "")
        + " The size from Moran's I among neighbours follows Epperson (2005)." * with_moran
    )
