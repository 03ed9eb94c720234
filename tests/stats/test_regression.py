"""The regression on pairs and its errors, against their definitions, by every estimator."""

import numpy as np
import polars as pl
import pytest
from scipy.stats import t

import spagen_df as sg
from spagen_df.estimators.correlogram import all_pairs, fit
from spagen_df.space.pairs import classes
from spagen_df.stats.regression import Regression
from tests import naive
from tests.expected import allows

pytestmark = allows("")
STAND = sg.simulate.lattice(9, seed_sd=1, generations=30, missing_rate=0.1, random_state=3)


def kinship_by_locus(frame):
    """Loci x individuals x individuals: Loiselle's numerators, and their weights."""
    numerators, weights = [], []
    for y in naive.locus_counts(frame):
        typed, p = ~np.isnan(y[:, 0]), np.nanmean(y, axis=0) / 2
        z, weight = np.nan_to_num(y / 2 - p), np.outer(typed, typed) * np.sum(p * (1 - p))
        numerators.append(z @ z.T + weight / (2 * typed.sum() - 1))
        weights.append(weight)
    return np.array(numerators), np.array(weights)


def naive_slope(frame, site_of=None):
    """The slope on ln(distance), its variance over loci, and that which loci share."""
    numerators, weights = kinship_by_locus(frame)
    distances = naive.naive_distances(frame)
    counts = (distances > 0) & (weights.sum(axis=0) > 0)
    x, total = np.log(distances, where=counts, out=0 * distances), np.maximum(weights.sum(0), 1e-99)

    def line(loci):
        known = counts & (weights[loci].sum(axis=0) > 0)
        return np.polyfit(x[known], numerators[loci].sum(0)[known] / weights[loci].sum(0)[known], 1)

    every = np.arange(len(weights))
    b, a = line(every)
    over_loci = naive.naive_jackknife_variance([line(every != k)[0] for k in every])
    centred = (x - x[counts].mean()) * counts
    u = ((numerators - weights * (a + b * x)) / total * centred).sum(axis=2) / (
        np.sum(centred**2) / 2
    )
    n_sets, u = frame.height, u - u.mean(axis=1, keepdims=True) * (len(every) >= 5)
    if site_of is not None:
        n_sets, sizes = site_of.max() + 1, np.bincount(site_of)
        u = u @ np.eye(n_sets)[site_of] / np.sqrt(1 - np.sum((sizes / sizes.sum()) ** 2))
    shared = np.sum(u.sum(axis=0) ** 2) - np.sum(u**2) * (len(every) >= 5)
    return b, over_loci, shared * n_sets / (n_sets - 2)


def limits(frame, **options):
    """Which the Mantel test and the dispersal estimator must agree on."""
    mantel = sg.IsolationByDistance("loiselle", n_permutations=0, **options).fit(frame)
    dispersal = sg.DispersalEstimator(n_permutations=0, **options).fit(frame)
    found = mantel.pooled_tests_["slope_low", "slope_high"].row(0)
    assert dispersal.pooled_summary_["slope_low", "slope_high"].row(0) == pytest.approx(found)
    return found


def test_the_limits_add_the_variance_that_loci_share():
    b, over_loci, shared = naive_slope(STAND)
    half_width = t.ppf(0.975, 9) * np.sqrt(over_loci + shared)
    assert shared > 0.02 * over_loci
    assert limits(STAND) == pytest.approx((b - half_width, b + half_width))


def test_with_few_loci_the_limits_rest_on_individuals():
    frame = STAND.select("id", "x", "y", "L1", "L2", "L3").drop_nulls("L1")
    b, _, whole = naive_slope(frame)
    half_width = t.ppf(0.975, frame.height - 2) * np.sqrt(whole)
    assert limits(frame) == pytest.approx((b - half_width, b + half_width))


def test_with_fewer_sites_than_loci_the_sites_give_the_degrees_of_freedom():
    frame = STAND.with_columns(x=pl.col("x") // 3, y=pl.col("y") // 5)
    site_of = (2 * frame["x"] + frame["y"]).cast(int).to_numpy()
    b, over_loci, shared = naive_slope(frame, site_of)
    half_width = t.ppf(0.975, 6 - 2) * np.sqrt(over_loci + max(shared, 0))
    assert limits(frame, permute="sites") == pytest.approx((b - half_width, b + half_width))
    est = sg.CorrelogramEstimator(bins=[1, 3], permute="sites", n_permutations=0).fit(frame)
    table = est.correlogram_
    np.testing.assert_allclose(
        (table["ci_high"] - table["estimate"]) / table["se"], t.ppf(0.975, 5)
    )


def two_plots():
    """Their distances differ twentyfold, so one intercept for both would give another slope."""
    wide = sg.simulate.lattice(12, seed_sd=1, generations=30, random_state=4)
    wide = wide.with_columns(pl.col("x", "y") * 20, pl.col("id") + "b", pop=pl.lit("wide"))
    return pl.concat([STAND.with_columns(pop=pl.lit("dense")), wide])


def test_the_pooled_slope_and_sp_have_an_intercept_for_each_group():
    frame = two_plots()
    pairs = sg.pairwise_kinship(frame, by="pop").drop_nulls()
    design = np.column_stack([pairs["distance"].log(), pairs["pop"].to_dummies()])
    slope = np.linalg.lstsq(design, pairs["estimate"])[0][0]
    options = {"by": "pop", "n_permutations": 0}
    assert sg.CorrelogramEstimator("loiselle", **options).fit(frame).pooled_summary_[
        "b_log"
    ].item() == pytest.approx(slope)
    row = sg.DispersalEstimator(**options).fit(frame).pooled_summary_.row(0, named=True)
    assert row["sp"] == pytest.approx(-slope / (1 - row["f1"]))


def test_a_subsample_weighs_as_its_whole_group_in_the_pool(monkeypatch):
    """Without that weight, both groups would count as 60 individuals."""
    frame = two_plots()
    monkeypatch.setattr(classes, "TREE_FROM", 0)
    monkeypatch.setattr(classes, "TREE_SHARE", 1)
    monkeypatch.setattr(fit, "can_take_all_pairs", lambda *_: False)
    monkeypatch.setattr(all_pairs, "SUBSAMPLE", 60)
    est = sg.CorrelogramEstimator("loiselle", bins=[2], by="pop", n_permutations=0).fit(frame)
    weights = []
    for (_, group), n in zip(frame.group_by("pop", maintain_order=True), (81, 144), strict=True):
        drawn = group.sort("id")[np.random.default_rng(0).permutation(n)[:60]]
        x = np.log(naive.naive_distances(drawn)[np.triu_indices(60, 1)])
        weights.append(np.sum((x - x.mean()) ** 2) * n * (n - 1))
    expected = np.average(est.summary_["b_log"], weights=weights)
    assert est.pooled_summary_["b_log"].item() == pytest.approx(expected)


def test_pairs_without_a_value_do_not_tilt_the_test_of_a_slope():
    """East and west were typed at different loci, and Rousset's a lies far from 0 in selfers."""
    frame = naive.random_frame(2, n=60, n_loci=12, ploidy=1)
    calls = [
        pl.when((pl.col("x") > 5) == (k % 2 == 0))
        .then(
            pl.when(pl.int_range(60) % 9 == k % 9)
            .then(pl.lit("1/2"))
            .otherwise(pl.format("{}/{}", f"L{k}", f"L{k}"))
        )
        .alias(f"L{k}")
        for k in range(12)
    ]
    est = sg.CorrelogramEstimator("rousset", bins=2, random_state=0).fit(frame.with_columns(calls))
    assert est.summary_["b_log_p_value"].item() > 0.05


def test_a_weight_in_a_pool_leaves_a_groups_own_limits():
    rng = np.random.default_rng(0)
    sums = np.array([[4.0, 1], [1, 3]])
    own = Regression(sums, sums + rng.normal(0, 0.1, (8, 2, 2)), np.ones(8, bool), np.eye(1), 30)
    np.testing.assert_allclose((own * 7).limits(0.95), own.limits(0.95))


def test_the_fall_of_kinship_is_tested_on_one_side():
    frame, options = naive.random_frame(0, n=25), {"n_permutations": 99, "random_state": 1}
    numerators, weights = kinship_by_locus(frame)
    kinship, upper = numerators.sum(axis=0) / weights.sum(axis=0), np.triu_indices(25, 1)
    x = np.log(naive.naive_distances(frame)[upper])
    orders = naive.engine_orders(25, 1, 99)
    slopes = np.array([np.polyfit(x, kinship[np.ix_(o, o)][upper], 1)[0] for o in orders])
    found = sg.DispersalEstimator(**options).fit(frame).summary_["slope_p_value"].item()
    assert found == np.mean(slopes <= slopes[0])
