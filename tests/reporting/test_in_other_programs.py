"""The report as a browser, a spreadsheet and a map see it."""

import json
import re
import shutil
import subprocess
import zipfile

import polars as pl
import pytest
from python_calamine import CalamineWorkbook

import spagen_df as sg
from spagen_df.io.output import unescape_formula

pytestmark = pytest.mark.slow
WIDER_THAN_THE_WINDOW = (
    "document.documentElement.scrollWidth > document.documentElement.clientWidth"
)


def program(name, *commands):
    found = next(filter(None, map(shutil.which, commands)), None)
    if found is None:
        pytest.skip(f"{name} is not installed")
    return found


def test_in_a_browser(report):
    from playwright.sync_api import sync_playwright

    chromium = program("Chromium", "chromium", "chromium-browser", "google-chrome")
    faults, requests = [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.on("pageerror", faults.append)
        page.on("console", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(report.as_uri())
        assert page.title() == page.inner_text("h1") == "=1+1 <b>"
        widths = page.eval_on_selector_all("img", "all => all.map(image => image.naturalWidth)")
        assert len(widths) > 4 and min(widths) > 1000

        for width, has_side in (
            (1366, True),
            (1024, True),
            (768, False),
            (390, False),
            (320, False),
        ):
            page.set_viewport_size({"width": width, "height": 800})
            assert not page.evaluate(WIDER_THAN_THE_WINDOW), width
            page.click("nav >> text=Methods")
            contents, text = (page.locator(part).bounding_box() for part in ("nav", "#methods"))
            assert 0 <= text["y"] + 1 < 800
            assert (
                contents["y"] >= 0 and contents["x"] + contents["width"] < text["x"]
            ) == has_side

        page.emulate_media(media="print")
        page.set_viewport_size(
            {"width": round(182 / 25.4 * 96), "height": 800}
        )  # A4 less its margins
        assert not page.evaluate(WIDER_THAN_THE_WINDOW) and not page.is_visible("nav")
        assert page.pdf(format="A4").startswith(b"%PDF")
    assert not faults
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]


def test_in_libreoffice(report, awkward_names, tmp_path):
    office = program("LibreOffice", "soffice", "libreoffice")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    converting = ["--convert-to", "ods", "--outdir", tmp_path, report.with_name("results.xlsx")]
    subprocess.run([office, profile, "--headless", *converting], check=True, capture_output=True)
    saved = zipfile.ZipFile(tmp_path / "results.ods").read("content.xml")
    formulas = set(re.findall(rb'table:formula="([^"]*)', saved))
    assert formulas <= {b"of:=TRUE()", b"of:=FALSE()"} and b"xlink:href" not in saved

    book = CalamineWorkbook.from_path(tmp_path / "results.ods")
    sheets = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    assert set(book.sheet_names[1:]) == {path.stem for path in report.parent.glob("*.csv")}
    for name in book.sheet_names[1:]:
        table = pl.read_csv(report.with_name(f"{name}.csv"), infer_schema=False)
        for cells, texts in zip(sheets[name][1:], table.rows(), strict=True):
            for cell, text in zip(cells, texts, strict=True):
                if text in ("true", "false"):
                    assert cell == (text == "true")
                elif isinstance(cell, str):
                    assert cell == unescape_formula(text or "")
                else:
                    assert cell == pytest.approx(float(text), rel=1e-13, abs=1e-19)
    assert {row[0] for row in sheets["correlogram_by_group"][1:]} == set(awkward_names)
    assert all(isinstance(row[5], float) for row in sheets["correlogram"][1:])

    overview = {row[0]: row[1] for row in sheets[book.sheet_names[0]]}
    assert {"=1+1 <b>", "Findings", "Methods", "Options", "Versions"} <= set(overview)
    assert (overview["spagen-df"], overview["unit"], overview["n_permutations"]) == (
        sg.__version__,
        "m",
        39,
    )


def test_headers_are_words(report):
    book = CalamineWorkbook.from_path(report.with_name("results.xlsx"))
    headers = {name: book.get_sheet_by_name(name).to_python()[0] for name in book.sheet_names[1:]}
    on_page = re.findall(r"<th [^>]*>([^<]*)", page := report.read_text(encoding="utf-8"))
    for words in ("Lower null limit (L)", "Autocorrelation (r)", "Mean distance (m)"):
        assert words in headers["correlogram"] and words in on_page
    assert "Frequency of all but the commonest allele" in headers["loci"]
    assert "Expected heterozygosity (uHe)" in headers["loci"]
    assert headers["kinship"][0] == "he" and "Kinship (Loiselle)" in headers["kinship"]
    for row in (on_page, *headers.values()):
        assert not [header for header in row if "_" in header or "{" in header]
    assert all(len(set(row)) == len(row) for row in headers.values())
    assert "map unit" not in page


def test_on_a_map(report):
    points, lines = (
        json.loads(report.with_name(f"spca_{name}.geojson").read_text(encoding="utf-8"))["features"]
        for name in ("scores", "network")
    )
    scores = pl.read_csv(report.with_name("spca_scores.csv"))
    assert [point["properties"]["global_1"] for point in points] == scores["global_1"].to_list()
    place = {point["properties"]["id"]: point["geometry"]["coordinates"] for point in points}
    for line in lines:
        ends = [place[line["properties"][end]] for end in ("source", "target")]
        assert line["geometry"] == {"type": "LineString", "coordinates": ends}
    assert len(lines) > 2 * len(points) and all(19 < lon < 21 < lat for lon, lat in place.values())
