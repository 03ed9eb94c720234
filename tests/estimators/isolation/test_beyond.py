"""The test beyond distance, against its definition and on worlds with and without a barrier."""

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner
from scipy.linalg import null_space
from scipy.spatial.distance import pdist, squareform
from scipy.special import k0

import spagen_df as sg
from spagen_df.cli import main
from spagen_df.estimators.isolation import beyond
from spagen_df.stats.isolation.beyond import compares_one_value, evidence_beyond_distance
from tests.benchmarks import barriers
from tests.expected import SHARED_SITES, allows
from tests.landscape.grids import write_ascii

RNG = np.random.default_rng(0)
WORLD = barriers.hindered_lattice(barriers.through_barrier(0.02), RNG, 40, 8, 150)
WORLD = WORLD.filter(~pl.col("x").is_in([24.0, 25.0]))  # so that no site lies on the barrier
PLOT, SITES = (
    frame.with_columns(
        side=pl.when(pl.col("x") >= 24.5).then(pl.lit("east")).otherwise(pl.lit("west")),
        noise=RNG.random(len(frame)),
    )
    for frame in (barriers.sampled(WORLD, layout, RNG) for layout in ("a plot", "25 sites"))
)
QUICK = {"n_permutations": 199, "random_state": 0}


def p_values(frame, covariates=("side", "noise"), fit=None, **options):
    est = sg.IsolationByDistance(**QUICK | options).fit(frame, covariates=covariates, **fit or {})
    return est.pooled_tests_["beyond_p_value"][1:].to_list()


def naive_products(genetic, r, covariate, other):
    """The products of the residuals, and their leverages."""
    n, r = len(r), r / r.max()
    s, upper = np.median(np.sort(r, axis=1)[:, 1]), np.triu_indices(len(r) - 1, 1)
    contrasts, fits = null_space(np.ones((1, n))), []
    for reach in (0.05, 0.15, 0.5, 2):
        sizes, axes = np.linalg.eigh(contrasts.T @ k0(np.hypot(r, s) / reach) @ contrasts)
        for a in np.logspace(-2, 3, 21):
            b = contrasts @ axes / np.sqrt(1 + a * sizes)
            g, variances = (b.T @ genetic @ b)[upper], np.outer(*[1 + a * sizes] * 2)[upper]
            fits.append((len(g) * np.log(np.mean(g**2)) + np.log(variances).sum(), b))
    b = min(fits, key=lambda fit: fit[0])[1]
    g, z, *terms = (
        (b.T @ m @ b)[upper] for m in (genetic, covariate, np.log(np.hypot(r, s)), r, r**2, other)
    )
    hat = np.transpose(terms) @ np.linalg.pinv(np.transpose(terms))
    g, z = g - hat @ g, z - hat @ z
    return g * z / (g @ g / (len(g) - 4)), hat.diagonal()


@pytest.mark.parametrize("seed", range(3))
def test_the_statistic_and_its_null_are_as_defined(seed):
    rng = np.random.default_rng(seed)
    xy = rng.random((14, 2))
    r, z, other = pdist(xy), pdist(rng.random((14, 1))), pdist(rng.random((14, 3)))
    genetic = pdist(np.hstack([xy, rng.random((14, 9))]), "sqeuclidean")
    products, leverages = naive_products(*map(squareform, (genetic, r, z, other)))
    found = evidence_beyond_distance(genetic, r, [z, other])[0]
    assert found.statistic == pytest.approx(products.sum(), rel=1e-3)
    expected = products / np.sqrt(1 - leverages)
    np.testing.assert_allclose(squareform(found.under_null), expected, atol=1e-3 * expected.max())
    draws = found.draws(20_000, rng)[1:]
    assert draws.std() == pytest.approx(np.linalg.norm(expected), rel=0.03)
    assert abs(draws.mean()) < 0.03 * draws.std()


@pytest.mark.parametrize(
    "statistic", ["rousset", "squared", "shared_alleles", "euclidean", "loiselle"]
)
def test_a_barrier_is_found_with_any_statistic(statistic):
    barrier, noise = p_values(PLOT, statistic=statistic)
    assert barrier == 0.005 and noise > 0.05


@allows(SHARED_SITES, "pairs are left out")
@pytest.mark.parametrize("options", [{"populations": "site"}, {"permute": "sites"}, {}], ids=str)
def test_and_between_sites(options):
    assert p_values(SITES, ["side"], **options)[0] <= 0.02


def test_gradients_without_effect_are_not_found_too_often():
    rng, found = np.random.default_rng(1), []
    for _ in range(40):
        xy = rng.random((40, 2))
        root = np.linalg.cholesky(np.exp(-squareform(pdist(xy)) / 0.3) + np.eye(40))
        genetic, z = (
            pdist(root @ rng.normal(size=(40, 200)), "sqeuclidean"),
            [barriers.gradient(xy, rng) for _ in range(3)],
        )
        for x in z:
            draws = evidence_beyond_distance(genetic, pdist(xy), [pdist(x[:, None])])[0].draws(
                99, rng
            )
            found.append(np.mean(draws >= draws[0]))
    assert np.mean(np.array(found) <= 0.05) <= 0.1 and 0.4 < np.mean(found) < 0.6


def test_row_order_units_and_a_turn_of_the_map_change_nothing():
    turned = PLOT.reverse().with_columns(
        x=1e3 * (0.6 * pl.col("x") + 0.8 * pl.col("y")) + 4e6,
        y=1e3 * (0.8 * pl.col("x") - 0.6 * pl.col("y")),
        noise=5 - 300 * pl.col("noise"),
    )
    assert p_values(turned) == p_values(PLOT)


def test_a_constant_added_to_all_distances_changes_nothing():
    table = sg.genetic_distances(PLOT, "squared").drop("id").to_numpy()
    shifted = {"genetic_distances": 3 * squareform(table) - 500}
    assert p_values(PLOT, fit=shifted) == p_values(PLOT, statistic="squared")


@allows("pairs are left out")
def test_places_out_of_reach_are_tested_as_groups_are():
    frame = PLOT.with_columns(half=pl.col("y") > PLOT["y"].median())
    half, r = frame["half"].to_numpy(), squareform(pdist(frame.select("x", "y")))
    apart = {"spatial_distances": np.where(half[:, None] == half, r, np.inf)}
    assert p_values(frame, ["side"], apart) == p_values(frame, ["side"], by="half") == [0.005]


def test_a_large_sample_is_thinned_and_that_is_said(monkeypatch):
    monkeypatch.setattr(beyond, "MOST_PLACES", 70)
    with pytest.warns(sg.SpagenWarning, match="a random 70 of the 100 places"):
        est = sg.IsolationByDistance(**QUICK).fit(PLOT, covariates=["side"])
    assert "a random 70" in est.tests_["note"][1] and est.tests_["beyond_p_value"][1] < 0.05


def test_six_sites_get_no_p_value():
    with pytest.warns(sg.SpagenWarning, match="no beyond_p_value for 'noise'. It needs 7"):
        assert p_values(SITES.filter(pl.col("site") < 6), ["noise"], populations="site") == [None]


@pytest.mark.parametrize("form", [np.asarray, np.sqrt, lambda r: (r / 1000).round(6)])
@pytest.mark.parametrize("log_distance", [True, False])
def test_distance_again_is_refused(form, log_distance):
    with pytest.raises(sg.InputError, match="'again' is only distance again"):
        p_values(PLOT, {"again": form(pdist(PLOT.select("x", "y")))}, log_distance=log_distance)


def test_too_few_sites_for_the_terms_are_refused():
    with pytest.raises(sg.InputError, match="3 sites are too few for the terms"):
        p_values(SITES.filter(pl.col("site") < 3), ["noise"], populations="site")


def test_the_summary_and_the_command_lead_with_it(tmp_path, capsys):
    sg.IsolationByDistance(random_state=0).fit(PLOT, covariates=["side"]).summary()
    sg.write(PLOT, tmp_path / "a.csv")
    result = CliRunner().invoke(main, ["isolation", str(tmp_path / "a.csv"), "--covariate", "side"])
    for text in (capsys.readouterr().out, result.stdout):
        assert text.startswith("'side' matters beyond distance (p = 0.001, by spagen-df's own test")
        assert "partial Mantel" in text and "distance + side" in text


@pytest.mark.slow
@pytest.mark.parametrize("frame", [PLOT, SITES], ids=["individuals", "sites"])
def test_the_report_has_a_section(frame, tmp_path):
    frame = frame.with_columns(frame["x"].clone().scatter(0, None))
    roads = squareform(pdist(frame.select("noise")))
    page = sg.report(
        frame, tmp_path, covariates={"side": "side", "<b>roads": roads}, n_permutations=199
    )
    found = pl.read_csv(tmp_path / "findings.csv").filter(
        pl.col("check").is_null(), topic="covariates"
    )
    assert found["group"].to_list() == ["side", "<b>roads"]
    assert found["p_value"][0] <= 0.02 and found["p_value"][1] > 0.05
    assert "<b>roads" not in page.read_text() and (tmp_path / "covariate_models.csv").exists()


def test_widening_takes_back_the_false_alarms_of_statistics_that_rest_on_a_patch(monkeypatch):
    def false_alarms():
        rng, scores = np.random.default_rng(0), []
        r, spread = pdist(rng.random((30, 2))), 1 + 2 * (np.arange(30)[:, None] < 8)
        for _ in range(300):
            genetic, z = (
                pdist(rng.normal(size=(30, 50)) * rng.permutation(spread), "sqeuclidean")
                for _ in range(2)
            )
            found = evidence_beyond_distance(genetic, r, [z])[0]
            scores.append(found.statistic / np.linalg.norm(squareform(found.under_null)))
        return np.mean(np.array(scores) > 1.645)

    assert false_alarms() < 0.07
    monkeypatch.setattr("spagen_df.stats.isolation.beyond.compares_one_value", lambda z: True)
    assert false_alarms() > 0.1


def test_a_column_is_known_by_its_differences_however_they_come():
    values = np.random.default_rng(0).normal(0, 100, (20, 2))
    assert compares_one_value(pdist(values[:, :1]).round(2))
    assert compares_one_value(3 * pdist(values[:, :1] // 50, "hamming"))
    assert not compares_one_value(pdist(values))
    noise = {"noise": squareform(pdist(PLOT.select("noise").to_numpy()))}
    assert p_values(PLOT, noise) == p_values(PLOT, ["noise"])


@allows("There is no way", "pairs are left out")
@pytest.mark.parametrize("method", ["least_cost", "resistance"])
def test_a_river_that_cannot_be_crossed_is_found(method, tmp_path):
    values = np.random.default_rng(0).uniform(1, 2, (50, 50))
    values[:, 24:26] = np.nan
    river = sg.landscape_distances(
        PLOT, write_ascii(tmp_path / "a.asc", values, -0.5, -0.5), method
    )
    assert p_values(PLOT, {"river": river}) == [0.005]


def test_the_command_takes_the_table_of_pairs_that_another_wrote(tmp_path):
    sg.write(
        SITES.with_columns(pop=pl.col("site")).drop("site", "side", "noise"),
        file := tmp_path / "a.csv",
    )
    CliRunner().invoke(main, ["populations", str(file), "-o", str(tmp_path)])
    table = tmp_path / "population_distances.csv"
    options = ["--populations", "pop", "--genetic-distances", str(table), "-o", str(tmp_path)]
    assert CliRunner().invoke(main, ["isolation", str(file), *options]).exit_code == 0
    used = pl.read_csv(tmp_path / "isolation_pairs.csv")["estimate"].sort()
    np.testing.assert_allclose(used, pl.read_csv(table)["estimate"].sort())
