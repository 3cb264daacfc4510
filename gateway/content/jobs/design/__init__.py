"""The page designer. The browser keeps the YAML, and each job here gives back what follows from it."""

__all__ = ["board", "schemas", "trial"]
