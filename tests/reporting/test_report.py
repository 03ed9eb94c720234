import html
import re

import polars as pl
import pytest
from click.testing import CliRunner
from polars.testing import assert_frame_equal

import spagen_df as sg
from spagen_df.cli import main
from spagen_df.display import p_is, with_interval, with_limits
from tests.shared_files import FILES

FIGURES = ["estimate", "low", "high", "p_value"]
TOPICS = {"design", "structure", "isolation_by_distance", "groups", "dispersal"}
TOPICS |= {"pca", "global", "local"}
REFERENCE = [f"genalex/{name}.csv" for name in ("onepop", "cebu", "leyte")]
REFERENCE += [
    f"spagedi/{n}.txt" for n in ("simulated-missing", "obataua", "centaurea-mixed-ploidy")
]
PLACED = [(name, options) for name, _, _, options in FILES]
PLACED += [(f"../reference/{name}", {}) for name in REFERENCE]


def text_of(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    for link in re.findall(r'(?:href|src)="(?!#|data:)([^"]*)"', page):
        assert (folder / link).is_file()
    return html.unescape(re.sub(r"<[^>]*>", " ", page))


def assert_sentences_follow_tables(folder):
    text = text_of(folder)

    def table(name):
        path = folder / f"{name}.csv"
        return pl.read_csv(path, infer_schema_length=None) if path.exists() else None

    findings = table("findings").with_columns(pl.col(FIGURES).cast(pl.Float64))
    assert findings.columns == ["topic", "group", *FIGURES, "sentence", "check"]
    assert set(findings["topic"]) == TOPICS
    for row in findings.rows(named=True):
        assert row["group"] is not None or row["sentence"] in text
        if (p_value := row["p_value"]) is not None:
            verdict = row["sentence"].partition(p_is(p_value))
            assert verdict[1] and bool(re.search("(not?|Nor is it) detectabl", verdict[0])) == (
                p_value > 0.05
            )
        if row["topic"] == "dispersal" and row["estimate"] is not None:
            assert with_limits(row["estimate"], row["low"], row["high"]) in row["sentence"]

    headline = findings.filter(topic="structure").row(0, named=True)
    if headline["p_value"] is not None:
        nearest = table("correlogram").filter(pl.col("upper") > 0).drop_nulls("estimate")
        assert headline["estimate"] == nearest["estimate"][0]
        assert headline["p_value"] == table("tests").filter(test="omega")["p_value"].item()
    if (p_value := findings.filter(topic="groups")["p_value"].item()) is not None:
        assert p_value == table("comparison_overall")["p_value"][1]
    if (sizes := table("dispersal")) is not None:
        sized = sizes.filter(model_status="ok")["nb_model"].to_list()
        plain = findings.filter(pl.col("check").is_null(), topic="dispersal")
        given = plain["estimate"].drop_nulls().to_list()
        assert sized == given[len(given) - len(sized) :] and bool(sized) == bool(given)
    assert ("1/Sp" in text) <= ("times the true size" in text)
    assert "Skipped." not in text
    return text


@pytest.mark.slow
@pytest.mark.parametrize(("name", "options"), PLACED)
def test_every_shared_file(name, options, shared, tmp_path, monkeypatch, unsaved_figures):
    monkeypatch.chdir(shared / "files")
    flags = [part for key, value in options.items() for part in (f"--{key}", value)]
    arguments = ["report", name, *flags, "--permutations", "39", "-o", str(tmp_path)]
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    assert_sentences_follow_tables(tmp_path)
    sentences = " ".join(pl.read_csv(tmp_path / "findings.csv")["sentence"])
    assert not re.search(r" (?!lon)[a-z_]+=|Filter\(", sentences)  # a command's user gets flags


@pytest.mark.slow
@pytest.mark.smoke
def test_users_text_stays_text_and_the_unplaced_are_listed(tmp_path):
    names = {"forest": "<script>alert(1)</script>", "fragment": r"=$\frac$&"}
    frame = sg.load_example().with_columns(
        pl.col("pop").replace(names), x=pl.when(pl.col("id") != "forest-007").then("x")
    )
    page = sg.report(frame, tmp_path, density=0.04, title="<b>Ours", n_permutations=99)
    assert "<script" not in page.read_text(encoding="utf-8") and "<b>" not in page.read_text(
        encoding="utf-8"
    )
    assert "'=$" in (tmp_path / "dispersal.csv").read_text(encoding="utf-8")
    text = text_of(tmp_path)
    for words in (
        "<script>alert",
        "1 of 300 individuals ('forest-007')",
        "seed 0",
        "distance σ is",
    ):
        assert words in text
    assert_sentences_follow_tables(tmp_path)


@pytest.mark.slow
def test_sequences_get_aida_and_reasons(tmp_path, unsaved_figures):
    sg.report(sg.simulate.gradient_surface(noise=1, random_state=0), tmp_path, n_permutations=99)
    for words in ("II = ", "Bertorelle", "name only one", "one genealogy"):
        assert words in text_of(tmp_path)
    assert_sentences_follow_tables(tmp_path)


def test_without_coordinates_there_are_the_checks_the_loci_and_the_pca(tmp_path, unsaved_figures):
    sg.report(sg.load_example().drop("x", "y"), tmp_path)
    assert "no coordinates" in assert_sentences_follow_tables(tmp_path)
    assert {"checks.csv", "loci.csv", "pca.png"} <= {path.name for path in tmp_path.iterdir()}
    expected = sg.PCA().fit(sg.load_example()).scores_
    scores = pl.read_csv(tmp_path / "pca_scores.csv").select(expected.columns)
    assert_frame_equal(scores, expected)


def test_a_limit_near_zero_keeps_its_sign():
    assert with_interval(0.053, -0.0045, 0.11) == "0.053, 95% CI -0.004 to 0.110"
