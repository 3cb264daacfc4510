"""Keeps the console from being a way round a PIN. An admin passes, who could set the PIN anyway."""

from collections.abc import Iterator

from gateway.core.pages.protection import Protected, protected_in
from gateway.core.refusals import Refused
from gateway.core.terminal import Terminal
from gateway.plc.overlaps import share_a_value
from gateway.store.users import Role
from gateway.web.access import Caller
from gateway.web.services import Services

AN_OPERATOR = Caller("", Role.OPERATOR)  # for a program that calls a route's function itself
_FIX = "give the PIN at the terminal, or ask an admin"


def require_open_page(caller: Caller, terminal: Terminal, page: int) -> None:
    if not caller.is_at_least(Role.ADMIN) and terminal.panel.is_behind_pin(page):
        raise Refused(403, f"page {page} is behind a PIN", _FIX)


def require_open_tag(caller: Caller, backend: Services, terminal: Terminal, tag: str) -> None:
    if caller.is_at_least(Role.ADMIN):
        return
    known: dict[tuple[int, int], Protected] = {}  # terminals that are alike share both
    for other, name in _with_its_value(backend, terminal, tag):
        kind = id(other.panel.navigation.layout), id(other.target)
        if kind not in known:
            known[kind] = protected_in(other.panel.navigation.layout, other.target.keys)
        if name in known[kind].tags:
            raise Refused(403, f"'{tag}' is set behind a PIN on terminal '{other.name}'", _FIX)


def _with_its_value(backend: Services, terminal: Terminal, tag: str) -> Iterator[tuple[Terminal, str]]:
    """The tag itself, on each terminal that shares it, and the tags at its place in a PLC."""
    stations = backend.plant.stations
    for station in stations.values():
        if station.terminal.tags.get(tag) is terminal.tags[tag]:
            yield station.terminal, tag
    if terminal.tags[tag].forward is None:
        return
    for plc in backend.quick.plant().plcs.values():
        if terminal.name in plc.terminals and (point := plc.terminals[terminal.name].tags.get(tag)):
            for other, places in plc.terminals.items():
                for name, place in places.tags.items():
                    if share_a_value(point, place):
                        yield stations[other].terminal, name
