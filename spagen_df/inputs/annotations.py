"""The types of what users pass in, each under one name."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, Union

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from scipy import sparse


class PandasFrame(Protocol):
    """What is used of a pandas frame, so that pandas need not be installed."""

    columns: Any
    index: Any

    def items(self) -> Iterable[tuple[Hashable, Any]]: ...


Frame: TypeAlias = pl.DataFrame | pl.LazyFrame | PandasFrame
By: TypeAlias = str | Sequence[str] | None  # the columns whose values make the groups
Loci: TypeAlias = str | Iterable[str] | pl.Expr | None  # names, a selector, or all that are found
# Columns of coordinates, or also what they hold: {"lon": "x", "lat": "y"}, or "lon=x,lat=y".
Coords: TypeAlias = Sequence[str] | Mapping[str, str]
Matrix: TypeAlias = ArrayLike | Frame  # square, or condensed as by scipy's pdist
Connectivity: TypeAlias = Union[Matrix, "sparse.sparray", Sequence[tuple[Hashable, Hashable]]]
RandomState: TypeAlias = int | np.random.RandomState | np.random.Generator | None
FilePath: TypeAlias = str | os.PathLike[str]
