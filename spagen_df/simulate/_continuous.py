"""Isolation by distance in continuous space, with overlapping generations and local competition."""

from typing import Literal, overload

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from spagen_df.errors import InputError
from spagen_df.inputs.annotations import RandomState
from spagen_df.runtime.memory import require_memory
from spagen_df.simulate._frame import (
    Truth,
    locus_table,
    require,
    require_kinds,
    require_markers,
    sample_table,
)
from spagen_df.simulate._inheritance import GenePool
from spagen_df.simulate._mating import KERNELS, RoundKernel
from spagen_df.simulate._stand import Ground, LifeCycle, Pedigree, Population

_LONGEST_LIFE = 100


@overload
def continuous(  # type: ignore[overload-overlap]
    side: float = ..., *, return_truth: Literal[True], **options: object
) -> tuple[pl.DataFrame, Truth]: ...
@overload
def continuous(side: float = ..., **options: object) -> pl.DataFrame: ...
def continuous(  # type: ignore[misc]  # the overloads spell out only what decides the result's type
    side: float = 40,
    *,
    density: float = 3.0,
    seed_sd: float = 1.0,
    pollen_sd: float = 1.0,
    kernel: str = "normal",
    competition_sd: float = 1.0,
    lifespan: float = 3.0,
    mask: ArrayLike | None = None,
    start: ArrayLike | None = None,
    generations: int = 200,
    n_loci: int = 10,
    n_alleles: int = 8,
    mutation_rate: float = 0.0,
    n_samples: int | None = None,
    sampling: str = "random",
    random_state: RandomState = None,
    return_truth: bool = False,
) -> pl.DataFrame | tuple[pl.DataFrame, Truth]:
    """Diploid hermaphrodites that stay where their seed fell, in a square or in any habitat.

    Each year every plant sets seed, by a father drawn from around it. Then plants die, the more
    often the more neighbours they have. Where seeds fall much nearer than plants compete, they
    stand in clumps of half sibs. Loci are unlinked, and start with equally frequent alleles.

    Parameters
    ----------
    side : float, default=40
        The length of the square's edges.
    density : float, default=3
        About how many plants live on a unit of area.
    seed_sd, pollen_sd : float, default=1
        The standard deviation, along each axis, of the distance from mother to offspring, and from
        father to mother.
    kernel : {"normal", "laplace", "student"}, default="normal"
        The shape of those distances, as in `lattice`.
    competition_sd : float, default=1
        The same, of the normal weights with which neighbours compete.
    lifespan : float, default=3
        The mean number of years that a plant sets seed.
    mask : 2-D array of bool, optional
        The habitat, as cells that are stretched over the square: ``mask[i, j]`` lies at x from i
        and y from j. A seed that falls outside is drawn again.
    start : 2-D array of bool, optional
        The same for where the founders stand, from which the range expands; by default everywhere.
    generations : int, default=200
        Each is `lifespan` years.
    n_loci, n_alleles, mutation_rate, n_samples, random_state
        As in `lattice`.
    sampling : {"random", "block"}, default="random"
        Anywhere; or every plant of a square stand in the middle.
    return_truth : bool, default=False
        Also return what `DispersalEstimator` should find.

    Returns
    -------
    frame : polars.DataFrame
        `id`, `x`, `y`, the ids of the `mother` and the `father`, who may be dead, and the loci.
    truth : dict
        Only with `return_truth`, from the pedigree of the later half of the generations: the
        dispersal distance `sigma`; the effective `density`, from the variance in plants' numbers
        of offspring (Hill 1972); and `nb`, which is 4π times density times σ².

    Examples
    --------
    >>> from spagen_df import simulate
    >>> frame, truth = simulate.continuous(15, generations=20, return_truth=True, random_state=0)
    >>> frame.columns[:6], round(truth["sigma"])
    (['id', 'x', 'y', 'mother', 'father', 'L1'], 1)
    """
    lengths = {"side": side, "seed_sd": seed_sd, "pollen_sd": pollen_sd}
    lengths |= {"competition_sd": competition_sd}
    require_kinds(
        {k: v for k, v in locals().items() if k not in ("mask", "start", "lengths")}, False
    )
    for name, value in (lengths | {"density": density}).items():
        require(value is not None and 0 < value < np.inf, name, value, "above 0")
    for name, value in lengths.items():
        require(side / 500 <= value <= side, name, value, f"from {side / 500:g} to {side:g}")
    require(kernel in KERNELS, "kernel", kernel, f"one of {', '.join(KERNELS)}")
    require(1.5 <= lifespan <= _LONGEST_LIFE, "lifespan", lifespan, "from 1.5 to 100")
    require(generations >= 10 * return_truth, "generations", generations, "10 or more for a truth")
    require_markers(n_loci, n_alleles)
    require(0 <= mutation_rate <= 1, "mutation_rate", mutation_rate, "from 0 to 1")
    require(sampling in ("random", "block"), "sampling", sampling, "'random' or 'block'")
    n_bytes = density * side**2 * (12 * n_loci + 40 * generations + 200)
    require_memory(n_bytes, "This population", "Lower side=, density= or n_loci=.")

    rng, ground = np.random.default_rng(random_state), Ground.of(side, mask, "mask")
    kernels = RoundKernel(kernel, seed_sd), RoundKernel(kernel, pollen_sd)
    cycle = LifeCycle(ground, density, *kernels, competition_sd, lifespan)
    plants = Population.founded(cycle, Ground.of(side, start, "start"), rng)
    # Genes have their own random numbers, so that a seed gives one pedigree whatever the loci.
    genes = GenePool.random(len(plants), 2, n_loci, n_alleles, mutation_rate, rng.spawn(1)[0])
    pedigree, n_years = Pedigree(len(plants)), round(generations * lifespan)
    for _ in range(n_years):
        seeds = cycle.seeds(plants, rng)
        survives = cycle.survivors(np.vstack([plants.places, seeds.places]), rng)
        seeds, old = seeds.take(survives[len(plants) :]), survives[: len(plants)]
        pedigree.record(plants, seeds)
        young = genes.offspring(genes.gametes(seeds.mothers), genes.gametes(seeds.fathers))
        genes = genes.take(old).joined(young)
        plants = plants.with_seedlings(old, seeds)

    chosen = _sample(plants.places, side, n_samples, sampling, rng)
    numbers = np.column_stack([plants.numbers, plants.parents])[chosen].T
    names = {
        role: pl.select(
            pl.when(own >= 0).then(pl.format("i{}", own.cast(pl.String).str.zfill(7)))
        ).to_series()
        for role, own in zip(("id", "mother", "father"), map(pl.Series, numbers), strict=True)
    }
    loci = locus_table(genes.take(chosen).alleles(), n_alleles)
    frame = sample_table(plants.places[chosen]).with_columns(**names).hstack(loci)
    return (frame, pedigree.truth(ground.area, lifespan)) if return_truth else frame


def _sample(
    places: np.ndarray, side: float, n: int | None, sampling: str, rng: np.random.Generator
) -> np.ndarray:
    if n is not None and not 1 <= n <= len(places):
        raise InputError(f"n_samples={n} is not valid. The population has {len(places):,} plants.")
    ranks = (
        np.abs(places - side / 2).max(axis=1) if sampling == "block" else rng.random(len(places))
    )
    return np.sort(np.argsort(ranks)[:n])
