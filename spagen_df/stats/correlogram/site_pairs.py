"""A correlogram where sites are what was sampled: its sums for each two sites.

Permuting sites shuffles the places among them, and each keeps its members. That costs a step for
each two sites, however many individuals they hold. A class's count of pairs changes with it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spagen_df.runtime.jit import kernel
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
    def of(
        cls, class_sums: ClassSums, site_of: np.ndarray, x: np.ndarray | None, has_strata: bool
    ) -> Self:
        """All pairs must be listed. `x` is a pair vector.

        With strata, a pair is left out for its members' categories, and stays out wherever it goes.
        One that is left out for its direction is in no class only where it now stands.
        """
        pairs, n_sites = class_sums.pairs, int(site_of.max()) + 1
        assert pairs.lists_all
        terms, chosen = class_sums.terms(), ~np.isnan(pairs.distances)
        if has_strata:
            terms[~chosen] = 0
        first, second = site_of[pairs.rows()], site_of[pairs.partners]
        cells = np.minimum(first, second) * n_sites + np.maximum(first, second)
        sums = np.stack([np.bincount(cells, column, n_sites**2) for column in terms.T], -1)
        classes, regressor = np.full(n_sites**2, pairs.n_classes), np.full(n_sites**2, np.nan)
        classes[cells[chosen]] = pairs.classes()[chosen]
        if x is not None:
            regressor[cells[chosen]] = x[chosen]
        # Only the cells above the diagonal are filled, so those below are read from there.
        a, b = np.indices((n_sites, n_sites))
        upper = np.minimum(a, b) * n_sites + np.maximum(a, b)
        return cls(sums[upper], classes[upper], regressor[upper], pairs.n_classes, pairs.cumulative)

    def __len__(self) -> int:
        return len(self.classes)

    def score(self, orders: np.ndarray) -> np.ndarray:
        """A record for each order of the sites: "sums" (2 x classes), and "slope" (Sxy, Sxx)."""
        sums, slope = _permuted_sums(self.sums, self.classes, self.x, self.n_classes, orders)
        if (self.classes.diagonal() == 0).any():  # pairs within sites stay in the first class
            sums[:, :, 0] += np.trace(self.sums)
        records = np.empty(len(orders), [("sums", float, (2, self.n_classes)), ("slope", float, 2)])
        records["sums"], records["slope"] = self._reported(sums), slope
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
    """Between sites: orders x 2 x (classes + 1); and orders x the slope's Sxy and Sxx."""
    sums, slope = np.zeros((len(orders), 2, n_classes + 1)), np.zeros((len(orders), 2))
    for k in range(len(orders)):
        order = orders[k]
        n_pairs = sum_x = sum_y = xx = xy = 0.0
        for a in range(len(order)):
            for b in range(a + 1, len(order)):
                total, count = table[order[a], order[b], 0], table[order[a], order[b], 1]
                sums[k, 0, classes[a, b]] += total
                sums[k, 1, classes[a, b]] += count
                at = x[a, b]
                if not np.isnan(at):
                    n_pairs, sum_x, sum_y = n_pairs + count, sum_x + count * at, sum_y + total
                    xx, xy = xx + count * at * at, xy + total * at
        if n_pairs * xx - sum_x**2 > 1e-12 * n_pairs * xx:
            slope[k, 0], slope[k, 1] = xy - sum_x * sum_y / n_pairs, xx - sum_x**2 / n_pairs
    return sums, slope
