"""How some columns spell their loci. It is decided once, and then holds for any rows."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from spagen_df.inputs import cells
from spagen_df.inputs.grid import Grid
from spagen_df.inputs.loci.alleles import missing_codes
from spagen_df.inputs.loci.calls import Calls, parse_separated, warn_of_lone_alleles
from spagen_df.inputs.loci.counts import (
    NO_DOSAGE,
    band_columns,
    dosage_columns,
    parse_coded,
    parse_counts,
)
from spagen_df.inputs.loci.packed import read_packed
from spagen_df.inputs.loci.spelling import AMBIGUITY_CODES, Spelling, spelling_of

HIGHEST_PLOIDY = 32
is_dashed = re.compile(r"\d{1,3}[-_ :]\d{1,3}").fullmatch
Kind = Literal["separated", "alleles", "packed", "bases", "dosage", "bands", "counts"]


def with_slashes(grid: Grid) -> Grid:
    """The grid with `141-145` as `141/145`."""
    words = [re.sub(r"\D", "/", word) if is_dashed(word) else word for word in grid.words]
    return replace(grid, words=words)


@dataclass(frozen=True, eq=False)
class Coding:
    """Loci that are spelt alike.

    Attributes
    ----------
    kind : 141/145, a column for each allele, 141145, AT, a count of copies, a band, or a
        column of "counts" for each allele
    columns : their positions, `width` for each locus
    alleles : that each column of "counts" counts
    ploidy : also of a packed call, of a dosage, or of a single base
    digits : of each packed locus's alleles
    counts : the dosage, or the band, that each number stands for
    advice : for a number that is not among `counts`
    has_dashes : whether calls are written as 141-145
    zero : as `missing_codes` takes it
    missing, locus_ploidy, doubles : what `learn` finds in the calls
    """

    kind: Kind
    loci: list[str]
    columns: list[int]
    ploidy: int = 2
    digits: NDArray[np.int64] | None = None
    alleles: Sequence[str] = ()
    counts: Mapping[int, int] = field(default_factory=dict)
    advice: str = ""
    has_dashes: bool = False
    zero: str = "either"
    missing: frozenset[str] = frozenset()
    locus_ploidy: NDArray[np.uint8] | None = None
    doubles: bool = False  # a lone allele is a homozygote

    @property
    def width(self) -> int:
        """Columns a locus."""
        return len(self.columns) // max(len(self.loci), 1)

    @property
    def in_words(self) -> str:
        return {
            "separated": "one column of calls, or of haploid alleles",
            "alleles": f"{self.ploidy} columns a locus",
            "packed": f"{self.ploidy} alleles side by side",
            "bases": "bases",
            "dosage": f"dosages of {self.ploidy} copies",
            "bands": "dominant bands",
            "counts": "a column of counts for each allele",
        }[self.kind]

    def learn(self, table: Grid) -> "Reading":
        """Read the rows from which the missing codes are decided."""
        grid = table.take(self.columns)
        if grid.headers is not None and self.width > 1:  # a locus is left out whole
            ends = grid.columns.reshape(-1, self.width).tolist()
            label = grid.headers
            grid = replace(
                grid, headers={k: f"{label[own[0]]}:{label[own[-1]]}" for own in ends for k in own}
            )
        cells = self._parse(grid)
        if not isinstance(cells, Calls):
            return Reading(self, cells, grid.name)
        coding = replace(self, missing=missing_codes(cells, grid, self.zero))
        known = cells.without(coding.missing)
        if grid.hints.markers == "presence":
            return Reading(coding, known.trimmed(), grid.name)
        if self.kind == "alleles":
            coding = replace(coding, locus_ploidy=known.ploidy_by_locus())
        if self.kind in ("alleles", "separated") and known.omits_second_copies():
            warn_of_lone_alleles(grid.name)
            coding = replace(coding, doubles=True)
        reading = coding._finish(cells, grid.name)
        assert isinstance(reading.cells, Calls)
        reading.cells.require_whole(grid)
        return reading

    def read(self, grid: Grid) -> "Reading":
        """Read any rows. The grid has just the coding's columns."""
        return self._finish(self._parse(with_slashes(grid) if self.has_dashes else grid), grid.name)

    def _parse(self, grid: Grid) -> Calls | NDArray[np.uint8]:
        if self.kind == "separated":
            return parse_separated(grid)
        if self.kind == "alleles":
            return Calls.of_columns(grid, self.ploidy)
        if self.kind == "packed":
            assert self.digits is not None
            return read_packed(grid, self.digits, np.full(grid.width, self.ploidy))
        if self.kind == "bases":
            return Calls(*grid.parse(self._bases))
        if self.kind == "counts":
            return self._from_counts(parse_counts(grid, self.ploidy))
        return parse_coded(grid, self.counts, self.advice)

    def _from_counts(self, counts: NDArray[np.uint8]) -> Calls:
        """Copies that no column counts are missing, and so is a call with too many."""
        names, allele = np.unique([*map(cells.allele, self.alleles), ""], return_inverse=True)
        ends = counts.reshape(len(counts), -1, self.width).cumsum(axis=2)
        column = (ends[:, :, :, None] <= np.arange(self.ploidy)).sum(axis=2)
        is_known = (column < self.width) & (ends[:, :, -1:] <= self.ploidy)
        at = column + self.width * np.arange(len(self.loci))[:, None]
        return Calls.of_alleles(names.tolist(), allele[np.where(is_known, at, -1)])

    def _bases(self, word: str) -> cells.Call:
        spelling = spelling_of(word)
        if spelling == Spelling.MISSING or not word.strip("0"):
            return ("",)
        if spelling not in (Spelling.BASE, Spelling.BASES):
            raise cells.malformed(word, "a call such as AT")
        if spelling == Spelling.BASE:
            word = AMBIGUITY_CODES.get(word, word * self.ploidy)
        return cells.canonical(["" if base in "-N0" else base for base in word])

    def _finish(self, cells: Calls | NDArray[np.uint8], source: str) -> "Reading":
        if isinstance(cells, Calls):
            cells = cells.without(self.missing)
            if self.doubles:
                cells = cells.doubled()
            elif self.kind == "alleles":
                cells = cells.without_padding(source, self.locus_ploidy)
        return Reading(self, cells, source)


@dataclass(frozen=True, eq=False)
class Reading:
    """Some rows, as a coding read them: individuals x loci."""

    coding: Coding
    cells: Calls | NDArray[np.uint8]
    source: str

    def columns(self) -> list[pl.Series]:
        """A column for each locus, whose dtype or spelling tells its kind."""
        cells, names, ploidy = self.cells, self.coding.loci, self.coding.ploidy
        if isinstance(cells, Calls):
            return cells.columns(names, self.source)
        if self.coding.kind == "bands":
            return band_columns(names, cells.T)
        if ploidy == 2:
            return dosage_columns(names, cells.T)
        spelt = [("0",) * (ploidy - k) + ("1",) * k for k in range(ploidy + 1)]
        codes = np.where(cells == NO_DOSAGE, len(spelt), cells)
        return Calls([*spelt, ("",)], codes).columns(names, self.source)
