"""The VT100 driver.

One request, described in `requests`, shows that the terminal is there, that it has not restarted, which
scene is on its glass, and that the bytes ahead of the answer were keys.
"""

import math
from enum import Enum, auto

from gateway.core.clock import earliest
from gateway.core.input.reports import LineError, State
from gateway.core.screen import Position
from gateway.terminals.contract import DriverContext, LineDriver
from gateway.terminals.painting.refresher import Refresher
from gateway.terminals.vt100.decoder import Decoder, FlowControl, Message, Status
from gateway.terminals.vt100.display import Display, Sweep
from gateway.terminals.vt100.inputs import Inputs
from gateway.terminals.vt100.requests import Answer, Requests
from gateway.terminals.vt100.settings import Vt100Settings

POLL_PERIOD, HELD_POLL_PERIOD = 0.25, 0.1
MISSES_FOR_OFFLINE = 3
TORN_SECONDS = 1.0  # the wait for the rest of a sequence, where no answer can settle it
XOFF_SECONDS = 5.0  # a terminal that restarted will never send XON

_SILENT = (
    "no answer to the status request: check power, cable, baud rate and format; "
    "if it shows the page but answers no request, set `answers: false`"
)


class _Phase(Enum):
    SEARCHING = auto()
    SETTING_UP = auto()
    RUNNING = auto()


class Vt100Driver(LineDriver):
    def __init__(self, context: DriverContext[Vt100Settings]) -> None:
        super().__init__(context)
        self._settings = context.settings
        self._display = Display(self._settings)
        self._refresher = Refresher(context.refresh, self._settings.rows, context.phase)
        self._run_gap = 0.02 + 2 * self.byte_seconds  # a USB adapter adds up to 16 ms
        # On a slow line, requests leave most of the time to the screen, and take time themselves.
        self._period = max(POLL_PERIOD, 100 * self.byte_seconds)
        self._held_period = max(HELD_POLL_PERIOD, 50 * self.byte_seconds)
        self._patience = self._settings.reply_timeout + 80 * self.byte_seconds
        self._inputs = Inputs(self._settings, self._run_gap, self.report)
        self._reset(0.0)

    def _reset(self, now: float) -> None:
        self._decoder = Decoder(
            self._run_gap, mouse=self._settings.touch, escape_twice=not self._settings.answers
        )
        self._requests = Requests(self._settings, self._patience)
        self._phase, self._may_paint = _Phase.SEARCHING, False
        self._ask_at = self._answered_at = self._now = now
        self._stopped_until = -math.inf
        self._on_glass: Sweep | None = None
        self._asked_about: Sweep | None = None

    @property
    def answer_gap(self) -> float | None:
        return self._period + self._patience if self._settings.answers else None

    @property
    def holds_input(self) -> bool:
        return self._decoder.holds_run or self._inputs.awaits_answer

    def connect(self, now: float) -> None:
        self._reset(now)
        self._refresher.restart(now)
        self._decoder.spoil(now)  # the port may have opened in the middle of a sequence
        if not self._settings.answers:
            self._phase, self._may_paint = _Phase.RUNNING, True
            self._display.start_again()
            self.set_state(State.UNVERIFIED)

    def disconnect(self, now: float, reason: str) -> None:
        self._handle_all(self._decoder.write_off(), now)
        self._inputs.lose_track(reason, now)
        super().disconnect(now, reason)

    def beep(self) -> None:
        self._display.wants_beep = True

    def ask_soon(self, now: float) -> None:
        self._ask_at = min(self._ask_at, now)

    def receive(self, data: bytes, now: float) -> None:
        self._handle_all(self._decoder.feed(data, now), now)

    def advance(self, now: float) -> None:
        self._now = now
        if _is_due(self._decoder.deadline, now):
            self._handle_all(self._decoder.end_run(), now)
        if _is_due(self._sequence_deadline(), now):
            if self._settings.answers:
                self.ask_soon(now)  # bytes keep their order, so the answer shows whether anything is missing
            else:
                self._handle_all(self._decoder.write_off(), now)
        if _is_due(self._repeat_deadline(), now):
            self._inputs.repeats.settle(now)
        self._inputs.finger.advance(now)
        if _is_due(self._silence_deadline(), now):
            self._inputs.finger.let_go("the terminal went quiet during a touch")
        if _is_due(self._requests.expires, now):
            self._missed_answer(now)
        if (row := self._refresher.due_row(now)) is not None:
            self._refresh(row)

    def transmit(self, now: float, budget: int) -> bytes:
        may_ask = self._settings.answers and self._requests.expires is None
        if may_ask and now >= self._ask_at:
            return self._ask(now)
        if not self._may_paint or now < self._stopped_until:
            return b""
        was_set_up = self._display.is_set_up
        data = self._display.transmit(self.view, budget)
        needs_proof = self._settings.touch and self._display.sweep_sent not in (None, self._asked_about)
        if needs_proof or (self._display.is_set_up and not was_set_up):
            self.ask_soon(now)
        return data or (self._ask(now) if may_ask and now >= self._ask_at else b"")

    def deadline(self) -> float | None:
        return earliest(
            self._decoder.deadline,
            self._sequence_deadline(),
            self._repeat_deadline(),
            self._inputs.finger.deadline,
            self._silence_deadline(),
            (self._requests.expires or self._ask_at) if self._settings.answers else None,
            self._stopped_until if self._stopped_until > self._now else None,
            self._refresher.deadline,
        )

    def _sequence_deadline(self) -> float | None:
        if not self._decoder.holds_sequence or self._requests.expires is not None:
            return None
        if self._settings.answers and self._decoder.heard_at - self._answered_at <= self._run_gap:
            return None  # it may be a late answer, and asking at once would keep such answers coming
        return self._decoder.heard_at + (self._run_gap if self._settings.answers else TORN_SECONDS)

    def _repeat_deadline(self) -> float | None:
        deadline = self._inputs.repeats.deadline
        if deadline is None or self.holds_input or self._decoder.holds_sequence:
            return None
        if self._requests.due_since < deadline:  # further repeats may be held up with that answer
            return None
        return max(deadline, self._decoder.heard_at + self._run_gap)

    def _silence_deadline(self) -> float | None:
        """Unlike a request's timeout, this runs while flow control keeps requests from going out."""
        return self._answered_at + self._period + self._patience if self._inputs.finger.pressed else None

    def _refresh(self, row: int) -> None:
        self._display.doubt_row(row)
        if row == 1 and not self._inputs.finger.pressed:  # choosing a mouse mode may lose the release
            self._display.doubt_modes()

    def _ask(self, now: float) -> bytes:
        is_setting_up = self._phase is _Phase.SETTING_UP
        follows_set_up = self._phase is _Phase.RUNNING or (is_setting_up and self._display.is_set_up)
        self._ask_at = math.inf  # until it is answered or missed
        self._asked_about = self._display.sweep_sent
        self._display.lose_cursor()
        if tries_settings := is_setting_up and follows_set_up:
            self._display.doubt_row(1)
            self._display.doubt_row(self._settings.rows)
        return self._requests.ask(
            now,
            follows_set_up=follows_set_up,
            sweep=self._asked_about,
            tries_settings=tries_settings,
        )

    def _handle_all(self, messages: list[Message], now: float) -> None:
        for message in messages:
            if isinstance(message, FlowControl):
                self._stopped_until = now + XOFF_SECONDS if message.stop else -math.inf
            elif isinstance(message, Position):
                self._on_answer(self._requests.on_cursor(message), now)
            elif isinstance(message, Status):
                self._on_answer(self._requests.on_status(), now)
            else:
                sweep = self._display.sweep_sent
                scene = sweep.scene if sweep is not None and sweep == self._on_glass else None
                self._inputs.take(message, scene, now, self._requests.due_since)
        if self._inputs.finger.pressed:
            self._ask_at = min(self._ask_at, now + self._held_period)

    def _on_answer(self, answer: Answer | None, now: float) -> None:
        if answer is None:
            return
        self._answered_at, self._stopped_until = now, -math.inf  # it has worked off all that came before
        self._ask_at = min(self._ask_at, now + self._period)
        if answer.restarted:
            self._inputs.lose_track("the terminal restarted", now)
            self._set_up(now)
        elif self._phase is not _Phase.RUNNING:
            if answer.intact:  # screening discards them, as keys from a terminal that is offline
                self._inputs.on_whole_answer(answer.asked_at, now)
            self._inputs.discard_waiting(now)
            self._inputs.repeats.settle(now)
            if self._phase is _Phase.SEARCHING:
                self._set_up(now)
            elif answer.follows_set_up:
                self._on_glass = answer.sweep
                self._finish_set_up()
        elif answer.intact:
            self._inputs.on_whole_answer(answer.asked_at, now)
            self._on_glass = answer.sweep or self._on_glass
            self.answered()
        else:
            self._inputs.lose_track("a request or its answer was lost", now)
            self._display.doubt_everything()

    def _set_up(self, now: float) -> None:
        if self.state is State.ONLINE:
            self.set_state(State.OFFLINE, "it has restarted")
        self._phase, self._may_paint = _Phase.SETTING_UP, True
        self._ask_at = now + self._patience  # or sooner, once all is sent
        self._requests.set_up_begins()
        self._display.start_again(self._requests.mark)

    def _finish_set_up(self) -> None:
        if (reason := self._requests.misfits.reason) is None:
            self._phase = _Phase.RUNNING
            self.set_state(State.ONLINE)
            self.answered()
        else:
            self.set_state(State.OFFLINE, reason)

    def _missed_answer(self, now: float) -> None:
        self._requests.missed()
        self.ask_soon(now)
        self._inputs.finger.let_go("the terminal went quiet during a touch")
        if self.state is State.ONLINE:
            self.report(LineError("no answer to the status request"))
        if not self._may_paint:  # it may only be that it never answers, and then the page shows that
            self._may_paint = True
            self._display.start_again()
        if self._requests.misses >= MISSES_FOR_OFFLINE:
            self._inputs.repeats.settle(now)
            self._handle_all(self._decoder.write_off(), now)
            self._inputs.discard_waiting(now)
            self._requests.forget_terminal()
            self._phase = _Phase.SEARCHING
            self.set_state(State.OFFLINE, _SILENT)


def _is_due(deadline: float | None, now: float) -> bool:
    return deadline is not None and now >= deadline
