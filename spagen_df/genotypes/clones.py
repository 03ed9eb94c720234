"""Finding repeated multilocus genotypes."""

import numpy as np

from spagen_df.genotypes.counts import Genotypes
from spagen_df.runtime.jit import kernel


def find_genets(
    genotypes: Genotypes, rows: np.ndarray, max_mismatches: int, min_shared: float
) -> np.ndarray:
    """For each of `rows`, the row that stands for its genet.

    With missing calls, matching is not transitive. So the best-typed individuals go first (ties
    in the order of `rows`), and each joins the first kept individual that it matches.
    """
    codes = _genotype_codes(genotypes.take_individuals(rows))
    order = np.argsort(-np.count_nonzero(codes, axis=1), kind="stable")
    fewest_shared = max(1, int(np.ceil(min_shared * genotypes.n_loci - 1e-9)))
    genets = np.empty_like(rows)
    genets[order] = rows[order[match_genets(codes[order], max_mismatches, fewest_shared)]]
    return genets


def compare_genotypes(genotypes: Genotypes) -> tuple[np.ndarray, np.ndarray]:
    """For each pair, in the order of `pdist`: the loci typed in both, and those that differ."""
    return _compare(np.ascontiguousarray(_genotype_codes(genotypes)))


@kernel
def _compare(codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    n, k = len(codes), 0
    shared, mismatches = np.zeros(n * (n - 1) // 2, np.int32), np.zeros(n * (n - 1) // 2, np.int32)
    for i in range(n):
        for j in range(i + 1, n):
            n_shared = n_different = 0
            for locus in range(codes.shape[1]):
                a, b = codes[i, locus], codes[j, locus]
                n_shared += (a != 0) & (b != 0)
                n_different += (a != 0) & (b != 0) & (a != b)
            shared[k], mismatches[k], k = n_shared, n_different, k + 1
    return shared, mismatches


def _genotype_codes(genotypes: Genotypes) -> np.ndarray:
    """Individuals x loci: a number for each distinct genotype of a locus, and 0 if missing."""
    codes = genotypes.ploidy.astype(np.uint32) << 8
    first_column = np.cumsum(genotypes.n_stored_alleles) - genotypes.n_stored_alleles
    single = genotypes.n_stored_alleles == 1
    codes[single] += genotypes.counts[first_column[single]]
    for locus in np.flatnonzero(genotypes.n_stored_alleles > 1):
        counts = genotypes.counts[first_column[locus] :][: genotypes.n_stored_alleles[locus]]
        distinct = np.unique(counts, axis=1, return_inverse=True)[1]
        codes[locus] = (distinct + 1) * (genotypes.ploidy[locus] > 0)
    return codes.T


@kernel
def match_genets(codes: np.ndarray, max_mismatches: int, fewest_shared: int) -> np.ndarray:
    """For each row of genotype codes (0 is missing): the first kept row it matches, or itself."""
    genets = np.arange(len(codes))
    kept = np.empty(len(codes), dtype=np.int64)
    n_kept = 0
    for i in range(len(codes)):
        for other in kept[:n_kept]:
            shared = mismatches = 0
            for locus in range(codes.shape[1]):
                if codes[i, locus] and codes[other, locus]:
                    shared += 1
                    mismatches += codes[i, locus] != codes[other, locus]
                    if mismatches > max_mismatches:
                        break
            if mismatches <= max_mismatches and shared >= fewest_shared:
                genets[i] = other
                break
        if genets[i] == i:
            kept[n_kept] = i
            n_kept += 1
    return genets
