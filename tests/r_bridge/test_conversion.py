import datetime

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner
from polars.testing import assert_frame_equal

import r_bridge
import spagen_df as sg
from spagen_df.cli import main
from tests.expected import allows
from tests.naive import random_frame

AWKWARD = pl.DataFrame(
    {
        "id": ["Zoë 1.a", ' "); stop("x', "NA", "007"],
        "pop": ["Île d'Yeu", None, "b.c", "Île d'Yeu"],
        "TH.01 ü": ["9/9.3", None, "9/9/9/9.3", "9"],
        "lat": [1.5, None, -3.25, 4.0],
        "lon": [10.0, 11.0, 12.0, 179.0],
        "TH_01 ü": ["093/101", "101/101", "093/093/093/101", None],
        "year": pl.Series([2001, None, 2003, 2004], dtype=pl.Int16),
        "tag": [2**60, 1, 2, None],
        "adult?": [True, None, False, True],
        "seen": [datetime.date(2020, 2, 29), None, datetime.date(1960, 1, 1), None],
        "at": [datetime.datetime(2020, 2, 29, 1, 2, 3), None, None, None],
        "sex": pl.Series(["f", "m", None, "f"], dtype=pl.Enum(["m", "f", "?"])),
    }
)
LOCI = pl.col(r"^L\d+$")
SNPS = random_frame(0, n=9, n_alleles=2, missing=0.2).with_columns(LOCI.str.split("/").list.sort())
SNPS = SNPS.with_columns(LOCI.list.join("/"))
HAPLOIDS = random_frame(1, n=9, ploidy=1, n_alleles=2, missing=0.2)
FRAMES = {
    "awkward": AWKWARD,
    "one row": AWKWARD[:1],
    "text": SNPS,
    "dosage": SNPS.with_columns(LOCI.str.count_matches("2").cast(pl.UInt8)),
    "haploid": HAPLOIDS.with_columns(LOCI.cast(sg.HAPLOID)),
    "bands": HAPLOIDS.with_columns(LOCI.replace("2", "0").cast(sg.DOMINANT)),
    "two ploidies in one individual": SNPS.with_columns(mt=HAPLOIDS["L0"].cast(sg.HAPLOID)),
    "an untyped locus": SNPS.with_columns(L0=pl.lit(None, pl.UInt8)),
    "sequences": pl.DataFrame({"id": [1, 2, 3], "sequence": ["ACGT", "AC-A", "ATGT"]}),
}


@pytest.mark.parametrize("name", FRAMES)
def test_a_frame_survives_a_genind(r, name):
    genind = r_bridge.to_genind(FRAMES[name])
    assert r("function(x) validObject(x)")(genind)[0]
    assert_frame_equal(r_bridge.from_genind(genind), FRAMES[name])


@pytest.mark.parametrize("name", ["awkward", "text", "dosage", "haploid"])
def test_a_frame_survives_a_genlight(r, name):
    assert_frame_equal(r_bridge.from_genind(r_bridge.to_genlight(FRAMES[name])), FRAMES[name])


@allows("both planar and geographic")
@pytest.mark.parametrize("name", ["nancycats", "microbov", "H3N2", "rupica", "sim2pop"])
def test_adegenets_data_survive_a_frame(r, dataset, name):
    frame = dataset(name)
    genind = r_bridge.to_genind(frame)
    assert_frame_equal(r_bridge.from_genind(genind), frame)
    same = r("""function(new, name) {
      old <- get(data(list = name, envir = environment()))
      # A haploid allele that no one carries has no place in a frame.
      kept <- colSums(tab(old), na.rm = TRUE) > 0 | any(ploidy(old) > 1)
      c(setequal(colnames(tab(new)), colnames(tab(old))[kept]),
        identical(unname(tab(new)), unname(tab(old)[, colnames(tab(new))])),
        identical(unname(indNames(new)), unname(indNames(old))),
        identical(unname(locNames(new)), unname(locNames(old))),
        identical(as.character(pop(new)), as.character(pop(old))),
        all(ploidy(new) == ploidy(old)))
    }""")
    assert list(same(genind, name)) == [True] * 6


def test_a_genind_is_what_adegenet_makes_of_the_calls(r):
    frame = random_frame(2, ploidy=np.tile([2, 4], 15), missing=0.1)
    same = r("""function(ours, calls) {
      calls <- matrix(unlist(calls), 30, dimnames = list(indNames(ours), locNames(ours)))
      theirs <- df2genind(calls, sep = "/", ploidy = rep(c(2, 4), 15), NA.char = "none")
      isTRUE(all.equal(tab(ours, freq = TRUE), tab(theirs, freq = TRUE)[, colnames(tab(ours))]))
    }""")
    calls = pl.concat(frame.select(LOCI).get_columns()).fill_null("none").to_list()
    assert same(r_bridge.to_genind(frame), calls)[0]


def test_a_genind_can_be_worked_on_in_r(r):
    subset = r("function(x) { stopifnot(length(seploc(x)) == 2); x[c(3, 1)] }")
    assert_frame_equal(r_bridge.from_genind(subset(r_bridge.to_genind(AWKWARD))), AWKWARD[[2, 0]])


def test_populations(r, dataset):
    table = dataset("spcaIllus$dat4")
    genpop = r_bridge.to_genpop(table)
    assert_frame_equal(r_bridge.from_genind(genpop), table)
    same = r("function(x) all(tab(x) == tab(get(data(spcaIllus, envir = environment()))$dat4))")
    assert same(genpop)[0]
    cats = dataset("nancycats")
    theirs = r_bridge.from_genind(r_bridge.to_genpop(cats)).drop("gene_copies").sort("id")
    ours = sg.PopulationFrequencies().fit_transform(cats).drop("n")
    assert_frame_equal(theirs.rename({"fca96.091": "fca96.91"}), ours)


def test_objects_made_in_r(r):
    genlight = r("""new("genlight", rbind(a = c(0, 1, NA), b = c(2, 2, 0)), ploidy = 2,
      parallel = FALSE, position = 1:3,
      other = list(latlong = data.frame(lat = 1:2, lon = 3:4)))""")
    with pytest.warns(sg.SpagenWarning, match="'position'"):
        frame = r_bridge.from_genind(genlight)
    assert frame.rows() == [("a", 1, 3, 0, 1, None), ("b", 2, 4, 2, 2, 0)]
    assert frame.dtypes[-1] == pl.UInt8
    with pytest.raises(sg.InputError, match="but got a numeric"):
        r_bridge.from_genind(r("1"))
    with pytest.raises(sg.InputError, match="'L0' has more"):
        r_bridge.to_genlight(random_frame(0))


def test_reading_r_files(r, tmp_path):
    folder = tmp_path / 'it\'s "é" `here`'
    folder.mkdir()
    r("""function(first, second, folder) {
      saveRDS(first, file.path(folder, "one.rds"))
      more <- list(second = second, number = 1)
      save(first, more, file = file.path(folder, "two.RData"))
    }""")(r_bridge.to_genind(SNPS), r_bridge.to_genind(AWKWARD), str(folder))
    assert_frame_equal(r_bridge.read_r(folder / "one.rds"), SNPS)
    assert_frame_equal(r_bridge.read_r(folder / "two.RData", "more$second"), AWKWARD)
    with pytest.raises(sg.InputError, match=r"name= among.*first, more\$second"):
        r_bridge.read_r(folder / "two.RData")
    (folder / "text.rds").write_text("id,x")
    with pytest.raises(sg.InputError, match="that R can open"):
        r_bridge.read_r(folder / "text.rds")
    with pytest.raises(sg.InputError, match=r"no data set.*rupica"):
        r_bridge.load_dataset('stop("pasted")')


@allows("a frame has no place")
@pytest.mark.parametrize("name", ["rupica", "nancycats"])
def test_adegenet_s_data_are_saved_and_read_back(name, r, tmp_path):
    frame = r_bridge.from_genind(r(f"data({name}); {name}"))
    for ending in ("parquet", "csv", "xlsx"):
        sg.write(frame, path := tmp_path / f"a.{ending}")
        back = sg.read(path)
        assert sg.locus_summary(back).equals(sg.locus_summary(frame))
        assert back.select("id", "x", "y").equals(frame.select("id", "x", "y")) or ending == "xlsx"
        assert ending != "parquet" or back.equals(frame)


def test_commands_open_r_s_files(r, tmp_path):
    frame = sg.load_example()
    r("function(plants, other, path) save(plants, other, file = path, compress = 'xz')")(
        r_bridge.to_genind(frame), r_bridge.to_genind(SNPS), path := str(tmp_path / "a.RData")
    )
    target = str(tmp_path / "a.parquet")
    assert "Choose with --sheet among" in CliRunner().invoke(main, ["inspect", path]).output
    result = CliRunner().invoke(
        main, ["convert", path, target, "--sheet", "plants", "--pop", "sex"]
    )
    assert result.exit_code == 0, result.output
    assert sg.read(target)["pop", "x", "L3"].rows() == frame["sex", "x", "L3"].rows()


@allows("STRUCTURE")
def test_adegenet_reads_the_structure_export(r, tmp_path):
    sg.write(frame := sg.load_example(), path := tmp_path / "a.str")
    back = r["read.structure"](str(path), 300, 12, False, 1, 2, 0, 1, ask=False, quiet=True)
    loci = [f"L{k}" for k in range(1, 13)]
    assert sg.allele_frequencies(r_bridge.from_genind(back), loci=loci).equals(
        sg.allele_frequencies(frame)
    )
