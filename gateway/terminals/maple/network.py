"""The driver for Network mode: what one drop on a polled line does with its turn, and how it paints."""

from gateway.core.input.reports import Reading, State
from gateway.core.view import Value
from gateway.terminals.bus_contract import BadReply, Conversation, Purpose
from gateway.terminals.contract import DriverContext
from gateway.terminals.maple import commands as c
from gateway.terminals.maple.asking import MAX_READS, Asking, T
from gateway.terminals.maple.display import Step, joined, typing_position
from gateway.terminals.maple.fetching import LOCKS_WHEN_NOISY, NOISY_SECONDS, FetchingDrop
from gateway.terminals.maple.settings import MapleSettings

# Programs import these from here.
__all__ = [
    "LOCKS_WHEN_NOISY",
    "MAX_READS",
    "NOISY_SECONDS",
    "NetworkDrop",
    "T",
]

CHECK_PERIOD = 2.0
KEY_EXPIRY = 5.0  # for programs that import it; `max_delay` decides
FIRST_ENTRY_SECONDS = 3.0
MAX_BROADCAST_BYTES = 140  # with its framing, it fits the receive buffer
MAX_JOINED_BYTES, CALM_SECONDS = 60, 10.0  # a slow drop is written to in few requests
NOW = float("-inf")
_LOCK_EMPTIES = "entries vanish when the keypad is switched off: set lock_to_poll: false"


class NetworkDrop(FetchingDrop):
    def __init__(self, context: DriverContext[MapleSettings]) -> None:
        super().__init__(context)
        settings = context.settings
        if settings.address is None:
            raise ValueError("a terminal on a polled line needs an address")
        self.address, self.poll_interval = settings.address, settings.poll
        self._check_at = self._refresh_at = 0.0
        self._must_check = False
        self._parked = False  # the cursor was last left at `_home`

    def beep(self) -> None:
        super().beep()
        self.on_output()

    def trigger(self, feature: str, value: Value) -> None:
        super().trigger(feature, value)
        self.on_output()

    def missed(self) -> None:
        self._missed_at = self._now
        self._controls.forget()
        self._must_check = True  # a restart takes long enough to cost an answer

    def lost(self, reason: str) -> None:
        self._parked = False
        self._go_offline(_LOCK_EMPTIES if self._lock_empties else reason)

    def due(self, purpose: Purpose) -> float | None:
        view = self.view
        if purpose is Purpose.UPDATE:
            if self._holding_keypad or self._overheard or not self._prompt.is_for(view):
                return NOW
            if self._controls.changes(self._wanted_controls(view)):
                return NOW
            return None if self.typing or self._screen_is_right(view) else self._write_due
        if self.typing:
            return None
        if purpose is Purpose.CHECK:
            return self._check_at
        return self._refresh_at if self._refresh else None

    def converse(self, purpose: Purpose, now: float) -> Conversation:
        self._now = now
        if self._lock_empties:
            yield from self._ask(c.READ_STATUS, length=1)
            self.lost(_LOCK_EMPTIES)
            raise BadReply
        if self.state is not State.ONLINE:
            yield from self._join()
            if self._empty_at >= now and not self._holding_keypad:
                return
        if self._overheard is not None:
            yield from self._recover_overheard()
        if purpose is Purpose.CHECK or self._must_check:
            yield from self._check()
            if purpose is Purpose.CHECK:
                return
        if purpose is Purpose.REFRESH:
            self._refresh_at = now + self._refresh
            self._refresh_screen(now)
        if self._holding_keypad:
            yield from self._settle()
            return
        writes = purpose is not Purpose.POLL
        status = yield from self._status(*self._controls_to_send(changes=writes))
        if self._prompt.should_look(self._now):
            self._prompt.saw_cursor((yield from self._cursor()), self._now)
        outdated = writes and not self._prompt.is_for(self.view)
        if self.typing and not self._prompt.known and self._first_idle_at is not None:
            # It began ahead of the first page. Cut short, it would take the next entry with it.
            outdated &= self._now >= self._first_idle_at + FIRST_ENTRY_SECONDS
        if status == c.WAITING or outdated or self._prompt.is_abandoned():
            yield from self._settle(entry_waits=status == c.WAITING)
        elif writes and status == c.IDLE and now >= self._write_due and not self._screen_is_right(self.view):
            yield from self._settle() if self._is_slow and self._prompt.request else self._paint()

    @property
    def _write_due(self) -> float:
        waits = self._still_until > self._write_after and self._display.only_values_differ(self.view)
        return self._still_until if waits else self._write_after

    def offer(self) -> tuple[bytes, ...]:
        return self._unasked_output(commit=False)

    def offer_sent(self, now: float) -> None:
        self._now = now
        self._unasked_output(commit=True)

    def _unasked_output(self, *, commit: bool) -> tuple[bytes, ...]:
        if self._holding_keypad:
            return ()
        writes = self._unasked_writes()
        if writes and commit:
            self._prompt.adopt(self.view, self._now)
            self._plan(self.view, self._now)
            self._parked = True
        if writes or not self._prompt.is_for(self.view):
            return writes
        batch = self._controls.changes(self._wanted_controls(self.view))
        if commit:
            self._controls.mark_sent(batch, repeat=False)
        return tuple(batch.values())

    def _unasked_writes(self) -> tuple[bytes, ...]:
        """A new page or message, where no field is being asked for. Never a mere change of value."""
        view, prompt = self.view, self._prompt
        if not prompt.known or prompt.typing or prompt.request or view.entry:
            return ()
        if self._display.only_values_differ(view) or self._display.geometry.trial(view):
            return ()
        display = self._display.copy()
        commands = [command for step in display.plan(view) for command in step.commands]
        commands += display.park(typing_position(view))
        return tuple(commands) if sum(map(len, commands)) <= MAX_BROADCAST_BYTES else ()

    def _controls_to_send(self, *, changes: bool) -> tuple[bytes, ...]:
        if not changes and not self._controls.has_repeats:
            return ()
        wanted = self._wanted_controls(self.view)
        return (changes and self._controls.take_changes(wanted)) or self._controls.take_repeats(wanted)

    def _join(self) -> Conversation:
        view = self.view
        is_new = (yield from self._status()) == c.IDLE and not self._prompt.known
        # What an earlier host left on the screen may be asking for a PIN.
        clear = (c.CLEAR_SCREEN,) if is_new else ()
        identity = c.identity((yield from self._ask(*clear, c.IDENTIFY, length=c.MAX_TEXT)))
        if is_new and view.entry is None:
            self._prompt.adopt(view, self._now)
        self._must_check = False
        self._check_at, self._refresh_at = self._now + CHECK_PERIOD, self._now + self._refresh
        self.set_state(State.ONLINE)
        if identity is not None:
            self.report(Reading("identity", identity))

    def _check(self) -> Asking[bool]:
        """Whether nobody is typing. A restart or the Clear key moves the cursor from where it was parked."""
        self._check_at = self._now + CHECK_PERIOD
        idle = True
        if self._must_check and self._home == (1, 1):  # a restart leaves it here too
            self._doubt_everything()
        if self._parked and (cursor := (yield from self._cursor())) != self._home:
            idle = (yield from self._status()) == c.IDLE
            if idle:
                self._parked = False
                self._found_moved(cursor)
            if cursor == (1, 1) or (idle and self._must_check):
                self._keys.let_go("the terminal restarted")
        self._must_check = False
        return idle

    def _settle(self, *, entry_waits: bool = False) -> Conversation:
        """With the keypad off: take the entry, drop typing that is not wanted, repaint, and switch it on."""
        status = yield from self._status(self._lock(), sure=self._taking)
        if entry_waits and self._vanished is not None and self._keypad_is_off:
            self._note_lock(kept_entry=status == c.WAITING)
        if self._taking or status == c.WAITING:
            yield from self._take_entry(status)
            status = yield from self._status()
        if status == c.TYPING and (not self._prompt.is_for(self.view) or self._prompt.is_abandoned()):
            self._previous = None
            self._prompt.cut_short(self._now)
            status = yield from self._status(c.DISCARD_TYPING)
            if status != c.IDLE:
                return
        if status == c.IDLE:
            yield from self._paint()
        elif status == c.TYPING:
            self._holding_keypad = False
            yield from self._status(*self._controls_to_send(changes=True))

    def _paint(self) -> Conversation:
        """Each step ends by reading the cursor, which shows that it arrived and that no key came between."""
        if not (yield from self._check()):
            return
        view = self.view
        if self._holding_keypad:
            self._prompt.adopt(view, self._now)
        elif not self._prompt.is_for(view):
            return
        while trial := self._display.geometry.trial(view):
            self._parked = False
            self._display.doubt()
            self._display.geometry.learn((yield from self._cursor_after(*trial)))
        steps = self._plan(view, self._now)
        in_one_go = self._is_slow and self._keypad_is_off and self._now >= self._missed_at + CALM_SECONDS
        *writes, parking = joined(steps, MAX_JOINED_BYTES) if in_one_go else steps
        self._parked = arrived = False
        try:
            for step in writes:
                if (yield from self._typing_has_begun()):
                    return
                yield from self._write(step)
            if (yield from self._typing_has_begun()):
                return
            read_cursor = self._cursor if self._keypad_is_off else self._cursor_after
            self._holding_keypad = False
            # The keypad comes on last, after masking.
            controls = sorted(self._controls.take_changes(self._wanted_controls(view)), key=_is_keyboard)
            cursor = yield from read_cursor(*parking.commands, *controls)
            if cursor != self._home:
                self._display.found_cursor(cursor)
            arrived = cursor == self._home or (
                cursor.row == self._home.row and (yield from self._status()) != c.IDLE
            )
        finally:
            self._parked = arrived
            if not arrived:
                self._display.doubt()

    def _typing_has_begun(self) -> Asking[bool]:
        """A slow drop whose keypad stays on is asked before each write, or that could wipe several keys."""
        if self._keypad_is_off or not self._is_slow or self._prompt.request is None:
            return False
        has_begun = (yield from self._status()) != c.IDLE
        self._holding_keypad &= not has_begun
        return has_begun

    def _write(self, step: Step) -> Conversation:
        *moves, write = step.commands
        if step.cursor is not None:
            right = (yield from self._cursor_after(*step.commands)) == step.cursor
        elif any(not move.startswith((c.ESC, c.LINE_FEED)) for move in moves):  # several, joined
            yield from self._cursor_after(*step.commands)
            right = True
        elif right := not moves or (yield from self._cursor_after(*moves)) == step.start:
            # Where this write leaves the cursor is not known, so the move was checked by itself.
            yield from self._cursor_after(write)
        if not right:
            self._display.doubt()


def _is_keyboard(command: bytes) -> bool:
    return command.startswith(c.command("k"))
