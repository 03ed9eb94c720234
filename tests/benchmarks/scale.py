"""A million SNPs, a million individuals, and the first minute: python -m tests.benchmarks.scale

It needs plink2, 5 GB and about ten minutes. Name some of snps,
individuals and report to run only those. Everything runs in a process of its own.
"""

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

import spagen_df as sg
from tests.benchmarks.harness import hardware, print_table

ROOT = Path(__file__).parents[2]
SPAGEN = [sys.executable, "-m", "spagen_df"]
# It prints the seconds of one fit, after another has loaded the libraries and the kernels.
FIT = """
import sys, time, warnings, polars as pl, spagen_df as sg
warnings.simplefilter("ignore")
est, frame = {estimator}, pl.read_parquet(sys.argv[1])
def work(frame):
    return est.fit(frame).test("eigenvalue", 99) if hasattr(est, "test") else est.fit(frame)
count = est.get_params().get("n_permutations")
est.set_params(**{{"n_permutations": 2}} if count else {{}})
work(frame.head(35_000 if count is not None else 500))
est.set_params(**{{"n_permutations": count}} if count else {{}})
start = time.perf_counter(); work(frame); print(time.perf_counter() - start)
"""
NEAR = "sg.CorrelogramEstimator(bins=[1, 1.5, 2, 3, 4], {})"  # 48 cells of a lattice


def run(command, folder, **environment):
    """The seconds, the peak GB, and what it printed."""
    start = time.perf_counter()
    process = subprocess.Popen(
        command, cwd=folder, env=os.environ | environment, stdout=subprocess.PIPE
    )
    printed = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9, printed


def row(name, ours, against, theirs, target, memory=None):
    peak = "" if memory is None else f"{memory:.2f}"
    return name, f"{ours:.1f}", against, f"{theirs:.1f}", f"{ours / theirs:.2f}", target, peak


def installed(copy):
    """With its bytecode, as pip leaves a package, even where Python is told to write none."""
    compileall.compile_dir(copy / "spagen_df", quiet=1)
    return {"PYTHONPATH": str(copy)}


def snps(folder):
    """Whole commands, with their start and their reading; the best of three rounds."""
    run(
        ["plink2", "--dummy", "1000", "1000000", "0.05", "--seed", "1", "--make-bed", "--out", "a"],
        folder,
    )
    x, y = np.random.default_rng(0).random((2, 1000))
    pl.DataFrame({"id": [f"per{k}" for k in range(1000)], "x": x, "y": y}).write_csv(
        folder / "a.csv"
    )
    correlogram = [*SPAGEN, "correlogram", "a.bed", "--samples", "a.csv"]
    spca = "import spagen_df as sg; sg.SPCA().fit(sg.scan('a.bed', samples='a.csv'))"
    commands = {
        "plink2": ["plink2", "--bfile", "a", "--make-king", "square", "bin", "--threads", "2"],
        "`spagen correlogram`, 1,000 x 1,000,000 SNPs": correlogram,
        "the same with Loiselle's kinship": [*correlogram, "--statistic", "loiselle"],
        "an sPCA fit to that file": [sys.executable, "-c", spca],
    }
    rounds = [[run(command, folder)[:2] for command in commands.values()] for _ in range(3)]
    (plink, _), *ours = np.min(rounds, axis=0)
    for name, (took, memory), target in zip(list(commands)[1:], ours, "122", strict=True):
        yield row(name, took, "`plink2 --make-king`", plink, target, memory)


def individuals(folder):
    """20 loci of 10 alleles, 2% missing, on a lattice; the ids are in no order of place."""
    for n, side in ((10_000, 100), (100_000, 317), (1_000_000, 1000)):
        options = {"generations": 1, "n_loci": 20, "n_alleles": 10, "missing_rate": 0.02}
        frame = sg.simulate.lattice(side, n_samples=n, random_state=0, **options)
        frame.with_columns(pl.col("id").shuffle(0)).write_parquet(folder / f"{n}.parquet")
    del frame

    def fit(estimator, n, rounds=2):
        command = [sys.executable, "-c", FIT.format(estimator=estimator), f"{n}.parquet"]
        runs = [run(command, folder) for _ in range(rounds)]
        return min(float(printed) for _, _, printed in runs), runs[-1][1]

    untested, _ = fit(NEAR.format("n_permutations=0"), 100_000)
    moments, memory = fit(NEAR.format("null='moments'"), 100_000)
    yield row('100,000 individuals, `null="moments"`', moments, "untested", untested, 2, memory)
    million, memory = fit(NEAR.format("null='moments'"), 1_000_000)
    yield row('1,000,000, `null="moments"`', million, "100,000", moments, 13, memory)
    name, (permuted, memory) = "100,000, 999 permutations", fit(NEAR.format(""), 100_000)
    yield row(name, permuted, "10,000", fit(NEAR.format(""), 10_000)[0], 12, memory)
    spca = "sg.SPCA(network='distance', radius=4)"
    large, memory = fit(spca, 100_000, 1)
    yield row(
        "100,000, sPCA and 99 permutations", large, "10,000", fit(spca, 10_000)[0], "", memory
    )


def report(folder):
    """The median of three first runs, which compile, and of six later ones."""
    shutil.copytree(ROOT / "spagen_df", folder / "ours" / "spagen_df")
    copy, command = installed(folder / "ours"), [*SPAGEN, "report", "--example"]
    loading = [sys.executable, "-c", "import matplotlib.pyplot, numba, polars, sklearn.base"]
    caches = [{"NUMBA_CACHE_DIR": str(folder / f"cache {k}")} for k in range(3)]
    times = np.array([[run(command, folder, **copy | own)[0] for _ in range(3)] for own in caches])
    libraries = np.median([run(loading, folder)[0] for _ in range(3)])
    for name, took in (("the first time", times[:, 0]), ("later", times[:, 1:])):
        yield row(f"`spagen report --example`, {name}", np.median(took), "loading", libraries, "")


def main(*names):
    print(hardware())
    parts = [part for part in (snps, individuals, report) if not names or part.__name__ in names]
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            "Scale",
            ["ours", "s", "against", "s", "ratio", "target", "peak GB"],
            (line for part in parts for line in part(Path(folder))),
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
