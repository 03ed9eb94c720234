"""What must not change a result."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import spagen_df as sg
from spagen_df.runtime import parallel
from spagen_df.stats.pairwise.statistics import STATISTICS
from tests.expected import NO_SHARED_LOCUS, allows
from tests.naive import random_frame

LOCI = pl.col(r"^L\d+$")
OF_GENOTYPES = [name for name in STATISTICS if name != "dominant_kinship"]
OF_ANY_ALLELES = [name for name in OF_GENOTYPES if name != "allele_size"]


def results(frame, **parameters):
    est = sg.CorrelogramEstimator(
        **{"bins": 4, "n_permutations": 99, "random_state": 1} | parameters
    )
    return est.fit(frame).correlogram_, est.tests_


def assert_same(first, second):
    assert_frame_equal(first[0], second[0], abs_tol=1e-7)
    assert_frame_equal(first[1], second[1], abs_tol=1e-7)


@allows(NO_SHARED_LOCUS)
@pytest.mark.parametrize("statistic", OF_ANY_ALLELES)
@pytest.mark.parametrize("seed", range(2))
def test_order_of_rows_and_columns_and_names_of_alleles(statistic, seed):
    frame = random_frame(seed, n=40, missing=0.1)
    renamed = frame.with_columns(
        LOCI.str.replace_many(["1", "2", "3", "4"], ["z", "140", "T", "7"])
        .str.split("/")
        .list.reverse()
        .list.join("/")
    )
    shuffled = renamed.sample(fraction=1, shuffle=True, seed=seed).select(frame.columns[::-1])
    assert_same(results(shuffled, statistic=statistic), results(frame, statistic=statistic))


@pytest.mark.parametrize("statistic", OF_ANY_ALLELES)
def test_dosage_equals_its_spelling(statistic):
    frame = sg.simulate.lattice(7, generations=3, n_alleles=2, missing_rate=0.1, random_state=0)
    spelt = frame.with_columns(LOCI.replace_strict({0: "T/T", 1: "A/T", 2: "A/A"}, default=None))
    assert_same(results(spelt, statistic=statistic), results(frame, statistic=statistic))


@pytest.mark.parametrize("statistic", OF_GENOTYPES)
def test_monomorphic_and_untyped_loci(statistic):
    frame = random_frame(3)
    padded = frame.with_columns(fixed=pl.lit("5/5"), blank=pl.lit(None, pl.UInt8))
    with pytest.warns(sg.SpagenWarning, match="without any call.*blank"):
        assert_same(results(padded, statistic=statistic), results(frame, statistic=statistic))


@pytest.mark.parametrize("ci", ["two_way", "pairs"])
def test_number_of_threads(ci, monkeypatch):
    monkeypatch.setattr(parallel, "_OPERATIONS_WORTH_THREADS", 0)
    frame = sg.load_example()
    serial = results(frame, by="pop", ci=ci, n_permutations=299, n_jobs=1)
    threaded = results(frame, by="pop", ci=ci, n_permutations=299, n_jobs=3)
    assert serial[0].equals(threaded[0])
    assert serial[1].equals(threaded[1])


def test_lazy_pandas_and_categorical_frames():
    frame = random_frame(4, missing=0.1)
    import pandas as pd

    as_pandas = pd.DataFrame(frame.to_dict(as_series=False))
    for other in (frame.lazy(), as_pandas, frame.with_columns(LOCI.cast(pl.Categorical))):
        assert_same(results(other), results(frame))


def test_moving_and_turning_the_map():
    frame = random_frame(5)
    x, y = pl.col("x"), pl.col("y")
    moved = frame.with_columns(
        x=np.cos(1) * x - np.sin(1) * y + 5e5, y=np.sin(1) * x + np.cos(1) * y
    )
    assert_same(results(moved), results(frame))
