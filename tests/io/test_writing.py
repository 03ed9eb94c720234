"""The writers, and the commands `convert` and `inspect`."""

import json

import polars as pl
import pytest
from click.testing import CliRunner
from polars.testing import assert_frame_equal

import spagen_df as sg
from spagen_df.cli import main
from spagen_df.io.output import atomic_path
from tests.expected import allows
from tests.io.specimens import Specimen, save

FRAME = pl.DataFrame(
    {"id": ["=1+1", "b", "c"], "pop": ["p", "q", "p"], "A": ["A/T", "T/T", None]}
).with_columns(s=pl.Series([0, 1, 2], dtype=pl.UInt8))


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def test_a_failed_write_leaves_the_old_file_and_nothing_else(saved, tmp_path):
    path = saved("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as partial:
        partial.write_text("half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@allows("rows were reordered", "were numbered")
@pytest.mark.parametrize("format", ["table", "genalex", "spagedi", "genepop"])
def test_a_formula_stays_text(format, tmp_path):
    sg.write(FRAME, tmp_path / "a.txt", format=format)
    assert "\n'=1+1" in (tmp_path / "a.txt").read_text()
    assert sg.read(tmp_path / "a.txt")["id"][0] == "=1+1"


def test_numbering_alleles_and_grouping_rows_are_announced(tmp_path):
    with pytest.warns(sg.SpagenWarning) as caught:
        sg.write(FRAME, tmp_path / "a.csv", format="genalex")
    assert "'A', 's' were numbered" in str(caught[0].message)
    assert "reordered" in str(caught[1].message)
    assert sg.read(tmp_path / "a.csv").rows() == [
        ("=1+1", "p", "1/4", "1/1"), ("c", "p", None, "2/2"), ("b", "q", "4/4", "1/2")
    ]  # fmt: skip


def test_dosages_among_calls_stay_loci_in_a_table(tmp_path):
    sg.write(FRAME, tmp_path / "a.csv")
    assert sg.read(tmp_path / "a.csv")["s"].to_list() == ["A/A", "A/B", "B/B"]


@allows("were numbered")
@pytest.mark.parametrize(
    ("frame", "name", "format", "message"),
    [
        (FRAME.with_columns(A=pl.lit("1/2/3/4")), "a.gen", None, "wholly diploid"),
        (FRAME.with_columns(id=pl.lit("a,b")), "a.gen", None, "commas"),
        (FRAME.with_columns(x=None, y=1.0), "a.txt", "spagedi", "needs coordinates"),
        (FRAME.select("id"), "a.csv", "genalex", "no loci"),
        (FRAME, "a.vcf", None, "wrong ending"),
        (FRAME, "a.txt", "fstat", "cannot be written"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(frame, name, format, message, tmp_path):
    with pytest.raises(sg.InputError, match=message):
        sg.write(frame, tmp_path / name, format=format)
    assert not list(tmp_path.iterdir())


def test_convert(tmp_path):
    source, target = save(Specimen(), "spagedi", tmp_path), tmp_path / "new" / "a.xlsx"
    assert run("convert", source, target, "--to", "genalex").exit_code == 0
    assert_frame_equal(sg.read(target), sg.read(source))
    assert run("convert", "--example", tmp_path / "example.csv").exit_code == 0
    assert run("convert", source).exit_code == 2


def test_convert_never_replaces_an_input(tmp_path, saved):
    bed, sites = save(Specimen(2), "bed", tmp_path), saved("id,x,y\ni000,1,2\ni001,3,4\n")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    for target in before:
        result = run("convert", bed, "-o", target, "--samples", sites, "--to", "spagedi")
        assert result.exit_code == 1
        assert "would replace the input" in result.output
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_inspect(saved):
    path = saved("id,pop,lat,lon,year,A,B\na,p,1,2,2020,1/2,\nb,q,3,,2021,1/1/2/2,3/4\n")
    assert run("inspect", path).stdout.splitlines() == [
        "Format       table",
        "Individuals  2",
        "Loci         2",
        "Markers      codominant (2)",
        "Ploidy       2, 4",
        "Missing      25.0% of calls",
        "Groups       p (1), q (1)",
        "Coordinates  lon 2 to 2, lat 1 to 3, missing for 1",
        "Metadata     year",
        "First calls      A                    B",
        "             a   1/2 -> 1/2           (empty) -> missing",
        "             b   1/1/2/2 -> 1/1/2/2   3/4 -> 3/4",
        "Columns      1       id: id  [--id]",
        "             2       pop: pop  [--pop]",
        "             3       lat: lat  [--coords]",
        "             4       lon: lon  [--coords]",
        "             5       metadata: year  [--id, --pop, --coords, --loci]",
        "             6:7     locus (one column of calls, or of haploid alleles): A, B",
        "                       [--loci, --markers, --ploidy, --missing]",
        "Design       Not described. There are 2 individuals, and at least 3 are needed. Check the "
        "file and",
        "               any filter.",
    ]
    assert json.loads(run("inspect", path, "--json").stdout)["groups"] == {"p": 1, "q": 1}


PLANTS = pl.DataFrame(
    {
        "id": ["a 1", "a_1", "12 7", "Zoë"],
        "pop": ["Site A", "Site A", "Site B", "Site B"],
        "scaf1.1_200": ["1/2", "2/2", "1/1", "1/2"],
    }
)


def test_exports_obey_their_programs(tmp_path):
    with pytest.warns(sg.SpagenWarning, match=r"first space.*'a_1_2', '12_7', 'Site_A', 'Site_B'"):
        sg.write(PLANTS, tmp_path / "a.txt", format="spagedi")
    assert " " not in (tmp_path / "a.txt").read_text(encoding="utf-8")
    with pytest.warns(sg.SpagenWarning, match="got underscores"):
        sg.write(PLANTS, tmp_path / "a.gen")
    back = sg.read(tmp_path / "a.gen")
    assert (back.columns[-1], back["id"][2]) == ("scaf1_1_200", "12_7")
    with_organelle = PLANTS.drop("id", "pop").with_columns(
        mt=pl.Series(list("1122"), dtype=sg.HAPLOID)
    )
    with pytest.raises(sg.InputError, match=r"one ploidy for each individual.*'mt'"):
        sg.write(with_organelle, tmp_path / "b.txt", format="spagedi")


@pytest.mark.parametrize("format", ["table", "genalex"])
def test_only_a_csv_with_accents_has_the_mark_that_a_spreadsheet_needs(format, tmp_path):
    for frame, has_mark in ((PLANTS, True), (PLANTS[:3], False)):
        sg.write(frame, tmp_path / "a.csv", format=format)
        assert (tmp_path / "a.csv").read_bytes().startswith(b"\xef\xbb\xbf") == has_mark
        assert sg.read(tmp_path / "a.csv").equals(frame)


@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet"])
def test_unlisted_and_symbolic_alleles_read_back(ending, tmp_path):
    frame = pl.DataFrame(
        {
            "id": list("abcd"),
            "A": ["280/_", "280/282", "282/282", "_/_"],
            "B": ["<DUP:TANDEM>/A", "A/A", "*/A", "<DUP:TANDEM>/A"],
        }
    )
    sg.write(frame, tmp_path / f"a.{ending}")
    assert sg.read(tmp_path / f"a.{ending}").equals(frame)


def test_a_folder_called_workspace_is_no_full_disk(tmp_path):
    (tmp_path / "workspace").touch()
    with pytest.raises(sg.InputError, match=r"File exists|Not a directory"):
        sg.write(pl.DataFrame({"id": ["a"]}), tmp_path / "workspace" / "a.csv")


def test_no_locus_of_a_genepop_file_holds_the_word_pop(tmp_path):
    frame = sg.load_example().select("id", "pop", "L1", Pop17="L2")
    with pytest.warns(sg.SpagenWarning, match=r"ends the loci.*'P_op17'"):
        sg.write(frame, tmp_path / "a.gen")
    assert sg.read(tmp_path / "a.gen")["P_op17"].to_list() == frame["Pop17"].to_list()


@pytest.mark.parametrize("kind", ["diploid", "tetraploid", "bands"])
def test_structure_reads_back(kind, tmp_path):
    calls = {
        "diploid": pl.col("^L.*$"),
        "tetraploid": pl.col("^L.*$").str.replace(r"(\d+)/(\d+)", "$1/$1/$2/$2"),
        "bands": pl.col("^L.*$").str.contains("0").cast(pl.Int8).cast(pl.String).cast(sg.DOMINANT),
    }[kind]
    frame = sg.load_example().select("id", "pop", calls)
    with pytest.warns(sg.SpagenWarning, match="From 1, they are 'forest', 'fragment'"):
        sg.write(frame, tmp_path / "a.str")
    numbered = frame.with_columns(pl.col("pop").replace({"forest": "1", "fragment": "2"}))
    assert_frame_equal(sg.read(tmp_path / "a.str"), numbered)
