import numpy as np
import polars as pl
import pytest
from scipy.stats import t

import spagen_df as sg
from tests.expected import BEYOND_EPPERSON, NO_SIZE, THIN_CLASSES, allows
from tests.naive import locus_counts, naive_distances, naive_jackknife_variance

FRAME = sg.simulate.lattice(40, generations=60, n_samples=400, sampling="block", random_state=0)
BINS = [1.5, 3, 6, 12, 30]


def summary(frame=FRAME, **parameters):
    est = sg.DispersalEstimator(
        **{"bins": BINS, "n_permutations": 99, "random_state": 0, "habitat_margin": np.inf}
        | parameters
    )
    return est.fit(frame).summary_.row(0, named=True)


def slope(pairs, low=0, high=np.inf, scale=np.log):
    inside = pairs.filter(pl.col("distance").is_between(low, high))
    return np.polyfit(scale(inside["distance"].to_numpy()), inside["estimate"], 1)[0]


def test_both_published_sizes():
    row, pairs = summary(), sg.pairwise_kinship(FRAME)
    moran = sg.CorrelogramEstimator("moran", bins=[1.5], n_permutations=0).fit(FRAME).correlogram_
    assert row["moran_i"] == pytest.approx(moran["estimate"][0])
    assert row["nb_moran"] == pytest.approx(np.exp((0.544 - row["moran_i"]) / 0.102))
    assert row["nb_moran_low"] == pytest.approx(np.exp((0.544 - moran["ci_high"][0]) / 0.102))
    f1 = pairs.filter(pl.col("distance") <= 1.5)["estimate"].mean()
    assert row["sp"] == pytest.approx(-slope(pairs) / (1 - f1))
    assert row["nb_sp"] == pytest.approx(1 / row["sp"])
    assert 12 < row["nb_sp"] < 50  # the true size is 25.1
    assert (row["sigma"], row["sigma_status"]) == (None, "no_density")


def test_error_of_sp_is_the_jackknifes():
    frame = FRAME.head(120)
    left_out = [summary(frame.drop(f"L{k + 1}"), n_permutations=0)["sp"] for k in range(10)]
    assert summary(frame)["sp_se"] ** 2 == pytest.approx(naive_jackknife_variance(left_out))


@allows(THIN_CLASSES)
def test_sps_interval_adds_the_variance_that_loci_share():
    frame = sg.simulate.lattice(11, seed_sd=1, generations=30, missing_rate=0.1, random_state=3)
    counts, n = locus_counts(frame), frame.height
    numerators, weights = [], []
    for y in counts:
        typed, p = ~np.isnan(y[:, 0]), np.nanmean(y, axis=0) / 2
        z, weight = np.nan_to_num(y / 2 - p), np.outer(typed, typed) * np.sum(p * (1 - p))
        numerators.append(z @ z.T + weight / (2 * typed.sum() - 1))
        weights.append(weight)
    total, others = np.sum(weights, axis=0), ~np.eye(n, dtype=bool)
    x = np.log(naive_distances(frame), where=others, out=np.zeros((n, n)))
    b, a = np.polyfit(x[others], (np.sum(numerators, axis=0) / total)[others], 1)
    x_centred = (x - x[others].mean()) * others
    u = ((numerators - np.array(weights) * (a + b * x)) / total * x_centred).sum(axis=2)
    u = (u - u.mean(axis=1, keepdims=True)) / (np.sum(x_centred**2) / 2)
    shared = (np.sum(u.sum(axis=0) ** 2) - np.sum(u**2)) * n / (n - 2)

    row = summary(frame)
    assert shared > 0
    assert row["sp_se_two_way"] ** 2 == pytest.approx(
        row["sp_se"] ** 2 + shared / (1 - row["f1"]) ** 2
    )
    assert 1 / row["nb_sp_low"] == pytest.approx(row["sp"] + t.ppf(0.975, 9) * row["sp_se_two_way"])


@allows(THIN_CLASSES, BEYOND_EPPERSON, NO_SIZE)
def test_sp_of_each_locus():
    est = sg.DispersalEstimator(bins=BINS, n_permutations=0).fit(FRAME.head(120))
    alone = summary(FRAME.head(120), loci=["L3"], n_permutations=0)
    row = est.by_locus_.filter(locus="L3").row(0, named=True)
    assert est.by_locus_.height == 10
    for name in ("f1", "b_log", "b_linear", "sp"):
        assert row[name] == pytest.approx(alone[name])


@allows(NO_SIZE, "no p_adjusted can be below")
def test_too_few_permutations_do_not_deny_structure():
    assert summary(n_permutations=9)["nb_sp"] == summary()["nb_sp"] < np.inf


@allows(NO_SIZE)
def test_morans_size_stays_within_its_line():
    weak = sg.simulate.lattice(
        30, seed_sd=9, generations=30, n_loci=400, n_alleles=2, random_state=0
    )
    with pytest.warns(sg.SpagenWarning, match="outside the range that Epperson's line"):
        row = summary(weak, n_permutations=0, density=0.2)
    assert row["moran_i"] < 0.01 and row["moran_p_value"] < 0.05
    assert row["nb_moran"] is row["nb_moran_low"] is row["nb_moran_high"] is None
    assert "times the true size" in row["moran_bias"] and "times the true size" in row["sp_bias"]


def test_sigma_is_a_fixed_point():
    row = summary(density=1.0)
    size = (row["f1"] - 1) / slope(sg.pairwise_kinship(FRAME), row["sigma"], 20 * row["sigma"])
    assert row["sigma_status"] == "converged"
    assert row["sigma"] == pytest.approx(np.sqrt(size / (4 * np.pi)))
    assert row["sigma_low"] < row["sigma"] < row["sigma_high"]
    far = summary(density=1e-6)
    assert (far["sigma"], far["sigma_status"]) == (None, "failed")
    assert "too few pairs" in far["sigma_note"]


def test_linear_habitat_and_restricted_range():
    row = summary(habitat="linear", density=2.0, distance_range=(2, 9))
    assert row["b_linear"] == pytest.approx(slope(sg.pairwise_kinship(FRAME), 2, 9, scale=np.array))
    assert row["nb_sp"] == pytest.approx((row["f1"] - 1) / row["b_linear"])
    assert row["sigma"] == pytest.approx(np.sqrt(row["nb_sp"] / 8))
    assert (row["nb_moran"], row["sigma_status"]) == (None, "direct")


@pytest.mark.parametrize("seed", range(4))
def test_no_structure_gives_no_finite_size(seed):
    row = summary(sg.simulate.lattice(12, generations=0, random_state=seed), density=1.0)
    assert row["nb_sp"] == row["nb_moran"] == np.inf
    assert "no structure" in row["sp_note"] and "no structure" in row["moran_note"]
    assert row["nb_sp_low"] > 0
    assert row["sigma"] is None


@allows(BEYOND_EPPERSON, THIN_CLASSES, NO_SIZE)
def test_eppersons_advice():
    frame = sg.simulate.lattice(7, generations=0, n_loci=1, n_alleles=30, random_state=0)
    with pytest.warns(sg.SpagenWarning) as caught:
        summary(frame)
    said = " ".join(str(warning.message) for warning in caught)
    for words in ("under the 100", "under the 2,000", "over 25 alleles"):
        assert words in said
    with pytest.warns(sg.SpagenWarning, match="outside the range"):
        summary(sg.simulate.gradient_surface())


@allows(BEYOND_EPPERSON, THIN_CLASSES, "Groups of under 3", NO_SIZE)
def test_distances_in_place_of_coordinates_and_tiny_groups():
    frame = FRAME.head(60).with_columns(pop=pl.int_range(60) // 59)
    est = sg.DispersalEstimator(by="pop", density=1.0, random_state=0)
    expected = est.fit(frame).summary_
    assert expected["nb_sp"][1] is None and expected["sp_note"][1]
    est.fit(frame.drop("x", "y"), spatial_distances=naive_distances(frame))
    assert est.summary_["moran_i"][0] == pytest.approx(expected["moran_i"][0])
    assert est.summary_["sp"][0] == pytest.approx(expected["sp"][0])


@allows(BEYOND_EPPERSON, THIN_CLASSES)
@pytest.mark.parametrize("ploidy", [1, 4])
def test_sigma_counts_the_gene_copies_of_an_individual(ploidy):
    options = {"habitat": "linear", "seed_sd": 3, "generations": 20, "n_loci": 30}
    frame = sg.simulate.lattice(150, ploidy=ploidy, random_state=0, **options)
    row = summary(frame, habitat="linear", density=2)
    assert row["sigma"] == pytest.approx(np.sqrt(row["nb_sp"] / (2 * ploidy * 2)))
