"""Relatedness of diploids, by estimators that are more than one ratio of sums.

Each gives several numerators, which add up over loci, and a function that combines their sums.
Calls of another ploidy count as missing. y is an individual's count of an allele.
"""

import numpy as np

from spagen_df.genotypes.counts import Genotypes
from spagen_df.runtime.jit import kernel
from spagen_df.stats.pairwise.factored import FactoredMatrix
from spagen_df.stats.pairwise.kinship import (
    Reference,
    sum_over_shared_loci,
    typed_differences,
    without_unlisted_alleles,
)
from spagen_df.stats.pairwise.options import StatisticOptions

Sums = tuple[list[FactoredMatrix], FactoredMatrix]


def _diploids(
    group: Genotypes, sample: Genotypes, options: StatisticOptions
) -> tuple[Genotypes, Reference, np.ndarray]:
    """The diploid calls, their reference, and whether each locus varies in that."""
    group, sample = (calls.only_calls(calls.ploidy == 2) for calls in (group, sample))
    reference = Reference.of(group, sample, options)
    return group, reference, group.sum_by_locus(reference.frequencies > 0) + reference.n_absent > 1


def _own_sum(
    group: Genotypes, values: np.ndarray, options: StatisticOptions
) -> tuple[np.ndarray, np.ndarray]:
    """Factors for i's values, loci x individuals, summed over the loci at which j is typed."""
    incomplete = group.n_typed < group.n_individuals
    left = np.vstack([values[incomplete], values[~incomplete].sum(axis=0)])
    right = np.vstack([group.ploidy[incomplete] > 0, np.ones(group.n_individuals, dtype=bool)])
    return left.astype(options.dtype), right.astype(options.dtype)


def _from_both_sides(
    group: Genotypes,
    shared: np.ndarray,
    offset: np.ndarray | None,
    weight: np.ndarray,
    varies: np.ndarray,
    options: StatisticOptions,
) -> Sums:
    """Σ (z_i·z_j + offset_i) / Σ weight_i from i's side, and the same from j's; and the loci."""
    zero = np.zeros(group.n_individuals)
    parts = [FactoredMatrix.of_products(shared)]
    for values in (weight,) if offset is None else (weight, offset):
        sides = _own_sum(group, values * varies[:, None], options)
        parts += [FactoredMatrix(zero, one_sided=(pair,)) for pair in (sides, sides[::-1])]
    return parts, FactoredMatrix.constant(varies.sum(), group.n_individuals)


def queller_goodnight(group: Genotypes, sample: Genotypes, options: StatisticOptions) -> Sums:
    """Σ (y_i - 2p)·(y_j - 2p)/2 + y_j·p - 2p·p, over 1 + homozygous_i - y_i·p."""
    group, reference, varies = _diploids(group, sample, options)
    p, typed = reference.frequencies, group.ploidy > 0
    counts = group.allele_counts().astype(options.dtype)
    own = group.sum_rows_by_locus(counts * p[:, None].astype(options.dtype))
    weight = group.sum_rows_by_locus(counts * counts) / 2 - own
    offset = (own - 2 * group.sum_by_locus(p**2)[:, None]) * typed
    return _from_both_sides(
        group, reference.deviations(group, 2.0, options), offset, weight, varies, options
    )


def lynch_ritland(group: Genotypes, sample: Genotypes, options: StatisticOptions) -> Sums:
    """Σ y_i y_j / 2p - 2, over (1 + homozygous_i) Σ y_i / 2p - 2."""
    group = without_unlisted_alleles(group, options)
    group, reference, varies = _diploids(group, sample, options)
    p, typed = reference.frequencies, group.ploidy > 0
    inverse = np.divide(1, p, out=np.zeros_like(p), where=p > 0)
    counts = group.allele_counts().astype(options.dtype)
    rarity = group.sum_rows_by_locus(counts * inverse[:, None].astype(options.dtype))
    weight = (group.sum_rows_by_locus(counts * counts) * rarity / 4 - 2) * typed
    z = reference.deviations(group, 2 * inverse, options)
    parts, denominator = _from_both_sides(group, z, None, weight, varies, options)
    parts[0] = parts[0].plus(sum_over_shared_loci(group, 2 * reference.absent_share, options))
    return parts, denominator


@kernel
def mean_of_both_sides(
    sums: np.ndarray, n_loci: np.ndarray, part: np.ndarray, part_loci: np.ndarray, sign: float
) -> np.ndarray:
    """From the shared sum, both sides' weights, and perhaps their offsets; plus `sign` x a part.

    An individual that is heterozygous at every SNP has no weight, so the other's side stands alone.
    """
    out = np.empty(len(n_loci))
    for k in range(len(out)):
        total, n_sides = 0.0, 0
        for side in range(2):
            weight = sums[1 + side, k] + sign * part[1 + side, k]
            if abs(weight) > 1e-6 * n_loci[k]:
                top = sums[0, k] + sign * part[0, k]
                if len(sums) > 3:
                    top += sums[4 - side, k] + sign * part[4 - side, k]
                total, n_sides = total + top / weight, n_sides + 1
        out[k] = total / n_sides if n_sides else np.nan
    return out


def king(group: Genotypes, sample: Genotypes, options: StatisticOptions) -> Sums:
    """KING-robust (Manichaikul et al. 2010): Σ d², and each member's heterozygous loci."""
    group = group.only_calls(group.ploidy == 2)
    z, counts = group.centred(2.0, dtype=options.dtype), group.allele_counts()
    sides = _own_sum(group, group.sum_rows_by_locus((counts == 1).astype(np.uint8)) // 2, options)
    zero = np.zeros(group.n_individuals)
    parts = [typed_differences(group, z, group.sum_stored_by_locus(z * z))]
    parts += [FactoredMatrix(zero, one_sided=(pair,)) for pair in (sides, sides[::-1])]
    return parts, FactoredMatrix.constant(group.n_loci, group.n_individuals)


def king_from_sums(
    sums: np.ndarray, n_loci: np.ndarray, part: np.ndarray, part_loci: np.ndarray, sign: float
) -> np.ndarray:
    """½ - Σ d² / (4 x the fewer heterozygous loci), as PLINK 2 has it. NaN if one has none."""
    squares, *heterozygous = sums + sign * part if sign else sums
    fewer = np.minimum(*heterozygous)
    return 0.5 - squares / (4 * np.where(fewer > 0.5, fewer, np.nan))


def wang(group: Genotypes, sample: Genotypes, options: StatisticOptions) -> Sums:
    """The weighted sums of a₂, a₃, a₄ and a₂², and of three kinds of match between genotypes."""
    group, reference, varies = _diploids(group, sample, options)
    a2, a3, a4 = (_chance_of_one_allele(group, reference, m, options) for m in (2, 3, 4))
    weight = np.divide(1, 2 * a2 - a3, out=np.zeros(group.n_loci), where=varies & (a2 > 0))
    root = np.sqrt(weight).astype(options.dtype)
    if options.only_snps and isinstance(options.frequencies, str):
        by_chance = sum_over_shared_loci(group, weight * (2 * a2 - a3), options)
        return [by_chance, _similarity(group, root)], sum_over_shared_loci(group, weight, options)
    counts, zero = group.allele_counts(), np.zeros(group.n_individuals)
    of_many = group.n_alleles[group.allele_locus] > 2
    homozygous, carrying = ((counts == k) * root[group.allele_locus, None] for k in (2, 1))
    # At a SNP there is one kind of heterozygote, and it shares an allele with both homozygotes.
    second = ~of_many & ~group.implied
    either = group.sum_rows_by_locus(homozygous)[group.allele_locus[second]]
    same_pair = _heterozygotes(group, counts, root)
    same = np.vstack([homozygous, carrying[second], same_pair])
    mixed = (
        np.vstack([homozygous[of_many], either]),
        np.vstack([carrying[of_many], carrying[second]]),
    )
    parts = [sum_over_shared_loci(group, weight * a, options) for a in (a2, a3, a4, a2**2)]
    parts += [FactoredMatrix.of_products(same), FactoredMatrix(zero, (mixed,))]
    # Two heterozygotes that are the same share two alleles, and so are taken off twice.
    rows = np.vstack([carrying[of_many], same_pair])
    signed = np.vstack([carrying[of_many], -2 * same_pair])
    parts.append(FactoredMatrix(zero, one_sided=((rows, signed),)))
    return parts, sum_over_shared_loci(group, weight, options)


def _similarity(group: Genotypes, root: np.ndarray) -> FactoredMatrix:
    """Of SNPs: 1 for one genotype, ¾ for a homozygote and a heterozygote, and otherwise 0."""
    scale = (group.ploidy[group.stored_locus] > 0) * root[group.stored_locus, None]
    low, mixed, high = ((group.counts == k) * scale for k in range(3))
    alike = [low + 0.75 * mixed, mixed + 0.75 * (low + high), high + 0.75 * mixed]
    sides = np.vstack([low, mixed, high]), np.vstack(alike)
    return FactoredMatrix(np.zeros(group.n_individuals), one_sided=(sides,))


def _chance_of_one_allele(
    group: Genotypes, reference: Reference, m: int, options: StatisticOptions
) -> np.ndarray:
    """That m gene copies are all one allele: drawn without replacement, unless from a table."""
    if not isinstance(options.frequencies, str):
        table = options.frequencies
        return np.array(
            [sum(p**m for p in table.get(x, {}).values()) for x in group.loci], dtype=float
        )
    copies, total = (
        reference.genotypes.copies,
        reference.genotypes.n_gene_copies[group.allele_locus],
    )
    steps = [np.maximum(copies - k, 0) / np.maximum(total - k, 1) for k in range(m)]
    return group.sum_by_locus(np.prod(steps, axis=0))


def _heterozygotes(group: Genotypes, counts: np.ndarray, root: np.ndarray) -> np.ndarray:
    """A row for each heterozygous genotype that occurs at a locus of three alleles or more."""
    is_single = (counts == 1) & (group.n_alleles[group.allele_locus] > 2)[:, None]
    individual, allele = np.nonzero(is_single.T)  # a call's two alleles follow each other
    keys, row = np.unique(allele[::2] * len(counts) + allele[1::2], return_inverse=True)
    rows = np.zeros((len(keys), group.n_individuals), dtype=root.dtype)
    rows[row, individual[::2]] = root[group.allele_locus[allele[::2]]]
    return rows


@kernel
def wang_from_sums(
    sums: np.ndarray, weights: np.ndarray, part: np.ndarray, part_weights: np.ndarray, sign: float
) -> np.ndarray:
    """Fit the chances of sharing one gene and two by descent to the shares of the four kinds.

    SNPs lack the third kind, and a tiny sample may give any kind no chance. The fit is then
    unstable, and Wang's formula for two alleles takes its place.
    """
    out = np.empty(len(weights))
    if len(sums) == 2:  # of SNPs: the similarity by chance, and that which is seen
        for k in range(len(out)):
            by_chance, seen = sums[0, k] + sign * part[0, k], sums[1, k] + sign * part[1, k]
            room = weights[k] + sign * part_weights[k] - by_chance
            out[k] = (seen - by_chance) / room if room > 1e-6 * weights[k] else np.nan
        return out
    for k in range(len(out)):
        weight = weights[k] + sign * part_weights[k]
        scale = 1 / weight
        a2, a3 = (sums[0, k] + sign * part[0, k]) * scale, (sums[1, k] + sign * part[1, k]) * scale
        a4, a22 = (sums[2, k] + sign * part[2, k]) * scale, (sums[3, k] + sign * part[3, k]) * scale
        p1, p2 = (sums[4, k] + sign * part[4, k]) * scale, (sums[5, k] + sign * part[5, k]) * scale
        p3 = (sums[6, k] + sign * part[6, k]) * scale
        # Each kind's chance without descent; and how far one gene by descent, and the data, differ.
        n1, n2, n3 = 2 * a22 - a4, 4 * (a3 - a4), 4 * (a2 - a22 - 2 * a3 + 2 * a4)
        o1, o2, o3 = a2 - n1, 2 * (a2 - a3) - n2, 1 - 3 * a2 + 2 * a3 - n3
        d1, d2, d3 = p1 - n1, p2 - n2, p3 - n3
        o4, d4, n4 = -o1 - o2 - o3, -d1 - d2 - d3, 1 - n1 - n2 - n3
        w1, w2, w3, w4 = 1 / n1, 1 / n2, 1 / n3, 1 / n4
        # Two genes by descent differ by (1 - n1, -n2, -n3, -n4), which shortens their sums.
        oo = w1 * o1 * o1 + w2 * o2 * o2 + w3 * o3 * o3 + w4 * o4 * o4
        od = w1 * o1 * d1 + w2 * o2 * d2 + w3 * o3 * d3 + w4 * o4 * d4
        ot, td, tt = w1 * o1, w1 * d1, w1 - 1
        fitted = (0.5 * (od * tt - td * ot) + (td * oo - od * ot)) / (oo * tt - ot * ot)
        of_two = 1 - (1 - p1 - 0.75 * p2 - 0.5 * p3) / (1 - 2 * a2 + a3)
        has_four_kinds = (o3 + n3 > 0.01) & (n1 > 0) & (n2 > 0) & (n3 > 0) & (n4 > 0)
        value = fitted if has_four_kinds else of_two
        out[k] = value if (weight > 1e-6 * weights[k]) & (abs(value) < np.inf) else np.nan
    return out
