"""Where an offspring's parents stand, and the neighbourhood size that follows."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, stdtr

KERNELS = ("normal", "laplace", "student")
_STUDENT_DF = 5  # the fewest whole degrees of freedom at which the kurtosis is finite


@dataclass(frozen=True)
class SquareKernel:
    """Any cell within `reach` along each axis, cut off at the edge, as in Epperson (2005)."""

    reach: int

    @property
    def variance(self) -> float:
        return self.reach * (self.reach + 1) / 3

    def draw(self, cells: np.ndarray, side: int, rng: np.random.Generator) -> np.ndarray:
        low, high = np.maximum(cells - self.reach, 0), np.minimum(cells + self.reach + 1, side)
        return low + (rng.random(cells.shape) * (high - low)).astype(np.int64)


@dataclass(frozen=True)
class RoundKernel:
    """The same in all directions, with this SD along each axis. The edge reflects."""

    shape: str  # one of KERNELS
    sd: float

    @property
    def variance(self) -> float:
        """Along an axis, after rounding to a cell."""
        steps = np.arange(1, math.ceil(1000 * self.sd))
        return float(2 * (2 * steps - 1) @ self._share_beyond((steps - 0.5) / self.sd))

    def steps(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        """Individuals x axes."""
        steps = self.sd * rng.standard_normal(shape)
        if self.shape == "laplace":
            steps *= np.sqrt(rng.standard_exponential((len(steps), 1)))
        elif self.shape == "student":
            steps *= np.sqrt((_STUDENT_DF - 2) / rng.chisquare(_STUDENT_DF, (len(steps), 1)))
        return steps

    def draw(self, cells: np.ndarray, side: int, rng: np.random.Generator) -> np.ndarray:
        unfolded = (cells + np.rint(self.steps(cells.shape, rng)).astype(np.int64)) % (2 * side)
        return np.minimum(unfolded, 2 * side - 1 - unfolded)

    def _share_beyond(self, z: np.ndarray) -> np.ndarray:
        if self.shape == "laplace":
            return np.exp(-np.sqrt(2) * z) / 2
        if self.shape == "student":
            return stdtr(_STUDENT_DF, -z * np.sqrt(_STUDENT_DF / (_STUDENT_DF - 2)))
        return ndtr(-z)


@dataclass(frozen=True)
class Mating:
    """The mother stands around her offspring, and the father around either of the two."""

    seed: SquareKernel | RoundKernel
    pollen: SquareKernel | RoundKernel
    father_around_mother: bool
    selfing: float

    def fathers(
        self, cells: np.ndarray, mothers: np.ndarray, side: int, rng: np.random.Generator
    ) -> np.ndarray:
        fathers = self.pollen.draw(mothers if self.father_around_mother else cells, side, rng)
        if self.selfing:
            return np.where(rng.random((len(cells), 1)) < self.selfing, mothers, fathers)
        return fathers

    @property
    def variance(self) -> float:
        """σ²: of the distance along an axis between a gene and its copy in the parent."""
        of_fathers = self.pollen.variance + self.father_around_mother * self.seed.variance
        return self._through_mother * self.seed.variance + (1 - self._through_mother) * of_fathers

    @property
    def effective_density(self) -> float:
        """1 to a cell, or more if a parent always has its one offspring in its own cell.

        No two individuals can then share that parent in that role.
        """
        in_place = self._through_mother * (self.seed.variance == 0)
        in_place += (1 - self._through_mother) * (self.pollen.variance == 0)
        return 1 / (1 - in_place**2) if in_place < 1 else 1.0

    @property
    def _through_mother(self) -> float:
        return (1 + self.selfing) / 2
