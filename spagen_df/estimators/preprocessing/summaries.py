"""Tables that describe the loci."""

import numpy as np
import polars as pl

from spagen_df.errors import warns_once
from spagen_df.genotypes.counts import Genotypes
from spagen_df.genotypes.panel import Panel
from spagen_df.inputs import parameters as rules
from spagen_df.inputs.annotations import By, Loci
from spagen_df.inputs.individuals import GenotypeData, Individuals, names_in
from spagen_df.results import stack, tidy
from spagen_df.stats.diversity.hardy_weinberg import heterozygote_tests, within_populations
from spagen_df.stats.diversity.richness import allelic_richness
from spagen_df.stats.resampling.p_values import twice_the_smaller


@warns_once
def locus_summary(
    X: GenotypeData,
    *,
    by: By = None,
    within: By = None,
    loci: Loci = None,
    rarefy_to: int | None = None,
) -> pl.DataFrame:
    """Describe each locus: its missing calls, alleles, heterozygosity and Hardy-Weinberg test.

    Parameters
    ----------
    X : frame
        One row for each individual.
    by : str or list of str, optional
        A column of groups, each with its own rows in the result.
    within : str or list of str, optional
        A column of populations that share a row. `he`, `f` and the test are then found within each,
        and pooled, since populations that differ would give a deficit of heterozygotes.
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
    individuals = Individuals.of(X, at_least=1)
    genotypes, keys, members = _groups(individuals, by, loci, within)
    groups = [genotypes.take_individuals(rows) for rows in members]
    if rarefy_to is None:
        sizes = np.concatenate([group.n_gene_copies for group in groups])
        sizes = sizes[sizes > 1]
        rarefy_to = int(sizes[4 * sizes >= np.median(sizes)].min()) if len(sizes) else 1
    tables = []
    for group, rows in zip(groups, members, strict=True):
        populations = [group]
        if within is not None:
            of_each = individuals.groups(within, rows, "Not in the test")[1]
            populations = [genotypes.take_individuals(own) for own in of_each]
        tables.append(_loci(group, populations, rarefy_to))
    return stack(tables, keys)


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
    genotypes, keys, members = _groups(Individuals.of(X, at_least=1), by, loci)
    return stack([_alleles(genotypes.take_individuals(rows)) for rows in members], keys)


def _groups(
    individuals: Individuals, by: By, loci: Loci, within: By = None
) -> tuple[Genotypes, pl.DataFrame | None, list[np.ndarray]]:
    genotypes = individuals.genotypes(loci, [*names_in(by), *names_in(within)])[1]
    individuals.warn_of_stray_ploidies(Panel(genotypes))
    everyone = np.arange(len(individuals))
    keys, groups = (None, [everyone]) if by is None else individuals.groups(by, everyone)
    return genotypes, keys, groups


def _loci(genotypes: Genotypes, populations: list[Genotypes], rarefy_to: int) -> pl.DataFrame:
    deficit, excess = heterozygote_tests(populations)
    expected, inbreeding = genotypes.expected_heterozygosity(), genotypes.inbreeding_coefficient()
    if len(populations) > 1:
        expected, inbreeding = within_populations(populations)
    return tidy(
        {
            "locus": genotypes.loci,
            "n_typed": genotypes.n_typed,
            "missing": genotypes.missing_share(),
            "n_alleles": genotypes.n_seen_alleles,
            "maf": np.where(genotypes.n_typed > 0, genotypes.minor_allele_frequency(), np.nan),
            "ho": genotypes.observed_heterozygosity(),
            "he": expected,
            "f": inbreeding,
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
