"""Networks to and from spdep's `nb` and `listw`."""

from typing import Any

import numpy as np
import polars as pl
from scipy import sparse

from r_bridge._session import RObject, call, fetch, require_r_object, wrapped
from spagen_df import InputError
from spagen_df.inputs.annotations import Connectivity
from spagen_df.inputs.individuals import GenotypeData, Individuals
from spagen_df.inputs.matrices import as_adjacency
from spagen_df.space.networks.weights import edge_list


def to_nb(df: GenotypeData, connectivity: Connectivity) -> RObject:
    """A network as spdep's `nb`, in the order of the rows of `df`.

    Parameters
    ----------
    df : frame
        One row for each individual.
    connectivity : edge frame, list of pairs of ids, or matrix
        The network, in any form that `SPCA.fit` takes.

    Returns
    -------
    rpy2 object
        Of class `nb`.

    Examples
    --------
    >>> import r_bridge, spagen_df as sg
    >>> df = sg.load_example()
    >>> edges = sg.build_network(df, "gabriel")
    >>> r_bridge.from_nb(r_bridge.to_nb(df, edges)).height == edges.height
    True
    """
    return wrapped(call("make_nb", links(df, connectivity)))


def to_listw(df: GenotypeData, connectivity: Connectivity) -> RObject:
    """A network with its weights, as spdep's row-standardised `listw`.

    Parameters
    ----------
    df : frame
        One row for each individual.
    connectivity : edge frame, list of pairs of ids, or matrix
        The network, in any form that `SPCA.fit` takes.

    Returns
    -------
    rpy2 object
        Of class `listw`.

    Examples
    --------
    >>> import r_bridge, spagen_df as sg
    >>> df = sg.load_example()
    >>> edges = sg.build_network(df, "gabriel")
    >>> list(r_bridge.to_listw(df, edges).rclass)
    ['listw', 'nb']
    """
    return wrapped(call("make_listw", links(df, connectivity)))


def from_nb(obj: RObject, df: GenotypeData | None = None) -> pl.DataFrame:
    """An `nb` or `listw` as edges for `connectivity=`.

    Parameters
    ----------
    obj : rpy2 object
        An `nb` or a `listw`.
    df : frame, optional
        Gives the ids, row for row. By default they are the object's `region.id`.

    Returns
    -------
    polars.DataFrame
        `source`, `target` and `weight`. An edge whose two directions differ is listed both ways,
        with the weight 0 for one that is absent.

    Examples
    --------
    >>> import r_bridge, spagen_df as sg
    >>> df = sg.load_example()
    >>> edges = sg.build_network(df, "gabriel")
    >>> r_bridge.from_nb(r_bridge.to_nb(df, edges), df).columns
    ['source', 'target', 'weight']
    """
    require_r_object(obj, "an nb or listw")
    given = fetch("describe_network", obj)
    ids = pl.Series(given["ids"]) if df is None else Individuals.of(df, at_least=1).id_column
    if len(ids) != len(given["ids"]):
        raise InputError(
            f"The network has {len(given['ids'])} regions and the frame {len(ids)} rows. Give the "
            f"frame that it was built on."
        )
    source, target, weight = edge_list(as_matrix(given, len(ids)))
    return pl.DataFrame(
        {"source": ids.gather(source), "target": ids.gather(target), "weight": weight}
    )


def links(df: GenotypeData, connectivity: Connectivity) -> dict[str, Any]:
    """What `make_nb` and `make_listw` take."""
    individuals = Individuals.of(df, at_least=1)
    weights = as_adjacency(connectivity, individuals).sorted_indices().tocoo()
    ends = {"source": weights.row + 1, "target": weights.col + 1}
    return {"ids": individuals.ids.tolist(), **ends, "weight": weights.data}


def as_matrix(given: dict[str, Any], n: int) -> sparse.csr_array:
    """From what `describe_network` gives."""
    ends = np.array([given["source"], given["target"]], dtype=int) - 1
    apart = ends[0] != ends[1]
    return sparse.csr_array((given["weight"][apart], tuple(ends[:, apart])), shape=(n, n))
