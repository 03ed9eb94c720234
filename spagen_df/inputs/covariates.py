"""Further terms of a regression over pairs, from matrices or from columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias, Union

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

from spagen_df.errors import InputError, name_some
from spagen_df.inputs.annotations import Matrix
from spagen_df.inputs.dtypes import is_text
from spagen_df.inputs.frames import to_polars
from spagen_df.inputs.individuals import Individuals
from spagen_df.inputs.labelled import as_text
from spagen_df.inputs.matching import rows_by_label
from spagen_df.inputs.matrices import as_distance_matrix
from spagen_df.inputs.places.coordinates import as_numbers

Covariates: TypeAlias = (
    Mapping[str, Union[Matrix, ArrayLike, str, "Covariate"]] | Sequence[str] | None
)
MOST_COVARIATES = 10
_TAKEN = ("distance", "estimate", "id_1", "id_2", "group_1", "group_2")


@dataclass(frozen=True, eq=False)
class Covariate:
    """A matrix over all individuals, or a number or a category for each.

    `flat` is, for resistances, the matrix of the same raster made flat.
    """

    name: str
    values: np.ndarray
    is_category: bool = False
    flat: "Covariate | None" = None

    def take(self, rows: np.ndarray) -> Self:
        values = self.values[np.ix_(*[rows] * self.values.ndim)]
        return replace(self, values=values, flat=self.flat and self.flat.take(rows))

    def differs_within(self, site_of: np.ndarray) -> bool:
        """Whether a site holds several categories, and so has no mean."""
        if not self.is_category:
            return False
        return len(np.unique([site_of, self.values], axis=1)[0]) > len(np.unique(site_of))

    def of_pairs(self, rows: np.ndarray, site_of: np.ndarray | None) -> np.ndarray:
        """Between these rows or, with `site_of`, between their sites, which take the mean."""
        values = (own := self.take(rows)).values
        if site_of is not None:
            shares = 1 / np.bincount(site_of)[site_of]
            means = sparse.csr_array((shares, (site_of, np.arange(len(rows)))))
            first = values[np.unique(site_of, return_index=True)[1]]
            if own.differs_within(site_of):
                raise InputError(
                    f"The covariate {self.name!r} differs within a site or population, which is "
                    "permuted whole. Give each one category, or compare individuals."
                )
            values = first if self.is_category else means @ values
            values = means @ values.T if values.ndim == 2 else values
        if values.ndim == 2:
            return squareform(values, checks=False)
        return pdist(values[:, None], "hamming" if self.is_category else "cityblock")


def named_covariates(given: Covariates) -> dict[str, Any]:
    """A list of columns names each term after its column."""
    if given is None:
        return {}
    if isinstance(given, str) or (
        isinstance(given, list | tuple) and all(isinstance(x, str) for x in given)
    ):
        given = {name: name for name in ([given] if isinstance(given, str) else given)}
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise InputError(
            "covariates= must give each term a name, as in {'roads': matrix, 'soil': 'soil_type'}."
        )
    if taken := [name for name in given if name in _TAKEN]:
        raise InputError(
            f"The results have a column {name_some(taken)} too. Rename that covariate."
        )
    if len(given) > MOST_COVARIATES:
        raise InputError(f"There are {len(given)} covariates, and the limit is {MOST_COVARIATES}.")
    return dict(given)


def read_covariate(
    name: str,
    given: Any,
    individuals: Individuals,
    site: str | None,
    groups: Sequence[np.ndarray] | None = None,
    site_of: np.ndarray | None = None,
) -> Covariate:
    """The last three are as for `as_distance_matrix`. A `Covariate` of all rows passes through."""
    if isinstance(given, Covariate):
        return given.take(individuals.rows)
    if isinstance(given, str):
        individuals.require_column(given, "covariates")
        return _of_column(name, individuals.frame[given], individuals)
    if len(column := _as_series(name, given, individuals.given, site)) == len(individuals.given):
        return _of_column(name, column.gather(individuals.rows), individuals)
    argument, flat = f"covariates[{name!r}]", getattr(given, "flat", None)
    return Covariate(
        name,
        as_distance_matrix(given, individuals, argument, False, site, groups, site_of),
        flat=read_covariate(name, flat, individuals, site)
        if isinstance(flat, pl.DataFrame)
        else None,
    )


def _as_series(name: str, given: Any, individuals: Individuals, site: str | None) -> pl.Series:
    """Empty for what is no list of values. A pandas series is aligned by its index."""
    if isinstance(given, pl.Series):
        return given
    if isinstance(given, list | tuple | np.ndarray) and np.asarray(given, dtype=object).ndim == 1:
        is_one_each = len(given) == len(individuals)
        return pl.Series(name, np.asarray(given).tolist() if is_one_each else [], strict=False)
    if not hasattr(given, "to_frame"):
        return pl.Series()
    values = to_polars(given.to_frame("value").reset_index(drop=True), "")["value"]
    if type(given.index).__name__ == "RangeIndex":
        return values
    rows = rows_by_label(as_text(given.index), individuals, f"covariates[{name!r}]", site)
    return values if rows is None else values.gather(rows)


def _of_column(name: str, column: pl.Series, individuals: Individuals) -> Covariate:
    is_category = is_text(column.dtype) or column.dtype == pl.Boolean
    if not is_category and not column.dtype.is_numeric():
        raise InputError(f"The covariate {name!r} ({column.dtype}) must hold numbers or text.")
    if column.dtype == pl.String:
        words = column.drop_nulls().unique(maintain_order=True)
        if 0 < len(odd := words.filter(as_numbers(words).is_null())) < len(words) / 4:
            raise InputError(
                f"The covariate {name!r} holds numbers, but also {name_some(odd)}. Correct those, "
                f"or if all are categories, make the column categorical."
            )
    values = (
        (column.cast(pl.String).rank("dense") if is_category else column)
        .cast(pl.Float64)
        .to_numpy()
    )
    if (unknown := ~np.isfinite(values)).any():
        raise InputError(
            f"The covariate {name!r} is missing for {name_some(individuals.ids[unknown])}. Fill it "
            "in, or remove those rows."
        )
    return Covariate(name, values, is_category)
