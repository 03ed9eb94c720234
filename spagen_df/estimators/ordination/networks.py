"""The network of an analysis: built from positions or given by the user, and its public forms."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import polars as pl
from scipy import sparse

from spagen_df.errors import InputError, name_some, warn, warn_of_unused, warns_once
from spagen_df.inputs import parameters as rules
from spagen_df.inputs.annotations import Connectivity, Coords, FilePath, Matrix
from spagen_df.inputs.individuals import GenotypeData, Individuals
from spagen_df.inputs.matrices import as_adjacency, as_distance_matrix
from spagen_df.inputs.parameters import check_values
from spagen_df.inputs.places.units import in_unit
from spagen_df.inputs.places.zones import check_zones
from spagen_df.inputs.rows import coordinates_if_complete
from spagen_df.space.distances import Coordinates, MatrixSpace, PointSpace
from spagen_df.space.networks import weights
from spagen_df.space.networks.build import NETWORKS, NetworkRule, connect
from spagen_df.space.sites import Sites, at_centres

NETWORK_RULES = {
    "network": rules.one_of(*NETWORKS),
    "radius": rules.POSITIVE | rules.NONE,
    "n_neighbors": rules.whole(1) | rules.NONE,
    "exponent": rules.between(0, 10),
}
_USED_BY = {
    "radius": ("distance", "inverse_distance"),
    "n_neighbors": ("knn",),
    "exponent": ("inverse_distance",),
}


class Network:
    """Who is whose neighbour: by `rule`, unless `connectivity` gives the network itself."""

    def __init__(
        self,
        individuals: Individuals,
        rule: NetworkRule,
        coords: Coords | None,
        connectivity: Connectivity | None = None,
        spatial_distances: Matrix | None = None,
        unit: str | None = None,
    ) -> None:
        self.ids, self.order = individuals.id_column, individuals.order
        self.radius: float | None = None
        self._rule = rule if connectivity is None else None
        self.coordinates = (
            coordinates_if_complete(individuals, coords)
            if connectivity is not None or spatial_distances is not None
            else individuals.coordinates(coords, "connectivity")
        )
        self._space: PointSpace | MatrixSpace | None = None
        if self.coordinates is not None:
            # The unit of a matrix need not be that of the map.
            self.coordinates = in_unit(
                self.coordinates, unit if spatial_distances is None else None
            )
            self._space = PointSpace.of(self.coordinates)
        if connectivity is None:
            _warn_of_unused(rule)
            if spatial_distances is None and self.coordinates is not None:
                check_zones(individuals.frame, self.coordinates, [self.order])
            self._connect(individuals, rule, spatial_distances)
        elif spatial_distances is None:
            changed = [
                name for name, value in vars(rule).items() if value != getattr(NetworkRule(), name)
            ]
            warn_of_unused(changed, "with connectivity=, which is the network")
            self.weights = as_adjacency(connectivity, individuals)
        else:
            raise InputError("Give either connectivity= or spatial_distances=, not both.")
        self._check(individuals.ids)

    def _connect(
        self, individuals: Individuals, rule: NetworkRule, distances: Matrix | None
    ) -> None:
        if distances is None:
            assert self._space is not None
            self.weights, self.radius = connect(self._space, rule)
            return
        self._space = space = MatrixSpace(
            as_distance_matrix(distances, individuals, "spatial_distances")
        )
        by_id, self.radius = connect(space.take(self.order), rule)
        self.weights = weights.reordered(by_id, np.argsort(self.order))

    @property
    def site_of(self) -> np.ndarray:
        """Each individual's place, from 0."""
        return np.arange(len(self.ids)) if self._space is None else Sites.of(self._space).site_of

    def of_sites(self, labels: np.ndarray | None) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Who stands at which site (individuals x sites), and the lag between the sites.

        `labels` name the sites; without them a site is one place. The sites are joined by the same
        rule as the individuals were. In a given network, they are as joined as their members are.
        """
        if self._space is not None and (self._rule is not None or labels is None):
            space = self._space if labels is None else at_centres(self._space, labels)
            sites = Sites.of(space.take(self.order))
            labels = sites.site_of[np.argsort(self.order)]
        elif labels is None:
            raise InputError("Without coordinates, permute='sites' needs a column in site=.")
        members = sparse.csr_array((np.ones(len(labels)), (np.arange(len(labels)), labels)))
        if members.shape[1] < 3:
            raise InputError(
                f"There are {members.shape[1]} sites, and a test of sites needs 3 or more."
            )
        if self._rule is not None:
            joined = connect(sites.space, self._rule)[0]
        else:
            joined = sparse.csr_array(members.T @ self.weights @ members)
            joined.setdiag(0)
            joined.eliminate_zeros()
        if joined.nnz == 0:
            raise InputError(
                "The network joins no two sites. Give a larger radius=, or other edges."
            )
        return members, weights.row_standardised(joined)

    def _check(self, ids: np.ndarray) -> None:
        if self.weights.nnz == 0:
            raise InputError(
                "The network has no edges. Give a larger radius=, or check connectivity=."
            )
        if (alone := weights.isolated(self.weights)).any():
            warn(
                f"Without a neighbour in the network, and so with lagged values of 0: "
                f"{name_some(ids[alone])}."
            )
        if len(sizes := weights.part_sizes(self.weights)) > 1:
            warn(
                f"The network falls into {len(sizes):,} separate parts, of sizes "
                f"{name_some(sizes)}. Differences between them count as global structure."
            )

    @cached_property
    def lag(self) -> sparse.csr_array:
        return weights.row_standardised(self.weights)

    @property
    def lag_by_id(self) -> sparse.csr_array:
        return weights.reordered(self.lag, self.order)

    @property
    def pairs(self) -> np.ndarray:
        """For a map: the rows at the two ends of each edge, which may be there both ways."""
        rows = self._one_at_each_place()
        return rows[np.column_stack(weights.reordered(self.weights, rows).nonzero())]

    def _one_at_each_place(self) -> np.ndarray:
        """The first by id, who stands for all there. In a given network, everyone."""
        if self._rule is None or not isinstance(self._space, PointSpace):
            return np.arange(len(self.ids))
        return np.sort(self.order[np.unique(self.site_of[self.order], return_index=True)[1]])

    def edges(self, between_places: bool = False) -> pl.DataFrame:
        rows = self._one_at_each_place() if between_places else np.arange(len(self.ids))
        own = weights.reordered(self.weights, rows) if between_places else self.weights
        *ends, weight = weights.edge_list(own)
        source, target = (rows[end] for end in ends)
        columns = {"source": self.ids.gather(source), "target": self.ids.gather(target)}
        columns["weight"] = pl.Series(weight)
        if self.coordinates is not None:
            columns["distance"] = pl.Series(PointSpace.of(self.coordinates).between(source, target))
            for end, rows in (("source", source), ("target", target)):
                for name, values in self.positions().items():
                    columns[f"{end}_{name}"] = pl.Series(values[rows])
        return pl.DataFrame(columns)

    def positions(self) -> dict[str, np.ndarray]:
        if self.coordinates is None:
            return {}
        return dict(zip(self.coordinates.names, self.coordinates.values.T, strict=True))

    def mapped(self) -> Coordinates:
        if self.coordinates is None:
            raise InputError("A map needs coordinates. Fit a frame that has them for every row.")
        return self.coordinates


def _warn_of_unused(rule: NetworkRule) -> None:
    for name, networks in _USED_BY.items():
        if getattr(rule, name) != getattr(NetworkRule(), name) and rule.network not in networks:
            warn(
                f"{name}= is ignored by network={rule.network!r}. "
                f"To use it, choose network={networks[0]!r}."
            )


if TYPE_CHECKING:
    from matplotlib.axes import Axes


@warns_once
def build_network(
    X: GenotypeData,
    network: str = "delaunay",
    *,
    radius: float | None = None,
    n_neighbors: int | None = None,
    exponent: float = 1.0,
    coords: Coords | None = None,
    unit: str | None = None,
    spatial_distances: Matrix | None = None,
) -> pl.DataFrame:
    """The edges of a connection network, to inspect, edit and pass as `connectivity=`.

    Parameters
    ----------
    X : frame or scan
        One row per individual.
    network, radius, n_neighbors, exponent, coords, unit, spatial_distances
        As in `SPCA`.

    Returns
    -------
    polars.DataFrame
        Each edge once: the ids `source` and `target`, `weight`, `distance`, and the coordinates
        of both ends, such as `source_x`.

    Examples
    --------
    >>> import polars as pl
    >>> import spagen_df as sg
    >>> df = sg.load_example()
    >>> edges = sg.build_network(df, "gabriel").filter(pl.col("distance") < 20)
    >>> sg.SPCA().fit(df, connectivity=edges).network_.height == edges.height
    True
    """
    rule = NetworkRule(network, radius, n_neighbors, exponent)
    check_values(vars(rule) | {"unit": unit}, NETWORK_RULES)
    individuals = Individuals.of(X, at_least=2)
    return Network(individuals, rule, coords, None, spatial_distances, unit).edges()


@warns_once
def plot_network(
    X: GenotypeData,
    connectivity: Connectivity,
    ax: "Axes | None" = None,
    *,
    coords: Coords | None = None,
    unit: str | None = None,
    background: FilePath | None = None,
) -> "Axes":
    """Draw the individuals, joined by a network.

    Parameters
    ----------
    X : frame or scan
        One row for each individual.
    connectivity : edge frame, list of pairs of ids, or matrix
        The network, in any form that `SPCA.fit` takes.
    ax : matplotlib.axes.Axes, optional
        By default those of a new figure.
    coords : list of str, optional
        The coordinate columns. Names such as lon and lat mean degrees.
    unit : str, optional
        Their unit, such as "m", for the scale bar.
    background : str or path, optional
        A GeoTIFF or an ASCII grid, to draw in grey behind the map.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import spagen_df as sg
    >>> df = sg.load_example()
    >>> ax = sg.plot_network(df, sg.build_network(df, "gabriel"))
    """
    from spagen_df.plotting.maps import plot_map

    check_values({"unit": unit}, {})
    network = Network(Individuals.of(X, at_least=2), NetworkRule(), coords, connectivity, unit=unit)
    return plot_map(network.mapped(), edges=network.pairs, background=background, ax=ax)
