"""Tables that describe the loci."""

from collections.abc import Callable

import numpy as np
import polars as pl

from spagen_df.errors import warns_once
from spagen_df.genotypes.counts import Genotypes
from spagen_df.inputs.annotations import (
    By,
    GenotypeData,
    Loci,
)
from spagen_df.inputs.individuals import Individuals, names_in
from spagen_df.results import stack, tidy


@warns_once
def locus_summary(X: GenotypeData, *, by: By = None, loci: Loci = None) -> pl.DataFrame:
    """Describe each locus: its missing calls, alleles and heterozygosity.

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
        `locus`, `n_typed`, the share `missing`, `n_alleles`, `maf`, observed and expected
        heterozygosity `ho` and `he` (Nei's, unbiased), and `f` = 1 - ho / he. In polyploids `ho` is
        the chance that two gene copies of an individual differ; haploids have none.

    Examples
    --------
    >>> import spagen_df as sg
    >>> sg.locus_summary(sg.load_example())["n_alleles"][0]
    8
    """
    return _by_group(X, by, loci, _loci)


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
    return _by_group(X, by, loci, _alleles)


def _by_group(
    X: GenotypeData, by: By, loci: Loci, describe: Callable[[Genotypes], pl.DataFrame]
) -> pl.DataFrame:
    individuals = Individuals.of(X, at_least=1)
    genotypes = individuals.genotypes(loci, names_in(by))[1]
    everyone = np.arange(len(individuals))
    keys, groups = (None, [everyone]) if by is None else individuals.groups(by, everyone)
    return stack([describe(genotypes.take_individuals(rows)) for rows in groups], keys)


def _loci(genotypes: Genotypes) -> pl.DataFrame:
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
