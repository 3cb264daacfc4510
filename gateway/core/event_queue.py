"""The queue that hands each event to a client until it is acknowledged."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from gateway.core.clock import Clock
from gateway.core.events import Event


class QueuePosition(NamedTuple):
    removed: int = 0  # every event up to this serial has left the queue
    dropped: int = 0  # how many left because it was full
    expired: int = 0  # how many left because they were too old


@dataclass(frozen=True)
class QueueState:
    """What a queue starts from after a restart."""

    position: QueuePosition = QueuePosition()  # noqa: RUF009
    waiting: Sequence[Event] = ()  # the newest of the events after `position.removed`, oldest first
    latest: Event | None = None


class Journal(Protocol):
    """Makes things durable, in the order given. Neither call blocks.

    `done` comes on the caller's thread. It may be skipped in favour of a later one from the same method.
    """

    def append(self, terminal: str, event: Event, done: Callable[[], None]) -> None: ...

    def save_position(self, terminal: str, position: QueuePosition, done: Callable[[], None]) -> None: ...


class EventQueue:
    """An event is offered once it is committed, and the next only once the acknowledgement is.

    A crash can therefore repeat at most the current event, under the same number. While the database is
    down the queue runs from memory, unless it is `committed_only` because another gateway may continue it.
    """

    def __init__(
        self,
        terminal: str,
        journal: Journal,
        clock: Clock,
        state: QueueState | None = None,
        *,
        size: int = 1000,
        max_age: float = 0.0,
        committed_only: bool = False,
    ) -> None:
        state = state or QueueState()
        self.on_change: Callable[[], None] = lambda: None
        self.size = size
        self.position = state.position
        self.latest = state.latest
        self.database_down = False
        self._committed_only, self._from_memory = committed_only, False
        self._terminal, self._journal, self._clock, self._max_age = terminal, journal, clock, max_age
        self._serial = self._committed = max(
            state.position.removed, state.latest.serial if state.latest else 0
        )
        self._acknowledged = self._saved = state.position.removed
        self._still_offered = 0  # the serial that was on offer when the database came back
        self._settled_callbacks: list[Callable[[], None]] = []
        # Ages run on the monotonic clock, so that a step of the wall clock expires nothing.
        now, wall = clock.monotonic(), clock.wall()
        self._waiting = deque((event, now - max(0.0, wall - event.time)) for event in state.waiting[-size:])
        if self._waiting and (missing := self._waiting[0][0].serial - 1 - self.position.removed) > 0:
            self._move(removed=self.position.removed + missing, dropped=self.position.dropped + missing)

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    @property
    def head(self) -> Event | None:
        """The event on offer."""
        if not self._waiting:
            return None
        event = self._waiting[0][0]
        durable = event.serial <= self._committed and self.settled
        return event if durable or self._from_memory or event.serial == self._still_offered else None

    @property
    def head_age(self) -> float:
        return self._clock.monotonic() - self._waiting[0][1] if self.head else 0.0

    @property
    def settled(self) -> bool:
        """False while an acknowledgement is on its way to the database."""
        return self._from_memory or self._saved >= self._acknowledged

    def when_settled(self, callback: Callable[[], None]) -> None:
        if self.settled:
            callback()
        else:
            self._settled_callbacks.append(callback)

    def add(self, event: Event) -> Event:
        self._serial += 1
        numbered = self.latest = event.numbered(self._serial, self._clock.wall())
        self._waiting.append((numbered, self._clock.monotonic()))
        self._journal.append(self._terminal, numbered, lambda: self._on_committed(numbered.serial))
        if len(self._waiting) > self.size:
            self._move(removed=self._waiting.popleft()[0].serial, dropped=self.position.dropped + 1)
        self._changed()
        return numbered

    def acknowledge(self, sequence: int) -> bool:
        """Any number but that of the event on offer does nothing."""
        head = self.head
        if head is None or head.sequence != sequence:
            return False
        self._waiting.popleft()
        self._acknowledged = head.serial
        self._move(removed=head.serial)
        self._changed()
        return True

    def set_database_down(self, down: bool) -> None:
        # A client may have read it. Were it withdrawn, the acknowledgement would be ignored, and then so
        # would each repeat of that unchanged command.
        if not down and (head := self.head) is not None:
            self._still_offered = head.serial
        self.database_down, self._from_memory = down, down and not self._committed_only
        self._changed()

    def set_limits(self, size: int, max_age: float) -> None:
        self.size, self._max_age = size, max_age
        while len(self._waiting) > size:
            self._move(removed=self._waiting.popleft()[0].serial, dropped=self.position.dropped + 1)
        self._changed()

    def deadline(self) -> float | None:
        return self._waiting[0][1] + self._max_age if self._max_age and self._waiting else None

    def expire(self) -> None:
        while (deadline := self.deadline()) is not None and deadline <= self._clock.monotonic():
            self._move(removed=self._waiting.popleft()[0].serial, expired=self.position.expired + 1)
            self._changed()

    def _move(self, **changes: int) -> None:
        position = self.position = self.position._replace(**changes)
        self._journal.save_position(self._terminal, position, lambda: self._on_saved(position.removed))

    def _on_committed(self, serial: int) -> None:
        self._committed = max(self._committed, serial)
        self._changed()

    def _on_saved(self, removed: int) -> None:
        self._saved = max(self._saved, removed)
        self._changed()

    def _changed(self) -> None:
        self.on_change()
        while self.settled and self._settled_callbacks:
            self._settled_callbacks.pop(0)()
