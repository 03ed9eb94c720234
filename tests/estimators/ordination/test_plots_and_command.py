"""Plots and the command."""

import matplotlib.pyplot as plt
import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner
from sklearn.exceptions import NotFittedError

import spagen_df as sg
from spagen_df.cli import main
from tests.expected import NETWORK_IN_PARTS, allows
from tests.naive import random_frame

PLOTS = [name for name in dir(sg.SPCA) if name.startswith("plot")]


@pytest.fixture(scope="module")
def spca():
    return sg.SPCA(3, 2).fit(random_frame(0))


@pytest.mark.smoke
@pytest.mark.parametrize("name", PLOTS)
def test_plots_draw_on_the_callers_axes_without_refitting(spca, name, monkeypatch):
    monkeypatch.delattr("spagen_df.estimators.ordination.spca.spatial_axes")
    _, ax = plt.subplots()
    assert getattr(spca, name)(ax) is ax
    assert ax.has_data() and ax.get_xlabel() and len(plt.get_fignums()) == 1
    with pytest.raises(NotFittedError):
        getattr(sg.SPCA(), name)()


def test_a_map_for_each_axis(spca):
    panels = spca.plot(lagged=True)
    assert len(panels) == 5
    (points,), edges = panels[3].collections, panels[3].lines[-1]
    assert panels[3].get_title() == "Local axis 1" and panels[3].get_aspect() == 1
    assert np.isnan(edges.get_xdata()).sum() == spca.network_.height
    assert sorted(points.get_array()) == sorted(spca.lagged_scores_["local_1"])
    assert spca.plot(axis="pc_2", network=False).get_title() == "PC 2"
    with pytest.raises(sg.InputError, match="n_global="):
        spca.plot(axis="global_4")


def test_maps_cross_the_date_line_and_need_coordinates():
    frame = random_frame(1).with_columns(lon=(pl.col("x") + 355) % 360 - 180, lat=pl.col("y") + 55)
    frame = frame.drop("x", "y")
    ax = sg.plot_network(frame, edges := sg.build_network(frame))
    assert np.ptp(ax.get_xlim()) < 30 and ax.get_aspect() == pytest.approx(2, abs=0.1)
    with pytest.raises(sg.InputError, match="needs coordinates"):
        sg.SPCA().fit(frame.drop("lon"), connectivity=edges).plot()


@pytest.mark.smoke
@allows(NETWORK_IN_PARTS)
def test_the_command_writes_what_the_estimator_gives(tmp_path):
    arguments = "spca --example --network knn --neighbors 4 --global 1 --local 0 --permutations 19"
    result = CliRunner().invoke(main, [*arguments.split(), "-o", str(tmp_path)])
    assert result.exit_code == 0, result.output
    spca = sg.SPCA(1, 0, network="knn", n_neighbors=4, random_state=0).fit(sg.load_example())
    np.testing.assert_allclose(
        pl.read_csv(tmp_path / "scores.csv")["global_1"], spca.scores_["global_1"]
    )
    assert pl.read_csv(tmp_path / "tests.csv")["p_value"].equals(
        spca.test("eigenvalue", 19)["p_value"]
    )
    assert (tmp_path / "global_1.pdf").exists()


def test_the_command_pools_populations_and_speaks_of_options(tmp_path):
    random_frame(2).with_columns(site=pl.int_range(30) % 6).write_csv(path := tmp_path / "a.csv")
    result = CliRunner().invoke(main, ["spca", str(path), "--populations", "site", "--test", "mem"])
    assert "(6 rows)" in result.output and "Tests (mem)" in result.output
    result = CliRunner().invoke(
        main, ["spca", str(path), "--network", "distance", "--radius", "1e-3"]
    )
    assert result.exit_code == 1 and "larger --radius" in result.output
