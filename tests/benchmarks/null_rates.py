"""How often each p-value rejects without structure: python -m tests.benchmarks.null_rates"""

import numpy as np

import spagen_df as sg
from spagen_df.stats.pairwise.statistics import STATISTICS
from tests.benchmarks.harness import print_table, replicated

REPLICATES = 1000
BY_CLASS = ["p_value", "p_greater", "p_less"]


def p_values(statistic, seed):
    frame = sg.simulate.lattice(
        30, generations=0, n_samples=80, missing_rate=0.05, random_state=seed
    )
    est = sg.CorrelogramEstimator(statistic, bins=5, ci=None, n_permutations=199, random_state=seed)
    table = est.fit(frame).correlogram_
    return [*table.select(BY_CLASS).row(0), table["p_adjusted"].min(), *est.tests_["p_value"]]


def row(statistic):
    runs = replicated(p_values, REPLICATES, statistic)
    return [f"`{statistic}`", *(f"{rate:.1%}" for rate in np.mean(np.array(runs) <= 0.05, axis=0))]


def main():
    print_table(
        f"Rejections at 5% without structure, of {REPLICATES:,} data sets",
        ["statistic", *BY_CLASS, "any p_adjusted", "T2", "omega", "bonferroni"],
        map(row, (name for name, entry in STATISTICS.items() if not entry.only_bands)),
    )


if __name__ == "__main__":
    main()
