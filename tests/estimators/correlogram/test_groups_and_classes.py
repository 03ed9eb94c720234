"""Groups from several columns, and automatic classes."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import spagen_df as sg
from tests.expected import BEYOND_EPPERSON, NO_SIZE, THIN_CLASSES, allows
from tests.naive import random_frame

GROUPED = random_frame(0, n=120).with_columns(
    stand=pl.when(pl.int_range(120) < 60).then(pl.lit("north")).otherwise(pl.lit("south")),
    year=2020 + pl.int_range(120) % 2,
)
JOINED = GROUPED.with_columns(both=pl.concat_str("stand", "year", separator=" / "))


@allows(THIN_CLASSES, NO_SIZE, BEYOND_EPPERSON)
@pytest.mark.parametrize("kind", [sg.CorrelogramEstimator, sg.DispersalEstimator])
def test_several_columns_group_as_their_combination_does(kind):
    options = {"bins": 3, "n_permutations": 99, "random_state": 0}
    est = kind(by=["stand", "year"], **options).fit(GROUPED)
    expected = kind(by="both", **options).fit(JOINED)
    for name in ("correlogram_", "summary_"):
        table = getattr(est, name)
        assert table.columns[:2] == ["stand", "year"] and table["year"].dtype == pl.Int64
        assert_frame_equal(table[:, 2:], getattr(expected, name)[:, 1:])
    assert len(est.plot().get_legend().get_texts()) >= 4


@allows(THIN_CLASSES)
def test_combinations_are_compared_and_named():
    options = {"bins": 3, "n_resamples": 49, "n_permutations": 99, "random_state": 0}
    test = sg.HeterogeneityTest(["stand", "year"], **options).fit(GROUPED)
    assert_frame_equal(
        test.pairwise_, sg.HeterogeneityTest("both", **options).fit(JOINED).pairwise_
    )


def test_a_row_without_one_of_the_columns_is_announced():
    frame = GROUPED.with_columns(year=pl.when(pl.col("id") != "i00007").then("year"))
    with pytest.warns(sg.SpagenWarning, match="no 'year': 'i00007'"):
        sg.CorrelogramEstimator(by=["stand", "year"], bins=2, n_permutations=0).fit(frame)
    with pytest.raises(sg.InputError, match="no column 'yaer'"):
        sg.CorrelogramEstimator(by=["stand", "yaer"]).fit(frame)


def automatic(frame, **options):
    est = sg.CorrelogramEstimator(binning="auto", n_permutations=0, ci=None, **options)
    return est.fit(frame).correlogram_


@pytest.mark.parametrize("seed", range(12))
def test_automatic_limits_are_round_widen_and_hold_all_pairs(seed):
    rng, n = np.random.default_rng(seed), 60 + 25 * seed
    clumps = rng.uniform(0, 10.0 ** rng.integers(0, 6), (2, 8))[:, rng.integers(8, size=n)]
    x, y = clumps + rng.normal(0, 10.0 ** rng.integers(-2, 2), (2, n))
    table = automatic(random_frame(seed, n=n).with_columns(x=x, y=y))
    assert all(f"{limit:.1e}"[:3] in "1.0 1.5 2.0 3.0 5.0 7.0" for limit in table["upper"])
    assert all(float(f"{limit:.1e}") == limit for limit in table["upper"])
    assert np.all(np.diff(table["upper"] - table["lower"]) >= -1e-9)
    assert 2 <= table.height <= 10 and table["n_pairs"].min() >= 100
    assert table["n_pairs"].sum() == n * (n - 1) // 2


def test_the_fine_scale_of_distant_stands_is_not_hidden():
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, 100_000, (2, 10)).repeat(20, axis=1) + rng.uniform(0, 200, (2, 200))
    assert automatic(random_frame(0, n=200).with_columns(x=x, y=y))["upper"][0] <= 50


def test_pairs_at_one_site_get_their_own_class():
    frame = random_frame(0, n=100).with_columns(pl.col("x", "y").round())
    table = automatic(frame, max_distance=8)
    n_same_site = frame.group_by("x", "y").len().select((pl.col("len") - 1).dot("len") // 2).item()
    assert table.select("upper", "n_pairs").row(0) == (0, n_same_site)
    assert table["upper"][-1] == 8
