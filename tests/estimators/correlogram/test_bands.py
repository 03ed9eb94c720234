"""Pairs that are taken a band at a time give what those that are held do."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.spatial.distance import pdist, squareform

import spagen_df as sg
from spagen_df.space.pairs import classes
from spagen_df.space.pairs.bands import PairBands
from tests.benchmarks.populations import independent_sites, lattice_at_sites
from tests.expected import allows

pytestmark = allows("")
OPTIONS = {"generations": 30, "n_samples": 200, "missing_rate": 0.1, "random_state": 0}
LOCI = sg.simulate.lattice(20, n_loci=7, **OPTIONS)
FRAMES = {
    "loci": LOCI,
    "snps": sg.simulate.lattice(20, n_loci=1040, n_alleles=2, **OPTIONS),
    "degrees": LOCI.rename({"x": "lon", "y": "lat"}),
    "groups": LOCI.with_columns(pop=pl.int_range(200) < 50),
    "sites": lattice_at_sites(
        np.random.default_rng(0), [3, 20, 9, 1, 30] * 3, generations=20, missing_rate=0.1
    ),
    "snps at sites": independent_sites(
        np.random.default_rng(0), [12] * 12, n_loci=1010, n_alleles=2
    ),
}


def assert_alike(estimator, frame, monkeypatch, **arrays):
    def results():
        fitted = vars(estimator.fit(frame, **arrays)).items()
        return {name: table for name, table in fitted if isinstance(table, pl.DataFrame)}

    held, bands, band = results(), [], PairBands.band
    monkeypatch.setattr(classes, "BANDS_FROM", 100)
    monkeypatch.setattr(PairBands, "band", lambda *given: bands.append(given) or band(*given))
    for most in (0, 10**6):
        monkeypatch.setattr("spagen_df.space.pairs.bands.KEPT_UP_TO", most)
        for name, table in results().items():
            assert_frame_equal(table, held[name], rel_tol=1e-5, abs_tol=1e-7)
    assert bands


@pytest.mark.parametrize("statistic", ["r", "loiselle", "queller_goodnight"])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("loci", {}),
        ("loci", {"cumulative": True, "bins": [2, 5, 9], "null": "moments"}),
        ("loci", {"per_locus": True, "binning": "auto"}),
        ("snps", {"binning": "log"}),
        ("degrees", {"ci": "loci"}),
        ("groups", {"by": "pop"}),
        ("sites", {"permute": "sites"}),
        ("sites", {"permute": "sites", "ci": "sites", "cumulative": True, "binning": "log"}),
        ("snps at sites", {"permute": "sites"}),
    ],
    ids=str,
)
def test_a_correlogram(statistic, name, options, monkeypatch):
    est = sg.CorrelogramEstimator(statistic, n_permutations=49, random_state=0, **options)
    assert_alike(est, FRAMES[name], monkeypatch)


def test_with_a_matrix_of_distances(monkeypatch):
    est = sg.CorrelogramEstimator("loiselle", slope_range=(2, 9), n_permutations=49, random_state=0)
    assert_alike(est, LOCI, monkeypatch, spatial_distances=squareform(pdist(LOCI["x", "y"])))


@pytest.mark.parametrize(
    ("name", "options"),
    [("loci", {"density": 1}), ("sites", {"permute": "sites"})],
    ids=str,
)
def test_dispersal(name, options, monkeypatch):
    est = sg.DispersalEstimator(n_permutations=49, random_state=0, **options)
    assert_alike(est, FRAMES[name], monkeypatch)


@pytest.mark.parametrize("binning", ["equal_count", "log"])
def test_limits_from_the_sites_are_those_from_all_pairs(binning):
    est = sg.CorrelogramEstimator(binning=binning, same_site=True, n_permutations=0)
    expected = est.fit(FRAMES["sites"]).correlogram_["upper"]
    assert (
        est.set_params(permute="sites").fit(FRAMES["sites"]).correlogram_["upper"].equals(expected)
    )


def test_each_locus_has_the_slope_that_it_has_alone():
    est = sg.DispersalEstimator(bins=[2, 5], n_permutations=0)
    for locus, *figures in est.fit(LOCI).by_locus_.rows():
        alone = est.set_params(loci=[locus]).fit(LOCI).summary_
        assert figures == pytest.approx(alone.select("f1", "b_log", "b_linear", "sp").row(0))


@pytest.mark.parametrize("statistic", ["r", "loiselle"])
def test_large_sites_are_tested_from_a_table(statistic, monkeypatch):
    monkeypatch.setattr("spagen_df.stats.correlogram.permutation_jobs._VISITS_THAT_REPAY", 0)
    est = sg.CorrelogramEstimator(statistic, permute="sites", n_permutations=49, random_state=0)
    assert_alike(est, FRAMES["sites"], monkeypatch)
