import warnings

import numpy as np
import polars as pl
import polars.selectors as cs
import pytest

import spagen_df as sg
from spagen_df.genotypes import panel as panel_module
from spagen_df.genotypes.counts import Genotypes
from spagen_df.inputs.loci.encode import encode
from tests.expected import THIN_CLASSES, allows
from tests.inputs.tables import find_loci
from tests.naive import locus_counts, random_frame


def test_counts_equal_naive():
    frame = random_frame(0, missing=0.2, ploidy=[1, 2, 4] * 10)
    genotypes = encode(frame, find_loci(frame))
    expected = np.hstack(locus_counts(frame))
    np.testing.assert_array_equal(genotypes.allele_counts().T, np.nan_to_num(expected))
    shares = np.hstack([y / y.sum(axis=1, keepdims=True) for y in locus_counts(frame)])
    np.testing.assert_allclose(genotypes.frequencies, np.nanmean(shares, axis=0))
    np.testing.assert_allclose(genotypes.variances, np.nanvar(shares, axis=0))


def test_metadata_is_no_locus():
    frame = pl.DataFrame(
        {
            "taken": ["6/25/14", "7/1/14", None],
            "winter": ["2019/2020", "2020/2021", "2019/2020"],
            "sex": ["M/F", "F/F", "M/M"],
            "remark": ["N/A", "torn fin", "N/A"],
            "cohort": [0, 1, 2],
            "adult": [True, False, True],
            "stand": pl.Series(["A", "T", "A"], dtype=pl.Categorical),
            "a": ["141/145", "141", "NA"],
            "b": pl.Series([0, 1, None], dtype=pl.UInt8),
            "c": pl.Series(["A", "T", "A"], dtype=sg.HAPLOID),
        }
    )
    with warnings.catch_warnings(action="error"):
        assert find_loci(frame) == ["a", "b", "c"]


@pytest.mark.parametrize(
    "cells",
    [
        ["forest/edge", "forest/meadow", "edge/meadow"],
        pl.Series([1, 2, 70], dtype=pl.UInt8),
    ],
)
def test_a_doubtful_column_is_named(cells):
    with pytest.warns(sg.SpagenWarning, match="'odd'"):
        assert find_loci(pl.DataFrame({"odd": cells, "L": ["1/2"] * 3})) == ["L"]


@pytest.mark.parametrize("cell", ["see notes", "1/2/2014"])
def test_a_faulty_cell_is_missing_and_named(cell):
    frame = pl.DataFrame({"A": ["141/145", "143/145", cell], "B": ["141/141"] * 3})
    with pytest.warns(sg.SpagenWarning, match=f"row 3, column 'A': '{cell}'.*taken as missing"):
        assert sg.locus_summary(frame)["n_typed"].to_list() == [2, 3]


def test_zero_is_missing_among_fragments_but_an_allele_beside_0_1():
    with pytest.warns(sg.SpagenWarning, match="allele 0"):
        assert sg.locus_summary(pl.DataFrame({"L": ["141/145", "0/0", "0/0"]}))["n_typed"][0] == 1
    assert sg.locus_summary(pl.DataFrame({"L": ["0/1", "0/0", "./."]}))["n_typed"][0] == 2


@allows(THIN_CLASSES)
def test_loci_by_name_or_selector():
    frame = sg.simulate.lattice(6, generations=2, n_alleles=2, random_state=0)
    est = sg.CorrelogramEstimator(n_permutations=0)
    expected = est.fit(frame).correlogram_
    plain = frame.with_columns(cs.starts_with("L").cast(pl.Int64))
    assert est.set_params(loci=cs.starts_with("L")).fit(plain).correlogram_.equals(expected)
    assert est.set_params(loci=["L2", "L1"]).fit(frame).loci_ == ["L2", "L1"]


def test_chunks_are_the_polymorphic_loci_in_any_cut(monkeypatch):
    monkeypatch.setattr(panel_module, "CHUNK_CELLS", 100)
    frame = random_frame(1, n_loci=11).with_columns(L3=pl.lit("1/1"), L7=pl.lit("2/2"))
    genotypes = encode(frame, find_loci(frame))
    panel = panel_module.Panel(genotypes)
    chunks = list(panel.chunks([0, 1, 8, 9]))
    assert [chunk.n_loci for chunk in chunks] == [1, 7, 1]
    expected = genotypes.take_loci(genotypes.n_seen_alleles > 1)
    np.testing.assert_array_equal(Genotypes.concatenate(chunks).counts, expected.counts)
