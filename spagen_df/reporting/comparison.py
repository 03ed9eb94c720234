"""The section on whether the correlogram differs between groups."""

import polars as pl

import spagen_df as sg
from spagen_df.display import listed, p_is, rounded
from spagen_df.inputs.sites import FEWEST_SITES
from spagen_df.presentation.finding import ALPHA, Finding
from spagen_df.reporting.phrases import limits_of, unit_of
from spagen_df.reporting.sample import MOST_GROUPS_SHOWN, SMALLEST_GROUP, Sample
from spagen_df.reporting.section import Figure, Section, Settings, Table

# Each r is relative to its own group's mean, so a wider sample has a higher curve.
_UNLIKE_EXTENTS = 1.3


def comparison(section: Section, sample: Sample, settings: Settings) -> None:
    groups = sample.compared
    if (fault := _why_not(sample)) is not None:
        section.findings.append(Finding("groups", f"No groups are compared: {fault}."))
        return
    assert groups.by is not None
    test = sg.HeterogeneityTest(
        groups.by,
        statistic=sample.statistic,
        n_resamples=settings.common["n_permutations"],
        loci=sample.loci,
        **settings.for_correlograms(**sample.sites),
    ).fit(**sample.rows(groups.members(groups.large)))
    pairs, two_way = test.overall_.rows(named=True)
    section.findings.append(_finding(test, sample))
    if pairs["p_value"] is not None and not sample.design.by_sites:
        verdict = "a difference" if pairs["p_value"] <= ALPHA else "no difference"
        section.remarks.append(
            f"The published test finds {verdict} between these particular samples "
            f"({p_is(pairs['p_value'])}); it often finds one even when dispersal is the same."
        )
    if n_left_out := sample.design.n - groups.large["n"].sum():
        section.caveats.append(
            f"Only the largest groups are compared: at most {MOST_GROUPS_SHOWN}, each of "
            f"{SMALLEST_GROUP} individuals and {FEWEST_SITES} places or more. That leaves out "
            f"{n_left_out:,} individuals here."
        )
    section.caveats.append("The two-way test is spagen-df's own method, not a published one.")
    section.figures.append(Figure("comparison", "Each group, and all pooled.", test.plot))
    few_pairs = test.pairwise_.height <= 12
    section.tables += [
        Table("comparison_overall", "All groups (ω)", test.overall_),
        Table("comparison_pairwise", "Each two groups (ω)", test.pairwise_, few_pairs),
        Table("comparison_by_lag", "Each class of each two groups", test.by_lag_, shown=False),
        Table("group_correlograms", "Each group's correlogram", test.correlogram_, shown=False),
        Table("pooled", "The pooled correlogram", test.pooled_, shown=False),
    ]
    section.citations.append("smouse2008")
    section.methods.append(
        f"We compared the correlograms of {groups.large.height} groups ({', '.join(groups.by)}), "
        f"in classes up to {limits_of(test.pooled_)} {unit_of(test)}, by the bootstrap of pairs of "
        "Smouse et al. (2008)"
        + " and by spagen-df's two-way test, which treats loci as replicates"
        * (two_way["p_value"] is not None)
        + f", with {test.n_resamples:,} resamples and Holm's adjustment across pairs of groups."
    )


def _why_not(sample: Sample) -> str | None:
    if sample.compared.by is None:
        return {
            None: "there is only one group. Name a column of groups with by (--by)",
            "points": "each stands at one point, so has no correlogram of its own",
        }.get(sample.layout, "they have too few places for correlograms of their own")
    if sample.compared.large.height < 2:
        return f"fewer than two have {SMALLEST_GROUP} individuals and {FEWEST_SITES} places"
    return None


def _finding(test: sg.HeterogeneityTest, sample: Sample) -> Finding:
    n_groups, n_all = sample.compared.large.height, sample.compared.sizes.height
    kind = (
        "groups" if sample.design.groups and sample.design.groups.are_analysed else sample.parts_are
    )
    which = f"{n_groups} {kind}" if n_groups == n_all else f"{n_groups} largest of {n_all} {kind}"
    if n_groups < min(n_all, 4):
        which += f" ({listed(sample.compared.large['group'].sort().to_list())})"
    p_value, note = test.overall_.filter(method="two_way").select("p_value", "note").row(0)
    if p_value is None:
        return Finding("groups", f"Whether the correlograms differ is not tested: {note}.")
    figures = f"(two-way test, {p_is(p_value)})"
    if p_value > ALPHA:
        sentence = f"The correlograms of the {which} do not detectably differ {figures}."
        return Finding("groups", sentence, p_value=p_value)
    groups = sample.compared
    extents = [
        sample.design.mean_distance(groups.labels.eq_missing(g)) for g in groups.large["group"]
    ]
    if max(extents) > _UNLIKE_EXTENTS * min(extents):
        sentence = (
            f"The correlograms of the {which} cannot be compared: they were sampled over different "
            f"extents (mean distances from {rounded(min(extents))} to {rounded(max(extents))} "
            f"{unit_of(test)}), which alone makes them differ. Neighbourhood sizes allow for that."
        )
        return Finding("groups", sentence)
    sentence = f"The correlograms of the {which} differ {figures}"
    differing = test.pairwise_.filter(pl.col("p_adjusted") <= ALPHA, method="two_way")
    if n_groups > 2 and differing.height:
        names = [f"{a} and {b}" for a, b in differing.select("group_1", "group_2").rows()]
        sentence += f". After adjustment these differ: {'; '.join(names)}"
    return Finding("groups", f"{sentence}.", p_value=p_value)
