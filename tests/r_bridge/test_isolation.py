import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner
from scipy.spatial.distance import pdist, squareform

import r_bridge
import spagen_df as sg
from spagen_df.cli import main
from tests.benchmarks.populations import independent_sites
from tests.naive import random_frame

pytestmark = pytest.mark.usefixtures("r")
RNG = np.random.default_rng(0)
FRAME = random_frame(0, n=96, missing=0.05).with_columns(
    height=RNG.random(96), side=pl.int_range(96) % 2, site=12 - pl.int_range(96) // 8
)
ROADS = squareform(pdist(RNG.random((96, 3))))


def passed(estimator, frame, **arrays):
    table = r_bridge.cross_validate(estimator.set_params(n_permutations=0), frame, **arrays)
    assert table["max_abs_diff"].max() < 1e-8
    return dict(table["quantity", "passed"].rows())


@pytest.mark.parametrize("by", [None, "side"])
@pytest.mark.parametrize("covariates", [{"roads": ROADS}, {"roads": ROADS, "height": "height"}])
def test_mantel_and_partial_mantel_are_vegans(covariates, by):
    found = passed(sg.IsolationByDistance(by=by), FRAME, covariates=covariates)
    assert found == {"Mantel's r": True, "partial r": True, "slopes": True}


def test_pairs_within_sites_are_left_out_on_both_sides():
    est = sg.IsolationByDistance("loiselle", permute="sites", log_distance=False)
    assert all(passed(est, independent_sites(RNG, [5] * 8)).values())


@pytest.mark.parametrize("by", [None, "side"])
def test_the_chord_distance_is_adegenets(by):
    frame = FRAME.with_columns(fixed=pl.lit("7/7"))
    found = passed(sg.IsolationByDistance("chord", populations="site", by=by), frame)
    assert found == {"chord distances": True, "Mantel's r": True, "slopes": True}


def test_a_wrong_value_fails():
    est = sg.IsolationByDistance("chord", populations="site", n_permutations=0).fit(FRAME)
    est.pairs_ = est.pairs_.with_columns(pl.col("estimate") ** 1.001)
    assert not r_bridge.cross_validate(est, FRAME)["passed"].any()


def test_what_adegenet_lacks_is_not_passed():
    assert passed(sg.IsolationByDistance("nei", populations="site"), FRAME)["nei distances"] is None


def test_the_command(tmp_path):
    sg.write(FRAME, tmp_path / "a.csv")
    arguments = ["crosscheck", str(tmp_path / "a.csv"), "--analysis", "isolation"]
    assert (
        "agrees on all 3" in CliRunner().invoke(main, [*arguments, "--populations", "site"]).stdout
    )


@pytest.mark.parametrize("choice", [{"between": ("side", 0, 1)}, {"direction": [0, 90]}], ids=str)
def test_chosen_pairs_have_no_counterpart(choice):
    est = sg.CorrelogramEstimator("moran", bins=2, n_permutations=0, **choice)
    assert "no counterpart" in r_bridge.cross_validate(est, FRAME)["note"].item()


@pytest.mark.parametrize("statistic", ["shared_alleles", "euclidean", "squared"])
@pytest.mark.parametrize("missing", [0, 0.05])
@pytest.mark.parametrize("n_alleles", [2, 6])
def test_distances_between_individuals_are_adegenets(statistic, missing, n_alleles):
    frame = sg.simulate.lattice(
        8, generations=30, n_loci=12, n_alleles=n_alleles, missing_rate=missing, random_state=0
    )
    found = passed(
        sg.IsolationByDistance(statistic, by="side"), frame.with_columns(side=pl.col("x") < 3)
    )
    assert found[f"{statistic} distances"] is (None if missing and statistic == "squared" else True)


@pytest.mark.parametrize("covariates", [{"roads": ROADS}, {"roads": ROADS, "height": "height"}])
def test_spearmans_r_is_vegans(covariates):
    est = sg.IsolationByDistance("shared_alleles", correlation="spearman")
    assert all(passed(est, FRAME, covariates=covariates).values())
