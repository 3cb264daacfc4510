"""What the console needs of the running gateway. Any call may raise `InputError` or `Refused`."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from gateway.core.screen import Position, Screen
from gateway.core.stand_in.unit import StandIn
from gateway.core.terminal import Terminal
from gateway.plc.health import PlcHealth
from gateway.web.schemas.commissioning import Commissioning
from gateway.web.schemas.setup import HeldBack, ReloadReport
from gateway.web.schemas.terminals import TrafficLine

Control = int | Position  # a key's code, or a place on the screen


class Emulation(Protocol):
    @property
    def screen(self) -> Screen: ...

    @property
    def leds(self) -> int: ...

    @property
    def accepts_keys(self) -> bool: ...

    @property
    def accepts_releases(self) -> bool: ...

    def press(self, control: Control) -> bool:
        """False if the terminal refused it."""

    def release(self, control: Control) -> None: ...


class Traffic(Protocol):
    async def lines(self, after: int, limit: int) -> list[TrafficLine]:
        """The newest of those after a serial, oldest first."""

    async def capture(self) -> bytes:
        """For `gateway replay`."""


class TagAddress(NamedTuple):
    modbus: str | None
    plc: str | None
    node_id: str


@dataclass(frozen=True)
class Station:
    """A terminal, and what the configuration says about it."""

    terminal: Terminal
    title: str
    link: str
    unit: int | None
    page_set: str | None
    library: str | None
    emulated: bool
    addresses: Callable[[], Mapping[str, TagAddress]]
    replay_command: Callable[[], str]
    traffic: Traffic
    emulation: Emulation | None  # the same object for as long as it is the same emulator
    stand_in: StandIn | None = None


class LinkFacts(NamedTuple):
    name: str
    port: str
    baud: int
    format: str
    polled: bool
    terminals: Sequence[str]


class Commissioner(Protocol):
    """Runs commissioning tests. Each call is about the latest test of a terminal."""

    def describe(self, terminal: str) -> Commissioning: ...

    def holder_of(self, terminal: str) -> str | None:
        """The terminal whose test keeps this one out of service."""

    def start(self, terminal: str, neighbours: Collection[str], on_end: Callable[[str], None]) -> None: ...

    def answer(self, terminal: str, question: int, answer: str) -> None: ...

    def leave(self, terminal: str) -> None: ...

    def stop(self, terminal: str) -> None: ...

    async def report(self, terminal: str) -> bytes: ...


def commissioner_of(plant: "Plant") -> Commissioner | None:
    """A plant that was written against release 0.1.0 has none."""
    return getattr(plant, "commissioner", None)


class Plant(Protocol):
    """What is running now. A reload can change it at any `await`."""

    @property
    def stations(self) -> Mapping[str, Station]: ...

    @property
    def links(self) -> Sequence[LinkFacts]: ...

    @property
    def plcs(self) -> Sequence[PlcHealth]: ...

    def watch_reloads(self, watcher: Callable[[], None]) -> object:
        """Be called in the turn of the loop in which a reload takes effect."""

    async def reload(
        self, supersede: Sequence[HeldBack] = (), keep: Sequence[HeldBack] = ()
    ) -> ReloadReport: ...

    async def disable(self, terminal: str, reason: str) -> None: ...

    async def enable(self, terminal: str) -> None: ...

    async def set_stand_in(self, terminal: str, wanted: bool) -> bool:
        """Whether the database has it yet."""
