"""The kinship correlogram that a fitted model expects."""

from collections.abc import Sequence

import numpy as np

from spagen_df.space.habitat import spread_rows
from spagen_df.space.pairs.pairs import Pairs
from spagen_df.stats.correlogram.class_sums import ratio_of
from spagen_df.stats.correlogram.curves import Curve
from spagen_df.stats.dispersal.model import ModelSize

_PAIRS_PER_CLASS, _PROBES = 20_000, 100


def expected_kinships(
    sizes: Sequence[ModelSize], pairs: Sequence[Pairs], curves: Sequence[Curve]
) -> tuple[np.ndarray, np.ndarray]:
    """Groups x classes, NaN for a group without a size; and pooled, NaN unless all have one."""
    by_group = np.array([_expected(*group) for group in zip(sizes, pairs, curves, strict=True)])
    counts = np.array([curve.sums[1] for curve in curves])
    totals = np.where(counts > 0, by_group * counts, 0).sum(axis=0)
    return by_group, ratio_of(np.array([totals, counts.sum(axis=0)]))


def _expected(size: ModelSize, pairs: Pairs, curve: Curve) -> np.ndarray:
    """The model gives a curve's shape but no level, so it is set at the observed one's mean."""
    expected, known = np.full(pairs.n_classes, np.nan), ~np.isnan(curve.estimates)
    if size.covariance is None or not known.any():
        return expected
    # Kinship is relative to the sample, so each individual's mean with the others comes off.
    kinship, everyone, probes = size.kinship, np.arange(pairs.n), spread_rows(pairs.n, _PROBES)
    means = np.zeros(pairs.n)
    for probe in probes:
        means += kinship(everyone, np.full(pairs.n, probe)) / len(probes)
    first = pairs.rows()
    for h, members in enumerate(pairs.members()):
        if known[h]:
            some = members[:: 1 + len(members) // _PAIRS_PER_CLASS]
            i, j = first[some].astype(np.intp), pairs.partners[some].astype(np.intp)
            expected[h] = np.mean(kinship(i, j) - means[i] - means[j])
    return expected + np.average((curve.estimates - expected)[known], weights=curve.sums[1, known])
