"""Distances between places over a raster, or round the shores."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from spagen_df.errors import InputError, warn
from spagen_df.landscape.cells import Cells
from spagen_df.landscape.circuit import effective_resistances
from spagen_df.landscape.coasts import shores
from spagen_df.landscape.places import Places
from spagen_df.landscape.rasters import Raster, open_raster
from spagen_df.landscape.routes import moved_off_shore, shortest_routes
from spagen_df.landscape.shortest_paths import Graph, path_to
from spagen_df.landscape.sphere import degrees_of
from spagen_df.runtime.parallel import spread
from spagen_df.space.distances import EARTH_RADIUS, Coordinates, unbroken

_FROM_SHORE = 25  # km that a place may move by default
_MASK_CELLS, _MASK_MARGIN = 1_000_000, 0.5
_MOST_OBLONG = 1.25  # as a cell in degrees is at a latitude of 37°
_BYTES_A_CELL = {"least_cost": 260, "resistance": 200}


@dataclass(frozen=True, eq=False)
class Measured:
    """Between the distinct places.

    Attributes
    ----------
    distances : a square; if paths were asked for, only the rows of their starts
    paths : in the places' coordinates
    flat : computes the resistances of the same raster made flat
    """

    distances: np.ndarray
    paths: list[np.ndarray]
    flat: Callable[[], np.ndarray] | None = None


def is_named_ground(raster: object) -> bool:
    return isinstance(raster, str) and raster in ("sea", "land")


def measure(
    places: Places,
    raster: object,
    method: str,
    max_shift: float | None,
    n_jobs: int | None,
    drawn_from: np.ndarray | None = None,
) -> Measured:
    """With `drawn_from`, only the least-cost paths from those places to all others."""
    if not is_named_ground(raster):
        return _over_cells(
            places,
            open_raster(raster, "raster=, which may also be 'sea' or 'land'"),
            method,
            max_shift,
            n_jobs,
            drawn_from,
        )
    coordinates, by_sea = places.coordinates, raster == "sea"
    if not coordinates.geographic:
        raise InputError(
            f"Distances over {raster!r} need longitudes and latitudes. Read projected coordinates "
            "with crs=, or degrees with coords='lon=x,lat=y'."
        )
    radius = EARTH_RADIUS[coordinates.unit or "km"]
    limit = _FROM_SHORE * radius / EARTH_RADIUS["km"] if max_shift is None else max_shift
    points, shifts = moved_off_shore(coordinates.values, by_sea, limit / radius)
    places.announce_shifts(shifts * radius, limit, "on land" if by_sea else "in water", "the shore")
    if method == "resistance":
        moved = replace(places, coordinates=replace(coordinates, values=degrees_of(points)))
        return _over_cells(moved, _mask(moved.coordinates, by_sea), method, None, n_jobs, None)
    lengths, paths = shortest_routes(points, by_sea, drawn_from, n_jobs)
    return Measured(lengths * radius, paths)


def _over_cells(
    places: Places,
    raster: Raster,
    method: str,
    max_shift: float | None,
    n_jobs: int | None,
    drawn_from: np.ndarray | None,
) -> Measured:
    raster.require_memory(_BYTES_A_CELL[method])
    grid = Cells(raster, places.coordinates)
    resistances, entries = grid.resistances(), grid.entries(places, max_shift)[0]
    cells, cell_of = np.unique(
        np.ravel_multi_index(tuple(entries.T), raster.shape), return_inverse=True
    )
    if len(cells) < len(places):
        warn(
            f"{places.names(np.bincount(cell_of)[cell_of] > 1)} share cells of {raster.name} with "
            "other places, and are at distance 0 from those. A finer raster would part them."
        )
    at = np.ix_(cell_of, cell_of)
    if method == "resistance":
        _warn_of_oblong_cells(grid, entries)
        flat = partial(_flat, resistances, cells, grid.wraps, at)
        return Measured(effective_resistances(resistances, cells, grid.wraps)[at], [], flat)
    sources = range(len(cells) - 1) if drawn_from is None else np.unique(cell_of[drawn_from])
    tasks = [(k, np.arange(k + 1 if drawn_from is None else 0, len(cells))) for k in sources]
    shared = grid.graph(resistances), cells, drawn_from is not None
    searches = spread(
        _search,
        tasks,
        shared=shared,
        total=len(tasks),
        n_jobs=n_jobs,
        label="Paths",
        operations=50.0 * len(tasks) * resistances.size,
    )
    costs, paths = np.zeros((len(cells),) * 2), []
    for (found, nodes), (k, targets) in zip(searches, tasks, strict=True):
        costs[k, targets] = costs[targets, k] = found
        paths += [grid.centres(*np.unravel_index(path, raster.shape)) for path in nodes]
    return Measured(costs[at], paths)


def _warn_of_oblong_cells(grid: Cells, entries: np.ndarray) -> None:
    middle = (entries.min(axis=0) + entries.max(axis=0)) / 2
    short, long = sorted(float(grid.lengths(middle, middle + step)) for step in np.eye(2))
    if long > _MOST_OBLONG * short:
        warn(
            f"The cells of {grid.raster.name} are {long / short:.2g} times as long as wide, and "
            "resistances take them as squares, as Circuitscape does. Project it to square cells."
        )


def _search(
    graph: Graph, cells: np.ndarray, drawn: bool, source: int, targets: np.ndarray
) -> tuple[np.ndarray, list[np.ndarray]]:
    costs, previous = graph.search(cells[source], cells[targets])
    reached = cells[targets[(costs > 0) & (costs < np.inf)]] if drawn else []
    return costs, [path_to(cell, previous) for cell in reached]


def _flat(
    resistances: np.ndarray, cells: np.ndarray, wraps: bool, at: tuple[np.ndarray, ...]
) -> np.ndarray:
    """Closed cells stay closed, unless they are all that the raster shows."""
    is_open = np.isfinite(resistances)
    is_open |= np.ptp(resistances[is_open]) == 0
    return effective_resistances(np.where(is_open, 1.0, np.inf), cells, wraps)[at]


def _mask(places: Coordinates, by_sea: bool) -> Raster:
    """1 where routes may run, in cells that are square in the middle, well around the places."""
    points = np.column_stack([unbroken(places.values[:, 0]), places.values[:, 1]])
    low, high = points.min(axis=0), points.max(axis=0)
    shape = np.array([1 / max(np.cos(np.radians(low[1] + high[1]) / 2), 0.1), 1])
    margin = shape * max(_MASK_MARGIN * np.max((high - low) / shape), 0.1)
    west, south, north = (
        low[0] - margin[0],
        max(low[1] - margin[1], -90),
        min(high[1] + margin[1], 90),
    )
    spans = np.array([min(high[0] + margin[0] - west, 360), north - south])
    counts = np.ceil(spans / shape * np.sqrt(_MASK_CELLS / np.prod(spans / shape))).astype(int)
    steps, name = spans / counts * (1, -1), f"the grid of {'sea' if by_sea else 'land'}"
    raster = Raster(
        name, (counts[1], counts[0]), (west, north), tuple(steps), None, lambda *at: values[at]
    )
    centres = raster.centres(*np.indices(raster.shape)).reshape(-1, 2)
    values = np.where(shores().encloses(centres) == by_sea, np.nan, 1.0).reshape(raster.shape)
    return raster
