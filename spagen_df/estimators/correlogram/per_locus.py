"""A correlogram for each locus, or for each allele, on its own."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from spagen_df.errors import InputError
from spagen_df.estimators.correlogram.all_pairs import take_slopes
from spagen_df.estimators.correlogram.fit import CorrelogramFit
from spagen_df.estimators.correlogram.tables import Tables, tabulate
from spagen_df.genotypes.distance_table import FrequencyTable
from spagen_df.genotypes.panel import Panel
from spagen_df.runtime.parallel import with_progress
from spagen_df.stats.correlogram.compute import (
    GroupCorrelogram,
    compute_correlograms,
)
from spagen_df.stats.correlogram.request import CorrelogramRequest

MOST_CORRELOGRAMS = 20_000


def single_locus_tables(fit: CorrelogramFit, by_allele: bool) -> Tables:
    """The tables of every polymorphic locus or allele, on the permutations of the whole fit."""
    request = replace(fit.request, jackknife=False, slope_range=None)
    by_group: list[list[Tables]] = [[] for _ in fit.study.groups]
    for names, results in single_locus_correlograms(fit, request, by_allele):
        for of_group, result in zip(by_group, results, strict=True):
            tables = tabulate(fit, result.curve)
            of_group.append(Tables(_named(tables.classes, names), _named(tables.tests, names)))
    return Tables.stacked([Tables.stacked(tables, None) for tables in by_group], fit.study.keys)


def single_locus_correlograms(
    fit: CorrelogramFit, request: CorrelogramRequest, by_allele: bool
) -> Iterator[tuple[dict[str, str], list[GroupCorrelogram]]]:
    """For each locus or allele: the columns that name it, and each group's correlogram."""
    panel = fit.data
    if not isinstance(panel, Panel | FrequencyTable):
        raise InputError(
            "per_locus= and per_allele= need separate loci, which genetic distances and "
            "coding='evolutionary' do not have. Leave out either."
        )
    if by_allele:
        if not isinstance(request.options.frequencies, str):
            raise InputError("per_allele= cannot use a table of allele_frequencies=. Drop one.")
        if fit.settings.statistic.statistic == "allele_size":
            raise InputError("One allele has no correlation of sizes. Use per_locus=True instead.")
        request = replace(request, options=replace(request.options, transversion_weight=1.0))
    singles: Iterable[tuple[dict[str, str], Panel | FrequencyTable]]
    if isinstance(panel, Panel):
        count = int(panel.n_stored_alleles.clip(2).sum()) if by_allele else panel.n_loci
        singles = _single_loci(panel, by_allele)
    else:
        count = len(panel.loci if by_allele else set(panel.loci))
        singles = _single_frequencies(panel, by_allele)
    if count > MOST_CORRELOGRAMS:
        raise InputError(
            f"per_{'allele' if by_allele else 'locus'}=True would fit {count:,} correlograms, and "
            f"the limit is {MOST_CORRELOGRAMS:,}. Choose fewer loci."
        )

    has_far_pairs = request.slope_range is not None and fit.settings.statistic.slope_range is None
    parts = [fit.subsample(g) if has_far_pairs else None for g in range(len(fit.study.groups))]
    singles = with_progress(singles, count, "Correlograms")
    for names, single in singles:
        results = compute_correlograms(single, fit.study.groups, fit.classes.pairs, request)
        for result, part in zip(results, parts, strict=True):
            if part is not None:
                take_slopes(result.curve, part.correlogram(single, request).curve)
        yield names, results


def _single_loci(panel: Panel, by_allele: bool) -> Iterator[tuple[dict[str, str], Panel]]:
    """Each locus, or each allele as a locus of two, with the columns that name it."""
    for chunk in panel.chunks():
        if by_allele:
            chunk = chunk.each_allele_against_the_rest().take_loci(chunk.copies > 0)
        for k in range(chunk.n_loci):
            locus = chunk.take_loci(slice(k, k + 1))
            yield (
                {"locus": locus.loci[0]} | ({"allele": locus.alleles[1]} if by_allele else {}),
                Panel(locus, fewest_alleles=1),
            )


def _single_frequencies(
    table: FrequencyTable, by_allele: bool
) -> Iterator[tuple[dict[str, str], FrequencyTable]]:
    varies = table.deviations().any(axis=1)
    for locus in dict.fromkeys(table.loci[varies]):
        rows = np.flatnonzero(varies & (table.loci == locus))
        for own in rows[:, None] if by_allele else [rows]:
            allele = {"allele": table.alleles[own[0]]} if by_allele else {}
            yield {"locus": locus} | allele, table.take_alleles(own)


def _named(table: pl.DataFrame, names: dict[str, str]) -> pl.DataFrame:
    columns = {column: pl.lit(name) for column, name in names.items()}
    return table.with_columns(**columns).select(*names, *table.columns)
