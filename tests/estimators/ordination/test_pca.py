import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import spagen_df as sg
from tests import naive
from tests.cli.test_commands import spagen

FRAME = naive.random_frame(0, n=40, n_loci=8, missing=0.05)


@pytest.mark.parametrize("scale", [False, True])
@pytest.mark.parametrize("n_loci", [4, 30])
def test_equals_the_svd_of_the_allele_frequencies(n_loci, scale):
    frame = naive.random_frame(1, n=40, n_loci=n_loci, missing=0.05)
    table = np.hstack(list(naive.locus_counts(frame))) / 2
    table = np.nan_to_num(table - np.nanmean(table, axis=0))
    table /= table.std(axis=0) if scale else 1
    left, values, _ = np.linalg.svd(table, full_matrices=False)
    est = sg.PCA(3, scale=scale).fit(frame)
    assert_allclose(abs(est.scores_.drop("id").to_numpy()), abs(left * values)[:, :3], atol=1e-8)
    assert_allclose(est.summary_["variance"], values[:3] ** 2 / 40)
    assert_allclose(est.summary_["share"], values[:3] ** 2 / np.sum(values**2))
    assert_allclose(est.transform(frame).select("^pc_.*$"), est.scores_.drop("id"), atol=1e-8)


def test_agrees_with_spca_and_needs_neither_coordinates_nor_an_order():
    scores = sg.PCA().fit(FRAME.drop("x", "y").reverse()).scores_.reverse()
    assert_frame_equal(scores, sg.SPCA().fit(FRAME).pca_scores_.select(scores.columns))


def test_the_plot_shows_the_scores_and_refuses_other_axes():
    est = sg.PCA(3).fit(FRAME)
    ax = est.plot(axes=(1, 3))
    assert_allclose(ax.collections[0].get_offsets(), est.scores_.select("pc_1", "pc_3"))
    assert ax.get_ylabel() == f"PC 3 ({est.summary_['share'][2]:.1%})"
    with pytest.raises(sg.InputError, match="two of the 3"):
        est.plot(axes=(1, 4))


def test_the_command_writes_the_scores(tmp_path):
    assert spagen("pca", "--example", "-o", tmp_path).exit_code == 0
    expected = sg.PCA().fit(sg.load_example()).scores_
    assert_frame_equal(pl.read_csv(tmp_path / "pca_scores.csv").select(expected.columns), expected)
