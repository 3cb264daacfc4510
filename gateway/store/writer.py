"""Commits events, queue positions and retained values on a thread, so that no terminal waits for a disk."""

import asyncio
import json
import logging
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, Table, delete, false

from gateway.core.event_queue import QueuePosition
from gateway.core.events import Event
from gateway.core.view import Value
from gateway.store import tables
from gateway.store.database import Database, describe, upsert
from gateway.store.event_rows import insert_events
from gateway.store.journal import event_row
from gateway.store.quick_commit import QuickCommit

log = logging.getLogger(__name__)

MAX_UNWRITTEN_EVENTS = 200_000
SLOW_SECONDS = 2.0  # a commit that takes longer counts as the database being down
RETRY_SECONDS = 0.5
# No client waits for an event that is behind another in its queue. So its bit goes out before this thread
# competes for the processor, and events that come together share a commit.
GATHER_SECONDS = 0.002
PROBE_SECONDS = 1.0  # so that an outage is noticed while nobody presses anything


@dataclass
class _Batch:
    events: deque[tuple[str, Event]] = field(default_factory=lambda: deque(maxlen=MAX_UNWRITTEN_EVENTS))
    positions: dict[str, QueuePosition] = field(default_factory=dict)
    values: dict[tuple[str, str], Value] = field(default_factory=dict)
    # Only the newest for each terminal is kept: it implies the ones before.
    callbacks: dict[tuple[str, str], Callable[[], None]] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.events or self.positions or self.values)

    def extend(self, newer: "_Batch") -> None:
        self.events += newer.events
        self.positions |= newer.positions
        self.values |= newer.values
        self.callbacks |= newer.callbacks

    def rows(self) -> dict[Table, list[dict[str, Any]]]:
        return {
            tables.events: [event_row(*each) for each in self.events],
            tables.queues: [{"terminal": name, **place._asdict()} for name, place in self.positions.items()],
            tables.retained: [
                {"owner": owner, "tag": tag, "value": json.dumps(value)}
                for (owner, tag), value in self.values.items()
            ],
        }


_NOTHING = _Batch()


class Writer:
    """The core's `Journal`. All that waits goes into one transaction, retried until it commits."""

    def __init__(
        self,
        database: Database,
        on_down: Callable[[bool], None] = lambda down: None,
        fence: Callable[[Connection], None] | None = None,
    ) -> None:
        """`fence` begins each transaction, and raises if this gateway may not write."""
        self._fence = fence
        self._quick = QuickCommit(database) if database.file is not None and fence is None else None
        self.down = False
        self._database, self._on_down = database, on_down
        self._loop = asyncio.get_running_loop()
        self._changed = threading.Condition()
        self._batch = _Batch()
        self._in_hand = _NOTHING  # being committed
        self._submitted = self._finished = 0
        self._newest_queued: dict[str, int] = {}  # by terminal, while any of its events is unacknowledged
        self._gathering = False
        self._probe_timer = self._loop.call_later(PROBE_SECONDS, self._probe)
        self._stopping = threading.Event()
        self._awaited: tuple[int, float] | None = None  # a submission, and when its commit is overdue
        self._slow_timer: asyncio.TimerHandle | None = None
        self._thread = threading.Thread(target=self._run, name="database writer", daemon=True)
        self._thread.start()

    @property
    def unwritten(self) -> int:
        """Events that are in memory only."""
        with self._changed:
            return len(self._batch.events) + len(self._in_hand.events)

    def unwritten_rows(self) -> list[dict[str, Any]]:
        with self._changed:
            return [event_row(*each) for each in (*self._in_hand.events, *self._batch.events)]

    async def flushed(self, patience: float) -> bool:
        """Whether all that has been submitted so far is committed within `patience` seconds."""
        submitted, gives_up_at = self._submitted, self._loop.time() + patience
        while self._finished < submitted and not self.down and self._loop.time() < gives_up_at:  # noqa: ASYNC110
            await asyncio.sleep(0.005)
        return self._finished >= submitted

    def append(self, terminal: str, event: Event, done: Callable[[], None]) -> None:
        with self._changed:
            self._batch.events.append((terminal, event))
            self._batch.callbacks["event", terminal] = done
            self._submit(at_once=terminal not in self._newest_queued)
        self._newest_queued[terminal] = event.serial

    def save_position(self, terminal: str, position: QueuePosition, done: Callable[[], None]) -> None:
        with self._changed:
            self._batch.positions[terminal] = position
            self._batch.callbacks["position", terminal] = done
            self._submit()
        if position.removed >= self._newest_queued.get(terminal, 0):
            self._newest_queued.pop(terminal, None)

    def retain(self, owner: str, tag: str, value: Value) -> None:
        with self._changed:
            self._batch.values[owner, tag] = value
            self._submit()

    def close(self, patience: float = 1.0) -> None:
        """Commit what is waiting. This blocks, for `patience` seconds at most."""
        with self._changed:
            self._stopping.set()
            self._changed.notify()
        self._probe_timer.cancel()
        self._thread.join(patience)
        if self._slow_timer is not None:
            self._slow_timer.cancel()
        if self._batch or self._in_hand:
            log.error(
                "stopping without the database; not saved: %d event(s), and the latest acknowledgements "
                "and retained values",
                self.unwritten,
            )

    def _probe(self) -> None:
        self._probe_timer = self._loop.call_later(PROBE_SECONDS, self._probe)
        with self._changed:
            if self._finished == self._submitted:
                self._submit()

    def _submit(self, *, at_once: bool = True) -> None:
        self._submitted += 1
        if at_once:
            self._changed.notify()
        elif not self._gathering:
            self._gathering = True
            self._loop.call_later(GATHER_SECONDS, self._gathered)
        self._watch_for_slowness()

    def _gathered(self) -> None:
        self._gathering = False
        with self._changed:
            self._changed.notify()

    def _watch_for_slowness(self) -> None:
        """One timer serves many commits, since making one for each would be part of every key's time."""
        if self._awaited is None:
            self._awaited = self._submitted, self._loop.time() + SLOW_SECONDS
            if self._slow_timer is None:
                self._slow_timer = self._loop.call_later(SLOW_SECONDS, self._check_progress)

    def _check_progress(self) -> None:
        self._slow_timer = None
        if self._awaited is None:
            return
        submitted, overdue_at = self._awaited
        if self._loop.time() < overdue_at:
            self._slow_timer = self._loop.call_at(overdue_at, self._check_progress)
        elif self._finished < submitted:  # otherwise it was the event loop that was held up
            self._set_down("a commit is taking too long")

    def _run(self) -> None:
        try:
            self._commit_until_stopped()
        finally:
            if self._quick is not None:
                self._quick.close()

    def _commit_until_stopped(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._finished < self._submitted or self._stopping.is_set())
                batch, self._batch, submitted = self._batch, _Batch(), self._submitted
                self._in_hand = batch
            if not batch and self._stopping.is_set():
                return
            try:
                self._commit(batch)
            except Exception as error:  # whatever it is, the events must not be lost with this thread
                with self._changed:
                    batch.extend(self._batch)
                    self._batch, self._in_hand = batch, _NOTHING
                self._on_loop(self._set_down, describe(error))
                if self._stopping.is_set():
                    return
                self._stopping.wait(RETRY_SECONDS)
            else:
                with self._changed:
                    self._in_hand, self._finished = _NOTHING, submitted
                self._on_loop(self._committed, batch, submitted)

    def _commit(self, batch: _Batch) -> None:
        rows = batch.rows()
        if batch and self._quick is not None and self._quick.commit(rows):
            return
        with self._database.write() as connection:
            if self._fence is not None:
                self._fence(connection)
            if not batch:  # a probe: it needs the lock and the right to write, but touches no disk
                connection.execute(delete(tables.events).where(false()))
            if batch.events:
                insert_events(connection, rows[tables.events])
            for table in (tables.queues, tables.retained):
                upsert(connection, table, rows[table])

    def _on_loop(self, callback: Callable[..., None], *arguments: object) -> None:
        with suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(callback, *arguments)

    def _committed(self, batch: _Batch, submitted: int) -> None:
        self._awaited = None
        if submitted != self._submitted:
            self._watch_for_slowness()
        for done in batch.callbacks.values():
            done()
        if self.down:
            log.warning("the database is back and the journal is catching up")
            if len(batch.events) == MAX_UNWRITTEN_EVENTS:
                log.error("the journal has a gap: only the newest %d events were kept", MAX_UNWRITTEN_EVENTS)
            self.down = False
            self._on_down(False)

    def _set_down(self, cause: str) -> None:
        if not self.down and not self._stopping.is_set():
            log.error("the database is down (%s); running from memory", cause)
            self.down = True
            self._on_down(True)
