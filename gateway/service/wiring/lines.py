"""Builds one link with its drivers, on a port or on a cable to emulators."""

import time
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from gateway.config.plant import TerminalPlan
from gateway.config.schema import LinkEntry
from gateway.core.input.reports import Discarded, LineError, Report, State
from gateway.core.terminal import Terminal
from gateway.core.watchers import Unwatch
from gateway.links.gate import Gate
from gateway.links.link import FLOODED, SILENT_SECONDS, Link, Silence
from gateway.links.pauses import PauseWatch
from gateway.links.ports.emulated_port import EmulatedPort
from gateway.links.ports.openers import opener_for
from gateway.links.ports.port import Port, Receiver
from gateway.links.ports.serial_setup import is_pty
from gateway.links.screening import MAX_DELAY, Screening
from gateway.links.supervision import SupervisedDriver
from gateway.links.traffic import TrafficLog
from gateway.terminals.cable import Cable
from gateway.terminals.contract import Driver, DriverContext, Endpoint
from gateway.terminals.emulation import Device, Emulator

LONGEST_SILENT_SECONDS = 160.0  # on a local port, where reopening drops DTR for a moment


@dataclass
class Line:
    link: Link
    drivers: dict[str, Driver]  # by terminal
    traffic: TrafficLog
    emulators: dict[str, Emulator] = field(default_factory=dict)
    wake_emulators: Callable[[], None] = lambda: None  # call it after operating one
    terminals: dict[str, Terminal] = field(default_factory=dict)
    _unwatch: dict[str, Unwatch] = field(default_factory=dict)

    def seat(self, terminal: Terminal, driver: Driver, emulator: Emulator | None) -> None:
        self.terminals[terminal.name], self.drivers[terminal.name] = terminal, driver
        if emulator is not None:
            self.emulators[terminal.name] = emulator
        self._unwatch[terminal.name] = terminal.watch(partial(_conceal_secrets, terminal, self.traffic))

    def unseat(self, name: str) -> None:
        del self.terminals[name], self.drivers[name]
        self.emulators.pop(name, None)
        self._unwatch.pop(name)()


def driver_context(
    plan: TerminalPlan, entry: LinkEntry, terminal: Terminal, gate: Gate
) -> DriverContext[Any]:
    def report(news: Report) -> None:
        if gate.is_open:
            terminal.handle(news)

    refresh = plan.model.refresh if plan.entry.refresh is None else plan.entry.refresh
    phase = zlib.crc32(plan.name.encode()) / 2**32
    was_in_use = terminal.queue.position.removed + terminal.queue.waiting > 0
    return DriverContext(
        plan.settings, plan.target.capabilities, entry.line, refresh, report, phase, was_in_use=was_in_use
    )


def point_to_point(
    name: str,
    entry: LinkEntry,
    plan: TerminalPlan,
    terminal: Terminal,
    emulator: Emulator | None,
    gate: Gate,
    pauses: PauseWatch | None = None,
) -> Line:
    context = driver_context(plan, entry, terminal, gate)
    screening = Screening(
        lambda screened: SupervisedDriver(plan.name, plan.model.driver, screened),
        context,
        terminal.acts_on,
        max_delay=plan.entry.max_delay or MAX_DELAY,
        remote=entry.address is not None,
        batched=emulator is None and not is_pty(entry.port),
        paused_for=pauses.paused_for if pauses else lambda: 0.0,
    )
    driver = screening.driver
    line = connect(name, entry, screening, emulator, gate, 1, pauses, screening.watch_port)
    screening.is_held_back = line.link.is_held_back
    line.seat(terminal, driver, emulator)
    return line


def connect(
    name: str,
    entry: LinkEntry,
    endpoint: Endpoint,
    device: Device | None,
    gate: Gate,
    seats: int,
    pauses: PauseWatch | None = None,
    on_open: Callable[[Port], None] = lambda port: None,
) -> Line:
    """Puts an endpoint on the link's port, or on a simulated cable to `device`."""

    def count_error(cause: str) -> None:
        for terminal in terminals.values():
            terminal.handle(LineError(cause))
            if cause is FLOODED:
                terminal.handle(Discarded("it came faster than the baud rate allows"))

    async def open_port(receiver: Receiver) -> Port:
        on_open(opened := await opener(receiver))
        return opened

    terminals: dict[str, Terminal] = {}
    traffic = TrafficLog(time.time)
    port = None if device is None else EmulatedPort(Cable(device, entry.line.byte_seconds))
    opener = opener_for(entry) if port is None else port.open
    link = Link(
        name,
        endpoint,
        gate.guard(open_port),
        entry.line,
        on_error=count_error,
        on_traffic=traffic.add,
        capped=True,
        silence=_silence(entry, terminals, seats) if port is None else None,
        clock=pauses.clock.monotonic if pauses else time.monotonic,
    )
    return Line(link, {}, traffic, {}, port.wake if port else lambda: None, terminals)


def _silence(entry: LinkEntry, terminals: Mapping[str, Terminal], seats: int) -> Silence:
    def answer_expected() -> bool:
        # A pty cannot hang, and the program at its far end takes a close for a hang-up.
        if entry.address is None and is_pty(entry.port):
            return False
        return {terminal.state for terminal in terminals.values()} == {State.OFFLINE}

    def same_reason() -> str:
        """The driver's own says more than that the port was reopened."""
        return next(iter(terminals.values())).reason

    # On a bus, the one terminal that is alive may be the last to be asked.
    one_round = entry.network.probe + 2 * entry.network.timeout * seats if entry.network else 0
    if entry.address is not None:
        return Silence(SILENT_SECONDS + one_round, answer_expected)
    return Silence(SILENT_SECONDS + one_round, answer_expected, LONGEST_SILENT_SECONDS, same_reason)


def _conceal_secrets(terminal: Terminal, traffic: TrafficLog) -> None:
    if terminal.takes_secret():
        traffic.conceal(terminal.name, terminal.takes_secret)
