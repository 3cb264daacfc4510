"""Spells values so that `YamlReader` takes them back as they were."""

import json
import re
import unicodedata
from typing import Any

from gateway.files.yaml_reader import VARIABLE

_PLAIN = re.compile(r"(?!(true|false|null)$)[A-Za-z_][\w./]*", re.ASCII | re.IGNORECASE)
_WHOLE_NUMBER = re.compile(r"0|-?[1-9]\d{0,9}", re.ASCII)
_VARIABLE_START = re.compile(r"\$(?=\{\w+(?:\}|:-))", re.ASCII)
_LONGEST_FLOW = 90


class WithVariables(str):
    """A text whose `${NAME}` is meant to read the environment. In any other text it is escaped."""


class Block(dict[str, Any]):
    """A mapping for people to read: a line for each key, and a new key where it stands here, not last."""


def in_flow(value: Any) -> str:
    """On one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{as_key(key)}: {in_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(in_flow, value)) + "]"
    if isinstance(value, str):
        return value if _PLAIN.fullmatch(value) else _quoted(value)
    if isinstance(value, float) and type(value) is not float:
        return str(value)  # as the file had it, since 40101.10 is not 40101.1
    text = json.dumps(value)
    return text.replace("e", ".0e") if isinstance(value, float) and "." not in text else text


def _quoted(text: str) -> str:
    """A variable is read before any escape is, so its own characters stay as they are."""
    parts, start = [], 0
    for variable in VARIABLE.finditer(text) if isinstance(text, WithVariables) else ():
        parts += [_escaped(text[start : variable.start()]), variable[0]]
        start = variable.end()
    return f'"{"".join(parts)}{_escaped(text[start:])}"'


def _escaped(text: str) -> str:
    inner = _VARIABLE_START.sub(r"\\x24", json.dumps(text, ensure_ascii=False)[1:-1])
    return "".join(char if char.isprintable() else f"\\U{ord(char):08x}" for char in inner)


def as_key(key: Any) -> str:
    return str(key) if _WHOLE_NUMBER.fullmatch(str(key)) else in_flow(str(key))


def as_entry(key: Any, value: Any, column: int) -> str:
    """`key: value` for a block mapping at that column. The first line has no indent, and the last no end."""
    return f"{as_key(key)}:{after_colon(value, column)}"


def as_item(value: Any, column: int) -> str:
    """As `as_entry`, for a block list."""
    if isinstance(value, dict | list) and _is_block(value):
        return f"- {as_block(value, column + 2)}"
    return f"- {in_flow(value)}"


def as_block(value: dict[Any, Any] | list[Any], column: int) -> str:
    if isinstance(value, dict):
        parts = [as_entry(key, item, column) for key, item in value.items()]
    else:
        parts = [as_item(item, column) for item in value]
    return ("\n" + " " * column).join(parts)


def after_colon(value: Any, column: int, step: int = 2) -> str:
    """`step` is how much further in its lines stand, from 1 to 9."""
    indent = " " * (column + step)
    if _is_literal(value):
        header = (
            "|" + str(step) * value.lstrip("\n").startswith((" ", "\t")) + "-" * (not value.endswith("\n"))
        )
        lines = value.removesuffix("\n").split("\n")
        return f" {header}" + "".join(f"\n{indent}{line}" if line else "\n" for line in lines)
    if _is_block(value):
        return f"\n{indent}{as_block(value, column + step)}"
    return f" {in_flow(value)}"


def _is_literal(value: Any) -> bool:
    if not isinstance(value, str) or "\n" not in value:
        return False
    if VARIABLE.search(value) and not isinstance(value, WithVariables):
        return False
    is_plain = all(
        char in "\n\t" or char.isprintable() or unicodedata.category(char) == "Zs" for char in value
    )
    return is_plain and bool(value.removesuffix("\n").split("\n")[-1].strip())


def _is_block(value: Any) -> bool:
    if not isinstance(value, dict | list) or not value:
        return False
    items = value.values() if isinstance(value, dict) else value
    is_nested = any(isinstance(item, dict) or _is_literal(item) or _is_block(item) for item in items)
    return is_nested or isinstance(value, Block) or len(in_flow(value)) > _LONGEST_FLOW
