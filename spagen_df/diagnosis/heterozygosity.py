"""Whether heterozygosity falls across a sample, as it does behind a range expansion."""

import numpy as np
from scipy.special import fdtrc

from spagen_df.genotypes.counts import Genotypes

_TREND_AT = 0.001


def heterozygosity_span(genotypes: Genotypes, positions: np.ndarray) -> float:
    """How far a plane through individuals' heterozygosity rises, over its mean; 0 if by chance."""
    is_typed, calls = genotypes.ploidy > 1, genotypes.heterozygosity_of_calls()
    # Over what its own loci show in everyone, so that missing calls make no trend.
    expected = (calls.sum(axis=1) / np.maximum(is_typed.sum(axis=1), 1)) @ is_typed
    rows = np.flatnonzero(expected > 0)
    if len(rows) < 10:
        return 0.0
    relative, weights = calls.sum(axis=0)[rows] / expected[rows], np.sqrt(expected[rows])
    terms = np.column_stack([np.ones(len(rows)), positions[rows] / max(positions.max(), 1e-300)])
    coefficients, _, rank, _ = np.linalg.lstsq(terms * weights[:, None], relative * weights)
    plane = terms @ coefficients
    explained, left = (np.sum((weights * part) ** 2) for part in (plane - 1, relative - plane))
    if rank < 2 or not left > 0:
        return 0.0
    df = rank - 1, len(rows) - rank
    p_value = fdtrc(*df, explained / df[0] / (left / df[1]))
    return float(np.ptp(plane)) if p_value <= _TREND_AT else 0.0
