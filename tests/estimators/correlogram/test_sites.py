"""Sites as the sampled things."""

from itertools import combinations

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import spagen_df as sg
from tests import naive
from tests.expected import FEW_PERMUTATIONS, NO_SIZE, THIN_CLASSES, allows
from tests.shared_files import SPAGEDI, assert_as_spagedi_printed, further_spagedi_run

pytestmark = allows(THIN_CLASSES, FEW_PERMUTATIONS)
SIZES, LIMITS = [1, 2, 3, 3, 4, 5, 6, 8], [0, 3, 6, 15]
SITE = np.repeat(np.arange(len(SIZES)), SIZES)
PLACES = np.sort(np.random.default_rng(0).uniform(0, 10, (len(SIZES), 2)).view(complex), axis=0)
PLACES = PLACES.view(float)  # in the order in which the estimator numbers its sites


def at(frame, places):
    return frame.with_columns(x=places[SITE, 0], y=places[SITE, 1], site=SITE)


FRAME = at(naive.random_frame(1, n=len(SITE), missing=0.1), PLACES)


def fitted(frame=FRAME, statistic="r", **options):
    options = {"bins": LIMITS, "n_permutations": 49, "random_state": 3, **options}
    return sg.CorrelogramEstimator(statistic, permute="sites", **options).fit(frame)


def moved_sites():
    """The frame as it is, and then with the sites at each other's places."""
    return [at(FRAME, PLACES[np.argsort(o)]) for o in naive.engine_orders(len(SIZES), 3, 49)]


def test_classes_between_sites_are_tested_by_moving_whole_sites():
    c = sum(naive.naive_covariances(FRAME))
    null = np.array([naive.naive_r(c, naive.naive_classes(f, LIMITS)) for f in moved_sites()])
    est = fitted()
    assert_allclose(est.correlogram_["estimate"], null[0])
    by_class, overall = naive.naive_tests(null[:, 1:] - 1 / (len(SITE) - 1))
    for column, expected in by_class.items():
        assert_allclose(est.correlogram_[column][1:], expected)
    assert_allclose(est.tests_.filter(test="T2").row(0)[1:], overall["T2"])


def test_the_class_within_sites_is_tested_by_permuting_individuals():
    c, classes = sum(naive.naive_covariances(FRAME)), naive.naive_classes(FRAME, LIMITS)
    orders = naive.engine_orders(len(SITE), 3, 49, stream=1)
    null = [naive.naive_r(c[np.ix_(order, order)], classes)[0] for order in orders]
    assert fitted().correlogram_["p_greater"][0] == naive.naive_share_reaching(null, null[0])


def test_the_slope_leaves_out_pairs_within_sites_and_is_tested_by_moving_them():
    kinship = sg.pairwise_kinship(FRAME).sort("id_1", "id_2")["estimate"].to_numpy()
    first, second = np.array(list(combinations(range(len(SITE)), 2))).T
    apart = SITE[first] != SITE[second]
    null = np.array(
        [
            np.polyfit(np.log(naive.naive_distances(f)[first, second][apart]), kinship[apart], 1)[0]
            for f in moved_sites()
        ]
    )
    summary = fitted(statistic="loiselle").summary_
    assert summary["b_log"].item() == pytest.approx(null[0])
    tails = [naive.naive_share_reaching(sign * null, sign * null[0]) for sign in (1, -1)]
    assert summary["b_log_p_value"].item() == pytest.approx(min(1, 2 * min(tails)))


def test_the_jackknife_over_sites_leaves_out_each_in_turn():
    c, classes = sum(naive.naive_covariances(FRAME)), naive.naive_classes(FRAME, LIMITS)
    left_out = [
        naive.naive_r(c, [[p for p in pairs if site not in SITE[list(p)]] for pairs in classes])
        for site in range(len(SIZES))
    ]
    errors = fitted(ci="sites").correlogram_["se"]
    assert_allclose(errors, np.sqrt(naive.naive_jackknife_variance(left_out)))
    assert fitted(loci=["L0", "L1"]).summary_["ci"].item() == "sites"


def test_matches_spagedi_with_spatial_groups():
    run = further_spagedi_run("sites", "all")
    est = fitted(sg.read(SPAGEDI / run["file"]), "loiselle", bins=run["upper"], ci="loci")
    assert_as_spagedi_printed(est, run)


def test_a_column_of_sites_puts_their_members_at_the_centre():
    offsets = np.random.default_rng(0).normal(0, 0.3, len(SITE))
    scattered = FRAME.with_columns(offset=offsets).with_columns(
        x=pl.col("x") + pl.col("offset") - pl.col("offset").mean().over("site")
    )
    est = fitted(scattered.drop("offset"), site="site")
    assert_frame_equal(est.correlogram_, fitted().correlogram_)
    with pytest.raises(sg.InputError, match="'i00003' have no 'site'"):
        fitted(FRAME.with_columns(site=pl.when(pl.col("id") != "i00003").then("site")), site="site")


@pytest.mark.parametrize("statistic", ["r", "loiselle", "rousset", "moran"])
def test_row_order_and_a_matrix_of_distances_change_no_estimate(statistic):
    expected = fitted(statistic=statistic).correlogram_
    shuffled = FRAME.sample(fraction=1, shuffle=True, seed=0)
    assert_frame_equal(fitted(shuffled, statistic).correlogram_, expected)
    est = sg.CorrelogramEstimator(statistic, bins=LIMITS, permute="sites", n_permutations=0)
    est.fit(FRAME.drop("x", "y"), spatial_distances=naive.naive_distances(FRAME))
    assert_frame_equal(est.correlogram_["estimate", "se"], expected["estimate", "se"])


def test_sites_of_one_are_individuals():
    frame = naive.random_frame(0)
    expected = sg.CorrelogramEstimator(bins=3, n_permutations=49, random_state=3).fit(frame)
    with pytest.warns(sg.SpagenWarning, match="name the column of sites with site="):
        assert_frame_equal(fitted(frame, bins=3).correlogram_, expected.correlogram_)


def test_warnings_of_shared_sites_and_of_few():
    with pytest.warns(sg.SpagenWarning, match="97% of the individuals share a site.*'sites'"):
        sg.CorrelogramEstimator(bins=3, n_permutations=99).fit(FRAME)
    with pytest.warns(sg.SpagenWarning, match="under 5 sites"):
        fitted(FRAME.filter(pl.col("site") > 3))


@allows(NO_SIZE)
def test_dispersal_tests_its_slope_on_sites():
    options = {"bins": LIMITS, "n_permutations": 49, "random_state": 3}
    summary = sg.DispersalEstimator(permute="sites", **options).fit(FRAME).summary_
    expected = fitted(statistic="loiselle").summary_
    one_sided = summary["slope_p_value"].item()
    assert summary["b_log"].item() == pytest.approx(expected["b_log"].item())
    assert 2 * min(one_sided, 1.02 - one_sided) == pytest.approx(expected["b_log_p_value"].item())
    assert summary["nb_moran"].item() is None


@pytest.mark.parametrize("scale", [False, True])
@pytest.mark.parametrize("method", ["eigenvalue", "mem", "pca"])
def test_spca_on_sites_is_the_spca_of_their_frequencies(method, scale):
    frame = at(naive.random_frame(1, n=len(SITE), n_alleles=2 + scale), PLACES)
    options = {"random_state": 0, "scale": scale}
    sites = sg.PopulationFrequencies(by="site").fit_transform(frame)
    expected = sg.SPCA(**options).fit(sites).test(method, 49)
    est = sg.SPCA(**options).fit(frame)
    assert_frame_equal(est.test(method, 49, permute="sites"), expected)
    assert_allclose(
        est.test(method, 49, permute="sites", site="site")["statistic"], expected["statistic"]
    )
    with pytest.warns(sg.SpagenWarning, match="share a site"):
        est.test(method, 49)


def test_sites_change_places_only_with_sites_of_the_same_categories():
    """Sites 0 to 2 have only adults, 3 to 5 only the young, and 6 and 7 both."""
    stage = np.where(SITE < 3, 0, np.where(SITE < 6, 1, np.arange(len(SITE)) % 2))
    frame, c = FRAME.with_columns(stage=stage), sum(naive.naive_covariances(FRAME))
    null = []
    for order in naive.engine_orders(8, 3, 49, strata=np.repeat([0, 1, 2], [3, 3, 2])):
        classes = naive.naive_classes(at(FRAME, PLACES[np.argsort(order)]), [0, 6, 15])
        null.append(
            naive.naive_r(c, [[(i, j) for i, j in own if stage[i] != stage[j]] for own in classes])
        )
    with pytest.warns(sg.SpagenWarning, match="sites of each mix of the categories"):
        table = fitted(frame, between="stage", bins=[0, 6, 15]).correlogram_
    assert_allclose(table["estimate"], null[0])
    assert_allclose(table["p_value"][1:], naive.naive_tests(np.array(null)[:, 1:])[0]["p_value"])


def test_morans_analytic_error_is_not_given_for_sites():
    assert fitted(statistic="moran").correlogram_["se_null"].is_null().all()


def test_what_sites_cannot_serve_is_refused():
    with pytest.raises(sg.InputError, match="either between= or direction="):
        fitted(FRAME.with_columns(stage=pl.int_range(pl.len()) % 2), between="stage", direction=0)
    with pytest.raises(sg.InputError, match="null='pairs' draws from all pairs, not for whole"):
        fitted(statistic="aida_ii", null="pairs")
