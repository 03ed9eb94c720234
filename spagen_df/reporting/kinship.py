"""The section on isolation by distance: how kinship falls, within groups and between them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

import spagen_df as sg
from spagen_df.display import capitalised, near_zero, p_is
from spagen_df.presentation.finding import ALPHA, Finding
from spagen_df.reporting.mantel import fit_mantel_tests
from spagen_df.reporting.phrases import clusters_may_explain, why_distance_is_untestable
from spagen_df.reporting.sample import Sample
from spagen_df.reporting.section import (
    Figure,
    Section,
    Settings,
    Table,
    collected_warnings,
    pooled_plot,
)

_TOPIC = "isolation_by_distance"
_FAMILIES = (
    "the sites are families or isolated populations, not samples of one continuous population. If "
    "some individuals are seeds or young, keep only the adults (--where)"
)
_MOST_CURVES = 3


@dataclass(eq=False)
class KinshipFit:
    """One fit for this section and for that on dispersal, where its `warnings` belong."""

    sample: Sample
    settings: Settings

    def __post_init__(self) -> None:
        self.warnings: list[str] = []

    @cached_property
    def est(self) -> sg.DispersalEstimator:
        return self.within_parts(**self.sample.sites)

    def within_parts(self, **options: Any) -> sg.DispersalEstimator:
        parts = self.sample.parts
        rows = self.sample.rows(parts.members(parts.with_pairs), apart=True)
        given = self.settings.dispersal | self.settings.for_correlograms(**options)
        self.warnings = []
        with collected_warnings(self.warnings):
            est = sg.DispersalEstimator(
                by=parts.by, per_locus=False, loci=self.sample.loci, **given
            ).fit(**rows)
        if why_no_size(self.sample):  # so that neither the figure nor a table has the model's curve
            no_curve = pl.lit(None, pl.Float64).alias("model_estimate")
            est.correlogram_ = est.correlogram_.with_columns(no_curve)
            est.pooled_ = est.pooled_.with_columns(no_curve)
        return est


def has_genotypes(sample: Sample) -> bool:
    """Bands and sequences show that likeness falls, but their slope is not one of kinship."""
    return not sample.markers & {"sequence", "dominant"}


def why_no_size(sample: Sample) -> str | None:
    """What in the markers or the design rules out a size, whatever the model would give."""
    design = sample.design
    faults = {
        "one alignment is one genealogy": "sequence" in sample.markers,
        "it needs genotypes, and dominant bands do not show them": "dominant" in sample.markers,
        "clones would pass for short dispersal. Keep one of each (CloneFilter)": design.has_clones,
        "most genotypes are repeated, and may be clones": design.may_be_clonal,
        _FAMILIES: design.has_families,
        "the sample holds distinct genetic clusters": not design.clusters_are_kept_apart,
    }
    return next((fault for fault, applies in faults.items() if applies), None)


def isolation_by_distance(section: Section, sample: Sample, fit: KinshipFit) -> None:
    est, mantel_tests = fit.est, fit_mantel_tests(section, sample, fit.settings)
    slope = "b_linear" if est.habitat == "linear" else "b_log"
    fault = why_distance_is_untestable(sample)
    n_tests = (fault is None) + sum(test.is_further_test for test in mantel_tests)
    if fault is None:
        opening = sample.within + f"between {sample.units_are}, " * (
            sample.units_are != "individuals"
        )
        opening = opening.replace(", between", " and between")
        section.findings.append(_finding(opening, est, slope, n_tests, sample))
    else:
        section.findings.append(Finding(_TOPIC, f"{capitalised(fault)}."))

    sizes = sample.parts.with_pairs
    singly = sizes.height == sample.parts.large.height <= _MOST_CURVES
    caption = "Loiselle's kinship with 95% intervals"
    if sizes.height > 1 and not singly:
        caption += ", pooled"
    if (est.correlogram_ if singly else est.pooled_)["model_estimate"].is_not_null().any():
        caption += ", and the curve of the model that gives the neighbourhood size"
    if not has_genotypes(sample):
        caption += ", with each band or site taken as a haploid locus"
    section.figures.append(
        Figure("kinship", f"{caption}.", est.plot if singly else pooled_plot(est))
    )
    figures = ["n", "f1", slope, "slope_p_value"]
    figures += ["sp", "sp_low", "sp_high"] if has_genotypes(sample) else []
    slopes = est.summary_.select(pl.selectors.by_name(sample.parts.by or []), *figures)
    section.tables += [
        Table("kinship_slopes", "F1, the slope and Sp, significant or not", slopes, rounded=True),
        Table("kinship", "The kinship correlogram", est.correlogram_, shown=False),
    ]
    section.citations += ["loiselle1995", "vekemans2004"]
    section.methods.append(
        f"We regressed pairwise kinship (Loiselle et al. 1995) on "
        f"{'distance' if slope == 'b_linear' else 'the logarithm of distance'}, and tested the "
        "slope b one-sidedly by "
        f"{'the moments of all permutations' if est.null_ == 'moments' else 'permutation'}. Sp is "
        "-b/(1 - F1), where F1 is the kinship in the first class (Vekemans & Hardy 2004)."
    )
    for test in mantel_tests:
        test.add_to(section, sample, n_tests)
    if n_tests > 1:
        section.methods.append(
            f"The p-values of these {n_tests} tests of distance are multiplied by {n_tests}."
        )


def _finding(
    opening: str, est: sg.DispersalEstimator, slope: str, n_tests: int, sample: Sample
) -> Finding:
    row: Mapping[str, Any] = est.pooled_summary_.row(0, named=True)
    what = "kinship" if has_genotypes(sample) else "genetic likeness"
    if row[slope] is None or row["slope_p_value"] is None:
        sentence = f"{opening}too few pairs differ in distance for {what} to have a slope."
        return Finding(_TOPIC, capitalised(sentence))
    p_value = min(1.0, n_tests * row["slope_p_value"])
    low, high = (
        None if row[end] is None else row[end] * (row["f1"] - 1) for end in ("sp_high", "sp_low")
    )
    falls = "falls" if p_value <= ALPHA else "does not detectably fall"
    sentence = f"{opening}{what} {falls} with distance ({p_is(p_value)})"
    if p_value <= ALPHA:
        sentence += clusters_may_explain(sample)
    on = "distance" if slope == "b_linear" else "ln(distance)"
    sentence += f". The slope on {on} is {near_zero(row[slope], low, high)}"
    if row["sp"] is not None and slope == "b_log" and not why_no_size(sample):
        sentence += f", and Sp is {near_zero(row['sp'], row['sp_low'], row['sp_high'])}"
    if p_value <= ALPHA and high is not None and high >= 0:
        sentence += "; other loci or another sample might show no fall"
    return Finding(_TOPIC, capitalised(f"{sentence}."), row[slope], low, high, p_value)
