"""Choosing which pairs of individuals are compared, other than by their distance."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spagen_df.space.distances import PairList, PointSpace

_PAIRS_AT_ONCE = 2**22


@dataclass(frozen=True, eq=False)
class PairChoice:
    """Which pairs count, and who may change places with whom in a permutation.

    Attributes
    ----------
    keeps
        Takes two arrays of row numbers, a pair at each position, and says for each pair whether
        it counts. It must not matter which member comes first. None keeps all.
    strata
        A whole number for each row: only individuals with the same one are permuted with each
        other, and -1 is for those in no pair. None lets anyone take any place.
    by_strata_alone
        Whether a pair's two strata settle whether it counts.
    """

    keeps: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None
    strata: np.ndarray | None = None
    by_strata_alone: bool = False

    def within(self, rows: np.ndarray) -> "PairChoice":
        """The same choice for a group, whose members are numbered by their position in `rows`."""
        keeps = self.keeps
        return PairChoice(
            None if keeps is None else lambda first, second: keeps(rows[first], rows[second]),
            None if self.strata is None else self.strata[rows],
            self.by_strata_alone,
        )

    def __and__(self, other: "PairChoice") -> "PairChoice":
        """The pairs that both keep. Only one may have strata."""
        one, two = self.keeps, other.keeps
        if one is None or two is None:
            return other if one is None else self
        return PairChoice(
            lambda i, j: one(i, j) & two(i, j), other.strata if self.strata is None else self.strata
        )

    def among(self, listed: PairList) -> np.ndarray | None:
        """Whether each listed pair counts; None if all do."""
        if self.keeps is None:
            return None
        chosen = np.empty(len(listed.partners), dtype=bool)
        for start in range(0, len(chosen), _PAIRS_AT_ONCE):
            at = np.arange(start, min(start + _PAIRS_AT_ONCE, len(chosen)))
            first = np.searchsorted(listed.row_starts, at, side="right") - 1
            chosen[at] = self.keeps(first, listed.partners[at].astype(np.intp))
        return chosen

    def count(self, n: int, most: int) -> int | None:
        """The chosen pairs of n individuals; None if over `most` would have to be compared."""
        if self.keeps is None:
            return n * (n - 1) // 2
        rows, sizes = np.arange(n), np.ones(n, dtype=np.int64)
        if self.by_strata_alone and self.strata is not None:
            _, rows, sizes = np.unique(self.strata, return_index=True, return_counts=True)
        if len(rows) > most:
            return None
        total = 0
        for k, row in enumerate(rows):
            partners = sizes[k] * sizes[k:]
            partners[0] = sizes[k] * (sizes[k] - 1) // 2
            total += int(partners @ self.keeps(np.full(len(partners), row), rows[k:]))
        return total


ALL_PAIRS = PairChoice()


def between_categories(categories: np.ndarray, chosen: tuple[int, int] | None = None) -> PairChoice:
    """Pairs with a member in each chosen category, or in any two. The category -1 is none."""

    def keeps(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        a, b = categories[first], categories[second]
        low, high = np.minimum(a, b), np.maximum(a, b)
        return (
            (low >= 0) & (low < high)
            if chosen is None
            else (low == min(chosen)) & (high == max(chosen))
        )

    strata = categories if chosen is None else np.where(np.isin(categories, chosen), categories, -1)
    return PairChoice(keeps, strata, by_strata_alone=True)


def in_direction(space: PointSpace, bearing: float, tolerance: float) -> PairChoice:
    """Pairs whose line is within `tolerance` degrees of a bearing, clockwise from north."""

    def keeps(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        east, north = space.offsets(first, second)
        off = (np.degrees(np.arctan2(east, north)) - bearing + 90) % 180 - 90
        return (np.abs(off) <= tolerance + 1e-9) & (np.hypot(east, north) > space.rounding)

    return PairChoice(keeps)
