"""The section on spatial PCA."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import polars as pl
from scipy.stats import combine_pvalues

import spagen_df as sg
from spagen_df.display import axis_in_words, capitalised, in_group, listed, p_is
from spagen_df.inputs.sites import FEWEST_SITES
from spagen_df.presentation.files import is_layer
from spagen_df.presentation.finding import ALPHA, Finding
from spagen_df.presentation.transformers import MEANINGS, structure_in_words
from spagen_df.reporting.phrases import clusters_may_explain
from spagen_df.reporting.sample import SMALLEST_GROUP, Sample
from spagen_df.reporting.section import Figure, Section, Settings, Table

# Each permutation solves an eigenproblem of the size of the rank.
_HIGH_RANK, _PERMUTATIONS_AT_HIGH_RANK = 400, 199


@dataclass(frozen=True, eq=False)
class _Analysis:
    group: str | None
    est: sg.SPCA
    tests: pl.DataFrame
    n_permutations: int

    @property
    def p_values(self) -> dict[str, float]:
        return dict(self.tests.select("test", "p_value").rows())


def spca(section: Section, sample: Sample, settings: Settings, correlogram: Section) -> None:
    analyses, opening, permuted = _analyses(sample, settings, correlogram.has_claim)
    if not analyses:
        sentence = f"There is no spatial PCA: {opening}."
        section.findings += [Finding(kind, sentence) for kind in MEANINGS]
        return
    for kind in MEANINGS:
        section.findings.append(_finding(kind, analyses, opening, sample))
    section.caveats.append(
        "The axes are chosen to look patterned, and do so even on random data, so read a map "
        "only beside its tests. Another network may give other axes."
    )
    # The largest group's figures are always drawn; the others' if they have something to show.
    for number, analysis in enumerate(analyses, 1):
        if number == 1 or min(analysis.p_values[kind] for kind in MEANINGS) <= ALPHA:
            _add_figures(section, analysis, f"_group_{number}" * (number > 1), sample)

    def of_all(table: Any) -> pl.DataFrame:
        if analyses[0].group is None:
            return table(analyses[0])
        parts = [table(a).select(pl.lit(a.group).alias("group"), pl.all()) for a in analyses]
        return pl.concat(parts, how="diagonal_relaxed")

    retained = of_all(lambda a: a.est.summary_.filter("retained").drop("retained"))
    section.tables += [
        Table("spca_tests", "Tests", of_all(lambda a: a.tests)),
        Table("spca_axes", "Retained axes", retained),
        Table("spca_eigenvalues", "All axes", of_all(lambda a: a.est.summary_), shown=False),
        Table("spca_scores", "Scores", of_all(lambda a: a.est.scores_), shown=False),
        Table("spca_loadings", "Loadings", of_all(lambda a: a.est.loadings_), shown=False),
    ]
    if sample.coordinates is not None and sample.coordinates.geographic:
        scores = of_all(lambda a: a.est.coordinates_.hstack(a.est.scores_.drop("id")))
        layers = [
            Table("spca_scores", "Scores, for a map", scores),
            Table("spca_network", "The network, for a map", of_all(lambda a: a.est.network_)),
        ]
        section.layers += [layer for layer in layers if is_layer(layer.name, layer.frame)]
    section.citations += ["jombart2008", "montano2017"]
    network = "a Delaunay triangulation" if sample.coordinates else "a minimum spanning tree"
    on_frequencies = ", on their allele frequencies" * (permuted != "individuals")
    section.methods.append(
        f"Spatial PCA (Jombart et al. 2008) used {network} as its network, with missing calls at "
        f"the mean. We tested the sums of its positive and of its negative eigenvalues (Montano & "
        f"Jombart 2017) with {min(a.n_permutations for a in analyses):,} permutations of "
        f"{permuted}{on_frequencies}."
        + " Each group had its own analysis, and their p-values were combined by Fisher's method."
        * (len(analyses) > 1)
    )


def _analyses(
    sample: Sample, settings: Settings, structure_within: bool
) -> tuple[list[_Analysis], str, str]:
    """The analyses that suit the design, what opens their sentences, and what they permute.

    Without any, the opening says why.
    """
    parts, groups = sample.parts, sample.design.groups
    # One map of many distant groups would hide what goes on within them.
    if (site := sample.parts_as_sites) and not (structure_within and parts.large.height):
        rows = sample.rows_by_part(parts.labels.is_not_null())
        whole = _analysis(None, rows, {"permute": "sites", "site": site}, sample, settings)
        return [whole], f"among the {parts.sizes.height} {sample.parts_are}, ", sample.parts_are
    permuted = sample.sites["permute"]
    one_population = groups is not None and groups.are_one_population
    if parts.by is None or (one_population and not sample.dividing):
        if len(sample.design.site_sizes) < FEWEST_SITES:
            return [], f"its tests need {FEWEST_SITES} sites", permuted
        permuted = "sites" if sample.design.shares_sites else permuted
        whole = _analysis(
            None, sample.rows(), sample.sites | {"permute": permuted}, sample, settings
        )
        at_sites = sample.design.n_sharing > sample.design.n / 3
        return [whole], f"among {sample.site_is}s, " * at_sites, permuted
    if parts.large.is_empty():
        needed = f"{SMALLEST_GROUP} individuals and {FEWEST_SITES} places"
        return [], f"none of the {sample.parts_are} has {needed}", permuted
    analyses = []
    for group, n, n_sites in parts.large.rows():
        rows = sample.rows(parts.labels.eq_missing(group))
        analyses.append(
            _analysis(group, rows, sample.sites if n_sites < n else {}, sample, settings)
        )
    opening = sample.within
    if len(analyses) == 1:
        opening = f"{in_group(analyses[0].group)}, which alone is large enough, "
    elif len(analyses) < parts.sizes.height:
        opening = f"within the {len(analyses)} largest {sample.parts_are}, "
    return analyses, opening, permuted


def _analysis(
    group: str | None,
    rows: dict[str, Any],
    sites: dict[str, Any],
    sample: Sample,
    settings: Settings,
) -> _Analysis:
    common = dict(settings.common)
    count = common.pop("n_permutations")
    network = "delaunay" if sample.coordinates else "mst"
    est = sg.SPCA(network=network, loci=sample.loci, **common).fit(**rows)
    if len(est.eigenvalues_) > _HIGH_RANK:
        count = min(count, _PERMUTATIONS_AT_HIGH_RANK)
    return _Analysis(group, est, est.test("eigenvalue", count, **sites), count)


def _finding(kind: str, analyses: list[_Analysis], opening: str, sample: Sample) -> Finding:
    p_values = [analysis.p_values[kind] for analysis in analyses]
    p_value = float(combine_pvalues(p_values).pvalue) if len(analyses) > 1 else p_values[0]
    found = p_value <= ALPHA
    sentence = opening + structure_in_words(kind, p_value)
    clear = [in_group(a.group) for a in analyses if a.p_values[kind] * len(analyses) <= ALPHA]
    if found and 0 < len(clear) < len(analyses):
        sentence += f", most clearly {listed(clear)}"
    if found:
        sentence += clusters_may_explain(sample, across_parts=analyses[0].group is None)
    return Finding(kind, capitalised(f"{sentence}."), p_value=p_value)


def _add_figures(section: Section, analysis: _Analysis, ending: str, sample: Sample) -> None:
    est, where = analysis.est, "" if analysis.group is None else f" {in_group(analysis.group)}"
    caption = f"Eigenvalues{where}: global axes are positive, and local ones negative."
    section.figures.append(Figure(f"spca_eigenvalues{ending}", caption, est.plot_eigenvalues))
    for axis in est.get_feature_names_out() if sample.coordinates else ():
        p_value = analysis.p_values.get(axis)
        if ending and (p_value is None or p_value > ALPHA):
            continue
        tested = "" if p_value is None else f" ({p_is(p_value)} for this axis)"
        caption = f"Scores on {axis_in_words(axis).lower()}{where}, over the network{tested}."
        section.figures.append(
            Figure(f"spca_{axis}{ending}", caption, partial(est.plot, axis=axis))
        )
