"""The moments of a correlogram's sums under permutation, in closed form (after Mantel 1967).

Let A mark the pairs of a class, and C hold the pairs' values; `PairMatrix` splits each into a mean,
effects (a and c) and a residual (Ã and C̃). Under a permutation π, Σ A_ij C_πiπj over all i ≠ j is

    n(n - 1) mean_A mean_C  +  2(n - 2) Σ a_i c_πi  +  Σ Ã_ij C̃_πiπj.

The last two terms are uncorrelated, which gives the covariance of any two classes exactly. The
third moment adds up the ways in which three of those terms share individuals. Of the fourth
cumulant, only the part that stays in a large sample is needed: that of few alleles in wide classes.

An estimate is a ratio, and its denominator moves too. So C is taken as the pair's numerator less
its denominator times the estimate over all pairs, which has the mean 0.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spagen_df.space.pairs.pairs import Pairs
from spagen_df.stats.correlogram.class_sums import ClassSums, RatioOfSums
from spagen_df.stats.correlogram.pair_matrices import PairMatrix
from spagen_df.stats.pairwise.genotype_tables import GenotypeTables
from spagen_df.stats.pairwise.locus_sums import values_from
from spagen_df.stats.pairwise.statistics import Statistic
from spagen_df.stats.resampling.moments import NullMoments

_MOST_FOR_CYCLES = 400  # individuals. Their cost is cubic, and they only shape the tails.


def null_moments(
    class_sums: ClassSums,
    slope_weights: np.ndarray | None,
    statistic: Statistic,
    tables: Callable[[], GenotypeTables],
) -> tuple[NullMoments, NullMoments | None]:
    """Of the classes' numerators; and of the values summed with `slope_weights`, if there are any.

    `tables` is asked for only if the pairs are not all listed.
    """
    pairs, (numerators, denominators) = class_sums.pairs, class_sums.sums
    if pairs.n < 3:
        zeros = np.zeros(pairs.n_classes)
        none = NullMoments(zeros, np.diag(zeros), zeros, zeros)
        return none, None if slope_weights is None else none[:1]
    some = _Subsample(pairs)
    values = (
        _values(class_sums, some)
        if pairs.lists_all
        else _drawn_values(pairs, tables(), statistic, some)
    )
    overall = values.mean
    if isinstance(class_sums, RatioOfSums):
        margin = class_sums.denominator_margin
        overall = values.mean / (2 * margin.mean()) if margin.any() else 0.0
        values = replace(values, effects=values.effects - overall * (margin - margin.mean()))

    classes = []
    for h, degrees in enumerate(pairs.degrees):
        runs = range(0 if pairs.cumulative else h, h + 1)
        marks = (runs.start <= some.classes) & (some.classes < runs.stop)
        matrix = PairMatrix.of_listed(pairs, runs, None, degrees)
        classes.append(matrix.with_cycles(some.rows, some.square(marks), 2 * degrees.max()))
    counts = pairs.counts.astype(float)
    shared = np.minimum.outer(counts, counts) if pairs.cumulative else np.diag(counts)
    of_classes = _moments(numerators - overall * denominators, classes, 2 * shared, values)
    if slope_weights is None:
        return of_classes, None

    weights, known = slope_weights.astype(float), ~np.isnan(class_sums.values)
    matrix = PairMatrix.of_listed(
        pairs, range(pairs.n_classes + 1), weights, pairs.row_sums(weights)
    )
    bound = 2 * pairs.row_sums(np.abs(weights)).max()
    matrix = matrix.with_cycles(some.rows, some.square(weights[some.positions]), bound)
    beyond = class_sums.values - overall
    beyond[~known] = 0
    excess = weights @ beyond
    return of_classes, _moments(
        np.array([excess]), [matrix], np.array([[2 * weights @ weights]]), values
    )


class _Subsample:
    """Some individuals, and their listed pairs. The choice depends on their order alone."""

    def __init__(self, pairs: Pairs) -> None:
        self.rows = np.sort(np.random.default_rng(0).permutation(pairs.n)[:_MOST_FOR_CYCLES])
        number = np.full(pairs.n, -1)
        number[self.rows] = np.arange(len(self.rows))
        own = [np.arange(*pairs.row_starts[i : i + 2]) for i in self.rows]
        positions, first = np.concatenate(own), np.repeat(number[self.rows], list(map(len, own)))
        second = number[pairs.partners[positions]]
        self.positions, self._ends = (
            positions[second >= 0],
            (first[second >= 0], second[second >= 0]),
        )
        self.classes = (np.searchsorted(pairs.starts, self.positions, "right") - 1) % (
            pairs.n_classes + 1
        )

    def square(self, values: np.ndarray) -> np.ndarray:
        """From a value for each of `positions`."""
        matrix = np.zeros((len(self.rows),) * 2)
        matrix[self._ends] = values
        return matrix + matrix.T


def _values(class_sums: ClassSums, some: _Subsample) -> PairMatrix:
    """A pair without a value is at the mean, where it moves no estimate."""
    pairs, known = class_sums.pairs, ~np.isnan(class_sums.values)
    mean = float(class_sums.values.mean(where=known)) if known.any() else 0.0
    centred = np.where(known, class_sums.values - mean, 0)
    matrix = PairMatrix.of_listed(
        pairs, range(pairs.n_classes + 1), centred, pairs.row_sums(centred)
    )
    return replace(matrix.with_cycles(some.rows, some.square(centred[some.positions])), mean=mean)


def _drawn_values(
    pairs: Pairs, tables: GenotypeTables, statistic: Statistic, some: _Subsample
) -> PairMatrix:
    m = len(some.rows)
    everyone = np.tile(np.arange(m, dtype=np.uint32), m)
    among = values_from(
        tables.take(some.rows).sums_of(0, m * np.arange(m + 1), everyone), statistic
    )
    return PairMatrix.of_genotypes(tables, statistic, len(pairs)).with_cycles(
        some.rows, among.reshape(m, m)
    )


def _moments(
    excess: np.ndarray, places: list[PairMatrix], products: np.ndarray, c: PairMatrix
) -> NullMoments:
    """`products` has Σ A_ij B_ij for each two of `places`. The result counts each pair once."""
    n = float(len(c.effects))
    effects, means = np.array([a.effects for a in places]), np.array([a.mean for a in places])
    of_effects, totals = effects @ effects.T, n * (n - 1) * means
    of_residuals = products - np.outer(totals, means) - 2 * (n - 2) * of_effects
    is_level = np.array([a.squares == 0 for a in places])
    of_residuals[is_level], of_residuals[:, is_level] = 0, 0
    covariance = 4 * (n - 2) ** 2 / (n - 1) * of_effects * (c.effects @ c.effects)
    covariance += 2 * of_residuals * c.squares / (n * max(n - 3, 1)) + c.mean_error * np.outer(
        totals, totals
    )
    third = np.array([_third(a, c, n) for a in places])
    fourth = np.array([48 * a.quadrangles * c.quadrangles / n**4 for a in places])
    return NullMoments(2 * excess, covariance, third, fourth) * 0.5


def _third(a: PairMatrix, c: PairMatrix, n: float) -> float:
    """Exact in the effects, and in two effects with a residual; else to the first order in 1/n."""
    weight, n_pairs = 2 * (n - 2), n * (n - 1)
    third = weight**3 * n / ((n - 1) * (n - 2)) * np.sum(a.effects**3) * np.sum(c.effects**3)
    third += 6 * weight**2 * a.between_effects * c.between_effects / (n * max(n - 3, 1))
    third += 12 * weight * a.squares_by_effect * c.squares_by_effect / n_pairs
    return float(
        third + (4 * a.cubes * c.cubes + 8 * a.triangles * c.triangles / (n - 2)) / n_pairs
    )
