"""Terms of the model for relatives that lie closer together than dispersal alone would put them.

The likelihood leans on the nearest pairs, so half sibs round their mother, or young that were
caught together, would read as a small neighbourhood. Two terms take them up:

- the near term, a exp(-r² / 4s²), where it lowers the deviance and raises the size;
- for each pair of close kin, its own excess of covariance.

Where the near term is clear and close kin are few, they were sampled together, and all of their
excess is added. Otherwise they are part of the evidence on dispersal: in simulated whole stands
the size was too small with none of it, and too large with all. So first-degree kin get half.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from spagen_df.stats.dispersal.fitting import ModelFitter
from spagen_df.stats.dispersal.likelihood import (
    INVERSE_NB,
    LOG_NEAR_SCALE,
    NEAR_VARIANCE,
    BlockFit,
    Maximum,
    doubly_centred,
    maximise,
)

# What the near term must take off the deviance of all alleles: to be kept, and to count as clear.
_KEPT_FROM, _CLEAR_FROM = 2, 8
_LEAST_CHANGE = 1.2  # of the size. For less, the term is not worth the wider interval.
_MORE_ROOM, _MOST_BLOCKS = 3, 12
_FEWEST_IN_BLOCK = 20  # fewer have allele frequencies too rough to show kin
# Covariances of a pair: half sibs have 0.25, and full sibs 0.5.
_LEAST_EXCESS, _FIRST_DEGREE, _MOST_EXCESS = 0.2, 0.35, 0.5
_OVER_NOISE = 3.5  # robust standard deviations
_MOST_PAIRS_EACH = 1 / 3
_LEAST_EIGENVALUE = -0.7  # of what kin add, so that K stays a covariance


@dataclass(frozen=True, eq=False)
class Fit:
    """A maximum, with the terms that it has.

    Attributes
    ----------
    is_near_clear : whether the near term is needed beyond doubt
    near_scale : s, if the near term is clear; or else NaN
    has_sampled_kin : whether close kin were sampled together, more than chance would have it
    """

    fitter: ModelFitter
    best: Maximum
    is_near_clear: bool = False
    near_scale: float = np.nan
    has_sampled_kin: bool = False


def allowing_for_relatives(fitter: ModelFitter, plain: Maximum, margin: float) -> Fit:
    """`plain` is the maximum without either term."""
    sites = [block.site_of for block in fitter.blocks if block.site_of is not None]
    if any((site_of >= 0).all() for site_of in sites):
        return Fit(fitter, plain)  # the variance of a site does this work
    if max(len(block.members) for block in fitter.blocks) < _FEWEST_IN_BLOCK:
        return Fit(fitter, plain)
    found = _with_near_term(fitter, plain, margin)
    without_near = found.best.parameters[:NEAR_VARIANCE]
    try:
        kin = list(fitter.likelihood(margin).of_each_block(_Kin.of, without_near))
    except np.linalg.LinAlgError:  # with distances that fit no map, K may need the near term
        return found
    n_individuals = sum(len(block.members) for block in fitter.blocks)
    n_pairs = sum(own.n_pairs for own in kin)
    are_few = found.is_near_clear and n_pairs <= _MOST_PAIRS_EACH * n_individuals
    added = [own.excess if are_few else own.of_first_degree() / 2 for own in kin]
    if not any(own.count_nonzero() for own in added):
        return found
    bounded = (_bounded_below(own.toarray()) for own in added)
    groups = {
        g: replace(group, blocks=[replace(block, kin=next(bounded)) for block in group.blocks])
        for g, group in fitter.groups.items()
    }
    with_kin = ModelFitter(groups, fitter.n_jobs, found.fitter.near)
    best = with_kin.best(margin, found.best.parameters)
    if not np.isfinite(best.deviance):
        return found
    return replace(found, fitter=with_kin, best=best, has_sampled_kin=are_few)


def _with_near_term(fitter: ModelFitter, plain: Maximum, margin: float) -> Fit:
    if len(fitter.blocks) > _MOST_BLOCKS:  # a part shows whether the term is worth fitting to all
        part = _part_of(fitter)
        found = _with_near_term(part, part.best(margin, plain.parameters), margin)
        if not found.fitter.near:
            return replace(found, fitter=fitter, best=plain)
    near = ModelFitter(fitter.groups, fitter.n_jobs, near=True)
    best = near.best(margin)
    gain = fitter.n_alleles * (plain.deviance - best.deviance)
    change = plain.parameters[INVERSE_NB] / best.parameters[INVERSE_NB]
    is_kept, is_clear = gain > _KEPT_FROM and change > _LEAST_CHANGE, gain > _CLEAR_FROM
    scale = _scale(near, best, margin) if is_clear else np.nan
    if is_kept:
        return Fit(near, best, is_clear, scale)
    # A term as wide as the spacing that leaves the size alone is only the shape of dispersal.
    return Fit(fitter, plain, near_scale=scale if scale < fitter.spacing / 2 else np.nan)


def _part_of(fitter: ModelFitter) -> ModelFitter:
    blocks = fitter.blocks[:: 1 + len(fitter.blocks) // _MOST_BLOCKS]
    groups = {
        g: replace(group, blocks=own)
        for g, group in fitter.groups.items()
        if (own := [block for block in blocks if block.group == g])
    }
    return ModelFitter(groups, fitter.n_jobs)


def _scale(near: ModelFitter, best: Maximum, margin: float) -> float:
    """s, with more room than the size is fitted with; NaN if it is at a bound even then."""
    if not best.free[LOG_NEAR_SCALE]:
        bounds = near.bounds.copy()
        bounds[:, LOG_NEAR_SCALE] += np.log([1 / _MORE_ROOM, _MORE_ROOM])
        best = maximise(near.likelihood(margin), best.parameters, bounds)
    return float(np.exp(best.parameters[LOG_NEAR_SCALE])) if best.free[LOG_NEAR_SCALE] else np.nan


@dataclass(frozen=True, eq=False)
class _Kin:
    """The pairs of one block that are far more alike than the model and the noise allow.

    Attributes
    ----------
    excess : individuals x individuals, of their covariance; 0 for other pairs
    noise : the excess that chance seldom passes
    n_pairs : in the nearer half of all pairs, less those in the farther half, as by chance
    """

    excess: sparse.csr_array
    noise: float
    n_pairs: int

    @classmethod
    def of(cls, fit: BlockFit) -> "_Kin":
        excess, weights = fit.s / fit.scale - doubly_centred(fit.k), fit.block.products.weights
        scores = excess * np.sqrt(weights / np.mean(weights))  # fewer shared loci make more noise
        pairs = scores[np.triu_indices(fit.n, 1)]
        noise = _OVER_NOISE * 1.4826 * np.median(np.abs(pairs - np.median(pairs)))
        are_kin = np.triu((excess > _LEAST_EXCESS) & (scores > noise), 1)
        upper = np.where(are_kin, np.minimum(excess, _MOST_EXCESS), 0)
        distances = fit.covariance.habitat.space.take(fit.block.members).all_distances()
        n_pairs = np.sign(np.median(distances) - distances) @ are_kin[np.triu_indices(fit.n, 1)]
        return cls(sparse.csr_array(upper + upper.T), float(noise), int(n_pairs))

    def of_first_degree(self) -> sparse.csr_array:
        """Only if the loci tell such kin from chance."""
        return self.excess * (self.excess > _FIRST_DEGREE) * float(self.noise < _FIRST_DEGREE)


def _bounded_below(excess: np.ndarray) -> np.ndarray:
    """A parent with many offspring, whose kinship with each other was missed, is no covariance."""
    rows = np.flatnonzero(excess.any(axis=0))
    values, vectors = np.linalg.eigh(excess[np.ix_(rows, rows)])
    bounded = np.zeros_like(excess)
    bounded[np.ix_(rows, rows)] = (vectors * np.maximum(values, _LEAST_EIGENVALUE)) @ vectors.T
    return bounded
