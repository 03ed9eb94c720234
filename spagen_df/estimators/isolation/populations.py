"""Tables that compare populations."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from scipy.spatial.distance import squareform

from spagen_df.diagnosis.places import warn_of_outliers
from spagen_df.errors import InputError, name_some, warn, warns_once
from spagen_df.genotypes.panel import Panel
from spagen_df.inputs import parameters as rules
from spagen_df.inputs.annotations import Coords, Loci, RandomState
from spagen_df.inputs.dtypes import SEQUENCE_COLUMN
from spagen_df.inputs.individuals import GenotypeData, Individuals, group_labels, names_in
from spagen_df.inputs.rows import known_places
from spagen_df.results import tidy
from spagen_df.runtime.parallel import seed_from
from spagen_df.space.distances import PointSpace
from spagen_df.space.sites import at_centres
from spagen_df.stats.isolation.populations import (
    DISTANCES,
    components_by_locus,
    f_statistics_of,
    permuted_distances,
    sums_by_block,
    typed_loci,
)
from spagen_df.stats.resampling.jackknife import jackknife_variance, student_factor
from spagen_df.stats.resampling.p_values import upper_tail
from spagen_df.stats.resampling.permutation import Resampling

_RULES = {"statistic": rules.one_of(*DISTANCES), "by": rules.COLUMNS, "per_locus": rules.FLAG}
_F_STATISTICS = ["fis", "fst", "fit"]


@warns_once
def population_distances(
    X: GenotypeData,
    statistic: str = "fst",
    by: str | Sequence[str] = "pop",
    *,
    confidence_level: float = 0.95,
    n_permutations: int = 0,
    loci: Loci = None,
    coords: Coords | None = None,
    random_state: RandomState = None,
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
    n_permutations : int, default=0
        For each pair's `p_value`: how often its individuals, dealt out anew, differ as much.
    confidence_level, loci, coords, random_state, n_jobs
        As in `CorrelogramEstimator`.

    Returns
    -------
    polars.DataFrame
        `group_1`, `group_2`, the `distance` between their centres (null without coordinates),
        `estimate`, `ci_low` and `ci_high` from the jackknife over loci, and `p_value`, which is not
        adjusted for the number of pairs.

    See Also
    --------
    IsolationByDistance : tests whether the two distances go together.

    Examples
    --------
    >>> import spagen_df as sg
    >>> sg.population_distances(sg.load_example(), n_permutations=99)["p_value"].to_list()
    [0.01]
    """
    rules.check_values(locals(), _RULES)
    distance = DISTANCES[statistic]
    individuals, labels, members, panel = _populations(X, by, loci, distance.counts_fixed_loci)
    warn_of_unshared_loci(panel, [members], [labels])
    blocks = sums_by_block(panel, [members], n_jobs)
    estimates, p_values = distance(blocks.sum(axis=0)), np.full(blocks.shape[-1], np.nan)
    low, high = distance.limits(blocks, confidence_level)
    if _is_alignment(individuals, loci, by):
        low = high = np.full(len(estimates), np.nan)
    if n_permutations:
        resampling = Resampling(n_permutations, seed_from(random_state), n_jobs)
        permuted = permuted_distances(panel, members, distance, resampling)
        p_values = np.array([_p_value(own) for own in permuted])
    first, second = np.triu_indices(len(members), 1)
    if (unknown := np.isnan(estimates)).any():
        pairs = (
            f"{labels[a]} and {labels[b]}"
            for a, b in zip(first[unknown].tolist(), second[unknown].tolist(), strict=True)
        )
        warn(f"Too few calls, or no variation, to compare {name_some(pairs)}.")
    distances = _between_centres(individuals, members, coords)
    ends = {"group_1": labels.gather(first), "group_2": labels.gather(second)}
    return tidy(
        {
            **ends,
            "distance": distances,
            "estimate": estimates,
            "ci_low": low,
            "ci_high": high,
            "p_value": p_values,
        }
    )


@warns_once
def f_statistics(
    X: GenotypeData,
    by: str | Sequence[str] = "pop",
    *,
    per_locus: bool = False,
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
    per_locus : bool, default=False
        Give a row for each polymorphic `locus` instead, with its `fis`, `fst` and `fit`.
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
    rules.check_values(locals(), _RULES)
    individuals, _, members, panel = _populations(X, by, loci)
    by_locus = components_by_locus(panel, members, n_jobs)
    blocks = np.add.reduceat(by_locus, panel.jackknife_edges()[:-1])
    total, blocks = blocks.sum(axis=0), blocks[np.abs(blocks).sum(axis=1) > 1e-12]
    blocks = blocks[:0] if _is_alignment(individuals, loci, by) else blocks
    is_known = np.array([panel.usual_ploidy > 1, True, panel.usual_ploidy > 1])
    estimates = np.where(is_known, f_statistics_of(total), np.nan)
    errors = np.where(
        is_known, np.sqrt(jackknife_variance(f_statistics_of(total - blocks))), np.nan
    )
    if np.isnan(estimates[1]):
        raise InputError(
            f"There is no FST, since no {by!r} has two individuals at a locus that varies."
        )
    if per_locus:
        of_loci = np.where(is_known, f_statistics_of(by_locus), np.nan).T
        return tidy({"locus": panel.used, **dict(zip(_F_STATISTICS, of_loci, strict=True))})
    half_width = student_factor(len(blocks), confidence_level) * errors
    limits = {"ci_low": estimates - half_width, "ci_high": estimates + half_width}
    return tidy({"statistic": _F_STATISTICS, "estimate": estimates, "se": errors, **limits})


def warn_of_unshared_loci(
    panel: Panel, groups: Sequence[Sequence[np.ndarray]], labels: Sequence[pl.Series]
) -> None:
    """Each group has the rows of its populations, and their `labels`."""
    worst, lacking = (panel.n_loci, ["", ""]), np.zeros(panel.n_loci, dtype=bool)
    for populations, names in zip(groups, labels, strict=True):
        if panel.n_incomplete and len(populations) > 1:
            typed = typed_loci(panel, populations)
            lacking |= ~typed.all(axis=1)
            shared = typed.T.astype(np.float32) @ typed + np.diag([np.inf] * len(populations))
            pair = np.unravel_index(shared.argmin(), shared.shape)
            if shared.min() < worst[0]:
                worst = int(shared.min()), names.gather(list(map(int, pair))).to_list()
    if lacking.any():
        warn(
            f"Populations share only some loci, and each two are compared at those: as few as "
            f"{worst[0]:,} of {panel.n_loci:,}, for {name_some(worst[1])}. To compare all at the "
            f"same loci, leave out {name_some(panel.used[lacking])}."
        )


def _p_value(permuted: np.ndarray) -> float:
    """The first is the observed value, which may be infinite. A deal without one does not count."""
    if np.isnan(permuted[0]):
        return np.nan
    return float(upper_tail(np.arctan(permuted[~np.isnan(permuted)]))[0])


def _is_alignment(individuals: Individuals, loci: Loci, by: str | Sequence[str]) -> bool:
    """Its sites share one genealogy, so no jackknife over them holds."""
    names = [] if individuals.scan is not None else individuals.locus_names(loci, names_in(by))
    return names == [SEQUENCE_COLUMN]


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
    if panel.n_incomplete and len(lone := panel.used[typed_loci(panel, members).sum(axis=1) == 1]):
        warn(f"Loci that are typed in only one population compare none: {name_some(lone)}.")
    return individuals, group_labels(keys), members, panel
