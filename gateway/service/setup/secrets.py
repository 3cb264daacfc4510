"""Keeps passwords and the environment out of all that set-up shows, and a password with its own host."""

import os
import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from pydantic.fields import FieldInfo

from gateway.files.yaml_reader import VARIABLE
from gateway.plc.registry import PROTOCOLS
from gateway.terminals.registry import MODELS

MASK = "(hidden)"
_SECRET_NAME = re.compile(r"passw|passphrase|secret|token|credential|(api|private)_?key", re.IGNORECASE)
_LOGIN = re.compile(r"(?<=://)[^/\s]*@")
_SHORTEST_SCRUBBED = 4  # a shorter text would match ordinary words and numbers, unless it is quoted


def is_secret_field(key: str, info: FieldInfo) -> bool:
    return not info.repr or "Secret" in str(info.annotation) or bool(_SECRET_NAME.search(key))


def is_secret(key: str) -> bool:
    return key in _declared_secrets() or bool(_SECRET_NAME.search(key))


def masked(value: Any, key: str = "") -> Any:
    """Of the keys of one link, PLC, terminal or tag."""
    if value is not None and is_secret(key):
        return MASK
    if isinstance(value, dict):
        return {name: masked(item, str(name)) for name, item in value.items()}
    if isinstance(value, list):
        return [masked(item) for item in value]
    if isinstance(value, str):
        return _LOGIN.sub(f"{MASK}@", value)
    if isinstance(value, float) and type(value) is not float:
        return float(value) if str(value) == repr(float(value)) else str(value)  # 40101.10 is not 40101.1
    return value


def secret_paths(values: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, item in values.items() if isinstance(values, dict) else ():
        if is_secret(str(key)) and item is not None:
            yield (*path, key), item
        else:
            yield from secret_paths(item, (*path, key))


class Scrubber:
    """For the words of a fault, which may quote any value."""

    def __init__(self) -> None:
        self._hidden: dict[str, str] = {}

    def learn_variables(self, text: str) -> None:
        for found in VARIABLE.finditer(text):
            if value := os.environ.get(found[1]):
                self._hidden.setdefault(value, f"${{{found[1]}}}")

    def learn_secrets(self, values: Any) -> None:
        self._hidden |= {str(value): MASK for _, value in secret_paths(values) if str(value)}

    def __call__(self, words: str) -> str:
        for value in sorted(self._hidden, key=len, reverse=True):
            # A fault may quote it in another case, with _ for -, or only its start.
            spellings = [value, repr(value)[1:-1], repr(value)[1:60]] * (len(value) >= _SHORTEST_SCRUBBED)
            pattern = "|".join(map(re.escape, (repr(value), *spellings))).replace(r"\-", "[-_]")
            words = re.sub(pattern, self._hidden[value], words, flags=re.IGNORECASE)
        return _LOGIN.sub(f"{MASK}@", words)


@cache
def _declared_secrets() -> frozenset[str]:
    every = [*(each.settings for each in PROTOCOLS.values()), *(each.settings for each in MODELS.values())]
    return frozenset(
        info.alias or key
        for settings in every
        for key, info in settings.model_fields.items()
        if is_secret_field(key, info)
    )
