"""The routes of the API, one module for each subject."""

__all__ = [
    "admin",
    "commissioning",
    "dependencies",
    "kiosk",
    "libraries",
    "live",
    "page_sets",
    "records",
    "reloading",
    "session",
    "setup",
    "stand_ins",
    "terminals",
]
