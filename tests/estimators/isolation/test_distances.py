"""Genetic distances between individuals, the user's own, and matrices that lack cells."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from click.testing import CliRunner
from polars.testing import assert_frame_equal
from scipy.spatial.distance import pdist, squareform
from scipy.stats import spearmanr

import spagen_df as sg
from spagen_df.cli import main
from tests import naive
from tests.benchmarks.populations import independent_sites
from tests.expected import allows

QUICK = {"n_permutations": 99, "random_state": 0}
FRAME = naive.random_frame(0, n=30, n_loci=8, missing=0.1).with_columns(pop=pl.int_range(30) % 2)
SITES = independent_sites(np.random.default_rng(0), [4, 6, 5, 7, 4, 5, 6, 8])


def calls_of(ploidies, n_alleles, missing):
    """Individuals x loci of lists of alleles. The last locus is fixed."""
    rng = np.random.default_rng(n_alleles)
    calls = [
        [
            [] if rng.random() < missing else (1 + rng.integers(k, size=ploidy)).tolist()
            for k in [n_alleles] * 9 + [1]
        ]
        for ploidy in ploidies * 6
    ]
    text = {f"L{k}": ["/".join(map(str, own[k])) or None for own in calls] for k in range(10)}
    return calls, pl.DataFrame(text)


def naive_distance(statistic, calls, i, j):
    total = weight = all_alleles = 0
    for locus in zip(*calls, strict=True):
        alleles, a, b = {x for call in locus for x in call}, locus[i], locus[j]
        all_alleles += len(alleles)
        if a and b:
            gaps = np.array([a.count(x) / len(a) - b.count(x) / len(b) for x in alleles])
            if statistic == "shared_alleles":
                total, weight = total + np.abs(gaps).sum() / 2, weight + 1
            else:
                total, weight = (
                    total + max(map(len, locus)) ** 2 * gaps @ gaps,
                    weight + len(alleles),
                )
    return (
        total / weight if statistic == "shared_alleles" else np.sqrt(total / weight * all_alleles)
    )


@pytest.mark.parametrize("statistic", ["shared_alleles", "euclidean"])
@pytest.mark.parametrize("ploidies", [[2, 2], [1, 1], [4, 4], [2, 3]], ids=str)
@pytest.mark.parametrize(("n_alleles", "missing"), [(2, 0), (2, 0.15), (5, 0.15)])
def test_distances_are_as_defined(statistic, ploidies, n_alleles, missing):
    calls, frame = calls_of(ploidies, n_alleles, missing)
    found = sg.genetic_distances(frame, statistic, loci=frame.columns).drop("id").to_numpy()
    expected = [[naive_distance(statistic, calls, i, j) for j in range(12)] for i in range(12)]
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_squared_distances_are_smouse_and_peakalls():
    frame = pl.DataFrame({"L1": ["1/1", "1/2", "2/2", "2/3", "3/4", "1/1", None]})
    found = sg.genetic_distances(
        frame.with_columns(L2=pl.lit("7/7")).hstack([pl.Series("L3", ["1/2"] * 7)]), "squared"
    )
    table = found.drop("id").to_numpy()
    np.testing.assert_allclose(table[0, :6], [0, 1, 4, 3, 3, 0])
    assert table[1, 4] == pytest.approx(2) and table[6, 0] == pytest.approx(
        squareform(table[:6, :6]).mean()
    )


@pytest.mark.parametrize("statistic", ["shared_alleles", "euclidean", "squared"])
def test_a_given_matrix_gives_what_the_loci_do(statistic):
    expected = sg.IsolationByDistance(statistic, **QUICK).fit(FRAME)
    table, est = sg.genetic_distances(FRAME.reverse(), statistic), sg.IsolationByDistance(**QUICK)
    on_the_map = squareform(pdist(FRAME.reverse().select("x", "y")))
    for frame, given in [(FRAME, None), (FRAME.select("id", "x", "y"), None), (None, on_the_map)]:
        est.fit(frame, genetic_distances=table, spatial_distances=given)
        columns = ["mantel_r", "p_value", "slope"]
        assert_frame_equal(est.tests_.select(columns), expected.tests_.select(columns))
        assert_frame_equal(est.pairs_, expected.pairs_)


def test_the_jackknife_keeps_a_sum_over_loci_on_its_scale():
    frame, loci = naive.random_frame(1, n=20, n_loci=6, missing=0), [f"L{k}" for k in range(6)]
    est = sg.IsolationByDistance("squared", n_permutations=0)
    slopes = [est.fit(frame.drop(locus)).tests_["slope"][0] * 6 / 5 for locus in loci]
    assert est.fit(frame).tests_["slope_se"][0] == pytest.approx(np.sqrt(5 * np.var(slopes)))


def fst_table():
    values = sg.population_distances(SITES, "fst", "site")["estimate"].to_numpy() - 0.05
    table = pl.DataFrame(squareform(values), [str(k) for k in range(8)])
    return values, table.insert_column(0, pl.Series("site", range(8)))


def test_a_matrix_of_populations_may_be_negative(tmp_path):
    values, table = fst_table()
    est = sg.IsolationByDistance(populations="site", **QUICK).fit(SITES, genetic_distances=table)
    assert values.min() < 0
    np.testing.assert_allclose(est.pairs_["estimate"], values)
    table.write_csv(tmp_path / "fst.csv")
    SITES.select("site", "x", "y").unique("site").write_csv(tmp_path / "sites.csv")
    arguments = [
        str(tmp_path / "sites.csv"),
        "--id",
        "site",
        "--genetic-distances",
        str(tmp_path / "fst.csv"),
    ]
    assert (
        f"r = {est.tests_['mantel_r'][0]:.2f}"
        in CliRunner().invoke(main, ["isolation", *arguments]).stdout
    )


def test_but_is_not_spread_over_their_members():
    with pytest.raises(sg.InputError, match="Name their column with populations="):
        sg.IsolationByDistance().fit(SITES, genetic_distances=fst_table()[1])


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (np.triu, "not symmetric"),
        (lambda x: 1 - x, "not 0 on the diagonal"),
        (lambda x: 0 * x, "all 0"),
    ],
)
def test_what_is_no_matrix_of_distances_is_refused(change, fault):
    table = sg.genetic_distances(FRAME).drop("id").to_numpy()
    with pytest.raises(sg.InputError, match=fault):
        sg.IsolationByDistance().fit(FRAME, genetic_distances=change(table))


def test_spearmans_r_and_its_p_value_are_as_defined():
    table = sg.genetic_distances(FRAME).drop("id").to_numpy().round(10)
    r = pdist(FRAME.select("x", "y"))
    null = [
        spearmanr(squareform(table[np.ix_(order, order)]), r)[0]
        for order in naive.engine_orders(30, 0, 99)
    ]
    est = sg.IsolationByDistance("shared_alleles", **QUICK)
    slope = est.fit(FRAME).tests_["slope"][0]
    found = (
        est.set_params(correlation="spearman")
        .fit(FRAME)
        .tests_.select("mantel_r", "p_value", "slope")
    )
    assert found.row(0) == pytest.approx((null[0], np.mean(null >= null[0]), slope))


def test_a_similarity_is_called_one(capsys):
    with pytest.warns(sg.SpagenWarning, match="statistic='squared'"):
        est = sg.IsolationByDistance("mantel", **QUICK).fit(FRAME)
    est.summary()
    assert "is a similarity" in " ".join(capsys.readouterr().out.split())
    assert "similarity" in est.plot().get_ylabel()


@allows("")
@pytest.mark.parametrize(
    ("kind", "argument", "result"),
    [
        (sg.IsolationByDistance, "spatial_distances", "tests_"),
        (sg.IsolationByDistance, "genetic_distances", "tests_"),
        (sg.CorrelogramEstimator, "spatial_distances", "correlogram_"),
        (sg.CorrelogramEstimator, "squared_distances", "correlogram_"),
        (sg.DispersalEstimator, "spatial_distances", "summary_"),
    ],
)
def test_cells_between_groups_may_be_missing(kind, argument, result):
    whole, pop = squareform(pdist(FRAME.select("x", "y")) + 1), FRAME["pop"].to_numpy()
    lacking, est = np.where(pop[:, None] == pop, whole, np.nan), kind(by="pop", **QUICK)
    expected = getattr(est.fit(FRAME, **{argument: whole}), result)
    assert_frame_equal(getattr(est.fit(FRAME, **{argument: lacking}), result), expected)
    if argument != "genetic_distances":
        with pytest.raises(sg.InputError, match="is missing at 'i00000', 'i00001'"):
            kind(**QUICK).fit(FRAME, **{argument: lacking})


def test_reference_frequencies_may_lack_an_allele():
    frame = pl.DataFrame({"L1": ["1/2", "1/3", "2/2", "1/1"], "L2": ["1/2", "1/1", "2/2", "1/2"]})
    table = pl.DataFrame(
        {
            "locus": ["L1", "L1", "L2", "L2"],
            "allele": ["1", "2"] * 2,
            "frequency": [0.6, 0.4, 0.3, 0.7],
        }
    )

    def kinship(frame, statistic, table=table):
        return sg.pairwise_kinship(frame, statistic, allele_frequencies=table)[
            "estimate"
        ].to_numpy()

    tiny = table.vstack(pl.DataFrame({"locus": "L1", "allele": "3", "frequency": 1e-12}))
    for statistic in ("loiselle", "queller_goodnight", "wang", "ritland", "lynch_ritland"):
        if "ritland" in statistic:
            expected = kinship(frame.with_columns(pl.col("L1").replace("1/3", None)), statistic)
        else:
            expected = kinship(frame, statistic, tiny)
        with pytest.warns(sg.SpagenWarning, match="lacks '3 at L1'"):
            np.testing.assert_allclose(kinship(frame, statistic), expected, atol=1e-9)
    with pytest.raises(sg.InputError, match="lacks most of the sample's gene copies"):
        kinship(frame.with_columns(pl.col("L1").str.replace_all("1", "8")), "loiselle")


def test_the_table_of_population_distances_will_do():
    est, table = (
        sg.IsolationByDistance(populations="site", **QUICK),
        sg.population_distances(SITES, "fst_ratio", "site"),
    )
    assert_frame_equal(est.fit(SITES, genetic_distances=table.reverse()).pairs_, table[:, :4])


@pytest.mark.parametrize("count", [0, 199])
def test_kinships_given_as_distances_are_warned_of(count):
    frame = sg.load_example().head(100)
    with pytest.warns(sg.SpagenWarning, match="as similarities do"):
        sg.IsolationByDistance(n_permutations=count, random_state=0).fit(
            frame, genetic_distances=sg.pairwise_kinship(frame, square=True)
        )


def test_a_word_among_a_covariates_numbers_is_refused():
    with pytest.raises(sg.InputError, match="holds numbers, but also 'nd'"):
        sg.IsolationByDistance().fit(FRAME, covariates={"height": [*map(str, range(29)), "nd"]})


def ponds(first):
    """A row for each numbered site, in another order than their matrix's; and that matrix."""
    rng = np.random.default_rng(0)
    xy, numbers = rng.random((9, 2)), np.arange(9) + first
    table = pl.DataFrame({"site": numbers, "x": xy[:, 0], "y": xy[:, 1]}).sort("x")
    matrix = pl.DataFrame(squareform(np.log(pdist(xy)) + 9), list(map(str, numbers)))
    return table, matrix


@allows("fit the frame's 'site'")
@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("ids", [None, range(1, 10), range(9, 0, -1)])
def test_numbered_sites_are_not_taken_for_row_numbers(first, ids):
    table, matrix = ponds(first)
    table = table if ids is None else table.with_columns(id=pl.Series(ids))
    est = sg.IsolationByDistance(populations="site", **QUICK).fit(table, genetic_distances=matrix)
    assert est.tests_["mantel_r"][0] == pytest.approx(1)


def test_numbers_that_fit_the_ids_and_an_unnamed_column_of_sites_are_refused():
    table, matrix = ponds(1)
    with pytest.raises(sg.InputError, match="fit the frame's 'site', but also its ids"):
        sg.IsolationByDistance().fit(table.with_row_index("id", 1), genetic_distances=matrix)


def test_numbers_that_fit_the_ids_and_named_sites_of_several_are_warned_of():
    table, matrix = ponds(1)
    table = table.head(8).with_row_index("id", 1).with_columns(site=pl.int_range(8) // 2 + 1)
    with pytest.warns(sg.SpagenWarning, match="are taken as ids"):
        sg.IsolationByDistance(populations="site", n_permutations=0).fit(
            table, genetic_distances=matrix
        )


def test_the_command_takes_a_pop_that_differs_in_every_row(tmp_path):
    table, matrix = ponds(1)
    table.rename({"site": "pop"}).write_csv(file := tmp_path / "a.csv")
    matrix.insert_column(0, pl.Series("pop", matrix.columns)).write_csv(tmp_path / "b.csv")
    options = ["--populations", "pop", "--genetic-distances", str(tmp_path / "b.csv")]
    assert (
        "Mantel's r = 1.00" in CliRunner().invoke(main, ["isolation", str(file), *options]).output
    )


def test_a_triangle_or_a_pandas_table_of_pairs_serves_as_the_square():
    pairs = sg.population_distances(SITES, by="site")
    est = sg.IsolationByDistance(populations="site", **QUICK)
    expected = est.fit(SITES, genetic_distances=pairs).tests_
    square, labels = squareform(pairs["estimate"]), [pairs["group_1"][0], *pairs["group_2"][:7]]
    lower = np.where(np.tri(8, dtype=bool), square, np.nan)
    tables = [pd.DataFrame(own, labels, labels) for own in (lower, lower.T)]
    for table in (*tables, pd.DataFrame(pairs.to_dict(as_series=False))):
        assert_frame_equal(est.fit(SITES, genetic_distances=table).tests_, expected)


def test_a_covariate_that_is_constant_in_a_group_leaves_it_the_slope_on_distance():
    frame = sg.load_example()
    frame = frame.with_columns(road=(pl.col("pop") == "fragment") & (pl.int_range(300) % 2 == 0))
    est = sg.IsolationByDistance(by="pop", n_permutations=0)
    columns = "slope", "slope_low", "slope_high", "slope_se"
    alone = est.fit(frame).tests_.filter(pop="forest").select(columns).row(0)
    with pytest.warns(sg.SpagenWarning, match="'road' has no slope in 'forest'"):
        found = est.fit(frame, covariates=["road"]).tests_.filter(pop="forest").select(columns)
    assert found.row(0) == pytest.approx(alone) and found.row(1) == (None,) * 4
