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
from spagen_df.reporting.kinship import KinshipFits
from spagen_df.reporting.sample import Sample
from spagen_df.reporting.section import Section, Table, unit_of

_MOST_IN_SUMMARY = 3


def dispersal(section: Section, sample: Sample, fits: KinshipFits) -> None:
    if fault := sample.within_groups().why_untestable or (
        sample.without_calls and "it needs genotypes"
    ):
        section.findings.append(Finding("dispersal", f"No neighbourhood size is given: {fault}."))
        return
    est = fits.of()
    summary, by = est.summary_, sample.design.within
    if by:
        _add_groups(section, est, group_labels(summary[by]).cast(pl.String))
    else:
        section.findings.append(_finding("", summary.row(0, named=True), est))
    for follow_up, again in fits.fitted.items():
        row = again.pooled_summary_.row(0, named=True)
        if follow_up.check is not None and row["model_status"] == "ok":
            place = {"group": follow_up.how, "check": follow_up.check}
            section.findings.append(_finding(f"{follow_up.how}, ", row, again, **place))
    if not sample.has_genotypes:
        return
    is_sized = any(finding.estimate is not None for finding in section.findings)
    older = summary.height <= _MOST_IN_SUMMARY and "ok" in summary["model_status"]
    if older:
        sized = summary.filter(model_status="ok")
        openings = [f"{in_group(label)}, " for label in group_labels(sized[by])] if by else [""]
        rows = zip(openings, sized.rows(named=True), strict=True)
        section.remarks += [capitalised(opening + _published_sizes(row)) for opening, row in rows]
        section.caveats += fits.warnings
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


def _finding(
    opening: str, row: Mapping[str, Any], est: sg.DispersalEstimator, **place: Any
) -> Finding:
    sentence = capitalised(opening + size_in_words(row, unit_of(est), est.habitat == "linear"))
    size, low, high = (row[f"nb_model{end}"] for end in ("", "_low", "_high"))
    if row["model_status"] != "ok":
        size = high = None
    return Finding("dispersal", sentence, size, low, high, **place)


def _add_groups(section: Section, est: sg.DispersalEstimator, labels: pl.Series) -> None:
    """A few groups each have their sentence in the summary; many have one for them all."""
    rows, few = est.summary_.rows(named=True), len(labels) <= _MOST_IN_SUMMARY
    n_fitted = int((est.summary_["model_status"] != "declined").sum())
    differing = _differences(est)
    pooled = est.pooled_summary_.row(0, named=True)
    together = None
    if differing and not few:
        sizes = est.summary_.filter(model_status="ok")["nb_model"].sort()
        span = f"from about {rounded(sizes[0])} to about {rounded(sizes[-1])}"
        together = Finding("dispersal", f"Neighbourhood sizes differ between groups, {span}.")
    elif pooled["model_status"] != "declined" and (n_fitted == 0 or (n_fitted > 1 and not few)):
        together = _finding("taking the groups together, ", pooled, est)
    section.findings += [together] if together else []
    for label, row in zip(labels, rows, strict=True):
        shown = together is None and ((few and n_fitted > 0) or row["model_status"] != "declined")
        place = {"group": label, "in_summary": shown}
        section.findings.append(_finding(f"{in_group(label)}, ", row, est, **place))
    if together is None and not (few and n_fitted) and n_fitted < len(rows):
        notes = est.summary_.filter(model_status="declined").sort("n", maintain_order=True)[
            "model_note"
        ]
        why = f"in {'each' if notes.n_unique() == 1 else 'the largest'}, {notes[-1]}"
        sentence = f"No {'other ' * bool(n_fitted)}group gets a neighbourhood size: {why}."
        section.findings.insert(
            len(section.findings) * bool(n_fitted), Finding("dispersal", sentence)
        )
    section.remarks += differing[:10]
    if not differing and (n_sized := (est.summary_["model_status"] == "ok").sum()) > 1:
        section.remarks.append(f"The {counted(int(n_sized), 'size')} do not detectably differ.")


def _differences(est: sg.DispersalEstimator) -> list[str]:
    """After Holm's adjustment, as the estimator has it."""
    assert est.comparison_ is not None
    compared = est.comparison_.drop_nulls("ratio")
    return [
        f"The size {in_group(row['group_1'])} is {estimate_of(row, 'ratio')} times that "
        f"{in_group(row['group_2'])} ({p_is(row['p_value'])})."
        for row in compared.filter(pl.col("p_adjusted") <= ALPHA).rows(named=True)
    ]


def _published_sizes(row: Mapping[str, Any]) -> str:
    def in_words(label: str, name: str, note: str, bias: str) -> str:
        if row[name] is None or math.isinf(row[name]):
            return f"{label} gives no size ({row[note]})"
        return f"{label} gives {estimate_of(row, name)}, but {row[bias]}"

    sp = in_words("1/Sp", "nb_sp", "sp_note", "sp_bias")
    moran = in_words("Moran's I", "nb_moran", "moran_note", "moran_bias")
    return f"for comparison with other studies: {sp}. {moran}."


def _add_caveats(section: Section, est: sg.DispersalEstimator) -> None:
    section.caveats.append(
        "The model is spagen-df's own method, not a published one. It assumes a continuous "
        "population that has been in place for tens of generations."
    )
    if est.habitat_margin is None:
        section.caveats.append(
            "The distance to the habitat's edge was not given (habitat_margin=), "
            "so the intervals span both a whole stand and a plot far from any edge."
        )
    if est.density is None:
        section.caveats.append(
            "No effective density was given (density=), so there is no dispersal distance σ."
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
