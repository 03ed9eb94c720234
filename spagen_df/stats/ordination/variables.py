"""The table X of an ordination: centred allele frequencies, or any numbers.

X is reached only through a factor F with FFᵀ = XXᵀ and through products with it, so that a
million loci need no more memory than one chunk of them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dpstrf

from spagen_df.genotypes.counts import PLACEHOLDER, Genotypes
from spagen_df.genotypes.packed import PackedSnps
from spagen_df.genotypes.panel import Panel
from spagen_df.runtime.memory import require_memory
from spagen_df.runtime.parallel import Result, spread
from spagen_df.stats.pairwise.snps import SnpSums

_EXACT_IN_FLOAT32 = 2**24
_RANK_TOLERANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Loadings:
    """For each column of X: its names, how it was centred and scaled, and its loadings."""

    loci: np.ndarray
    alleles: np.ndarray | None
    locus_of: np.ndarray  # position in `loci`
    means: np.ndarray
    scales: np.ndarray
    values: np.ndarray  # columns x axes

    @property
    def coefficients(self) -> np.ndarray:
        return self.values * self.scales[:, None]

    def contributions(self) -> np.ndarray:
        """Loci x axes: the sums of squared loadings, which add up to 1 on each axis."""
        return np.column_stack([np.bincount(self.locus_of, v**2) for v in self.values.T])


@dataclass(frozen=True, eq=False)
class AlleleTable:
    """A column for each allele. `n_constant` more are known, but do not vary."""

    panel: Panel
    n_constant: int

    def factor(self, scale: bool, n_jobs: int | None) -> np.ndarray:
        n, width = self.panel.n_individuals, int(self.panel.n_stored_alleles.sum())
        _require_room(n, width)
        if width > n:
            gram = np.zeros((n, n))
            packed = self.panel.only_diploid_snps and not scale
            for product, weight in self._map(_products, (scale,), n_jobs, 8 * n * n, packed):
                gram += product if weight == 1 else np.multiply(product, weight, dtype=float)
            return factor_of(doubly_centred(gram))
        factor, start = np.empty((n, width)), 0
        for chunk in self.panel.chunks():
            factor[:, start : start + len(chunk.counts)] = chunk.centred(_weights(chunk, scale)).T
            start += len(chunk.counts)
        return factor

    def columns(self, scale: bool) -> np.ndarray:
        """X itself."""
        chunks = self.panel.chunks()
        return np.concatenate(
            [_for_each_allele(c, c.centred(_weights(c, scale)), scale) for c in chunks]
        ).T

    def site_factor(self, members: sparse.csr_array, scale: bool) -> np.ndarray:
        """`factor` for the sites' allele frequencies. `members` is individuals x sites."""
        gram = np.zeros((members.shape[1],) * 2)
        for chunk in self.panel.chunks():
            listed = _weights(chunk, scale=False)
            typed = chunk.ploidy[chunk.stored_locus] > 0
            means = _site_means(np.where(typed, chunk.centred(listed), np.nan).T, members)
            table = _standardised(means, scale)[0]
            if scale:  # a SNP's one stored allele stands for two
                table = table * np.sqrt(np.bincount(chunk.stored_row, listed))
            gram += table @ table.T
        return factor_of(gram)

    def loadings(self, duals: np.ndarray, scale: bool, n_jobs: int | None) -> Loadings:
        """Xᵀ times `duals`, for the alleles that someone carries."""
        parts = zip(*self._map(_project, (duals, scale), n_jobs), strict=True)
        alleles, n_seen, means, scales, values = map(np.concatenate, parts)
        locus_of = np.repeat(np.arange(len(n_seen)), n_seen)
        return Loadings(self.panel.used, alleles, locus_of, means, scales, values)

    def _map(
        self,
        function: Callable[..., Result],
        shared: tuple[object, ...],
        n_jobs: int | None,
        result_bytes: int = 0,
        packed: bool = False,
    ) -> Iterator[Result]:
        edges = self.panel.edges(packed=packed)
        return spread(
            function,
            ((chunk,) for chunk in self.panel.chunks(edges)),
            shared=shared,
            total=len(edges) - 1,
            n_jobs=n_jobs,
            label="Loci",
            operations=self.panel.n_individuals * float(self.panel.n_stored_alleles.sum()),
            result_bytes=result_bytes,
        )


@dataclass(frozen=True, eq=False)
class NumberTable:
    """Individuals x variables, with NaN for a missing value."""

    values: np.ndarray
    loci: np.ndarray
    alleles: np.ndarray | None
    locus_of: np.ndarray
    n_constant: int = 0

    def factor(self, scale: bool, n_jobs: int | None) -> np.ndarray:
        _require_room(*self.values.shape)
        table = _standardised(self.values, scale)[0]
        return factor_of(table @ table.T) if table.shape[1] > len(table) else table

    def loadings(self, duals: np.ndarray, scale: bool, n_jobs: int | None) -> Loadings:
        table, means, scales = _standardised(self.values, scale)
        return Loadings(self.loci, self.alleles, self.locus_of, means, scales, table.T @ duals)

    def columns(self, scale: bool) -> np.ndarray:
        return _standardised(self.values, scale)[0]

    def site_factor(self, members: sparse.csr_array, scale: bool) -> np.ndarray:
        """`factor` for the sites' means. `members` is individuals x sites."""
        return replace(self, values=_site_means(self.values, members)).factor(scale, None)


def doubly_centred(square: np.ndarray) -> np.ndarray:
    """A symmetric matrix with its rows and columns centred, in place."""
    means = square.mean(axis=0)
    square -= means
    square -= (means - means.mean())[:, None]
    return square


def factor_of(gram: np.ndarray) -> np.ndarray:
    """F with FFᵀ = `gram`, as narrow as its rank allows. It overwrites `gram`."""
    tolerance = _RANK_TOLERANCE * gram.diagonal().max()
    triangle, pivots, rank, _ = dpstrf(gram.T, tol=tolerance, lower=1, overwrite_a=1)
    factor = np.empty((len(gram), rank))
    factor[pivots - 1] = np.tril(triangle[:, :rank])
    return factor


def principal_coordinates(covariance: np.ndarray) -> np.ndarray:
    """Points with these centred products, as far as real points can have them."""
    variances, axes = np.linalg.eigh(covariance)
    real = np.flatnonzero(variances > _RANK_TOLERANCE * variances[-1])[::-1]
    return axes[:, real] * np.sqrt(variances[real])


def narrowed(factor: np.ndarray) -> np.ndarray:
    """The same FFᵀ without redundant columns: a locus's frequencies add up to 1."""
    variances, axes = np.linalg.eigh(factor.T @ factor)
    return factor @ axes[:, variances > _RANK_TOLERANCE * variances[-1]]


def _require_room(n: int, width: int) -> None:
    side = min(n, width)
    require_memory(
        8 * (3 * n * side + 4 * side * side),
        f"Ordinating {n:,} individuals on {width:,} variables",
        "Use fewer loci or individuals, or analyse populations with PopulationFrequencies.",
    )


def _weights(chunk: Genotypes, scale: bool) -> np.ndarray:
    """Per allele: 1, or the inverse of its variance with missing calls at the mean."""
    listed = chunk.alleles != PLACEHOLDER
    if not scale:
        return listed.astype(float)
    variances = chunk.variances * chunk.n_typed[chunk.allele_locus] / chunk.n_individuals
    return np.divide(listed, variances, out=np.zeros(len(variances)), where=variances > 0)


def _products(scale: bool, chunk: Genotypes) -> tuple[np.ndarray, float]:
    """The chunk's part of XXᵀ, up to centring, and what to multiply it by."""
    if not scale and chunk.diploid_snps.all() and (chunk.alleles != PLACEHOLDER).all():
        snps = PackedSnps.of(chunk)
        return SnpSums.of_products(snps, snps.frequencies, 0.5).matrix(), 1.0
    ploidy, two_alleles = int(chunk.ploidy.max()), chunk.n_alleles == 2
    uniform = chunk.ploidy.min() == ploidy and two_alleles.all() == two_alleles.any()
    weights = _weights(chunk, scale)
    if uniform and np.all(weights == 1) and ploidy**2 * chunk.n_loci < _EXACT_IN_FLOAT32:
        counts = chunk.counts.astype(np.float32)
        return counts.T @ counts, (2 if two_alleles[0] else 1) / ploidy**2
    centred = chunk.centred(weights)
    return centred.T @ centred, 1.0


def _project(duals: np.ndarray, scale: bool, chunk: Genotypes) -> tuple[np.ndarray, ...]:
    weights, seen = _weights(chunk, scale), _carried(chunk)
    values = _for_each_allele(chunk, chunk.centred(weights) @ duals, scale)
    means, scales = chunk.frequencies[seen], np.sqrt(weights[seen])
    return chunk.alleles[seen], chunk.sum_by_locus(seen).astype(int), means, scales, values


def _carried(chunk: Genotypes) -> np.ndarray:
    return (chunk.copies > 0) & (chunk.alleles != PLACEHOLDER)


def _for_each_allele(chunk: Genotypes, stored: np.ndarray, scale: bool) -> np.ndarray:
    """One stored row stands for both alleles of a SNP, which are equal and opposite."""
    weights, values = _weights(chunk, scale), stored[chunk.stored_row]
    shared = np.bincount(chunk.stored_row, weights)[chunk.stored_row]
    values *= np.sqrt(weights / np.where(shared > 0, shared, 1))[:, None]
    values[chunk.implied] *= -1
    return values[_carried(chunk)]


def _standardised(values: np.ndarray, scale: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The centred columns with 0 for NaN, their means, and what they were multiplied by."""
    known = ~np.isnan(values)
    means = values.sum(axis=0, where=known) / np.maximum(known.sum(axis=0), 1)
    table = np.where(known, values - means, 0.0)
    spreads = table.std(axis=0)
    varies = spreads > 1e-14 * np.abs(means)  # so that rounding does not pass for variation
    scales = varies / np.where(varies & scale, spreads, 1.0)
    return np.ascontiguousarray(table * scales), means, scales


def _site_means(values: np.ndarray, members: sparse.csr_array) -> np.ndarray:
    """Sites x variables, and NaN where a site has no value. Rounding is cut off."""
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        means = (members.T @ np.where(known, values, 0)) / (members.T @ known.astype(float))
    return np.where(np.abs(means) < 1e-13 * np.abs(values).max(where=known, initial=0), 0, means)
