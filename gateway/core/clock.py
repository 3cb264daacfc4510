"""Time, as the core is given it."""

from collections.abc import Callable
from typing import NamedTuple


class Clock(NamedTuple):
    monotonic: Callable[[], float]  # for every timeout
    wall: Callable[[], float]  # seconds since 1970, only to stamp events and show the time


def earliest(*times: float | None) -> float | None:
    first = None
    for time in times:  # several times quicker than `min` over a generator, and every step calls this
        if time is not None and (first is None or time < first):
            first = time
    return first
