"""The likelihood, its maximum and its error, against versions written from the definitions."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import null_space, sqrtm
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.stats import t as student

import spagen_df as sg
from spagen_df.inputs.study import Selection, Study
from spagen_df.space.distances import MatrixSpace, PointSpace
from spagen_df.space.habitat import Footprint
from spagen_df.stats.dispersal.fitting import ModelFitter, prepare_groups
from spagen_df.stats.dispersal.malecot import Habitat
from spagen_df.stats.dispersal.sizes import LogEstimate
from spagen_df.stats.dispersal.uncertainty import Influence, influence_on_size
from tests import naive

FRAME = sg.simulate.lattice(
    14, seed_sd=1, generations=40, n_samples=70, missing_rate=0.1, random_state=0
)
CORNERS = np.array([[0, 0], [12, 0], [0, 7], [12, 7]])
POINTS = np.vstack([CORNERS, np.random.default_rng(0).uniform(0, (12, 7), (12, 2))])


def naive_g(points, sigma, generations, margin=np.inf, linear=False):
    """Every generation on its own, and every mirror image that a lineage can reach."""
    t = np.arange(1, 12 * generations)
    kernels = np.ones((len(points), len(points), len(t)))
    for x in points.T[: 1 if linear else 2]:
        images = x[:, None]
        if np.isfinite(margin):
            x, side = x - x.min() + margin, np.ptp(x) + 2 * margin
            shifts = 2 * side * np.arange(-12, 13)
            images = np.hstack([x[:, None] + shifts, shifts - x[:, None]])
        offsets = x[:, None, None, None] - images[None, :, :, None]
        kernels *= np.exp(-(offsets**2) / (4 * sigma**2 * t)).sum(axis=2)
    per_generation = 2 * sigma / np.sqrt(np.pi * t) if linear else 1 / t
    return kernels @ (np.exp(-((t / generations) ** 1.5)) * per_generation)


@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize("margin", [np.inf, 0.0, 3.0])
def test_the_covariance_and_its_derivatives(linear, margin):
    points = POINTS * [1, not linear]
    space = PointSpace(points)
    habitat = Habitat(space, Footprint.of(space, linear), 30.0, margin)
    g, by_sigma, by_generations = habitat.covariance(1.5, 30).among(np.arange(len(points)))

    def expected(sigma=1.5, generations=30):
        return naive_g(points, sigma, generations, margin, linear)

    step = 1.001
    close = {"rtol": 0.01, "atol": 0.003 * g.max()}
    np.testing.assert_allclose(g, expected(), **close)
    np.testing.assert_allclose(
        by_sigma, (expected(1.5 * step) - expected()) / np.log(step), **close
    )
    slope = (expected(generations=30 * step) - expected()) / np.log(step)
    np.testing.assert_allclose(by_generations, slope, **close)


def test_the_footprint_is_the_same_rectangle_turned_or_from_distances():
    turn = np.array([[0.8, -0.6], [0.6, 0.8]])
    for space in (PointSpace(POINTS @ turn + 500), MatrixSpace(cdist(POINTS, POINTS))):
        footprint = Footprint.of(space, linear=False)
        assert sorted(footprint.sides) == pytest.approx([7, 12])
        np.testing.assert_allclose(
            cdist(*[footprint.positions] * 2), cdist(POINTS, POINTS), atol=1e-9
        )


def test_compact_parts_hold_everyone_once():
    footprint = Footprint.of(PointSpace(np.random.default_rng(0).random((1000, 2))), False)
    parts = footprint.compact_parts(300)
    assert sorted(np.concatenate(parts)) == list(range(1000))
    assert [len(part) for part in parts] == [250] * 4
    assert max(np.ptp(footprint.positions[part], axis=0).max() for part in parts) < 0.6


def naive_locus_products(frame):
    """For each locus: Σ z_i z_j, and its weight where both are typed."""
    for counts in naive.locus_counts(frame):
        f, typed = counts / 2, ~np.isnan(counts[:, 0])
        p = np.nanmean(f, axis=0)
        carriers = np.minimum((f > 0).sum(axis=0), (f < 1).sum(axis=0))
        used = (np.minimum(p, 1 - p) >= (0.02 if len(p) == 2 else 0.01)) & (carriers >= 3)
        z = np.nan_to_num(f - p)[:, used] * np.sqrt(2 / p[used])
        yield z @ z.T, np.outer(typed, typed) * np.sum(1 - p[used])


class Naive:
    """The fit of FRAME, with the mean taken out by explicit contrasts."""

    def __init__(self, frame):
        self.study = study = Study(frame, Selection())
        groups = prepare_groups(study.data, {0: study.groups[0]}, study.spaces, False, 1)
        self.fitter = ModelFitter(groups, 1)
        self.likelihood = self.fitter.likelihood(0.5)
        self.loci = list(naive_locus_products(frame))
        sums, self.weights = np.sum(self.loci, axis=0)
        self.s, self.n = sums / self.weights, frame.height
        self.same_site = naive.naive_distances(frame) == 0
        self.contrasts = null_space(np.ones((1, self.n)))

    def k(self, parameters):
        covariance = self.likelihood.habitats[0].covariance(*np.exp(parameters[1:3]))
        g = covariance.among(np.arange(self.n))[0]
        return np.eye(self.n) + parameters[0] * g + parameters[3] * self.same_site

    def deviance(self, parameters):
        k, s = (self.contrasts.T @ m @ self.contrasts for m in (self.k(parameters), self.s))
        scale = np.trace(np.linalg.solve(k, s)) / (self.n - 1)
        penalty = self.likelihood.precision @ (parameters - self.likelihood.centre) ** 2
        return (self.n - 1) * np.log(scale) + np.linalg.slogdet(k)[1] + np.log(self.n) + penalty


@pytest.fixture(scope="module", params=["each at its own site", "shared sites"])
def fit(request):
    sites = FRAME.with_columns(FRAME["x"] // 3 * 3, FRAME["y"] // 3 * 3)
    return Naive(FRAME if request.param[0] == "e" else sites)


def test_the_deviance_and_its_gradient(fit):
    has_sites = fit.fitter.bounds[1, 3] > 0
    parameters = np.array([0.06, 0.2, 4.0, 0.1 * has_sites])
    score = fit.likelihood.score(parameters, with_information=False)
    assert score.deviance == pytest.approx(fit.deviance(parameters), abs=1e-9)
    for step, slope in list(zip(1e-6 * np.eye(4), score.gradient, strict=True))[: 3 + has_sites]:
        rise = fit.deviance(parameters + step) - fit.deviance(parameters - step)
        assert slope == pytest.approx(rise / 2e-6, rel=1e-3, abs=1e-4)


def test_the_maximum_is_a_general_optimisers(fit):
    found = fit.fitter.best(0.5)
    start = np.array([0.03, 0.5, 5.0, 0.0])
    bounds = np.clip(fit.fitter.bounds, [1e-3, -9, 0, 0], None).T
    expected = minimize(fit.deviance, start, bounds=bounds, options={"ftol": 1e-13})
    assert found.parameters[0] == pytest.approx(expected.x[0], rel=0.01)


def test_the_error_is_as_defined(fit):
    best = fit.fitter.best(0.5)
    at, n, free = best.parameters, fit.n, np.flatnonzero(best.free)
    k = fit.k(at)
    p = fit.contrasts @ np.linalg.inv(fit.contrasts.T @ k @ fit.contrasts) @ fit.contrasts.T
    scale = np.trace(p @ fit.s) / (n - 1)
    # The scale c is a parameter like the others here, with the derivative K.
    derivatives = [(fit.k(at + 1e-6 * np.eye(4)[a]) - k) / 1e-6 for a in free] + [k]
    information = np.array([[np.trace(p @ a @ p @ b) for a in derivatives] for b in derivatives])
    information += 2 * np.diag(np.append(fit.likelihood.precision[free], 0))
    m = np.tensordot(np.linalg.inv(information)[0], derivatives, 1) / at[0]
    root, centring = sqrtm(p + 1 / n).real - 1 / n, np.eye(n) - 1 / n
    changes = [(s - w * scale * (centring @ k @ centring)) / fit.weights for s, w in fit.loci]
    parts = np.array([np.diag(root @ change @ p @ m @ root) / scale for change in changes])
    centred = parts - parts.mean(axis=1, keepdims=True)
    shared = np.sum(centred.sum(axis=0) ** 2) - np.sum(centred**2)

    study = fit.study
    found = influence_on_size(fit.likelihood, best, study.data, study.groups, fit.fitter.n_alleles)
    np.testing.assert_allclose(found.by_block, parts.sum(axis=1), rtol=1e-3, atol=1e-5)
    assert found.shared_variance == pytest.approx(3 * max(shared, 0), rel=1e-3, abs=1e-8)


def test_an_interval_is_two_sided_until_its_ends_part():
    nothing = Influence(np.zeros(1000), np.ones(1000, bool), 0.0, 0.0)
    assert np.log(LogEstimate((0, 0), nothing).interval(0.95)) == pytest.approx(
        [-0.196, 0.196], abs=1e-4
    )
    apart = LogEstimate((1, 3), nothing)
    assert np.log(apart.interval(0.95)) == pytest.approx([1 - 0.1645, 3.1645], abs=1e-4)
    near = LogEstimate((0.15, 0.2), nothing)
    assert near.interval(1 - near.p_value())[0] == pytest.approx(1)
    assert apart.over(apart, same_habitat=True).ends == (0, 0)
    assert apart.over(apart, same_habitat=False).ends == (-2, 2)


@pytest.mark.parametrize("same_habitat", [True, False])
def test_a_ratios_interval_has_satterthwaites_degrees_of_freedom(same_habitat):
    first, second = np.random.default_rng(0).normal(0, 0.06, (2, 6))
    a, b = (
        LogEstimate((value, value), Influence(by_block, np.ones(6, bool), 0.004, 0.001))
        for value, by_block in ((3.0, first), (2.0, second))
    )
    over_loci = 6 * np.var(first - second, ddof=1)
    variance = over_loci + 2 * 0.005 + 0.1**2 * (1 if same_habitat else 2)
    half_width = student.ppf(0.975, 5 * (variance / over_loci) ** 2) * np.sqrt(variance)
    expected = np.exp([1 - half_width, 1 + half_width])
    assert a.over(b, same_habitat).interval(0.95) == pytest.approx(tuple(expected))


def test_the_near_term_and_close_kin_enter_the_deviance_as_defined():
    fit = Naive(FRAME)
    kin = np.zeros((fit.n, fit.n))
    kin[3, 8] = kin[8, 3] = 0.4
    (group,) = fit.fitter.groups.values()
    group = replace(group, blocks=[replace(group.blocks[0], kin=kin)])
    fit.likelihood = ModelFitter({0: group}, 1, near=True).likelihood(0.5)
    plain, squared = fit.k, naive.naive_distances(FRAME) ** 2
    fit.k = lambda p: plain(p) + p[4] * np.exp(-squared / (4 * np.exp(p[5]) ** 2)) + kin
    parameters = np.array([0.06, 0.2, 4.0, 0.0, 0.15, -0.3])
    score = fit.likelihood.score(parameters, with_information=False)
    assert score.deviance == pytest.approx(fit.deviance(parameters), abs=1e-9)
    for a in (0, 1, 2, 4, 5):
        step = 1e-6 * np.eye(6)[a]
        rise = fit.deviance(parameters + step) - fit.deviance(parameters - step)
        assert score.gradient[a] == pytest.approx(rise / 2e-6, rel=1e-3, abs=1e-4)
