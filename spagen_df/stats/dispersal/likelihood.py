"""The restricted likelihood of Wright and Malécot's model, and its maximum.

Each standardised allele is taken as a normal vector over the individuals, with a mean of its own
and the covariance

    c K,    K = own variances + g(r; σ, T) / Nb + τ [at one site] + a exp(-r² / 4s²) + close kin.

The term in a is for seeds or young that stay far nearer than genes go, at the scale s.

With S the mean products and P = K⁻¹ - K⁻¹11ᵀK⁻¹ / 1ᵀK⁻¹1, and with c = tr(PS) / (n - 1) at its
best value, the deviance of one allele is (n - 1) ln tr(PS) + ln|K| + ln 1ᵀK⁻¹1. A large sample is
cut into spatial blocks, whose deviances are added.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri
from scipy.optimize import lsq_linear
from scipy.spatial.distance import squareform

from spagen_df.runtime.cluster import active_client
from spagen_df.runtime.jit import kernel
from spagen_df.runtime.parallel import spread
from spagen_df.stats.dispersal.malecot import Covariance, Habitat
from spagen_df.stats.dispersal.products import Products

# A vector of parameters holds 1/Nb, ln σ, ln T and τ; and then a and ln s, if that term is fitted.
INVERSE_NB, LOG_SIGMA, LOG_T, SITE_VARIANCE, NEAR_VARIANCE, LOG_NEAR_SCALE = range(6)
_MOST_STEPS = 60
_CONVERGED = 5e-4  # what a full step would still take off the deviance
_LONGEST_STEP = np.array([1.5, 1.0, 2.5, 1.0, 0.3, 0.7])  # the first is in ln Nb

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Block:
    """Some members of one group, all of whose pairs enter the likelihood together."""

    group: int
    members: np.ndarray  # positions in the group
    products: Products
    site_of: np.ndarray | None  # None if no two members share a site; -1 has no variance of a site
    kin: np.ndarray | None = None  # what close kin add to K

    def take(self, which: np.ndarray) -> "Block":
        site_of = None if self.site_of is None else self.site_of[which]
        kin = None if self.kin is None else self.kin[np.ix_(which, which)]
        return Block(self.group, self.members[which], self.products.take(which), site_of, kin)


class BlockFit:
    """One block's matrices at given parameters. Raises LinAlgError if K is no covariance."""

    def __init__(self, block: Block, covariance: Covariance, parameters: np.ndarray) -> None:
        self.block, self.covariance, self.n = block, covariance, len(block.members)
        self.n_parameters = len(parameters)
        g, by_sigma, by_generations = covariance.among(block.members)
        inverse_nb = parameters[INVERSE_NB]
        self.k = inverse_nb * g
        self.k[np.diag_indices(self.n)] += block.products.relative_variances()
        by_sigma *= inverse_nb
        by_generations *= inverse_nb
        self.derivatives = {INVERSE_NB: g, LOG_SIGMA: by_sigma, LOG_T: by_generations}
        if block.site_of is not None:
            same_site = (block.site_of[:, None] == block.site_of) * (block.site_of >= 0).astype(
                float
            )
            self.k += parameters[SITE_VARIANCE] * same_site
            self.derivatives[SITE_VARIANCE] = same_site
        if self.n_parameters > NEAR_VARIANCE:
            distances = squareform(covariance.habitat.space.take(block.members).all_distances())
            exponent = np.minimum((distances / (2 * np.exp(parameters[LOG_NEAR_SCALE]))) ** 2, 50)
            self.derivatives[NEAR_VARIANCE] = near = np.exp(-exponent)
            self.derivatives[LOG_NEAR_SCALE] = 2 * parameters[NEAR_VARIANCE] * exponent * near
            self.k += parameters[NEAR_VARIANCE] * near
        if block.kin is not None:
            self.k += block.kin

        root, failed = dpotrf(self.k.T, lower=True)  # the same, in LAPACK's order
        if failed:
            raise np.linalg.LinAlgError
        log_determinant = 2 * np.log(root.diagonal()).sum()
        self.p = dpotri(root, lower=True, overwrite_c=True)[0].T
        mean_precision = _project_out_mean(self.p)
        self.s = block.products.per_weight(block.products.sums)
        self.scale = float(np.vdot(self.p, self.s)) / (self.n - 1)  # c
        if not self.scale > 0:
            raise np.linalg.LinAlgError
        self.deviance = (self.n - 1) * np.log(self.scale) + log_determinant + np.log(mean_precision)

    def gradient(self) -> np.ndarray:
        p = self.p.astype(self.s.dtype)
        misfit = self.p - (p @ self.s @ p) / self.scale
        # P takes out constants, and so they must not come back through the rounding of float32.
        misfit = doubly_centred(misfit)
        gradient = np.zeros(self.n_parameters)
        gradient[list(self.derivatives)] = [np.vdot(misfit, d) for d in self.derivatives.values()]
        return gradient

    def information(self) -> np.ndarray:
        """Fisher's, with c profiled out: tr(P K_a P K_b) - tr(P K_a) tr(P K_b) / (n - 1)."""
        p = self.p.astype(self.s.dtype)
        parts = {a: p @ doubly_centred(d).astype(p.dtype) for a, d in self.derivatives.items()}
        traces, products = np.zeros(self.n_parameters), np.zeros((self.n_parameters,) * 2)
        for a, part in parts.items():
            traces[a], transposed = part.trace(dtype=float), np.ascontiguousarray(part.T)
            for b in (b for b in parts if b <= a):
                by_row = np.einsum("ij,ij->i", transposed, parts[b])
                products[a, b] = products[b, a] = by_row.sum(dtype=float)
        return products - np.outer(traces, traces) / (self.n - 1)

    @cached_property
    def whitening(self) -> np.ndarray:
        """P^½, which leaves each individual with what the others do not explain of it."""
        values, vectors = np.linalg.eigh(self.p.astype(self.s.dtype))
        values[0] = 0  # that of the constant
        return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Some blocks, and the habitats of their groups.

    A sample seldom pins σ and T down. So that they do not drift off, and take the size with them,
    the deviance has a weak penalty: Σ `precision` x (parameter - `centre`)².
    """

    blocks: Sequence[Block]
    habitats: dict[int, Habitat]
    centre: np.ndarray
    precision: np.ndarray
    n_jobs: int | None

    def of_each_block(
        self, function: Callable[[BlockFit], Result], parameters: np.ndarray
    ) -> Iterator[Result]:
        sigma, generations = np.exp(parameters[[LOG_SIGMA, LOG_T]])
        covariances = {g: h.covariance(sigma, generations) for g, h in self.habitats.items()}
        return spread(
            _of_block,
            [(block, covariances[block.group]) for block in self.blocks],
            shared=(function, parameters),
            total=len(self.blocks),
            n_jobs=self.n_jobs if active_client() is None else 1,  # too much to send at each step
            label="Likelihood",
            operations=sum(len(block.members) ** 3 for block in self.blocks) / 5,
        )

    def deviance(self, parameters: np.ndarray) -> float:
        """Without the penalty."""
        try:
            return float(sum(self.of_each_block(lambda fit: fit.deviance, parameters)))
        except np.linalg.LinAlgError:
            return np.inf

    def score(self, parameters: np.ndarray, with_information: bool) -> "Score":
        zeros = np.zeros((len(parameters),) * 2)

        def of_block(fit: BlockFit) -> tuple[float, np.ndarray, np.ndarray]:
            information = fit.information() if with_information else zeros
            return fit.deviance, fit.gradient(), information

        try:
            parts = list(self.of_each_block(of_block, parameters))
        except np.linalg.LinAlgError:
            return Score(np.inf, zeros[0], zeros)
        deviance, gradient, information = (np.sum(v, axis=0) for v in zip(*parts, strict=True))
        off = parameters - self.centre
        return Score(
            deviance + self.precision @ off**2,
            gradient + 2 * self.precision * off,
            information + 2 * np.diag(self.precision),
        )


@dataclass(frozen=True, eq=False)
class Score:
    deviance: float
    gradient: np.ndarray
    information: np.ndarray


@dataclass(frozen=True, eq=False)
class Maximum:
    parameters: np.ndarray
    deviance: float
    free: np.ndarray  # for each parameter, whether it is inside its bounds


def maximise(likelihood: Likelihood, start: np.ndarray, bounds: np.ndarray) -> Maximum:
    """Fisher's scoring, within `bounds` (2 x parameters). Equal bounds fix a parameter.

    It steps in ln(1/Nb). The information is costly, so near the maximum it is not computed anew,
    but corrected from the change in the gradient (the BFGS update).
    """

    def score_at(x: np.ndarray, with_information: bool) -> Score:
        found = likelihood.score(_from_steps(x), with_information)
        chain = np.append(np.exp(x[INVERSE_NB]), np.ones(len(x) - 1))
        return Score(
            found.deviance, found.gradient * chain, found.information * np.outer(chain, chain)
        )

    low, high, x = (_to_steps(p) for p in (*bounds, np.clip(start, *bounds)))
    score = score_at(x, with_information=True)
    curvature, longest = score.information, _LONGEST_STEP[: len(x)]
    for _ in range(_MOST_STEPS):
        room = np.maximum(low - x, -longest), np.minimum(high - x, longest)
        step = _bounded_newton_step(score.gradient, curvature, *room)
        if not -score.gradient @ step > _CONVERGED:
            x = x + step if np.abs(step).max() < 0.5 else x
            break
        is_far = bool(np.abs(step / longest).max() > 0.4)
        for _ in range(8):
            if (tried := score_at(x + step, is_far)).deviance < score.deviance:
                break
            step = step / 3
        else:
            break
        change = tried.gradient - score.gradient
        if is_far:
            curvature = tried.information
        elif change @ step > 0:
            expected = curvature @ step
            curvature = curvature - np.outer(expected, expected) / (expected @ step)
            curvature = curvature + np.outer(change, change) / (change @ step)
        x, score = x + step, tried
    return Maximum(_from_steps(x), score.deviance, (x > low + 1e-6) & (x < high - 1e-6))


def doubly_centred(matrix: np.ndarray) -> np.ndarray:
    rows, columns = matrix.mean(axis=1), matrix.mean(axis=0)
    centred = matrix - rows[:, None]
    centred -= columns - columns.mean()
    return centred


def _of_block(
    function: Callable[[BlockFit], Result],
    parameters: np.ndarray,
    block: Block,
    covariance: Covariance,
) -> Result:
    return function(BlockFit(block, covariance, parameters))


@kernel(reorder_sums=True)
def _project_out_mean(inverse: np.ndarray) -> float:
    """Turn the upper triangle of K⁻¹ into all of P, in place. Returns 1ᵀK⁻¹1."""
    n = len(inverse)
    row_sums, total = np.zeros(n), 0.0
    for i in range(n):
        own = inverse[i, i]
        for j in range(i + 1, n):
            own += inverse[i, j]
            row_sums[j] += inverse[i, j]
        row_sums[i] += own
        total += row_sums[i]
    for i in range(n):
        for j in range(i, n):
            inverse[i, j] = inverse[j, i] = inverse[i, j] - row_sums[i] * row_sums[j] / total
    return total


def _to_steps(parameters: np.ndarray) -> np.ndarray:
    return np.append(np.log(parameters[INVERSE_NB]), parameters[1:])


def _from_steps(x: np.ndarray) -> np.ndarray:
    return np.append(np.exp(x[INVERSE_NB]), x[1:])


def _bounded_newton_step(
    gradient: np.ndarray, curvature: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """The least of gradient · step + step · curvature · step / 2, between `low` and `high`."""
    step, moves = np.zeros(len(gradient)), high > low
    values, vectors = np.linalg.eigh(curvature[np.ix_(moves, moves)])
    roots = np.sqrt(np.maximum(values, 1e-9))
    target = -(vectors.T @ gradient[moves]) / roots
    bounds = low[moves], high[moves]
    step[moves] = lsq_linear(roots[:, None] * vectors.T, target, bounds, method="bvls").x
    return step
