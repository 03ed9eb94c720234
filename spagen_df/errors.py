"""The package's one error and one warning."""

import inspect
import warnings
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from functools import wraps
from pathlib import Path
from typing import ParamSpec, TypeVar

_PACKAGE = str(Path(__file__).parent)
_said: ContextVar[set[str] | None] = ContextVar("said", default=None)
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the way out."""


class NoLociError(InputError):
    """A table has none, which a command that needs only the places can pass over."""


class SpagenWarning(UserWarning):
    """Something was left out, assumed, or makes a result less reliable."""


def warn(message: str) -> None:
    """Warn from the first line of code outside the package."""
    if (said := _said.get()) is not None:
        if message in said:
            return
        said.add(message)
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, SpagenWarning, stacklevel=level)


def warns_once(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For a public function: a call gives each warning once, however often its cause is met."""

    @wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        token = _said.set(set())
        try:
            return function(*args, **kwargs)
        finally:
            _said.reset(token)

    return call


def warn_of_unused(options: Iterable[str], reason: str) -> None:
    """Options that change nothing here are not passed over in silence."""
    if names := [f"{name}=" for name in options]:
        has, it = ("has", "it") if len(names) == 1 else ("have", "them")
        warn(f"{' and '.join(names)} {has} no effect {reason}. Leave {it} out.")


def name_some(items: Iterable[object], most: int = 5) -> str:
    """List the first few items for a message, and count the rest."""
    listed = list(items)
    shown = ", ".join(repr(str(x)) if isinstance(x, str) else str(x) for x in listed[:most])
    return shown if len(listed) <= most else f"{shown} and {len(listed) - most:,} more"
