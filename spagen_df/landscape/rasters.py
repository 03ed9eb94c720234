"""Rasters: opening a GeoTIFF or an ASCII grid, and finding where points lie on it."""

import codecs
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from spagen_df.errors import InputError
from spagen_df.landscape.extra import geo_library
from spagen_df.landscape.projections import projection, transformed
from spagen_df.runtime.memory import require_memory
from spagen_df.space.distances import Coordinates

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_KEYS = {
    "ncols",
    "nrows",
    "xllcorner",
    "yllcorner",
    "xllcenter",
    "yllcenter",
    "cellsize",
    "dx",
    "dy",
}
_KEYS |= {"nodata_value", "nodata"}


@dataclass(frozen=True, eq=False)
class Raster:
    """A grid whose values are read only when they are asked for.

    Attributes
    ----------
    corner, steps : x and y of the first cell's outer corner, and how far each cell moves them on
    crs : as WKT, if the file says
    read : gives the values in slices of rows and columns, with NaN where there are none
    """

    name: str
    shape: tuple[int, int]
    corner: tuple[float, float]
    steps: tuple[float, float]
    crs: str | None
    read: Callable[[slice, slice], np.ndarray]

    @property
    def bounds(self) -> np.ndarray:
        """The least x and y, and then the greatest."""
        return np.sort(
            [self.corner, self.corner + np.multiply(self.steps, self.shape[::-1])], axis=0
        )

    def in_degrees(self, places: Coordinates) -> bool:
        """Without a coordinate system, it is taken to share that of the places."""
        if self.crs is None:
            return places.geographic
        return self.crs.upper().startswith("GEOG") or self.crs.upper().split()[1:2] == [
            "GEOGRAPHIC"
        ]

    def wraps(self, places: Coordinates) -> bool:
        """Whether its last column borders on its first."""
        return self.in_degrees(places) and abs(360 / self.steps[0] - self.shape[1]) < 0.5

    def centres(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """x and y, on the last axis."""
        cells = np.stack(np.broadcast_arrays(columns, rows), axis=-1)
        return self.corner + (cells + 0.5) * self.steps

    def projection(self) -> Any:
        way_out = "Export the raster from a GIS as a GeoTIFF."
        return projection(self.crs, f"The projection of {self.name}", way_out)

    def positions(self, places: Coordinates) -> np.ndarray:
        """Rows and columns, with fractions. They may be off the grid, or NaN."""
        if places.values.shape[1] != 2:
            raise InputError("A raster needs two coordinates. Name them with coords=.")
        points = places.values
        if places.geographic and self.crs is None and (np.abs(self.bounds) > (361, 91)).any():
            raise InputError(
                f"{self.name} is not in degrees, and does not say what its projection is. Put its "
                ".prj file beside it, or give the samples' x and y in that projection."
            )
        if self.in_degrees(places):
            points = np.column_stack(
                [(points[:, 0] - self.bounds[0, 0]) % 360 + self.bounds[0, 0], points[:, 1]]
            )
        elif places.geographic:
            points = transformed(points, self.projection())
        return np.where(np.isfinite(points), (points - self.corner) / self.steps, np.nan)[:, ::-1]

    def require_memory(self, bytes_a_cell: float) -> None:
        rows, columns = self.shape
        side = 10 * abs(self.steps[0]) * max(np.sqrt(rows * columns) / 1e4, 0.2)
        require_memory(
            bytes_a_cell * rows * columns,
            f"{self.name}, of {rows:,} by {columns:,} cells,",
            "Crop it to the study area, or coarsen it, as with: rio warp --resampling average "
            f"--res {side:.2g} {Path(self.name).name} coarse.tif (rio comes with spagen-df[geo]).",
        )


def open_raster(given: object, argument: str) -> Raster:
    """`argument` is the one that named it."""
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"The path of a GeoTIFF or an ASCII grid is needed. Check {argument}.")
    path = Path(given).expanduser()
    try:
        with path.open("rb") as file:
            start = file.read(4)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"The raster {path} cannot be opened: {reason}. Check {argument}."
        ) from None
    return _geotiff(path) if start in _TIFF else _ascii_grid(path, start)


def _geotiff(path: Path) -> Raster:
    with _dataset(path) as file:
        a, b, c, d, e, f = file.transform[:6]
        if file.transform.is_identity or b or d or a < 0:
            fault = "does not say where it lies" if file.transform.is_identity else "is rotated"
            raise InputError(f"{path} {fault}. Export it from a GIS as a GeoTIFF, with north up.")
        if file.count > 1 + _has_alpha(file):
            raise InputError(
                f"{path} has {file.count} bands. Save the one that you want, as with: rio stack "
                f"{path.name} --bidx 1 -o band.tif"
            )
        crs = file.crs.to_wkt() if file.crs else None
        return Raster(str(path), file.shape, (c, f), (a, e), crs, partial(_read_geotiff, path))


def _has_alpha(file: Any) -> bool:
    return bool(file.count == 2 and file.colorinterp[1].name == "alpha")


@contextmanager
def _dataset(path: Path) -> Iterator[Any]:
    rasterio = geo_library("rasterio", f"The GeoTIFF {path}")
    try:
        with warnings.catch_warnings(
            action="ignore", category=rasterio.errors.NotGeoreferencedWarning
        ):
            file = rasterio.open(path.resolve(), driver="GTiff")
        with file:
            yield file
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path} is damaged or cut short ({error}). Export it again.") from None


def _read_geotiff(path: Path, rows: slice, columns: slice) -> np.ndarray:
    with _dataset(path) as file:
        spans = [range(n)[own] for own, n in zip((rows, columns), file.shape, strict=True)]
        window = tuple((span.start, span.stop) for span in spans)
        values = file.read(1, window=window, out_shape=tuple(map(len, spans)), masked=True)
        values = values.astype(float).filled(np.nan)
        if _has_alpha(file):  # which GDAL heeds only for some types
            values[file.read(2, window=window, out_shape=values.shape) == 0] = np.nan
        values[values < -3e38] = np.nan  # the least float32, which some files leave undeclared
        return values * file.scales[0] + file.offsets[0]


def _ascii_grid(path: Path, start: bytes) -> Raster:
    is_wide = start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    encoding, header = "utf-16" if is_wide else "utf-8-sig", dict[str, float]()
    for number, words in _lines(path, encoding):
        if words[0].lower() not in _KEYS or len(words) != 2:
            break
        header[words[0].lower()] = _numbers(words[1:], path, number)[0]
    try:
        shape = int(header["nrows"]), int(header["ncols"])
        steps = [header.get(axis) or header["cellsize"] for axis in ("dx", "dy")]
        west, south = (
            header[f"{axis}llcorner"]
            if f"{axis}llcorner" in header
            else header[f"{axis}llcenter"] - step / 2
            for axis, step in zip("xy", steps, strict=True)
        )
        if not (min(*shape, *steps) > 0 and np.isfinite([west, south, *steps]).all()):
            raise ValueError
    except (KeyError, ValueError, OverflowError):
        raise InputError(
            f"{path} is neither a GeoTIFF nor an ASCII grid, which starts with ncols, nrows, "
            "xllcorner, yllcorner and cellsize. Export it as one of those."
        ) from None
    beside = (x for x in map(path.with_suffix, (".prj", ".PRJ")) if x.is_file())
    crs = next((x.read_text("utf-8-sig", "replace").strip() for x in beside), None) or None

    @cache
    def values() -> np.ndarray:
        raster.require_memory(24)
        return _read_ascii_grid(path, encoding, shape, header)

    corner = west, south + shape[0] * steps[1]
    raster = Raster(str(path), shape, corner, (steps[0], -steps[1]), crs, lambda *at: values()[at])
    return raster


def _read_ascii_grid(
    path: Path, encoding: str, shape: tuple[int, int], header: dict[str, float]
) -> np.ndarray:
    lines = islice(_lines(path, encoding), len(header), None)
    values = np.concatenate([[], *(_numbers(words, path, number) for number, words in lines)])
    if len(values) != shape[0] * shape[1]:
        raise InputError(
            f"{path} has {len(values):,} values, not {shape[0]:,} rows of {shape[1]:,}. Export it "
            "again."
        )
    # The header and the cells may spell the least float32 with different digits.
    code = header.get("nodata_value", header.get("nodata", -9999))
    values[np.isclose(values, code, rtol=1e-5 * (abs(code) > 1e30), atol=0)] = np.nan
    return values.reshape(shape)


def _lines(path: Path, encoding: str) -> Iterator[tuple[int, list[str]]]:
    """Each with its number. ArcGIS writes decimal commas where the language has them."""
    with path.open(encoding=encoding, errors="replace") as file:
        for number, line in enumerate(file, 1):
            if words := line.replace(",", ".").replace("\x1a", "").split():
                yield number, words


def _numbers(words: list[str], path: Path, line: int) -> np.ndarray:
    try:
        return np.array(["nan" if word == "NA" else word for word in words], dtype=float)
    except ValueError as error:
        word = str(error).rpartition(": ")[2][:40]
        raise InputError(f"{path}, line {line}: {word} is not a number. Correct it.") from None
