"""Table 1 and Fig. 2 of Smouse & Peakall (1999)."""

import numpy as np
import polars as pl
from scipy.spatial.distance import squareform

import spagen_df as sg
from spagen_df.inputs.individuals import Individuals
from spagen_df.inputs.loci.encode import encode
from spagen_df.inputs.matrices import as_adjacency
from spagen_df.space.distances import PointSpace, steps_between
from spagen_df.space.pairs.pairs import Pairs
from spagen_df.stats.pairwise.covariance import covariance
from spagen_df.stats.pairwise.options import StatisticOptions
from tests.expected import THIN_CLASSES, allows
from tests.naive import naive_covariances, naive_r, random_frame

GENOTYPES = ["A/A", "A/B", "A/C", "A/D", "B/B", "B/C", "B/D", "C/C", "C/D", "D/D"]
TABLE_1 = """0111433434 1011111323 1101312113 1110321311 4133011434
             3112101113 3121110311 4313413014 3211311101 4331431410"""
STREAM = [tuple(edge) for edge in ["AB", "BC", "CD", "CF", "DF", "DE", "EG"]]


def squared_distances(calls, **options):
    genotypes = encode(pl.DataFrame({"L": calls}), ["L"])
    everyone = PointSpace(np.zeros((len(calls), 2))).all_pairs()
    matrix = covariance(genotypes, StatisticOptions(**options)).squared_distances()
    return squareform(matrix.values_of(Pairs.classify(everyone, np.array([1.0]))))


def test_table_1():
    expected = [[int(digit) for digit in row] for row in TABLE_1.split()]
    np.testing.assert_allclose(squared_distances(GENOTYPES), expected, atol=1e-12)


def test_weights_leave_table_1_alone_for_equally_frequent_alleles():
    weighted = squared_distances(GENOTYPES, weighted=True)
    np.testing.assert_allclose(weighted, squared_distances(GENOTYPES), atol=1e-12)


def test_haploids_and_bands_score_0_or_1():
    for calls in (
        ["A", "B", "A"],
        [True, False, True],
        pl.Series(["1", "0", "1"], dtype=sg.DOMINANT),
    ):
        np.testing.assert_allclose(squareform(squared_distances(calls)), [1, 0, 1], atol=1e-12)


def test_ploidy_alone_makes_no_distance():
    distances = squared_distances(["A/B", "A/A/B/B", "B/B"])
    np.testing.assert_allclose(distances[0, 1], 0, atol=1e-12)
    assert distances[0, 2] > 0


@allows(THIN_CLASSES)
def test_figure_2_lags():
    names = np.array(list("ABCDEFG"))
    steps = steps_between(as_adjacency(STREAM, Individuals(pl.DataFrame({"id": names})))).matrix

    def pairs_at(lag):
        return {names[i] + names[j] for i, j in np.argwhere(np.triu(steps == lag))}

    assert pairs_at(2) == {"AC", "BD", "BF", "CE", "EF", "DG"}
    assert list((steps == 2).sum(axis=1)) == [1, 2, 2, 2, 2, 2, 1]
    assert pairs_at(5) == {"AG"}

    frame = random_frame(0, n=7).with_columns(id=names).drop("x", "y")
    table = sg.CorrelogramEstimator().fit(frame, connectivity=STREAM).correlogram_
    classes = [np.argwhere(np.triu(steps == lag)) for lag in range(1, 6)]
    assert table["upper"].to_list() == [1, 2, 3, 4, 5]
    np.testing.assert_allclose(table["estimate"], naive_r(sum(naive_covariances(frame)), classes))
