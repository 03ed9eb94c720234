"""The unit of distance that the user names."""

import re
from dataclasses import replace

from spagen_df.errors import InputError
from spagen_df.space.distances import Coordinates

_ON_THE_SPHERE = {"m": r"m|met(re|er)s?", "km": r"kms?|kilomet(re|er)s?"}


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
