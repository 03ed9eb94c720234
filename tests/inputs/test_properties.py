"""For every kind of marker: the door, the batch, metadata and names change nothing."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import spagen_df as sg
from spagen_df.inputs.individuals import Individuals
from tests.expected import allows
from tests.inputs.tables import SPELLINGS, N, Table, find_loci
from tests.io.specimens import Specimen, save
from tests.seeded import seeded

pytestmark = [allows(""), pytest.mark.slow]  # what is announced is tested in test_meaning.py
every_spelling = pytest.mark.parametrize("spelling", SPELLINGS)
SEEDS = st.integers(0, 2**16)
GENES = [
    "Adh",
    "Pgi",
    "Mdh",
    "Got",
    "Idh",
    "Pgm",
    "Est",
    "Lap",
    "Skd",
    "Aco",
    "Tpi",
    "Gdh",
    "Fum",
    "Dia",
]


@st.composite
def names(draw):
    stem = draw(st.sampled_from(["L", "Band", "snp_", "m", "chr1.", "rs", "Locus "]))
    first, count, digits = (
        draw(st.integers(0, 11)),
        draw(st.integers(12, 30)),
        draw(st.integers(1, 3)),
    )
    step = draw(st.sampled_from([1, 1, 7]))
    numbered = [f"{stem}{first + step * k:0{digits}}" for k in range(count)]
    return draw(st.sampled_from([numbered, numbered, GENES]))


def kinship(frame):
    """It tells ploidies apart, which r does not."""
    return sg.pairwise_kinship(frame, n_jobs=1)["estimate"].to_numpy()


def through_pandas(frame):
    """As Polars and PyArrow hand a frame to pandas, and take it back."""
    plain = pd.DataFrame({c.name: c.to_numpy() for c in frame})
    factors = [c.name for c in frame if isinstance(c.dtype, pl.Categorical | pl.Enum)]
    return plain.astype(dict.fromkeys(factors, "category"))


@every_spelling
@seeded(2)
@given(SEEDS, names())
def test_the_door_and_the_names_change_nothing(spelling, tmp_path, seed, loci):
    table = Table.of(spelling, seed, loci)
    path, expected = table.save(tmp_path), kinship(table.truth)
    frame, plain = sg.read(path), pl.read_csv(path)
    keep_all = sg.GenotypeFilter(drop_monomorphic=False)
    doors = {
        "read": frame,
        "polars": plain,
        "polars, as text": pl.read_csv(path, infer_schema=False),
        "lazy": pl.scan_csv(path),
        "pandas": pd.read_csv(path, index_col="id"),
        "read of a frame": sg.read(plain),
        "round trip": through_pandas(frame),
        "pipeline": make_pipeline(
            keep_all, sg.GenotypeFilter(drop_monomorphic=False)
        ).fit_transform(plain),
        "pandas pipeline": keep_all.set_output(transform="pandas").fit_transform(frame),
    }
    for door, data in doors.items():
        assert sg.locus_summary(data)["locus"].to_list() == loci, door
        assert_allclose(kinship(data), expected, atol=1e-12, err_msg=door)


@seeded(2)
@given(SEEDS)
def test_a_scan_is_a_door_like_the_others(tmp_path, seed):
    specimen = Specimen(20, 12, seed)
    for format in ("bed", "vcf.gz"):
        path = save(specimen, format, tmp_path)
        assert_allclose(kinship(sg.scan(path)), kinship(sg.read(path)))
        assert_allclose(kinship(sg.scan(path)), kinship(specimen.expected("snps").cast(pl.Int64)))


@every_spelling
@seeded(2)
@given(SEEDS, names(), st.lists(st.integers(0, N - 1), min_size=1, max_size=4, unique=True))
def test_the_batch_changes_nothing(spelling, tmp_path, seed, loci, rows):
    path = Table.of(spelling, seed, loci).save(tmp_path)
    for frame in (sg.read(path), pl.read_csv(path)):
        spca = sg.SPCA(1, 0, n_jobs=1).fit(frame)
        assert_allclose(spca.transform(frame[rows]), spca.scores_[rows, 1:], atol=1e-9)
        pooling = sg.PopulationFrequencies(by="id").fit(frame)
        whole, part = pooling.transform(frame), pooling.transform(frame[rows])
        assert part.equals(whole.filter(pl.col("id").is_in(part["id"].implode())))
        cleaning = sg.GenotypeFilter().fit(frame)
        assert cleaning.transform(frame[rows]).rows() == cleaning.transform(frame)[rows].rows()


@every_spelling
@seeded(2)
@given(SEEDS, names(), st.lists(st.integers(0, N - 1), min_size=3, max_size=10, unique=True))
def test_filtering_rows_changes_no_call(spelling, tmp_path, seed, loci, rows):
    frame = sg.read(Table.of(spelling, seed, loci).save(tmp_path))
    whole = Individuals(frame).genotypes(None)[1].take_individuals(np.array(rows))
    names, part = Individuals(frame[rows]).genotypes(None)
    assert names == loci
    assert np.array_equal(part.ploidy, whole.ploidy)
    assert np.array_equal(
        part.allele_counts()[part.copies > 0], whole.allele_counts()[whole.copies > 0]
    )


METADATA = {
    "quadrat": lambda k: f"{k % 7 + 1}/{k % 3 + 1}",
    "year": lambda k: 2019 + k % 3,
    "sex": lambda k: "MF"[k % 2],
    "adult": lambda k: k % 2,
    "dbh": lambda k: 10.5 + k,
    "seen": lambda k: f"{k % 12 + 1}/{k % 28 + 1}/2020",
    "habitat": lambda k: ["forest/edge", "meadow/edge"][k % 2],
    "remark": lambda k: ["", "torn fin"][k % 2],
    "elevation_m": lambda k: 120 + k,
}
# These could pass for loci by their names and cells, but come from a table of samples.
LOOKALIKES = {
    "cell": lambda k: f"{k % 7 + 1}/{k % 3 + 1}",
    "parents": lambda k: f"{120 + k % 5}/{130 + k % 3}",
    "bio1": lambda k: k % 3,
    "grade2": lambda k: "ACGT"[k % 4],
    "sequence": lambda k: "ACGT",
}


@every_spelling
@seeded(2)
@given(SEEDS, names(), st.dictionaries(st.sampled_from(list(METADATA)), st.booleans(), min_size=1))
def test_added_metadata_change_nothing(spelling, tmp_path, seed, loci, added):
    table = Table.of(spelling, seed, loci)
    columns = {name: list(map(cell, range(N))) for name, cell in (METADATA | LOOKALIKES).items()}
    samples = pl.DataFrame({"id": table.truth["id"], **columns})
    joined = sg.read(table.save(tmp_path), samples=samples)
    extended = sg.read(table.save(tmp_path)).hstack(samples.select(*added))
    for name, is_last in added.items():
        table.insert(len(table.header) if is_last else 3, name, columns[name])
    path = table.save(tmp_path)
    for frame in (joined, extended, sg.read(path), pl.read_csv(path)):
        assert find_loci(frame) == loci
        assert_allclose(kinship(frame), kinship(table.truth), atol=1e-12)


SLIPS = [
    "",
    "0",
    "-1",
    "2",
    "3",
    "9",
    "999",
    "7777",
    "1.5",
    "failed",
    "X",
    "R",
    "0/3",
    "1/2/2",
    "141/145",
    "2-Jan",
    "A",
]


@every_spelling
@seeded(8)
@given(SEEDS, names(), st.integers(0, N - 1), st.integers(0, 11), st.sampled_from(SLIPS))
def test_one_cell_changes_no_other(spelling, tmp_path, seed, loci, row, locus, slip):
    """A file may be refused, with the cell's place. A frame never is."""
    table = Table.of(spelling, seed, loci)
    clean = Individuals(sg.read(table.save(tmp_path))).genotypes(None)[1]
    table.rows[row][3 + locus * table.width] = slip
    path, others = table.save(tmp_path), np.arange(N) != row
    frames = [pl.read_csv(path), pd.read_csv(path)]
    try:
        frames.append(sg.read(path))
    except sg.InputError as error:
        assert f"line {row + 2}, column {4 + locus * table.width}" in str(error)
    for frame in frames:
        names, spoilt = Individuals(frame).genotypes(None)
        assert names == loci
        before, after = (g.take_individuals(np.flatnonzero(others)) for g in (clean, spoilt))
        assert np.array_equal(after.ploidy, before.ploidy)
        assert np.array_equal(
            after.allele_counts()[after.copies > 0], before.allele_counts()[before.copies > 0]
        )
