"""The dense, sparse and streamed paths agree."""

import numpy as np
import polars as pl
import pytest
from bed_reader import to_bed
from polars.testing import assert_frame_equal

import spagen_df as sg
from spagen_df.genotypes import panel as panel_module
from spagen_df.runtime import memory
from spagen_df.space import distances
from spagen_df.space.pairs import classes
from spagen_df.stats.pairwise import locus_sums
from spagen_df.stats.pairwise.statistics import STATISTICS
from tests.expected import (
    BEYOND_EPPERSON,
    FEW_PERMUTATIONS,
    NO_SHARED_LOCUS,
    THIN_CLASSES,
    UNTYPED_INDIVIDUALS,
    allows,
)
from tests.naive import random_frame

SNPS = sg.simulate.lattice(
    12, generations=15, n_loci=330, n_alleles=2, n_samples=70, missing_rate=0.05, random_state=0
).with_columns(pop=pl.Series(["a", "b"] * 35))
LOCI = SNPS.select(r"^L\d+$").columns


def tables(estimator, data):
    estimator.fit(data)
    return {
        k: v for k, v in vars(estimator).items() if k.endswith("_") and isinstance(v, pl.DataFrame)
    }


def assert_same(found, expected, tolerance=1e-9):
    """Null limits and T² come from float32 pair values; p-values are counts, and must be equal."""
    for name, table in expected.items():
        rounded = [c for c in table.columns if c.startswith("null_") or c == "statistic"]
        exact = [c for c in table.columns if c.startswith("p_") or c.endswith("_p_value")]
        assert_frame_equal(
            found[name].drop(rounded), table.drop(rounded), abs_tol=tolerance, rel_tol=tolerance
        )
        assert_frame_equal(
            found[name].select(rounded), table.select(rounded), abs_tol=1e-6, rel_tol=1e-4
        )
        assert_frame_equal(found[name].select(exact), table.select(exact), abs_tol=1e-12, rel_tol=0)


def force_the_tree(monkeypatch):
    monkeypatch.setattr(classes, "TREE_FROM", 0)
    monkeypatch.setattr(classes, "TREE_SHARE", 1)
    monkeypatch.delattr(distances.Space, "all_pairs")


@pytest.fixture(scope="module")
def bed(tmp_path_factory):
    path = tmp_path_factory.mktemp("plink") / "snps.bed"
    to_bed(path, SNPS.select(LOCI).to_numpy().astype(np.float32), {"iid": SNPS["id"], "sid": LOCI})
    return path


@pytest.mark.smoke
@allows(NO_SHARED_LOCUS, THIN_CLASSES, UNTYPED_INDIVIDUALS, "leaves out")
@pytest.mark.parametrize(
    "parameters",
    [
        *({"statistic": name} for name in STATISTICS if name not in ("mantel", "dominant_kinship")),
        {"missing": "mean", "ci": "pairs", "weighted": True},
        {"missing": "drop", "cumulative": True},
        {"cumulative": True},
    ],
    ids=str,
)
def test_sparse_equals_dense(monkeypatch, parameters):
    frame = random_frame(0, n=90, n_loci=5, missing=0.3 if "statistic" in parameters else 0.05)
    if STATISTICS[parameters.get("statistic", "r")].kinship:
        parameters = parameters | {"slope_range": (0.2, 4)}
    est = sg.CorrelogramEstimator(bins=[1, 2, 3], n_permutations=99, random_state=0, **parameters)
    expected = tables(est, frame)
    force_the_tree(monkeypatch)
    assert_same(tables(est, frame), expected)


@allows(NO_SHARED_LOCUS, THIN_CLASSES, UNTYPED_INDIVIDUALS)
@pytest.mark.parametrize("statistic", ["r", "aida_ii", "loiselle", "wang"])
@pytest.mark.parametrize("most_genotypes", [0, 11, 500])
def test_sparse_permutations_with_and_without_tables(monkeypatch, statistic, most_genotypes):
    """SNPs share tables, and a locus of too many genotypes has none."""
    frame = random_frame(0, n=70, n_loci=4, missing=0.1).hstack(
        SNPS.select(pl.col(LOCI[:7]).name.prefix("S"))
    )
    options = (
        {"slope_range": (0.2, 4), "allele_frequencies": "sample"}
        if STATISTICS[statistic].kinship
        else {}
    )
    frame = frame.with_columns(half=pl.int_range(70) % 2)
    est = sg.CorrelogramEstimator(statistic, bins=[2, 3], by="half", random_state=0, **options)
    expected = tables(est.set_params(n_permutations=99), frame)
    force_the_tree(monkeypatch)
    monkeypatch.setattr(locus_sums, "_TABLES_FROM", 0)
    monkeypatch.setattr("spagen_df.stats.pairwise.genotype_tables.MOST_GENOTYPES", most_genotypes)
    monkeypatch.setattr("spagen_df.stats.correlogram.permuted_sums._PAIRS_IN_A_SECTION", 40)
    assert_same(tables(est, frame), expected)


@allows(THIN_CLASSES)
def test_alleles_are_compared_in_blocks_and_a_large_group_is_ordered_by_place(monkeypatch):
    monkeypatch.setattr("spagen_df.inputs.study._BY_PLACE_FROM", 0)
    est = sg.CorrelogramEstimator(bins=[2, 3, 5], n_permutations=99, random_state=0)
    expected = tables(est, SNPS)
    force_the_tree(monkeypatch)
    monkeypatch.setattr("spagen_df.stats.correlogram.permuted_distances._LANES", 100)
    monkeypatch.delattr(locus_sums.LocusSums, "genotype_tables")
    assert_same(tables(est, SNPS.reverse()), expected)


def test_sparse_comparison_of_groups(monkeypatch):
    test = sg.HeterogeneityTest(bins=[10, 20], n_resamples=99, n_permutations=99, random_state=0)
    expected = tables(test, sg.load_example())
    force_the_tree(monkeypatch)
    assert_same(tables(test, sg.load_example()), expected)


@allows(FEW_PERMUTATIONS, BEYOND_EPPERSON, THIN_CLASSES)
@pytest.mark.parametrize(
    "estimator",
    [
        *(sg.CorrelogramEstimator(name, by="pop") for name in ("r", "moran", "rousset", "mantel")),
        sg.CorrelogramEstimator("loiselle", by="pop", allele_frequencies="sample"),
        sg.HeterogeneityTest(bins=4, n_resamples=99),
        sg.DispersalEstimator(density=1),
        sg.LocalAutocorrelation(),
    ],
    ids=str,
)
def test_streamed_equals_in_memory(monkeypatch, bed, estimator):
    estimator.set_params(n_permutations=99, random_state=0)
    chosen = pl.col("x") > 0
    frame = sg.GenotypeFilter(min_maf=0.3, max_missing=0.08).fit_transform(SNPS.filter(chosen))
    assert panel_module.SINGLE_LOCI_UP_TO < frame.width - 4 < 330
    expected = tables(estimator, frame)

    monkeypatch.setattr(panel_module, "CHUNK_CELLS", 150)
    scan = sg.scan(bed, samples=SNPS.drop(LOCI), min_maf=0.3, max_missing=0.08).filter(chosen)
    assert_same(tables(estimator, scan), expected)
    assert estimator.loci_ == frame.select(r"^L\d+$").columns


@pytest.mark.parametrize("statistic", ["r", "loiselle"])
def test_float32_products_lose_nothing_that_is_printed(monkeypatch, statistic):
    est = sg.CorrelogramEstimator(statistic, bins=4, n_permutations=99, random_state=0)
    expected = tables(est, SNPS)
    monkeypatch.setattr(locus_sums, "FLOAT32_FROM", 0)
    assert_same(tables(est, SNPS), expected, tolerance=1e-6)


@allows(FEW_PERMUTATIONS)
def test_automatic_classes_stay_near_in_a_large_sample(monkeypatch):
    frame = sg.simulate.lattice(110, generations=2, n_loci=5, random_state=0)
    monkeypatch.delattr(distances.Space, "all_pairs")
    with pytest.warns(
        sg.SpagenWarning, match="12,100 individuals the automatic classes stop at 5.7"
    ):
        est = sg.CorrelogramEstimator(n_permutations=9).fit(frame)
    assert est.correlogram_["p_greater"][0] == 0.1
    assert est.summary_["n_pairs"][0] + est.summary_["n_pairs_beyond"][0] == 12_100 * 12_099 // 2


@pytest.mark.parametrize("parameters", [{"bins": [500]}, {"statistic": "mantel", "bins": [2]}])
def test_what_cannot_fit_is_refused_before_it_allocates(monkeypatch, parameters):
    frame = sg.simulate.lattice(150, generations=0, n_loci=2, random_state=0)
    monkeypatch.setattr(memory, "available_bytes", lambda: 4e9)
    monkeypatch.delattr(distances.Space, "all_pairs")
    monkeypatch.delattr(distances.PointSpace, "pairs_within")
    with pytest.raises(sg.InputError, match=r"would need 18.2 GB.*4.0 GB is available.*fewer"):
        sg.CorrelogramEstimator(**parameters).fit(frame)
