"""How far the fitted 1/Nb would move with other loci, and with another pedigree.

The likelihood's own curvature would not do: alleles are not normal, loci may be linked, and all
share one pedigree. So the variance is found as the correlogram's two-way variance is. With J the
information and K_b the derivatives of K (less their part along K, which c takes up), let
M = Σ_b (J⁻¹)_{1/Nb, b} K_b. A change D in the mean products moves 1/Nb by tr(P M P D) / c. That is
split by block of loci, and within that by individual, as the diagonal of P^½ D P M P^½ / c.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spagen_df.genotypes.panel import Panel
from spagen_df.stats.dispersal.likelihood import (
    INVERSE_NB,
    BlockFit,
    Likelihood,
    Maximum,
    Result,
    doubly_centred,
)
from spagen_df.stats.dispersal.products import Products
from spagen_df.stats.resampling.jackknife import SharedCovariance

_MOST_LOCUS_BLOCKS = 50
# Each individual is credited with half of each of its pairs. The variance of the total is twice the
# sum of those credits' variances if pairs are independent, and four times if individuals are.
# Real samples are neither, so the factor is taken midway.
_SHARED_FACTOR = 3


@dataclass(frozen=True, eq=False)
class Influence:
    """What moves one estimate of 1/Nb, as a share of that estimate.

    Attributes
    ----------
    by_block : how far each block of loci moves it
    informative : for each of those, whether it has any weight
    shared_variance : from what all loci share
    penalty_variance : from σ and T, as far as the penalty holds them and not the data
    """

    by_block: np.ndarray
    informative: np.ndarray
    shared_variance: float
    penalty_variance: float

    def __sub__(self, other: "Influence") -> "Influence":
        """Of the logarithm of a ratio. The loci are the same in both, and so come in pairs."""
        return Influence(
            self.by_block - other.by_block,
            self.informative | other.informative,
            self.shared_variance + other.shared_variance,
            self.penalty_variance + other.penalty_variance,
        )

    @property
    def n_blocks(self) -> int:
        return int(self.informative.sum())

    @property
    def locus_variance(self) -> float:
        if self.n_blocks < 2:
            return np.inf
        return self.n_blocks * float(self.by_block[self.informative].var(ddof=1))


@dataclass(frozen=True, eq=False)
class _Weights:
    """One spatial block's matrices."""

    left: np.ndarray  # P^½
    right: np.ndarray  # P^½ M P / c
    expected: np.ndarray  # c K, centred as the products are


def influence_on_size(
    likelihood: Likelihood,
    maximum: Maximum,
    panel: Panel,
    groups: Sequence[np.ndarray],
    n_alleles: float,
    only_fit: BlockFit | None = None,
) -> Influence:
    """`groups` has each group's rows of `panel`, and `n_alleles` is what the penalty was scaled by.

    This reads all loci once more. With one spatial block, `only_fit` spares fitting it again.
    """
    parameters, free = maximum.parameters, maximum.free.copy()
    free[INVERSE_NB] = True

    def of_each_block(function: Callable[[BlockFit], Result]) -> list[Result]:
        return (
            [function(only_fit)]
            if only_fit
            else list(likelihood.of_each_block(function, parameters))
        )

    information = np.sum(of_each_block(BlockFit.information), axis=0) + 2 * np.diag(
        likelihood.precision
    )
    information = information[np.ix_(free, free)]
    units = np.sqrt(np.maximum(information.diagonal(), 1e-300))
    inverse = np.linalg.pinv(information / np.outer(units, units), 1e-6, hermitian=True)
    shares = np.zeros(len(parameters))
    shares[free] = inverse[0] / (units[0] * units) / parameters[INVERSE_NB]
    weights = of_each_block(lambda fit: _weights(fit, shares))

    n_blocks = min(panel.n_loci, _MOST_LOCUS_BLOCKS)
    edges = np.arange(n_blocks + 1) * panel.n_loci // n_blocks
    by_block, informative = np.zeros(n_blocks), np.zeros(n_blocks, dtype=bool)
    used = np.unique(np.concatenate([groups[g] for g in likelihood.habitats]))
    shared = SharedCovariance(1, sparse.eye_array(len(used), format="csr"))
    for k, loci in enumerate(panel.chunks(edges)):
        by_individual = np.zeros(panel.n_individuals)
        for block, of_block in zip(likelihood.blocks, weights, strict=True):
            rows = groups[block.group][block.members]
            part = Products.of(loci.take_individuals(rows), of_block.left.dtype)
            change = block.products.per_weight(part.sums - part.weights * of_block.expected)
            by_individual[rows] += np.einsum("ij,ij->i", of_block.left @ change, of_block.right)
            informative[k] |= part.n_loci > 0
        by_block[k] = by_individual.sum()
        shared.add(by_individual[None, used])
    shared_variance = _SHARED_FACTOR * max(float(shared.result()[0, 0]), 0)
    penalty_variance = 4 * float(shares**2 @ likelihood.precision) / n_alleles
    return Influence(by_block, informative, shared_variance, penalty_variance)


def _weights(fit: BlockFit, shares: np.ndarray) -> _Weights:
    m = sum(shares[a] * d for a, d in fit.derivatives.items())
    m = doubly_centred(m - np.vdot(fit.p, m) / (fit.n - 1) * fit.k).astype(fit.s.dtype)
    root, expected = fit.whitening, fit.scale * doubly_centred(fit.k)
    right = root @ m @ (fit.p / fit.scale).astype(fit.s.dtype)
    return _Weights(root, right, expected.astype(fit.s.dtype))
