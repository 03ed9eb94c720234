"""What the user tells a reader, and what a reader gives back."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import TypeAlias

import polars as pl

from spagen_df.errors import InputError
from spagen_df.inputs.annotations import Coords
from spagen_df.inputs.grid import Grid
from spagen_df.inputs.hints import Hints
from spagen_df.inputs.loci.coding import HIGHEST_PLOIDY
from spagen_df.inputs.parameters import NONE, Rule, check_values, one_of, whole
from spagen_df.inputs.places.coordinates import AXIS_PAIRS, split_coords

MissingCodes: TypeAlias = str | float | Collection[str | float]
OF_MATRICES = ("squared_distances", "distances", "covariances")
MARKERS = ("codominant", "dosage", "haploid", "dominant", "presence", "frequencies", *OF_MATRICES)
SHOWN_ROWS, SHOWN_LOCI, SHOWN_BASES = 3, 4, 30  # the corner of a file that `describe` shows
_NAMES = Rule(lambda value: _are_names(value), "a list of names")
_COLUMN = Rule(lambda value: isinstance(value, str), "a column's name") | whole(1)
_RULES = {
    "id": _COLUMN | NONE,
    "pop": _COLUMN | Rule(lambda value: value is False, "False") | NONE,
    "missing": Rule(
        lambda value: (
            isinstance(value, list | tuple | set | frozenset)
            and all(isinstance(code, str | Real) for code in value)
        ),
        "a code or a list of codes, such as ['-8', 'fail']",
    )
    | NONE,
    "markers": one_of(*MARKERS) | NONE,
    "ploidy": whole(1, HIGHEST_PLOIDY) | NONE,
    "encoding": Rule(lambda value: isinstance(value, str), "a name such as 'cp1252'") | NONE,
    "loci": whole(0) | _NAMES | NONE,
    "crs": whole(1) | Rule(lambda value: isinstance(value, str), "a UTM zone or a column") | NONE,
    "min_depth": whole(0) | NONE,
    "chromosomes": Rule(
        lambda value: (
            isinstance(value, str | Integral)
            or (isinstance(value, list | tuple | set | range) and len(value) > 0)
        ),
        "'autosomes', 'all', or names such as '1-22,X'",
    )
    | NONE,
}


@dataclass(frozen=True)
class ReadOptions:
    coords: Coords | None = None
    loci: Sequence[str] | int | None = None
    markers: str | None = None
    ploidy: int | None = None
    encoding: str | None = None
    chromosomes: str | Sequence[str | int] | None = None
    min_depth: int | None = None
    missing: MissingCodes | None = None
    id: str | int | None = None
    pop: str | int | None = None
    crs: int | str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.missing, str | Real):
            object.__setattr__(self, "missing", [self.missing])
        if isinstance(self.loci, str):
            object.__setattr__(self, "loci", [self.loci])
        if isinstance(self.coords, str):
            object.__setattr__(self, "coords", split_coords(self.coords))
        check_values(vars(self), _RULES)
        if self.loci is not None and not isinstance(self.loci, int):
            object.__setattr__(
                self, "loci", int(self.loci) if isinstance(self.loci, Integral) else list(self.loci)
            )
        if self.markers == "haploid" and self.ploidy not in (None, 1):
            raise InputError(f"markers='haploid' and ploidy={self.ploidy} disagree. Drop either.")
        try:
            b"text".decode(self.encoding or "utf-8", errors="ignore")
        except (LookupError, ValueError):
            raise InputError(f"encoding={self.encoding!r} is unknown. Try 'cp1252'.") from None
        if self.coords is not None and not self._has_two_coordinates():
            raise InputError(
                "coords= takes two column names, as in coords='east,north', or also says what "
                "they hold, as in coords='lon=x,lat=y'."
            )

    def _has_two_coordinates(self) -> bool:
        if not _are_names(self.coords) or not _are_names(self.coordinate_names):
            return False
        is_pair = not isinstance(self.coords, Mapping) or set(self.coords) in map(set, AXIS_PAIRS)
        return is_pair and len(self.coordinate_names) == len(set(self.coordinate_names)) == 2

    @cached_property
    def hints(self) -> Hints:
        codes = self.missing if isinstance(self.missing, Collection) else ()
        return Hints.of(self.markers, self.ploidy, codes)

    @property
    def labels(self) -> dict[str, str | int]:
        """The columns that id= and pop= name, by their roles."""
        return {role: name for role in ("id", "pop") if (name := getattr(self, role))}

    @property
    def coordinate_names(self) -> list[str]:
        if self.coords is None:
            return []
        return list(self.coords.values() if isinstance(self.coords, Mapping) else self.coords)


@dataclass(frozen=True)
class Column:
    """What one of a table's columns was read as.

    Attributes
    ----------
    number : from 1; None where the format has no such columns
    role : "id", "pop", an axis, "locus", "metadata", or a few words for anything else
    note : how a locus is spelt, or that metadata could be a locus
    is_declared : whether id= or pop= gave it its role
    """

    number: int | None
    name: str
    role: str
    note: str = ""
    is_declared: bool = False


@dataclass(frozen=True)
class Parsed:
    """A file's content, before ids are made unique and a sample table is joined."""

    individuals: pl.DataFrame  # has `id`, which is null where the file gives none
    loci: list[pl.Series]
    cells: Sequence[Sequence[str]] = ()  # the first loci's first calls, as the file spells them
    id_title: str | None = None  # what the file calls its column of ids
    columns: Sequence[Column] = ()  # of a format whose columns have no fixed roles
    has_chosen_loci: bool = False  # whether the reader has applied loci=


def first_cells(grid: Grid, width: int = 1, height: int = 1) -> list[list[str]]:
    """`Parsed.cells`, where a call takes `width` columns and `height` rows of the grid."""
    corner = grid.codes[: SHOWN_ROWS * height, : SHOWN_LOCI * width]
    return [
        [
            " ".join(grid.words[code] for code in corner[i : i + height, j : j + width].ravel())
            for i in range(0, corner.shape[0], height)
        ]
        for j in range(0, corner.shape[1], width)
    ]


def _are_names(value: object) -> bool:
    return (
        isinstance(value, Collection) and len(value) > 0 and all(isinstance(x, str) for x in value)
    )
