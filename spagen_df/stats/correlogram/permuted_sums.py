"""The sums of each distance class when the genotypes change places."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from spagen_df.space.pairs.pairs import Pairs
from spagen_df.stats.correlogram.kernels import (
    permuted_product_sums,
    permuted_table_sums,
    to_square,
)
from spagen_df.stats.pairwise.factored import FactoredMatrix, stack_factors
from spagen_df.stats.pairwise.kernels import listed_products


class ValueSums(NamedTuple):
    """Each with a row for each order."""

    by_class: np.ndarray  # the sum of the pairs' values
    counts: np.ndarray  # by class, the pairs that have a value
    slope: np.ndarray  # the sum of all values, times their centred distances


@dataclass(frozen=True, eq=False)
class TableLookUp:
    """Looks each permuted pair's value up in an n x n table.

    With `slope_weights` it also sums all values times those.
    """

    starts: np.ndarray
    partners: np.ndarray
    table: np.ndarray
    valueless: np.ndarray | None  # n x n, and 1 for a pair without a value
    run_counts: np.ndarray
    slope_weights: np.ndarray | None
    cost: float

    @classmethod
    def of(cls, pairs: Pairs, values: np.ndarray, slope_weights: np.ndarray | None) -> Self:
        table = to_square(pairs.row_starts, pairs.partners, values)
        unknown = np.isnan(values)
        valueless = None
        if unknown.any():
            valueless = to_square(pairs.row_starts, pairs.partners, unknown.astype(float))
        counts = np.diff(pairs.starts).reshape(pairs.n, -1).sum(axis=0)
        n_skipped = counts[-1] if slope_weights is None else 0  # the pairs in no class
        cost = len(pairs) - n_skipped + len(pairs.starts)
        return cls(pairs.starts, pairs.partners, table, valueless, counts, slope_weights, cost)

    def sum_values(self, orders: np.ndarray) -> ValueSums:
        places = np.empty_like(orders)
        np.put_along_axis(places, orders, np.arange(orders.shape[1]), axis=1)
        where = (self.starts, self.partners, orders.astype(self.partners.dtype), places)
        sums = permuted_table_sums(self.table, *where, self.slope_weights)
        counts = np.broadcast_to(self.run_counts, sums.shape)
        if self.valueless is not None:
            counts = counts - permuted_table_sums(self.valueless, *where, None)
        return ValueSums(sums[:, :-1], counts[:, :-1], sums[:, -1])


@dataclass(frozen=True, eq=False)
class FactorProducts:
    """The same sums where no n x n table fits: each permuted pair's value is computed anew."""

    left: np.ndarray
    right: np.ndarray
    margins: np.ndarray
    n_numerator_columns: int
    visit_order: np.ndarray | None
    starts: np.ndarray
    partners: np.ndarray
    slope_weights: np.ndarray  # empty if no slope is tested
    cost: float

    @classmethod
    def of(
        cls,
        pairs: Pairs,
        chunks: Iterable[tuple[FactoredMatrix, FactoredMatrix]],
        mean_of_ratios: bool,
        slope_weights: np.ndarray | None,
    ) -> Self:
        """From the numerator and the denominator of each chunk of loci."""
        numerators, denominators = zip(*chunks, strict=True)
        used = [numerators, denominators] if mean_of_ratios else [numerators]
        left, right = stack_factors([matrix for part in used for matrix in part], np.float32)
        return cls(
            left,
            right,
            margins=np.column_stack([sum(matrix.margin for matrix in part) for part in used]),
            n_numerator_columns=sum(matrix.width for matrix in numerators),
            visit_order=pairs.visit_order,
            starts=pairs.starts,
            partners=pairs.partners,
            slope_weights=np.empty(0, np.float32) if slope_weights is None else slope_weights,
            cost=len(pairs) * (4 + left.shape[1] / 8),
        )

    def sum_values(self, orders: np.ndarray) -> ValueSums:
        factors = self.left, self.right, self.margins, self.n_numerator_columns
        pairs = self.visit_order, self.starts, self.partners
        sums, counts = permuted_product_sums(
            *factors, *pairs, orders.astype(np.uint32), self.slope_weights
        )
        return ValueSums(sums[:, :-1], counts[:, :-1], sums[:, -1])


@dataclass(frozen=True, eq=False)
class CombinedProducts:
    """As `FactorProducts`, for a statistic that combines several numerators."""

    factors: list[tuple[np.ndarray, np.ndarray, np.ndarray]]  # each sum's left, right and margin
    combine: Callable[..., np.ndarray]
    pairs: Pairs
    slope_weights: np.ndarray | None
    cost: float

    @classmethod
    def of(
        cls,
        pairs: Pairs,
        chunks: Iterable[tuple[list[FactoredMatrix], FactoredMatrix]],
        combine: Callable[..., np.ndarray],
        slope_weights: np.ndarray | None,
    ) -> Self:
        sums = zip(*([*numerators, denominator] for numerators, denominator in chunks), strict=True)
        factors = [
            (*stack_factors(parts, np.float32), np.sum([part.margin for part in parts], axis=0))
            for parts in sums
        ]
        cost = len(pairs) * sum(8 + left.shape[1] / 8 for left, _, _ in factors)
        return cls(factors, combine, replace(pairs, cumulative=False), slope_weights, cost)

    def sum_values(self, orders: np.ndarray) -> ValueSums:
        pairs, found = self.pairs, []
        sums = np.empty((len(self.factors), len(pairs)))
        for order in orders:
            for factors, row in zip(self.factors, sums, strict=True):
                moved = (factor[order] for factor in factors)
                listed_products(*moved, pairs.visit_order, pairs.row_starts, pairs.partners, row)
            values = self.combine(sums[:-1], sums[-1], sums[:-1], sums[-1], 0.0)
            slope = 0.0 if self.slope_weights is None else np.nansum(values * self.slope_weights)
            found.append((*pairs.sum_by_class(values), slope))
        return ValueSums(*map(np.array, zip(*found, strict=True)))


@dataclass(frozen=True, eq=False)
class PermutedSums:
    """One group's correlogram under any order.

    A class's denominator is its count of pairs, unless the statistic is a `RatioOfSums`. That
    gives `denominator_margin`, and the `degrees` of its pairs.
    """

    values: TableLookUp | FactorProducts | CombinedProducts
    cumulative: bool
    denominator_margin: np.ndarray | None = None
    degrees: np.ndarray | None = None

    def score(self, orders: np.ndarray) -> np.ndarray:
        """A record for each order, with the fields "sums" (2 x classes) and "slope"."""
        by_class, counts, slope = self.values.sum_values(orders)
        sums = np.stack([by_class, counts], axis=1)
        if self.cumulative:
            sums = sums.cumsum(axis=2)
        if self.denominator_margin is not None and self.degrees is not None:
            # Not a BLAS product, whose rounding would depend on its threads and on the batch.
            sums[:, 1] = np.einsum("bi,hi->bh", self.denominator_margin[orders], self.degrees)
        records = np.empty(len(orders), [("sums", float, sums.shape[1:]), ("slope", float)])
        records["sums"], records["slope"] = sums, slope
        return records
