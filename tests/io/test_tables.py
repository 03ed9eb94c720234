import datetime

import pandas as pd
import polars as pl
import pytest
from xlsxwriter import Workbook

import spagen_df as sg
from tests.expected import HALF_CALLS, allows
from tests.inputs.tables import find_loci


@pytest.mark.parametrize("code", ["NA", "-9", "0", "?", "-", "./.", "000000", "0/0", "", "-9/-9"])
def test_a_missing_code_never_becomes_an_allele(code, read):
    frame = read(f"id,A,B\na,145/141,{code}\nb,{code},98/098\nc,141/141,100/102\n")
    assert frame.rows() == [
        ("a", "141/145", None),
        ("b", None, "98/98"),
        ("c", "141/141", "100/102"),
    ]


@pytest.mark.parametrize(
    "header",
    ["A,A,B,B", "A,,B,", "A_1,A_2,B_1,B_2", "A.a,A.b,B.a,B.b", "A,A.1,B,B.1", "Aa,Ab,Ba,Bb",
     "A,X.1,B,X.2", "A,Unnamed: 2,B,Unnamed: 4", "A allele 1,A allele 2,B allele 1,B allele 2"],
)  # fmt: skip
def test_two_columns_a_locus_under_their_usual_names(header, read):
    frame = read(f"id,{header}\na,145.0,141.0,1,2\nb,NA,NA,3,3\n")
    assert frame.to_dicts()[0] == {"id": "a", "A": "141/145", "B": "1/2"}
    assert frame.row(1) == ("b", None, "3/3")


@pytest.mark.parametrize(
    ("body", "calls"),
    [
        ("AT,TT\nb,TA,--\nc,AA,TT", ["A/T", "T/T", "A/T", None, "A/A", "T/T"]),
        ("T,A\nb,T,R\nc,T,N", ["T/T", "A/A", "T/T", "A/G", "T/T", None]),
        ("T,A\nb,T,C\nc,T,-", ["T", "A", "T", "C", "T", None]),
        (
            "141145,98102\nb,0,98098\nc,141141,0",
            ["141/145", "98/102", None, "98/98", "141/141", None],
        ),
        ("001002,0102\nb,010010,1011\nc,0,0", ["1/2", "1/2", "10/10", "10/11", None, None]),
        ("102,303\nb,101,0\nc,202,304", ["1/2", "3/3", "1/1", None, "2/2", "3/4"]),
        ("0/1,0/0\nb,1|1,./.\nc,0/0,1/0", ["0/1", "0/0", "1/1", None, "0/0", "0/1"]),
        ("0,2\nb,1,-9\nc,2,NA", [0, 2, 1, None, 2, None]),
        ("9.3/9,1/2\nb,9,2/2\nc,9/9,1/1", ["9/9.3", "1/2", "9", "2/2", "9/9", "1/1"]),
    ],
)
def test_spellings_of_one_column_a_locus(body, calls, read):
    frame = read(f"id,snp_1,snp_2\na,{body}\n".replace("snp_2", "snp_7"))
    assert [call for row in frame.drop("id").rows() for call in row] == calls


@allows(HALF_CALLS, "0 was read as an allele")
def test_zero_is_an_allele_only_if_it_pairs_as_one_would(read):
    def first_call(*calls):
        return read("id,A\n" + "".join(f"i{k},{call}\n" for k, call in enumerate(calls)))["A"][0]

    assert first_call(*["0/0"] * 5, "0/1", *["1/2"] * 10) is None
    assert first_call("0/0", "0/1", "0/2", "1/2") == "0/0"


def test_a_first_row_of_numbers_is_not_another_format_s_header(read):
    for header, row in [("id,age,A,A", "1,2,141,3"), ("id,age,A,A,B,B", "1,2,1,1,3,2")]:
        assert read(f"{header}\n{row}\n2{row}\n")["id"].to_list() == ["1", "21"]


def test_snps_numbered_in_pairs_are_not_joined(read):
    frame = read("id,c1_1,c1_2,c2_1,c2_2\na,0,1,2,0\nb,1,1,0,2\n")
    assert frame.dtypes[1:] == [pl.UInt8] * 4


@allows("Taken as metadata")
def test_labels_stay_text_and_metadata_stays_metadata(read):
    frame = read(
        "Sample;Population;tag;Year;seen;habitat type;flag;elev;A;B\n"
        "007;01;010;2019;6/25/14;forest/edge;T;1,50;1/2;3/4\n"
        "1.10;1;011;2020;7/1/14;edge/field;T;2,25;1/1;4/4\n"
    )
    assert frame.row(0)[:8] == ("007", "01", "010", 2019, "6/25/14", "forest/edge", "T", 1.5)
    assert frame["id"][1] == "1.10"
    assert find_loci(frame) == ["A", "B"]


@allows("were read as calls")
@pytest.mark.parametrize(
    ("header", "cells", "loci"),
    [
        ("id,seen,A,B", "2019,141145,98102", ["A", "B"]),
        ("id,Height1,Height2,A,A,B,B", "10,12,141,145,98,102", ["A", "B"]),
        ("id,kin1,kin2,A_1,A_2,B_1,B_2", "m7,f9,141,145,98,102", ["A", "B"]),
        ("id,trt_a,trt_b,A,B", "3,4,141/145,98/102", ["A", "B"]),
        ("id,V1,V2,V3", "1.5,141/145,98/102", ["V2", "V3"]),
        ("id,Size,B", "145/141,98/102", ["Size", "B"]),
        ("id,A,B", "141-145,98-102", ["A", "B"]),
        ("id,start,ages,A,B", "12:30,10-20,141:145,98:102", ["A", "B"]),
    ],
)
def test_metadata_that_resembles_loci(header, cells, loci, read):
    frame = read(f"{header}\na,{cells}\nb,{cells}\n")
    assert find_loci(frame) == loci
    assert frame[loci].row(0) == ("141/145", "98/102")


def test_tetraploids_under_one_name_for_four_columns(read):
    assert read("id,A,,,,B,,,\na,4,3,2,1,5,5,6,6\n").rows() == [("a", "1/2/3/4", "5/5/6/6")]


def test_a_numeric_column_beside_dosages_is_named(read):
    with pytest.warns(sg.SpagenWarning, match="'burnt' were read as metadata"):
        frame = read("id,sex,burnt,s1,s2,s3\na,1,0,0,1,2\nb,2,1,1,1,0\n")
    assert find_loci(frame) == ["s1", "s2", "s3"]


def test_options_settle_what_numbers_mean(read):
    text = "id,k,m,n,p\na,141,145,98,98\nb,141,141,98,100\n"
    with pytest.warns(sg.SpagenWarning, match="haploid.*ploidy=2"):
        assert read(text).dtypes[1:] == [sg.HAPLOID] * 4
    assert read(text, ploidy=2).row(0) == ("a", "141/145", "98/98")
    assert read(text, loci=["n", "p"], markers="haploid").row(0) == ("a", 141, 145, "98", "98")
    assert read("id,s1,s2\na,0,1\nb,1,1\n", markers="dosage").dtypes[1:] == [pl.UInt8] * 2


def test_repeated_and_absent_ids_never_merge(read):
    with pytest.warns(sg.SpagenWarning, match=r"ids repeat \('a'\).*4 have no id"):
        frame = read("id,A\na,1/2\na,1/1\na_2,2/2\n,NA\n")
    assert frame["id"].to_list() == ["a", "a_3", "a_2", "row_4"]
    assert frame["original_id"].to_list() == ["a", "a", "a_2", None]
    assert frame["A"].to_list() == ["1/2", "1/1", "2/2", None]


def test_ragged_rows_and_untyped_individuals_shift_nothing(read):
    with pytest.warns(sg.SpagenWarning, match="lines 3, 4 end early"):
        frame = read("id,pop,A,B\na,p,1/2,1/1\nb,q\nc,r,2/2\nd,s,1/1,3/3\ne,s,1/1,3/3\n")
    assert frame.rows()[1:4] == [
        ("b", "q", None, None),
        ("c", "r", "2/2", None),
        ("d", "s", "1/1", "3/3"),
    ]


@pytest.mark.parametrize(
    ("cell", "problem"),
    [("02-Jan", "date"), ("2024-01-02", "date"), ("1/2/2024", "date"), ("1/2/24", "date"),
     ("1/", "not a call"), ("1/x", "stands among"), ("failed", "stands among")],
)  # fmt: skip
def test_a_bad_call_is_refused_with_its_place(cell, problem, read):
    with pytest.raises(sg.InputError, match=f"data.txt, line 4, column 3: .*{problem}"):
        read(f"id,A,B\na,1/2,13/14\n\nb,1/1,{cell}\nc,2/2,14/14\nd,2/2,13/13\n")


def test_a_whole_column_of_calls_turned_into_dates_is_refused(tmp_path):
    with Workbook(tmp_path / "a.xlsx", {"default_date_format": "d-mmm"}) as book:
        sheet = book.add_worksheet("trees")
        sheet.write_row(0, 0, ["id", "L1", "L2"])
        sheet.write_row(1, 0, ["a", "141/145", datetime.date(2024, 1, 2)])
    with pytest.raises(sg.InputError, match=r"sheet 'trees', line 2, column 3: .* date"):
        sg.read(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("marker,i1,i2\nrs1,0,2\n", "rows are loci"),
        ("a,1/2\nb,1/1\nc,,2/2\n", "line 3, column 3: this row has more cells"),
        ("id,x,y\na,1,2\n", "no loci"),
        ('id,A\n"a,1/2\nb,1/1\n', "line 2, column 1: a quotation mark"),
        ("id,A\na,1/2\nb,c,1/1\nd,1/1\n", "line 3, column 3: this row has more cells"),
        ("id,A\na,141/145\nb,141/145\nc,141/141\nd,141/14", "line 5, column 2: .* truncated"),
        ("id,x,y,A\na,1,12°30'N,1/2\n", "line 2, column 3: .* not a number"),
        ('id,x,y,A\na,"1,234",2,1/2\nb,999.5,3,1/1\n', "line 2, column 2: .* thousands"),
        ("id,Lat,Latitude,Long,A\na,5,6,3,1/2\n", "'Lat', 'Latitude' could each be lat.*coords="),
        ("id,locus,call\na,A,1/2\na,A,1/1\n", "line 3, column 1: 'a' comes again"),
        ("id,locus,call\na,A,1/2\nb,A,1/1\na,B,2-Jan\n", "line 4, column 3: .* date"),
    ],
)
def test_refusals(text, message, read):
    with pytest.raises(sg.InputError, match=message):
        read(text)


def test_long_tables_with_a_row_for_each_call_or_gene_copy(read):
    by_call = read("id,locus,genotype\na,A,2/1\nb,A,1/1\nb,B,3/4\n")
    copies = "a,A,2,9\na,A,1,8\nb,A,1,7\nb,A,1,7\nb,B,4,1\nb,B,3,2\n"
    with pytest.warns(sg.SpagenWarning, match="'peak' vary"):
        by_copy = read("id,locus,allele,peak\n" + copies)
    assert by_call.rows() == by_copy.rows() == [("a", "1/2", None), ("b", "1/1", "3/4")]


@pytest.mark.parametrize(
    ("names", "axes"),
    [("DecLat,Long", "lat lon"), ("LON,Latitude (°N)", "lon lat"), ("northing,easting", "y x"),
     ("UTM_X,UTM_Y", "x y")],
)  # fmt: skip
def test_coordinates_under_their_usual_names(names, axes, read):
    assert read(f"id,{names},A\na,10.5,20,1/2\n").select(axes.split()).row(0) == (10.5, 20.0)


def test_degrees_under_x_and_y_are_warned_of_and_can_be_named(read):
    text = "id,X,Y,A\na,42.0911,-124.2748,1/2\nb,42.1042,-124.2567,1/1\n"
    with pytest.warns(sg.SpagenWarning, match="look like degrees.*coords='lon=y,lat=x'"):
        read(text)
    for coords in ("lon=y,lat=x", {"lon": "Y", "lat": "X"}):
        assert read(text, coords=coords).select("lon", "lat").row(0) == (-124.2748, 42.0911)
    with pytest.raises(sg.InputError, match="coords= names 'e', 'n'"):
        read(text, coords=("e", "n"))


def test_chosen_coordinates_are_the_only_ones_left(read):
    frame = read("id,X,Y,lat,long,A\na,1,2,3,4,1/2\n", coords=("lat", "long"))
    assert frame.columns == ["id", "lon", "lat", "other_X", "other_Y", "A"]


def test_rows_of_units_and_totals_are_left_out_aloud(read):
    with pytest.warns(sg.SpagenWarning, match="lines 2, 5 hold notes, units or totals"):
        frame = read("id,x,y,A\n,m,m,\na,1,2,1/2\nb,3,4,1/1\nTotal,4,6,\n")
    assert frame["id"].to_list() == ["a", "b"]


@allows("is UTF-8 but for")
def test_one_label_however_its_accents_are_stored(read):
    text = "id,pop,A\na,Zoé,1/2\nb,Zoe\u0301,1/1\n".encode() + "c,Zoé,1/1\n".encode("cp1252")
    assert read(text)["pop"].to_list() == ["Zoé"] * 3


def test_legacy_encodings(read):
    with pytest.warns(sg.SpagenWarning, match="cp1252, giving 'Montréal'.*encoding="):
        assert read("id,pop,A\na,Montréal,1/2\n".encode("cp1252"))["pop"][0] == "Montréal"
    assert read("id,pop,A\na,Łódź,1/2\n".encode("cp1250"), encoding="cp1250")["pop"][0] == "Łódź"


@allows("Choose another with sheet=")
def test_a_workbook_needs_sheet_only_if_several_hold_genotypes(tmp_path):
    def workbook(*sheets):
        with Workbook(tmp_path / "a.xlsx") as book:
            book.add_worksheet("notes").write(0, 0, "Collected in May")
            for name in sheets:
                sheet = book.add_worksheet(name)
                sheet.write_row(2, 1, ["id", "A", "A"])
                sheet.write_row(3, 1, [name, 141, 145])
        return tmp_path / "a.xlsx"

    assert sg.read(workbook("adults")).rows() == [("adults", "141/145")]
    with pytest.raises(sg.InputError, match=r"'adults', 'seeds'. Choose one with sheet="):
        sg.read(workbook("adults", "seeds"))
    assert sg.read(tmp_path / "a.xlsx", sheet=3)["id"][0] == "seeds"
    with pytest.raises(sg.InputError, match="no sheet 'old'"):
        sg.read(tmp_path / "a.xlsx", sheet="old")


def test_parquet_from_elsewhere_is_read_as_any_table(tmp_path):
    table = {"Sample": [7, 8], "Lat": [1.5, 2], "Long": [3.0, 4], "s1": [0, 2], "s2": [1.0, None]}
    pl.DataFrame(table, strict=False).write_parquet(tmp_path / "a")
    assert sg.read(tmp_path / "a").rows() == [("7", 3.0, 1.5, 0, 1), ("8", 4.0, 2.0, 2, None)]


GENOTYPES = "id,pop,A\n007,p,1/2\nb,p,1/1\nc,q,2/2\n"


def test_samples_join_by_id_and_name_the_unmatched(read, saved):
    sites = saved("Sample;East;North\nb;3,5;4\n007;1;2\nz;0;0\n", "sites.csv")
    with pytest.warns(sg.SpagenWarning) as caught:
        frame = read(GENOTYPES, samples=sites)
    assert frame.select("id", "x").rows() == [("007", 1.0), ("b", 3.5), ("c", None)]
    assert "'z'" in str(caught[0].message)
    assert "'c'" in str(caught[1].message)


@pytest.mark.parametrize("key", ["pop", "Site", "name"])
@pytest.mark.parametrize("kind", [pl.DataFrame, pl.LazyFrame, pd.DataFrame])
def test_samples_join_by_population(key, kind, read):
    frame = read(GENOTYPES, samples=kind({key: ["q", "p"], "lat": [5, 6], "lon": [7.0, 8.0]}))
    assert frame.rows() == [
        ("007", "p", 8.0, 6.0, "1/2"), ("b", "p", 8.0, 6.0, "1/1"), ("c", "q", 7.0, 5.0, "2/2")
    ]  # fmt: skip


def test_samples_without_ids_match_by_order_only_if_the_counts_agree(read):
    table = pl.DataFrame(
        {"x": [1, 2, 3], "y": [4, 5, 6], "n": pl.Series([0, 1, 2], dtype=pl.UInt8)}
    )
    with pytest.warns(sg.SpagenWarning, match="row order"):
        frame = read(GENOTYPES, samples=table)
    assert frame["y"].to_list() == [4, 5, 6]
    assert find_loci(frame) == ["A"]
    with pytest.raises(sg.InputError, match="2 rows for 3 individuals"):
        read(GENOTYPES, samples=table.head(2))


@pytest.mark.parametrize(
    ("ids", "message"),
    [
        (["8", "D", "E"], "none of its ids"),
        (["b", "b", "c"], "differing rows for the same id: 'b'"),
    ],
)
def test_samples_with_the_wrong_ids_are_refused(ids, message, read):
    with pytest.raises(sg.InputError, match=message):
        read(GENOTYPES, samples=pl.DataFrame({"id": ids, "x": [1, 2, 3], "y": [4, 5, 6]}))


def test_samples_replace_the_file_s_coordinates_aloud(read):
    with pytest.warns(sg.SpagenWarning, match="replaces.*'x', 'y'"):
        frame = read("id,x,y,A\na,1,2,1/2\n", samples=pl.DataFrame({"id": "a", "lon": 3, "lat": 4}))
    assert frame.columns == ["id", "lon", "lat", "original_x", "original_y", "A"]
