"""A correlogram where sites are what was sampled: its sums for each two sites.

Permuting sites shuffles the places among them, and each keeps its members. That costs a step for
each two sites, however many individuals they hold. A class's count of pairs changes with it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spagen_df.runtime.jit import kernel
from spagen_df.runtime.memory import require_memory
from spagen_df.stats.correlogram.class_sums import RatioOfSums
from spagen_df.stats.correlogram.group_pairs import GroupPairs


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
    def of(cls, group: GroupPairs, site_of: np.ndarray, has_strata: bool) -> Self:
        """The group must have all its pairs.

        With strata, a pair is left out for its members' categories, and stays out wherever it goes.
        One that is left out for its direction is in no class only where it now stands.
        """
        pairs, shape = group.pairs, (int(site_of.max()) + 1,) * 2
        assert pairs.lists_all
        require_memory(
            70 * shape[0] ** 2, f"Comparing {shape[0]:,} sites", "Merge them with assign_sites."
        )
        tables = np.zeros((*shape, 2)), np.full(shape, pairs.n_classes), np.full(shape, np.nan)
        for band in group.bands():
            own = band.class_sums
            margin = own.denominator_margin if isinstance(own, RatioOfSums) else None
            listed = own.pairs.starts, own.pairs.partners, own.pairs.distances
            _add_pairs(*listed, own.values, margin, band.tested_term, site_of, has_strata, *tables)
        # Only the cells above the diagonal are filled, so those below are read from there.
        a, b = np.indices(shape, sparse=True)
        sums, classes, x = (table[np.minimum(a, b), np.maximum(a, b)] for table in tables)
        return cls(sums, classes, x, pairs.n_classes, pairs.cumulative)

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
def _add_pairs(
    starts: np.ndarray,
    partners: np.ndarray,
    distances: np.ndarray,
    values: np.ndarray,
    margin: np.ndarray | None,
    term: np.ndarray | None,
    site_of: np.ndarray,
    has_strata: bool,
    sums: np.ndarray,
    classes: np.ndarray,
    x: np.ndarray,
) -> None:
    """To the last three. A pair's denominator is from the `margin`, or else 1 if it has a value."""
    runs_each = (len(starts) - 1) // len(site_of)
    for run in range(len(starts) - 1):
        i = run // runs_each
        for k in range(starts[run], starts[run + 1]):
            j, is_chosen = partners[k], distances[k] == distances[k]
            a, b = min(site_of[i], site_of[j]), max(site_of[i], site_of[j])
            if (is_chosen or not has_strata) and values[k] == values[k]:
                sums[a, b, 0] += values[k]
                sums[a, b, 1] += 1.0 if margin is None else margin[i] + margin[j]
            if is_chosen:
                classes[a, b] = run - i * runs_each
                if term is not None:
                    x[a, b] = term[k]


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
