"""The commands on isolation by distance, populations, kin and loci."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.spatial.distance import pdist, squareform

import spagen_df as sg
from tests.cli.test_commands import spagen
from tests.expected import HIDDEN_KIN, allows
from tests.shared_files import SPAGEDI

SITES = SPAGEDI / "simulated-sites.txt"
FRAME = sg.read(SITES)
POPS = FRAME["pop"].unique().sort(descending=True).to_list()
ROADS = squareform(pdist(np.random.default_rng(0).random((len(POPS), 2)))).round(4)
LOWER = [[*row[:k], *[""] * (len(row) - k)] for k, row in enumerate(ROADS.tolist())]


def as_text(header, values, separator=","):
    rows = [header, *([label, *row] for label, row in zip(POPS, values, strict=True))]
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


SPELLINGS = {
    "plain": as_text(["", *POPS], ROADS),
    "with a corner": as_text(["site", *POPS], ROADS),
    "as R writes it": as_text(POPS, ROADS, " "),
    "decimal commas": as_text(["", *POPS], ROADS, ";").replace(".", ","),
    "below a title": "Least-cost paths\n\n" + as_text(["", *POPS], ROADS),
    "a triangle": as_text(["", *POPS], LOWER, "\t"),
    "columns in another order": as_text(["", *POPS[::-1]], ROADS[:, ::-1]),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_matrix_is_read_by_its_labels(spelling, tmp_path):
    (tmp_path / "roads.csv").write_text(SPELLINGS[spelling])
    arguments = ["--populations", "pop", "--covariate", tmp_path / "roads.csv", "-o", tmp_path]
    assert "matter" in spagen("isolation", SITES, *arguments).stdout.splitlines()[0]
    est = sg.IsolationByDistance(populations="pop", random_state=0)
    est.fit(FRAME, covariates={"roads": pl.DataFrame(ROADS, POPS)})
    assert_frame_equal(pl.read_csv(tmp_path / "isolation_tests.csv"), est.tests_)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1,2.5\n1,0,3\n2.5,3,0\n2,4,1\n", "must have the same labels"),
        (
            pl.DataFrame(np.where(ROADS[0, 1] == ROADS, np.nan, ROADS), POPS).write_csv(),
            "is missing at",
        ),
        (",a,b,c\na,0,1,far\nb,1,0,2\nc,3,2,0\n", "'far' is not a number"),
        (",a,b,c\na,0,1,3\nb,1,0,2\nc,3,2,0\n", "--distances is labelled 'a', 'b'"),
    ],
)
def test_a_faulty_matrix_is_refused(text, message, tmp_path):
    (tmp_path / "d.csv").write_text(text)
    result = spagen("isolation", SITES, "--distances", tmp_path / "d.csv")
    assert result.exit_code == 1 and message in result.stderr


def test_distances_from_a_file_serve_the_rows_that_are_kept(tmp_path):
    (tmp_path / "d.csv").write_text(SPELLINGS["plain"])
    arguments = ["--distances", tmp_path / "d.csv", "--where", f"pop!={POPS[0]}", "--bins", "0,2"]
    assert spagen("correlogram", SITES, *arguments, "-o", tmp_path).exit_code == 0
    n = FRAME.filter(pl.col("pop") != POPS[0]).height
    assert pl.read_csv(tmp_path / "correlogram.csv")["n_pairs"].sum() == n * (n - 1) // 2


def test_populations_loci_and_kinship_write_what_the_functions_give(tmp_path):
    spagen("populations", SITES, "--statistic", "nei", "-o", tmp_path)
    spagen("loci", SITES, "--by", "pop", "-o", tmp_path)
    result = spagen("kinship", SITES, "--statistic", "wang", "--square", "-o", tmp_path)
    assert "The closest of 14,365 pairs" in result.stdout
    expected = {
        "f_statistics": sg.f_statistics(FRAME),
        "population_distances": sg.population_distances(FRAME, "nei"),
        "loci": sg.locus_summary(FRAME, by="pop"),
        "kinship_square": sg.pairwise_kinship(FRAME, "wang", square=True),
    }
    for name, table in expected.items():
        assert_frame_equal(pl.read_csv(tmp_path / f"{name}.csv", schema=table.schema), table)


@allows("left out as close kin", HIDDEN_KIN, "chance accounts")
def test_filter_lists_what_it_leaves_out(tmp_path):
    arguments = ["--min-hwe-p", 0.2, "--clones", "--kin", "wang", "--threshold", 0.4, "--by", "pop"]
    assert spagen("filter", SITES, *arguments, "-o", tmp_path).exit_code == 0
    expected = sg.GenotypeFilter(min_hwe_p=0.2, by="pop").fit_transform(FRAME)
    expected = sg.KinFilter("wang", 0.4, by="pop").fit_transform(expected)
    assert_frame_equal(sg.read(tmp_path / "filtered.csv"), expected)
    assert pl.read_csv(tmp_path / "dropped_kin.csv").height == FRAME.height - expected.height > 0
    assert pl.read_csv(tmp_path / "dropped_loci.csv").height == FRAME.width - expected.width > 0


def test_flags_choose_the_pairs(tmp_path):
    arguments = [
        "--between",
        "sex=female,male",
        "--direction",
        "0,90",
        "--bins",
        "20,40",
        "-o",
        tmp_path,
    ]
    assert spagen("correlogram", "--example", *arguments).exit_code == 0
    est = sg.CorrelogramEstimator(
        bins=[20, 40], between=("sex", "female", "male"), direction=[0, 90], random_state=0
    )
    assert_frame_equal(
        pl.read_csv(tmp_path / "correlogram.csv"), est.fit(sg.load_example()).correlogram_
    )
