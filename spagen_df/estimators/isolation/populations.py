"""Tables that compare populations."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from scipy.spatial.distance import squareform

from spagen_df.diagnosis.places import warn_of_outliers
from spagen_df.errors import InputError, name_some, warn, warns_once
from spagen_df.genotypes.panel import Panel
from spagen_df.inputs import parameters as rules
from spagen_df.inputs.annotations import Coords, Loci
from spagen_df.inputs.dtypes import SEQUENCE_COLUMN
from spagen_df.inputs.individuals import GenotypeData, Individuals, group_labels, names_in
from spagen_df.inputs.rows import known_places
from spagen_df.results import tidy
from spagen_df.space.distances import PointSpace
from spagen_df.space.sites import at_centres
from spagen_df.stats.isolation.populations import (
    DISTANCES,
    f_statistics_of,
    sums_by_block,
    typed_in_one_population,
)
from spagen_df.stats.resampling.jackknife import jackknife_variance, student_factor

_RULES = {"statistic": rules.one_of(*DISTANCES), "by": rules.COLUMNS}


@warns_once
def population_distances(
    X: GenotypeData,
    statistic: str = "fst",
    by: str | Sequence[str] = "pop",
    *,
    loci: Loci = None,
    coords: Coords | None = None,
    n_jobs: int | None = -1,
) -> pl.DataFrame:
    """One row for each two populations, with their genetic distance and that on the map.

    Parameters
    ----------
    X : frame or scan
        One row for each individual.
    statistic : {"fst", "fst_ratio", "nei", "chord"}, default="fst"
        Weir and Cockerham's FST, of which negative values stay; FST/(1 - FST); Nei's distance of
        1978; or Edwards' chord distance, as in adegenet. Each is over the loci typed in both.
    by : str or list of str, default="pop"
        The column, or columns, of populations.
    loci, coords, n_jobs
        As in `CorrelogramEstimator`.

    Returns
    -------
    polars.DataFrame
        `group_1`, `group_2`, the `distance` between their centres (null without coordinates), and
        `estimate`.

    See Also
    --------
    IsolationByDistance : tests whether the two distances go together.

    Examples
    --------
    >>> import spagen_df as sg
    >>> sg.population_distances(sg.load_example()).columns
    ['group_1', 'group_2', 'distance', 'estimate']
    """
    rules.check_values({"statistic": statistic, "by": by, "n_jobs": n_jobs}, _RULES)
    individuals, labels, members, panel = _populations(
        X, by, loci, DISTANCES[statistic].counts_fixed_loci
    )
    estimates = DISTANCES[statistic](sums_by_block(panel, [members], n_jobs).sum(axis=0))
    first, second = np.triu_indices(len(members), 1)
    if (unknown := np.isnan(estimates)).any():
        pairs = (
            f"{labels[a]} and {labels[b]}"
            for a, b in zip(first[unknown].tolist(), second[unknown].tolist(), strict=True)
        )
        warn(f"Too few calls, or no variation, to compare {name_some(pairs)}.")
    distances = _between_centres(individuals, members, coords)
    ends = {"group_1": labels.gather(first), "group_2": labels.gather(second)}
    return tidy({**ends, "distance": distances, "estimate": estimates})


@warns_once
def f_statistics(
    X: GenotypeData,
    by: str | Sequence[str] = "pop",
    *,
    confidence_level: float = 0.95,
    loci: Loci = None,
    n_jobs: int | None = -1,
) -> pl.DataFrame:
    """Weir and Cockerham's FIS, FST and FIT over all populations, with a jackknife over loci.

    Parameters
    ----------
    X : frame or scan
        One row for each individual.
    by : str or list of str, default="pop"
        The column, or columns, of populations.
    confidence_level, loci, n_jobs
        As in `CorrelogramEstimator`.

    Returns
    -------
    polars.DataFrame
        `statistic`, `estimate`, `se`, `ci_low` and `ci_high`. The errors are SPAGeDi's: they are
        for other loci in these same individuals. Haploids and bands have only FST, and an alignment
        has no errors.

    Examples
    --------
    >>> import spagen_df as sg
    >>> sg.f_statistics(sg.load_example())["statistic"].to_list()
    ['fis', 'fst', 'fit']
    """
    rules.check_values({"by": by, "confidence_level": confidence_level, "n_jobs": n_jobs}, _RULES)
    individuals, _, members, panel = _populations(X, by, loci)
    blocks = sums_by_block(panel, [members], n_jobs, overall=True)
    total, blocks = blocks.sum(axis=0), blocks[np.abs(blocks).sum(axis=1) > 1e-12]
    if individuals.scan is None and individuals.locus_names(loci, names_in(by)) == [
        SEQUENCE_COLUMN
    ]:
        blocks = blocks[:0]  # its sites share one genealogy
    is_known = np.array([panel.usual_ploidy > 1, True, panel.usual_ploidy > 1])
    estimates = np.where(is_known, f_statistics_of(total), np.nan)
    errors = np.where(
        is_known, np.sqrt(jackknife_variance(f_statistics_of(total - blocks))), np.nan
    )
    if np.isnan(estimates[1]):
        raise InputError(
            f"There is no FST, since no {by!r} has two individuals at a locus that varies."
        )
    half_width = student_factor(len(blocks), confidence_level) * errors
    limits = {"ci_low": estimates - half_width, "ci_high": estimates + half_width}
    return tidy({"statistic": ["fis", "fst", "fit"], "estimate": estimates, "se": errors, **limits})


def _between_centres(
    individuals: Individuals, members: list[np.ndarray], coords: Coords | None
) -> np.ndarray:
    """NaN for a population of which no one has coordinates."""
    table = np.full((len(members),) * 2, np.nan)
    if (known := known_places(individuals, coords, [np.concatenate(members)])) is not None:
        place, position = known
        placed = [position[rows][position[rows] >= 0] for rows in members]
        warn_of_outliers(place, placed, individuals.ids[position >= 0])
        space, sizes = PointSpace.of(place), np.array(list(map(len, placed)))
        owners = np.repeat(np.arange(np.count_nonzero(sizes)), sizes[sizes > 0])
        centres = at_centres(space.take(np.concatenate(placed)), owners)
        between = centres.take(np.cumsum(sizes[sizes > 0]) - 1).all_distances()
        table[np.ix_(sizes > 0, sizes > 0)] = squareform(between)
    return squareform(table, checks=False)


def _populations(
    X: GenotypeData, by: str | Sequence[str], loci: Loci, counts_fixed_loci: bool = False
) -> tuple[Individuals, pl.Series, list[np.ndarray], Panel]:
    """The individuals that have a population, the populations' labels and rows, and the loci."""
    individuals = Individuals.of(X)
    individuals, loci = individuals.take(individuals.labelled(by), loci, names_in(by))
    keys, members = individuals.groups(by, individuals.order)
    if len(members) < 2:
        raise InputError(f"{by!r} has only one population. Choose another column with by=.")
    panel = individuals.panel(loci, names_in(by), 1 if counts_fixed_loci else 2)[1]
    if panel.n_incomplete and (lone := typed_in_one_population(panel, members)):
        warn(f"Loci that are typed in only one population compare none: {name_some(lone)}.")
    return individuals, group_labels(keys), members, panel
