"""Neighbourhood size and σ from the slope on distance (Rousset 1997, 2000)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from spagen_df.genotypes.panel import Panel
from spagen_df.inputs.places.units import NO_LENGTHS
from spagen_df.inputs.study import Study
from spagen_df.results import tidy
from spagen_df.stats.dispersal.sp import sigma_from_size
from spagen_df.stats.isolation.values import AS_GIVEN


def why_no_size(statistic: str, study: Study) -> str | None:
    if statistic == AS_GIVEN:
        return "a size needs the loci, and not a table of their distances"
    if statistic not in ("rousset", "fst_ratio"):
        return "only the slope of 'rousset' or 'fst_ratio' gives a size"
    if study.unit in NO_LENGTHS.values():
        return "a cost or a resistance is no length"
    return "dominant bands give no size" if study.has_bands else None


def size_from_slope(
    test: Mapping[str, Any], statistic: str, study: Study, linear: bool, density: float | None
) -> pl.DataFrame:
    """`test` is the row of distance. The size is 1 / slope, or infinite if that is 0 or less."""
    sizes, sigmas, note = np.full(3, np.nan), np.full(3, np.nan), why_no_size(statistic, study)
    slopes = np.array([test["slope"], test["slope_high"], test["slope_low"]], dtype=float)
    if note is None and isinstance(study.data, Panel):
        with np.errstate(divide="ignore"):
            sizes = 1 / np.maximum(slopes, 0)
        if not slopes[1] > 0 and not np.isnan(slopes[1]):
            sizes[1] = np.nan  # no size at all gives a falling line
        if density is not None:
            ploidy = study.data.usual_ploidy
            sigmas = np.array([sigma_from_size(size, density, ploidy, linear) for size in sizes])
        if slopes[2] <= 0:
            note = "the slope is not clearly above 0, so the size has no upper limit"
    columns = {"habitat": "linear" if linear else "plane", "slope": slopes[0]}
    for name, values in {"nb": sizes, "sigma": sigmas}.items():
        columns |= dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))
    return tidy({**columns, "note": note})
