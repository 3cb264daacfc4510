"""The driver for Block mode."""

from collections.abc import Generator, Sequence

from gateway.core.clock import earliest
from gateway.core.input.reports import Discarded, State
from gateway.core.screen import Position
from gateway.terminals.maple import commands as c
from gateway.terminals.maple.decoder import Line, Token
from gateway.terminals.maple.driver import HEARTBEAT_WHILE_HELD, MAX_TOKENS, OFFLINE, Dialogue, DirectDriver

BLOCK_POLL = 0.2
CHECK_PERIOD = 1.0  # of the cursor, which the Clear key moves
_AMBIGUOUS = "a line that may have been an answer or an entry was discarded"


class BlockDriver(DirectDriver):
    """The terminal edits a line and sends it at Enter, unasked."""

    _repeat_asked = False  # its answer may still come
    _write_is_unanswered = False  # the status that went with it has not been read
    _parked = False  # the cursor was last left at `_home`
    _check_at = float("-inf")
    _has_paused = False  # since the last byte of a line that is not ended
    _slow_lines: tuple[Line, ...] = ()  # the latest whose terminator came by itself

    def _interval(self) -> float:
        return HEARTBEAT_WHILE_HELD if self._keys.held else self._poll_or(BLOCK_POLL)

    def _write_due(self) -> float | None:
        if self.state is not State.ONLINE or self._misses:
            return None
        if not self._prompt.is_for(self.view):
            return self._now
        return None if self._prompt.typing or self._screen_is_right(self.view) else self._write_after

    def _wants_dialogue(self, now: float) -> bool:
        return now >= (earliest(self._ask_at, self._write_due()) or 0.0)

    def deadline(self) -> float | None:
        return earliest(super().deadline(), self._write_due() if self._dialogue is None else None)

    def _unasked_output(self) -> bytes:
        if self.state is not State.ONLINE:
            return b""
        return c.ended(self._controls.take_changes(self._wanted_controls(self.view)))

    def _converse(self) -> Dialogue:
        # This comes first, since the time from the status to a write is what can cost a key.
        cursor = (yield from self._read_cursor()) if self._check_is_due() else None
        if not (yield from self._read_status()):
            self._write_after = self._ask_at
            return
        if cursor is not None and cursor != self._home and not self._prompt.typing:
            self._parked = False
            self._found_moved(cursor)
        if self._prompt.should_look(self._now) and (cursor := (yield from self._read_cursor())):
            self._prompt.saw_cursor(cursor, self._now)
        view = self.view
        if not self._prompt.is_for(view) or self._prompt.is_abandoned():
            # What is typed before this mark comes back still belongs to the old request.
            self._accept((yield [c.DISCARD_TYPING]))
            if self._prompt.typing:
                self._prompt.cut_short(self._now)
            self._prompt.adopt(view, self._now)
        elif self._prompt.typing or self._now < self._write_after or self._screen_is_right(view):
            return
        if trial := self._display.geometry.trial(view):
            self._display.doubt()
            self._parked = False
            yield from self._write(trial)
            self._display.geometry.learn((yield from self._read_cursor()))
            return
        commands = [command for step in self._plan(view, self._now) for command in step.commands]
        commands += self._controls.take_changes(self._wanted_controls(view))
        self._parked = True
        yield from self._write(commands)

    def _write(self, commands: Sequence[bytes]) -> Dialogue:
        # The first status is old by now. This one tells what the write really met.
        yield from self._answer([c.READ_STATUS, *commands], length=1, wipes=True)

    def _check_is_due(self) -> bool:
        """A write would hide that the cursor has moved."""
        due = earliest(self._check_at, self._write_due()) or 0.0
        return self._parked and not self._prompt.typing and self._now >= due

    def _read_cursor(self) -> Generator[list[bytes], list[Line], Position | None]:
        self._cursor_asked, self._check_at = True, self._now + CHECK_PERIOD
        return c.cursor_position((yield from self._answer([c.READ_CURSOR], length=3)) or b"")

    def _go_offline(self, reason: str) -> None:
        self._parked = False
        super()._go_offline(reason)

    def _read_status(self) -> Generator[list[bytes], list[Line], bool]:
        status = yield from self._answer([c.READ_STATUS], length=1)
        if status not in (c.IDLE, c.TYPING):
            return False
        if status == c.TYPING:
            self._misfits.saw_editing()
        self._note_typing(status == c.TYPING, self._now)
        return True

    def _answer(
        self, commands: list[bytes], length: int, *, wipes: bool = False
    ) -> Generator[list[bytes], list[Line], bytes | None]:
        """The answer is one of the lines ahead of the mark. Any other is an entry that crossed it."""
        self._write_is_unanswered |= wipes
        lines = yield commands
        self._cursor_asked = self._repeat_asked = self._write_is_unanswered = False
        alike = [line for line in lines if len(line.text) == length and line.text.isdigit()]
        if len({line.text for line in alike}) > 1:
            # Either could be the entry, and only the terminal knows which.
            self._repeat_asked = True
            *later, repeated = (yield [c.REPEAT_ENTRY]) or [Line(b"")]
            self._repeat_asked = False
            lines += later
            if all(line.text != repeated.text for line in alike):
                self._refuse_alike(lines, alike)
                return None
            alike = [line for line in alike if line.text != repeated.text]
        answer = alike[-1] if alike else lines[-1] if lines else None
        place = len(lines)
        if answer is not None:
            del lines[place := lines.index(answer)]
            self._on_keys(answer)
        wiped = wipes and answer is not None and answer.text == c.TYPING
        # The rest of what was wiped comes after the answer, or has overtaken it if that was delayed.
        for part in (lines[:place], lines[place:]):
            if wiped:
                self._prompt.lost_first_keys(self._now)
            self._accept(part)
        if not alike and answer is not None and self._follows_a_key(answer, length):
            self._prompt.lost_first_keys(self._now)
            self.report(Discarded("the terminal sent a key without waiting for Enter"))
            if self._misfits.mode:
                self._go_offline(self._misfits.mode)
        elif not alike:
            self._on_noise("an answer arrived damaged")
            if answer is not None:
                self.report(Discarded(_AMBIGUOUS))
        # An entry has just emptied the buffer, so an older status no longer holds.
        return alike[-1].text if alike and not lines else None

    def _refuse_alike(self, lines: list[Line], alike: list[Line]) -> None:
        if any(map(self._came_key_by_key, alike)):
            self._refuse_stray_keys()
        else:
            self._prompt.refuse(_AMBIGUOUS)
        self._display.doubt_from(self._home)
        for line in alike:
            self._on_keys(line)
        self._accept([line for line in lines if line not in alike])

    def _came_key_by_key(self, line: Line) -> bool:
        """A terminal that edits sends its line in one piece, so in its lines a gap is the network's."""
        return not self._misfits.has_edited and any(line is slow for slow in self._slow_lines)

    def _refuse_stray_keys(self) -> None:
        self._prompt.refuse("an entry came key by key: check mode")
        if self._misfits.saw_stray_key(self._now) and self._misfits.mode:
            self._go_offline(self._misfits.mode)

    def _follows_a_key(self, answer: Line, length: int) -> bool:
        is_longer = len(answer.text) > length and answer.text.isdigit()
        return is_longer and self._misfits.saw_stray_key(self._now)

    def _on_token(self, token: Token) -> None:
        if isinstance(token, int) and self._tokens and all(map(self._is_sent_at_once, self._tokens)):
            keys, self._tokens = Line.of(self._tokens), []  # they came first, and a wait has hidden the pause
            if self._lines:
                self._lines[-1] = Line(self._lines[-1].text, self._lines[-1].keys + keys.keys)
            else:
                self._on_keys(keys)
        has_paused, self._has_paused = self._has_paused, False
        if (line := self._collect(token)) is None:
            return
        if has_paused:
            self._slow_lines = (*self._slow_lines[-MAX_TOKENS:], line)
        if not self._owed:
            self._held_since = self._now
            self._accept([line])
        else:
            self._hold(line)

    def _on_pause(self) -> None:
        """A key that sends at once has no terminator. Text stays, in case the network tore a line."""
        line = Line.of(self._tokens)
        self._has_paused = bool(line.text) and not self._misfits.has_edited
        if not line.text:
            self._tokens = []
            self._on_keys(line)

    def _doubt_lines(self, *, intact: bool) -> None:
        """Short numbers may be answers, and neither an answer nor a piece of one must pass as an entry."""
        lines, self._lines = self._lines, []
        answers = [line for line in lines if self._may_be_answer(line)]
        others = [line for line in lines if not self._may_be_answer(line)]
        if self._write_is_unanswered and answers:
            self._write_is_unanswered = False
            if any(line.text == c.TYPING for line in answers):
                self._prompt.lost_first_keys(self._now)
        if not intact or self._repeat_asked:
            answers, others, suspect = lines, [], bool(others) or self._repeat_asked
        else:
            suspect = len(answers) > 1
        for line in answers:
            self._on_keys(line, self._now - self._held_since)
        if self._is_misfit:
            return
        if suspect or (answers and self._prompt.typing and not intact):
            self._prompt.refuse(_AMBIGUOUS)
        self._accept(others)

    def _accept(self, lines: list[Line]) -> None:
        waited = self._now - self._held_since
        for line in lines:
            if self.state is not State.ONLINE:
                self.report(Discarded(OFFLINE))
                continue
            self._display.doubt_from(self._home)
            # Text goes first, since a key may change the page that it was typed for.
            if self._came_key_by_key(line):
                self._refuse_stray_keys()
            elif line.text or not line.keys:
                self._prompt.deliver(line.text, self.view, self._now, waited)
                self._prompt.observe(False, self._now)
            self._on_keys(line, waited)
