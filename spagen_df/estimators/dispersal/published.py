"""The published estimates of neighbourhood size, each as columns of one group's summary."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import polars as pl

from spagen_df.errors import name_some, warn
from spagen_df.estimators.correlogram.fit import CorrelogramFit
from spagen_df.estimators.correlogram.per_locus import single_locus_correlograms
from spagen_df.estimators.correlogram.tables import slope_columns
from spagen_df.genotypes.panel import Panel
from spagen_df.results import stack, tidy
from spagen_df.stats.correlogram.compute import (
    compute_correlograms,
)
from spagen_df.stats.correlogram.curves import SLOPES, Curve
from spagen_df.stats.correlogram.group_pairs import GroupPairs
from spagen_df.stats.dispersal.moran import MoranSize, moran_size
from spagen_df.stats.dispersal.sp import (
    Sigma,
    SpSize,
    iterated_sigma,
    sigma_on_line,
    sp_of,
    sp_size,
    with_limits,
)

# From tests/benchmarks/dispersal.py; the table is in vignettes/reference/validation.md.
SP_BIAS = "in simulations its median was 0.5 to 2.3 times the true size, low over a whole range"
MORAN_BIAS = "in simulations its median was 0.8 to 2.5 times the true size, given the density"
# Epperson's advice on samples and markers.
_FEWEST_INDIVIDUALS, _FEWEST_INDIVIDUALS_TIMES_ALLELES, _MANY_ALLELES = 100, 2000, 25


@dataclass(frozen=True)
class PublishedSizes:
    """`fit` is the correlogram of Loiselle's kinship. The methods take a group's number."""

    fit: CorrelogramFit
    panel: Panel
    density: float | None
    linear: bool
    min_copies: int

    @property
    def _level(self) -> float:
        return self.fit.settings.inference.confidence_level

    def columns(self, faults: list[str | None]) -> list[dict[str, object]]:
        """For each group. One with a fault keeps its figures of kinship, but gets no size."""
        morans = [self._moran(g) for g in range(len(faults))]
        self._advise(morans)
        return [
            self._moran_columns(moran, fault) | self._sp_columns(g, fault)
            for g, (moran, fault) in enumerate(zip(morans, faults, strict=True))
        ]

    def _moran(self, g: int) -> MoranSize:
        study = self.fit.study
        found = MoranSize(note="Epperson's relation holds on a plane only")
        if study.by_sites:
            found = MoranSize(note="Epperson's relation holds for individuals, not for sites")
        elif self.fit.choice.keeps is not None:
            found = MoranSize(note="Epperson's relation holds for all pairs of neighbours")
        elif not self.linear:
            found = moran_size(
                self.panel,
                study.groups[g],
                study.spaces[g],
                study.neighbour_sets[g] if self.fit.ci == "two_way" else None,
                density=self.density,
                min_copies=self.min_copies,
                level=self._level,
                n_jobs=self.fit.request.null.n_jobs,
            )
        return found

    def _moran_columns(self, found: MoranSize, fault: str | None) -> dict[str, object]:
        if fault is not None:
            found = replace(found, size=np.nan, low=np.nan, high=np.nan, note=fault)
        return {
            "moran_upper": found.upper,
            "moran_i": found.i,
            "moran_i_se": found.error,
            "moran_p_value": found.p_value,
            "nb_moran": found.size,
            "nb_moran_low": found.low,
            "nb_moran_high": found.high,
            "moran_note": found.note,
            "moran_bias": MORAN_BIAS,
        }

    def _sp_columns(self, g: int, fault: str | None) -> dict[str, object]:
        curve = self.fit.curves[g]
        found = sp_size(curve, self.fit.request.tested_slope, self._level)
        if fault is not None:
            found = replace(found, size=np.nan, low=np.nan, high=np.nan, note=fault)
        sigma = self._sigma(g, found)
        return {
            **self._fall_of_kinship(curve, found),
            "nb_sp": found.size,
            "nb_sp_low": found.low,
            "nb_sp_high": found.high,
            "sp_note": found.note,
            "sp_bias": SP_BIAS,
            "sigma": sigma.value,
            "sigma_low": sigma.low,
            "sigma_high": sigma.high,
            "sigma_status": sigma.status,
            "sigma_note": sigma.note,
        }

    def pooled_columns(self) -> dict[str, object]:
        curve, slope = self.fit.pooled, self.fit.request.tested_slope
        return self._fall_of_kinship(curve, sp_size(curve, slope, self._level))

    def by_locus(self) -> pl.DataFrame:
        """`by_locus_`: F1, the slopes and Sp of each locus on its own."""
        fit, slope = self.fit, self.fit.request.tested_slope
        by_group = [result.of_blocks for result in fit.results]
        if not by_group[0]:  # the jackknife's blocks were not the single loci
            request = replace(fit.request.untested, jackknife=False, two_way_slope=False)
            of_loci = single_locus_correlograms(fit, request, by_allele=False)
            by_locus = [[result.curve for result in results] for _, results in of_loci]
            by_group = list(map(list, zip(*by_locus, strict=True)))
        frames = [
            tidy(
                {
                    "locus": self.panel.used,
                    "f1": [float(curve.estimates[0]) for curve in curves],
                    **{
                        x: [float(curve.regression(x).slopes[0]) for curve in curves]
                        for x in SLOPES
                    },
                    "sp": [float(sp_of(own.regression(slope).centred, own.sums)) for own in curves],
                }
            )
            for curves in by_group
        ]
        return stack(frames, fit.study.keys)

    def _fall_of_kinship(self, curve: Curve, found: SpSize) -> dict[str, object]:
        low, high = curve.regression(self.fit.request.tested_slope).limits(self._level)
        return {
            "f1": float(curve.estimates[0]),
            "f1_se": float(curve.interval(self.fit.ci, self._level).error[0]),
            **slope_columns(curve),
            "slope_low": low[0],
            "slope_high": high[0],
            "slope_p_value": found.p_value,
            "sp": found.sp,
            "sp_se": found.error,
            "sp_se_two_way": found.two_way_error,
            "sp_low": found.sp_low,
            "sp_high": found.sp_high,
        }

    def _sigma(self, g: int, found: SpSize) -> Sigma:
        fit = self.fit
        ploidy = 2 if fit.request.statistic.only_bands else self.panel.usual_ploidy
        if self.density is None:
            return Sigma("no_density", "σ needs an effective density")
        if not np.isfinite(found.size):
            return Sigma("failed", "there is no finite neighbourhood size to start from")
        if self.linear:
            return sigma_on_line(found, self.density, ploidy)

        whole, request, subsample = (
            fit.results[g],
            replace(fit.request.untested, each_block=False),
            fit.subsample(g),
        )

        def refit(low: float, high: float) -> Curve:
            in_window = replace(request, slope_range=(low, high))
            if subsample is not None and high > reach:
                return subsample.correlogram(self.panel, in_window).curve
            own = [fit.study.groups[g]], [fit.classes.pairs[g]]
            in_window = replace(in_window, null=request.null.of_group(g))
            sets = [fit.study.neighbour_sets[g]]
            return compute_correlograms(self.panel, *own, in_window, sets)[0].curve

        @cache
        def with_far_pairs() -> GroupPairs:
            assert subsample is not None
            plain = replace(request, slope_range=None, jackknife=False, two_way_slope=False)
            return subsample.correlogram(self.panel, plain).pairs

        def slope_between(low: float, high: float) -> float:
            return (whole.pairs if high <= reach else with_far_pairs()).slope_between(low, high)

        # A large group lists only its near pairs, so a window past those needs the subsample.
        reach = np.inf if subsample is None else np.nanmax(whole.class_sums.pairs.distances)
        f1, unit = float(whole.curve.estimates[0]), fit.study.unit
        sigma = iterated_sigma(slope_between, found.size, f1, self.density, ploidy, unit)
        return sigma if sigma.status == "failed" else with_limits(sigma, refit, self._level)

    def _advise(self, morans: list[MoranSize]) -> None:
        """On Moran's size, in the groups that have its I."""
        study = self.fit.study
        variable = self.panel.used[self.panel.n_stored_alleles > _MANY_ALLELES]
        if len(variable) and not self.linear:
            warn(
                f"Loci with over {_MANY_ALLELES} alleles may mutate fast enough to lower Moran's I "
                f"and inflate the size from it: {name_some(variable)}. Compare a fit without them."
            )
        n, has_i = np.array(list(map(len, study.groups))), ~np.isnan([own.i for own in morans])
        n_alleles = np.array([own.n_alleles for own in morans])
        few = f"under the {_FEWEST_INDIVIDUALS} individuals that Epperson advises"
        poor = f"under the {_FEWEST_INDIVIDUALS_TIMES_ALLELES:,} individuals x alleles"
        outside = np.array([own.outside_range for own in morans])
        faults = {
            f"rests on {few}": n < _FEWEST_INDIVIDUALS,
            f"rests on {poor} that Epperson advises": n * n_alleles
            < _FEWEST_INDIVIDUALS_TIMES_ALLELES,
            "is not given: I is outside the range that Epperson's line was fitted on": outside,
        }
        for fault, applies in faults.items():
            if (applies := applies & has_i).any():
                names = study.names_of(applies.tolist())
                warn(
                    f"The size from Moran's I{f' in {name_some(names)}' if names else ''} {fault}."
                )
