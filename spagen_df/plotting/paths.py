"""The map of least-cost paths."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from spagen_df.errors import warn, warns_once
from spagen_df.inputs.annotations import By, Coords, FilePath
from spagen_df.inputs.individuals import GenotypeData
from spagen_df.inputs.parameters import check_values
from spagen_df.landscape.measuring import is_named_ground, measure
from spagen_df.landscape.places import Places
from spagen_df.landscape.tables import RULES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PATHS = 625  # counted in both directions
_CLOSED = "#33475b"


@warns_once
def plot_paths(
    X: GenotypeData,
    raster: FilePath,
    by: By = None,
    ax: "Axes | None" = None,
    *,
    max_shift: float | None = None,
    coords: Coords | None = None,
    unit: str | None = None,
    n_jobs: int | None = -1,
) -> "Axes":
    """Draw the least-cost paths that `landscape_distances` measures, to see that they make sense.

    Up to 25 places have all their paths. Of more, those from a few to all others are drawn. Cells
    that cannot be entered are dark blue.

    Parameters
    ----------
    X, raster, by, max_shift, coords, unit, n_jobs
        As in `landscape_distances`.
    ax : matplotlib.axes.Axes, optional
        By default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import polars as pl, spagen_df as sg
    >>> df = pl.DataFrame({"id": ["Gulf", "Atlantic"], "lon": [-83.0, -80.0], "lat": [27.5, 27.5]})
    >>> ax = sg.plot_paths(df, "sea")
    """
    from spagen_df.plotting.figure import add_colour_bar, drawing
    from spagen_df.plotting.ground import draw_raster
    from spagen_df.plotting.map_frame import frame_map
    from spagen_df.plotting.maps import draw_points, marker_area
    from spagen_df.plotting.style import COLOURS, MOST_AS_VECTORS

    check_values({"by": by, "max_shift": max_shift, "unit": unit, "n_jobs": n_jobs}, RULES)
    places = Places.of(X, by, coords, unit)
    n, coordinates = len(places), places.coordinates
    sources = np.unique(np.linspace(0, n - 1, np.clip(_MOST_PATHS // n, 1, n)).astype(int))
    found = measure(places, raster, "least_cost", max_shift, n_jobs, sources)
    paths, is_cut_off = found.paths, np.isinf(found.distances[sources])
    if is_cut_off.any():
        k = is_cut_off.sum(axis=1).argmin()
        start = places.names(np.arange(n) == sources[k])
        warn(f"There is no way from {start} to {places.names(is_cut_off[k])}, so none is drawn.")
    with drawing(ax) as ax:
        xy = frame_map(ax, replace(coordinates, values=np.vstack([coordinates.values, *paths])))
        if not is_named_ground(raster):
            add_colour_bar(ax, draw_raster(ax, coordinates, raster, _CLOSED), "Resistance")
        breaks = np.cumsum([0, *map(len, paths)])
        if coordinates.geographic:  # a path round the back of the map
            breaks = np.append(breaks, np.flatnonzero(np.abs(np.diff(xy[n:, 0])) > 180) + 1)
        lines = np.insert(xy[n:], breaks, np.nan, axis=0)
        ax.plot(
            *lines.T,
            color=COLOURS[1],
            lw=0.5,
            zorder=1,
            gid="paths",
            rasterized=len(lines) > 10 * MOST_AS_VECTORS,
        )
        draw_points(ax, xy[:n], s=min(marker_area(n), 16), color=COLOURS[0])
    return ax
