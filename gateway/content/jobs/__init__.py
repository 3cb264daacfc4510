"""What the console can do with page sets and libraries. A job is a function that a helper process runs."""

__all__ = [
    "common_schemas",
    "design",
    "event_codes",
    "frames",
    "helper_process",
    "messages",
    "pages",
    "previews",
    "revisions",
    "schedules",
    "schemas",
]
