"""The dispersal estimator."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar, Self

from spagen_df.estimators.base import all_or_nothing
from spagen_df.estimators.correlogram.base import BaseCorrelogram
from spagen_df.estimators.correlogram.chosen_pairs import TOLERANCE, Between, choose_pairs
from spagen_df.estimators.correlogram.fit import CorrelogramFit
from spagen_df.estimators.correlogram.settings import (
    CorrelogramSettings,
    StatisticSettings,
)
from spagen_df.estimators.correlogram.tables import correlogram_tables
from spagen_df.estimators.dispersal.model import (
    NEEDS_ALL_PAIRS,
    comparison_table,
    fit_model,
    model_columns,
)
from spagen_df.estimators.dispersal.published import PublishedSizes
from spagen_df.genotypes.panel import Panel
from spagen_df.inputs import parameters as rules
from spagen_df.inputs.annotations import By, Coords, Frame, Loci, Matrix, RandomState
from spagen_df.inputs.individuals import GenotypeData
from spagen_df.inputs.places.units import density_in
from spagen_df.inputs.study import Selection, Study
from spagen_df.presentation.pairs import of_dispersal
from spagen_df.presentation.summary import Summary
from spagen_df.results import stack, tidy
from spagen_df.stats.dispersal.expected import expected_kinships

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class DispersalEstimator(BaseCorrelogram):
    """Wright's neighbourhood size, and the distance that genes disperse.

    The answer is `nb_model`: Wright and Malécot's model of a continuous population, fitted to all
    pairs by likelihood. It needs no density and no distance classes, and it allows for short seed
    dispersal and for close kin among neighbours. It is this package's own method. A sample is
    declined if it is not one settled, continuous population, holds clones or families, lies in a
    winding habitat, or spans too little, and `model_note` says why. `diagnose` shows the checks.

    Two published estimates stand beside it, for comparison with other studies: `nb_sp` (Vekemans &
    Hardy) and `nb_moran` (Epperson). They are biased, by as much as `sp_bias` and `moran_bias`
    say, and their intervals do not allow for that.

    Parameters
    ----------
    habitat_margin : float, optional
        The distance from the outermost samples to the edge of the habitat (in km for longitude and
        latitude): 0 for a whole stand, or `float("inf")` for a plot far from any edge. If it is
        unknown, the interval spans both, and is wider.
    density : float, optional
        Effective individuals per unit of area (km² for longitude and latitude), or of length in
        a linear habitat. σ needs it. Moran's first class ends at √(2 / density); without it the
        density of the sample is used, which is right if everyone was sampled.
    by : str or list of str, optional
        A column of groups, each with its own estimates.
    habitat : {"plane", "linear"}, default="plane"
        Along a river or a coast the size is 4Dσ², in individuals x length; on a plane, 4πDσ².
    bins, binning, max_distance
        The classes of the kinship correlogram, as in `CorrelogramEstimator`. F1 is the first.
    distance_range : (float, float), optional
        The distances over which kinship is regressed for Sp; by default all.
    per_locus : bool, optional
        Whether to give Sp for each locus. By default it is given for up to 200 loci.
    between, direction, direction_tolerance
        As in `CorrelogramEstimator`, with one direction. They give Sp of those pairs. The model and
        `nb_moran` need all pairs, and are then declined.
    inbreeding : float, optional
        For dominant bands of diploids: with it, Sp comes from "dominant_kinship".
    permute, min_copies, allele_frequencies, null, n_permutations
        As in `CorrelogramEstimator`. They concern the correlogram and the published estimates.
    site, confidence_level, loci, coords, unit, random_state, n_jobs
        As in `CorrelogramEstimator`.

    Attributes
    ----------
    summary_ : polars.DataFrame
        A row for each group: `nb_model` and `sigma_model`, with limits (`_low`, `_high`), and
        `model_status`, which is "ok", "no_structure" (the size is infinite, with a lower limit)
        or "declined". `sigma_near` is the scale at which kin clearly cluster beyond that, if they
        do: in a stand of plants, the SD of seed dispersal along one axis. Then `moran_i`,
        `nb_moran`, `f1`, `b_log`, `sp`, `nb_sp` and `sigma`, with
        errors (`_se`), limits, one-sided p-values and notes. `slope_low` and `slope_high` are the
        limits of `b_log`, or in a linear habitat of `b_linear`.
    pooled_summary_ : polars.DataFrame
        The model's columns for one size that all groups share, and `f1`, the slopes and `sp` within
        groups, pooled.
    comparison_ : polars.DataFrame or None
        With `by`, for each two groups: the `ratio` of the first's size to the second's, its limits,
        its `p_value` and Holm's `p_adjusted`. They are null unless both have a size.
    by_locus_ : polars.DataFrame or None
        `f1`, `b_log`, `b_linear` and `sp` of each locus.
    correlogram_, pooled_ : polars.DataFrame
        The correlogram of Loiselle's kinship, with the fitted curve as `model_estimate`.
    loci_ : list of str
        The locus columns, polymorphic or not.
    null_ : str
        The `null` that was used.
    distance_unit_ : str or None
        That of `unit`; or else "km" for degrees, or None.

    References
    ----------
    Epperson (2005) Heredity 95: 7-15.
    Vekemans & Hardy (2004) Molecular Ecology 13: 921-935.

    Examples
    --------
    >>> import spagen_df as sg
    >>> est = sg.DispersalEstimator(by="pop", habitat_margin=0, random_state=0)
    >>> est.fit(sg.load_example()).summary_["model_status"].to_list()
    ['ok', 'ok']
    >>> est.comparison_["ratio_low"].item() > 1  # genes go farther in the forest
    True
    """

    _rules: ClassVar = {
        **rules.FOR_PAIRS,
        "density": rules.POSITIVE | rules.NONE,
        "distance_range": rules.RANGE | rules.NONE,
        "habitat": rules.one_of("plane", "linear"),
        "habitat_margin": rules.DISTANCE | rules.NONE,
        "per_locus": rules.FLAG | rules.NONE,
        "inbreeding": rules.FOR_PAIRS["inbreeding"] | rules.NONE,
    }

    _declined_since: ClassVar[str | None] = None  # for the report, where it wants only the slope

    def __init__(
        self,
        *,
        bins: int | Sequence[float] = 10,
        binning: str = "equal_count",
        max_distance: float | None = None,
        by: By = None,
        permute: str = "individuals",
        site: str | None = None,
        between: Between = None,
        direction: float | None = None,
        direction_tolerance: float = TOLERANCE,
        inbreeding: float | None = None,
        density: float | None = None,
        distance_range: tuple[float, float] | None = None,
        habitat: str = "plane",
        habitat_margin: float | None = None,
        per_locus: bool | None = None,
        min_copies: int = 5,
        allele_frequencies: str | Frame = "group",
        confidence_level: float = 0.95,
        null: str = "permutation",
        n_permutations: int = 999,
        loci: Loci = None,
        coords: Coords | None = None,
        unit: str | None = None,
        random_state: RandomState = None,
        n_jobs: int | None = -1,
    ) -> None:
        self.bins = bins
        self.binning = binning
        self.max_distance = max_distance
        self.by = by
        self.permute = permute
        self.site = site
        self.between = between
        self.direction = direction
        self.direction_tolerance = direction_tolerance
        self.inbreeding = inbreeding
        self.density = density
        self.distance_range = distance_range
        self.habitat = habitat
        self.habitat_margin = habitat_margin
        self.per_locus = per_locus
        self.min_copies = min_copies
        self.allele_frequencies = allele_frequencies
        self.confidence_level = confidence_level
        self.null = null
        self.n_permutations = n_permutations
        self.loci = loci
        self.coords = coords
        self.unit = unit
        self.random_state = random_state
        self.n_jobs = n_jobs

    @all_or_nothing
    def fit(
        self, X: GenotypeData, y: object = None, *, spatial_distances: Matrix | None = None
    ) -> Self:
        """Estimate the neighbourhood size of each group.

        Parameters
        ----------
        X : frame or scan
            One row for each individual.
        y : ignored
            There for scikit-learn's pipelines.
        spatial_distances : array of shape (n, n), optional
            Distances in place of the coordinates: in the order of the rows, or labelled.

        Returns
        -------
        self
            The fitted estimator.

        Examples
        --------
        >>> import spagen_df as sg
        >>> df = sg.load_example()
        >>> sg.DispersalEstimator(by="pop", n_permutations=0).fit(df).summary_["n"].to_list()
        [150, 150]
        """
        parameters = self.get_params()
        study = Study(X, Selection.of(parameters), spatial_distances=spatial_distances)
        assert isinstance(study.data, Panel)
        linear, density = self.habitat == "linear", density_in(study.unit, self.density)
        kinship = StatisticSettings(
            "loiselle", allele_frequencies=self.allele_frequencies, slope_range=self.distance_range
        )
        if self.inbreeding is not None:
            kinship = replace(kinship, statistic="dominant_kinship", inbreeding=self.inbreeding)
        settings, choice = CorrelogramSettings.of(parameters), choose_pairs(study, parameters)
        # The first class gives F1, which must not rest on a few pairs that share a place.
        classes = replace(settings.classes, finds_same_site=False)
        per_locus = not study.data.has_many_loci if self.per_locus is None else self.per_locus
        fit = CorrelogramFit(
            study,
            replace(settings, statistic=kinship, classes=classes),
            choice=choice,
            tested_slope="b_linear" if linear else "b_log",
            needs_slope_errors=True,
            each_block=per_locus and not study.data.has_many_loci,
        )
        published = PublishedSizes(fit, study.data, density, linear, self.min_copies)
        level, n_loci = self.confidence_level, len(study.loci)
        sizes, pooled, obstacles = fit_model(
            study,
            linear,
            self.habitat_margin,
            level,
            self.n_jobs,
            self._declined_since if choice.keeps is None else NEEDS_ALL_PAIRS,
        )
        faults = [own.note if own and own.holds_for_all else None for own in obstacles]
        rows = [
            {"n": len(members), "n_loci": n_loci} | model_columns(size, density, linear) | older
            for members, size, older in zip(
                study.groups, sizes, published.columns(faults), strict=True
            )
        ]
        self.by_locus_ = published.by_locus() if per_locus else None
        self.summary_ = stack([tidy(row) for row in rows], study.keys)
        self.comparison_ = comparison_table(study, sizes, level)
        if self.comparison_ is not None and (self.comparison_["p_adjusted"] <= 1 - level).any():
            pooled = pooled.noting("the groups differ, so one size fits none of them well")
        totals = {"n": fit.pooled.n, "n_loci": n_loci}
        self.pooled_summary_ = tidy(
            totals | model_columns(pooled, density, linear) | published.pooled_columns()
        )

        tables, curves = correlogram_tables(fit), {}
        expected = expected_kinships(sizes, fit.classes.pairs, fit.curves)
        for name, values in zip(("correlogram_", "pooled_"), expected, strict=True):
            table = tables[name]
            assert table is not None
            curves[name] = table.hstack(tidy({"model_estimate": values.ravel()}))
        self._store(fit, dict(curves))
        return self

    def plot(
        self, ax: "Axes | None" = None, *, log_distance: bool | None = None, pooled: bool = False
    ) -> "Axes":
        """Draw the kinship correlogram, with the model's fitted curve as a dashed line.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.
        log_distance : bool, optional
            Whether the distance axis is logarithmic. By default it is, but in a linear habitat.
        pooled : bool, default=False
            Draw only the pooled correlogram, with its intervals.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import spagen_df as sg
        >>> df = sg.load_example()
        >>> sg.DispersalEstimator(by="pop", n_permutations=0).fit(df).plot().get_xscale()
        'log'
        """
        if log_distance is None:
            log_distance = self._as_fitted().habitat != "linear"
        return super().plot(ax, log_distance=log_distance, pooled=pooled)

    def _summarise(self) -> Summary:
        return of_dispersal(self)
