"""VCF and PLINK, read whole and scanned."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import spagen_df as sg
from spagen_df.genotypes.counts import Genotypes
from spagen_df.genotypes.panel import scanned_chunks
from spagen_df.inputs.loci.encode import encode
from spagen_df.io import scanning
from spagen_df.io.formats.snps import plink, variants, vcf
from tests.expected import HALF_CALLS, allows
from tests.io.specimens import VCF_HEADER, Specimen, save, text

RECORDS = [
    ("rs1", "A", "G", "0/1", "1|1", "."),
    (".", "A", "C,T", "2/1", "0/0", "./."),
    ("rs1", "A", "G", "0/0/1/1", "0/1", "./././."),
    ("mt", "C", "T", "0", "1", "."),
    ("x", "C", "T", "0/1", "1", "./1"),
    ("fixed", "C", ".", "0/0", "0/0", "0/0"),
    ("many", "A", ",".join("A" * k for k in range(2, 13)), "0/10", "|1|1", "0/0"),
]
MIXED = text(
    [
        ["##fileformat=VCFv4.4"],
        [*VCF_HEADER, "007", "b", "c"],
        *(["2", k, *r[:3], ".", ".", ".", "GT", *r[3:]] for k, r in enumerate(RECORDS, 10)),
    ],
    "\t",
)


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(variants, "CHUNK_CELLS", 7)


def test_vcf_of_any_ploidy_and_number_of_alleles(read):
    with pytest.warns(sg.SpagenWarning, match=r"1 call\(s\) lack an allele"):
        frame = read(MIXED)
    assert frame.to_dict(as_series=False) == {
        "id": ["007", "b", "c"],
        "rs1": [1, 2, None],
        "2_11": ["C/T", "A/A", None],
        "rs1#3": ["A/A/G/G", "A/G", None],
        "mt": ["C", "T", None],
        "x#5": ["C/T", "T", None],
        "fixed": [0, 0, 0],
        "many": ["A/" + "A" * 11, "AA/AA", "A/A"],
    }
    assert (frame.schema["rs1"], frame.schema["mt"]) == (pl.UInt8, sg.HAPLOID)


@allows(HALF_CALLS)
@pytest.mark.parametrize("format", ["bed", "vcf.gz", "mixed"])
def test_scan_gives_the_loci_that_read_gives(format, tmp_path, saved):
    path = saved(MIXED) if format == "mixed" else save(Specimen(3, 11), format, tmp_path)
    frame, scanned = sg.read(path), sg.scan(path)
    whole = encode(frame, frame.columns[1:])
    assert_frame_equal(scanned.samples, frame.select("id"))
    for _ in range(2):
        chunks = list(scanned_chunks(scanned))
        assert len(chunks) > 3
        for field in ("loci", "alleles", "counts", "ploidy"):
            assert np.array_equal(
                getattr(Genotypes.concatenate(chunks), field), getattr(whole, field)
            )


@allows("has no row for")
@pytest.mark.parametrize("format", ["bed", "vcf"])
def test_a_scan_fits_as_the_frame_of_its_samples_does(format, tmp_path):
    specimen = Specimen(30, 25)
    path = save(specimen, format, tmp_path)
    sites = pl.DataFrame(specimen.places, ["x", "y"], orient="row")
    sites = sites.with_columns(id=pl.Series(specimen.ids))[5:].reverse()
    with pytest.warns(sg.SpagenWarning, match="'i000'.*left out"):
        scanned = sg.scan(path, samples=sites)
    frame = sg.read(path, samples=sites).drop_nulls("x")
    fits = [
        sg.CorrelogramEstimator(bins=3, n_permutations=0, ci=None).fit(d) for d in (scanned, frame)
    ]
    assert_frame_equal(fits[0].correlogram_, fits[1].correlogram_, abs_tol=1e-6)


def test_plink_families_and_any_of_its_three_names(tmp_path):
    bed = save(Specimen(2, 2), "bed", tmp_path)
    bed.with_suffix(".fam").write_text("north 007 0 0 1 -9\nsouth 1.10 0 007 2 -9\n")
    bed.with_suffix(".bim").write_text("1 . 0 55 A G\n1 rs2 0 60 C T\n")
    for path in (bed, bed.with_suffix(".fam"), bed.with_suffix("")):
        frame = sg.read(path)
        assert frame.columns == ["id", "pop", "mother", "sex", "1_55", "rs2"]
        assert frame.row(1)[:4] == ("1.10", "south", "007", 2)


def test_plink_files_that_do_not_belong_together_are_refused(tmp_path):
    bed = save(Specimen(), "bed", tmp_path)
    bed.write_bytes(bed.read_bytes()[:-1])
    with pytest.raises(sg.InputError, match=r"17 bytes.*need 18"):
        sg.scan(bed)
    bed.with_suffix(".fam").unlink()
    with pytest.raises(sg.InputError, match=r"data.fam is absent"):
        sg.read(bed)


def test_scan_refuses_other_formats_and_limits(tmp_path):
    with pytest.raises(sg.InputError, match="Use read"):
        sg.scan(save(Specimen(), "genalex", tmp_path))
    with pytest.raises(sg.InputError, match=r"min_maf=0.7"):
        sg.scan(save(Specimen(), "bed", tmp_path), min_maf=0.7)


@allows(HALF_CALLS)
def test_large_files_are_scanned_and_described_alike(tmp_path, saved, monkeypatch):
    paths = [save(Specimen(), "bed", tmp_path), saved(MIXED)]
    small = [sg.describe(path) for path in paths]
    assert not any(map(scanning.should_scan, paths))
    monkeypatch.setattr(plink, "_LARGE_BED", 1)
    monkeypatch.setattr(vcf, "_LARGE_VCF", 1)
    assert all(map(scanning.should_scan, paths))
    assert not scanning.should_scan(tmp_path / "absent")
    for path, whole in zip(paths, small, strict=True):
        assert sg.describe(path) | {"markers": None} == whole | {"markers": None}
