"""Slopes over all distances in a group so large that only its near pairs are listed."""

from dataclasses import replace

import numpy as np

from spagen_df.genotypes.distance_table import DistanceTable
from spagen_df.genotypes.panel import Panel
from spagen_df.inputs.study import Study
from spagen_df.space.habitat import spread_rows
from spagen_df.space.neighbour_sets import neighbour_sets
from spagen_df.space.pairs.bands import PairBands
from spagen_df.space.pairs.choices import PairChoice
from spagen_df.space.pairs.classes import ClassRule, form_classes
from spagen_df.space.pairs.pairs import Pairs
from spagen_df.stats.correlogram.compute import (
    GroupCorrelogram,
    compute_correlograms,
)
from spagen_df.stats.correlogram.curves import SLOPES, Curve
from spagen_df.stats.correlogram.request import CorrelogramRequest
from spagen_df.stats.pairwise.locus_sums import can_keep_factors

SUBSAMPLE = 5_000


class Subsample:
    """Individuals drawn at random from a group, whose pairs stand for all of the group's.

    The draw depends on the sample alone, so that the slopes need no seed.
    """

    def __init__(self, study: Study, g: int, upper: np.ndarray, choice: PairChoice) -> None:
        self._study, self._g, self._upper, self._choice = study, g, upper, choice
        self._members = spread_rows(len(study.groups[g]), SUBSAMPLE)
        self._rows = study.groups[g][self._members]
        self._space = study.space.take(self._rows)
        self._listed: dict[bool, Pairs | PairBands] = {}

    def _pairs(self, in_bands: bool) -> Pairs | PairBands:
        if in_bands not in self._listed:
            rule, choices = ClassRule(self._upper.tolist()), [self._choice.within(self._rows)]
            classes = form_classes(
                [self._space], rule, choices, list_far_pairs=True, in_bands=in_bands
            )
            self._listed[in_bands] = classes.pairs[0]
        return self._listed[in_bands]

    def correlogram(
        self, data: Panel | DistanceTable, request: CorrelogramRequest
    ) -> GroupCorrelogram:
        sets = None
        if request.two_way_slope and isinstance(data, Panel):
            clumped = self._study.clumped[self._g]
            sets = [neighbour_sets(self._space, clumped, data.has_many_loci, self._members)]
        null = request.null.of_group(self._g, self._members)
        request = replace(request, null=null, n_bootstraps=0)
        pairs = self._pairs(can_keep_factors(data, request.statistic))
        return compute_correlograms(data, [self._rows], [pairs], request, sets)[0]


def take_slopes(whole: Curve, sample: Curve) -> None:
    """Give a group its subsample's slopes, with the weight that all its pairs have in a pool."""
    weight = whole.n * (whole.n - 1) / (sample.n * (sample.n - 1))
    for name in (*SLOPES, "permuted_slope", "slope_moments"):
        sums = getattr(sample, name)
        setattr(whole, name, None if sums is None else sums * weight)
