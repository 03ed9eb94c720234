"""Columns and rows that resemble something else."""

import numpy as np
import polars as pl
import pytest

import spagen_df as sg
from tests.expected import allows

N = 40
RNG = np.random.default_rng(0)
SIZES = 120 + 2 * RNG.integers(0, 7, (N, 8))


def text(header, values, separator=","):
    rows = [header, *([f"T{k}", *row] for k, row in enumerate(values))]
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def paired(*stems):
    return [f"{stem}_{k}" for stem in stems for k in (1, 2)]


@pytest.mark.parametrize(
    "names",
    [
        [f"UBC{807 + j // 5}{'abcde'[j % 5]}" for j in range(30)],
        [f"OPA{j // 2 + 1}-{j % 2 + 1}" for j in range(30)],
    ],
    ids=["five a primer", "two a primer"],
)
def test_bands_of_one_primer_are_loci_of_their_own(names, read):
    bands = (RNG.random((N, 30)) < RNG.uniform(0.1, 0.9, 30)).astype(int)
    assert read(text(["id", *names], bands)).drop("id").schema == dict.fromkeys(names, sg.DOMINANT)


def test_alleles_of_0_and_1_are_no_bands(read):
    alleles = (RNG.random((N, 30)) < RNG.uniform(0.1, 0.9, 15).repeat(2)).astype(int)
    assert read(text(["id", *paired(*(f"snp{k}" for k in range(15)))], alleles)).width == 16


def test_snps_of_one_contig_are_loci_of_their_own(read):
    names = [f"ctg{j // 3}_{j % 3 + 1}" for j in range(12)]
    assert read(text(["id", *names], RNG.choice(["AA", "AG", "GG"], (N, 12)))).columns[1:] == names


def test_loci_that_start_like_a_coordinate(read):
    loci = ["MSQ4", "Lat2", "LON12", "Long5"]
    assert read(text(["id", *paired(*loci)], SIZES)).columns[1:] == loci


def test_repeated_measures_are_no_loci(read):
    values = np.hstack([SIZES[:, :6], RNG.integers(10, 30, (N, 2))])
    with pytest.warns(sg.SpagenWarning, match="'girth_1', 'girth_2' were read as metadata"):
        frame = read(text(["id", *paired("A1", "B2", "C3", "girth")], values))
    assert sg.locus_summary(frame)["locus"].to_list() == ["A1", "B2", "C3"]


def test_plinks_columns_of_dominance_are_no_snps(read):
    dosages = RNG.integers(0, 3, (N, 4))
    header = ["IID", *(f"rs{k}_{end}" for k in range(4) for end in ("G", "HET"))]
    with pytest.warns(sg.SpagenWarning, match="4 columns .*repeat the SNPs"):
        frame = read(text(header, np.dstack([dosages, dosages % 2]).reshape(N, 8), " "))
    assert (frame.drop("id").to_numpy() == dosages).all()


@allows("a lone allele was read as a homozygote")
def test_one_third_peak_changes_one_call(read):
    rows = [
        f"T{i},{locus},120,{130 if (i + j) % 3 else ''},"
        for i in range(N)
        for j, locus in enumerate("ABC")
    ]
    header = "Sample Name,Marker,Allele 1,Allele 2,Allele 3"
    clean = read("\n".join([header, *rows]))
    rows[1] += "134"
    assert read("\n".join([header, *rows])).equals(
        clean.with_columns(clean["B"].clone().scatter(0, "120/130/134"))
    )


@allows("ids repeat", "as TESS has them")
@pytest.mark.parametrize(
    ("header", "leading"),
    [
        ("", lambda i: f"{['North', 'South'][i // 20]} {i // 20 + 1}"),
        ("", lambda i: f"T{i} 1 {30 * i}.5 {i % 7}.25"),
        ("ID Pop x y ", lambda i: f"T{i} oak {30 * i}.5 {17 * i}.25"),
    ],
    ids=["labelled by population", "decimals", "a full header"],
)
def test_two_rows_an_individual_whatever_leads_them(header, leading, read):
    rows = (" ".join([leading(i), *map(str, SIZES[i, k::2])]) for i in range(N) for k in (0, 1))
    frame = read("\n".join([f"{header}A1 B2 C3 D4", *rows]))
    assert frame["A1"].to_list() == ["{}/{}".format(*sorted(row[:2])) for row in SIZES]


def test_varscans_depth_of_one_allele_is_no_depth(read):
    header = "##fileformat=VCFv4.1\n#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT a b\n"
    frame = read((header + "1 5 s1 A G . PASS . GT:RD:AD 0/0:9:0 0/1:4:5\n").replace(" ", "\t"))
    assert frame["s1"].equals(pl.Series("s1", [0, 1], pl.UInt8))


def test_columns_in_reverse_order(read):
    header = paired("A1", "B2", "C3", "D4")
    expected = read(text(["id", *header], SIZES))
    assert (
        read(text(["id", *header[::-1]], SIZES[:, ::-1])).select(expected.columns).equals(expected)
    )
