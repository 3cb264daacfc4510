"""The ProMotion driver.

Keys count only while the pendant keeps answering ENQ in the mode that was asked for. Any other answer,
or none, lets go of everything held.
"""

import re
from enum import Enum, auto

from gateway.core.clock import earliest
from gateway.core.input.reports import Discarded, LineError, Reading, State
from gateway.core.screen import Tile
from gateway.core.view import Value
from gateway.terminals.contract import DriverContext, LineDriver
from gateway.terminals.painting.differ import Painter
from gateway.terminals.painting.refresher import Refresher
from gateway.terminals.promotion import commands as c
from gateway.terminals.promotion.custom_characters import CustomCharacters
from gateway.terminals.promotion.decoder import NOT_READY, AdvancedDecoder, KeyDecoder, StandardDecoder
from gateway.terminals.promotion.dialect import ProMotionDialect
from gateway.terminals.promotion.indicators import Indicators, whole_number
from gateway.terminals.promotion.keypads import Keypad
from gateway.terminals.promotion.misfits import Misfits
from gateway.terminals.promotion.requests import (
    ANSWER_BEGINS,
    ASK_AGAIN,
    LATE_REQUEST,
    LOCKED,
    LONGEST_ANSWER,
    Exchange,
    Request,
    RequestQueue,
    parse_request,
    set_up_request,
)
from gateway.terminals.promotion.settings import ProMotionSettings
from gateway.terminals.promotion.supervisor import Supervisor, Timing

TIMEOUTS_FOR_OFFLINE = 3  # after the one that began the silence
RETRY_SECONDS = 1.0
IDLE_BEFORE_REQUEST = 1.0  # a request takes the keypad away, so it waits for the operator to pause

_SILENT = "no answer to ENQ: check power, cable, baud rate and format, and leave the set-up menu"
_LATE = "no answer to ENQ in time, and earlier ones came late: raise silence_timeout, or check the cable"
_ERROR_CODE_BEGINS = re.compile(rb"0[1-9A-F]?|1[01]?")  # for a bad name, or a bad row of 16
_REFUSING = "the pendant does not enter Advanced Control Mode: release every key"


class _Phase(Enum):
    SEARCHING = auto()  # offline, or not set up since it last started
    EXCHANGE = auto()  # text is on its way back
    ENTERING = auto()  # set up, but its keys are not trusted yet
    REFUSED = auto()  # a key that is down keeps it in the wrong mode
    RUNNING = auto()


class ProMotionDriver(LineDriver):
    def __init__(self, context: DriverContext[ProMotionSettings], keypad: Keypad) -> None:
        super().__init__(context)
        self._settings = settings = context.settings
        self._timing = Timing(self.byte_seconds, settings.silence_timeout)
        self._misfits = Misfits(settings, keypad)
        self._keys: KeyDecoder = (
            AdvancedDecoder(
                settings, settings.keypad_in_use(keypad), self.report, lambda: self.view.awaits_number
            )
            if settings.advanced
            else StandardDecoder(keypad, self.report)
        )
        self._dialect = ProMotionDialect(settings.grid)
        self._painter = Painter(self._dialect, *settings.grid)
        self._characters = CustomCharacters(
            settings.grid, enabled=settings.custom_characters, decimal=settings.character_numbers == "decimal"
        )
        self._refresher = Refresher(context.refresh, settings.grid.rows, context.phase)
        self._indicators = Indicators()
        self._requests = RequestQueue()
        self._exchange: Exchange | None = None
        self._contrast: int | None = None
        self._is_locked = False
        self.connect(0.0)

    @property
    def answer_gap(self) -> float:
        return 2 * self._timing.timeout

    def connect(self, now: float) -> None:
        self._supervisor = Supervisor(self._timing, now)
        self._phase = _Phase.SEARCHING
        self._is_set_up = False
        self._now = self._retry_at = self._trust_at = self._busy_at = now
        self._unsure = b""  # keys, or the start of the answer to a request
        self._defining: Tile | None = None  # until the ENQ behind it is answered
        self._modes_due = self._may_be_in_block = False
        self._painting_turn = False
        self._misfits.forget_pendant()
        self._refresher.restart(now)

    def disconnect(self, now: float, reason: str) -> None:
        self._keys.let_go(reason)
        self._go_offline(reason)
        self._pass_on_keys(now)  # which discards them now

    def beep(self) -> None:
        self._indicators.play("short")

    def trigger(self, feature: str, value: Value) -> None:
        if feature == "sound":
            sounds = dict(enumerate(c.SOUNDS, 1))
            if sound := sounds.get(whole_number(value) or 0):
                self._indicators.play(sound)
        elif feature in ("program_key", "set_parameters", "save_parameters"):
            try:
                request = parse_request(feature, value)
                if self.state is not State.ONLINE:
                    raise ValueError("the pendant is offline; ask again once it is back")
                if self._is_locked and not request.lists_parameters:  # no answer would tell
                    self._report_result(f"failed: {LOCKED}")
                    return
                self._requests.add(request, self._now)
            except ValueError as error:
                self._report_result(f"refused: {error}")
            else:
                self._report_result("busy")
        else:
            super().trigger(feature, value)

    def receive(self, data: bytes, now: float) -> None:
        for byte in data:
            if self._is_answer(byte, now):
                if self._defining is not None and self._has_error_code:
                    self._unsure = b""
                    self.report(Discarded("two digits may have been the pendant's error code"))
                    self._on_refusal(self._defining)
                self._pass_on_keys(now)
                self._on_answer(byte, now)
            elif self._exchange is not None:
                self._exchange.feed(byte, now)
                self._supervisor.still_answering(now)
            else:
                if byte == c.ACK:  # in standard mode: a key, or a late answer
                    self._supervisor.count_answer()
                self._on_other_byte(byte, now)

    def advance(self, now: float) -> None:
        self._now = now
        self._keys.advance(now)
        if self._supervisor.falls_silent(now):
            self._on_silence(now)
        if (offline_at := self._offline_at()) is not None and now >= offline_at:
            self._misfits.forget_pendant()
            self._go_offline(_LATE if self._supervisor.answers_late else _SILENT)
        if (row := self._refresher.due_row(now)) is not None:
            self._painter.doubt(row)
            if row == 1:
                self._doubt_modes()

    def transmit(self, now: float, budget: int) -> bytes:
        if self._supervisor.just_heard(now) and (data := self._uninterruptible(now)):
            return data
        if (exchange := self._exchange) is not None and (due := exchange.ending_due) and now >= due:
            exchange.ended_again(now)
            return self._ask(
                now, exchange.request.ending(self._settings.grid, advanced=self._settings.advanced)
            )
        data = b""
        if self._supervisor.is_due(now):
            self._painting_turn = False
            data = self._ask(now, self._retry(now))
        if self._phase is _Phase.RUNNING:
            data += self._output(now, min(budget, self._supervisor.room(now)))
        return data

    def deadline(self) -> float | None:
        return earliest(
            self._supervisor.deadline(),
            self._keys.deadline(),
            self._offline_at(),
            self._refresher.deadline,
            self._exchange.ending_due if self._exchange else None,
        )

    @property
    def _has_error_code(self) -> bool:
        return len(self._unsure) == 2 and _ERROR_CODE_BEGINS.fullmatch(self._unsure) is not None

    def _on_other_byte(self, byte: int, now: float) -> None:
        if self._defining is not None and _ERROR_CODE_BEGINS.fullmatch(self._unsure + bytes([byte])):
            self._unsure += bytes([byte])
            return
        if not ANSWER_BEGINS.fullmatch(self._unsure + bytes([byte])):
            self._pass_on_keys(now)
        self._unsure += bytes([byte])
        if (begun := ANSWER_BEGINS.fullmatch(self._unsure)) is None:
            self._pass_on_keys(now)
        elif begun[1]:
            self._keys.let_go("the pendant is carrying out a request")
            self._exchange, self._phase = (
                Exchange(LATE_REQUEST, 2 * self._timing.timeout, now),
                _Phase.EXCHANGE,
            )
            unsure, self._unsure = self._unsure, b""
            self.receive(unsure, now)

    def _pass_on_keys(self, now: float) -> None:
        unsure, self._unsure = self._unsure, b""
        # A pendant that has restarted sends a key that is merely still down, and only one mode tells.
        is_in_doubt = self._supervisor.silent_since is not None or now < self._trust_at
        for byte in unsure:
            if self._phase is _Phase.RUNNING:
                self._misfits.saw_key(byte)
                self._stop_if_misfit(now)
            if self._phase is _Phase.RUNNING and (self._settings.advanced or not is_in_doubt):
                self._busy_at = now
                self._keys.feed(byte, now)
                if self._keys.holding:
                    self._supervisor.key_held(now)
            elif c.NUL < byte < c.RELEASE_BIT:
                self.report(Discarded(NOT_READY))

    # Supervision

    def _is_answer(self, byte: int, now: float) -> bool:
        if self._settings.advanced or self._phase is not _Phase.RUNNING:
            return byte in (c.ACK, c.DLE)
        # Soon after a silence, spare ACKs are late answers and not SHIFT+F1.
        return byte == c.ACK and (self._supervisor.waiting or now < self._trust_at)

    def _on_answer(self, byte: int, now: float) -> None:
        silent_since = self._supervisor.silent_since
        was_silent = silent_since is not None
        defined, self._defining = self._defining, None
        if defined is not None:
            self._misfits.saw_definition(0.0 if silent_since is None else now - silent_since)
        # This may be for an ENQ from before a request, and must not cut short the wait for that one's answer.
        self._supervisor.heard(
            now, more_to_come=self._exchange is not None and not self._exchange.is_over(now)
        )
        in_mode = byte == (c.DLE if self._settings.advanced else c.ACK)
        if was_silent:
            # A stalled network delivers old bytes in a burst, and old presses must not come with it.
            self._trust_at = now + self._timing.timeout
        if self._exchange is not None:
            if defined is not None and self._exchange.has_error:
                self._on_refusal(defined)
            if not self._exchange.is_over(now):
                return
            self._finish_exchange(self._exchange, now)
        if self._stop_if_misfit(now):
            return
        if self._phase is _Phase.SEARCHING:
            self._is_set_up &= in_mode and self._settings.advanced
            if self._is_set_up:
                self._begin_entering(now)
        elif self._phase is not _Phase.RUNNING:
            if in_mode and now >= self._trust_at:
                self._phase = _Phase.RUNNING
                self.set_state(State.ONLINE)
            elif not in_mode and now >= self._retry_at:
                self._phase = _Phase.REFUSED
                self.set_state(State.OFFLINE, _REFUSING)
        elif in_mode:
            self._keys.confirm(now)
            self.answered()
        else:
            self._keys.let_go("the pendant restarted")
            self._phase, self._is_set_up = _Phase.SEARCHING, False

    def _on_refusal(self, tile: Tile) -> None:
        self._misfits.saw_refusal()
        self._characters.refused(tile)

    def _stop_if_misfit(self, now: float) -> bool:
        if (reason := self._misfits.reason) is None:
            return False
        if reason != self._reason:
            self._retry_at = now
            self._go_offline(reason)
        self._phase, self._is_set_up = _Phase.SEARCHING, False
        return True

    def _on_silence(self, now: float) -> None:
        self._retry_at = now
        if self._phase is _Phase.RUNNING:
            self._keys.let_go("the pendant went silent")
            self.report(LineError("no answer to ENQ"))
            for row in range(1, self.capabilities.rows + 1):
                self._painter.doubt(row)
            self._doubt_modes()
        elif self._phase is not _Phase.SEARCHING:
            # Outside Advanced Control Mode, silence is the only sign of a restart.
            self._abandon_exchange()
            self._phase, self._is_set_up = _Phase.SEARCHING, False

    def _offline_at(self) -> float | None:
        since = self._supervisor.silent_since
        if since is None or (self.state is State.OFFLINE and self._reason in (_SILENT, _LATE)):
            return None
        return since + TIMEOUTS_FOR_OFFLINE * self._timing.timeout

    def _go_offline(self, reason: str) -> None:
        if self._keys.holding:
            self._keys.let_go(reason)
        self._abandon_exchange()
        if self._requests.waiting:
            self._requests.waiting.clear()
            self._report_result("failed: the pendant went offline; ask again once it is back")
        self._phase = _Phase.SEARCHING
        self.set_state(State.OFFLINE, reason)

    def _begin_entering(self, now: float) -> None:
        if self.state is State.OFFLINE:
            self._indicators.drop_sounds()
        self._phase = _Phase.ENTERING
        self._retry_at = now + RETRY_SECONDS
        self._painter.forget()
        self._characters.forget()
        self._indicators.forget()

    def _ask(self, now: float, before: bytes = b"") -> bytes:
        busy = 0 if self._exchange is None else LONGEST_ANSWER * self.byte_seconds + c.EEPROM_SECONDS
        queued = len(before) * self.byte_seconds
        self._supervisor.asked(now, queued=queued, busy=busy, holding=self._keys.holding)
        return before + bytes([c.ENQ])

    def _retry(self, now: float) -> bytes:
        """What may bring round a pendant that does not answer."""
        silent = self._supervisor.silent_since is not None
        if now < self._retry_at or not (silent or self._phase is _Phase.SEARCHING):
            return b""
        self._retry_at = now + max(RETRY_SECONDS, 100 * self.byte_seconds)
        if (silent and self._phase is _Phase.SEARCHING) or self._misfits.reason:
            # If only the return wire is broken, the last values must not stay up as if they were live.
            # A pendant that is set for XON/XOFF may also be waiting for XON.
            return c.RECOVER + bytes([c.XON]) + c.ALL_LEDS_OFF + c.RESET_SCREEN + b"NO LINK"
        return c.RECOVER

    # Output

    def _uninterruptible(self, now: float) -> bytes:
        """A long command with ENQ behind it. These take turns with painting."""
        if (request := self._next_request(now)) is not None:
            return self._begin_exchange(request, now)
        if self._phase is not _Phase.RUNNING or self._painting_turn or (tile := self._next_tile()) is None:
            return b""
        if self._echo_waits():
            return b""
        self._painting_turn = True
        self._painter.cursor, self._defining = None, tile
        return self._ask(now, self._characters.define(tile))

    def _output(self, now: float, budget: int) -> bytes:
        if budget <= 0:
            return b""
        if self._may_be_in_block:
            self._may_be_in_block = False
            return c.RECOVER
        screen = self._characters.translate(self.view.screen)
        if self._echo_waits() and (data := self._painter.paint(screen, budget, self.view.focus_row)):
            return data
        if self._supervisor.waiting and not self._painting_turn and self._next_tile() is not None:
            return b""  # keep the line free for the moment that the answer comes
        if self._modes_due:
            self._modes_due = False
            return c.HOST_MODES + c.NO_NEW_LINE * self._is_locked
        return self._indicators.transmit(self.view, now) or self._painter.paint(
            screen, budget, self.view.focus_row
        )

    def _echo_waits(self) -> bool:
        view = self.view
        return view.focus_row is not None and self._painter.focus_is_due(
            self._characters.translate(view.screen), view.focus_row
        )

    def _next_tile(self) -> Tile | None:
        return self._characters.next_tile(self.view.screen, doubted_too=not self._keys.holding)

    def _doubt_modes(self) -> None:
        self._modes_due = True
        self._indicators.forget()
        self._characters.doubt()

    # Requests

    def _wanted_contrast(self) -> int | None:
        level = whole_number(self.view.features.get("contrast"))
        return level if level is not None and 1 <= level <= 8 else None

    def _next_request(self, now: float) -> Request | None:
        is_idle = not self._keys.holding and now >= self._busy_at + IDLE_BEFORE_REQUEST
        may_interrupt = self._phase is _Phase.RUNNING and is_idle
        contrast = self._wanted_contrast()
        if self._misfits.reason:
            return None
        if not self._is_set_up or (may_interrupt and contrast not in (None, self._contrast)):
            self._contrast = contrast
            return set_up_request(contrast, shift_lock=self._settings.shift_lock)
        if self._phase is _Phase.REFUSED:
            return ASK_AGAIN
        return self._requests.waiting.popleft() if may_interrupt and self._requests.waiting else None

    def _begin_exchange(self, request: Request, now: float) -> bytes:
        if self._phase is _Phase.RUNNING:
            self._keys.let_go("the pendant is carrying out a request")
        data = request.bracketed(self._settings.grid, advanced=self._settings.advanced)
        self._exchange = Exchange(request, 2 * self._timing.timeout, now + len(data) * self.byte_seconds)
        self._phase, self._is_set_up = _Phase.EXCHANGE, True
        return self._ask(now, data)

    def _finish_exchange(self, exchange: Exchange, now: float) -> None:
        self._end_exchange()
        self._busy_at = now
        self._may_be_in_block = exchange.last_cell_scrolls is None
        if exchange.request.sets_up and not self._may_be_in_block:
            self._is_locked = exchange.is_blank
            self._modes_due |= self._is_locked
            self._misfits.saw_keypad(exchange.keypad_size)
        if exchange.request.from_user:
            result = exchange.result
            self._report_result("busy" if result == "done" and self._requests.waiting else result)
        if exchange.last_cell_scrolls and not self._dialect.last_cell_scrolls:
            if not exchange.request.sets_up:  # it has restarted since it was set up
                self._phase, self._is_set_up = _Phase.SEARCHING, False
                return
            self.report(LineError("the pendant's parameters are locked, so its last cell is left blank"))
        if exchange.last_cell_scrolls is not None:
            self._dialect.last_cell_scrolls = exchange.last_cell_scrolls
        self._begin_entering(now)

    def _abandon_exchange(self) -> None:
        if self._exchange is not None:
            self._is_set_up = False
            if self._exchange.request.from_user:
                self._report_result("failed: the pendant did not answer; send the request again")
        self._end_exchange()

    def _end_exchange(self) -> None:
        exchange, self._exchange = self._exchange, None
        if exchange is not None and exchange.had_keys:
            self.report(Discarded("the pendant was carrying out a request"))

    def _report_result(self, result: str) -> None:
        self.report(Reading("request_result", result))
