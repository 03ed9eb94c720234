"""The pairs' values in classes of distance: their sums, and the Mantel correlogram."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial.distance import squareform

from spagen_df.runtime.jit import kernel
from spagen_df.stats.isolation.mantel import powers_of, sums_between_sites, term_of_sites


@kernel
def class_sums(classes: np.ndarray, n_classes: int, values: np.ndarray) -> np.ndarray:
    """2 x classes: the sum of the values, and their number."""
    sums = np.zeros((2, n_classes + 1))
    for k in range(len(values)):
        if values[k] == values[k]:
            sums[0, classes[k]] += values[k]
            sums[1, classes[k]] += 1
    return sums[:, :-1]


@dataclass(frozen=True, eq=False)
class ClassTables:
    """For the correlation of the values with being in each class, as units change places.

    Attributes
    ----------
    powers : units x units x 3: the number of values, their sum, and that of their squares
    classes : of the pairs of places; `n_classes` beyond the last, and -1 if a pair does not count
    """

    powers: np.ndarray
    classes: np.ndarray
    n_classes: int

    @classmethod
    def of(
        cls, classes: np.ndarray, n_classes: int, values: np.ndarray, site_of: np.ndarray | None
    ) -> Self:
        powers = powers_of(values)
        if site_of is not None:
            powers = [sums_between_sites(power, site_of) for power in powers]
            classes = term_of_sites(classes, site_of)
        return cls(np.dstack(list(map(squareform, powers))), classes.astype(np.int32), n_classes)

    @property
    def cost(self) -> float:
        return 3 * len(self.classes)

    def score(self, orders: np.ndarray) -> np.ndarray:
        """Orders x 3 x classes: centred products of class and value, of class, and of value."""
        sums = _sums_by_class(self.powers, self.classes, self.n_classes, orders)
        count, total, squares = np.moveaxis(sums.sum(axis=1, keepdims=True), -1, 0)
        own, count = sums[:, :-1], np.maximum(count, 1)
        parts = (
            own[..., 1] - own[..., 0] * total / count,
            own[..., 0] * (1 - own[..., 0] / count),
            squares - total**2 / count,
        )
        return np.stack(np.broadcast_arrays(*parts), axis=1)


def class_correlations(products: np.ndarray) -> np.ndarray:
    """From the products of `ClassTables.score`, which add up over groups."""
    both = products[..., 1, :] * products[..., 2, :]
    return products[..., 0, :] / np.sqrt(np.where(both > 0, both, np.nan))


@kernel
def _sums_by_class(
    powers: np.ndarray, classes: np.ndarray, n_classes: int, orders: np.ndarray
) -> np.ndarray:
    n = len(powers)
    sums = np.zeros((len(orders), n_classes + 1, 3))
    for b in range(len(orders)):
        k = 0
        for i in range(n):
            row = powers[orders[b, i]]
            for j in range(i + 1, n):
                if classes[k] >= 0:
                    for power in range(3):
                        sums[b, classes[k], power] += row[orders[b, j], power]
                k += 1
    return sums
