"""A small made-up file for each way in which real files have been misread."""

import re
import warnings

import pytest

import spagen_df as sg
from tests.benchmarks.fuzz import CASES as FOLDER
from tests.benchmarks.fuzz import MOST_BYTES, case_survives_damage
from tests.benchmarks.fuzz import READ as CASES
from tests.expected import allows
from tests.inputs.tables import find_loci


def observed(frame, case):
    loci, first = find_loci(frame), frame.row(0, named=True)
    return {
        "n": frame.height,
        "loci": len(loci),
        "id": first["id"],
        "groups": frame["pop"].n_unique() if "pop" in frame else 0,
        "first": ["missing" if first[name] is None else first[name] for name in loci],
        "at": {axis: first.get(axis) for axis in case.get("at", ())},
        "cells": [[row, name, frame[name][row]] for row, name, _ in case.get("cells", ())],
    }


@pytest.mark.parametrize("name", CASES)
def test_a_case_is_read_rightly(name, monkeypatch):
    monkeypatch.chdir(FOLDER)
    case, frame = dict(CASES[name]), None
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            frame = sg.read(name, **case.pop("read", {}))
        except sg.InputError as error:
            warnings.warn(str(error), stacklevel=1)
    said = " ".join(str(warning.message) for warning in caught).replace(name, "")
    assert re.search(case.pop("says", ""), said)
    assert not re.search(case.pop("never_says", "(?!)"), said)
    if case:
        assert frame is not None, said
        assert {key: value for key, value in observed(frame, case).items() if key in case} == case


@pytest.mark.slow
@allows("")  # damage may bring any warning
@pytest.mark.parametrize("name", CASES)
def test_a_damaged_case_gives_a_frame_or_our_error(name, tmp_path):
    assert case_survives_damage(name, tmp_path, trials=10).n_bytes < MOST_BYTES
