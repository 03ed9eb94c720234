import numpy as np
import polars as pl
import pytest

import spagen_df as sg
from tests.expected import OUTLIERS, THIN_CLASSES, allows
from tests.naive import random_frame

FRAME = random_frame(0)
LOCI = pl.col(r"^L\d+$")
THIRD = pl.int_range(pl.len()) == 2


@allows(THIN_CLASSES)
@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (FRAME.select("id", "x", "y"), "No loci.*loci="),
        (FRAME.drop("y"), "No coordinates.*coords="),
        (FRAME.with_columns(x=pl.when(~THIRD).then("x")), "'x' is missing.*i00002"),
        (FRAME.with_columns(x=pl.when(THIRD).then(np.inf).otherwise("x")), "i00002"),
        (FRAME.select("id", LOCI, lon="x", lat=pl.col("y") + 89), "'lat' is outside.*swapped"),
        (FRAME.with_columns(pl.col("id").replace("i00003", "i00004")), "Duplicate ids: 'i00004'"),
        (FRAME.head(2), "2 individuals"),
        (FRAME.with_columns(pl.lit("1/1").alias(f"L{k}") for k in range(6)), "No variation"),
        (FRAME.with_columns(pl.lit("1/2").alias(f"L{k}") for k in range(6)), "No variation"),
        (FRAME.with_columns(x=1.0, y=1.0), "different sites"),
        ("plants.csv", r"spagen_df.read\(path\)"),
    ],
)
def test_bad_frames(frame, message):
    with pytest.raises(sg.InputError, match=message):
        sg.CorrelogramEstimator().fit(frame)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"bins": [5, 2]}, "2 follows 5"),
        ({"bins": [-1, 2]}, "bins="),
        ({"bins": 0}, "bins="),
        ({"bins": 10**9}, "bins="),
        ({"bins": "12"}, "bins="),
        ({"bins": [1e-9]}, "No pair"),
        ({"statistic": "R"}, "one of 'r'"),
        ({"by": "colony"}, "no column 'colony'"),
        ({"by": "id"}, "3 individuals"),
        ({"loci": ["L1", "L99"]}, "L99"),
        ({"loci": pl.col("L99")}, "L99"),
        ({"loci": 5}, "column names"),
        ({"site_weights": {"L1": "heavy"}}, "site_weights.*'L1'"),
        ({"loci": ["x"]}, "'x'.*cannot be a locus"),
        ({"loci": ["L1"], "ci": "loci"}, "ci='pairs'"),
        ({"n_permutations": -1}, "n_permutations"),
        ({"p_adjust": "best"}, "p_adjust"),
    ],
)
def test_bad_parameters(parameters, message):
    with pytest.raises(sg.InputError, match=message):
        sg.CorrelogramEstimator(**parameters).fit(FRAME)


@pytest.mark.parametrize("name", ["spatial_distances", "squared_distances"])
@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.ones((5, 5)), "30 x 30"),
        (np.triu(np.ones((30, 30)), 1), "not symmetric at 'i00000', 'i00001'"),
        (np.ones((30, 30)), "diagonal"),
        (np.eye(30) - 1, "negative"),
        (np.full((30, 30), np.nan), "missing"),
    ],
)
def test_bad_matrices(name, matrix, message):
    with pytest.raises(sg.InputError, match=message):
        sg.CorrelogramEstimator().fit(FRAME, **{name: matrix})


@pytest.mark.parametrize("ci", ["two_way", "pairs"])
def test_empty_classes_shared_sites_and_odd_groups_are_ordinary(ci):
    groups = ["one", "two", "two", None, *["clone"] * 4, *["rest"] * 22]
    frame = FRAME.with_columns(pl.col("x", "y") // 3, pop=pl.Series(groups)).with_columns(
        pl.when(pop="clone").then(pl.lit("1/2")).otherwise(f"L{k}").alias(f"L{k}") for k in range(6)
    )
    with pytest.warns(sg.SpagenWarning) as caught:
        est = sg.CorrelogramEstimator(bins=[0.5, 2], same_site=True, by="pop", ci=ci).fit(frame)
    said = " ".join(str(warning.message) for warning in caught)
    for words in ("no 'pop': 'i00003'", "'one', 'two'", "no estimates: 'clone'", "100 pairs"):
        assert words in said

    assert est.pooled_["upper"].to_list() == [0, 0.5, 2]
    assert est.pooled_["estimate"].is_null().to_list() == [False, True, False]
    assert est.pooled_summary_["n_pairs"][0] + est.pooled_summary_["n_pairs_beyond"][0] == 238
    for table in (est.correlogram_, est.tests_, est.summary_, est.pooled_):
        assert not table.select(pl.any_horizontal(pl.col(pl.Float64).is_nan()).any()).item()
    assert est.plot().get_ylabel() == "Autocorrelation r"


@allows(THIN_CLASSES, OUTLIERS)
@pytest.mark.parametrize(
    ("frame", "parameters", "message"),
    [
        (FRAME.with_columns((pl.col("x", "y") + 500) * ~THIRD), {}, "At 0, 0.*'i00002'"),
        (FRAME.with_columns(sex=pl.Series(list("FFMMm?") * 5)), {"by": "sex"}, r"'\?', 'M', 'm'"),
        (FRAME, {"bins": [100, 200]}, "All pairs are in the first class"),
        (FRAME, {"n_permutations": 99}, "no p_adjusted can be below 0.1"),
    ],
)
def test_likely_slips_are_warned_of(frame, parameters, message):
    with pytest.warns(sg.SpagenWarning, match=message):
        sg.CorrelogramEstimator(**parameters).fit(frame)


def test_a_class_of_all_pairs_has_nothing_to_test():
    est = sg.CorrelogramEstimator(bins=[100]).fit(FRAME)
    assert est.correlogram_["estimate"][0] == pytest.approx(0, abs=1e-12)
    assert est.correlogram_["p_value"][0] == est.tests_["p_value"].min() == 1
