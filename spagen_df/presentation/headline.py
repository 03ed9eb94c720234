"""A fitted correlogram in sentences."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import polars as pl

from spagen_df.display import (
    MAP_UNITS,
    capitalised,
    distance_in_words,
    listed,
    near_zero,
    p_is,
    rounded,
)
from spagen_df.presentation.finding import ALPHA, Finding
from spagen_df.stats.pairwise.statistics import STATISTICS

if TYPE_CHECKING:
    import spagen_df as sg

_SYMBOLS = {
    "r": "r",
    "aida_ii": "II",
    "aida_cc": "cc",
    "moran": "Moran's I",
    "rousset": "Rousset's a",
}


@dataclass(frozen=True, eq=False)
class Headline:
    """Of one correlogram: its `classes`, the `tests` of its whole, and its `totals`."""

    classes: pl.DataFrame
    tests: pl.DataFrame
    totals: Mapping[str, Any]
    statistic: str
    unit: str | None

    @classmethod
    def of(cls, est: "sg.CorrelogramEstimator", **chosen: float) -> Self:
        """Of the pooled correlogram; of several, the one whose `direction` is `chosen`."""
        tables = est.pooled_, est.pooled_tests_, est.pooled_summary_
        classes, tests, totals = (t.filter(**chosen) if chosen else t for t in tables)
        return cls(classes, tests, totals.row(0, named=True), est.statistic, est.distance_unit_)

    @property
    def p_of_whole(self) -> float | None:
        """ω's, or None if no class of distances has an estimate."""
        p_values = self.tests.filter(test="omega")["p_value"]
        return None if p_values.is_empty() or self._apart.is_empty() else p_values.item()

    def finding(self, p_value: float, opening: str, caveats: str, who: str) -> Finding:
        """The test of the whole, with its `caveats`, and then the nearest `who`: sites, or such."""
        first = self._apart.row(0, named=True)
        differs = (first["p_value"] or 1) <= ALPHA
        between = "" if who == "individuals" else f" between {who}"
        verdict = f"{'genetic ' * bool(self.totals['n_loci'])}likeness depends on distance{between}"
        nearest = f"{who} {self._up_to(first)} apart are {self._likeness(first)}"
        if p_value > ALPHA:
            verdict = verdict.replace("depends", "does not detectably depend")
            if differs:
                holds = "holds" if first["p_adjusted"] <= ALPHA else "does not hold"
                nearest += f", which {holds} after adjusting for the {self.classes.height} classes"
        elif not (differs and self._is_above(first)):
            verdict = f"the correlogram{between} differs from chance as a whole"
            if differs:
                nearest += ", which is not what limited dispersal gives"
            else:
                nearest += f"; after adjustment, {self._classes_that_differ()}"
        sentence = f"{opening}{verdict} (ω, {p_is(p_value)}){caveats}. {capitalised(nearest)}."
        limits = self._interval(first)
        return Finding("structure", capitalised(sentence), first["estimate"], *limits, p_value)

    def within_sites(self, site: str) -> str:
        """On the first class, where sites were permuted. `site` is what one is called."""
        row = self.classes.row(0, named=True)
        if row["upper"] > 0 or row["p_value"] is None:
            return ""
        return f" Individuals of one {site} are {self._likeness(row)}."

    def extent(self) -> list[str]:
        """How far the likeness of neighbours reaches."""
        rows = self._apart.rows(named=True)
        alike = [(row["p_adjusted"] or 1) <= ALPHA and self._is_above(row) for row in rows]
        if not (n_alike := [*alike, False].index(False)):
            return []
        remarks = [
            f"After adjusting for the number of classes, every class "
            f"{self._up_to(rows[n_alike - 1])} is more alike than chance."
        ]
        if (crossing := self.totals["intercept"]) is not None:
            remarks.append(
                f"The correlogram first falls to zero at about {rounded(crossing)} "
                f"{self.unit or MAP_UNITS}, with each class taken at its upper limit. That "
                f"depends on the classes and on the extent of the sample; it is no dispersal "
                f"distance."
            )
        return remarks

    @property
    def _apart(self) -> pl.DataFrame:
        return self.classes.filter(pl.col("upper") > 0).drop_nulls("estimate")

    def _is_above(self, row: Mapping[str, Any]) -> bool:
        """In likeness, which for a distance is a low value."""
        return (row["p_greater"] < row["p_less"]) == STATISTICS[self.statistic].similarity

    def _up_to(self, row: Mapping[str, Any]) -> str:
        if row["upper"] == math.inf:
            return f"over {distance_in_words(row['lower'], self.unit)}"
        return f"up to {distance_in_words(row['upper'], self.unit)}"

    def _classes_that_differ(self) -> str:
        differing = [
            f"{'above' if self._is_above(row) else 'below'} chance in the class {self._up_to(row)}"
            for row in self._apart.filter(pl.col("p_adjusted") <= ALPHA).head(3).rows(named=True)
        ]
        return (
            f"likeness is {listed(differing)}"
            if differing
            else "no single class differs from chance"
        )

    def _likeness(self, row: Mapping[str, Any]) -> str:
        """Such as "more alike than chance, with r about 0.052 (0.031 to 0.073) and p = 0.001"."""
        if row["p_value"] is None:
            return "too few to be tested"
        differs, neutral = row["p_value"] <= ALPHA, STATISTICS[self.statistic].neutral
        verdict = ("more" if self._is_above(row) else "less") if differs else "not detectably more"
        low, high = self._interval(row)
        estimate, side = near_zero(row["estimate"], low, high), 0.0
        if low is not None and high is not None and neutral is not None:
            side = (low - neutral) * (high - neutral)
        if not differs and side > 0:  # chance is not centred on the neutral value
            by_chance = near_zero(row["estimate"], row["null_low"], row["null_high"])
            estimate = by_chance.replace("(", "(chance gives ")
        symbol = _SYMBOLS.get(self.statistic, "an estimate of")
        figures = f"{symbol} {estimate} and {p_is(row['p_value'])}"
        if differs and side < 0:
            figures += ", though other loci or another sample might not show it"
        return f"{verdict} alike than chance, with {figures}"

    def _interval(self, row: Mapping[str, Any]) -> tuple[float | None, float | None]:
        """None for a bootstrap of pairs, which runs narrow, and for limits that say nothing."""
        is_bounded = STATISTICS[self.statistic].similarity
        if self.totals["ci"] == "pairs" or (is_bounded and (row["ci_high"] or 0) > 1):
            return None, None
        return row["ci_low"], row["ci_high"]
