"""The test of heterozygotes, and allelic richness."""

from itertools import combinations

import numpy as np
import polars as pl
import pytest

import spagen_df as sg
from tests import naive


def shuffled_tails(calls, count=40_000):
    """Mid-p of a deficit and of an excess, from shuffling the gene copies among the calls."""
    copies = np.array([call.split("/") for call in calls], dtype=int)
    null = np.random.default_rng(0).permuted(np.tile(copies.ravel(), (count, 1)), axis=1)
    null = np.vstack([copies.ravel(), null]).reshape(-1, *copies.shape)
    alike = sum(
        (null[..., a] == null[..., b]).sum(axis=1)
        for a, b in combinations(range(copies.shape[1]), 2)
    )
    upper = np.mean(alike > alike[0]) + np.mean(alike == alike[0]) / 2
    return upper, 1 - upper


@pytest.mark.parametrize(
    ("n_alleles", "ploidy", "slack"), [(2, 2, 0.008), (6, 2, 0.025), (4, 4, 0.025)]
)
def test_p_values_are_those_of_shuffled_gene_copies(n_alleles, ploidy, slack):
    frame = naive.random_frame(0, n=40, n_alleles=n_alleles, ploidy=ploidy, missing=0.1)
    for row in sg.locus_summary(frame).rows(named=True):
        tails = shuffled_tails(frame[row["locus"]].drop_nulls())
        assert (row["p_deficit"], row["p_excess"]) == pytest.approx(tails, abs=slack)
        assert row["p_value"] == pytest.approx(2 * min(row["p_deficit"], row["p_excess"]))


@pytest.mark.parametrize("n", [10, 40, 200])
@pytest.mark.parametrize(
    "rare",
    [["1/2", "1/3"], ["1/2", "1/2", "1/3"], ["2/3"], ["2/2", "1/3"], ["1/2", "1/3", "1/4"]],
    ids=str,
)
def test_rare_alleles(rare, n):
    calls = pl.Series("L1", rare + ["1/1"] * (n - len(rare)))
    row = sg.locus_summary(calls.to_frame()).row(0, named=True)
    assert (row["p_deficit"], row["p_excess"]) == pytest.approx(shuffled_tails(calls), abs=0.05)


def test_rare_alleles_in_several_groups_pass_the_filter():
    calls = (["A/G"] * 2 + ["A/A"] * 28) * 3
    frame = pl.DataFrame({"pop": np.arange(90) // 30, "L1": calls})
    assert sg.GenotypeFilter(min_hwe_p=0.5, by="pop").fit(frame).loci_ == ["L1"]


def test_richness_is_the_mean_over_all_subsamples():
    frame = naive.random_frame(1, n=7, n_loci=3, n_alleles=6, missing=0.2)
    for locus, richness in (
        sg.locus_summary(frame, rarefy_to=4).select("locus", "allelic_richness").rows()
    ):
        copies = "/".join(frame[locus].drop_nulls()).split("/")
        assert richness == pytest.approx(np.mean([len(set(x)) for x in combinations(copies, 4)]))


def test_richness_is_rarefied_to_the_smallest_sample():
    frame = naive.random_frame(2, n=30).with_columns(pop=pl.int_range(30) < 4)
    table = sg.locus_summary(frame, by="pop")
    assert set(table["rarefied_to"]) == {8}
    small = table.filter(pop=True)
    np.testing.assert_allclose(small["allelic_richness"], small["n_alleles"])


def test_one_tiny_group_does_not_set_the_size_for_all():
    frame = naive.random_frame(2, n=41).with_columns(pop=pl.int_range(41) // 20)
    table = sg.locus_summary(frame, by="pop")
    assert set(table["rarefied_to"]) == {40}
    assert table["allelic_richness"].is_null().equals(table["pop"] == 2)


def test_the_filter_tests_within_groups():
    frame = naive.random_frame(3, n=400, n_loci=4).with_columns(pop=pl.int_range(400) % 2)
    own_alleles = pl.col("L0").str.replace_many(list("1234"), list("5678"))
    frame = frame.with_columns(
        L0=pl.when(pop=1).then(own_alleles).otherwise("L0"),
        L1=pl.col("L1").str.head(1) + "/" + pl.col("L1").str.head(1),
    )
    pooled, within = (sg.GenotypeFilter(min_hwe_p=0.001).fit(f) for f in (frame.drop("pop"), frame))
    assert pooled.dropped_.rows() == [("L0", "hwe"), ("L1", "hwe")]
    assert within.dropped_.rows() == [("L1", "hwe")]
    assert within.transform(frame).equals(frame.drop("L1"))


def test_haploids_have_no_test():
    frame = naive.random_frame(0, ploidy=1)
    assert sg.locus_summary(frame)["p_value"].is_null().all()
    with pytest.raises(sg.InputError, match="diploids or polyploids"):
        sg.GenotypeFilter(min_hwe_p=0.01).fit(frame)
