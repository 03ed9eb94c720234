"""A correlogram for each group: its estimates, and then the resampling that was asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from scipy import sparse

from spagen_df.errors import warn
from spagen_df.genotypes.distance_table import DistanceTable
from spagen_df.genotypes.panel import Panel
from spagen_df.space.pairs.bands import PairBands
from spagen_df.space.pairs.pairs import Pairs
from spagen_df.stats.correlogram.class_sums import ClassSums, ratio_of
from spagen_df.stats.correlogram.curves import Curve
from spagen_df.stats.correlogram.group_pairs import Band, GroupPairs, LeftOut, Whole
from spagen_df.stats.correlogram.null_moments import null_moments
from spagen_df.stats.correlogram.permutation_jobs import first_class_job, permutation_job
from spagen_df.stats.correlogram.request import CorrelogramRequest
from spagen_df.stats.correlogram.site_pairs import SitePairs
from spagen_df.stats.pairwise.locus_sums import LocusSums
from spagen_df.stats.pairwise.moran import MoranNull
from spagen_df.stats.regression import PairRegression
from spagen_df.stats.resampling.bootstrap import resample_pairs
from spagen_df.stats.resampling.jackknife import Jackknife, SharedCovariance
from spagen_df.stats.resampling.permutation import Resampling, permute

_BOOTSTRAP_STREAM, _RANDOM_PAIRS_STREAM = 1, 2


@dataclass(eq=False)
class GroupCorrelogram:
    """One group's result, `curve`, with the pairs that it was computed from.

    Attributes
    ----------
    n_unknown : the pairs that have no value
    of_blocks : with `each_block`, the curve of each
    """

    curve: Curve
    pairs: GroupPairs
    regressions: dict[str, PairRegression]
    n_unknown: int
    of_blocks: list[Curve] = field(default_factory=list)
    moran_null: MoranNull | None = None

    @property
    def class_sums(self) -> ClassSums:
        """Of a group that was not asked for in bands."""
        assert self.pairs.held is not None
        return self.pairs.held.class_sums


def compute_correlograms(
    data: Panel | DistanceTable,
    groups: Sequence[np.ndarray],
    pairs: Sequence[Pairs | PairBands],
    request: CorrelogramRequest,
    neighbour_sets: Sequence[sparse.csr_array] | None = None,
) -> list[GroupCorrelogram]:
    """`groups` has each group's rows of `data`, and `pairs` its pairs in their classes.

    With each group's `neighbour_sets`, the variance that loci share is measured too.
    """
    statistic, null = request.statistic, request.null
    locus_sums = LocusSums(data, groups, pairs, statistic, request.options, null.n_jobs)
    held = [own for own in pairs if isinstance(own, Pairs)]
    totals = iter(locus_sums.over_all_loci(will_jackknife=request.jackknife) if held else ())
    sets, results = neighbour_sets or [None] * len(pairs), []
    for g, own in enumerate(pairs):
        loci = next(totals) if isinstance(own, Pairs) else locus_sums.factors(g)[0]
        results.append(_estimate(GroupPairs(own, loci, request), sets[g], request))

    # Each step from here on fills in its own fields of the curves.
    if statistic.analytic_null and isinstance(data, Panel):
        nulls = statistic.analytic_null(data, groups, held, request.options)
        _add_analytic_null(results, nulls, null.is_free)
    if request.jackknife:
        _add_jackknife(results, locus_sums, sets)
    for result in results:
        for slope, regression in result.regressions.items():
            influence = partial(Band.influence_of_all_loci, slope=slope, regression=regression)
            setattr(result.curve, slope, regression.result(partial(result.pairs.sum, influence)))
    if request.n_bootstraps:
        _add_bootstrap(results, replace(null, count=request.n_bootstraps))
    if null.sites is not None:
        _resample_sites(results, locus_sums, request)
    elif null.count and null.method == "pairs":
        _add_random_pairs(results, null)
    elif null.count and not (null.method == "moments" and _add_moments(results, locus_sums)):
        _add_permutations(results, locus_sums, request)
    if statistic.class_scale is not None:
        for result, of_group in zip(results, pairs, strict=True):
            result.curve.scale_classes(statistic.class_scale(of_group.counts, len(of_group)))
    return results


def _estimate(
    group: GroupPairs, sets: sparse.csr_array | None, request: CorrelogramRequest
) -> GroupCorrelogram:
    pairs, totals = group.pairs, group.sum(Band.totals)
    curve = Curve(
        n=pairs.n,
        n_pairs=pairs.counts,
        distance_sums=totals.distance_sums,
        sums=totals.sums,
        corrects_bias=request.corrects_bias,
        is_freely_permuted=request.null.is_free,
    )
    if request.statistic.has_bias_correction:  # 1/(n - 1), weighted for pooling by the group's tr C
        trace = 2 * group.denominator_margin.sum()
        curve.correction_terms = np.array([trace, (pairs.n - 1) * trace])
    two_way = {request.tested_slope: sets} if request.two_way_slope else {}
    regressions = {
        slope: PairRegression(products, pairs.n, two_way.get(slope))
        for slope, products in totals.products.items()
    }
    return GroupCorrelogram(curve, group, regressions, totals.n_unknown)


def _add_analytic_null(
    results: list[GroupCorrelogram], nulls: list[MoranNull], holds: bool
) -> None:
    for result, null in zip(results, nulls, strict=True):
        denominators = result.curve.sums[1]
        variance = np.where(denominators > 0, null.variance if holds else np.nan, 0)
        result.curve.null_variance, result.moran_null = variance * denominators**2, null


class _GroupJackknife:
    """Collects one group's results as each block of loci is left out."""

    def __init__(self, result: GroupCorrelogram, sets: sparse.csr_array | None) -> None:
        self._result = result
        self._sums: list[np.ndarray] = []
        self._informative: list[bool] = []
        self._shared = None if sets is None else SharedCovariance(len(result.curve.n_pairs), sets)
        self.whole = Whole(
            None if sets is None else ratio_of(result.curve.sums), result.regressions
        )

    def leave_out(self, block: LeftOut) -> None:
        result = self._result
        self._sums.append(block.sums)
        self._informative.append(bool(block.varies))
        if self._shared is not None:
            self._shared.add(block.influence)
        for slope, regression in result.regressions.items():
            regression.leave_out(block.slopes[slope], bool(block.varies))
        for own in block.alone:
            curve = Curve(
                result.curve.n, result.curve.n_pairs, result.curve.distance_sums, own.sums
            )
            for slope, products in own.products.items():
                setattr(curve, slope, PairRegression(products, curve.n, None).result())
            result.of_blocks.append(curve)

    def result(self) -> Jackknife:
        shared = None if self._shared is None else self._shared.result()
        return Jackknife(np.array(self._sums), np.array(self._informative), shared)


def _add_jackknife(
    results: list[GroupCorrelogram], locus_sums: LocusSums, sets: Sequence[sparse.csr_array | None]
) -> None:
    jackknives = [_GroupJackknife(*own) for own in zip(results, sets, strict=True)]
    held = []
    for g, (result, jackknife) in enumerate(zip(results, jackknives, strict=True)):
        if result.pairs.held is not None:
            held.append((result.pairs.held, jackknife))
            continue
        blocks = locus_sums.factors(g, by_block=True)
        for left_out in result.pairs.sum(
            partial(Band.without_each, blocks=blocks, whole=jackknife.whole)
        ):
            jackknife.leave_out(left_out)
    for block in locus_sums.by_block() if held else ():
        for (band, jackknife), terms in zip(held, block, strict=True):
            jackknife.leave_out(band.without(terms, jackknife.whole))
    for result, jackknife in zip(results, jackknives, strict=True):
        result.curve.jackknife = jackknife.result()


def _add_bootstrap(results: list[GroupCorrelogram], resampling: Resampling) -> None:
    """GenAlEx's bootstrap: each class is redrawn from its own pairs."""
    pools = [pool for result in results for pool in result.class_sums.terms_by_class()]
    draws = [(k, len(pool)) for k, pool in enumerate(pools)]
    sums = resample_pairs(pools, draws, resampling, _BOOTSTRAP_STREAM)
    for result, of_group in zip(results, np.split(sums, len(results), axis=2), strict=True):
        result.curve.bootstrap = of_group


def _add_random_pairs(results: list[GroupCorrelogram], resampling: Resampling) -> None:
    """Bertorelle & Barbujani's fast null: as many random pairs as the smallest class has."""
    curves = [result.curve for result in results]
    sizes = [
        np.where(c.n_pairs > 0, c.n_pairs.min(where=c.n_pairs > 0, initial=2**62), 0)
        for c in curves
    ]
    draws = [(g, size) for g, of_group in enumerate(sizes) for size in of_group]
    pools = [result.class_sums.terms() for result in results]
    sums = resample_pairs(pools, draws, resampling, _RANDOM_PAIRS_STREAM)
    for curve, size, drawn in zip(curves, sizes, np.split(sums, len(curves), axis=2), strict=True):
        to_class_size = curve.n_pairs / np.maximum(size, 1)
        curve.permuted = np.concatenate([curve.sums[None], drawn * to_class_size])


def _add_moments(results: list[GroupCorrelogram], locus_sums: LocusSums) -> bool:
    """False, with nothing added, if no smooth curve can stand for the permutations."""
    found = [
        null_moments(
            *result.pairs.for_a_test(), locus_sums.statistic, partial(locus_sums.genotype_tables, g)
        )
        for g, result in enumerate(results)
    ]
    if not all(own.is_smooth for of_group in found for own in of_group if own is not None):
        warn(
            "Where a class rests on a few pairs, or on the few carriers of rare alleles, moments "
            "would give wrong p-values. Such a correlogram is permuted, in spite of null='moments'."
        )
        return False
    for result, of_group in zip(results, found, strict=True):
        result.curve.moments, result.curve.slope_moments = of_group
    return True


def _add_permutations(
    results: list[GroupCorrelogram], locus_sums: LocusSums, request: CorrelogramRequest
) -> None:
    slope, null = request.tested_slope, request.null
    jobs = [
        permutation_job(*result.pairs.for_a_test(), locus_sums, g, null)
        for g, result in enumerate(results)
    ]
    for result, records in zip(results, permute(jobs, null), strict=True):
        result.curve.permuted = records["sums"]
        if result.regressions:  # the places stay, and so does Sxx
            squares = np.full(len(records), result.regressions[slope].centred[0, 0])
            result.curve.permuted_slope = np.array([records["slope"], squares])


def _resample_sites(
    results: list[GroupCorrelogram], locus_sums: LocusSums, request: CorrelogramRequest
) -> None:
    null, between, within = request.null, [], []
    assert null.sites is not None
    for g, (result, site_of) in enumerate(zip(results, null.sites, strict=True)):
        result.curve.n_sites = int(site_of.max()) + 1
        if null.count or request.site_jackknife:
            table = SitePairs.of(result.pairs, site_of, null.strata is not None)
        if request.site_jackknife:
            result.curve.site_changes = [table.without_each_site() - result.curve.sums]
        if null.count:
            between.append(null.job(g, table.score, len(site_of), 4 * len(table) ** 2))
            within.append(first_class_job(result.pairs, locus_sums, g, null.of_individuals()))
    if not null.count:
        return
    records = permute([*between, *within], null)
    for g, result in enumerate(results):
        curve = result.curve
        curve.permuted = records[g]["sums"]
        curve.permuted[:, :, 0] = records[len(results) + g]["sums"][:, :, 0]
        curve.permuted_slope = records[g]["slope"].T if result.regressions else None
