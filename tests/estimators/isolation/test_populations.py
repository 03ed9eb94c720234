"""Distances between populations and F-statistics, against their definitions and SPAGeDi."""

from itertools import combinations

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import spagen_df as sg
from spagen_df.genotypes import panel
from tests import naive
from tests.expected import allows
from tests.shared_files import SPAGEDI, further_spagedi_run

RUN = further_spagedi_run("sites", "of populations")
POP = np.repeat(list("abcd"), [5, 12, 8, 15])
FRAME = naive.random_frame(0, n=40, missing=0.1).with_columns(pop=pl.Series(POP))


def typed(counts, names):
    return [y[~np.isnan(y[:, 0])] for y in (counts[name == POP] for name in names)]


def weir_cockerham(loci, names):
    """Their a, b and c of 1984, for diploids."""
    total = np.zeros(3)
    for counts in loci:
        samples = typed(counts, names)
        n, r = np.array([len(y) for y in samples]), len(samples)
        p = np.array([y.mean(axis=0) / 2 for y in samples])
        mean_n, mean_p = n.mean(), n @ p / n.sum()
        n_c = (n.sum() - n @ n / n.sum()) / (r - 1)
        s2 = n @ (p - mean_p) ** 2 / ((r - 1) * mean_n)
        h = sum((y == 1).sum(axis=0) for y in samples) / n.sum()
        rest = mean_p * (1 - mean_p) - (r - 1) / r * s2
        a = mean_n / n_c * (s2 - (rest - h / 4) / (mean_n - 1))
        b = mean_n / (mean_n - 1) * (rest - (2 * mean_n - 1) / (4 * mean_n) * h)
        total += a.sum(), b.sum(), h.sum() / 2
    return total


def fst(loci, names):
    a, b, c = weir_cockerham(loci, names)
    return a / (a + b + c)


def nei(loci, names):
    sums = np.zeros(3)
    for counts in loci:
        x, y = (sample.sum(axis=0) for sample in typed(counts, names))
        own = [c @ (c - 1) / (c.sum() * (c.sum() - 1)) for c in (x, y)]
        sums += x @ y / (x.sum() * y.sum()), *own
    return -np.log(sums[0] / np.sqrt(sums[1] * sums[2]))


def chord(loci, names):
    shares = [[y.sum(axis=0) / y.sum() for y in typed(counts, names)] for counts in loci]
    return np.sqrt(1 - np.mean([np.sqrt(p * q).sum() for p, q in shares]))


@pytest.mark.parametrize("distance", [fst, nei, chord])
def test_distances_are_as_defined(distance):
    table = sg.population_distances(FRAME, distance.__name__)
    pairs = list(combinations("abcd", 2))
    assert table.select("group_1", "group_2").rows() == pairs
    loci = naive.locus_counts(FRAME)
    np.testing.assert_allclose(table["estimate"], [distance(loci, pair) for pair in pairs])
    centres = FRAME.group_by("pop").agg(pl.col("x", "y").mean()).sort("pop")
    assert table["distance"][0] == pytest.approx(naive.naive_distances(centres)[0, 1])


def test_f_statistics_and_their_errors_are_as_defined():
    def three(loci):
        a, b, c = weir_cockerham(loci, "abcd")
        return [b / (b + c), a / (a + b + c), (a + b) / (a + b + c)]

    loci, table = naive.locus_counts(FRAME), sg.f_statistics(FRAME)
    np.testing.assert_allclose(table["estimate"], three(loci))
    without = [three(loci[:k] + loci[k + 1 :]) for k in range(len(loci))]
    np.testing.assert_allclose(table["se"] ** 2, naive.naive_jackknife_variance(without))


def test_f_statistics_are_what_spagedi_printed():
    table = sg.f_statistics(sg.read(SPAGEDI / RUN["file"]))
    for name, estimate, error in table.select("statistic", "estimate", "se").rows():
        expected = RUN["overall"][name], RUN["overall_se"][name]
        assert (estimate, error) == pytest.approx(expected, abs=6e-5)


@pytest.mark.parametrize(("slope", "log_distance"), [("b_log", True), ("b_linear", False)])
@pytest.mark.parametrize("statistic", ["fst_ratio", "nei"])
def test_classes_and_slopes_are_what_spagedi_printed(statistic, slope, log_distance):
    est = sg.IsolationByDistance(
        statistic, populations="pop", log_distance=log_distance, bins=RUN["upper"], n_permutations=0
    ).fit(sg.read(SPAGEDI / RUN["file"]))
    expected = RUN[statistic]
    assert est.correlogram_["n_pairs"].to_list() == RUN["n_pairs"]
    assert est.correlogram_["estimate"].to_list() == pytest.approx(expected["mean"], abs=6e-5)
    assert est.correlogram_["se"].to_list() == pytest.approx(expected["mean_se"], abs=6e-5)
    found = est.tests_.select("slope", "slope_se").row(0)
    assert found == pytest.approx((expected[slope], expected[f"{slope}_se"]), rel=1e-4)


@pytest.mark.parametrize("statistic", ["fst", "nei", "chord"])
def test_rows_chunks_and_the_spelling_of_snps_change_nothing(statistic, monkeypatch):
    snps = sg.simulate.lattice(8, n_loci=230, n_alleles=2, missing_rate=0.1, random_state=0)
    snps = snps.with_columns(pop=pl.col("x") // 2)
    expected = sg.population_distances(snps, statistic)
    spelt = pl.col(r"^L\d+$").replace_strict({0: "T/T", 1: "A/T", 2: "A/A"}, default=None)
    monkeypatch.setattr(panel, "CHUNK_CELLS", 150)
    assert_frame_equal(
        sg.population_distances(snps.with_columns(spelt).reverse(), statistic), expected
    )


def test_haploids_have_only_fst():
    frame = naive.random_frame(0, n=40, ploidy=1).with_columns(pop=pl.Series(POP))
    assert sg.f_statistics(frame)["estimate"].is_null().to_list() == [True, False, True]


def test_one_population_is_refused():
    with pytest.raises(sg.InputError, match="only one population"):
        sg.population_distances(FRAME.with_columns(pop=pl.lit("a")))


def test_those_without_coordinates_only_lack_distances():
    is_placed = (pl.col("pop") != "a") & (pl.col("id") != "i00005")
    frame = FRAME.with_columns(x=pl.when(is_placed).then("x"))
    with pytest.warns(sg.SpagenWarning, match="No distances for those without coordinates"):
        table, kinship = sg.population_distances(frame), sg.pairwise_kinship(frame)
    assert table["estimate"].equals(sg.population_distances(FRAME)["estimate"])
    rest = FRAME.filter(is_placed)
    assert table["distance"].drop_nulls().equals(sg.population_distances(rest)["distance"])
    assert kinship["distance"].drop_nulls().equals(sg.pairwise_kinship(rest)["distance"])


@allows("share only some loci")
def test_populations_of_one_are_refused():
    with pytest.raises(sg.InputError, match="each needs two individuals"):
        sg.IsolationByDistance(populations="id").fit(FRAME)
    with pytest.raises(sg.InputError, match="no 'id' has two individuals"):
        sg.f_statistics(FRAME, "id")
