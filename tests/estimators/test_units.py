import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import spagen_df as sg

PLANAR = sg.load_example().filter(pop="fragment")
DEGREES = PLANAR.select(pl.exclude("x", "y"), lon=pl.col("x") / 1e5, lat=50 + pl.col("y") / 1e5)


def correlogram(frame, **options):
    return sg.CorrelogramEstimator(n_permutations=0, **options).fit(frame)


@pytest.mark.parametrize("unit", ["m", "feet", "steps"])
def test_a_unit_only_names_planar_distances(unit):
    est = correlogram(PLANAR, unit=unit)
    assert_frame_equal(est.correlogram_, correlogram(PLANAR).correlogram_)
    assert est.distance_unit_ == unit and est.plot().get_xlabel() == f"Distance ({unit})"


def test_between_degrees_every_distance_is_in_the_unit():
    in_km, in_m = (
        correlogram(DEGREES, bins=[0.02, 0.05]),
        correlogram(DEGREES, bins=[20, 50], unit="Metres"),
    )
    assert (in_km.distance_unit_, in_m.distance_unit_) == ("km", "m")
    scaled = in_km.correlogram_.with_columns(pl.col("lower", "upper", "mean_distance") * 1000)
    assert_frame_equal(in_m.correlogram_, scaled)

    def sigma(**options):
        est = sg.DispersalEstimator(n_permutations=0, per_locus=False, **options).fit(DEGREES)
        return est.summary_["sigma_model"].item()

    in_metres = sigma(density=0.04, habitat_margin=5, unit="m")
    assert in_metres == pytest.approx(1000 * sigma(density=4e4, habitat_margin=0.005), rel=1e-3)


@pytest.mark.parametrize(("network", "radius"), [("delaunay", None), ("distance", 0.02)])
def test_networks_are_the_same_in_either_unit(network, radius):
    in_km = sg.build_network(DEGREES, network, radius=radius)
    in_m = sg.SPCA(network=network, radius=radius and 1000 * radius, unit="m").fit(DEGREES).network_
    assert_frame_equal(in_m, in_km.with_columns(pl.col("distance") * 1000))


def test_a_matrix_has_the_unit_and_a_network_has_steps():
    est = sg.CorrelogramEstimator(n_permutations=0, unit="hours", bins=3)
    xy = PLANAR["x", "y"].to_numpy()
    assert (
        est.fit(PLANAR, spatial_distances=np.abs(xy[:, None] - xy).sum(axis=2)).distance_unit_
        == "hours"
    )
    with pytest.warns(sg.SpagenWarning, match="unit= has no effect"):
        assert est.fit(PLANAR, connectivity=sg.build_network(PLANAR)).distance_unit_ == "steps"


@pytest.mark.parametrize(
    ("frame", "unit"), [(DEGREES, "degrees"), (DEGREES, "miles"), (PLANAR, ""), (PLANAR, 1000)]
)
def test_what_is_no_unit(frame, unit):
    with pytest.raises(sg.InputError, match="unit="):
        correlogram(frame, unit=unit)
