"""Bertorelle & Barbujani's (1995) surfaces of haplotypes."""

import numpy as np
import polars as pl

from spagen_df.inputs.annotations import RandomState
from spagen_df.inputs.dtypes import SEQUENCE_COLUMN
from spagen_df.simulate._frame import grid_cells, require, require_kinds, sample_table
from spagen_df.simulate._mating import SquareKernel


def random_surface(
    side: int = 10, *, n_sites: int = 9, random_state: RandomState = None
) -> pl.DataFrame:
    """One sequence on each node of a lattice, drawn evenly from a chain of haplotypes.

    Haplotype k of the `n_sites` + 1 has mutated at the first k sites.

    Parameters
    ----------
    side : int, default=10
        Nodes along each edge of the lattice.
    n_sites : int, default=9
        The length of the sequences.
    random_state : int, Generator or None
        A seed gives the same frame every time.

    Returns
    -------
    polars.DataFrame
        `id`, `x`, `y` and `sequence`.

    Examples
    --------
    >>> from spagen_df import simulate
    >>> simulate.random_surface(5, random_state=0).shape
    (25, 4)
    """
    require_kinds(locals())
    _check(side, n_sites)
    steps = np.random.default_rng(random_state).integers(n_sites + 1, size=side * side)
    return _surface(grid_cells(side), steps, n_sites)


def gradient_surface(
    side: int = 10, *, n_sites: int = 9, noise: int = 0, random_state: RandomState = None
) -> pl.DataFrame:
    """The haplotypes of `random_surface` in their order along y.

    With `noise`, each node takes the haplotype of a random one up to that many nodes away.

    Parameters
    ----------
    side : int, default=10
        Nodes along each edge of the lattice.
    n_sites : int, default=9
        The length of the sequences.
    noise : int, default=0
        How many nodes a haplotype may have moved.
    random_state : int, Generator or None
        A seed gives the same frame every time.

    Returns
    -------
    polars.DataFrame
        `id`, `x`, `y` and `sequence`.

    Examples
    --------
    >>> from spagen_df import simulate
    >>> simulate.gradient_surface(5, random_state=0).shape
    (25, 4)
    """
    require_kinds(locals())
    _check(side, n_sites)
    require(noise >= 0, "noise", noise, "0 or more")
    cells = grid_cells(side)
    sources = SquareKernel(noise).draw(cells, side, np.random.default_rng(random_state))
    return _surface(cells, sources[:, 1] * (n_sites + 1) // side, n_sites)


def _check(side: int, n_sites: int) -> None:
    require(2 <= side <= 3000, "side", side, "from 2 to 3,000")
    require(1 <= n_sites <= 10_000, "n_sites", n_sites, "from 1 to 10,000")


def _surface(cells: np.ndarray, steps: np.ndarray, n_sites: int) -> pl.DataFrame:
    chain = pl.Series(SEQUENCE_COLUMN, ["G" * k + "A" * (n_sites - k) for k in range(n_sites + 1)])
    return sample_table(cells).with_columns(chain.gather(steps))
