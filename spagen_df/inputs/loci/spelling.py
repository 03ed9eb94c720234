"""How each cell is spelt, and how many cells of each spelling a column has."""

import re
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spagen_df.inputs import cells
from spagen_df.inputs.grid import Grid

AMBIGUITY_CODES = {"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC"}
SMALLEST_FRAGMENT = 50  # shorter numbers count repeats or alleles, and measure no length
_PLAIN_ALLELE = re.compile(
    r"[\w.?*-]{1,2}|[A-Za-z]{0,3}[\d.-]{1,8}|[ACGTN]+|[acgt]+|<[\w:*]+>|(?i:ref|alt|ins|del)"
).fullmatch
_ANY_ALLELE = re.compile(r"[\w.*+:<>'-]+").fullmatch
_BASES = re.compile(r"[ACGT]{2,8}|[AB]{2,8}|[ACGT][-N0]|[-N0][ACGT]").fullmatch
_DECIMAL = re.compile(r"\d{1,4}[.,]\d{1,2}").fullmatch
_TIME = re.compile(r"[0-2]?\d:[0-5]\d(:[0-5]\d)?").fullmatch


class Spelling(IntEnum):
    MISSING = 0
    ZERO = 1
    SMALL = 2  # 1 or 2
    NUMBER = 3
    DECIMAL = 4
    BASE = 5
    BASES = 6
    SEPARATED = 7  # 141/145, A|T
    NAMES = 8  # hapA1/hapB2, but also forest/edge
    DATE = 9
    WORD = 10
    OTHER = 11


WHOLE_NUMBERS = (Spelling.ZERO, Spelling.SMALL, Spelling.NUMBER)


def spelling_of(word: str) -> Spelling:
    if cells.is_missing(word):
        return Spelling.MISSING
    if (value := cells.whole_number(word)) is not None and value >= 0:
        return Spelling.ZERO if value == 0 else Spelling.SMALL if value <= 2 else Spelling.NUMBER
    if cells.could_be_date(word):
        return Spelling.DATE
    if len(word) == 1 and (word in "ACGT" or word in AMBIGUITY_CODES):
        return Spelling.BASE
    if _BASES(word):
        return Spelling.BASES
    if len(parts := cells.split_call(word)) > 1 and not _TIME(word):
        if not (known := [part for part in parts if not cells.is_missing(part)]):
            return Spelling.MISSING
        if all(parts) and all(map(_PLAIN_ALLELE, known)):
            return Spelling.SEPARATED
        if all(map(_ANY_ALLELE, parts)):
            return Spelling.NAMES
    if _DECIMAL(word):
        return Spelling.DECIMAL
    is_word = word.isalnum() and (len(word) <= 8 or not word.strip("ACGT"))
    return Spelling.WORD if is_word else Spelling.OTHER


class Census:
    """How many cells of each spelling every column holds."""

    def __init__(self, grid: Grid) -> None:
        found, positions = grid.parse(spelling_of)
        self.grid, self.spellings = grid, np.array(found, dtype=np.uint8)[positions]
        self.counts = np.zeros((len(Spelling), grid.width), dtype=np.int64)
        for spelling in set(found):
            self.counts[spelling] = (self.spellings == spelling).sum(axis=0)
        self.present = grid.height - self.counts[Spelling.MISSING]

    def share(self, *spellings: Spelling) -> NDArray[np.float64]:
        """Among each column's cells that are not missing."""
        return np.asarray(self.counts[list(spellings)].sum(axis=0) / np.maximum(self.present, 1))

    @cached_property
    def values(self) -> NDArray[np.int16]:
        """Each cell's whole number, up to 9,999; -1 where it has none."""

        def value(word: str) -> int:
            number = cells.whole_number(word)
            return -1 if number is None or number < 0 else min(number, 9_999)

        return self.grid.convert(value, np.int16)

    def share_among(self, *values: int) -> NDArray[np.float64]:
        is_among = np.zeros(10_001, dtype=bool)
        is_among[list(values)] = True
        return np.asarray(is_among[self.values].sum(axis=0) / np.maximum(self.present, 1))
