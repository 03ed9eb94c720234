"""scikit-learn's own checks, and its manners on genotype frames."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.base import clone
from sklearn.cluster import KMeans
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

import spagen_df as sg
from tests.expected import BEYOND_EPPERSON, FEW_PERMUTATIONS, NO_SIZE, THIN_CLASSES, allows

QUICK = {"n_permutations": 9, "random_state": 0}
ANALYSES = [
    sg.CorrelogramEstimator(bins=2, **QUICK),
    sg.HeterogeneityTest(bins=2, n_resamples=9, **QUICK),
    sg.DispersalEstimator(bins=2, **QUICK),
    sg.LocalAutocorrelation(2, **QUICK),
    sg.IsolationByDistance(**QUICK),
]
TRANSFORMERS = [
    sg.GenotypeFilter(),
    sg.CloneFilter(),
    sg.KinFilter(threshold=2),
    sg.SPCA(1, 1),
    sg.PCA(),
    sg.MoranEigenmaps(),
    sg.PopulationFrequencies(),
]
ALL = ANALYSES + TRANSFORMERS
WITHOUT_DATA = [
    "check_estimator_cloneable",
    "check_estimator_repr",
    "check_estimator_tags_renamed",
    "check_valid_tag_types",
    "check_mixin_order",
    "check_no_attributes_set_in_init",
    "check_parameters_default_constructible",
    "check_do_not_raise_errors_in_init_or_set_params",
    "check_get_params_invariance",
    "check_set_params",
]
WITH_DATA = [
    "check_estimators_fit_returns_self",
    "check_estimators_overwrite_params",
    "check_dont_overwrite_parameters",
    "check_dict_unchanged",
    "check_fit_check_is_fitted",
    "check_fit_score_takes_y",
    "check_readonly_memmap_input",
]
EXAMPLE = sg.load_example().gather_every(3)


def name_of(estimator):
    return type(estimator).__name__


def on_genotypes(estimator):
    """The estimator, given as many rows of the example as a check's random matrix has."""
    base = type(estimator)

    def rows(X):
        return EXAMPLE.sample(len(X), seed=0)

    methods = {"fit": lambda self, X, y=None: base.fit(self, rows(X), y)}
    if hasattr(base, "transform"):
        methods["transform"] = lambda self, X: base.transform(self, rows(X))
        methods["fit_transform"] = lambda self, X, y=None: base.transform(self.fit(X), rows(X))
    return type(base.__name__, (base,), methods)(**estimator.get_params())


def results(estimator):
    return {k: v.rows() for k, v in vars(estimator).items() if isinstance(v, pl.DataFrame)}


@allows(
    FEW_PERMUTATIONS,
    BEYOND_EPPERSON,
    THIN_CLASSES,
    "axes than the",
    NO_SIZE,
)
@pytest.mark.parametrize("estimator", ALL, ids=name_of)
@pytest.mark.parametrize("check", WITHOUT_DATA + WITH_DATA)
def test_own_checks(estimator, check):
    subject = on_genotypes(estimator) if check in WITH_DATA else clone(estimator)
    getattr(estimator_checks, check)(name_of(estimator), subject)  # raises if it fails


@pytest.mark.smoke
@allows(FEW_PERMUTATIONS, BEYOND_EPPERSON, NO_SIZE)
@pytest.mark.parametrize("estimator", ALL, ids=name_of)
def test_refitting_and_pickling_keep_the_results(estimator):
    fitted = clone(estimator).fit(EXAMPLE)
    assert results(pickle.loads(pickle.dumps(fitted))) == results(fitted)
    assert results(clone(estimator).fit(EXAMPLE[::2]).fit(EXAMPLE)) == results(fitted)


@pytest.mark.parametrize("estimator", ALL, ids=name_of)
def test_not_fitted(estimator):
    calls = {"plot": (), "transform": (EXAMPLE,), "get_feature_names_out": ()}
    for name in calls.keys() & set(dir(estimator)):
        with pytest.raises(NotFittedError):
            getattr(estimator, name)(*calls[name])


@pytest.mark.smoke
@pytest.mark.parametrize("transformer", TRANSFORMERS, ids=name_of)
@pytest.mark.parametrize(("output", "kind"), [("pandas", pd.DataFrame), ("polars", pl.DataFrame)])
def test_set_output(transformer, output, kind):
    fitted = clone(transformer).set_output(transform=output).fit(EXAMPLE)
    for table in (
        fitted.transform(EXAMPLE),
        pickle.loads(pickle.dumps(fitted)).fit_transform(EXAMPLE),
    ):
        assert isinstance(table, kind)
        assert list(table.columns) == list(fitted.get_feature_names_out())


@pytest.mark.parametrize("output", ["default", "pandas"])
def test_a_pipeline_finds_the_patches(output):
    frame = sg.simulate.patches(n_loci=150, n_alleles=2, fst=0.2, random_state=0)
    steps = sg.GenotypeFilter(min_maf=0.02), sg.SPCA(1, 0), KMeans(2, random_state=0)
    labels = make_pipeline(*steps).set_output(transform=output).fit_predict(frame)
    origin = frame["origin"].to_numpy()
    assert abs(np.corrcoef(labels[origin < 3], origin[origin < 3])[0, 1]) > 0.9
