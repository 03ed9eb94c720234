"""Pairs between categories, and in one direction."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import spagen_df as sg
from spagen_df.space.pairs import classes
from spagen_df.stats.resampling.permutation import draw_orders
from tests import naive
from tests.expected import NO_SIZE, THIN_CLASSES, allows

pytestmark = allows(THIN_CLASSES)
LIMITS = [2, 4, 7]
FRAME = naive.random_frame(0, n=40, n_loci=8, missing=0.1).with_columns(stage=pl.int_range(40) % 3)
STAGE, (X, Y) = FRAME["stage"].to_numpy(), FRAME.select("x", "y").to_numpy().T
EAST = np.abs(X[:, None] - X) >= np.abs(Y[:, None] - Y)
CHOICES = {
    "any two": ({"between": "stage"}, STAGE[:, None] != STAGE),
    "two named": ({"between": ("stage", 2, 1)}, STAGE[:, None] * STAGE == 2),
    "one with itself": ({"between": ("stage", 1, 1)}, STAGE[:, None] * STAGE == 1),
    "east": ({"direction": 90, "direction_tolerance": 45}, EAST),
    "west": ({"direction": 270, "direction_tolerance": 45}, EAST),
    "both": (
        {"between": "stage", "direction": 0, "direction_tolerance": 45},
        ~EAST & (STAGE[:, None] != STAGE),
    ),
}


@pytest.mark.parametrize("only_near_pairs", [False, True])
@pytest.mark.parametrize("choice", CHOICES)
def test_chosen_pairs_are_permuted_as_defined(choice, only_near_pairs, monkeypatch):
    if only_near_pairs:
        monkeypatch.setattr(classes, "TREE_FROM", 0)
        monkeypatch.setattr(classes, "TREE_SHARE", 1)
    parameters, counts = CHOICES[choice]
    members = [[p for p in pairs if counts[p]] for pairs in naive.naive_classes(FRAME, LIMITS)]
    c = sum(naive.naive_covariances(FRAME))
    orders = naive.engine_orders(40, 0, 99, strata=STAGE if "between" in parameters else None)
    null = np.array([naive.naive_r(c[np.ix_(o, o)], members) for o in orders])

    est = sg.CorrelogramEstimator(bins=LIMITS, n_permutations=99, random_state=0, **parameters)
    table = est.fit(FRAME).correlogram_
    assert table["n_pairs"].to_list() == list(map(len, members))
    n_chosen = np.triu(counts, 1).sum()
    assert est.summary_["n_pairs_beyond"].item() == n_chosen - sum(map(len, members))
    np.testing.assert_allclose(table["estimate"], null[0])
    np.testing.assert_allclose(table["p_value"], naive.naive_tests(null)[0]["p_value"])


def test_automatic_limits_and_groups_see_only_the_chosen_pairs():
    frame = FRAME.with_columns(pop=pl.int_range(40) % 2).reverse()
    est = sg.CorrelogramEstimator(bins=2, by="pop", between="stage", n_permutations=0).fit(frame)
    assert est.pooled_["n_pairs"].to_list() == [133, 133]  # each group has stages of 7, 7 and 6


def test_strata_are_shuffled_evenly_and_never_mixed():
    strata = np.array([1, 0, 1, 1, 0])
    orders = draw_orders(5, 0, 0, 0, 2400, strata)
    assert (orders[0] == np.arange(5)).all() and (strata[orders] == strata).all()
    _, counts = np.unique(orders, axis=0, return_counts=True)
    assert len(counts) == 12 and counts.min() > 150


def test_several_directions_are_those_of_single_fits_and_share_a_plot():
    frame = sg.load_example()
    options = {"bins": [10, 20, 40], "by": "pop", "n_permutations": 99, "random_state": 0}
    est = sg.CorrelogramEstimator(direction=[0, 90], **options).fit(frame)
    assert est.correlogram_.columns[:2] == ["pop", "direction"]
    for bearing in (0, 90):
        alone = sg.CorrelogramEstimator(direction=bearing, **options).fit(frame)
        for name in ("correlogram_", "pooled_", "tests_"):
            found = getattr(est, name).filter(direction=bearing).drop("direction")
            assert_frame_equal(found, getattr(alone, name))
    labels = [text.get_text() for text in est.plot().get_legend().get_texts()]
    assert sum("90°" in label for label in labels) == 1


def test_a_bearing_on_the_globe_allows_for_the_short_degrees_of_longitude():
    frame = FRAME.select("id", r"^L\d+$", lon=10 + 0.002 * X, lat=60 + 0.001 * Y)
    options = {"direction": 45, "n_permutations": 0}
    on_globe = sg.CorrelogramEstimator(bins=[100.0], **options).fit(frame).correlogram_
    on_plane = sg.CorrelogramEstimator(bins=[100.0], **options).fit(FRAME).correlogram_
    assert on_globe["n_pairs"].item() == on_plane["n_pairs"].item()


def test_chosen_pairs_give_sp_but_no_size_from_the_model():
    est = sg.DispersalEstimator(direction=0, direction_tolerance=45, n_permutations=0)
    with pytest.warns(sg.SpagenWarning, match=f"{NO_SIZE}.*needs all pairs"):
        row = est.fit(sg.load_example().head(150)).summary_.row(0, named=True)
    assert row["sp"] > 0 and row["nb_model"] is None and row["nb_moran"] is None


def test_someone_without_a_category_is_named():
    frame = FRAME.with_columns(FRAME["stage"].scatter(3, None))
    with pytest.warns(sg.SpagenWarning, match="no 'stage': 'i00003'"):
        est = sg.CorrelogramEstimator(bins=[20.0], between="stage", n_permutations=0).fit(frame)
    assert est.correlogram_["n_pairs"].item() == 3 * 13 * 13


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"between": ("stage", 1, 7)}, "No one has the 'stage' '7'. Choose from '0', '1'"),
        ({"between": "stage", "by": "stage"}, "No two individuals that can be paired differ"),
        ({"between": "sex"}, "sex"),
        ({"between": "stage", "statistic": "aida_ii", "null": "pairs"}, "draws from all pairs"),
    ],
)
def test_what_cannot_be_chosen_is_refused(parameters, message):
    with pytest.raises(sg.InputError, match=message):
        sg.CorrelogramEstimator(**parameters).fit(FRAME)


def test_in_a_huge_sample_the_far_pairs_of_a_direction_are_not_counted(monkeypatch):
    monkeypatch.setattr(classes, "TREE_FROM", 0)
    monkeypatch.setattr(classes, "ALL_PAIRS_UP_TO", 10)
    est = sg.CorrelogramEstimator(bins=LIMITS, n_permutations=0)
    assert est.set_params(direction=0).fit(FRAME).summary_["n_pairs_beyond"].item() is None
    totals = est.set_params(direction=None, between="stage").fit(FRAME).summary_
    assert totals["n_pairs"].item() + totals["n_pairs_beyond"].item() == 13 * 13 + 2 * 13 * 14
