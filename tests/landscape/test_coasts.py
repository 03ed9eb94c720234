"""Routes by sea and over land against routes worked out on a chart, and the maps' ground."""

import subprocess
import sys
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
from scipy.sparse.csgraph import floyd_warshall

import spagen_df as sg
from spagen_df.landscape import routes
from spagen_df.landscape.obstacles import Obstacles
from spagen_df.landscape.sphere import arcs, normalised, vectors_of
from tests.landscape.grids import write_ascii, write_geotiff


def frame_of(*points):
    lon, lat = np.transpose(points).astype(float)
    return pl.DataFrame({"id": [f"p{k}" for k in range(len(lon))], "lon": lon, "lat": lat})


def length_of(*points):
    return 6371 * sum(arcs(a, b) for a, b in pairwise(vectors_of(np.array(points))))


# From the start to the end, past the capes between them.
CHARTED = {
    "Iberia": (
        "sea",
        (-4, 44),
        (-7.9, 43.8),
        (-9.3, 43.05),
        (-9.5, 38.75),
        (-9, 37),
        (-5.6, 36),
        (-2.1, 36.7),
        (0, 38),
    ),
    "Baja California": (
        "sea",
        (-116, 29),
        (-115.3, 28.1),
        (-115.1, 27.8),
        (-112.2, 24.6),
        (-110, 22.86),
        (-109.42, 23.2),
        (-109.4, 23.5),
        (-110.5, 25.5),
    ),
    "the Peloponnese": (
        "sea",
        (22.5, 38.2),
        (21.8, 38.33),
        (21.38, 38.22),
        (21.1, 37.9),
        (21.68, 36.75),
        (22.48, 36.38),
        (23.2, 36.42),
        (23.55, 37.45),
        (23.3, 37.85),
    ),
    "the date line": ("sea", (179.0, -20), (-179.5, -21.5)),
    "the Adriatic": (
        "land",
        (13.3, 43.4),
        (12.5, 44.1),
        (12.1, 45.3),
        (12.4, 45.55),
        (13.2, 45.8),
        (13.6, 45.82),
        (14.4, 45.36),
        (15.6, 44.2),
    ),
}


@pytest.mark.parametrize("name", CHARTED)
def test_a_route_is_as_long_as_on_the_chart(name):
    ground, *points = CHARTED[name]
    found = sg.landscape_distances(frame_of(points[0], points[-1]), ground)
    assert found["p0"][1] == pytest.approx(length_of(*points), rel=0.02)


@pytest.mark.parametrize("north", [30.55, 30.6])
def test_a_route_does_not_slip_ashore_where_the_search_ends(north):
    """The first network for these has its rim across the shores of both seas."""
    charted = (
        (-83.4, 29.2),
        (-82.7, 27.6),
        (-81.1, 25.1),
        (-80.3, 25.2),
        (-80, 26.8),
        (-80.4, north),
    )
    found = sg.landscape_distances(frame_of(charted[0], charted[-1]), "sea")
    assert found["p0"][1] == pytest.approx(length_of(*charted), rel=0.02)


def test_a_strait_of_a_kilometre_is_open():
    found = sg.landscape_distances(frame_of((30, 42), (25, 39.4)), "sea")["p0"][1]
    assert 1 < found / length_of((30, 42), (25, 39.4)) < 1.1


@pytest.mark.slow
def test_a_route_may_go_round_a_continent():
    """From one mouth of the Panama canal to the other, by the Strait of Magellan."""
    capes = [(-79.8, 9.8), (-71.7, 12.5), (-61, 10.9), (-35.3, -5.1), (-34.8, -7.5), (-42, -23)]
    capes += [
        (-68.4, -52.4),
        (-71.1, -53.9),
        (-75.5, -52),
        (-75.7, -47),
        (-81.3, -4.7),
        (-79.3, 8.5),
    ]
    found = sg.landscape_distances(frame_of(capes[0], capes[-1]), "sea")["p0"][1]
    assert found == pytest.approx(length_of(*capes), rel=0.02)


@pytest.mark.parametrize(
    "ends", [[(-80.5, 8.7), (-78.5, 8.9)], [(31, 30), (34.5, 30.5)], [(-60, -2), (-60, -5)]]
)
def test_canals_and_rivers_are_crossed_over_land(ends):
    assert sg.landscape_distances(frame_of(*ends), "land")["p0"][1] < 1.1 * length_of(*ends)


def test_routes_are_those_between_all_corners_that_see_each_other():
    """Among the Cyclades, where many islands compete."""
    rng = np.random.default_rng(0)
    points = routes.moved_off_shore(rng.uniform((24.3, 36.6), (25.8, 37.7), (25, 2)), True, 1)[0]
    shore = routes.Shore.around(*routes.cap_around(points)[:1], 130 / 6371, True)
    nodes = np.vstack([points, shore.off])
    edges = np.column_stack(np.triu_indices(len(nodes), 1))
    edges = edges[Obstacles.of(shore.points[shore.segments]).leave_clear(nodes, edges)]
    costs = np.full((len(nodes),) * 2, np.inf)
    costs[tuple(edges.T)] = arcs(*nodes[edges.T]) + 1e-15
    upper, exact = np.triu_indices(25, 1), floyd_warshall(costs, directed=False)
    ratios = routes.shortest_routes(points, True, None, 1)[0][upper] / exact[upper]
    assert ratios.min() > 1 - 1e-6 and ratios.mean() < 1.002 and ratios.max() < 1.03


def test_crossings_are_those_of_every_arc_with_every_other():
    rng = np.random.default_rng(0)
    starts, points = (normalised(rng.normal(size=(n, 3))) for n in (3000, 600))
    ends = np.stack([starts, normalised(starts + 0.002 * rng.normal(size=starts.shape))], axis=1)
    (a, b), (c, d) = points.reshape(-1, 2, 1, 3).swapaxes(0, 1), ends.swapaxes(0, 1)
    meeting = normalised(np.cross(np.cross(a, b), np.cross(c, d)))
    meeting *= np.sign((meeting * c).sum(axis=-1, keepdims=True))
    is_on = [arcs(x, meeting) + arcs(meeting, y) < arcs(x, y) + 1e-10 for x, y in ((a, b), (c, d))]
    clear = Obstacles.of(ends).leave_clear(points, np.arange(600).reshape(-1, 2))
    assert 0.2 < clear.mean() < 0.8
    np.testing.assert_array_equal(clear, ~np.all(is_on, axis=0).any(axis=1))


def test_a_place_just_on_land_moves_and_one_inland_is_refused():
    with pytest.warns(
        sg.SpagenWarning, match=r"on land were moved to the shore: 'p0' by \d\.\d km"
    ):
        assert (
            90 < sg.landscape_distances(frame_of((-1.2, 44.4), (-2.4, 44.4)), "sea")["p0"][1] < 95
        )
    with pytest.raises(sg.InputError, match=r"'p1' lie on land, over 25 km from the shore"):
        sg.landscape_distances(frame_of((-2.4, 44.4), (-3.7, 40.4)), "sea")
    with pytest.raises(sg.InputError, match="need longitudes and latitudes"):
        sg.landscape_distances(sg.load_example(), "sea")


@pytest.mark.parametrize("method", ["least_cost", "resistance"])
def test_an_island_is_out_of_reach_over_land(method):
    with pytest.warns(sg.SpagenWarning, match="no way by land.* from the others to 'p2'"):
        found = sg.landscape_distances(frame_of((12.5, 42), (11.2, 43.8), (9, 40)), "land", method)
    assert found["p2"][:2].is_infinite().all() and np.isfinite(found["p0"][1])


def test_a_path_that_cannot_be_drawn_is_named():
    with pytest.warns(sg.SpagenWarning, match="no way from 'p[01]' to 'p2'"):
        sg.plot_paths(frame_of((12.5, 42), (11.2, 43.8), (9, 40)), "land")


def test_a_plot_far_from_any_shore_has_straight_routes():
    points = (10, 50), (10.001, 50.0005)
    assert sg.landscape_distances(frame_of(*points), "land", unit="m")["p0"][1] == pytest.approx(
        1e3 * length_of(*points)
    )


def drawn(ax):
    return {artist.get_gid(): artist for artist in ax.get_children()}


def is_white(ax, lon, lat):
    ax.figure.canvas.draw()
    x, y = ax.transData.transform((lon, lat)).astype(int)
    return bool((np.asarray(ax.figure.canvas.buffer_rgba())[-y, x] == 255).all())


@pytest.mark.parametrize(
    ("corners", "land", "water"),
    [
        ([(5, 36), (19, 46)], (9, 40), (12, 40)),
        ([(28, -5), (38, 3)], (36, -1), (33, -1.2)),  # Lake Victoria
        ([(176.5, -19), (-178, -15.5)], (178, -17.8), (181, -16)),
        ([(170, 62), (-168, 70)], (183, 67), (187, 69)),
    ],
)
def test_a_map_in_degrees_has_land_and_water(corners, land, water):
    ax = sg.plot_network(frame_of(*corners), [("p0", "p1")])
    drawn(ax)["network-0"].remove()
    assert is_white(ax, *land) and not is_white(ax, *water)


def test_a_plot_on_the_shore_has_no_coast():
    ax = sg.plot_network(frame_of((-1.26, 44.4), (-1.259, 44.401)), [("p0", "p1")])
    assert "water" not in drawn(ax)


def test_the_paths_that_are_drawn_are_those_measured():
    frame = frame_of((-4, 44), (0, 38), (-10, 40))
    xy = drawn(sg.plot_paths(frame, "sea"))["paths"].get_xydata()
    total = 6371 * np.nansum(arcs(vectors_of(xy[1:]), vectors_of(xy[:-1])))
    assert total == pytest.approx(sg.landscape_distances(frame, "sea")[:, 1:].to_numpy().sum() / 2)


def test_a_background_lies_where_its_values_are(tmp_path):
    frame, values = sg.load_example(), np.add.outer(np.arange(30.0), 100 * np.arange(40))
    low, step = frame.select("x", "y").to_numpy().min(axis=0) - 20, frame["x"].max() / 20
    paths = [
        write(tmp_path / name, values, *low, step)
        for write, name in ((write_ascii, "a.asc"), (write_geotiff, "a.tif"))
    ]
    spca = sg.SPCA(1, 0).fit(frame)
    for path, draw in zip(paths, (spca.plot, spca.plot_colors), strict=True):
        image = drawn(draw(background=path))["background"]
        left, right, bottom, top = image.get_extent()
        middle = pl.DataFrame(
            {
                "x": [left + (right - left) * 350.5 / 700],
                "y": [bottom + (top - bottom) * 350.5 / 700],
            }
        )
        assert image.get_array()[350, 350] == sg.raster_values(middle, {"v": path})["v"][0]
    with pytest.raises(sg.InputError, match="lies off this map"):
        spca.plot(background=write_ascii(tmp_path / "far.asc", values, 1e6, 1e6))


@pytest.mark.slow
def test_nothing_of_this_loads_unless_it_is_used():
    code = (
        "import sys, spagen_df as sg; sg.SPCA().fit(sg.load_example()).plot(); print(*sys.modules)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout
    assert "matplotlib" in loaded
    assert not any(name in loaded for name in ("landscape", "pyproj", "rasterio", "basemap"))
