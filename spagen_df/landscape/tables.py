"""Distances over a landscape, and a raster's values, as frames."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some, warn, warns_once
from spagen_df.inputs import parameters as rules
from spagen_df.inputs.annotations import By, Coords, FilePath
from spagen_df.inputs.individuals import GenotypeData, Individuals
from spagen_df.inputs.places.coordinates import coordinate_columns
from spagen_df.inputs.places.units import NO_LENGTHS
from spagen_df.inputs.rows import Rows, are_placed
from spagen_df.landscape.cells import Cells
from spagen_df.landscape.measuring import is_named_ground, measure
from spagen_df.landscape.places import Places
from spagen_df.landscape.rasters import open_raster
from spagen_df.results import LandscapeTable, square
from spagen_df.runtime.memory import require_memory

_USUAL_NO_DATA = (-9999, -32767, -32768, 65535)
RULES = {
    "method": rules.one_of("least_cost", "resistance"),
    "by": rules.COLUMNS | rules.NONE,
    "max_shift": rules.between(0) | rules.NONE,
}


@warns_once
def landscape_distances(
    X: GenotypeData,
    raster: FilePath,
    method: str = "least_cost",
    by: By = None,
    *,
    max_shift: float | None = None,
    coords: Coords | None = None,
    unit: str | None = None,
    n_jobs: int | None = -1,
) -> pl.DataFrame:
    """The distance between each two individuals or groups: by sea, over land, or over a raster.

    Parameters
    ----------
    X : frame or scan
        It needs only coordinates. Degrees are converted to the raster's projection; x and y are
        taken to be in it.
    raster : str or path
        "sea", "land", or a GeoTIFF or ASCII grid of resistances above 0. A cell without data
        cannot be entered.
    method : {"least_cost", "resistance"}, default="least_cost"
        The cheapest path, as resistance times length; or the effective resistance of all paths
        together, as in Circuitscape.
    by : str or list of str, optional
        A column of populations or sites, each of which stands at its centre.
    max_shift : float, optional
        How far a place may be moved to the shore or to a cell with data; one that is farther off
        is refused. By default 25 km; or 5 cells, or a hundredth of a raster of over 500.
    coords, unit, n_jobs
        As in `CorrelogramEstimator`.

    Returns
    -------
    polars.DataFrame
        The ids or groups, and a column for each; infinite where there is no way. It goes as it is
        into `spatial_distances=` or `covariates=`. It brings along its unit and, for resistances,
        those of the flat raster, which `beyond_p_value` holds constant; a copy of it does not.

    See Also
    --------
    plot_paths : draws the least-cost paths.

    Examples
    --------
    >>> import polars as pl, spagen_df as sg
    >>> df = pl.DataFrame({"id": ["Gulf", "Atlantic"], "lon": [-83.0, -80.0], "lat": [27.5, 27.5]})
    >>> round(sg.landscape_distances(df, "sea")["Gulf"][1], -1)
    680.0
    """
    rules.check_values(locals(), RULES)
    places = Places.of(X, by, coords, unit)
    n, at = len(places.labels), np.ix_(places.place_of, places.place_of)
    require_memory(24 * n * n, f"A table of {n:,} columns", "Name a column of sites with by=.")
    found = measure(places, raster, method, max_shift, n_jobs)
    is_length = is_named_ground(raster) and method == "least_cost"
    over = f"by {raster}" if is_named_ground(raster) else f"over {Path(raster).name}"
    over += ", on a grid that closes narrow passages," * (is_named_ground(raster) and not is_length)
    places.announce_parts(found.distances, over)
    if is_length:
        origin = f"the shortest routes {over}, between the shores of GSHHG (Wessel & Smith 1996)"
    else:
        kind = "least-cost distances" if method == "least_cost" else "effective resistances"
        origin = f"{kind} {over.rstrip(',')}, with each cell joined to its eight neighbours"
    unit = places.coordinates.unit if is_length else NO_LENGTHS[method]
    flat = found.flat and partial(_as_table, places.labels, found.flat, at)
    return LandscapeTable.of(square(places.labels, found.distances[at]), unit or "km", origin, flat)


def _as_table(
    labels: pl.Series, compute: Callable[[], np.ndarray], at: tuple[np.ndarray, ...]
) -> pl.DataFrame:
    return square(labels, compute()[at])


@warns_once
def raster_values(
    X: GenotypeData,
    rasters: Mapping[str, FilePath],
    *,
    max_shift: float | None = None,
    coords: Coords | None = None,
) -> Rows:
    """The frame, with a column of each raster's value at the individuals' places.

    Parameters
    ----------
    X : frame or scan
        Individuals without coordinates get null.
    rasters : dict
        For each new column's name, a GeoTIFF or an ASCII grid. Of a GeoTIFF, only what is needed is
        read.
    max_shift, coords
        As in `landscape_distances`.

    Returns
    -------
    polars.DataFrame, or a scan
        The new columns are floats, for `covariates=`. Cast classes of land cover to text first.

    Examples
    --------
    >>> import pathlib, tempfile, polars as pl, spagen_df as sg
    >>> path = pathlib.Path(tempfile.mkdtemp(), "height.asc")
    >>> lines = ["ncols 2", "nrows 1", "xllcorner 0", "yllcorner 0", "cellsize 10", "250 310"]
    >>> _ = path.write_text("\\n".join(lines))
    >>> sg.raster_values(pl.DataFrame({"x": [15], "y": [5]}), {"height": path}).rows()
    [(15, 5, 310.0)]
    """
    rules.check_values({"max_shift": max_shift}, RULES)
    if not isinstance(rasters, Mapping) or not all(isinstance(name, str) for name in rasters):
        raise InputError("rasters= must name each file, as in {'altitude': 'altitude.tif'}.")
    everyone = Individuals.of(X, at_least=1)
    if taken := [name for name in rasters if name in everyone.columns]:
        raise InputError(f"The frame has a column {name_some(taken)} already. Choose another name.")
    axes = coordinate_columns(everyone.columns, coords)
    placed = are_placed(everyone, axes).to_numpy() if axes else np.ones(len(everyone), bool)
    if not placed.all():
        warn(f"No values for those without coordinates: {name_some(everyone.ids[~placed])}.")
    places = Places.of(
        everyone.frame.with_columns(everyone.id_column).filter(placed), None, coords, None
    )
    columns = []
    for name, path in rasters.items():
        cells, values = (
            Cells(open_raster(path, f"rasters[{name!r}]"), places.coordinates),
            np.full(len(everyone), np.nan),
        )
        values[placed] = cells.entries(places, max_shift)[1][places.place_of]
        if (is_odd := np.isin(values, _USUAL_NO_DATA)).any():
            warn(
                f"{name!r} is {values[is_odd][0]:g} for {name_some(everyone.ids[is_odd])}. If that "
                f"means no data, declare it in {path}, as with: rio edit-info --nodata"
            )
        columns.append(pl.Series(name, values, nan_to_null=True))
    return (everyone.frame if everyone.scan is None else everyone.scan).with_columns(*columns)
