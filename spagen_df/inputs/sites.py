"""Sites as the user names them."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some
from spagen_df.inputs.individuals import Individuals

FEWEST_SITES = 5  # four have 24 orders, and those mostly give each value twice


def site_numbers(
    individuals: Individuals, site: str, groups: Sequence[np.ndarray] = ()
) -> np.ndarray:
    """Each row's site, from 0, by group and then by label. One label in two groups is two sites."""
    individuals.require_column(site, "site")
    values = individuals.frame[site]
    values = values.fill_nan(None) if values.dtype.is_float() else values
    if values.has_nulls():
        unplaced = individuals.ids[values.is_null().to_numpy()]
        raise InputError(
            f"{name_some(unplaced)} have no {site!r}, which site= names. Fill it in, or "
            "remove those rows."
        )
    values = values if values.dtype.is_numeric() else values.cast(pl.String)
    numbers = values.rank("dense").to_numpy().astype(np.intp)
    for g, rows in enumerate(groups):
        numbers[rows] += g * len(numbers)
    return np.unique(numbers, return_inverse=True)[1]


def label_numbers(labels: pl.Series) -> np.ndarray:
    """From 0, and -1 for null. A column that cannot label rows is all null."""
    if labels.dtype.is_nested() or labels.dtype in (pl.Object, pl.Binary, pl.Duration):
        return np.full(len(labels), -1)
    labels = labels.fill_nan(None) if labels.dtype.is_float() else labels
    return labels.cast(pl.String).rank("dense").fill_null(0).to_numpy().astype(int) - 1


def rows_of_each(labels: np.ndarray) -> list[np.ndarray]:
    """For each label that occurs, from the lowest."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
