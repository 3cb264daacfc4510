"""Terminals, links and tags as the API describes them."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, Literal

from gateway.core.input.editor import describe_limits
from gateway.core.input.keys import key_name
from gateway.core.input.reports import State
from gateway.core.tags.tag import Tag
from gateway.core.tags.values import TagType, float32_text
from gateway.core.view import Value
from gateway.web.schemas.terminals import LinkSummary, TagValue, TerminalDetail, TerminalSummary
from gateway.web.stations import LinkFacts, Station
from gateway.web.tab_input import is_listening, keys_of


def terminal_summary(station: Station) -> TerminalSummary:
    return TerminalSummary(**_status(station))


def terminal_detail(station: Station) -> TerminalDetail:
    has = station.terminal.target.capabilities
    return TerminalDetail(
        **_status(station),
        rows=has.rows,
        columns=has.columns,
        touch=has.touch,
        keys=[key_name(code) for code in sorted(keys_of(has))],
        leds=has.leds,
        page_set=station.page_set,
        library=station.library,
        replay_command=station.replay_command(),
    )


def link_summary(link: LinkFacts, stations: Mapping[str, Station]) -> LinkSummary:
    on_it = [stations[name] for name in link.terminals if stations[name].stand_in is None]
    states = {station.terminal.state for station in on_it} - {State.DISABLED}
    state = "up" if State.OFFLINE not in states else "partial" if len(states) > 1 else "down"
    return LinkSummary(**link._asdict(), state=state if states else "disabled")


def tag_values(station: Station) -> Iterator[TagValue]:
    terminal = station.terminal
    masked, momentary = terminal.masked_tags, terminal.momentary_tags
    addresses = station.addresses()
    for name, tag in terminal.tags.items():
        readable = tag.known and name not in masked
        yield TagValue(
            name=name,
            type=tag.spec.type,
            value=_value(tag) if readable else None,
            shown=_shown(tag) if readable else "****" if tag.known else "",
            quality=_quality(station, tag),
            writable=tag.writable and name not in momentary,
            description=tag.spec.description,
            scaled=_scaled(tag) if readable else None,
            units=tag.spec.units,
            limits=describe_limits(tag.spec) if tag.spec.type.is_number else "",
            states=tag.spec.states,
            **addresses[name]._asdict(),
        )


def _status(station: Station) -> dict[str, Any]:
    terminal = station.terminal
    status, latest = terminal.status(), terminal.queue.latest
    return {
        "name": terminal.name,
        "model": terminal.model,
        "title": station.title,
        "link": station.link,
        "unit": station.unit,
        "emulated": station.emulated,
        "stand_in": station.stand_in is not None,
        "state": status.state.name.lower(),
        "reason": terminal.reason,
        "flags": [str(flag.name).lower() for flag in status.flags],
        "page": status.page,
        "message": status.message,
        "link_errors": terminal.link_errors,
        "events_waiting": status.events_waiting,
        "events_dropped": terminal.queue.position.dropped,
        "inputs_discarded": terminal.discarded,
        "latest_sequence": latest.sequence if latest else 0,
    }


def _quality(station: Station, tag: Tag) -> Literal["good", "stale", "unset"]:
    cut_off = tag.name in station.terminal.input_tags and not is_listening(station.terminal)
    return "unset" if not tag.known else "stale" if tag.stale or cut_off else "good"


def _value(tag: Tag) -> Value | None:
    if not isinstance(tag.value, float):
        return tag.value
    if not math.isfinite(tag.value):
        return None
    return float(float32_text(tag.value)) if tag.spec.type is TagType.FLOAT32 else tag.value


def _scaled(tag: Tag) -> float | None:
    if isinstance(tag.value, str | bool):
        return None
    return scaled if math.isfinite(scaled := float(tag.spec.to_shown(tag.value))) else None


def _shown(tag: Tag) -> str:
    value, spec = tag.value, tag.spec
    if isinstance(value, str) or not math.isfinite(value):
        return str(value)
    if int(value) in spec.states:
        return spec.states[int(value)]
    if isinstance(value, bool):
        return "on" if value else "off"
    return f"{float(spec.to_shown(value)):.15g} {spec.units}".rstrip()
