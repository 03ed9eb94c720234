"""Joining a table of samples, and the coordinates that it may hold."""

import polars as pl
import pytest
from xlsxwriter import Workbook

import spagen_df as sg
from tests.expected import NO_COORDINATES, NO_IDS, allows

IDS = ["OAK_01", "OAK_02", "ELM_1", "ELM_10"]
GENOTYPES = "id,tube,A\n" + "".join(f"{label},{4100 + k},1/2\n" for k, label in enumerate(IDS))


@pytest.mark.parametrize(
    ("table", "key", "x"),
    [
        (
            {"name": ["elm-10", "elm-1", "oak-2", "oak-1"]},
            "ids, spelt a little differently",
            [4, 3, 2, 1],
        ),
        ({"vial": [4103, 4102, 4101, 4100]}, "genotypes' column 'tube'", [4, 3, 2, 1]),
        ({"stand": ["ELM", "OAK"]}, "start of each id", [2, 2, 1, 1]),
        ({"id": ["ELM", "OAK", "EL", "OAK_0"]}, "start of each id", [2, 2, 1, 1]),
    ],
)
@allows("no genotypes have")
def test_the_key_is_found_and_named(table, key, x, saved):
    samples = pl.DataFrame(table).with_columns(x=pl.int_range(1, pl.len() + 1), y=0)
    with pytest.warns(sg.SpagenWarning, match=f"joined by its column .*{key}"):
        assert sg.read(saved(GENOTYPES), samples=samples)["x"].to_list() == x
        assert key in sg.describe(saved(GENOTYPES), samples=samples)["joined_by"]


def test_small_numbers_under_another_name_are_no_key(read):
    samples = pl.DataFrame({"height": [3, 1, 2], "x": [1, 2, 3], "y": 0})
    with pytest.warns(sg.SpagenWarning, match="row order"):
        assert read("id,A\n1,1/2\n2,1/1\n3,2/2\n", samples=samples)["x"].to_list() == [1, 2, 3]


@allows("has no header", "joined by", "row order")
@pytest.mark.parametrize(
    "table", ["5 6\n7 8\n", "1 5 6\n2 7 8\n", "2 7 8\n1 5 6\n", "site x y\nOak 5 6\nElm 7 8\n"]
)
def test_sites_join_numbered_populations(table, read, saved):
    frame = read(
        "t\nA\nPop\na, 0102\nb, 0101\nPop\nc, 0202\nd, 0102\n", samples=saved(table, "sites")
    )
    assert frame["x"].to_list() == [5, 5, 7, 7]


@allows(NO_COORDINATES)
def test_the_table_yields_its_names_to_the_loci(read):
    frame = read(GENOTYPES, samples=pl.DataFrame({"id": IDS, "A": 141145}))
    assert frame.columns == ["id", "tube", "listed_A", "A"]


def test_another_sheet_of_the_workbook(tmp_path):
    def workbook(*names):
        with Workbook(path := tmp_path / "a.xlsx") as book:
            sheets = {"calls": [line.split(",") for line in GENOTYPES.splitlines()]}
            sheets |= {
                x: [["id", "x", "y"], *([label, k, 0] for label in IDS)]
                for k, x in enumerate(names)
            }
            for name, rows in sheets.items():
                sheet = book.add_worksheet(name)
                for k, row in enumerate(rows):
                    sheet.write_row(k, 0, row)
        return path

    with pytest.warns(sg.SpagenWarning, match=r"joined from .*'places'"):
        assert sg.read(workbook("places"), sheet="calls")["x"].to_list() == [0] * 4
    assert (
        sg.read(path := workbook("places"), sheet="calls", samples=path)["x"].to_list() == [0] * 4
    )
    with pytest.warns(sg.SpagenWarning, match="'old', 'new'. Name one with samples="):
        assert "x" not in sg.read(workbook("old", "new"), sheet="calls")
    assert sg.read(workbook("old", "new"), sheet="calls", samples="new")["x"].to_list() == [1] * 4


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("lat;lon", "12°30'36\"S;45°15'W"),
        ("lat;lon", "S 12 30.6;W 45 15"),
        ("lat;lon", "-12:30:36;-45:15:00"),
        ("lat;lon", "12,51°S;45,25°W"),
        ("x;y", "12º30′36″S;45º15′W"),
        ("lat_deg;lat_min;lat_sec;lon_deg;lon_min", "-12;30;36;-45;15"),
        ("TrapLat;TrapLong", "-12.51;-45.25"),
    ],
)
@allows(NO_IDS)
def test_degrees_as_people_write_them(names, cells, read):
    frame = read(f"{names};A\n{cells};1/2\n")
    assert frame.columns == ["id", "lon", "lat", "A"]
    assert frame.row(0)[1:3] == pytest.approx((-45.25, -12.51))


def test_projected_coordinates_and_a_space_in_the_header(read):
    assert read("id,X_Lambert,Y_Lambert,A\na,33822,204782,1/2\n").row(0) == (
        "a",
        33822,
        204782,
        "1/2",
    )
    assert read("id lon\tlat\tA\na\t1\t2\t1/2\n").row(0) == ("a", 1, 2, "1/2")


NUMBERED = "{},A\n1,1/2\n2,1/1\n3,2/2\n4,1/2\n"
REVERSED = "{},x,y\n" + "".join(f"{k},{5 - k},{100 * (5 - k)},0\n" for k in range(1, 5))


@pytest.mark.parametrize(
    ("title", "x"), [("Tree", [100, 200, 300, 400]), ("id", [400, 300, 200, 100])]
)
def test_of_two_keys_the_one_with_the_same_header_joins(title, x, saved):
    samples = saved(REVERSED.format("id,Tree"), "samples.csv")
    assert sg.read(saved(NUMBERED.format(title)), samples=samples)["x"].to_list() == x


def test_a_second_key_that_disagrees_is_named(saved):
    samples = saved(REVERSED.format("id,Tree"), "samples.csv")
    with pytest.warns(sg.SpagenWarning, match="'Tree' holds the same ids in another order"):
        sg.read(saved(NUMBERED.format("Sample")), samples=samples)


def test_a_column_with_just_the_ids_joins_before_the_order_of_the_rows(saved):
    samples = pl.DataFrame({"Waypoint": [4, 3, 1, 2], "x": [400, 300, 100, 200], "y": 0})
    with pytest.warns(sg.SpagenWarning, match="joined by its column 'Waypoint'"):
        frame = sg.read(saved(NUMBERED.format("id")), samples=samples)
    assert frame["x"].to_list() == [100, 200, 300, 400]


def test_ids_that_look_like_decimals(saved):
    samples = saved("id,x,y\n1.10,200,0\n1.1,100,0\n", "samples.csv")
    assert sg.read(saved("id,A\n1.1,1/2\n1.10,1/1\n"), samples=samples)["x"].to_list() == [100, 200]


@allows("ids repeat")
def test_ids_that_start_anew_in_each_population(saved):
    samples = saved("pop,id,x,y\nb,2,400,0\na,1,100,0\nb,1,300,0\na,2,200,0\n", "samples.csv")
    genotypes = saved("id,pop,A\n1,a,1/2\n2,a,1/1\n1,b,2/2\n2,b,1/2\n")
    assert sg.read(genotypes, samples=samples)["x"].to_list() == [100, 200, 300, 400]


@allows(NO_COORDINATES)
def test_a_map_of_populations_without_a_header(saved):
    samples = saved("".join(f"{label}\t{label[:3]}\n" for label in IDS), "popmap.txt")
    with pytest.warns(sg.SpagenWarning, match="read as id and pop"):
        assert sg.read(saved(GENOTYPES), samples=samples)["pop"].to_list() == [
            "OAK",
            "OAK",
            "ELM",
            "ELM",
        ]


def test_genalexs_sheet_of_coordinates(saved):
    rows = "".join(f"{label},{label[:3]},{100 * k},0,\n" for k, label in enumerate(IDS))
    samples = saved(f"2,4,2,2,2\nXY,,,OAK,ELM\nSample,Pop,X,Y,\n{rows}", "xy.csv")
    assert sg.read(saved(GENOTYPES), samples=samples)["x"].to_list() == [0, 100, 200, 300]


@allows("no genotypes have the id")
@pytest.mark.parametrize("fault", ["north of the barn,3", "1,2,a note, with commas"])
@pytest.mark.parametrize("is_frame", [False, True])
def test_only_the_rows_that_are_used_can_stop_a_read(fault, is_frame, saved):
    def read(faulty):
        rows = [f"{label},{k},{k}" for k, label in enumerate([*IDS, "spare"]) if label != faulty]
        samples = saved("\n".join(["id,x,y", *rows, f"{faulty},{fault}", ""]), "samples.csv")
        if is_frame and "note" not in fault:
            samples = pl.read_csv(samples)
        return sg.read(saved(GENOTYPES), samples=samples)

    assert read("spare")["x"].to_list() == [0, 1, 2, 3]
    with pytest.raises(sg.InputError, match=r"line 6|row 5"):
        read(IDS[0])


def test_a_table_without_coordinates_lists_its_numbers(read):
    samples = pl.DataFrame({"id": IDS, "u": [1.5, 2.0, 3.0, 4.0], "note": "n", "v": [9, 8, 7, 6]})
    with pytest.warns(sg.SpagenWarning, match=r"no coordinates.*numbers are 'u', 'v'.*coords="):
        read(GENOTYPES, samples=samples)
    assert read(GENOTYPES, samples=samples, coords="u,v").select("x", "y").row(0) == (1.5, 9)
