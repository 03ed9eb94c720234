"""Whether a covariate matters beyond distance, with isolation by distance as the null.

Under isolation by distance alone, genotypes covary about as K = I + a K₀(√(r² + s²) / ℓ) does:
r is distance, s the usual distance to the nearest neighbour, and K₀ is Bessel's function. Let B
hold the eigenvectors of the centred K, scaled so that BᵀKB = I. The entries of BᵀMB off the
diagonal are then uncorrelated noise if M holds genetic distances, and each eigenvector is as likely
to have one sign as the other. The test correlates those entries with the covariate's, after both
are regressed on functions of r and on the other covariates. Its null draws flip the signs.

The diagonal of BᵀMB is not used, not even to fit a and ℓ. So adding a constant to all pairs changes
nothing, and FST or a kinship serves as well as a Euclidean distance.

A raster's distances differ from plain ones patch by patch, and so does a pedigree. Flipping signs
spreads those patches over the map, which understates the variance. So unless a covariate only
compares one number or category of each place, the statistic is also split among the places, and
the draws are widened to the variance of those parts.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial.distance import pdist, squareform
from scipy.special import k0

_RANGES = (0.05, 0.15, 0.5, 2.0)  # ℓ, over the longest distance
_STRENGTHS = np.logspace(-2, 3, 21)  # a
_RANGE_FROM = 200  # ℓ is chosen on at most so many places
_DRAWS_AT_ONCE = 1_000


@dataclass(frozen=True, eq=False)
class Evidence:
    """Of one covariate in one group: the statistic is Σ products, over pairs of eigenvectors.

    `under_null` are those products with the variance that the regression took from them.
    """

    statistic: float
    under_null: np.ndarray  # a square

    @property
    def n_free_signs(self) -> int:
        return len(self.under_null) - 1

    def draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """The statistic, and then `count` values of it under the null."""
        found = [np.array([self.statistic])]
        for first in range(0, count, _DRAWS_AT_ONCE):
            shape = min(_DRAWS_AT_ONCE, count - first), len(self.under_null)
            signs = np.where(rng.random(shape) < 0.5, -1.0, 1.0)
            found.append(np.einsum("da,da->d", signs @ self.under_null, signs) / 2)
        return np.concatenate(found)


def evidence_beyond_distance(
    genetic: np.ndarray,
    distances: np.ndarray,
    covariates: Sequence[np.ndarray],
    held_constant: Sequence[np.ndarray] = (),
) -> list[Evidence | None]:
    """For each covariate; None if the other terms leave nothing of it, or of the genetic values.

    All are pair vectors in the order of `pdist`. `genetic` holds distances, or NaN.
    """
    if not distances.any() or np.isnan(genetic).all():
        return [None] * len(covariates)
    r = distances / distances.max()
    square = squareform(r)
    spacing = np.median(np.where(square > 0, square, np.inf).min(axis=1))
    softened = np.hypot(r, min(spacing, 1.0))
    of_distance = [np.log(softened / min(spacing, 1.0)), r, r * r]
    if (r == 0).any():  # each site has a drift of its own
        of_distance.append((r > 0).astype(float))
    axes = Axes.fitted(_filled(genetic, of_distance), softened, min(spacing, 1.0))
    held_constant = [_filled(x, of_distance) for x in held_constant]
    own, fixed = (
        [axes.entries(x) for x in terms] for terms in (covariates, [*of_distance, *held_constant])
    )
    return [
        _evidence(axes, z, [*fixed, *own[:k], *own[k + 1 :]], not compares_one_value(covariates[k]))
        for k, z in enumerate(own)
    ]


def compares_one_value(covariate: np.ndarray) -> bool:
    """Whether it says only if two places are alike, or how far apart they are on one scale."""
    low, high = covariate.min(), covariate.max()
    rounding = 1e-3 * (high - low)
    if (np.minimum(covariate - low, high - covariate) <= rounding).all():
        return True
    square = squareform(covariate)
    from_one_end = square[square.argmax() // len(square)]
    return bool(np.abs(pdist(from_one_end[:, None], "cityblock") - covariate).max() <= rounding)


@dataclass(frozen=True, eq=False)
class Axes:
    """B, the entries that it gives the genetic values, and the deviance of those."""

    vectors: np.ndarray
    genetic: np.ndarray
    deviance: float

    @classmethod
    def fitted(cls, genetic: np.ndarray, softened: np.ndarray, spacing: float) -> Self:
        values, r = squareform(genetic - genetic.mean()), squareform(softened)
        np.fill_diagonal(r, spacing)
        some = slice(None, None, -(-len(r) // _RANGE_FROM))
        tried = {x: cls._of(values[some, some], k0(r[some, some] / x)) for x in _RANGES}
        best = min(tried, key=lambda x: tried[x].deviance)
        if some.step == 1:
            return tried[best]
        kernel = squareform(k0(softened / best))
        np.fill_diagonal(kernel, k0(spacing / best))
        return cls._of(values, kernel)

    @classmethod
    def _of(cls, values: np.ndarray, kernel: np.ndarray) -> Self:
        n = len(kernel)
        # On a grid, equal eigenvalues would leave their eigenvectors to rounding.
        kernel[np.diag_indices(n)] += 1e-6 * np.sqrt(np.arange(n) / n)
        means = kernel.mean(axis=0)
        kernel += means.mean() - means[:, None] - means - 2 * kernel.max()  # the constant is first
        eigenvalues, vectors = np.linalg.eigh(kernel)
        vectors, weights = (
            vectors[:, 1:],
            1 / (1 + np.outer(_STRENGTHS, np.maximum(eigenvalues[1:], 0))),
        )
        entries = vectors.T @ values @ vectors
        np.fill_diagonal(entries, 0)
        # An entry's variance is in proportion to the product of its two eigenvalues of K.
        squares = np.einsum("ka,ka->k", weights @ entries**2, weights) + 1e-300
        deviances = (n - 1) * np.log(squares) - 2 * np.log(weights).sum(axis=1)
        scale = np.sqrt(weights[deviances.argmin()])
        genetic = squareform(entries * np.outer(scale, scale), checks=False)
        return cls(vectors * scale, genetic, float(deviances.min()))

    def entries(self, values: np.ndarray) -> np.ndarray:
        """Those of BᵀMB above the diagonal; all 0 if they are only rounding."""
        whole = self.vectors.T @ squareform(values) @ self.vectors
        above = squareform(whole, checks=False)
        return above * (above @ above > 1e-10 * np.einsum("ab,ab", whole, whole))

    def variance_over_places(self, first: np.ndarray, second: np.ndarray) -> float:
        """Of the sum of two entries' products: that of each place's part, and what two share."""
        turn = self.vectors / np.linalg.norm(self.vectors, axis=0)
        parts = (turn @ squareform(first) @ turn.T) * (turn @ squareform(second) @ turn.T) / 2
        shared = np.vdot(parts, parts) - parts.diagonal() @ parts.diagonal()
        return float(len(parts) * parts.sum(axis=1).var(ddof=1) + shared)


def _filled(values: np.ndarray, terms: Sequence[np.ndarray]) -> np.ndarray:
    """A pair without a finite value gets what its distance predicts, and so is no evidence."""
    if (known := np.isfinite(values)).all():
        return values
    design = np.column_stack([np.ones(len(values)), *terms])
    return np.where(known, values, design @ np.linalg.lstsq(design[known], values[known])[0])


def _evidence(
    axes: Axes, covariate: np.ndarray, others: list[np.ndarray], is_patchy: bool
) -> Evidence | None:
    genetic = axes.genetic
    design = np.array([x / np.linalg.norm(x) for x in others if x.any()]).reshape(-1, len(genetic))
    sizes, directions = np.linalg.eigh(design @ design.T)
    kept = sizes > 1e-10
    basis = (directions[:, kept] / np.sqrt(sizes[kept])).T @ design
    g, z = (x - (basis @ x) @ basis for x in (genetic, covariate))
    if g @ g <= 1e-9 * (genetic @ genetic) or z @ z <= 1e-9 * (covariate @ covariate):
        return None
    # Over the noise's variance, so that groups add up by what they know.
    g *= (len(g) - len(basis)) / (g @ g)
    leverages = np.minimum(np.einsum("tk,tk->k", basis, basis), 1 - 1e-9)
    under_null = g * z / np.sqrt(1 - leverages)
    if is_patchy:
        under_null *= np.sqrt(max(axes.variance_over_places(g, z) / (under_null @ under_null), 1))
    return Evidence(float(g @ z), squareform(under_null))
