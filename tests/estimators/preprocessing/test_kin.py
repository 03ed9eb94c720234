"""Leaving out close kin."""

import shutil
import subprocess
from itertools import combinations

import numpy as np
import polars as pl
import pytest
from bed_reader import to_bed

import spagen_df as sg
from spagen_df.inputs.individuals import Individuals
from spagen_df.stats.diversity.kin import shuffles
from spagen_df.stats.diversity.unrelated import largest_unrelated
from tests import naive
from tests.benchmarks.populations import independent_sites
from tests.expected import allows

pytestmark = allows("left out as close kin")


@pytest.mark.parametrize("seed", range(20))
def test_no_larger_set_is_unrelated(seed):
    rng = np.random.default_rng(seed)
    pairs = np.array([pair for pair in combinations(range(12), 2) if rng.random() < 0.3])
    kept, is_largest = largest_unrelated(12, pairs, rng.random(12))
    every_set = (np.arange(2**12)[:, None] >> np.arange(12)) % 2 == 1
    unrelated = every_set[~every_set[:, pairs].all(axis=2).any(axis=1)]
    assert is_largest and not kept[pairs].all(axis=1).any()
    assert kept.sum() == unrelated.sum(axis=1).max()


def test_a_child_goes_so_that_both_parents_stay():
    adults = naive.random_frame(0, n=40, n_loci=80, n_alleles=8).drop("x", "y")
    child = {c.name: [c[0][0] + "/" + c[1][2]] for c in adults.drop("id").get_columns()}
    frame = pl.concat([pl.DataFrame({"id": ["child"], **child}), adults])
    kin = sg.KinFilter("wang")
    with pytest.warns(sg.SpagenWarning, match="1 of 41 individuals"):
        assert kin.fit_transform(frame).equals(adults)
    row = kin.dropped_.row(0, named=True)
    assert (row["id"], row["n_relatives"]) == ("child", 2)
    assert row["relative"] in adults["id"][:2] and row["estimate"] == pytest.approx(0.5, abs=0.1)


def test_of_two_the_better_typed_stays():
    frame = naive.random_frame(1, n=30, n_loci=40, n_alleles=8)
    twin = frame.head(1).with_columns(id=pl.lit("a twin"), L0=pl.lit(None, pl.String))
    assert sg.KinFilter().fit(pl.concat([twin, frame])).dropped_["id"].to_list() == ["a twin"]


@allows("chance accounts")
def test_those_kept_are_below_the_threshold_in_any_order_of_rows():
    frame = sg.load_example().gather_every(2)
    kin = sg.KinFilter(threshold=0.2, by="pop")
    kept = kin.fit_transform(frame)["id"]
    assert set(kin.fit_transform(frame.reverse())["id"]) == set(kept)
    assert set(kin.dropped_["id"]) == set(frame["id"]) - set(kept) != set()
    assert set(kin.dropped_["relative"]) <= set(kept)
    pairs = sg.pairwise_kinship(frame, by="pop")
    both = pairs.filter(pl.all_horizontal(pl.col("id_1", "id_2").is_in(kept.implode())))
    assert both["estimate"].max() <= 0.2


def test_a_group_that_is_one_family_is_named_and_the_advice_thins_it():
    others = naive.random_frame(0, n=60, n_loci=60, n_alleles=8).select(r"^L\d+$")
    rng = np.random.default_rng(0)
    sibs = {
        c.name: [f"{rng.choice(c[0].split('/'))}/{rng.choice(c[1].split('/'))}" for _ in range(12)]
        for c in others
    }
    frame = pl.concat(
        [
            others[2:].with_columns(pop=pl.lit("mixed")),
            pl.DataFrame(sibs).with_columns(pop=pl.lit("brood")),
        ]
    )
    with pytest.warns(
        sg.SpagenWarning, match="of the pairs are kin in 'brood'.*allele_frequencies='sample'"
    ):
        sg.KinFilter("wang", by="pop").fit(frame)
    kept = sg.KinFilter("wang", by="pop", allele_frequencies="sample").fit_transform(frame)
    assert kept.filter(pop="brood").height <= 3 and kept.filter(pop="mixed").height == 58


def snp_families(n_sites=6, n_loci=2000, missing=0.0):
    """At each site, four full sibs and six unrelated individuals."""
    rng, rows = np.random.default_rng(0), []
    p = rng.uniform(0.1, 0.9, (n_loci, 1))
    for _ in range(n_sites):
        parents, *others = rng.random((2, n_loci, 2)) < p, *(rng.random((6, n_loci, 2)) < p)
        for _ in range(4):
            rows.append(
                np.take_along_axis(parents, rng.integers(2, size=(2, n_loci, 1)), 2).sum(0)[:, 0]
            )
        rows += [genes.sum(axis=1) for genes in others]
    dosages = np.where(rng.random((len(rows), n_loci)) < missing, np.nan, rows)
    loci = pl.DataFrame(dosages, [f"s{k}" for k in range(n_loci)], orient="row")
    number = pl.int_range(len(rows))
    return (
        loci.fill_nan(None)
        .cast(pl.UInt8)
        .with_columns(id=pl.format("i{}", 100 + number), pop=number // 10)
    )


def test_king_is_as_defined():
    frame = snp_families(2, 200, missing=0.2)
    y, expected = frame.select(r"^s\d+$").cast(float).to_numpy(), []
    for a, b in combinations(y, 2):
        a, b = (x[~np.isnan(a + b)] for x in (a, b))
        both, opposite, own = (
            np.sum(a * b == 1),
            np.sum(abs(a - b) == 2),
            [sum(a == 1), sum(b == 1)],
        )
        expected.append((both - 2 * opposite) / (2 * min(own)) + 0.5 - sum(own) / (4 * min(own)))
    np.testing.assert_allclose(sg.pairwise_kinship(frame, "king")["estimate"], expected, atol=1e-12)
    with pytest.raises(sg.InputError, match="KING-robust is for SNPs"):
        sg.pairwise_kinship(sg.load_example(), "king")


def test_king_is_what_plink_gives(tmp_path):
    if shutil.which("plink2") is None:
        pytest.skip("PLINK 2 is not installed")
    frame = snp_families(3, 300, missing=0.1)
    dosages = frame.select(r"^s\d+$").cast(pl.Float32).to_numpy()
    to_bed(tmp_path / "a.bed", dosages, {"iid": frame["id"], "chromosome": ["1"] * 300})
    command = ["plink2", "--bfile", "a", "--make-king", "square", "--memory", "640", "--out", "a"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    ours = sg.pairwise_kinship(sg.read(tmp_path / "a.bed"), "king", square=True).drop("id")
    np.testing.assert_allclose(ours.fill_null(0.5), np.loadtxt(tmp_path / "a.king"), atol=1e-6)


@pytest.mark.parametrize("by", [None, "pop"])
def test_with_snps_the_default_finds_the_sibs_of_small_groups(by):
    kin = sg.KinFilter(by=by).fit(snp_families())
    assert kin.statistic_ == "king" and kin.dropped_.height == 18
    assert all(int(name[1:]) % 10 < 4 for name in kin.dropped_["id"])


def test_a_sample_that_is_one_family_is_not_put_down_to_chance():
    assert sg.KinFilter().fit(snp_families(1).head(4)).dropped_.height == 3


def test_the_default_suits_the_ploidy():
    haploids = naive.random_frame(0, n=30, n_loci=60, ploidy=1)
    kin = sg.KinFilter().fit(haploids.with_columns(pl.col(r"^L\d+$").cast(sg.HAPLOID)))
    assert (kin.statistic_, kin.threshold_) == ("loiselle", 2**-1.5)


def test_with_few_loci_the_default_drops_no_one_for_chance():
    frame = naive.random_frame(0, n=200, n_loci=8, n_alleles=8)
    with pytest.warns(sg.SpagenWarning, match="chance accounts.*no one is left out.*threshold=0"):
        assert sg.KinFilter().fit_transform(frame).height == 200
    with pytest.warns(sg.SpagenWarning, match="chance accounts"):  # the user's word decides
        assert sg.KinFilter("loiselle").fit(frame).dropped_.height > 50
    clone = pl.concat([frame.head(1).with_columns(id=pl.lit(f"ramet {k}")) for k in range(20)])
    with pytest.raises(sg.InputError, match="use more loci or give threshold=") as refusal:
        sg.KinFilter().fit(pl.concat([frame, clone]))
    advised = float(str(refusal.value).rpartition("=")[2][:-1])
    assert 19 <= sg.KinFilter(threshold=advised).fit(pl.concat([frame, clone])).dropped_.height < 24


def test_distinct_populations_are_not_taken_for_families():
    frame = independent_sites(np.random.default_rng(0), [30] * 4, fst=0.3).rename({"site": "pop"})
    with pytest.warns(sg.SpagenWarning, match="no one is left out.*by='pop'"):
        assert sg.KinFilter().fit(frame).dropped_.is_empty()


def test_selfers_are_not_searched_by_king_in_silence():
    frame = snp_families(3, 300)
    rare = pl.int_range(30) % 10 == 0
    lines = frame.with_columns(
        pl.when(rare).then(pl.col(r"^s\d+$")).otherwise(pl.col(r"^s\d+$") // 2 * 2)
    )
    lines = lines.with_columns(pl.col("s0", "s1").clip(1, 1))
    with pytest.warns(sg.SpagenWarning, match="Heterozygotes are so rare"):
        sg.KinFilter().fit(lines)


def test_chance_keeps_each_populations_genotypes_and_everyones_missing_calls():
    genotypes = Individuals(naive.random_frame(0, n=30, missing=0.3)).genotypes(None, [])[1]
    halves = np.split(np.arange(30), 2)
    for shuffled in shuffles(genotypes, halves):
        assert np.array_equal(shuffled.ploidy, genotypes.ploidy)
        assert not np.array_equal(shuffled.counts, genotypes.counts)
        for rows in halves:
            assert np.array_equal(
                np.sort(shuffled.counts[:, rows]), np.sort(genotypes.counts[:, rows])
            )
