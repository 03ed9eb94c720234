"""Each program's format, in the forms that its manual allows."""

import polars as pl
import pytest

import spagen_df as sg
from spagen_df.io.reading import has_distances
from tests.expected import HALF_CALLS, NO_IDS, allows
from tests.io import specimens
from tests.io.specimens import Specimen


def test_genalex_regions_extra_columns_and_populations_from_the_header(read):
    frame = read(
        "1,3,2,2,1,2,2,1\nTitle,,,NA,EU,west,east\nSample,Pop,A,,,Lat,Long,,Sex\n"
        "1,,145,141,,10,20,,F\n2,,0,0,,11,21,,M\n3,,98,98,,12,22,,F\n"
    )
    assert frame.columns == ["id", "pop", "lon", "lat", "Sex", "region", "A"]
    assert frame.row(0) == ("1", "NA", 20.0, 10.0, "F", "west", "141/145")
    assert frame.row(2) == ("3", "EU", 22.0, 12.0, "F", "east", "98/98")


@allows(HALF_CALLS, "with a lower ploidy")
@pytest.mark.parametrize(
    ("columns", "dtype", "second"),
    [
        ("A,B\na,p,1,0\nb,p,0,-1", sg.DOMINANT, ("0", None)),
        ("A,B\na,p,141,7\nb,p,145,0", sg.HAPLOID, ("145", None)),
        ("A,,,,B,,,\na,p,1,2,3,4,5,5,6,6\nb,p,2,3,0,0,0,0,5,6", pl.String, ("2/3", "5/6")),
        ("A1,A2,B1,B2\na,p,2,3,4,4\nb,p,3,2,0,4", pl.String, ("2/3", None)),
    ],
)
def test_genalex_kinds_of_marker(columns, dtype, second, read):
    frame = read(f"2,2,1,2\n,,,p\nInd,Pop,{columns}\n")
    assert frame.schema["A"] == frame.schema["B"] == dtype
    assert frame.row(1)[2:] == second


@pytest.mark.parametrize(
    ("format", "old", "new", "place"),
    [
        ("genalex", "5,12,2,6,6", "4,12,2,6,6", "line 1, column 1"),
        ("genalex", "5,12,2,6,6", "6,12,2,6,6", "line 1, column 1"),
        ("genalex", "5,12,2,6,6", "10,12,2,6,6", "line 1, column 1"),
        ("genalex", "5,12,2,6,6", "5,11,2,6,5", "line 1, column 2"),
        ("genalex", "5,12,2,6,6", "5,12,2,6,7", "line 1, column 2"),
        ("genalex", "5,12,2,6,6", "5,12,2,5,7", "line 1, column 4"),
        ("genalex", "5,12,2,6,6", "999999999999,12,2,6,6", "line 1, column 1"),
        ("genalex", "5,12,2,6,6", "5,999999999999,1,999999999999", "line 1, column 2"),
        ("spagedi", "12\t2\t2\t5", "999999999999\t2\t2\t5", "line 2, column 1"),
        ("spagedi", "12\t2\t2\t5", "12\t2\t2\t999999999999", "line 4, column 10"),
        ("spagedi", "5\t3\t2", "5\t2\t2", r"line \d+, column \d"),
        ("spagedi", "5\t3\t2", "5\t3\t99999999", "line 2, column 6"),
        ("fstat", "2 5 203", "2 999999999999 203", "line 1, column 2"),
        ("fstat", "2 5 203", "3 5 203", "line 1, column 1"),
        ("genepop", "L0x\n", "", "line 7, column 6"),
        ("genepop", "i003 ,", "i003", "line 11, column 1"),
        ("structure", "i002", "j002", "line 7, column 1"),
        ("dart", "L1x,5:A>G", "L7x,5:A>G", "line 5, column 1"),
        ("vcf", "1/1:7", "1/2:7", r"line \d, column \d\d"),
        ("vcf", "1/1:7", "1-Jan", r"line \d, column \d\d"),
        ("fasta", ">i001\n", ">i001\nA", "line 3, column 1"),
        ("fasta", ">i001\n", ">i001\nAE", "line 4, column 2"),
    ],
)
def test_a_header_that_disagrees_with_the_body_is_refused(format, old, new, place, read):
    with pytest.raises(sg.InputError, match=f"data.txt, {place}"):
        read(specimens.TEXT[format][0](Specimen()).replace(old, new, 1))


def test_spagedi_zeros_on_the_left_are_ploidy_and_on_the_right_are_missing(read):
    calls = ["102", "01020304", "0,0,12, 3", "05-00", "500", "6.6", "0"]
    body = "".join(f"i{k}\t{k}\t{call}\n" for k, call in enumerate(calls))
    with pytest.warns(sg.SpagenWarning, match=r"2 call\(s\) lack an allele"):
        frame = read(f"7\t0\t1\t1\t2\t4\n0\nInd\tX\tA\n{body}END\n")
    assert frame["A"].to_list() == ["1/2", "1/2/3/4", "3/12", None, None, "6/6", None]
    assert frame.row(3)[:3] == ("i3", 3.0, 0.0)


@pytest.mark.parametrize(("digits", "bands"), [(0, (2, 1, 0)), (-9, (1, 0, -9)), (-5, (1, 0, -5))])
def test_spagedi_bands_and_degrees(digits, bands, read):
    body = specimens.text([["a", 10, 20, *bands]], "\t")
    frame = read(f"1\t0\t-2\t3\t{digits}\t2\n-3\nInd\tN\tE\tA\tB\tC\n{body}END\n")
    assert frame.to_dicts() == [{"id": "a", "lon": 20, "lat": 10, "A": "1", "B": "0", "C": None}]


SPAGEDI = "3\t2\t0\t1\t1\t2\n-2\nInd\tCat\tA\na\tq\t12\nb\tp\t11\nc\tq\t22\nEND\n"


@pytest.mark.parametrize(
    ("matrix", "first_row"),
    [
        ("M2\tp\tq\np\nq\t1.5\nEND\n", [0, 1.5, 0]),
        ("M3\tc\tb\ta\nc\t0\t1\t2\nb\t1\t0\t3\na\t2\t3\t0\nEND\n", [0, 3, 2]),
        ("C3\na\tb\t3\nc\ta\t2\nb\tc\t1\nEND\n", [0, 3, 2]),
    ],
)
def test_spagedi_distances_are_aligned_with_the_rows(matrix, first_row, saved):
    distances = sg.read_distances(saved(SPAGEDI + matrix))
    assert distances[0].tolist() == distances[:, 0].tolist() == first_row
    assert has_distances(saved(SPAGEDI + matrix))


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ("", "no matrix"),
        ("M999999999\tp\tq\np\nq\t1\n", "count needs correcting"),
        ("M2\tp\tq\np\nq\n", "'p' and 'q' is missing"),
        ("M2\tp\tq\np\t0\t2\nq\t1\t0\n", "given twice"),
        ("M2\tp\tr\np\nr\t1\n", "no distances for 'q'"),
    ],
)
def test_faulty_spagedi_distances_are_refused(matrix, message, saved):
    with pytest.raises(sg.InputError, match=message):
        sg.read_distances(saved(SPAGEDI + matrix))
    assert has_distances(saved(SPAGEDI + matrix)) == bool(matrix)


@allows(NO_IDS)
def test_genepop_mixes_digits_and_ploidy_and_continues_lines(read):
    frame = read(
        "Title, with a comma\nADH 1, B\nmt\nPOP\nold oak , 0201 003001 01\n"
        "old oak,0000\n 010010 02\npop\nash,\t1011 000000 00\n"
    )
    assert frame.columns == ["id", "pop", "ADH 1", "B", "mt"]
    assert frame.rows() == [
        ("1", "old oak", "1/2", "1/3", "1"),
        ("2", "old oak", None, "10/10", "2"),
        ("3", "ash", "10/11", None, None),
    ]
    assert frame.schema["mt"] == sg.HAPLOID


@allows("have no id")
@allows("were read as coordinates")
def test_genepop_coordinates_as_names(read):
    frame = read("Title\nA\nPop\n0.5 15 oak, 0102\nPop\n-3 2e1 ash, 0101\n")
    assert frame.rows() == [("oak", 0.5, 15.0, "1/2"), ("ash", -3.0, 20.0, "1/1")]
    frame = read("Title\nA\nPop\na, 0102\n1 2, 0102\nPop\n3 4, 0101\n")
    assert frame.select("pop", "x").rows() == [("1", 1.0), ("1", 1.0), ("2", 3.0)]


def test_genepop_three_digit_alleles_survive_lost_zeros(read):
    frame = read("Title\nA\nB\nPop\na, 98102 1002\nb, 141145 12012\n")
    assert frame.rows() == [("a", "98/102", "1/2"), ("b", "141/145", "12/12")]


@allows(NO_IDS)
def test_fstat_with_one_digit(read):
    assert read("2 2 4 1\nA\nB\n1 12 0\n2 44 31\n").rows() == [
        ("1", "1", "1/2", None),
        ("2", "2", "4/4", "1/3"),
    ]


@allows("does not name its loci")
@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("A B\n-1 0.5\na 1 5 0\na 1 6 0\nb 2 5 7\nb 2 5 8\n", {}),
        ("# Stacks\n\t\tA\tB\na\t1\t5\t0\na\t1\t6\t0\nb\t2\t5\t7\nb\t2\t5\t8\n", {}),
        ("id pop A B\na 1 5 -9\na 1 6 -9\nb 2 5 7\nb 2 5 8\n", {}),
        ("a 1 5 -9\na 1 6 -9\nb 2 5 7\nb 2 5 8\n", {}),
        ("a 1 5 6 -9 -9\nb 2 5 5 7 8\n", {}),
        ("a 1 9 9 5 6 -9 -9\nb 2 9 9 5 5 7 8\n", {"loci": 2}),
    ],
)
def test_structure_layouts(text, options, read):
    frame = read(text, **options).drop("extra_1", "extra_2", strict=False)
    assert frame.rows() == [("a", "1", "5/6", None), ("b", "2", "5/5", "7/8")]


def test_structure_alleles_counted_from_zero_and_tetraploids(read):
    assert read("A B\na 0 -9\na 1 -9\nb 0 1\nb 0 1\n").rows() == [
        ("a", "0/1", None),
        ("b", "0/0", "1/1"),
    ]
    text = "A B\n" + "".join(f"{label} 1 {k} 7\n" for label in "ab" for k in range(1, 5))
    assert read(text)["A"].to_list() == ["1/2/3/4"] * 2


def test_silicodart_gives_bands(read):
    frame = read("*,*,*,p1,p1\nCloneID,CallRate,Reproducibility,a,b\n11,1,1,0,1\n12,0.5,1,-,1\n")
    assert frame.rows() == [("a", "0", None), ("b", "1", "1")]
    assert frame.dtypes[1:] == [sg.DOMINANT] * 2


def test_fasta_wraps_descriptions_and_dots(read):
    frame = read(">a first one\nacgu\nN-\n> b\n..T. ry\n")
    assert frame.rows() == [("a", "first one", "ACGTN-"), ("b", None, "ACTTRY")]


@pytest.mark.parametrize(
    "options",
    [{"format": "csv"}, {"markers": "snp"}, {"ploidy": 0}, {"coords": "x"}, {"encoding": "what"},
     {"sheet": 1}, {"loci": ["nowhere"]}, {"samples": 3}],
)  # fmt: skip
def test_a_wrong_option_is_named(options, read):
    with pytest.raises(sg.InputError, match=f"{next(iter(options))}="):
        read(specimens.genalex(Specimen()), **options)


def test_a_missing_file_or_a_folder_is_our_error(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(sg.InputError, match="Cannot read"):
            sg.read(path)
