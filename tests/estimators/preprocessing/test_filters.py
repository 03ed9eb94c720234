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
