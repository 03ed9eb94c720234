"""One fit of a correlogram, for every estimator that is built on one."""

import numpy as np

from spagen_df.diagnosis.places import warn_of_outliers
from spagen_df.errors import InputError, name_some, warn, warn_of_unused
from spagen_df.estimators.correlogram.all_pairs import SUBSAMPLE, Subsample, take_slopes
from spagen_df.estimators.correlogram.settings import CorrelogramSettings, InferenceSettings
from spagen_df.genotypes.distance_table import DistanceTable
from spagen_df.genotypes.panel import Panel
from spagen_df.inputs.study import Study
from spagen_df.space.pairs.choices import ALL_PAIRS, PairChoice
from spagen_df.space.pairs.classes import ClassRule, can_take_all_pairs
from spagen_df.space.pairs.limits import given_limits
from spagen_df.stats.correlogram.compute import compute_correlograms
from spagen_df.stats.correlogram.curves import Curve
from spagen_df.stats.correlogram.permutation_jobs import look_ups
from spagen_df.stats.correlogram.request import CorrelogramRequest
from spagen_df.stats.pairwise.locus_sums import can_keep_factors
from spagen_df.stats.resampling.jackknife import FEWEST_BLOCKS
from spagen_df.stats.resampling.null import Null


class CorrelogramFit:
    """Checks the settings against the data, forms the classes, and computes the correlograms.

    Parameters
    ----------
    choice : which pairs count
    tested_slope : which slope of a kinship on distance is tested; None for no slopes at all
    needs_slope_errors : run the jackknife in any case, and give that slope a two-way error
    holds_pairs : keep every pair's value, even in a large group
    each_block : as in `CorrelogramRequest`

    Attributes
    ----------
    data : the study's genetic data, in the chosen coding
    ci : the kind of interval, with "auto" resolved
    classes : the limits, and each group's pairs
    request : what was computed
    results, curves : for each group
    pooled : the curve of all groups together
    """

    def __init__(
        self,
        study: Study,
        settings: CorrelogramSettings,
        *,
        choice: PairChoice = ALL_PAIRS,
        tested_slope: str | None = "b_log",
        needs_slope_errors: bool = False,
        holds_pairs: bool = False,
        each_block: bool = False,
    ) -> None:
        self.study, self.settings = study, settings
        given, inference = settings.statistic, settings.inference
        statistic, options = given.entry, given.options_for(study)
        self.data = data = given.coded(study.data, options)
        self.ci = ci = self._choose_interval()

        self._warn_of_unused()
        warn_of_outliers(study.coordinates, study.populations(), study.individuals.ids)
        sites = (
            [own.site_of for own in study.sites]
            if inference.n_permutations or study.by_sites
            else []
        )
        strata = None if choice.strata is None else [choice.strata[rows] for rows in study.groups]
        null = Null.of(settings.parameters, sites, strata)
        has_slopes = statistic.kinship and tested_slope is not None
        over_all_pairs = has_slopes and given.slope_range is None
        self.choice = choice
        holds_pairs |= statistic.needs_all_pairs or statistic.analytic_null is not None
        holds_pairs |= null.method == "pairs" or ci == "pairs" or choice.keeps is not None
        in_bands = not holds_pairs and can_keep_factors(data, statistic)
        self.classes = study.distance_classes(
            settings.classes,
            choice,
            list_far_pairs=statistic.needs_all_pairs
            or null.method == "pairs"
            or (over_all_pairs and can_take_all_pairs(study.spaces, in_bands))
            or isinstance(data, DistanceTable),
            reach=given.slope_range[1] if given.slope_range else 0.0,
            in_bands=in_bands,
        )
        work = sum(
            look_ups(pairs, data, statistic, options)
            + SUBSAMPLE**2 * (over_all_pairs and not pairs.lists_all)
            for pairs in self.classes.pairs
        )
        self.request = CorrelogramRequest(
            statistic,
            options,
            null.for_work(work, list(map(len, study.groups)), study.names_of),
            corrects_bias=given.bias_correction,
            n_bootstraps=inference.n_bootstraps if ci == "pairs" else 0,
            jackknife=ci in ("loci", "two_way") or (needs_slope_errors and not study.is_alignment),
            site_jackknife=ci == "sites",
            slope_range=(given.slope_range or (0.0, np.inf)) if has_slopes else None,
            tested_slope=tested_slope or "b_log",
            two_way_slope=needs_slope_errors,
            each_block=each_block,
        )
        neighbour_sets = study.neighbour_sets if ci == "two_way" or needs_slope_errors else None
        self.results = compute_correlograms(
            data, study.groups, self.classes.pairs, self.request, neighbour_sets
        )
        if over_all_pairs:
            self._extend_slopes()
        self.curves = [result.curve for result in self.results]
        self.pooled = Curve.pool(self.curves)
        self._check_for_missing_estimates()
        self._warn_of_few_permutations()
        null.advise(inference.permute, sites, study.names_of)

    def subsample(self, g: int) -> Subsample | None:
        """For what needs the far pairs too; None if the group's own are all listed."""
        pairs = self.classes.pairs[g]
        if len(pairs) == pairs.n * (pairs.n - 1) // 2:
            return None
        return Subsample(self.study, g, self.classes.upper, self.choice)

    def _extend_slopes(self) -> None:
        """A slope over the near pairs alone would be another quantity, and a far steeper one."""
        for g, result in enumerate(self.results):
            if (subsample := self.subsample(g)) is not None:
                some = subsample.correlogram(self.data, self.request)
                for curves in zip(
                    [result.curve, *result.of_blocks], [some.curve, *some.of_blocks], strict=True
                ):
                    take_slopes(*curves)
                warn(
                    f"In a sample this large, the slopes over all distances are estimated from "
                    f"{SUBSAMPLE:,} individuals drawn at random. With a range of distances, all "
                    "are used."
                )

    def _choose_interval(self) -> str | None:
        """An alignment counts as one locus by default, since its sites share one genealogy."""
        ci = self.settings.inference.ci
        n_loci = self.data.n_loci if isinstance(self.data, Panel) else 0
        if ci == "auto":
            few_loci = n_loci < FEWEST_BLOCKS or self.study.is_alignment
            return ("sites" if self.study.by_sites else "pairs") if few_loci else "two_way"
        if ci == "sites" and not self.study.by_sites:
            raise InputError("ci='sites' needs permute='sites', and individuals that share a site.")
        if ci in ("loci", "two_way") and n_loci < 2:
            raise InputError(
                f"ci={ci!r} needs two polymorphic loci or more, and there are {n_loci}. "
                f"Use ci='pairs'."
            )
        return ci

    def _warn_of_unused(self) -> None:
        inference, rule = self.settings.inference, self.settings.classes
        if inference.n_bootstraps != InferenceSettings.n_bootstraps and self.ci != "pairs":
            warn_of_unused(["n_bootstraps"], "unless ci='pairs'")
        if rule.binning != ClassRule.binning and given_limits(rule.bins) is not None:
            warn_of_unused(["binning"], "where bins= gives the limits")
        elif rule.binning not in (ClassRule.binning, "auto") and self.study.space.counts_steps:
            warn_of_unused(["binning"], "on a network, where each step is a class")
        if not inference.n_permutations:
            changed = {
                "p_adjust": inference.p_adjust != "holm",
                "null": inference.null in ("pairs", "moments"),
            }
            warn_of_unused([name for name in changed if changed[name]], "with n_permutations=0")

    def _check_for_missing_estimates(self) -> None:
        blank = [bool(np.isnan(curve.estimates).all()) for curve in self.curves]
        if all(blank):
            other_cause = self.request.statistic.why_no_value
            raise InputError(
                f"No variation: the individuals that are compared all have the same genotype"
                f"{f', or {other_cause}' if other_cause else ''}. "
                f"Check loci=, by= and how the file was read."
            )
        uniform = [
            b and c.n > 2 and c.n_pairs.any() for b, c in zip(blank, self.curves, strict=True)
        ]
        if names := self.study.names_of(uniform):
            warn(f"Groups without variation have no estimates: {name_some(names)}.")
        n_unknown = sum(
            result.n_unknown
            for result, is_blank in zip(self.results, blank, strict=True)
            if not is_blank
        )
        if n_unknown:
            warn(f"{n_unknown:,} pairs share no typed locus; the class means leave them out.")

    def _warn_of_few_permutations(self) -> None:
        inference, upper = self.settings.inference, self.classes.upper
        count = inference.n_permutations
        lowest_p = len(upper) / (count + 1)
        if (
            count
            and self.pooled.moments is None
            and inference.p_adjust == "holm"
            and lowest_p > 1 - inference.confidence_level + 1e-9
        ):
            warn(
                f"With {count} permutations and {len(upper)} classes, no p_adjusted "
                f"can be below {min(lowest_p, 1):.2g}. Raise n_permutations=."
            )
