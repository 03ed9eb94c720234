"""The jackknife over loci, and the part of the variance that all loci share.

The jackknife leaves out one *block* at a time: a single locus or, with hundreds of loci, several
neighbouring ones. It sees only how loci differ from each other. But all loci come from one
pedigree and one choice of individuals, and the variance from that, S, is estimated over
individuals. The "two-way" variance is the sum of both.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.special import stdtrit

FEWEST_BLOCKS = 5  # for the two-way interval and test


@dataclass(frozen=True, eq=False)
class Jackknife:
    """What leaving out each block shows about one correlogram. Those of groups add up.

    Attributes
    ----------
    sums : blocks x 2 x classes, the numerator and the denominator without each block
    informative : for each block, whether it varies in this group
    shared : classes x classes, S of the numerators; None unless the variance is two-way
    """

    sums: np.ndarray
    informative: np.ndarray
    shared: np.ndarray | None

    def __add__(self, other: Self) -> Self:
        shared = None if self.shared is None or other.shared is None else self.shared + other.shared
        return type(self)(self.sums + other.sums, self.informative | other.informative, shared)

    def shared_of_estimates(self, denominators: np.ndarray) -> np.ndarray:
        """S of the classes' estimates, which are the numerators over these denominators."""
        assert self.shared is not None
        inverse = np.divide(
            1, denominators, out=np.zeros(len(denominators)), where=denominators > 0
        )
        return self.shared * np.outer(inverse, inverse)


class SharedCovariance:
    """Adds up S = Σ_i (Σ_l u_il)(Σ_l u_il)ᵀ - Σ_i Σ_l u_il u_ilᵀ, one block l at a time.

    u_il is how far individual i moves each class's numerator through block l. It is first centred
    over individuals, and then summed over i's row of `neighbour_sets`.
    """

    def __init__(self, n_sums: int, neighbour_sets: sparse.csr_array) -> None:
        self._neighbour_sets = neighbour_sets
        self._total = np.zeros((neighbour_sets.shape[0], n_sums))
        self._within_blocks = np.zeros((n_sums, n_sums))

    def add(self, influence: np.ndarray) -> None:
        """Take in one block's u, as classes x individuals."""
        together = self._neighbour_sets @ (influence - influence.mean(axis=1, keepdims=True)).T
        self._total += together
        self._within_blocks += np.einsum("ih,ig->hg", together, together)

    def result(self) -> np.ndarray:
        return np.einsum("ih,ig->hg", self._total, self._total) - self._within_blocks


def jackknife_variance(left_out: np.ndarray) -> np.ndarray:
    """From estimates without each block, along the first axis; NaN with fewer than two blocks."""
    if len(left_out) < 2:
        return np.full(left_out.shape[1:], np.nan)
    return (len(left_out) - 1) * left_out.var(axis=0)


def student_factor(n_blocks: int, level: float) -> float:
    """Standard errors on each side of an interval."""
    return float(stdtrit(n_blocks - 1, (1 + level) / 2)) if n_blocks > 1 else np.nan
