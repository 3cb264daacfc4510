"""Tables in CSV and XLSX files, as bytes. Nothing here knows what the columns mean."""

__all__ = ["apostrophes", "cells", "columns", "grid", "languages", "table"]
