"""What holds for every format: the truth is read, however it was saved, or it is refused."""

import csv
import gzip
import io
import re

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import spagen_df as sg
from tests.benchmarks.fuzz import survives_damage
from tests.expected import NO_IDS, allows
from tests.io.specimens import FORMATS, TEXT, Specimen, save


@pytest.mark.smoke
@allows(NO_IDS)
@pytest.mark.parametrize("format", FORMATS)
def test_every_format_is_recognised_and_gives_the_true_calls(format, tmp_path):
    for seed, (n, n_loci) in enumerate([(12, 5), (6, 3), (70, 2), (8, 40), (25, 4), (30, 1)]):
        specimen = Specimen(n, n_loci, seed)
        frame = sg.read(save(specimen, format, tmp_path))
        expected = specimen.expected(FORMATS[format][1])
        loci = frame.drop("id", "pop", "x", "y", strict=False)
        if format in ("012", "lfmm"):  # they have no names for loci
            loci.columns = expected.columns
        assert_frame_equal(loci, expected)
        assert format in ("fstat", "lfmm") or frame["id"].to_list() == specimen.ids


RESAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16 unmarked": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n"),
    "no last line end": lambda text: text.rstrip("\n"),
    "trailing spaces": lambda text: text.replace("\n", "  \n"),
}


@allows(NO_IDS)
@pytest.mark.parametrize("format", TEXT)
def test_the_way_text_is_saved_changes_nothing(format, read):
    text = TEXT[format][0](Specimen())
    for resave in RESAVED.values():
        assert_frame_equal(read(resave(text)), read(text))


def _rewrite(text, cell=str, before=(), after=(), **dialect):
    rows = csv.reader(text.splitlines(), delimiter="\t" if "\t" in text else ",")
    out = io.StringIO()
    csv.writer(out, **dialect).writerows([*before, *map(cell, row), *after] for row in rows)
    return out.getvalue()


EXPORTED = {
    "semicolons": lambda t: _rewrite(t, lambda cell: cell.replace(".", ","), delimiter=";"),
    "quoted decimal commas": lambda t: _rewrite(t, lambda cell: cell.replace(".", ",")),
    "tabs": lambda t: _rewrite(t, delimiter="\t"),
    "quotes": lambda t: _rewrite(t, quoting=csv.QUOTE_ALL),
    "spaces": lambda t: _rewrite(t, lambda cell: f" {cell} "),
    "margins": lambda t: _rewrite(t, before=[""], after=["", ""]) + ",,,\n",
    "title": lambda t: "Oak survey of 2020\n\n" + t,
    "floats": lambda t: _rewrite(t, lambda cell: re.sub(r"^(-?[1-9]\d+)$", r"\1.0", cell)),
}


@pytest.mark.parametrize("change", EXPORTED)
def test_the_way_a_spreadsheet_exports_changes_nothing(change, read):
    tables = ["slashed", "packed", "two_columns", "dosage", "long"]
    for format in [*tables, "genalex", "spagedi", "dart", "structure"]:
        text = TEXT[format][0](Specimen())
        assert_frame_equal(read(EXPORTED[change](text)), read(text))


@pytest.mark.slow
@allows("")  # damage may bring any warning
@pytest.mark.parametrize("format", FORMATS)
def test_a_damaged_file_gives_a_frame_or_our_error(format, tmp_path):
    assert survives_damage(format, tmp_path, trials=60).n_read < 60


@pytest.mark.parametrize("format", [f for f in TEXT if f != "fasta"])
def test_a_file_cut_within_a_row_is_refused_with_its_place(format, read):
    text = TEXT[format][0](Specimen()).removesuffix("END\n").rstrip()
    cut = max(text.rfind(mark) for mark in ",\t ")
    with pytest.raises(sg.InputError, match=r"data.txt, line \d+, column \d+: .*truncated"):
        read(text[:cut])


def random_frame(seed, ploidies, awkward=True):
    rng = np.random.default_rng(seed)
    n, n_loci = int(rng.integers(8, 30)), int(rng.integers(3, 9))
    odd = ["007", "1.10", "=1+1", "'=2", "Zoë b", "-x", "NA", "T"] if awkward else []
    axes = [("x", "y"), ("lon", "lat")][seed % 2]
    columns = {
        "id": odd + [f"i{k}" for k in range(n - len(odd))],
        "pop": sorted(rng.choice(["01", "NA", "north shore"], n).tolist()),
        **{axis: rng.uniform(-80, 80, n).round(5) for axis in axes},
    }
    ploidy = np.resize(ploidies, n)
    for k in range(n_loci):
        pool = rng.choice(np.arange(2, [10, 100, 400][seed % 3]), 4)
        calls = ["/".join(map(str, np.sort(rng.choice(pool, size)))) for size in ploidy]
        calls[k] = None
        columns[f"Loc{k}"] = pl.Series(calls, dtype=sg.HAPLOID if ploidies == [1] else pl.String)
    return pl.DataFrame(columns)


WRITTEN = [(f"a.{suffix}", None) for suffix in ("csv", "tsv", "xlsx", "parquet")]
WRITTEN += [("a.csv", "genalex"), ("a.xlsx", "genalex"), ("a.txt", "spagedi"), ("a.gen", None)]


@pytest.mark.smoke
@allows("read as a population's name", "read as haploid loci", "with a lower ploidy")
@pytest.mark.parametrize(("name", "format"), WRITTEN)
def test_write_then_read_returns_the_frame(name, format, tmp_path):
    for seed in range(3):
        for ploidies in ([2], [1], [4], [3], [2, 4], [2, 1]):
            frame = random_frame(seed, ploidies)
            if name == "a.gen":
                if ploidies not in ([1], [2]):
                    continue
                frame = frame.drop("x", "y", "lon", "lat", strict=False)
            if format == "spagedi":
                frame = frame.with_columns(pl.col("id", "pop").str.replace(" ", "_"))
            sg.write(frame, tmp_path / name, format=format)
            assert_frame_equal(sg.read(tmp_path / name), frame, check_exact=True)


@allows("read as a population's name")
@pytest.mark.parametrize(("name", "format"), WRITTEN[:-1])
def test_bands_and_metadata_come_back(name, format, tmp_path):
    frame = random_frame(0, [2]).select("id", "pop", "x", "y")
    rng = np.random.default_rng(0)
    if format == "spagedi":
        frame = frame.with_columns(pl.col("id", "pop").str.replace(" ", "_"))
    else:
        frame = frame.with_columns(
            year=pl.lit(2020, pl.Int64), note=pl.lit('a, "b"'), dbh=pl.col("x")
        )
    for k in range(4):
        bands = rng.choice(np.array(["0", "1", None]), frame.height).tolist()
        frame = frame.with_columns(pl.Series(f"b{k}", bands, dtype=sg.DOMINANT))
    sg.write(frame, tmp_path / name, format=format)
    assert_frame_equal(sg.read(tmp_path / name), frame)


@pytest.mark.parametrize("kind", ["snps", "sequence"])
@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_dosages_and_sequences_come_back_from_tables(kind, suffix, tmp_path):
    specimen = Specimen(20, 30)
    frame = specimen.expected(kind).insert_column(0, pl.Series("id", specimen.ids))
    sg.write(frame, tmp_path / f"a.{suffix}")
    assert_frame_equal(sg.read(tmp_path / f"a.{suffix}"), frame)
