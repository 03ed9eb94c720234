"""Error rates of the comparison of groups, and coverage of the default interval.

python -m tests.benchmarks.calibration [REPLICATES [WORD]]; WORD chooses the rows that have it.
"""

import sys
from dataclasses import dataclass, field

import numpy as np
import polars as pl

import spagen_df as sg
from tests.benchmarks.harness import print_table, replicated

LIMITS = [3, 6, 9, 12, 16, 20]
STATISTICS = ["r", "loiselle"]
MARKERS = {
    "10 loci of 8 alleles": {"n_loci": 10, "n_alleles": 8},
    "6 loci of 8 alleles": {"n_loci": 6, "n_alleles": 8},
    "300 SNPs": {"n_loci": 300, "n_alleles": 2},
    "5,000 SNPs": {"n_loci": 5000, "n_alleles": 2},
}


@dataclass(frozen=True)
class Design:
    name: str
    reaches: tuple = (1, 1)  # how many cells away each population's parents are; None for anywhere
    sizes: tuple = (150, 150)
    options: dict = field(default_factory=dict)
    in_middle: bool = False  # whether the first group is from the middle 14 x 14 cells

    def sample(self, markers, rng):
        groups = []
        for g, (reach, size) in enumerate(zip(self.reaches, self.sizes, strict=True)):
            cells = (2 * (reach or 0) + 1) ** 2
            group = sg.simulate.lattice(
                30,
                seed_neighborhood=cells,
                pollen_neighborhood=cells,
                generations=30 if reach else 0,
                n_samples=None if self.in_middle and g == 0 else size,
                random_state=rng,
                **MARKERS[markers] | self.options,
            )
            if group.height > size:
                middle = group.filter(pl.all_horizontal(pl.col("x", "y").is_between(8, 21)))
                group = middle.sample(size, seed=rng.integers(2**31))
            labels = np.full(size, g) if len(self.sizes) > 1 else rng.permutation(size) % 2
            groups.append(group.with_columns(id=f"{g}" + pl.col("id"), pop=labels))
        return pl.concat(groups)


DESIGNS = [
    Design("no structure", (None, None)),
    Design("3 in both", (3, 3)),
    Design("1 in both"),
    Design("1 against 2 (power)", (1, 2)),
    Design("1, groups of 60 and 240", sizes=(60, 240)),
    Design("1, four groups", (1,) * 4, (150,) * 4),
    Design("1, two sexes in one population", (1,), (300,)),
    Design("1, clumped sampling", options={"sampling": "clumped"}),
    Design("1, a tenth of the calls missing", options={"missing_rate": 0.1}),
]
ROWS = [
    *(("10 loci of 8 alleles", design) for design in DESIGNS),
    *(("300 SNPs", DESIGNS[k]) for k in (0, 1, 2, 3, 7)),
    *(("6 loci of 8 alleles", DESIGNS[k]) for k in (2, 3)),
    ("5,000 SNPs", DESIGNS[2]),
    ("10 loci of 8 alleles", Design("1 in both, one of half the extent", in_middle=True)),
]


def replicate(row, seed):
    """For each statistic: both overall p-values, then each group's first class and its limits."""
    markers, design = ROWS[row]
    frame = design.sample(markers, np.random.default_rng([row, seed]))
    results = []
    for statistic in STATISTICS:
        test = sg.HeterogeneityTest(
            statistic=statistic,
            bins=LIMITS,
            n_resamples=199,
            n_permutations=0,
            random_state=seed,
            n_jobs=1,
        ).fit(frame)
        first = test.correlogram_.filter(lag=1).select("estimate", "ci_low", "ci_high")
        results.append([*test.overall_["p_value"], *first.to_numpy().T.ravel()])
    return results


def rates(row, replicates):
    runs = np.array(replicated(replicate, replicates, row))
    cells = [ROWS[row][0], ROWS[row][1].name]
    for of_statistic in runs.swapaxes(0, 1):
        estimate, low, high = np.split(of_statistic[:, 2:], 3, axis=1)
        covers = (low <= estimate.mean(axis=0)) & (estimate.mean(axis=0) <= high)
        shares = [*(of_statistic[:, :2] <= 0.05).mean(axis=0), covers.mean()]
        cells += [f"{share:.1%}" for share in shares]
    return cells


def main(replicates=400, word=""):
    measures = ["`pairs` rejects", "`two_way` rejects", "covers"]
    print_table(
        f"Comparing groups, {replicates} replicates a row",
        ["markers", "parents within (cells)", *(f"{s}: {m}" for s in STATISTICS for m in measures)],
        (rates(k, int(replicates)) for k, (m, d) in enumerate(ROWS) if word in f"{m} {d.name}"),
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
