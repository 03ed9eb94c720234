"""The estimator of isolation by distance."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import polars as pl

from spagen_df.diagnosis.places import warn_of_outliers
from spagen_df.errors import InputError, warn_of_unused
from spagen_df.estimators.base import Estimator, all_or_nothing
from spagen_df.estimators.correlogram.settings import StatisticSettings
from spagen_df.estimators.isolation.covariates import Covariates, named_covariates, read_covariate
from spagen_df.estimators.isolation.fit import IsolationFit, Members
from spagen_df.genotypes.distance_table import DistanceTable
from spagen_df.genotypes.panel import Panel
from spagen_df.inputs import parameters as rules
from spagen_df.inputs.annotations import By, Coords, Frame, Loci, Matrix, RandomState
from spagen_df.inputs.individuals import GenotypeData, names_in
from spagen_df.inputs.study import Selection, Study
from spagen_df.presentation.headers import header_of
from spagen_df.presentation.pairs import of_isolation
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
from spagen_df.stats.pairwise.statistics import STATISTICS
from spagen_df.stats.resampling.null import Null

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class IsolationByDistance(Estimator):
    """Genetic against spatial distance, over all pairs: the Mantel test and the regression.

    Parameters
    ----------
    statistic : str, default="rousset"
        For individuals, any of `CorrelogramEstimator`. With `populations`: "fst_ratio", which is
        FST/(1 - FST) and takes the default's place; "fst", "nei" or "chord". So do the values
        of a matrix that `read` gives, and the Euclidean distances in a table of frequencies.
    populations : str, optional
        A column of populations or sites. Those are then compared, each at its centre. Rows without
        one are left out.
    log_distance : bool, default=True
        Use ln(distance), as suits a habitat of two dimensions. Pairs at distance 0 are left out.
    by : str or list of str, optional
        A column of groups. Pairs are formed and permuted within each.
    permute : {"individuals", "sites"}, default="individuals"
        With "sites", whole sites change places, and pairs within one are left out.
    bins : int or sequence of float, default=10
        The classes of `correlogram_`, which play no part in the tests: their limits, or at most how
        many round ones.
    site, allele_frequencies, inbreeding, confidence_level, n_permutations
        As in `CorrelogramEstimator`.
    loci, coords, unit, random_state, n_jobs
        As in `CorrelogramEstimator`.

    Attributes
    ----------
    tests_ : polars.DataFrame
        A row for each `term`, `distance` first. `mantel_r` is the statistic's correlation with the
        term, and `partial_r` the same with the other terms held constant. Their p-values are
        one-sided, for less alike when farther. `slope` is that of the multiple regression, with
        limits that allow for the choice of loci and of individuals; `slope_se` is SPAGeDi's, over
        loci alone. `note` gives the measured error rate of the partial test.
    pairs_ : polars.DataFrame
        `id_1` and `id_2`, or `group_1` and `group_2`; `distance`, each covariate, and `estimate`.
    correlogram_ : polars.DataFrame
        The mean `estimate` in classes of distance, with its error `se` over loci.
    pooled_tests_, pooled_ : polars.DataFrame
        The tests and the classes over all groups, with an intercept for each.
    statistic_ : str
        The statistic that was used.
    loci_ : list of str
        The locus columns, polymorphic or not.
    distance_unit_ : str or None
        That of `unit`; or else "km" for degrees, or None.

    References
    ----------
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
        "statistic": rules.named_by(lambda: [*STATISTICS, *DISTANCES]),
        "populations": rules.COLUMN | rules.NONE,
        "log_distance": rules.FLAG,
    }

    def __init__(
        self,
        statistic: str = "rousset",
        *,
        populations: str | None = None,
        log_distance: bool = True,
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
        X: GenotypeData,
        y: object = None,
        *,
        spatial_distances: Matrix | None = None,
        covariates: Covariates = None,
    ) -> Self:
        """Regress the pairs' values on distance, and test that by permutation.

        Parameters
        ----------
        X : frame or scan
            One row for each individual.
        y : ignored
            There for scikit-learn's pipelines.
        spatial_distances : array of shape (n, n), optional
            Distances in place of the coordinates: in the order of the rows, or labelled with the
            ids or the populations.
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
        statistic = self._choose_statistic()
        selection = replace(
            Selection.of(parameters), not_loci=[x for x in given.values() if isinstance(x, str)]
        )
        if statistic in DISTANCES:
            selection = replace(selection, keeps_fixed_loci=DISTANCES[statistic].counts_fixed_loci)
        study = Study(
            X,
            selection,
            spatial_distances=spatial_distances,
            needs_genotypes=self.populations is not None,
        )
        if isinstance(study.data, DistanceTable) and statistic == "rousset":
            statistic = AS_GIVEN
        warn_of_outliers(study.coordinates, study.populations(), study.individuals.ids)
        terms = [
            read_covariate(name, term, study.individuals, self.populations or self.site)
            for name, term in given.items()
        ]
        members = self._members(study)
        n_pairs = sum(len(own.rows) * (len(own.rows) - 1) // 2 for own in members)
        way_out = "Use fewer individuals, populations= or a correlogram."
        require_memory((170 + 60 * len(terms)) * n_pairs, f"A test of {n_pairs:,} pairs", way_out)
        values = self._values(study, members, statistic, parameters)
        is_similarity = statistic in STATISTICS and STATISTICS[statistic].similarity
        sites = [
            own.site_of if own.site_of is not None else places.site_of
            for own, places in zip(members, study.sites, strict=True)
        ]
        null = Null.of(parameters, sites)
        fit = IsolationFit(
            study,
            members,
            values,
            terms,
            self.log_distance,
            self.bins,
            -1 if is_similarity else 1,
            null,
        )
        null.advise(self.permute, sites, study.names_of)

        groups, level = range(len(members)), self.confidence_level
        self.tests_ = stack([fit.tests(g, level) for g in groups], study.keys)
        self.correlogram_ = stack([fit.classes(g) for g in groups], study.keys)
        self.pooled_tests_, self.pooled_ = fit.tests(-1, level), fit.classes(-1)
        self.pairs_ = stack([_pairs(members[g], fit, g, values) for g in groups], study.keys)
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
            header_of(self.statistic_),
            self.distance_unit_,
            fitted.log_distance,
            ax,
        )

    def _choose_statistic(self) -> str:
        if self.populations is None:
            if self.statistic in DISTANCES:
                raise InputError(
                    f"{self.statistic!r} compares populations. Name their column with populations=."
                )
            return self.statistic
        if self.statistic not in (*DISTANCES, "rousset"):
            raise InputError(
                f"{self.statistic!r} compares individuals. With populations=, use 'fst_ratio', "
                "'nei' or 'chord'; or name that column with site=, and use permute='sites'."
            )
        is_own = isinstance(self.allele_frequencies, str) and self.allele_frequencies == "group"
        unused = {
            "site": self.site not in (None, self.populations),
            "allele_frequencies": not is_own,
            "inbreeding": self.inbreeding != 0,
        }
        warn_of_unused([name for name in unused if unused[name]], "with populations=")
        return "fst_ratio" if self.statistic == "rousset" else self.statistic

    def _members(self, study: Study) -> list[Members]:
        individuals = study.individuals
        if self.populations is not None:
            numbers, names, members = study.site_of, individuals.frame[self.populations], []
            assert numbers is not None
            for rows in study.groups:
                _, first, site_of = np.unique(numbers[rows], return_index=True, return_inverse=True)
                members.append(Members(names.gather(rows[first]), rows[first], rows, site_of, True))
            return members
        of_sites = study.by_sites
        return [
            Members(
                individuals.id_column.gather(rows), rows, rows, sites.site_of if of_sites else None
            )
            for rows, sites in zip(study.groups, study.sites, strict=True)
        ]

    def _values(
        self,
        study: Study,
        members: list[Members],
        statistic: str,
        parameters: dict[str, Any],
    ) -> PairValues:
        panel = study.data
        if isinstance(panel, DistanceTable) and statistic == AS_GIVEN:
            return as_given(panel, study.groups)
        jackknife = isinstance(panel, Panel) and not study.is_alignment  # which has one genealogy
        if isinstance(panel, Panel) and statistic in DISTANCES:
            groups = [
                [own.individuals[own.site_of == k] for k in range(len(own.rows))] for own in members
            ]
            return of_populations(panel, groups, DISTANCES[statistic], jackknife, self.n_jobs)
        options = rules.gather(StatisticSettings, parameters).options_for(study)
        pairs = [own.pairs for own in members]
        return of_individuals(
            panel, study.groups, pairs, STATISTICS[statistic], options, jackknife, self.n_jobs
        )

    def _summarise(self) -> Summary:
        return of_isolation(self)


def _pairs(members: Members, fit: IsolationFit, g: int, values: PairValues) -> pl.DataFrame:
    kind, ends = "group" if members.are_sites else "id", np.triu_indices(len(members.rows), 1)
    labels = {f"{kind}_{k}": members.labels.gather(end) for k, end in enumerate(ends, 1)}
    return tidy(
        {**labels, "distance": fit.distances[g], **fit.terms[g], "estimate": values.values[g]}
    )
