"""Sizes among close kin, in winding habitats, and by every way of giving the same places."""

import numpy as np
import polars as pl
import pytest
from scipy.spatial.distance import cdist

import spagen_df as sg
from spagen_df.diagnosis.heterozygosity import heterozygosity_span
from spagen_df.inputs.study import Selection, Study
from spagen_df.space.distances import MatrixSpace
from spagen_df.space.habitat import Footprint
from spagen_df.stats.dispersal import fitting, relatives
from tests.benchmarks import stands
from tests.benchmarks.populations import Sample

pytestmark = pytest.mark.filterwarnings("ignore::spagen_df.SpagenWarning")
SNPS = {"n_loci": 512, "n_alleles": 2, "random_state": 0}


def world(side=30, generations=60, **options):
    frame, truth = sg.simulate.continuous(
        side, generations=generations, return_truth=True, **SNPS | options
    )
    return Sample(frame, truth["nb"], 0.0)


def size_of(frame, margin=0.0, distances=None, **options):
    est = sg.DispersalEstimator(habitat_margin=margin, n_permutations=0, per_locus=False, **options)
    return est.fit(frame, spatial_distances=distances).summary_.row(0, named=True)


def covers(row, true):
    return row["model_status"] == "ok" and row["nb_model_low"] < true < row["nb_model_high"]


@pytest.fixture(scope="module")
def even():
    return world()


def test_a_whole_stand_with_short_seed_dispersal_gives_the_size_and_that_distance():
    whole = world(seed_sd=0.2, pollen_sd=1.7, n_samples=200, sampling="block")
    row = size_of(whole.frame, margin=11)
    assert covers(row, whole.size) and row["nb_model_high"] < 3 * row["nb_model_low"]
    assert row["sigma_near"] == pytest.approx(0.2, rel=0.3)


@pytest.mark.parametrize("seed_sd", [0.2, 1.0])
def test_a_part_of_many_blocks_decides_on_the_near_term_as_all_do(seed_sd, monkeypatch):
    frame = world(seed_sd=seed_sd, pollen_sd=1.7, n_samples=400, sampling="block").frame
    for name, value in {"WHOLE_UP_TO": 100, "BLOCK_SIZE": 80, "_WIDE_BLOCK_SIZE": 80}.items():
        monkeypatch.setattr(fitting, name, value)
    by_all = size_of(frame, margin=9)
    monkeypatch.setattr(relatives, "_MOST_BLOCKS", 4)
    assert size_of(frame, margin=9)["nb_model"] == pytest.approx(by_all["nb_model"])


def test_parents_sampled_with_their_offspring_do_not_shrink_the_size(even):
    rng = np.random.default_rng(0)
    rows = [size_of(stands.sampled(even, "parents", rng).frame) for _ in range(4)]
    assert np.median([row["nb_model"] for row in rows]) == pytest.approx(even.size, rel=0.25)
    assert any("close kin" in (row["model_note"] or "") for row in rows)


def test_the_order_of_the_rows_changes_nothing_among_kin(even):
    with_parents = stands.sampled(even, "parents", np.random.default_rng(0)).frame
    names = ["nb_model", "nb_model_low", "sigma_near"]
    first, second = size_of(with_parents), size_of(with_parents.reverse())
    assert [first[name] for name in names] == pytest.approx([second[n] for n in names], rel=1e-3)


def test_an_even_stand_has_no_near_scale(even):
    row = size_of(
        even.frame.filter(pl.all_horizontal(pl.col("x", "y").is_between(11, 19))), margin=11
    )
    assert covers(row, even.size) and row["sigma_near"] is None


def test_a_winding_habitat_is_declined_until_its_distances_are_given():
    whole = world(32, generations=150, **stands.WORLDS["U-shaped"])
    sample = Sample(whole.frame.sample(120, seed=0), whole.size, 0.0)
    assert "spatial_distances=" in size_of(sample.frame)["model_note"]
    routes = stands.along_habitat(sample, whole)
    assert covers(size_of(sample.frame, distances=routes), whole.size)
    footprint = Footprint.of(MatrixSpace(routes), linear=False)
    assert footprint.is_straightened and 6 < footprint.sides[1] < 13  # its arms are 8 wide


def test_a_winding_sample_of_a_plain_habitat_keeps_its_size(even):
    in_gap = pl.col("x").is_between(7.5, 22.5) & (pl.col("y") > 7.5)
    frame = even.frame.filter(~in_gap).sample(120, seed=0)
    assert covers(size_of(frame), even.size)
    places = frame.select("x", "y").to_numpy()
    assert not Footprint.of(MatrixSpace(cdist(places, places)), linear=False).is_straightened


def test_an_expansion_is_declined_and_diagnosed(even):
    frame = world(generations=30, start=np.arange(15)[:, None] < 1, density=1.5).frame
    frame = frame.sample(120, seed=0).drop("mother", "father")
    assert "heterozygosity changes" in size_of(frame)["model_note"]
    for sample, found in ((frame, True), (even.frame.sample(120, seed=0), False)):
        assert sg.diagnose(sample).filter(check="heterozygosity")["found"].item() == found


def test_the_trend_of_heterozygosity_is_a_planes_span_and_missing_calls_make_none():
    rng = np.random.default_rng(0)
    places = rng.uniform(size=(200, 2))

    def span(dosages):
        frame = pl.DataFrame(dosages, nan_to_null=True).cast(pl.Int8)
        frame = frame.with_columns(x=places[:, 0], y=places[:, 1])
        return heterozygosity_span(Study(frame, Selection()).data.thinned(999).unpacked(), places)

    is_mixed = rng.uniform(size=(200, 300)) < 0.2 + 0.2 * places[:, :1]
    dosages = np.where(is_mixed, 1.0, 2.0 * rng.integers(2, size=is_mixed.shape))
    assert span(dosages) == pytest.approx(0.2 / 0.3, abs=0.06)
    dosages = rng.binomial(2, np.repeat([0.5, 0.1], 150), (200, 300)).astype(float)
    dosages[places[:, 0] > 0.5, :100] = np.nan  # the most variable loci fail in the east
    assert span(dosages) == 0


def test_a_few_sites_across_a_wide_gap_are_named_and_leaving_them_out_gives_a_size(even):
    frame = even.frame.sample(130, seed=1).drop("mother", "father")
    is_far = pl.int_range(pl.len()) < 10
    apart = frame.with_columns(x=pl.col("x") + is_far * 300 * (1 + pl.int_range(pl.len()) % 3))
    assert "10 lie far beyond it" in size_of(apart)["model_note"]
    assert "far_off" in sg.diagnose(apart)["check"]
    assert covers(size_of(apart.filter(~is_far)), even.size)


@pytest.mark.parametrize("habitat", ["plane", "linear"])
def test_a_lower_limit_is_the_same_however_the_sites_are_given(habitat):
    rng = np.random.default_rng(0)
    frame = sg.simulate.lattice(18, generations=0, n_loci=12, random_state=0).drop("x", "y")
    reef = np.arange(frame.height) % 18
    along = np.cumsum(rng.uniform(20, 60, 18))  # km of coast, which bends back half way
    angles = np.pi * along / along[-1]
    reefs = along[-1] / np.pi * np.column_stack([np.cos(angles), np.sin(angles)])
    places = reefs[reef] + rng.normal(0, 0.005, (frame.height, 2))
    frame = frame.with_columns(x=places[:, 0], y=places[:, 1])
    options = {"margin": None, "habitat": habitat, "density": 5}
    rows = [
        size_of(frame, **options),
        size_of(frame.with_columns(reef=reef.astype(str)), site="reef", **options),
        size_of(frame, distances=cdist(places, places), **options),
        size_of(frame, distances=np.abs(along[reef, None] - along[reef]), **options),
    ]
    assert {row["model_status"] for row in rows} == {"no_structure"}
    assert "18 clumps are taken as sites" in rows[0]["model_note"]
    limits = [row["sigma_model_low"] for row in rows]
    assert limits[:3] == pytest.approx([limits[1]] * 3, rel=0.01)
    assert limits[3] == pytest.approx(limits[1], rel=0.15)  # the coast is longer than its chords
