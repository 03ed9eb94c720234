"""Moran's eigenvector maps as covariates."""

from typing import TYPE_CHECKING, Self

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some
from spagen_df.estimators.base import all_or_nothing
from spagen_df.estimators.ordination.axes import (
    AXIS_RULES,
    Ordination,
    axis_frame,
    axis_names,
    check_counts,
)
from spagen_df.estimators.ordination.networks import Network
from spagen_df.inputs.annotations import Connectivity, Coords, FilePath, Matrix
from spagen_df.inputs.individuals import GenotypeData, Individuals
from spagen_df.inputs.parameters import gather
from spagen_df.presentation.summary import Summary
from spagen_df.presentation.transformers import of_eigenmaps
from spagen_df.results import tidy
from spagen_df.space.distances import PointSpace
from spagen_df.space.networks.build import NetworkRule
from spagen_df.stats.ordination.eigenmaps import Eigenmaps, interpolate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class MoranEigenmaps(Ordination):
    """Uncorrelated spatial patterns on a network, from the broadest to the finest.

    They depend on the positions alone, and have mean 0 and variance 1. As covariates they take
    spatial autocorrelation out of a regression's residuals. For up to 5,000 individuals.

    Parameters
    ----------
    n_global, n_local : int, default=10 and 0
        The maps to retain: those with the highest Moran's I, and those with the lowest.
    network, radius, n_neighbors, exponent, coords, unit
        As in `SPCA`.

    Attributes
    ----------
    scores_ : polars.DataFrame
        `id`, then `mem_global_1`, ... and `mem_local_1`, ...
    summary_ : polars.DataFrame
        `axis`, `moran_i` and `retained`, for all n - 1 maps.

    References
    ----------
    Jombart, Devillard, Dufour & Pontier (2008) Heredity 101: 92-103, Appendix B.

    Examples
    --------
    >>> import spagen_df as sg
    >>> sg.MoranEigenmaps(n_global=2).fit_transform(sg.load_example()).columns
    ['mem_global_1', 'mem_global_2']
    """

    _rules = AXIS_RULES

    def __init__(
        self,
        n_global: int = 10,
        n_local: int = 0,
        *,
        network: str = "delaunay",
        radius: float | None = None,
        n_neighbors: int | None = None,
        exponent: float = 1.0,
        coords: Coords | None = None,
        unit: str | None = None,
    ) -> None:
        self.n_global = n_global
        self.n_local = n_local
        self.network = network
        self.radius = radius
        self.n_neighbors = n_neighbors
        self.exponent = exponent
        self.coords = coords
        self.unit = unit

    @all_or_nothing
    def fit(
        self,
        X: GenotypeData,
        y: object = None,
        *,
        connectivity: Connectivity | None = None,
        spatial_distances: Matrix | None = None,
    ) -> Self:
        """Find the maps. No loci are needed.

        Parameters
        ----------
        X : frame or scan
            One row for each individual.
        y : ignored
            There for scikit-learn's pipelines.
        connectivity : edge frame, list of pairs of ids, or matrix, optional
            A network of neighbours, as the one that `build_network` gives.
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
        >>> maps = sg.MoranEigenmaps(n_global=2).fit(df)
        >>> maps.summary_.height
        299
        """
        individuals = Individuals.of(X)
        rule = gather(NetworkRule, self.get_params())
        network = Network(
            individuals, rule, self.coords, connectivity, spatial_distances, self.unit
        )
        maps = Eigenmaps.of(network.lag_by_id, "Use a subsample, or one row for each site.")
        check_counts(maps.is_global, self.n_global, self.n_local)
        retained, scores = maps.retain(self.n_global, self.n_local)
        names = axis_names(maps.is_global, "mem_")
        self._network, self._has_ids = network, "id" in individuals.columns
        self.scores_ = axis_frame(
            names[retained], scores[np.argsort(network.order)], id=network.ids
        )
        is_retained = np.isin(np.arange(len(names)), retained)
        self.summary_ = tidy({"axis": names, "moran_i": maps.moran, "retained": is_retained})
        return self

    def transform(self, X: GenotypeData) -> pl.DataFrame:
        """The maps' values: a fitted individual's own, and for others those around their site.

        A new individual gets the mean of the four nearest fitted ones, weighted by their inverse
        squared distances.

        Parameters
        ----------
        X : frame or scan
            One row for each individual.

        Returns
        -------
        polars.DataFrame
            A row for each individual, and a column for each retained map.

        Examples
        --------
        >>> import spagen_df as sg
        >>> df = sg.load_example()
        >>> maps = sg.MoranEigenmaps(n_global=2).fit(df)
        >>> maps.transform(df.head(5)).shape
        (5, 2)
        """
        names = self.get_feature_names_out()
        individuals, fitted = Individuals.of(X, at_least=1), self._network.coordinates
        values = self.scores_.drop("id").to_numpy()
        position = {name: k for k, name in enumerate(self._network.ids.cast(pl.String))}
        rows = np.array([position.get(name, -1) for name in individuals.ids])
        scores, new = values[rows], rows < 0
        if fitted is None:
            if not self._has_ids and len(individuals) != len(values):
                raise InputError("Without ids or coordinates, only the fitted rows can be mapped.")
            if new.any():
                raise InputError(
                    f"{name_some(individuals.ids[new])} are not in the fitted network. Fit with "
                    f"coordinates to place new individuals."
                )
        else:
            wanted = individuals.coordinates(fitted.names, "connectivity", fitted.unit)
            new |= (wanted.values != fitted.values[rows]).any(axis=1)
            places = PointSpace.of(wanted).take(np.flatnonzero(new))
            scores[new] = interpolate(values, PointSpace.of(fitted), places)
        return axis_frame(names, scores)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        axis: str | None = None,
        background: FilePath | None = None,
    ) -> "Axes":
        """Draw one map over the network, by default the first.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.
        axis : str, optional
            A column of `scores_`.
        background : str or path, optional
            A GeoTIFF or an ASCII grid, to draw in grey behind the map.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import spagen_df as sg
        >>> df = sg.load_example()
        >>> maps = sg.MoranEigenmaps(n_global=2).fit(df)
        >>> ax = maps.plot(axis="mem_global_2")
        """
        from spagen_df.display import axis_in_words
        from spagen_df.plotting.maps import plot_map

        names = self.get_feature_names_out().tolist()
        if axis is not None and axis not in names:
            raise InputError(f"axis={axis!r} is not among {name_some(names, 10)}.")
        scores = self.scores_[axis or names[0]]
        network = self._network
        return plot_map(
            network.mapped(),
            scores.to_numpy(),
            label="Value",
            title=axis_in_words(scores.name),
            edges=network.pairs,
            background=background,
            ax=ax,
        )

    def _summarise(self) -> Summary:
        return of_eigenmaps(self, has_map=self._network.coordinates is not None)
