"""Ways of taking samples, each with or without an effect of distance, for the report's study."""

import numpy as np
import polars as pl

from spagen_df.simulate._frame import locus_table
from tests.benchmarks import populations

MARKERS = {"n_loci": 10, "n_alleles": 8}
TRUE_SIZE = 8 * np.pi  # of every lattice here


def lattice(rng, structured, side=50):
    return populations.population(rng, side, generations=100 * structured, **MARKERS)


def plot(rng, structured):
    return populations.sampled(lattice(rng, structured), "random", rng, 200).frame


def transects(rng, structured):
    return lattice(rng, structured).frame.filter(pl.col("y").is_in([10.0, 20.0, 30.0, 40.0]))


def separate_plots(rng, structured):
    """Three, of different sides, each measured from its own corner."""
    sides, plots = (10, 16, 30), []
    if not structured:
        frame = populations.independent_sites(rng, [70] * 3)
        x, y = rng.random((2, 210)) * np.repeat(sides, 70)
        return frame.with_columns(x=x, y=y).rename({"site": "pop"})
    for k, side in enumerate(sides):
        square = pl.all_horizontal(pl.col("x", "y").is_between(10, 10 + side, closed="left"))
        rows = lattice(rng, True).frame.filter(square).sample(70, seed=rng.integers(2**31))
        plots.append(rows.with_columns(pl.col("x", "y") - 10, pop=k).drop("id"))
    return pl.concat(plots)


def sites(rng, structured):
    """25, of 1 to 40 individuals. Without structure they still differ."""
    make = populations.lattice_at_sites if structured else populations.independent_sites
    return make(rng, populations.unequal_sizes(rng, 25)).drop("site")


def sites_with_own_readings(rng, structured):
    frame = sites(rng, structured)
    x, y = frame.select("x", "y").to_numpy().T + rng.normal(0, 0.3, (2, frame.height))
    return frame.with_columns(x=x, y=y)


def families(rng, structured):
    """25 mothers with 8 seeds each at their places. The fathers are from anywhere."""
    whole = lattice(rng, structured, side=30).frame
    mothers = whole[np.repeat(rng.choice(whole.height, 25, replace=False), 8)]
    fathers = whole[rng.integers(whole.height, size=mothers.height)]

    def gametes(calls):
        return calls.str.split("/").list.get(pl.Series(rng.integers(2, size=len(calls))))

    loci = whole.select(r"^L\d+$").columns
    seeds = [gametes(mothers[locus]) + "/" + gametes(fathers[locus]) for locus in loci]
    return mothers.select("x", "y", *seeds)


def two_clusters(gap):
    """Two populations without labels, `gap` widths apart."""

    def make(rng, structured):
        if structured:
            return populations.diverged(rng, gap, 0.1, **MARKERS)
        frame = populations.independent_sites(rng, [100, 100], fst=0.1)
        x, y = rng.uniform(0, 30, (2, 200))
        return frame.with_columns(x=x + 30 * (1 + gap) * frame["site"].to_numpy(), y=y).drop("site")

    return make


def cline(rng, structured):
    """Sampled most at its ends. Without structure, only the sampling is uneven."""
    x = np.concatenate(
        [rng.uniform(*ends, n) for *ends, n in [(0, 15, 85), (15, 85, 30), (85, 100, 85)]]
    )
    shares = np.exp(structured * (x[:, None, None] - 50) / 50 * rng.normal(size=(10, 8)))
    shares = (shares / shares.sum(axis=2, keepdims=True)).cumsum(axis=2)
    genes = (rng.random((200, 2, 10, 1)) > shares[:, None, :, :-1]).sum(axis=3).astype(np.uint8)
    return pl.DataFrame({"x": x, "y": rng.uniform(0, 100, 200)}).hstack(locus_table(genes, 8))


def labelled_species(rng, structured):
    """Two, at an FST of 0.05: too little for clusters. Each is commoner on its own side."""
    if structured:
        frame = populations.diverged(rng, -0.7, 0.05, **MARKERS)
        return frame.with_columns(species=pl.format("sp{}", pl.int_range(pl.len()) // 150))
    frame = populations.independent_sites(rng, [100, 100], fst=0.05)
    x, y = rng.uniform(0, 30, (2, 200))
    species = pl.format("sp{}", "site")
    return frame.with_columns(x=x + 15 * frame["site"].to_numpy(), y=y, species=species).drop(
        "site"
    )


DESIGNS = {
    "a plot": plot,
    "four transects": transects,
    "three separate plots, not declared so": separate_plots,
    "25 sites": sites,
    "25 sites, each individual with its own reading": sites_with_own_readings,
    "25 families at their mothers": families,
    "two distant clusters": two_clusters(5),
    "two clusters side by side": two_clusters(0),
    "a cline, sampled most at its ends": cline,
    "two species that overlap, with labels": labelled_species,
}
