"""Parses YAML into plain data and remembers the line of every key.

It builds from the parser's events, which lets it refuse deep nesting and alias bombs before they grow, and
keep `00101`, `7E1` and `no` as the text that they are.
"""

import os
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from gateway.core.problems import Fault, InputError, KeyPath

MAX_YAML_BYTES = 2 * 1024 * 1024
MAX_DEPTH = 20
MAX_VALUES = 200_000  # with aliases counted at their full size
_CHARACTERS_PER_VALUE = 20  # a long text counts as several, or aliases could multiply it freely

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?(0|[1-9]\d{0,30})|0x[0-9a-fA-F]{1,16}", re.ASCII)
_DECIMAL = re.compile(r"[-+]?(\d+\.\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
VARIABLE = re.compile(r"\$\{(\w{1,200})(?::-([^}\n]{0,500}))?\}", re.ASCII)
_VALUE_MARK = re.compile(r"[,\[{]|[-:?](?=\s)")
# Braces would end a `{...}` mapping, so variables pass through the parser between these marks.
_OPEN, _CLOSE = "\ue000", "\ue001"


class _Decimal(float):
    """Reads back as it was written where text is wanted: 1.50 stays 1.50."""

    source = ""

    def __str__(self) -> str:
        return self.source


class YamlReader:
    def __init__(self, text: str, file: str, *, environment: bool = False) -> None:
        """With `environment`, `${NAME}` and `${NAME:-default}` are expanded. Raises `InputError`."""
        self.lines: dict[KeyPath, int] = {(): 1}
        self.blocks: set[KeyPath] = set()  # texts whose lines stand one to a line in the file
        self._file = file
        self._variables: list[re.Match[str]] = []
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # each with its size and depth
        self._count = self._deepest = 0
        self._refuse_if_crowded(text)
        if environment:
            text = VARIABLE.sub(self._hide_variable, text)
        try:
            self.data = self._document(iter(YAML(typ="safe", pure=True).parse(text)))
        except MarkedYAMLError as error:
            mark = error.problem_mark or error.context_mark
            fix = "indent with spaces" if "'\\t'" in str(error.problem) else _SYNTAX_FIX
            if hard_space := re.search(r"(^ *|[:-])\xa0", text, re.MULTILINE):
                line = text.count("\n", 0, hard_space.start()) + 1
                fix = f"retype the no-break space on line {line} as a plain one, and {fix}"
            raise self._fault(mark.line + 1 if mark else 1, f"bad YAML: {error.problem}", fix) from error
        except (YAMLError, AssertionError) as error:
            line = text.count("\n", 0, getattr(error, "position", 0)) + 1
            raise self._fault(line, f"bad YAML: {str(error).splitlines()[0]}", "remove that") from error
        self._variables.clear()  # a match cannot be pickled, and the console's helper process gets documents

    def anchored(self, anchor: str) -> Any:
        """What `*anchor` would mean at the end of the text."""
        return self._anchors[anchor][0]

    def _fault(self, line: int, cause: str, fix: str) -> InputError:
        return InputError(Fault(self._file, line, cause, fix))

    def _refuse_if_crowded(self, text: str) -> None:
        """The parser would take many seconds to count that far."""
        if mark := next(islice(_VALUE_MARK.finditer(text), MAX_VALUES, None), None):
            cause = f"it holds over {MAX_VALUES:,} commas, colons, dashes and brackets"
            raise self._fault(text.count("\n", 0, mark.start()) + 1, cause, "split it")

    def _document(self, stream: Iterator[Any]) -> Any:
        found = []
        for event in stream:
            if isinstance(event, events.NodeEvent):
                found.append(self._node(event, stream, ()))
                if len(found) > 1 and found.pop() is not None:
                    raise self._fault(
                        _line(event), "a second document begins here", "remove the `---` above it"
                    )
        return found[0] if found else None

    def _node(self, event: Any, stream: Iterator[Any], path: KeyPath) -> Any:
        line, count_before = _line(event), self._count
        self._descend(len(path), line)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self._anchors:
                cause = f"*{event.anchor} names nothing that is complete above it"
                raise self._fault(line, cause, "define it with & first, or put the text in quotes")
            value, size, depth = self._anchors[event.anchor]
            self._descend(len(path) + depth, line)
            self._spend(size, line)
            return value
        self._spend(1, line)
        deepest_before, self._deepest = self._deepest, len(path)
        if isinstance(event, events.ScalarEvent):
            self._spend(len(event.value) // _CHARACTERS_PER_VALUE, line)
            value = self._scalar(event)
            if event.style == "|":
                self.blocks.add(path)
        elif isinstance(event, events.SequenceStartEvent):
            value = []
            while not isinstance(item := next(stream), events.SequenceEndEvent):
                self.lines[*path, len(value)] = _line(item)
                value.append(self._node(item, stream, (*path, len(value))))
        else:
            value = self._mapping(stream, path)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - count_before, self._deepest - len(path)
        self._deepest = max(self._deepest, deepest_before)
        return value

    def _mapping(self, stream: Iterator[Any], path: KeyPath) -> dict[str, Any]:
        own: dict[str, Any] = {}
        while not isinstance(key := next(stream), events.MappingEndEvent):
            if not isinstance(key, events.ScalarEvent):
                raise self._fault(_line(key), "a key must be plain text", _SYNTAX_FIX)
            name = self._expand(key)
            if name in own:
                cause = f"'{name}' is already given on line {self.lines[*path, name]}"
                raise self._fault(_line(key), cause, "remove or rename one")
            self.lines[*path, name] = _line(key)
            own[name] = self._node(next(stream), stream, (*path, name))
        merged = own.pop("<<", [])
        inherited: dict[str, Any] = {}
        for base in reversed(merged) if isinstance(merged, list) else [merged]:
            if not isinstance(base, dict):
                raise self._fault(self.lines[*path, "<<"], "`<<` merges only mappings", "name one with *")
            inherited |= base
        return inherited | own

    def _descend(self, depth: int, line: int) -> None:
        self._deepest = max(self._deepest, depth)
        if depth > MAX_DEPTH:
            raise self._fault(line, f"it is nested more than {MAX_DEPTH} deep", "flatten it")

    def _spend(self, values: int, line: int) -> None:
        self._count += values
        if self._count > MAX_VALUES:
            raise self._fault(
                line, f"it holds over {MAX_VALUES:,} values, counting aliases in full", "split it"
            )

    def _scalar(self, event: Any) -> Any:
        text = self._expand(event)
        if event.style or event.tag:
            return text
        if text.lower() in _WORDS:
            return _WORDS[text.lower()]
        if _INTEGER.fullmatch(text):
            return int(text, 0)
        if _DECIMAL.fullmatch(text):
            number = _Decimal(text)
            number.source = text
            return number
        return text

    def _hide_variable(self, variable: re.Match[str]) -> str:
        self._variables.append(variable)
        return f"{_OPEN}{len(self._variables) - 1}{_CLOSE}"

    def _expand(self, event: Any) -> str:
        def look_up(mark: re.Match[str]) -> str:
            name, default = self._variables[int(mark[1]) % len(self._variables)].groups()
            value = os.environ.get(name, default)
            if value is None:
                cause = f"the environment variable {name} is not set"
                raise self._fault(_line(event), cause, f"set it, or write ${{{name}:-default}}")
            return value

        text: str = event.value
        return re.sub(rf"{_OPEN}(\d+){_CLOSE}", look_up, text) if self._variables else text


_SYNTAX_FIX = "check the indentation, and put quotes round text that holds : # { or ["


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1
