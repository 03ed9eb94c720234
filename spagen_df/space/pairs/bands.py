"""All pairs of a large group, listed a band of rows at a time whenever they are needed."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from spagen_df.space.distances import Space
from spagen_df.space.pairs.pairs import Pairs

ROWS_IN_A_BAND = 64
KEPT_UP_TO = 2**23  # pairs


@dataclass(frozen=True, eq=False)
class PairBands:
    """Each band is a `Pairs` of the whole group, in which only some i have any pairs."""

    space: Space
    limits: np.ndarray
    rounding: float
    cumulative: bool
    _kept: dict[int, Pairs] = field(default_factory=dict)
    lists_all = True
    n_left_out = 0

    @property
    def n(self) -> int:
        return len(self.space)

    @property
    def n_classes(self) -> int:
        return len(self.limits)

    def __len__(self) -> int:
        return self.n * (self.n - 1) // 2

    @property
    def are_few(self) -> bool:
        """Whether bands are kept once they are made, which then only spreads the work."""
        return len(self) <= KEPT_UP_TO

    @property
    def first_rows(self) -> range:
        return range(0, self.n - 1, ROWS_IN_A_BAND)

    def band(self, first_row: int) -> Pairs:
        if (band := self._kept.get(first_row)) is None:
            listed = self.space.pairs_of(range(first_row, min(first_row + ROWS_IN_A_BAND, self.n)))
            band = Pairs.classify(listed, self.limits, self.rounding, cumulative=self.cumulative)
            if self.are_few:
                self._kept[first_row] = band
        return band

    def bands(self) -> Iterator[Pairs]:
        return map(self.band, self.first_rows)

    @cached_property
    def degrees(self) -> np.ndarray:
        return sum((band.degrees for band in self.bands()), np.zeros(1))

    @cached_property
    def counts(self) -> np.ndarray:
        return self.degrees.sum(axis=1).astype(np.int64) // 2

    def first_class(self) -> Pairs:
        return joined(band.first_class() for band in self.bands())


def joined(bands: Iterable[Pairs]) -> Pairs:
    """Consecutive bands as one, without their distances."""
    starts, partners = np.zeros(1, np.int64), []
    for band in bands:
        starts = starts + band.starts
        partners.append(band.partners)
    return replace(band, starts=starts, partners=np.concatenate(partners), distances=np.empty(0))
