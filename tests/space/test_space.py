import numpy as np
import polars as pl
import pytest
from scipy import sparse

import spagen_df as sg
from spagen_df.inputs.individuals import Individuals
from spagen_df.inputs.matrices import as_adjacency
from spagen_df.inputs.places.coordinates import coordinate_columns
from spagen_df.space.distances import Coordinates, PointSpace
from spagen_df.space.pairs.classes import ClassRule, form_classes
from spagen_df.space.sites import at_centres

GRID = np.stack(np.divmod(np.arange(100), 10), axis=1).astype(float)
SCATTER = PointSpace(np.random.default_rng(0).uniform(0, 10, (81, 2)))


def on_sphere(*points):
    return PointSpace.of(Coordinates(np.array(points, dtype=float), ("lon", "lat"), True))


def test_great_circles():
    degree = 6371 * np.pi / 180
    assert on_sphere((179.5, 0), (-179.5, 0)).all_distances() == pytest.approx([degree])
    assert on_sphere((0, 0), (77, 90), (180, 0)).all_distances() == pytest.approx(
        [90 * degree, 180 * degree, 90 * degree]
    )
    assert on_sphere((180, 5), (-180, 5)).all_distances() == [0]


def test_a_distance_at_a_limit_is_inside_despite_rounding():
    shifted = PointSpace(GRID * 0.1 + [644_000.3, 5_427_173.7])
    assert list(form_classes([shifted], ClassRule([0.1, 0.2])).pairs[0].counts) == [180, 162 + 160]


def test_equal_counts_never_split_ties():
    assert list(form_classes([SCATTER], ClassRule(10)).pairs[0].counts) == [324] * 10
    classes = form_classes([PointSpace(GRID * 0.1)], ClassRule(40))
    pairs = classes.pairs[0]
    distinct = [set(pairs.distances[members].round(9)) for members in pairs.members()]
    assert sum(map(len, distinct)) == len(set().union(*distinct))
    assert pairs.counts.min() > 0
    assert pairs.counts.sum() == len(pairs)


def test_equal_width_log_and_density():
    assert list(form_classes([SCATTER], ClassRule(4, "equal_width", 8)).upper) == [2, 4, 6, 8]
    log = form_classes([SCATTER], ClassRule(5, "log"))
    assert np.diff(np.log(log.upper), 2) == pytest.approx(0)
    assert log.pairs[0].counts.sum() == len(log.pairs[0])
    first = form_classes([PointSpace(3 * GRID)], ClassRule(2, "density"))
    assert first.upper[0] == pytest.approx(3 * np.sqrt(2))
    assert first.pairs[0].counts[0] == 180 + 162


def test_tree_finds_the_same_pairs_on_the_sphere():
    points = np.random.default_rng(1).uniform((-180, 60), (180, 90), (200, 2))
    space = on_sphere(*points)
    everything = space.all_pairs()
    near = space.pairs_within(900)
    np.testing.assert_array_equal(near.partners, everything.partners[everything.distances <= 900])
    assert space.count_pairs_within(900) == len(near.partners)


def test_coordinates_under_their_usual_names():
    assert coordinate_columns(["Lat", "Long", "sex"]) == ["Long", "Lat"]
    assert coordinate_columns(["northing (m)", "Easting (m)"]) == ["Easting (m)", "northing (m)"]
    assert coordinate_columns(["lat", "lon"], ["lat", "lon"]) == ["lon", "lat"]
    with pytest.raises(sg.InputError, match="'X', 'easting'"):
        coordinate_columns(["X", "easting", "Y"])
    with pytest.warns(sg.SpagenWarning, match="both planar and geographic"):
        coordinate_columns(["x", "y", "lon", "lat"])


@pytest.mark.smoke
def test_every_spelling_of_a_network():
    rows = Individuals(pl.DataFrame({"id": ["1", "2", "3"]}))
    matrix = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])
    edges = pl.DataFrame({"source": [1, 2], "target": [2, 3]})
    for given in (matrix, sparse.csr_array(matrix), edges, [("1", "2"), ("3", "2")]):
        np.testing.assert_array_equal(as_adjacency(given, rows).toarray(), matrix)
    with pytest.raises(sg.InputError, match="does not have: '9'"):
        as_adjacency([("1", "9")], rows)


def test_the_order_of_the_rows_changes_no_centre():
    points, labels = np.random.default_rng(0).random((300, 2)), np.arange(300) % 7
    forth, back = (at_centres(PointSpace(points[::k]), labels[::k]).points for k in (1, -1))
    np.testing.assert_array_equal(forth, back[::-1])
