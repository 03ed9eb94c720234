"""What the checks of a sample say against a neighbourhood size."""

from dataclasses import dataclass

import numpy as np

from spagen_df.diagnosis.checks import Diagnosis
from spagen_df.diagnosis.sentences import far_off_in_words, one_of_each, trend_in_words
from spagen_df.stats.dispersal.model import FEWEST_INDIVIDUALS, not_one_population

_DRIFT = "the {} differ, but not by their distance as the model assumes"


@dataclass(frozen=True)
class Obstacle:
    """With `holds_for_all`, the sizes from Sp and from Moran's I are as wrong as the model's."""

    note: str
    holds_for_all: bool = False


def obstacle_to_a_size(group: Diagnosis, linear: bool) -> Obstacle | None:
    if group.has_clones and (repeats := group.repeats) is not None:
        way_out = f"Keep one of each with {one_of_each(group, repeats)}"
        return Obstacle(f"repeated genotypes would pass for short dispersal. {way_out}", True)
    for column in group.main_columns:
        sizes = np.bincount(column.labels[column.labels >= 0])
        if column.overlaps and 2 * sizes[sizes >= FEWEST_INDIVIDUALS].sum() > len(group.rows):
            return Obstacle(
                not_one_population(f"it mixes the categories of {column.name!r}", column.name)
            )
    if group.kinship_of_families is not None:
        return Obstacle(
            "the sites are families or isolated populations, not samples of one continuous "
            "population. If some individuals are seeds or young, keep only the adults",
            True,
        )
    if not linear and group.clusters is not None:  # drift along a line can look like that
        return Obstacle(not_one_population("its genotypes fall into distinct clusters"))
    if group.clumps is not None and not group.has_many_clumps:
        return Obstacle(
            not_one_population(f"it lies in {group.clumps.max() + 1} areas that are far apart")
        )
    if group.clumps is not None and group.differ_regardless_of_distance(group.clumps):
        return Obstacle(_DRIFT.format("clumps"))
    if len(group.far_off):
        return Obstacle(
            f"{far_off_in_words(group)}, and the model assumes continuous habitat between them. "
            f"Leave those out, or give each area its own group, with by="
        )
    if (trend := group.heterozygosity_trend) is not None:
        return Obstacle(
            f"{trend_in_words(trend)}, and the model is for a settled population. Fit a part in "
            f"which it is even, or give each region its own group, with by="
        )
    return None


def obstacle_to_a_limit(group: Diagnosis) -> str | None:
    """A lower limit speaks of far dispersal, and sites that differ by drift are no sign of it."""
    if group.sharing > 1 / 3 and group.differ_regardless_of_distance(group.site_of):
        return _DRIFT.format("sites")
    return None
