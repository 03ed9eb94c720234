"""Compiled loops over pairs. `Pairs` explains `starts`, `partners` and runs; h counts classes."""

import numpy as np

from spagen_df.runtime.jit import kernel


@kernel
def count_limits_below(distances: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """As `np.searchsorted(limits, distances)`, but several times faster with a few limits."""
    counts = np.empty(len(distances), dtype=np.int16)
    for k in range(len(distances)):
        below = 0
        for limit in limits:
            below += limit < distances[k]
        counts[k] = below
    return counts


@kernel
def sort_into_runs(
    row_starts: np.ndarray,
    partners: np.ndarray,
    distances: np.ndarray,
    classes: np.ndarray,
    runs_each: int,
) -> np.ndarray:
    """Sort each individual's pairs by class, in place and stably. Returns `Pairs.starts`."""
    n = len(row_starts) - 1
    starts = np.zeros(n * runs_each + 1, dtype=np.int64)
    next_free, moved_partners, moved_distances = (
        np.zeros(runs_each, np.int64),
        np.zeros(n, np.int64),
        np.zeros(n),
    )
    for i in range(n):
        first, last, run = row_starts[i], row_starts[i + 1], i * runs_each
        for k in range(first, last):
            moved_partners[k - first], moved_distances[k - first] = partners[k], distances[k]
            starts[run + classes[k] + 1] += 1
        for h in range(runs_each):
            next_free[h] = starts[run + h]
            starts[run + h + 1] += next_free[h]
        for k in range(first, last):
            place = next_free[classes[k]]
            partners[place], distances[place] = (
                moved_partners[k - first],
                moved_distances[k - first],
            )
            next_free[classes[k]] += 1
    return starts


@kernel(reorder_sums=True)
def sum_by_individual(
    starts: np.ndarray, partners: np.ndarray, values: np.ndarray, n: int
) -> np.ndarray:
    """Classes x individuals: the sum of `values` over each individual's pairs in each class."""
    runs_each = (len(starts) - 1) // n
    sums = np.zeros((runs_each - 1, n))
    for i in range(n):
        for h in range(runs_each - 1):
            of_class, total = sums[h], 0.0
            run = i * runs_each + h
            for k in range(np.uint64(starts[run]), np.uint64(starts[run + 1])):
                total += values[k]
                of_class[partners[k]] += values[k]
            of_class[i] += total
    return sums


@kernel(reorder_sums=True)
def sum_over_partners(
    starts: np.ndarray, partners: np.ndarray, of_individuals: np.ndarray
) -> np.ndarray:
    """Classes x individuals: the sum of a value over each individual's partners in each class."""
    n = len(of_individuals)
    runs_each = (len(starts) - 1) // n
    sums = np.zeros((runs_each - 1, n))
    for i in range(n):
        for h in range(runs_each - 1):
            of_class, total, of_i = sums[h], 0.0, of_individuals[i]
            run = i * runs_each + h
            for k in range(np.uint64(starts[run]), np.uint64(starts[run + 1])):
                total += of_individuals[partners[k]]
                of_class[partners[k]] += of_i
            of_class[i] += total
    return sums


@kernel(reorder_sums=True)
def sum_by_class(starts: np.ndarray, values: np.ndarray, n: int) -> np.ndarray:
    """2 x classes: the sum and the count of the values that are not NaN."""
    runs_each = (len(starts) - 1) // n
    sums = np.zeros((2, runs_each - 1))
    for i in range(n):
        for h in range(runs_each - 1):
            total, count = 0.0, 0
            run = i * runs_each + h
            for k in range(np.uint64(starts[run]), np.uint64(starts[run + 1])):
                known = values[k] == values[k]
                total += values[k] if known else 0.0
                count += known
            sums[0, h] += total
            sums[1, h] += count
    return sums
