"""Puts wire bytes into words. A family's `transcript` module has a `SENT` and a `RECEIVED` glossary."""

import re
from collections.abc import Mapping

_TEXT = re.compile(rb"[ -~]+")


class Glossary:
    """Patterns, tried in order, with wording in which `{0}`, `{1}`... stand for their groups.

    `{0:code}` is a row or column that is sent as one character, with the space for 1.
    """

    def __init__(self, entries: Mapping[bytes, str], text: str = "") -> None:
        self._entries = [(re.compile(pattern, re.DOTALL), wording) for pattern, wording in entries.items()]
        self._text = text

    def describe(self, data: bytes) -> str:
        words, position = [], 0
        while position < len(data):
            phrase, position = self._next(data, position)
            words.append(phrase)
        return ", ".join(filter(None, words))

    def _next(self, data: bytes, position: int) -> tuple[str, int]:
        for pattern, wording in self._entries:
            if match := pattern.match(data, position):
                return wording.format(*map(_Group, match.groups(b""))), match.end()
        if match := _TEXT.match(data, position):
            return f'{self._text}"{match[0].decode()}"', match.end()
        return f"byte {data[position]:02X}", position + 1


class _Group(bytes):
    def __format__(self, spec: str) -> str:
        if spec == "code":
            return str(self[0] - 0x1F)
        return "".join(chr(byte) if 0x20 <= byte < 0x7F else f"<{byte:02X}>" for byte in self)


ANSI_SENT = {
    rb"\x1b\[(\d+);(\d+)H": "move to row {0} column {1}",
    rb"\x1b\[(\d+)H": "move to row {0}",
    rb"\x1b\[(\d*)A": "up {0}",
    rb"\x1b\[(\d*)B": "down {0}",
    rb"\x1b\[(\d*)C": "right {0}",
    rb"\x1b\[(\d*)D": "left {0}",
    rb"\x1b\[K": "erase to the end of the row",
    rb"\x1b\[7;?m": "reverse on",
    rb"\x1b\[(?:27|0;)m": "reverse off",
    rb"\x07": "bell",
    rb"\x08": "left",
    rb"\r": "to column 1",
}
