"""The unit of distance that the user names."""

import re
from dataclasses import replace

import polars as pl

from spagen_df.errors import InputError, warn_of_unused
from spagen_df.space.distances import Coordinates

_ON_THE_SPHERE = {"m": r"m|met(re|er)s?", "km": r"kms?|kilomet(re|er)s?"}
NO_LENGTHS = {"least_cost": "units of cost", "resistance": "units of resistance"}


def unit_of_matrix(matrix: object, unit: str | None) -> str | None:
    """That which a table from `landscape_distances` has, or else the user's."""
    own = matrix.unit if isinstance(matrix, pl.DataFrame) and hasattr(matrix, "unit") else None
    if (
        own in _ON_THE_SPHERE
        and unit is not None
        and not re.fullmatch(_ON_THE_SPHERE[own], unit.strip(), re.IGNORECASE)
    ):
        raise InputError(
            f"spatial_distances= were measured in {own}, not in {unit!r}. Leave out unit=, or give "
            "the same to landscape_distances."
        )
    return own or unit


def density_in(unit: str | None, density: float | None) -> float | None:
    """None, with a warning, where distances are no lengths."""
    if density is None or unit not in NO_LENGTHS.values():
        return density
    warn_of_unused(["density"], "here, since a cost or a resistance is no length")
    return None


def in_unit(coordinates: Coordinates, unit: str | None) -> Coordinates:
    """Planar coordinates only get the name. Distances between degrees are measured in it."""
    if unit is None:
        return coordinates
    if not coordinates.geographic:
        return replace(coordinates, unit=unit)
    for name, spellings in _ON_THE_SPHERE.items():
        if re.fullmatch(spellings, unit.strip(), re.IGNORECASE):
            return replace(coordinates, unit=name)
    raise InputError(
        f"Distances between longitudes and latitudes are in km or m, not in {unit!r}. Write "
        f"unit='km' or unit='m'."
    )
