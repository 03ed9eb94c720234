import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import pdist, squareform

import spagen_df as sg
from tests.cli.test_commands import spagen
from tests.expected import allows
from tests.naive import random_frame

FRAME = random_frame(0, n=60)


@allows("Chains of neighbours")
@pytest.mark.parametrize("radius", [0, 0.4, 1])
def test_a_site_is_a_chain_of_neighbours_in_any_order_of_the_rows(radius):
    sites = sg.assign_sites(FRAME, radius)
    near = squareform(pdist(FRAME.select("x", "y").to_numpy())) <= radius
    expected, names = connected_components(near)[1], sites["site"].to_numpy()
    assert np.array_equal(names[:, None] == names, expected[:, None] == expected)
    assert_frame_equal(sg.assign_sites(FRAME.reverse(), radius).reverse(), sites)


@allows("without coordinates")
def test_degrees_take_kilometres_and_nothing_is_lost():
    frame = pl.DataFrame(
        {"lon": [179.999, -179.999, 179.9, None], "lat": 0.0, "site": list("abcd")}
    )
    with pytest.warns(sg.SpagenWarning, match="now 'original_site'"):
        sites = sg.assign_sites(frame, 1)
    assert sites["site"][0] == sites["site"][1] != sites["site"][2] and sites["site"][3] is None
    assert sites["original_site"].to_list() == list("abcd")


def test_a_long_chain_is_warned_of():
    with pytest.warns(sg.SpagenWarning, match="up to 59 across"):
        sg.assign_sites(FRAME.with_columns(x=pl.int_range(60), y=0), 1)


@allows("Distance classes with")
def test_the_flag_gives_the_sites_of_the_function(tmp_path):
    frame = FRAME.with_columns(x=pl.int_range(60) // 6 * 20 + pl.col("x") / 10, y=pl.col("y") / 10)
    sg.write(frame, tmp_path / "in.csv")
    flags = ["--site-radius", 2, "--permute", "sites", "--bins", 3, "--permutations", 0]
    assert spagen("correlogram", tmp_path / "in.csv", *flags, "-o", tmp_path / "o").exit_code == 0
    est = sg.CorrelogramEstimator(bins=3, site="site", permute="sites", n_permutations=0)
    expected = est.fit(sg.assign_sites(frame, 2)).correlogram_.select("n_pairs", "estimate")
    written = pl.read_csv(tmp_path / "o/correlogram.csv").select(expected.columns)
    assert_frame_equal(written, expected, check_dtypes=False)
