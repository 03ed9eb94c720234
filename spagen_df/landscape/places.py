"""The distinct places between which distances are measured, and what is said when they move."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl
from scipy.sparse.csgraph import connected_components

from spagen_df.display import distance_in_words
from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs.annotations import By, Coords
from spagen_df.inputs.individuals import GenotypeData, Individuals, group_labels
from spagen_df.inputs.places.zones import check_zones
from spagen_df.landscape.sphere import degrees_of
from spagen_df.space.distances import Coordinates, PointSpace
from spagen_df.space.sites import at_centres


@dataclass(frozen=True, eq=False)
class Places:
    """`labels` are ids or groups, and `place_of` gives each one's row of `coordinates`."""

    labels: pl.Series
    place_of: np.ndarray
    coordinates: Coordinates

    @classmethod
    def of(cls, X: GenotypeData, by: By, coords: Coords | None, unit: str | None) -> Self:
        """Each individual's; or with `by`, each group's centre."""
        individuals = Individuals.of(X, at_least=1)
        if by is not None:
            kept = individuals.labelled(by)
            individuals = Individuals(
                individuals.frame[kept].with_columns(individuals.id_column[kept])
            )
        coordinates, labels = individuals.coordinates(coords, None, unit), individuals.id_column
        check_zones(individuals.frame, coordinates, [individuals.order])
        points = coordinates.values
        if by is not None:
            keys, groups = individuals.groups(by, individuals.order)
            labels, points = (
                group_labels(keys),
                np.array([_centre(coordinates, rows) for rows in groups]),
            )
        distinct, place_of = np.unique(points + 0.0, axis=0, return_inverse=True)
        return cls(labels, place_of.ravel(), replace(coordinates, values=distinct))

    def __len__(self) -> int:
        return len(self.coordinates.values)

    def names(self, chosen: np.ndarray) -> str:
        """Of those at the places under a mask."""
        return name_some(self.labels.filter(chosen[self.place_of]))

    def announce_shifts(self, shifts: np.ndarray, limit: float, where: str, target: str) -> None:
        """`shifts` are the distances from the `target`, and 0 for all that need not move."""
        unit = self.coordinates.unit
        if (too_far := shifts > limit).any():
            nearest = shifts[too_far].min()
            exactly = f" ({distance_in_words(nearest, unit)} or more)" * bool(np.isfinite(nearest))
            raise InputError(
                f"{self.names(too_far)} lie {where}, over {distance_in_words(limit, unit)} from "
                f"{target}{exactly}. Correct their coordinates, leave them out, or raise "
                f"max_shift=."
            )
        if n_moved := int(np.count_nonzero(moved := shifts[self.place_of])):
            each = [
                f"{self.labels[k]!r} by {distance_in_words(moved[k], unit)}"
                for k in np.argsort(-moved, kind="stable")[: min(n_moved, 5)].tolist()
            ]
            more = f", and {n_moved - 5:,} more by less" * (n_moved > 5)
            warn(f"Those that lie {where} were moved to {target}: {', '.join(each)}{more}.")

    def announce_parts(self, distances: np.ndarray, over: str) -> None:
        n_parts, part_of = connected_components(np.isfinite(distances), directed=False)
        if n_parts > 1:
            sizes = np.bincount(part_of[self.place_of])
            parts = [self.names(part_of == k) for k in np.argsort(-sizes, kind="stable")[1:6]]
            more = f"; and {n_parts - 6:,} more sets" * (n_parts > 6)
            warn(
                f"There is no way {over} from the others to {'; nor to '.join(parts)}{more}. Those "
                "distances are infinite, and as spatial distances analyses leave their pairs out."
            )


def _centre(coordinates: Coordinates, rows: np.ndarray) -> np.ndarray:
    own = replace(coordinates, values=coordinates.values[rows])
    if not np.ptp(own.values, axis=0).any():
        return own.values[0]
    centres = at_centres(PointSpace.of(own), np.zeros(len(rows), int))
    assert isinstance(centres, PointSpace)
    return degrees_of(centres.points[0]) if own.geographic else centres.points[0]
