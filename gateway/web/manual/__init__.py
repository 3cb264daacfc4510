"""The manual, served by the console so that it can be read with no internet."""

__all__ = ["routes"]
