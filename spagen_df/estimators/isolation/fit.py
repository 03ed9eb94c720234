"""One fit of isolation by distance: each group's pairs, their regression, and its tests."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add

import numpy as np
import polars as pl
from scipy import sparse
from scipy.spatial.distance import squareform

from spagen_df.errors import InputError, warn
from spagen_df.estimators.isolation.covariates import Covariate
from spagen_df.inputs.study import Study
from spagen_df.results import tidy
from spagen_df.space.pairs.limits import automatic_limits, fewest_pairs_for_auto, given_limits
from spagen_df.space.pairs.pairs import Pairs, assign_classes
from spagen_df.stats.correlogram.class_sums import ratio_of
from spagen_df.stats.isolation.mantel import MantelTables
from spagen_df.stats.isolation.values import PairValues, class_sums, finite
from spagen_df.stats.regression import PairRegression, correlations
from spagen_df.stats.resampling.jackknife import jackknife_variance
from spagen_df.stats.resampling.null import Null
from spagen_df.stats.resampling.p_values import upper_tail
from spagen_df.stats.resampling.permutation import permute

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

    @cached_property
    def pairs(self) -> Pairs:
        return Pairs.unclassified(len(self.rows))

    @property
    def n_permuted(self) -> int:
        return len(self.rows) if self.site_of is None else int(self.site_of.max()) + 1

    def term(self, covariate: Covariate) -> np.ndarray:
        values = covariate.of_pairs(self.individuals, self.site_of)
        if self.site_of is None or self.are_sites:
            return values
        return squareform(squareform(values)[np.ix_(self.site_of, self.site_of)], checks=False)


class IsolationFit:
    """`sign` is 1 if the values are distances, and -1 if they are similarities.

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
        null: Null,
    ) -> None:
        self._names, self._sign = ["distance", *(covariate.name for covariate in covariates)], sign
        self.distances = [study.space.take(own.rows).all_distances() for own in members]
        self.terms = [{c.name: own.term(c) for c in covariates} for own in members]
        limits, rounding = given_limits(bins), study.space.rounding
        self.upper = (
            self._limits(int(np.asarray(bins)), members, rounding) if limits is None else limits
        )
        self._values = [finite(own) for own in values.values]
        self._classes: list[np.ndarray] = []
        self._fits = [
            self._regression(g, own, log_distance, study) for g, own in enumerate(members)
        ]
        by_class = [self._by_class(self._values)]
        for block in values.blocks:
            for fit, weights, (without, of_block) in zip(
                self._fits, values.weights, block, strict=True
            ):
                fit.leave_out(without, weights, of_block)
            by_class.append(self._by_class([without for without, _ in block]))
        self._class_sums = np.array(by_class)  # with all loci, and then without each block
        groups = zip(self._values, self.distances, strict=True)
        self._distance_sums = self._by_class([np.where(np.isnan(v), np.nan, d) for v, d in groups])
        self.regressions = [fit.result() for fit in self._fits]
        self.regressions.append(reduce(add, self.regressions))
        self._check(study, members)
        self.nulls: list[np.ndarray | None] = [None] * len(self.regressions)
        if null.count:
            jobs = []
            for g, own in enumerate(members):
                site_of = None if own.are_sites else own.site_of
                tables = MantelTables.of(self._fits[g].terms, self._values[g], site_of)
                jobs.append(null.job(g, tables.score, len(own.rows), tables.cost))
            found = permute(jobs, null)
            self.nulls = [*found, reduce(add, found)]

    def _by_class(self, values: Sequence[np.ndarray]) -> np.ndarray:
        """(Groups, and last all pooled) x 2 x classes."""
        sums = [
            class_sums(c, len(self.upper), v) for c, v in zip(self._classes, values, strict=True)
        ]
        return np.array([*sums, sum(sums)])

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

    def _regression(self, g: int, own: Members, log_distance: bool, study: Study) -> PairRegression:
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
        self._classes.append(classes)
        sets = (
            sparse.eye_array(len(own.rows), format="csr")
            if own.are_sites
            else study.neighbour_sets[g]
        )
        return PairRegression(own.pairs, terms, self._values[g], sets)

    def _check(self, study: Study, members: Sequence[Members]) -> None:
        pooled = self.regressions[-1].centred
        if members[0].are_sites and all(np.isnan(own).all() for own in self._values):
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
        if np.isnan(self.regressions[-1].slopes).any():
            raise InputError("One of the covariates follows from the other terms. Leave it out.")
        if n_unknown := sum(int(np.isnan(own).sum()) for own in self._values):
            warn(f"Pairs that have no finite genetic value are left out: {n_unknown:,}.")
        n_out = sum(int(np.isnan(fit.terms[0]).sum()) for fit in self._fits)
        if members[0].site_of is not None and not members[0].are_sites:
            sizes = np.concatenate([sites.sizes for sites in study.sites])
            n_out -= int(np.sum(sizes * (sizes - 1) // 2))  # as in every test of sites
        if n_out:
            warn(
                f"{n_out:,} pairs are left out, since a distance is infinite, or 0 and so has no "
                "logarithm."
            )

    def counted(self) -> np.ndarray:
        """Whether each pair is in the tests, group after group."""
        groups = zip(self._values, self._fits, strict=True)
        return np.concatenate([~np.isnan(values + fit.terms[0]) for values, fit in groups])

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
        low, high = regression.limits(level)
        return tidy(
            {
                "term": self._names,
                "mantel_r": observed[0],
                "p_value": p_values[0],
                "partial_r": observed[1] if has_others else np.nan,
                "partial_p_value": p_values[1] if has_others else np.nan,
                "slope": regression.slopes,
                "slope_low": low,
                "slope_high": high,
                "slope_se": regression.errors_over_loci,
                "note": [None, *[PARTIAL_RATE] * (len(self._names) - 1)],
            }
        )

    def classes(self, g: int) -> pl.DataFrame:
        """The mean value in each class of distance."""
        sums, without = self._class_sums[0, g], self._class_sums[1:, g]
        return tidy(
            {
                "upper": self.upper,
                "mean_distance": ratio_of(self._distance_sums[g]),
                "n_pairs": sums[1].astype(np.int64),
                "estimate": ratio_of(sums),
                "se": np.sqrt(
                    jackknife_variance(ratio_of(without[self.regressions[g].informative]))
                ),
            }
        )
