import subprocess
import sys

import polars as pl
import pytest
from click.testing import CliRunner

import spagen_df as sg
from spagen_df.cli import main
from spagen_df.stats.isolation.populations import DISTANCES
from spagen_df.stats.pairwise.statistics import GENETIC_DISTANCES, STATISTICS


def spagen(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.smoke
def test_correlogram_prints_and_writes(tmp_path):
    result = spagen("correlogram", "--example", "--bins", "10,20,40", "--by", "pop", "-o", tmp_path)
    assert result.exit_code == 0
    assert "omega" in result.stdout
    expected = sg.CorrelogramEstimator(bins=[10, 20, 40], by="pop", random_state=0)
    assert pl.read_csv(tmp_path / "correlogram.csv").equals(
        expected.fit(sg.load_example()).correlogram_
    )
    assert (tmp_path / "correlogram.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.smoke
@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["--example", "--bins", "20,10"], 1, "The limits in --bins must increase"),
        (["--example", "--permutations", "-4"], 1, "--permutations"),
        (["absent.csv"], 1, "absent.csv"),
        (["--example", "--bins", "ten"], 2, "--bins"),
        ([], 2, "Give a FILE"),
    ],
)
def test_errors_are_one_line(arguments, code, message):
    result = spagen("correlogram", *arguments)
    assert result.exit_code == code
    assert message in result.stderr.splitlines()[-1]


@pytest.mark.smoke
def test_compare_and_dispersal(tmp_path):
    result = spagen("compare", "--example", "--by", "sex", "--permutations", 99, "-o", tmp_path)
    assert "two_way asks whether the process" in result.stdout
    assert pl.read_csv(tmp_path / "comparison_overall.csv")["method"].to_list() == [
        "pairs",
        "two_way",
    ]
    result = spagen("dispersal", "--example", "--by", "pop", "--density", 0.04, "-o", tmp_path)
    assert "converged" in result.stdout
    assert result.stdout.splitlines()[1].startswith("In forest, the neighbourhood size is about")
    assert result.stdout.count("times the true size") == 2
    assert pl.read_csv(tmp_path / "dispersal_comparison.csv")["ratio_low"].item() > 1
    assert pl.read_csv(tmp_path / "dispersal.csv")["pop"].to_list() == ["forest", "fragment"]


@pytest.mark.smoke
def test_simulate_writes_what_reads_back(tmp_path):
    path = tmp_path / "cline.csv"
    assert spagen("simulate", "cline", "--n-samples", 40, "--seed", 3, "-o", path).exit_code == 0
    assert sg.read(path).equals(sg.simulate.cline(40, random_state=3))
    assert "size is 51.3" in spagen("simulate", "--side", 5, "--seed-sd", 2, "-o", path).stdout
    assert "does not apply" in spagen("simulate", "cline", "--side", 4, "-o", path).stderr


@pytest.mark.slow
@pytest.mark.smoke
def test_a_large_file_is_scanned_by_itself(tmp_path, monkeypatch):
    from bed_reader import to_bed

    from spagen_df.io.formats.snps import plink

    frame = sg.simulate.lattice(6, generations=3, n_alleles=2, random_state=0)
    to_bed(tmp_path / "snps.bed", frame[:, 3:].to_numpy().astype("int8"), {"iid": frame["id"]})
    frame[:, :3].write_csv(tmp_path / "sites.csv")
    arguments = ["correlogram", tmp_path / "snps.bed", "--samples", tmp_path / "sites.csv"]
    expected = spagen(*arguments).stdout
    monkeypatch.setattr(plink, "_LARGE_BED", 0)
    monkeypatch.setattr(sg, "read", None, raising=False)
    assert spagen(*arguments).stdout == expected != ""
    assert spagen("report", *arguments[1:], "--permutations", 19, "-o", tmp_path).exit_code == 0


def test_results_never_replace_the_input(tmp_path):
    sg.load_example().write_csv(tmp_path / "summary.csv")
    assert spagen("correlogram", tmp_path / "summary.csv", "-o", tmp_path).exit_code == 1
    assert [path.name for path in tmp_path.iterdir()] == ["summary.csv"]


@pytest.mark.parametrize("command", main.commands)
def test_help_has_an_example(command):
    assert f"spagen {command} " in spagen(command, "--help").stdout.partition("Example")[2]


def test_the_command_offers_every_statistic():
    def offered(command):
        (option,) = (p for p in main.commands[command].params if p.name == "statistic")
        return list(option.type.choices)

    assert offered("correlogram") == list(STATISTICS)
    assert offered("compare") == [name for name, entry in STATISTICS.items() if entry.comparable]
    assert offered("kinship") == [
        *(name for name, own in STATISTICS.items() if own.kinship),
        "king",
    ]
    assert offered("isolation") == [*STATISTICS, *GENETIC_DISTANCES, *DISTANCES]


@pytest.mark.slow
def test_inspect_loads_neither_scikit_learn_nor_matplotlib():
    command = [sys.executable, "-X", "importtime", "-m", "spagen_df", "inspect", "--example"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "polars" in imported and "sklearn" not in imported and "matplotlib" not in imported


def test_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "spagen_df", "--help"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "click" in imported
    assert not [name for name in ("numpy", "polars", "scipy", "numba") if name in imported]


def test_without_r_its_files_say_what_to_install(tmp_path, monkeypatch):
    import r_bridge

    def absent(*_):
        raise r_bridge.RUnavailableError("R is not installed. On Debian: apt-get install r-base")

    monkeypatch.setattr(r_bridge, "read_r", absent)
    (path := tmp_path / "a.rds").write_bytes(b"X\n\0\0\0\3")
    result = spagen("correlogram", path)
    assert result.exit_code == 1 and "a file of R's. R is not installed" in result.stderr
    with pytest.raises(sg.InputError, match=r"r_bridge\.read_r"):
        sg.read(path)


def test_missing_names_codes_and_a_rule(tmp_path):
    frame = sg.load_example().drop_nulls()
    coded = frame.with_columns(frame["L1"].clone().scatter([0, 1], ["fail", "-8/-8"]))
    coded.write_csv(path := tmp_path / "a.csv")
    assert "give --missing -8/-8" in spagen("correlogram", path).stderr
    given = ["--missing", "-8,fail", "--missing", "drop", "--permutations", "0"]
    assert "leaves out 2 of" in spagen("correlogram", path, *given).stderr
    assert "Did you mean drop?" in spagen("correlogram", path, "--missing", "dorp").stderr
