"""One fit of isolation by distance: each group's pairs, their regression, and its tests."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np
import polars as pl
from scipy import sparse
from scipy.spatial.distance import squareform

from spagen_df.errors import InputError, name_some, warn
from spagen_df.estimators.isolation.covariates import Covariate
from spagen_df.inputs.sites import FEWEST_SITES, warn_of_few_sites
from spagen_df.inputs.study import Study
from spagen_df.results import tidy
from spagen_df.space.pairs.limits import automatic_limits, fewest_pairs_for_auto, given_limits
from spagen_df.space.pairs.pairs import assign_classes
from spagen_df.stats.isolation.mantel import MantelTables
from spagen_df.stats.isolation.regression import (
    PairData,
    Regression,
    class_sums,
    correlations,
    regress,
    slopes,
)
from spagen_df.stats.isolation.values import PairValues
from spagen_df.stats.resampling.p_values import upper_tail
from spagen_df.stats.resampling.permutation import Resampling, permute

# From tests/benchmarks/isolation.py; the table is in vignettes/reference/validation.md.
PARTIAL_RATE = (
    "in simulated isolation by distance, the partial test rejected a covariate without any effect "
    "6 to 12% of the time at the 5% level, the more often the more smoothly it varied in space"
)


@dataclass(frozen=True, eq=False)
class Members:
    """Those whose pairs are compared, in one group: individuals, or populations.

    Attributes
    ----------
    labels : their ids or names
    rows : a row of the frame for each
    individuals, site_of : the group's rows, and each one's site or population if those are permuted
    are_sites : whether the members are those populations
    """

    labels: pl.Series
    rows: np.ndarray
    individuals: np.ndarray
    site_of: np.ndarray | None
    are_sites: bool = False

    @property
    def n_permuted(self) -> int:
        return len(self.rows) if self.site_of is None else int(self.site_of.max()) + 1

    def term(self, covariate: Covariate) -> np.ndarray:
        values = covariate.of_pairs(self.individuals, self.site_of)
        if self.site_of is None or self.are_sites:
            return values
        return squareform(squareform(values)[np.ix_(self.site_of, self.site_of)], checks=False)


class IsolationFit:
    """`sign` is 1 if the values are distances, and -1 if they are likenesses.

    Attributes
    ----------
    distances, terms : each group's pairs on the map, and their covariates by name
    upper : the limits of the classes in which the values are averaged
    regressions, nulls : for each group, and last for all pooled
    """

    def __init__(
        self,
        study: Study,
        members: Sequence[Members],
        values: PairValues,
        covariates: Sequence[Covariate],
        log_distance: bool,
        bins: int | Sequence[float],
        sign: int,
        resampling: Resampling,
    ) -> None:
        self._names, self._sign = ["distance", *(covariate.name for covariate in covariates)], sign
        self.distances = [study.space.take(own.rows).all_distances() for own in members]
        self.terms = [{c.name: own.term(c) for c in covariates} for own in members]
        limits, rounding = given_limits(bins), study.space.rounding
        self.upper = (
            self._limits(int(np.asarray(bins)), members, rounding) if limits is None else limits
        )
        self._data = [
            self._pair_data(g, own, values.values[g], log_distance, study)
            for g, own in enumerate(members)
        ]
        self.regressions = regress(self._data, values.n_blocks, values.without_each_block)
        self.regressions.append(reduce(add, self.regressions))
        self._check(study, members, values, resampling)
        self.nulls: list[np.ndarray | None] = [None] * len(self.regressions)
        if resampling.count:
            jobs = [
                MantelTables.of(data, None if own.are_sites else own.site_of).job(own.n_permuted)
                for data, own in zip(self._data, members, strict=True)
            ]
            found = permute(jobs, resampling)
            self.nulls = [*found, reduce(add, found)]

    def _limits(self, count: int, members: Sequence[Members], rounding: float) -> np.ndarray:
        sizes = [own.n_permuted for own in members]
        of_sites = members[0].site_of is not None
        return automatic_limits(
            self.distances,
            count,
            "auto",
            reach=np.inf,
            rounding=rounding,
            n_individuals=sum(sizes),
            skip_same_site=False,
            fewest_pairs=fewest_pairs_for_auto(sizes, of_sites),
        )

    def _pair_data(
        self, g: int, own: Members, values: np.ndarray, log_distance: bool, study: Study
    ) -> PairData:
        distances = self.distances[g]
        counts = np.isfinite(distances)
        if log_distance or (own.site_of is not None and not own.are_sites):
            counts &= distances > study.space.rounding
        for term in self.terms[g].values():
            counts &= np.isfinite(term)
        x = np.where(counts, distances, np.nan)
        terms = np.array([np.log(x) if log_distance else x, *self.terms[g].values()])
        terms[1:, ~counts] = 0
        classes = assign_classes(distances, self.upper, study.space.rounding, None)
        classes[~counts] = len(self.upper)
        sets = (
            sparse.eye_array(len(own.rows), format="csr")
            if own.are_sites
            else study.neighbour_sets[g]
        )
        finite = (
            values if not np.isinf(values).any() else np.where(np.isinf(values), np.nan, values)
        )
        return PairData(len(own.rows), finite, terms, classes, len(self.upper), sets)

    def _check(
        self, study: Study, members: Sequence[Members], values: PairValues, resampling: Resampling
    ) -> None:
        pooled = self.regressions[-1].centred
        if members[0].are_sites and not any(np.isfinite(own).any() for own in values.values):
            raise InputError(
                "No two populations can be compared: each needs two individuals, at loci that "
                "vary. To compare the individuals, leave out populations=."
            )
        for name, square in zip(
            [*self._names, "the genetic statistic"], pooled.diagonal(), strict=True
        ):
            if not square > 1e-14:
                raise InputError(
                    f"Among the pairs that count, {name!r} does not vary, so there is nothing to "
                    "test. At least three places, and variation in the loci and each covariate, "
                    "are needed."
                )
        if np.isnan(slopes(pooled)).any():
            raise InputError("One of the covariates follows from the other terms. Leave it out.")
        if n_unknown := sum(int(np.sum(~np.isfinite(own))) for own in values.values):
            warn(f"{n_unknown:,} pairs have no finite genetic value, and are left out.")
        n_out = sum(int(np.isnan(data.terms[0]).sum()) for data in self._data)
        if members[0].site_of is not None and not members[0].are_sites:
            sizes = np.concatenate([sites.sizes for sites in study.sites])
            n_out -= int(np.sum(sizes * (sizes - 1) // 2))  # as in every test of sites
        if n_out:
            warn(
                f"{n_out:,} pairs are left out, since a distance is infinite, or 0 and so has no "
                "logarithm."
            )
        few = [own.n_permuted < FEWEST_SITES for own in members]
        if resampling.count and any(few):
            names = study.names_of(few)
            warn_of_few_sites(f" in {name_some(names)}" if names else "")

    def counted(self) -> np.ndarray:
        """Whether each pair is in the tests, group after group."""
        return np.concatenate([~np.isnan(data.values + data.terms[0]) for data in self._data])

    def tests(self, g: int, level: float) -> pl.DataFrame:
        """A row for each term, of a group or (-1) of all pooled."""
        regression, null = self.regressions[g], self.nulls[g]
        observed, has_others = correlations(regression.centred), len(self._names) > 1
        p_values = [np.full(len(self._names), np.nan)] * 2
        if null is not None:
            ranks = (upper_tail(self._sign * np.nan_to_num(r))[0] for r in correlations(null))
            p_values = [
                np.where(np.isnan(r), np.nan, p) for r, p in zip(observed, ranks, strict=True)
            ]
        slope, half_width = slopes(regression.centred), regression.half_widths(level)
        return tidy(
            {
                "term": self._names,
                "mantel_r": observed[0],
                "p_value": p_values[0],
                "partial_r": observed[1] if has_others else np.nan,
                "partial_p_value": p_values[1] if has_others else np.nan,
                "slope": slope,
                "slope_low": slope - half_width,
                "slope_high": slope + half_width,
                "slope_se": regression.errors_over_loci,
                "note": [None, *[PARTIAL_RATE] * (len(self._names) - 1)],
            }
        )

    def classes(self, g: int) -> pl.DataFrame:
        """The mean value in each class of distance."""
        regression: Regression = self.regressions[g]
        chosen = range(len(self._data)) if g < 0 else [g]
        known = (
            np.where(np.isnan(self._data[k].values), np.nan, self.distances[k]) for k in chosen
        )
        lengths = sum(
            class_sums(self._data[k].classes, len(self.upper), d)[0]
            for k, d in zip(chosen, known, strict=True)
        )
        total, n_pairs = regression.by_class
        count = np.where(n_pairs > 0, n_pairs, np.nan)
        return tidy(
            {
                "upper": self.upper,
                "mean_distance": lengths / count,
                "n_pairs": n_pairs.astype(np.int64),
                "estimate": total / count,
                "se": regression.class_errors,
            }
        )
