"""A correlogram for each group: its estimates, and then the resampling that was asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.spatial.distance import squareform

from spagen_df.genotypes.distance_table import DistanceTable
from spagen_df.genotypes.panel import Panel
from spagen_df.space.pairs.pairs import Pairs, assign_classes
from spagen_df.space.sites import Sites
from spagen_df.stats.correlogram.class_sums import ClassSums, MeanOfRatios, RatioOfSums
from spagen_df.stats.correlogram.curves import Curve
from spagen_df.stats.correlogram.null_moments import null_moments
from spagen_df.stats.correlogram.permutation_jobs import permutation_job
from spagen_df.stats.correlogram.site_pairs import SitePairs
from spagen_df.stats.correlogram.slopes import SLOPES, Regressors
from spagen_df.stats.pairwise.locus_sums import LocusSums, PairTerms
from spagen_df.stats.pairwise.moran import MoranNull
from spagen_df.stats.pairwise.options import StatisticOptions
from spagen_df.stats.pairwise.statistics import Statistic
from spagen_df.stats.resampling.bootstrap import resample_pairs
from spagen_df.stats.resampling.jackknife import Jackknife, SharedCovariance
from spagen_df.stats.resampling.permutation import PermutationJob, Resampling, permute

_BOOTSTRAP_STREAM, _RANDOM_PAIRS_STREAM = 1, 2
# A fit of each locus on its own needs the same again and again.
_last_regressors: WeakKeyDictionary[Pairs, tuple[tuple[float, float], Regressors]] = (
    WeakKeyDictionary()
)


@dataclass(frozen=True, eq=False)
class CorrelogramRequest:
    """What to compute.

    Attributes
    ----------
    corrects_bias : whether r is reported with its correction
    null : "permutation", or in their place random "pairs" or the "moments"
    jackknife : leave out each block of loci in turn
    slope_range : the distances over which pair values are regressed; None for no regression
    tested_slope : which of `SLOPES` the permutations test
    two_way_slope : also measure the variance of that slope which loci share
    sites : each group's, if they are what is permuted. The first class then holds the pairs within
        sites and no others, and those are left out of the slopes.
    site_jackknife : leave out each site in turn
    upper : with `sites`, the limits of the classes
    """

    statistic: Statistic
    options: StatisticOptions = field(default_factory=StatisticOptions)
    corrects_bias: bool = True
    n_permutations: int = 0
    null: str = "permutation"
    n_bootstraps: int = 0
    jackknife: bool = False
    slope_range: tuple[float, float] | None = None
    tested_slope: str = "b_log"
    two_way_slope: bool = False
    sites: Sequence[Sites] | None = None
    site_jackknife: bool = False
    upper: np.ndarray = field(default_factory=lambda: np.empty(0))
    seed: int = 0
    n_jobs: int | None = None


@dataclass(eq=False)
class GroupCorrelogram:
    """One group's result, `curve`, with the pair values that it was computed from."""

    curve: Curve
    class_sums: ClassSums
    regressors: Regressors | None = None
    shared_slope_variance: float = 0.0  # of the tested slope, with `two_way_slope`
    moran_null: MoranNull | None = None

    def slope_weights(self, slope: str) -> np.ndarray | None:
        return None if self.regressors is None else self.regressors.weights(slope)


def compute_correlograms(
    data: Panel | DistanceTable,
    groups: Sequence[np.ndarray],
    pairs: Sequence[Pairs],
    request: CorrelogramRequest,
    neighbour_sets: Sequence[sparse.csr_array] | None = None,
) -> list[GroupCorrelogram]:
    """`groups` has each group's rows of `data`, and `pairs` its pairs in their classes.

    With each group's `neighbour_sets`, the jackknife also measures the variance that loci share.
    """
    statistic = request.statistic
    locus_sums = LocusSums(data, groups, pairs, statistic, request.options, request.n_jobs)
    totals = locus_sums.over_all_loci(will_jackknife=request.jackknife)
    results = [_estimate(*of_group, request) for of_group in zip(pairs, totals, strict=True)]

    # Each step from here on fills in its own fields of the curves.
    if statistic.analytic_null and isinstance(data, Panel) and pairs[0].strata is None:
        _add_analytic_null(results, statistic.analytic_null(data, groups, pairs, request.options))
    if request.jackknife:
        slope = SLOPES.index(request.tested_slope) if request.two_way_slope else None
        _add_jackknife(results, locus_sums, neighbour_sets, slope)
    if request.n_bootstraps:
        _add_bootstrap(results, Resampling(request.n_bootstraps, request.seed, request.n_jobs))
    permutations = Resampling(request.n_permutations, request.seed, request.n_jobs)
    if request.sites is not None:
        _resample_sites(results, locus_sums, request, permutations)
    elif permutations.count and request.null == "pairs":
        _add_random_pairs(results, permutations)
    elif permutations.count and request.null == "moments":
        _add_moments(results, locus_sums, request.tested_slope)
    elif permutations.count:
        _add_permutations(results, locus_sums, request.tested_slope, permutations)
    if statistic.class_scale is not None:
        for result, of_group in zip(results, pairs, strict=True):
            result.curve.scale_classes(statistic.class_scale(of_group.counts, len(of_group)))
    return results


def _estimate(pairs: Pairs, totals: PairTerms, request: CorrelogramRequest) -> GroupCorrelogram:
    statistic = request.statistic
    class_sums: ClassSums = (
        MeanOfRatios(pairs, totals, statistic.transform)
        if statistic.mean_of_ratios
        else RatioOfSums(pairs, totals)
    )
    curve = Curve(
        n=pairs.n,
        n_pairs=pairs.counts,
        n_beyond=pairs.n_beyond,
        distance_sums=pairs.sum_by_class(pairs.distances)[0],
        sums=class_sums.sums.copy(),
        corrects_bias=request.corrects_bias,
        has_strata=pairs.strata is not None,
    )
    if statistic.has_bias_correction:  # 1/(n - 1), weighted for pooling by the group's tr C
        trace = 2 * totals.denominator.sum()
        curve.correction_terms = np.array([trace, (pairs.n - 1) * trace])
    if request.slope_range is None:
        return GroupCorrelogram(curve, class_sums)
    low, high = request.slope_range
    if request.sites is not None:
        low = max(low, np.finfo(float).tiny)
    if _last_regressors.get(pairs, (None,))[0] != (low, high):
        _last_regressors[pairs] = (low, high), Regressors(pairs.distances, low, high)
    regressors = _last_regressors[pairs][1]
    curve.regression = regressors.moments(class_sums.values)
    return GroupCorrelogram(curve, class_sums, regressors)


def _add_analytic_null(results: list[GroupCorrelogram], nulls: list[MoranNull]) -> None:
    for result, null in zip(results, nulls, strict=True):
        denominators = result.curve.sums[1]
        result.curve.null_variance = np.where(denominators > 0, null.variance, 0) * denominators**2
        result.moran_null = null


class _GroupJackknife:
    """Collects one group's results as each block of loci is left out.

    `slope` is the position in `SLOPES` of one whose shared variance is wanted.
    """

    def __init__(
        self, result: GroupCorrelogram, neighbour_sets: sparse.csr_array | None, slope: int | None
    ) -> None:
        self._result, self._slope = result, slope
        self._sums: list[np.ndarray] = []
        self._informative: list[bool] = []
        self._regressions: list[np.ndarray] = []
        self._shared = self._shared_slope = None
        if neighbour_sets is not None:
            self._shared = SharedCovariance(len(result.curve.n_pairs), neighbour_sets)
            self._shared_slope = None if slope is None else SharedCovariance(1, neighbour_sets)

    def leave_out(self, block: PairTerms) -> None:
        class_sums, regressors = self._result.class_sums, self._result.regressors
        rest = class_sums.without(block)
        self._sums.append(rest.sums)
        self._informative.append(bool(block.denominator.any() or block.numerator.any()))
        if regressors is not None and rest.values is not None:
            self._regressions.append(regressors.moments(rest.values))
        if self._shared is not None:
            self._shared.add(class_sums.influence(block, rest))
        if self._shared_slope is not None and self._slope is not None:
            regression = self._result.curve.regression
            assert isinstance(class_sums, MeanOfRatios) and regressors and regression is not None
            line = regressors.x[self._slope], regression[self._slope]
            self._shared_slope.add(class_sums.slope_influence(block, rest, *line)[None])

    def store_in_curve(self) -> None:
        curve, shared = self._result.curve, None if self._shared is None else self._shared.result()
        curve.jackknife = Jackknife(np.array(self._sums), np.array(self._informative), shared)
        curve.regression_without_blocks = np.array(self._regressions) if self._regressions else None
        if self._shared_slope is not None:
            self._result.shared_slope_variance = max(float(self._shared_slope.result()[0, 0]), 0.0)


def _add_jackknife(
    results: list[GroupCorrelogram],
    locus_sums: LocusSums,
    neighbour_sets: Sequence[sparse.csr_array] | None,
    slope: int | None,
) -> None:
    jackknives = [
        _GroupJackknife(result, None if neighbour_sets is None else neighbour_sets[g], slope)
        for g, result in enumerate(results)
    ]
    for block in locus_sums.by_block():
        for jackknife, terms in zip(jackknives, block, strict=True):
            jackknife.leave_out(terms)
    for jackknife in jackknives:
        jackknife.store_in_curve()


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


def _add_moments(results: list[GroupCorrelogram], locus_sums: LocusSums, tested_slope: str) -> None:
    for g, result in enumerate(results):
        weights = result.slope_weights(tested_slope)
        result.curve.moments, result.curve.slope_moments = null_moments(
            result.class_sums, locus_sums.statistic, weights, partial(locus_sums.genotype_tables, g)
        )


def _add_permutations(
    results: list[GroupCorrelogram],
    locus_sums: LocusSums,
    tested_slope: str,
    resampling: Resampling,
) -> None:
    jobs = [
        permutation_job(result.class_sums, locus_sums, g, result.slope_weights(tested_slope))
        for g, result in enumerate(results)
    ]
    for result, records in zip(results, permute(jobs, resampling), strict=True):
        result.curve.permuted = records["sums"]
        result.curve.permuted_slope = None if result.regressors is None else records["slope"]


def _resample_sites(
    results: list[GroupCorrelogram],
    locus_sums: LocusSums,
    request: CorrelogramRequest,
    resampling: Resampling,
) -> None:
    assert request.sites is not None
    tables, slope = [], SLOPES.index(request.tested_slope)
    for result, sites in zip(results, request.sites, strict=True):
        result.curve.n_sites = len(sites)
        if resampling.count or request.site_jackknife:
            x = None if result.regressors is None else result.regressors.x[slope]
            table = SitePairs.of(result.class_sums, sites, x)
            if result.class_sums.pairs.strata is not None:
                table = _with_all_places(table, sites, request)
            tables.append(table)
        if request.site_jackknife:
            result.curve.site_changes = [tables[-1].without_each_site() - result.curve.sums]
    if not resampling.count:
        return
    # Pairs within a site stay together wherever it goes, so individuals are permuted for those.
    within = [
        permutation_job(result.class_sums, locus_sums, g, None) for g, result in enumerate(results)
    ]
    between = [PermutationJob(table.score, len(table), 4 * len(table) ** 2) for table in tables]
    records = permute([*between, *within], resampling)
    for g, result in enumerate(results):
        curve = result.curve
        curve.permuted = records[g]["sums"]
        curve.permuted[:, :, 0] = records[len(results) + g]["sums"][:, :, 0]
        curve.permuted_regression = None if result.regressors is None else records[g]["regression"]


def _with_all_places(table: SitePairs, sites: Sites, request: CorrelogramRequest) -> SitePairs:
    """Two places have their class even if no chosen pair joins them, since sites move."""
    distances = squareform(sites.space.all_distances()).ravel()
    classes = assign_classes(distances, request.upper, sites.space.rounding, None)
    low, high = request.slope_range or (np.inf, np.inf)
    x = Regressors(distances, max(low, np.finfo(float).tiny), high).x[
        SLOPES.index(request.tested_slope)
    ]
    return replace(
        table, classes=classes.astype(np.int64).reshape(table.x.shape), x=x.reshape(table.x.shape)
    )
