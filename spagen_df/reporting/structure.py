"""The section on the correlogram: are neighbours more alike than chance?"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import spagen_df as sg
from spagen_df.display import capitalised, p_is
from spagen_df.presentation.finding import ALPHA, Finding
from spagen_df.presentation.headline import Headline
from spagen_df.presentation.pairs import ONLY_IN_FILES
from spagen_df.reporting.phrases import (
    clusters_may_explain,
    limits_of,
    unit_of,
    why_distance_is_untestable,
)
from spagen_df.reporting.sample import SMALLEST_GROUP, Sample
from spagen_df.reporting.section import (
    AUTOMATIC_CLASSES,
    Figure,
    Section,
    Settings,
    Table,
    collected_warnings,
    pooled_plot,
)

_INTERVALS = {
    "two_way": "a jackknife over loci plus the variance that loci share (spagen-df's two-way "
    "interval, which is not a published method)",
    "pairs": "a bootstrap of the pairs in each class",
    "sites": "a jackknife over sites",
}


def correlogram(section: Section, sample: Sample, settings: Settings) -> None:
    est = _fitted(sample, settings, sample.rows(sample.parts.members(sample.parts.with_pairs)))
    summary, unit = est.pooled_summary_.row(0, named=True), unit_of(est)
    section.findings.append(_headline(est, sample, settings))
    if (section.findings[0].p_value or 1) <= ALPHA:
        section.remarks += Headline.of(est).extent()
    if summary["n_pairs_beyond"]:
        section.caveats.append(f"{summary['n_pairs_beyond']:,} pairs lie beyond the last class.")

    pooled = f", within {sample.parts_are} and pooled" if est.by else ""
    caption = (
        f"Estimates with 95% intervals{pooled}, at each class's mean distance. Without structure, "
        f"95% of estimates would lie in the grey band."
    )
    section.figures.append(Figure("correlogram", caption, pooled_plot(est)))
    section.tables += [
        Table("correlogram", f"Distance classes{pooled}", est.pooled_, only_in_file=ONLY_IN_FILES),
        Table("tests", "Tests of the whole correlogram", est.pooled_tests_),
        Table("summary", "Totals", est.pooled_summary_, shown=False),
    ]
    if est.by:
        section.tables += [
            Table("correlogram_by_group", "Each group's classes", est.correlogram_, shown=False),
            Table("tests_by_group", "Each group's tests", est.tests_, shown=False),
        ]
    if sample.statistic == "r":
        name = "the multilocus autocorrelation r (Smouse & Peakall 1999)"
        section.citations.append("smouse1999")
    else:
        name = "the autocorrelation index for DNA, II (Bertorelle & Barbujani 1995),"
        section.citations.append("bertorelle1995")
    section.citations.append("smouse2008")
    permuted = "individuals"
    if sample.design.by_sites:
        permuted = "whole sites (of individuals for the class within sites, which ω leaves out)"
    null = f"{est.n_permutations:,}"
    if est.null_ == "moments":
        null = "Pearson's type III curve for the first three moments of all"
    section.methods.append(
        f"We computed {name} in distance classes with the upper limits {limits_of(est.pooled_)} "
        f"{unit}{pooled}. A pair that lacked a locus was given that locus's mean distance. We "
        f"tested each class (two-sided, with Holm's adjustment) and the whole correlogram (ω; "
        f"Smouse et al. 2008) with {null} permutations of {permuted}. The 95% "
        f"intervals are from {_INTERVALS[summary['ci']]}."
    )
    if sample.design.clumped:
        _add_within_clumps(section, sample, settings)


def _fitted(
    sample: Sample, settings: Settings, rows: Mapping[str, Any], **options: Any
) -> sg.CorrelogramEstimator:
    given = settings.for_correlograms(**{"by": sample.parts.by, **sample.sites, **options})
    return sg.CorrelogramEstimator(sample.statistic, loci=sample.loci, **given).fit(**rows)


def _headline(est: sg.CorrelogramEstimator, sample: Sample, settings: Settings) -> Finding:
    design, p_value = sample.design, Headline.of(est).p_of_whole
    at_sites = Headline.of(est).within_sites(sample.site_is) if design.by_sites else ""
    fault = why_distance_is_untestable(sample)
    if fault is not None or p_value is None:
        fault = fault or "no class of distances has pairs that vary"
        return Finding("structure", capitalised(f"{fault}.{at_sites}"))
    caveats, p_value = "", min(1, (1 + design.clumped) * p_value)  # clumps have a second test
    if p_value <= ALPHA:
        caveats = clusters_may_explain(sample)
        if design.may_be_clonal:
            caveats += f"; many genotypes are repeated, {_without_repeats(est, sample, settings)}"
    elif sample.parts.sizes["n"][0] < SMALLEST_GROUP and design.n < 3 * SMALLEST_GROUP:
        caveats = ", though so few individuals could show only strong structure"
    if design.missing_follows_place:
        caveats += "; missing calls follow place, which may distort this"
    found = Headline.of(est).finding(p_value, sample.within, caveats, sample.units_are)
    return replace(found, sentence=found.sentence + at_sites)


def _add_within_clumps(section: Section, sample: Sample, settings: Settings) -> None:
    """The fine scale, which the clumps' standing at their centres has hidden."""
    by = [*(sample.parts.by or []), sample.sites["site"]]
    try:
        with collected_warnings([]):  # of course some clumps are too small to say anything alone
            est = _fitted(
                sample,
                settings,
                sample.rows(),
                by=by,
                permute="sites",
                site=None,
                **AUTOMATIC_CLASSES,
            )
    except sg.InputError as error:
        section.caveats.append(f"There is no correlogram within clumps. {error}")
        return
    if (p_value := Headline.of(est).p_of_whole) is not None:
        found = Headline.of(est).finding(min(1, 2 * p_value), "within clumps, ", "", "individuals")
        section.findings.append(replace(found, group="within clumps"))
    caption = "Distance classes within clumps, pooled"
    section.tables.append(Table("within_clumps", caption, est.pooled_, only_in_file=ONLY_IN_FILES))
    section.methods.append(
        "A second correlogram has the pairs within clumps, at their own places; for two tests, "
        "the p-values of ω are doubled in the text."
    )


def _without_repeats(est: sg.CorrelogramEstimator, sample: Sample, settings: Settings) -> str:
    untested = "so the spread of clones may be the cause"
    if sample.individuals.scan is not None or not sample.design.has_clones:
        return untested  # dropping the repeats that chance gives would erase real structure
    try:
        with collected_warnings([]):
            clones = sg.CloneFilter(
                max_mismatches=sample.design.mismatches and sample.described["n_loci"] // 100,
                by=sample.parts.by,
                loci=sample.loci,
            ).fit(sample.individuals)
            rows = sample.rows(clones.clones_["kept"])
            limits = est.pooled_["upper"].to_list()
            p_value = Headline.of(_fitted(sample, settings, rows, bins=limits, ci=None)).p_of_whole
    except sg.InputError:
        return untested
    if p_value is None:
        return untested
    verdict = "still does" if p_value <= ALPHA else "does not detectably"
    return f"and with one individual of each it {verdict} ({p_is(p_value)})"
