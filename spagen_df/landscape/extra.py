"""The libraries of the `geo` extra, which load only when they are needed."""

from importlib import import_module
from typing import Any

from spagen_df.errors import InputError


def geo_library(name: str, needed_for: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise InputError(
            f'{needed_for} needs {name}. Install it with: pip install "spagen-df[geo]"'
        ) from None
