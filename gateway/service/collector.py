"""Keeps what is large and lasting from the garbage collector, whose full pass stalls every thread."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

MANY_MESSAGES = 10_000
_NEVER = 1_000_000


@contextmanager
def no_collections() -> Iterator[None]:
    """For a step of start-up that makes many objects and keeps them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def no_full_collections() -> Iterator[None]:
    """For building many objects that have no cycles, and so are freed by their counts alone.

    Whatever else is alive at the end is never collected as a cycle either, so this is only for rare work.
    """
    young, middle, old = gc.get_threshold()
    gc.set_threshold(young, middle, _NEVER)
    try:
        yield
        gc.collect(1)
        gc.freeze()
    finally:
        gc.set_threshold(young, middle, old)
