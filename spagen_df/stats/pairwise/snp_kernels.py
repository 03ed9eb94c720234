"""Compiled sums over SNPs for pairs of individuals, from bits. `SnpSums` has the formula.

`planes` is individuals x 3 x words of 64 loci: who is typed, who is homozygous, and for which
allele. A `band` has some rows of the matrix of all pairs, from its diagonal at `first` on.
"""

import numpy as np

from spagen_df.genotypes.bit_kernels import look_up_calls
from spagen_df.runtime.jit import count_ones, kernel, lowest_one

_ONE, _TWO, _THREE, _FOUR = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
_ROWS_IN_CACHE, _LOCI_IN_CACHE, _HALVES_IN_CACHE = 16, 256, 8


@kernel(inline=True)
def _squared_difference(planes: np.ndarray, i: int, j: int) -> int:
    """Σ (y_i - y_j)² over the loci typed in both."""
    by_one = by_two = 0
    for w in range(planes.shape[2]):
        by_one += count_ones(
            planes[i, 0, w] & planes[j, 0, w] & (planes[i, 1, w] ^ planes[j, 1, w])
        )
        by_two += count_ones(
            planes[i, 1, w] & planes[j, 1, w] & (planes[i, 2, w] ^ planes[j, 2, w])
        )
    return by_one + 4 * by_two


@kernel
def add_squared_differences(planes: np.ndarray, scale: float, first: int, band: np.ndarray) -> None:
    """Right of the diagonal."""
    for top in range(first, first + len(band), _ROWS_IN_CACHE):
        bottom = min(top + _ROWS_IN_CACHE, first + len(band))
        for j in range(top + 1, len(planes)):
            for i in range(top, min(bottom, j)):
                band[i - first, j - first] += scale * _squared_difference(planes, i, j)


@kernel
def add_where_both_missing(
    by_individual: tuple[np.ndarray, np.ndarray],
    by_locus: tuple[np.ndarray, np.ndarray],
    values: np.ndarray,
    first: int,
    band: np.ndarray,
) -> None:
    """Each locus's value, right of the diagonal. The lists of missing calls are from `set_bits`."""
    (starts, loci), (locus_starts, individuals) = by_individual, by_locus
    later, shift = (
        locus_starts[:-1].copy(),
        np.uint64(first),
    )  # at each locus, the next who lacks it
    for k in range(starts[first]):
        later[loci[k]] += _ONE
    for i in range(first, first + len(band)):
        row = band[i - first]
        for k in range(starts[i], starts[i + 1]):
            locus = loci[k]
            later[locus] += _ONE
            value = values[locus]
            for m in range(later[locus], locus_starts[locus + _ONE]):
                row[np.uint64(individuals[m]) - shift] += value


@kernel
def sum_over_missing(starts: np.ndarray, loci: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each individual, over the loci that it lacks."""
    sums = np.zeros(len(starts) - 1)
    for i in range(len(sums)):
        for k in range(starts[i], starts[i + 1]):
            sums[i] += values[loci[k]]
    return sums


@kernel
def sums_where_missing(
    starts: np.ndarray, loci: np.ndarray, halves: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """Rows x columns: over the loci that the row lacks, Σ `values[locus, the column's code]`.

    `starts` and `loci` list the rows' missing calls, and `halves` has the columns' calls. Only a
    tile of those is ever looked up at once, which stays in the cache.
    """
    n_rows, n_halves = len(starts) - 1, halves.shape[1]
    sums = np.zeros((n_rows, 16 * n_halves))
    tile = np.empty((_LOCI_IN_CACHE, 16 * _HALVES_IN_CACHE))
    for left in range(0, n_halves, _HALVES_IN_CACHE):
        right, done = min(left + _HALVES_IN_CACHE, n_halves), starts[:-1].copy()
        for top in range(0, len(halves), _LOCI_IN_CACHE):
            bottom, shift = min(top + _LOCI_IN_CACHE, len(halves)), np.uint64(top)
            for locus in range(top, bottom):
                look_up_calls(halves[locus, left:right], values[locus], tile[locus - top])
            for j in range(n_rows):
                row, k, end = sums[j, 16 * left : 16 * right], done[j], starts[j + 1]
                while k + _THREE < end and loci[k + _THREE] < bottom:
                    a, b = loci[k] - shift, loci[k + _ONE] - shift
                    c, d = loci[k + _TWO] - shift, loci[k + _THREE] - shift
                    for i in range(len(row)):
                        row[i] += (tile[a, i] + tile[b, i]) + (tile[c, i] + tile[d, i])
                    k += _FOUR
                while k < end and loci[k] < bottom:
                    a = loci[k] - shift
                    for i in range(len(row)):
                        row[i] += tile[a, i]
                    k += _ONE
                done[j] = k
    return sums


@kernel
def add_to_listed_pairs(
    planes: np.ndarray,
    scale: float,
    values: np.ndarray,
    one_is_enough: bool,
    pairs: tuple[np.ndarray, np.ndarray, np.ndarray],
    out: np.ndarray,
) -> None:
    """The squared differences, and `values[locus, code]` where both calls are missing.

    With `one_is_enough`, also where just one is, by the other's code.
    """
    visit_order, row_starts, partners = pairs
    for i in visit_order:
        for k in range(row_starts[i], row_starts[i + 1]):
            j = partners[k]
            total = scale * _squared_difference(planes, i, j) if scale else 0.0
            for w in range(planes.shape[2]):
                typed_i, typed_j = planes[i, 0, w], planes[j, 0, w]
                lacking = ~(typed_i & typed_j) if one_is_enough else ~(typed_i | typed_j)
                # The two bits of the typed member's code, or of "missing".
                low = planes[i, 2, w] & planes[j, 2, w]
                high = ~(low ^ (planes[i, 1, w] | planes[j, 1, w]))
                while lacking:
                    bit = lowest_one(lacking)
                    lacking &= lacking - _ONE
                    total += values[
                        np.uint64(64 * w) + bit,
                        ((low >> bit) & _ONE) + _TWO * ((high >> bit) & _ONE),
                    ]
            out[k] += total
