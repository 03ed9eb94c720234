"""Isolation by distance, against its definitions."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.spatial.distance import pdist, squareform

import spagen_df as sg
from tests import naive
from tests.benchmarks.populations import independent_sites
from tests.expected import SHARED_SITES, allows

RNG = np.random.default_rng(0)
FRAME = naive.random_frame(0, n=30, n_loci=8, missing=0.1).with_columns(
    height=RNG.random(30), soil=pl.Series(RNG.choice(["clay", "sand", "peat"], 30))
)
SITES = independent_sites(RNG, [3, 9, 4, 6, 2, 5, 7, 4])
ROADS = squareform(pdist(RNG.random((30, 3))))
QUICK = {"n_permutations": 99, "random_state": 0}


def residuals(values, terms):
    design = np.column_stack([np.ones(len(values)), *terms])
    return values - design @ np.linalg.lstsq(design, values)[0]


def naive_correlations(values, terms):
    """Each term's r and partial r, over the pairs that have a value."""
    known = np.isfinite(values) & np.isfinite(terms).all(axis=0)
    values, terms = values[known], np.array(terms)[:, known]
    rows = []
    for k, term in enumerate(terms):
        others = np.delete(terms, k, axis=0)
        partial = np.corrcoef(residuals(values, others), residuals(term, others))[0, 1]
        rows.append([np.corrcoef(values, term)[0, 1], partial])
    return np.array(rows)


def assert_tests(table, null, sign):
    p_values = np.mean(sign * null >= sign * null[0] - 1e-12, axis=0)
    width = 2 if len(table) > 1 else 1
    np.testing.assert_allclose(table.select("mantel_r", "partial_r")[:, :width], null[0][:, :width])
    found = table.select("p_value", "partial_p_value")[:, :width]
    np.testing.assert_allclose(found, p_values[:, :width])


def table_of(frame, statistic):
    return sg.pairwise_kinship(frame, statistic, square=True).drop("id").to_numpy()


@allows("no finite genetic value")
@pytest.mark.parametrize("log_distance", [True, False])
@pytest.mark.parametrize(
    ("statistic", "sign", "n_loci"), [("rousset", 1, 8), ("wang", -1, 8), ("loiselle", -1, 1)]
)
def test_mantel_tests_and_slopes_are_as_defined(statistic, sign, n_loci, log_distance):
    frame = FRAME.drop([f"L{k}" for k in range(n_loci, 8)])
    frame = (
        frame
        if n_loci > 1
        else frame.with_columns(
            L1=FRAME["L1"], L0=FRAME["L0"].fill_null("1/2").scatter([0, 1], None)
        )
    )
    table, distances = table_of(frame, statistic), pdist(frame.select("x", "y"))
    soil = frame["soil"].rank("dense").to_numpy()[:, None]
    terms = [np.log(distances) if log_distance else distances, squareform(ROADS)]
    terms += [pdist(frame.select("height")), pdist(soil) > 0]
    null = [
        naive_correlations(squareform(table[np.ix_(order, order)], checks=False), terms)
        for order in naive.engine_orders(30, 0, 99)
    ]
    est = sg.IsolationByDistance(statistic, log_distance=log_distance, **QUICK)
    est.fit(frame, covariates={"roads": ROADS, "height": "height", "soil": frame["soil"]})
    assert est.tests_["term"].to_list() == ["distance", "roads", "height", "soil"]
    assert_tests(est.tests_, np.array(null), sign)
    values = squareform(table, checks=False)
    design = np.column_stack([np.ones(len(values)), *terms])[np.isfinite(values)]
    expected = np.linalg.lstsq(design, values[np.isfinite(values)])[0][1:]
    np.testing.assert_allclose(est.tests_["slope"], expected)
    np.testing.assert_allclose(est.pairs_["estimate"], values)
    assert "partial test rejected" in est.tests_["note"][1]


def test_whole_sites_change_places():
    site = SITES["site"].to_numpy()
    places = SITES.unique("site").sort("site").select("x", "y").to_numpy()
    frame = SITES.with_row_index("id")
    values = squareform(table_of(frame, "rousset"), checks=False)
    est = sg.IsolationByDistance(permute="sites", **QUICK).fit(frame)
    rng, null = np.random.default_rng(1), []
    for order in [np.arange(8), *(rng.permutation(8) for _ in range(1500))]:
        distances = pdist(places[order][site])
        null.append(np.corrcoef(values[distances > 0], np.log(distances[distances > 0]))[0, 1])
    assert est.tests_["mantel_r"].item() == pytest.approx(null[0])
    p_value = est.set_params(n_permutations=9999).fit(frame).tests_["p_value"].item()
    assert p_value == pytest.approx(np.mean(np.array(null) >= null[0]), abs=0.04)


@pytest.mark.parametrize("statistic", ["fst_ratio", "nei", "chord"])
def test_populations_are_permuted_as_defined(statistic):
    pairs = sg.population_distances(SITES, statistic, by="site")
    table, terms = squareform(pairs["estimate"]), [np.log(pairs["distance"].to_numpy())]
    null = [
        naive_correlations(squareform(table[np.ix_(order, order)]), terms)
        for order in naive.engine_orders(8, 0, 99)
    ]
    est = sg.IsolationByDistance(statistic, populations="site", **QUICK).fit(SITES)
    assert_tests(est.tests_, np.array(null), 1)
    assert_frame_equal(est.pairs_, pairs[:, :4])


def test_groups_are_fitted_alone_and_pooled_with_their_own_intercepts():
    frame = sg.load_example().gather_every(3)
    est = sg.IsolationByDistance(by="pop", **QUICK).fit(frame)
    for (pop,), rows in frame.group_by("pop"):
        alone = sg.IsolationByDistance(**QUICK).fit(rows).tests_
        columns = ["mantel_r", "slope", "slope_low", "slope_se"]
        assert_frame_equal(est.tests_.filter(pop=pop).select(columns), alone.select(columns))
    pairs = est.pairs_.with_columns(pl.col("distance").log())
    both = pl.col("distance", "estimate")
    x, y = pairs.select(both - both.mean().over("pop")).to_numpy().T
    assert est.pooled_tests_["slope"].item() == pytest.approx(x @ y / (x @ x))


def test_the_slope_is_that_of_the_correlogram():
    est = sg.IsolationByDistance("loiselle", n_permutations=0).fit(FRAME)
    summary = sg.CorrelogramEstimator("loiselle", bins=3, n_permutations=0).fit(FRAME).summary_
    assert est.tests_.select("slope", "slope_se").row(0) == pytest.approx(
        summary.select("b_log", "b_log_se").row(0)
    )


@allows("is a standardised similarity")
@pytest.mark.parametrize("statistic", ["r", "moran", "aida_cc", "mantel", "lynch_ritland"])
def test_any_statistic_finds_structure_whichever_way_it_points(statistic):
    est = sg.IsolationByDistance(statistic, **QUICK).fit(sg.load_example().head(150))
    assert est.tests_["p_value"].item() == 0.01


def test_labels_and_the_order_of_rows_change_nothing():
    ids = FRAME["id"].to_list()
    labelled = {
        "roads": pd.DataFrame(ROADS, ids, ids),
        "height": pd.Series(FRAME["height"].to_list(), ids),
    }
    est = sg.IsolationByDistance(**QUICK)
    expected = est.fit(FRAME, covariates={"roads": ROADS, "height": "height"}).tests_
    assert_frame_equal(est.fit(FRAME.reverse(), covariates=labelled).tests_, expected)


def test_a_million_pairs_are_drawn_as_their_density():
    frame = sg.simulate.lattice(38, generations=5, n_loci=3, random_state=0)
    ax = sg.IsolationByDistance(n_permutations=0).fit(frame).plot()
    assert [type(drawn).__name__ for drawn in ax.collections] == ["QuadMesh"]
    assert ax.collections[0].get_array().sum() == 1444 * 1443 // 2


@allows("are left out")
def test_individuals_at_shared_sites_are_warned_of():
    with pytest.warns(sg.SpagenWarning, match=SHARED_SITES):
        sg.IsolationByDistance(**QUICK).fit(SITES)


@pytest.mark.parametrize(
    ("parameters", "covariates", "message"),
    [
        ({"statistic": "nei"}, None, "Name their column with populations="),
        ({"statistic": "wang", "populations": "soil"}, None, "compares individuals"),
        ({}, {"a": "height", "b": FRAME["height"] * 2}, "follows from the other terms"),
        ({}, {"flat": np.ones(30)}, "'flat' does not vary"),
        ({}, {"distance": ROADS}, "Rename that covariate"),
        ({}, {"gappy": FRAME["height"].clone().scatter(2, None)}, "missing for 'i00002'"),
        ({}, {"small": ROADS[:5, :5]}, "there are 30 individuals"),
    ],
)
def test_bad_terms_are_refused(parameters, covariates, message):
    with pytest.raises(sg.InputError, match=message):
        sg.IsolationByDistance(**parameters).fit(FRAME, covariates=covariates)


@pytest.mark.parametrize("column", ["site", "pond"])
def test_labels_are_those_of_the_populations_compared(column):
    frame = SITES.with_columns(site=pl.col("site") + 1, pop=pl.col("site") // 2 + 1).rename(
        {"site": column}
    )
    est = sg.IsolationByDistance(populations=column, **QUICK)
    expected = est.fit(frame, covariates={"c": pl.Series(frame[column] ** 2)}).tests_
    labels = list(range(1, 9))
    matrix = pd.DataFrame(squareform(est.pairs_["distance"]), labels, labels)
    by_label = {"c": pd.Series(np.square(labels), labels)[::-1]}
    assert_frame_equal(
        est.fit(frame, spatial_distances=matrix, covariates=by_label).tests_, expected
    )
