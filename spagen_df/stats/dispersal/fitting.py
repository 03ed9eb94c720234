"""Setting the likelihood up for some groups, and finding its maximum and that without structure."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from spagen_df.genotypes.panel import Panel
from spagen_df.space.distances import MatrixSpace, PointSpace
from spagen_df.space.habitat import Footprint, spread_rows
from spagen_df.space.sites import Sites, shares_site
from spagen_df.stats.dispersal.likelihood import (
    INVERSE_NB,
    LOG_NEAR_SCALE,
    LOG_SIGMA,
    LOG_T,
    NEAR_VARIANCE,
    SITE_VARIANCE,
    Block,
    Likelihood,
    Maximum,
    maximise,
)
from spagen_df.stats.dispersal.malecot import LONGEST_T, Habitat
from spagen_df.stats.dispersal.products import sum_products

# The time for one block grows with the cube of its size. Beyond some hundreds of individuals the
# pairs between blocks add little, since the interval is then mostly the allowance for the model.
WHOLE_UP_TO, BLOCK_SIZE, _WIDE_BLOCK_SIZE = 800, 300, 600
_SHORTEST_T, _FIRST_T = 10, 200
_SMALLEST_SIZE, _FIRST_SIZE, _LARGEST_SIZE = 0.5, 40, 1e7
_LARGEST_SITE_VARIANCE = 20
_BLOCKS_FOR_START, _SIZE_FOR_START = 12, 350
# Of ln σ about the spacing, of ln T, and of ln s about the spacing.
_PRIOR_SD = np.array([np.inf, 1.5, 3.0, np.inf, np.inf, 1.0])
_FIRST_NEAR_VARIANCE, _LARGEST_NEAR_VARIANCE = 0.2, 2
_LARGEST_NEAR_SCALE = 1.25  # in spacings
_NEIGHBOURS_FOR_DENSITY = 4
_MOST_ALLELES = 200
# A lower limit holds for a population of this age, and this ratio of effective to sampled density.
_YOUNG_T, _LEAST_EFFECTIVE_SHARE, _BLOCKS_FOR_LIMIT = 30, 0.5, 40


@dataclass(frozen=True, eq=False)
class ModelGroup:
    """One group's data, ready for the likelihood.

    Attributes
    ----------
    habitat : its places, in a habitat without edges
    blocks : the first spans the whole group. In a large group it is a random part of it, and
        compact blocks follow that hold everyone.
    n_sites : its distinct places
    spacing : the median distance from one of those to the next
    least_spacing : the first decile of those distances
    density : of the sample round its sites, per unit of area or of length
    """

    habitat: Habitat
    blocks: list[Block]
    n_sites: int
    spacing: float
    least_spacing: float
    density: float


def prepare_groups(
    panel: Panel,
    groups: dict[int, np.ndarray],
    spaces: Sequence[PointSpace | MatrixSpace],
    linear: bool,
    n_jobs: int | None,
) -> dict[int, ModelGroup]:
    """`groups` has the rows of each group that is wanted, by its position in `spaces`."""
    footprints = {g: Footprint.of(spaces[g], linear) for g in groups}
    members = {g: _members_of_blocks(footprints[g]) for g in groups}
    products = iter(sum_products(panel, [groups[g][m] for g in groups for m in members[g]], n_jobs))
    prepared = {}
    for g in groups:
        space, sites = spaces[g], Sites.of(spaces[g])
        blocks = [Block(g, m, next(products), _if_shared(sites.site_of[m])) for m in members[g]]
        k = min(_NEIGHBOURS_FOR_DENSITY, len(sites) - 1)
        nearest = sites.space.nearest(k)[1]
        spacings, reach = np.quantile(nearest[:, 0], [0.5, 0.1]), np.median(nearest[:, -1])
        density = k * len(space) / len(sites) / (2 * reach if linear else np.pi * reach**2)
        habitat = Habitat.without_edges(space, footprints[g])
        prepared[g] = ModelGroup(habitat, blocks, len(sites), spacings[0], spacings[1], density)
    return prepared


class ModelFitter:
    """Fits one set of parameters to one group or to several; with `near`, a and s among them."""

    def __init__(
        self, groups: dict[int, ModelGroup], n_jobs: int | None, near: bool = False
    ) -> None:
        self.groups, self.n_jobs, self.near = groups, n_jobs, near
        self.blocks = [block for group in groups.values() for block in group.blocks]
        footprints = [group.habitat.footprint for group in groups.values()]
        self.linear = footprints[0].linear
        self.extent = max(footprint.extent for footprint in footprints)
        self.spacing = min(group.spacing for group in groups.values())
        # The deviance is that of one allele. With many, the shared pedigree limits what they show.
        self.n_alleles = min(
            max(block.products.total_weight for block in self.blocks), _MOST_ALLELES
        )
        self._precision = _PRIOR_SD[: None if near else NEAR_VARIANCE] ** -2.0 / self.n_alleles
        has_sites = any(block.site_of is not None for block in self.blocks)
        self.bounds = np.array(
            [
                self.parameters(_LARGEST_SIZE, self.spacing / 20, _SHORTEST_T),
                self.parameters(_SMALLEST_SIZE, max(self.extent, self.spacing), LONGEST_T),
            ]
        )
        if self.linear:  # the size is then a length too
            self.bounds[:, INVERSE_NB] = 1 / (_LARGEST_SIZE * self.extent), 20 / self.spacing
        self.bounds[1, SITE_VARIANCE] = _LARGEST_SITE_VARIANCE * has_sites
        if near:
            self.bounds[:, NEAR_VARIANCE] = 0, _LARGEST_NEAR_VARIANCE
            # At a smaller scale the term would touch too few pairs to be told from own variance.
            least = min(group.least_spacing for group in groups.values()) / 2
            self.bounds[:, LOG_NEAR_SCALE] = np.log([least, _LARGEST_NEAR_SCALE * self.spacing])

    def parameters(self, size: float, sigma: float, generations: float) -> np.ndarray:
        """On a line, `size` counts individuals within a length of about σ."""
        inverse_nb = 1 / (size * sigma) if self.linear else 1 / size
        near = [_FIRST_NEAR_VARIANCE, np.log(self.spacing)] * self.near
        return np.array([inverse_nb, np.log(sigma), np.log(generations), 0, *near])

    def likelihood(self, margin: float) -> Likelihood:
        habitats = {g: replace(group.habitat, margin=margin) for g, group in self.groups.items()}
        centre = self.parameters(_FIRST_SIZE, self.spacing, _FIRST_T)
        return Likelihood(self.blocks, habitats, centre, self._precision, self.n_jobs)

    def without_structure(self) -> Maximum:
        """Individuals at one site may still be alike."""
        likelihood = self.likelihood(np.inf)
        bounds = np.array([likelihood.centre, likelihood.centre])
        bounds[:, INVERSE_NB] = self.bounds[0, INVERSE_NB]
        bounds[:, SITE_VARIANCE] = self.bounds[:, SITE_VARIANCE]
        if bounds[1, SITE_VARIANCE] == 0:
            return Maximum(bounds[0], likelihood.deviance(bounds[0]), np.zeros(4, dtype=bool))
        return maximise(likelihood, bounds[0], bounds)

    def best(self, margin: float, start: np.ndarray | None = None) -> Maximum:
        """The maximum in a habitat with this margin."""
        likelihood = self.likelihood(margin)
        start = self._start(likelihood) if start is None else start
        return maximise(likelihood, start, self.bounds)

    def _start(self, likelihood: Likelihood) -> np.ndarray:
        """The best of three guesses and, in a large sample, the maximum for a part of it."""
        blocks = self.blocks[:: 1 + len(self.blocks) // _BLOCKS_FOR_START]
        blocks = [block.take(spread_rows(len(block.members), _SIZE_FOR_START)) for block in blocks]
        part = replace(likelihood, blocks=blocks)
        sigmas = np.geomspace(self.spacing / 2, max(self.extent / 20, self.spacing), 3)
        guesses = [self.parameters(_FIRST_SIZE, sigma, _FIRST_T) for sigma in sigmas]
        start = min(guesses, key=part.deviance)
        n_in_part, n_in_all = (sum(len(b.members) for b in some) for some in (blocks, self.blocks))
        if n_in_all < 2 * n_in_part:
            return start
        found = maximise(part, start, self.bounds)
        return found.parameters if found.free[INVERSE_NB] else start  # a part may show no structure

    def lower_limit(self, null: Maximum, n_effective: float, z: float) -> float:
        """The least size that a sample without structure allows, at `z` standard errors.

        The farther genes go, the less a sample shows, so the data rule out less. But a large σ
        means a large size by itself, as long as the sampled individuals are not nearly all
        without offspring. So for each σ the size must pass both limits, and the
        result is the least such size over all σ.
        """
        limits: list[float] = []
        likelihood = replace(self.likelihood(np.inf), blocks=self.blocks[:_BLOCKS_FOR_LIMIT])
        density = _LEAST_EFFECTIVE_SHARE * min(group.density for group in self.groups.values())
        free = [INVERSE_NB, SITE_VARIANCE] if null.free[SITE_VARIANCE] else [INVERSE_NB]
        n_steps = 1 + int(2 * np.log2(2 * max(self.extent / self.spacing, 1)))
        for sigma in self.spacing / 2 * np.sqrt(2) ** np.arange(n_steps):
            by_density = 4 * (1 if self.linear else np.pi) * density * sigma**2
            if by_density >= min(limits, default=np.inf):
                break
            parameters = null.parameters.copy()
            parameters[[LOG_SIGMA, LOG_T]] = np.log([sigma, _YOUNG_T])
            score = likelihood.score(parameters, with_information=True)
            inverse = np.linalg.pinv(score.information[np.ix_(free, free)])
            estimate = max(-inverse[0] @ score.gradient[free], 0)
            by_data = 1 / (estimate + z * np.sqrt(2 * inverse[0, 0] / n_effective))
            limits.append(max(by_data, by_density))
        return float(min(limits))


def _members_of_blocks(footprint: Footprint) -> list[np.ndarray]:
    n = len(footprint.positions)
    if n <= WHOLE_UP_TO:
        return [np.arange(n)]
    return [spread_rows(n, _WIDE_BLOCK_SIZE), *footprint.compact_parts(BLOCK_SIZE)]


def _if_shared(site_of: np.ndarray) -> np.ndarray | None:
    """A few that share a place, such as one sampled twice, must not set everyone's variance."""
    is_shared = shares_site(site_of)
    if not is_shared.any():
        return None
    return site_of if is_shared.mean() >= 0.5 else np.where(is_shared, site_of, -1)
