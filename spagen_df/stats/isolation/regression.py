"""The regression of pair values on distance and on further terms, with its errors.

Arrays of pairs are in the order of `pdist`. A pair counts if its value and its terms are finite.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spagen_df.runtime.jit import kernel
from spagen_df.stats.resampling.jackknife import (
    FEWEST_BLOCKS,
    SharedCovariance,
    jackknife_variance,
    student_factor,
)


@dataclass(frozen=True, eq=False)
class PairData:
    """One group's pairs of individuals, or of populations.

    Attributes
    ----------
    n : their members
    values : genetic; NaN where there is none
    terms : a row for each; the first is NaN for a pair that does not count
    classes : each pair's class of distance, or the number of classes if it is in none
    sets : who is taken together in the variance that loci share, as a row each
    """

    n: int
    values: np.ndarray
    terms: np.ndarray
    classes: np.ndarray
    n_classes: int
    sets: sparse.csr_array


def scatter(products: np.ndarray) -> np.ndarray:
    """Sums of centred products, from those of 1, the terms and the value on the last two axes."""
    sums = products[..., 0, 1:]
    count = np.maximum(products[..., :1, :1], 1)
    return products[..., 1:, 1:] - sums[..., :, None] * sums[..., None, :] / count


def cross_products(terms: np.ndarray, values: np.ndarray) -> np.ndarray:
    """What `scatter` takes."""
    rows = [np.broadcast_to(1.0, 1), *terms, values]
    products = np.empty((len(rows), len(rows)))
    for a in range(1, len(rows)):
        for b in range(a, len(rows)):
            count, first, second, product = _product_sums(rows[a], rows[b], terms[0], values)
            products[0, 0], products[a, b], products[b, a] = count, product, product
            products[0, [a, b]] = products[[a, b], 0] = first, second
    return products


@kernel(reorder_sums=True)
def _product_sums(
    a: np.ndarray, b: np.ndarray, x: np.ndarray, y: np.ndarray
) -> tuple[float, float, float, float]:
    count = first = second = product = 0.0
    for k in range(len(a)):
        known = (x[k] == x[k]) & (y[k] == y[k])
        u, v = (a[k], b[k]) if known else (0.0, 0.0)
        count += known
        first += u
        second += v
        product += u * v
    return count, first, second, product


def _inverse(centred: np.ndarray) -> np.ndarray:
    """NaN where a variable is constant, or follows from the others."""
    scale = np.sqrt(np.maximum(np.diagonal(centred, 0, -2, -1), 1e-300))
    outer = scale[..., :, None] * scale[..., None, :]
    is_regular = (np.linalg.det(centred / outer) > 1e-10) & (scale.min(axis=-1) > 1e-7)
    safe = np.where(is_regular[..., None, None], centred / outer, np.eye(centred.shape[-1]))
    return np.where(is_regular[..., None, None], np.linalg.inv(safe) / outer, np.nan)


def slopes(centred: np.ndarray) -> np.ndarray:
    """Of the multiple regression."""
    return np.einsum("...ab,...b->...a", _inverse(centred[..., :-1, :-1]), centred[..., :-1, -1])


def correlations(centred: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each term's correlation with the value; and the same with the other terms held constant."""
    squares = np.diagonal(centred, 0, -2, -1)
    squares = np.where(squares > 1e-14, squares, np.nan)
    plain = centred[..., :-1, -1] / np.sqrt(squares[..., :-1] * squares[..., -1:])
    fitted = slopes(centred)
    residual = np.maximum(squares[..., -1] - np.sum(fitted * centred[..., :-1, -1], axis=-1), 0)
    own = np.diagonal(_inverse(centred[..., :-1, :-1]), 0, -2, -1)
    with np.errstate(invalid="ignore"):
        return plain, fitted / np.sqrt(fitted**2 + own * residual[..., None])


@kernel(reorder_sums=True)
def _influence(
    n: int,
    term: np.ndarray,
    residuals: np.ndarray,
    values: np.ndarray,
    without: np.ndarray,
    share: float,
) -> np.ndarray:
    """For each member: Σ term x one block's part of the residual, over its pairs that count."""
    sums, k = np.zeros(n), 0
    for i in range(n):
        total = 0.0
        for j in range(i + 1, n):
            at = k + j - i - 1
            change = values[at] - without[at]
            part = term[at] * (
                share * residuals[at] + (1 - share) * (change if change == change else 0.0)
            )
            part = part if part == part else 0.0
            sums[j] += part
            total += part
        sums[i] += total
        k += n - i - 1
    return sums


@kernel
def class_sums(classes: np.ndarray, n_classes: int, values: np.ndarray) -> np.ndarray:
    """2 x classes: the sum of the values, and their number."""
    sums = np.zeros((2, n_classes + 1))
    for k in range(len(values)):
        if values[k] == values[k]:
            sums[0, classes[k]] += values[k]
            sums[1, classes[k]] += 1
    return sums[:, :-1]


@dataclass(eq=False)
class Regression:
    """Sums that add up over groups, to a regression within them.

    Attributes
    ----------
    centred, by_class : as `scatter` and `class_sums` give them
    centred_without, by_class_without : the same without each block of loci
    shared : the covariance of Σ term x residual that all loci share, from the members
    n_sets : the independent sets of members
    """

    centred: np.ndarray
    by_class: np.ndarray
    centred_without: np.ndarray
    by_class_without: np.ndarray
    shared: np.ndarray
    n_sets: int

    def __add__(self, other: "Regression") -> "Regression":
        return Regression(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    @property
    def errors_over_loci(self) -> np.ndarray:
        """Of the slopes, as SPAGeDi has them."""
        return np.sqrt(jackknife_variance(slopes(self.centred_without)))

    @property
    def class_errors(self) -> np.ndarray:
        sums = self.by_class_without
        return np.sqrt(
            jackknife_variance(sums[:, 0] / np.where(sums[:, 1] > 0, sums[:, 1], np.nan))
        )

    def half_widths(self, level: float) -> np.ndarray:
        """Of the slopes' intervals: over loci and members or, with few loci, over members alone."""
        inverse, n_blocks = _inverse(self.centred[:-1, :-1]), len(self.centred_without)
        variance = np.maximum(np.diagonal(inverse @ self.shared @ inverse), 0)
        if n_blocks < FEWEST_BLOCKS:
            return student_factor(self.n_sets - 1, level) * np.sqrt(variance)
        return student_factor(min(n_blocks, self.n_sets - 1), level) * np.sqrt(
            variance + self.errors_over_loci**2
        )


class _GroupFit:
    def __init__(self, data: PairData, n_blocks: int) -> None:
        self._data, self._n_blocks = data, n_blocks
        products = cross_products(data.terms, data.values)
        self._centred, means = scatter(products), products[0, 1:] / max(products[0, 0], 1)
        self._terms = data.terms - means[:-1, None]
        self._residuals = (
            data.values - means[-1] - np.nan_to_num(slopes(self._centred)) @ self._terms
        )
        self._shared = SharedCovariance(len(data.terms), data.sets)
        self._without: list[np.ndarray] = []
        self._by_class: list[np.ndarray] = []

    def _pull(self, without: np.ndarray, share: float) -> np.ndarray:
        data = self._data
        return np.array(
            [
                _influence(data.n, x, self._residuals, data.values, without, share)
                for x in self._terms
            ]
        )

    def leave_out(self, without: np.ndarray) -> None:
        data = self._data
        self._without.append(scatter(cross_products(data.terms, without)))
        self._by_class.append(class_sums(data.classes, data.n_classes, without))
        if self._n_blocks >= FEWEST_BLOCKS:
            self._shared.add(self._pull(without, 1 / self._n_blocks))

    def result(self) -> Regression:
        data, shared = self._data, self._shared.result()
        if self._n_blocks < FEWEST_BLOCKS:
            by_set = data.sets @ self._pull(data.values, 1.0).T
            shared = by_set.T @ by_set
        by_class, n_sets = class_sums(data.classes, data.n_classes, data.values), data.sets.shape[0]
        return Regression(
            self._centred,
            by_class,
            np.reshape(self._without, (-1, *self._centred.shape)),
            np.reshape(self._by_class, (-1, *by_class.shape)),
            shared * n_sets / max(n_sets - 2, 1),  # a fitted line passes nearer to its own data
            n_sets,
        )


def regress(
    groups: Sequence[PairData], n_blocks: int, without_each_block: Iterable[Sequence[np.ndarray]]
) -> list[Regression]:
    """`without_each_block` gives, for one block of loci after another, each group's values."""
    fits = [_GroupFit(data, n_blocks) for data in groups]
    for values in without_each_block:
        for fit, without in zip(fits, values, strict=True):
            fit.leave_out(without)
    return [fit.result() for fit in fits]
