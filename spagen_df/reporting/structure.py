"""The section on the correlogram: are neighbours more alike than chance?"""

from functools import partial
from typing import Any

import spagen_df as sg
from spagen_df.display import capitalised
from spagen_df.presentation.finding import Finding
from spagen_df.presentation.headline import Headline
from spagen_df.presentation.pairs import ONLY_IN_FILES
from spagen_df.reporting.follow_ups import followed_up
from spagen_df.reporting.sample import SMALLEST_GROUP, FollowUp, Sample, Subset
from spagen_df.reporting.section import Figure, Section, Settings, Table, limits_of

_INTERVALS = {
    "two_way": "a jackknife over loci plus the variance that loci share (spagen-df's two-way "
    "interval, which is not a published method)",
    "pairs": "a bootstrap of the pairs in each class",
    "sites": "a jackknife over sites",
}


def correlogram(section: Section, sample: Sample, settings: Settings) -> None:
    subset = sample.within_groups()
    if subset.with_pairs.is_empty() or not sample.design.study.placed:
        section.findings.append(Finding("structure", capitalised(f"{subset.why_untestable}.")))
        return
    est = _fitted(subset, settings)
    headline, summary = Headline.of(est), est.pooled_summary_.row(0, named=True)
    plain = _finding(headline, subset)

    def repeat(follow_up: FollowUp) -> Finding | None:
        # The plain classes, so that the estimates compare; but clumps are of another scale.
        classes: dict[str, Any] = {"bins": est.pooled_["upper"].to_list(), "binning": "equal_count"}
        if follow_up.check == "clumps":
            classes = {"bins": 10, "binning": "auto"}
        if (own := sample.within_groups(follow_up)).why_untestable:
            return None
        again = _fitted(own, settings, max_distance=None, **classes)
        name = f"within_{follow_up.check}" if follow_up.within else f"follow_up_{follow_up.check}"
        if n_earlier := sum(table.name.startswith(name) for table in section.tables):
            name += f"_{n_earlier + 1}"
        section.tables.append(
            Table(name, f"Distance classes {follow_up.how}", again.pooled_, False)
        )
        return _finding(Headline.of(again), own)

    pooled = ", within groups and pooled" if est.by else ""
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
    section.findings += [
        plain,
        *followed_up(plain, sample.follow_ups(), repeat, f"nearest {headline.symbol}"),
    ]
    if (
        plain.p_value is not None
        and est.permute == "sites"
        and (at_sites := headline.within_sites().strip())
    ):
        section.remarks.append(at_sites)
    if plain.is_significant:
        section.remarks += headline.extent()
    elif plain.p_value is not None and sample.n < 3 * SMALLEST_GROUP:
        section.caveats.append("So few individuals could show only strong structure.")
    if summary["n_pairs_beyond"]:
        section.caveats.append(f"{summary['n_pairs_beyond']:,} pairs lie beyond the last class.")
    caption = (
        f"Estimates with 95% intervals{pooled}, at each class's mean distance. Without structure, "
        f"95% of estimates would lie in the grey band."
    )
    section.figures.append(Figure("correlogram", caption, partial(est.plot, pooled=True)))

    if sample.statistic == "r":
        name = "the multilocus autocorrelation r (Smouse & Peakall 1999)"
        section.citations.append("smouse1999")
    elif sample.statistic == "moran":
        name = "Moran's I of each allele's frequencies, averaged within and then over loci,"
    else:
        name = "the autocorrelation index for DNA, II (Bertorelle & Barbujani 1995),"
        section.citations.append("bertorelle1995")
    section.citations.append("smouse2008")
    permuted = "individuals"
    if est.permute == "sites":
        permuted = "whole sites (of individuals for the class within sites, which ω leaves out)"
    gaps = "A pair that lacked a locus was given that locus's mean distance. " * (
        not sample.without_calls
    )
    null = f"{est.n_permutations:,}"
    if est.null_ == "moments":
        null = "Pearson's type III curve for the first three moments of all"
    section.methods.append(
        f"We computed {name} in distance classes with the upper limits {limits_of(est)}{pooled}. "
        f"{gaps}We "
        f"tested each class (two-sided, with Holm's adjustment) and the whole correlogram (ω; "
        f"Smouse et al. 2008) with {null} permutations of {permuted}. The 95% "
        f"intervals are from {_INTERVALS[summary['ci']]}."
    )


def _fitted(subset: Subset, settings: Settings, **classes: Any) -> sg.CorrelogramEstimator:
    sample, members = subset.sample, subset.members()
    given = settings.for_correlograms(by=subset.by, **subset.options(members), **classes)
    return sg.CorrelogramEstimator(sample.statistic, loci=sample.loci, **given).fit(
        **sample.rows(members)
    )


def _finding(headline: Headline, subset: Subset) -> Finding:
    if (fault := subset.why_untestable) is not None or headline.p_of_whole is None:
        fault = fault or "no class of distances has pairs that vary"
        return Finding("structure", capitalised(f"{fault}.{headline.within_sites()}"))
    return headline.finding("within groups, " * bool(subset.by), subset.compares)
