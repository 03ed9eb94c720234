"""The report's choice of analyses. tests/benchmarks/report.py measures its error rates."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import spagen_df as sg
from tests.benchmarks import designs, populations
from tests.benchmarks.report import findings
from tests.expected import FEW_PERMUTATIONS, allows
from tests.naive import random_frame

FIGURES = ["estimate", "low", "high", "p_value"]


def made(design, structured=False):
    return design(np.random.default_rng(0), structured)


def declined(found, topic):
    rows = found.filter(topic=topic)
    return rows.height and not any(rows[name].count() for name in FIGURES)


def says(found, topic, words):
    return words in " ".join(found.filter(topic=topic)["sentence"])


@allows(FEW_PERMUTATIONS)
def test_with_groups_the_headline_is_within_them():
    frame = made(designs.separate_plots).with_row_index("id")
    found = findings(frame)
    options = {"binning": "auto", "n_permutations": 99, "random_state": 0}
    est = sg.CorrelogramEstimator(by="pop", **options).fit(frame)
    headline = found.filter(topic="structure").row(0, named=True)
    assert headline["p_value"] == est.pooled_tests_.filter(test="omega")["p_value"].item()
    assert headline["estimate"] == est.pooled_["estimate"][0]
    assert says(found, "design", "Are they separate plots")


def test_separate_plots_give_the_same_wherever_their_origins_are():
    frame = made(designs.separate_plots, True)
    moved = frame.with_columns(x=pl.col("x") + 1024 * pl.col("pop"))
    found = findings(frame, separate=True)
    assert_frame_equal(found, findings(moved, separate=True), rel_tol=1e-3)
    assert declined(found, "groups") and says(found, "groups", "different extents")


def test_groups_at_one_point_each_are_sites():
    frame = populations.independent_sites(np.random.default_rng(0), [25] * 12)
    found = findings(frame.rename({"site": "pop"}))
    assert declined(found, "groups") and says(found, "design", "so they only name sites")
    assert says(found, "structure", "Individuals of one site are more alike")
    assert (found["p_value"].drop_nulls() > 0.01).all()  # permuted individuals would give 0.01


@pytest.mark.parametrize("n_sites", [2, 4])
def test_too_few_sites_get_no_test_of_distance(n_sites):
    frame = populations.independent_sites(np.random.default_rng(0), [30] * n_sites).drop("site")
    found = findings(frame)
    assert not any(found[name].count() for name in FIGURES)
    assert says(found, "structure", f"With {n_sites} sites")


def test_families_get_no_size_in_any_file(tmp_path):
    sg.report(made(designs.families, True), tmp_path, density=1, n_permutations=99)
    assert declined(pl.read_csv(tmp_path / "findings.csv"), "dispersal")
    sizes = pl.read_csv(tmp_path / "dispersal.csv")
    assert sizes.select(pl.col(r"^(nb_.*|sigma|sigma_model)$").count()).sum_horizontal()[0] == 0
    assert (
        sizes["sp"].count() and not pl.read_csv(tmp_path / "kinship.csv")["model_estimate"].count()
    )


def test_distant_regions_are_analysed_each_on_its_own():
    found = findings(made(designs.two_clusters(5), True))
    assert found.filter(topic="dispersal")["group"].to_list() == ["area 1", "area 2"]
    assert says(found, "global", "Within areas")


def test_many_groups_that_lie_apart_are_also_permuted_whole():
    frame = designs.lattice(np.random.default_rng(0), True).frame
    in_quadrats = frame.filter(pl.col("x") % 16 < 4, pl.col("y") % 16 < 4)
    found = findings(in_quadrats.with_columns(pop=pl.col("x") // 16 * 4 + pl.col("y") // 16))
    assert found.filter(topic="isolation_by_distance")["group"].to_list() == [
        None,
        "between groups",
    ]
    assert says(found, "global", "Among the 16 groups")  # none is large enough for its own


def test_clones_are_named_in_the_sentence_that_they_change():
    genets = random_frame(0, n=60, n_loci=12, n_alleles=8)
    ramets = [genets.with_columns(pl.col("id") + str(k), pl.col("x") + k / 4) for k in range(3)]
    found = findings(pl.concat(ramets))
    assert says(found, "structure", "and with one individual of each it does not detectably")
    assert declined(found, "dispersal")


@pytest.mark.parametrize(
    "options",
    [
        {"by": ["pop", "sex"]},
        {"by": "sex", "bins": 4},
        {"by": "id"},
        {"bins": [10, 30], "habitat": "linear", "density": 1},
        {"max_distance": 40, "n_permutations": 19},
    ],
)
def test_every_topic_has_a_finding_whatever_the_options(options):
    found = findings(sg.load_example().gather_every(2), **options)
    assert found["topic"].n_unique() == 7 and not found["sentence"].str.contains("Skipped").any()


def test_one_individual_sampled_twice_changes_little():
    frame = made(designs.plot, True)
    twice = pl.concat([frame, frame.head(1).with_columns(id=pl.lit("again"))])
    once, again = (findings(f).filter(topic="dispersal")["estimate"].item() for f in (frame, twice))
    assert again == pytest.approx(once, rel=0.05)
    est = sg.DispersalEstimator(binning="auto", n_permutations=0)
    f1 = [est.fit(f).summary_["f1"].item() for f in (frame, twice)]
    assert f1[1] == pytest.approx(f1[0], abs=0.01)


def test_groups_at_one_point_stay_out_of_the_pairs_within_plots():
    plots = made(designs.separate_plots, True).with_columns(x=pl.col("x") + 100 * pl.col("pop"))
    others = designs.lattice(np.random.default_rng(1), False).frame.drop("id")
    point = others.head(20).with_columns(pop=7, x=500.0, y=0.0)
    found = findings(pl.concat([plots, point], how="vertical_relaxed"))
    assert_frame_equal(found.filter(topic="structure"), findings(plots).filter(topic="structure"))
    assert says(found, "design", "leaves out 20 individuals")


def test_sites_that_merely_differ_get_no_lower_limit():
    assert declined(findings(made(designs.sites)), "dispersal")


def test_a_huge_sample_keeps_a_few_of_each_site(monkeypatch):
    monkeypatch.setattr("spagen_df.reporting.sample._MOST_AT_SITES", 100)
    frame = populations.independent_sites(np.random.default_rng(0), [2] + [20] * 12).drop("site")
    found = findings(frame)
    assert says(found, "design", "has 98 individuals")
    assert says(found, "design", "first 8 of each site, by id: all 242")


def test_sites_get_a_mantel_test_of_fst():
    frame = populations.lattice_at_sites(np.random.default_rng(0), [8] * 12).sort("x", "y")
    row = findings(frame.drop("site")).filter(group="between sites").row(0, named=True)
    test = sg.IsolationByDistance(populations="site", n_permutations=0).fit(frame).tests_
    expected = test.select("slope", "slope_low", "slope_high").row(0)
    assert (row["estimate"], row["low"], row["high"]) == pytest.approx(expected)
    assert "Mantel test between sites, FST/(1 - FST) grows" in row["sentence"]
    assert row["p_value"] == 0.02  # doubled, for the test of kinship beside it
