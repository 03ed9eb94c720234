"""One fit of isolation by distance: each group's pairs, their regression, and its tests."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from operator import add
from typing import TypeVar

import numpy as np
import polars as pl
from scipy import sparse

from spagen_df.estimators.isolation.members import Members
from spagen_df.inputs.covariates import Covariate
from spagen_df.inputs.study import Study
from spagen_df.results import tidy
from spagen_df.space.pairs.limits import automatic_limits, fewest_pairs_for_auto, given_limits
from spagen_df.space.pairs.pairs import assign_classes
from spagen_df.stats.correlogram.class_sums import ratio_of
from spagen_df.stats.isolation.classes import ClassTables, class_correlations, class_sums
from spagen_df.stats.isolation.mantel import MantelTables, ranks
from spagen_df.stats.isolation.mlpe import PairModels
from spagen_df.stats.isolation.values import PairValues, finite
from spagen_df.stats.regression import (
    PairRegression,
    RegressedPairs,
    about_means,
    correlations,
    cross_products,
)
from spagen_df.stats.resampling.jackknife import jackknife_variance
from spagen_df.stats.resampling.null import Null
from spagen_df.stats.resampling.p_values import adjust, rank_classes, upper_tail
from spagen_df.stats.resampling.permutation import permute

Sums = TypeVar("Sums")


@dataclass(frozen=True)
class FitSettings:
    """As `IsolationByDistance` names them. `sign` is 1 for distances, and -1 for similarities."""

    log_distance: bool
    bins: int | Sequence[float]
    correlation: str
    confidence_level: float
    sign: int


class IsolationFit:
    """Each list has an entry for each group; `regressions` has one more, for all pooled.

    Attributes
    ----------
    names : of the terms, `distance` first
    distances, covariates, values : pair vectors: on the map, by name, and genetic (NaN if infinite)
    flat : for each covariate of resistances, those of its raster made flat
    terms : those of the regression. The first is NaN for a pair that does not count.
    upper : the limits of the classes in which the values are averaged
    """

    def __init__(
        self,
        study: Study,
        members: Sequence[Members],
        values: PairValues,
        covariates: Sequence[Covariate],
        settings: FitSettings,
    ) -> None:
        self.study, self.members, self.settings = study, members, settings
        self.names = ["distance", *(covariate.name for covariate in covariates)]
        self.distances = [study.space.take(own.rows).all_distances() for own in members]
        self.covariates = [{c.name: own.term(c) for c in covariates} for own in members]
        self.flat = [covariate.flat for covariate in covariates if covariate.flat is not None]
        limits = given_limits(settings.bins)
        self.upper = self._limits(int(np.asarray(settings.bins))) if limits is None else limits
        self.values = [finite(own) for own in values.values]
        self._classes: list[np.ndarray] = []
        regressed = [self._regressed_pairs(g, own) for g, own in enumerate(members)]
        self.terms = [own.terms for own in regressed]
        fits = [
            PairRegression(own.products(), own.pairs.n, self._sets(g))
            for g, own in enumerate(regressed)
        ]
        by_class = [self._by_class(self.values)]
        for block in values.blocks:
            for fit, own, weights, (without, part) in zip(
                fits, regressed, values.weights, block, strict=True
            ):
                fit.leave_out(own.without(fit, without, weights, part), bool(part.any()))
            by_class.append(self._by_class([without for without, _ in block]))
        self._class_sums = np.array(by_class)  # with all loci, and then without each block
        groups = zip(self.values, self.distances, strict=True)
        self._distance_sums = self._by_class([np.where(np.isnan(v), np.nan, d) for v, d in groups])
        self.regressions = _with_pool(
            [
                fit.result(partial(own.influence_of_all_loci, fit))
                for fit, own in zip(fits, regressed, strict=True)
            ]
        )
        self._correlated = list(zip(self.terms, self.values, strict=True))
        if settings.correlation == "spearman":
            self._correlated = [_ranked(*own) for own in self._correlated]

    def counted(self) -> np.ndarray:
        """Whether each pair is in the tests, group after group."""
        groups = zip(self.values, self.terms, strict=True)
        return np.concatenate([~np.isnan(values + terms[0]) for values, terms in groups])

    def tests(self, null: Null) -> list[pl.DataFrame]:
        """A row for each term."""
        centred = [regression.centred for regression in self.regressions]
        if self.settings.correlation == "spearman":
            centred = _with_pool([about_means(cross_products(*own)) for own in self._correlated])
        permuted = self._permuted(
            null, lambda g: MantelTables.of(*self._correlated[g], self.members[g].permuted_sites)
        )
        frames, has_others = [], len(self.names) > 1
        for regression, products, draws in zip(self.regressions, centred, permuted, strict=True):
            observed = np.array(correlations(products))
            p_values = np.full(observed.shape, np.nan)
            if draws is not None:
                signed = self.settings.sign * np.nan_to_num(np.stack(correlations(draws), axis=1))
                p_values = np.where(np.isnan(observed), np.nan, upper_tail(signed)[0])
            low, high = regression.limits(self.settings.confidence_level)
            columns = {
                "term": self.names,
                "mantel_r": observed[0],
                "p_value": p_values[0],
                "partial_r": observed[1] if has_others else np.nan,
                "partial_p_value": p_values[1] if has_others else np.nan,
                "slope": regression.slopes,
                "slope_low": low,
                "slope_high": high,
                "slope_se": regression.errors_over_loci,
            }
            frames.append(tidy(columns))
        return frames

    def classes(self, null: Null | None) -> list[pl.DataFrame]:
        """The mean value in each class of distance and, with a `null`, the Mantel correlogram."""

        def tables(g: int) -> ClassTables:
            classes = np.where(np.isnan(self.terms[g][0]), -1, self._classes[g].astype(int))
            values = -self.settings.sign * self._correlated[g][1]
            return ClassTables.of(classes, len(self.upper), values, self.members[g].permuted_sites)

        frames, level = [], self.settings.confidence_level
        permuted = (
            [None] * len(self.regressions) if null is None else self._permuted(null, tables, True)
        )
        for g, (regression, draws) in enumerate(zip(self.regressions, permuted, strict=True)):
            sums, without = self._class_sums[0, g], self._class_sums[1:, g][regression.informative]
            columns = {
                "upper": self.upper,
                "mean_distance": ratio_of(self._distance_sums[g]),
                "n_pairs": sums[1].astype(np.int64),
                "estimate": ratio_of(sums),
                "se": np.sqrt(jackknife_variance(ratio_of(without))),
            }
            if draws is not None:
                r = class_correlations(draws)
                p = rank_classes(r, level).p_value if len(r) > 1 else np.full(r.shape[1], np.nan)
                columns |= {"mantel_r": r[0], "p_value": p, "p_adjusted": adjust(p, "holm")}
            frames.append(tidy(columns))
        return frames

    def models(self, g: int) -> pl.DataFrame:
        """Of one group: each term alone, and each covariate with distance."""
        chosen = [[k] for k in range(len(self.names))] + [[0, k] for k in range(1, len(self.names))]
        models = PairModels(self.terms[g], self.values[g], len(self.members[g].rows))
        r_squared, aic = np.transpose([models.fit(terms) for terms in chosen])
        names = [" + ".join(self.names[k] for k in terms) for terms in chosen]
        return tidy({"model": names, "r_squared": r_squared, "mlpe_aic": aic})

    def _permuted(
        self,
        null: Null,
        tables_of: Callable[[int], MantelTables | ClassTables],
        always: bool = False,
    ) -> Sequence[np.ndarray | None]:
        """The observed scores and the permutations'. Without any, none unless `always`."""
        if not null.count and not always:
            return [None] * len(self.regressions)
        jobs = []
        for g, own in enumerate(self.members):
            tables = tables_of(g)
            jobs.append(null.job(g, tables.score, len(own.rows), tables.cost))
        return _with_pool(permute(jobs, null))

    def _by_class(self, values: Sequence[np.ndarray]) -> np.ndarray:
        """(Groups, and last all pooled) x 2 x classes."""
        groups = zip(self._classes, values, strict=True)
        return np.array(_with_pool([class_sums(c, len(self.upper), v) for c, v in groups]))

    def _limits(self, count: int) -> np.ndarray:
        sizes = [own.n_permuted for own in self.members]
        return automatic_limits(
            self.distances,
            count,
            "auto",
            reach=np.inf,
            rounding=self.study.space.rounding,
            n_individuals=sum(sizes),
            skip_same_site=False,
            fewest_pairs=fewest_pairs_for_auto(sizes, self.members[0].site_of is not None),
        )

    def _regressed_pairs(self, g: int, own: Members) -> RegressedPairs:
        distances, rounding = self.distances[g], self.study.space.rounding
        counts, log_distance = np.isfinite(distances), self.settings.log_distance
        if log_distance or own.permuted_sites is not None:
            counts &= distances > rounding
        for term in self.covariates[g].values():
            counts &= np.isfinite(term)
        x = np.where(counts, distances, np.nan)
        terms = np.array([np.log(x) if log_distance else x, *self.covariates[g].values()])
        terms[1:, ~counts] = 0
        classes = assign_classes(distances, self.upper, rounding, None)
        classes[~counts] = len(self.upper)
        self._classes.append(classes)
        return RegressedPairs(own.pairs, terms, self.values[g])

    def _sets(self, g: int) -> sparse.csr_array:
        if self.members[g].are_sites:
            return sparse.eye_array(len(self.members[g].rows), format="csr")
        return self.study.neighbour_sets[g]


def _with_pool(groups: list[Sums]) -> list[Sums]:
    return [*groups, reduce(add, groups)]


def _ranked(terms: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    counted = ~np.isnan(terms[0] + values)
    return np.array([ranks(term, counted) for term in terms]), ranks(values, counted)
