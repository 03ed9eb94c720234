"""Coordinates that take several columns, or that hold a code."""

import polars as pl
import pytest

import spagen_df as sg
from tests.expected import allows

CALLS = ["1/2", "1/1", "2/2", "1/2"]
ANGLES = [[1, 30, 0], [1, 30, 0], [2, 0, 36], [0, 15, 0]]


def table(header, rows):
    columns = pl.DataFrame(rows, header.split(","), orient="row")
    return columns.with_columns(id=pl.Series(list("abcd")), L1=pl.Series(CALLS))


def distances(frame):
    return sg.pairwise_kinship(frame)["distance"].to_list()


def assert_places(frame, lat, lon, tmp_path):
    frame.write_csv(tmp_path / "a.csv")
    found = sg.read(tmp_path / "a.csv")
    assert found["lat"].to_list() == pytest.approx(lat)
    assert found["lon"].to_list() == pytest.approx(lon)
    assert distances(frame) == pytest.approx(distances(found))


@pytest.mark.parametrize(
    "header",
    [
        "LatD,LatM,LatS,LonD,LonM,LonS",
        "lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec",
        "DegLat,MinLat,SecLat,DegLong,MinLong,SecLong",
        "Latitude,min,sec,Longitude,Min,Sec",
    ],
)
def test_minutes_and_seconds(header, tmp_path):
    frame = table(header, [[*row, -7, 45, 0] for row in ANGLES])
    assert_places(frame, [1.5, 1.5, 2.01, 0.25], [-7.75] * 4, tmp_path)


@pytest.mark.parametrize(
    "header",
    [
        "lat,NS,lon,EW",
        "lat,LatDir,lon,LonDir",
        "GPSLatitude,GPSLatitudeRef,GPSLongitude,GPSLongitudeRef",
        "Lat,Lat_NS,Lon,Lon_EW",
    ],
)
def test_a_column_of_hemispheres(header, tmp_path):
    frame = table(header, [[0.2 * k, "NS"[k % 2], 78.5, "W"] for k in range(4)])
    assert_places(frame, [0, -0.2, 0.4, -0.6], [-78.5] * 4, tmp_path)


@pytest.mark.parametrize(
    ("header", "sign"),
    [
        ("Lat (°S),Long (°W)", -1),
        ("Lat_S,Lon_W", -1),
        ("Lat (N/S),Lon (E/W)", 1),
        ("Lat (d m s),Lon (d m s)", 1),
    ],
)
def test_a_hemisphere_in_the_header(header, sign, tmp_path):
    frame = table(header, [[33.25 + k, 70.5] for k in range(4)])
    assert_places(frame, [sign * (33.25 + k) for k in range(4)], [sign * 70.5] * 4, tmp_path)


def test_what_only_looks_like_a_part_changes_nothing(tmp_path):
    frame = table("lat,pop,lon,lat_min", [[0.25 + k, "S", 7.5, 3] for k in range(4)])
    assert_places(frame, [0.25, 1.25, 2.25, 3.25], [7.5] * 4, tmp_path)


def test_a_locus_after_whole_degrees_is_no_minutes():
    frame = table("lon,lat,m1", [[7, 45 + k, k % 3] for k in range(4)]).cast({"m1": pl.UInt8})
    assert distances(frame) == distances(frame.rename({"m1": "snp1"}))


def test_a_sign_against_its_hemisphere_is_refused():
    with pytest.raises(sg.InputError, match="negative where the hemisphere"):
        sg.read(table("lat,NS,lon", [[-0.5, "N", 7.5]] * 4))


@pytest.mark.parametrize("header", ["x,y", "lon,lat"])
@pytest.mark.parametrize("unknown", [[-999, -999], [-9, -9], [3, -9999], [9999, 9999]])
def test_a_code_for_an_unknown_place(header, unknown):
    frame = table(header, [unknown, [0, 50], [40, 0], [20, 20]])
    with pytest.raises(sg.InputError, match="'a' lies far from all others"):
        distances(frame)
    with pytest.warns(sg.SpagenWarning, match="code for an unknown place"):
        assert sg.read(frame).drop_nulls()["id"].to_list() == ["b", "c", "d"]


def test_such_a_number_among_its_like_is_a_place():
    frame = table("x,y", [[-999, -999], [-1200, 50], [400, -800], [999, 999]])
    assert sg.read(frame)["x"].to_list() == [-999, -1200, 400, 999]


@pytest.mark.parametrize(
    ("east", "north", "found"),
    [
        ("Longitud", "Latitud", {"lon": 10.4745, "lat": 50.5255}),
        ("Longitud Oeste", "Latitud Sur", {"lon": -10.4745, "lat": -50.5255}),
        ("Longitudine", "Latitudine (gradi)", {"lon": 10.4745, "lat": 50.5255}),
        ("Längengrad", "Breitengrad", {"lon": 10.4745, "lat": 50.5255}),
        ("Rechtswert", "Hochwert", {"x": 10.4745, "y": 50.5255}),
        ("UTM Leste", "UTM Norte", {"x": 10.4745, "y": 50.5255}),
        ("Coordonnée X", "Coordonnée Y", {"x": 10.4745, "y": 50.5255}),
    ],
)
@allows("look like degrees")
def test_coordinates_in_other_languages(east, north, found, tmp_path):
    (path := tmp_path / "a.csv").write_text(
        f"Muestra,Población,{north},{east},A\na,p,50.5255,10.4745,1/2\n", encoding="utf-8"
    )
    for source in (path, pl.read_csv(path)):
        assert sg.read(source).row(0, named=True) == {"id": "a", "pop": "p", **found, "A": "1/2"}


def test_words_that_are_coordinates_only_in_pairs(tmp_path):
    (path := tmp_path / "a.csv").write_text("id,Lat,Lon,Longitud,Est\na,50.5,10.5,31.5,1/2\n")
    assert sg.read(path).columns == ["id", "lon", "lat", "Longitud", "Est"]
    path.write_text("id,Länge,Breite,A\na,10.5,50.5,1/2\n", encoding="utf-8")
    with pytest.warns(sg.SpagenWarning, match="were read as degrees"):
        assert sg.read(path)["lat"][0] == 50.5


@pytest.mark.parametrize(
    "rows",
    [
        ["431.817;5.411.600,5", "431.753,8;5.411.607,5"],
        ["431.817;5.411.600", "431.753;5.411.607"],
        ["431,817;5,411,600.5", "431,753.8;5,411,607.5"],
    ],
)
def test_other_cells_show_the_mark_between_thousands(rows, tmp_path):
    lines = ["id;x;y;A", *(f"i{k};{row};1/2" for k, row in enumerate(rows)), ""]
    (path := tmp_path / "a.csv").write_text("\n".join(lines))
    assert sg.read(path)["x"][0] == 431_817
