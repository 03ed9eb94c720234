"""Results as .rds files that plain R opens."""

from numbers import Real
from typing import Any

import numpy as np
import polars as pl
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

import spagen_df as sg
from r_bridge._columns import pack_frame
from r_bridge._names import column_names
from r_bridge._networks import links
from r_bridge._session import RObject, call
from spagen_df.inputs.annotations import FilePath
from spagen_df.io.output import atomic_path
from spagen_df.results import PermutationTests


def export(result: BaseEstimator | pl.DataFrame, path: FilePath) -> None:
    """Write a fitted estimator or a result frame as an .rds file.

    An `SPCA` becomes adegenet's `spca` object, for its `summary`, `screeplot` and `plot`. The
    frame that its `test` returns becomes a list of ade4 `randtest` objects. Any other frame
    becomes a data frame, and any other estimator a list of its results.

    Parameters
    ----------
    result : fitted estimator, Pipeline or polars.DataFrame
        What to write.
    path : str or path
        The file, which is replaced if it exists.

    Examples
    --------
    >>> import r_bridge, spagen_df as sg, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     r_bridge.export(sg.SPCA().fit(sg.load_example()), f"{folder}/spca.rds")
    """
    value = _in_r(result)
    with atomic_path(path) as partial:
        call("write_rds", value, str(partial))


def _in_r(result: BaseEstimator | pl.DataFrame) -> RObject:
    if isinstance(result, pl.DataFrame):
        if isinstance(result, PermutationTests) and result.permuted is not None:
            return call("make_randtests", pack_frame(result), result.permuted)
        return call("unpack_frame", pack_frame(result))
    if isinstance(result, Pipeline):
        return {name: _in_r(step) for name, step in result.steps if hasattr(step, "fit")}
    if not isinstance(result, BaseEstimator):
        raise sg.InputError(
            f"Expected a fitted estimator or a Polars frame, but got {type(result).__name__}."
        )
    check_is_fitted(result)
    return _spca(result) if isinstance(result, sg.SPCA) else _results(result)


def _results(estimator: BaseEstimator) -> dict[str, Any]:
    results = {}
    for name, value in vars(estimator).items():
        if name.startswith("_") or not name.endswith("_") or value is None:
            continue
        if isinstance(value, pl.DataFrame):
            results[name[:-1]] = _in_r(value)
        elif isinstance(value, Real) or np.asarray(value).dtype.kind in "biuf":
            results[name[:-1]] = np.asarray(value)
        else:
            results[name[:-1]] = [str(item) for item in np.ravel(value)]
    return results


def _spca(spca: sg.SPCA) -> RObject:
    """The axes go in R's order, by falling eigenvalue."""
    retained = spca.summary_.with_row_index("rank", 1).filter("retained")
    axes = retained["axis"].to_list()
    places = spca.coordinates_
    parts = {
        "eig": spca.eigenvalues_,
        "ranks": retained["rank"].to_numpy(),
        "c1": spca.loadings_.select(axes).to_numpy(),
        "li": spca.scores_.select(axes).to_numpy(),
        "ls": spca.lagged_scores_.select(axes).to_numpy(),
        "pca": spca.pca_scores_.drop("id").to_numpy(),
        "alleles": column_names(spca.loadings_),
        "xy": pack_frame(places.drop("id")),
        "links": links(places, spca.network_),
        "scale": bool(spca.scale),
        "table": spca.table_,
    }
    return call("make_spca", parts)
