"""Finds where each value of a YAML text stands, and reads the text without the environment."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from gateway.files.yaml_reader import VARIABLE, YamlReader
from gateway.files.yaml_writer import WithVariables, in_flow

# A variable passes through the parser as private characters, one for one, so that no place shifts.
_HIDE = {code: 0xF0000 + code for code in range(0x20, 0x7F)}
_SHOW = {hidden: code for code, hidden in _HIDE.items()}
_COLON = re.compile(r"\s*:")
_DASH = re.compile(r"#.*|(-)(?=\s)")


class Span(NamedTuple):
    start: int
    end: int
    entries: tuple["Entry", ...] = ()
    is_flow: bool = False


class Entry(NamedTuple):
    key: str | None  # None in a list
    start: int  # of the key, or of a block list's dash
    key_end: int
    value: Span

    @property
    def end(self) -> int:
        return self.value.end


def read_as_written(text: str, file: str) -> Any:
    """The data, with each `${NAME}` left as it is, in a `WithVariables`. Raises `InputError`."""
    return _shown(YamlReader(_hidden(text), file).data)


def spans_of(text: str) -> Span | None:
    """Of a text that `read_as_written` takes. None if it holds nothing."""
    stream = _events(text)
    first = next((event for event in stream if isinstance(event, events.CollectionStartEvent)), None)
    return None if first is None else _span(text, first, stream)


def without_orphans(text: str, changed: str) -> str:
    """`text`, with each alias spelled out whose anchor is missing above it in `changed`."""
    defined, lost = set[str](), set[str]()
    with suppress(YAMLError):
        for event in _events(changed):
            if isinstance(event, events.AliasEvent):
                lost |= {event.anchor} - defined
            elif isinstance(event, events.NodeEvent):
                defined.add(event.anchor)
    reader = YamlReader(_hidden(text), "")
    for event in reversed(list(_events(text))):
        if isinstance(event, events.AliasEvent) and event.anchor in lost:
            value = in_flow(_shown(reader.anchored(event.anchor)))
            text = text[: event.start_mark.index] + value + text[event.end_mark.index :]
    return text


def _events(text: str) -> Iterator[Any]:
    return iter(YAML(typ="safe", pure=True).parse(_hidden(text)))


def _span(text: str, event: Any, stream: Iterator[Any]) -> Span:
    start, end = event.start_mark.index, event.end_mark.index
    if not isinstance(event, events.CollectionStartEvent):
        if getattr(event, "style", None) in ("|", ">"):  # the blank lines below it are not its own
            end = text.index("\n", start + len(text[start:end].rstrip()))
        return Span(start, end)
    entries: list[Entry] = []
    end = start
    while not isinstance(first := next(stream), events.CollectionEndEvent):
        place = first.start_mark.index
        if isinstance(event, events.MappingStartEvent):
            key_end, value = first.end_mark.index, _span(text, next(stream), stream)
            if value.start == value.end:  # the parser puts an empty value wherever it noticed it
                after = colon.end() if (colon := _COLON.match(text, key_end)) else key_end
                value = Span(after, after)
            entries.append(Entry(first.value.translate(_SHOW), place, key_end, value))
        else:
            if not event.flow_style:
                place = next(found.start() for found in _DASH.finditer(text, end) if found[1])
            value = _span(text, first, stream)
            value = Span(place + 1, place + 1) if value.start == value.end else value
            entries.append(Entry(None, place, place, value))
        end = value.end
    return Span(start, first.end_mark.index if event.flow_style else end, tuple(entries), event.flow_style)


def _hidden(text: str) -> str:
    return VARIABLE.sub(lambda found: found[0].translate(_HIDE), text)


def _shown(value: Any) -> Any:
    if isinstance(value, dict):
        return {key.translate(_SHOW): _shown(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_shown, value))
    if isinstance(value, str) and (shown := value.translate(_SHOW)) != value:
        return WithVariables(shown)
    return value
