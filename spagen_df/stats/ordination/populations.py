"""Allele frequencies and centres of groups of individuals."""

import numpy as np

from spagen_df.genotypes.counts import Genotypes
from spagen_df.space.distances import Coordinates, PointSpace
from spagen_df.stats.ordination.projection import AlleleIndex, unknown_alleles


def group_frequencies(
    genotypes: Genotypes, groups: list[np.ndarray], index: AlleleIndex, locus_of: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Indexed alleles x groups: shares of the typed gene copies, or NaN; and the other alleles."""
    position, counts = index.alleles(genotypes), genotypes.allele_counts()
    known = position >= 0
    copies = np.zeros((len(locus_of), len(groups)))
    totals = np.zeros((index.n_loci, len(groups)))
    loci = index.loci(genotypes)
    for k, rows in enumerate(groups):
        copies[position[known], k] = counts[:, rows].sum(axis=1)[known]
        totals[loci[loci >= 0], k] = genotypes.ploidy[:, rows].sum(axis=1)[loci >= 0]
    with np.errstate(invalid="ignore"):
        return copies / totals[locus_of], unknown_alleles(genotypes, known)


def group_centres(coordinates: Coordinates, groups: list[np.ndarray]) -> np.ndarray:
    """Groups x axes: mean positions, which on the sphere hold across the date line too."""
    points = PointSpace.of(coordinates).points
    centres = np.array([points[rows].mean(axis=0) for rows in groups])
    if coordinates.geographic:
        x, y, z = centres.T
        centres = np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))
    for k, rows in enumerate(groups):  # a shared site is kept to the last digit
        if not np.ptp(coordinates.values[rows], axis=0).any():
            centres[k] = coordinates.values[rows[0]]
    return centres
