"""Cells that count: the copies of an allele, or a band."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from spagen_df.inputs import cells
from spagen_df.inputs.dtypes import DOMINANT
from spagen_df.inputs.grid import Grid

NO_DOSAGE, HIGHEST_DOSAGE = 255, 8


def parse_counts(grid: Grid, most: int, missing: int | None = None) -> NDArray[np.uint8]:
    """Parse dosages or bands: whole numbers from 0 to `most`."""
    counts = {value: value for value in range(most + 1)}
    return parse_coded(grid, counts if missing is None else counts | {missing: NO_DOSAGE})


def parse_coded(grid: Grid, counts: Mapping[int, int], otherwise: str = "") -> NDArray[np.uint8]:
    """Parse whole numbers that each stand for a count. `otherwise` is advice on higher ones."""
    expected = " or ".join(str(value) for value, count in counts.items() if count != NO_DOSAGE)

    def count(word: str) -> int:
        value = cells.whole_number(word)
        if value is not None and value in counts:
            return counts[value]
        if all(map(cells.is_missing, [word] if cells.is_missing(word) else cells.split_call(word))):
            return NO_DOSAGE
        advice = otherwise if value is not None and 2 <= value <= HIGHEST_DOSAGE else ""
        raise cells.BadCell(f"{cells.malformed(word, expected)} {advice}".strip())

    return grid.convert(count, np.uint8)


def dosage_columns(names: Sequence[str], by_locus: NDArray[np.uint8]) -> list[pl.Series]:
    """Columns from an array with one row a locus."""
    return cut_into_columns(_with_nulls(by_locus), names)


def band_columns(names: Sequence[str], by_locus: NDArray[np.uint8]) -> list[pl.Series]:
    return cut_into_columns(
        pl.Series(["0", "1"], dtype=DOMINANT).gather(_with_nulls(by_locus)), names
    )


def _with_nulls(values: NDArray[np.uint8]) -> pl.Series:
    flat = pl.Series(values.ravel())
    return pl.select(pl.when(flat != NO_DOSAGE).then(flat)).to_series()


def cut_into_columns(flat: pl.Series, names: Sequence[str]) -> list[pl.Series]:
    """Views of one long series, which are far cheaper than a conversion for each locus."""
    n = len(flat) // max(len(names), 1)
    return [flat.slice(j * n, n).alias(name) for j, name in enumerate(names)]
