"""Takes an installer through a real terminal. Nothing here knows the command line."""

__all__ = ["hosted", "live", "report", "steps"]
