"""A correlogram for each group: its estimates, and then the resampling that was asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from scipy import sparse

from spagen_df.errors import warn
from spagen_df.genotypes.distance_table import DistanceTable
from spagen_df.genotypes.panel import Panel
from spagen_df.space.pairs.pairs import Pairs
from spagen_df.stats.correlogram.class_sums import ClassSums, MeanOfRatios, RatioOfSums
from spagen_df.stats.correlogram.curves import SLOPES, Curve
from spagen_df.stats.correlogram.null_moments import null_moments
from spagen_df.stats.correlogram.permutation_jobs import permutation_job
from spagen_df.stats.correlogram.site_pairs import SitePairs
from spagen_df.stats.pairwise.locus_sums import LocusSums, PairTerms
from spagen_df.stats.pairwise.moran import MoranNull
from spagen_df.stats.pairwise.options import StatisticOptions
from spagen_df.stats.pairwise.statistics import Statistic
from spagen_df.stats.regression import PairRegression
from spagen_df.stats.resampling.bootstrap import resample_pairs
from spagen_df.stats.resampling.jackknife import Jackknife, SharedCovariance
from spagen_df.stats.resampling.null import Null
from spagen_df.stats.resampling.permutation import Resampling, permute

_BOOTSTRAP_STREAM, _RANDOM_PAIRS_STREAM = 1, 2


@dataclass(frozen=True, eq=False)
class CorrelogramRequest:
    """What to compute.

    Attributes
    ----------
    null : of the tests. With its sites, the first class holds the pairs within sites and no others,
        and those are left out of the slopes.
    corrects_bias : whether r is reported with its correction
    jackknife, site_jackknife : leave out each block of loci in turn; and each site
    slope_range : the distances over which pair values are regressed; None for no regression
    tested_slope : which of `SLOPES` the permutations test
    two_way_slope : also measure the variance of that slope which loci share
    """

    statistic: Statistic
    options: StatisticOptions = field(default_factory=StatisticOptions)
    null: Null = field(default=Null(0, 0, None))
    corrects_bias: bool = True
    n_bootstraps: int = 0
    jackknife: bool = False
    site_jackknife: bool = False
    slope_range: tuple[float, float] | None = None
    tested_slope: str = "b_log"
    two_way_slope: bool = False

    @property
    def untested(self) -> "CorrelogramRequest":
        null = replace(self.null, count=0)
        return replace(self, null=null, n_bootstraps=0, site_jackknife=False)


@dataclass(eq=False)
class GroupCorrelogram:
    """One group's result, `curve`, with the pair values that it was computed from."""

    curve: Curve
    class_sums: ClassSums
    regressions: dict[str, PairRegression]
    moran_null: MoranNull | None = None

    def regressor(self, slope: str) -> np.ndarray | None:
        return self.regressions[slope].terms[0] if self.regressions else None

    def slope_weights(self, slope: str) -> np.ndarray | None:
        """The pair vector of the centred regressor, and 0 outside its range."""
        if (x := self.regressor(slope)) is None:
            return None
        known = ~np.isnan(x)
        return np.where(known, x - x[known].mean() if known.any() else 0, 0).astype(np.float32)


def compute_correlograms(
    data: Panel | DistanceTable,
    groups: Sequence[np.ndarray],
    pairs: Sequence[Pairs],
    request: CorrelogramRequest,
    neighbour_sets: Sequence[sparse.csr_array] | None = None,
) -> list[GroupCorrelogram]:
    """`groups` has each group's rows of `data`, and `pairs` its pairs in their classes.

    With each group's `neighbour_sets`, the variance that loci share is measured too.
    """
    statistic, null = request.statistic, request.null
    locus_sums = LocusSums(data, groups, pairs, statistic, request.options, null.n_jobs)
    totals = locus_sums.over_all_loci(will_jackknife=request.jackknife)
    sets = neighbour_sets or [None] * len(pairs)
    results = [_estimate(*own, request) for own in zip(pairs, totals, sets, strict=True)]

    # Each step from here on fills in its own fields of the curves.
    if statistic.analytic_null and isinstance(data, Panel):
        nulls = statistic.analytic_null(data, groups, pairs, request.options)
        _add_analytic_null(results, nulls, null.is_free)
    if request.jackknife:
        _add_jackknife(results, locus_sums, sets)
    for result in results:
        for slope, regression in result.regressions.items():
            setattr(result.curve, slope, regression.result())
    if request.n_bootstraps:
        _add_bootstrap(results, replace(null, count=request.n_bootstraps))
    if null.sites is not None:
        _resample_sites(results, locus_sums, request)
    elif null.count and null.method == "pairs":
        _add_random_pairs(results, null)
    elif null.count and not (
        null.method == "moments" and _add_moments(results, locus_sums, request)
    ):
        _add_permutations(results, locus_sums, request)
    if statistic.class_scale is not None:
        for result, of_group in zip(results, pairs, strict=True):
            result.curve.scale_classes(statistic.class_scale(of_group.counts, len(of_group)))
    return results


def regressor(pairs: Pairs, slope: str, low: float, high: float, apart: bool = False) -> np.ndarray:
    """1 x pairs: the term of one of `SLOPES`, NaN outside a range or, if `apart`, at one place."""
    distances = pairs.distances
    inside = (distances >= low) & (distances <= min(high, np.finfo(float).max))
    if apart:
        inside &= distances > pairs.rounding
    x = pairs.log_distances if slope == "b_log" else distances
    return (x if inside.all() else np.where(inside, x, np.nan))[None]


def _estimate(
    pairs: Pairs, totals: PairTerms, sets: sparse.csr_array | None, request: CorrelogramRequest
) -> GroupCorrelogram:
    statistic = request.statistic
    class_sums: ClassSums = (
        MeanOfRatios(pairs, totals, statistic.transform)
        if statistic.mean_of_ratios
        else RatioOfSums(pairs, totals)
    )
    curve = Curve(
        n=pairs.n,
        n_pairs=pairs.counts,
        distance_sums=pairs.sum_by_class(pairs.distances)[0],
        sums=class_sums.sums.copy(),
        corrects_bias=request.corrects_bias,
        is_freely_permuted=request.null.is_free,
    )
    if statistic.has_bias_correction:  # 1/(n - 1), weighted for pooling by the group's tr C
        trace = 2 * totals.denominator.sum()
        curve.correction_terms = np.array([trace, (pairs.n - 1) * trace])
    regressions = {}
    if request.slope_range is not None:
        for slope in SLOPES:
            x = regressor(pairs, slope, *request.slope_range, request.null.sites is not None)
            is_two_way = request.two_way_slope and slope == request.tested_slope
            regressions[slope] = PairRegression(
                pairs, x, class_sums.values, sets if is_two_way else None
            )
    return GroupCorrelogram(curve, class_sums, regressions)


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

    def leave_out(self, block: PairTerms) -> None:
        class_sums = self._result.class_sums
        without = class_sums.without(block)
        self._sums.append(without.sums)
        self._informative.append(bool(block.denominator.any() or block.numerator.any()))
        if self._shared is not None:
            self._shared.add(class_sums.influence(block, without))
        for regression in self._result.regressions.values():
            assert isinstance(class_sums, MeanOfRatios) and without.values is not None
            regression.leave_out(without.values, class_sums.weights, block.denominator)

    def result(self) -> Jackknife:
        shared = None if self._shared is None else self._shared.result()
        return Jackknife(np.array(self._sums), np.array(self._informative), shared)


def _add_jackknife(
    results: list[GroupCorrelogram], locus_sums: LocusSums, sets: Sequence[sparse.csr_array | None]
) -> None:
    jackknives = [_GroupJackknife(*own) for own in zip(results, sets, strict=True)]
    for block in locus_sums.by_block():
        for jackknife, terms in zip(jackknives, block, strict=True):
            jackknife.leave_out(terms)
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


def _add_moments(
    results: list[GroupCorrelogram], locus_sums: LocusSums, request: CorrelogramRequest
) -> bool:
    """False, with nothing added, if no smooth curve can stand for the permutations."""
    found = [
        null_moments(
            result.class_sums,
            locus_sums.statistic,
            result.slope_weights(request.tested_slope),
            partial(locus_sums.genotype_tables, g),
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
        permutation_job(result.class_sums, locus_sums, g, result.slope_weights(slope), null)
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
            x = result.regressor(request.tested_slope)
            table = SitePairs.of(result.class_sums, site_of, x, null.strata is not None)
        if request.site_jackknife:
            result.curve.site_changes = [table.without_each_site() - result.curve.sums]
        if null.count:
            between.append(null.job(g, table.score, len(site_of), 4 * len(table) ** 2))
            within.append(
                permutation_job(result.class_sums, locus_sums, g, None, null.of_individuals())
            )
    if not null.count:
        return
    records = permute([*between, *within], null)
    for g, result in enumerate(results):
        curve = result.curve
        curve.permuted = records[g]["sums"]
        curve.permuted[:, :, 0] = records[len(results) + g]["sums"][:, :, 0]
        curve.permuted_slope = records[g]["slope"].T if result.regressions else None
