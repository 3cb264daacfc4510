"""Page sets: as written, fitted to a terminal, and drawn."""

__all__ = [
    "actions",
    "canvas",
    "fitting",
    "formatting",
    "glyphs",
    "layout",
    "navigation",
    "page_fitting",
    "page_screen",
    "page_set",
    "protection",
    "rendering",
    "template",
    "text",
]
