"""Tables that describe the loci."""

import numpy as np
import polars as pl

from spagen_df.errors import warns_once
from spagen_df.genotypes.counts import Genotypes
from spagen_df.genotypes.panel import Panel
from spagen_df.inputs import parameters as rules
from spagen_df.inputs.annotations import (
    By,
    GenotypeData,
    Loci,
)
from spagen_df.inputs.individuals import Individuals, names_in
from spagen_df.results import stack, tidy
from spagen_df.stats.diversity.hardy_weinberg import heterozygote_tests
from spagen_df.stats.diversity.richness import allelic_richness
from spagen_df.stats.resampling.p_values import twice_the_smaller


@warns_once
def locus_summary(
    X: GenotypeData, *, by: By = None, loci: Loci = None, rarefy_to: int | None = None
) -> pl.DataFrame:
    """Describe each locus: its missing calls, alleles, heterozygosity and Hardy-Weinberg test.

    Parameters
    ----------
    X : frame
        One row for each individual.
    by : str or list of str, optional
        A column of groups, each with its own rows in the result.
    loci : list of str or Polars selector, optional
        The locus columns. By default they are recognised.
    rarefy_to : int, optional
        The gene copies for allelic richness. By default the fewest that any row has, but for rows
        with under a quarter of the median, which get no richness.

    Returns
    -------
    polars.DataFrame
        `locus`, `n_typed`, the share `missing`, `n_alleles`, and `maf`: the frequency of all
        alleles but the commonest, which with more than two can pass 0.5. Observed and expected
        heterozygosity `ho` and `he` (Nei's, unbiased), and `f` = 1 - ho / he. In polyploids `ho` is
        the chance that two gene copies of an individual differ; haploids have none. `p_deficit` and
        `p_excess` test for too few heterozygotes and too many, and `p_value` for either.
        `allelic_richness` is the number of alleles expected among `rarefied_to` gene copies.

    Examples
    --------
    >>> import spagen_df as sg
    >>> sg.locus_summary(sg.load_example())["n_alleles"][0]
    8
    """
    rules.check_values({"rarefy_to": rarefy_to}, {"rarefy_to": rules.whole(1) | rules.NONE})
    keys, groups = _groups(X, by, loci)
    if rarefy_to is None:
        sizes = np.concatenate([group.n_gene_copies for group in groups])
        sizes = sizes[sizes > 1]
        rarefy_to = int(sizes[4 * sizes >= np.median(sizes)].min()) if len(sizes) else 1
    return stack([_loci(group, rarefy_to) for group in groups], keys)


@warns_once
def allele_frequencies(X: GenotypeData, *, by: By = None, loci: Loci = None) -> pl.DataFrame:
    """Count each allele. The table can be the reference for kinship.

    Parameters
    ----------
    X : frame
        One row for each individual.
    by : str or list of str, optional
        A column of groups, each with its own rows in the result.
    loci : list of str or Polars selector, optional
        The locus columns. By default they are recognised.

    Returns
    -------
    polars.DataFrame
        `locus`, `allele`, `n_copies` and `frequency`. The alleles of a dosage column are "0" and
        "1", of which the dosage counts "1".

    Examples
    --------
    >>> import spagen_df as sg
    >>> sg.allele_frequencies(sg.load_example()).columns
    ['locus', 'allele', 'n_copies', 'frequency']
    """
    keys, groups = _groups(X, by, loci)
    return stack(list(map(_alleles, groups)), keys)


def _groups(X: GenotypeData, by: By, loci: Loci) -> tuple[pl.DataFrame | None, list[Genotypes]]:
    individuals = Individuals.of(X, at_least=1)
    genotypes = individuals.genotypes(loci, names_in(by))[1]
    individuals.warn_of_stray_ploidies(Panel(genotypes))
    everyone = np.arange(len(individuals))
    keys, groups = (None, [everyone]) if by is None else individuals.groups(by, everyone)
    return keys, [genotypes.take_individuals(rows) for rows in groups]


def _loci(genotypes: Genotypes, rarefy_to: int) -> pl.DataFrame:
    deficit, excess = heterozygote_tests([genotypes])
    return tidy(
        {
            "locus": genotypes.loci,
            "n_typed": genotypes.n_typed,
            "missing": genotypes.missing_share(),
            "n_alleles": genotypes.n_seen_alleles,
            "maf": np.where(genotypes.n_typed > 0, genotypes.minor_allele_frequency(), np.nan),
            "ho": genotypes.observed_heterozygosity(),
            "he": genotypes.expected_heterozygosity(),
            "f": genotypes.inbreeding_coefficient(),
            "p_deficit": deficit,
            "p_excess": excess,
            "p_value": twice_the_smaller(deficit, excess),
            "allelic_richness": allelic_richness(genotypes, rarefy_to),
            "rarefied_to": rarefy_to,
        }
    )


def _alleles(genotypes: Genotypes) -> pl.DataFrame:
    seen = genotypes.copies > 0
    return tidy(
        {
            "locus": genotypes.loci[genotypes.allele_locus[seen]],
            "allele": genotypes.alleles[seen],
            "n_copies": genotypes.copies[seen].astype(np.int64),
            "frequency": genotypes.frequencies[seen],
        }
    )
