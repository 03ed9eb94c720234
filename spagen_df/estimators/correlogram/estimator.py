"""The correlogram estimator."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import polars as pl

from spagen_df.errors import InputError
from spagen_df.estimators.base import all_or_nothing
from spagen_df.estimators.correlogram.base import BaseCorrelogram
from spagen_df.estimators.correlogram.chosen_pairs import TOLERANCE, Between, choose_pairs
from spagen_df.estimators.correlogram.fit import CorrelogramFit
from spagen_df.estimators.correlogram.per_locus import single_locus_tables
from spagen_df.estimators.correlogram.settings import CorrelogramSettings, SiteWeights
from spagen_df.estimators.correlogram.tables import (
    ResultTables,
    correlogram_tables,
    group_summaries,
    pooled_summary,
)
from spagen_df.inputs import parameters as rules
from spagen_df.inputs.annotations import By, Connectivity, Coords, Frame, Loci, Matrix, RandomState
from spagen_df.inputs.individuals import GenotypeData, names_in
from spagen_df.inputs.study import Selection, Study
from spagen_df.presentation.pairs import of_correlogram
from spagen_df.presentation.summary import Summary
from spagen_df.results import stack
from spagen_df.space.pairs.classes import ClassRule
from spagen_df.stats.pairwise.statistics import STATISTICS


class CorrelogramEstimator(BaseCorrelogram):
    """Genetic similarity of pairs of individuals in classes of distance, with tests.

    Parameters
    ----------
    statistic : str, default="r"
        Smouse & Peakall's "r"; "moran" and Epperson's "conditional_kinship"; "aida_ii" and
        "aida_cc" for sequences; SPAGeDi's "loiselle", "ritland", "relationship", "rousset",
        "queller_goodnight", "lynch_ritland", "wang", "allele_size" and "dominant_kinship"; or
        "mantel".
    bins : int or sequence of float, default=10
        The number of classes, or their upper limits (in km for longitude and latitude).
    binning : {"equal_count", "equal_width", "log", "density", "auto"}, default="equal_count"
        How the limits are chosen, if `bins` is a count: for equal numbers of pairs, at equal
        steps, in a constant ratio, or at steps of √(2 / the density of the sample). "auto" gives
        up to `bins` round limits that widen with distance, from a first class as fine as the pairs
        allow, and a class for pairs at one site.
    max_distance : float, optional
        The upper limit of the last class, if `bins` is a count. By default all pairs are taken.
    same_site : bool, default=False
        Give pairs at one site a first class of their own.
    cumulative : bool, default=False
        Start every class at 0, to show how far structure extends.
    by : str or list of str, optional
        The column, or columns, of groups. Pairs are formed and permuted within groups.
    permute : {"individuals", "sites"}, default="individuals"
        What was sampled. With "sites", whole sites change places in the tests, and are the units of
        the intervals. Pairs within a site then have a first class of their own, which is tested by
        permuting individuals, and is left out of the slopes and of the tests of the whole.
    site : str, optional
        A column of sites, whose members then stand at their centre. By default a site is the
        individuals with the same coordinates.
    between : str or (str, category, category), optional
        Only pairs whose members differ in this column; or, as ("stage", "adult", "seedling"), only
        those with a member in each. Individuals are then permuted within their categories.
    direction : float or list of float, optional
        Only pairs along this bearing, in degrees clockwise from north. With a list, every table
        has a column `direction`, and the plot shows them together.
    direction_tolerance : float, default=22.5
        How many degrees a pair may be off, to either side.
    inbreeding : float, default=0
        The inbreeding coefficient that "dominant_kinship" assumes.
    weighted : bool, default=False
        Weight alleles by their rarity.
    missing : {"interpolate", "mean", "drop"}, default="interpolate"
        A pair that lacks a locus gets its mean distance, as in GenAlEx; or the call is put at
        the allele frequencies; or only complete individuals are used. Moran's I and the
        kinships compare a pair at the loci typed in both, unless this is "drop".
    bias_correction : bool, default=True
        Add 1/(n - 1) to r, so that its mean without structure is 0.
    min_copies : int, default=5
        Moran's I leaves out rarer alleles, and always those of one individual.
    allele_frequencies : {"group", "sample"} or frame, default="group"
        The reference for kinship. A frame has the columns locus, allele and frequency.
    slope_range : (float, float), optional
        The distances over which kinship is regressed; by default all.
    site_weights : array or dict, optional
        What each site (or locus) adds to a squared distance. A dict counts sites from 1.
    transversion_weight : float, default=1
        What a transversion adds, where a transition adds 1.
    coding : {"phenetic", "evolutionary"}, default="phenetic"
        Count the sites that differ, or the steps along a minimum spanning tree of haplotypes.
    null : {"permutation", "moments", "auto", "pairs"}, default="permutation"
        What chance would give. "moments" computes that for all permutations at once, so it costs
        none, needs no seed, and gives p-values far below 1/1000; it is for 100 individuals or more,
        and not for sites or `between`. "auto" takes it where permuting would take minutes.
        "pairs" is AIDA's fast null, from as many random pairs as the smallest class has.
    ci : {"auto", "two_way", "loci", "pairs", "sites"} or None, default="auto"
        The interval: GenAlEx's bootstrap of "pairs", SPAGeDi's jackknife over "loci", or that
        jackknife plus the variance that loci share. "auto" is "two_way" from five loci up. Below,
        it is "pairs" or, if sites are permuted, a jackknife over "sites".
    confidence_level : float, default=0.95
        Of the interval and the null envelope.
    n_permutations : int, default=999
        0 for no tests.
    n_bootstraps : int, default=999
        For `ci="pairs"`.
    p_adjust : str, default="holm"
        A method of `statsmodels.stats.multitest.multipletests`, applied across classes.
    per_locus, per_allele : bool, default=False
        Also fit each locus, or each allele against the others, on its own.
    loci : list of str or Polars selector, optional
        The locus columns, if they are not to be recognised.
    coords : list of str, optional
        The coordinate columns. Names such as lon and lat mean degrees, as does "lon=a,lat=b".
    unit : str, optional
        The unit of the coordinates or of a matrix of distances, such as "m", for figures and
        sentences. Between degrees, distances are in km, or with "m" in metres, and so are all
        parameters that are distances.
    random_state : int, RandomState or None
        A seed gives the same result whatever `n_jobs` and the order of the rows.
    n_jobs : int or None, default=-1
        Threads to use; -1 for all cores.

    Attributes
    ----------
    correlogram_, tests_, summary_ : polars.DataFrame
        For each group: its classes, the tests of its whole correlogram, and its totals. The
        `intercept` is the distance at which the estimates first cross their neutral value.
    pooled_, pooled_tests_, pooled_summary_ : polars.DataFrame
        The same over all groups.
    by_locus_, locus_tests_, by_allele_, allele_tests_ : polars.DataFrame or None
        Classes and tests for `per_locus` and `per_allele`.
    loci_ : list of str
        The locus columns, polymorphic or not.
    null_ : str
        The `null` that was used.
    distance_unit_ : str or None
        That of `unit`; or else "km" for degrees, "steps" on a network, or None.

    References
    ----------
    Smouse & Peakall (1999) Heredity 82: 561-573.
    Smouse, Peakall & Gonzales (2008) Molecular Ecology 17: 3389-3400.
    Bertorelle & Barbujani (1995) Genetics 140: 811-819.
    Epperson (2005) Heredity 95: 7-15.

    Examples
    --------
    >>> import spagen_df as sg
    >>> est = sg.CorrelogramEstimator(bins=[10, 20, 40], by="pop", random_state=0)
    >>> est.fit(sg.load_example()).pooled_["p_value"][0]
    0.001
    """

    tests_: pl.DataFrame
    pooled_tests_: pl.DataFrame
    summary_: pl.DataFrame
    pooled_summary_: pl.DataFrame
    by_locus_: pl.DataFrame | None
    locus_tests_: pl.DataFrame | None
    by_allele_: pl.DataFrame | None
    allele_tests_: pl.DataFrame | None

    _rules: ClassVar = {
        **rules.FOR_PAIRS,
        "statistic": rules.named_by(lambda: list(STATISTICS)),
        "ci": rules.one_of("auto", "two_way", "loci", "pairs", "sites") | rules.NONE,
        "n_bootstraps": rules.whole(2, 10_000_000),
        "slope_range": rules.RANGE | rules.NONE,
        "transversion_weight": rules.between(0.5),
        "coding": rules.one_of("phenetic", "evolutionary"),
        "null": rules.FOR_PAIRS["null"] | rules.one_of("pairs"),
        "direction": rules.FOR_PAIRS["direction"] | rules.BEARINGS,
    }

    def __init__(
        self,
        statistic: str = "r",
        *,
        bins: int | Sequence[float] = 10,
        binning: str = "equal_count",
        max_distance: float | None = None,
        same_site: bool = False,
        cumulative: bool = False,
        by: By = None,
        permute: str = "individuals",
        site: str | None = None,
        between: Between = None,
        direction: float | Sequence[float] | None = None,
        direction_tolerance: float = TOLERANCE,
        inbreeding: float = 0.0,
        weighted: bool = False,
        missing: str = "interpolate",
        bias_correction: bool = True,
        min_copies: int = 5,
        allele_frequencies: str | Frame = "group",
        slope_range: tuple[float, float] | None = None,
        site_weights: SiteWeights = None,
        transversion_weight: float = 1.0,
        coding: str = "phenetic",
        null: str = "permutation",
        ci: str | None = "auto",
        confidence_level: float = 0.95,
        n_permutations: int = 999,
        n_bootstraps: int = 999,
        p_adjust: str = "holm",
        per_locus: bool = False,
        per_allele: bool = False,
        loci: Loci = None,
        coords: Coords | None = None,
        unit: str | None = None,
        random_state: RandomState = None,
        n_jobs: int | None = -1,
    ) -> None:
        self.statistic = statistic
        self.bins = bins
        self.binning = binning
        self.max_distance = max_distance
        self.same_site = same_site
        self.cumulative = cumulative
        self.by = by
        self.permute = permute
        self.site = site
        self.between = between
        self.direction = direction
        self.direction_tolerance = direction_tolerance
        self.inbreeding = inbreeding
        self.weighted = weighted
        self.missing = missing
        self.bias_correction = bias_correction
        self.min_copies = min_copies
        self.allele_frequencies = allele_frequencies
        self.slope_range = slope_range
        self.site_weights = site_weights
        self.transversion_weight = transversion_weight
        self.coding = coding
        self.null = null
        self.ci = ci
        self.confidence_level = confidence_level
        self.n_permutations = n_permutations
        self.n_bootstraps = n_bootstraps
        self.p_adjust = p_adjust
        self.per_locus = per_locus
        self.per_allele = per_allele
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
        """Compute the correlogram.

        Parameters
        ----------
        X : frame or scan
            One row per individual.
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
        >>> est = sg.CorrelogramEstimator(bins=[10, 20], n_permutations=0).fit(df)
        >>> est.correlogram_["n_pairs"].to_list()
        [504, 1463]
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
        settings = CorrelogramSettings.of(parameters)
        if np.ndim(self.direction) == 0:  # type: ignore[arg-type]
            fit = CorrelogramFit(study, settings, choice=choose_pairs(study, parameters))
            tables = self._tables(fit)
        else:
            fit, tables = self._fit_directions(study, settings, parameters)
        self._store(fit, tables)
        return self

    def _fit_directions(
        self, study: Study, settings: CorrelogramSettings, parameters: dict[str, Any]
    ) -> tuple[CorrelogramFit, ResultTables]:
        """All have the same classes, which are chosen from the pairs of every direction."""
        undirected = parameters | {"direction": None, "direction_tolerance": TOLERANCE}
        upper = study.distance_classes(settings.classes, choose_pairs(study, undirected)).upper
        settings = replace(settings, classes=ClassRule(upper.tolist(), cumulative=self.cumulative))
        found = []
        for bearing in parameters["direction"]:
            choice = choose_pairs(study, parameters | {"direction": bearing})
            try:
                found.append(self._tables(fit := CorrelogramFit(study, settings, choice=choice)))
            except InputError as error:
                raise InputError(f"In the direction {bearing:g}°: {error}") from None
        keys = pl.DataFrame({"direction": np.array(parameters["direction"], dtype=float)})
        by, tables = names_in(self.by), dict.fromkeys(found[0])
        for name in tables:
            if parts := [table for own in found if (table := own[name]) is not None]:
                table = stack(parts, keys)
                if by and not name.startswith("pooled"):
                    table = table.select(*by, pl.exclude(by)).sort(by, maintain_order=True)
                tables[name] = table
        return fit, tables

    def _tables(self, fit: CorrelogramFit) -> ResultTables:
        tables = correlogram_tables(fit)
        tables |= {"summary_": group_summaries(fit), "pooled_summary_": pooled_summary(fit)}
        for unit, is_wanted in (("locus", self.per_locus), ("allele", self.per_allele)):
            single = single_locus_tables(fit, by_allele=unit == "allele") if is_wanted else None
            tables[f"by_{unit}_"] = None if single is None else single.classes
            tables[f"{unit}_tests_"] = None if single is None else single.tests
        return tables

    def _summarise(self) -> Summary:
        return of_correlogram(self)
