"""Degrees whose minutes, seconds or hemisphere stand in other columns, or in their header."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from spagen_df.errors import InputError

_AXES = {"lat": "lat(?:itude)?", "lon": "(?:lon|long|lng|longitude)"}
_UNITS = {
    "degrees": "d|degs?|degrees?",
    "minutes": "m|mins?|minutes?",
    "seconds": "s|secs?|seconds?",
}
_SIDE = "ns|sn|ew|we|hem|hemi|hemisphere|dir|direction|ref|cardinal"
_SIGNS = {
    axis: dict.fromkeys(positive.split(), 1) | dict.fromkeys(negative.split(), -1)
    for axis, positive, negative in (
        ("lat", "N NORTH NORTE NORD", "S SOUTH SUR SUL SUD"),
        ("lon", "E EAST ESTE LESTE EST OST", "W WEST OESTE OUEST OVEST"),
    )
}
HEMISPHERES = frozenset({*_SIGNS["lat"], *_SIGNS["lon"]})
_WORDS = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])").findall
_MOST_METADATA = 300


def without_accents(name: str) -> str:
    return unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()


def _plain(name: str) -> str:
    name = re.sub("['′]$", "min", re.sub("(''|[\"″])$", "sec", name[:200]))
    return re.sub(r"[^a-z0-9]", "", name.lower()).removeprefix("gps")


def _is_named(name: str, axis: str, unit: str) -> bool:
    return bool(re.fullmatch(rf"{_AXES[axis]}(?:{unit})|(?:{unit}){_AXES[axis]}", _plain(name)))


def angle_axis(name: str) -> str | None:
    """The axis of a name such as LatD or DegLong."""
    return next((axis for axis in _AXES if _is_named(name, axis, _UNITS["degrees"])), None)


@dataclass(frozen=True)
class Angle:
    """The positions of the columns that together give one axis."""

    axis: str
    degrees: int
    smaller: list[int]  # minutes, and perhaps seconds
    side: int | None

    @classmethod
    def at(cls, names: Sequence[str], column: int, axis: str) -> Self:
        """A part has the axis in its name, or else follows the part before it."""

        def find(unit: str, after: int) -> int | None:
            for j, name in enumerate(names[:_MOST_METADATA]):
                if j != column and _is_named(name, axis, unit):
                    return j
            following = names[after + 1].lower() if after + 1 < len(names) else "?"
            # A repeated header gets a number, as min.1; but m1 is more likely a locus.
            following = re.sub(r"(?<=[a-z]{3})[._]?\d$|/", "", following)
            is_part = re.fullmatch(unit, following) or (unit == _SIDE and not following)
            return after + 1 if is_part else None

        smaller: list[int] = []
        for unit in ("minutes", "seconds"):
            if (found := find(_UNITS[unit], [column, *smaller][-1])) is None:
                break
            smaller.append(found)
        return cls(axis, column, smaller, find(_SIDE, [column, *smaller][-1]))

    def read(
        self, name: str, numbers: Callable[[int], pl.Series], text: Callable[[int], pl.Series]
    ) -> tuple[pl.Series, list[int]]:
        """Decimal degrees, and the columns of minutes and seconds that went into them."""
        degrees = numbers(self.degrees)
        values = degrees.to_numpy()
        smaller = self.smaller if (degrees % 1 == 0).all() else []  # or lat_min is a lowest one
        size, is_negative = np.abs(values), np.signbit(values) & ~np.isnan(values)
        for k, column in enumerate(smaller, 1):
            part = numbers(column).abs()  # blank seconds are none; blank minutes are unknown
            part = part.fill_null(0) if k > 1 or not part.count() else part
            size = size + part.to_numpy() / 60**k
        sides = np.zeros(len(values)) if self.side is None else self._sides(text(self.side))
        if (is_negative & (sides > 0) & (size > 0)).any():
            raise InputError(
                f"{name!r} is negative where the hemisphere beside it is north or east. Correct "
                "either, or remove the column of hemispheres."
            )
        words = {word.upper() for word in _WORDS(without_accents(name[:200]))}
        signs = {_SIGNS[self.axis][word] for word in words if word in _SIGNS[self.axis]}
        names_seconds = not words.isdisjoint(("M", "MIN"))  # as in Lat (d m s)
        is_by_header = signs == {-1} and not names_seconds and not is_negative.any()
        signed = np.where(is_negative | (sides < 0) | is_by_header, -size, size) + 0.0
        return pl.Series(degrees.name, signed, nan_to_null=True), smaller

    def _sides(self, column: pl.Series) -> np.ndarray:
        """1 or -1; and 0 for none, and for all of a column that holds something else."""
        words = column.cast(pl.String).str.strip_chars().str.to_uppercase().replace("", None)
        signs = words.fill_null("").replace_strict(_SIGNS[self.axis], default=0)
        return signs.to_numpy() * (2 * (signs != 0).sum() > words.count())


def lesser_parts(names: Sequence[str], axes: Sequence[str | None]) -> set[int]:
    """The columns that only complete another, such as LatS and Lat_NS; `axes` go with `names`."""
    found: set[int] = set()
    for column, axis in enumerate(axes[:_MOST_METADATA]):
        if axis in _AXES and not _is_named(names[column], axis, _SIDE):
            angle = Angle.at(names, column, axis)
            is_seconds = _is_named(names[column], axis, _UNITS["seconds"]) and angle.smaller
            found.update(() if is_seconds else angle.smaller, [angle.side] if angle.side else ())
    return found
