"""Spatial principal component analysis."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import polars as pl
from sklearn.utils.validation import check_is_fitted

from spagen_df.errors import InputError, warn_of_unused
from spagen_df.estimators.base import all_or_nothing
from spagen_df.estimators.ordination.axes import AXIS_RULES, axis_frame, axis_names, check_counts
from spagen_df.estimators.ordination.networks import Network
from spagen_df.estimators.ordination.spca_plots import SPCAPlots
from spagen_df.estimators.ordination.spca_significance import SPCASignificance
from spagen_df.estimators.ordination.variables import (
    read_variables,
    require_loci_to_scale,
    table_of_distances,
)
from spagen_df.inputs import parameters as rules
from spagen_df.inputs.annotations import Connectivity, Coords, Loci, Matrix, RandomState
from spagen_df.inputs.individuals import GenotypeData, Individuals
from spagen_df.presentation.summary import Summary
from spagen_df.presentation.transformers import of_spca
from spagen_df.results import tidy
from spagen_df.space.networks.build import NetworkRule
from spagen_df.stats.ordination.eigenmaps import moran_range
from spagen_df.stats.ordination.spca import (
    moran_i,
    principal_components,
    spatial_axes,
    split_eigenvalues,
)
from spagen_df.stats.ordination.variables import AlleleTable, NumberTable

_WIDEST_TABLE = 10_000


@dataclass
class _OnDemand:
    """Results that cost more than the fit, and so are computed when they are first read."""

    summary: pl.DataFrame | None = None
    moran_range: tuple[float, float] | None = None
    pca: tuple[pl.DataFrame, pl.DataFrame] | None = None


class SPCA(SPCAPlots, SPCASignificance):
    """Spatial PCA: the axes on which variance times Moran's I is highest, and lowest.

    On a global axis neighbours are alike, as in patches and clines. On a local one they differ.

    Parameters
    ----------
    n_global, n_local : int, default=2 and 1
        The axes to retain.
    network : str, default="delaunay"
        Who is whose neighbour: "delaunay", "gabriel", "relative", "mst", "distance", "knn" or
        "inverse_distance". Individuals at one site are neighbours, and share their neighbours.
    radius : float, optional
        The reach of "distance", by default the least that isolates no one; or a limit to
        "inverse_distance". In km for longitude and latitude.
    n_neighbors : int, optional
        The nearest sites for "knn", by default 6.
    exponent : float, default=1
        "inverse_distance" weighs by 1 / distance ** exponent.
    scale : bool, default=False
        Give every allele, or variable, unit variance.
    loci : list of str or Polars selector, optional
        The columns to analyse: loci, or floats. By default the loci or, if there are none, the
        numbers other than coordinates.
    coords : list of str, optional
        The coordinate columns. Names such as lon and lat mean degrees, as does "lon=a,lat=b".
    unit : str, optional
        The unit of the coordinates or of a matrix of distances, such as "m", for figures and
        sentences. Between degrees, distances are in km, or with "m" in metres, and so are all
        parameters that are distances.
    random_state : int, RandomState or None
        For `test`. A seed gives the same result whatever `n_jobs` and the order of the rows.
    n_jobs : int or None, default=-1
        Threads to use; -1 for all cores.

    Attributes
    ----------
    eigenvalues_ : ndarray
        All that are not zero, descending.
    summary_ : polars.DataFrame
        For each of those: `axis`, `eigenvalue`, its factors `variance` and `moran_i`, `retained`.
    scores_, lagged_scores_ : polars.DataFrame
        `id` and the retained axes: each individual's score, and the mean of its neighbours'.
    loadings_, contributions_ : polars.DataFrame
        The loading of each allele, and each locus's share of the squared loadings.
    moran_range_ : (float, float)
        The lowest and highest I that the network allows.
    pca_scores_, pca_summary_ : polars.DataFrame
        Ordinary `PCA`, for comparison, with as many axes as are retained (two at least).
    network_ : polars.DataFrame
        The edges, as `build_network` gives them.
    coordinates_ : polars.DataFrame
        `id`, and the coordinates if there are any.
    radius_ : float or None
        The radius that was used.
    distance_unit_ : str or None
        That of `unit`; or else "km" for degrees, or None.
    table_ : ndarray
        What was ordinated: centred, perhaps scaled, with a column for each row of `loadings_`.
        In place of over 10,000 columns it has fewer, with the same products between rows.
    loci_ : list of str
        The columns that were used.

    References
    ----------
    Jombart, Devillard, Dufour & Pontier (2008) Heredity 101: 92-103.

    Examples
    --------
    >>> import spagen_df as sg
    >>> spca = sg.SPCA(n_global=2, n_local=1, random_state=0)
    >>> spca.fit_transform(sg.load_example()).columns
    ['global_1', 'global_2', 'local_1']
    >>> spca.test(n_permutations=99)["p_value"][0]
    0.01
    """

    _rules: ClassVar = {**AXIS_RULES, "scale": rules.FLAG}

    def __init__(
        self,
        n_global: int = 2,
        n_local: int = 1,
        *,
        network: str = "delaunay",
        radius: float | None = None,
        n_neighbors: int | None = None,
        exponent: float = 1.0,
        scale: bool = False,
        loci: Loci = None,
        coords: Coords | None = None,
        unit: str | None = None,
        random_state: RandomState = None,
        n_jobs: int | None = -1,
    ) -> None:
        self.n_global = n_global
        self.n_local = n_local
        self.network = network
        self.radius = radius
        self.n_neighbors = n_neighbors
        self.exponent = exponent
        self.scale = scale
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
        connectivity: Connectivity | None = None,
        spatial_distances: Matrix | None = None,
        squared_distances: Matrix | None = None,
    ) -> Self:
        """Find the axes. A missing call stands at the mean.

        Parameters
        ----------
        X : frame, scan or array
            One row per individual or population.
        y : ignored
            There for scikit-learn's pipelines.
        connectivity : edge frame, list of pairs of ids, or dense or sparse matrix, optional
            A network in place of `network`. Its weights are standardised by row.
        spatial_distances : array of shape (n, n), optional
            Distances to build the network from: in the order of the rows, or labelled.
        squared_distances : array of shape (n, n), optional
            Squared Euclidean distances in place of the loci.

        Returns
        -------
        self
            The fitted estimator.

        Examples
        --------
        >>> import spagen_df as sg
        >>> spca = sg.SPCA(2, 1, random_state=0).fit(sg.load_example())
        >>> spca.scores_.columns
        ['id', 'global_1', 'global_2', 'local_1']
        """
        parameters = self.get_params()
        individuals = Individuals.of(X)
        network = Network(
            individuals,
            rules.gather(NetworkRule, parameters),
            self.coords,
            connectivity,
            spatial_distances,
            self.unit,
        )
        table: AlleleTable | NumberTable
        decided = None
        if squared_distances is None:
            is_array = isinstance(X, np.ndarray)
            loci, decided, table = read_variables(
                individuals, self.loci, network.positions(), is_array
            )
        else:
            warn_of_unused(["loci"] * (self.loci is not None), "with squared_distances=")
            loci, table = [], table_of_distances(individuals, squared_distances)
        require_loci_to_scale(loci, self.scale)
        factor = table.factor(self.scale, self.n_jobs)
        if not factor.any():
            raise InputError("No variation: all rows are alike. Check loci= and the data.")
        axes = spatial_axes(factor, network.lag, self.n_global, self.n_local, network.order)
        check_counts(axes.eigenvalues > 0, self.n_global, self.n_local)
        loadings = table.loadings(axes.duals, self.scale, self.n_jobs)

        self._network, self._factor, self._axes, self._scaled = network, factor, axes, self.scale
        self._on_demand, self._tests = _OnDemand(), {}
        is_mapped = network.coordinates is not None and spatial_distances is None
        self.distance_unit_ = network.mapped().unit if is_mapped else self.unit
        self.eigenvalues_, self.radius_ = axes.eigenvalues.copy(), network.radius
        names = axis_names(axes.eigenvalues > 0)[axes.retained]
        self.scores_ = axis_frame(names, axes.scores, id=network.ids)
        self.lagged_scores_ = axis_frame(names, axes.lagged, id=network.ids)
        self.coordinates_ = pl.DataFrame({"id": network.ids, **network.positions()})
        self._store_loadings(individuals, loci, decided, table, loadings)
        return self

    @property
    def summary_(self) -> pl.DataFrame:
        check_is_fitted(self)
        if self._on_demand.summary is None:
            axes = self._axes
            variances, moran = split_eigenvalues(self._factor, self._network.lag, axes)
            self._on_demand.summary = tidy(
                {
                    "axis": axis_names(axes.eigenvalues > 0),
                    "eigenvalue": axes.eigenvalues,
                    "variance": variances,
                    "moran_i": moran,
                    "retained": np.isin(np.arange(len(moran)), axes.retained),
                }
            )
        return self._on_demand.summary

    @property
    def table_(self) -> np.ndarray:
        check_is_fitted(self)
        if self.loadings_.height > _WIDEST_TABLE:
            return self._factor.copy()
        return self._table.columns(self._scaled)

    @property
    def network_(self) -> pl.DataFrame:
        check_is_fitted(self)
        return self._network.edges()

    @property
    def moran_range_(self) -> tuple[float, float]:
        check_is_fitted(self)
        if self._on_demand.moran_range is None:
            self._on_demand.moran_range = moran_range(self._network.lag)
        return self._on_demand.moran_range

    @property
    def pca_scores_(self) -> pl.DataFrame:
        return self._pca()[0]

    @property
    def pca_summary_(self) -> pl.DataFrame:
        return self._pca()[1]

    def _pca(self) -> tuple[pl.DataFrame, pl.DataFrame]:
        check_is_fitted(self)
        if self._on_demand.pca is None:
            network, count = self._network, max(2, self.scores_.width - 1)
            scores, variances, shares = principal_components(self._factor, count, network.order)
            names = [f"pc_{k + 1}" for k in range(len(variances))]
            summary = {"axis": names, "variance": variances, "share": shares}
            summary["moran_i"] = moran_i(scores, network.lag)
            self._on_demand.pca = axis_frame(names, scores, id=network.ids), tidy(summary)
        return self._on_demand.pca

    def _summarise(self) -> Summary:
        return of_spca(self, self._tests)
