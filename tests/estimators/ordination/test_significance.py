import numpy as np
import pytest

import spagen_df as sg
from tests.benchmarks.spca_calibration import p_values
from tests.estimators.ordination.naive import (
    naive_eigenmaps,
    naive_lag,
    naive_max_t,
    naive_spca,
    naive_table,
)
from tests.expected import allows
from tests.naive import engine_orders, naive_share_reaching, random_frame


def assert_ranks(table, null):
    null = np.array(null)
    np.testing.assert_allclose(table["statistic"], null[0], atol=1e-11)
    assert table["p_value"].to_list() == [naive_share_reaching(c, c[0]) for c in null.T]


@pytest.mark.parametrize("network", ["delaunay", "inverse_distance"])
@pytest.mark.parametrize("n_loci", [5, 30])
def test_against_the_definitions(n_loci, network):
    frame = random_frame(n_loci, n=70, n_loci=n_loci, missing=0.1)
    spca = sg.SPCA(1, 1, network=network, random_state=3).fit(frame)
    x, lag, orders = naive_table(frame), naive_lag(spca.network_, 70), engine_orders(70, 3, 39)

    spectra = [naive_spca(x[order], lag)[0] for order in orders]
    null = [(v[v > 0].sum(), -v[v < 0].sum(), v[0], -v[-1]) for v in spectra]
    assert_ranks(table := spca.test("eigenvalue", 39), null)
    assert table["test"].to_list() == ["global", "local", "global_1", "local_1"]

    y, maps = naive_table(frame, scale=True), naive_eigenmaps(lag)
    assert_ranks(spca.test("mem", 39), [naive_max_t(y[order], *maps) for order in orders])

    components = np.linalg.svd(x)[0][:, :2]
    null = [np.diag(components[order].T @ lag @ components[order]) for order in orders]
    assert_ranks(spca.test("pca", 39), null)


def test_threads_change_nothing():
    frame = sg.simulate.lattice(30, generations=0, n_samples=200, random_state=0)
    serial, threaded = (sg.SPCA(random_state=0, n_jobs=n).fit(frame) for n in (1, 2))
    for method in ("eigenvalue", "mem"):
        assert serial.test(method, 199)["p_value"].equals(threaded.test(method, 199)["p_value"])


@allows("axes than the")
def test_where_everyone_is_a_neighbour_nothing_is_significant():
    spca = sg.SPCA(random_state=0).fit(random_frame(0), connectivity=np.ones((30, 30)))
    assert set(spca.test(n_permutations=99)["p_value"]) == {1.0}
    assert spca.test("mem", 9)["p_value"][0] == 1


@pytest.mark.slow
def test_few_rejections_without_structure():
    runs = np.array([p_values("none", seed, 19) for seed in range(100)])
    assert np.all(np.mean(runs <= 0.05, axis=0) <= 0.12)  # 5%, and three standard errors
    assert np.all(np.abs(runs.mean(axis=0) - 0.525) < 0.1)


def test_a_cline_is_global_and_repulsion_local():
    cline, repulsion = (
        np.median([p_values(pattern, seed, 39) for seed in range(15)], axis=0) <= 0.05
        for pattern in ("cline", "repulsion")
    )
    assert cline.tolist() == [True, False] * 3
    assert repulsion[-1] and not repulsion[::2].any()


def test_the_eigenmap_test_refuses_a_large_sample():
    spca = sg.SPCA().fit(sg.simulate.cline(5001, n_loci=2, random_state=0))
    with pytest.raises(sg.InputError, match=r"5,000 individuals.*eigenvalue"):
        spca.test("mem")
    with pytest.raises(sg.InputError, match="'eigenvalue', 'mem', 'pca'"):
        spca.test("global")


@pytest.mark.parametrize("method", ["eigenvalue", "mem", "pca"])
def test_moments_give_the_far_tail_of_the_same_statistics(method):
    spca = sg.SPCA(1, 1, random_state=0).fit(sg.simulate.cline(60, fst=0.2, random_state=1))
    many, few = spca.test(method, 19_999), spca.test(method, 159)
    found = spca.test(method, null="moments")
    np.testing.assert_allclose(found["statistic"], many["statistic"])
    is_near = few["p_value"] > 10 / 160
    assert found["p_value"].filter(is_near).equals(few["p_value"].filter(is_near))
    ratios = (found["p_value"].clip(1e-3) / many["p_value"].clip(1e-3)).filter(~is_near)
    assert len(ratios) and ratios.is_between(0.3, 4).all()


def test_auto_takes_moments_only_where_permutations_would_be_slow():
    small = sg.SPCA(random_state=0).fit(sg.simulate.cline(60, random_state=0))
    assert small.test(null="auto").equals(small.test())
    large = sg.simulate.lattice(17, generations=5, n_loci=400, n_alleles=2, random_state=0)
    assert len(sg.SPCA().fit(large).test(null="auto").permuted) == 159
