"""The sizes that the model gives, as columns of the summaries and as the comparison of groups."""

from collections import Counter
from itertools import combinations

import numpy as np
import polars as pl

from spagen_df.diagnosis.checks import Diagnosis
from spagen_df.errors import name_some, warn
from spagen_df.estimators.dispersal.obstacles import (
    Obstacle,
    obstacle_to_a_limit,
    obstacle_to_a_size,
)
from spagen_df.genotypes.panel import Panel
from spagen_df.inputs.places.units import NO_LENGTHS
from spagen_df.inputs.study import Study
from spagen_df.results import tidy
from spagen_df.runtime.parallel import one_blas_thread
from spagen_df.space.habitat import share_ground
from spagen_df.stats.dispersal.model import DispersalModel, ModelSize, declined
from spagen_df.stats.dispersal.sp import sigma_from_size
from spagen_df.stats.resampling.p_values import adjust

_MOST_WARNINGS = 3
NEEDS_ALL_PAIRS = "the model needs all pairs, and between= or direction= chooses only some"
_NO_LENGTH = "a resistance does not grow as a length does. Use the coordinates"
_AS_SITES = "its {:,} clumps are taken as sites, since they are tiny beside the gaps between them"


def fit_model(
    study: Study,
    linear: bool,
    margin: float | None,
    level: float,
    n_jobs: int | None,
    declined_since: str | None,
) -> tuple[list[ModelSize], ModelSize, list[Obstacle | None]]:
    """Each group's size, the pooled one, and what stands against each. Refusals are warned of."""
    assert isinstance(study.data, Panel)
    obstacles: list[Obstacle | None] = [None] * len(study.groups)
    if study.unit == NO_LENGTHS["resistance"]:
        declined_since, obstacles = _NO_LENGTH, [Obstacle(_NO_LENGTH, True)] * len(study.groups)
    if (fault := declined_since or _fault_of_markers(study)) is not None:
        sizes, pooled = [declined(fault)] * len(study.groups), declined(fault)
    else:
        checks = [group.with_tiny_clumps_as_sites() for group in Diagnosis.of_each_group(study)]
        placed_as = np.arange(len(study.individuals))
        for group in checks:
            placed_as[group.rows] = group.placed_as
        are_moved = [bool((group.placed_as != group.rows).any()) for group in checks]
        spaces = [
            study.space.take(placed_as[rows]) if moved else space
            for rows, space, moved in zip(study.groups, study.spaces, are_moved, strict=True)
        ]
        model = DispersalModel(study.data, study.groups, spaces, linear, margin, level, n_jobs)
        with one_blas_thread():  # NumPy's and SciPy's threads would wait on each other
            obstacles = [obstacle_to_a_size(group, linear) for group in checks]
            sizes, pooled = model.sizes([None if own is None else own.note for own in obstacles])
        for g, size in enumerate(sizes):
            if size.status == "no_structure" and (fault := obstacle_to_a_limit(checks[g])):
                sizes[g] = declined(fault)
                pooled = sizes[g] if pooled.status == "no_structure" else pooled
            elif are_moved[g] and size.status != "declined":
                sizes[g] = size.noting(_AS_SITES.format(checks[g].site_of.max() + 1))
                pooled = sizes[g] if len(sizes) == 1 else pooled
    notes = Counter(size.note for size in sizes if size.status == "declined")
    for note, _ in notes.most_common(_MOST_WARNINGS):
        names = study.names_of([size.note == note for size in sizes])
        warn(f"No neighbourhood size{f' for {name_some(names)}' if names else ''}: {note}.")
    if n_others := sum(count for _, count in notes.most_common()[_MOST_WARNINGS:]):
        warn(f"No neighbourhood size for {n_others:,} more groups: their model_note says why.")
    return sizes, pooled, obstacles


def model_columns(found: ModelSize, density: float | None, linear: bool) -> dict[str, object]:
    sizes = {"": found.size, "_low": found.low, "_high": found.high}
    return {
        **{f"nb_model{end}": size for end, size in sizes.items()},
        # The model's size is 4πDσ² for any ploidy, which is what the older formula gives a diploid.
        **{
            f"sigma_model{end}": np.nan
            if density is None
            else sigma_from_size(size, density, 2, linear)
            for end, size in sizes.items()
        },
        "sigma_near": found.near_scale,
        "model_status": found.status,
        "model_note": found.note,
    }


def comparison_table(study: Study, sizes: list[ModelSize], level: float) -> pl.DataFrame | None:
    """`comparison_`: each two groups, with figures if both have a size. None without `by`."""
    if study.labels is None:
        return None
    pairs = np.array(list(combinations(range(len(sizes)), 2)), dtype=int).reshape(-1, 2)
    figures = np.full((len(pairs), 4), np.nan)
    for row, (a, b) in zip(figures, pairs, strict=True):
        first, second = sizes[a].estimate, sizes[b].estimate
        if first is not None and second is not None:
            ratio = first.over(second, share_ground(study.space, study.groups[a], study.groups[b]))
            row[:] = ratio.value, *ratio.interval(level), ratio.p_value()
    groups = {
        "group_1": study.labels.gather(pairs[:, 0]),
        "group_2": study.labels.gather(pairs[:, 1]),
    }
    names = ("ratio", "ratio_low", "ratio_high", "p_value")
    adjusted = {"p_adjusted": adjust(figures[:, -1], "holm")}
    return tidy(groups | dict(zip(names, figures.T, strict=True)) | adjusted)


def _fault_of_markers(study: Study) -> str | None:
    if study.is_alignment:
        return "an alignment has one genealogy, and a size needs several independent loci"
    if study.has_bands:
        return "dominant bands do not show the genotypes, whose variance the model needs"
    return None
