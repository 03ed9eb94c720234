"""The size by likelihood, as users meet it. Its coverage is in tests/benchmarks/dispersal.py."""

import numpy as np
import polars as pl
import polars.selectors as cs
import pytest

import spagen_df as sg
from spagen_df.stats.dispersal import fitting
from tests import naive
from tests.benchmarks import populations
from tests.benchmarks.dispersal import model_size
from tests.expected import BEYOND_EPPERSON, CLONES, THIN_CLASSES, allows

pytestmark = allows(THIN_CLASSES, BEYOND_EPPERSON)
SIZES = ["nb_model", "nb_model_low", "nb_model_high"]


def stand(seed=0, side=24, **options):
    """A sample from all over a closed habitat, and its truth."""
    options = {"seed_sd": 1.2, "generations": 80, "n_samples": 150, "n_loci": 12} | options
    return sg.simulate.lattice(side, random_state=seed, return_truth=True, **options)


FRAME, TRUTH = stand()


def fit(frame=FRAME, distances=None, **parameters):
    quick = {"n_permutations": 0, "per_locus": False, "bins": 4, "habitat_margin": 0.5}
    return sg.DispersalEstimator(**quick | parameters).fit(frame, spatial_distances=distances)


def summary(*arguments, **parameters):
    return fit(*arguments, **parameters).summary_.row(0, named=True)


def sizes(*arguments, **parameters):
    return fit(*arguments, **parameters).summary_.select(SIZES).row(0)


@pytest.mark.smoke
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"n_loci": 320, "n_alleles": 2, "missing_rate": 0.1},
        {"ploidy": 1},
        {"ploidy": 4},
        {"pollen_sd": 2, "selfing": 0.6, "side": 40, "n_samples": 250},
        {"side": 300, "seed_sd": 3, "habitat": "linear"},
    ],
    ids=str,
)
def test_the_intervals_hold_the_truth(options):
    frame, truth = stand(1, **options)
    row = summary(frame, density=1, habitat=options.get("habitat", "plane"))
    assert row["model_status"] == "ok" and row["model_note"] is None
    assert row["nb_model_low"] < truth["nb"] < row["nb_model_high"] < 3 * row["nb_model_low"]
    assert row["sigma_model_low"] < truth["sigma"] < row["sigma_model_high"]
    assert (row["sigma_model"] / truth["sigma"]) ** 2 == pytest.approx(
        row["nb_model"] / truth["nb"]
    )


def test_an_unknown_margin_spans_an_open_and_a_closed_habitat():
    unknown, open_, closed = (sizes(habitat_margin=m) for m in (None, np.inf, 0))
    assert unknown[1] < open_[0] < unknown[0] < closed[0] < unknown[2]
    assert unknown[0] == pytest.approx(np.sqrt(open_[0] * closed[0]), rel=0.01)
    assert sizes(habitat_margin=1e5)[0] == pytest.approx(open_[0], rel=0.01)
    with pytest.raises(sg.InputError, match="habitat_margin=-1 is not valid"):
        fit(habitat_margin=-1)


def test_row_order_allele_names_units_and_classes_change_nothing():
    expected = sizes()
    renamed = FRAME.with_columns(cs.starts_with("L").str.replace_all("1", "99"))
    assert sizes(renamed.sample(fraction=1, shuffle=True, seed=0), bins=[3]) == pytest.approx(
        expected
    )
    x, y = pl.col("x"), pl.col("y")
    turned = FRAME.with_columns(x=800 * x - 600 * y + 5e6, y=600 * x + 800 * y)
    assert sizes(turned, habitat_margin=500) == pytest.approx(expected, rel=1e-4)


def test_degrees_and_a_users_distances_give_the_same():
    expected, km = sizes(), 6371 * np.pi / 180
    degrees = FRAME.with_columns(lon=179.9 + pl.col("x") / km, lat=pl.col("y") / km).drop("x", "y")
    assert sizes(degrees) == pytest.approx(expected, rel=1e-3)
    assert sizes(FRAME.drop("x", "y"), naive.naive_distances(FRAME)) == pytest.approx(
        expected, rel=1e-4
    )


def test_a_winding_river_is_straightened_by_its_distances():
    frame, _ = stand(side=300, seed_sd=3, habitat="linear")
    bent = frame.with_columns(x=50 * (pl.col("x") / 50).cos(), y=50 * (pl.col("x") / 50).sin())
    along = naive.naive_distances(frame)
    assert sizes(bent, along, habitat="linear") == pytest.approx(
        sizes(frame, habitat="linear"), rel=1e-4
    )


def test_shared_sites():
    frame, truth = stand(2, n_samples=250)
    _, low, high = sizes(frame.with_columns(cs.by_name("x", "y") // 2 * 2), habitat_margin=1)
    assert low < truth["nb"] < high


def test_spatial_blocks_give_about_the_size_of_the_whole(monkeypatch):
    frame, _ = stand(3, n_samples=400, missing_rate=0.05)
    whole = sizes(frame)
    for name, value in {"WHOLE_UP_TO": 100, "BLOCK_SIZE": 100, "_WIDE_BLOCK_SIZE": 150}.items():
        monkeypatch.setattr(fitting, name, value)
    assert sizes(frame) == pytest.approx(whole, rel=0.15)


@pytest.mark.parametrize("seed", range(3))
def test_no_structure_gives_a_lower_limit(seed):
    row = summary(stand(seed, generations=0)[0], density=1)
    assert row["model_status"] == "no_structure" and "lower limit" in row["model_note"]
    assert row["nb_model"] == row["nb_model_high"] == row["sigma_model"] == np.inf
    assert 40 < row["nb_model_low"] < 1000 and row["sigma_model_low"] > 1


def test_sites_that_differ_regardless_of_place_give_no_size():
    frame = populations.independent_sites(np.random.default_rng(0), [8] * 25, fst=0.05)
    with pytest.warns(sg.SpagenWarning, match="sites differ, but not by their distance"):
        row = summary(frame, habitat_margin=None)
    assert row["model_status"] == "declined" and row["nb_model_low"] is None


def test_clones_get_no_size_of_any_kind_until_they_are_filtered():
    ramets = FRAME.head(30).with_columns(pl.col("id") + "b", pl.col("x") + 0.3)
    frame = pl.concat([FRAME, ramets])
    with pytest.warns(sg.SpagenWarning, match=r"repeated genotypes.*CloneFilter\(\)"):
        est = fit(frame)
    assert est.summary_.select("nb_model", "nb_sp", "nb_moran").row(0) == (None,) * 3
    with pytest.warns(sg.SpagenWarning, match=CLONES):
        assert sizes(sg.CloneFilter().fit_transform(frame)) == pytest.approx(sizes())


def two_populations(gap, fst=0.08):
    return populations.diverged(np.random.default_rng(0), gap, fst, n_loci=12, n_alleles=8)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: two_populations(-1), "genotypes fall into distinct clusters"),
        (lambda: two_populations(-1, 0.03), "genetic groups that distance does not explain"),
        (lambda: two_populations(0, 0.03), "change abruptly across a line"),
        (
            lambda: two_populations(-1, 0.04).with_columns(taxon=pl.int_range(300) // 150),
            "mixes the categories of 'taxon'",
        ),
        (lambda: two_populations(3), "not one continuous population"),
        (lambda: FRAME.head(15), "15 individuals are too few"),
        (lambda: FRAME[:, :7], "4 loci with common alleles are too few"),
        (lambda: FRAME.with_columns(cs.by_name("x", "y") // 12), "it has 4 places"),
        (lambda: sg.simulate.gradient_surface(noise=1, random_state=0), "one genealogy"),
        (
            lambda: FRAME.with_columns(
                cs.starts_with("L")
                .str.contains("1")
                .cast(pl.Int8)
                .cast(pl.String)
                .cast(sg.DOMINANT)
            ),
            "dominant bands",
        ),
    ],
)
@allows("Dominant bands are compared")
def test_an_unsuited_sample_is_declined_with_its_reason(make, reason):
    with pytest.warns(sg.SpagenWarning, match=f"No neighbourhood size: .*{reason}"):
        est = fit(make(), density=1)
    for table in (est.summary_, est.pooled_summary_):
        assert table.select("^(nb|sigma)_model.*$").row(0) == (None,) * 6
        assert table["model_status"][0] == "declined" and reason in table["model_note"][0]
    assert est.correlogram_["model_estimate"].is_null().all()
    assert "Fitted model" not in est.plot().get_legend_handles_labels()[1]


def test_groups_are_compared_and_pooled():
    wide, truth = stand(4, seed_sd=2.4)
    groups = {"a": FRAME, "b": wide, "c": stand(5)[0], "d": FRAME.head(10)}
    frame = pl.concat(
        part.drop("id").with_columns(pl.col("x") + 100 * k, pop=pl.lit(name))
        for k, (name, part) in enumerate(groups.items())
    )
    with pytest.warns(sg.SpagenWarning, match="No neighbourhood size for 'd': 10 individuals"):
        est = fit(frame, by="pop")
    assert est.summary_.select(SIZES).row(0) == pytest.approx(sizes())
    table = est.comparison_
    ratios = ["ratio", "ratio_low", "ratio_high"]
    assert table.columns == ["group_1", "group_2", *ratios, "p_value", "p_adjusted"]
    assert table["p_adjusted"].min() == pytest.approx(3 * table["p_value"].min())
    differ, alike, lacking = table.filter(group_1="a").rows(named=True)
    assert differ["ratio"] == pytest.approx(
        est.summary_["nb_model"][0] / est.summary_["nb_model"][1]
    )
    assert differ["ratio_low"] < TRUTH["nb"] / truth["nb"] < differ["ratio_high"] < 1
    assert differ["p_value"] < 0.01 and alike["p_value"] > 0.05 and lacking["ratio"] is None
    assert "the groups differ" in est.pooled_summary_["model_note"][0]

    pooled = fit(frame.filter(pl.col("pop").is_in(["a", "c"])), by="pop").pooled_summary_
    _, low, high = pooled.select(SIZES).row(0)
    assert low < TRUTH["nb"] < high < low * sizes()[2] / sizes()[1]
    assert fit().comparison_ is None and fit().pooled_summary_.select(SIZES).row(0) == sizes()


def test_groups_too_small_alone_can_have_a_pooled_size():
    frame, truth = stand(6, side=48, n_samples=600)
    plots = frame.with_columns(plot=pl.int_range(600) % 40)
    with pytest.warns(sg.SpagenWarning, match="individuals are too few"):
        est = fit(plots, by="plot", habitat_margin=3)
    assert est.summary_["nb_model"].is_null().all()
    pooled = est.pooled_summary_.row(0, named=True)
    assert pooled["nb_model_low"] < truth["nb"] < pooled["nb_model_high"]


def test_the_fitted_curve_follows_the_correlogram_and_is_drawn():
    est = fit(bins=[2, 4, 7, 11, 16, 40])
    table = est.correlogram_
    assert ((table["model_estimate"] - table["estimate"]).abs() < 2 * table["se"]).all()
    assert table["model_estimate"].is_sorted(descending=True)
    dashed = [line for line in est.plot().lines if line.get_linestyle() == "--"]
    np.testing.assert_allclose(dashed[0].get_ydata(), table["model_estimate"])


@pytest.mark.parametrize("with_checks", [False, True])
def test_the_studies_of_coverage_measure_the_size_that_users_get(with_checks):
    found = model_size(populations.Sample(FRAME, TRUTH["nb"], 0.5), 0.5, with_checks)
    assert (found["size"], found["low"], found["high"]) == pytest.approx(sizes())
