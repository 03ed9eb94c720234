"""Files past the stated limits are refused at once, and results are all old or all new."""

import errno
import gzip
import io
import os
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from xlsxwriter import Workbook

import spagen_df as sg
from spagen_df.io.formats.snps import vcf
from spagen_df.io.results.folder import new_results
from spagen_df.io.text import decoding, extent
from tests.io.specimens import Specimen, slashed
from tests.io.specimens import vcf as as_vcf


@pytest.mark.parametrize("start", [b"id,A\n", as_vcf(Specimen()).encode()])
def test_a_gzip_that_grows_without_end(start, saved, monkeypatch):
    monkeypatch.setattr(decoding, "_FREE_EXPANSION", 2**20)
    with pytest.raises(sg.InputError, match="over 500 times its size"):
        sg.read(saved(gzip.compress(start + b" " * 10**8 + b"\n", 9)))


@pytest.mark.parametrize(
    ("module", "limit", "spell", "message"),
    [
        (decoding, "MOST_BYTES", slashed, "the limit for its format"),
        (decoding, "MOST_LINES", slashed, "lines, which is the limit"),
        (vcf, "LONGEST_LINE", as_vcf, "a line of over"),
    ],
)
def test_text_past_a_limit(module, limit, spell, message, read, monkeypatch):
    monkeypatch.setattr(module, limit, 10)
    for pack in (bytes, gzip.compress):
        with pytest.raises(sg.InputError, match=message):
            read(pack(spell(Specimen()).encode()))


def test_a_stray_cell_in_a_sheet_s_last_corner(tmp_path, monkeypatch):
    with Workbook(path := tmp_path / "a.xlsx") as book:
        book.add_worksheet("R & D").write("XFD1048576", " ")
        book.add_worksheet("trees").write_column(0, 0, ["A", "1/2", "1/1"])
    with pytest.raises(
        sg.InputError, match=r"'R & D' reaches to row 1,048,576 and column 16,384.*sheet="
    ):
        sg.read(path)
    with pytest.warns(sg.SpagenWarning, match="no ids"):
        assert sg.read(path, sheet="trees").height == 2
    monkeypatch.setattr(extent, "MOST_BYTES", 100)
    with pytest.raises(sg.InputError, match="unpacks to over"):
        sg.read(path)


def test_a_stray_cell_in_an_open_document(saved):
    rows = '<table:table-row table:number-rows-repeated="1000000"></table:table-row>'
    rows += '<table:table-row><table:table-cell table:number-columns-repeated="999"/>'
    rows += '<table:table-cell office:value-type="string"/></table:table-row>'
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", f'<table:table table:name="a">{rows}</table:table>')
    with pytest.raises(sg.InputError, match="row 1,000,001 and column 1,000"):
        sg.read(saved(data.getvalue()))


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def rerun(folder, outdated=(), then=lambda: None):
    with new_results(folder, outdated=outdated) as scratch:
        for name in "abc":
            (scratch / name).write_text("new")
        then()


@pytest.fixture
def folder(tmp_path):
    for name in ("a", "b", "stale", "notes"):
        (tmp_path / name).write_text("old")
    return tmp_path


def test_a_rerun_replaces_its_own_files_and_no_others(folder):
    rerun(folder, ["stale"])
    assert contents(folder) == dict.fromkeys("abc", "new") | {"notes": "old"}


def test_an_interrupted_rerun_changes_nothing(folder):
    before = contents(folder)
    with pytest.raises(KeyboardInterrupt):
        rerun(folder, ["stale"], then=lambda: signal.raise_signal(signal.SIGINT))
    assert contents(folder) == before


@pytest.mark.parametrize("step", range(6))
def test_a_file_held_open_or_ctrl_c_while_the_files_move(step, folder, monkeypatch):
    before, move, moves = contents(folder), Path.replace, []

    def faulty(source, target):
        moves.append(source)
        if len(moves) == step + 1:
            fault()
        return move(source, target)

    def fault():
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(Path, "replace", faulty)
    with pytest.raises(sg.InputError, match="open in another program"):
        rerun(folder, ["stale"])
    assert contents(folder) == before

    def fault():  # noqa: F811
        signal.raise_signal(signal.SIGINT)

    moves.clear()
    with pytest.raises(KeyboardInterrupt):
        rerun(folder, ["stale"])
    assert contents(folder) == dict.fromkeys("abc", "new") | {"notes": "old"}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it limits a file's size with ulimit")
@pytest.mark.parametrize(
    "command",
    [
        "convert --example a.csv",
        "convert --example a.xlsx",
        "convert --example a.parquet",
        "spca --example -o .",
    ],
)
def test_a_full_disk_gives_a_plain_message(command, tmp_path):
    line = f'ulimit -f 4; "{sys.executable}" -m spagen_df {command}'
    run = subprocess.run(
        line, shell=True, cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert run.returncode == 1
    assert "no room left on the disk" in run.stderr.splitlines()[-1]
    assert "Traceback" not in run.stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_a_console_without_greek_letters():
    command = [sys.executable, "-m", "spagen_df", "dispersal", "--help"]
    run = subprocess.run(
        command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True, check=True
    )
    assert b"for sigma" in run.stdout
