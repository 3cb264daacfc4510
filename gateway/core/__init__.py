"""What to show and what an input means. No I/O; time is passed in."""

__all__ = [
    "capabilities",
    "clock",
    "input",
    "local_time",
    "messages",
    "pages",
    "problems",
    "refusals",
    "saved_state",
    "screen",
    "settings",
    "stand_in",
    "status",
    "tags",
    "target",
    "terminal",
    "view",
    "watchers",
]
