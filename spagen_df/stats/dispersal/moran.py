"""Epperson's (2005) estimate of neighbourhood size, from Moran's I among nearest neighbours."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.special import ndtr, ndtri

from spagen_df.genotypes.panel import Panel
from spagen_df.space.distances import PointSpace, Space
from spagen_df.space.pairs.limits import first_class_from_density
from spagen_df.space.pairs.pairs import Pairs
from spagen_df.stats.correlogram.compute import compute_correlograms
from spagen_df.stats.correlogram.request import CorrelogramRequest
from spagen_df.stats.pairwise.options import StatisticOptions
from spagen_df.stats.pairwise.statistics import STATISTICS
from spagen_df.stats.resampling.jackknife import FEWEST_BLOCKS, student_factor
from spagen_df.stats.resampling.null import Null

# His line was fitted to sizes from 4.2 up, and to values of I from 0.010 up, where it gives 188.
_SMALLEST_SIZE, _LOWEST_I = 4.0, 0.010


@dataclass(frozen=True)
class MoranSize:
    """One group's result. What could not be estimated is NaN, and `note` says why."""

    upper: float = np.nan  # the limit of the class of nearest neighbours
    i: float = np.nan
    error: float = np.nan
    p_value: float = np.nan
    size: float = np.nan
    low: float = np.nan
    high: float = np.nan
    n_alleles: int = 0
    outside_range: bool = False
    note: str | None = None


def size_from_moran(i: float) -> float:
    """Epperson's equation 2."""
    return float(np.exp((0.544 - i) / 0.102))


def moran_size(
    panel: Panel,
    rows: np.ndarray,
    space: Space,
    neighbour_sets: sparse.csr_array | None,
    *,
    density: float | None,
    min_copies: int,
    level: float,
    n_jobs: int | None,
) -> MoranSize:
    """For the individuals `rows`. With `neighbour_sets` the interval is two-way."""
    if len(space) < 4:
        return MoranSize(note="too few individuals")
    if density is None:
        if not isinstance(space, PointSpace):
            return MoranSize(note="without coordinates the first class needs a density")
        density = space.density()
    upper = first_class_from_density(density)
    near = space.pairs_within(upper) if isinstance(space, PointSpace) else space.all_pairs()
    pairs = Pairs.classify(near, np.array([upper]), space.rounding)
    request = CorrelogramRequest(
        STATISTICS["moran"],
        StatisticOptions(min_copies=min_copies),
        Null(0, 0, n_jobs),
        jackknife=neighbour_sets is not None,
    )
    sets = None if neighbour_sets is None else [neighbour_sets]
    (result,) = compute_correlograms(panel, [rows], [pairs], request, sets)
    curve, i = result.curve, float(result.curve.estimates[0])
    if (
        np.isnan(i)
        or pairs.counts[0] == pairs.n * (pairs.n - 1) // 2
        or not curve.null_error[0] > 0
    ):
        within = f"{upper:.3g} {space.unit or ''}".strip()
        note = f"the pairs within {within} are none or all, or no allele is common"
        return MoranSize(upper, note=note)

    error = float(curve.null_error[0])
    p_value = max(float(ndtr(-(i + 1 / (curve.n - 1)) / error)), 1e-300)
    half_width = float(ndtri((1 + level) / 2)) * error
    if curve.n_blocks >= FEWEST_BLOCKS:  # the analytic error holds only without structure
        error = float(curve.interval("two_way", level).error[0])
        half_width = student_factor(curve.n_blocks, level) * error
    assert result.moran_null is not None
    size, low, high = (size_from_moran(i + shift) for shift in (0, half_width, -half_width))
    # A limit beyond the line's range says only that the size may be beyond it.
    largest = size_from_moran(_LOWEST_I)
    low, high = (
        min(low, largest) if low >= _SMALLEST_SIZE else 0.0,
        high if high <= largest else np.inf,
    )
    found = MoranSize(upper, i, error, p_value, n_alleles=result.moran_null.n_alleles)
    if p_value > 1 - level:
        note = "no structure: neighbours are not significantly alike"
        return replace(found, size=np.inf, low=low, high=np.inf, note=note)
    if not _SMALLEST_SIZE <= size <= largest:
        note = f"I = {i:.3f} is outside the range that Epperson's line was fitted on"
        return replace(found, outside_range=True, note=note)
    return replace(found, size=size, low=low, high=high)
