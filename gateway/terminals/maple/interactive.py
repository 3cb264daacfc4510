"""The driver for Interactive mode.

The Clear key blanks the screen and tells nobody. So the screen is written again every few seconds, and
during an entry, when the operator means to start afresh, the cursor is watched too.
"""

from collections import deque
from collections.abc import Generator

from gateway.core.input import keys
from gateway.core.input.entries import CANCELLED
from gateway.core.input.reports import Discarded, KeyDown, State
from gateway.core.screen import Position
from gateway.core.view import View
from gateway.terminals.contract import DriverContext
from gateway.terminals.maple import commands as c
from gateway.terminals.maple.decoder import KeyString, Line, LineEnd, Token
from gateway.terminals.maple.driver import HEARTBEAT_WHILE_HELD, OFFLINE, Dialogue, DirectDriver
from gateway.terminals.maple.first_keys import FirstKeys
from gateway.terminals.maple.misfits import IN_BLOCK_MODE
from gateway.terminals.maple.settings import MapleSettings
from gateway.terminals.maple.suspects import Suspect, Suspects

HEARTBEAT = 0.4
REPAINT_SECONDS = 2.0
_REPAINT_SHARE = 0.1  # of a slow line's time, at most
# Bytes that the terminal has not confirmed. With a row more, they still fit a slow unit's buffer.
_ASK_AFTER_BYTES, _WAIT_AFTER_BYTES = 90, 130
_MAY_BE_ANSWER = "it may have been the remains of an answer"
_UNCLEARED = Position(1, 2)  # a place for the cursor that Clear changes


class InteractiveDriver(DirectDriver):
    """Keys arrive one by one, and the gateway does the editing."""

    _unconfirmed: int
    _question_mark: bytes | None  # the one behind the last question

    def __init__(self, context: DriverContext[MapleSettings]) -> None:
        super().__init__(context)
        rows, columns = context.settings.size
        repaint_seconds = rows * (columns + 6) * self.byte_seconds
        self._check_period = context.settings.repaint_interval or max(
            REPAINT_SECONDS, repaint_seconds / _REPAINT_SHARE
        )
        self._last_row = 0
        self._echo_went_last = False

    @property
    def holds_input(self) -> bool:
        return self._suspects.may_hold_keys or bool(self._decoder.pending or self._first.kept)

    def _interval(self) -> float:
        return HEARTBEAT_WHILE_HELD if self._keys.held or self._in_entry else self._poll_or(HEARTBEAT)

    @property
    def _in_entry(self) -> bool:
        return self.view.focus_row is not None

    @property
    def _repaints(self) -> bool:
        """Not unasked where it would flicker: if text wraps, the last cell is scrolled into place."""
        flickers = self._display.geometry.wraps and self.view.screen.rows[-1][-1].char != " "
        return bool(self._settings.repaint_interval or (self._refresh and not flickers))

    def show(self, view: View) -> None:
        if view.focus_row is not None and not self._in_entry:
            self._ask_at = min(self._ask_at, self._now + HEARTBEAT_WHILE_HELD)
        super().show(view)

    def _wants_dialogue(self, now: float) -> bool:
        is_online = self.state is State.ONLINE and not self._misses
        needs_answer = self._unconfirmed >= _ASK_AFTER_BYTES or self._trial_is_due
        return now >= self._ask_at or (is_online and needs_answer)

    @property
    def _trial_is_due(self) -> bool:
        return not self._screen_writes and bool(self._display.geometry.trial(self.view))

    def _converse(self) -> Dialogue:
        unconfirmed, is_due = self._unconfirmed, self._now >= self._check_at
        self._may_move = True
        # One answer at a time can be told from keys.
        if self._first.entry and not self._owed and not self._decoder.pending:
            self._first.repeated = b""
            yield from self._question([c.REPEAT_ENTRY], usual=b"")
        elif self._owed or self._screen_writes or self._decoder.pending:
            yield []
        elif self._trial_is_due:
            self._display.doubt()
            cursor = yield from self._read_cursor(*self._display.geometry.trial(self.view))
            self._display.geometry.learn(cursor)
        elif self._in_entry or (is_due and not self._repaints):
            yield from self._check_cursor(is_due)
        elif is_due:
            yield from self._repaint()
        else:
            yield []
        self._unconfirmed = max(0, self._unconfirmed - unconfirmed)

    def _check_cursor(self, is_due: bool) -> Dialogue:
        expected = self._display.cursor
        if is_due:
            self._check_at = self._now + self._check_period
        if expected is None or expected == (1, 1):
            yield list(self._display.park(_UNCLEARED))
            return
        if is_due and self._repaints:
            self._display.doubt_text(self.view)
        if (yield from self._read_cursor(expected=expected)) not in (None, expected):
            self._doubt_everything()
            if self._in_entry:  # or 12, Clear, 5 would be entered as 125
                self.report(Discarded("the screen was cleared during an entry", notice=CANCELLED))

    def _repaint(self) -> Dialogue:
        """A terminal in Block mode would lose its typing to this."""
        if (yield from self._question([c.READ_STATUS], usual=c.IDLE)) != c.TYPING:
            self._check_at = self._now + self._check_period
            self._display.doubt_text(self.view)
        elif (yield from self._question([c.READ_STATUS], usual=c.IDLE)) == c.TYPING:
            self._misfits.mode = IN_BLOCK_MODE
            self._go_offline(IN_BLOCK_MODE)

    def _read_cursor(
        self, *before: bytes, expected: Position = _UNCLEARED
    ) -> Generator[list[bytes], list[Line], Position | None]:
        self._cursor_asked, usual = True, b"%02d%d" % (expected.column, expected.row)
        answer = yield from self._question([*before, c.READ_CURSOR], usual)
        self._cursor_asked = False
        return c.cursor_position(answer)

    def _question(self, commands: list[bytes], usual: bytes) -> Generator[list[bytes], list[Line], bytes]:
        self._suspects.usual_answer, self._question_mark = usual, None
        yield commands
        return self._suspects.answer

    def _ask(self, commands: list[bytes]) -> None:
        super()._ask(commands)
        self._question_mark = self._question_mark or self._owed[-1]

    def _unasked_output(self) -> bytes:
        if self.state is not State.ONLINE:
            return b""
        if not self._screen_writes and self._unconfirmed < _WAIT_AFTER_BYTES and not self._trial_is_due:
            self._screen_writes += self._next_writes(self.view)
        data = self._screen_writes.popleft() if self._screen_writes else b""
        self._unconfirmed += len(data)
        return data

    def _next_writes(self, view: View) -> list[bytes]:
        """The echo of a key goes first, but never twice running. Then controls, and then rows in turn."""
        stale = self._display.stale_rows(view)
        row = view.focus_row if view.focus_row in stale and not self._echo_went_last else None
        self._echo_went_last = row is not None
        if row is None:
            if controls := c.ended(self._controls.take_changes(self._wanted_controls(view))):
                return [controls]
            # In an entry, a row follows a look at the cursor, since its move would hide a Clear.
            may_move, self._may_move = self._may_move or not self._in_entry, False
            if not stale:
                self._last_row = 0
                return []
            if may_move:
                row = self._last_row = next((row for row in stale if row > self._last_row), stale[0])
            elif (row := view.focus_row) is None or row not in stale:
                return []
        writes = [c.ended(step.commands) for step in self._display.plan_row(view, row)]
        if self._in_entry and self._display.cursor in (None, (1, 1)):
            writes.append(c.ended(self._display.park(_UNCLEARED)))
        return writes

    def _reset(self, now: float) -> None:
        super()._reset(now)
        self._screen_writes: deque[bytes] = deque()  # the rest of one row
        self._suspects = Suspects()
        self._first = FirstKeys(self._pause, self.byte_seconds)
        self._question_mark = None
        self._unconfirmed, self._may_move = 0, False
        self._check_at = now + REPAINT_SECONDS

    def _go_offline(self, reason: str) -> None:
        self._unconfirmed = 0
        self._screen_writes.clear()
        self._first.are_over = False  # its set-up may be changed now
        if self._first.take():
            self.report(Discarded(self._misfits.mode or OFFLINE))
        super()._go_offline(reason)

    def _on_token(self, token: Token) -> None:
        if isinstance(token, KeyString):
            if self._first.repeated is not None and not self._is_sent_at_once(token):
                self._keys.refuse(token, _MAY_BE_ANSWER, self._now)
                return
            self._on_keys(Line(b"", (token,)))
            if self._keys.held:
                self._ask_at = min(self._ask_at, self._now + HEARTBEAT_WHILE_HELD)
        elif self.state is not State.ONLINE or self._tokens or token == ord(c.MARK):
            if (line := self._collect(token)) is not None:
                self._hold(line)
        elif isinstance(token, LineEnd):
            self._on_key(keys.ENTER)
        elif 0 < token < 0x80 and token not in (keys.ENTER, 0x11, 0x13):
            self._on_key(token)
        else:
            self._on_noise("a byte that is no key")

    def _on_key(self, code: int) -> None:
        may_be_answer = self._first.repeated is not None or (self._owed and chr(code) in "0123456789\r")
        if self._suspects.waiting or may_be_answer:
            self._suspects.add(code, self._now)
        else:
            self._pass_on([Suspect(code, self._now)])

    def _on_noise(self, cause: str) -> None:
        super()._on_noise(cause)
        self._first.noise_at = self._now
        if self._first.repeated is None:
            self._report_keys(self._first.take())

    def _pass_on(self, pressed: list[Suspect]) -> None:
        self._report_keys([key for key in pressed if not self._first.keep(key)])
        if self._first.are_too_many:  # no entry is so long
            self._first.are_over = True
            self._report_keys(self._first.take())

    def _report_keys(self, pressed: list[Suspect]) -> None:
        for code, came_at in pressed:
            self.report(KeyDown(code, waited=self._now - came_at))

    def _doubt_lines(self, *, intact: bool) -> None:
        super()._doubt_lines(intact=intact)
        self._settle_suspects(are_keys=intact)

    def _on_mark(self) -> None:
        self._settle_suspects(are_keys=True)
        super()._on_mark()

    def _settle_suspects(self, *, are_keys: bool) -> None:
        suspects, are_keys = self._suspects.settle(intact=are_keys)
        if self._question_mark not in self._owed:
            self._suspects.usual_answer = b""
        if self._first.repeated is not None:
            self._first.repeated += bytes(key.code for key in suspects)
            if self._question_mark not in self._owed:
                self._judge_mode(self._first.repeated, intact=are_keys)
        elif suspects and not are_keys:
            self._first.take()
            self.report(Discarded(_MAY_BE_ANSWER))
        else:
            self._pass_on(suspects)

    def _judge_mode(self, repeated: bytes, *, intact: bool) -> None:
        if repeated == self._first.entry:
            self._misfits.mode = IN_BLOCK_MODE
            self._go_offline(IN_BLOCK_MODE)
        elif intact and repeated in (b"", b"\r"):
            self._report_keys(self._first.take())
        else:
            self._first.take()
            self.report(Discarded(_MAY_BE_ANSWER))

    def _on_pause(self) -> None:
        if self._first.entry:
            self._ask_at = min(self._ask_at, self._now)
        elif self._first.kept and not self._suspects.waiting:
            self._first.are_over = True
            self._report_keys(self._first.take())
        if self._decoder.pending:  # a key, or a string that the network has torn; the next mark will tell
            self._ask_at = min(self._ask_at, self._now)
        if not self._owed:
            self._tokens = []
