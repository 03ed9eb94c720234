"""One group's pairs with their values, and the sums over them.

A small group holds all its pairs, as one band. A large one computes each band of rows anew whenever
it is needed, so its memory grows with its members and not with their pairs. Either way, a sum is
that over the bands.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from spagen_df.runtime.memory import available_bytes, require_memory
from spagen_df.runtime.parallel import spread
from spagen_df.space.pairs.bands import ROWS_IN_A_BAND, PairBands, joined
from spagen_df.space.pairs.pairs import Pairs
from spagen_df.stats.correlogram.class_sums import ClassSums, MeanOfRatios, RatioOfSums
from spagen_df.stats.correlogram.curves import SLOPES
from spagen_df.stats.correlogram.request import CorrelogramRequest
from spagen_df.stats.pairwise.locus_sums import Factors, PairTerms
from spagen_df.stats.regression import (
    BlockProducts,
    PairRegression,
    RegressedPairs,
    about_means,
    cross_products,
    slopes,
)

Result = TypeVar("Result")
_BYTES_FOR_A_TEST = 24  # of a pair: its partner, value and weight, and two cells of a square


class Totals(NamedTuple):
    """Sums over pairs. `products` are those of each slope, and `n_unknown` pairs have no value."""

    distance_sums: np.ndarray
    sums: np.ndarray
    products: dict[str, np.ndarray]
    n_unknown: int


class LeftOut(NamedTuple):
    """Sums over pairs of what one block of loci shows.

    Attributes
    ----------
    sums : without the block
    varies : whether it does
    influence : classes x individuals; empty if no shared variance is wanted
    slopes : for each of them
    alone : with `each_block`, its own `Totals`
    """

    sums: np.ndarray
    varies: np.bool_
    influence: np.ndarray
    slopes: dict[str, BlockProducts]
    alone: list[Totals]


@dataclass(frozen=True, eq=False)
class Whole:
    """What a band must know of its whole group to leave a block out.

    `estimates` are of the classes, and None if no shared variance is wanted.
    """

    estimates: np.ndarray | None
    regressions: Mapping[str, PairRegression]


@dataclass(frozen=True, eq=False)
class Band:
    class_sums: ClassSums
    regressed: dict[str, RegressedPairs]
    request: CorrelogramRequest

    @classmethod
    def of(cls, pairs: Pairs, terms: PairTerms, request: CorrelogramRequest) -> Self:
        statistic, apart = request.statistic, request.null.sites is not None
        class_sums: ClassSums = (
            MeanOfRatios(pairs, terms, statistic.transform)
            if statistic.mean_of_ratios
            else RatioOfSums(pairs, terms)
        )
        regressed = {
            slope: RegressedPairs(
                pairs, regressor(pairs, slope, *request.slope_range, apart), class_sums.values
            )
            for slope in SLOPES
            if request.slope_range is not None
        }
        return cls(class_sums, regressed, request)

    @property
    def tested_term(self) -> np.ndarray | None:
        return self.regressed[self.request.tested_slope].terms[0] if self.regressed else None

    def totals(self) -> Totals:
        own = self.class_sums
        products = {slope: pairs.products() for slope, pairs in self.regressed.items()}
        distance_sums = own.pairs.sum_by_class(own.pairs.distances)[0]
        return Totals(distance_sums, own.sums.copy(), products, int(np.isnan(own.values).sum()))

    def without(self, block: PairTerms, whole: Whole) -> LeftOut:
        own, influence, by_slope, alone = self.class_sums, np.empty(0), {}, []
        rest = own.without(block)
        if whole.estimates is not None:
            influence = own.influence(block, rest, whole.estimates)
        for slope, pairs in self.regressed.items():
            assert isinstance(own, MeanOfRatios) and rest.values is not None
            regression = whole.regressions[slope]
            by_slope[slope] = pairs.without(regression, rest.values, own.weights, block.denominator)
        if self.request.each_block:
            values = block.ratios()
            products = {
                slope: cross_products(x.terms, values) for slope, x in self.regressed.items()
            }
            alone = [Totals(np.empty(0), own.pairs.sum_by_class(values), products, 0)]
        return LeftOut(rest.sums, block.varies, influence, by_slope, alone)

    def without_each(self, blocks: list[Factors], whole: Whole) -> list[LeftOut]:
        return [self.without(block.terms_of(self.class_sums.pairs), whole) for block in blocks]

    def influence_of_all_loci(self, slope: str, regression: PairRegression) -> np.ndarray:
        return self.regressed[slope].influence_of_all_loci(regression)

    def products_between(self, low: float, high: float) -> np.ndarray:
        return cross_products(
            regressor(self.class_sums.pairs, "b_log", low, high), self.class_sums.values
        )


class GroupPairs:
    """`loci` are the terms of pairs that are held, or the factors for pairs in bands."""

    def __init__(
        self, pairs: Pairs | PairBands, loci: PairTerms | Factors, request: CorrelogramRequest
    ) -> None:
        self.pairs, self._loci, self._request = pairs, loci, request
        self.held, self._kept = None, list[Band]()
        if isinstance(pairs, Pairs) and isinstance(loci, PairTerms):
            self.held = Band.of(pairs, loci, request)
        elif isinstance(pairs, PairBands) and pairs.are_few:
            self._kept = list(self.bands())

    @property
    def is_at_hand(self) -> bool:
        """Whether all values are in memory."""
        return self.held is not None or bool(self._kept)

    @property
    def can_be_held(self) -> bool:
        return _BYTES_FOR_A_TEST * len(self.pairs) < available_bytes() / 2

    @property
    def denominator_margin(self) -> np.ndarray:
        """Of a statistic that is no mean of ratios."""
        if isinstance(self._loci, PairTerms):
            return self._loci.denominator
        return np.sum([denominator.margin for _, denominator in self._loci.parts], axis=0)

    def each_band(self, function: Callable[[Band], Result]) -> Iterator[Result]:
        if self.held is not None:
            return iter([function(self.held)])
        pairs = self.pairs
        assert isinstance(pairs, PairBands)
        options: dict[str, Any] = {
            "total": len(pairs.first_rows),
            "n_jobs": self._request.null.n_jobs,
            "label": "Pairs",
        }
        if self._kept:
            return spread(function, ((band,) for band in self._kept), **options)
        return spread(
            _of_band,
            ((first,) for first in pairs.first_rows),
            shared=(pairs, self._loci, self._request, function),
            result_bytes=50 * ROWS_IN_A_BAND * pairs.n,
            **options,
        )

    def bands(self) -> Iterator[Band]:
        return iter(self._kept) if self._kept else self.each_band(_itself)

    def sum(self, function: Callable[[Band], Result]) -> Result:
        return reduce(added, self.each_band(function))

    def slope_between(self, low: float, high: float) -> float:
        """On ln(distance)."""
        products = self.sum(partial(Band.products_between, low=low, high=high))
        return float(slopes(about_means(products))[0])

    def for_a_test(self) -> tuple[ClassSums, np.ndarray | None]:
        """All values at once, as a test of individuals needs them; and the weights of the slope.

        Those are its centred term, and 0 outside its range.
        """
        if self.held is not None:
            class_sums, x = self.held.class_sums, self.held.tested_term
        else:
            class_sums, x = self._joined()
        if x is None:
            return class_sums, None
        known = ~np.isnan(x)
        weights = x - (float(x.mean(where=known, dtype=float)) if known.any() else 0.0)
        weights[~known] = 0
        return class_sums, weights.astype(np.float32, copy=False)

    def _joined(self) -> tuple[ClassSums, np.ndarray | None]:
        size, way_out = len(self.pairs), "Use n_permutations=0, or fewer individuals."
        require_memory(_BYTES_FOR_A_TEST * size, f"A test on {size:,} pairs", way_out)
        has_slope = self._request.slope_range is not None
        values, x, parts = np.empty(size), np.empty(size * has_slope, np.float32), list[ClassSums]()
        sums = np.zeros(1)

        def pairs() -> Iterator[Pairs]:
            nonlocal sums
            start = 0
            for band in self.bands():
                own = band.class_sums
                at = slice(start, start := start + len(own.pairs))
                values[at], sums, parts[:] = own.values, sums + own.sums, [own]
                if has_slope:
                    x[at] = band.tested_term
                yield own.pairs

        everyone = joined(pairs())
        return parts[0].of_all(everyone, values, sums), x if has_slope else None


def added(first: Any, second: Any) -> Any:
    """Arrays, or any lists, dicts and named tuples of them."""
    if isinstance(first, dict):
        return {key: added(own, second[key]) for key, own in first.items()}
    if isinstance(first, list):
        return list(map(added, first, second))
    if isinstance(first, tuple):
        return type(first)(*map(added, first, second))
    return first + second


def regressor(pairs: Pairs, slope: str, low: float, high: float, apart: bool = False) -> np.ndarray:
    """1 x pairs: the term of one of `SLOPES`, NaN outside a range or, if `apart`, at one place."""
    distances = pairs.distances
    inside = (distances >= low) & (distances <= min(high, np.finfo(float).max))
    if apart:
        inside &= distances > pairs.rounding
    x = pairs.log_distances if slope == "b_log" else distances
    return (x if inside.all() else np.where(inside, x, np.nan))[None]


def _of_band(
    pairs: PairBands,
    factors: Factors,
    request: CorrelogramRequest,
    function: Callable[[Band], Result],
    first_row: int,
) -> Result:
    own = pairs.band(first_row)
    return function(Band.of(own, factors.terms_of(own), request))


def _itself(band: Band) -> Band:
    return band
