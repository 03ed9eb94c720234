"""Checking an estimator's parameters against its declared table."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Self, TypeVar

import numpy as np

from spagen_df.errors import InputError
from spagen_df.space.pairs.limits import BINNINGS

Settings = TypeVar("Settings")


@dataclass(frozen=True)
class Rule:
    """Which values a parameter takes, and how a message says so."""

    accepts: Callable[[Any], bool]
    wanted: str

    def __or__(self, other: Self) -> Self:
        return type(self)(
            lambda value: self.accepts(value) or other.accepts(value),
            f"{self.wanted}, or {other.wanted}",
        )


def one_of(*choices: str) -> Rule:
    wanted = ", ".join(map(repr, choices))
    return Rule(lambda value: isinstance(value, str) and value in choices, f"one of {wanted}")


def named_by(names: Callable[[], Sequence[str]]) -> Rule:
    """As `one_of`, for the names in a table, which is looked up anew for each value."""
    return Rule(lambda value: one_of(*names()).accepts(value), one_of(*names()).wanted)


def whole(low: int, high: float = np.inf) -> Rule:
    wanted = f"from {low:,} to {high:,}" if high < np.inf else f"of {low:,} or more"
    return Rule(lambda v: _is(v, Integral) and low <= v <= high, f"a whole number {wanted}")


def between(low: float, high: float = np.inf) -> Rule:
    wanted = f"from {low:g} to {high:g}" if high < np.inf else f"of {low:g} or more"
    return Rule(lambda v: _is(v, Real) and low <= v <= high and v < np.inf, f"a number {wanted}")


def _is(value: object, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def _is_range(value: object) -> bool:
    if not isinstance(value, tuple | list) or len(value) != 2:
        return False
    return all(_is(end, Real) for end in value) and 0 <= value[0] < value[1]


def _are_names(value: object) -> bool:
    if not isinstance(value, list | tuple) or not all(isinstance(name, str) for name in value):
        return False
    return 0 < len(set(value)) == len(value)


def _is_two_categories(value: object) -> bool:
    if not isinstance(value, list | tuple) or len(value) != 3 or not isinstance(value[0], str):
        return False
    return all(isinstance(label, Hashable) and label is not None for label in value)


def _is_unit(value: object) -> bool:
    return isinstance(value, str) and 0 < len(value.strip()) <= 20 and value.isprintable()


def _adjusts(method: object) -> bool:
    from statsmodels.stats.multitest import multitest_alias

    return isinstance(method, str) and method.lower() in multitest_alias


NONE = Rule(lambda value: value is None, "None")
FLAG = Rule(lambda value: isinstance(value, bool | np.bool_), "True or False")
COLUMN = Rule(lambda value: isinstance(value, str), "the name of a column")
COLUMNS = COLUMN | Rule(_are_names, "a list of different ones")
POSITIVE = Rule(lambda value: _is(value, Real) and 0 < value < np.inf, "a number above 0")
DISTANCE = Rule(lambda value: _is(value, Real) and value >= 0, "a distance of 0 or more, or inf")
LEVEL = Rule(lambda value: _is(value, Real) and 0 < value < 1, "a number between 0 and 1")
RANGE = Rule(_is_range, "a pair (low, high) of distances")
BEARINGS = Rule(
    lambda v: (
        isinstance(v, list | tuple | range | np.ndarray)
        and np.ndim(np.array(v, dtype=object)) == 1
        and all(map(between(-360, 360).accepts, v))
        and 0 < len(v) == len({x % 180 for x in v}) <= 36
    ),
    "a list of up to 36 that differ, other than by 180",
)
PERMUTE = one_of("individuals", "sites")
RESAMPLES = whole(0, 10_000_000)
ADJUSTMENT = Rule(_adjusts, "a method of statsmodels' multipletests, such as 'holm' or 'fdr_bh'")

# Parameters that mean the same in every estimator that has them.
_COMMON = {
    "n_jobs": Rule(lambda v: _is(v, Integral) and v != 0, "a whole number other than 0") | NONE,
    "random_state": whole(0, 2**32 - 1)
    | Rule(lambda v: isinstance(v, np.random.RandomState | np.random.Generator), "a generator")
    | NONE,
    "n_permutations": RESAMPLES,
    "confidence_level": LEVEL,
    "p_adjust": ADJUSTMENT,
    "unit": Rule(_is_unit, "a short name, such as 'm' or 'km'") | NONE,
}
# Those of the estimators that compare pairs of individuals.
FOR_PAIRS = {
    "binning": one_of(*BINNINGS),
    "max_distance": POSITIVE | NONE,
    "by": COLUMNS | NONE,
    "site": COLUMN | NONE,
    "permute": PERMUTE,
    "null": one_of("permutation", "moments", "auto"),
    "between": COLUMN | Rule(_is_two_categories, "(column, category, category)") | NONE,
    "direction": between(-360, 360) | NONE,
    "direction_tolerance": Rule(lambda v: _is(v, Real) and 0 < v <= 90, "over 0 and up to 90"),
    "inbreeding": between(0, 1),
    "missing": one_of("interpolate", "mean", "drop"),
    "min_copies": whole(0),
    "allele_frequencies": one_of("group", "sample")
    | Rule(lambda v: hasattr(v, "columns"), "a frame"),
    **dict.fromkeys(
        ("same_site", "cumulative", "weighted", "bias_correction", "per_locus", "per_allele"), FLAG
    ),
}


def check_values(values: Mapping[str, object], rules: Mapping[str, Rule]) -> None:
    """Raise for the first value that breaks its rule, or the common rule for its name."""
    for name, value in values.items():
        rule = rules.get(name) or _COMMON.get(name)
        if rule is not None and not rule.accepts(value):
            shown = repr(value) if len(repr(value)) < 60 else f"a {type(value).__name__}"
            raise InputError(f"{name}={shown} is not valid. It must be {rule.wanted}.")


def gather(kind: type[Settings], parameters: Mapping[str, object]) -> Settings:
    """A dataclass from the parameters that are named as its fields; the rest keep its defaults."""
    names = {field.name for field in fields(kind)}  # type: ignore[arg-type]
    return kind(**{name: value for name, value in parameters.items() if name in names})
