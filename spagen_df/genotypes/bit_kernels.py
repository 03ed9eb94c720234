"""Compiled passes over calls of two bits each, which `PackedSnps` describes."""

import numpy as np

from spagen_df.runtime.jit import count_ones, kernel, lowest_one

_LOW_BITS = np.uint64(0x5555555555555555)
_ZERO, _ONE = np.uint64(0), np.uint64(1)


@kernel
def count_codes(calls: np.ndarray) -> np.ndarray:
    """3 x loci: the calls that are missing, heterozygous, and of dosage 0."""
    counts = np.empty((3, len(calls)), dtype=np.int64)
    for locus in range(len(calls)):
        words, n_low, n_high, n_both = calls[locus], 0, 0, 0
        for w in range(len(words)):
            low, high = words[w] & _LOW_BITS, (words[w] >> _ONE) & _LOW_BITS
            n_low += count_ones(low)
            n_high += count_ones(high)
            n_both += count_ones(low & high)
        counts[0, locus], counts[1, locus], counts[2, locus] = (
            n_low - n_both,
            n_high - n_both,
            n_both,
        )
    return counts


@kernel
def transposed(bits: np.ndarray) -> np.ndarray:
    """Of a matrix of bits whose rows are words. Its last word is filled up with zeros.

    Each square of 64 x 64 bits swaps its off-diagonal quarters, then theirs, and so on down.
    """
    n_rows, width = bits.shape
    out = np.empty((64 * width, (n_rows + 63) // 64), dtype=np.uint64)
    squares = np.empty((64, 64), dtype=np.uint64)  # up to 64 of them, side by side
    for start in range(0, width, 64):
        count = min(64, width - start)
        for block in range(out.shape[1]):
            for row in range(64):
                for w in range(count):
                    squares[row, w] = (
                        bits[64 * block + row, start + w] if 64 * block + row < n_rows else _ZERO
                    )
            half, mask = 32, np.uint64(0xFFFFFFFF)
            while half:
                shift = np.uint64(half)
                for row in range(64):
                    if not row & half:
                        upper, lower = squares[row], squares[row + half]
                        for w in range(count):
                            swapped = ((upper[w] >> shift) ^ lower[w]) & mask
                            upper[w] ^= swapped << shift
                            lower[w] ^= swapped
                half >>= 1
                mask ^= mask << np.uint64(half)
            for w in range(count):
                for row in range(64):
                    out[64 * (start + w) + row, block] = squares[row, w]
    return out


@kernel
def set_bits(bits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each row's entries begin; and the places of the bits that are set, row after row."""
    starts = np.zeros(len(bits) + 1, dtype=np.uint64)
    for row in range(len(bits)):
        count = 0
        for w in range(bits.shape[1]):
            count += count_ones(bits[row, w])
        starts[row + 1] = starts[row] + np.uint64(count)
    places, k = np.empty(starts[-1], dtype=np.uint32), _ZERO
    for row in range(len(bits)):
        for w in range(bits.shape[1]):
            word = bits[row, w]
            while word:
                places[k] = np.uint64(64 * w) + lowest_one(word)
                word &= word - _ONE
                k += _ONE
    return starts, places


@kernel
def look_up_calls(halves: np.ndarray, values: np.ndarray, out: np.ndarray) -> None:
    """For one locus, whose calls come 16 to a half word: the value of each call's code."""
    for w in range(len(halves)):
        word = np.uint64(halves[w])
        for k in range(16):
            out[16 * w + k] = values[(word >> np.uint64(2 * k)) & np.uint64(3)]


@kernel
def sum_over_loci(halves: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each individual: Σ over loci of `values[locus, code]`."""
    sums, row = np.zeros(16 * halves.shape[1]), np.empty(16 * halves.shape[1])
    for locus in range(len(halves)):
        look_up_calls(halves[locus], values[locus], row)
        for i in range(len(sums)):
            sums[i] += row[i]
    return sums
