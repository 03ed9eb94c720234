"""A rectangle of cells that knows where in its file each one stands.

Cells are codes into a list of distinct words. Genotype files have few distinct words, so each is
parsed once in Python, and the rest is array indexing.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import Any, TypeVar

import numpy as np
import polars as pl
from numpy.typing import DTypeLike, NDArray

from spagen_df.errors import InputError, warn
from spagen_df.inputs.cells import IS_A_DATE, BadCell
from spagen_df.inputs.hints import NOT, Hints

T = TypeVar("T")
Codes = NDArray[np.integer[Any]]
Index = slice | Sequence[int] | NDArray[Any]
Mask = NDArray[np.bool_]
BLANK = 0
_CELLS_AT_ONCE = 2_000_000
_MOST_CODES = 8  # a file has no more spellings of a missing call
_MANY_FROM, _MANY_SHARE = 5, 0.1


def is_many(n_lost: int, n_filled: int) -> bool:
    """Whether so many lost calls show a wrong reading, rather than slips in the file."""
    return n_lost >= _MANY_FROM and n_lost > _MANY_SHARE * n_filled


def renumber(keys: Codes, bound: int) -> tuple[Codes, Codes]:
    """The distinct keys, all below `bound`, and each key's position among them."""
    if bound > 8 * keys.size:
        distinct, positions = np.unique(keys, return_inverse=True)
        return distinct, positions.reshape(keys.shape)
    present = np.zeros(bound, dtype=bool)
    present[keys] = True
    return np.flatnonzero(present), (np.cumsum(present, dtype=np.int32) - 1)[keys]


@dataclass(frozen=True)
class Grid:
    """A file's cells or, if it has `titles`, a frame's.

    A faulty cell stops the reading of a file, which its owner can mend. An analysis of a frame
    goes on (`is_forgiving`), with the cell as missing and named in a warning.

    Attributes
    ----------
    hints : what the user says of these cells, once they are known to hold calls
    headers : what loci= calls each column, by its number, it can leave one out
    column_of_row : where the file has a column for each of these rows
    """

    name: str
    words: list[str]  # words[BLANK] is ""
    codes: Codes
    lines: Codes  # one a row, or one a cell if a long table was spread out
    columns: Codes
    titles: Sequence[str] | None = None
    is_forgiving: bool = False
    hints: Hints = field(default_factory=Hints)
    headers: Mapping[int, str] | None = None
    column_of_row: Codes | None = None

    @classmethod
    def of_columns(
        cls, columns: Sequence[pl.Series], name: str = "The frame", is_forgiving: bool = False
    ) -> "Grid":
        """A frame's cells as text."""
        height = len(columns[0]) if columns else 0
        code_of: defaultdict[str, int] = defaultdict(count(1).__next__, {"": BLANK})
        by_dtype: dict[pl.DataType, list[int]] = {}
        for j, column in enumerate(columns):
            by_dtype.setdefault(column.dtype, []).append(j)
        codes = np.zeros((len(columns), height), dtype=np.uint8)
        step = max(1, _CELLS_AT_ONCE // max(height, 1))
        for same in by_dtype.values():
            for at in (same[k : k + step] for k in range(0, len(same), step)):
                words, positions = _index(pl.concat([columns[j] for j in at], rechunk=True))
                own = np.array([code_of[word.strip()] for word in words])
                codes = codes.astype(np.min_scalar_type(len(code_of)), copy=False)
                codes[at] = own.astype(codes.dtype)[positions].reshape(len(at), height)
        rows, titles = np.arange(height) + 1, [column.name for column in columns]
        return cls(
            name, list(code_of), codes.T, rows, np.arange(len(columns)) + 1, titles, is_forgiving
        )

    @property
    def height(self) -> int:
        return len(self.lines)

    @property
    def width(self) -> int:
        return len(self.columns)

    @cached_property
    def filled(self) -> NDArray[np.bool_]:
        """Whether each column holds anything."""
        return np.asarray(self.codes.any(axis=0))

    def take(self, columns: Index) -> "Grid":
        index = columns if isinstance(columns, slice) else np.asarray(columns, dtype=np.intp)
        lines = self.lines if self.lines.ndim == 1 else self.lines[:, index]
        return replace(self, codes=self.codes[:, index], lines=lines, columns=self.columns[index])

    def take_rows(self, rows: Index) -> "Grid":
        index = rows if isinstance(rows, slice) else np.asarray(rows, dtype=np.intp)
        return replace(self, codes=self.codes[index], lines=self.lines[index])

    def with_hints(self, hints: Hints) -> "Grid":
        """For cells that hold calls: the user's codes for missing become NA."""
        if not hints.missing:
            return replace(self, hints=hints)
        words = ["", *map(hints.blanked, self.words[1:])]
        return replace(self, words=words, hints=hints.among(self.words))

    def text(self, column: int) -> list[str]:
        return [self.words[code] for code in self.codes[:, column].tolist()]

    def distinct(self) -> list[str]:
        return self.parse(str)[0]

    def parse(self, parser: Callable[[str], T]) -> tuple[list[T], Codes]:
        """Parse each distinct word, and give the values with each cell's position among them."""
        used, positions = renumber(self.codes, len(self.words))
        values, faults = [], {}
        for code in used.tolist():
            try:
                values.append(parser(self.words[code]))
            except BadCell as fault:
                faults[code] = str(fault)
                values.append(parser(""))
        if faults:
            faulty = np.isin(self.codes, list(faults))
            self.without(faulty, faults[int(self.codes[faulty][0])])
        return values, positions

    def convert(self, parser: Callable[[str], object], dtype: DTypeLike) -> NDArray[Any]:
        values, positions = self.parse(parser)
        return np.array(values, dtype=dtype)[positions]

    def holds(self, test: Callable[[str], object]) -> Mask:
        """For each cell, whether its word passes."""
        return self.convert(lambda word: bool(test(word)), bool)

    def refuse(self, faulty: Mask, problem: str) -> InputError:
        """The error for the first faulty cell."""
        row, column = np.unravel_index(np.argmax(faulty), faulty.shape)
        word = self.words[self.codes[row, column]][:60]
        line = self.lines[row] if self.lines.ndim == 1 else self.lines[row, column]
        place = f"line {line}, column {self.columns[column]}"
        if self.column_of_row is not None:
            place = f"line {line}, column {self.column_of_row[row]}"
        elif self.titles is not None:
            place = f"row {line}, column {self.titles[self.columns[column] - 1]!r}"
        return InputError(f"{self.name}, {place}: {word!r} {problem}")

    def without(self, faulty: Mask, problem: str) -> "Grid":
        """Refuse the faulty cells or, if the grid is forgiving, warn of them and empty them."""
        if not faulty.any():
            return self
        error, n = self.refuse(faulty, problem), int(faulty.sum())
        if not self.is_forgiving or is_many(n, int(np.count_nonzero(self.codes))):
            raise InputError(f"{error} {self._way_past(faulty, IS_A_DATE in problem)}".strip())
        others = "" if n == 1 else f", as are {n - 1:,} more such cell(s)"
        warn(f"{error} It is taken as missing{others}.")
        return replace(self, codes=np.where(faulty, BLANK, self.codes).astype(self.codes.dtype))

    def _way_past(self, faulty: Mask, are_dates: bool) -> str:
        """The option that reads the rest rightly. Many kinds of faulty cell are no missing code."""
        codes, columns = np.unique(self.codes[faulty]), np.flatnonzero(faulty.any(axis=0))
        are_codes = len(codes) <= _MOST_CODES and not are_dates
        are_codes &= not np.isin(self.codes[~faulty], codes).any()  # as a good call elsewhere
        if self.headers is not None:
            n_filled = np.count_nonzero(self.codes[:, columns])
            is_unlike = len(columns) <= 2 and len(codes) > 1 and 5 * faulty.sum() > n_filled
            if is_unlike or not are_codes:
                numbers = self.columns[columns].tolist()
                if len(numbers) > _MOST_CODES or 2 * len(numbers) > self.width:
                    return "" if are_dates else "Correct such cells, or name the loci with loci=."
                names = ",".join(dict.fromkeys(NOT + self.headers[k] for k in numbers))
                those = "that column" if len(numbers) == 1 else "the columns with such cells"
                return (
                    f"To read the other loci without {those}, give {self.offer('loci', [names])}."
                )
        if not are_codes:
            return "Correct such cells, or list them in missing= to read them as missing."
        words = sorted({*(self.words[code] for code in codes.tolist()), *self.hints.missing})
        offer = self.offer("missing", [*words, *(NOT + code for code in sorted(self.hints.real))])
        return f"Correct it; or, if it stands for a missing value, give {offer}."

    def offer(self, option: str, values: Sequence[str]) -> str:
        """An option of `read` with these values, as a user would type it."""
        return self.option(f"{option}={values[0] if len(values) == 1 else list(values)!r}")

    def option(self, setting: str) -> str:
        """How to give one of the options of `read`, which an estimator does not have."""
        return f"spagen_df.read(df, {setting})" if self.is_forgiving else setting


def _index(cells: pl.Series) -> tuple[list[str], Codes]:
    """The distinct cells as text, and each cell's position among them."""
    if cells.dtype == pl.Boolean:
        cells = cells.cast(pl.UInt8)
    if cells.dtype.is_integer() or cells.dtype.is_float():
        cells = cells.fill_nan(None) if cells.dtype.is_float() else cells
        values = cells.drop_nulls().unique().sort()
        positions = values.search_sorted(cells).scatter(cells.is_null().arg_true(), len(values))
        return [*values.cast(pl.String), ""], positions.to_numpy()
    cells = cells.cast(pl.String).fill_null("")
    words = cells.unique().sort()
    return words.to_list(), cells.cast(pl.Enum(words)).to_physical().to_numpy()
