"""A fitted correlogram in sentences."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import polars as pl

from spagen_df.display import (
    MAP_UNITS,
    capitalised,
    distance_in_words,
    p_is,
    rounded,
    with_interval,
)
from spagen_df.presentation.finding import ALPHA, Finding
from spagen_df.space.pairs.limits import widen
from spagen_df.stats.pairwise.statistics import STATISTICS

if TYPE_CHECKING:
    import spagen_df as sg

_SYMBOLS = {"r": "r", "aida_ii": "II", "aida_cc": "cc", "moran": "Moran's I", "rousset": "a"}


@dataclass(frozen=True, eq=False)
class Headline:
    """Of one correlogram: its `classes`, the `tests` of its whole, and its `totals`."""

    est: "sg.CorrelogramEstimator"
    classes: pl.DataFrame
    tests: pl.DataFrame
    totals: Mapping[str, Any]

    @classmethod
    def of(cls, est: "sg.CorrelogramEstimator", **chosen: float) -> Self:
        """Of the pooled correlogram; of several, the one whose `direction` is `chosen`."""
        tables = est.pooled_, est.pooled_tests_, est.pooled_summary_
        classes, tests, totals = (t.filter(**chosen) if chosen else t for t in tables)
        return cls(est, classes, tests, totals.row(0, named=True))

    @property
    def p_of_whole(self) -> float | None:
        """ω's, or None if no class of distances has an estimate."""
        p_values = self.tests.filter(test="omega")["p_value"]
        return None if p_values.is_empty() or self._apart.is_empty() else p_values.item()

    @property
    def symbol(self) -> str:
        return _SYMBOLS.get(self.est.statistic, "estimate")

    def finding(self, opening: str, who: str) -> Finding:
        """The test of the whole, and then the nearest `who`: individuals, or sites."""
        first, p_value = self._apart.row(0, named=True), self.p_of_whole
        assert p_value is not None
        between = "" if who == "individuals" else f" between {who}"
        subject = f"{'genetic ' * bool(self.totals['n_loci'])}similarity{between}"
        nearest = f"{who} {self._up_to(first)} apart"
        if p_value > ALPHA:
            verdict, detail = (
                "does not detectably depend on",
                f"for {nearest}, {self._figures(first)}",
            )
        else:
            falls = (first["p_value"] or 1) <= ALPHA and self._is_above(first)
            verdict = "falls with" if falls else "varies with"
            detail = f"{nearest} are {self._similarity(first)}"
        sentence = f"{opening}{subject} {verdict} distance (ω test, {p_is(p_value)})"
        limits = self._interval(first)
        return Finding(
            "structure",
            f"{capitalised(sentence)}. {capitalised(detail)}.",
            first["estimate"],
            *limits,
            p_value,
        )

    def within_sites(self) -> str:
        """On the first class, if that is of the pairs at one site."""
        row = self.classes.row(0, named=True)
        if row["upper"] > 0 or row["p_value"] is None:
            return ""
        return f" Individuals at one site are {self._similarity(row)}."

    def extent(self) -> list[str]:
        """How far the similarity of neighbours reaches."""
        rows = self._apart.rows(named=True)
        alike = [(row["p_adjusted"] or 1) <= ALPHA and self._is_above(row) for row in rows]
        if not (n_alike := [*alike, False].index(False)):
            return []
        remarks = [f"Every class {self._up_to(rows[n_alike - 1])} is more alike than chance."]
        x, y = self._apart["mean_distance", "estimate"].to_numpy().T
        is_log = widen(self.classes["mean_distance"].to_numpy())  # as the figure has it
        for k in np.flatnonzero((y[:-1] > 0) & (y[1:] <= 0) & np.isfinite(x[1:]))[:1]:
            share = y[k] / (y[k] - y[k + 1])
            crossing = (
                x[k] * (x[k + 1] / x[k]) ** share if is_log else x[k] + (x[k + 1] - x[k]) * share
            )
            remarks.append(
                f"The correlogram first falls to zero at about {rounded(crossing)} "
                f"{self.est.distance_unit_ or MAP_UNITS}. That depends on the extent of the "
                "sample, and is no dispersal distance."
            )
        return remarks

    @property
    def _apart(self) -> pl.DataFrame:
        return self.classes.filter(pl.col("upper") > 0).drop_nulls("estimate")

    def _is_above(self, row: Mapping[str, Any]) -> bool:
        """In similarity, which for a distance is a low value."""
        return (row["p_greater"] < row["p_less"]) == STATISTICS[self.est.statistic].similarity

    def _up_to(self, row: Mapping[str, Any]) -> str:
        if row["upper"] == math.inf:
            return f"over {distance_in_words(row['lower'], self.est.distance_unit_)}"
        return f"up to {distance_in_words(row['upper'], self.est.distance_unit_)}"

    def _similarity(self, row: Mapping[str, Any]) -> str:
        """Such as "more alike than chance (r = 0.052, 95% CI 0.031 to 0.073, p = 0.001)"."""
        if row["p_value"] is None:
            return "too few to be tested"
        verdict = "not detectably more"
        if row["p_value"] <= ALPHA:
            verdict = "more" if self._is_above(row) else "less"
        return f"{verdict} alike than chance ({self._figures(row)}, {p_is(row['p_value'])})"

    def _figures(self, row: Mapping[str, Any]) -> str:
        level = self.est.confidence_level
        return f"{self.symbol} = {with_interval(row['estimate'], *self._interval(row), level)}"

    def _interval(self, row: Mapping[str, Any]) -> tuple[float | None, float | None]:
        """None for a bootstrap of pairs, which runs narrow, and for limits that say nothing."""
        is_bounded = STATISTICS[self.est.statistic].similarity
        if self.totals["ci"] == "pairs" or (is_bounded and (row["ci_high"] or 0) > 1):
            return None, None
        return row["ci_low"], row["ci_high"]
