"""Mantel tests: the sums of a regression when genotypes change places, singly or by whole sites."""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Self

import numpy as np
from scipy.spatial.distance import squareform

from spagen_df.runtime.jit import kernel
from spagen_df.stats.regression import about_means


@dataclass(frozen=True, eq=False)
class MantelTables:
    """What moves with the genotypes, and what stays with the places.

    Attributes
    ----------
    tables : for the powers 0, 1 and 2 of the values: their sums for each two units, as squares
    weights : for each of those, rows of products of terms, over the pairs of places
    cells : and where in the matrix of cross products each row's sum belongs
    constant : that matrix, for the sums that no order changes
    """

    tables: list[np.ndarray]
    weights: list[np.ndarray]
    cells: list[list[tuple[int, int]]]
    constant: np.ndarray

    @classmethod
    def of(cls, terms: np.ndarray, values: np.ndarray, site_of: np.ndarray | None) -> Self:
        """In the order of `pdist`. With `site_of`, all pairs between two sites have one term."""
        powers = powers_of(values)
        if site_of is not None:
            powers = [sums_between_sites(power, site_of) for power in powers]
            terms = np.array([term_of_sites(term, site_of) for term in terms])
        counts = ~np.isnan(terms[0])
        means = terms[:, counts].mean(axis=1, keepdims=True) if counts.any() else 0
        factors, last = [counts, *np.where(counts, terms - means, 0)], len(terms) + 1
        wanted = [
            list(combinations_with_replacement(range(last), 2)),
            [(a, last) for a in range(last)],
            [(last, last)],
        ]
        tables, weights, cells, constant = [], [], [], np.zeros((last + 1, last + 1))
        for power, pairs in zip(powers, wanted, strict=True):
            rows = {
                cell: np.prod([factors[a] for a in (0, *cell) if a < last], axis=0, dtype=float)
                for cell in pairs
            }
            is_even = len(power) == 0 or np.ptp(power) == 0
            moving = [cell for cell, row in rows.items() if not is_even and np.ptp(row) > 0]
            for (a, b), row in rows.items():
                constant[a, b] = constant[b, a] = np.einsum("k,k", row, power)
            if moving:
                tables.append(squareform(power.astype(np.float32), checks=False))
                weights.append(np.array([rows[cell] for cell in moving], dtype=np.float32))
                cells.append(moving)
        return cls(tables, weights, cells, constant)

    def score(self, orders: np.ndarray) -> np.ndarray:
        """For each order, the sums of centred products."""
        products = np.tile(self.constant, (len(orders), 1, 1))
        for table, weights, cells in zip(self.tables, self.weights, self.cells, strict=True):
            a, b = np.transpose(cells)
            products[:, a, b] = products[:, b, a] = _weighted_sums(
                table, weights, orders.astype(np.uint32)
            )
        return about_means(products)

    @property
    def cost(self) -> float:
        return sum(weights.size for weights in self.weights)


def powers_of(values: np.ndarray) -> list[np.ndarray]:
    """1, the centred value and its square; all 0 for a pair that has none."""
    known = ~np.isnan(values)
    # Centred, so that float32 loses nothing to cancellation.
    values = np.where(known, values - (values[known].mean() if known.any() else 0), 0)
    return [known.astype(float), values, values**2]


def sums_between_sites(values: np.ndarray, site_of: np.ndarray) -> np.ndarray:
    """From a pair vector of individuals, that of their sites."""
    sums = _site_sums(values, site_of, int(site_of.max()) + 1)
    return squareform(sums + sums.T, checks=False)


def means_between_sites(values: np.ndarray, site_of: np.ndarray) -> np.ndarray:
    """The same for the mean of those that are not NaN."""
    known = ~np.isnan(values)
    sums, counts = (sums_between_sites(x, site_of) for x in (np.where(known, values, 0), known))
    return sums / np.where(counts > 0, counts, np.nan)


def term_of_sites(term: np.ndarray, site_of: np.ndarray) -> np.ndarray:
    """The same for a term that all pairs between two sites share."""
    return among(term, len(site_of), np.unique(site_of, return_index=True)[1])


def among(values: np.ndarray, n: int, members: np.ndarray) -> np.ndarray:
    """From a pair vector of n, that of some of them."""
    ends = members[np.array(np.triu_indices(len(members), 1))]
    low, high = ends.min(axis=0), ends.max(axis=0)
    return values[low * (2 * n - low - 3) // 2 + high - 1]


def ranks(values: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """From 0 to 1, among the counted; another pair, which may take their place, falls between.

    Values that differ only by rounding are tied.
    """
    ordered = np.sort(values[counted])
    if not len(ordered):
        return values
    slack = 1e-11 * np.abs(ordered[[0, -1]]).max()
    below, up_to = (
        np.searchsorted(ordered, values - slack),
        np.searchsorted(ordered, values + slack, "right"),
    )
    return np.where(np.isnan(values), np.nan, (below + up_to) / (2 * len(ordered)))


@kernel
def _site_sums(values: np.ndarray, site_of: np.ndarray, n_sites: int) -> np.ndarray:
    sums, k = np.zeros((n_sites, n_sites)), 0
    for i in range(len(site_of)):
        row = sums[site_of[i]]
        for j in range(i + 1, len(site_of)):
            row[site_of[j]] += values[k]
            k += 1
    return sums


@kernel(reorder_sums=True)
def _weighted_sums(table: np.ndarray, weights: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """Orders x rows of weights: Σ weight_ij table[order[i], order[j]] over the places i < j.

    One place's weights serve every order while they are in the cache.
    """
    n = len(table)
    sums, moved, start = np.zeros((len(orders), len(weights))), np.empty(n, np.float32), 0
    for i in range(n - 1):
        size = n - i - 1
        for b in range(len(orders)):
            row, partners = table[orders[b, i]], orders[b, i + 1 :]
            for j in range(size):
                moved[j] = row[partners[j]]
            for q in range(len(weights)):
                own, total = weights[q, start : start + size], np.float32(0)
                for j in range(size):
                    total += own[j] * moved[j]
                sums[b, q] += total
        start += size
    return sums
