"""Do groups differ in their correlograms? The published test, and the two-way test."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from spagen_df.stats.correlogram.class_sums import ClassSums, ratio_of
from spagen_df.stats.correlogram.curves import Curve
from spagen_df.stats.resampling.bootstrap import resample_pairs
from spagen_df.stats.resampling.jackknife import FEWEST_BLOCKS
from spagen_df.stats.resampling.p_values import fill_gaps, omega, upper_tail
from spagen_df.stats.resampling.permutation import Resampling

_PAIRS_STREAM, _TWO_WAY_STREAM = 3, 4
LARGEST_R = 1 - 1e-6  # Fisher's z is infinite at ±1, and clones take r that far


class Contrast(ABC):
    """Squared standardised differences of two groups: the observed row, then the null draws."""

    def __init__(self, curves: Sequence[Curve]) -> None:
        self.curves = curves
        self.estimates = np.array([curve.estimates for curve in curves])

    @abstractmethod
    def between(self, a: int, b: int, classes: np.ndarray) -> np.ndarray | None:
        """(1 + resamples) x the chosen classes; None if the groups cannot be compared this way."""


class PairsContrast(Contrast):
    """Smouse et al. (2008), eqns 7 to 11: each group's pairs are redrawn from those of all."""

    def __init__(
        self,
        curves: Sequence[Curve],
        class_sums: Sequence[ClassSums],
        resampling: Resampling,
    ) -> None:
        super().__init__(curves)
        known = ~np.isnan(self.estimates)
        by_class = zip(*(of_group.terms_by_class() for of_group in class_sums), strict=True)
        pools = [
            np.concatenate(
                [
                    terms[: len(terms) * has]
                    for terms, has in zip(of_class, known[:, h], strict=True)
                ]
            )
            for h, of_class in enumerate(by_class)
        ]
        sizes = np.array([curve.n_pairs for curve in curves]) * known
        draws = [(h, size) for of_group in sizes for h, size in enumerate(of_group)]
        sums = resample_pairs(pools, draws, resampling, _PAIRS_STREAM)
        null = (
            ratio_of(sums).reshape(resampling.count, *known.shape) + Curve.pool(curves).correction
        )
        r = np.concatenate([self.estimates[None], null])
        self._z = np.arctanh(np.clip(r, -LARGEST_R, LARGEST_R))

    def between(self, a: int, b: int, classes: np.ndarray) -> np.ndarray:
        differences = fill_gaps(self._z[:, a, classes] - self._z[:, b, classes])
        differences[np.abs(differences) < 1e-9] = 0
        return differences**2 / np.maximum(differences[1:].var(axis=0, ddof=1), 1e-12)


class TwoWayContrast(Contrast):
    """Loci are replicates of the process: their signs are flipped, and what they share is drawn.

    Each mean is divided by its own variance. A true difference inflates the flipped means too,
    and without the division that costs much power where loci are few.
    """

    def __init__(self, curves: Sequence[Curve], resampling: Resampling) -> None:
        super().__init__(curves)
        rng, n_resamples = (
            np.random.default_rng([resampling.seed, _TWO_WAY_STREAM]),
            resampling.count,
        )
        self._jackknives = [curve.jackknife for curve in curves if curve.jackknife is not None]
        if not self._jackknives:
            return
        self._signs = rng.choice([-1.0, 1.0], (n_resamples, len(self._jackknives[0].sums)))
        roots = [
            _positive_root(jackknife.shared_of_estimates(curve.sums[1]))
            for curve, jackknife in zip(curves, self._jackknives, strict=True)
        ]
        self._shared_variances = [np.square(root).sum(axis=0) for root in roots]
        self._shared_draws = [rng.standard_normal((n_resamples, len(r))) @ r for r in roots]

    def between(self, a: int, b: int, classes: np.ndarray) -> np.ndarray | None:
        if not self._jackknives:
            return None
        blocks = self._jackknives[a].informative | self._jackknives[b].informative
        if blocks.sum() < FEWEST_BLOCKS:
            return None
        differences = (self._pseudo_values(a, blocks) - self._pseudo_values(b, blocks))[:, classes]
        count = len(differences)
        means = np.vstack([np.ones(count), self._signs[:, blocks]]) @ differences / count
        variances = (np.square(differences).mean(axis=0) - means**2) / (count - 1)
        variances += (self._shared_variances[a] + self._shared_variances[b])[classes]
        means[1:] += (self._shared_draws[a] - self._shared_draws[b])[:, classes]
        return means.round(12) ** 2 / np.maximum(variances, 1e-12)

    def _pseudo_values(self, group: int, blocks: np.ndarray) -> np.ndarray:
        whole = ratio_of(self.curves[group].sums)
        influence = np.nan_to_num(whole - ratio_of(self._jackknives[group].sums[blocks]))
        return self.estimates[group] + (len(influence) - 1) * influence


@dataclass(frozen=True, eq=False)
class Comparison:
    """Two groups. Values are NaN for the classes, or the whole, that could not be compared."""

    first: int
    second: int
    statistics: np.ndarray
    p_values: np.ndarray
    omega: float = np.nan
    p_value: float = np.nan


def compare_groups(contrast: Contrast) -> tuple[list[Comparison], float, float]:
    """Each two groups (eqns 6 and 12), then the overall ω and its p-value (eqns 13 and 14)."""
    comparisons, total = [], None
    for a, b in combinations(range(len(contrast.curves)), 2):
        classes = ~np.isnan(contrast.estimates[[a, b]]).any(axis=0)
        statistics, p_values = np.full((2, len(classes)), np.nan)
        values = contrast.between(a, b, classes) if classes.any() else None
        if values is None:
            comparisons.append(Comparison(a, b, statistics, p_values))
            continue
        tails = upper_tail(values)
        statistics[classes], p_values[classes] = values[0], tails[0]
        combined = omega(tails)
        total = combined if total is None else total + combined
        comparisons.append(
            Comparison(a, b, statistics, p_values, combined[0], upper_tail(combined)[0])
        )
    if total is None:
        return comparisons, np.nan, np.nan
    return comparisons, float(total[0]), float(upper_tail(total)[0])


def _positive_root(covariance: np.ndarray) -> np.ndarray:
    """The symmetric square root, with negative eigenvalues at 0."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
