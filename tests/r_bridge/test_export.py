import os
import subprocess

import polars as pl
import pytest
from sklearn.exceptions import NotFittedError

import r_bridge
import spagen_df as sg
from tests.expected import BEYOND_EPPERSON, FEW_PERMUTATIONS, NO_SIZE, allows
from tests.naive import random_frame

DRAW = """
tests <- readRDS("tests.rds"); correlogram <- readRDS("correlogram.rds")
table <- readRDS("table.rds"); spca <- readRDS("spca.rds")
pdf("drawn.pdf")
plot(estimate ~ upper, correlogram$correlogram)
plot(table$variance, table$moran_i)
suppressMessages(library(adegenet))
invisible(capture.output(print(spca), print(tests$global)))
colorplot(spca)
loadingplot(spca$c1[, 1]^2)
plot(tests$local_1)
ade4::s.value(spca$xy, spca$ls[, 1])
invisible(dev.off())
stopifnot(inherits(spca, "spca"), inherits(tests$global, "randtest"), is.data.frame(table))
stopifnot(all.equal(spdep::lag.listw(spca$lw, spca$li[, 1]), spca$ls[, 1]))
cat(format(c(spca$eig[1], spca$li["i00003", 4], tests$local$pvalue, tests$local$rep,
             correlogram$correlogram$estimate[2], table$moran_i[1]), digits = 15))
"""


def test_another_r_process_draws_from_each_export(r, tmp_path):
    frame = random_frame(0, missing=0.1)
    spca = sg.SPCA(2, 2, random_state=0).fit(frame)
    tests, correlogram = spca.test(n_permutations=49), sg.CorrelogramEstimator(bins=3).fit(frame)
    results = {"spca": spca, "tests": tests, "correlogram": correlogram, "table": spca.summary_}
    for name, result in results.items():
        r_bridge.export(result, tmp_path / f"{name}.rds")
    (tmp_path / "draw.R").write_text(DRAW)
    run = subprocess.run(["Rscript", "draw.R"], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    expected = [spca.eigenvalues_[0], spca.scores_["local_1"][3], tests["p_value"][1], 49]
    expected += [correlogram.correlogram_["estimate"][1], spca.summary_["moran_i"][0]]
    assert list(map(float, run.stdout.split())) == pytest.approx(expected)
    assert b"/Count 6" in (tmp_path / "drawn.pdf").read_bytes()


SUMMARISE = """
suppressMessages(library(adegenet))
spca <- readRDS("spca.rds")
pdf("drawn.pdf"); screeplot(spca); plot(spca); invisible(dev.off())
stopifnot(length(capture.output(print(spca))) < 40, length(capture.output(summary(spca))) < 40)
found <- summary(spca, printres = FALSE)
cat(format(c(found$spca$var, found$spca$moran, found$pca$var, found$pca$moran), digits = 15))
"""


# adegenet calls one function of each of these packages, which Debian lacks.
STAND_INS = {
    "adespatial": "multispati <- function(...) ade4::multispati(...)",
    "splancs": "inpip <- function(points, polygon) seq_len(nrow(points))",
}


@pytest.fixture(scope="module")
def environment(r, tmp_path_factory):
    library = tmp_path_factory.mktemp("library")
    for name, code in STAND_INS.items():
        if not r["system.file"](package=name)[0]:
            source = tmp_path_factory.mktemp(name)
            (source / "R").mkdir()
            (source / "R" / "a.R").write_text(code)
            (source / "DESCRIPTION").write_text(f"Package: {name}\nVersion: 0.0\n")
            (source / "NAMESPACE").write_text(f"export({code.split()[0]})\n")
            command = ["R", "CMD", "INSTALL", "-l", library, source]
            subprocess.run(command, check=True, capture_output=True)
    return os.environ | {"R_LIBS": str(library)}


@pytest.mark.parametrize(
    ("scale", "n_alleles", "widest"), [(False, 5, 10_000), (True, 2, 10_000), (False, 5, 3)]
)
def test_adegenet_summarises_and_plots_an_spca(
    environment, tmp_path, monkeypatch, scale, n_alleles, widest
):
    monkeypatch.setattr("spagen_df.estimators.ordination.spca._WIDEST_TABLE", widest)
    frame = sg.simulate.patches(n_alleles=n_alleles, random_state=0)
    frame = frame.with_columns(pl.when(pl.int_range(pl.len()) % 9 > 0).then(pl.nth(-1)))
    spca = sg.SPCA(scale=scale).fit(frame)
    r_bridge.export(spca, tmp_path / "spca.rds")
    (tmp_path / "a.R").write_text(SUMMARISE)
    run = subprocess.run(
        ["Rscript", "a.R"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    expected = [
        x
        for table in (spca.summary_, spca.pca_summary_)
        for c in ("variance", "moran_i")
        for x in table[c]
    ]
    assert list(map(float, run.stdout.split())) == pytest.approx(expected, abs=1e-8)
    assert b"/Count 2" in (tmp_path / "drawn.pdf").read_bytes()


@allows(FEW_PERMUTATIONS, BEYOND_EPPERSON, NO_SIZE)
@pytest.mark.parametrize(
    "estimator",
    [
        sg.HeterogeneityTest(bins=2, n_resamples=9, n_permutations=9),
        sg.DispersalEstimator(bins=2, n_permutations=9),
        sg.LocalAutocorrelation(n_permutations=9),
        sg.GenotypeFilter(),
        sg.MoranEigenmaps(),
        sg.PopulationFrequencies(),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_any_estimator_becomes_a_list_of_its_results(r, tmp_path, estimator):
    estimator.fit(sg.load_example().gather_every(4))
    r_bridge.export(estimator, path := tmp_path / 'a "b" é.rds')
    fitted = {n[:-1] for n, v in vars(estimator).items() if n.endswith("_") and v is not None}
    assert set(r["readRDS"](str(path)).names) == fitted


def test_what_cannot_be_exported(tmp_path):
    with pytest.raises(NotFittedError):
        r_bridge.export(sg.SPCA(), tmp_path / "a.rds")
    with pytest.raises(sg.InputError, match="got str"):
        r_bridge.export("spca", tmp_path / "a.rds")
    assert not list(tmp_path.iterdir())
