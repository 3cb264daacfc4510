"""Puts stand-ins in the place of their terminals' drivers."""

from collections.abc import Callable, Mapping

from gateway.config.plant import Plant
from gateway.core.input.reports import StateChanged
from gateway.core.stand_in.unit import StandIn
from gateway.core.view import Value
from gateway.links.screening import MAX_DELAY
from gateway.service.terminals import Roster
from gateway.terminals.contract import Driver


class _Speaker(Driver):
    """A browser reads the view by itself, so only sounds are left to pass on."""

    def __init__(self, stand_in: StandIn) -> None:
        self._stand_in = stand_in
        self.view = stand_in.terminal.view()

    def beep(self) -> None:
        self._stand_in.beeps += 1

    def trigger(self, feature: str, value: Value) -> None:
        silences = not isinstance(value, str) and value < 0
        if self._stand_in.terminal.target.capabilities.features[feature].sounds and not silences:
            self.beep()


class StandInSeats:
    def __init__(self, roster: Roster, in_charge: Callable[[], bool]) -> None:
        self._roster, self._in_charge = roster, in_charge
        self._seated: dict[str, StandIn] = {}

    def unseat_all_but(self, wanted: Mapping[str, StandIn], state: StateChanged) -> None:
        for name, stand_in in list(self._seated.items()):
            if wanted.get(name) is not stand_in:
                del self._seated[name]
                stand_in.stop()
                self._roster.runners[name].drive(None)
                stand_in.terminal.handle(state)

    def seat(self, plant: Plant, wanted: Mapping[str, StandIn]) -> None:
        for name, stand_in in wanted.items():
            if name not in self._seated:
                self._seated[name] = stand_in
                self._roster.runners[name].drive(_Speaker(stand_in))
            stand_in.start(self._in_charge, plant.terminals[name].entry.max_delay or MAX_DELAY)
