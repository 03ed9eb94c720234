import os
import re
import subprocess
import sys

import polars as pl
import pytest
from click.testing import CliRunner
from sklearn.exceptions import NotFittedError

import spagen_df as sg
from spagen_df.cli import main
from spagen_df.io.results import workbook
from spagen_df.stats.pairwise.statistics import STATISTICS
from tests.expected import FEW_PERMUTATIONS, THIN_CLASSES, allows

EXAMPLE = sg.load_example()
SEEDED = {"n_permutations": 199, "random_state": 0}


def printed(est, capsys):
    assert est.summary() is None
    return capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "est"),
    [
        ("correlogram --by pop --unit m", sg.CorrelogramEstimator(by="pop", unit="m", **SEEDED)),
        ("compare --bins 3", sg.HeterogeneityTest(bins=3, n_resamples=199, **SEEDED)),
        ("dispersal --by pop", sg.DispersalEstimator(by="pop", **SEEDED)),
        ("isolation", sg.IsolationByDistance(**SEEDED)),
        ("local", sg.LocalAutocorrelation(**SEEDED)),
        ("spca", sg.SPCA(random_state=0)),
    ],
)
def test_summary_prints_what_the_command_does(arguments, est, capsys):
    with pytest.raises(NotFittedError):
        est.summary()
    est.set_params(unit="m").fit(EXAMPLE)
    if isinstance(est, sg.SPCA):
        assert "have not been tested" in printed(est, capsys)
        est.test(n_permutations=199)
    command = CliRunner().invoke(main, [*arguments.split(), "--example", "--permutations", "199"])
    assert printed(est, capsys) == command.stdout and command.stdout.count("\n") > 4


@pytest.mark.parametrize("statistic", [name for name in STATISTICS if name != "dominant_kinship"])
def test_neighbours_are_called_alike_whether_a_statistic_is_a_similarity_or_a_distance(
    statistic, capsys
):
    est = sg.CorrelogramEstimator(statistic, bins=[15, 40, 80], unit="m", **SEEDED)
    text = " ".join(printed(est.fit(EXAMPLE.filter(pop="fragment")), capsys).split())
    assert "Individuals up to 15 m apart are more alike than chance" in text
    assert "falls with distance" in text


@allows(THIN_CLASSES, FEW_PERMUTATIONS)
def test_each_direction_has_a_finding_and_an_untested_fit_has_none(capsys):
    est = sg.CorrelogramEstimator(bins=3, direction=[0, 90], by="pop", **SEEDED).fit(EXAMPLE)
    assert re.findall(r"along (\d+)°", printed(est, capsys)) == ["0", "90"]
    assert printed(est.set_params(n_permutations=0).fit(EXAMPLE), capsys).startswith("Nothing was")


def test_the_summary_says_which_pairs_were_fitted_whatever_is_set_later(capsys):
    est = sg.CorrelogramEstimator(bins=3, between=("sex", "female", "male"), direction=90, **SEEDED)
    text = printed(est.fit(EXAMPLE), capsys)
    assert text.startswith("Between female and male, along 90°, genetic similarity")
    est.set_params(statistic="loiselle", by="pop", between=None)
    assert printed(est, capsys) == text
    assert est.plot().get_title() == "Pairs between female and male, along 90°"


@pytest.mark.smoke
@allows("left out as close kin", "chance accounts")
@pytest.mark.parametrize("name", [name for name in sg.__all__ if hasattr(getattr(sg, name), "fit")])
def test_every_fitted_estimator_shows_itself_and_users_text_stays_text(name):
    est = getattr(sg, name)()
    assert "<table" not in est._repr_mimebundle_()["text/html"] or "sk-" in est._repr_html_()
    frame = EXAMPLE.with_columns(id="<i>" + pl.col("id"), pop="<i>" + pl.col("pop"))
    given = {"by": "pop", "unit": "<i>", "n_permutations": 0, "n_resamples": 19}
    given["threshold"] = 0.3
    given = {key: value for key, value in given.items() if key in est.get_params()}
    est.set_params(**{} if name == "GenotypeFilter" else given)
    shown = est.fit(frame)._repr_mimebundle_()["text/html"]
    assert "<i>" not in shown and ("<img" in shown) == hasattr(est, "plot")
    assert "<table" in shown or name in ("GenotypeFilter", "CloneFilter")


@pytest.mark.slow
def test_a_notebook_shows_tables_figures_and_the_report(tmp_path):
    from nbclient import NotebookClient
    from nbformat import v4

    cells = [
        "import spagen_df as sg; df = sg.load_example().head(150)",
        "sg.CorrelogramEstimator(random_state=0, unit='m').fit(df)",
        "spca = sg.SPCA(random_state=0).fit(df); spca.test(n_permutations=99); spca",
        "spca.plot(axis='global_1');",
        "page = sg.report(df, 'out', n_permutations=39); page",
        "page.parent",
    ]
    notebook = v4.new_notebook(cells=list(map(v4.new_code_cell, cells)))
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    correlogram, spca, plot, report, folder = (cell.outputs[-1].data for cell in notebook.cells[1:])
    for shown, words in ((correlogram, "falls with distance"), (spca, "finds global structure")):
        assert all(x in shown["text/html"] for x in (words, "<table>", '"data:image/png;base64,'))
    assert "Lower null limit (L)" in correlogram["text/html"] and "image/png" in plot
    assert all(x in report["text/html"] for x in ("<iframe", "&lt;table&gt;", "&lt;img src="))
    assert "text/html" not in folder


@pytest.mark.slow
def test_nothing_crashes_where_the_code_page_is_windows(tmp_path):
    """A file that is opened without its encoding would have that code page too."""
    script = """
import polars as pl, spagen_df as sg, sys
from spagen_df.cli import main
df = sg.load_example().gather_every(2).with_columns(pl.col("pop").replace("forest", "Łódź 森"))
test = sg.HeterogeneityTest(bins=2, n_resamples=19, n_permutations=0).fit(df)
print(test); test.summary()
sg.DispersalEstimator(by="pop", density=0.04, n_permutations=0).fit(df).summary()
sg.write(df, "łąka.csv")
for name in main.commands:
    main([name, "--help"], standalone_mode=False)
main(["inspect", "łąka.csv"], standalone_mode=False)
main(["report", "łąka.csv", "--permutations", "19", "--density", "0.04"], standalone_mode=False)
"""
    flags = ["-X", "warn_default_encoding"]
    env = os.environ | {"PYTHONIOENCODING": "cp1252:strict"}
    run = subprocess.run(
        [sys.executable, *flags, "-c", script], cwd=tmp_path, env=env, capture_output=True
    )
    assert run.returncode == 0, run.stderr.decode("cp1252")
    assert all(
        word in run.stdout.decode("cp1252") for word in ("omega", "sigma", "Malécot", "Lódz")
    )
    assert not re.search(rb"spagen_df.*EncodingWarning", run.stderr)


def test_a_table_that_is_too_large_for_a_sheet_points_to_its_file(tmp_path, monkeypatch):
    from python_calamine import CalamineWorkbook

    monkeypatch.setattr(workbook, "_MOST_CELLS", 3)
    sheets = [workbook.Sheet(f"of_{n}", ["A"], pl.DataFrame({"a": range(n)})) for n in (3, 4)]
    workbook.write_workbook(tmp_path / "a.xlsx", "Title", {}, sheets)
    book = CalamineWorkbook.from_path(tmp_path / "a.xlsx")
    assert book.get_sheet_by_name("of_3").to_python() == [["A"], [0], [1], [2]]
    assert "of_4.csv" in book.get_sheet_by_name("of_4").to_python()[0][0]
