from dataclasses import replace
from itertools import permutations

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner
from polars.testing import assert_frame_equal
from scipy.spatial.distance import squareform
from scipy.stats import chi2, kstat

import spagen_df as sg
from spagen_df.cli import main
from spagen_df.space.distances import PointSpace
from spagen_df.space.pairs import classes
from spagen_df.space.pairs.pairs import Pairs
from spagen_df.stats.correlogram.class_sums import MeanOfRatios, RatioOfSums
from spagen_df.stats.correlogram.null_moments import null_moments
from spagen_df.stats.correlogram.pair_matrices import PairMatrix
from spagen_df.stats.pairwise.locus_sums import PairTerms
from spagen_df.stats.pairwise.statistics import STATISTICS
from spagen_df.stats.resampling import null
from spagen_df.stats.resampling.moments import NullMoments, class_tests
from tests.expected import NO_SHARED_LOCUS, THIN_CLASSES, UNTYPED_INDIVIDUALS, allows

FLAT = sg.simulate.lattice(
    30, generations=0, n_samples=220, n_loci=6, missing_rate=0.1, random_state=1
)
FLAT = FLAT.with_columns(pop=pl.int_range(220) % 2)
P_VALUES = ["p_value", "p_greater", "p_less"]


def fit(statistic="r", frame=FLAT, **options):
    options = {"bins": [4, 8, 16], "ci": None, "null": "moments"} | options
    return sg.CorrelogramEstimator(statistic, **options).fit(frame)


def square(pairs, values):
    matrix = np.zeros((pairs.n, pairs.n))
    matrix[pairs.rows(), pairs.partners] = values
    return matrix + matrix.T


@pytest.mark.parametrize("cumulative", [False, True])
@pytest.mark.parametrize("has_ratios", [False, True])
@pytest.mark.parametrize("n", [3, 4, 7])
def test_the_mean_and_covariance_are_those_of_all_permutations(n, has_ratios, cumulative):
    rng = np.random.default_rng(n)
    listed = PointSpace(rng.random((n, 2))).all_pairs()
    pairs = Pairs.classify(listed, np.array([0.3, 0.5, 0.8]), cumulative=cumulative)
    tops, weights = rng.exponential(size=len(pairs)), rng.normal(size=len(pairs))
    weights -= weights.mean()
    if has_ratios:  # the first pair has no value
        bottoms = (np.arange(len(pairs)) > 0).astype(float)
        sums = MeanOfRatios(pairs, PairTerms(tops := tops * bottoms, bottoms), np.asarray)
    else:
        sums = RatioOfSums(pairs, PairTerms(tops, margin := rng.random(n)))
        bottoms = margin[pairs.rows()] + margin[pairs.partners]
    of_classes, of_slope = null_moments(
        sums, weights if has_ratios else None, STATISTICS["r"], None
    )

    values, found = square(pairs, tops - bottoms * tops.sum() / bottoms.sum()), []
    for order in map(np.array, permutations(range(n))):
        moved = values[order[pairs.rows()], order[pairs.partners]]
        found.append([*pairs.sum_by_class(moved)[0], weights @ moved])
    found, covariance = np.array(found), np.cov(np.transpose(found), ddof=0)
    np.testing.assert_allclose(of_classes.excess, (found[0] - found.mean(axis=0))[:3], atol=1e-10)
    np.testing.assert_allclose(of_classes.covariance, covariance[:3, :3], atol=1e-10)
    if has_ratios:
        assert of_slope.excess == pytest.approx(found[0, 3])
        assert of_slope.covariance == pytest.approx(covariance[3, 3])


def test_a_matrix_is_split_as_it_is_defined():
    rng, n = np.random.default_rng(0), 9
    pairs = Pairs.classify(PointSpace(rng.random((n, 2))).pairs_within(0.6), np.array([0.3]))
    matrix = square(pairs, values := rng.exponential(size=len(pairs)))
    found = PairMatrix.of_listed(pairs, range(2), values, pairs.row_sums(values))
    found, u = found.with_cycles(np.arange(n), matrix), found.effects
    rest = (matrix - squareform(matrix).mean() - u - u[:, None]) * (1 - np.eye(n))
    np.testing.assert_allclose(rest.sum(axis=1), 0, atol=1e-12)
    around = sum(
        rest[a, b] * rest[b, c] * rest[c, d] * rest[d, a]
        for a, b, c, d in permutations(range(n), 4)
    )
    expected = [np.sum(rest**2), np.sum(rest**3), u @ (rest**2).sum(axis=1), u @ rest @ u]
    expected += [0, np.trace(rest @ rest @ rest), max(around, 0)]
    assert list(vars(found).values())[2:] == pytest.approx(expected)


@pytest.mark.parametrize(
    "options",
    [
        *({"statistic": name} for name, entry in STATISTICS.items() if not entry.only_bands),
        {"by": "pop"},
        {"statistic": "loiselle", "by": "pop", "cumulative": True},
        {"statistic": "loiselle", "direction": 30, "direction_tolerance": 45},
        {"missing": "mean"},
        {"statistic": "aida_ii", "bins": 5},
    ],
    ids=str,
)
@allows(NO_SHARED_LOCUS)
def test_the_table_is_that_of_many_permutations(options):
    """The tolerances are four standard errors of 10,000 permutations."""
    ours = fit(**options)
    permuted = fit(**options, null="permutation", n_permutations=9_999, random_state=0)
    assert (ours.null_, permuted.null_) == ("moments", "permutation")
    for name in ("correlogram_", "pooled_"):
        found, expected = getattr(ours, name), getattr(permuted, name)
        assert found.schema == expected.schema
        np.testing.assert_allclose(found[P_VALUES], expected[P_VALUES], atol=0.02)
        errors = (found["null_low", "null_high"] - expected["null_low", "null_high"]).to_numpy()
        assert np.all(
            0.035 * (expected["null_high"] - expected["null_low"]).to_numpy() > np.abs(errors).T
        )
    np.testing.assert_allclose(
        ours.pooled_tests_["p_value"][:2], permuted.pooled_tests_["p_value"][:2], atol=0.03
    )
    if "b_log" in ours.summary_:
        slopes = [est.pooled_summary_["b_log_p_value"].item() for est in (ours, permuted)]
        assert slopes[0] == pytest.approx(slopes[1], abs=0.02)


@pytest.mark.parametrize(
    "statistic", ["r", "aida_cc", "loiselle", "rousset", "wang", "queller_goodnight"]
)
@pytest.mark.parametrize("missing", [0.05, 0.5])
@allows(NO_SHARED_LOCUS, UNTYPED_INDIVIDUALS)
def test_a_large_sample_needs_only_its_near_pairs(statistic, missing, monkeypatch):
    frame = sg.simulate.lattice(31, generations=0, n_loci=5, missing_rate=missing, random_state=0)
    options = {"bins": [1, 2, 3]} | (
        {"slope_range": (1, 3)} if STATISTICS[statistic].kinship else {}
    )
    expected = fit(statistic, frame, **options)
    monkeypatch.setattr(classes, "TREE_FROM", 0)
    found = fit(statistic, frame, **options)
    np.testing.assert_allclose(
        found.correlogram_[P_VALUES], expected.correlogram_[P_VALUES], atol=2e-3
    )
    np.testing.assert_allclose(found.tests_["p_value"], expected.tests_["p_value"], atol=5e-3)
    assert_frame_equal(found.summary_, expected.summary_, abs_tol=2e-3)


def test_p_values_fall_far_below_a_thousandth_whatever_the_seed_and_the_order_of_rows():
    frame = sg.load_example()
    est = fit(frame=frame, bins=[10, 20, 40], random_state=0)
    assert 0 < est.correlogram_["p_value"].max() < 1e-10 and 0 < est.tests_["p_value"].max() < 1e-10
    again = fit(
        frame=frame.sample(fraction=1, shuffle=True, seed=0), bins=[10, 20, 40], n_permutations=1
    )
    assert_frame_equal(again.correlogram_, est.correlogram_)
    assert_frame_equal(again.tests_, est.tests_)


@allows(THIN_CLASSES, "All pairs are in the first")
def test_classes_with_no_pairs_or_with_all_have_no_test():
    est = fit(bins=[0.5, 100])
    assert (
        est.correlogram_["p_value"].to_list() == [None, 1]
        and est.tests_["p_value"].to_list() == [1] * 3
    )


def test_the_estimators_that_are_built_on_it():
    frame = sg.load_example()
    assert (
        sg.HeterogeneityTest(bins=3, null="moments", n_resamples=9)
        .fit(frame)
        .tests_["p_value"]
        .max()
        < 1e-6
    )
    assert (
        sg.DispersalEstimator(by="pop", null="moments").fit(frame).summary_["slope_p_value"].max()
        < 1e-6
    )


@allows(THIN_CLASSES)
def test_a_locus_with_a_few_carriers_is_permuted():
    """By moments, T² of such a locus gave p-values of 1e-8 where permutations gave 0.2."""
    calls = np.where(np.isin(np.arange(220), [3, 50]), "1/2", "1/1")
    frame = FLAT.select("id", "x", "y", L1=pl.Series(calls))
    options = {"frame": frame, "bins": [1, 2, 4, 16], "n_permutations": 199, "random_state": 0}
    with pytest.warns(sg.SpagenWarning, match="few carriers of rare alleles"):
        est = fit(**options)
    assert est.null_ == "permutation"
    assert_frame_equal(est.tests_, fit(**options, null="permutation").tests_)


def test_the_tail_of_t_squared_is_no_lighter_than_that_of_a_class():
    null = NullMoments(np.array([7.0, 0]), np.eye(2), np.array([1.0, 0]), np.zeros(2))
    tests = class_tests(np.zeros(2), null, 0.95)
    assert tests.overall["T2"] == pytest.approx((49, tests.p_value[0]))


def test_the_fourth_cumulant_is_that_of_many_permutations():
    """One SNP in a wide class is far from normal, and T² and ω allow for that."""
    rng, n = np.random.default_rng(0), 150
    pairs = Pairs.classify(PointSpace(rng.random((n, 1))).all_pairs(), np.array([0.3]))
    z = rng.permutation(np.arange(n) % 2) - 0.5
    values = z[pairs.rows()] * z[pairs.partners]
    sums = MeanOfRatios(pairs, PairTerms(values, np.ones(len(pairs))), np.asarray)
    null = null_moments(sums, None, STATISTICS["loiselle"], None)[0]
    shuffled = rng.permuted(np.tile(z, (40_000, 1)), axis=1)
    drawn = np.sum(shuffled @ square(pairs, pairs.classes() == 0) * shuffled, axis=1) / 2
    assert null.third[0] == pytest.approx(kstat(drawn, 3), rel=0.1)
    assert null.fourth[0] == pytest.approx(kstat(drawn, 4), rel=0.2)
    far_out = NullMoments(np.full(3, 2.5), np.eye(3), np.zeros(3), np.zeros(3))
    normal, heavy = (
        class_tests(np.zeros(3), replace(far_out, fourth=np.full(3, k)), 0.95) for k in (0, 3)
    )
    assert normal.overall["T2"][1] == pytest.approx(chi2.sf(3 * 2.5**2, 3))
    assert all(heavy.overall[name][1] > 5 * normal.overall[name][1] for name in ("T2", "omega"))


def test_what_moments_cannot_do():
    with pytest.raises(sg.InputError, match="between= keeps"):
        fit(between="pop")
    with pytest.raises(sg.InputError, match="not for whole sites"):
        fit(frame=FLAT.with_columns(pl.col("x", "y") // 4), permute="sites")
    with pytest.warns(sg.SpagenWarning, match="under 100 individuals"):
        fit(frame=FLAT.head(90), bins=3)


def test_commands_and_the_report_take_moments_where_permuting_is_slow(monkeypatch, tmp_path):
    def run(*arguments):
        return CliRunner().invoke(main, ["correlogram", "--example", *arguments]).output

    assert "moments" not in run()
    monkeypatch.setattr(null, "_SLOW_FROM", 1e5)
    assert "would take minutes" in run() and "p < 0.001" in run()
    assert "moments" not in run("--null", "permutation") + run("--between", "sex")
    page = sg.report(FLAT.drop("pop"), tmp_path, n_permutations=19).read_text(encoding="utf-8")
    assert "would take minutes" in page and page.count("moments of all permutations") == 3
