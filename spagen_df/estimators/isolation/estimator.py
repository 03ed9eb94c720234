"""The estimator of isolation by distance."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import polars as pl

from spagen_df.diagnosis.places import warn_of_outliers
from spagen_df.errors import InputError, warn, warn_of_unused
from spagen_df.estimators.base import Estimator, all_or_nothing
from spagen_df.estimators.correlogram.settings import StatisticSettings
from spagen_df.estimators.isolation import checks
from spagen_df.estimators.isolation.beyond import tests_beyond_distance
from spagen_df.estimators.isolation.fit import FitSettings, IsolationFit
from spagen_df.estimators.isolation.members import Members, members_of
from spagen_df.estimators.isolation.populations import warn_of_unshared_loci
from spagen_df.estimators.isolation.sizes import size_from_slope, why_no_size
from spagen_df.genotypes.distance_table import DistanceTable, FrequencyTable
from spagen_df.genotypes.panel import Panel
from spagen_df.inputs import parameters as rules
from spagen_df.inputs.annotations import By, Coords, Frame, Loci, Matrix, RandomState
from spagen_df.inputs.covariates import Covariates, named_covariates, read_covariate
from spagen_df.inputs.individuals import GenotypeData, names_in
from spagen_df.inputs.study import Selection, Study
from spagen_df.presentation.headers import is_similarity, label_of_pairs
from spagen_df.presentation.isolation import of_isolation
from spagen_df.presentation.summary import Summary
from spagen_df.results import stack, tidy
from spagen_df.runtime.memory import require_memory
from spagen_df.stats.isolation.populations import DISTANCES
from spagen_df.stats.isolation.values import (
    AS_GIVEN,
    PairValues,
    as_given,
    of_individuals,
    of_populations,
)
from spagen_df.stats.pairwise.statistics import GENETIC_DISTANCES, STATISTICS, statistic_named
from spagen_df.stats.resampling.null import Null

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class IsolationByDistance(Estimator):
    """Genetic against spatial distance, over all pairs: the Mantel test and the regression.

    Parameters
    ----------
    statistic : str, default="rousset"
        For individuals, the distances "rousset", "squared" (GenAlEx's), "euclidean" and
        "shared_alleles"; or any statistic of `CorrelogramEstimator`, where all but "aida_cc" are
        similarities, whose r is negative under isolation by distance. With `populations`:
        "fst_ratio", which is FST/(1 - FST) and takes the default's place; "fst", "nei" or "chord".
        The values of a matrix, and the Euclidean distances in a table of frequencies, take it too.
    populations : str, optional
        A column of populations or sites. Those are then compared, each at its centre. Rows without
        one are left out.
    log_distance : bool, default=True
        Use ln(distance), as suits a plane; pairs at distance 0 are left out. False is for a line.
    correlation : {"pearson", "spearman"}, default="pearson"
        Of the Mantel tests. Slopes, models and `beyond_p_value` are of the values themselves.
    density : float, optional
        Effective individuals per unit of area, or of length on a line; for σ.
    by : str or list of str, optional
        A column of groups. Pairs are formed and permuted within each.
    permute : {"individuals", "sites"}, default="individuals"
        With "sites", whole sites change places, and pairs within one are left out.
    bins : int or sequence of float, default=10
        The classes of `correlogram_`, which play no part in `tests_`: their limits, or at most how
        many round ones.
    site, allele_frequencies, inbreeding, confidence_level, n_permutations
        As in `CorrelogramEstimator`.
    loci, coords, unit, random_state, n_jobs
        As in `CorrelogramEstimator`.

    Attributes
    ----------
    tests_ : polars.DataFrame
        A row for each `term`, `distance` first. `beyond_p_value` says whether a covariate matters
        beyond distance and the other terms, by spagen-df's own test. `mantel_r` is the statistic's
        correlation with the term, and `partial_r` the same with the other terms held constant. All
        p-values are one-sided, for less alike when farther. `slope` is that of the multiple
        regression, with limits that allow for the choice of loci and of individuals; `slope_se` is
        SPAGeDi's, over loci alone. `note` says how far to trust each test.
    models_ : polars.DataFrame
        `r_squared`, and MLPE's `mlpe_aic`, of each `model`: `distance`, each covariate, and
        `distance + NAME`. They rank the models, and are no test.
    summary_ : polars.DataFrame
        The neighbourhood size `nb`, which is 1 over the `slope` of "rousset" or "fst_ratio", and
        `sigma`; each with `_low` and `_high`, for the `habitat` that `log_distance` implies.
        Any covariates are held constant in that slope.
    pairs_ : polars.DataFrame
        `id_1` and `id_2`, or `group_1` and `group_2`; `distance`, each covariate, and `estimate`.
    correlogram_ : polars.DataFrame
        The mean `estimate` in classes of distance, with its error `se` over loci. For sites,
        populations or a matrix, also the Mantel correlogram: `mantel_r`, which is positive where
        pairs are more alike than the rest, its two-sided `p_value`, and Holm's `p_adjusted`.
    pooled_tests_, pooled_summary_, pooled_ : polars.DataFrame
        The tests, sizes and classes over all groups, with an intercept for each.
    statistic_ : str
        The statistic that was used.
    loci_ : list of str
        The locus columns, polymorphic or not.
    distance_unit_ : str or None
        That of `unit`; or else "km" for degrees, or None.

    References
    ----------
    Clarke, Rothery & Raybould (2002) J. Agric. Biol. Environ. Stat. 7: 361-372.
    Mantel (1967) Cancer Research 27: 209-220.
    Rousset (1997) Genetics 145: 1219-1228.
    Rousset (2000) Journal of Evolutionary Biology 13: 58-62.

    Examples
    --------
    >>> import spagen_df as sg
    >>> est = sg.IsolationByDistance(by="pop", random_state=0).fit(sg.load_example())
    >>> est.tests_["p_value"].to_list()
    [0.001, 0.001]
    """

    _rules: ClassVar = {
        **rules.FOR_PAIRS,
        "statistic": rules.named_by(lambda: [*STATISTICS, *GENETIC_DISTANCES, *DISTANCES]),
        "populations": rules.COLUMN | rules.NONE,
        "log_distance": rules.FLAG,
        "correlation": rules.one_of("pearson", "spearman"),
        "density": rules.POSITIVE | rules.NONE,
    }

    def __init__(
        self,
        statistic: str = "rousset",
        *,
        populations: str | None = None,
        log_distance: bool = True,
        correlation: str = "pearson",
        density: float | None = None,
        by: By = None,
        permute: str = "individuals",
        site: str | None = None,
        bins: int | Sequence[float] = 10,
        allele_frequencies: str | Frame = "group",
        inbreeding: float = 0.0,
        confidence_level: float = 0.95,
        n_permutations: int = 999,
        loci: Loci = None,
        coords: Coords | None = None,
        unit: str | None = None,
        random_state: RandomState = None,
        n_jobs: int | None = -1,
    ) -> None:
        self.statistic = statistic
        self.populations = populations
        self.log_distance = log_distance
        self.correlation = correlation
        self.density = density
        self.by = by
        self.permute = permute
        self.site = site
        self.bins = bins
        self.allele_frequencies = allele_frequencies
        self.inbreeding = inbreeding
        self.confidence_level = confidence_level
        self.n_permutations = n_permutations
        self.loci = loci
        self.coords = coords
        self.unit = unit
        self.random_state = random_state
        self.n_jobs = n_jobs

    @all_or_nothing
    def fit(
        self,
        X: GenotypeData | None,
        y: object = None,
        *,
        spatial_distances: Matrix | None = None,
        genetic_distances: Matrix | None = None,
        covariates: Covariates = None,
    ) -> Self:
        """Regress the pairs' values on distance, and test that by permutation.

        Parameters
        ----------
        X : frame or scan
            One row for each individual. With both matrices, it may be None.
        y : ignored
            There for scikit-learn's pipelines.
        spatial_distances : array of shape (n, n), optional
            Distances in place of the coordinates: in the order of the rows, or labelled with the
            ids or the populations.
        genetic_distances : array of shape (n, n), optional
            The same in place of the loci, which the frame then need not have. High is unlike.
            The table of `population_distances` will do too.
        covariates : dict, optional
            Further terms by name: a matrix like `spatial_distances`, or a column or its name. A
            column of numbers gives their difference, and one of text 1 where two differ. Sites and
            populations take their members' mean.

        Returns
        -------
        self
            The fitted estimator.

        Examples
        --------
        >>> import spagen_df as sg
        >>> est = sg.IsolationByDistance(n_permutations=99)
        >>> est.fit(sg.load_example(), covariates={"stand": "pop"}).tests_["term"].to_list()
        ['distance', 'stand']
        """
        parameters, given = self.get_params(), named_covariates(covariates)
        statistic = self._choose_statistic(genetic_distances is not None)
        selection = Selection.of(parameters)
        entry = DISTANCES.get(statistic) or GENETIC_DISTANCES.get(statistic)
        study = Study(
            X,
            replace(
                selection,
                not_loci=[x for x in given.values() if isinstance(x, str)],
                keeps_fixed_loci=entry.counts_fixed_loci if entry else selection.keeps_fixed_loci,
            ),
            spatial_distances=spatial_distances,
            genetic_distances=genetic_distances,
            needs_genotypes=self.populations is not None,
        )
        as_they_are = ["rousset", *["euclidean"] * isinstance(study.data, FrequencyTable)]
        if isinstance(study.data, DistanceTable) and statistic in as_they_are:
            statistic = AS_GIVEN
        if self.density is not None and (reason := why_no_size(statistic, study)):
            warn_of_unused(["density"], f"here, since {reason}")
        warn_of_outliers(study.coordinates, study.populations(), study.individuals.ids)
        where = study.individuals, study.site, study.groups, study.site_of
        terms = [read_covariate(name, term, *where) for name, term in given.items()]
        members = members_of(study, self.populations)
        n_pairs = sum(len(own.rows) * (len(own.rows) - 1) // 2 for own in members)
        way_out = "Use fewer individuals, populations= or a correlogram."
        require_memory((170 + 60 * len(terms)) * n_pairs, f"A test of {n_pairs:,} pairs", way_out)
        values = self._values(study, members, statistic, parameters)
        sites = [
            own.site_of if own.site_of is not None else places.site_of
            for own, places in zip(members, study.sites, strict=True)
        ]
        null = Null.of(parameters, sites)
        sign = -1 if is_similarity(statistic) else 1
        settings = rules.gather(FitSettings, {**parameters, "sign": sign})
        fit = IsolationFit(study, members, values, terms, settings)
        checks.check_terms(fit)
        checks.warn_of_terms_without_slope(fit)
        checks.warn_of_pairs_left_out(fit)
        null.advise(self.permute, sites, study.names_of)

        both = zip(fit.tests(null), tests_beyond_distance(fit, null), strict=True)
        tests = [mantel.hstack(beyond) for mantel, beyond in both]
        for k, row in enumerate(tests[-1].rows(named=True)):
            checks.warn_if_one_locus_carries_a_slope(fit, row, k)
        if statistic == AS_GIVEN:
            checks.warn_of_similarities(fit, tests[-1].row(0, named=True), null.count)
        sizes = [
            size_from_slope(
                own.row(0, named=True), statistic, study, not self.log_distance, self.density
            )
            for own in tests
        ]
        # For individuals' genotypes, `CorrelogramEstimator` tests the classes.
        classes = fit.classes(null if null.sites is not None or not study.has_genotypes else None)
        self.tests_, self.pooled_tests_ = stack(tests[:-1], study.keys), tests[-1]
        self.summary_, self.pooled_summary_ = stack(sizes[:-1], study.keys), sizes[-1]
        self.correlogram_, self.pooled_ = stack(classes[:-1], study.keys), classes[-1]
        groups = range(len(members))
        self.models_ = stack([fit.models(g) for g in groups], study.keys)
        self.pairs_ = stack([_pairs(fit, g, values) for g in groups], study.keys)
        self.statistic_, self.loci_, self.distance_unit_ = statistic, study.loci, study.unit
        self._counted = fit.counted()
        return self

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the pairs, the means of the classes, and the line of distance alone.

        Thousands of pairs are drawn as their density. More than four groups get a panel each.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import spagen_df as sg
        >>> sg.IsolationByDistance(n_permutations=0).fit(sg.load_example()).plot().get_ylabel()
        "Rousset's a"
        """
        from spagen_df.plotting.isolation import plot_pairs

        fitted = self._as_fitted()
        return plot_pairs(
            self.pairs_.filter(self._counted),
            self.pooled_,
            names_in(fitted.by),
            self.pooled_tests_.row(0, named=True),
            label_of_pairs(self.statistic_),
            self.distance_unit_,
            fitted.log_distance,
            ax,
        )

    def _choose_statistic(self, has_matrix: bool) -> str:
        is_own = isinstance(self.allele_frequencies, str) and self.allele_frequencies == "group"
        changed = {"allele_frequencies": not is_own, "inbreeding": self.inbreeding != 0}
        unused = [name for name in changed if changed[name]]
        if self.populations is not None and self.site not in (None, self.populations):
            unused.insert(0, "site")
        if has_matrix:
            unused += ["statistic"] * (self.statistic != "rousset")
            warn_of_unused(unused, "with genetic_distances=")
            return AS_GIVEN
        if self.populations is None:
            if self.statistic in DISTANCES:
                raise InputError(
                    f"{self.statistic!r} compares populations. Name their column with populations=."
                )
            if self.statistic == "mantel":
                warn(
                    "'mantel' is a standardised similarity, so its r is negative under isolation "
                    "by distance. For the positive r of GenAlEx and vegan, use statistic='squared'."
                )
            return self.statistic
        if self.statistic not in (*DISTANCES, "rousset"):
            raise InputError(
                f"{self.statistic!r} compares individuals. With populations=, use 'fst_ratio', "
                "'nei' or 'chord'; or name that column with site=, and use permute='sites'."
            )
        warn_of_unused(unused, "with populations=")
        return "fst_ratio" if self.statistic == "rousset" else self.statistic

    def _values(
        self,
        study: Study,
        members: list[Members],
        statistic: str,
        parameters: dict[str, Any],
    ) -> PairValues:
        panel = study.data
        if isinstance(panel, DistanceTable) and statistic == AS_GIVEN:
            sites = [own.site_of for own in members if own.site_of is not None and own.are_sites]
            return as_given(panel, study.groups, sites or None)
        jackknife = isinstance(panel, Panel) and not study.is_alignment  # which has one genealogy
        if isinstance(panel, Panel) and statistic in DISTANCES:
            groups = [
                [own.individuals[own.site_of == k] for k in range(len(own.rows))] for own in members
            ]
            warn_of_unshared_loci(panel, groups, [own.labels for own in members])
            return of_populations(panel, groups, DISTANCES[statistic], jackknife, self.n_jobs)
        options = rules.gather(StatisticSettings, parameters).options_for(study)
        pairs = [own.pairs for own in members]
        return of_individuals(
            panel, study.groups, pairs, statistic_named(statistic), options, jackknife, self.n_jobs
        )

    def _summarise(self) -> Summary:
        return of_isolation(self)


def _pairs(fit: IsolationFit, g: int, values: PairValues) -> pl.DataFrame:
    members = fit.members[g]
    kind, ends = "group" if members.are_sites else "id", np.triu_indices(len(members.rows), 1)
    labels = {f"{kind}_{k}": members.labels.gather(end) for k, end in enumerate(ends, 1)}
    return tidy(
        {**labels, "distance": fit.distances[g], **fit.covariates[g], "estimate": values.values[g]}
    )
