"""Calls whose alleles stand side by side, as in `141145` or `0102`."""

import re
from functools import partial

import numpy as np
from numpy.typing import NDArray

from spagen_df.inputs import cells
from spagen_df.inputs.grid import Grid
from spagen_df.inputs.loci.calls import Calls


def written_lengths(grid: Grid) -> NDArray[np.uint8]:
    """Each cell's digits, leading zeros included; none where it is missing or no number."""

    def length(word: str) -> int:
        return len(re.split("[.,]", word)[0]) if (cells.whole_number(word) or 0) > 0 else 0

    return grid.convert(length, np.uint8)


def matches(grid: Grid, pattern: str) -> NDArray[np.bool_]:
    whole = re.compile(rf"(?:{pattern})(?:[.,]0+)?").fullmatch
    return grid.holds(whole)


def diploid_digits(grid: Grid) -> NDArray[np.int64]:
    """Two or three digits an allele, for each locus, though a spreadsheet dropped its zeros."""
    lengths = written_lengths(grid)
    typed, long = (lengths > 0).sum(axis=0), (lengths > 4).sum(axis=0)
    # 001002 becomes 1002, which two digits would split into 10 and 2.
    shortened = np.where(
        long > 0, matches(grid, r"[1-9]0\d\d").sum(axis=0), matches(grid, r"[1-9]00\d").sum(axis=0)
    )
    is_wide = (2 * long > typed) | (long + shortened == typed)
    if (grid.height < 10 and not long.any()) or matches(grid, r"0[1-9]\d\d").any():
        is_wide &= long > 0
    return np.where(is_wide, 3, 2)


def read_packed(grid: Grid, digits: NDArray[np.int64], ploidy: NDArray[np.int64]) -> Calls:
    """Read loci that each have their own digits an allele and their own ploidy."""
    lengths = written_lengths(grid)
    # One call with a zero too many says nothing of how the others are written.
    padded = matches(grid, r"0+[1-9]\d*") & (lengths == digits * ploidy)
    keeps_zeros = padded.sum(axis=0) > 0
    shortest = np.where(keeps_zeros, digits * ploidy, digits * (ploidy - 1) + 1)
    if (wrong := (lengths > 0) & ((lengths < shortest) | (lengths > digits * ploidy))).any():
        locus = int(np.argmax(wrong)) % grid.width
        grid = grid.without(
            wrong,
            f"is not a call of {digits[locus] * ploidy[locus]} digits, as this locus needs.",
        )
    distinct: list[cells.Call] = []
    codes = np.empty(grid.codes.shape, dtype=np.int32)
    for size, copies in set(zip(digits.tolist(), ploidy.tolist(), strict=True)):
        at = np.flatnonzero((digits == size) & (ploidy == copies))
        calls, positions = grid.take(at).parse(
            partial(cells.packed_call, digits=size, ploidy=copies)
        )
        codes[:, at] = positions + len(distinct)
        distinct += calls
    return Calls(distinct, codes)
