"""The base of the drivers for a terminal that has a line to itself: Interactive and Block mode.

Replies look just like typing there. So every question is followed by a request to echo a mark that
no key sends, and only what comes directly before the mark can be an answer. Marks come back in order, so
what comes ahead of one is input only if no mark is missing or damaged.
"""

import re
from abc import abstractmethod
from collections import deque
from collections.abc import Generator

from gateway.core.clock import earliest
from gateway.core.input.reports import Discarded, LineError, Reading, State
from gateway.terminals.bus_contract import TERMINATORS
from gateway.terminals.contract import DriverContext, LineDriver
from gateway.terminals.maple import commands as c
from gateway.terminals.maple.decoder import Decoder, KeyString, Line, LineEnd, Token
from gateway.terminals.maple.misfits import TOO_SLOW, Misfits
from gateway.terminals.maple.output import MapleDriver
from gateway.terminals.maple.settings import MapleSettings

HEARTBEAT_WHILE_HELD = 0.1
SLOWEST_HEARTBEAT = 1.0  # or a stall between two could not be told from calm
MISSES_FOR_OFFLINE = 3
LATE_MARKS_FOR_REASON = 2
IDENTITY_BYTES = 6
MAX_TOKENS = 200
MAX_OWED_MARKS = 16
RECEIVE_BUFFER = 200  # bytes that can be ahead of a request

OFFLINE = "the terminal was not answering"
_MARKS = re.compile(rb"%b+\d{0,5}" % c.MARK)
_SILENT = "no answer: check power, cable, baud rate, terminator, and that it is not in Network mode"

# Yields commands; gets back the lines that arrived ahead of the mark that was sent after them.
Dialogue = Generator[list[bytes], list[Line], None]


class DirectDriver(MapleDriver, LineDriver):
    """Runs one dialogue at a time, and watches that its marks come back."""

    _ask_at: float
    _cursor_asked = False  # its answer may still come

    def __init__(self, context: DriverContext[MapleSettings]) -> None:
        super().__init__(context)
        self._decoder = Decoder(context.settings, TERMINATORS[context.settings.terminator])
        self._pause = 0.03 + 3 * self.byte_seconds  # no string or reply has a gap this long
        self._patience = 0.3 + 2 * context.settings.turnaround + 60 * self.byte_seconds
        self._misfits = Misfits(context.settings.terminator)
        self._strings_are_bare = False  # a key's string has been seen with no terminator of its own
        self._serial, self._was_in_use = 0, context.was_in_use
        self._reset(0.0)

    @property
    def byte_seconds(self) -> float:
        return max(self.line.byte_seconds, c.FASTEST_BYTE_SECONDS)

    @property
    def answer_gap(self) -> float:
        return self._interval() + self._patience + RECEIVE_BUFFER * self.byte_seconds

    @property
    def holds_input(self) -> bool:
        lines = [*self._lines, Line.of(self._tokens)]
        return any(line.keys or (len(line.text) > 1 and c.MARK not in line.text) for line in lines)

    def ask_soon(self, now: float) -> None:
        self._ask_at = min(self._ask_at, now + self._pause)

    def _reset(self, now: float) -> None:
        self._decoder.flush()
        self._now = self._ask_at = now
        self._refresh_at = now + self._refresh if self._refresh else None
        self._dialogue: Dialogue | None = None
        self._outbox: deque[bytes] = deque()
        self._owed: deque[bytes] = deque(maxlen=MAX_OWED_MARKS)  # sent, and not back yet
        self._held_since = now
        self._expires: float | None = None
        self._flush_at: float | None = None
        self._tokens: list[Token] = []  # since the last terminator
        self._lines: list[Line] = []  # those that may be answers
        self._misses = self._late_marks = 0
        self._string_ended_at: float | None = None  # if the last token was the string of an immediate key

    def connect(self, now: float) -> None:
        self._reset(now)

    def disconnect(self, now: float, reason: str) -> None:
        self._go_offline(reason)

    def receive(self, data: bytes, now: float) -> None:
        self._now = now
        self._misfits.heard(data)
        for token in self._decoder.feed(data):
            if not self._ends_a_string(token):
                self._on_token(token)
        self._flush_at = now + self._pause

    def _ends_a_string(self, token: Token) -> bool:
        """Some units may send the terminator after a key's string, and that is no Enter."""
        ended_at, self._string_ended_at = self._string_ended_at, None
        if ended_at is not None:
            was_bare, is_end = self._strings_are_bare, isinstance(token, LineEnd)
            self._strings_are_bare = not is_end or (was_bare and self._now - ended_at > self._pause)
            if not self._strings_are_bare:
                return True
        if isinstance(token, KeyString) and (not self._edits or self._is_sent_at_once(token)):
            self._string_ended_at = self._now
            if not self._strings_are_bare:
                self.ask_soon(self._now)  # what follows an answer is an operator's again
        return False

    def _is_sent_at_once(self, token: Token) -> bool:
        return isinstance(token, KeyString) and self._settings.keys_by_code[token.code].immediate

    def advance(self, now: float) -> None:
        self._now = now
        if self._flush_at is not None and now >= self._flush_at:
            self._flush_at = None
            self._on_pause()
        self._keys.advance(now)
        if self._expires is not None and now >= self._expires:
            self._missed()
        if self._refresh_at is not None and now >= self._refresh_at:
            self._refresh_at = now + self._refresh
            self._refresh_screen(now)

    def transmit(self, now: float, budget: int) -> bytes:
        if self._dialogue is None and self._wants_dialogue(now):
            self._ask_at = now + self._interval()
            self._dialogue = self._converse() if self.state is State.ONLINE else self._join()
            self._ask(next(self._dialogue))
        if not self._outbox:
            return self._unasked_output()
        data = self._outbox.popleft()
        if not self._outbox and self._dialogue is not None:
            # Joining asks three things at once, and each answer may have a delay of its own.
            joining = 0.0 if self.state is State.ONLINE else self._settings.turnaround
            self._expires = now + self._patience + joining
        return data

    def deadline(self) -> float | None:
        waits_for = self._ask_at if self._dialogue is None else self._expires
        return earliest(self._flush_at, self._refresh_at, waits_for, self._keys.deadline())

    @abstractmethod
    def _converse(self) -> Dialogue: ...

    @abstractmethod
    def _on_token(self, token: Token) -> None: ...

    @abstractmethod
    def _on_pause(self) -> None: ...

    @abstractmethod
    def _unasked_output(self) -> bytes: ...

    @abstractmethod
    def _interval(self) -> float: ...

    def _poll_or(self, default: float) -> float:
        return min(self._settings.poll or default, SLOWEST_HEARTBEAT)

    def _wants_dialogue(self, now: float) -> bool:
        return now >= self._ask_at

    def _join(self) -> Dialogue:
        """Input is ignored until this is through, because it may be old or not a key at all."""
        # Of what comes ahead of marks that are still owed, only the last line would be kept.
        early = (yield []) if self._edits and self._owed else []
        lines = yield [c.READ_STATUS, c.DISCARD_TYPING, c.IDENTIFY] if self._edits else [c.IDENTIFY]
        later = yield []  # its mark is one that no earlier connection can have left on the line
        for line in (*early, *lines, *later):
            self._on_keys(line)
        if self._edits and Line(c.TYPING) in lines:
            self._misfits.saw_editing()
        if misfit := self._misfits.terminator or self._misfits.mode:
            self._go_offline(misfit)
            return
        ran_into_identity = any(
            len(line.text) > IDENTITY_BYTES and not c.identity(line.text) for line in lines[-1:]
        )
        if (
            ran_into_identity
            or any(line.text and not c.identity(line.text) for line in (*early, *later))
            or any(len(line.text) > 1 for line in lines[:-1])
        ):
            self.report(Discarded(OFFLINE))
        if self._prompt.known or self._was_in_use:
            self._prompt.came_back(self._now)
            self._keys.came_back(self._now)
        self._prompt.adopt(self.view, self._now)
        self.set_state(State.ONLINE)
        if self._edits and Line(c.TYPING) in lines:
            self._prompt.lost_first_keys(self._now)
        if lines and (identity := c.identity(lines[-1].text)):
            self.report(Reading("identity", identity))
        self._ask_at = self._now

    def _ask(self, commands: list[bytes]) -> None:
        self._serial += 1
        in_step = not self._owed and (self.state is State.ONLINE or bool(commands))
        number = self._serial % 10 if in_step else 10_000 + (self._serial + round(100 * self._now)) % 90_000
        self._owed.append(mark := c.MARK * 2 + b"%d" % number)
        self._outbox += [c.ended([command]) for command in commands[:-1]]
        self._outbox.append(c.ended([*commands[-1:], c.echo(mark)]))

    def _collect(self, token: Token) -> Line | None:
        """The line that this token ends, unless it is a mark."""
        if not isinstance(token, LineEnd):
            self._tokens = [*self._tokens[-MAX_TOKENS:], token]
            return None
        line = Line.of(self._tokens)
        self._tokens = []
        if c.MARK not in line.text:
            return line
        self._on_keys(line)
        mark = next((mark for mark in self._owed if line.text.endswith(mark)), None)
        # Where it edits, one digit is the status.
        if len(_MARKS.sub(b"", line.text)) > self._edits and not self._is_misfit:
            self.report(Discarded("it ran into an answer of the terminal's"))
        if mark is None or (mark == self._owed[-1] and self._outbox):
            self._doubt_lines(intact=False)
            return None
        in_order = mark == self._owed[0]
        self._late_marks += in_order and (len(self._owed) > 1 or self._dialogue is None)
        while self._owed.popleft() != mark:
            pass
        if line.text != mark:
            self._on_noise("bytes that no terminator followed")
        if self._owed or self._dialogue is None:  # it was given up on
            self._doubt_lines(intact=in_order and line.text == mark)
        elif not in_order:
            answer, self._lines = self._lines[-1:], self._lines[:-1]
            self._doubt_lines(intact=False)
            self._lines = answer
        if not self._owed:
            self._on_mark()
        return None

    def _on_keys(self, line: Line, waited: float = 0.0) -> None:
        for key in line.keys:
            if self.state is State.ONLINE and not self.view.locked:
                self._keys.handle(key, waited, self._now)
                self._keys.note_heard(key, self._now)
            else:
                self._keys.refuse(key, "the terminal was locked" if self.view.locked else OFFLINE, self._now)

    @property
    def _is_misfit(self) -> bool:
        """Its answers are not understood, and are not worth counting as input."""
        return self.state is not State.ONLINE and self._misfits.terminator is not None

    def _on_noise(self, cause: str) -> None:
        self.report(LineError(cause))
        self._misfits.saw_noise(self._now)
        self._keys.let_go("noise on the line may have hidden a key's release")

    def _hold(self, line: Line) -> None:
        if not self._lines:
            self._held_since = self._now
        self._lines = [*self._lines[-MAX_TOKENS:], line]

    def _doubt_lines(self, *, intact: bool) -> None:
        """What was held back came ahead of a late mark. Unless that was `intact`, bytes have been lost."""
        lines, self._lines = self._lines, []
        cursors = sum(c.cursor_position(line.text) is not None for line in lines)  # one was asked for at most
        if not self._is_misfit and (cursors > 1 or not all(map(self._may_be_answer, lines))):
            self.report(Discarded(OFFLINE))

    def _may_be_answer(self, line: Line) -> bool:
        is_cursor = self._cursor_asked and c.cursor_position(line.text)
        return len(line.text) == 1 or bool(is_cursor or c.identity(line.text))

    def _on_mark(self) -> None:
        lines, self._lines = self._lines, []
        self._expires = None
        self._misses = 0
        self.answered()
        if not self.view.locked:
            self._keys.resume(self._now)
        if self._dialogue is None:  # it was given up on
            return
        try:
            self._ask(self._dialogue.send(lines))
        except StopIteration:
            self._dialogue, self._late_marks = None, 0

    def _missed(self) -> None:
        sees_error_codes = any(len(line.text) in (1, 2) and line.text.isdigit() for line in self._lines)
        self._dialogue = self._expires = None
        self._misses += 1
        self._misfits.heard_no_more()
        self._misfits.saw_noise(self._now)
        if self.state is State.ONLINE:
            self.report(LineError("no answer to the echo test"))
            self._keys.let_go("the terminal went silent while a key was down")
            self._doubt_everything()  # it may have restarted
        if self._late_marks >= LATE_MARKS_FOR_REASON and self.state is not State.ONLINE:
            self._late_marks = LATE_MARKS_FOR_REASON - 1
            self._misses = 0
            self._go_offline(TOO_SLOW)
        elif self._misses >= MISSES_FOR_OFFLINE:
            self._doubt_lines(intact=False)
            other_protocol = sees_error_codes and self.state is not State.ONLINE
            self._go_offline(self._misfits.terminator or (c.OTHER_PROTOCOL if other_protocol else _SILENT))
            self._misfits.forget()
