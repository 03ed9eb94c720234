"""Error rates of Mantel tests, chosen pairs and the Hardy-Weinberg test, and their speed.

python -m tests.benchmarks.isolation [null] [coverage] [populations] [heterozygotes] [speed]
"""

import functools
import sys

import numpy as np
import polars as pl

import spagen_df as sg
from spagen_df.simulate._frame import locus_table
from tests.benchmarks.harness import print_table, race, replicated
from tests.benchmarks.populations import independent_sites, lattice_at_sites, unequal_sizes

REPLICATES = 1000


def options(seed, n_permutations=199):
    return {"n_permutations": n_permutations, "random_state": seed, "n_jobs": 1}


def plot(rng, generations=0, **markers):
    """100 individuals from the middle of a lattice."""
    markers = {"n_loci": 10, "n_alleles": 8, "missing_rate": 0.05} | markers
    frame = sg.simulate.lattice(30, generations=generations, random_state=rng, **markers)
    inner = frame.filter(pl.all_horizontal(pl.col("x", "y").is_between(3, 26)))
    return inner.sample(100, seed=rng.integers(2**31))


def unequal_sites(rng):
    return independent_sites(rng, unequal_sizes(rng, 25))


def cohorts(rng):
    """Two that differ in their alleles, and in where they stand, with no structure in either."""
    frame = independent_sites(rng, [30, 70], fst=0.1)
    x, y = rng.uniform(0, 30, (2, 100))
    return frame.with_columns(x=x * (1 + frame["site"].to_numpy()), y=y)


def cohorts_at_sites(rng):
    """Twelve sites of each of two cohorts, which differ more than the sites of one do."""
    parts = [independent_sites(rng, [6] * 12).with_columns(cohort=k) for k in range(2)]
    shifted = parts[1].with_columns(pl.col("x") + 50, pl.col("^L\\d+$").str.replace_all("8", "1"))
    return pl.concat([parts[0], shifted]).drop("site")


def bands(rng):
    frame = plot(rng, n_loci=60, n_alleles=2)
    return frame.with_columns(
        (pl.col(r"^L\d+$") > 0).cast(pl.UInt8).cast(pl.String).cast(sg.DOMINANT)
    )


def mantel(make, **parameters):
    def p_values(rng, seed):
        est = sg.IsolationByDistance(**parameters, **options(seed)).fit(make(rng))
        return est.tests_["p_value"][0]

    return p_values


def omega(make, **parameters):
    def p_values(rng, seed):
        est = sg.CorrelogramEstimator(bins=4, ci=None, **parameters, **options(seed))
        return est.fit(make(rng)).tests_.filter(test="omega")["p_value"].item()

    return p_values


NULL = {
    "Mantel, individuals": mantel(plot),
    "Mantel, individuals at sites that differ, permuting individuals": mantel(unequal_sites),
    "the same, permuting sites": mantel(unequal_sites, permute="sites"),
    **{
        f"Mantel, those sites as populations, `{name}`": mantel(
            unequal_sites, statistic=name, populations="site"
        )
        for name in ("fst_ratio", "nei", "chord")
    },
    "ω, `between` two cohorts that differ": omega(cohorts, between="site"),
    "the same at sites, permuting sites": omega(
        cohorts_at_sites, between="cohort", permute="sites"
    ),
    "ω, in one `direction`": omega(plot, direction=45),
    "ω, in one `direction`, permuting sites": omega(unequal_sites, direction=45, permute="sites"),
    "ω, `dominant_kinship`": omega(bands, statistic="dominant_kinship", inbreeding=0.1),
}


def null_p(name, seed):
    return NULL[name](np.random.default_rng(seed), seed)


def null():
    rates = ((name, np.array(replicated(null_p, REPLICATES, name)) <= 0.05) for name in NULL)
    print_table(
        f"Rejections at 5% without an effect of distance, of {REPLICATES:,} data sets",
        ["test", "rate"],
        ([name, f"{rejects.mean():.1%}"] for name, rejects in rates),
    )


SAMPLES = {
    "individuals, no structure": (plot, {}),
    "individuals, isolation by distance": (lambda rng: plot(rng, 100), {}),
    "25 sites, no structure": (
        lambda rng: independent_sites(rng, [8] * 25),
        {"populations": "site"},
    ),
    "25 sites, isolation by distance": (
        lambda rng: lattice_at_sites(rng, [8] * 25),
        {"populations": "site"},
    ),
}


def slope_and_limits(sample, seed):
    make, parameters = SAMPLES[sample]
    est = sg.IsolationByDistance(**parameters, **options(seed, 0))
    tests = est.fit(make(np.random.default_rng(seed))).tests_
    return tests.select("slope", "slope_low", "slope_high").row(0)


def coverage():
    def row(sample):
        slope, low, high = np.transpose(replicated(slope_and_limits, 400, sample))
        return [sample, f"{np.mean((low <= slope.mean()) & (slope.mean() <= high)):.1%}"]

    print_table(
        "95% limits that hold the mean slope, of 400", ["sample", "share"], map(row, SAMPLES)
    )


def pair_of_populations(fst, markers, seed):
    frame = independent_sites(np.random.default_rng(seed), [15, 30], max(fst, 1e-6), **markers)
    found = sg.population_distances(frame, by="site", **options(seed))
    return found.select("estimate", "ci_low", "ci_high", "p_value").row(0)


def populations():
    def row(fst, name, markers):
        value, low, high, p = np.transpose(replicated(pair_of_populations, 600, fst, markers))
        covers = (low <= value.mean()) & (value.mean() <= high)
        return [name, fst, f"{covers.mean():.1%}", f"{np.mean(p <= 0.05):.1%}"]

    markers = {"10 loci": {}, "300 SNPs": {"n_loci": 300, "n_alleles": 2}}
    print_table(
        "FST of two populations, of 15 and 30, in 600 data sets",
        ["markers", "FST", "95% limits that hold the mean", "p at most 0.05"],
        (row(fst, *item) for item in markers.items() for fst in (0, 0.02, 0.1)),
    )


def heterozygotes():
    def row(n, n_alleles, ploidy, evenness):
        rng = np.random.default_rng(0)
        shares = rng.dirichlet(np.full(n_alleles, evenness), 10_000).cumsum(axis=1)[:, :-1]
        genes = (rng.random((n, ploidy, 10_000, 1)) > shares).sum(axis=3).astype(np.uint8)
        table = sg.locus_summary(locus_table(genes, n_alleles, rng.random((n, 10_000)) < 0.05))
        p = table.select("p_deficit", "p_excess", "p_value").drop_nulls().to_numpy()
        rates = [*np.mean(p <= 0.05, axis=0), np.mean(p[:, 2] <= 0.001)]
        kind = "even" if evenness > 1 else "mostly rare"
        return [n, f"{n_alleles}, {kind}", ploidy, *(f"{rate:.2%}" for rate in rates)]

    cases = [(15, 2, 2, 4), (100, 2, 2, 4), (100, 2, 2, 0.2), (15, 8, 2, 4), (100, 8, 2, 4)]
    cases += [(30, 8, 2, 0.2), (200, 20, 2, 0.2), (50, 4, 4, 4)]
    print_table(
        "Rejections at 5% under random mating, of 10,000 loci",
        ["individuals", "alleles", "ploidy", "deficit", "excess", "either", "either, at 0.1%"],
        (row(*case) for case in cases),
    )


def speed():
    from skbio.stats.distance import DistanceMatrix, mantel

    def row(label, est, frame, other):
        times = race(lambda: est.fit(frame), other)
        return [label, *(f"{time:.2f} s" for time in times), f"{times[0] / times[1]:.2f}"]

    def sample(**markers):
        return sg.simulate.lattice(
            50, generations=5, n_samples=2000, missing_rate=0.05, random_state=0, **markers
        )

    def rows():
        for name, frame in {
            "20 loci": sample(n_loci=20),
            "5,000 SNPs": sample(n_loci=5000, n_alleles=2),
        }.items():
            est = sg.IsolationByDistance(random_state=0)
            pairs = est.fit(frame).pairs_
            both = [
                DistanceMatrix(x - x.min())
                for x in pairs.select("estimate", pl.col("distance").log()).to_numpy().T
            ]
            yield row(
                f"Mantel, {name}, against scikit-bio", est, frame, functools.partial(mantel, *both)
            )
            loiselle = sg.CorrelogramEstimator("loiselle")
            for statistic in ("queller_goodnight", "lynch_ritland", "wang", "allele_size"):
                other = sg.CorrelogramEstimator(statistic)
                yield row(
                    f"`{statistic}`, {name}, against Loiselle's",
                    other,
                    frame,
                    functools.partial(loiselle.fit, frame),
                )

    print_table(
        "2,000 individuals, 999 permutations", ["work", "ours", "the other", "ratio"], rows()
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (null, coverage, populations, heterozygotes, speed)}
    for name in sys.argv[1:] or parts:
        parts[name]()
