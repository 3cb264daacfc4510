"""The routes of the API, one module for each subject."""

__all__ = [
    "admin",
    "dependencies",
    "kiosk",
    "libraries",
    "live",
    "page_sets",
    "records",
    "session",
    "stand_ins",
    "terminals",
]
