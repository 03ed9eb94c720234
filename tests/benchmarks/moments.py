"""How often null="moments" rejects without structure: python -m tests.benchmarks.moments

Every statistic is fitted to the same data sets. It takes about a quarter of an hour on two cores.
"""

import sys

import numpy as np
import polars as pl

import spagen_df as sg
from spagen_df.inputs.individuals import Individuals
from spagen_df.space.pairs import classes
from spagen_df.stats.pairwise.statistics import STATISTICS
from tests.benchmarks.harness import print_table, replicated

MISSING = 0.1
P_VALUES = ["p_value", "p_greater", "p_less", "T2", "omega", "bonferroni", "slope"]
OF_DIPLOIDS = [name for name, entry in STATISTICS.items() if not entry.only_bands]


def with_gaps(rng, calls):
    return calls.scatter(np.flatnonzero(rng.random(len(calls)) < MISSING), None)


def microsatellites(rng, n):
    """Half of the alleles are rarer than 3%."""
    for _ in range(10):
        a, b = 100 + 2 * np.sort(rng.choice(12, (2, n), p=rng.dirichlet(np.full(12, 0.4))), axis=0)
        yield pl.Series([f"{x}/{y}" for x, y in zip(a, b, strict=True)])


def snps(rng, n):
    """Half of the minor alleles are rarer than 5%."""
    for share in rng.beta(0.3, 1, 200) / 2:
        yield pl.Series(rng.binomial(2, share, n), dtype=pl.UInt8)


def bands(rng, n):
    for share in rng.beta(0.5, 1, 100):
        yield pl.Series(np.where(rng.random(n) < share, "1", "0"), dtype=sg.DOMINANT)


# The markers, the individuals, the statistics, and the classes.
ROWS = {
    "100 individuals, 10 microsatellites": (microsatellites, 100, OF_DIPLOIDS, {"bins": 5}),
    "100 individuals, 200 SNPs": (snps, 100, OF_DIPLOIDS, {"binning": "auto"}),
    "100 individuals, 100 bands": (bands, 100, ["dominant_kinship"], {"bins": 5}),
    "500 individuals, 10 microsatellites, near pairs only": (
        microsatellites,
        500,
        ["r", "loiselle"],
        {"bins": [0.03, 0.06, 0.1]},
    ),
}


def p_values(row, seed):
    markers, n, statistics, options = ROWS[row]
    rng, found = np.random.default_rng(seed), []
    loci = {f"L{k}": with_gaps(rng, calls) for k, calls in enumerate(markers(rng, n))}
    individuals = Individuals(pl.DataFrame({"x": rng.random(n), "y": rng.random(n), **loci}))
    classes.TREE_FROM = 0 if "near" in row else 5_000
    for name in statistics:
        near = {"slope_range": (0, 0.1)} if "near" in row and STATISTICS[name].kinship else {}
        est = sg.CorrelogramEstimator(name, null="moments", ci=None, n_jobs=1, **options, **near)
        first = est.fit(individuals).correlogram_.select(P_VALUES[:3]).row(0)
        slope = est.summary_.get_column("b_log_p_value", default=[np.nan])[0]
        found.append([*first, *est.tests_["p_value"], slope])
    return found


def shares(p):
    """Blank for a test that the statistic does not have."""
    return (
        ""
        if np.isnan(p).all()
        else f"{np.mean(p <= 0.05) * 100:.1f}, {np.mean(p <= 0.01) * 100:.1f}"
    )


def rates(row, replicates):
    runs = np.array(replicated(p_values, replicates, row), dtype=float)
    for name, own in zip(ROWS[row][2], runs.swapaxes(0, 1), strict=True):
        yield f"`{name}`", *(shares(column) for column in own.T)


def main(replicates=2000):
    for row in ROWS:
        title = f"{row}: % of {int(replicates):,} data sets rejected at 5%, and at 1%"
        print_table(title, ["statistic", *P_VALUES], rates(row, int(replicates)))


if __name__ == "__main__":
    main(*sys.argv[1:])
