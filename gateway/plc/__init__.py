"""The gateway as a client of PLCs that are only servers."""

__all__ = [
    "checks",
    "health",
    "map_rows",
    "overlaps",
    "plan",
    "points",
    "protocol",
    "registry",
    "settings",
    "startup",
]
