"""The questions that a drop on a polled line is asked, and what their answers and timing show."""

import math
from collections import deque
from collections.abc import Generator
from typing import TypeVar

from gateway.core.screen import Position
from gateway.terminals.bus_contract import LONG_SILENCE, BadReply, Drop, Reply, Request
from gateway.terminals.contract import DriverContext
from gateway.terminals.maple import commands as c
from gateway.terminals.maple.output import MapleDriver
from gateway.terminals.maple.settings import MapleSettings

T = TypeVar("T")
Asking = Generator[Request, Reply, T]

MAX_READS = 4
NEXT_KEY_SECONDS = 2.0
SLOW_SECONDS = 0.035  # a drop that takes longer to answer is written to with its keypad off
_FRAME_BYTES = 4  # an address between terminators


class AskingDrop(MapleDriver, Drop):
    def __init__(self, context: DriverContext[MapleSettings]) -> None:
        super().__init__(context)
        self.reply_delay, self._byte_seconds = context.settings.turnaround, context.line.byte_seconds
        self._now = self._empty_at = 0.0
        self._first_idle_at: float | None = None
        self._lags: deque[float] = deque([0.0], maxlen=MAX_READS)  # of its last answers
        self._write_late_at = math.inf  # if the line is silent until then after a write, it was held up
        # A write that was held up may have wiped typing. An entry that begins before this may be its rest.
        self._wiped_until = -math.inf
        self._still_until = -math.inf  # changing values wait, so that a refused entry can be typed again
        self._taking = False  # `p` has been sent, and its entry is not delivered yet
        self._vanished: int | None = 0  # entries that the lock seems to have wiped; None once one outlasts it

    @property
    def typing(self) -> bool:
        return self._prompt.typing

    @property
    def _is_slow(self) -> bool:
        return min(self._lags) > SLOW_SECONDS

    def _ask(self, *commands: bytes, length: int) -> Asking[bytes]:
        # The answer waits until the terminal has worked through what came before.
        length += int(sum(map(len, commands[:-1])) * c.FASTEST_BYTE_SECONDS / self._byte_seconds)
        reply = yield Request(commands, length, bare_reply=commands[-1] in (c.TAKE_ENTRY, c.REPEAT_ENTRY))
        if reply.silence_ended_at > self._write_late_at:
            self._wiped_until = max(self._wiped_until, reply.silence_ended_at + NEXT_KEY_SECONDS)
        self._write_late_at = math.inf
        on_the_line = sum(len(command) + _FRAME_BYTES for command in (*commands, reply.data))
        self._lags.append(reply.time - self._now - on_the_line * self._byte_seconds)
        self._now = reply.time
        return reply.data

    def _confirmed(self, command: bytes, length: int, first: bytes | None = None) -> Asking[bytes]:
        """Ask until two answers in a row agree."""
        for _ in range(MAX_READS):
            answer = yield from self._ask(command, length=length)
            if answer == first:
                return answer
            first = answer
        raise BadReply

    def _status(self, *before: bytes, sure: bool = False) -> Asking[bytes]:
        asked_at = self._now  # the answer may have been held up
        status = yield from self._ask(*before, c.READ_STATUS, length=1)
        # One flipped bit must not wipe typing.
        if sure or (self.typing and status == c.IDLE) or (self._vanished and status == c.WAITING):
            status = yield from self._confirmed(c.READ_STATUS, 1, status)
        if status not in (c.IDLE, c.TYPING, c.WAITING):
            raise BadReply
        if status == c.TYPING:
            self._doubt_first_keys()
        if status != c.WAITING and not self._taking:
            self._empty_at = asked_at
            if status == c.IDLE and self._first_idle_at is None:
                self._first_idle_at = self._now
            self._note_typing(status == c.TYPING, self._now)
        return status

    def _cursor_after(self, *writes: bytes) -> Asking[Position]:
        if writes and not self._keypad_is_off:
            on_the_line = sum(map(len, writes)) * self._byte_seconds + self.reply_delay
            self._write_late_at = self._now + on_the_line + LONG_SILENCE
            if self._writes_blindly:
                self._wiped_until = self._now + on_the_line + NEXT_KEY_SECONDS
        return (yield from self._cursor(*writes))

    @property
    def _writes_blindly(self) -> bool:
        """Its keypad stays on, and its status is so old that several keys may have come since."""
        return self._is_slow and not self._settings.lock_to_poll and self._prompt.request is not None

    def _doubt_first_keys(self) -> None:
        if self._empty_at < self._wiped_until:
            self._wiped_until = -math.inf
            self._prompt.lost_first_keys(self._now)
            if self._writes_blindly:
                self._display.doubt()  # a key may have landed wherever a write had the cursor
                self._still_until = self._now + self._settings.typing_timeout

    def _cursor(self, *before: bytes) -> Asking[Position]:
        cursor = c.cursor_position((yield from self._ask(*before, c.READ_CURSOR, length=3)))
        if cursor is None:
            raise BadReply
        return cursor
