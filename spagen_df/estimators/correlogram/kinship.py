"""Kinship or genetic distance between each two individuals, as a table."""

from dataclasses import replace

import numpy as np
import polars as pl
from scipy.spatial.distance import squareform

from spagen_df.errors import warn, warns_once
from spagen_df.estimators.correlogram.settings import (
    StatisticSettings,
)
from spagen_df.inputs import parameters as rules
from spagen_df.inputs.annotations import By, Coords, Frame, Loci
from spagen_df.inputs.individuals import GenotypeData, Individuals
from spagen_df.inputs.places.coordinates import coordinate_columns
from spagen_df.inputs.rows import known_places
from spagen_df.inputs.study import Selection, Study
from spagen_df.results import square as square_frame
from spagen_df.results import stack, tidy
from spagen_df.runtime.memory import require_memory
from spagen_df.space.distances import PointSpace
from spagen_df.stats.pairwise.locus_sums import terms_of_all_pairs
from spagen_df.stats.pairwise.statistics import GENETIC_DISTANCES, statistic_named, statistics_where

_RULES = {
    **rules.FOR_PAIRS,
    "square": rules.FLAG,
    "statistic": rules.named_by(lambda: [*statistics_where(lambda entry: entry.kinship), "king"]),
}


@warns_once
def pairwise_kinship(
    X: GenotypeData,
    statistic: str = "loiselle",
    *,
    by: By = None,
    allele_frequencies: str | Frame = "group",
    inbreeding: float = 0.0,
    square: bool = False,
    loci: Loci = None,
    coords: Coords | None = None,
    n_jobs: int | None = -1,
) -> pl.DataFrame:
    """One row for each pair of individuals (of one group, with `by`).

    Parameters
    ----------
    X : frame or scan
        One row for each individual.
    statistic : str, default="loiselle"
        One of SPAGeDi's estimators: "loiselle", "ritland", "relationship", "rousset",
        "queller_goodnight", "lynch_ritland", "wang", "allele_size" or "dominant_kinship". Or for
        diploid SNPs "king", which is KING-robust, and needs no allele frequencies.
    square : bool, default=False
        Give `id` and a column for each individual, in the order of the rows. The diagonal is null,
        as are pairs between groups.
    by, allele_frequencies, inbreeding, loci, coords, n_jobs
        As in `CorrelogramEstimator`.

    Returns
    -------
    polars.DataFrame
        `id_1`, `id_2`, `distance` if there are coordinates, and `estimate`, which is null for a
        pair that shares no typed locus.

    Examples
    --------
    >>> import spagen_df as sg
    >>> sg.pairwise_kinship(sg.load_example(), by="pop").columns
    ['pop', 'id_1', 'id_2', 'distance', 'estimate']
    """
    given: dict[str, object] = {
        "statistic": statistic,
        "by": by,
        "allele_frequencies": allele_frequencies,
        "inbreeding": inbreeding,
        "square": square,
        "loci": loci,
        "coords": coords,
        "n_jobs": n_jobs,
    }
    rules.check_values(given, _RULES)
    individuals = Individuals.of(X)
    axes = coordinate_columns(individuals.columns, coords)
    selection = replace(Selection.of(given), ignores_places=True, not_loci=axes)
    study = Study(individuals, selection, needs_space=False)
    options = rules.gather(StatisticSettings, given).options_for(study)
    n_pairs = sum(len(rows) * (len(rows) - 1) // 2 for rows in study.groups)
    require_memory(120 * n_pairs, f"A table of {n_pairs:,} pairs", "Use fewer individuals, or by=.")

    terms = terms_of_all_pairs(
        study.data, study.groups, statistic_named(statistic), options, n_jobs
    )
    if square:
        return _square(study, [of_group.ratios() for of_group in terms])
    ids, frames = study.individuals.id_column, []
    known = known_places(study.individuals, coords, study.groups)
    for rows, of_group in zip(study.groups, terms, strict=True):
        ends = [rows[end] for end in np.triu_indices(len(rows), 1)]
        first, second, distance = ids.gather(ends[0]), ids.gather(ends[1]), {}
        if known is not None:
            space, position = PointSpace.of(known[0]), known[1]
            is_placed = (position[ends[0]] >= 0) & (position[ends[1]] >= 0)
            distance["distance"] = np.where(
                is_placed, space.take(position[rows]).all_distances(), np.nan
            )
        values = tidy({**distance, "estimate": of_group.ratios()})
        frames.append(pl.DataFrame({"id_1": first, "id_2": second}).hstack(values))
    return stack(frames, study.keys)


@warns_once
def genetic_distances(
    X: GenotypeData,
    statistic: str = "shared_alleles",
    *,
    loci: Loci = None,
    n_jobs: int | None = -1,
) -> pl.DataFrame:
    """The genetic distance between each two individuals, as a square table.

    Parameters
    ----------
    X : frame or scan
        One row for each individual.
    statistic : {"shared_alleles", "euclidean", "squared"}, default="shared_alleles"
        One less the share of alleles in common, as from adegenet's `propShared`; the Euclidean
        distance between the counts of every allele, as R's `dist` of a genind; or Smouse and
        Peakall's d², as in GenAlEx.
    loci, n_jobs
        As in `CorrelogramEstimator`.

    Returns
    -------
    polars.DataFrame
        `id` and a column for each individual, in the order of the rows. But for "squared", a pair
        that shares no typed locus is null.

    Examples
    --------
    >>> import spagen_df as sg
    >>> sg.genetic_distances(sg.load_example(), "squared").shape
    (300, 301)
    """
    rules.check_values(locals(), {"statistic": rules.one_of(*GENETIC_DISTANCES)})
    individuals, entry = Individuals.of(X), GENETIC_DISTANCES[statistic]
    selection = Selection(
        loci=loci,
        keeps_fixed_loci=entry.counts_fixed_loci,
        ignores_places=True,
        not_loci=coordinate_columns(individuals.columns),
    )
    study = Study(individuals, selection, needs_space=False)
    require_memory(
        60 * len(individuals) ** 2, f"A table of {len(individuals):,} columns", "Use fewer."
    )
    options = StatisticSettings(statistic).options_for(study)
    (terms,) = terms_of_all_pairs(study.data, study.groups, entry, options, n_jobs)
    if n_unknown := int(np.isnan(values := entry.transform(terms.ratios())).sum()):
        warn(f"{n_unknown:,} pairs share no typed locus, and have no distance.")
    return _square(study, [values], 0)


def _square(study: Study, values: list[np.ndarray], diagonal: float = np.nan) -> pl.DataFrame:
    everyone = study.individuals.given
    ids = everyone.ids
    require_memory(20 * len(ids) ** 2, f"A table of {len(ids):,} columns", "Leave out square=.")
    table = np.full((len(ids), len(ids)), np.nan)
    for rows, of_group in zip(study.groups, values, strict=True):
        rows = study.individuals.rows[rows]
        table[np.ix_(rows, rows)] = squareform(of_group, checks=False)
    np.fill_diagonal(table, diagonal)
    return square_frame(everyone.id_column, table)
