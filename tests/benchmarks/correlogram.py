"""Correlograms against their peers: python -m tests.benchmarks.correlogram"""

import subprocess
import tempfile

import numpy as np
import polars as pl
from scipy.spatial.distance import pdist

import spagen_df as sg
from spagen_df.inputs.loci.encode import encode
from tests.benchmarks.harness import in_new_process, print_table, race
from tests.inputs.tables import find_loci

VEGAN = """
table <- read.table("table"); limits <- scan("limits", quiet = TRUE)
genes <- dist(table[, -(1:2)]); space <- dist(table[, 1:2])
took <- function(count) system.time(vegan::mantel.correlog(
  genes, space, break.pts = limits, cutoff = FALSE, nperm = count))[["elapsed"]]
invisible(loadNamespace("vegan"))
cat(took(as.integer(commandArgs(TRUE))) - took(0))
"""


def sample(**options):
    return sg.simulate.lattice(
        60, generations=20, n_loci=20, n_alleles=10, n_samples=2000, random_state=0, **options
    )


def fit(frame, **parameters):
    sg.CorrelogramEstimator(random_state=0, **parameters).fit(frame)


def against_scikit_bio():
    from skbio.stats.distance import DistanceMatrix, mantel

    frame = sample()
    space = DistanceMatrix(pdist(frame.select("x", "y")))
    genes = DistanceMatrix(pdist(encode(frame, find_loci(frame)).counts.T))
    ours, theirs = race(
        lambda: fit(frame), lambda: mantel(space, genes, permutations=999), rounds=4
    )
    _, memory = in_new_process(fit, frame)
    return (
        f"r, whole fit ({memory:.2f} GB)",
        f"{ours:.2f}",
        "one scikit-bio `mantel`",
        f"{theirs:.2f}",
        f"{ours / theirs:.2f} of its time",
    )


def kinship_against_r():
    frame = sample(missing_rate=0.05)
    ours, r = race(lambda: fit(frame, statistic="loiselle"), lambda: fit(frame), rounds=4)
    name = "Loiselle's kinship with its slope test, 5% missing"
    return name, f"{ours:.2f}", "r", f"{r:.2f}", f"{ours / r:.2f} times its time"


def mantel_against_vegan():
    """vegan's cost of permutations is a run with some, less a run with none."""
    frame, count = sample(), 10
    fit(frame, statistic="mantel", n_permutations=1)
    (ours,) = race(lambda: fit(frame, statistic="mantel"))
    limits = sg.CorrelogramEstimator(ci=None, n_permutations=0).fit(frame).correlogram_["upper"]
    with tempfile.TemporaryDirectory() as folder:
        counts = encode(frame, find_loci(frame)).counts.T
        np.savetxt(f"{folder}/table", np.hstack([frame.select("x", "y").to_numpy(), counts]))
        np.savetxt(f"{folder}/limits", [0, *(limits + 1e-9)])
        command = ["Rscript", "-e", VEGAN, str(count)]
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    theirs = float(run.stdout) / count
    return (
        "Mantel correlogram, whole fit / 999",
        f"{ours / 999:.4f}",
        "one permutation of vegan's `mantel.correlog`",
        f"{theirs:.2f}",
        f"{theirs / (ours / 999):.0f} times faster",
    )


def comparison_against_pooled():
    frame = sample().with_columns(pop=pl.int_range(2000) % 4)
    test = sg.HeterogeneityTest(random_state=0)
    ours, pooled = race(lambda: test.fit(frame), lambda: fit(frame, by="pop"), rounds=4)
    name = "both comparisons of four groups of 500, with their correlograms"
    return (
        name,
        f"{ours:.2f}",
        "the pooled correlogram",
        f"{pooled:.2f}",
        f"{ours / pooled:.2f} times its time",
    )


def main():
    rows = (against_scikit_bio, kinship_against_r, mantel_against_vegan, comparison_against_pooled)
    print_table(
        "Correlograms: 2,000 individuals, 20 loci of 10 alleles, 10 classes, 999 permutations",
        ["ours", "s", "against", "s", "ratio"],
        (row() for row in rows),
    )


if __name__ == "__main__":
    main()
