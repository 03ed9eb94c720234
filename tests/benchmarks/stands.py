"""Samples from populations in continuous space, whose neighbourhood size is known."""

import numpy as np
import polars as pl
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import KDTree

import spagen_df as sg
from tests.benchmarks.populations import Sample

SIDE = 45
_U = np.ones((4, 4), dtype=bool)
_U[1:3, 1:] = False
_WEST = np.arange(9)[:, None] < 1
WORLDS = {
    "even": {},
    "short seed": {"seed_sd": 0.3, "pollen_sd": 1.6},
    "clumped": {"seed_sd": 0.15, "pollen_sd": 1.7},
    "fat tails": {"kernel": "student", "seed_sd": 0.8, "pollen_sd": 1.3},
    "U-shaped": {"mask": _U},
    "expanded": {"start": _WEST, "generations": 45},
}
MARKERS = {
    "2,048 SNPs": {"n_loci": 2048, "n_alleles": 2},
    "10 loci": {"n_loci": 10, "n_alleles": 12, "mutation_rate": 5e-4},
}
WITH_ROUTES = "the same, with distances along it"
# Each kind of sample: its world, and how it is taken.
DESIGNS = {
    "even, a whole stand": ("even", "stand"),
    "even, a plot": ("even", "plot"),
    "even, the whole range": ("even", "range"),
    "short seed, a whole stand": ("short seed", "stand"),
    "clumps of half sibs, a whole stand": ("clumped", "stand"),
    "clumps of half sibs, a plot": ("clumped", "plot"),
    "fat tails, a whole stand": ("fat tails", "stand"),
    "10 to 20 pairs of parent and offspring": ("even", "parents"),
    "10 to 20 pairs of half sibs": ("even", "sibs"),
    "a U-shaped habitat": ("U-shaped", "range"),
    WITH_ROUTES: ("U-shaped", "range"),
    "a recent expansion": ("expanded", "range"),
}


def world(name, markers, rng):
    frame, truth = sg.simulate.continuous(
        SIDE, return_truth=True, random_state=rng, **WORLDS[name] | MARKERS[markers]
    )
    return Sample(frame, truth["nb"], 0.0)


def sampled(whole, layout, rng):
    """A stand is 150 neighbours, a plot 150 of 1,100, and the others are 100 from all over."""
    places = whole.frame.select("x", "y").to_numpy()
    off_centre = np.abs(places - rng.uniform(0.3 * SIDE, 0.7 * SIDE, 2)).max(axis=1)
    if layout in ("stand", "plot"):
        rows = rng.choice(np.argsort(off_centre)[: 150 if layout == "stand" else 1100], 150, False)
    else:
        rows = rng.permutation(len(places))
        if layout != "range":
            rows = np.append(_kin(whole.frame, layout, rng.integers(10, 21), rng), rows)
        rows = rows[np.sort(np.unique(rows, return_index=True)[1])][:100]
    margin = np.mean(SIDE - np.ptp(places[rows], axis=0)) / 2
    return Sample(whole.frame[np.sort(rows)].drop("mother", "father"), whole.size, float(margin))


def along_habitat(sample, whole):
    """The shortest routes from plant to plant, by hops that cannot cross the U's gap."""
    tree = KDTree(whole.frame.select("x", "y").to_numpy())
    rows = tree.query(sample.frame.select("x", "y").to_numpy())[1]
    routes = shortest_path(tree.sparse_distance_matrix(tree, 5).tocsr(), indices=rows)[:, rows]
    return (routes + routes.T) / 2


def _kin(frame, layout, count, rng):
    """The rows of so many pairs: a plant and its mother, or two with one mother."""
    plants = frame.select("id", "mother").with_row_index()
    pairs = plants.join(plants, left_on="mother", right_on="mother" if layout == "sibs" else "id")
    pairs = pairs.filter(pl.col("index") != pl.col("index_right")).select("index", "index_right")
    return pairs.sort(pl.all()).to_numpy()[rng.choice(len(pairs), count, replace=False)].ravel()
