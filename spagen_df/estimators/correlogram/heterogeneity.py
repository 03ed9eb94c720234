"""The test of whether groups differ."""

from collections.abc import Sequence
from typing import ClassVar, Self

import polars as pl

from spagen_df.diagnosis.places import UNLIKE_EXTENTS, are_unlike, extents
from spagen_df.display import counted, distance_in_words, for_console, rounded
from spagen_df.errors import InputError, name_some, warn
from spagen_df.estimators.base import all_or_nothing
from spagen_df.estimators.correlogram.base import BaseCorrelogram
from spagen_df.estimators.correlogram.chosen_pairs import TOLERANCE, Between, choose_pairs
from spagen_df.estimators.correlogram.fit import CorrelogramFit
from spagen_df.estimators.correlogram.heterogeneity_tables import (
    NO_ESTIMATE,
    QUESTIONS,
    TOO_FEW_LOCI,
    comparison_tables,
)
from spagen_df.estimators.correlogram.settings import (
    CorrelogramSettings,
)
from spagen_df.estimators.correlogram.tables import correlogram_tables
from spagen_df.inputs import parameters as rules
from spagen_df.inputs.annotations import Connectivity, Coords, Loci, Matrix, RandomState
from spagen_df.inputs.individuals import GenotypeData
from spagen_df.inputs.study import Selection, Study
from spagen_df.presentation.pairs import of_comparison
from spagen_df.presentation.summary import Summary
from spagen_df.stats.correlogram.heterogeneity import PairsContrast, TwoWayContrast
from spagen_df.stats.pairwise.statistics import statistics_where
from spagen_df.stats.resampling.permutation import Resampling

MOST_GROUPS = 100


class HeterogeneityTest(BaseCorrelogram):
    """Do groups differ in their spatial genetic structure?

    Two tests stand side by side. `pairs` is that of Smouse et al. (2008): it asks whether these
    samples differ, and often says yes when dispersal is the same. `two_way` asks whether the
    process differs, and holds its error rate; it is this package's own method, not a published
    one, and needs five loci or more. Neither can compare the dispersal of groups that cover
    different extents, which a warning and `note` then say. `print` the fitted test for both
    answers.

    Parameters
    ----------
    by : str or list of str, default="pop"
        The column, or columns, of groups; from 2 to 100 of them.
    statistic : {"r", "moran", "loiselle", "ritland", "relationship", "aida_ii"}, default="r"
        As in `CorrelogramEstimator`.
    n_resamples : int, default=999
        For both tests.
    n_permutations : int, default=999
        For the correlograms' own tests and envelopes; 0 for none.
    null : {"permutation", "moments", "auto"}, default="permutation"
        For those too, as in `CorrelogramEstimator`.
    p_adjust : str, default="holm"
        A method of `statsmodels.stats.multitest.multipletests`, applied across pairs of groups,
        and in `by_lag_` across their classes too.
    bins, binning, max_distance, same_site, permute, site, weighted, missing
        As in `CorrelogramEstimator`.
    confidence_level, loci, coords, unit, random_state, n_jobs
        As in `CorrelogramEstimator`.
    between, direction, direction_tolerance, inbreeding
        As in `CorrelogramEstimator`, with one direction.

    Attributes
    ----------
    by_lag_, pairwise_, overall_ : polars.DataFrame
        For each `method`: each class of each two groups, each two groups, and all groups. Where
        there is no `p_value`, `note` says why.
    correlogram_, tests_, pooled_, pooled_tests_ : polars.DataFrame
        As in `CorrelogramEstimator`.
    loci_ : list of str
        The loci that were used.
    null_ : str
        The `null` that was used.
    distance_unit_ : str or None
        That of `unit`; or else "km" for degrees, "steps" on a network, or None.

    References
    ----------
    Smouse, Peakall & Gonzales (2008) Molecular Ecology 17: 3389-3400.

    Examples
    --------
    >>> import spagen_df as sg
    >>> test = sg.HeterogeneityTest(by="pop", bins=[10, 20, 40], random_state=0)
    >>> test.fit(sg.load_example()).overall_["method"].to_list()
    ['pairs', 'two_way']
    """

    _rules: ClassVar = {
        **rules.FOR_PAIRS,
        "by": rules.COLUMNS,
        "statistic": rules.named_by(lambda: statistics_where(lambda entry: entry.comparable)),
        "n_resamples": rules.whole(2, 1_000_000),
    }

    def __init__(
        self,
        by: str | Sequence[str] = "pop",
        *,
        statistic: str = "r",
        bins: int | Sequence[float] = 10,
        binning: str = "equal_count",
        max_distance: float | None = None,
        same_site: bool = False,
        permute: str = "individuals",
        site: str | None = None,
        between: Between = None,
        direction: float | None = None,
        direction_tolerance: float = TOLERANCE,
        inbreeding: float = 0.0,
        weighted: bool = False,
        missing: str = "interpolate",
        n_resamples: int = 999,
        null: str = "permutation",
        n_permutations: int = 999,
        confidence_level: float = 0.95,
        p_adjust: str = "holm",
        loci: Loci = None,
        coords: Coords | None = None,
        unit: str | None = None,
        random_state: RandomState = None,
        n_jobs: int | None = -1,
    ) -> None:
        self.by = by
        self.permute = permute
        self.site = site
        self.between = between
        self.direction = direction
        self.direction_tolerance = direction_tolerance
        self.inbreeding = inbreeding
        self.statistic = statistic
        self.bins = bins
        self.binning = binning
        self.max_distance = max_distance
        self.same_site = same_site
        self.weighted = weighted
        self.missing = missing
        self.n_resamples = n_resamples
        self.null = null
        self.n_permutations = n_permutations
        self.confidence_level = confidence_level
        self.p_adjust = p_adjust
        self.loci = loci
        self.coords = coords
        self.unit = unit
        self.random_state = random_state
        self.n_jobs = n_jobs

    @all_or_nothing
    def fit(
        self,
        X: GenotypeData,
        y: object = None,
        *,
        spatial_distances: Matrix | None = None,
        squared_distances: Matrix | None = None,
        connectivity: Connectivity | None = None,
    ) -> Self:
        """Run both tests.

        Parameters
        ----------
        X : frame or scan
            One row for each individual.
        y : ignored
            There for scikit-learn's pipelines.
        spatial_distances : array of shape (n, n), optional
            Distances in place of the coordinates: in the order of the rows, or labelled.
        squared_distances : array of shape (n, n), optional
            Squared Euclidean distances in place of the loci.
        connectivity : matrix or list of pairs of ids, optional
            A network in place of the coordinates; distance is then the number of steps.

        Returns
        -------
        self
            The fitted estimator.

        Examples
        --------
        >>> import spagen_df as sg
        >>> df = sg.load_example()
        >>> test = sg.HeterogeneityTest("sex", bins=2, n_resamples=99, n_permutations=0).fit(df)
        >>> test.pairwise_.select("group_1", "group_2").row(0)
        ('female', 'male')
        """
        parameters = self.get_params()
        study = Study(
            X,
            Selection.of(parameters),
            spatial_distances=spatial_distances,
            squared_distances=squared_distances,
            needs_genotypes=False,
            connectivity=connectivity,
        )
        if not 2 <= len(study.groups) <= MOST_GROUPS:
            raise InputError(
                f"A comparison takes 2 to {MOST_GROUPS} groups, and {self.by!r} has "
                f"{len(study.groups):,}. Choose another column with by=."
            )
        choice = choose_pairs(study, parameters)
        fit = CorrelogramFit(
            study,
            CorrelogramSettings.of(parameters),
            choice=choice,
            tested_slope=None,
            holds_pairs=True,
        )
        resampling = Resampling(self.n_resamples, fit.request.null.seed, self.n_jobs)
        class_sums = [result.class_sums for result in fit.results]
        widths = extents(study.spaces)
        if (unlike := are_unlike(widths)).any():
            widths = widths[widths > 0]
            warn(
                f"The groups cover different extents (mean distances of {rounded(widths.min())} "
                f"to {distance_in_words(widths.max(), study.unit)}), which alone raises the wider "
                "one's correlogram, so a difference says nothing of dispersal. Keep a part of the "
                "wider one, or compare their neighbourhood sizes."
            )
        contrasts = {
            "pairs": PairsContrast(fit.curves, class_sums, resampling),
            "two_way": TwoWayContrast(fit.curves, resampling),
        }
        tables = [comparison_tables(fit, *item, unlike) for item in contrasts.items()]
        self.by_lag_, self.pairwise_, self.overall_ = map(pl.concat, zip(*tables, strict=True))
        self._store(fit, correlogram_tables(fit))

        if count := self.by_lag_.filter(method="pairs", note=NO_ESTIMATE).height:
            warn(f"ω leaves out {counted(count, 'comparison')} of a class, since {NO_ESTIMATE}.")
        if TOO_FEW_LOCI in self.pairwise_["note"]:
            warn(f"The two-way test {TOO_FEW_LOCI}. The other often finds false differences.")
        elif not study.by_sites and (clumped := study.names_of(study.clumped)):
            warn(
                f"Sampled in clumps or along a line: {name_some(clumped)}. The two-way test allows "
                f"for that, at a cost in power; the published test of pairs does not."
            )
        return self

    def __str__(self) -> str:
        if not hasattr(self, "overall_"):
            return repr(self)
        lines = []
        for method, omega, p_value, note in self.overall_.reverse().rows():
            answer = (
                f"No result: {note}." if p_value is None else f"ω = {omega:.2f}, p = {p_value:.3g}."
            )
            if p_value is not None and UNLIKE_EXTENTS in (note or ""):
                answer += f" But {UNLIKE_EXTENTS}."
            lines.append(f"{QUESTIONS[method]} {answer}")
        return for_console("\n".join(lines))

    def _summarise(self) -> Summary:
        return of_comparison(self)
