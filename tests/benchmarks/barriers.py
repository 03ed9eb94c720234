"""Lattices whose dispersal a barrier or a raster hinders, the samples taken, and covariates."""

import numpy as np
import polars as pl
from scipy.spatial.distance import pdist, squareform

from spagen_df.simulate._frame import grid_cells, locus_table, sample_table
from spagen_df.simulate._inheritance import GenePool
from spagen_df.simulate._mating import SquareKernel

SIDE = 50
LAYOUTS = ("a plot", "the whole range", "clumps", "12 sites", "25 sites")


def hindered_lattice(chance, rng, n_loci, n_alleles, generations=150):
    """A parent within two cells is taken with `chance(cells, parents)`, or else one in place."""
    cells, kernel = grid_cells(SIDE), SquareKernel(2)
    pool = GenePool.random(len(cells), 2, n_loci, n_alleles, 0.0, rng)

    def gametes():
        parents = kernel.draw(cells, SIDE, rng)
        refused = rng.random(len(cells)) >= chance(cells, parents)
        parents[refused] = cells[refused]
        return pool.gametes(parents @ [SIDE, 1])

    for _ in range(generations):
        pool = pool.offspring(gametes(), gametes())
    return sample_table(cells).hstack(locus_table(pool.alleles(), n_alleles))


def east_of_barrier(xy):
    return xy[:, 0] >= SIDE / 2 - 0.5


def through_barrier(share):
    return lambda a, b: np.where(east_of_barrier(a) == east_of_barrier(b), 1, share)


def over_raster(resistances):
    """They are indexed by x and y. The easiest sixth of the ground hinders no one."""
    easy = np.quantile(resistances, 1 / 6)
    return lambda a, b: 2 * easy / (resistances[tuple(a.T)] + resistances[tuple(b.T)])


def sampled(frame, layout, rng):
    """100 individuals; or sites of 4 to 15 neighbours each, recorded at their centres."""
    xy = frame.select("x", "y").to_numpy(writable=True)
    low, width = xy.min(axis=0), np.ptp(xy, axis=0)
    if layout == "the whole range":
        return frame[np.sort(rng.choice(len(xy), 100, replace=False))]
    if layout == "a plot":
        off_centre = np.abs(xy - low - width * rng.uniform(0.4, 0.6, 2)).max(axis=1)
        return frame[np.sort(rng.choice(np.argsort(off_centre)[:500], 100, replace=False))]
    sizes = [10] * 10 if layout == "clumps" else rng.integers(4, 16, int(layout.split()[0]))
    parts = []
    for size in sizes:
        centre = low + width * rng.random(2)
        parts.append(rows := np.argsort(np.linalg.norm(xy - centre, axis=1))[:size])
        xy[rows] = np.inf  # no one is sampled twice
    sample = frame[np.concatenate(parts)]
    if layout == "clumps":
        return sample
    sample = sample.with_columns(site=np.repeat(np.arange(len(sizes)), sizes))
    return sample.with_columns(pl.col("x", "y").mean().over("site"))


def smooth_field(xy, reach, rng):
    """Normal values whose correlation falls as exp(-(distance / reach)²); 0 for independent.

    `reach` is a share of the sample's width.
    """
    places, at = np.unique(xy, axis=0, return_inverse=True)
    scaled = squareform(pdist(places)) / max(reach * np.ptp(places, axis=0).max(), 1e-9)
    root = np.linalg.cholesky(np.exp(-(scaled**2)) + 1e-8 * np.eye(len(places)))
    return (root @ rng.normal(size=len(places)))[at.ravel()]


def gradient(xy, rng):
    return xy @ rng.normal(size=2)


def barrier(xy, rng):
    """The two sides of a straight line in any direction."""
    along = gradient(xy, rng)
    return along > np.quantile(along, rng.uniform(0.3, 0.7))


def obstacles(rng):
    """Even rasters with something in the way, which is closed unless it is the road."""
    cells = np.stack(np.meshgrid(*[np.arange(SIDE)] * 2), axis=-1)
    turn, centred = rng.uniform(0, 2 * np.pi), cells - SIDE * rng.uniform(0.35, 0.65, 2)
    across, along = centred @ [np.cos(turn), np.sin(turn)], centred @ [-np.sin(turn), np.cos(turn)]
    line = np.abs(across) < 0.9
    to_lakes = np.linalg.norm(cells[..., None, :] - rng.uniform(0, SIDE, (8, 2)), axis=-1)
    return {
        "a river": np.where(line, np.nan, 1),
        "a peninsula": np.where(line & (along < 6), np.nan, 1),
        "a road": np.where(line, 30.0, 1),
        "lakes": np.where(to_lakes.min(axis=-1) < 4, np.nan, 1),
    }


WITHOUT_EFFECT = {
    "a barrier": barrier,
    "a smooth covariate": lambda xy, rng: smooth_field(xy, rng.uniform(0.1, 0.5), rng),
    "a gradient": gradient,
}
