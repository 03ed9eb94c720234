"""The sums from bits are those from allele counts, which other tests hold to their definitions."""

import numpy as np
import polars as pl
import pytest
from bed_reader import to_bed

import spagen_df as sg
from spagen_df.genotypes import packed
from spagen_df.genotypes.counts import Genotypes
from spagen_df.genotypes.packed import PackedSnps
from spagen_df.genotypes.panel import Panel, scanned_chunks
from spagen_df.space.distances import PointSpace
from spagen_df.space.pairs.pairs import Pairs
from spagen_df.stats.pairwise import factored, snps
from spagen_df.stats.pairwise.locus_sums import LocusSums
from spagen_df.stats.pairwise.options import StatisticOptions
from spagen_df.stats.pairwise.statistics import STATISTICS

PER_LOCUS = ["n_typed", "n_gene_copies", "highest_ploidy", "n_seen_alleles", "alleles", "loci"]
PER_ALLELE = ["copies", "carriers", "carriers_of_others", "frequencies", "variances"]


def dosages(n_loci, n, missing, seed=0):
    """With loci that are fixed, untyped or typed once, and two individuals that share no locus."""
    rng = np.random.default_rng(seed)
    calls = rng.binomial(2, rng.beta(0.5, 0.5, (n_loci, 1)), (n_loci, n)).astype(np.uint8)
    if missing:
        calls[rng.random(calls.shape) < missing] = 9
        calls[::2, 0] = calls[1::2, 1] = calls[2] = calls[3, 1:] = 9
    return calls


def genotypes(calls):
    return Genotypes.from_dosage([f"s{k}" for k in range(len(calls))], calls)


def assert_alike(found, expected):
    for name in ["counts", "ploidy", *PER_LOCUS, *PER_ALLELE]:
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name), name)
    np.testing.assert_array_equal(found.typed_loci(), expected.typed_loci())
    np.testing.assert_allclose(found.observed_heterozygosity(), expected.observed_heterozygosity())


@pytest.mark.parametrize(
    ("n_loci", "n"), [(5, 3), (64, 32), (65, 33), (130, 127), (4200, 70), (9, 2100)]
)
def test_packed_calls_are_the_calls(n_loci, n, tmp_path):
    calls = dosages(n_loci, n, 0.2)
    plain, rng = genotypes(calls), np.random.default_rng(0)
    to_bed(tmp_path / "a.bed", np.where(calls > 2, np.nan, calls).T, {"sid": plain.loci})
    (from_file,) = scanned_chunks(sg.scan(tmp_path / "a.bed"))
    rows, loci = rng.permutation(n)[: n // 2 + 1], rng.random(n_loci) < 0.7
    for bits in (PackedSnps.of(plain), from_file):
        assert isinstance(bits, PackedSnps)
        assert_alike(bits, plain)
        assert_alike(bits.take_individuals(rows), plain.take_individuals(rows))
        assert_alike(bits.take_loci(loci), plain.take_loci(loci))


def test_a_sum_over_snps_is_as_it_is_defined():
    calls, rng = dosages(300, 37, 0.2), np.random.default_rng(0)
    by_code = rng.normal(size=(300, 4))
    code = np.array([3, 2, 0, *[1] * 7])[calls]
    own, typed = np.take_along_axis(by_code, code, 1), calls < 3
    both = (
        0.3 * (calls[:, :, None] - calls[:, None].astype(float)) ** 2
        + own[:, :, None]
        + own[:, None]
    )
    expected = np.where(typed[:, :, None] & typed[:, None], both, by_code[:, 1, None, None]).sum(
        axis=0
    )
    found = snps.SnpSums(PackedSnps.of(genotypes(calls)), 0.3, by_code).matrix()
    np.testing.assert_allclose(np.triu(found, 1), np.triu(expected, 1), atol=1e-10)


@pytest.mark.smoke
@pytest.mark.parametrize("listing", ["whole", "bands", "near pairs"])
@pytest.mark.parametrize("missing", [0, 0.15])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name, entry in STATISTICS.items() if not entry.only_bands),
        ("r", {"missing": "mean"}),
        ("aida_cc", {"missing": "mean"}),
        ("r", {"weighted": True}),
        ("loiselle", {"frequencies": "sample"}),
        ("rousset", {"frequencies": "sample"}),
        ("loiselle", {"frequencies": {f"s{k}": {"0": 0.3, "1": 0.7} for k in range(400)}}),
    ],
    ids=lambda value: value if isinstance(value, str) else ",".join(value),
)
def test_bits_give_what_counts_give(name, options, missing, listing, monkeypatch):
    rng = np.random.default_rng(1)
    panel = Panel(genotypes(dosages(400, 90, missing)))
    groups = [np.append([0, 1], 2 + rng.permutation(55)), np.arange(57, 80)]
    spaces = [PointSpace(rng.random((len(rows), 2))) for rows in groups]
    listed = [s.pairs_within(0.6) if listing == "near pairs" else s.all_pairs() for s in spaces]
    pairs = [Pairs.classify(own, np.array([0.2, 0.5])) for own in listed]
    monkeypatch.setattr(factored, "_BAND_ROWS", 21 if listing == "bands" else 128)

    def terms():
        return LocusSums(
            panel, groups, pairs, STATISTICS[name], StatisticOptions(**options), 1
        ).over_all_loci()

    from_bits = terms()
    monkeypatch.setattr(packed, "FEWEST_WORTH_PACKING", 10**9)
    monkeypatch.delattr(snps.SnpSums, "__init__")
    for found, expected in zip(from_bits, terms(), strict=True):
        np.testing.assert_allclose(found.numerator, expected.numerator, atol=1e-9)
        np.testing.assert_allclose(found.denominator, expected.denominator, atol=1e-9)
        np.testing.assert_array_equal(found.denominator > 0, expected.denominator > 0)


@pytest.mark.parametrize("statistic", ["r", "loiselle", "relationship", "rousset"])
def test_snps_among_other_loci_are_never_made_floats(statistic, monkeypatch):
    frame = sg.simulate.lattice(
        9, generations=3, n_loci=150, n_alleles=2, missing_rate=0.1, random_state=0
    )
    other = sg.simulate.lattice(9, generations=3, n_loci=2, random_state=1)
    frame = frame.with_columns(other.select(pl.col("L1", "L2").name.prefix("M")))
    est, centred = (
        sg.CorrelogramEstimator(statistic, bins=3, ci=None, random_state=0),
        Genotypes.centred,
    )

    def only_for_the_others(self, *args, **kwargs):
        assert list(self.loci) == ["ML1", "ML2"]
        return centred(self, *args, **kwargs)

    with monkeypatch.context() as patch:
        patch.setattr(Genotypes, "centred", only_for_the_others)
        found = est.fit(frame).correlogram_.to_numpy()
    monkeypatch.setattr(packed, "FEWEST_WORTH_PACKING", 10**9)
    np.testing.assert_allclose(found, est.fit(frame).correlogram_.to_numpy(), atol=1e-7)
