"""Sparing the time that Python spends in looking for cycles of garbage."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """While many small objects are made, Python's search for cycles takes more than linear time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def rare_collections() -> Iterator[None]:
    """For a command: the search takes a quarter of its imports' time, and more at its exit."""
    before = gc.get_threshold()
    gc.set_threshold(200_000, 20, 20)
    atexit.unregister(gc.freeze)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*before)
