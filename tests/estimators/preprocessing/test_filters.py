import numpy as np
import pandas as pd
import polars as pl
import pytest

import spagen_df as sg
from tests.expected import CLONES, allows
from tests.naive import random_frame


def frame_of(*rows):
    loci = {f"L{k}": [row[k] for row in rows] for k in range(len(rows[0]))}
    return pl.DataFrame({"id": list("abcdefgh")[: len(rows)], **loci})


RAMETS = frame_of(
    ["1/2", "3/3", "1/4", None],
    ["2/1", "3/3", "1/4", "5/6"],
    ["1/2", "3/3", "1/4", "5/5"],
    ["1/1", "3/4", "2/2", "7/7"],
    [None, None, None, "7/7"],
)


def test_clones_allow_for_missing_calls_and_keep_the_best_typed():
    clones = sg.CloneFilter()
    with pytest.warns(sg.SpagenWarning, match="1 of 5"):
        assert clones.fit_transform(RAMETS)["id"].to_list() == list("bcde")
    assert clones.clones_["genet"].to_list() == list("bbcde")
    assert clones.clones_["n_ramets"].to_list() == [2, 2, 1, 1, 1]
    assert clones.fit(RAMETS.reverse()).clones_["genet"].to_list() == list("edcbb")


@allows(CLONES, "Not compared")
def test_clone_limits_and_groups():
    assert sg.CloneFilter(max_mismatches=1).fit_transform(RAMETS)["id"].to_list() == list("bde")
    assert sg.CloneFilter(min_shared=0).fit_transform(RAMETS)["id"].to_list() == list("bcd")
    apart = RAMETS.with_columns(pop=pl.Series([1, 2, 2, 2, None]))
    assert sg.CloneFilter(by="pop").fit_transform(apart).equals(apart)


@allows(CLONES)
def test_clones_equal_distinct_rows_without_missing_calls():
    frame = sg.simulate.lattice(15, generations=0, n_loci=4, n_alleles=2, random_state=0)
    expected = frame.unique(["L1", "L2", "L3", "L4"], keep="first", maintain_order=True)
    assert sg.CloneFilter().fit_transform(frame).equals(expected)


@allows("since their dtype is UInt8")
def test_genotype_filter_learns_from_the_training_rows():
    frame = random_frame(0, n=20, n_loci=1).with_columns(
        fixed=pl.lit("1/1"),
        rare=pl.Series([1] + [0] * 19, dtype=pl.UInt8),
        at_limit=pl.Series([1, 1] + [2] * 18, dtype=pl.UInt8),
        patchy=pl.Series(["1/2"] * 15 + [None] * 5),
    )
    fitted = sg.GenotypeFilter(min_maf=0.05, max_missing=0.2).fit(frame)
    assert dict(fitted.dropped_.rows()) == {
        "fixed": "monomorphic",
        "rare": "maf",
        "patchy": "missing",
    }
    new = frame.tail(2).select(frame.columns[::-1])
    assert fitted.transform(new).columns == ["id", "x", "y", "L0", "at_limit"]
    with pytest.raises(sg.InputError, match="fitted loci 'L0' are absent"):
        fitted.transform(frame.drop("L0"))
    with pytest.raises(sg.InputError, match="None of the 5 loci"):
        sg.GenotypeFilter(min_maf=0.99).fit(frame)


def test_locus_summary():
    frame = frame_of(["1/1", "1/1/2/2"], ["1/2", "1/1/1/1"], ["2/3", None], [None, None])
    diploid, tetraploid = sg.locus_summary(frame).rows()
    assert diploid[1:8] == pytest.approx((3, 0.25, 3, 0.5, 2 / 3, 11 / 15, 1 / 11))
    assert tetraploid[5] == pytest.approx(1 / 3)


def distinct_populations():
    rng = np.random.default_rng(0)
    p = rng.uniform(0.1, 0.9, 300)
    dosages = rng.binomial(2, rng.beta(3 * p, 3 * (1 - p), (4, 300)).repeat(40, axis=0))
    loci = pl.DataFrame(dosages.astype(np.uint8), [f"s{k}" for k in range(300)], orient="row")
    return loci.with_columns(pop=pl.format("P{}", pl.int_range(160) // 40))


def test_hardy_weinberg_is_tested_within_the_populations_that_the_data_name():
    frame = distinct_populations()
    within = sg.GenotypeFilter(min_hwe_p=0.001).fit(frame)
    assert within.by_ == ["pop"] and within.dropped_.filter(reason="hwe").height <= 2
    with pytest.warns(sg.SpagenWarning, match="short at most loci.*by="):
        sg.GenotypeFilter(min_hwe_p=0.001).fit(frame.drop("pop"))


def test_the_table_of_loci_can_be_within_populations():
    frame = distinct_populations()
    each, table = sg.locus_summary(frame, by="pop"), sg.locus_summary(frame, within="pop")
    means = each.group_by("locus", maintain_order=True).agg(pl.col("he", "ho").mean())
    np.testing.assert_allclose(table["he"], means["he"])
    varies = means["he"] > 0
    np.testing.assert_allclose(
        table["f"].filter(varies), (1 - means["ho"] / means["he"]).filter(varies)
    )
    assert (
        (table["p_value"] < 0.05).mean()
        < 0.08
        < 0.3
        < (sg.locus_summary(frame)["p_value"] < 0.05).mean()
    )


@pytest.mark.filterwarnings("ignore::spagen_df.errors.SpagenWarning")
@pytest.mark.parametrize("kind", [sg.GenotypeFilter, sg.CloneFilter, sg.KinFilter])
def test_pandas_output_keeps_the_index_of_its_rows(kind):
    frame = distinct_populations()[[0, *range(30)]].with_row_index("id")
    table = pd.DataFrame(frame.to_dict(as_series=False), index=100 - np.arange(31))
    step = kind(loci=[f"s{k}" for k in range(300)]).set_output(transform="pandas")
    for out in (step.fit_transform(table), step.transform(table)):
        assert len(out) == 31 - (kind is not sg.GenotypeFilter)
        assert (out.index == 100 - out["id"]).all()
    pooled = sg.PopulationFrequencies(loci=["s0"]).set_output(transform="pandas")
    assert pooled.fit_transform(table)["n"].tolist() == [31]
