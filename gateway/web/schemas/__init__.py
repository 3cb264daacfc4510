"""The JSON that the API takes and gives. Times are seconds since 1970."""

__all__ = ["access", "commissioning", "first_admin", "records", "setup", "stand_ins", "terminals"]
