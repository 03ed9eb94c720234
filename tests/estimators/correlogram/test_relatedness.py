"""The relatedness estimators, allele size and dominant kinship, against their definitions."""

from itertools import combinations, permutations

import numpy as np
import polars as pl
import pytest

import spagen_df as sg
from tests import naive
from tests.expected import THIN_CLASSES, allows


def both_sides(terms):
    def estimate(loci, i, j):
        sides = []
        for one, other in ((i, j), (j, i)):
            typed = [(y, p) for y, p in loci if not np.isnan(y[[i, j]]).any()]
            top, bottom = np.sum(
                [
                    terms(np.repeat(range(len(p)), y[one].astype(int)), y[other], p)
                    for y, p in typed
                ],
                0,
            )
            sides += [top / bottom] if abs(bottom) > 1e-9 else []
        return np.mean(sides) if sides else np.nan

    return estimate


@both_sides
def queller_goodnight(own, other, p):
    return other[own].sum() / 2 - p[own].sum(), 1 + (own[0] == own[1]) - p[own].sum()


@both_sides
def lynch_ritland(own, other, p):
    return np.sum(other[own] / p[own]) / 2 - 2, (1 + (own[0] == own[1])) * np.sum(
        1 / p[own]
    ) / 2 - 2


def wang(loci, i, j):
    rows, weights = [], []
    for y, _ in loci:
        if np.isnan(y[[i, j]]).any():
            continue
        copies = np.nansum(y, axis=0)
        a2, a3, a4 = (
            np.prod([(copies - k) / (copies.sum() - k) for k in range(m)], 0).sum()
            for m in (2, 3, 4)
        )
        shares_one, homozygotes = np.minimum(y[i], y[j]).sum() == 1, (y[[i, j]] == 2).sum()
        kinds = [
            (y[i] == y[j]).all(),
            shares_one and homozygotes == 1,
            shares_one and not homozygotes,
        ]
        rows.append([a2, a3, a4, a2**2, *kinds])
        weights.append(1 / (2 * a2 - a3))
    a2, a3, a4, a22, *seen = np.average(rows, 0, weights)
    if 1 - 3 * a2 + 2 * a3 < 1e-9:  # two alleles
        return (4 * seen[0] + 3 * seen[1] - 2 * (1 + a2)) / (2 * (1 - a2))
    none = [2 * a22 - a4, 4 * (a3 - a4), 4 * (a2 - a22 - 2 * a3 + 2 * a4)]
    chances = np.array([seen, none, [a2, 2 * (a2 - a3), 1 - 3 * a2 + 2 * a3], [1, 0, 0]], float)
    seen, none, one, two = np.column_stack([chances, 1 - chances.sum(axis=1)])
    design = np.column_stack([one - none, two - none]) / np.sqrt(none)[:, None]
    return np.linalg.lstsq(design, (seen - none) / np.sqrt(none))[0] @ [0.5, 1]


def allele_size(loci, i, j):
    top = bottom = 0
    for y, _ in loci:
        if not np.isnan(y[[i, j]]).any():
            sizes = np.arange(1, y.shape[1] + 1)
            copies = np.repeat(sizes, np.nansum(y, axis=0).astype(int))
            z = y[[i, j]] @ sizes / y[[i, j]].sum(axis=1) - copies.mean()
            top += z.prod() + copies.var(ddof=1) / len(copies)
            bottom += copies.var(ddof=1)
    return top / bottom


def naive_table(frame, estimator):
    loci = [(y, np.nansum(y, axis=0) / np.nansum(y)) for y in naive.locus_counts(frame)]
    table = np.full((len(frame), len(frame)), np.nan)
    for i, j in combinations(range(len(frame)), 2):
        table[i, j] = table[j, i] = estimator(loci, i, j)
    return table


CASES = {
    "queller_goodnight": queller_goodnight,
    "lynch_ritland": lynch_ritland,
    "wang": wang,
    "allele_size": allele_size,
}
NAMES = list(CASES)


@pytest.mark.parametrize("n_alleles", [2, 4])
@pytest.mark.parametrize("name", NAMES)
def test_each_pair_is_as_defined(name, n_alleles):
    frame = naive.random_frame(1, n=24, n_loci=9, n_alleles=n_alleles, missing=0.1)
    found = sg.pairwise_kinship(frame, name, square=True)
    assert found.columns == ["id", *frame["id"]]
    np.testing.assert_allclose(found.drop("id"), naive_table(frame, CASES[name]), atol=1e-10)


@allows(THIN_CLASSES)
@pytest.mark.parametrize("name", NAMES)
def test_the_correlogram_is_permuted_as_defined(name):
    frame, limits = naive.random_frame(2, n=24, n_loci=8, missing=0.1), [3, 6]
    table, members = naive_table(frame, CASES[name]), naive.naive_classes(frame, limits)
    null = np.array(
        [
            [np.mean([table[order[i], order[j]] for i, j in pairs]) for pairs in members]
            for order in naive.engine_orders(24, 0, 99)
        ]
    )
    est = sg.CorrelogramEstimator(name, bins=limits, n_permutations=99, random_state=0).fit(frame)
    np.testing.assert_allclose(est.correlogram_["estimate"], null[0])
    np.testing.assert_allclose(est.correlogram_["p_value"], naive.naive_tests(null)[0]["p_value"])


@pytest.mark.parametrize("n_alleles", [2, 8])
@pytest.mark.parametrize("name", NAMES[:3])
def test_parent_and_child_are_related_by_a_half(name, n_alleles):
    adults = naive.random_frame(3, n=120, n_loci=1200 // n_alleles, n_alleles=n_alleles)
    loci = adults.select(r"^L\d+$")
    children = [c[:10].str.head(1) + "/" + c[10:20].str.tail(1) for c in loci.get_columns()]
    frame = pl.concat([loci, pl.DataFrame(children)]).with_row_index("id")
    table = sg.pairwise_kinship(frame, name, square=True).drop("id").to_numpy()
    assert table[range(10), range(120, 130)].mean() == pytest.approx(0.5, abs=0.04)
    assert np.nanmean(table[30:120, 30:120]) == pytest.approx(0, abs=0.02)


def test_wangs_estimate_stays_below_a_clones_with_rare_snps_in_a_small_sample():
    dosages = np.random.default_rng(0).binomial(2, 0.06, (40, 10)).astype(np.uint8)
    frame = pl.DataFrame({f"snp{k}": row for k, row in enumerate(dosages)})
    assert sg.pairwise_kinship(frame, "wang")["estimate"].max() <= 1


def test_wangs_short_way_for_snps_is_the_general_one():
    snps = naive.random_frame(5, n=20, n_loci=12, n_alleles=2, missing=0.1)
    with_third_allele = snps.with_columns(L99=pl.Series(["1/2", "3/3", *[None] * 18]))
    short, general = (sg.pairwise_kinship(x, "wang")["estimate"] for x in (snps, with_third_allele))
    np.testing.assert_allclose(short[1:], general[1:])  # only the first pair shares that locus


def test_a_square_table_has_no_pairs_between_groups():
    frame = naive.random_frame(4, n=6).with_columns(pop=pl.int_range(6) % 2)
    pairs = sg.pairwise_kinship(frame, by="pop")
    square = sg.pairwise_kinship(frame.reverse(), by="pop", square=True)
    assert square.drop("id").count().sum_horizontal().item() == 2 * pairs.height
    for row in pairs.rows(named=True):
        for a, b in permutations([row["id_1"], row["id_2"]]):
            assert square.filter(id=a)[b].item() == pytest.approx(row["estimate"])


@pytest.mark.parametrize(
    ("statistic", "frame", "message"),
    [
        (
            "wang",
            naive.random_frame(0, ploidy=4),
            "needs diploid genotypes. Use statistic='loiselle'",
        ),
        ("dominant_kinship", naive.random_frame(0), "all dominant bands"),
        (
            "allele_size",
            naive.random_frame(0).with_columns(pl.col("L0").str.replace_all("1", "A")),
            "unlike 'A'",
        ),
    ],
    ids=["tetraploids", "no bands", "bases"],
)
def test_markers_that_do_not_suit_are_refused(statistic, frame, message):
    with pytest.raises(sg.InputError, match=message):
        sg.pairwise_kinship(frame, statistic)
