"""The section on whether the correlogram differs between groups."""

import polars as pl

import spagen_df as sg
from spagen_df.diagnosis.places import UNLIKE_EXTENTS
from spagen_df.display import listed, p_is
from spagen_df.inputs.sites import FEWEST_SITES
from spagen_df.presentation.finding import ALPHA, Finding
from spagen_df.reporting.sample import MOST_GROUPS_SHOWN, SMALLEST_GROUP, Sample, Subset
from spagen_df.reporting.section import Figure, Section, Settings, Table, limits_of


def comparison(section: Section, sample: Sample, settings: Settings) -> None:
    groups = sample.within_groups()
    if (fault := _why_not(groups)) is not None:
        section.findings.append(Finding("groups", f"No groups are compared: {fault}."))
        return
    assert groups.by is not None
    members = groups.members(groups.large)
    test = sg.HeterogeneityTest(
        groups.by,
        statistic=sample.statistic,
        n_resamples=settings.common["n_permutations"],
        loci=sample.loci,
        **settings.for_correlograms(**groups.options(members)),
    ).fit(**sample.rows(members))
    pairs, two_way = test.overall_.rows(named=True)
    section.findings.append(_finding(test, groups))
    is_comparable = UNLIKE_EXTENTS not in (pairs["note"] or "")
    if pairs["p_value"] is not None and test.permute == "individuals" and is_comparable:
        verdict = "a difference" if pairs["p_value"] <= ALPHA else "no difference"
        section.remarks.append(
            f"The published test finds {verdict} between these particular samples "
            f"({p_is(pairs['p_value'])}); it often finds one even when dispersal is the same."
        )
    if n_left_out := sample.n - groups.large["n"].sum():
        section.caveats.append(
            f"Only the largest groups are compared: at most {MOST_GROUPS_SHOWN}, each of "
            f"{SMALLEST_GROUP} individuals and {FEWEST_SITES} locations or more. That leaves out "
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
        f"in classes up to {limits_of(test)}, by the bootstrap of pairs of "
        "Smouse et al. (2008)"
        + " and by spagen-df's two-way test, which treats loci as replicates"
        * (two_way["p_value"] is not None)
        + f", with {test.n_resamples:,} resamples and Holm's adjustment across pairs of groups."
    )


def _why_not(groups: Subset) -> str | None:
    design = groups.sample.design
    if not design.study.placed:
        return "there are no coordinates"
    if design.groups is None:
        return "the data name only one. Name a column of groups with by="
    if groups.by is None:
        return "they have too few locations for correlograms of their own"
    if groups.large.height < 2:
        return f"fewer than two have {SMALLEST_GROUP} individuals and {FEWEST_SITES} locations"
    return None


def _finding(test: sg.HeterogeneityTest, groups: Subset) -> Finding:
    n_groups, n_all = groups.large.height, groups.sizes.height
    which = f"{n_groups} groups" if n_groups == n_all else f"{n_groups} largest of {n_all} groups"
    if n_groups < min(n_all, 4):
        which += f" ({listed(groups.large['group'].sort().to_list())})"
    p_value, note = test.overall_.filter(method="two_way").select("p_value", "note").row(0)
    if p_value is None:
        return Finding("groups", f"Whether the correlograms differ is not tested: {note}.")
    if p_value <= ALPHA and UNLIKE_EXTENTS in (note or ""):
        way_out = "Neighbourhood sizes allow for that"
        return Finding("groups", f"The {which} cannot be compared: {UNLIKE_EXTENTS}. {way_out}.")
    note = (note or "").removesuffix(UNLIKE_EXTENTS).rstrip("; ")
    verdict = "differ" if p_value <= ALPHA else "do not detectably differ"
    figures = f"two-way test, {p_is(p_value)}" + (f"; {note}" if note else "")
    sentence = f"The correlograms of the {which} {verdict} ({figures})"
    differing = test.pairwise_.filter(pl.col("p_adjusted") <= ALPHA, method="two_way")
    if p_value <= ALPHA and n_groups > 2 and differing.height:
        names = [f"{a} and {b}" for a, b in differing.select("group_1", "group_2").rows()]
        sentence += f". After adjustment these differ: {'; '.join(names)}"
    return Finding("groups", f"{sentence}.", p_value=p_value)
