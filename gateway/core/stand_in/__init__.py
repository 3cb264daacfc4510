"""A browser in the place of a terminal."""

__all__ = ["attendance", "controls", "unit"]
