"""The console's view of the terminals, links and PLCs, which follows reloads."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass
from functools import cache, partial

from gateway.config.plant import Plant, TerminalPlan
from gateway.content.jobs.common_schemas import findings
from gateway.content.startup import Published
from gateway.core.screen import Position, Screen
from gateway.core.watchers import Unwatch, Watchers
from gateway.links.settings import EMULATED
from gateway.links.traffic import Record
from gateway.modbus.checks import seats
from gateway.modbus.points import points
from gateway.opcua.names import node_id
from gateway.plc.health import PlcHealth
from gateway.plc.map_rows import plc_rows_of
from gateway.runtime.thread_pool import ThreadPool
from gateway.service.commissioning.hosted import HostedTests
from gateway.service.console.replay import replay_command
from gateway.service.console.traffic import capture, decoded
from gateway.service.running_gateway import Gateway
from gateway.service.wiring.lines import Line
from gateway.store.revisions import ContentKind
from gateway.terminals.emulation import Emulator
from gateway.web.schemas.setup import HeldBack, ReloadReport
from gateway.web.schemas.terminals import TrafficLine
from gateway.web.stations import Control, LinkFacts, Station, TagAddress


@dataclass(frozen=True)
class _Emulation:
    emulator: Emulator
    wake: Callable[[], None]

    @property
    def screen(self) -> Screen:
        return self.emulator.screen

    @property
    def leds(self) -> int:
        return self.emulator.leds

    @property
    def accepts_keys(self) -> bool:
        self.wake()
        return self.emulator.accepts_keys

    @property
    def accepts_releases(self) -> bool:
        self.wake()
        return self.emulator.accepts_releases

    def press(self, control: Control) -> bool:
        self.wake()  # what is on the cable already came first
        beeps = self.emulator.error_beeps
        if isinstance(control, Position):
            self.emulator.touch(*control, time.monotonic())
        else:
            self.emulator.press(control, time.monotonic())
        self.wake()
        return self.emulator.error_beeps == beeps

    def release(self, control: Control) -> None:
        self.wake()
        if isinstance(control, Position):
            self.emulator.lift(time.monotonic())
        else:
            self.emulator.release(control, time.monotonic())
        self.wake()


@dataclass(frozen=True)
class _Traffic:
    """The log is read on the loop, which writes it. Only the copy goes to a thread."""

    plan: TerminalPlan
    line: Line | None
    pool: ThreadPool

    async def lines(self, after: int, limit: int) -> list[TrafficLine]:
        # A line that has been opened again counts from 1.
        records = self._records(max(0, after - 1)) or self._records(0)
        is_same_log = bool(records) and records[-1].serial >= after
        fresh = [record for record in records if record.serial > after] if is_same_log else records
        rows = await self.pool.run(decoded, self.plan, fresh[-8 * limit :])  # a reply can be several records
        return [TrafficLine(**row._asdict()) for row in rows[-limit:]]

    async def capture(self) -> bytes:
        return await self.pool.run(capture, self.plan, self._records(0))

    def _records(self, after: int) -> list[Record]:
        return self.line.traffic.records(after) if self.line else []


class RunningPlant:
    """It looks only when asked, since it is made before the first lines are."""

    def __init__(self, gateway: Gateway, decoding: ThreadPool) -> None:
        self._gateway, self._decoding = gateway, decoding
        self._stations: dict[str, Station] = {}
        self._emulations: dict[str, _Emulation] = {}
        self._outdated = True
        self._plant = gateway.plant
        self._reload_watchers: Watchers[[]] = Watchers()
        gateway.watch(self._changed)
        self.commissioner = HostedTests(gateway)

    @property
    def stations(self) -> Mapping[str, Station]:
        if self._outdated:
            plant = self._gateway.plant
            lines = {name: line for line in self._gateway.lines for name in line.terminals}
            self._outdated = not (lines or any(each.in_service for each in self._gateway.stand_ins.values()))
            self._follow_emulators(plant, lines)
            self._stations = {
                name: self._station(plant, plan, lines.get(name)) for name, plan in plant.terminals.items()
            }
        return self._stations

    @property
    def links(self) -> Sequence[LinkFacts]:
        plant, seated = self._gateway.plant, dict[str, list[str]]()
        for name, plan in plant.terminals.items():
            seated.setdefault(plan.entry.link, []).append(name)
        return [
            LinkFacts(name, link.port, link.baud, link.format, link.network is not None, seated[name])
            for name, link in plant.links.items()
            if name in seated
        ]

    @property
    def plcs(self) -> Sequence[PlcHealth]:
        return self._gateway.plc_health()

    def watch_reloads(self, watcher: Callable[[], None]) -> Unwatch:
        return self._reload_watchers.add(watcher)

    async def reload(self, supersede: Sequence[HeldBack] = (), keep: Sequence[HeldBack] = ()) -> ReloadReport:
        choices = {
            Published(ContentKind(each.kind), each.name, each.revision): each not in keep
            for each in (*supersede, *keep)
        }
        result = await self._gateway.reload(choices=choices)
        in_words = {"warnings": findings(result.warnings), "summary": str(result)}
        held_back = [each._asdict() | {"kind": each.kind.value} for each in result.held_back]
        return ReloadReport(**vars(result) | in_words | {"held_back": held_back})

    async def disable(self, terminal: str, reason: str) -> None:
        await self._gateway.disable(terminal, reason)

    async def enable(self, terminal: str) -> None:
        await self._gateway.enable(terminal)

    async def set_stand_in(self, terminal: str, wanted: bool) -> bool:
        return await self._gateway.set_stand_in(terminal, wanted)

    def _changed(self, plant: Plant) -> None:
        self._outdated = True
        if plant is not self._plant:
            self._plant = plant
            self._reload_watchers.tell()

    def _follow_emulators(self, plant: Plant, lines: Mapping[str, Line]) -> None:
        """One that is off its line is kept, so that what is held on it is still released."""
        before, self._emulations = self._emulations, {}
        for name in plant.terminals:
            kept = before.get(name)
            emulator = lines[name].emulators.get(name) if name in lines else kept.emulator if kept else None
            if emulator is not None:
                is_same = kept is not None and kept.emulator is emulator
                self._emulations[name] = (
                    before[name] if is_same else _Emulation(emulator, partial(self._wake, name))
                )

    def _wake(self, terminal: str) -> None:
        for line in self._gateway.lines:
            if terminal in line.emulators:
                line.wake_emulators()

    def _station(self, plant: Plant, plan: TerminalPlan, line: Line | None) -> Station:
        return Station(
            self._gateway.terminals[plan.name],
            plan.model.title,
            plan.entry.link,
            plan.entry.unit,
            plan.entry.page_set,
            plan.entry.library,
            plant.links[plan.entry.link].port == EMULATED,
            cache(partial(_addresses, plant, plan)),
            partial(replay_command, plant, plan),
            _Traffic(plan, line, self._decoding),
            None if plan.name in self._gateway.stand_ins else self._emulations.get(plan.name),
            self._gateway.stand_ins.get(plan.name),
        )


def running_plant(gateway: Gateway, stack: AsyncExitStack) -> RunningPlant:
    decoding = ThreadPool("traffic requests", threads=1, capacity=16)
    stack.callback(decoding.close)
    plant = RunningPlant(gateway, decoding)
    stack.push_async_callback(plant.commissioner.close)
    return plant


def _addresses(plant: Plant, plan: TerminalPlan) -> dict[str, TagAddress]:
    own = [seat for seat in seats(plant) if seat.name == plan.name]
    registers = {point.name: str(point.address) for seat in own for point in points(seat)}
    in_plcs = {row.name: row.address for row in plc_rows_of(plant, plan.name)}
    return {
        name: TagAddress(registers.get(name), in_plcs.get(name), node_id(plan.name, name))
        for name in plan.mapping.tags
    }
