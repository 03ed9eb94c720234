"""The frames that results come in."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np
import polars as pl

from spagen_df.errors import InputError


class PermutationTests(pl.DataFrame):
    """A frame of tests that also keeps their permuted statistics, for R's `randtest` objects.

    Those stand beside the columns, since a column of lists could not be written as CSV. A frame
    that is derived from this one has none.
    """

    _statistics: np.ndarray | None = None

    @classmethod
    def of(cls, names: Sequence[str], statistics: np.ndarray, p_values: np.ndarray) -> Self:
        """`statistics` has the observed row, and then a row for each permutation."""
        table = cls(tidy({"test": list(names), "statistic": statistics[0], "p_value": p_values}))
        table._statistics = statistics
        return table

    @property
    def permuted(self) -> np.ndarray | None:
        """Permutations x tests; None if the frame is no longer as the test made it."""
        shown = self.get_column("statistic", default=None)
        if (
            self._statistics is None
            or shown is None
            or not np.array_equal(shown, self._statistics[0])
        ):
            return None
        return self._statistics[1:]


class LandscapeTable(pl.DataFrame):
    """A square of distances over a landscape, which knows its unit and, in words, its origin.

    One of resistances can also give those of its raster made `flat`. They grow towards a raster's
    edges whatever it holds, as drift does towards a habitat's. A derived frame knows none of this.
    """

    unit: str | None = None
    origin: str | None = None
    _flat: Callable[[], pl.DataFrame] | pl.DataFrame | None = None

    @classmethod
    def of(
        cls, table: pl.DataFrame, unit: str, origin: str, flat: Callable[[], pl.DataFrame] | None
    ) -> Self:
        made = cls(table)
        made.unit, made.origin, made._flat = unit, origin, flat
        return made

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).of, (pl.DataFrame(self), self.unit, self.origin, self._flat)

    @property
    def flat(self) -> pl.DataFrame | None:
        """They take as long as the others did, so they are computed when first used."""
        if callable(self._flat):
            self._flat = self._flat()
        return self._flat


def tidy(columns: Mapping[str, Any]) -> pl.DataFrame:
    """A frame in which NaN is null. A single value is repeated; None stands for missing text."""
    height = max((len(v) for v in columns.values() if not _is_single(v)), default=1)
    series = []
    for name, values in columns.items():
        if _is_single(values):
            values = [values] * height if values is None else np.full(height, values)
        if isinstance(values, np.ndarray) and values.dtype == object:
            values = values.tolist()
        elif isinstance(values, list | tuple) and all(isinstance(v, float) for v in values):
            values = np.array(values)
        column = pl.Series(name, values, nan_to_null=True)
        series.append(column.cast(pl.String) if column.dtype == pl.Null else column)
    return pl.DataFrame(series)


def _is_single(values: object) -> bool:
    return values is None or np.isscalar(values) or getattr(values, "ndim", 1) == 0


def stack(frames: Sequence[pl.DataFrame], keys: pl.DataFrame | None) -> pl.DataFrame:
    """One frame a group, under each other, after the groups' own columns if there are any."""
    stacked = pl.concat(frames, how="vertical_relaxed")
    if keys is None:
        return stacked
    for name in set(keys.columns) & set(stacked.columns):
        raise InputError(f"The results have a column {name!r} too. Rename yours for by=.")
    repeats = np.repeat(np.arange(len(frames)), [frame.height for frame in frames])
    return keys[repeats].hstack(stacked)


def square(labels: pl.Series, table: np.ndarray) -> pl.DataFrame:
    """The labels, and then a column for each. NaN is null."""
    names = labels.cast(pl.String).to_list()
    if labels.name in names:
        raise InputError(f"A row is called {labels.name!r}, as the first column is. Rename it.")
    columns = (pl.Series(*own, nan_to_null=True) for own in zip(names, table, strict=True))
    return pl.DataFrame([labels, *columns])
