"""A raster as a network of cells: where places enter it, and how long its steps are."""

from collections.abc import Iterator

import numpy as np

from spagen_df.errors import InputError
from spagen_df.landscape.places import Places
from spagen_df.landscape.projections import transformed
from spagen_df.landscape.rasters import Raster
from spagen_df.landscape.shortest_paths import Graph
from spagen_df.landscape.sphere import arcs, vectors_of
from spagen_df.space.distances import EARTH_RADIUS, Coordinates

_NEIGHBOURS = [(a, b) for a in (-1, 0, 1) for b in (-1, 0, 1) if a or b]
_SHIFT_IN_CELLS, _SHIFT_OF_SIDE = 5, 0.01  # the greater is how far a place may move by default
_TRUE_TO_SCALE = 0.01


class Cells:
    """The cells of a raster, with lengths in the places' unit of distance."""

    def __init__(self, raster: Raster, places: Coordinates) -> None:
        self.raster, self._places = raster, places
        self.positions = raster.positions(places)
        self.wraps, self._in_degrees = raster.wraps(places), raster.in_degrees(places)
        self._radius = EARTH_RADIUS.get(places.unit or "km", EARTH_RADIUS["km"])
        self._scale: float | None = None if self._in_degrees else 1.0
        if places.geographic and not self._in_degrees:
            self._scale = self._scale_of_projection()

    def centres(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """In the coordinates of the places."""
        centres = self.raster.centres(rows, columns)
        if self._places.geographic and not self._in_degrees:
            return transformed(centres, self.raster.projection(), to_degrees=True)
        return centres

    def lengths(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Between rows and columns, on the last axis."""
        if self._scale is not None:
            return self._scale * np.linalg.norm((first - second) * self.raster.steps[::-1], axis=-1)
        return self._radius * arcs(self._vectors(first), self._vectors(second))

    def entries(self, places: Places, max_shift: float | None) -> tuple[np.ndarray, np.ndarray]:
        """Each place's row and column, or those of the nearest cell with data; and its value."""
        raster, shape = self.raster, np.array(self.raster.shape)
        if (
            outside := ~((self.positions > -1e-6) & (self.positions < shape + 1e-6)).all(axis=1)
        ).any():
            (west, south), (east, north) = raster.bounds
            if self._places.geographic:
                otherwise = "Check too that longitude and latitude are not swapped."
            else:
                otherwise = "If their x and y are in another projection, read them with crs=."
            raise InputError(
                f"{places.names(np.asarray(outside))} lie outside {raster.name}, which spans x "
                f"from {west:.7g} to {east:.7g} and y from {south:.7g} to {north:.7g}. Leave them "
                f"out or use a larger raster. {otherwise}"
            )
        cells = np.clip(np.floor(self.positions + 1e-9), 0, shape - 1).astype(int)
        values, shifts = self._values_at(cells), np.zeros(len(cells))
        sides = np.array([self.lengths(cells, cells + step) for step in ((1, 0), (0, 1))])
        if max_shift is None:
            max_shift = float(np.median(sides.max(axis=0))) * max(
                _SHIFT_IN_CELLS, _SHIFT_OF_SIDE * shape.max()
            )
        for k in np.flatnonzero(~np.isfinite(values)):
            reach = np.minimum(np.ceil(2 * max_shift / sides[:, k]) + 1, shape).astype(int)
            first = np.maximum(cells[k] - reach, 0)
            near = raster.read(*map(slice, first, np.minimum(cells[k] + reach + 1, shape)))
            candidates = np.argwhere(np.isfinite(near))
            gaps = self.lengths(candidates + first, self.positions[k] - 0.5)
            shifts[k] = gaps.min(initial=np.inf)
            if len(gaps):
                best = candidates[gaps.argmin()]
                cells[k], values[k] = best + first, near[tuple(best)]
        places.announce_shifts(
            shifts, max_shift, f"where {raster.name} has no data", "the nearest cell that has"
        )
        return cells, values

    def resistances(self) -> np.ndarray:
        """All values, with infinity for the cells that cannot be entered."""
        values = self.raster.read(slice(None), slice(None))
        if (is_bad := values <= 0).any():
            row, column = np.unravel_index(is_bad.argmax(), values.shape)
            raise InputError(
                f"{self.raster.name} has resistances of 0 or less in {is_bad.sum():,} cells, as "
                f"{values[row, column]:g} in row {row + 1}, column {column + 1}. Make them "
                f"positive, with 1 for the easiest ground; or declare them as no data, which "
                f"cannot be entered."
            )
        return np.where(np.isnan(values), np.inf, values)

    def graph(self, resistances: np.ndarray) -> Graph:
        """A step costs the mean of its two cells' resistances times its length."""
        shape = resistances.shape
        numbers = np.arange(resistances.size, dtype=np.int32).reshape(shape)
        around, others = padded(resistances, np.inf, self.wraps), padded(numbers, 0, self.wraps)
        costs, ends = np.empty((*shape, 8)), np.empty((*shape, 8), np.int32)
        for k, ((a, b), length) in enumerate(zip(_NEIGHBOURS, self._step_lengths(), strict=True)):
            moved = slice(1 + a, 1 + a + shape[0]), slice(1 + b, 1 + b + shape[1])
            costs[..., k], ends[..., k] = (
                (resistances + around[moved]) * (length / 2),
                others[moved],
            )
        return Graph(np.arange(0, costs.size + 1, 8), ends.ravel(), costs.ravel())

    def _step_lengths(self) -> Iterator[np.ndarray]:
        """To each neighbour, in a shape that broadcasts to the grid."""
        if self._scale is not None:
            return (self.lengths(np.array(step), np.zeros(2)) for step in _NEIGHBOURS)
        n_rows, n_columns = self.raster.shape[0], 1 if self._in_degrees else self.raster.shape[1]
        around = self._vectors(np.moveaxis(np.indices((n_rows + 2, n_columns + 2)) - 1, 0, -1))
        moved = (around[1 + a : 1 + a + n_rows, 1 + b : 1 + b + n_columns] for a, b in _NEIGHBOURS)
        return (np.maximum(self._radius * arcs(around[1:-1, 1:-1], own), 1e-300) for own in moved)

    def _vectors(self, cells: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):  # a world map has corners that are not on the Earth
            return vectors_of(self.centres(cells[..., 0], cells[..., 1]))

    def _scale_of_projection(self) -> float | None:
        """From its unit to ours, if it is true to scale as a national grid is. Mercator is not."""
        metres = self.raster.projection().axis_info[0].unit_conversion_factor
        scale = metres * self._radius / EARTH_RADIUS["m"]
        spots = np.stack(
            np.meshgrid(*(np.linspace(0, n - 1, 5) for n in self.raster.shape)), axis=-1
        )
        for step in _NEIGHBOURS:
            on_map = scale * np.linalg.norm(np.multiply(step, self.raster.steps[::-1]))
            if not (np.abs(self.lengths(spots, spots + step) / on_map - 1) < _TRUE_TO_SCALE).all():
                return None
        return float(scale)

    def _values_at(self, cells: np.ndarray) -> np.ndarray:
        """Read tile by tile, since a raster of the world need not fit in memory."""
        values, tiles = np.empty(len(cells)), cells // 512
        for tile in np.unique(tiles, axis=0):
            own = (tiles == tile).all(axis=1)
            first, last = cells[own].min(axis=0), cells[own].max(axis=0)
            values[own] = self.raster.read(*map(slice, first, last + 1))[
                tuple((cells[own] - first).T)
            ]
        return values


def padded(grid: np.ndarray, beyond: float, wraps: bool) -> np.ndarray:
    """With one more cell all round: `beyond`, or the other side of a grid that `wraps`."""
    around = np.pad(grid, 1, constant_values=beyond)
    if wraps:
        around[1:-1, 0], around[1:-1, -1] = grid[:, -1], grid[:, 0]
    return around
