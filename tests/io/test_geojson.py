import json

import polars as pl
import pytest
from click.testing import CliRunner

import spagen_df as sg
from spagen_df.cli import main

IN_DEGREES = (
    sg.load_example()
    .head(40)
    .select(
        pl.exclude("x", "y"),
        Longitude=180 + (pl.col("x") - pl.mean("x")) / 1000,
        Latitude=pl.col("y") / 1000 - 17,
    )
)


def features(path):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(path.read_text(encoding="utf-8"), parse_constant=refuse)["features"]


def test_points_keep_every_row_and_column(tmp_path):
    frame = pl.DataFrame({"id": ['"é"', "b", "c"], "lat": [1.5, None, -3], "lon": [190.0, 2, 4]})
    sg.write(
        frame.with_columns(r=pl.Series([0.25, float("nan"), float("inf")])), tmp_path / "a.geojson"
    )
    found = features(tmp_path / "a.geojson")
    assert [f["geometry"] and f["geometry"]["coordinates"] for f in found] == [
        [-170, 1.5],
        None,
        [4, -3],
    ]
    assert [(f["properties"]["id"], f["properties"]["r"]) for f in found] == [
        ('"é"', 0.25),
        ("b", None),
        ("c", None),
    ]


def test_an_edge_is_cut_at_the_180th_meridian(tmp_path):
    edges = sg.build_network(IN_DEGREES)
    sg.write(edges, tmp_path / "network.geojson")
    shapes = [feature["geometry"] for feature in features(tmp_path / "network.geojson")]
    crosses = (edges["source_Longitude"] > 180) != (edges["target_Longitude"] > 180)
    assert [
        shape["type"] == "MultiLineString" for shape in shapes
    ] == crosses.to_list() and crosses.any()
    for (start, cut), (again, end) in (
        s["coordinates"] for s in shapes if s["type"] != "LineString"
    ):
        assert cut == [-again[0], again[1]] and abs(cut[0] - start[0]) + abs(end[0] - again[0]) < 1
        assert min(start[1], end[1]) <= cut[1] <= max(start[1], end[1])


def test_planar_coordinates_are_refused(tmp_path):
    with pytest.raises(sg.InputError, match="needs longitudes and latitudes"):
        sg.write(sg.load_example(), tmp_path / "a.geojson")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "layers"), [("local", ["local"]), ("spca", ["network", "scores"])]
)
def test_commands_write_layers_only_for_degrees(command, layers, tmp_path):
    for name, frame in (("degrees", IN_DEGREES), ("planar", sg.load_example().head(40))):
        sg.write(frame, file := tmp_path / f"{name}.csv")
        arguments = [command, str(file), "--permutations", "0", "-o", str(tmp_path / name)]
        assert CliRunner().invoke(main, arguments).exit_code == 0
    assert sorted(path.stem for path in tmp_path.glob("*/*.geojson")) == layers
    for layer in layers:
        found = pl.DataFrame(
            [f["properties"] for f in features(tmp_path / "degrees" / f"{layer}.geojson")]
        )
        assert found.rows() == pl.read_csv(tmp_path / "degrees" / f"{layer}.csv").rows()


def test_degrees_are_written_beside_planar_coordinates(tmp_path):
    frame = pl.DataFrame({"x": [3.0, 40], "y": [7.0, 22], "lon": [8.5, 8.6], "lat": [47.1, 47.2]})
    sg.write(frame, tmp_path / "a.geojson")
    first = json.loads((tmp_path / "a.geojson").read_text())["features"][0]
    assert (first["geometry"]["coordinates"], first["properties"]["x"]) == ([8.5, 47.1], 3)
