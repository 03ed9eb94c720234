"""Writing rasters for tests and benchmarks."""

import numpy as np
import polars as pl


def write_ascii(path, values, west=0.0, south=0.0, step=1.0):
    header = {"ncols": values.shape[1], "nrows": len(values), "xllcorner": west, "yllcorner": south}
    header |= {"cellsize": step, "NODATA_value": -9999}
    lines = "\n".join(f"{key} {value}" for key, value in header.items())
    np.savetxt(path, np.nan_to_num(values, nan=-9999), "%.10g", header=lines, comments="")
    return path


def write_geotiff(path, values, west=0.0, south=0.0, step=1.0, crs=None, **options):
    import rasterio

    transform = rasterio.Affine(step, 0, west, 0, -step, south + step * len(values))
    settings = {"count": 1, "dtype": "float64", "nodata": -9999, "compress": "lzw"} | options
    with rasterio.open(
        path, "w", "GTiff", *values.shape[::-1], crs=crs, transform=transform, **settings
    ) as file:
        file.write(np.nan_to_num(values, nan=settings["nodata"]).astype(settings["dtype"]), 1)
    return path


def places_at(cells, n_rows):
    """At the centres of these rows and columns, in a grid of unit cells with its corner at 0."""
    rows, columns = np.transpose(cells)
    ids = [f"p{k}" for k in range(len(rows))]
    return pl.DataFrame({"id": ids, "x": columns + 0.5, "y": n_rows - rows - 0.5})
