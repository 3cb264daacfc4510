"""The driver contract.

A `Driver` faces the panel: it is told the wanted view and makes reports. An `Endpoint` faces the link:
it is given bytes and asked for bytes. A `LineDriver` is both. On a polled bus the poller is the
endpoint, and each drop is only a `Driver`. Times are seconds on a monotonic clock.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Literal, Protocol, TypeVar

from gateway.core.capabilities import Capabilities
from gateway.core.input.reports import Report, State, StateChanged
from gateway.core.screen import Screen
from gateway.core.settings import Settings
from gateway.core.view import Value, View

S = TypeVar("S", bound=Settings)
Flow = Literal["none", "xonxoff", "rtscts", "dsr"]


@dataclass(frozen=True, slots=True)
class LineSpec:
    baud: int = 9600
    data_bits: int = 8
    parity: str = "N"  # N, E, O, M or S
    stop_bits: float = 1
    flow: Flow = "none"

    @property
    def byte_seconds(self) -> float:
        return (1 + self.data_bits + (self.parity != "N") + self.stop_bits) / self.baud


class Endpoint(Protocol):
    """The host's side of one line."""

    @property
    def byte_seconds(self) -> float:
        """The pace of output: the line's, or slower if the terminal needs it."""

    def connect(self, now: float) -> None:
        """The port has opened. Assume nothing about the terminal."""

    def disconnect(self, now: float, reason: str) -> None:
        """The port is lost or will not open. Nothing else is called until the next `connect`."""

    def receive(self, data: bytes, now: float) -> None:
        """Bytes from the terminal, split anywhere."""

    def advance(self, now: float) -> None:
        """Run timeouts. This is called even while flow control stops output."""

    def transmit(self, now: float, budget: int) -> bytes:
        """The line is free: the most urgent whole commands, stopping once `budget` bytes are reached."""

    def deadline(self) -> float | None:
        """When `advance` or `transmit` next has work that only the passing of time brings."""


@dataclass(frozen=True)
class DriverContext(Generic[S]):
    settings: S
    capabilities: Capabilities
    line: LineSpec
    refresh: float  # seconds for one background repaint; 0 for none
    report: Callable[[Report], None]
    phase: float = 0.0  # from 0 to 1; shifts periodic work, so that terminals do not all do theirs at once
    # Call it, in its place among the reports, at each answer that shows no restart.
    answered: Callable[[], None] = lambda: None
    was_in_use: bool = False  # before this start, which is then the end of an outage


class Driver(ABC):
    def __init__(self, context: DriverContext[S]) -> None:
        self.capabilities = context.capabilities
        self.state = State.OFFLINE
        self.view = View(Screen.blank(self.capabilities.rows, self.capabilities.columns))
        self.report, self.answered = context.report, context.answered
        self._reason = ""

    def show(self, view: View) -> None:
        """Replace the wanted view. Views that the line had no time for are never sent."""
        self.view = view

    @abstractmethod
    def beep(self) -> None:
        """Sound once, soon. Beeps that are still waiting merge."""

    def trigger(self, feature: str, value: Value) -> None:
        """Carry out one of the TRIGGER features in `capabilities`."""
        raise KeyError(feature)

    def set_state(self, state: State, reason: str = "") -> None:
        if (state, reason) != (self.state, self._reason):
            self.state, self._reason = state, reason
            self.report(StateChanged(state, reason))


class LineDriver(Driver, Endpoint):
    """The driver of a terminal that has a line to itself."""

    def __init__(self, context: DriverContext[S]) -> None:
        super().__init__(context)
        self.line = context.line

    @property
    def byte_seconds(self) -> float:
        return self.line.byte_seconds

    @property
    def answer_gap(self) -> float | None:
        """The longest that a terminal in good order sends nothing. None for one that answers no request."""
        return None

    @property
    def holds_input(self) -> bool:
        """Bytes have come that it has not reported yet, and that may be input."""
        return False

    def ask_soon(self, now: float) -> None:
        """Input is waiting for the next answer. Only a driver that asks rarely need care."""

    def disconnect(self, now: float, reason: str) -> None:
        self.set_state(State.OFFLINE, reason)
