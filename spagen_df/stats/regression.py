"""The regression of pairs' genetic values on distance, and on any further terms.

Every slope in the package comes from here: those of a kinship correlogram, Sp's, and the Mantel
test's. A pair counts if it has a value and its first term is not NaN.

A group is reduced to its sums of centred products, S, over the terms x and then the value y. The
slopes are Sxx⁻¹ Sxy. Adding the sums of groups gives one slope with an intercept for each group.
A slope's variance has the two parts that `resampling/jackknife.py` describes.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from spagen_df.runtime.jit import kernel
from spagen_df.space.pairs.pairs import Pairs
from spagen_df.stats.resampling.jackknife import (
    FEWEST_BLOCKS,
    SharedCovariance,
    jackknife_variance,
    student_factor,
)


@dataclass(frozen=True, eq=False)
class Regression:
    """The sums of one group or, added up, of several.

    Attributes
    ----------
    centred : S
    without_blocks : S without each jackknife block of loci
    informative : for each block, whether it varies in this group
    shared : the covariance of Σ term x residual that all loci share. With too few loci to part
        that from their own, it is the whole covariance. NaN if it was not asked for.
    n_sets : the individuals, sites or populations that it is summed over
    """

    centred: np.ndarray
    without_blocks: np.ndarray
    informative: np.ndarray
    shared: np.ndarray
    n_sets: int

    def __add__(self, other: Self) -> Self:
        return type(self)(*(own + vars(other)[name] for name, own in vars(self).items()))

    def __mul__(self, weight: float) -> Self:
        """The same slopes and errors, with this weight in a pool."""
        return replace(
            self,
            centred=self.centred * weight,
            without_blocks=self.without_blocks * weight,
            shared=self.shared * weight**2,
        )

    @property
    def slopes(self) -> np.ndarray:
        return slopes(self.centred)

    @property
    def errors_over_loci(self) -> np.ndarray:
        """Of the slopes, as SPAGeDi has them."""
        return np.sqrt(jackknife_variance(slopes(self.without_blocks[self.informative])))

    def two_way_errors(self, over_loci: np.ndarray | float, scale: float = 1.0) -> np.ndarray:
        """Of the slopes times `scale`, from their errors over loci."""
        inverse = _inverse(self.centred[:-1, :-1])
        shared = scale * np.sqrt(np.maximum(np.diagonal(inverse @ self.shared @ inverse), 0))
        errors = shared if self._has_few_loci else np.hypot(shared, over_loci)
        return np.where(np.isnan(self.slopes), np.nan, errors)

    def student_factor(self, level: float) -> float:
        """The two-way error rests on the fewer of blocks and sets, less one for the line."""
        n_blocks = self.n_sets if self._has_few_loci else int(self.informative.sum())
        return student_factor(min(n_blocks, self.n_sets - 1), level)

    def limits(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        """Of the slopes."""
        half_widths = self.student_factor(level) * self.two_way_errors(self.errors_over_loci)
        return self.slopes - half_widths, self.slopes + half_widths

    @property
    def _has_few_loci(self) -> bool:
        return len(self.informative) < FEWEST_BLOCKS


class BlockProducts(NamedTuple):
    """What leaving out one block of loci shows, as sums over pairs.

    Attributes
    ----------
    products : `cross_products` without the block
    influence : terms x individuals, of the block itself; empty if no shared variance is wanted
    """

    products: np.ndarray
    influence: np.ndarray


@dataclass(frozen=True, eq=False)
class RegressedPairs:
    """A group's pairs or some of them. `values` and each row of `terms` are their pair vectors."""

    pairs: Pairs
    terms: np.ndarray
    values: np.ndarray

    def products(self) -> np.ndarray:
        return cross_products(self.terms, self.values)

    def without(
        self, whole: "PairRegression", values: np.ndarray, weights: np.ndarray, of_block: np.ndarray
    ) -> BlockProducts:
        """From the values without a block, each pair's weight over all loci, and the block's."""
        products, influence = cross_products(self.terms, values), np.empty(0)
        if whole.sets is not None:
            influence = self._influence(whole, values, weights, of_block)
        return BlockProducts(products, influence)

    def influence_of_all_loci(self, whole: "PairRegression") -> np.ndarray:
        ones = np.ones(len(self.values))
        return self._influence(whole, self.values, ones, ones)

    def _influence(self, whole: "PairRegression", *block: np.ndarray) -> np.ndarray:
        listed, line = (self.pairs.row_starts, self.pairs.partners), (self.terms, *whole.line)
        return np.array(
            [_influence(*listed, t, *line, self.values, *block) for t in range(len(self.terms))]
        )


class PairRegression:
    """One group's regression, from the `cross_products` of all its pairs, as blocks are left out.

    `sets` has a row for each set of the n individuals that is taken together in the shared
    variance; without it, that is not measured. `line` has the means and the slopes.
    """

    def __init__(self, products: np.ndarray, n: int, sets: sparse.csr_array | None) -> None:
        self.centred, self.sets, self._n = about_means(products), sets, n
        self.line = products[0, 1:] / max(products[0, 0], 1), np.nan_to_num(slopes(self.centred))
        self._shared = None if sets is None else SharedCovariance(len(products) - 2, sets)
        self._without: list[np.ndarray] = []
        self._informative: list[bool] = []

    def leave_out(self, block: BlockProducts, is_informative: bool) -> None:
        self._without.append(about_means(block.products))
        self._informative.append(is_informative)
        if self._shared is not None:
            self._shared.add(block.influence)

    def result(self, influence_of_all_loci: Callable[[], np.ndarray] | None = None) -> Regression:
        """That influence is needed with `sets`, if there were too few blocks."""
        shared, n_sets = np.full((len(self.centred) - 1,) * 2, np.nan), self._n
        if self._shared is not None and self.sets is not None:
            shared, n_sets = self._shared.result(), self.sets.shape[0]
            if len(self._without) < FEWEST_BLOCKS:
                assert influence_of_all_loci is not None
                by_set = self.sets @ influence_of_all_loci().T
                shared = by_set.T @ by_set
            variances, axes = np.linalg.eigh(shared)
            # A fitted line passes nearer to its own data than the true one does.
            shared = (axes * np.maximum(variances, 0)) @ axes.T * n_sets / max(n_sets - 2, 1)
        without = np.reshape(self._without, (-1, *self.centred.shape))
        return Regression(self.centred, without, np.array(self._informative, bool), shared, n_sets)


def cross_products(terms: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The sums of products of 1, the terms and the value, over the pairs that count."""
    rows = [*terms, values]
    products = np.empty((len(rows) + 1,) * 2)
    for a, b in combinations(range(len(rows)), 2):
        at = [0, a + 1, b + 1]
        products[np.ix_(at, at)] = _products(rows[a], rows[b], terms[0], values)
    return products


def about_means(products: np.ndarray) -> np.ndarray:
    """S, from `cross_products` on the last two axes. A constant gets exact zeros."""
    sums, raw = products[..., 0, 1:], products[..., 1:, 1:]
    centred = raw - sums[..., :, None] * sums[..., None, :] / np.maximum(products[..., :1, :1], 1)
    varies = np.diagonal(centred, 0, -2, -1) > 1e-12 * np.diagonal(raw, 0, -2, -1)
    return centred * (varies[..., :, None] & varies[..., None, :])


def slopes(centred: np.ndarray) -> np.ndarray:
    """Of the multiple regression. NaN for a constant term; for all, if one follows from others."""
    of_terms = centred[..., :-1, :-1]
    found = np.einsum("...ab,...b->...a", _inverse(of_terms), centred[..., :-1, -1])
    return np.where(np.diagonal(of_terms, 0, -2, -1) > 0, found, np.nan)


def correlations(centred: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each term's correlation with the value; and the same with the other terms held constant."""
    squares = np.diagonal(centred, 0, -2, -1)
    squares = np.where(squares > 1e-14, squares, np.nan)
    plain = centred[..., :-1, -1] / np.sqrt(squares[..., :-1] * squares[..., -1:])
    fitted = slopes(centred)
    residual = np.maximum(squares[..., -1] - np.nansum(fitted * centred[..., :-1, -1], axis=-1), 0)
    own = np.diagonal(_inverse(centred[..., :-1, :-1]), 0, -2, -1)
    with np.errstate(invalid="ignore"):
        return plain, fitted / np.sqrt(fitted**2 + own * residual[..., None])


def _inverse(centred: np.ndarray) -> np.ndarray:
    """A constant term is passed over, as if it had a variance of 1 and no covariance."""
    centred = np.where(np.eye(centred.shape[-1], dtype=bool) & (centred <= 0), 1.0, centred)
    scale = np.sqrt(np.diagonal(centred, 0, -2, -1))
    outer = scale[..., :, None] * scale[..., None, :]
    is_regular = np.linalg.det(centred / outer) > 1e-10
    safe = np.where(is_regular[..., None, None], centred / outer, np.eye(centred.shape[-1]))
    return np.where(is_regular[..., None, None], np.linalg.inv(safe) / outer, np.nan)


@kernel(reorder_sums=True)
def _products(a: np.ndarray, b: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The sums of products of 1, a and b, where neither x nor y is NaN."""
    count = sum_a = sum_b = aa = ab = bb = 0.0
    for k in range(len(a)):
        known = (x[k] == x[k]) & (y[k] == y[k])
        u, v = (a[k], b[k]) if known else (0.0, 0.0)
        count += known
        sum_a += u
        sum_b += v
        aa += u * u
        ab += u * v
        bb += v * v
    return np.array([count, sum_a, sum_b, sum_a, aa, ab, sum_b, ab, bb]).reshape(3, 3)


@kernel(reorder_sums=True)
def _influence(
    row_starts: np.ndarray,
    partners: np.ndarray,
    term: int,
    terms: np.ndarray,
    means: np.ndarray,
    line: np.ndarray,
    values: np.ndarray,
    without: np.ndarray,
    weights: np.ndarray,
    of_block: np.ndarray,
) -> np.ndarray:
    """For each individual: Σ centred term x one block's part of the residual, over its pairs.

    A block with a `share` of a pair's weight gives it its value less (1 - share) times its value
    `without` the block, and is expected to give that share of the fitted value.
    """
    sums = np.zeros(len(row_starts) - 1)
    x, first, slope = terms[term], terms[0], line[0]
    for i in range(len(sums)):
        total = 0.0
        for k in range(np.uint64(row_starts[i]), np.uint64(row_starts[i + 1])):
            if values[k] == values[k] and first[k] == first[k] and weights[k] != 0:
                fitted = means[-1] + slope * (first[k] - means[0])
                for t in range(1, len(line)):
                    fitted += line[t] * (terms[t, k] - means[t])
                share = of_block[k] / weights[k]
                from_others = (1 - share) * without[k] if without[k] == without[k] else 0.0
                part = (x[k] - means[term]) * (values[k] - from_others - share * fitted)
                sums[partners[k]] += part
                total += part
        sums[i] += total
    return sums
