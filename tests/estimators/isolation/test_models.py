"""MLPE, sizes from the slope, the Mantel correlogram, and tests of two populations."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy import stats
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import squareform

import spagen_df as sg
from spagen_df.stats.isolation.mlpe import PairModels
from tests import naive
from tests.benchmarks.populations import independent_sites, lattice_at_sites

REFERENCE = Path(__file__).parents[2] / "landscape" / "reference"
SITES = lattice_at_sites(np.random.default_rng(0), [8] * 14, generations=40)
LOCI = [name for name in SITES.columns if name.startswith("L")]


def test_models_are_those_of_cormlpe():
    pairs, expected = (pl.read_csv(REFERENCE / name) for name in ("pairs.csv", "pairs-models.csv"))
    distance, altitude, genetic = pairs[:, 2:].to_numpy().T
    est = sg.IsolationByDistance(log_distance=False, n_permutations=0).fit(
        None,
        spatial_distances=distance,
        genetic_distances=genetic,
        covariates={"altitude": altitude},
    )
    assert est.models_["model"].to_list() == expected["model"].to_list()
    for column in ("mlpe_aic", "r_squared"):
        np.testing.assert_allclose(est.models_[column], expected[column], atol=1e-5)


@pytest.mark.parametrize("lacking", ["none", "some", "a member", "within two sites"])
def test_mlpe_is_as_defined_whichever_pairs_count(lacking):
    rng, (first, second) = np.random.default_rng(0), np.triu_indices(11, 1)
    x, effects = rng.random((2, 55)), rng.normal(size=11)
    y = x[0] + effects[first] + effects[second] + rng.normal(size=55)
    out = {"none": first < 0, "some": rng.random(55) < 0.15, "a member": second == 10}
    out = out.get(lacking, (first < 4) == (second < 4))
    z, design = (np.eye(11)[first] + np.eye(11)[second])[~out], np.vstack([np.ones(55), x]).T[~out]

    def deviance(log_ratio):
        v = np.eye(len(z)) + np.exp(log_ratio) * z @ z.T
        w = np.linalg.inv(v)
        fitted = design @ np.linalg.solve(design.T @ w @ design, design.T @ w @ y[~out])
        variance = (y[~out] - fitted) @ w @ (y[~out] - fitted) / len(z)
        return -2 * stats.multivariate_normal(fitted, variance * v).logpdf(y[~out])

    found = PairModels(x, np.where(out, np.nan, y), 11).fit([0, 1])[1]
    assert found == pytest.approx(minimize_scalar(deviance, bounds=(-15, 8)).fun + 10, abs=1e-5)


@pytest.mark.parametrize(("log_distance", "factor"), [(True, 4 * np.pi), (False, 4)])
@pytest.mark.parametrize("options", [{"populations": "site"}, {"permute": "sites"}], ids=str)
def test_sizes_follow_from_the_slope_and_its_limits(log_distance, factor, options):
    est = sg.IsolationByDistance(
        log_distance=log_distance, density=2, n_permutations=0, **options
    ).fit(SITES)
    slopes = np.maximum(est.tests_.select("slope", "slope_high", "slope_low").row(0), 0)
    np.testing.assert_allclose(1 / est.summary_.select("^nb.*$").to_numpy()[0], slopes)
    np.testing.assert_allclose(
        est.summary_.select("^sigma.*$").to_numpy()[0] ** -2, factor * 2 * slopes
    )


def test_the_size_of_a_lattice_is_within_the_limits(capsys):
    frame, truth = sg.simulate.lattice(
        60,
        n_loci=256,
        n_alleles=2,
        n_samples=400,
        sampling="block",
        random_state=0,
        return_truth=True,
    )
    est = sg.IsolationByDistance(density=1, n_permutations=0).fit(frame)
    row = est.summary_.row(0, named=True)
    assert (
        row["nb_low"] < truth["nb"] < row["nb_high"]
        and row["sigma_low"] < truth["sigma"] < row["sigma_high"]
    )
    est.summary()
    assert "in a plane, the neighbourhood size is about" in capsys.readouterr().out


def test_other_statistics_give_no_size():
    with pytest.warns(sg.SpagenWarning, match="density= has no effect"):
        est = sg.IsolationByDistance("chord", populations="site", density=1).fit(SITES)
    assert est.summary_["nb"][0] is None


def test_the_mantel_correlogram_of_populations_is_as_defined():
    est = sg.IsolationByDistance(
        populations="site", bins=[30, 60], n_permutations=99, random_state=0
    ).fit(SITES)
    table, classes = (
        squareform(est.pairs_["estimate"]),
        np.searchsorted([30, 60], est.pairs_["distance"]),
    )
    null = np.array(
        [
            [
                -np.corrcoef(squareform(table[np.ix_(order, order)]), classes == k)[0, 1]
                for k in (0, 1)
            ]
            for order in naive.engine_orders(14, 0, 99)
        ]
    )
    np.testing.assert_allclose(est.correlogram_["mantel_r"], null[0])
    gaps = np.abs(null - null.mean(axis=0))
    np.testing.assert_allclose(est.correlogram_["p_value"], np.mean(gaps >= gaps[0], axis=0))


def test_that_of_sites_leaves_out_the_pairs_within_them():
    est = sg.IsolationByDistance("loiselle", permute="sites", bins=[30, 60]).fit(SITES)
    r, values = (
        est.pairs_.filter(pl.col("distance") > 0).select("distance", "estimate").to_numpy().T
    )
    assert est.correlogram_["mantel_r"][0] == pytest.approx(np.corrcoef(r <= 30, values)[0, 1])


def test_the_limits_of_fst_are_the_jackknifes():
    found = sg.population_distances(SITES, by="site", confidence_level=0.9)
    without = [sg.population_distances(SITES.drop(x), by="site")["estimate"] for x in LOCI]
    half_width = stats.t.ppf(0.95, 9) * np.sqrt(9 * np.var(without, axis=0))
    np.testing.assert_allclose(found["ci_high"] - found["estimate"], half_width)
    np.testing.assert_allclose(found["estimate"] - found["ci_low"], half_width)
    assert found["p_value"].is_null().all()


@pytest.mark.parametrize("statistic", ["fst", "chord"])
def test_the_p_value_of_two_populations_is_as_defined(statistic):
    frame = independent_sites(np.random.default_rng(3), [5, 7, 9], fst=0.01).drop("x", "y")
    orders = naive.engine_orders(16, 0, 30)
    dealt = (
        frame[order[order < 12].argsort()].with_columns(frame["site"][:12]) for order in orders
    )
    null = np.array(
        [sg.population_distances(own, statistic, "site")["estimate"][0] for own in dealt]
    )
    found = sg.population_distances(frame, statistic, "site", n_permutations=30, random_state=0)
    assert found["p_value"][0] == pytest.approx(np.mean(null >= null[0] - 1e-12))


def test_each_locus_has_the_f_statistics_that_it_has_alone():
    found = sg.f_statistics(SITES, "site", per_locus=True)
    for locus, *values in found.rows():
        assert values == pytest.approx(
            sg.f_statistics(SITES, "site", loci=[locus])["estimate"].to_list()
        )
    assert found["locus"].to_list() == LOCI


def test_populations_that_share_only_some_loci_are_named():
    frame = SITES.with_columns(pl.when(pl.col("site") != k).then(LOCI[k]) for k in (2, 5))
    for run in (
        sg.IsolationByDistance(populations="site").fit,
        lambda x: sg.population_distances(x, by="site"),
    ):
        with pytest.warns(
            sg.SpagenWarning, match=f"8 of 10, for 2, 5. .* '{LOCI[2]}', '{LOCI[5]}'"
        ):
            run(frame)


@pytest.mark.parametrize("n_permutations", [0, 199])
def test_a_locus_that_carries_the_slope_is_named(n_permutations):
    frame = independent_sites(np.random.default_rng(0), [10] * 16, fst=0.01)
    frame = frame.with_columns(
        cline=pl.when(pl.col("x") > 50).then(pl.lit("1/1")).otherwise(pl.lit("2/2"))
    )
    est = sg.IsolationByDistance(populations="site", n_permutations=n_permutations)
    with pytest.warns(sg.SpagenWarning, match="comes from the locus 'cline'"):
        est.fit(frame)
    assert est.fit(frame.drop("cline")).tests_["mantel_r"][0] < 0.2
