"""Changes the configuration files for the console: edits, checks, differences, history and ports."""

__all__ = ["desk"]
