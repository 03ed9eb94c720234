"""Populations in continuous space, against what their parameters and pedigrees imply."""

import numpy as np
import polars as pl
import pytest
from scipy.spatial import KDTree

import spagen_df as sg


@pytest.fixture(scope="module")
def stand():
    return sg.simulate.continuous(
        25, seed_sd=0.4, pollen_sd=1.2, generations=20, return_truth=True, random_state=0
    )


def with_parent(frame, parent):
    return frame.join(frame, left_on=parent, right_on="id")


def test_seeds_and_pollen_have_their_own_distances(stand):
    frame, truth = stand
    for parent, sd in (("mother", 0.4), ("father", np.hypot(0.4, 1.2))):
        pairs = with_parent(frame, parent)
        assert pairs.height > 300  # generations overlap
        offsets = pairs.select("x", "y").to_numpy() - pairs.select("x_right", "y_right").to_numpy()
        assert offsets.std() == pytest.approx(sd, rel=0.1)
    assert truth["sigma"] == pytest.approx(np.sqrt(0.4**2 + 1.2**2 / 2), rel=0.1)
    assert truth["nb"] == pytest.approx(4 * np.pi * truth["density"] * truth["sigma"] ** 2)


def test_density_is_regulated(stand):
    frame, truth = stand
    assert frame.height / 25**2 == pytest.approx(3, rel=0.15)
    assert 0.3 < truth["density"] / 3 < 1


def test_each_plant_has_an_allele_of_each_parent(stand):
    for parent in ("mother", "father"):
        pairs = with_parent(stand[0], parent).select("L3", "L3_right").rows()
        assert all(set(own.split("/")) & set(theirs.split("/")) for own, theirs in pairs)


def test_nobody_lives_outside_the_mask_and_a_range_expands():
    mask = np.array([[True, True], [True, False]])
    frame = sg.simulate.continuous(14, mask=mask, generations=5, random_state=0)
    quarters = frame.select(pl.col("x", "y") > 7).unique()
    assert sorted(quarters.rows()) == [(False, False), (False, True), (True, False)]
    west = np.arange(10)[:, None] < 1
    young, old = (
        sg.simulate.continuous(20, start=west, generations=g, random_state=0)["x"].mean()
        for g in (2, 30)
    )
    assert young < 5 and old == pytest.approx(10, abs=1)


def test_a_block_is_every_plant_of_a_stand():
    options = {"generations": 3, "random_state": 1}
    whole = sg.simulate.continuous(15, **options)
    block = sg.simulate.continuous(15, n_samples=60, sampling="block", **options)
    reach = np.abs(block.select("x", "y").to_numpy() - 7.5).max()
    inside = KDTree(whole.select("x", "y").to_numpy()).query_ball_point([7.5] * 2, reach, np.inf)
    assert block.height == 60 and set(whole["id"].gather(inside)) == set(block["id"])


@pytest.mark.parametrize(
    "options", [{"seed_sd": 0}, {"lifespan": 1}, {"mask": [[False]]}, {"kernel": "square"}]
)
def test_bad_options_are_named(options):
    with pytest.raises(sg.InputError, match=next(iter(options))):
        sg.simulate.continuous(10, **options)
