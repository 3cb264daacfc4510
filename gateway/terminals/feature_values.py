"""A feature can be bound to a tag of any type, so its value may be text or far out of range."""

import math

from gateway.core.view import Value


def as_float(value: Value | None) -> float:
    """NaN if it is no number."""
    try:
        return math.nan if value is None else float(value)
    except (ValueError, OverflowError):
        return math.nan
