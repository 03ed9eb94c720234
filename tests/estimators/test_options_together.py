"""Options drawn together, for every estimator: what must change nothing, and what must agree."""

from unittest import mock

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from sklearn.base import clone

import spagen_df as sg
from tests.expected import allows
from tests.naive import random_frame
from tests.seeded import seeded

pytestmark = allows("")  # what is announced has tests of its own
N = 72


def sample(seed, n=N, n_alleles=4):
    """Two plots of six quadrats each, whose labels are unique."""
    rng, row = np.random.default_rng(seed), np.arange(n)
    plot, quadrat = row % 2, row // 2 % 6
    x, y = (rng.uniform(0, 10, (2, 2, 6))[:, plot, quadrat] + rng.normal(0, 0.3, (2, n))).round(3)
    return random_frame(seed, n, n_loci=6, n_alleles=n_alleles, missing=0.04).with_columns(
        x=x + 30 * plot,
        y=y,
        plot=np.array(["A", "B"])[plot],
        quadrat=pl.Series([f"{'AB'[p]}{q}" for p, q in zip(plot, quadrat, strict=True)]),
        stage=rng.choice(["adult", "young"], n),
    )


def optional(**choices):
    return st.fixed_dictionaries({}, optional={k: st.sampled_from(v) for k, v in choices.items()})


def merged(*parts):
    return st.tuples(*parts).map(lambda found: {k: v for part in found for k, v in part.items()})


TESTED = st.just({"n_permutations": 19, "random_state": 0, "n_jobs": 1, "by": "plot"})
SITES = st.sampled_from([{}, {"site": "quadrat"}, {"site": "quadrat", "permute": "sites"}])
PAIRS = st.sampled_from(
    [{}, {}, {"between": "stage"}, {"direction": 0, "direction_tolerance": 60}, {"null": "moments"}]
)
CLASSES = st.sampled_from([{"bins": [2, 5, 9]}, {"bins": 3}, {"bins": 3, "binning": "auto"}])
KINSHIPS = ["loiselle", "ritland", "rousset", "wang"]
STATISTIC = st.one_of(
    optional(statistic=["r", "aida_cc"], missing=["mean", "drop"], weighted=[True]),
    optional(statistic=["moran", "mantel"], ci=["loci", "pairs"], cumulative=[True]),
    merged(
        st.fixed_dictionaries({"statistic": st.sampled_from(KINSHIPS)}),
        optional(allele_frequencies=["sample"], slope_range=[(1, 8)], per_locus=[True]),
    ),
)
OPTIONS = {
    sg.CorrelogramEstimator: merged(TESTED, SITES, PAIRS, CLASSES, STATISTIC),
    sg.HeterogeneityTest: merged(
        TESTED,
        SITES,
        PAIRS,
        CLASSES,
        optional(statistic=["loiselle"]),
        st.just({"n_resamples": 19}),
    ),
    sg.DispersalEstimator: merged(
        TESTED, SITES, PAIRS, CLASSES, optional(habitat=["linear"], density=[1.0])
    ),
    sg.IsolationByDistance: merged(
        TESTED,
        optional(log_distance=[False]),
        st.one_of(
            merged(SITES, optional(statistic=["r", *KINSHIPS])),
            merged(st.just({"populations": "quadrat"}), optional(statistic=["fst"])),
        ),
    ),
    sg.LocalAutocorrelation: merged(
        st.just({"n_permutations": 19, "random_state": 0}),
        optional(missing=["mean", "drop"], weighted=[True], n_neighbors=[3]),
    ),
    sg.SPCA: optional(network=["gabriel", "knn"], scale=[True], n_global=[1]),
    sg.MoranEigenmaps: optional(network=["gabriel", "knn"]),
    sg.KinFilter: merged(st.just({"by": "plot"}), optional(statistic=["wang"], threshold=[0.3])),
    sg.CloneFilter: merged(st.just({"by": "plot"}), optional(max_mismatches=[2], min_shared=[0.9])),
}
GROUPED = list(OPTIONS)[:4]
SEEDS = st.integers(0, 99)


def results(estimator, frame, **arguments):
    """Its tables. A refusal is a result too, and must be the same."""
    try:
        fitted = clone(estimator).fit(frame, **arguments)
    except sg.InputError as error:
        return {"refusal": pl.DataFrame({"message": [str(error)]})}
    return {k: v for k, v in vars(fitted).items() if k[0] != "_" and isinstance(v, pl.DataFrame)}


def assert_same(found, expected, but=()):
    assert found.keys() == expected.keys()
    for name, table in expected.items():
        one, other = (t.drop(but, strict=False) for t in (found[name], table))
        assert_frame_equal(one, other, rel_tol=1e-4, abs_tol=1e-6)


@pytest.mark.parametrize("kind", OPTIONS)
@seeded(8)
@given(st.data(), SEEDS)
def test_monomorphic_loci_change_nothing(kind, data, seed):
    estimator, frame = kind(**data.draw(OPTIONS[kind])), sample(seed)
    fixed = frame.with_columns(M1=pl.lit("1/1"), M2=pl.when(pl.col("y") > 2).then(pl.lit("7/7")))
    found = results(estimator, fixed.select("M1", *frame.columns, "M2"))
    for name in {"loadings_", "contributions_"} & found.keys():
        found[name] = found[name].filter(~pl.col("locus").is_in(["M1", "M2"]))
    assert_same(found, results(estimator, frame), but=["n_loci"])


@pytest.mark.parametrize("kind", [*GROUPED, sg.KinFilter])
@seeded(8)
@given(st.data(), SEEDS, st.booleans())
def test_rows_that_are_left_out_change_nothing(kind, data, seed, by_matrix):
    """They bring new alleles, a locus that only they vary at, and no site."""
    estimator, frame = kind(**data.draw(OPTIONS[kind])), sample(seed).with_columns(M=pl.lit("1/1"))
    strays = sample(seed + 1, 9, n_alleles=7).with_columns(
        pl.col("id") + "x", plot=None, quadrat=None, M=pl.lit("1/2")
    )
    larger = pl.concat([frame[:5], strays, frame[5:]], how="vertical_relaxed")

    def fit(rows):
        if not by_matrix or kind is sg.KinFilter:
            return results(estimator, rows)
        xy = rows.select("x", "y").to_numpy()
        return results(estimator, rows, spatial_distances=np.linalg.norm(xy[:, None] - xy, axis=2))

    assert_same(fit(larger), fit(frame))


@pytest.mark.parametrize("kind", GROUPED)
@seeded(8)
@given(st.data(), SEEDS)
def test_site_labels_may_repeat_across_groups(kind, data, seed):
    estimator, frame = kind(**data.draw(OPTIONS[kind])), sample(seed)
    if getattr(estimator, "populations", None) is None:
        estimator.set_params(site="quadrat")
    repeated = frame.with_columns(pl.col("quadrat").str.slice(1))
    labels = ["group_1", "group_2"] * (kind is sg.IsolationByDistance)
    assert_same(results(estimator, repeated), results(estimator, frame), but=labels)


# Each makes a small sample take the path of a large one.
LARGE = {
    "near pairs": {"space.pairs.classes.TREE_FROM": 0, "space.pairs.classes.TREE_SHARE": 1},
    "genotype tables": {
        "space.pairs.classes.TREE_FROM": 0,
        "space.pairs.classes.TREE_SHARE": 1,
        "stats.pairwise.locus_sums._TABLES_FROM": 0,
    },
    "slopes of a subsample, which here is everyone": {
        "space.pairs.classes.TREE_FROM": 0,
        "space.pairs.classes.TREE_SHARE": 1,
        "estimators.correlogram.fit.can_take_all_pairs": lambda *_: False,
    },
    "small chunks of loci": {"genotypes.panel.CHUNK_CELLS": 100},
    "float32": {"stats.pairwise.locus_sums.FLOAT32_FROM": 0},
    "ordered by place": {"inputs.study._BY_PLACE_FROM": 0},
}
DRAWN = pl.selectors.matches(r"^(p_.*|.*_p_value|null_.*|statistic|note|sp_note|nb_sp.*|sigma.*)$")


@pytest.mark.parametrize("path", LARGE)
@seeded(8)
@given(st.data(), st.sampled_from(GROUPED), SEEDS)
def test_the_path_of_a_large_sample_changes_nothing(path, data, kind, seed):
    options, frame = data.draw(OPTIONS[kind]), sample(seed)
    expected = results(kind(**options), frame)
    patches = [mock.patch(f"spagen_df.{name}", value) for name, value in LARGE[path].items()]
    try:
        for patch in patches:
            patch.start()
        found = results(kind(**options), frame)
    finally:
        mock.patch.stopall()
    # Another order draws other resamples, and the moments of near pairs come from drawn pairs.
    if path == "ordered by place" or options.get("null") == "moments":
        for tables in (found, expected):
            tables.pop("pairs_", None)
            tables.pop("overall_", None)
        assert_same(found, expected, but=DRAWN | pl.selectors.matches("^(ci_.*|se|f1_se)$"))
    else:
        assert_same(found, expected)


@seeded(16)
@given(SEEDS, SITES, st.booleans(), st.sampled_from(["group", "sample"]), st.sampled_from([3, 6]))
def test_three_estimators_give_one_slope(seed, sites, linear, frequencies, n_loci):
    frame = sample(seed).with_columns(pl.col("x", "y") * pl.col("plot").rank("dense") ** 3)
    options = sites | {"by": "plot", "allele_frequencies": frequencies, "random_state": 0}
    options |= {"n_permutations": 39, "loci": [f"L{k}" for k in range(n_loci)]}
    slope = "b_linear" if linear else "b_log"
    correlogram = sg.CorrelogramEstimator("loiselle", ci="loci", **options).fit(frame)
    dispersal = sg.DispersalEstimator(habitat="linear" if linear else "plane", **options).fit(frame)
    mantel = sg.IsolationByDistance("loiselle", log_distance=not linear, **options).fit(frame)
    for prefix in ("", "pooled_"):
        one, two = (getattr(est, f"{prefix}summary_") for est in (correlogram, dispersal))
        three = getattr(mantel, f"{prefix}tests_")
        for found in (one[slope, f"{slope}_se"], two[slope, f"{slope}_se"]):
            np.testing.assert_allclose(found, three["slope", "slope_se"])
        np.testing.assert_allclose(two["slope_low", "slope_high"], three["slope_low", "slope_high"])
        if not sites and n_loci == 6:  # then the slope and Mantel's r rank the permutations alike
            np.testing.assert_allclose(two["slope_p_value"], three["p_value"])
    slopes = correlogram.summary_[slope]
    assert slopes.min() <= correlogram.pooled_summary_[slope].item() <= slopes.max()


@seeded(8)
@given(SEEDS, st.sampled_from([0, 0.5]))
def test_three_functions_give_one_fst(seed, lacking):
    """Also where some loci are typed in one population alone."""
    frame = sample(seed).with_columns(pl.when(pl.col("x") > 40 * lacking).then(pl.col("L0", "L1")))
    pair = sg.population_distances(frame, by="plot")["estimate"].item()
    assert sg.f_statistics(frame, by="plot")["estimate"][1] == pytest.approx(pair)
    est = sg.IsolationByDistance("fst", populations="quadrat", n_permutations=0).fit(frame)
    assert_frame_equal(est.pairs_, sg.population_distances(frame, by="quadrat")[:, :4])


@pytest.mark.parametrize("kind", [*OPTIONS, sg.GenotypeFilter, sg.PopulationFrequencies])
def test_a_fit_that_fails_changes_nothing(kind):
    frame = sample(0).rename({"plot": "pop"})
    quick = {"n_permutations": 19, "n_resamples": 19, "threshold": 0.3}
    estimator = kind(**{k: v for k, v in quick.items() if k in kind().get_params()})
    with pytest.raises(sg.InputError):
        estimator.fit(frame.head(0))
    assert not estimator.__sklearn_is_fitted__()
    before = dict(vars(estimator.fit(frame)))
    interrupt = mock.patch("polars.DataFrame.__init__", side_effect=KeyboardInterrupt)
    with pytest.raises(KeyboardInterrupt), interrupt:
        estimator.fit(frame.head(40))
    assert vars(estimator).keys() == before.keys()
    assert all(value is before[name] for name, value in vars(estimator).items())


def test_a_refused_refit_leaves_the_old_results_under_their_old_name(capsys):
    est = sg.CorrelogramEstimator("r", bins=3, n_permutations=99).fit(sample(0))
    with pytest.raises(sg.InputError, match="weighted= has no meaning"):
        est.set_params(statistic="loiselle", weighted=True).fit(sample(0))
    est.summary()
    assert "Correlogram (r)" in capsys.readouterr().out
