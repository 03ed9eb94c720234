"""Pairs of individuals, sorted into distance classes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from spagen_df.space.distances import PairList, PointSpace, with_rounding
from spagen_df.space.pairs import kernels

LEFT_OUT = -1


def assign_classes(
    distances: np.ndarray, limits: np.ndarray, rounding: float, chosen: np.ndarray | None
) -> np.ndarray:
    """Each pair's class, from 0: the first whose upper limit it does not exceed.

    A pair past the last limit gets `len(limits)`, and one that is not `chosen` gets `LEFT_OUT`.
    """
    widened = np.minimum(with_rounding(limits, rounding), np.finfo(float).max)
    classes = kernels.count_limits_below(distances, widened)
    if chosen is not None:
        classes[~chosen] = LEFT_OUT
    return classes


@dataclass(frozen=True, eq=False)
class Pairs:
    """One group's pairs i < j, ordered by i, then by class, then by j.

    An array with a value for each pair, in this order, is called a *pair vector*.

    The pairs of one i in one class, with partners j > i, are a *run*. After its classes, each i
    has one more run, for its pairs that are in no class: past the last limit, or left out. Those
    are kept because a permutation can move their members into a class. With two classes there are
    three runs for each i, so i = 5 has `partners[starts[15]:starts[16]]` in the first class.

    Attributes
    ----------
    n : the number of individuals
    starts : where each run begins, and last the number of pairs
    partners : the pair vector of j
    distances : the pair vector of distances; NaN for a pair that is left out
    visit_order : None if all pairs are listed. In a large group only the near pairs are, and
        this orders the individuals so that neighbours follow each other, for the CPU's cache.
    cumulative : whether each reported class also holds the pairs of all nearer ones
    rounding : how far apart two computed distances can be that are equal on paper
    n_left_out : how many of the listed pairs a `PairChoice` left out
    """

    n: int
    n_classes: int
    starts: np.ndarray
    partners: np.ndarray
    distances: np.ndarray
    visit_order: np.ndarray | None
    cumulative: bool = False
    rounding: float = 0.0
    n_left_out: int = 0

    @classmethod
    def classify(
        cls,
        listed: PairList,
        limits: np.ndarray,
        rounding: float = 0.0,
        *,
        cumulative: bool = False,
        chosen: np.ndarray | None = None,
    ) -> Self:
        """Sort `listed` into classes. Its arrays are reordered in place, so use it no further."""
        classes = assign_classes(listed.distances, limits, rounding, chosen)
        left_out = classes == LEFT_OUT
        classes[left_out], listed.distances[left_out] = len(limits), np.nan
        starts = kernels.sort_into_runs(
            listed.row_starts, listed.partners, listed.distances, classes, len(limits) + 1
        )
        return cls(
            n=len(listed.row_starts) - 1,
            n_classes=len(limits),
            starts=starts,
            partners=listed.partners,
            distances=listed.distances,
            visit_order=listed.visit_order,
            cumulative=cumulative,
            rounding=rounding,
            n_left_out=int(np.count_nonzero(left_out)),
        )

    @classmethod
    def unclassified(cls, n: int) -> Self:
        """All pairs in one class, in the order of `pdist`."""
        return cls.classify(PointSpace(np.zeros((n, 1))).all_pairs(), np.zeros(1))

    def __len__(self) -> int:
        return len(self.partners)

    @property
    def lists_all(self) -> bool:
        """Whether every pair of the group is listed, and not only the near ones."""
        return self.visit_order is None

    @property
    def own_rows(self) -> range:
        """From the first i that has a pair here to the last."""
        first, last = np.searchsorted(self.row_starts, [1, len(self)])
        return range(first - 1, last) if len(self) else range(0)

    def bands(self) -> Iterator[Self]:
        """As for `PairBands`. These are all at hand, and so are one band."""
        yield self

    def first_class(self) -> Self:
        """Only its pairs, without their distances."""
        lengths = self._run_lengths[:, 0]
        starts = np.append(0, np.cumsum(lengths).repeat(2))
        positions = np.repeat(self.row_starts[:-1] - starts[:-1:2], lengths) + np.arange(starts[-1])
        partners = self.partners[positions]
        return type(self)(self.n, 1, starts, partners, np.empty(0), np.arange(self.n))

    @cached_property
    def row_starts(self) -> np.ndarray:
        """Where the pairs of each i begin, and last the number of pairs."""
        return np.ascontiguousarray(self.starts[:: self.n_classes + 1])

    @cached_property
    def _run_lengths(self) -> np.ndarray:
        return np.diff(self.starts).reshape(self.n, -1)

    @cached_property
    def counts(self) -> np.ndarray:
        """Pairs in each class."""
        return self.accumulate(self._run_lengths.sum(axis=0)[:-1])

    @cached_property
    def log_distances(self) -> np.ndarray:
        """The pair vector of ln(distance); NaN at one place, and where there is no distance."""
        apart = (self.distances > self.rounding) & np.isfinite(self.distances)
        return np.log(self.distances, out=np.full(len(self), np.nan), where=apart)

    @cached_property
    def degrees(self) -> np.ndarray:
        """Classes x individuals: how many pairs each individual is in."""
        return self.sum_over_partners(np.ones(self.n))

    def rows(self) -> np.ndarray:
        """The pair vector of i."""
        return np.repeat(np.arange(self.n, dtype=self.partners.dtype), np.diff(self.row_starts))

    def classes(self) -> np.ndarray:
        """The pair vector of each pair's own class; `n_classes` for one that is in none."""
        runs = np.tile(np.arange(self.n_classes + 1, dtype=np.uint16), self.n)
        return np.repeat(runs, self._run_lengths.ravel())

    def in_visit_order(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`starts` and `partners` with the individuals numbered as they are visited; and where
        each of those pairs is in a pair vector."""
        assert self.visit_order is not None
        lengths = self._run_lengths[self.visit_order]
        starts = np.append(0, np.cumsum(lengths))
        moved_by = self.row_starts[self.visit_order] - starts[: -1 : self.n_classes + 1]
        positions = np.repeat(moved_by, lengths.sum(axis=1)) + np.arange(len(self))
        return (
            starts,
            np.argsort(self.visit_order).astype(np.uint32)[self.partners[positions]],
            positions,
        )

    def members(self) -> list[np.ndarray]:
        """For each class, the positions of its pairs in a pair vector."""
        order = np.argsort(self.classes(), kind="stable")
        ends = np.cumsum(self._run_lengths.sum(axis=0)[:-1])
        return [order[end - count : end] for end, count in zip(ends, self.counts, strict=True)]

    def accumulate(self, by_class: np.ndarray, axis: int = 0) -> np.ndarray:
        """Add the nearer classes' sums to each class's, if the classes are cumulative."""
        return np.cumsum(by_class, axis=axis) if self.cumulative else by_class

    def sum_by_class(self, values: np.ndarray) -> np.ndarray:
        """2 x classes: the sum and the count of a pair vector's values, skipping NaN."""
        return self.accumulate(kernels.sum_by_class(self.starts, values, self.n), axis=1)

    def sum_by_individual(self, values: np.ndarray) -> np.ndarray:
        """Classes x individuals: the sum of a pair vector over each individual's pairs."""
        return self.accumulate(
            kernels.sum_by_individual(self.starts, self.partners, values, self.n)
        )

    def row_sums(self, values: np.ndarray) -> np.ndarray:
        """For each individual, the sum of a pair vector over all its listed pairs."""
        as_one_class = self.row_starts.repeat(2)[1:]
        return kernels.sum_by_individual(as_one_class, self.partners, values, self.n)[0]

    def sum_over_partners(self, values: np.ndarray) -> np.ndarray:
        """Classes x individuals: the sum over each one's partners, of a value per individual."""
        return self.accumulate(kernels.sum_over_partners(self.starts, self.partners, values))
