"""--where, --by, --separate and --permute."""

import json

import polars as pl
import pytest
from click.testing import CliRunner
from polars.testing import assert_frame_equal

import spagen_df as sg
from spagen_df.cli import main
from spagen_df.cli.where import matching_rows
from tests.shared_files import SPAGEDI

ROWS = pl.DataFrame(
    {
        "pop": ["1", "10", "Oak and Ash", None],
        "dbh (cm)": [9.0, 10.0, None, 30.5],
        "year": ["9", "10", "2020", None],
        "adult": [True, False, True, None],
    }
)
QUICK = ["--permutations", "19"]


def spagen(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.parametrize(
    ("conditions", "kept"),
    [
        (["pop=1"], [0]),
        (["pop == '10'"], [1]),
        (['pop="Oak and Ash"'], [2]),
        (["pop=Oak and Ash"], [2]),
        (["pop != 1"], [1, 2]),
        (["pop <> '1'"], [1, 2]),
        (["dbh (cm) >= 10"], [1, 3]),
        (["year<10"], [0]),
        (["adult=True"], [0, 2]),
        (["adult", "year > 9"], [2]),
        (["pop in ('1', '10') and \"dbh (cm)\" > 9"], [1]),
        (["pop = '1' or pop is null"], [0, 3]),
    ],
)
def test_conditions(conditions, kept):
    assert matching_rows(ROWS, conditions).arg_true().to_list() == kept


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        (["pop=oak"], "'pop' has '1', '10', 'Oak and Ash'"),
        (["Pop=1"], "a column that is not among 'pop'"),
        (["pop>1"], "since it holds 'Oak and Ash'"),
        (["dbh (cm)=big"], "'big' is not one"),
        (["pop is like so"], "not understood"),
        (["year"], "not true or false"),
        (["pop=1", "pop=10"], "all of --where together"),
    ],
)
def test_conditions_that_are_refused(conditions, message):
    with pytest.raises(sg.InputError, match=message):
        matching_rows(ROWS, conditions)


def test_where_is_announced_and_equals_a_filter(tmp_path):
    where = ["--where", "sex=female", "--where", "x<110"]
    result = spagen("correlogram", "--example", *where, "--bins", 3, "-o", tmp_path)
    kept = sg.load_example().filter(pl.col("x") < 110, sex="female")
    assert f"Only the {kept.height} of 300 individuals" in result.stderr
    expected = sg.CorrelogramEstimator(bins=3, random_state=0).fit(kept).correlogram_
    assert_frame_equal(pl.read_csv(tmp_path / "correlogram.csv"), expected)
    spagen("convert", "--example", *where, "-o", tmp_path / "kept.parquet")
    assert_frame_equal(sg.read(tmp_path / "kept.parquet"), kept)


def test_where_cuts_a_files_matrix_too(shared):
    path = shared / "files/spagedi-distance-matrix.txt"
    found = json.loads(spagen("inspect", path, "--where", "pop != pop6", "--json").stdout)
    assert found["n_individuals"] == 208 and "from 5 sites" in found["design"][1]


@pytest.mark.parametrize("by", [["--by", "pop,sex"], ["--by", "pop", "--by", "sex"]])
def test_several_columns_of_groups(by):
    result = spagen("dispersal", "--example", *by, *QUICK, "--bins", 3)
    assert result.exit_code == 0 and "In forest / male, " in result.stdout


def test_separate_goes_by_pop(tmp_path):
    arguments = ["correlogram", "--example", *QUICK, "--binning", "auto"]
    assert spagen(*arguments, "--separate").stdout == spagen(*arguments, "--by", "pop").stdout
    sg.write(sg.load_example().drop("pop"), tmp_path / "one.csv")
    result = spagen("correlogram", tmp_path / "one.csv", "--separate")
    assert result.exit_code == 1 and "Name their column with --by" in result.stderr


@pytest.mark.slow
def test_spca_of_separate_groups_has_a_folder_for_each(tmp_path):
    spagen("spca", "--example", "--separate", *QUICK, "--global", 1, "--local", 0, "-o", tmp_path)
    for folder in ("1_forest", "2_fragment"):
        assert pl.read_csv(tmp_path / folder / "scores.csv").height == 150


@pytest.mark.parametrize("command", ["correlogram", "spca", "dispersal"])
def test_the_advice_to_permute_sites_can_be_followed(command):
    arguments = [command, SPAGEDI / "simulated-sites.txt", *QUICK]
    assert "use --permute sites" in spagen(*arguments).stderr
    result = spagen(*arguments, "--permute", "sites")
    assert result.exit_code == 0 and "share a site" not in result.stderr


def test_inspect_describes_the_design_or_says_why_not(tmp_path):
    assert (
        "individuals come from 14 sites"
        in spagen("inspect", SPAGEDI / "simulated-sites.txt").stdout
    )
    sg.write(sg.load_example().select("x", "y", L1=pl.lit("1/1")), tmp_path / "fixed.csv")
    result = spagen("inspect", tmp_path / "fixed.csv")
    assert result.exit_code == 0 and "Not described. No variation" in result.stdout
