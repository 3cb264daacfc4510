"""Keeps each terminal that is in service on its line, and opens and closes lines to suit."""

import asyncio
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from apscheduler.schedulers.asyncio import AsyncIOScheduler

from gateway.config.plant import Plant, TerminalPlan
from gateway.config.schema import LinkEntry
from gateway.core.input.reports import State, StateChanged
from gateway.core.stand_in.unit import StandIn
from gateway.links.gate import Gate
from gateway.links.outages import Logged
from gateway.links.pauses import PauseWatch
from gateway.links.settings import EMULATED
from gateway.runtime.tasks import STOP_SECONDS, start_task
from gateway.service.terminals import Roster
from gateway.service.wiring.buses import Bus
from gateway.service.wiring.lines import Line, point_to_point
from gateway.service.wiring.stand_ins import StandInSeats
from gateway.terminals.emulation import Emulator

_NOT_CONNECTED = StateChanged(State.OFFLINE, Logged("not connected yet"))
_STOPPING = StateChanged(State.OFFLINE, Logged("the gateway is stopping"))


@dataclass
class _OpenLine:
    entry: LinkEntry
    line: Line
    gate: Gate
    task: asyncio.Task[None]
    bus: Bus | None
    seated: dict[str, object] = field(default_factory=dict)  # what each terminal's driver was made from


class LineManager:
    """`disabled` gives the reason for each terminal that is out of service. Nothing here waits.

    A terminal that is handed to a stand-in is off its line, as a disabled one is.
    """

    def __init__(
        self,
        roster: Roster,
        scheduler: AsyncIOScheduler,
        in_charge: Callable[[], bool],
        pauses: PauseWatch | None = None,
    ) -> None:
        self._pauses = pauses
        self.lines: list[Line] = []
        self._roster, self._scheduler, self._in_charge = roster, scheduler, in_charge
        self._stand_ins = StandInSeats(roster, in_charge)
        self._open: dict[str, _OpenLine] = {}
        self._closing: set[asyncio.Task[None]] = set()
        self._emulators: dict[str, tuple[object, Emulator]] = {}  # they outlast their lines, as hardware does

    def disconnect(self, plant: Plant, disabled: Mapping[str, str]) -> None:
        """Take away whatever `plant` does not have in the same form."""
        self._stand_ins.unseat_all_but(self._standing_in(plant, disabled), _NOT_CONNECTED)
        wanted = _on_lines(plant, {*disabled, *self._roster.stand_ins})
        for name, opened in list(self._open.items()):
            plans = wanted.get(name, {}) if plant.links.get(name) == opened.entry else {}
            leaving = [
                terminal
                for terminal, made_from in opened.seated.items()
                if terminal not in plans or _driver_basis(plans[terminal]) != made_from
            ]
            if len(leaving) == len(opened.seated):
                self._close(name)
            for terminal in leaving:
                if opened.bus is not None and name in self._open:
                    opened.bus.remove(terminal)
                del opened.seated[terminal]
                opened.line.unseat(terminal)
                self._roster.runners[terminal].drive(None)
                self._roster.terminals[terminal].handle(_NOT_CONNECTED)

    def connect(self, plant: Plant, disabled: Mapping[str, str]) -> None:
        """Add whatever is missing, once the roster has the terminals of `plant`."""
        for name, reason in disabled.items():
            self._roster.terminals[name].handle(StateChanged(State.DISABLED, reason))
        self._stand_ins.seat(plant, self._standing_in(plant, disabled))
        for name, plans in _on_lines(plant, {*disabled, *self._roster.stand_ins}).items():
            entry, opened = plant.links[name], self._open.get(name)
            joining = [plan for plan in plans.values() if opened is None or plan.name not in opened.seated]
            emulators = {plan.name: self._emulator(plan, entry) for plan in joining if entry.port == EMULATED}
            for plan in joining:
                self._roster.terminals[plan.name].handle(_NOT_CONNECTED)
                if opened is not None and opened.bus is not None:
                    opened.bus.add(plan, self._roster.terminals[plan.name], emulators.get(plan.name))
            if opened is None:
                opened = self._open[name] = self._make(name, entry, joining, emulators)
            for plan in joining:
                opened.seated[plan.name] = _driver_basis(plan)
                self._roster.runners[plan.name].drive(opened.line.drivers[plan.name], opened.line.link.wake)
        self.lines[:] = [self._open[name].line for name in plant.links if name in self._open]
        self._emulators = {name: kept for name, kept in self._emulators.items() if name in plant.terminals}

    def cut(self) -> None:
        """No more input comes once this has returned."""
        self._stand_ins.unseat_all_but({}, _STOPPING)
        for name, opened in list(self._open.items()):
            self._close(name)
            for terminal in opened.line.terminals.values():
                terminal.handle(_STOPPING)

    async def closed(self) -> None:
        """A port that will not close is left behind."""
        if self._closing:
            await asyncio.wait(self._closing, timeout=STOP_SECONDS)

    def _standing_in(self, plant: Plant, disabled: Mapping[str, str]) -> dict[str, StandIn]:
        return {
            name: stand_in
            for name, stand_in in self._roster.stand_ins.items()
            if name in plant.terminals and name not in disabled
        }

    def _make(
        self, name: str, entry: LinkEntry, plans: list[TerminalPlan], emulators: Mapping[str, Emulator]
    ) -> _OpenLine:
        async def run() -> None:
            await self.closed()  # its port may be among those
            await line.link.run()

        gate, terminals = Gate(self._in_charge), self._roster.terminals
        if entry.network is None:
            bus, line = (
                None,
                point_to_point(
                    name,
                    entry,
                    plans[0],
                    terminals[plans[0].name],
                    emulators.get(plans[0].name),
                    gate,
                    self._pauses,
                ),
            )
        else:
            bus = Bus(name, entry, plans, terminals, emulators, gate, self._scheduler, self._pauses)
            line = bus.line
        return _OpenLine(entry, line, gate, start_task(run()), bus)

    def _close(self, name: str) -> None:
        opened = self._open.pop(name)
        opened.gate.close()
        if opened.bus is not None:
            opened.bus.close()
        opened.task.cancel()
        self._closing.add(opened.task)
        opened.task.add_done_callback(self._closing.discard)

    def _emulator(self, plan: TerminalPlan, entry: LinkEntry) -> Emulator:
        settings = plan.settings
        if entry.network is not None:
            settings = settings.model_copy(update={"terminator": entry.network.terminator})
        made_from, emulator = self._emulators.get(plan.name, (None, None))
        if emulator is None or made_from != (plan.model.name, settings):
            emulator = plan.model.emulator(settings)
            self._emulators[plan.name] = (plan.model.name, settings), emulator
        else:
            emulator.take_output()  # keys pressed with no host are lost, as on a real line
        return emulator


def _on_lines(plant: Plant, absent: Collection[str]) -> dict[str, dict[str, TerminalPlan]]:
    by_link: dict[str, dict[str, TerminalPlan]] = {}
    for name, plan in plant.terminals.items():
        if name not in absent:
            by_link.setdefault(plan.entry.link, {})[name] = plan
    return by_link


def _driver_basis(plan: TerminalPlan) -> object:
    return plan.model.name, plan.settings, plan.entry.refresh, plan.entry.max_delay
