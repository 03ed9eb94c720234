from itertools import combinations

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import sqrtm

import spagen_df as sg
from spagen_df.runtime.parallel import seed_from
from spagen_df.stats.resampling.p_values import omega
from tests import naive
from tests.expected import THIN_CLASSES, UNLIKE_EXTENTS, allows

LIMITS, RESAMPLES = [1.5, 3, 5], 99
PARTS = [
    sg.simulate.lattice(7, generations=6, n_loci=6, n_samples=n, missing_rate=0.05, random_state=n)
    for n in (20, 25, 31)
]
FRAME = pl.concat(p.with_columns(id=f"{g}" + pl.col("id"), pop=g) for g, p in enumerate(PARTS))
COVARIANCES = [naive.naive_covariances(part) for part in PARTS]
CLASSES = [naive.naive_classes(part, LIMITS) for part in PARTS]
OBSERVED = np.array([naive.naive_r(sum(c), k) for c, k in zip(COVARIANCES, CLASSES, strict=True)])


def fit(frame=FRAME, **parameters):
    defaults = {"bins": LIMITS, "n_resamples": RESAMPLES, "n_permutations": 0, "random_state": 0}
    return sg.HeterogeneityTest(**defaults | parameters).fit(frame)


def assert_tables_follow(method, statistics):
    """`statistics` is pairs of groups x trials x classes, with the observed trial first."""
    tails = np.mean(statistics[:, None] >= statistics[:, :, None] - 1e-14, axis=2)
    combined = -2 * np.log(tails).sum(axis=2)
    test = fit()
    by_lag, pairwise, overall = (
        t.filter(method=method) for t in (test.by_lag_, test.pairwise_, test.overall_)
    )
    assert_allclose(by_lag["statistic"], statistics[:, 0].ravel(), atol=1e-12)
    assert_allclose(by_lag["p_value"], tails[:, 0].ravel())
    assert by_lag["p_adjusted"].min() == pytest.approx(min(1, 9 * by_lag["p_value"].min()))
    assert_allclose(pairwise["statistic"], combined[:, 0])
    assert_allclose(pairwise["p_value"], [naive.naive_share_reaching(w, w[0]) for w in combined])
    assert pairwise["p_adjusted"].min() == pytest.approx(min(1, 3 * pairwise["p_value"].min()))
    total = combined.sum(axis=0)
    assert_allclose(overall.row(0)[1:3], [total[0], naive.naive_share_reaching(total, total[0])])


def test_omega_of_the_papers_tables():
    table_2 = np.array([0.145, 0.212, 0.912, 0.055, 0.951, 0.284, 0.332, 0.927])
    assert round(omega(table_2), 2) == 17.92
    assert round(omega(np.full(8, 0.001)), 2) == 110.52


@allows(THIN_CLASSES)
def test_pairs_equals_naive_on_the_same_draws():
    totals = [sum(c) for c in COVARIANCES]
    traces = np.array([np.trace(c) for c in totals])
    correction = traces.sum() / (traces @ [len(c) - 1 for c in totals])
    r = np.empty((RESAMPLES + 1, 3, 3))
    r[0] = OBSERVED
    for h in range(3):
        pool = np.array(
            [
                (2 * c[i, j], c[i, i] + c[j, j])
                for c, k in zip(totals, CLASSES, strict=True)
                for i, j in k[h]
            ]
        )
        for g in range(3):
            size, stream = len(CLASSES[g][h]), np.random.PCG64([seed_from(0), 3, 3 * g + h])
            for trial in range(1, RESAMPLES + 1):
                uniform = stream.random_raw((size + 1) // 2).view(np.uint32)[:size] / 2**32
                top, bottom = pool[(uniform * len(pool)).astype(int)].sum(axis=0)
                r[trial, g, h] = top / bottom + correction
    z = 0.5 * np.log((1 + r) / (1 - r))
    differences = np.array([z[:, a] - z[:, b] for a, b in combinations(range(3), 2)])
    assert_tables_follow("pairs", differences**2 / differences[:, 1:].var(1, ddof=1, keepdims=True))


@allows(THIN_CLASSES)
def test_two_way_equals_naive_on_the_same_draws():
    rng = np.random.default_rng([seed_from(0), 4])
    signs, pseudo, normals, variances = rng.choice([-1, 1], (RESAMPLES, 6)), [], [], []
    for loci, classes, r in zip(COVARIANCES, CLASSES, OBSERVED, strict=True):
        pseudo.append([6 * r - 5 * naive.naive_r(sum(loci) - c, classes) for c in loci])
        root = sqrtm(naive.naive_shared_covariance(loci, classes)).real  # drops negative parts
        variances.append(np.diag(root @ root))
        normals.append(rng.standard_normal((RESAMPLES, 3)) @ root)
    statistics = []
    for a, b in combinations(range(3), 2):
        d = np.subtract(pseudo[a], pseudo[b])
        trials = np.array([d, *(flips[:, None] * d for flips in signs)])
        shifts = np.vstack([np.zeros(3), normals[a] - normals[b]])
        variance = trials.var(axis=1, ddof=1) / 6 + variances[a] + variances[b]
        statistics.append((trials.mean(axis=1) + shifts) ** 2 / variance)
    assert_tables_follow("two_way", np.array(statistics))


@allows(THIN_CLASSES)
@pytest.mark.parametrize("statistic", ["r", "loiselle"])
def test_finds_the_examples_difference_and_not_that_of_its_sexes(statistic):
    example = sg.load_example()
    stands = fit(example, bins=[10, 20, 40], statistic=statistic, n_resamples=999)
    assert stands.overall_["p_value"].max() <= 0.05
    sexes = fit(example.filter(pop="forest"), by="sex", bins=[10, 20, 40], statistic=statistic)
    assert sexes.overall_.filter(method="two_way")["p_value"][0] > 0.05
    assert "process" in str(sexes) and "samples" in str(sexes)


@allows(THIN_CLASSES)
def test_row_order_changes_nothing():
    assert fit(FRAME.sample(fraction=1, shuffle=True, seed=0)).by_lag_.equals(fit().by_lag_)


@allows(THIN_CLASSES, UNLIKE_EXTENTS, "Groups of under 3")
def test_clones_empty_classes_tiny_groups_and_few_loci_are_reported():
    twins = PARTS[0].head(6).with_columns(x=10.0 * pl.int_range(6), y=0.0)
    clones = pl.concat([twins, twins.with_columns(pl.col("id") + "b")]).with_columns(pop=7)
    lone = FRAME.head(1).with_columns(id=pl.lit("lone"), pop=9)
    frame = pl.concat([FRAME, clones, lone])
    with pytest.warns(sg.SpagenWarning, match="ω leaves out 18 comparisons"):
        test = fit(frame, missing="mean")
    rows = test.by_lag_.filter(group_1=0, group_2=7, method="pairs")
    assert rows["p_value"].to_list() == [0.01, None, None]
    assert "clones" in rows["note"][0] and "no pairs" in rows["note"][1]
    assert test.overall_["note"].str.starts_with("from 6 of 10 pairs of groups").all()
    for table in (test.by_lag_, test.pairwise_, test.overall_):
        assert table["statistic"].is_finite().all()
        assert table.filter(pl.col("p_value").is_null())["note"].null_count() == 0

    with pytest.warns(sg.SpagenWarning, match="two-way test needs 5"):
        few = fit(loci=["L1", "L2", "L3"])
    assert few.overall_["p_value"].is_null().to_list() == [False, True]
    assert "No result" in str(few)
    with pytest.raises(sg.InputError, match="'pop' has 1"):
        fit(FRAME.filter(pop=0))


@allows(THIN_CLASSES)
def test_one_population_sampled_at_two_extents_is_not_said_to_differ_in_dispersal(capsys):
    whole = sg.simulate.lattice(50, seed_sd=1.5, generations=100, n_loci=20, random_state=0)
    core = whole.filter(pl.all_horizontal(pl.col("x", "y").is_between(19, 31)))
    wide = whole.join(core, "id", how="anti").sample(400, seed=0)
    frame = pl.concat([core.with_columns(pop=1), wide.with_columns(pop=2)])
    with pytest.warns(sg.SpagenWarning, match="different extents.*says nothing of dispersal"):
        test = fit(frame, bins=[2, 4, 6, 9])
    first, second = (test.correlogram_.filter(pop=pop)["estimate"] for pop in (1, 2))
    assert (second - first).min() > 0.02
    test.summary()
    for said in (
        *test.overall_["note"],
        *test.pairwise_["note"],
        str(test),
        capsys.readouterr().out,
    ):
        assert "different extents" in " ".join(said.split())
