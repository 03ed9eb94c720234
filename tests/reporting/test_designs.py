"""The report's choice of analyses. tests/benchmarks/report.py measures its error rates."""

from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.stats import chi2

import spagen_df as sg
from spagen_df.reporting.analyses import analyse
from spagen_df.reporting.dispersal import _differences
from spagen_df.reporting.page import findings_table
from tests.benchmarks import designs, populations
from tests.benchmarks.report import OPTIONS, findings
from tests.expected import BEYOND_EPPERSON, FEW_PERMUTATIONS, NO_SIZE, THIN_CLASSES, allows
from tests.naive import random_frame

pytestmark = allows(FEW_PERMUTATIONS, THIN_CLASSES, BEYOND_EPPERSON)
FIGURES = ["estimate", "low", "high", "p_value"]
AS_THE_REPORT = {"binning": "auto", "n_permutations": 99, "random_state": 0}


def made(design, structured=False):
    frame = design(np.random.default_rng(0), structured)
    return frame.drop("id", strict=False).with_row_index("id")


def analysed(frame, **options):
    """The findings, and the tables by their names."""
    sections = analyse(frame, **OPTIONS | {"random_state": 0} | options)
    return findings_table(sections), {t.name: t.frame for own in sections for t in own.tables}


def declined(found, topic):
    rows = found.filter(topic=topic)
    return rows.height and not any(rows[name].count() for name in FIGURES)


def says(found, topic, words):
    return words in " ".join(found.filter(topic=topic)["sentence"])


def row_of(found, topic, check=None):
    rows = found.filter(pl.col("check").eq_missing(check), topic=topic)
    return rows.row(0, named=True)


def assert_is_the_correlogram(row, frame, **options):
    est = sg.CorrelogramEstimator(**AS_THE_REPORT | options).fit(frame)
    assert row["p_value"] == est.pooled_tests_.filter(test="omega")["p_value"].item()
    first = est.pooled_.filter(pl.col("upper") > 0).select("estimate", "ci_low", "ci_high").row(0)
    assert (row["estimate"], row["low"], row["high"]) == pytest.approx(first)
    return est


def test_with_groups_the_headline_is_within_them():
    found = findings(frame := made(designs.separate_plots))
    assert_is_the_correlogram(row_of(found, "structure"), frame, by="pop")
    assert says(found, "design", "use separate=True")


@allows(NO_SIZE)
def test_a_column_of_species_leaves_the_headline_plain_and_is_followed_up():
    found = findings(frame := made(designs.labelled_species))
    plain = assert_is_the_correlogram(row_of(found, "structure"), frame)
    within, limits = row_of(found, "structure", "labels"), plain.pooled_["upper"].to_list()
    assert_is_the_correlogram(within, frame, by="species", bins=limits, binning="equal_count")
    assert within["sentence"].startswith("The pattern is not detectable within 'species'")

    for check, by in ((None, None), ("labels", "species")):
        row = row_of(found, "isolation_by_distance", check)
        own = sg.DispersalEstimator(by=by, **AS_THE_REPORT).fit(frame).pooled_summary_
        expected = own.select("b_log", "slope_low", "slope_high", "slope_p_value").row(0)
        assert [row[name] for name in FIGURES] == pytest.approx(expected)
        assert row["low"] < row["estimate"] < row["high"]
    assert says(found, "dispersal", "by='species'") and declined(found, "dispersal")


@pytest.mark.parametrize("gap", [0, 5])
def test_clusters_are_mapped_whole_and_then_followed_up(gap):
    found, tables = analysed(frame := made(designs.two_clusters(gap)))
    assert_is_the_correlogram(row_of(found, "structure"), frame)
    for topic in ("structure", "isolation_by_distance", "global"):
        assert row_of(found, topic)["p_value"] == 0.01
        assert "not detectable within the genetic" in row_of(found, topic, "clusters")["sentence"]
    scores = tables["spca_scores"]["global_1"]
    assert abs(np.corrcoef(scores, np.repeat([0, 1], 100))[0, 1]) > 0.9
    assert not says(found, "dispersal", "'cluster'")  # the user has no such column


def test_within_distant_areas_there_is_a_size():
    found = findings(made(designs.two_clusters(5), True))
    assert row_of(found, "dispersal")["estimate"] is None
    size = row_of(found, "dispersal", "clumps")
    assert size["low"] < designs.TRUE_SIZE < size["high"]


def test_clumps_are_followed_up_as_sites_until_the_user_names_them():
    frame = made(designs.sites_with_own_readings)
    found = findings(frame)
    assert row_of(found, "structure")["p_value"] == 0.01
    assert says(found, "structure", "not detectable with the clumps as sites")
    named = findings(sg.assign_sites(frame, 2), site="site")
    assert row_of(named, "structure")["p_value"] > 0.05 and not named["check"].count()
    assert row_of(named, "isolation_by_distance")["group"] == "between sites"


def test_a_stray_coordinate_is_named_and_followed_up():
    frame = made(designs.plot, True)
    slip = frame.with_columns(x=pl.when(pl.col("id") == 3).then(9e3).otherwise("x"))
    found = findings(slip, bins=[5, 10, 20])
    assert says(found, "design", "lost minus sign")
    without = frame.filter(pl.col("id") != 3)
    assert_is_the_correlogram(
        row_of(found, "structure", "outliers"), without, bins=[5, 10, 20], binning="equal_count"
    )


def test_separate_plots_give_the_same_wherever_their_origins_are():
    frame = made(designs.separate_plots, True)
    moved = frame.with_columns(x=pl.col("x") + 1024 * pl.col("pop"))
    found = findings(frame, separate=True)
    assert_frame_equal(found, findings(moved, separate=True), rel_tol=1e-3)
    assert declined(found, "groups") and says(found, "groups", "different extents")


def test_the_plots_tests_of_spatial_pca_are_combined_by_fishers_method():
    found, tables = analysed(made(designs.separate_plots), separate=True)
    for kind in ("global", "local"):
        own = tables["spca_tests"].filter(test=kind)["p_value"]
        assert len(own) == 3
        assert row_of(found, kind)["p_value"] == pytest.approx(chi2.sf(-2 * own.log().sum(), 6))


def test_groups_at_one_point_each_are_sites():
    frame = populations.independent_sites(np.random.default_rng(0), [25] * 12)
    found = findings(frame.rename({"site": "pop"}))
    assert declined(found, "groups") and says(found, "design", "are taken as sampling sites")
    assert (found["p_value"].drop_nulls() > 0.01).all()  # permuted individuals would give 0.01


@pytest.mark.parametrize("n_sites", [2, 4])
def test_too_few_sites_get_no_test_of_distance(n_sites):
    frame = populations.independent_sites(np.random.default_rng(0), [30] * n_sites).drop("site")
    found = findings(frame)
    assert not any(found[name].count() for name in FIGURES)
    assert says(found, "structure", f"With {n_sites} sites")


def test_families_get_no_size_in_any_table():
    found, tables = analysed(made(designs.families, True), density=1)
    assert declined(found, "dispersal")
    sizes = tables["dispersal"]
    assert sizes.select(pl.col(r"^(nb_.*|sigma|sigma_model)$").count()).sum_horizontal()[0] == 0
    assert sizes["sp"].count() and not tables["kinship"]["model_estimate"].count()


def test_many_groups_that_lie_apart_lead_with_fst():
    frame = designs.lattice(np.random.default_rng(0), True).frame
    in_quadrats = frame.filter(pl.col("x") % 16 < 4, pl.col("y") % 16 < 4)
    in_quadrats = in_quadrats.with_columns(pop=pl.col("x") // 16 * 4 + pl.col("y") // 16)
    found, tables = analysed(in_quadrats)
    whole = (
        sg.SPCA(random_state=0).fit(in_quadrats).test("eigenvalue", 99, permute="sites", site="pop")
    )
    assert tables["spca_tests"]["p_value"].to_list() == whole["p_value"].to_list()
    assert found.filter(pl.col("topic") != "design").row(0)[:2] == (
        "isolation_by_distance",
        "between groups",
    )


def test_clones_are_followed_up_with_one_of_each():
    genets = random_frame(0, n=60, n_loci=12, n_alleles=8)
    ramets = [genets.with_columns(pl.col("id") + str(k), pl.col("x") + k / 4) for k in range(3)]
    found = findings(pl.concat(ramets))
    assert row_of(found, "structure")["p_value"] == 0.01
    assert says(found, "structure", "not detectable with one individual of each genotype")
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
    assert found["topic"].n_unique() == 8 and not found["sentence"].str.contains("Skipped").any()


def test_one_individual_sampled_twice_changes_little():
    frame = made(designs.plot, True)
    twice = pl.concat([frame, frame.head(1).with_columns(pl.col("id") + 1000)])
    est = sg.DispersalEstimator(binning="auto", n_permutations=0)
    once, again = (est.fit(f).summary_.row(0, named=True) for f in (frame, twice))
    assert again["nb_model"] == pytest.approx(once["nb_model"], rel=0.05)
    assert again["f1"] == pytest.approx(once["f1"], abs=0.01)


def test_groups_at_one_point_stay_out_of_the_pairs_within_plots():
    plots = made(designs.separate_plots, True).with_columns(x=pl.col("x") + 100 * pl.col("pop"))
    others = designs.lattice(np.random.default_rng(1), False).frame.drop("id")
    point = others.head(20).with_columns(pop=7, x=500.0, y=0.0).with_row_index("id", 1000)
    found = findings(pl.concat([plots, point], how="vertical_relaxed"))
    assert_is_the_correlogram(row_of(found, "structure"), plots, by="pop")
    assert says(found, "design", "20 individuals")


def test_sites_that_merely_differ_get_no_lower_limit():
    assert declined(findings(made(designs.sites)), "dispersal")


def test_the_table_of_loci_does_not_pool_populations():
    frame = populations.independent_sites(np.random.default_rng(0), [40] * 6, fst=0.25)
    loci = analysed(frame.rename({"site": "pop"}))[1]["loci"]
    assert abs(loci["f"].mean()) < 0.05 < 0.15 < sg.locus_summary(frame.drop("site"))["f"].mean()


def test_a_scan_gets_the_findings_and_follow_ups_of_its_frame(tmp_path):
    frame = populations.diverged(np.random.default_rng(0), 3, 0.1, n_loci=150, n_alleles=2)[::3]
    frame = frame.drop("id", strict=False).with_columns(id=pl.format("i{}", pl.int_range(100)))
    header = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *frame["id"]]
    rows = [
        [
            1,
            k + 1,
            locus.name,
            "A",
            "C",
            ".",
            ".",
            ".",
            "GT",
            *np.array(["0/0", "0/1", "1/1"])[locus],
        ]
        for k, locus in enumerate(frame.select(r"^L\d+$"))
    ]
    lines = ["##fileformat=VCFv4.2", *("\t".join(map(str, row)) for row in [header, *rows])]
    (tmp_path / "a.vcf").write_text("\n".join(lines) + "\n")
    found = findings(sg.scan(tmp_path / "a.vcf", samples=frame.select("id", "x", "y")))
    assert {"clusters", "clumps"} <= set(found["check"])
    assert_frame_equal(found, findings(frame), rel_tol=1e-4)


def test_in_a_linear_habitat_the_slopes_are_on_distance():
    frame = sg.simulate.lattice(120, habitat="linear", seed_sd=3, random_state=0)
    row = row_of(findings(frame, habitat="linear"), "isolation_by_distance")
    kinship = sg.IsolationByDistance("loiselle", log_distance=False, n_permutations=0).fit(frame)
    assert row["estimate"] == pytest.approx(kinship.tests_["slope"].item())
    at_sites = frame.with_columns(pl.col("x") // 10 * 10)
    row = row_of(findings(at_sites, habitat="linear"), "isolation_by_distance")
    fst = sg.IsolationByDistance(populations="site", log_distance=False, n_permutations=0)
    assert row["estimate"] == pytest.approx(
        fst.fit(at_sites.with_columns(site="x")).tests_["slope"].item()
    )


def test_without_structure_a_size_has_only_its_lower_limit():
    row = row_of(findings(made(designs.plot)), "dispersal")
    assert row["estimate"] is None and row["high"] is None and row["low"] > designs.TRUE_SIZE


def test_sizes_are_said_to_differ_only_after_holms_adjustment():
    pairs = {
        "group_1": "a",
        "group_2": ["b", "c"],
        "ratio": 3.0,
        "ratio_low": 1.1,
        "ratio_high": 8.0,
    }
    compared = pl.DataFrame(pairs | {"p_value": [0.001, 0.03], "p_adjusted": [0.003, 0.06]})
    (sentence,) = _differences(SimpleNamespace(comparison_=compared))
    assert "that in b" in sentence
