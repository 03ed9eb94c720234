"""Compiled loops that fill a pair vector."""

import numpy as np

from spagen_df.runtime.jit import kernel


@kernel
def gather_band(
    band: np.ndarray,
    first: int,
    margin: np.ndarray,
    row_starts: np.ndarray,
    partners: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill in the pairs of some rows, from a band of the matrix that starts at [first, first]."""
    shift = np.uint64(first)
    for i in range(first, first + len(band)):
        row = band[i - first]
        for k in range(np.uint64(row_starts[i]), np.uint64(row_starts[i + 1])):
            j = np.uint64(partners[k])
            out[k] = row[j - shift] + margin[i] + margin[j]


@kernel(reorder_sums=True)
def listed_products(
    left: np.ndarray,
    right: np.ndarray,
    margin: np.ndarray,
    visit_order: np.ndarray,
    row_starts: np.ndarray,
    partners: np.ndarray,
    out: np.ndarray,
) -> np.ndarray:
    """left_i @ right_j + margin_i + margin_j for the listed pairs; individuals are rows."""
    for i in visit_order:
        for k in range(row_starts[i], row_starts[i + 1]):
            j = partners[k]
            total = margin[i] + margin[j]
            for c in range(left.shape[1]):
                total += left[i, c] * right[j, c]
            out[k] = total
    return out


@kernel
def ratios(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """NaN where the denominator is not above 0."""
    out = np.empty(len(numerator))
    for k in range(len(numerator)):
        out[k] = numerator[k] / denominator[k] if denominator[k] > 0 else np.nan
    return out


@kernel
def ratios_without(
    numerator: np.ndarray,
    denominator: np.ndarray,
    numerator_part: np.ndarray,
    denominator_part: np.ndarray,
) -> np.ndarray:
    """Each pair's value without one block's part; NaN if no other block is typed in both."""
    out = np.empty(len(numerator))
    for k in range(len(numerator)):
        left = denominator[k] - denominator_part[k]
        out[k] = (
            (numerator[k] - numerator_part[k]) / left if left > 1e-6 * denominator[k] else np.nan
        )
    return out
