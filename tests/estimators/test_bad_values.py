"""Whatever is wrong with an argument or a frame, the error is the package's own."""

import datetime
import inspect
from contextlib import suppress

import numpy as np
import pandas as pd
import polars as pl
import pytest

import spagen_df as sg
from tests.expected import allows

pytestmark = [allows(""), pytest.mark.slow]
FRAME = sg.load_example().gather_every(10)[:, :9]
VALUES = [
    None,
    -1,
    0,
    1.5,
    np.nan,
    "nonsense",
    "",
    True,
    [],
    [1, "a"],
    [["x"]],
    {"a": 1},
    (),
    object(),
]
VALUES += [pl.col("x"), np.zeros((2, 2)), pl.DataFrame({"a": [1]}), b"x", np.inf]
QUICK = {"n_permutations": 19, "n_resamples": 19, "n_jobs": 1, "bins": 3}
ESTIMATORS = [name for name in sg.__all__ if hasattr(getattr(sg, name), "fit")]
FUNCTIONS = ["pairwise_kinship", "locus_summary", "allele_frequencies", "build_network", "read"]
FUNCTIONS += ["population_distances", "f_statistics", "diagnose", "genetic_distances"]


def quick(function, **given):
    taken = inspect.signature(function).parameters
    return {name: value for name, value in QUICK.items() if name in taken} | given


def foreign_errors(calls):
    found = []
    for label, call in calls:
        try:
            with suppress(sg.InputError):
                call()
        except Exception as error:
            found.append(f"{label}: {type(error).__name__}: {str(error)[:80]}")
    return found


def with_each_value(function, call, skip=("self", "y", "ax")):
    for name in inspect.signature(function).parameters:
        for value in VALUES if name not in skip else ():
            yield f"{name}={value!r}"[:40], lambda name=name, value=value: call(**{name: value})


@pytest.mark.parametrize("name", ESTIMATORS)
def test_an_estimator(name):
    kind = getattr(sg, name)
    made = with_each_value(kind, lambda **given: kind(**quick(kind, **given)).fit(FRAME))
    fitted = with_each_value(
        kind.fit, lambda **given: kind(**quick(kind)).fit(**{"X": FRAME} | given)
    )
    assert foreign_errors([*made, *fitted]) == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function(name):
    function = getattr(sg, name)
    first = {next(iter(inspect.signature(function).parameters)): FRAME}
    assert (
        foreign_errors(with_each_value(function, lambda **given: function(**first | given))) == []
    )


@pytest.mark.parametrize("name", sg.simulate.__all__)
def test_a_simulation(name):
    function = getattr(sg.simulate, name)
    small = {"side": 5, "generations": 1} if name in ("lattice", "continuous") else {}
    assert (
        foreign_errors(with_each_value(function, lambda **given: function(**small | given))) == []
    )


def test_files_and_tests(tmp_path):
    sg.write(FRAME, path := tmp_path / "a.xlsx")
    (vcf := tmp_path / "a.vcf").write_text(
        "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT a\n1 5 . A T . . . GT 0/1\n".replace(
            " ", "\t"
        )
    )
    spca = sg.SPCA().fit(FRAME)
    calls = [
        *with_each_value(sg.read, lambda **given: sg.read(**{"path": path} | given)),
        *with_each_value(sg.read, lambda **given: sg.describe(**{"path": path} | given)),
        *with_each_value(sg.scan, lambda **given: sg.scan(**{"path": vcf} | given)),
        *with_each_value(
            sg.read_distances, lambda **given: sg.read_distances(**{"path": path} | given)
        ),
        *with_each_value(
            sg.write,
            lambda **given: sg.write(**{"frame": FRAME, "path": tmp_path / "b.csv"} | given),
        ),
        *with_each_value(spca.test, lambda **given: spca.test(**quick(spca.test, **given))),
        *with_each_value(spca.transform, lambda **given: spca.transform(**given)),
    ]
    assert foreign_errors(calls) == []


N = FRAME.height
COLUMNS = [
    pl.Series([[1, 2]] * N),
    pl.Series([{"a": 1}] * N),
    pl.Series([datetime.date(2020, 1, 1 + k % 9) for k in range(N)]),
    pl.Series([datetime.timedelta(k) for k in range(N)]),
    pl.Series([b"a"] * N),
    pl.Series([None] * N),
    pl.Series([True, False] * (N // 2)),
    pl.Series([np.nan, np.inf, 1e300] * (N // 3)),
    pl.Series([object()] * N, dtype=pl.Object),
    pl.Series(range(N)).cast(pl.Decimal(9, 2)),
    pl.Series(range(N)).cast(pl.String).cast(pl.Categorical),
    pl.Series(["^a.*$", "*", "é"] * (N // 3)),
]


@pytest.mark.parametrize("name", ["id", "pop", "x", "L1", "extra", "sequence", "*"])
def test_a_column_of_any_dtype(name, tmp_path):
    steps = {
        "correlogram": sg.CorrelogramEstimator(by="pop", **quick(sg.CorrelogramEstimator)).fit,
        "sites": sg.CorrelogramEstimator(site="pop", **quick(sg.CorrelogramEstimator)).fit,
        "spca": sg.SPCA().fit_transform,
        "transform": sg.SPCA().fit(FRAME).transform,
        "filter": sg.GenotypeFilter().fit_transform,
        "clones": sg.CloneFilter().fit_transform,
        "populations": sg.PopulationFrequencies().fit_transform,
        "summary": sg.locus_summary,
        "read": sg.read,
        "csv": lambda frame: sg.write(frame, tmp_path / "a.csv"),
        "genalex": lambda frame: sg.write(frame, tmp_path / "a.csv", format="genalex"),
    }
    others = [column for column in FRAME if column.name != name]
    frames = [pl.DataFrame([*others, column.alias(name)]) for column in COLUMNS]
    frames.append(
        pd.DataFrame({c.name: c.to_list() for c in others} | {name: [1, "a", (2,)] * (N // 3)})
    )
    calls = [
        (f"{label} of frame {k}", lambda step=step, frame=frame: step(frame))
        for label, step in steps.items()
        for k, frame in enumerate(frames)
    ]
    assert foreign_errors(calls) == []
