"""Whether neighbours lack the same calls, as when each site was typed in its own batch."""

from collections.abc import Sequence

import numpy as np

from spagen_df.genotypes.counts import Genotypes
from spagen_df.space.distances import Space

_NEIGHBOURS, _PERMUTATIONS = 4, 199


def missing_among_neighbours(
    genotypes: Genotypes, groups: Sequence[np.ndarray], spaces: Sequence[Space]
) -> float:
    """The correlation of near neighbours' missing calls; 0 unless it beats every permutation.

    Neighbours are sought within each group, but are permuted among all.
    """
    missing = (genotypes.ploidy == 0).astype(np.float32)
    missing -= missing.mean(axis=1, keepdims=True)
    pairs = [
        (rows.repeat(k), rows[space.nearest(k)[0].ravel()])
        for rows, space in zip(groups, spaces, strict=True)
        if (k := min(_NEIGHBOURS, len(rows) - 1))
    ]
    if not pairs or not missing.any():
        return 0.0
    first, second = np.concatenate(pairs, axis=1)
    products, rng = missing.T @ missing, np.random.default_rng(0)
    orders = (rng.permutation(len(products)) for _ in range(_PERMUTATIONS))
    by_chance = max(products[order[first], order[second]].mean() for order in orders)
    observed = products[first, second].mean()
    return float(observed / products.diagonal().mean()) if observed > by_chance else 0.0
