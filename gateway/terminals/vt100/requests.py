"""Asks whether the terminal is there, in a way that also numbers its answers and shows a restart.

A cursor position is saved on the last row. Each request goes home, restores that position, moves right by
its own number, and asks where the cursor is. The answer's column is that number. Its row is 1 if the
terminal has forgotten the position, as it does when it restarts.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import cycle
from typing import NamedTuple

from gateway.core.screen import Position
from gateway.terminals.vt100 import commands as c
from gateway.terminals.vt100.display import Sweep
from gateway.terminals.vt100.misfits import Misfits
from gateway.terminals.vt100.settings import Vt100Settings

_COLUMNS = range(3, c.FEWEST_COLUMNS)  # 1 and 2 are what a request gives that has lost a byte
_RESTARTS_BELIEVED = 2  # in a row; after that it is another terminal, which cannot save its cursor


@dataclass(slots=True)
class _Request:
    column: int
    sent_at: float
    follows_set_up: bool
    sweep: Sweep | None


class Answer(NamedTuple):
    asked_at: float
    intact: bool  # no earlier request went unanswered
    restarted: bool
    follows_set_up: bool
    sweep: Sweep | None  # it is on the glass now


class Requests:
    def __init__(self, settings: Vt100Settings, patience: float) -> None:
        self.mark = c.move_to(settings.rows, 1) + c.SAVE_CURSOR  # send it with the set-up
        self.expires: float | None = None  # of the latest request, until it is answered or missed
        self.misses = 0
        self.misfits = Misfits(settings)
        self._patience = patience
        self._columns = cycle(_COLUMNS)
        self._unanswered: deque[_Request] = deque(maxlen=len(_COLUMNS) - 1)
        self._tells_cursor = False
        self._restarts_believed = 0

    @property
    def due_since(self) -> float:
        """When the oldest request that has no answer went out."""
        return self._unanswered[0].sent_at if self._unanswered else math.inf

    def ask(self, now: float, *, follows_set_up: bool, sweep: Sweep | None, tries_settings: bool) -> bytes:
        column, self.expires = next(self._columns), now + self._patience
        self._unanswered.append(_Request(column, now, follows_set_up, sweep))
        # It is saved again, since restoring may use it up. Lost bytes can then move it, hence the CR.
        data = c.HOME + c.RESTORE_CURSOR + c.SAVE_CURSOR + b"\r" + c.move_right(column - 1) + c.CURSOR_REQUEST
        if tries_settings:
            data = self.misfits.try_again() + data
        return data if self._tells_cursor else c.ANSI_MODE + data + c.STATUS_REQUEST

    def missed(self) -> None:
        self.expires = None
        self.misses += 1

    def set_up_begins(self) -> None:
        for request in self._unanswered:
            request.follows_set_up = False

    def forget_terminal(self) -> None:
        """Another may be plugged in."""
        self._tells_cursor, self._restarts_believed = False, 0
        self.misfits.forget_terminal()

    def on_status(self) -> Answer | None:
        """It has no number, so it serves only a terminal that does not tell its cursor."""
        if self._tells_cursor or not self._unanswered:
            return None
        # After a miss it may be late, and then says nothing of what was sent since.
        request, intact = self._unanswered[0], not self.misses
        self._unanswered.clear()
        self.expires, self.misses = None, 0
        return Answer(request.sent_at, intact, False, request.follows_set_up, request.sweep)

    def on_cursor(self, cursor: Position) -> Answer | None:
        if cursor.column >= c.FEWEST_COLUMNS:
            self.misfits.on_cursor(cursor)
            return None
        if all(request.column != cursor.column for request in self._unanswered):
            return None
        intact = True
        while (request := self._unanswered.popleft()).column != cursor.column:
            intact = False
        self._tells_cursor, self.misses = True, 0
        if not self._unanswered:
            self.expires = None
        restarted = cursor.row == 1 and request.follows_set_up and self._restarts_believed > 0
        self._restarts_believed = (
            _RESTARTS_BELIEVED if cursor.row > 1 else self._restarts_believed - restarted
        )
        return Answer(request.sent_at, intact, restarted, request.follows_set_up, request.sweep)
