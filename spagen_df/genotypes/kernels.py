"""Compiled passes over allele counts."""

import numpy as np

from spagen_df.runtime.jit import kernel

_INVERSE = 1.0 / np.maximum(np.arange(256), 1)


@kernel(reorder_sums=True)
def allele_totals(counts: np.ndarray, ploidy: np.ndarray, stored_locus: np.ndarray) -> np.ndarray:
    """Per stored allele: copies, carriers, carriers of another allele, and Σf and Σf²."""
    totals = np.zeros((5, len(counts)))
    for c in range(len(counts)):
        own, whole = counts[c], ploidy[stored_locus[c]]
        copies = squares = carriers = others = np.int32(0)
        highest, lowest = np.uint8(1), np.uint8(255)
        for i in range(len(own)):
            copies += own[i]
            squares += own[i] * own[i]
            carriers += own[i] > 0
            others += own[i] < whole[i]
            highest = max(highest, whole[i])
            lowest = min(lowest, np.uint8(whole[i] - np.uint8(1)))  # untyped wraps to 255
        shares, squared_shares = float(copies / highest), float(squares / highest / highest)
        if lowest + 1 < highest:
            shares = squared_shares = 0.0
            for i in range(len(own)):
                share = own[i] / max(whole[i], 1)
                shares += share
                squared_shares += share * share
        totals[0, c], totals[1, c], totals[2, c] = copies, carriers, others
        totals[3, c], totals[4, c] = shares, squared_shares
    return totals


@kernel
def fill_centred(
    counts: np.ndarray,
    ploidy: np.ndarray,
    stored_locus: np.ndarray,
    mean: np.ndarray,
    scale: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write (f - mean) * scale, and 0 for a missing call."""
    for c in range(len(counts)):
        own, whole, row = counts[c], ploidy[stored_locus[c]], out[c]
        for i in range(len(own)):
            row[i] = (own[i] * _INVERSE[whole[i]] - mean[c]) * scale[c] * (whole[i] > 0)
