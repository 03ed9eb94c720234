"""The kinship correlogram that a fitted model expects."""

from collections.abc import Sequence

import numpy as np

from spagen_df.space.habitat import spread_rows
from spagen_df.space.pairs.bands import PairBands
from spagen_df.space.pairs.pairs import Pairs
from spagen_df.stats.correlogram.class_sums import ratio_of
from spagen_df.stats.correlogram.curves import Curve
from spagen_df.stats.dispersal.model import ModelSize

_PAIRS_PER_CLASS, _PROBES = 20_000, 100


def expected_kinships(
    sizes: Sequence[ModelSize], pairs: Sequence[Pairs | PairBands], curves: Sequence[Curve]
) -> tuple[np.ndarray, np.ndarray]:
    """Groups x classes, NaN for a group without a size; and pooled, NaN unless all have one."""
    by_group = np.array([_expected(*group) for group in zip(sizes, pairs, curves, strict=True)])
    counts = np.array([curve.sums[1] for curve in curves])
    totals = np.where(counts > 0, by_group * counts, 0).sum(axis=0)
    return by_group, ratio_of(np.array([totals, counts.sum(axis=0)]))


def _expected(size: ModelSize, pairs: Pairs | PairBands, curve: Curve) -> np.ndarray:
    """The model gives a curve's shape but no level, so it is set at the observed one's mean."""
    expected, known = np.full(pairs.n_classes, np.nan), ~np.isnan(curve.estimates)
    if size.covariance is None or not known.any():
        return expected
    # Kinship is relative to the sample, so each individual's mean with the others comes off.
    kinship, everyone, probes = size.kinship, np.arange(pairs.n), spread_rows(pairs.n, _PROBES)
    means = np.zeros(pairs.n)
    for probe in probes:
        means += kinship(everyone, np.full(pairs.n, probe)) / len(probes)
    for h, (i, j) in enumerate(_some_pairs(pairs)):
        if known[h]:
            expected[h] = np.mean(kinship(i, j) - means[i] - means[j])
    return expected + np.average((curve.estimates - expected)[known], weights=curve.sums[1, known])


def _some_pairs(pairs: Pairs | PairBands) -> list[np.ndarray]:
    """For each class, 2 x pairs: at even steps through all of its own."""
    steps, passed, found = 1 + pairs.counts // _PAIRS_PER_CLASS, np.zeros(pairs.n_classes, int), []
    for band in pairs.bands():
        starts = band.starts[:-1].reshape(band.n, -1)
        lengths, own = np.diff(band.starts).reshape(starts.shape), []
        for h, count in enumerate(band.counts):
            ranks, ends = (
                np.arange(-passed[h] % steps[h], count, steps[h]),
                np.cumsum(lengths[:, h]),
            )
            i = np.searchsorted(ends, ranks, "right")
            own.append([i, band.partners[starts[i, h] + lengths[i, h] - (ends[i] - ranks)]])
        found.append(own)
        passed += band.counts
    return [np.hstack(of_class) for of_class in zip(*found, strict=True)]
