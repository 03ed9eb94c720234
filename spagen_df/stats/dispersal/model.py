"""Neighbourhood size by likelihood: from genotypes to a size, a lower limit, or a refusal."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from spagen_df.genotypes.panel import Panel
from spagen_df.space.distances import MatrixSpace, PointSpace
from spagen_df.space.sites import Sites
from spagen_df.stats.dispersal.checks import examine, follows_bends
from spagen_df.stats.dispersal.fitting import ModelFitter, ModelGroup, prepare_groups
from spagen_df.stats.dispersal.likelihood import (
    INVERSE_NB,
    LOG_NEAR_SCALE,
    NEAR_VARIANCE,
    BlockFit,
)
from spagen_df.stats.dispersal.malecot import Covariance
from spagen_df.stats.dispersal.relatives import Fit, allowing_for_relatives
from spagen_df.stats.dispersal.sizes import MODEL_VARIANCE, LogEstimate
from spagen_df.stats.dispersal.uncertainty import influence_on_size
from spagen_df.stats.resampling.jackknife import FEWEST_BLOCKS

FEWEST_INDIVIDUALS, FEWEST_SITES = 20, 8
_FEWEST_SITES_TO_POOL, _FEWEST_EFFECTIVE_ALLELES = 4, 10
# Twice the log likelihood ratio against no structure. Without structure it seldom passes the
# first. Beyond the second, a wide interval is not for lack of structure.
_SOME_STRUCTURE, _CLEAR_STRUCTURE = 6, 20
_WIDEST_INTERVAL = 10  # the ratio of the 95% limits, beyond which a size says nothing
_SMALLEST_SIZE = 3  # on a plane; smaller ones come from diverged populations or from clones
_LIMIT_ALLOWANCE = 1.25  # near a lower limit there is structure, and so more noise than without
_STRIP_VARIANCE = 0.25**2  # of ln Nb, since distances alone show a winding habitat's edges poorly
_NOT_CONVEX = (
    "the habitat is far from convex: kinship follows the sampled ground round its bends, and not "
    "straight lines. Give the distances along the habitat, with spatial_distances=; or, if it "
    "fills the ground between the samples, say how far it reaches, with habitat_margin="
)


@dataclass(frozen=True, eq=False)
class ModelSize:
    """The result for one group, or for several with one size.

    Attributes
    ----------
    status : "ok", "no_structure" (only `low` is finite) or "declined" (all figures are NaN)
    note : why there is no size, or what it allows for
    poolable : whether the group may count towards a pooled size
    covariance : with "ok", the fitted g
    kinship_per_g : with "ok", what one unit of g adds to a kinship
    near_term : what it adds to a kinship at no distance, and its scale
    near_scale : that scale, if the term is clear
    """

    status: str
    note: str | None = None
    size: float = np.nan
    low: float = np.nan
    high: float = np.nan
    poolable: bool = True
    estimate: LogEstimate | None = None
    covariance: Covariance | None = None
    kinship_per_g: float = np.nan
    near_term: tuple[float, float] = (0.0, 1.0)
    near_scale: float = np.nan

    def kinship(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """What the fitted model expects of these pairs, but for a constant."""
        assert self.covariance is not None
        (height, scale), space = self.near_term, self.covariance.habitat.space
        near = height * np.exp(-((space.between(first, second) / (2 * scale)) ** 2))
        return self.kinship_per_g * self.covariance.between(first, second)[:, 0] + near

    def noting(self, remark: str) -> "ModelSize":
        return replace(self, note=f"{self.note}; {remark}" if self.note else remark)


def declined(note: str, poolable: bool = True) -> ModelSize:
    return ModelSize("declined", note, poolable=poolable)


@dataclass(frozen=True, eq=False)
class DispersalModel:
    """`groups` has each group's rows of `panel`. `margin` is None if it is unknown."""

    panel: Panel
    groups: Sequence[np.ndarray]
    spaces: Sequence[PointSpace | MatrixSpace]
    linear: bool
    margin: float | None
    level: float
    n_jobs: int | None

    def sizes(self, obstacles: Sequence[str | None]) -> tuple[list[ModelSize], ModelSize]:
        """Each group's size, unless it has an obstacle; and the one size that fits all best."""
        groups = zip(self.spaces, obstacles, strict=True)
        faults = [self._fault_of_places(space) or obstacle for space, obstacle in groups]
        usable = {g: rows for g, rows in enumerate(self.groups) if faults[g] is None}
        prepared = (
            prepare_groups(self.panel, usable, self.spaces, self.linear, self.n_jobs)
            if usable
            else {}
        )
        sizes = [
            self._fit({g: prepared[g]}) if fault is None else declined(fault, poolable=False)
            for g, fault in enumerate(faults)
        ]
        if len(sizes) == 1:
            return sizes, sizes[0]
        pool = {g: group for g, group in prepared.items() if sizes[g].poolable}
        if not pool:
            return sizes, declined("no group suits the model")
        pooled = self._fit(pool) if len(pool) > 1 else sizes[next(iter(pool))]
        if len(pool) < len(sizes):
            part = f"this is from the {len(pool)} of {len(sizes)} groups that suit the model"
            pooled = pooled.noting(part)
        return sizes, pooled

    def _fault_of_places(self, space: PointSpace | MatrixSpace) -> str | None:
        if isinstance(space, MatrixSpace) and np.isinf(space.matrix).any():
            return not_one_population("some distances are infinite")
        if (n_sites := len(Sites.of(space))) < _FEWEST_SITES_TO_POOL:
            return _too_few_sites(n_sites)
        return None

    def _fit(self, groups: dict[int, ModelGroup]) -> ModelSize:
        if (unsuited := _too_little_data(list(groups.values()))) is not None:
            return unsuited
        fitter = ModelFitter(groups, self.n_jobs)
        plain = fitter.best(self._first_margin)
        if not np.isfinite(plain.deviance):
            return declined("these distances and genotypes give the model no covariance", False)
        found = allowing_for_relatives(fitter, plain, self._first_margin)
        best = found.best

        # The checks look at the largest group, through the block that spans it.
        largest = found.fitter.groups[max(groups, key=lambda g: len(self.groups[g]))]
        widest = replace(found.fitter.likelihood(self._first_margin), blocks=largest.blocks[:1])
        (fit,) = widest.of_each_block(lambda fit: fit, best.parameters)
        residuals = examine(fit)
        if residuals.n_effective < _FEWEST_EFFECTIVE_ALLELES:
            return declined(
                f"the loci tell no more than {residuals.n_effective:.0f} independent alleles "
                f"would: they are too few or too poorly typed, or the individuals are clones",
                poolable=False,
            )
        if len(groups) == 1 and residuals.fault is not None:
            return declined(not_one_population(residuals.fault), poolable=False)

        null = fitter.without_structure()
        evidence = residuals.n_effective * (null.deviance - plain.deviance)
        if evidence > _SOME_STRUCTURE:
            if (
                len(groups) == 1
                and not self.linear
                and best.parameters[INVERSE_NB] > 1 / _SMALLEST_SIZE
            ):
                fault = "its parts differ more than limited dispersal can explain"
                return declined(not_one_population(fault), poolable=False)
            if len(groups) == 1 and follows_bends(found, self.margin):
                return declined(_NOT_CONVEX, poolable=False)
            size = self._size(found, fit)
            if size.status == "ok" or evidence > _CLEAR_STRUCTURE:
                return size
        z = _LIMIT_ALLOWANCE * float(ndtri((1 + self.level) / 2))
        low = fitter.lower_limit(null, residuals.n_effective, z)
        note = "no structure that is strong enough to measure, so there is only a lower limit"
        return ModelSize("no_structure", note, np.inf, low, np.inf)

    @property
    def _first_margin(self) -> float:
        """Without a known one, the open habitat gives the error, the checks and the curve."""
        return np.inf if self.margin is None else self.margin

    def _size(self, found: Fit, widest: BlockFit) -> ModelSize:
        """The size with its interval, unless that is too wide to say anything."""
        fitter, best = found.fitter, found.best
        other = fitter.best(0.0, best.parameters) if self.margin is None else best
        first_end, other_end = -np.log([best.parameters[INVERSE_NB], other.parameters[INVERSE_NB]])
        influence = influence_on_size(
            fitter.likelihood(self._first_margin),
            best,
            self.panel,
            self.groups,
            fitter.n_alleles,
            only_fit=widest if len(fitter.blocks) == 1 else None,
        )
        footprints = [group.habitat.footprint for group in fitter.groups.values()]
        variance = MODEL_VARIANCE + _STRIP_VARIANCE * any(f.is_straightened for f in footprints)
        estimate = LogEstimate((first_end, other_end), influence, variance)
        low, high = estimate.interval(0.95)
        if not high <= _WIDEST_INTERVAL * low:
            way_out = "It needs nearer or farther pairs, or more loci"
            if abs(other_end - first_end) > np.log(2):
                way_out = "Say how far it is to the habitat's edge, with habitat_margin="
            return declined(
                f"the sample spans too little to tell: there is structure, but sizes that differ "
                f"tenfold fit it. {way_out}"
            )
        products = widest.block.products
        own_variance = widest.scale * products.total_weight / products.ploidy_sum
        near_term = (0.0, 1.0)
        if fitter.near:
            variance, log_scale = best.parameters[[NEAR_VARIANCE, LOG_NEAR_SCALE]]
            near_term = (variance * own_variance, np.exp(log_scale))
        return ModelSize(
            "ok",
            "it allows for close kin among neighbours" if found.has_sampled_kin else None,
            estimate.value,
            *estimate.interval(self.level),
            estimate=estimate,
            covariance=widest.covariance,
            kinship_per_g=best.parameters[INVERSE_NB] * own_variance,
            near_term=near_term,
            near_scale=found.near_scale,
        )


def _too_little_data(groups: list[ModelGroup]) -> ModelSize | None:
    n = sum(len(group.habitat.space) for group in groups)
    n_loci = max(block.products.n_loci for group in groups for block in group.blocks)
    if n < FEWEST_INDIVIDUALS:
        return declined(
            f"{n} individuals are too few: the model needs {FEWEST_INDIVIDUALS}", n_loci > 0
        )
    if n_loci < FEWEST_BLOCKS:
        note = f"{n_loci} loci with common alleles are too few: the interval needs {FEWEST_BLOCKS}"
        return declined(note, poolable=False)
    if (n_sites := sum(group.n_sites for group in groups)) < FEWEST_SITES:
        return declined(_too_few_sites(n_sites))
    return None


def _too_few_sites(n_sites: int) -> str:
    places = "one place" if n_sites == 1 else f"{n_sites} places"
    return (
        f"the sample spans too little to tell: it has {places}, and the model needs {FEWEST_SITES}"
    )


def not_one_population(fault: str, column: str | None = None) -> str:
    way_out = f"Give each part its own group, with by={'' if column is None else repr(column)}"
    return f"the sample is not one continuous population: {fault}. {way_out}"
