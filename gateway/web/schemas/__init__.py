"""The JSON that the API takes and gives. Times are seconds since 1970."""

__all__ = ["access", "records", "stand_ins", "terminals"]
