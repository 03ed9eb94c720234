"""Allelic richness."""

import numpy as np
from scipy.special import gammaln

from spagen_df.genotypes.counts import Genotypes


def allelic_richness(genotypes: Genotypes, n_copies: int) -> np.ndarray:
    """Per locus: the alleles expected among this many of its gene copies; NaN if it has fewer."""
    total = genotypes.n_gene_copies[genotypes.allele_locus].astype(float)
    others = total - genotypes.copies

    def log_draws(pool: np.ndarray) -> np.ndarray:
        return gammaln(pool + 1) - gammaln(np.maximum(pool - n_copies, 0) + 1)

    missed = np.where(
        others >= n_copies, np.exp(np.minimum(log_draws(others) - log_draws(total), 0)), 0
    )
    richness = genotypes.sum_by_locus(1 - missed)
    return np.where(genotypes.n_gene_copies >= max(n_copies, 1), richness, np.nan)
