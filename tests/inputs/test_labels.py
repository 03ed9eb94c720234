"""A matrix with labels is aligned by them, or refused."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import spagen_df as sg
from spagen_df.io.square_table import read_square_table
from tests.expected import SHARED_SITES, THIN_CLASSES, allows
from tests.naive import naive_distances, random_frame

pytestmark = allows(THIN_CLASSES, SHARED_SITES)
FRAME = (
    sg.load_example().gather_every(5).with_columns(site=pl.format("P{}", pl.int_range(60) // 5 + 1))
)
IDS, DISTANCES = FRAME["id"].to_list(), cdist(FRAME["x", "y"], FRAME["x", "y"])
CORRELOGRAM = sg.CorrelogramEstimator(bins=[30, 90], n_permutations=0, n_jobs=1)


def spellings(values, labels):
    rng = np.random.default_rng(0)
    rows, columns = (rng.permutation(labels).tolist() for _ in range(2))
    table = pd.DataFrame(values, index=labels, columns=labels)
    square, mixed = table.loc[rows, rows], table.loc[rows, columns]
    return {
        "pandas": mixed,
        "pandas, rows alone": pd.DataFrame(square.to_numpy(), index=rows),
        "pandas from a CSV": mixed.reset_index(),
        "as R names columns": square.rename(columns=lambda name: name.replace("-", ".")),
        "polars": pl.DataFrame(square.to_numpy(), rows, orient="row"),
        "polars from a CSV": pl.DataFrame({"": rows} | {c: mixed[c].to_numpy() for c in columns}),
        "as scikit-bio has it": SimpleNamespace(ids=tuple(rows), data=square.to_numpy()),
    }


USES = {
    "spatial": (
        DISTANCES,
        lambda m, X=FRAME: CORRELOGRAM.fit(X, spatial_distances=m).pooled_["estimate"],
    ),
    "squared": (
        DISTANCES**2,
        lambda m, X=FRAME: CORRELOGRAM.fit(X, squared_distances=m).pooled_["estimate"],
    ),
    "network": (
        1.0 * (DISTANCES < 60),
        lambda m, X=FRAME: sg.SPCA().fit(X, connectivity=m).eigenvalues_,
    ),
    "spca": (
        DISTANCES,
        lambda m, X=FRAME: sg.SPCA(network="knn").fit(X, spatial_distances=m).eigenvalues_,
    ),
}


@pytest.mark.parametrize("use", USES)
def test_labels_decide_the_order(use):
    values, result = USES[use]
    for name, matrix in spellings(values, IDS).items():
        assert_allclose(result(matrix), result(values), err_msg=name)
        assert_allclose(result(matrix, FRAME[:50]), result(values[:50, :50], FRAME[:50]))


@pytest.mark.parametrize("use", USES)
def test_labels_that_disagree_are_refused(use):
    values, result = USES[use]
    for labels in (["stranger", *IDS[1:]], [f"other{k}" for k in range(60)]):
        for matrix in spellings(values, labels).values():
            with pytest.raises(
                sg.InputError, match=r"lacks the frame's id 'forest-001'.*plain array"
            ):
                result(matrix)
    for unlabelled in (pd.DataFrame(values), pl.DataFrame(values)):
        assert_allclose(result(unlabelled), result(values))


def test_a_matrix_of_populations_serves_them_and_their_individuals():
    names, along = [f"P{k + 1}" for k in range(12)], 20.0 * np.arange(12)
    cost = pd.DataFrame(np.abs(along[:, None] - along), index=names, columns=names)
    result = USES["spatial"][1]
    assert_allclose(result(cost), result(cost.loc[FRAME["site"], FRAME["site"]].to_numpy()))
    table = sg.PopulationFrequencies("site").fit_transform(FRAME)  # P1, P10, P11, P12, P2 ...
    spca = sg.SPCA(1, 0, network="gabriel")
    expected = spca.fit(
        table, spatial_distances=cost.loc[table["id"], table["id"]].to_numpy()
    ).eigenvalues_
    assert_allclose(spca.fit(table, spatial_distances=cost).eigenvalues_, expected)


def test_labels_without_ids_are_announced():
    with pytest.warns(sg.SpagenWarning, match="the frame has no ids"):
        USES["spatial"][1](spellings(DISTANCES, IDS)["pandas"], FRAME.drop("id"))


def test_a_square_table_of_edges_is_no_matrix():
    angle = np.arange(8) * np.pi / 4
    frame = sg.simulate.patches(8, random_state=0).with_columns(
        id=pl.int_range(1, 9), x=np.cos(angle), y=np.sin(angle)
    )
    edges = sg.build_network(frame, "gabriel")
    assert edges.shape == (8, 8)
    assert sg.SPCA(1, 1).fit(frame, connectivity=edges).network_.equals(edges)


@pytest.mark.parametrize("spelling", ["{}", "{:03d}"])
def test_ids_that_count_from_zero_are_labels_too(spelling, tmp_path):
    frame = random_frame(0, n=12).with_columns(
        id=pl.Series([spelling.format(k) for k in range(12)])
    )
    pd.DataFrame(naive_distances(frame), frame["id"].to_list(), frame["id"].to_list()).to_csv(
        tmp_path / "d.csv"
    )
    est = sg.IsolationByDistance(n_permutations=0)
    expected = est.fit(frame).tests_["mantel_r"].item()
    est.fit(frame.reverse(), spatial_distances=pd.read_csv(tmp_path / "d.csv", index_col=0))
    assert est.tests_["mantel_r"].item() == pytest.approx(expected)


def test_the_numbers_that_pandas_gives_are_positions():
    frame = random_frame(0, n=12).with_columns(id=11 - pl.int_range(12))
    est = sg.IsolationByDistance(n_permutations=0)
    expected = est.fit(frame).tests_["mantel_r"].item()
    with pytest.warns(sg.SpagenWarning, match="used in the order of the rows"):
        est.fit(frame, spatial_distances=pd.DataFrame(naive_distances(frame)))
    assert est.tests_["mantel_r"].item() == pytest.approx(expected)


NUMBERED = FRAME.drop("id", "site").with_columns(
    pop=(pl.int_range(60) // 30 + 1).cast(pl.String), plot=pl.int_range(60) // 5 + 1
)
OF_PLOTS = DISTANCES[::5, ::5]


def headed(values, header, labels=None):
    labels = pl.Series(header, range(1, len(values) + 1) if labels is None else labels)
    return pl.DataFrame(values, labels.cast(pl.String).to_list()).insert_column(0, labels)


def assert_aligned(frame, table, expected):
    found = CORRELOGRAM.fit(frame, spatial_distances=table).correlogram_
    assert found.equals(CORRELOGRAM.fit(frame, spatial_distances=expected).correlogram_)


@pytest.mark.parametrize("header", ["id", "label"])
def test_row_numbers_are_not_taken_for_numbered_populations(header):
    assert_aligned(NUMBERED, headed(DISTANCES, header), DISTANCES)


def test_row_numbers_match_nothing_once_rows_are_gone():
    with pytest.raises(sg.InputError, match="has 60 rows and the frame 50, with no ids"):
        CORRELOGRAM.fit(NUMBERED.tail(50), spatial_distances=headed(DISTANCES, "id"))


def test_the_header_of_the_labels_says_which_column_they_are(tmp_path):
    expected, table = OF_PLOTS.repeat(5, 0).repeat(5, 1), headed(OF_PLOTS, "plot")
    table.write_csv(tmp_path / "a.csv")
    indexed = pd.read_csv(tmp_path / "a.csv", index_col=0)
    for own in (table, indexed, read_square_table(tmp_path / "a.csv")):
        assert_aligned(NUMBERED, own, expected)
        assert_aligned(NUMBERED.with_row_index("id", 1).head(12), own, expected[:12, :12])
    floats = NUMBERED.cast({"plot": pl.Float64})
    assert_aligned(floats, headed(OF_PLOTS, "plot", floats["plot"].unique().sort()), expected)
    both = [f"{1 + k // 6} / {k + 1}" for k in range(12)]
    assert_aligned(NUMBERED, headed(OF_PLOTS, "pop / plot", both), expected)


def test_numbers_that_a_column_fits_only_in_part_are_warned_of():
    with pytest.warns(sg.SpagenWarning, match="matched to the frame's 'pop', which has only some"):
        CORRELOGRAM.fit(NUMBERED, spatial_distances=headed(100 * OF_PLOTS, "label"))
