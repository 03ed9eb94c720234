"""Files as their authors saved them, which the project may read but not hold."""

import numpy as np
import polars as pl
import pytest

import spagen_df as sg
from spagen_df.inputs.loci.encode import encode
from tests.expected import HALF_CALLS, NO_IDS, OUTLIERS, THIN_CLASSES, UNTYPED_INDIVIDUALS, allows
from tests.inputs.tables import find_loci
from tests.shared_files import FILES


def fits(frame, **arrays):
    estimator = sg.CorrelogramEstimator(bins=3, n_permutations=0, ci=None).fit(frame, **arrays)
    return estimator.correlogram_["estimate"].is_finite().all()


@allows(
    HALF_CALLS,
    OUTLIERS,
    THIN_CLASSES,
    UNTYPED_INDIVIDUALS,
    "by row order",
    "have no header",
    "ids repeat",
    "look like degrees",
)
@pytest.mark.parametrize(("name", "n", "n_loci", "options"), FILES)
def test_a_file_reads_to_its_size_and_fits(name, n, n_loci, options, shared, monkeypatch):
    monkeypatch.chdir(shared / "files")
    frame = sg.read(name, **options)
    assert (frame.height, len(find_loci(frame))) == (n, n_loci)
    if "distance-matrix" in name:
        assert fits(frame, spatial_distances=sg.read_distances(name))
    elif name != "genalex-binary.csv":
        assert fits(frame)


def test_an_ambiguous_workbook_names_the_option(shared):
    with pytest.raises(sg.InputError, match=r"'PRBI_NoRegions'.*sheet="):
        sg.read(shared / "files" / "genalex-workbook.xlsx")


def test_an_alignment_joins_its_samples_and_fits(adegenet_files):
    frame = sg.read(adegenet_files / "pdH1N1-HA.fasta", samples=adegenet_files / "pdH1N1-data.csv")
    assert frame.height == 433
    assert fits(frame)


def distances_by_locus(frame):
    """Squared distances between allele counts, which do not depend on the alleles' names."""
    genotypes = encode(frame, find_loci(frame))
    counts = genotypes.allele_counts().astype(np.float32)
    for locus in range(genotypes.n_loci):
        own = counts[genotypes.allele_locus == locus]
        squares = (own**2).sum(axis=0)
        yield squares[:, None] + squares - 2 * own.T @ own


def assert_same_distances(first, second):
    for one, other in zip(distances_by_locus(first), distances_by_locus(second), strict=True):
        assert np.array_equal(one, other)


@allows(NO_IDS, "does not name its loci")
def test_nancycats_gives_the_same_distances_in_three_formats(adegenet_files):
    gen, dat, structure = (
        sg.read(adegenet_files / f"nancycats.{x}") for x in ("gen", "dat", "str")
    )
    assert_same_distances(gen, dat)
    # The STRUCTURE file lists seven cats of colony 12 after colony 16.
    assert_same_distances(gen, structure.sort(pl.col("pop").cast(int), maintain_order=True))


@allows("look like degrees")
def test_hoverflies_give_the_same_distances_in_three_formats(shared):
    names = ("hoverfly.gen", "hoverfly-structure.txt", "hoverfly-raw.xlsx")
    gen, structure, raw = (sg.read(shared / "files" / name) for name in names)
    # The Genepop file has 000000 for seven calls that the other two hold. Among those, the
    # STRUCTURE file gives two alleles (173 at MF239, 169 at MF70) a second code.
    loci = find_loci(gen)
    in_gen, in_raw = gen[loci].to_numpy(), raw[loci].to_numpy()
    assert in_gen[in_gen != in_raw].tolist() == [None] * 7
    for other in (structure, raw):
        assert_same_distances(
            gen, other.select(pl.when(gen[x].is_not_null()).then(x) for x in loci)
        )


def test_microsatellites_are_read_beside_resistance_loci(shared):
    loci = find_loci(sg.read(shared / "files" / "whiteflies.txt"))
    assert (len(loci), loci[0], loci[-1]) == (13, "H06", "mut_T929V")


@allows("with a lower ploidy")
def test_polyploids_of_unknown_dosage_are_read_as_their_message_says(shared):
    with pytest.raises(sg.InputError, match="markers='presence'"):
        sg.read(path := shared / "files" / "hackberry.txt")
    frame = sg.read(path, markers="presence")
    assert frame.select("loc16.273", "loc16.284", "loc16.270").row(0) == ("1", "1", "0")
    first_bands = {name.partition(".")[0]: name for name in frame.columns[1:]}
    assert frame[list(first_bands.values())].null_count().mean_horizontal()[0] == pytest.approx(
        0.12 * frame.height, rel=0.05
    )
