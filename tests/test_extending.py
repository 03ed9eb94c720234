"""The examples of the contributors' page, against their definitions."""

import numpy as np
import pytest

import spagen_df as sg
from spagen_df.inputs.study import Selection, Study
from spagen_df.space.pairs.classes import ClassRule
from tests import documents, naive
from tests.expected import THIN_CLASSES, allows

LIMITS = [2, 4, 7]
FRAME = naive.random_frame(0, n=40, n_loci=8, missing=0.1)


@pytest.fixture
def page(scratch_tables, tmp_path):
    """The names that the page's code defines."""
    names = {}
    documents.run(documents.ROOT / "vignettes/reference/contributing.md", tmp_path, names)
    return names


@allows(THIN_CLASSES)
def test_a_new_statistic_is_fitted_and_tested(page):
    shares = [y / 2 for y in naive.locus_counts(FRAME)]
    values = np.nanmean([f @ f.T for f in shares], axis=0)
    members = naive.naive_classes(FRAME, LIMITS)
    null = np.array(
        [
            [np.mean([values[order[i], order[j]] for i, j in pairs]) for pairs in members]
            for order in naive.engine_orders(40, 0, 99)
        ]
    )
    est = sg.CorrelogramEstimator("identity", bins=LIMITS, n_permutations=99, random_state=0)
    table = est.fit(FRAME).correlogram_
    np.testing.assert_allclose(table["estimate"], null[0])
    np.testing.assert_allclose(table["p_value"], naive.naive_tests(null)[0]["p_value"])
    assert (table["ci_low"] < table["estimate"]).all()
    assert est.plot().get_ylabel() == "Identity in state"


@allows(THIN_CLASSES)
def test_a_new_choice_of_pairs_is_kept_to(page):
    study = Study(FRAME, Selection())
    choice = page["within_band"](FRAME["y"].to_numpy(), 2)
    pairs = study.distance_classes(ClassRule(LIMITS), choice).pairs[0]
    y = FRAME["y"].to_numpy()
    members = naive.naive_classes(FRAME, LIMITS)
    expected = [sum(abs(y[i] - y[j]) <= 2 for i, j in of_class) for of_class in members]
    assert pairs.sum_by_class(np.ones(len(pairs)))[1].tolist() == expected
