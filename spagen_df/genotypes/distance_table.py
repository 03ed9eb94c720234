"""Genetic data without calls: a matrix of distances, or allele frequencies that give one."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import LinAlgError, cholesky
from scipy.spatial.distance import pdist, squareform


@dataclass(frozen=True, eq=False)
class DistanceTable:
    """Squared distances, and no genotypes. Unless `given_squared`, the user gave their roots."""

    squared: np.ndarray
    given_squared: bool = True

    def take_individuals(self, rows: np.ndarray) -> Self:
        return replace(self, squared=self.squared[np.ix_(rows, rows)])

    def as_given(self) -> np.ndarray:
        """For a Mantel test, in the order of `pdist`."""
        values = squareform(self.squared, checks=False)
        return np.asarray(values if self.given_squared else np.sqrt(values))

    def centred(self) -> np.ndarray:
        means = self.squared.mean(axis=0)
        return (means[:, None] + means - means.mean() - self.squared) / 2

    def is_euclidean(self, slack: float = 1e-7) -> bool:
        """Whether no eigenvalue of C is below this share of their sum, as rounding explains."""
        covariance = self.centred()
        covariance[np.diag_indices_from(covariance)] += slack * np.trace(covariance) + 1e-300
        try:
            cholesky(covariance, overwrite_a=True, check_finite=False)
        except LinAlgError:
            return False
        return True


@dataclass(frozen=True, eq=False, kw_only=True)
class FrequencyTable(DistanceTable):
    """Allele frequencies, and their Euclidean distances with an unknown one at the mean.

    Attributes
    ----------
    frequencies : alleles x populations; NaN where a locus is untyped
    loci, alleles : the names of each row
    """

    frequencies: np.ndarray
    loci: np.ndarray
    alleles: np.ndarray

    @classmethod
    def of(cls, frequencies: np.ndarray, loci: np.ndarray, alleles: np.ndarray) -> Self:
        squared = squareform(pdist(_deviations(frequencies).T, "sqeuclidean"))
        return cls(squared, False, frequencies=frequencies, loci=loci, alleles=alleles)

    def take_individuals(self, rows: np.ndarray) -> Self:
        return self.of(self.frequencies[:, rows], self.loci, self.alleles)

    def take_alleles(self, rows: np.ndarray) -> Self:
        return self.of(self.frequencies[rows], self.loci[rows], self.alleles[rows])

    def deviations(self) -> np.ndarray:
        """From each allele's mean over the populations, and 0 where it is unknown."""
        return _deviations(self.frequencies)


def _deviations(frequencies: np.ndarray) -> np.ndarray:
    known = ~np.isnan(frequencies)
    means = frequencies.sum(axis=1, where=known) / np.maximum(known.sum(axis=1), 1)
    return np.where(known, frequencies - means[:, None], 0.0)
