"""Placing new individuals on fitted axes, and matching their alleles to the fitted ones."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from spagen_df.genotypes.counts import PLACEHOLDER, Genotypes
from spagen_df.stats.ordination.variables import Loadings


class AlleleIndex:
    """Finds loci and alleles by name among those that were fitted."""

    def __init__(self, loci: np.ndarray, alleles: np.ndarray, locus_of: np.ndarray) -> None:
        self._loci = {name: k for k, name in enumerate(loci)}
        self.n_loci = len(loci)
        self._names = {name: k for k, name in enumerate(dict.fromkeys(alleles))}
        keys = locus_of * len(self._names) + _look_up(self._names, alleles)
        self._order = np.argsort(keys, kind="stable")
        self._keys = keys[self._order]

    def loci(self, chunk: Genotypes) -> np.ndarray:
        """The position of each of the chunk's loci, or -1."""
        return _look_up(self._loci, chunk.loci)

    def alleles(self, chunk: Genotypes) -> np.ndarray:
        """The position of each of the chunk's alleles, or -1."""
        names = _look_up(self._names, chunk.alleles)
        keys = self.loci(chunk)[chunk.allele_locus] * len(self._names) + names
        found = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        return np.where((names >= 0) & (self._keys[found] == keys), self._order[found], -1)


@dataclass(frozen=True, eq=False)
class Projection:
    scores: np.ndarray
    absent_loci: np.ndarray
    unseen_alleles: list[str]


def project_genotypes(chunks: Iterable[Genotypes], n: int, loadings: Loadings) -> Projection:
    """A missing call stands at the fitted frequencies, and an unseen allele has no loading."""
    assert loadings.alleles is not None
    index = AlleleIndex(loadings.loci, loadings.alleles, loadings.locus_of)
    coefficients = loadings.coefficients
    centres = np.column_stack(
        [np.bincount(loadings.locus_of, loadings.means * axis) for axis in coefficients.T]
    )
    scores, unseen = np.zeros((n, coefficients.shape[1])), []
    met = np.zeros(len(loadings.loci), dtype=bool)
    for chunk in chunks:
        loci = index.loci(chunk)
        chunk, loci = chunk.take_loci(loci >= 0), loci[loci >= 0]
        met[loci] = True
        position = index.alleles(chunk)
        known = position >= 0
        ploidy = np.maximum(chunk.ploidy[chunk.allele_locus[known]], 1)
        scores += (chunk.allele_counts()[known] / ploidy).T @ coefficients[position[known]]
        scores -= (chunk.ploidy > 0).T @ centres[loci]
        unseen += unknown_alleles(chunk, known)
    return Projection(scores, loadings.loci[~met], unseen)


def project_numbers(values: np.ndarray, loadings: Loadings) -> np.ndarray:
    return np.nan_to_num(values - loadings.means) @ loadings.coefficients


def unknown_alleles(chunk: Genotypes, known: np.ndarray) -> list[str]:
    """Names for the alleles that someone carries but that are not `known`."""
    new = np.flatnonzero(~known & (chunk.copies > 0) & (chunk.alleles != PLACEHOLDER))
    return [f"{chunk.alleles[a]} at {chunk.loci[chunk.allele_locus[a]]}" for a in new]


def _look_up(positions: dict[str, int], names: np.ndarray) -> np.ndarray:
    return np.fromiter((positions.get(name, -1) for name in names), np.int64, len(names))
