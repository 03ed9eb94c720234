"""Plants in continuous space: their habitat, one year of their lives, and their pedigree."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter, map_coordinates

from spagen_df.errors import InputError
from spagen_df.simulate._frame import Truth
from spagen_df.simulate._mating import RoundKernel

_CELLS_PER_SD, _MOST_DRAWS, _HIGHEST_SURVIVAL = 3, 30, 0.95


@dataclass(frozen=True, eq=False)
class Ground:
    """A square, and which of the cells that are stretched over it are habitat."""

    side: float
    cells: np.ndarray

    @classmethod
    def of(cls, side: float, mask: ArrayLike | None, name: str) -> Self:
        cells = np.ones((1, 1), dtype=bool) if mask is None else np.asarray(mask)
        if cells.ndim != 2 or cells.dtype.kind not in "biu" or not cells.any():
            raise InputError(f"{name}= must be a 2-D array of True and False, with some True.")
        return cls(side, cells.astype(bool))

    @property
    def area(self) -> float:
        return float(self.side**2 * self.cells.mean())

    def holds(self, places: np.ndarray) -> np.ndarray:
        at = np.floor(places / self.side * self.cells.shape).astype(np.int64)
        inside = np.asarray(((at >= 0) & (at < self.cells.shape)).all(axis=1))
        return np.asarray(inside & self.cells[tuple((at * inside[:, None]).T)])


@dataclass(frozen=True, eq=False)
class Seeds:
    """Where they fell, and their parents' positions in the population."""

    places: np.ndarray
    mothers: np.ndarray
    fathers: np.ndarray

    def take(self, which: np.ndarray) -> "Seeds":
        return Seeds(self.places[which], self.mothers[which], self.fathers[which])


@dataclass(frozen=True, eq=False)
class Population:
    """The living. `numbers` count all that ever lived, and a founder's `parents` are -1."""

    places: np.ndarray
    numbers: np.ndarray
    parents: np.ndarray
    n_ever: int

    @classmethod
    def founded(cls, cycle: "LifeCycle", start: Ground, rng: np.random.Generator) -> Self:
        side = cycle.ground.side
        places = rng.uniform(0, side, (round(cycle.density * side**2), 2))
        places = places[cycle.ground.holds(places) & start.holds(places)]
        return cls(places, np.arange(len(places)), np.full((len(places), 2), -1), len(places))

    def __len__(self) -> int:
        return len(self.places)

    def with_seedlings(self, survives: np.ndarray, seeds: Seeds) -> "Population":
        n_ever = self.n_ever + len(seeds.places)
        parents = self.numbers[np.column_stack([seeds.mothers, seeds.fathers])]
        return Population(
            np.vstack([self.places[survives], seeds.places]),
            np.append(self.numbers[survives], np.arange(self.n_ever, n_ever)),
            np.vstack([self.parents[survives], parents]),
            n_ever,
        )


@dataclass(eq=False)
class LifeCycle:
    """The parameters are those of `continuous`."""

    ground: Ground
    density: float
    seed: RoundKernel
    pollen: RoundKernel
    competition_sd: float
    lifespan: float

    def __post_init__(self) -> None:
        self._n_cells = math.ceil(_CELLS_PER_SD * self.ground.side / self.competition_sd)
        self._width = self.ground.side / self._n_cells
        centres = (np.indices((self._n_cells,) * 2).reshape(2, -1).T + 0.5) * self._width
        habitat = self.ground.holds(centres).reshape(self._n_cells, -1)
        self._habitat_around = np.maximum(self._smoothed(habitat.astype(float)), 0.05)

    @property
    def fecundity(self) -> float:
        """Seeds a year. At the intended density, all but 1/lifespan of plants and seeds survive."""
        return 1 / (self.lifespan - 1)

    def seeds(self, plants: Population, rng: np.random.Generator) -> Seeds:
        if len(plants) < 2:
            raise InputError("The population has died out. Raise density=, or widen its habitat.")
        mothers = np.repeat(np.arange(len(plants)), rng.poisson(self.fecundity, len(plants)))
        fathers = self._fathers(plants.places, mothers, rng)
        places, astray = plants.places[mothers], np.arange(len(mothers))
        for _ in range(_MOST_DRAWS):
            places[astray] = plants.places[mothers[astray]] + self.seed.steps((len(astray), 2), rng)
            if not len(astray := astray[~self.ground.holds(places[astray])]):
                break
        fathers[astray] = -1
        return Seeds(places, mothers, fathers).take(fathers >= 0)

    def _fathers(
        self, places: np.ndarray, mothers: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """One at random from the small cell that a draw hits, which a full cell passes most often.

        So each plant's chance follows the kernel. -1 where no pollen came.
        """
        n_cells = math.ceil(2 * self.ground.side / self.pollen.sd)

        def cell_of(points: np.ndarray) -> np.ndarray:
            at = np.floor(points / self.ground.side * n_cells).astype(np.int64)
            inside = ((at >= 0) & (at < n_cells)).all(axis=1)
            return np.where(inside, at[:, 0] * n_cells + at[:, 1], n_cells**2)

        by_cell = np.argsort(cells := cell_of(places))
        counts = np.bincount(cells, minlength=n_cells**2 + 1)
        starts, most = np.cumsum(counts) - counts, np.quantile(counts[cells], 0.9)
        fathers, waiting = np.full(len(mothers), -1), np.arange(len(mothers))
        for _ in range(4 * _MOST_DRAWS):
            hit = cell_of(places[mothers[waiting]] + self.pollen.steps((len(waiting), 2), rng))
            rank = (rng.random(len(hit)) * np.maximum(counts[hit], most)).astype(np.int64)
            drawn = by_cell[np.minimum(starts[hit] + rank, len(places) - 1)]
            is_found = (rank < counts[hit]) & (drawn != mothers[waiting])
            fathers[waiting[is_found]] = drawn[is_found]
            if len(waiting := waiting[~is_found]) <= len(mothers) // 200:
                break
        return fathers

    def survivors(self, places: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Crowding is by area of habitat, so that plants do not pile up at its edge."""
        at = np.minimum((places / self._width).astype(np.int64), self._n_cells - 1)
        counts = np.bincount(at[:, 0] * self._n_cells + at[:, 1], minlength=self._n_cells**2)
        around = self._smoothed(counts.reshape(self._n_cells, -1) / self._width**2)
        found = map_coordinates(
            around / self._habitat_around, places.T / self._width - 0.5, order=1, mode="nearest"
        )
        crowding = found / (self.density * (1 + self.fecundity))
        survival = np.minimum(1 / (1 + self.fecundity * crowding), _HIGHEST_SURVIVAL)
        return np.asarray(rng.random(len(places)) < survival)

    def _smoothed(self, cells: np.ndarray) -> np.ndarray:
        return gaussian_filter(
            cells, self.competition_sd / self._width, mode="constant", truncate=3
        )


@dataclass(eq=False)
class Pedigree:
    """For each year's seedlings: their parents' numbers, and their squared steps from them."""

    n_founders: int
    parents: list[np.ndarray] = field(default_factory=list)
    squared_steps: list[np.ndarray] = field(default_factory=list)

    def record(self, plants: Population, seeds: Seeds) -> None:
        parents = np.column_stack([seeds.mothers, seeds.fathers])
        steps = seeds.places[:, None] - plants.places[parents]
        self.parents.append(plants.numbers[parents])
        self.squared_steps.append(np.mean(steps**2, axis=(1, 2)))

    def truth(self, area: float, lifespan: float) -> Truth:
        """From the seedlings of the later years, but for the last, which may still set seed."""
        counts = [self.n_founders, *map(len, self.parents)]
        born, parents = np.repeat(np.arange(len(counts)), counts), np.vstack(self.parents)
        stop = len(counts) - min(round(8 * lifespan), len(counts) // 3)
        cohorts = np.flatnonzero((born >= len(counts) // 2) & (born < stop))
        n_offspring = np.bincount(parents.ravel(), minlength=len(born))[cohorts]
        own = cohorts - self.n_founders
        # A gene's step counts as often as its carrier passes genes on.
        variance = np.average(np.concatenate(self.squared_steps)[own], weights=n_offspring)
        generation = np.average(
            born[cohorts] - born[parents[own]].mean(axis=1), weights=n_offspring
        )
        per_year = len(cohorts) / (stop - len(counts) // 2)
        spread = np.mean(n_offspring * (n_offspring - 1.0)) / n_offspring.mean() ** 2
        density = float(per_year * generation / spread / area)
        return Truth(
            nb=4 * math.pi * density * float(variance), sigma=math.sqrt(variance), density=density
        )
