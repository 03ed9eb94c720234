"""A correlogram where sites are what was sampled: its sums for each two sites.

Permuting sites shuffles the places among them, and each keeps its members. That costs a step for
each two sites, however many individuals they hold. A class's count of pairs changes with it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spagen_df.runtime.jit import kernel
from spagen_df.space.sites import Sites
from spagen_df.stats.correlogram.class_sums import ClassSums


@dataclass(frozen=True, eq=False)
class SitePairs:
    """Sites x sites tables, whose diagonals are the pairs within a site.

    Attributes
    ----------
    sums : with a last axis of 2, what the pairs of individuals add to a numerator and denominator
    classes : the distance class; the number of classes if it is in none
    x : the regressor of the tested slope; NaN outside its range, or without one
    """

    sums: np.ndarray
    classes: np.ndarray
    x: np.ndarray
    n_classes: int
    cumulative: bool

    @classmethod
    def of(cls, class_sums: ClassSums, sites: Sites, x: np.ndarray | None) -> Self:
        """All pairs must be listed. `x` is a pair vector.

        Pairs that are left out for their members' categories stay out wherever they go. Those left
        out for their direction are in no class only where they now stand.
        """
        pairs, n_sites = class_sums.pairs, len(sites)
        assert pairs.lists_all
        terms = class_sums.terms()
        if pairs.strata is not None:
            terms[np.isnan(pairs.distances)] = 0
        first, second = sites.site_of[pairs.rows()], sites.site_of[pairs.partners]
        cells = np.minimum(first, second) * n_sites + np.maximum(first, second)
        sums = np.stack([np.bincount(cells, column, n_sites**2) for column in terms.T], -1)
        classes, regressor = np.full(n_sites**2, pairs.n_classes), np.full(n_sites**2, np.nan)
        classes[cells] = pairs.classes()
        if x is not None:
            regressor[cells] = x
        # Those filled the upper triangles.
        a, b = np.indices((n_sites, n_sites))
        upper = np.minimum(a, b) * n_sites + np.maximum(a, b)
        return cls(sums[upper], classes[upper], regressor[upper], pairs.n_classes, pairs.cumulative)

    def __len__(self) -> int:
        return len(self.classes)

    def score(self, orders: np.ndarray) -> np.ndarray:
        """A record for each order of the sites: "sums" (2 x classes), and "regression"."""
        sums, regression = _permuted_sums(self.sums, self.classes, self.x, self.n_classes, orders)
        if (
            self.classes.diagonal() == 0
        ).any():  # pairs within sites are in the first class anywhere
            sums[:, :, 0] += np.trace(self.sums)
        records = np.empty(
            len(orders), [("sums", float, (2, self.n_classes)), ("regression", float, 5)]
        )
        records["sums"], records["regression"] = self._reported(sums), regression
        return records

    def without_each_site(self) -> np.ndarray:
        """Sites x 2 x classes: the sums without all pairs that a site's members are in."""
        of_sites = np.zeros((len(self), self.n_classes + 1, 2))
        np.add.at(of_sites, (np.arange(len(self))[:, None], self.classes), self.sums)
        whole = self.score(np.arange(len(self))[None])["sums"]
        rest = whole - self._reported(of_sites.transpose(0, 2, 1))
        return np.where(rest[:, 1:] > 1e-9 * whole[:, 1:], rest, 0.0)

    def _reported(self, sums: np.ndarray) -> np.ndarray:
        return sums[:, :, :-1].cumsum(axis=2) if self.cumulative else sums[:, :, :-1]


@kernel
def _permuted_sums(
    table: np.ndarray, classes: np.ndarray, x: np.ndarray, n_classes: int, orders: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Between sites: orders x 2 x (classes + 1), and orders x the five sums of a regression."""
    sums, regression = np.zeros((len(orders), 2, n_classes + 1)), np.zeros((len(orders), 5))
    for k in range(len(orders)):
        order = orders[k]
        for a in range(len(order)):
            for b in range(a + 1, len(order)):
                total, count = table[order[a], order[b], 0], table[order[a], order[b], 1]
                sums[k, 0, classes[a, b]] += total
                sums[k, 1, classes[a, b]] += count
                at = x[a, b]
                if not np.isnan(at):
                    regression[k, 0] += count
                    regression[k, 1] += count * at
                    regression[k, 2] += total
                    regression[k, 3] += count * at * at
                    regression[k, 4] += total * at
    return sums, regression
