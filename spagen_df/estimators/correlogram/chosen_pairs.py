"""The pairs that between= and direction= choose."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from spagen_df.errors import InputError, name_some, warn, warn_of_unused
from spagen_df.inputs.labelled import as_text
from spagen_df.inputs.study import Study
from spagen_df.space.distances import PointSpace
from spagen_df.space.pairs.choices import ALL_PAIRS, PairChoice, between_categories, in_direction

Between: TypeAlias = str | tuple[str, object, object] | None
TOLERANCE = 22.5


def choose_pairs(study: Study, parameters: Mapping[str, Any]) -> PairChoice:
    """From an estimator's parameters, with one direction at most."""
    between, direction = parameters["between"], parameters["direction"]
    tolerance, choice = parameters["direction_tolerance"], ALL_PAIRS
    if between is not None:
        choice = _between(study, between)
    if direction is None:
        warn_of_unused(["direction_tolerance"] * (tolerance != TOLERANCE), "without direction=")
        return choice
    if not isinstance(study.space, PointSpace) or study.space.points.shape[1] < 2:
        raise InputError("direction= needs coordinates east and north, not distances. Give either.")
    return choice & in_direction(study.space, direction, tolerance)


def _between(study: Study, between: str | Sequence[Any]) -> PairChoice:
    column, wanted = (between, []) if isinstance(between, str) else (between[0], list(between[1:]))
    individuals = study.individuals
    individuals.require_column(column, "between")
    values = individuals.frame[column]
    values = values.fill_nan(None) if values.dtype.is_float() else values
    labels = as_text(values.drop_nulls().unique().sort())
    if values.has_nulls():
        unknown = individuals.ids[values.is_null().to_numpy()]
        warn(f"In no pair, since they have no {column!r}: {name_some(unknown)}.")
    if absent := [label for label in as_text(wanted) if label not in labels]:
        raise InputError(
            f"No one has the {column!r} {name_some(absent)}. Choose from {name_some(labels, 12)}."
        )
    position = {label: k for k, label in enumerate(labels)}
    numbers = np.where(values.is_null(), -1, [position.get(label, -1) for label in as_text(values)])
    if not wanted and all(len(set(numbers[rows].tolist()) - {-1}) < 2 for rows in study.groups):
        raise InputError(
            f"No two individuals that can be paired differ in {column!r}. Choose another between=."
        )
    first, *others = [position[label] for label in as_text(wanted)] or [-1]
    return between_categories(numbers, (first, others[0]) if wanted else None)
