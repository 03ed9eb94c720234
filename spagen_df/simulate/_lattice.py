"""Isolation by distance on a lattice, with a known neighbourhood size."""

import math
from typing import Literal, overload

import numpy as np
import polars as pl

from spagen_df.inputs.annotations import RandomState
from spagen_df.runtime.memory import require_memory
from spagen_df.simulate._frame import (
    Truth,
    grid_cells,
    locus_table,
    require,
    require_kinds,
    require_markers,
    sample_table,
)
from spagen_df.simulate._inheritance import GenePool
from spagen_df.simulate._mating import KERNELS, Mating, RoundKernel, SquareKernel
from spagen_df.simulate._sampling import SAMPLERS

_DEFAULT_NEIGHBORHOOD = 25
_PLOIDIES = (1, 2, 4, 6, 8)


@overload
def lattice(  # type: ignore[overload-overlap]
    side: int = ..., *, return_truth: Literal[True], **options: object
) -> tuple[pl.DataFrame, Truth]: ...
@overload
def lattice(side: int = ..., **options: object) -> pl.DataFrame: ...
def lattice(  # type: ignore[misc]  # the overloads spell out only what decides the result's type
    side: int = 100,
    *,
    seed_neighborhood: int = _DEFAULT_NEIGHBORHOOD,
    pollen_neighborhood: int = _DEFAULT_NEIGHBORHOOD,
    seed_sd: float | None = None,
    pollen_sd: float | None = None,
    kernel: str = "normal",
    selfing: float = 0.0,
    habitat: str = "plane",
    generations: int = 200,
    n_loci: int = 10,
    n_alleles: int = 8,
    ploidy: int = 2,
    mutation_rate: float = 0.0,
    n_samples: int | None = None,
    sampling: str = "random",
    missing_rate: float = 0.0,
    random_state: RandomState = None,
    return_truth: bool = False,
) -> pl.DataFrame | tuple[pl.DataFrame, Truth]:
    """Individuals, one to a cell of a square lattice, in discrete generations.

    By default each parent is drawn uniformly from a square of cells around the offspring, cut off
    at the edge, as in Epperson (2005). With `seed_sd` they are drawn from a `kernel`, and the edge
    reflects. Loci are unlinked, and start with equally frequent alleles placed at random.

    Parameters
    ----------
    side : int, default=100
        Cells along each edge; their spacing is 1.
    seed_neighborhood, pollen_neighborhood : int, default=25
        Cells in the mother's and in the father's square: 1, 9, 25, 49 and so on. In a linear
        habitat, any odd number.
    seed_sd : float, optional
        The standard deviation, along each axis, of the distance from mother to offspring; 0.5 or
        more. Without `pollen_sd`, the father is drawn around the offspring in the same way.
    pollen_sd : float, optional
        The same from father to mother.
    kernel : {"normal", "laplace", "student"}, default="normal"
        The shape of those distances. Laplace's has long tails, and Student's, with five degrees
        of freedom, longer ones.
    selfing : float, default=0
        The chance that the mother is the father too, beyond that of drawing her.
    habitat : {"plane", "linear"}, default="plane"
        A square of cells, or one row of them along x.
    generations : int, default=200
        0 gives a population without structure.
    n_loci, n_alleles : int, default=10 and 8
        Two alleles give diploids SNP dosages.
    ploidy : {1, 2, 4, 6, 8}, default=2
        A haploid has each locus from either parent. A polyploid's gamete is any half of its copies.
    mutation_rate : float, default=0
        The chance that a gamete's allele turns into one of the others.
    n_samples : int, optional
        Individuals to return; by default all.
    sampling : {"random", "block", "grid", "clumped"}, default="random"
        Anywhere; the central square; evenly spaced; or in clumps of about 15.
    missing_rate : float, default=0
        The chance that a call is missing.
    random_state : int, Generator or None
        A seed gives the same frame every time.
    return_truth : bool, default=False
        Also return what `DispersalEstimator` should find.

    Returns
    -------
    frame : polars.DataFrame
        `id`, `x`, `y`, and the loci `L1`, `L2` and so on.
    truth : dict
        Only with `return_truth`: the neighbourhood size `nb`, the dispersal distance `sigma`, and
        the effective `density`. That is 1, but 4/3 if each mother has exactly one offspring, as
        with `seed_neighborhood=1`.

    Examples
    --------
    >>> from spagen_df import simulate
    >>> simulate.lattice(20, generations=30, n_samples=100, random_state=0).shape
    (100, 13)
    >>> frame, truth = simulate.lattice(20, seed_sd=1, pollen_sd=3, return_truth=True)
    >>> round(truth["nb"]), round(truth["sigma"], 2)
    (71, 2.37)
    """
    require_kinds(locals())
    require(side >= 2, "side", side, "2 or more")
    require(habitat in ("plane", "linear"), "habitat", habitat, "'plane' or 'linear'")
    n_axes = 2 if habitat == "plane" else 1
    n_cells = side**n_axes
    n_samples = n_cells if n_samples is None else n_samples
    neighborhoods = {"seed": seed_neighborhood, "pollen": pollen_neighborhood}
    mating = _mating(neighborhoods, seed_sd, pollen_sd, kernel, selfing, n_axes)
    require(generations >= 0, "generations", generations, "0 or more")
    require_markers(n_loci, n_alleles)
    require(ploidy in _PLOIDIES, "ploidy", ploidy, f"one of {', '.join(map(str, _PLOIDIES))}")
    require(0 <= mutation_rate <= 1, "mutation_rate", mutation_rate, "from 0 to 1")
    require(0 <= missing_rate < 1, "missing_rate", missing_rate, "from 0 to below 1")
    require(1 <= n_samples <= n_cells, "n_samples", n_samples, f"from 1 to {n_cells:,}")
    require(sampling in SAMPLERS, "sampling", sampling, f"one of {', '.join(SAMPLERS)}")
    require_memory(
        n_cells * (20 * ploidy * n_loci + 100), "This lattice", "Lower side= or n_loci=."
    )

    rng = np.random.default_rng(random_state)
    cells = grid_cells(side) if n_axes == 2 else np.arange(side)[:, None]
    pool = GenePool.random(n_cells, ploidy, n_loci, n_alleles, mutation_rate, rng)
    to_row = side ** np.arange(n_axes)[::-1]
    for _ in range(generations):
        eggs = pool.gametes((mothers := mating.seed.draw(cells, side, rng)) @ to_row)
        pool = pool.offspring(
            eggs, pool.gametes(mating.fathers(cells, mothers, side, rng) @ to_row)
        )

    chosen = np.sort(SAMPLERS[sampling](cells, n_samples, rng))
    genes = pool.take(chosen).alleles()
    missing = rng.random((n_samples, n_loci)) < missing_rate if missing_rate else None
    xy = np.pad(cells[chosen], ((0, 0), (0, 2 - n_axes)))
    frame = sample_table(xy).hstack(locus_table(genes, n_alleles, missing))
    if not return_truth:
        return frame
    density = mating.effective_density
    size = 4 * (math.pi if n_axes == 2 else 1) * density * mating.variance
    return frame, Truth(nb=size, sigma=math.sqrt(mating.variance), density=density)


def _mating(
    neighborhoods: dict[str, int],
    seed_sd: float | None,
    pollen_sd: float | None,
    kernel: str,
    selfing: float,
    n_axes: int,
) -> Mating:
    require(0 <= selfing <= 1, "selfing", selfing, "from 0 to 1")
    require(kernel in KERNELS, "kernel", kernel, f"one of {', '.join(KERNELS)}")
    if seed_sd is None:
        require(pollen_sd is None, "pollen_sd", pollen_sd, "given together with seed_sd=")
        require(kernel == "normal", "kernel", kernel, "given together with seed_sd=")
        seed, pollen = (_square(count, kind, n_axes) for kind, count in neighborhoods.items())
        return Mating(seed, pollen, father_around_mother=False, selfing=selfing)
    for kind, count in neighborhoods.items():
        require(
            count == _DEFAULT_NEIGHBORHOOD, f"{kind}_neighborhood", count, "left out with seed_sd="
        )
    for name, sd in (("seed_sd", seed_sd), ("pollen_sd", pollen_sd)):
        require(sd is None or 0.5 <= sd <= 1000, name, sd, "from 0.5 to 1,000")
    kernels = RoundKernel(kernel, seed_sd), RoundKernel(kernel, pollen_sd or seed_sd)
    return Mating(*kernels, father_around_mother=pollen_sd is not None, selfing=selfing)


def _square(n_cells: int, kind: str, n_axes: int) -> SquareKernel:
    width = math.isqrt(max(int(n_cells), 0)) if n_axes == 2 else int(n_cells)
    wanted = "an odd square: 1, 9, 25, 49, ..." if n_axes == 2 else "odd: 1, 3, 5, ..."
    is_odd_square = width > 0 and width**n_axes == n_cells and width % 2 == 1
    require(is_odd_square, f"{kind}_neighborhood", n_cells, wanted)
    return SquareKernel(width // 2)
