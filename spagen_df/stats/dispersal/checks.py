"""Whether a sample behaves as one continuous population, once the model is fitted to it.

Each threshold lies above what sound simulated samples reach. tests/benchmarks/dispersal.py measures
how often those are declined, and how often two populations are.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.linalg import eigsh
from scipy.special import chdtri

from spagen_df.space.distances import PointSpace
from spagen_df.space.habitat import Footprint, routes_through
from spagen_df.space.sites import Sites
from spagen_df.stats.dispersal.fitting import ModelFitter
from spagen_df.stats.dispersal.likelihood import BlockFit
from spagen_df.stats.dispersal.malecot import Habitat
from spagen_df.stats.dispersal.relatives import Fit

_OVER_NOISE, _LEAST_SHARE, _FEWEST_MEMBERS = 1.5, 0.03, 10
_ALIKE_FROM = 0.5  # the correlation of neighbours along that axis
# A barrier's variance over the expected: at least, and times what chance reaches once in 10,000.
_BARRIER, _OVER_CHANCE, _MORE_ON_LINE = 2.0, 1.35, 1.2
_DIRECTIONS, _CUTS = 24, 33


@dataclass(frozen=True)
class Residuals:
    """What is left of the genotypes after the fit.

    Attributes
    ----------
    n_effective : the independent alleles that would leave as much noise. It allows for linkage,
        missing calls and close kin.
    fault : how the sample departs from one continuous population, or None
    """

    n_effective: float
    fault: str | None


def examine(fit: BlockFit) -> Residuals:
    footprint = fit.covariance.habitat.footprint
    # If the model holds, these are independent noise.
    residuals = fit.whitening @ fit.s @ fit.whitening / fit.scale + 1 / fit.n
    np.fill_diagonal(residuals, 0)
    n_effective = fit.n * (fit.n - 1) / float(np.square(residuals).sum(dtype=float))
    fault = None
    if _has_hidden_groups(fit, residuals, n_effective):
        fault = "it holds genetic groups that distance does not explain, as two species would be"
    elif _has_barrier(fit, footprint, n_effective):
        fault = "genotypes change abruptly across a line, as where two populations meet"
    return Residuals(n_effective, fault)


def follows_bends(found: Fit, margin: float | None) -> bool:
    """Whether one group's ground bends, and routes through it fit better than straight lines.

    Distances that the user gave are not questioned, nor is a habitat that was said to reach far.
    """
    ((g, group),) = found.fitter.groups.items()
    space, footprint, block = group.habitat.space, group.habitat.footprint, group.blocks[0]
    if not isinstance(space, PointSpace) or (margin or 0) > footprint.extent / 10:
        return False
    bent = space.take(block.members)
    if (routes := routes_through(bent)) is None:
        return False
    blocks, deviances = [replace(block, members=np.arange(len(bent)))], []
    for ground in (bent, routes):
        habitat = Habitat.without_edges(ground, Footprint.of(ground, footprint.linear))
        groups = {g: replace(group, habitat=habitat, blocks=blocks)}
        fitter = ModelFitter(groups, found.fitter.n_jobs, found.fitter.near)
        deviances.append(fitter.best(np.inf, found.best.parameters).deviance)
    return bool(deviances[1] < deviances[0])


def _has_hidden_groups(fit: BlockFit, residuals: np.ndarray, n_effective: float) -> bool:
    """Whether one axis stands out of the noise, and is neither slight nor a few individuals.

    Its groups must be mixed on the ground: clumps of one population stand out too.
    """
    n = len(residuals)
    value, axis = _leading_axis(residuals)
    noise = 2 * np.sqrt(n / n_effective) + n / n_effective  # Marchenko and Pastur's edge
    if value <= max(_OVER_NOISE * noise, _LEAST_SHARE * n) or 1 / np.sum(axis**4) < _FEWEST_MEMBERS:
        return False
    sites = Sites.of(fit.covariance.habitat.space.take(fit.block.members))
    means = np.bincount(sites.site_of, axis) / sites.sizes
    beside = means[sites.space.nearest(1)[0].ravel()][sites.site_of]
    return bool(axis @ beside < _ALIKE_FROM * np.linalg.norm(axis) * np.linalg.norm(beside))


def _has_barrier(fit: BlockFit, footprint: Footprint, n_effective: float) -> bool:
    """Whether the two sides of any straight line differ by far more than the model expects."""
    angles = np.zeros(1) if footprint.linear else np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS
    along = footprint.positions[fit.block.members] @ [np.cos(angles), np.sin(angles)]
    cuts = np.quantile(along, np.linspace(0.1, 0.9, _CUTS), axis=0).T + 1e-9 * footprint.extent
    sides = (along[:, :, None] > cuts).reshape(fit.n, -1)
    sides = sides[:, sides.any(axis=0)].astype(fit.s.dtype)
    contrasts = fit.p.astype(fit.s.dtype) @ sides
    observed = np.einsum("ic,ic->c", fit.s @ contrasts, contrasts)
    ratios = observed / (fit.scale * np.einsum("ic,ic->c", sides, contrasts))
    by_chance = _OVER_CHANCE * chdtri(n_effective, 1e-4) / n_effective
    threshold = max(_BARRIER, by_chance) * (_MORE_ON_LINE if footprint.linear else 1)
    return ratios.max(initial=0) > threshold


def _leading_axis(symmetric: np.ndarray) -> tuple[float, np.ndarray]:
    start = np.random.default_rng(0).standard_normal(len(symmetric)).astype(symmetric.dtype)
    values, vectors = eigsh(symmetric, 1, which="LA", v0=start, tol=1e-4)
    return float(values[0]), vectors[:, 0]
