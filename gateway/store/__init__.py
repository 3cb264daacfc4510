"""The database: content revisions, the event journal and retained values."""

__all__ = [
    "audit",
    "backups",
    "claim",
    "database",
    "event_rows",
    "journal",
    "kept_logins",
    "locks",
    "passwords",
    "pins",
    "retention",
    "revisions",
    "searching",
    "spill_file",
    "spill_recovery",
    "tokens",
    "users",
    "writer",
]
