"""Leaving out close kin."""

from itertools import combinations

import numpy as np
import polars as pl
import pytest

import spagen_df as sg
from spagen_df.stats.diversity.unrelated import largest_unrelated
from tests import naive
from tests.expected import allows

pytestmark = allows("left out as close kin")


@pytest.mark.parametrize("seed", range(20))
def test_no_larger_set_is_unrelated(seed):
    rng = np.random.default_rng(seed)
    pairs = np.array([pair for pair in combinations(range(12), 2) if rng.random() < 0.3])
    kept, is_largest = largest_unrelated(12, pairs, rng.random(12))
    every_set = (np.arange(2**12)[:, None] >> np.arange(12)) % 2 == 1
    unrelated = every_set[~every_set[:, pairs].all(axis=2).any(axis=1)]
    assert is_largest and not kept[pairs].all(axis=1).any()
    assert kept.sum() == unrelated.sum(axis=1).max()


def test_a_child_goes_so_that_both_parents_stay():
    adults = naive.random_frame(0, n=40, n_loci=80, n_alleles=8).drop("x", "y")
    child = {c.name: [c[0][0] + "/" + c[1][2]] for c in adults.drop("id").get_columns()}
    frame = pl.concat([pl.DataFrame({"id": ["child"], **child}), adults])
    kin = sg.KinFilter("wang")
    with pytest.warns(sg.SpagenWarning, match="1 of 41 individuals"):
        assert kin.fit_transform(frame).equals(adults)
    row = kin.dropped_.row(0, named=True)
    assert (row["id"], row["n_relatives"]) == ("child", 2)
    assert row["relative"] in adults["id"][:2] and row["estimate"] == pytest.approx(0.5, abs=0.1)


def test_of_two_the_better_typed_stays():
    frame = naive.random_frame(1, n=30, n_loci=40, n_alleles=8)
    twin = frame.head(1).with_columns(id=pl.lit("a twin"), L0=pl.lit(None, pl.String))
    assert sg.KinFilter().fit(pl.concat([twin, frame])).dropped_["id"].to_list() == ["a twin"]


def test_those_kept_are_below_the_threshold_in_any_order_of_rows():
    frame = sg.load_example().gather_every(2)
    kin = sg.KinFilter(threshold=0.2, by="pop")
    kept = kin.fit_transform(frame)["id"]
    assert set(kin.fit_transform(frame.reverse())["id"]) == set(kept)
    assert set(kin.dropped_["id"]) == set(frame["id"]) - set(kept) != set()
    assert set(kin.dropped_["relative"]) <= set(kept)
    pairs = sg.pairwise_kinship(frame, by="pop")
    both = pairs.filter(pl.all_horizontal(pl.col("id_1", "id_2").is_in(kept.implode())))
    assert both["estimate"].max() <= 0.2


def test_a_group_that_is_one_family_is_named_and_the_advice_thins_it():
    others = naive.random_frame(0, n=60, n_loci=60, n_alleles=8).select(r"^L\d+$")
    rng = np.random.default_rng(0)
    sibs = {
        c.name: [f"{rng.choice(c[0].split('/'))}/{rng.choice(c[1].split('/'))}" for _ in range(12)]
        for c in others
    }
    frame = pl.concat(
        [
            others[2:].with_columns(pop=pl.lit("mixed")),
            pl.DataFrame(sibs).with_columns(pop=pl.lit("brood")),
        ]
    )
    with pytest.warns(
        sg.SpagenWarning, match="many more pairs are kin in 'brood'.*allele_frequencies='sample'"
    ):
        sg.KinFilter("wang", by="pop").fit(frame)
    kept = sg.KinFilter("wang", by="pop", allele_frequencies="sample").fit_transform(frame)
    assert kept.filter(pop="brood").height <= 3 and kept.filter(pop="mixed").height == 58
