"""The routes of the API, one module for each subject."""

__all__ = [
    "admin",
    "commissioning",
    "dependencies",
    "libraries",
    "live",
    "page_sets",
    "records",
    "reloading",
    "session",
    "setup",
    "terminals",
]
