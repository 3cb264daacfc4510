"""Finds the folders that ship with the gateway."""

from pathlib import Path

_PACKAGE = Path(__file__).parent


def bundled(folder: str) -> Path:
    """`migrations`, `config`, `mappings` or `docs`: inside an installed wheel, or else in the checkout."""
    installed = _PACKAGE / "_bundled" / folder
    return installed if installed.is_dir() else _PACKAGE.parent / folder
