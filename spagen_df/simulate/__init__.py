"""Seeded simulations that return genotype frames."""

from spagen_df.simulate._continuous import continuous
from spagen_df.simulate._lattice import lattice
from spagen_df.simulate._patterns import cline, patches, repulsion
from spagen_df.simulate._surfaces import gradient_surface, random_surface

__all__ = [
    "cline",
    "continuous",
    "gradient_surface",
    "lattice",
    "patches",
    "random_surface",
    "repulsion",
]
