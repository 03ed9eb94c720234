"""Kinship and its relatives, as SPAGeDi defines them.

Each locus that is typed in both members adds to a pair's numerator, and adds its *weight* to the
pair's denominator. Sums in the formulas run over a locus's alleles.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from spagen_df.errors import InputError
from spagen_df.genotypes.counts import Genotypes
from spagen_df.genotypes.packed import PackedSnps
from spagen_df.stats.pairwise.factored import FactoredMatrix
from spagen_df.stats.pairwise.options import StatisticOptions
from spagen_df.stats.pairwise.snps import SnpSums


def loiselle(
    group: Genotypes, sample: Genotypes, options: StatisticOptions
) -> tuple[FactoredMatrix, FactoredMatrix]:
    """Σ (f_i - p)(f_j - p) + weight / (gene copies - 1), with the weight Σ p(1 - p)."""
    reference = Reference.of(group, sample, options)
    p = reference.frequencies
    weight = (
        np.maximum(1 - group.sum_by_locus(p**2) - reference.absent_squares, 0) * reference.typed
    )
    weight[weight < 1e-12] = 0
    return _corrected_products(group, reference, weight, reference.genotypes.n_gene_copies, options)


def relationship(
    group: Genotypes, sample: Genotypes, options: StatisticOptions
) -> tuple[FactoredMatrix, FactoredMatrix]:
    """Σ (f_i - p)(f_j - p) + weight / (individuals - 1), with the weight Σ var f."""
    reference = Reference.of(group, sample, options)
    weight = group.sum_by_locus(reference.genotypes.variances)
    return _corrected_products(group, reference, weight, reference.genotypes.n_typed, options)


def ritland(
    group: Genotypes, sample: Genotypes, options: StatisticOptions
) -> tuple[FactoredMatrix, FactoredMatrix]:
    """Σ f_i f_j / p - 1, computed as Σ (f_i - p)(f_j - p) / p."""
    group = without_unlisted_alleles(group, options)
    reference = Reference.of(group, sample, options)
    p = reference.frequencies
    z = reference.deviations(group, np.divide(1, p, out=np.zeros_like(p), where=p > 0), options)
    numerator = FactoredMatrix.of_products(z).plus(
        sum_over_shared_loci(group, reference.absent_share, options)
    )
    n_alleles = group.sum_by_locus(p > 0) + reference.n_absent
    return numerator, sum_over_shared_loci(group, np.maximum(n_alleles - 1, 0), options)


def rousset(
    group: Genotypes, sample: Genotypes, options: StatisticOptions
) -> tuple[FactoredMatrix, FactoredMatrix]:
    """The half that Rousset's a subtracts is taken off the numerator, as half the weight."""
    genotypes = sample if options.frequencies == "sample" else group
    heterozygosity = np.nan_to_num(genotypes.observed_heterozygosity())
    if isinstance(group, PackedSnps):
        margin = np.full(group.n_individuals, heterozygosity.sum() / -2)
        numerator = FactoredMatrix(margin, snps=SnpSums.where_missing(group, heterozygosity, 0.5))
        return numerator, sum_over_shared_loci(group, 2 * heterozygosity, options)
    z = group.centred(dtype=options.dtype)
    norms = group.sum_stored_by_locus(z * z)
    norms -= (group.ploidy > 0) * (heterozygosity / 2).astype(z.dtype)[:, None]
    return typed_differences(group, z, norms), sum_over_shared_loci(
        group, 2 * heterozygosity, options
    )


def allele_size(
    group: Genotypes, sample: Genotypes, options: StatisticOptions
) -> tuple[FactoredMatrix, FactoredMatrix]:
    """z_i z_j + weight / gene copies: z is mean size, centred; the weight, sizes' variance."""
    reference = sample if options.frequencies == "sample" else group
    try:
        sizes = group.alleles.astype(float)
    except ValueError:
        allele = next(a for a in group.alleles if not a.replace(".", "", 1).isdecimal())
        raise InputError(
            f"'allele_size' needs alleles that are numbers, unlike {allele!r}. Use 'loiselle'."
        ) from None
    n_copies, locus = np.maximum(reference.n_gene_copies, 1), group.allele_locus
    sizes -= (group.sum_by_locus(sizes * reference.copies) / n_copies)[locus]
    variance = group.sum_by_locus(sizes**2 * reference.copies) / np.maximum(n_copies - 1, 1)
    variance[reference.n_seen_alleles < 2] = 0
    z = group.sum_rows_by_locus(group.allele_counts() * sizes[:, None]) / np.maximum(
        group.ploidy, 1
    )
    numerator = FactoredMatrix.of_products(z.astype(options.dtype))
    bias = sum_over_shared_loci(group, variance / n_copies, options)
    return numerator.plus(bias), sum_over_shared_loci(group, variance, options)


def dominant_kinship(
    group: Genotypes, sample: Genotypes, options: StatisticOptions
) -> tuple[FactoredMatrix, FactoredMatrix]:
    """Hardy (2003). The weight is the part of a band's variance that is inherited additively."""
    reference, f = Reference.of(group, sample, options), options.inbreeding
    share = group.sum_by_locus(reference.frequencies * (group.alleles == "1"))
    root = np.sqrt(f**2 + 4 * (1 - share) * (1 - f))
    weight = share * (1 - share) * 2 * (root + f) / ((1 + f) * (root + 2 - f))
    weight[weight < 1e-12] = 0
    n = reference.genotypes.n_typed
    bias = weight * (not reference.from_table) / np.maximum(n - 1, 1)
    z = reference.deviations(group, 0.5, options)  # presence and absence each count half
    numerator = FactoredMatrix.of_products(z).plus(sum_over_shared_loci(group, bias, options))
    return numerator, sum_over_shared_loci(group, weight * 2 / (1 + f), options)


def without_unlisted_alleles(group: Genotypes, options: StatisticOptions) -> Genotypes:
    """For what divides by p: a call is missing if the user's table lacks one of its alleles."""
    if isinstance(options.frequencies, str):
        return group
    is_unlisted = Reference.of(group, group, options).frequencies == 0
    return group.only_calls(
        group.sum_rows_by_locus(group.allele_counts() * is_unlisted[:, None]) == 0
    )


def sum_over_shared_loci(
    group: Genotypes, values: np.ndarray, options: StatisticOptions
) -> FactoredMatrix:
    """The sum of a non-negative value of each locus, over the loci typed in both individuals."""
    incomplete = (group.n_typed < group.n_individuals) & (values > 0)
    margin = np.full(group.n_individuals, values[~incomplete].sum() / 2)
    if not incomplete.any():
        return FactoredMatrix(margin)
    if isinstance(group, PackedSnps):
        margin += values[incomplete].sum() / 2
        return FactoredMatrix(margin, snps=SnpSums.where_missing(group, -values * incomplete))
    typed = (group.ploidy[incomplete] > 0) * np.sqrt(values[incomplete]).astype(options.dtype)[
        :, None
    ]
    return FactoredMatrix(margin, ((typed, typed),))


def typed_differences(group: Genotypes, z: np.ndarray, norms: np.ndarray) -> FactoredMatrix:
    """Σ (norm_i + norm_j - 2 z_i·z_j) over the loci typed in both; `norms` has a row a locus."""
    incomplete = group.n_typed < group.n_individuals
    margin = norms[~incomplete].sum(axis=0, dtype=float)
    if not incomplete.any():
        return FactoredMatrix(margin, ((z, z),), scale=-2)
    halves, typed = norms[incomplete] / -2, (group.ploidy[incomplete] > 0).astype(z.dtype)
    return FactoredMatrix(margin, ((z, z), (halves, typed)), scale=-2)


@dataclass(frozen=True, eq=False)
class Reference:
    """Reference frequencies. A user's table may also list alleles that are absent here."""

    genotypes: Genotypes
    frequencies: np.ndarray
    from_table: bool
    n_absent: np.ndarray  # per locus, like the next two
    absent_share: np.ndarray
    absent_squares: np.ndarray

    @classmethod
    def of(cls, group: Genotypes, sample: Genotypes, options: StatisticOptions) -> "Reference":
        if not isinstance(options.frequencies, str):
            return cls._from_table(group, options.frequencies)
        genotypes = sample if options.frequencies == "sample" else group
        none = np.zeros(group.n_loci)
        return cls(genotypes, genotypes.frequencies, False, none, none, none)

    @classmethod
    def _from_table(cls, group: Genotypes, table: Mapping[str, Mapping[str, float]]) -> "Reference":
        loci = group.loci[group.allele_locus]
        p = np.array(
            [table.get(k, {}).get(a, 0.0) for k, a in zip(loci, group.alleles, strict=True)]
        )
        listed = [np.array(list(table.get(locus, {}).values())) for locus in group.loci]
        absent = [
            np.array([np.sum(of_locus**power) for of_locus in listed])
            - group.sum_by_locus(np.where(p > 0, p**power, 0))
            for power in (0, 1, 2)
        ]
        return cls(group, p, True, *(np.where(part > 1e-12, part, 0) for part in absent))

    @property
    def typed(self) -> np.ndarray:
        return self.genotypes.n_typed > 0

    def deviations(
        self, group: Genotypes, weights: np.ndarray | float, options: StatisticOptions
    ) -> np.ndarray:
        """As `Genotypes.centred`, which needs a locus's frequencies to sum to 1."""
        if not self.absent_share.any():
            return group.centred(weights, self.frequencies, options.dtype)
        ploidy = group.ploidy[group.allele_locus]
        z = (group.allele_counts() / np.maximum(ploidy, 1) - self.frequencies[:, None]) * (
            ploidy > 0
        )
        return (z * np.sqrt(weights * np.ones(len(z)))[:, None]).astype(options.dtype)


def _corrected_products(
    group: Genotypes,
    reference: Reference,
    weight: np.ndarray,
    size: np.ndarray,
    options: StatisticOptions,
) -> tuple[FactoredMatrix, FactoredMatrix]:
    """Frequencies from a sample, of `size` at each locus, bias the products; a table's do not."""
    bias_term = (
        reference.absent_squares if reference.from_table else weight / np.maximum(size - 1, 1)
    )
    if isinstance(group, PackedSnps) and not reference.absent_share.any():
        sums = SnpSums.of_products(group, reference.frequencies, 0.5)  # f is y/2, at both alleles
        products = FactoredMatrix(np.zeros(group.n_individuals), snps=sums)
    else:
        products = FactoredMatrix.of_products(reference.deviations(group, 1.0, options))
    numerator = products.plus(sum_over_shared_loci(group, bias_term, options))
    return numerator, sum_over_shared_loci(group, weight, options)
