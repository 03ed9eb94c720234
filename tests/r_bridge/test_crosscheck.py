import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner
from sklearn.pipeline import make_pipeline

import r_bridge
import spagen_df as sg
from spagen_df.cli import main
from spagen_df.space.networks.build import NETWORKS
from tests.expected import NETWORK_IN_PARTS, NO_NEIGHBOUR, NO_SHARED_LOCUS, THIN_CLASSES, allows
from tests.naive import random_frame

pytestmark = pytest.mark.usefixtures("r")
ILLUSTRATIONS = [f"spcaIllus$dat{name}" for name in ("2A", "2B", "2C", "3", "4")]
STATISTICS = ["moran", "aida_ii", "aida_cc", "mantel"]
QUICK = {"ci": None, "n_permutations": 0}


def outcomes(estimator, frame, **arrays):
    return dict(r_bridge.cross_validate(estimator, frame, **arrays)["quantity", "passed"].rows())


@allows("a gene copy without an allele")
@pytest.mark.parametrize("name", ["rupica", "sim2pop", *ILLUSTRATIONS])
def test_adegenets_data(dataset, name):
    table = r_bridge.cross_validate(sg.SPCA(), dataset(name))
    assert table["passed"].to_list() == [True] * 7
    assert table["max_abs_diff"].max() < 1e-8
    assert table["reference"].str.contains(r"^\w+::[\w.]+ \d").all()


@pytest.mark.parametrize("network", NETWORKS)
def test_every_network(network):
    frame = random_frame(0, missing=0.1, ploidy=np.tile([2, 4], 15)).rename({"L0": "L.0 é"})
    spca = sg.SPCA(1, 2, network=network, scale=network in ("knn", "mst"))
    table = r_bridge.cross_validate(spca, frame)
    assert table["passed"][:6].to_list() == [True] * 6
    assert table["passed"][6] or "repeated eigenvalues" in table["note"][6]


@allows("has no loci, so its numbers", "since their dtype is UInt8")
def test_other_kinds_of_data():
    frame, haploid = random_frame(1, n_alleles=2, missing=0.1), random_frame(2, ploidy=1)["L0"]
    numbers = pl.DataFrame(np.random.default_rng(0).normal(size=(30, 4)) * 1e4)
    cases = [
        (sg.SPCA(0, 1), frame.with_columns(pl.col("^L.*$").str.count_matches("1").cast(pl.UInt8))),
        (sg.SPCA(1, 1), frame.with_columns(snp=pl.lit(0, pl.UInt8), band=pl.lit("1", sg.DOMINANT))),
        (sg.SPCA(1, 0), frame.with_columns(mt=haploid.cast(sg.HAPLOID), fixed=pl.lit("7/7"))),
        (sg.SPCA(1, 1), frame.select("x", "y").hstack(numbers)),
        (
            make_pipeline(sg.PopulationFrequencies(), sg.SPCA(1, 1)),
            frame.with_columns(pop=pl.int_range(30) % 10),
        ),
    ]
    for estimator, data in cases:
        assert set(outcomes(estimator, data).values()) == {True}


@pytest.mark.parametrize(
    ("name", "quantity"),
    [("scores_", "scores"), ("lagged_scores_", "lagged scores"), ("loadings_", "loadings")],
)
def test_a_spoiled_result_fails(name, quantity):
    spca = sg.SPCA().fit(frame := random_frame(3))
    setattr(spca, name, getattr(spca, name).with_columns(pl.col("local_1") + 1e-6))
    spca.eigenvalues_[4] += 1e-7
    assert {q for q, passed in outcomes(spca, frame).items() if not passed} == {
        "eigenvalues",
        quantity,
    }


def test_a_wrong_network_or_other_genotypes_fail():
    spca = sg.SPCA().fit(frame := random_frame(3))
    assert outcomes(spca.set_params(network="gabriel"), frame)["network"] is False
    assert outcomes(spca, frame.with_columns(pl.col("L0").reverse()))["eigenvalues"] is False


@allows(NETWORK_IN_PARTS, NO_NEIGHBOUR)
def test_differences_by_design_are_reported():
    frame = random_frame(4)
    grid = frame.with_columns(x=pl.int_range(30) % 6, y=pl.int_range(30) // 6)
    for data, word in ((frame.rename({"x": "lon", "y": "lat"}), "sphere"), (grid, "Tied")):
        table = r_bridge.cross_validate(sg.SPCA(), data)
        assert table["passed"][0] is None and word in table["note"][0]
        assert table["passed"][1:5].to_list() == [True] * 4
    assert outcomes(sg.SPCA(network="distance", radius=1.5), frame)["scores"]


@allows(NO_SHARED_LOCUS, THIN_CLASSES, "leaves out")
@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize(
    ("parameters", "missing"),
    [
        ({"bins": 3}, 0),
        ({"bins": [2, 4, 4.0001], "by": "pop"}, 0.1),
        ({"bins": [3, 6], "cumulative": True, "missing": "mean"}, 0.1),
        ({"bins": [4, 8], "same_site": True, "missing": "drop"}, 0.05),
    ],
)
@allows("missing= has no effect")
def test_correlograms(statistic, parameters, missing):
    frame = random_frame(5, n=44, n_loci=3, missing=missing).with_columns(
        pl.col("x", "y").round(), pop=pl.int_range(44) % 2
    )
    est = sg.CorrelogramEstimator(statistic, **parameters, **QUICK).fit(frame)
    assert set(outcomes(est, frame).values()) == {True}


@pytest.mark.parametrize("statistic", STATISTICS)
def test_sequences_on_the_sphere_and_a_spoiled_correlogram(statistic):
    letters = np.random.default_rng(0).choice(list("AAACCGT"), (30, 6))
    frame = random_frame(6).select(lon="x", lat="y", sequence=pl.Series(map("".join, letters)))
    est = sg.CorrelogramEstimator(statistic, bins=2, **QUICK).fit(frame)
    assert set(outcomes(est, frame).values()) == {True}
    est.correlogram_ = est.correlogram_.with_columns(pl.col("estimate") + 1e-7)
    assert list(outcomes(est, frame).values())[:2] == [True, False]


@allows(THIN_CLASSES)
def test_without_a_counterpart_nothing_passes():
    for est in (
        sg.CorrelogramEstimator(**QUICK),
        sg.CorrelogramEstimator("mantel", weighted=True, **QUICK),
        sg.LocalAutocorrelation(),
    ):
        table = r_bridge.cross_validate(est, random_frame(7))
        assert table["passed"].to_list() == [False] and "no counterpart" in table["note"][0]


def test_the_command(r, tmp_path, monkeypatch):
    r["saveRDS"](r_bridge.to_genind(random_frame(8, n_loci=2)), path := str(tmp_path / "a.rds"))
    result = CliRunner().invoke(main, ["crosscheck", path, "--bins", "2", "-o", str(tmp_path)])
    assert result.exit_code == 0, result.output
    assert set(pl.read_csv(tmp_path / "crosscheck.csv")["analysis"]) == {"spca", "moran"}
    monkeypatch.setattr("spagen_df.stats.ordination.spca.Criterion", lambda _: lambda f: f.T @ f)
    result = CliRunner().invoke(main, ["crosscheck", path, "--analysis", "spca"])
    assert result.exit_code == 1 and "R disagrees on: eigenvalues" in result.output
