"""What the checks make of a sample's places, groups and genotypes."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.spatial.distance import pdist

import spagen_df as sg
from spagen_df.diagnosis.design import Design
from tests.benchmarks import designs, populations
from tests.expected import allows
from tests.naive import random_frame


def made(design, structured=False, seed=0):
    return design(np.random.default_rng(seed), structured)


def found(frame, **options):
    """The sentence of each check that has found something."""
    table = sg.diagnose(frame, **options).filter("found")
    return dict(table.group_by("check").agg(pl.col("sentence").str.join(" ")).rows())


@pytest.mark.parametrize("structured", [False, True])
@pytest.mark.parametrize("design", [designs.plot, designs.transects, designs.cline])
def test_nothing_divides_a_continuous_population(design, structured):
    assert set(found(made(design, structured))) <= {"kin"}


@pytest.mark.parametrize("seed", range(3))
def test_a_long_cline_is_not_two_clusters(seed):
    options = {"habitat": "linear", "seed_sd": 8, "n_loci": 300, "n_alleles": 2}
    assert Design(sg.simulate.lattice(200, random_state=seed, **options)).checks.clusters is None


def test_clumps_are_found_but_do_not_become_sites():
    exact, own = (Design(made(d)) for d in (designs.sites, designs.sites_with_own_readings))
    assert exact.site_of.max() == 24 and exact.checks.clumps is None
    assert own.site_of.max() == len(own.site_of) - 1 and own.checks.has_many_clumps
    pairs = pl.DataFrame({"site": exact.site_of, "clump": own.in_rows(own.checks.clumps)}).unique()
    assert pairs.height == 25 and pairs["clump"].n_unique() >= 20  # no site is parted
    assert "kin" not in found(made(designs.sites))
    assert "as in families" in found(made(designs.families))["kin"]


@pytest.mark.parametrize(
    ("centres", "count"), [([0], None), ([0, 1.2], None), ([0, 3], 2), ([0, 4, 9], 3)]
)
def test_a_few_distant_areas_are_clumps(centres, count):
    x, y = np.random.default_rng(0).random((2, 120))
    frame = random_frame(0, n=120).with_columns(x=x + np.resize(centres, 120), y=y)
    clumps = Design(frame).checks.clumps
    assert count == (None if clumps is None else clumps.max() + 1)


@pytest.mark.parametrize(
    ("groups", "layout"),
    [
        (pl.col("x") < 5, "apart"),
        (pl.int_range(pl.len()) % 2, "overlapping"),
        (pl.int_range(pl.len()) % 40, "overlapping"),
        (pl.int_range(pl.len()) // 2, "small"),
        (pl.col("x"), "sites"),
    ],
)
def test_how_groups_lie(groups, layout):
    design = Design(random_frame(0, n=200).with_columns(pop=groups))
    assert design.groups.layout == layout and not design.groups_differ
    assert bool(design.within) == (layout in ("apart", "overlapping"))


def test_overlapping_groups_that_differ_may_be_separate_plots():
    frame = made(designs.separate_plots)
    assert "use separate=True" in found(frame)["groups"]
    assert Design(frame, separate=True).groups.layout == "separate"
    with pytest.raises(sg.InputError, match="separate=True needs groups"):
        Design(frame.drop("pop"), separate=True)
    assert "different extents" in found(frame)["extents"]


@pytest.mark.parametrize("gap", [0, 5])
def test_two_populations_without_labels_are_clusters(gap):
    design = Design(made(designs.two_clusters(gap), seed=1))
    assert (design.checks.clumps is not None) == (gap > 0)
    agree = np.mean(design.in_rows(design.checks.clusters) == np.repeat([0, 1], 100))
    assert max(agree, 1 - agree) > 0.95


def test_a_column_of_species_is_named_and_one_of_chance_is_not():
    rng = np.random.default_rng(0)
    frame = made(designs.labelled_species).with_columns(
        collector=pl.Series(rng.choice(list("abc"), 200)),
        leaf=pl.when(pl.Series(rng.random(200) < 0.9)).then("species").otherwise(pl.lit("sp0")),
    )
    labels = sg.diagnose(frame).filter(check="labels")
    assert labels["column"].to_list() == ["species", "leaf"]
    assert "use by='species'" in labels["sentence"][0]
    assert "follows from 'species'" in labels["sentence"][1]
    assert "labels" not in found(frame, by="species")


def test_labels_of_sites_that_merely_differ_are_not_named():
    frame = populations.independent_sites(np.random.default_rng(0), [10] * 24)
    assert "labels" not in found(frame.with_columns(year=pl.col("site") % 3).drop("site"))


def test_plots_with_their_own_origins_are_named_though_they_do_not_differ():
    whole = designs.lattice(np.random.default_rng(0), True).frame.filter(pl.col("y") < 12)
    frame = whole.with_columns(pl.col("x") % 10, stand=pl.format("s{}", pl.col("x") // 10))
    assert "'stand'" in (words := found(frame)["labels"]) and "overlap on the map" in words


def test_a_lost_minus_sign_is_named_by_the_checks_and_by_the_estimators():
    frame = random_frame(0, n=60).with_columns(lon=pl.col("x") / 100 - 70, lat=pl.col("y") / 100)
    frame = frame.drop("x", "y").with_columns(pop=pl.int_range(60) % 3)
    assert "outliers" not in found(frame)
    slip = frame.with_columns(
        lon=pl.when(pl.col("id") == "i00007").then(-pl.col("lon")).otherwise("lon")
    )
    assert "'i00007'" in found(slip)["outliers"]
    for call in (sg.IsolationByDistance(n_permutations=0).fit, sg.population_distances):
        with pytest.warns(sg.SpagenWarning, match="'i00007'.*lost minus sign"):
            call(slip)


def repeats(frame):
    return Design(frame).checks.repeats


def test_repeats_and_kin_are_held_against_chance():
    frame = random_frame(0, n=100, n_loci=12, n_alleles=8)
    doubled = pl.concat([frame, frame.head(30).with_columns(pl.col("id") + "b", pl.col("x") + 0.1)])
    assert repeats(doubled).count.observed == 30 and Design(doubled).checks.has_clones
    assert repeats(doubled.with_columns(pop="id")).count.observed == 30
    few_loci = random_frame(0, n=100, n_loci=3, n_alleles=3)
    assert repeats(few_loci).count.observed > 10 and "repeats" not in found(few_loci)

    snps = random_frame(0, n=60, n_loci=400, n_alleles=2)
    calls = snps.select(pl.col(r"^L\d+$").str.slice(0, 1))
    child = calls[:5] + "/" + calls[5:10]
    family = pl.concat(
        [snps, child.with_columns(id=pl.Series(list("abcde")), x=1.5, y=2.5)], how="diagonal"
    )
    assert Design(snps).checks.close_kin.observed == 0
    assert Design(family).checks.close_kin.observed == 10  # each child with its two parents
    assert repeats(family).count.observed == 0


@pytest.mark.parametrize("errors", [0.005, 0.06])
def test_repeats_with_errors_of_typing_lie_below_a_gap(errors):
    rng = np.random.default_rng(0)
    calls = rng.binomial(2, rng.uniform(0.1, 0.9, 800), (60, 800))
    again = np.where(rng.random((8, 800)) < errors, (calls[:8] + 1) % 3, calls[:8])
    frame = pl.DataFrame(np.vstack([calls, again]).astype(np.uint8), orient="row")
    frame = frame.with_columns(x=rng.random(68), y=rng.random(68))
    assert "8 individuals repeat another's genotype at all but" in found(frame)["repeats"]


def test_shared_haplotypes_are_not_clones():
    frame = sg.simulate.gradient_surface(noise=1, random_state=0)
    twice = pl.concat([frame, frame.with_columns(pl.col("id") + "b", pl.col("x") + 0.25)])
    assert "repeats" not in found(twice)


def test_missing_calls_that_follow_place():
    frame = random_frame(0, n=150, n_loci=10, missing=0.05)
    in_batches = frame.with_columns(pl.when(pl.col("x") > 4).then(pl.col("L0", "L1")))
    assert "missing" in found(in_batches) and "missing" not in found(frame)


@pytest.mark.parametrize("name", designs.DESIGNS)
def test_row_order_and_a_matrix_of_distances_change_nothing(name):
    frame = made(designs.DESIGNS[name]).drop("id", strict=False).with_row_index("id")
    expected = sg.diagnose(frame)
    assert_frame_equal(sg.diagnose(frame.sample(fraction=1, shuffle=True, seed=0)), expected)
    matrix = pdist(frame.select("x", "y").to_numpy())
    assert_frame_equal(sg.diagnose(frame.drop("x", "y"), spatial_distances=matrix), expected)


def test_without_coordinates_the_genotypes_are_still_checked():
    table = sg.diagnose(made(designs.two_clusters(0), seed=1).drop("x", "y"))
    assert table.filter(check="clusters")["found"].item() and "clumps" not in table["check"]


def test_a_large_sample_is_searched_in_part(monkeypatch):
    monkeypatch.setattr("spagen_df.diagnosis.checks._MOST_COMPARED", 200)
    frame = populations.independent_sites(np.random.default_rng(0), [2] * 160).drop("site")
    words = " ".join(sg.diagnose(frame)["sentence"])
    assert "160 sites" in words and "among 200 taken at random" in words


def test_ramets_that_each_have_a_miscalled_locus_are_repeats():
    frame = random_frame(0, n=100, n_loci=12, n_alleles=8)
    ramets = frame[np.arange(60) // 3].with_columns(
        *(
            pl.when(pl.int_range(60) % 12 == k)
            .then(pl.lit("1/2"))
            .otherwise(f"L{k}")
            .alias(f"L{k}")
            for k in range(12)
        ),
        id=pl.format("r{}", pl.int_range(60)),
    )
    found_repeats = repeats(pl.concat([frame, ramets]))
    assert (found_repeats.count.observed, found_repeats.mismatches) == (60, 2)


@allows("read as metadata")
def test_codes_of_species_count_as_labels_when_pandas_has_made_them_floats():
    codes = pl.when(pl.int_range(200) % 20 > 0).then(pl.col("species").rank("dense"))
    frame = made(designs.labelled_species).with_columns(taxon=codes).drop("species")
    assert found(frame.with_columns(pl.col("taxon").cast(float).fill_null(np.nan))) == found(frame)
    assert "'taxon'" in found(frame)["labels"]


def test_separate_groups_of_one_place_each_stay_distinct_sites():
    frame = populations.independent_sites(np.random.default_rng(0), [10] * 6)
    assert "6 sites" in found(frame.rename({"site": "pop"}), separate=True)["sites"]
