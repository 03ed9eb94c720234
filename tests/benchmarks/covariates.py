"""False alarms and power of the test beyond distance, beside the partial Mantel test's.

python -m tests.benchmarks.covariates [null] [power] [rasters] [obstacles] [slim] [speed]

`slim` needs the reference data, in ../shared or $SPAGEN_SHARED.
"""

import functools
import os
import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl
from scipy.spatial.distance import squareform

import spagen_df as sg
from tests.benchmarks import barriers
from tests.benchmarks.harness import print_table, race, replicated
from tests.benchmarks.landscape import random_raster
from tests.landscape.grids import write_ascii

MARKERS = {
    "10 loci": {"n_loci": 10, "n_alleles": 10},
    "1,024 SNPs": {"n_loci": 1024, "n_alleles": 2},
}
STATISTICS = ("rousset", "squared", "shared_alleles", "euclidean", "loiselle")
N_WORLDS, SAMPLES_OF_EACH, DRAWS = 25, 5, 3
_TESTS = "beyond", "partial"


def world(kind, markers, seed):
    rng = np.random.default_rng([seed, len(kind), len(markers)])
    if kind == "lattice":
        return sg.simulate.lattice(50, generations=150, random_state=rng, **MARKERS[markers]), rng
    seeds = {"seed_sd": 0.3, "pollen_sd": 1.6} if seed % 2 else {}
    frame = sg.simulate.continuous(
        35, generations=100, random_state=rng, **MARKERS[markers] | seeds
    )
    return frame.drop("mother", "father"), rng


def tester(sample, statistic):
    """The places, and a function from a covariate to both p-values. Sites are compared by FST."""
    if "site" in sample.columns:
        values = sg.population_distances(sample, "fst_ratio", "site")["estimate"].to_numpy()
        sample = sample.unique("site").sort("site")
    elif statistic in ("rousset", "loiselle"):
        table = sg.pairwise_kinship(sample, statistic, square=True).drop("id").to_numpy()
        values = squareform(table, checks=False) * (1 if statistic == "rousset" else -1)
    else:
        values = sg.genetic_distances(sample, statistic)
    places = sample.select("id", "x", "y")

    def p_values(covariate, rng):
        est = sg.IsolationByDistance(n_permutations=199, random_state=rng, n_jobs=1)
        est.fit(places, genetic_distances=values, covariates={"c": covariate})
        return est.tests_.select("beyond_p_value", "partial_p_value").fill_null(1).row(1)

    return places, p_values


def without_effect(kind, markers, seed):
    (whole, rng), rows = world(kind, markers, seed), []
    for layout in barriers.LAYOUTS:
        for k in range(SAMPLES_OF_EACH):
            places, p_values = tester(barriers.sampled(whole, layout, rng), STATISTICS[k])
            for name, draw in list(barriers.WITHOUT_EFFECT.items()) * DRAWS:
                found = p_values(draw(places.select("x", "y").to_numpy(), rng), rng)
                rows.append((kind, markers, layout, name, *found))
    return rows


def rates(rows, keys):
    table = pl.DataFrame(rows, [*keys, *_TESTS], orient="row")
    return table.group_by(keys, maintain_order=True).agg(
        (pl.col(_TESTS) <= 0.05).mean() * 100, pl.len()
    )


def null():
    found = [
        row
        for kind in ("lattice", "continuous")
        for markers in MARKERS
        for rows in replicated(without_effect, N_WORLDS, kind, markers)
        for row in rows
    ]
    designs = rates(found, ["world", "markers", "layout", "covariate"])
    for key in ("covariate", "layout", "world", "markers"):
        table = designs.group_by(key, maintain_order=True).agg(
            pl.format("{} ({})", pl.mean(test).round(1), pl.max(test).round(1)).alias(test)
            for test in _TESTS
        )
        title = f"False alarms at 5%: mean (worst design), of {designs['len'][0]} tests a design"
        print_table(title, table.columns, table.rows())


def with_barrier(markers, seed):
    """Where a barrier lets a tenth through, and where it does nothing."""
    rng, rows = np.random.default_rng([seed, len(markers)]), []
    for share in (0.1, 1):
        whole = barriers.hindered_lattice(barriers.through_barrier(share), rng, **MARKERS[markers])
        for layout in barriers.LAYOUTS * 4:
            places, p_values = tester(barriers.sampled(whole, layout, rng), "rousset")
            if (
                0.15
                < (side := barriers.east_of_barrier(places.select("x", "y").to_numpy())).mean()
                < 0.85
            ):
                rows.append((markers, layout, share, *p_values(side, rng)))
    return rows


def power():
    found = [row for m in MARKERS for rows in replicated(with_barrier, 50, m) for row in rows]
    table = pl.DataFrame(found, ["markers", "layout", "share", *_TESTS], orient="row")
    real, idle = pl.col("share") < 1, pl.col("partial").filter(share=1)
    table = table.group_by("markers", "layout", maintain_order=True).agg(
        (pl.col(_TESTS).filter(real) <= 0.05).mean(),
        (idle <= 0.05).mean().alias("its false alarms"),
        (pl.col("partial").filter(real) < idle.quantile(0.05).clip(0.0051))
        .mean()
        .alias("partial, held to 5%"),
    )
    rows = [*table.rows(), ("all", "", *table.mean().row(0)[2:])]
    print_table(
        "A barrier that lets a tenth through is found, of about 200",
        table.columns,
        ([*row[:2], *(f"{x:.0%}" for x in row[2:])] for row in rows),
    )


def over_rasters(markers, seed):
    """A raster that guides dispersal, and in an even world three that do not."""
    rng, rows, side = np.random.default_rng([seed, len(markers), 1]), [], barriers.SIDE
    guide = random_raster(side, 4, rng)
    worlds = {
        "guides": barriers.hindered_lattice(barriers.over_raster(guide), rng, **MARKERS[markers])
    }
    worlds["random"] = world("continuous" if seed % 2 else "lattice", markers, seed)[0]
    with tempfile.TemporaryDirectory() as folder:
        for (kind, whole), layout in product(worlds.items(), barriers.LAYOUTS * 2):
            places, p_values = tester(barriers.sampled(whole, layout, rng), "rousset")
            step = (np.ceil(whole["x"].max()) + 1) / side
            for values in (
                [guide] if kind == "guides" else [random_raster(side, x, rng) for x in (2, 4, 8)]
            ):
                path = write_ascii(Path(folder, "a.asc"), values.T[::-1], -0.5, -0.5, step)
                resistances = sg.landscape_distances(places, path, "resistance", n_jobs=1)
                costs = sg.landscape_distances(places, path, n_jobs=1)
                others = (p_values(x, rng)[0] for x in (pl.DataFrame(resistances), costs))
                rows.append((kind, layout, markers, *p_values(resistances, rng), *others))
    return rows


def rasters():
    found = [row for m in MARKERS for rows in replicated(over_rasters, 40, m) for row in rows]
    tests = [*_TESTS, "without the flat raster", "least cost"]
    table = pl.DataFrame(found, ["raster", "layout", "markers", *tests], orient="row")
    table = table.group_by("raster", "layout", "markers").agg(
        ((pl.col(tests) <= 0.05).mean() * 100).round(1), pl.len()
    )
    rows = table.sort(table.columns[:3]).rows()
    for kind, *means in (
        table.group_by("raster").agg(pl.col(tests).mean().round(1)).sort("raster").rows()
    ):
        rows.append((kind, "all", "", *means, ""))
    print_table("A raster's resistance is found, in %", table.columns, rows)


def round_obstacles(kind, markers, seed):
    (whole, rng), rows = world(kind, markers, seed), []
    step = (np.ceil(whole["x"].max()) + 1) / barriers.SIDE
    with tempfile.TemporaryDirectory() as folder:
        for layout in barriers.LAYOUTS:
            places, p_values = tester(barriers.sampled(whole, layout, rng), "rousset")
            for name, values in barriers.obstacles(rng).items():
                path = write_ascii(Path(folder, "a.asc"), values, -0.5, -0.5, step)
                for method in ("least_cost", "resistance"):
                    table = sg.landscape_distances(places, path, method, max_shift=20, n_jobs=1)
                    rows.append((name, method, *p_values(table, rng)))
    return rows


def obstacles():
    """Which hinder no one. Nothing in the test was chosen on such rasters."""
    found = [
        row
        for kind, markers in product(("lattice", "continuous"), MARKERS)
        for rows in replicated(round_obstacles, 20, kind, markers)
        for row in rows
    ]
    table = rates(found, ["obstacle", "method"]).with_columns(pl.col(_TESTS).round(1))
    print_table("False alarms at 5%, in %", table.columns, table.rows())


def in_slim(path, number):
    sample = pl.read_parquet(path).filter(sample=number).drop("sample")
    rng = np.random.default_rng([number, len(path.name)])
    places, p_values = tester(sample, STATISTICS[number % len(STATISTICS)])
    xy, rows = places.select("x", "y").to_numpy(), []
    for name, draw in list(barriers.WITHOUT_EFFECT.items()) * 10:
        rows.append((path.stem, name, *p_values(draw(xy, rng), rng)))
    with tempfile.TemporaryDirectory() as folder:
        step = 1.5 * np.ptp(xy, axis=0).max() / 100
        for reach in (4, 8, 16) * 2:
            values, corner = random_raster(100, reach, rng), xy.min(axis=0) - 16 * step
            raster = write_ascii(Path(folder, "a.asc"), values, *corner, step)
            resistances = sg.landscape_distances(places, raster, "resistance", n_jobs=1)
            rows.append((path.stem, "a raster", *p_values(resistances, rng)))
    return rows


def slim():
    """Samples of another simulator, on which nothing in the test was chosen."""
    folder = Path(os.environ.get("SPAGEN_SHARED", "../shared"), "dispersal")
    samples = pl.read_csv(folder / "truth.csv").filter(pl.col("kind") != "shape")
    found = [
        row
        for name, count in samples.group_by("file", maintain_order=True).len().rows()
        for rows in replicated(in_slim, count, folder / name)
        for row in rows
    ]
    designs = rates(found, ["world", "covariate"])
    for key in ("covariate", "world"):
        table = designs.group_by(key, maintain_order=True).agg(
            pl.format("{} ({})", pl.mean(test).round(1), pl.max(test).round(1)).alias(test)
            for test in _TESTS
        )
        title = f"False alarms at 5%: mean (worst), in {samples.height} samples of SLiM"
        print_table(title, table.columns, table.rows())


def speed():
    def row(n, markers):
        frame = sg.simulate.lattice(
            60, generations=20, n_samples=n, random_state=0, **MARKERS[markers]
        )
        frame = frame.with_columns(
            height=barriers.smooth_field(
                frame.select("x", "y").to_numpy(), 0.2, np.random.default_rng(0)
            )
        )
        fit = functools.partial(sg.IsolationByDistance(random_state=0).fit, frame)
        plain, whole = race(fit, functools.partial(fit, covariates=["height"]))
        return [f"{n:,}", markers, f"{plain:.2f} s", f"{whole:.2f} s", f"{whole / plain:.1f}"]

    print_table(
        "A fit without a covariate, and one with all its tests",
        ["individuals", "markers", "without", "with", "ratio"],
        (row(n, markers) for n in (1000, 2000) for markers in MARKERS),
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (null, power, rasters, obstacles, slim, speed)}
    for name in sys.argv[1:] or parts:
        parts[name]()
