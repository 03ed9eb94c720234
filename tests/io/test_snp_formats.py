"""Chromosomes, depths, and the formats that come with companion files."""

import gzip

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import spagen_df as sg
from spagen_df.inputs.dtypes import CALLS
from tests.expected import NO_IDS, THIN_CLASSES, allows
from tests.io.specimens import VCF_HEADER, Specimen, save, text

CHROMOSOMES = ["chr1", "chr2", "chrX", "chrM"]


def vcf(records, names=("a", "b", "c")):
    rows = [
        [chrom, k + 1, f"v{k}", "A", "T", ".", ".", ".", *rest]
        for k, (chrom, *rest) in enumerate(records)
    ]
    return text([[*VCF_HEADER, *names], *rows], "\t")


@pytest.fixture(params=["vcf", "bed", "ped", "012", "geno"])
def with_chromosomes(request, tmp_path, saved):
    specimen, format = Specimen(9, 4), request.param
    if format == "vcf":
        return saved(vcf([[c, "GT", "0/0", "0/1", "1/1"] for c in CHROMOSOMES]))
    path = save(specimen, format, tmp_path)
    listing, row = {
        "bed": ("data.bim", "{c}\tv{k}\t0\t{k}\tA\tT"),
        "ped": ("data.map", "{c} v{k} 0 {k}"),
        "012": ("data.012.pos", "{c}\t{k}"),
        "geno": ("data.snp", "v{k} {c} 0 {k}"),
    }[format]
    saved("".join(row.format(c=c, k=k) + "\n" for k, c in enumerate(CHROMOSOMES)), listing)
    return path


def test_sex_chromosomes_are_announced_and_can_be_chosen(with_chromosomes):
    def kept(**options):
        return [
            int(name[-1])
            for name in sg.locus_summary(sg.read(with_chromosomes, **options))["locus"]
        ]

    with pytest.warns(sg.SpagenWarning, match=r"2 loci lie on sex chromosomes.*'chrM', 'chrX'"):
        assert kept() == [0, 1, 2, 3]
    assert kept(chromosomes="all") == [0, 1, 2, 3]
    with pytest.warns(sg.SpagenWarning, match="2 loci on sex chromosomes or organelles were left"):
        assert kept(chromosomes="autosomes") == [0, 1]
    assert kept(chromosomes="2-22,x") == kept(chromosomes=[2, "chrX"]) == [1, 2]
    with pytest.raises(sg.InputError, match="no loci on 'Z'"):
        kept(chromosomes=["1", "Z"])


def test_a_scan_chooses_as_read_does(tmp_path, saved):
    path = save(Specimen(9, 4), "bed", tmp_path)
    saved("".join(f"{c}\tv{c}\t0\t1\tA\tT\n" for c in (1, 23, 2, 26)), "data.bim")
    with pytest.warns(sg.SpagenWarning, match="'23', '26'; PLINK numbers X"):
        data = [door(path, chromosomes="autosomes") for door in (sg.read, sg.scan)]
    assert data[0].columns == ["id", "v1", "v2"]
    assert_allclose(*(sg.pairwise_kinship(x)["estimate"] for x in data))
    saved("".join(f"{c}\tv{c}\t0\t1\tA\tT\n" for c in (1, 23, 26, 29)), "data.bim")
    assert sg.read(path).width == 5  # cattle have 29 autosomes


DEPTHS = [
    [1, "GT:DP", "0/0:0", "0/1:3", "1/1:12"],
    [1, "GT:AD:GQ", "0/0:0,0:0", "0/1:2,1:9", "1/1:0,12:9"],
    [1, "GT:AD:DP", "0/0:0,0:.", "0/1:9,9:3", "1/1"],
    [1, "GT", "0/0", "0/1", "1/1"],
]


@allows(THIN_CLASSES)
def test_a_call_without_reads_is_missing_and_min_depth_sets_the_bar(saved):
    def calls(**options):
        return sg.read(saved(vcf(DEPTHS)), **options).drop("id").rows()

    with pytest.warns(sg.SpagenWarning, match=r"3 calls with no reads.*min_depth=0"):
        assert calls() == [(None, None, None, 0), (1, 1, 1, 1), (2, 2, 2, 2)]
    assert calls(min_depth=0)[0] == (0, 0, 0, 0)
    with pytest.warns(sg.SpagenWarning, match="6 calls with a depth under 4"):
        assert calls(min_depth=4)[1:] == [(None, None, None, 1), (2, 2, 2, 2)]
        scanned = sg.scan(saved(vcf(DEPTHS)), min_depth=4, max_missing=0.5)
        assert sg.CorrelogramEstimator(bins=1, n_permutations=0, ci=None).fit(
            scanned, spatial_distances=[1, 2, 3]
        ).loci_ == ["v3"]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (vcf(DEPTHS[3:]), {"min_depth": 5}, "no DP or AD"),
        (vcf(DEPTHS[3:]), {"markers": "haploid"}, "markers='haploid' cannot apply"),
        (vcf(DEPTHS[3:]), {"ploidy": 4}, "ploidy=4 cannot apply"),
        (vcf(DEPTHS[3:]), {"loci": 3}, "has 1 loci, not loci=3"),
        ("id,A\na,1/2\n", {"chromosomes": "autosomes"}, "chromosomes= is only for"),
        ("id,A\na,1/2\n", {"ploidy": 3}, "ploidy=3 cannot apply"),
        ("t\nA\nPop\na, 0102\nb, 0101\n", {"markers": "dominant"}, "cannot apply"),
        (vcf([[1, "DP", 1, 2, 3]]), {}, "line 2, column 9: no FORMAT has GT"),
    ],
)
def test_an_option_that_cannot_be_honoured_is_refused(content, options, message, read):
    with pytest.raises(sg.InputError, match=message):
        read(content, **options)


def test_bgzip_s_closing_block_is_needed_by_scan_too(saved):
    packed = gzip.compress(vcf(DEPTHS[3:]).encode())
    block = packed[:3] + b"\4" + packed[4:10] + b"\6\0BC\2\0\0\0" + packed[10:]
    closing = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
    for door in (sg.read, sg.scan):
        assert len(door(saved(block + closing))) == 3
        with pytest.raises(sg.InputError, match="truncated"):
            door(saved(block))


@pytest.mark.parametrize(
    ("format", "listing"), [("ped", "data.map"), ("012", "data.012.indv"), ("geno", "data.ind")]
)
def test_a_companion_of_another_length_is_refused(format, listing, tmp_path):
    path, listing = save(Specimen(), format, tmp_path), tmp_path / listing
    listing.write_text(listing.read_text().split("\n", 1)[1])
    with pytest.raises(sg.InputError, match="truncated"):
        sg.read(path)


@allows(NO_IDS, "no .map beside it")
@pytest.mark.parametrize("format", ["ped", "012", "lfmm", "geno"])
def test_the_structure_tells_the_format_without_its_ending(format, tmp_path):
    path = save(Specimen(12, 40), format, tmp_path).rename(tmp_path / "other.txt")
    assert sg.describe(path)["format"] == format


@allows("does not name its loci")
def test_zero_stays_an_allele_of_a_structure_file_whatever_the_rows(read):
    rng = np.random.default_rng(0)
    lines = [[f"line{k}", *rng.choice([0, 1, 2, 3, 4, -9], 8)] for k in range(30)]
    frame = read(text([line for line in lines for _ in "ab"], " "))
    assert frame.dtypes[1:] == [CALLS] * 8
    expected = (np.array(lines)[:, 1:] != "-9").sum(axis=0)
    assert sg.locus_summary(frame)["n_typed"].to_list() == expected.tolist()


@allows("a lone allele was read as a homozygote")
def test_a_blank_second_allele_in_a_wide_table(read):
    frame = read("id,A,A,B,B\na,120,,200,202\nb,120,122,200,\nc,122,,202,\nd,120,122,,\n")
    assert frame.drop("id").rows()[:2] == [("120/120", "200/202"), ("120/122", "200/200")]
    assert frame["B"].dtype == pl.String


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (" 2 12\nant       ACGTACGTACGT\nbee       ACGTACGTACGA\n", "PHYLIP.*FASTA"),
        ("#mega\n!Title a;\n#a\nACGT\n", "MEGA"),
    ],
)
def test_an_alignment_in_another_format_is_named(content, name, read):
    with pytest.raises(sg.InputError, match=name):
        read(content)


def test_a_first_row_of_data_is_no_header(read):
    with pytest.warns(sg.SpagenWarning, match=r"no header.*id in column 1 and loci from column 2"):
        assert read("k1,AA,AG\nk2,AG,AG\nk3,AA,GG\n").row(0) == ("k1", "A/A", "A/G")
    with pytest.raises(sg.InputError, match=r"no header.*loci=.*ploidy="):
        read(text := "k1,N,1.5,120,124\nk2,N,2.5,122,124\n")
    assert read(text, loci="4:5", ploidy=2)["column_4"].to_list() == ["120/124", "122/124"]


DOSAGES = np.random.default_rng(0).integers(0, 3, (12, 12))
PEDIGREE = [f"{'NS'[k // 6]} {k % 6 + 1} 0 0 0 -9 " for k in range(12)]


def ped(saved, calls, chromosomes=(1,) * 12):
    saved("".join(f"{c} s{k} 0 {k + 1}\n" for k, c in enumerate(chromosomes)), "a.map")
    rows = (" ".join(np.resize(np.array(calls)[row], len(chromosomes))) for row in DOSAGES)
    return saved("".join(f"{a}{b}\n" for a, b in zip(PEDIGREE, rows, strict=True)), "a.ped")


@pytest.mark.parametrize("calls", [["11", "12", "22"], ["AA", "CA", "CC"], ["DD", "DI", "II"]])
def test_a_ped_with_one_column_a_call(calls, saved):
    ho = sg.locus_summary(sg.read(ped(saved, calls)))["ho"]
    assert ho.to_list() == pytest.approx((DOSAGES == 1).mean(axis=0))


@pytest.mark.parametrize("dosages", [DOSAGES, DOSAGES % 2], ids=["with twos", "without"])
def test_a_raw_file_has_the_ids_and_populations_of_its_ped(dosages, saved):
    header = "FID IID PAT MAT SEX PHENOTYPE " + " ".join(f"s{k}_A" for k in range(12))
    rows = (a + " ".join(map(str, b)) for a, b in zip(PEDIGREE, dosages, strict=True))
    raw = sg.read(saved("\n".join([header, *rows, ""]), "a.raw"))
    assert raw["id", "pop"].equals(sg.read(ped(saved, ["C C", "A C", "A A"]))["id", "pop"])
    assert (raw["id"][6], raw["FID"][6], raw["s0_A"].dtype) == ("S_1", "S", pl.UInt8)
    assert (raw[:, -12:].to_numpy() == dosages).all()


@allows(NO_IDS)
def test_bare_dosages_without_a_two_are_haploid(saved):
    lines = ("".join(map(str, row)) for row in np.random.default_rng(0).integers(0, 2, (30, 20)))
    path = saved("\n".join([*lines, ""]), "a.geno")
    with pytest.warns(sg.SpagenWarning, match=r"read as haploid.*ploidy=1"):
        assert sg.read(path).equals(sg.read(path, ploidy=1))
    assert sg.read(path, ploidy=2)["locus_1"].dtype == pl.UInt8


def test_autosomes_of_other_species(saved):
    def kept(chromosomes):
        frame = sg.read(ped(saved, ["C C", "A C", "A A"], chromosomes), chromosomes="autosomes")
        return [chromosomes[int(name[1:])] for name in frame.columns if name[1:].isdecimal()]

    with pytest.warns(sg.SpagenWarning, match="1 loci on sex chromosomes or organelles"):
        assert kept(["chrIX", "chrX", "chrXI", "chrM"]) == ["chrIX", "chrX", "chrXI"]
    with pytest.warns(sg.SpagenWarning, match="1 loci on sex chromosomes"):
        assert kept(["IV", "V", "X"]) == ["IV", "V"]
    with pytest.warns(sg.SpagenWarning, match=r"left nothing out.*'39', '38'.*39 in dogs"):
        assert len(kept(list(map(str, range(1, 40))))) == 39
