"""Leaving rows out or moving them, in a frame or in a scan."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some, warn
from spagen_df.genotypes.panel import ScannedGenotypes
from spagen_df.inputs.annotations import Coords, Matrix
from spagen_df.inputs.individuals import Individuals, group_labels
from spagen_df.inputs.matrices import as_square
from spagen_df.inputs.places.coordinates import as_numbers, coordinate_columns, read_coordinates
from spagen_df.inputs.places.zones import check_zones
from spagen_df.space.distances import Coordinates

Rows: TypeAlias = pl.DataFrame | ScannedGenotypes


def numbered(individuals: Individuals) -> Rows:
    """With ids, so that rows keep their numbers when some are left out."""
    data = individuals.frame if individuals.scan is None else individuals.scan
    return data if "id" in individuals.columns else data.with_columns(id=individuals.id_column)


def keep_rows(
    data: Rows, keep: pl.Series, distances: Matrix | None
) -> tuple[Rows, np.ndarray | None]:
    """The rows under a mask, of a frame or a scan and of its matrix of distances."""
    if distances is None:
        return data.filter(keep), None
    matrix, rows = (
        as_square(distances, Individuals(data), "spatial_distances"),
        np.flatnonzero(keep),
    )
    return data.filter(keep), matrix[np.ix_(rows, rows)]


def split_unplaced(everyone: Individuals) -> tuple[Rows, pl.Series]:
    """The rows that have coordinates, and the ids of the rest. With no such columns, all stay."""
    data = numbered(everyone)
    if not (axes := coordinate_columns(everyone.columns)):
        return data, everyone.id_column.clear()
    placed = are_placed(everyone, axes)
    return data.filter(placed), everyone.id_column.filter(~placed)


def are_placed(everyone: Individuals, axes: list[str]) -> pl.Series:
    numbers = pl.DataFrame([as_numbers(everyone.frame[axis]) for axis in axes])
    return numbers.select(pl.all_horizontal(pl.all().is_not_null())).to_series()


def known_places(
    everyone: Individuals, coords: Coords | None, groups: Sequence[np.ndarray]
) -> tuple[Coordinates, np.ndarray] | None:
    """For tables that can do without: the known places, and each row's position in them, or -1."""
    if not (axes := coordinate_columns(everyone.columns, coords)):
        return None
    placed = are_placed(everyone, axes).to_numpy()
    if not placed.all():
        warn(f"No distances for those without coordinates: {name_some(everyone.ids[~placed])}.")
    if not placed.any():
        return None
    frame, position = everyone.frame.filter(placed), np.where(placed, np.cumsum(placed) - 1, -1)
    place = read_coordinates(frame, coords, everyone.ids[placed])
    check_zones(
        frame, place, [position[rows[placed[rows]]] for rows in groups if placed[rows].any()]
    )
    return place, position


def moved_apart(data: Rows, by: list[str]) -> Rows:
    """With each group on ground of its own, in rows and columns. Degrees stay as they are."""
    individuals = Individuals(data)
    if not coordinate_columns(individuals.columns):
        return data
    place = individuals.coordinates(None, "spatial_distances")
    if place.geographic:
        return data
    for name in by:
        individuals.require_column(name)
    labels = group_labels(individuals.frame[by]).cast(pl.String).fill_null("")
    number = labels.rank("dense").to_numpy().astype(int) - 1
    corners = np.full((number.max() + 1, place.values.shape[1]), np.inf)
    np.minimum.at(corners, number, place.values)
    local = place.values - corners[number]
    row, column = np.divmod(number, int(np.ceil(np.sqrt(len(corners)))))
    local[:, :2] += 2 * (local.max() or 1) * np.column_stack([column, -row])
    return data.with_columns(*map(pl.Series, place.names, local.T))


def coordinates_if_complete(individuals: Individuals, coords: Coords | None) -> Coordinates | None:
    """Beside a given network or matrix they serve only the maps, so gaps in them stop nothing."""
    names = coordinate_columns(individuals.columns, coords)
    try:
        return read_coordinates(individuals.frame, coords, individuals.ids) if names else None
    except InputError:
        if coords is not None:
            raise
        return None
