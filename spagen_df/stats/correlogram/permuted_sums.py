"""The sums of each distance class when the genotypes change places."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from spagen_df.space.pairs.kernels import sum_by_class
from spagen_df.space.pairs.pairs import Pairs
from spagen_df.stats.correlogram.kernels import (
    permuted_table_sums,
    to_square,
)
from spagen_df.stats.pairwise.genotype_tables import GenotypeTables
from spagen_df.stats.pairwise.locus_sums import values_from
from spagen_df.stats.pairwise.statistics import Statistic

_PAIRS_IN_A_SECTION = 2**16
_ORDERS_A_ROW, _LARGE_FROM = 16, 6e6


class ValueSums(NamedTuple):
    """Each with a row for each order."""

    by_class: np.ndarray  # the sum of the pairs' values
    counts: np.ndarray  # by class, the pairs that have a value
    slope: np.ndarray  # the sum of all values, times their centred distances


@dataclass(frozen=True, eq=False)
class TableLookUp:
    """Looks each permuted pair's value up in an n x n table.

    With `slope_weights` it also sums all values times those, with `typical` for a missing one.
    """

    starts: np.ndarray
    partners: np.ndarray
    table: np.ndarray
    valueless: np.ndarray | None  # n x n, and 1 for a pair without a value
    run_counts: np.ndarray
    slope_weights: np.ndarray | None
    typical: float
    cost: float

    @classmethod
    def of(
        cls,
        pairs: Pairs,
        values: np.ndarray,
        slope_weights: np.ndarray | None,
        typical: float,
        summed: Pairs | None = None,
    ) -> Self:
        """`summed` are the pairs of places that are summed, if not all of `pairs`."""
        table = to_square(pairs.row_starts, pairs.partners, values)
        unknown = np.isnan(values)
        valueless = None
        if unknown.any():
            valueless = to_square(pairs.row_starts, pairs.partners, unknown)
        pairs = pairs if summed is None else summed
        counts = np.diff(pairs.starts).reshape(pairs.n, -1).sum(axis=0)
        n_skipped = counts[-1] if slope_weights is None else 0  # the pairs in no class
        cost = len(pairs) - n_skipped + len(pairs.starts)
        return cls(
            pairs.starts, pairs.partners, table, valueless, counts, slope_weights, typical, cost
        )

    @property
    def batch(self) -> int | None:
        """Several orders share each row of a large table, or fetching it would take the time."""
        return _ORDERS_A_ROW if self.cost > _LARGE_FROM else None

    def sum_values(self, orders: np.ndarray) -> ValueSums:
        places = np.empty_like(orders)
        np.put_along_axis(places, orders, np.arange(orders.shape[1]), axis=1)
        where = (self.starts, self.partners, orders.astype(self.partners.dtype), places)
        sums = permuted_table_sums(self.table, *where, self.slope_weights)
        counts = np.broadcast_to(self.run_counts, sums.shape)
        if self.valueless is not None:
            lacking = permuted_table_sums(self.valueless, *where, self.slope_weights)
            counts = counts - lacking
            sums[:, -1] += self.typical * lacking[:, -1]
        return ValueSums(sums[:, :-1], counts[:, :-1], sums[:, -1])


class Section(NamedTuple):
    """The pairs of some neighbouring individuals from `first` on, which fit in the CPU's cache."""

    first: int
    starts: np.ndarray
    row_starts: np.ndarray
    partners: np.ndarray
    slope_weights: np.ndarray | None


def sections_of(pairs: Pairs, slope_weights: np.ndarray | None) -> list[Section]:
    """With the individuals numbered in the order in which they are visited."""
    (starts, partners, positions), runs_each = pairs.in_visit_order(), pairs.n_classes + 1
    step, sections = max(1, _PAIRS_IN_A_SECTION * pairs.n // max(len(pairs), 1)), []
    for first in range(0, pairs.n, step):
        own = starts[first * runs_each : (first + step) * runs_each + 1]
        within, own = slice(own[0], own[-1]), own - own[0]
        weights = None if slope_weights is None else slope_weights[positions[within]]
        sections.append(Section(first, own, own[::runs_each].copy(), partners[within], weights))
    return sections


@dataclass(frozen=True, eq=False)
class GenotypeLookUp:
    """The same sums where no n x n table fits: each permuted pair's value is computed anew.

    The genotypes are put in the order in which their places are visited, so that a place's
    partners are close by in memory, and the time for a pair does not grow with the sample.
    """

    tables: GenotypeTables
    statistic: Statistic
    visit_order: np.ndarray
    sections: list[Section]
    typical: float
    cost: float

    @classmethod
    def of(
        cls,
        pairs: Pairs,
        tables: GenotypeTables,
        statistic: Statistic,
        slope_weights: np.ndarray | None,
        typical: float,
    ) -> Self:
        assert pairs.visit_order is not None
        sections = sections_of(pairs, slope_weights)
        return cls(
            tables, statistic, pairs.visit_order, sections, typical, len(pairs) * tables.cost
        )

    def sum_values(self, orders: np.ndarray) -> ValueSums:
        found = []
        for order in orders:
            placed, slope, sums = self.tables.take(order[self.visit_order]), 0.0, np.zeros(1)
            for first, starts, row_starts, partners, weights in self.sections:
                values = values_from(placed.sums_of(first, row_starts, partners), self.statistic)
                sums = sums + sum_by_class(starts, values, len(row_starts) - 1)
                if weights is not None:
                    slope += np.einsum(
                        "k,k", weights, np.where(np.isnan(values), self.typical, values)
                    )
            found.append((*sums, slope))
        return ValueSums(*map(np.array, zip(*found, strict=True)))


@dataclass(frozen=True, eq=False)
class PermutedSums:
    """One group's correlogram under any order.

    A class's denominator is its count of pairs, unless the statistic is a `RatioOfSums`. That
    gives `denominator_margin`, and the `degrees` of its pairs.
    """

    sum_values: Callable[[np.ndarray], ValueSums]
    cumulative: bool
    denominator_margin: np.ndarray | None = None
    degrees: np.ndarray | None = None

    def score(self, orders: np.ndarray) -> np.ndarray:
        """A record for each order, with the fields "sums" (2 x classes) and "slope"."""
        by_class, counts, slope = self.sum_values(orders)
        sums = np.stack([by_class, counts], axis=1)
        if self.cumulative:
            sums = sums.cumsum(axis=2)
        if self.denominator_margin is not None and self.degrees is not None:
            # Not a BLAS product, whose rounding would depend on its threads and on the batch.
            sums[:, 1] = np.einsum("bi,hi->bh", self.denominator_margin[orders], self.degrees)
        records = np.empty(len(orders), [("sums", float, sums.shape[1:]), ("slope", float)])
        records["sums"], records["slope"] = sums, slope
        return records
