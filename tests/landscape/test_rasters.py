"""Distances over a raster against their definitions and gdistance's, and what is refused."""

import pickle
import sys
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import rasterio
from click.testing import CliRunner
from polars.testing import assert_frame_equal
from pyproj import CRS, Transformer
from rasterio.enums import ColorInterp
from scipy.sparse.csgraph import floyd_warshall

import spagen_df as sg
from spagen_df.cli import main
from spagen_df.estimators.isolation import beyond
from spagen_df.results import LandscapeTable
from spagen_df.runtime import memory
from tests.expected import THIN_CLASSES, allows
from tests.landscape.grids import places_at, write_ascii, write_geotiff

REFERENCE = Path(__file__).with_name("reference")
PLANAR = REFERENCE / "planar.asc"
PLACES = pl.read_csv(REFERENCE / "planar-places.csv")
VALUES = np.loadtxt(PLANAR, skiprows=6)
VALUES[VALUES == -9999] = np.nan
CORNER = {"west": 500_000, "south": 5_200_000, "step": 100}
METHODS = ["least_cost", "resistance"]


def matrix(*arguments, **options):
    return sg.landscape_distances(*arguments, **options)[:, 1:].to_numpy()


def expected(name):
    return pl.read_csv(REFERENCE / f"{name}.csv")[:, 1:].to_numpy()


def in_degrees(frame, crs=32633):
    lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(frame["x"], frame["y"])
    return frame.select("id", lon=pl.Series(lon), lat=pl.Series(lat))


@pytest.mark.parametrize("method", METHODS)
def test_distances_are_those_of_gdistance(method):
    found = matrix(PLACES, PLANAR, method)
    np.testing.assert_allclose(found, expected(f"planar-{method.replace('_', '-')}"), rtol=1e-7)


def test_and_in_degrees_but_for_its_radius_of_the_earth():
    places = pl.read_csv(REFERENCE / "degrees-places.csv")
    found = matrix(places, REFERENCE / "degrees.asc", unit="m")
    np.testing.assert_allclose(found, expected("degrees-least-cost"), rtol=0.005)


def naive(values, cells, method, wraps):
    n_rows, n_columns = values.shape
    costs = np.full((values.size,) * 2, np.inf)
    for (r, c), a, b in product(np.argwhere(values > 0), (-1, 0, 1), (-1, 0, 1)):
        x, y = r + a, (c + b) % n_columns if wraps else c + b
        if (a or b) and 0 <= x < n_rows and 0 <= y < n_columns and values[x, y] > 0:
            costs[r * n_columns + c, x * n_columns + y] = (
                (values[r, c] + values[x, y]) / 2 * np.hypot(a, b)
            )
    at, cheapest = np.ix_(*[cells @ [n_columns, 1]] * 2), floyd_warshall(costs)
    if method == "least_cost":
        return cheapest[at]
    inverse = np.linalg.pinv(np.diag((1 / costs).sum(axis=1)) - 1 / costs, 1e-12, hermitian=True)
    found = inverse.diagonal() + inverse.diagonal()[:, None] - 2 * inverse
    return np.where(np.isinf(cheapest), np.inf, found)[at]


@allows("There is no way", "as long as wide")
@pytest.mark.parametrize(
    ("method", "wraps"), [("least_cost", False), ("resistance", False), ("resistance", True)]
)
@pytest.mark.parametrize(
    ("shape", "closed"), [((1, 40), 0), ((14, 31), 0.1), ((27, 18), 0.55), ((3, 8), 0.2)]
)
def test_distances_are_as_defined(method, wraps, shape, closed, tmp_path):
    rng = np.random.default_rng(shape)
    values = np.where(rng.random(shape) < closed, np.nan, np.exp(2 * rng.normal(size=shape)))
    cells = rng.permutation(np.argwhere(values > 0))[:12]
    places, step = places_at(cells, shape[0]), 360 / shape[1] if wraps else 1
    if wraps and shape[0] * step > 180:
        values, cells = values[: int(180 // step)], cells[cells[:, 0] < 180 // step]
        places = places_at(cells, len(values))
    if wraps:
        places = places.select("id", lon=pl.col("x") * step - 180, lat=pl.col("y") * step - 90)
    path = write_ascii(tmp_path / "a.asc", values, *((-180, -90) if wraps else (0, 0)), step)
    np.testing.assert_allclose(
        matrix(places, path, method), naive(values, cells, method, wraps), 1e-7, 1e-9
    )


@pytest.mark.parametrize("west", [-180, 0])
def test_a_raster_of_the_world_joins_at_its_edges(west, tmp_path):
    path = write_ascii(tmp_path / "a.asc", np.ones((3, 360)), west, -1.5)
    places = pl.DataFrame({"lon": [178.5, -178.5, -1.5, 1.5], "lat": 0.0})
    assert matrix(places, path)[[0, 2], [1, 3]] == pytest.approx(3 * 111.195, rel=1e-4)


@pytest.mark.smoke
@pytest.mark.parametrize("method", METHODS)
def test_degrees_are_converted_to_the_rasters_projection(method, tmp_path):
    tiff = write_geotiff(tmp_path / "a.tif", VALUES, **CORNER, crs="EPSG:32633")
    grid = write_ascii(tmp_path / "b.asc", VALUES, **CORNER)
    grid.with_suffix(".prj").write_text(CRS(32633).to_wkt("WKT1_ESRI"))
    for raster in (tiff, grid):
        for places in (PLACES, in_degrees(PLACES)):
            np.testing.assert_allclose(
                matrix(places, raster, method, unit="m"), matrix(PLACES, PLANAR, method)
            )


def test_a_projection_that_is_not_true_to_scale_gives_lengths_on_the_ground(tmp_path):
    path = write_geotiff(tmp_path / "a.tif", np.ones((20, 60)), 1e6, 8.4e6, 1000, "EPSG:3857")
    places = in_degrees(
        pl.DataFrame({"id": ["a", "b"], "x": [1_000_500, 1_050_500], "y": 8_400_500}), 3857
    )
    assert matrix(places, path)[0, 1] == pytest.approx(25, rel=0.005)  # at 60°, half of the map's


@pytest.mark.parametrize(
    "respell",
    [
        lambda text: text.replace("\n", "\r\n").upper().encode("utf-8-sig"),
        lambda text: text.replace(".", ",").replace(" ", "\t").encode("utf-16"),
        lambda text: (
            text.replace("xllcorner 500000", "xllcenter 500050")
            .replace("cellsize 100", "dx 100\ndy 100")
            .encode()
        ),
        lambda text: (
            text.replace("value -9999", "value -3.4028234663852886e+38")
            .replace("-9999", "-3.40282e+38")
            .encode()
        ),
        lambda text: text.replace("NODATA_value -9999\n", "\n").replace(" 0.3", "\n0.3").encode(),
    ],
)
def test_the_spelling_of_a_grid_changes_nothing(respell, tmp_path):
    (tmp_path / "a.txt").write_bytes(respell(PLANAR.read_text()))
    np.testing.assert_array_equal(matrix(PLACES, tmp_path / "a.txt"), matrix(PLACES, PLANAR))


def test_groups_stand_at_their_centres_in_any_order_of_the_rows():
    members = pl.concat(
        [PLACES.with_columns(pl.col("x") + step, pop="id") for step in (-150, 150)]
    ).drop("id")
    found = sg.landscape_distances(members.reverse(), PLANAR, by="pop")
    assert_frame_equal(found.rename({"pop": "id"}), sg.landscape_distances(PLACES, PLANAR))


def lake(tmp_path):
    values = np.arange(1.0, 901).reshape(30, 30)
    values[5:25, 5:25] = np.nan
    values[20, 20] = 7
    return write_ascii(tmp_path / "lake.asc", values)


def test_a_place_without_data_moves_and_that_is_said(tmp_path):
    with pytest.warns(
        sg.SpagenWarning, match="moved to the nearest cell that has: 'p1' by 2 map units"
    ):
        found = matrix(places_at([(0, 0), (6, 12)], 30), lake(tmp_path))
    assert found == pytest.approx(matrix(places_at([(0, 0), (4, 12)], 30), lake(tmp_path)))
    with pytest.warns(sg.SpagenWarning, match="'p1' by 2"):
        found = sg.raster_values(places_at([(0, 0), (6, 12)], 30), {"depth": lake(tmp_path)})
    assert found["depth"].to_list() == [1, 133]


@pytest.mark.parametrize("method", METHODS)
def test_places_out_of_reach_are_named(method, tmp_path):
    with pytest.warns(
        sg.SpagenWarning, match="from the others to 'p1'. Those distances are infinite"
    ):
        found = matrix(places_at([(0, 0), (20, 20), (29, 3)], 30), lake(tmp_path), method)
    assert np.isinf(found).sum() == 4 and 0 < found[0, 2] < np.inf


def test_places_in_one_cell_are_named(tmp_path):
    with pytest.warns(sg.SpagenWarning, match="'p0', 'p2' share cells"):
        assert matrix(places_at([(0, 0), (2, 2), (0.2, 0.2)], 30), lake(tmp_path))[0, 2] == 0


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ((12, 12), r"'p1' lie where .* no data, over 5 map units .*\(8 map units"),
        ((31, 3), "'p1' lie outside"),
    ],
)
def test_a_place_far_off_is_refused_by_name(cell, message, tmp_path):
    for run in (sg.landscape_distances, lambda places, path: sg.raster_values(places, {"a": path})):
        with pytest.raises(sg.InputError, match=message):
            run(places_at([(0, 0), cell], 30), lake(tmp_path))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda text: text.replace("0.285", "0", 1),
            "0 or less in 1 cells, as 0 in row 1, column 2",
        ),
        (lambda text: text.replace("0.285", "x", 1), "line 7: 'x' is not a number"),
        (lambda text: text[:-200], "not 40 rows of 60"),
        (lambda text: text.replace("ncols", "cols"), "neither a GeoTIFF nor an ASCII grid"),
        (lambda text: "", "neither a GeoTIFF"),
        (
            lambda text: text.replace("ncols 60", "ncols 6000000").replace(
                "nrows 40", "nrows 4000000"
            ),
            "rio warp",
        ),
    ],
)
def test_a_faulty_grid_is_refused(change, message, tmp_path):
    (tmp_path / "a.asc").write_text(change(PLANAR.read_text()))
    with pytest.raises(sg.InputError, match=message):
        sg.landscape_distances(PLACES, tmp_path / "a.asc")


def test_a_faulty_geotiff_is_refused(tmp_path):
    with pytest.raises(sg.InputError, match="has 2 bands"):
        sg.landscape_distances(PLACES, write_geotiff(tmp_path / "a.tif", VALUES, **CORNER, count=2))
    path = write_geotiff(tmp_path / "b.tif", VALUES, **CORNER)
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(sg.InputError, match="damaged or cut short"):
        sg.landscape_distances(PLACES, path)
    with pytest.raises(sg.InputError, match="does not say what its projection is"):
        sg.landscape_distances(in_degrees(PLACES), PLANAR)


def test_without_the_extra_a_grid_works_and_the_error_says_what_to_install(tmp_path, monkeypatch):
    path = write_geotiff(tmp_path / "a.tif", VALUES, **CORNER)
    for name in ("rasterio", "pyproj"):
        monkeypatch.setitem(sys.modules, name, None)
    assert matrix(PLACES, PLANAR).shape == (12, 12)
    for run in (lambda: matrix(PLACES, path), lambda: sg.read(PLACES, loci=0, crs=32633)):
        with pytest.raises(sg.InputError, match=r'pip install "spagen-df\[geo\]"'):
            run()


@pytest.mark.smoke
def test_values_are_read_from_a_raster_too_large_for_memory(tmp_path, monkeypatch):
    values = np.arange(1100 * 700).reshape(1100, 700) % 30_000
    path = write_geotiff(tmp_path / "a.tif", values, dtype="int16")
    monkeypatch.setattr(memory, "available_bytes", lambda: 0)
    cells = np.array([(0, 0), (1099, 699), (600, 3), (512, 511)])
    places = places_at(cells, 1100).vstack(pl.DataFrame({"id": "lost", "x": None, "y": None}))
    with pytest.warns(sg.SpagenWarning, match="without coordinates: 'lost'"):
        assert sg.raster_values(places, {"v": path})["v"].to_list() == [
            *values[tuple(cells.T)],
            None,
        ]
    with pytest.raises(sg.InputError, match="1,100 by 700 cells, would need"):
        sg.landscape_distances(places[:4], path)


FRAME = sg.simulate.lattice(20, generations=20, n_samples=40, random_state=0)
ROUGH = np.exp(np.random.default_rng(0).normal(size=(20, 20)))


def test_the_flat_raster_is_held_constant(tmp_path, monkeypatch):
    rough, flat = (
        write_ascii(tmp_path / f"{k}.asc", x, -0.5, -0.5)
        for k, x in enumerate([ROUGH, np.ones((20, 20))])
    )
    given, real = [], beyond.evidence_beyond_distance
    monkeypatch.setattr(
        beyond, "evidence_beyond_distance", lambda *terms: given.append(terms) or real(*terms)
    )
    table = pickle.loads(pickle.dumps(sg.landscape_distances(FRAME.reverse(), rough, "resistance")))
    est = sg.IsolationByDistance(random_state=0)
    held = est.fit(FRAME, covariates={"r": table}).tests_
    est.fit(
        FRAME,
        covariates={
            "r": LandscapeTable.of(table, "m", "a copy", None),
            "flat": matrix(FRAME, flat, "resistance"),
        },
    )
    np.testing.assert_allclose(given[0][3][0], given[1][2][1])
    assert held["beyond_p_value"][1] == est.tests_["beyond_p_value"][1]
    assert held["term"].to_list() == ["distance", "r"] and "flat raster" in held["note"][1]


def spagen(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


@pytest.mark.smoke
def test_the_commands(tmp_path):
    raster, file = write_ascii(tmp_path / "a.asc", ROUGH, -0.5, -0.5), tmp_path / "a.csv"
    sg.write(FRAME, file)
    spagen("isolation", file, "--least-cost", raster, "--resistance", f"r={raster}", "-o", tmp_path)
    cheapest, resistances = (sg.landscape_distances(FRAME, raster, method) for method in METHODS)
    est = sg.IsolationByDistance(random_state=0).fit(
        FRAME, spatial_distances=cheapest, covariates={"r": resistances}
    )
    assert_frame_equal(pl.read_csv(tmp_path / "isolation_tests.csv"), est.tests_)
    assert "no covariates" in spagen("correlogram", file, "--resistance", f"r={raster}").stderr
    assert (
        "Only one of"
        in spagen("isolation", file, "--resistance", raster, "--least-cost", raster).stderr
    )
    assert (
        spagen(
            "distances", REFERENCE / "planar-places.csv", "--least-cost", PLANAR, "-o", tmp_path
        ).exit_code
        == 0
    )
    assert_frame_equal(
        pl.read_csv(tmp_path / "least_cost_distances.csv"), sg.landscape_distances(PLACES, PLANAR)
    )
    assert (tmp_path / "least_cost_paths.png").exists()
    spagen("distances", file, "--genetic", "squared", "-o", tmp_path)
    assert_frame_equal(
        pl.read_csv(tmp_path / "genetic_distances.csv"), sg.genetic_distances(FRAME, "squared")
    )


def test_a_table_brings_its_unit(tmp_path):
    frame = FRAME.with_columns(lon=pl.col("x") / 10 - 30, lat=pl.col("y") / 10).drop("x", "y")
    est, by_sea = sg.IsolationByDistance(n_permutations=0), sg.landscape_distances(frame, "sea")
    assert est.fit(frame, spatial_distances=by_sea).distance_unit_ == "km"
    with pytest.raises(sg.InputError, match="were measured in km, not in 'm'"):
        est.set_params(unit="m").fit(frame, spatial_distances=by_sea)
    raster = write_ascii(tmp_path / "a.asc", ROUGH, -0.5, -0.5)
    est.fit(FRAME, spatial_distances=sg.landscape_distances(FRAME, raster, "resistance"))
    assert est.distance_unit_ == "units of resistance" and est.summary_["nb"][0] is None


def test_a_report_names_its_rasters_and_leaves_out_those_without_coordinates(tmp_path):
    raster, file = write_ascii(tmp_path / "a.asc", ROUGH, -0.5, -0.5), tmp_path / "a.csv"
    sg.write(FRAME.with_columns(FRAME["x"].clone().scatter(0, None)), file)
    options = "--least-cost", raster, "--resistance", f"r={raster}", "--density", 1
    assert spagen("report", file, *options, "--permutations", 199, "-o", tmp_path).exit_code == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "samples.png").exists()
    assert "least-cost distances over a.asc" in page and "effective resistances over a.asc" in page
    assert f"left out, 1 in all: &#39;{FRAME['id'][0]}" in page and "is no length" in page


@allows(THIN_CLASSES)
def test_costs_give_no_dispersal_distance(tmp_path):
    costs = sg.landscape_distances(FRAME, write_ascii(tmp_path / "a.asc", ROUGH, -0.5, -0.5))
    with pytest.warns(sg.SpagenWarning, match="density.*no length"):
        est = sg.DispersalEstimator(density=1, n_permutations=0).fit(FRAME, spatial_distances=costs)
    assert est.summary_["sigma_model"].is_null().all()


def test_a_usual_code_for_no_data_is_pointed_out(tmp_path):
    path = write_geotiff(tmp_path / "a.tif", np.array([[5, -32768.0]]), dtype="int16")
    with pytest.warns(sg.SpagenWarning, match="'height' is -32768 for 'p1'"):
        sg.raster_values(places_at([(0, 0), (0, 1)], 1), {"height": path})


@pytest.mark.parametrize("dtype", ["uint8", "float32"])
def test_an_alpha_band_closes_cells(dtype, tmp_path):
    path = write_geotiff(tmp_path / "a.tif", np.ones((3, 3)), count=2, dtype=dtype, nodata=0)
    with rasterio.open(path, "r+") as file:
        file.write(np.array([[255, 0, 255]] * 2 + [[255] * 3], dtype), 2)
        file.colorinterp = ColorInterp.gray, ColorInterp.alpha
    found = sg.landscape_distances(places_at([(0, 0), (0, 2)], 3), path)
    assert found["p0"][1] == pytest.approx(2 + 2 * 2**0.5)


def test_resistances_over_oblong_cells_are_warned_of(tmp_path):
    path = write_geotiff(tmp_path / "a.tif", np.ones((5, 5)), 10, 58, crs="EPSG:4326")
    frame = pl.DataFrame({"id": ["a", "b"], "lon": [11.5, 13.5], "lat": [60.5, 60.5]})
    with pytest.warns(sg.SpagenWarning, match="2 times as long as wide"):
        sg.landscape_distances(frame, path, "resistance")


@allows(THIN_CLASSES)
def test_resistances_give_no_neighbourhood_size(tmp_path):
    raster = write_ascii(tmp_path / "a.asc", ROUGH, -0.5, -0.5)
    table = sg.landscape_distances(FRAME, raster, "resistance")
    with pytest.warns(sg.SpagenWarning, match="does not grow as a length does"):
        est = sg.DispersalEstimator(n_permutations=0).fit(FRAME, spatial_distances=table)
    assert est.summary_.select("nb_model", "nb_sp").row(0) == (None, None)
