"""Distances over rasters of 100,000 and a million cells, against scikit-image and SciPy.

python -m tests.benchmarks.landscape
"""

import tempfile
from pathlib import Path

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import splu

import spagen_df as sg
from tests.benchmarks.harness import in_new_process, print_table, seconds
from tests.landscape.grids import places_at, write_geotiff


def random_raster(side, reach, rng):
    """Smooth resistances whose logarithms have an SD of 1."""
    field = ndimage.gaussian_filter(rng.normal(size=(side, side)), reach)
    return np.exp((field - field.mean()) / field.std())


def case(side):
    rng = np.random.default_rng(0)
    return random_raster(side, side / 50, rng), np.column_stack(
        np.divmod(rng.choice(side**2, 100, False), side)
    )


def ours(method, side):
    with tempfile.TemporaryDirectory() as folder:
        for size in (30, side):  # the first loads the libraries
            values, cells = case(size)
            path, places = write_geotiff(Path(folder, "a.tif"), values), places_at(cells, size)
            took = seconds(lambda: sg.landscape_distances(places, path, method))  # noqa: B023
    return took


def scikit_image(side):
    from skimage.graph import MCP_Geometric

    values, cells = case(side)
    search = MCP_Geometric(values)
    return seconds(lambda: [search.find_costs([cells[k]], cells[k + 1 :]) for k in range(99)])


def superlu(side):
    values, cells = case(side)

    def solve():
        numbers, parts = np.arange(values.size).reshape(values.shape), []
        for first, second in (
            (np.s_[:, :-1], np.s_[:, 1:]),
            (np.s_[:-1], np.s_[1:]),
            (np.s_[:-1, :-1], np.s_[1:, 1:]),
            (np.s_[:-1, 1:], np.s_[1:, :-1]),
        ):
            length = 2**0.5 if len(parts) > 1 else 1
            conductances = 2 / (values[first] + values[second]).ravel() / length
            parts.append(
                sparse.coo_array(
                    (conductances, (numbers[first].ravel(), numbers[second].ravel())),
                    (values.size,) * 2,
                )
            )
        laplacian = sparse.csgraph.laplacian(sum(parts) + sum(parts).T).tocsc()[1:, 1:]
        factors = splu(laplacian, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        for cell in cells @ [side, 1]:
            factors.solve(np.eye(1, values.size - 1, cell - 1)[0])

    return seconds(solve)


def row(method, side):
    name, peer = {"least_cost": ("MCP_Geometric", scikit_image), "resistance": ("splu", superlu)}[
        method
    ]
    (time, memory), (theirs, their_memory) = (
        in_new_process(ours, method, side),
        in_new_process(peer, side),
    )
    figures = f"{time:.1f} s, {memory:.1f} GB", f"`{name}`: {theirs:.1f} s, {their_memory:.1f} GB"
    return [method, f"{side**2:,}", *figures, f"{time / theirs:.2f}"]


if __name__ == "__main__":
    rows = (row(method, side) for method in ("least_cost", "resistance") for side in (316, 1000))
    print_table("100 places", ["method", "cells", "ours", "the other", "ratio of times"], rows)
