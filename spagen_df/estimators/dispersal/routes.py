"""The published routes to neighbourhood size, each as columns of one group's summary."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import polars as pl

from spagen_df.errors import name_some, warn
from spagen_df.estimators.correlogram.fit import CorrelogramFit
from spagen_df.estimators.correlogram.per_locus import single_locus_correlograms
from spagen_df.estimators.correlogram.tables import slope_columns
from spagen_df.genotypes.panel import Panel
from spagen_df.results import stack
from spagen_df.stats.correlogram.compute import (
    CorrelogramRequest,
    GroupCorrelogram,
    compute_correlograms,
)
from spagen_df.stats.correlogram.curves import Curve
from spagen_df.stats.correlogram.slopes import SLOPES
from spagen_df.stats.dispersal.moran import MoranRoute, moran_route
from spagen_df.stats.dispersal.sp import (
    Sigma,
    SpRoute,
    pooled_within_groups,
    sigma_on_line,
    sigma_on_plane,
    sp_of,
    sp_route,
)

# From tests/benchmarks/dispersal.py; the table is in vignettes/reference/validation.md.
SP_BIAS = "in simulations its median was 1.0 to 2.4 times the true size"
MORAN_BIAS = "in simulations its median was 0.8 to 2.8 times the true size, given the density"
# Epperson's advice on samples and markers.
_FEWEST_INDIVIDUALS, _FEWEST_INDIVIDUALS_TIMES_ALLELES, _MANY_ALLELES = 100, 2000, 25


@dataclass(frozen=True)
class Routes:
    """`fit` is the correlogram of Loiselle's kinship. The methods take a group's number."""

    fit: CorrelogramFit
    panel: Panel
    density: float | None
    linear: bool
    min_copies: int

    @property
    def _level(self) -> float:
        return self.fit.settings.inference.confidence_level

    def moran_columns(self, g: int) -> dict[str, object]:
        study = self.fit.study
        route = MoranRoute(note="Epperson's relation holds on a plane only")
        if self.fit.request.sites is not None:
            route = MoranRoute(note="Epperson's relation holds for individuals, not for sites")
        elif self.fit.choice.keeps is not None:
            route = MoranRoute(note="Epperson's relation holds for all pairs of neighbours")
        elif not self.linear:
            route = moran_route(
                self.panel,
                study.groups[g],
                study.spaces[g],
                study.neighbour_sets[g] if self.fit.ci == "two_way" else None,
                density=self.density,
                min_copies=self.min_copies,
                level=self._level,
                n_jobs=self.fit.request.n_jobs,
            )
        if not np.isnan(route.i):
            self._advise(g, route)
        return {
            "moran_upper": route.upper,
            "moran_i": route.i,
            "moran_i_se": route.error,
            "moran_p_value": route.p_value,
            "nb_moran": route.size,
            "nb_moran_low": route.low,
            "nb_moran_high": route.high,
            "moran_note": route.note,
            "moran_bias": MORAN_BIAS,
        }

    def sp_columns(self, g: int) -> dict[str, object]:
        curve, shared = self.fit.curves[g], self.fit.results[g].shared_slope_variance
        route = sp_route(curve, shared, self.fit.request.tested_slope, self._level)
        sigma = self._sigma(g, route)
        return {
            **self._fall_of_kinship(curve, route),
            "nb_sp": route.size,
            "nb_sp_low": route.low,
            "nb_sp_high": route.high,
            "sp_note": route.note,
            "sp_bias": SP_BIAS,
            "sigma": sigma.value,
            "sigma_low": sigma.low,
            "sigma_high": sigma.high,
            "sigma_status": sigma.status,
            "sigma_note": sigma.note,
        }

    def pooled_columns(self) -> dict[str, object]:
        slope = self.fit.request.tested_slope
        curve, shared = pooled_within_groups(self.fit.results, slope)
        return self._fall_of_kinship(curve, sp_route(curve, shared, slope, self._level))

    def by_locus(self) -> pl.DataFrame:
        """`by_locus_`: F1, the slopes and Sp of each locus on its own."""
        request = replace(self.fit.request, n_permutations=0, n_bootstraps=0, jackknife=False)
        by_group: list[list[dict[str, object]]] = [[] for _ in self.fit.study.groups]
        for names, results in single_locus_correlograms(self.fit, request, by_allele=False):
            for rows, result in zip(by_group, results, strict=True):
                curve = result.curve
                assert curve.regression is not None
                sp = float(sp_of(curve.regression, curve.sums, request.tested_slope))
                slopes = dict(zip(SLOPES, curve.slopes.tolist(), strict=True))
                rows.append({**names, "f1": float(curve.estimates[0]), **slopes, "sp": sp})
        return stack([pl.DataFrame(rows).fill_nan(None) for rows in by_group], self.fit.study.keys)

    def advise_on_loci(self) -> None:
        variable = self.panel.used[self.panel.n_stored_alleles > _MANY_ALLELES]
        if len(variable) and not self.linear:
            warn(
                f"Loci with over {_MANY_ALLELES} alleles may mutate fast enough to lower Moran's I "
                f"and inflate the size: {name_some(variable)}. Compare a fit without them."
            )

    def _fall_of_kinship(self, curve: Curve, route: SpRoute) -> dict[str, object]:
        return {
            "f1": float(curve.estimates[0]),
            "f1_se": float(curve.interval(self.fit.ci, self._level).error[0]),
            **slope_columns(curve),
            "slope_p_value": route.p_value,
            "sp": route.sp,
            "sp_se": route.error,
            "sp_se_two_way": route.two_way_error,
            "sp_low": route.sp_low,
            "sp_high": route.sp_high,
        }

    def _sigma(self, g: int, route: SpRoute) -> Sigma:
        fit = self.fit
        ploidy = 2 if fit.request.statistic.only_bands else self.panel.usual_ploidy
        if self.density is None:
            return Sigma("no_density", "σ needs an effective density")
        if not np.isfinite(route.size):
            return Sigma("failed", "there is no finite neighbourhood size to start from")
        if self.linear:
            return sigma_on_line(route, self.density, ploidy)

        def request(distances: tuple[float, float] | None) -> CorrelogramRequest:
            sites = fit.request.sites and [fit.request.sites[g]]
            return replace(fit.request, n_permutations=0, slope_range=distances, sites=sites)

        def refit(distances: tuple[float, float]) -> GroupCorrelogram:
            rows, pairs = fit.study.groups[g], fit.classes.pairs[g]
            sets = [fit.study.neighbour_sets[g]] if fit.ci == "two_way" else None
            return compute_correlograms(self.panel, [rows], [pairs], request(distances), sets)[0]

        iterate = partial(
            sigma_on_plane,
            route=route,
            density=self.density,
            ploidy=ploidy,
            level=self._level,
            unit=fit.study.unit,
        )
        part, whole = fit.subsample(g), fit.results[g]
        reach = np.inf if part is None else float(np.nanmax(whole.class_sums.pairs.distances))
        if (sigma := iterate(whole, refit=refit, reach=reach)) is not None:
            return sigma
        assert part is not None  # the window reaches past the near pairs
        with_far_pairs = part.correlogram(self.panel, replace(request(None), jackknife=False))
        sigma = iterate(
            replace(with_far_pairs, curve=whole.curve),
            refit=lambda distances: part.correlogram(self.panel, request(distances)),
        )
        assert sigma is not None
        return sigma

    def _advise(self, g: int, route: MoranRoute) -> None:
        labels, n = self.fit.study.labels, len(self.fit.study.groups[g])
        whose = "" if labels is None else f"In {name_some([labels[g]])}: "
        if n < _FEWEST_INDIVIDUALS:
            warn(
                f"{whose}{n} individuals are under the {_FEWEST_INDIVIDUALS} that Epperson advises."
            )
        if n * route.n_alleles < _FEWEST_INDIVIDUALS_TIMES_ALLELES:
            warn(
                f"{whose}{n} individuals x {route.n_alleles} alleles is under the "
                f"{_FEWEST_INDIVIDUALS_TIMES_ALLELES:,} that Epperson advises."
            )
        if route.outside_range:
            warn(f"{whose}there is no nb_moran, since {route.note}.")
