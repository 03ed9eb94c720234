"""The estimator of local autocorrelation."""

from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from spagen_df.errors import InputError, name_some
from spagen_df.estimators.base import Estimator, all_or_nothing
from spagen_df.estimators.correlogram.settings import (
    StatisticSettings,
)
from spagen_df.inputs import parameters as rules
from spagen_df.inputs.annotations import Coords, FilePath, Loci, Matrix, RandomState
from spagen_df.inputs.individuals import GenotypeData
from spagen_df.inputs.study import Selection, Study
from spagen_df.presentation.pairs import of_local
from spagen_df.presentation.summary import Summary
from spagen_df.results import tidy
from spagen_df.runtime.parallel import seed_from
from spagen_df.stats.correlogram.local import local_autocorrelation
from spagen_df.stats.resampling.p_values import adjust, twice_the_smaller
from spagen_df.stats.resampling.permutation import Resampling

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class LocalAutocorrelation(Estimator):
    """Where does structure lie? Smouse & Peakall's r between each individual and its neighbours.

    Each individual stays in place while its neighbours are redrawn from all the others. That
    null has no structure anywhere, so where there is global structure the p-values flag many
    individuals at once, and the result is exploratory: a map of where structure is strongest,
    not a test that one place differs from the rest.

    Parameters
    ----------
    n_neighbors : int, default=5
        Among neighbours at one distance the choice is arbitrary, but the same in any row order.
    p_adjust : str, default="fdr_bh"
        A method of `statsmodels.stats.multitest.multipletests`, applied across individuals.
    weighted, missing, n_permutations, loci, coords, unit, random_state, n_jobs
        As in `CorrelogramEstimator`.

    Attributes
    ----------
    scores_ : polars.DataFrame
        A row for each individual, in the order given: `id`, its coordinates, the `mean_distance`
        to its neighbours, `estimate`, `p_value` (two-sided), `p_greater`, `p_less` and
        `p_adjusted`. The values are null for one that `missing="drop"` leaves out.
    loci_ : list of str
        The loci that were used.
    distance_unit_ : str or None
        That of `unit`; or else "km" for degrees, or None.

    Examples
    --------
    >>> import spagen_df as sg
    >>> sg.LocalAutocorrelation(random_state=0).fit(sg.load_example()).scores_.height
    300
    """

    _rules: ClassVar = {**rules.FOR_PAIRS, "n_neighbors": rules.whole(1)}

    def __init__(
        self,
        n_neighbors: int = 5,
        *,
        weighted: bool = False,
        missing: str = "interpolate",
        n_permutations: int = 999,
        p_adjust: str = "fdr_bh",
        loci: Loci = None,
        coords: Coords | None = None,
        unit: str | None = None,
        random_state: RandomState = None,
        n_jobs: int | None = -1,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.weighted = weighted
        self.missing = missing
        self.n_permutations = n_permutations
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
    ) -> Self:
        """Score each individual against its neighbours.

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

        Returns
        -------
        self
            The fitted estimator.

        Examples
        --------
        >>> import spagen_df as sg
        >>> df = sg.load_example()
        >>> sg.LocalAutocorrelation(n_permutations=0).fit(df).scores_.columns[:5]
        ['id', 'x', 'y', 'mean_distance', 'estimate']
        """
        given = self.get_params()
        study = Study(
            X,
            Selection.of(given),
            spatial_distances=spatial_distances,
            squared_distances=squared_distances,
            needs_genotypes=False,
        )
        individuals, rows = study.individuals, study.groups[0]
        if self.n_neighbors > len(rows) - 2:
            raise InputError(
                f"n_neighbors={self.n_neighbors} leaves no one else among {len(rows)} individuals. "
                f"Use at most {len(rows) - 2}."
            )
        neighbours, distances = study.spaces[0].nearest(self.n_neighbors)
        if len(cut_off := individuals.ids[rows[np.isinf(distances).any(axis=1)]]):
            raise InputError(
                f"Too few neighbours can be reached from {name_some(cut_off)}. Lower n_neighbors=."
            )
        estimate, greater, less = local_autocorrelation(
            study.data,
            rows,
            neighbours,
            rules.gather(StatisticSettings, given).options_for(study),
            Resampling(self.n_permutations, seed_from(self.random_state), self.n_jobs),
        )
        if np.isnan(estimate).all():
            raise InputError("No variation: all individuals have the same genotype. Check loci=.")
        p_value = twice_the_smaller(greater, less)
        columns = {
            "mean_distance": distances.mean(axis=1),
            "estimate": estimate,
            "p_value": p_value,
            "p_greater": greater,
            "p_less": less,
            "p_adjusted": adjust(p_value, self.p_adjust),
        }
        everyone, place = individuals.given, study.coordinates
        in_place = np.full((len(columns), len(everyone)), np.nan)
        in_place[:, individuals.rows[rows]] = list(columns.values())
        if place is not None and everyone is not individuals:
            place = everyone.coordinates(self.coords, "spatial_distances", self.unit)
        self._coordinates = place
        position = {} if place is None else dict(zip(place.names, place.values.T, strict=True))
        values = dict(zip(columns, in_place, strict=True))
        self.scores_ = tidy({"id": everyone.id_column, **position, **values})
        self.loci_, self.distance_unit_ = study.loci, study.unit
        return self

    def plot(
        self, ax: "Axes | None" = None, *, alpha: float = 0.05, background: FilePath | None = None
    ) -> "Axes":
        """Map the estimates, and ring those with `p_adjusted` up to `alpha`.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.
        alpha : float, default=0.05
            The highest adjusted p-value that gets a ring.
        background : str or path, optional
            A GeoTIFF or an ASCII grid, to draw in grey behind the map.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import spagen_df as sg
        >>> df = sg.load_example()
        >>> ax = sg.LocalAutocorrelation(n_permutations=99).fit(df).plot()
        """
        from spagen_df.plotting.local import plot_local_scores

        check_is_fitted(self)
        if self._coordinates is None:
            raise InputError("A map needs coordinates, and this fit had only spatial_distances=.")
        return plot_local_scores(self._coordinates, self.scores_, alpha, ax, background)

    def _summarise(self) -> Summary:
        return of_local(self)
