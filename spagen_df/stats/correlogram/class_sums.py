"""From one group's pair terms to the numerator and the denominator of each distance class.

Wherever an array is called `sums`, its last two axes are 2 x classes: numerators, denominators.
Keeping the two apart lets groups be pooled, and blocks of loci be left out, by addition.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from spagen_df.space.pairs.pairs import Pairs
from spagen_df.stats.correlogram.kernels import part_sums_by_individual
from spagen_df.stats.pairwise.locus_sums import PairTerms


def ratio_of(sums: np.ndarray) -> np.ndarray:
    """The estimates: numerators over denominators, and NaN for a class without any pair."""
    numerator, denominator = sums[..., 0, :], sums[..., 1, :]
    out = np.full(numerator.shape, np.nan)
    return np.divide(numerator, denominator, out=out, where=denominator > 0)


@dataclass(frozen=True, eq=False)
class WithoutBlock:
    """A group's correlogram when one jackknife block of loci is left out."""

    sums: np.ndarray
    values: np.ndarray | None  # the pair vector, if each pair has a value of its own


class ClassSums(ABC):
    """The two ways in which a class's estimate is made from its pairs' terms."""

    pairs: Pairs
    values: np.ndarray  # the pair vector that is summed; NaN where a pair has no value
    sums: np.ndarray

    @abstractmethod
    def without(self, block: PairTerms) -> WithoutBlock:
        """Leave one block out."""

    @abstractmethod
    def part_by_individual(self, block: PairTerms, rest: WithoutBlock) -> np.ndarray:
        """2 x classes x individuals: a block's part of the sums, over each individual's pairs."""

    @abstractmethod
    def terms(self) -> np.ndarray:
        """Pairs x 2: what each pair adds to its class's numerator and denominator."""

    def terms_by_class(self) -> list[np.ndarray]:
        """`terms`, of the pairs of each class."""
        terms = self.terms()
        return [terms[members] for members in self.pairs.members()]

    def of_all(self, pairs: Pairs, values: np.ndarray, sums: np.ndarray) -> Self:
        """From that of one band, one that has what a test needs of all the group's pairs."""
        whole = copy(self)
        whole.pairs, whole.values, whole.sums = pairs, values, sums
        return whole

    def influence(self, block: PairTerms, rest: WithoutBlock, estimates: np.ndarray) -> np.ndarray:
        """Classes x individuals: how far a block pulls each class's numerator off its estimate."""
        numerator, denominator = self.part_by_individual(block, rest)
        return numerator - np.nan_to_num(estimates)[:, None] * denominator


class RatioOfSums(ClassSums):
    """Σ numerator_ij / Σ (margin_i + margin_j), as for r."""

    def __init__(self, pairs: Pairs, totals: PairTerms) -> None:
        self.pairs, self.values = pairs, totals.numerator
        self.denominator_margin = totals.denominator
        self.sums = self._sum(totals)

    def without(self, block: PairTerms) -> WithoutBlock:
        sums = self.sums - self._sum(block)
        # If the block held all the variation, what is left is only rounding.
        return WithoutBlock(np.where(sums[1] > 1e-9 * self.sums[1], sums, 0.0), None)

    def part_by_individual(self, block: PairTerms, rest: WithoutBlock) -> np.ndarray:
        pairs, margin = self.pairs, block.denominator
        denominators = pairs.degrees * margin + pairs.sum_over_partners(margin)
        return np.array([pairs.sum_by_individual(block.numerator), denominators])

    def terms(self) -> np.ndarray:
        margin = self.denominator_margin
        denominators = margin[self.pairs.rows()] + margin[self.pairs.partners]
        return np.column_stack([self.values, denominators])

    def _sum(self, terms: PairTerms) -> np.ndarray:
        numerators = self.pairs.sum_by_class(terms.numerator)[0]
        return np.array([numerators, self.pairs.degrees @ terms.denominator])


class MeanOfRatios(ClassSums):
    """The mean of numerator_ij / denominator_ij, as for kinship.

    A class's numerator is then the sum of its pairs' values, and its denominator their count.
    """

    def __init__(
        self, pairs: Pairs, totals: PairTerms, transform: Callable[[np.ndarray], np.ndarray]
    ) -> None:
        self.pairs, self._totals, self._transform = pairs, totals, transform
        self.values, self.weights = transform(totals.ratios()), totals.denominator
        self.sums = pairs.sum_by_class(self.values)

    def without(self, block: PairTerms) -> WithoutBlock:
        values = self._transform(self._totals.ratios_without(block))
        return WithoutBlock(self.pairs.sum_by_class(values), values)

    def part_by_individual(self, block: PairTerms, rest: WithoutBlock) -> np.ndarray:
        pairs, denominators = self.pairs, (self.weights, block.denominator)
        parts = part_sums_by_individual(
            pairs.starts, pairs.partners, pairs.n, self.values, rest.values, *denominators
        )
        return pairs.accumulate(parts, axis=1)

    def terms(self) -> np.ndarray:
        return np.column_stack([np.nan_to_num(self.values), ~np.isnan(self.values)])
