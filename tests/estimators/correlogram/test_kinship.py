"""Kinship, Moran's I and the Mantel correlogram against their definitions."""

from itertools import permutations

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import squareform

import spagen_df as sg
from tests import naive
from tests.expected import (
    BEYOND_EPPERSON,
    NO_SHARED_LOCUS,
    THIN_CLASSES,
    UNTYPED_INDIVIDUALS,
    allows,
)
from tests.naive import naive_classes, random_frame

LIMITS = [2, 4, 7]
FOUR = ["loiselle", "ritland", "relationship", "rousset"]


def fit(frame, statistic, **parameters):
    defaults = {"bins": LIMITS, "n_permutations": 0, "random_state": 0}
    return sg.CorrelogramEstimator(statistic, **defaults | parameters).fit(frame)


def locus_terms(statistic, counts, reference=None, p=None):
    """Numerator and weight matrices; NaN where either individual is untyped."""
    reference = counts if reference is None else reference
    reference = reference[~np.isnan(reference[:, 0])]
    f, shares = (y / y.sum(axis=1, keepdims=True) for y in (counts, reference))
    estimated, p = p is None, shares.mean(axis=0) if p is None else p
    if statistic == "loiselle":
        weight = np.sum(p * (1 - p))
        top = (f - p) @ (f - p).T + estimated * weight / (reference.sum() - 1)
    elif statistic == "relationship":
        weight = shares.var(axis=0).sum()
        top = (f - p) @ (f - p).T + estimated * weight / (len(reference) - 1)
    elif statistic == "ritland":
        weight, top = len(p) - 1, (f / p) @ f.T - 1
    else:
        weight = 2 * np.mean(reference.max(axis=1) == 1)
        top = ((f[:, None] - f) ** 2).sum(axis=2) - weight / 2
    return top, weight + 0 * top


def terms_of_all_pairs(terms):
    top, weight = np.nansum(terms, axis=0)
    return top / np.where(weight > 0, weight, np.nan)


def class_means(values, classes):
    return np.array([np.nanmean([values[i, j] for i, j in pairs]) for pairs in classes])


@allows(THIN_CLASSES)
@pytest.mark.parametrize("statistic", FOUR)
def test_estimates_slopes_and_permutations(statistic):
    frame = random_frame(0, n_loci=3, missing=0.3)  # some pairs share no locus
    values = terms_of_all_pairs([locus_terms(statistic, y) for y in naive.locus_counts(frame)])
    classes, orders = naive_classes(frame, LIMITS), naive.engine_orders(30, 0, 99)
    null = np.array([class_means(values[np.ix_(o, o)], classes) for o in orders])
    with pytest.warns(sg.SpagenWarning, match="share no typed locus"):
        est = fit(frame, statistic, n_permutations=99, slope_range=(1, 8))
    assert_allclose(est.correlogram_["estimate"], null[0], atol=1e-12)
    assert_allclose(est.correlogram_["p_value"], naive.naive_tests(null)[0]["p_value"])

    table = sg.pairwise_kinship(frame, statistic)
    assert_allclose(table["estimate"], squareform(values, checks=False), atol=1e-12)
    inside = table.filter(pl.col("distance").is_between(1, 8)).drop_nulls()
    slope = np.polyfit(inside["distance"].log(), inside["estimate"], 1)[0]
    assert est.summary_["b_log"][0] == pytest.approx(slope)


@allows(BEYOND_EPPERSON, THIN_CLASSES)
def test_slope_test_equals_naive():
    frame = random_frame(1)
    values = terms_of_all_pairs([locus_terms("loiselle", y) for y in naive.locus_counts(frame)])
    x = np.log(squareform(naive.naive_distances(frame)))
    null = np.array(
        [
            np.polyfit(x, squareform(values[np.ix_(o, o)], checks=False), 1)[0]
            for o in naive.engine_orders(30, 0, 199)
        ]
    )
    departure = np.abs(null - null.mean())
    p_value = fit(frame, "loiselle", n_permutations=199).summary_["b_log_p_value"][0]
    assert p_value == pytest.approx(np.mean(departure >= departure[0]))
    dispersal = sg.DispersalEstimator(n_permutations=199, random_state=0).fit(frame)
    assert dispersal.summary_["slope_p_value"][0] == pytest.approx(np.mean(null <= null[0]))


def test_two_way_interval_of_kinship():
    frame = sg.simulate.lattice(
        7, generations=8, seed_neighborhood=1, missing_rate=0.1, random_state=0
    )
    terms = np.array([locus_terms("loiselle", y) for y in naive.locus_counts(frame)])
    classes, weight = naive_classes(frame, LIMITS), np.nansum(terms[:, 1], axis=0)
    left_out = [class_means(terms_of_all_pairs(np.delete(terms, k, 0)), classes) for k in range(10)]
    u = np.zeros((10, 49, 3))
    for h, (pairs, mean) in enumerate(
        zip(classes, class_means(terms_of_all_pairs(terms), classes), strict=True)
    ):
        for i, j in pairs:
            share = np.nan_to_num(terms[:, 0, i, j] - mean * terms[:, 1, i, j]) / weight[i, j]
            u[:, [i, j], h] += share[:, None] / len(pairs)
    u -= u.mean(axis=1, keepdims=True)
    shared = (u.sum(axis=0) ** 2).sum(axis=0) - (u**2).sum(axis=(0, 1))
    variance = naive.naive_jackknife_variance(left_out) + np.maximum(shared, 0)
    assert_allclose(fit(frame, "loiselle").correlogram_["se"], np.sqrt(variance))


@allows("has no effect on 'rousset'")
@pytest.mark.parametrize("statistic", FOUR)
def test_reference_frequencies(statistic):
    # Two of the four alleles of L0, and one of L1, are all that the first group has.
    frame = random_frame(2, n=40, missing=0.05).with_columns(pop=pl.int_range(40) // 15)
    frame = frame.with_columns(
        L0=pl.when(pop=0).then(pl.col("L0").str.replace_all("[34]", "1")).otherwise("L0"),
        L1=pl.when(pop=0).then(pl.lit("2/2")).otherwise("L1"),
    )
    counts = naive.locus_counts(frame)
    whole = terms_of_all_pairs([locus_terms(statistic, y[:15], y) for y in counts])
    table = sg.pairwise_kinship(frame, statistic, by="pop", allele_frequencies="sample")
    assert_allclose(table.filter(pop=0)["estimate"], squareform(whole, checks=False), atol=1e-12)

    given = [locus_terms(statistic, y[:15], p=np.nanmean(y, axis=0) / 2) for y in counts]
    reference = sg.allele_frequencies(frame)
    table = sg.pairwise_kinship(frame.head(15), statistic, allele_frequencies=reference)
    assert_allclose(
        table["estimate"], squareform(terms_of_all_pairs(given), checks=False), atol=1e-12
    )
    with pytest.raises(sg.InputError, match="does not sum to 1 at 'L0'"):
        sg.pairwise_kinship(frame, statistic, allele_frequencies=reference[1:])


def naive_moran(f, pairs):
    typed = ~np.isnan(f)
    z = f - f[typed].mean()
    products = [z[i] * z[j] for i, j in pairs if typed[i] and typed[j]]
    return typed.sum() * sum(products) / (len(products) * np.nansum(z**2))


@allows(THIN_CLASSES)
def test_moran_is_the_mean_over_common_alleles_then_loci():
    frame = random_frame(3, n_alleles=9).with_columns(L0=pl.Series(["1/2"] + ["1/1"] * 29))
    classes, by_locus, n_used = naive_classes(frame, LIMITS), [], 0
    for y in naive.locus_counts(frame)[1:]:
        common = y.T[(y.sum(axis=0) >= 5) & ((y > 0).sum(axis=0) > 1)]
        by_locus.append([np.mean([naive_moran(f / 2, p) for f in common]) for p in classes])
        n_used += len(common)
    est = fit(frame, "moran", per_locus=True, per_allele=True)
    assert_allclose(est.correlogram_["estimate"], np.mean(by_locus, axis=0))
    assert_allclose(est.by_locus_["estimate"][3:], np.ravel(by_locus))
    assert est.by_locus_["estimate"][:3].null_count() == 3  # a singleton, and its mirror image
    assert est.summary_["n_alleles"][0] == n_used

    alleles = est.by_allele_.filter(lag=1).drop_nulls("estimate")
    k = pl.len()
    variances = alleles.group_by("locus", maintain_order=True).agg(
        (pl.col("se_null") ** 2).sum() / (k * (k - 1))
    )["se_null"]
    assert_allclose(est.by_locus_.filter(lag=1)["se_null"][1:] ** 2, variances)
    assert est.correlogram_["se_null"][0] ** 2 == pytest.approx(variances.sum() / 25)


@allows(NO_SHARED_LOCUS, THIN_CLASSES, UNTYPED_INDIVIDUALS)
def test_morans_variance_is_that_of_all_permutations():
    frame = random_frame(4, n=8, n_loci=1).with_columns(
        L0=pl.Series(["1/1", "1/2", "2/2", None, "1/1", "1/2", "1/1", "2/2"])
    )
    f, pairs = naive.locus_counts(frame)[0][:, 0] / 2, naive_classes(frame, [5])[0]
    null = [naive_moran(np.insert(o, 3, np.nan), pairs) for o in permutations(np.delete(f, 3))]
    first = fit(frame, "moran", bins=[5], min_copies=0).correlogram_
    assert first["estimate"][0] == pytest.approx(null[0])
    assert first["se_null"][0] == pytest.approx(np.std(null))


@allows(THIN_CLASSES)
def test_conditional_kinship_is_i_times_half_of_one_plus_f():
    frame = random_frame(5, n_loci=1, n_alleles=2)
    y = naive.locus_counts(frame)[0][:, 0]
    fixation = 1 - np.mean(y == 1) / (2 * y.mean() / 2 * (1 - y.mean() / 2))
    moran = fit(frame, "moran").correlogram_["estimate"]
    assert_allclose(
        fit(frame, "conditional_kinship").correlogram_["estimate"], moran * (1 + fixation) / 2
    )


@allows(THIN_CLASSES)
def test_mantel_is_the_correlation_of_closeness_with_the_class():
    frame = random_frame(6, missing=0.1)
    d = np.sqrt(sum(map(naive.naive_squared_distances, naive.locus_counts(frame))))
    lag = np.searchsorted(LIMITS, squareform(naive.naive_distances(frame)))
    null = np.array(
        [
            [-np.corrcoef(squareform(d[np.ix_(o, o)]), lag == h)[0, 1] for h in range(3)]
            for o in naive.engine_orders(30, 0, 99)
        ]
    )
    table = fit(frame, "mantel", n_permutations=99).correlogram_
    assert_allclose(table["estimate"], null[0])
    assert_allclose(table["p_greater"], naive.naive_tests(null)[0]["p_greater"])


def test_a_parameter_of_another_statistic_is_refused():
    with pytest.raises(sg.InputError, match="weighted= has no meaning for 'loiselle'"):
        fit(random_frame(0), "loiselle", weighted=True)
    with pytest.raises(sg.InputError, match="needs diploids"):
        fit(random_frame(0, ploidy=1), "rousset", loci=["L0", "L1"])
