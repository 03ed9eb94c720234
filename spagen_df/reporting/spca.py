"""The section on spatial PCA."""

from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import polars as pl
from scipy.stats import combine_pvalues

import spagen_df as sg
from spagen_df.display import axis_in_words, capitalised, in_group, p_is
from spagen_df.inputs.sites import FEWEST_SITES
from spagen_df.presentation.files import is_layer
from spagen_df.presentation.finding import ALPHA, Finding
from spagen_df.presentation.transformers import MEANINGS, structure_in_words
from spagen_df.reporting.follow_ups import followed_up
from spagen_df.reporting.sample import PLAIN, SMALLEST_GROUP, FollowUp, Sample, Subset
from spagen_df.reporting.section import Figure, Section, Settings, Table
from spagen_df.results import PermutationTests

_FEW_PERMUTATIONS = 199  # for a follow-up


@dataclass(frozen=True, eq=False)
class _Analysis:
    """`tests` is empty with too few sites. `permuted` is such as "sites"."""

    group: str | None
    est: sg.SPCA
    tests: pl.DataFrame
    n_permutations: int
    permuted: str

    @property
    def p_values(self) -> dict[str, float]:
        return dict(self.tests.select("test", "p_value").rows())


def spca(section: Section, sample: Sample, settings: Settings) -> None:
    whole, analyse = sample.across_groups(), cache(partial(_analyses, sample, settings))
    if not sample.design.study.placed or not (plain := analyse(PLAIN)):
        needed = f"no plot has {SMALLEST_GROUP} individuals and {FEWEST_SITES} locations"
        fault = whole.why_untestable or needed
        section.findings += [
            Finding(kind, f"There is no spatial PCA: {fault}.") for kind in MEANINGS
        ]
        return
    follow_ups = list(sample.follow_ups(across_groups=True))
    of_groups = [own for own in follow_ups if own.check == "groups"]
    for kind in MEANINGS:
        found = _finding(kind, plain)
        repeated = follow_ups if found.is_significant else of_groups * (kind == "global")
        repeat = partial(lambda kind, follow_up: _finding(kind, analyse(follow_up)), kind)
        section.findings += [found, *followed_up(found, repeated, repeat)]
    section.caveats.append(
        "The axes are chosen to look patterned, and do so even on random data, so read a map "
        "only beside its tests. Another network may give other axes."
    )
    if sample.design.distances is not None:
        section.remarks.append(
            "With a matrix of distances the network is a minimum spanning tree. That alone can "
            "change the result from that with coordinates, whose network is a triangulation."
        )
    within = analyse(of_groups[0]) if of_groups and plain[0].p_values else []
    _add_figures(section, plain[0], "")
    for number, analysis in enumerate(within or plain, 1):  # a group's, if they show something
        if analysis is not plain[0] and min(analysis.p_values[kind] for kind in MEANINGS) <= ALPHA:
            _add_figures(section, analysis, f"_group_{number}")
    _add_tables(section, sample, plain, within)

    section.citations += ["jombart2008", "montano2017"]
    network = (
        "a Delaunay triangulation" if sample.design.study.coordinates else "a minimum spanning tree"
    )
    permuted = plain[0].permuted + ", on their allele frequencies" * (
        plain[0].permuted != "individuals"
    )
    section.methods.append(
        f"Spatial PCA (Jombart et al. 2008) used {network} as its network"
        + (", with missing calls at the mean." if "distances" not in sample.markers else ".")
    )
    if plain[0].p_values:
        count = min(analysis.n_permutations for analysis in plain)
        section.methods.append(
            f"We tested the sums of its positive and of its negative eigenvalues (Montano & "
            f"Jombart 2017) with {count:,} permutations of {permuted}."
            + " P-values under 0.05 are from Pearson's type III curve, fitted to those."
            * (count < settings.common["n_permutations"])
        )
    if len(plain) > 1 or any(finding.check for finding in section.findings):
        section.methods.append(
            "Within plots, groups or other categories, each large one had its own spatial PCA, and "
            "their p-values were combined by Fisher's method. Tests that follow up a check had up "
            f"to {_FEW_PERMUTATIONS} permutations."
        )


def _analyses(sample: Sample, settings: Settings, follow_up: FollowUp) -> list[_Analysis]:
    """One of all the rows; or one for each group that is large enough."""
    subset = sample.across_groups(follow_up)
    groups = subset.large if subset.by else subset.with_pairs
    return [_analysis(subset, groups[k], settings, follow_up) for k in range(groups.height)]


def _analysis(
    subset: Subset, group: pl.DataFrame, settings: Settings, follow_up: FollowUp
) -> _Analysis:
    sample, members, common = subset.sample, subset.members(group), dict(settings.common)
    count, sites = common.pop("n_permutations"), subset.options(members)
    permuted = sites["permute"]
    # Groups that lie apart are what was sampled, unless they are the very thing that is divided.
    if [*sample.populations] == ["groups"] and follow_up.check not in ("groups", "clumps"):
        labels = sample.individuals.frame[sample.populations["groups"]].filter(members)
        if not labels.has_nulls() and labels.n_unique() >= FEWEST_SITES:
            sites, permuted = {"permute": "sites", "site": labels.name}, "groups"
    network = "delaunay" if sample.design.study.coordinates else "mst"
    est = sg.SPCA(network=network, loci=sample.loci, **common).fit(**sample.rows(members))
    if follow_up is not PLAIN:
        count = min(count, _FEW_PERMUTATIONS)
    tests = pl.DataFrame(schema={"test": pl.String, "statistic": pl.Float64, "p_value": pl.Float64})
    if group["n_sites"].item() >= FEWEST_SITES:
        null = settings.null if follow_up is PLAIN else "permutation"
        tests = est.test("eigenvalue", count, null=null, **sites)
        assert isinstance(tests, PermutationTests) and tests.permuted is not None
        count = len(tests.permuted)
    return _Analysis(group["group"].item() if subset.by else None, est, tests, count, permuted)


def _finding(kind: str, analyses: list[_Analysis]) -> Finding:
    if not (p_values := [own.p_values[kind] for own in analyses if own.p_values]):
        return Finding(kind, f"Spatial PCA is not tested, since that needs {FEWEST_SITES} sites.")
    p_value = float(combine_pvalues(p_values).pvalue) if len(p_values) > 1 else p_values[0]
    opening = "within plots, " * (analyses[0].group is not None)
    return Finding(
        kind, capitalised(f"{opening}{structure_in_words(kind, p_value)}."), p_value=p_value
    )


def _add_tables(
    section: Section, sample: Sample, plain: list[_Analysis], within: list[_Analysis]
) -> None:
    """With groups they have a column `group`, which is null for the whole sample."""

    def stacked(table: Any, analyses: list[_Analysis]) -> pl.DataFrame:
        parts = [
            table(a).select(pl.lit(a.group, pl.String).alias("group"), pl.all()) for a in analyses
        ]
        return pl.concat(parts, how="diagonal_relaxed").drop(["group"] * (not sample.design.within))

    def scores(analysis: _Analysis) -> pl.DataFrame:
        return analysis.est.coordinates_.hstack(analysis.est.scores_.drop("id"))

    every, placed = [*plain, *within], stacked(scores, plain)
    if sample.design.within and not sample.design.is_separate:  # but here, each individual's own
        placed = placed.with_columns(group=sample.within_groups().labels)
    place = sample.design.study.coordinates
    retained = stacked(lambda a: a.est.summary_.filter("retained").drop("retained"), every)
    section.tables += [
        Table("spca_tests", "Tests", stacked(lambda a: a.tests, every)),
        Table("spca_axes", "Retained axes", retained),
        Table(
            "spca_eigenvalues", "All axes", stacked(lambda a: a.est.summary_, every), shown=False
        ),
        Table("spca_scores", "Scores", placed.drop(place.names if place else ()), shown=False),
        Table("spca_loadings", "Loadings", stacked(lambda a: a.est.loadings_, every), shown=False),
    ]
    if within:
        by_group = stacked(lambda a: a.est.scores_, within)
        section.tables.append(
            Table("spca_scores_by_group", "Scores within groups", by_group, False)
        )
    if place is not None and place.geographic:
        layers = [
            Table("spca_scores", "Scores, for a map", placed),
            Table("spca_network", "The network, for a map", stacked(_between_places, plain)),
        ]
        section.layers += [layer for layer in layers if is_layer(layer.name, layer.frame)]


def _between_places(analysis: _Analysis) -> pl.DataFrame:
    return analysis.est._network.edges(between_places=True)


def _add_figures(section: Section, analysis: _Analysis, ending: str) -> None:
    est, where = analysis.est, "" if analysis.group is None else f" {in_group(analysis.group)}"
    caption = f"Eigenvalues{where}: global axes are positive, and local ones negative."
    section.figures.append(Figure(f"spca_eigenvalues{ending}", caption, est.plot_eigenvalues))
    for axis in est.get_feature_names_out() if est.coordinates_.width > 1 else ():
        p_value = analysis.p_values.get(axis)
        if ending and (p_value is None or p_value > ALPHA):
            continue
        tested = "" if p_value is None else f" ({p_is(p_value)} for this axis)"
        caption = f"Scores on {axis_in_words(axis).lower()}{where}, over the network{tested}."
        section.figures.append(
            Figure(f"spca_{axis}{ending}", caption, partial(est.plot, axis=axis))
        )
