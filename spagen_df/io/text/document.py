"""The text reader under every format: lines, split into rows of trimmed cells."""

import csv
import re
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count, islice
from pathlib import Path
from statistics import median

import numpy as np

from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs.grid import BLANK, Codes, Grid
from spagen_df.io.output import unescape_formula
from spagen_df.io.text.decoding import read_lines

WHITESPACE = " "
_HEAD_ROWS = 60
_NO_CONTENT = re.compile(r'[\s,;"]*').fullmatch
_END_MARK = "\0"  # decoding refuses it, so no file holds it


@dataclass(frozen=True)
class Rows:
    """The rows that hold anything, unpadded, so that one very long line costs only its length."""

    name: str
    words: list[str]
    codes: Codes
    starts: Codes
    spans: Codes  # cells as written
    widths: Codes  # cells up to the last that holds anything
    lines: Codes
    margin: int  # empty columns left of the data
    ends_midline: bool

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, row: int) -> list[str]:
        if row >= len(self):
            return []
        codes = self.codes[self.starts[row] : self.starts[row] + self.widths[row]]
        return [self.words[code] for code in codes.tolist()]

    def __iter__(self) -> Iterator[list[str]]:
        return (self[row] for row in range(len(self)))

    def padded(self, row: int, width: int) -> list[str]:
        cells = self[row]
        return cells + [""] * (width - len(cells))

    def first_cells(self) -> list[str]:
        return [self.words[code] for code in self.codes[self.starts].tolist()]

    def refuse(self, row: int, column: int, problem: str) -> InputError:
        line = self.lines[min(row, len(self) - 1)] if len(self) else 1
        return InputError(f"{self.name}, line {line}, column {self.margin + column + 1}: {problem}")

    def grid(self, first: int, stop: int | None = None, width: int = 0) -> Grid:
        """These rows as a rectangle at least `width` wide."""
        starts, widths = self.starts[first:stop], self.widths[first:stop]
        if not len(starts):
            raise self.refuse(first, 0, "the file ends before any data. Is it truncated?")
        width = max(width, int(widths.max()))
        if width * len(starts) > max(20 * len(self.codes), 10**7):
            raise self.refuse(
                int(self.widths.argmax()),
                width - 1,
                "this line is far longer than the others. Check its line ends and separators.",
            )
        codes = np.zeros((len(starts), width), dtype=self.codes.dtype)
        for row, (start, size) in enumerate(zip(starts.tolist(), widths.tolist(), strict=True)):
            codes[row, :size] = self.codes[start : start + size]
        columns = np.arange(width) + self.margin + 1
        grid = Grid(self.name, self.words, codes, self.lines[first:stop], columns)
        if self.ends_midline and grid.lines[-1] == self.lines[-1] and widths[-1] == self.spans[-1]:
            _check_last_cell(grid.take([int(widths[-1]) - 1]))
        return grid

    def require_width(self, first: int, stop: int, width: int, made_of: str) -> None:
        """Refuse any row of another width, in a format that has no empty cells."""
        wrong = np.flatnonzero(self.widths[first:stop] != width)
        if len(wrong):
            row = first + int(wrong[0])
            raise self.refuse(
                row,
                min(int(self.widths[row]), width),
                f"the line has {self.widths[row]:,} cells, not {width:,} ({made_of}). "
                "The file is truncated, or this line or the header needs correcting.",
            )

    def check_short_rows(self, first: int, stop: int, width: int) -> None:
        """Tell rows saved without their empty last cells from a file that was cut off."""
        short = first + np.flatnonzero(self.spans[first:stop] < width)
        if short.tolist() == [len(self) - 1] and self.ends_midline:
            raise self.refuse(
                len(self) - 1,
                int(self.spans[-1]),
                f"the file ends in the middle of a row of {width:,} cells, so it is truncated. "
                "Copy it again, or complete the row.",
            )
        if len(short):
            warn(
                f"{self.name}: lines {name_some(self.lines[short])} end early. "
                "Their last cells were read as missing."
            )


@dataclass(frozen=True)
class Document:
    """The lines of a text file or a worksheet."""

    name: str
    lines: list[str]
    known_separator: str | None = None
    path: Path | None = None  # of a text file

    @property
    def ending(self) -> str:
        """In lower case, and without .gz."""
        return "" if self.path is None else Path(self.path.name.lower().removesuffix(".gz")).suffix

    def companion(self, ending: str, added: bool = False) -> "Document | None":
        """The file beside this one whose name has that ending in place of its own, or `added`."""
        path = None if self.path is None else companion_path(self.path, ending, added)
        return None if path is None or not path.is_file() else Document(str(path), read_lines(path))

    def content(self) -> Iterator[tuple[int, str]]:
        """The numbers and text of the lines that hold anything."""
        return ((n, line) for n, line in enumerate(self.lines, 1) if not _NO_CONTENT(line))

    @cached_property
    def head(self) -> list[str]:
        """The first lines that are not comments, by which a format is recognised."""
        lines = (line for _, line in self.content() if not line.lstrip('" ').startswith("//"))
        return list(islice(lines, _HEAD_ROWS))

    @cached_property
    def separator(self) -> str:
        return self.known_separator or _find_separator(self.head)

    @cached_property
    def rows(self) -> Rows:
        return self.split(enumerate(self.lines, 1), self.separator)

    def split(self, lines: Iterable[tuple[int, str]], separator: str) -> Rows:
        """Split numbered lines into rows."""
        codes_by_word: defaultdict[str, int] = defaultdict(count().__next__, {})
        code_of = codes_by_word.__getitem__
        code_of("")
        raw, spans, numbers = array("i"), array("q"), array("q")
        for number, cells in self._cells(lines, separator):
            if cells:
                raw.extend(map(code_of, cells))
                spans.append(len(cells))
                numbers.append(number)
        trimmed: defaultdict[str, int] = defaultdict(count().__next__, {})
        merged = [trimmed[unescape_formula(word.strip())] for word in codes_by_word]
        codes = np.array(merged, dtype=np.min_scalar_type(len(trimmed)))[np.asarray(raw)]
        return self._without_margins(list(trimmed), codes, np.asarray(spans), np.asarray(numbers))

    def cells_of(self, lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, list[str]]]:
        """A row at a time, for cells that nearly all differ."""
        for number, cells in self._cells(lines, self.separator):
            yield number, [unescape_formula(cell.strip()) for cell in cells]

    def _without_margins(self, words: list[str], codes: Codes, spans: Codes, lines: Codes) -> Rows:
        starts = np.cumsum(spans) - spans
        filled = (codes != BLANK).tobytes()
        bounds = list(zip(starts.tolist(), (starts + spans).tolist(), strict=True))
        widths = np.array([filled.rfind(1, a, b) + 1 - a for a, b in bounds], dtype=np.int64)
        kept = np.flatnonzero(widths > 0)
        margin = min((filled.find(1, *bounds[i]) - bounds[i][0] for i in kept), default=0)
        return Rows(
            self.name,
            words,
            codes,
            starts[kept] + margin,
            spans[kept] - margin,
            widths[kept] - margin,
            lines[kept],
            margin,
            ends_midline=not _NO_CONTENT(self.lines[-1]),
        )

    def _cells(
        self, lines: Iterable[tuple[int, str]], separator: str
    ) -> Iterator[tuple[int, list[str]]]:
        remaining = iter(lines)
        for number, line in remaining:
            if '"' in line:
                yield number, self._quoted_cells(number, line, remaining, separator)
            else:
                yield number, line.split(None if separator == WHITESPACE else separator)

    def _quoted_cells(
        self, number: int, line: str, remaining: Iterator[tuple[int, str]], separator: str
    ) -> list[str]:
        def pieces() -> Iterator[str]:
            yield (" ".join(line.split()) if separator == WHITESPACE else line) + "\n"
            yield from (text + "\n" for _, text in remaining)
            yield _END_MARK

        if csv.field_size_limit() < len(line):
            csv.field_size_limit(len(line))
        try:
            cells = next(csv.reader(pieces(), delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [_END_MARK]
        for column, cell in enumerate(cells, 1):
            swallowed_rows = "\n" in cell and cell.count(separator) >= max(len(cells) - 1, 2)
            if swallowed_rows or cell.endswith(_END_MARK):
                raise InputError(
                    f"{self.name}, line {number}, column {column}: a quotation mark opens and is "
                    "not closed. The file is truncated, or the mark must go."
                )
        return cells


def companion_path(path: Path, ending: str, added: bool = False) -> Path:
    name = path.name.removesuffix(".gz")
    return path.with_name((name if added else Path(name).stem) + ending)


def _check_last_cell(column: Grid) -> None:
    """Refuse a file that ends in `141/14` below cells that are all as long as `141/145`."""
    *above, last = column.text(0)
    others = [word for word in above if word[:1].isdigit() and word.strip("0/")]
    is_cut = last[:1].isdigit() and last.strip("0") and any(x.startswith(last) for x in others)
    if is_cut and len(others) > 2 and min(map(len, others)) == max(map(len, others)) > len(last):
        raise column.refuse(
            np.arange(column.height)[:, None] == len(above),
            "ends the file and is shorter than the cells above it, so the file looks truncated. "
            "If the cell is right, add a line end after it.",
        )


def _find_separator(lines: list[str]) -> str:
    bare = [re.sub(r'"[^"]*"', "q", line[:20_000]) for line in lines] or [""]
    counts = {mark: median(line.count(mark) for line in bare) for mark in "\t;,"}
    if (
        counts[","]
        and len({line.count(",") for line in bare}) == 1
        and not set(bare[0]) & set("\t;")
    ):
        return ","  # semicolons may part the alleles within a cell
    if counts["\t"] >= 1 or counts[";"] >= 1:  # then a comma between digits may be a decimal mark
        counts[","] = median(len(re.findall(r"(?<!\d),|,(?!\d)", line)) for line in bare)
    best = max(counts, key=counts.__getitem__)
    if counts[best] > 0:
        return best
    pipes, words = (median(len(line.split(mark)) for line in bare) for mark in ("|", None))
    return "|" if pipes > words else WHITESPACE
