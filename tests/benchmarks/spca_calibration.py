"""Rejection rates and power of sPCA's tests: python -m tests.benchmarks.spca_calibration"""

import sys
from functools import partial

import numpy as np
import polars as pl
from joblib import Parallel, delayed

import spagen_df as sg
from tests.benchmarks.harness import print_table, replicated

PATTERNS = {
    "none": partial(sg.simulate.lattice, 30, generations=0, n_samples=80, missing_rate=0.05),
    "patches": sg.simulate.patches,
    "cline": sg.simulate.cline,
    "repulsion": sg.simulate.repulsion,
}
TESTS = [f"{method}, {kind}" for method in ("eigenvalue", "mem") for kind in ("global", "local")]


def p_values(pattern, seed, n_permutations):
    """Those of `TESTS`, and then of the first global and local axes."""
    spca = sg.SPCA(1, 1, random_state=seed, n_jobs=1).fit(PATTERNS[pattern](random_state=seed))
    eigenvalue, mem = (spca.test(m, n_permutations)["p_value"] for m in ("eigenvalue", "mem"))
    return [*eigenvalue[:2], *mem, *eigenvalue[2:]]


def row(pattern, replicates):
    runs = Parallel(-1)(delayed(p_values)(pattern, seed, 99) for seed in range(replicates))
    rates = np.mean(np.array(runs) <= 0.05, axis=0)
    return [pattern, f"{replicates:,}", *(f"{rate:.1%}" for rate in rates)]


NULLS = {
    "80 individuals, 10 loci": PATTERNS["none"],
    "100 individuals, 300 SNPs": partial(
        sg.simulate.lattice, 30, generations=0, n_samples=100, n_loci=300, n_alleles=2
    ),
    "related individuals, moved at random": lambda random_state: sg.simulate.lattice(
        9, generations=30, random_state=random_state
    ).with_columns(pl.col("x", "y").shuffle(random_state)),
    "25 individuals, 3 loci": partial(
        sg.simulate.lattice, 30, generations=0, n_samples=25, n_loci=3
    ),
}


def by_moments(name, seed):
    spca = sg.SPCA(1, 1, random_state=seed, n_jobs=1).fit(NULLS[name](random_state=seed))
    return [
        p for method in ("eigenvalue", "mem") for p in spca.test(method, null="moments")["p_value"]
    ]


def moments(replicates):
    def rates(name):
        p_values = np.array(replicated(by_moments, replicates, name))
        both = zip(
            *(100 * np.mean(p_values <= level, axis=0) for level in (0.05, 0.01)), strict=True
        )
        return [name, *("{:.1f}, {:.1f}".format(*own) for own in both)]

    print_table(
        f"Rejections by moments at 5% and 1%, of {replicates:,} data sets without structure",
        ["sample", "global", "local", "global_1", "local_1", "mem, global", "mem, local"],
        map(rates, NULLS),
    )


def main(replicates=1000):
    print_table(
        "Rejections at 5%, of 80 individuals on a Delaunay network with 99 permutations",
        ["structure", "data sets", *TESTS, "global_1", "local_1"],
        (row(name, replicates if name == "none" else replicates // 5) for name in PATTERNS),
    )
    moments(replicates)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
