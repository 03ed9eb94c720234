"""Reading with crs=, and never taking several zones for one plane."""

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner
from pyproj import Transformer

import spagen_df as sg
from spagen_df.cli import main
from tests.expected import allows

# Round the point where the zones 36 and 37 meet the equator.
DEGREES = np.random.default_rng(0).uniform((35.9, -0.1), (36.1, 0.1), (24, 2))
CODES = 32636 + (DEGREES[:, 0] > 36) + 100 * (DEGREES[:, 1] < 0)
CALLS = sg.load_example().select("id", "L1", "L2").head(24)


def projected(codes=CODES, degrees=DEGREES, **columns):
    east, north = np.transpose(
        [
            Transformer.from_crs(4326, int(code), always_xy=True).transform(*point)
            for code, point in zip(codes, degrees, strict=True)
        ]
    )
    return CALLS.with_columns(
        easting=east, northing=north, **{name: pl.Series(x) for name, x in columns.items()}
    )


def assert_converted(frame, degrees=DEGREES):
    assert frame.columns[:5] == ["id", "lon", "lat", "other_x", "other_y"]
    np.testing.assert_allclose(frame.select("lon", "lat"), degrees, atol=1e-7)


@pytest.mark.parametrize(
    "spell",
    [
        int,
        float,
        "EPSG:{}".format,
        lambda code: f"{code % 100}{'NS'[code > 32700]}",
        lambda code: f"UTM {code % 100} {'nm'[code > 32700]}",
        lambda code: f"{code % 100} {['north', 'south'][code > 32700]}",
    ],
)
def test_a_column_may_name_several_zones_and_both_hemispheres(spell, tmp_path):
    frame = projected(Zone=[spell(code) for code in CODES.tolist()])
    frame.write_csv(tmp_path / "a.csv")
    frame.drop("L1", "L2").write_csv(tmp_path / "places.csv")
    CALLS.write_csv(tmp_path / "calls.csv")
    assert_converted(sg.read(frame, crs="Zone"))
    assert_converted(sg.read(tmp_path / "a.csv", crs="zone"))
    assert_converted(sg.read(tmp_path / "calls.csv", samples=tmp_path / "places.csv", crs="Zone"))


@pytest.mark.parametrize(
    "crs", [32736, "32736", "epsg:32736", "36S", "36M", "+proj=utm +zone=36 +south +datum=WGS84"]
)
def test_or_one_system_is_given_for_all(crs):
    assert_converted(sg.read(projected([32736] * 24), crs=crs))


def test_a_hemisphere_is_never_guessed():
    with pytest.raises(sg.InputError, match=r"'36' names no hemisphere.* crs='zone south'"):
        sg.read(frame := projected([32736] * 24, zone=[36] * 24), crs="zone")
    assert_converted(sg.read(frame, crs="zone south"))
    degrees = DEGREES + np.array([0, 35])
    with pytest.raises(sg.InputError, match="may be south, or the northern band S"):
        sg.read(frame := projected([32636] * 24, degrees), crs="36S")
    assert_converted(sg.read(frame, crs="36S north"), degrees)


@pytest.mark.parametrize(
    ("frame", "crs", "message"),
    [
        (projected(), 99999, "no coordinate system"),
        (projected(), "zone", "nor one of the columns"),
        (projected(), 4326, "not on the Earth"),
        (projected(zone=[None] + ["36N"] * 23), "zone", "but no 'zone'"),
        (CALLS.with_columns(lon=DEGREES[:, 0], lat=DEGREES[:, 1]), 32636, "are degrees"),
        (CALLS.with_columns(x=pl.int_range(500, 524), y=5015.1), 32633, "kilometres"),
        (CALLS, 32636, "has no coordinates"),
    ],
)
def test_what_cannot_be_converted_is_refused(frame, crs, message):
    with pytest.raises(sg.InputError, match=message):
        sg.read(frame, crs=crs)


def test_kilometres_that_could_be_metres_are_warned_of():
    frame = CALLS.with_columns(x=pl.int_range(400, 424), y=pl.int_range(300, 324))
    with pytest.warns(sg.SpagenWarning, match="look like kilometres"):
        sg.read(frame, crs=27700)


def test_a_projection_of_the_world_takes_any_metres():
    assert_converted(sg.read(projected([3857] * 24), crs=3857))


@allows("By the column", "jump from near 0")
@pytest.mark.parametrize(
    "frame",
    [
        projected(
            32636 + CODES // 32700 * 100,
            utm_zone=[f"36{'NS'[code > 32700]}" for code in CODES.tolist()],
        ),
        projected(32636 + CODES // 32700 * 100, zone=[36] * 24),
        projected(32636 + CODES // 32700 * 100),
        projected([27700, 29902] * 12, DEGREES + np.array([-42, 54]), epsg=[27700, 29902] * 12),
    ],
)
def test_without_crs_they_never_pass_for_one_plane(frame):
    with pytest.raises(sg.InputError, match="crs="):
        sg.IsolationByDistance().fit(sg.read(frame))


@pytest.mark.smoke
def test_projected_data_get_geojson(tmp_path):
    projected(epsg=CODES).write_csv(tmp_path / "a.csv")
    CliRunner().invoke(
        main, ["local", str(tmp_path / "a.csv"), "--crs", "epsg", "-o", str(tmp_path)]
    )
    assert f"[{DEGREES[0, 0]:.8f}"[:-3] in (tmp_path / "local.geojson").read_text()
