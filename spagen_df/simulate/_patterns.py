"""Jombart et al.'s (2008) patterns, on a unit square.

Individuals come from populations whose allele frequencies have drifted apart by `fst`
(the Balding-Nichols model); the column `origin` says which.
"""

import numpy as np
import polars as pl
from scipy.spatial import KDTree

from spagen_df.inputs.annotations import RandomState
from spagen_df.runtime.memory import require_memory
from spagen_df.simulate._frame import (
    locus_table,
    require,
    require_kinds,
    require_markers,
    sample_table,
)


def patches(
    n_samples: int = 80,
    *,
    n_loci: int = 20,
    n_alleles: int = 8,
    fst: float = 0.1,
    random_state: RandomState = None,
) -> pl.DataFrame:
    """Populations 1 and 2 in the west and east halves; an eighth are strays from a third.

    Parameters
    ----------
    n_samples : int, default=80
        Individuals, from 8 to 100,000.
    n_loci : int, default=20
        Unlinked diploid loci.
    n_alleles : int, default=8
        At each locus. Two give SNP dosages.
    fst : float, default=0.1
        How far the populations' allele frequencies have drifted apart.
    random_state : int, Generator or None
        A seed gives the same frame every time.

    Returns
    -------
    polars.DataFrame
        `id`, `x` and `y` on a unit square, the population of `origin`, and the loci.

    Examples
    --------
    >>> from spagen_df import simulate
    >>> simulate.patches(40, n_loci=2, random_state=0).columns
    ['id', 'x', 'y', 'origin', 'L1', 'L2']
    """
    require_kinds(locals())
    rng, xy = _scatter(n_samples, n_loci, random_state)
    origin = (xy[:, 0] > 0.5).astype(int)
    origin[: n_samples // 8] = 2
    return _populate(xy, origin, n_loci, n_alleles, fst, rng)


def cline(
    n_samples: int = 80,
    *,
    n_loci: int = 20,
    n_alleles: int = 8,
    fst: float = 0.1,
    random_state: RandomState = None,
) -> pl.DataFrame:
    """Population 1 gives way to 2 along x; half of the sample, from 3 and 4, is at random.

    Parameters
    ----------
    n_samples : int, default=80
        Individuals, from 8 to 100,000.
    n_loci : int, default=20
        Unlinked diploid loci.
    n_alleles : int, default=8
        At each locus. Two give SNP dosages.
    fst : float, default=0.1
        How far the populations' allele frequencies have drifted apart.
    random_state : int, Generator or None
        A seed gives the same frame every time.

    Returns
    -------
    polars.DataFrame
        `id`, `x` and `y` on a unit square, the population of `origin`, and the loci.

    Examples
    --------
    >>> from spagen_df import simulate
    >>> simulate.cline(40, n_loci=2, random_state=0).columns
    ['id', 'x', 'y', 'origin', 'L1', 'L2']
    """
    require_kinds(locals())
    rng, xy = _scatter(n_samples, n_loci, random_state)
    origin = (rng.random(n_samples) < np.clip(2 * xy[:, 0] - 0.5, 0, 1)).astype(int)
    origin[: n_samples // 2] = rng.integers(2, 4, n_samples // 2)
    return _populate(xy, origin, n_loci, n_alleles, fst, rng)


def repulsion(
    n_samples: int = 80,
    *,
    n_loci: int = 20,
    n_alleles: int = 8,
    fst: float = 0.1,
    random_state: RandomState = None,
) -> pl.DataFrame:
    """Members of population 3 keep away from each other, among a random mix of 1 and 2.

    They are three in eight, and take the sites that have fewest of them as near neighbours.

    Parameters
    ----------
    n_samples : int, default=80
        Individuals, from 8 to 100,000.
    n_loci : int, default=20
        Unlinked diploid loci.
    n_alleles : int, default=8
        At each locus. Two give SNP dosages.
    fst : float, default=0.1
        How far the populations' allele frequencies have drifted apart.
    random_state : int, Generator or None
        A seed gives the same frame every time.

    Returns
    -------
    polars.DataFrame
        `id`, `x` and `y` on a unit square, the population of `origin`, and the loci.

    Examples
    --------
    >>> from spagen_df import simulate
    >>> simulate.repulsion(40, n_loci=2, random_state=0).columns
    ['id', 'x', 'y', 'origin', 'L1', 'L2']
    """
    require_kinds(locals())
    rng, xy = _scatter(n_samples, n_loci, random_state)
    origin = rng.integers(2, size=n_samples)
    neighbours = KDTree(xy).query(xy, 6)[1][:, 1:]
    crowding = np.zeros(n_samples)
    for _ in range(3 * n_samples // 8):
        site = crowding.argmin()
        origin[site], crowding[site] = 2, np.inf
        crowding[neighbours[site]] += 1
        crowding[(neighbours == site).any(axis=1)] += 1
    return _populate(xy, origin, n_loci, n_alleles, fst, rng)


def _scatter(
    n: int, n_loci: int, random_state: RandomState
) -> tuple[np.random.Generator, np.ndarray]:
    require(8 <= n <= 100_000, "n_samples", n, "from 8 to 100,000")
    require_memory(50 * n * n_loci, "This sample", "Lower n_samples= or n_loci=.")
    rng = np.random.default_rng(random_state)
    return rng, rng.random((n, 2))


def _populate(
    xy: np.ndarray,
    origin: np.ndarray,
    n_loci: int,
    n_alleles: int,
    fst: float,
    rng: np.random.Generator,
) -> pl.DataFrame:
    require_markers(n_loci, n_alleles)
    require(0 < fst < 1, "fst", fst, "between 0 and 1")
    concentration = np.full(n_alleles, (1 / fst - 1) / n_alleles)
    cumulative = rng.dirichlet(concentration, (origin.max() + 1, n_loci)).cumsum(axis=2)
    draws = rng.random((len(xy), 2, n_loci))
    genes = np.zeros(draws.shape, dtype=np.uint8)
    for allele in range(n_alleles - 1):
        genes += draws > cumulative[origin, None, :, allele]
    return sample_table(xy, {"origin": origin + 1}).hstack(locus_table(genes, n_alleles))
