"""Between Polars frames and the other frames that users have."""

from typing import Any, cast

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some
from spagen_df.inputs.annotations import PandasFrame
from spagen_df.inputs.dtypes import CALLS, DOMINANT, HAPLOID, LABEL
from spagen_df.inputs.names import find_id

# In pandas, the name of a column's categories carries the mark.
_MARKS = {"haploid": HAPLOID, "dominant": DOMINANT, "calls": CALLS, "label": LABEL}


def is_pandas(table: object) -> bool:
    """Also of a subclass, such as a GeoDataFrame."""
    modules = {kind.__module__.partition(".")[0] for kind in type(table).__mro__}
    return "pandas" in modules and hasattr(table, "columns")


def to_polars(table: object, complaint: str, numbers_are_ids: bool = False) -> pl.DataFrame:
    """From an eager, lazy or pandas frame; anything else raises `complaint`, with its type.

    A pandas index becomes `id` or, beside a column of ids, a column under its own name. One of
    plain numbers does so only if `numbers_are_ids`, and never if it counts the rows from 0.
    """
    if isinstance(table, pl.DataFrame):
        return table
    if isinstance(table, pl.LazyFrame):
        try:
            return table.collect()
        except (pl.exceptions.PolarsError, OSError) as error:
            raise InputError(f"The lazy frame cannot be collected: {error}") from error
    if is_pandas(table):
        return _from_pandas(cast("PandasFrame", table), numbers_are_ids)
    raise InputError(complaint.format(type(table).__name__))


def to_pandas(frame: pl.DataFrame) -> PandasFrame:
    """Without PyArrow, and with loci that stay marked."""
    import pandas as pd

    def convert(column: pl.Series) -> Any:
        for name, dtype in _MARKS.items():
            if column.dtype == dtype:
                values = pd.Index(
                    column.drop_nulls().unique().cast(pl.String).sort().to_list(), name=name
                )
                return pd.Series(column.to_list(), dtype=pd.CategoricalDtype(values))
        return pd.Series(column.to_list(), dtype="UInt8" if column.dtype == pl.UInt8 else None)

    return pd.DataFrame({column.name: convert(column) for column in frame.get_columns()})


def _from_pandas(table: PandasFrame, numbers_are_ids: bool) -> pl.DataFrame:
    """Column by column, since `polars.from_pandas` would need PyArrow for text."""
    columns = [_series(str(name), column) for name, column in table.items()]
    names = [column.name for column in columns]
    if len(set(names)) < len(names):
        repeated = (
            pl.Series(names).filter(pl.Series(names).is_duplicated()).unique(maintain_order=True)
        )
        raise InputError(f"Columns {name_some(repeated)} appear twice. Rename them.")
    return pl.DataFrame([*_index_columns(table.index, names, numbers_are_ids), *columns])


def _index_columns(index: Any, taken: list[str], numbers_are_ids: bool) -> list[pl.Series]:
    levels = [index.get_level_values(k) for k in range(index.nlevels)]
    names = [
        f"level_{k}" if level.name is None else str(level.name) for k, level in enumerate(levels)
    ]
    columns = [_series(name, level.to_series()) for name, level in zip(names, levels, strict=True)]
    if len(columns) == 1:
        (labels,), is_named, has_ids = (
            columns,
            index.name is not None,
            find_id(taken[:1000]) is not None,
        )
        if not is_named and labels.dtype.is_integer():
            counts_rows = np.array_equal(labels, np.arange(len(labels)))
            if counts_rows or has_ids or not numbers_are_ids or not index.is_unique:
                return []
        if not has_ids and (
            not is_named or (numbers_are_ids and index.is_unique and names != ["pop"])
        ):
            return [labels.alias("id")]
        columns = [labels if is_named else labels.alias("index")]
    return [column for column in columns if column.name not in taken]


def _series(name: str, column: Any) -> pl.Series:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biufmM":
        values = column.to_numpy()
        if values.dtype.kind in "mM":  # Polars has no unit of seconds
            values = values.astype(f"{values.dtype.kind}8[us]")
        return pl.Series(name, values, nan_to_null=True)
    values = column.astype(object).where(column.notna(), None).tolist()
    if not {type(value) for value in values} <= {type(None), str, int, float, bool}:
        values = [v.item() if isinstance(v, np.generic) else v for v in values]
    try:
        series = pl.Series(name, values, strict=False)
    except (TypeError, ValueError, OverflowError, pl.exceptions.PolarsError):
        series = pl.Series(name, [None if value is None else str(value) for value in values])
    if str(column.dtype).lower().startswith("uint8"):
        return series.cast(pl.UInt8)
    categories = getattr(column.dtype, "categories", None)
    if categories is None or series.dtype not in (pl.String, pl.Null):
        return series
    if column.dtype.ordered and list(categories) == ["0", "1"]:  # as Polars hands bands over
        return series.cast(DOMINANT)
    return series.cast(_MARKS.get(categories.name, pl.Categorical))
