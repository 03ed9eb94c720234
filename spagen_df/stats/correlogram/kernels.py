"""Compiled loops that sum pair values by class. `Pairs` explains `starts`, `partners` and runs.

`x == x` is false only for NaN, which marks a pair without a value.
"""

import numpy as np

from spagen_df.runtime.jit import kernel


@kernel
def permuted_table_sums(
    table: np.ndarray,
    starts: np.ndarray,
    partners: np.ndarray,
    orders: np.ndarray,
    places: np.ndarray,
    weights: np.ndarray | None,
) -> np.ndarray:
    """Orders x (classes + 1): Σ table[order[i], order[j]] over the pairs of places in each class.

    The last column is the sum over all pairs, each times its entry in `weights`. `places` holds
    the inverse of each order: where each individual now is.

    For speed, one row of the table serves every order while it is in the cache, four running sums
    hide the latency of the look-ups, and unsigned indices spare the check for negative ones.
    """
    n = len(table)
    runs_each = (len(starts) - 1) // n
    one, two, three, four = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    sums = np.zeros((len(orders), runs_each))
    for individual in range(n):
        row = table[individual]
        for b in range(len(orders)):
            order, run = orders[b], places[b, individual] * runs_each
            for h in range(runs_each - (weights is None)):
                k, end = np.uint64(starts[run + h]), np.uint64(starts[run + h + 1])
                s0 = s1 = s2 = s3 = weighted = 0.0
                while k + four <= end:
                    v0, v1 = row[order[partners[k]]], row[order[partners[k + one]]]
                    v2, v3 = row[order[partners[k + two]]], row[order[partners[k + three]]]
                    s0, s1, s2, s3 = s0 + v0, s1 + v1, s2 + v2, s3 + v3
                    if weights is not None:
                        first_two = v0 * weights[k] + v1 * weights[k + one]
                        weighted += first_two + (v2 * weights[k + two] + v3 * weights[k + three])
                    k += four
                while k < end:
                    s0 += row[order[partners[k]]]
                    if weights is not None:
                        weighted += row[order[partners[k]]] * weights[k]
                    k += one
                if h < runs_each - 1:
                    sums[b, h] += (s0 + s1) + (s2 + s3)
                sums[b, runs_each - 1] += weighted
    return sums


@kernel
def to_square(row_starts: np.ndarray, partners: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A pair vector as a symmetric float32 matrix, with 0 for NaN."""
    n = len(row_starts) - 1
    matrix = np.zeros((n, n), dtype=np.float32)
    for i in range(n):
        for k in range(row_starts[i], row_starts[i + 1]):
            if values[k] == values[k]:
                matrix[i, partners[k]] = values[k]
    for corner_i in range(0, n, 32):  # by tiles, to stay in the cache
        for corner_j in range(corner_i, n, 32):
            for i in range(corner_i, min(corner_i + 32, n)):
                for j in range(max(corner_j, i + 1), min(corner_j + 32, n)):
                    matrix[j, i] = matrix[i, j]
    return matrix


@kernel(reorder_sums=True)
def part_sums_by_individual(
    starts: np.ndarray,
    partners: np.ndarray,
    n: int,
    values: np.ndarray,
    without: np.ndarray,
    denominator: np.ndarray,
    denominator_part: np.ndarray,
) -> np.ndarray:
    """2 x classes x individuals: one block's part of the pairs' values, and of their number.

    The block's `share` of a pair is its share of the pair's denominator, and what it has `given`
    is its own numerator over the pair's whole denominator. That is found as the pair's value less
    (1 - share) x its value `without` the block, which also holds for values that were transformed.
    """
    runs_each = (len(starts) - 1) // n
    sums = np.zeros((2, runs_each - 1, n))
    for i in range(n):
        for h in range(runs_each - 1):
            given, shares, run = sums[0, h], sums[1, h], i * runs_each + h
            all_given = all_shares = 0.0
            for k in range(np.uint64(starts[run]), np.uint64(starts[run + 1])):
                if values[k] == values[k]:
                    share = denominator_part[k] / denominator[k]
                    from_others = (1 - share) * without[k] if without[k] == without[k] else 0.0
                    given[partners[k]] += values[k] - from_others
                    shares[partners[k]] += share
                    all_given += values[k] - from_others
                    all_shares += share
            given[i] += all_given
            shares[i] += all_shares
    return sums
