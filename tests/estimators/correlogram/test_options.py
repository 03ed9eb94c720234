"""An option is honoured or announced, and a switch made for speed keeps what is estimated."""

import joblib
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist

import spagen_df as sg
from spagen_df.estimators.correlogram import all_pairs
from spagen_df.runtime import parallel
from spagen_df.space.pairs import classes
from tests.expected import BEYOND_EPPERSON, THIN_CLASSES, allows

FRAME = sg.load_example()
DISTANCES = pdist(FRAME["x", "y"])
QUICK = {"bins": 3, "n_permutations": 0, "n_jobs": 1}


@pytest.mark.parametrize(
    ("name", "options", "arrays"),
    [
        (
            "allele_frequencies",
            {"statistic": "rousset", "allele_frequencies": sg.allele_frequencies(FRAME)},
            {},
        ),
        ("missing", {"statistic": "loiselle", "missing": "mean"}, {}),
        ("missing", {"missing": "drop"}, {"squared_distances": DISTANCES**2}),
        ("loci", {"loci": ["L1"]}, {"squared_distances": DISTANCES**2}),
        ("coords", {"coords": ["x", "y"]}, {"spatial_distances": DISTANCES}),
        ("binning", {"bins": [20, 50], "binning": "log"}, {}),
        ("n_bootstraps", {"n_bootstraps": 99}, {}),
        ("p_adjust", {"p_adjust": "fdr_bh"}, {}),
    ],
)
def test_an_option_without_effect_is_named(name, options, arrays):
    with pytest.warns(sg.SpagenWarning, match=f"^{name}= has no effect"):
        given = sg.CorrelogramEstimator(**QUICK | options).fit(FRAME, **arrays)
    rest = {key: value for key, value in options.items() if key != name}
    without = sg.CorrelogramEstimator(**QUICK | rest).fit(FRAME, **arrays)
    assert_allclose(without.pooled_["estimate"], given.pooled_["estimate"])


def test_a_rule_for_a_network_is_named_beside_a_given_one():
    with pytest.warns(sg.SpagenWarning, match="network= and n_neighbors= have no effect"):
        sg.SPCA(network="knn", n_neighbors=4).fit(FRAME, connectivity=sg.build_network(FRAME))


@allows("Left out")
def test_rows_that_are_left_out_set_no_reference():
    frame = FRAME.with_columns(pop=pl.when(pop="forest").then("pop"))
    estimator = sg.CorrelogramEstimator("loiselle", by="pop", allele_frequencies="sample", **QUICK)
    assert_allclose(
        *(estimator.fit(rows).pooled_["estimate"] for rows in (frame, frame.drop_nulls("pop")))
    )


def test_a_backend_that_streams_no_results(monkeypatch):
    monkeypatch.setattr(parallel, "_OPERATIONS_WORTH_THREADS", 0)
    estimator = sg.CorrelogramEstimator(
        bins=3, ci=None, n_permutations=199, random_state=0, n_jobs=2
    )
    expected = estimator.fit(FRAME).correlogram_
    with joblib.parallel_config(backend="multiprocessing"):
        assert estimator.fit(FRAME).correlogram_.equals(expected)


@pytest.fixture(scope="module")
def stand():
    return sg.simulate.lattice(
        30, generations=60, n_loci=12, seed_neighborhood=9, pollen_neighborhood=9, random_state=0
    )


def slopes(frame):
    estimator = sg.DispersalEstimator(
        bins=[1.5, 3], density=1, n_permutations=99, random_state=0, per_locus=True
    )
    columns = "b_log", "b_linear", "b_log_se", "sp", "sp_se_two_way", "slope_p_value", "sigma"
    return estimator.fit(frame).summary_.select(columns), estimator.by_locus_["b_log"]


@pytest.mark.slow
@allows(THIN_CLASSES, BEYOND_EPPERSON)
def test_slopes_are_over_all_distances_at_any_size(stand, monkeypatch):
    expected = slopes(stand)
    monkeypatch.setattr(classes, "TREE_FROM", 100)
    for found, wanted in zip(slopes(stand), expected, strict=True):
        assert_allclose(found, wanted)
    monkeypatch.setattr(classes, "ALL_PAIRS_UP_TO", 100)
    with pytest.warns(sg.SpagenWarning, match="drawn at random"):  # all of them, here
        for found, wanted in zip(slopes(stand), expected, strict=True):
            assert_allclose(found, wanted, rtol=1e-5)
    monkeypatch.setattr(all_pairs, "SUBSAMPLE", 600)
    with pytest.warns(sg.SpagenWarning, match="drawn at random"):
        assert_allclose(slopes(stand)[0]["b_log", "sigma"], expected[0]["b_log", "sigma"], rtol=0.1)
