"""The Deeco M5 driver.

One status request does four jobs: it shows that the terminal is there, frees room in its buffer, proves
which scene is on the glass, and reveals a restart by coming back in the power-up 7-bit form.
"""

import math
from collections import deque
from collections.abc import Hashable
from enum import IntEnum

from gateway.core.clock import earliest
from gateway.core.input.reports import Discarded, KeyDown, LineError, LostTrack, Reading, State, TouchDown
from gateway.core.view import Value, View
from gateway.terminals.contract import DriverContext, LineDriver
from gateway.terminals.deeco import commands as c
from gateway.terminals.deeco import decoder as d
from gateway.terminals.deeco.calibration import Calibration
from gateway.terminals.deeco.painter import DeecoPainter
from gateway.terminals.deeco.settings import DeecoSettings
from gateway.terminals.deeco.touch import SCAN_TIME, Finger, is_beyond_the_frame, locate
from gateway.terminals.deeco.window import Window
from gateway.terminals.feature_values import as_float
from gateway.terminals.painting.refresher import Refresher
from gateway.terminals.reply_endings import ReplyEndings

POLL_PERIOD = 0.25
HELD_POLL_PERIOD = 0.05  # a break in the line long enough to swallow an exit report should cost an answer
MISSES_FOR_OFFLINE = 3
BEAM_TEST_TIME = 10.0
KEY_PAUSE, REPORT_PAUSE = 0.04, 0.3  # silence that ends a burst of keys, and that puts a report in doubt
MAX_TEXT_BYTES = 48
MAX_LISTED_FAULTS = 32

_SILENT = "no answer to the status request: check power, cable, and the baud rate and format jumpers"
_MISFIT = "its touches lie far outside the display: set `touch_units: pixels`, or correct `touch_calibration`"
_STRAYS_FOR_MISFIT = 2  # in a row; noise can make one
_CALIBRATING = object()  # the scene of the calibration screens


class BeamResult(IntEnum):
    NONE = 0
    PASSED = 1
    FAILED = 2
    NO_ANSWER = 3


class DeecoDriver(LineDriver):
    def __init__(self, context: DriverContext[DeecoSettings]) -> None:
        super().__init__(context)
        self._settings = context.settings
        self._painter = DeecoPainter(self._settings)
        self._refresher = Refresher(context.refresh, self.capabilities.rows, context.phase)
        self._finger = Finger(self._settings, self.report)
        # The longest command, a request and its answer all take time at a low baud rate.
        self._patience = self._settings.reply_timeout + 150 * self.byte_seconds
        self._eight_bit = self._settings.eight_bit_reports and self.line.data_bits == 8
        self._readings: dict[str, Value] = {}
        self._multi_touches = self._stray_contacts = 0
        self._misfits = False  # until the settings change
        self._reset(0.0)

    def _reset(self, now: float) -> None:
        self._decoder = d.Decoder(keyboard=self._settings.keyboard)
        self._endings = ReplyEndings(b"\r\n", self.byte_seconds)
        self._is_answering = False
        self._flush_at: float | None = None
        self._opened_at, self._torn_until = now, float("-inf")
        self._window = Window(self._patience)
        self._poll_at = self._heard_at = now
        self._calibration: Calibration | None = None
        self._wants_calibration = self._wants_beam_test = False
        self._beam_test_ends: float | None = None
        self._start_again()

    def _start_again(self) -> None:
        """Assume nothing about the terminal's modes, its screen, or a finger on it."""
        self._outbox: deque[bytes] = deque()
        self._painter.forget()
        self._eight_bit_kinds: set[type] = set()
        self._sweep_asked: int | None = None
        self._sweep_confirmed: int | None = None
        self._beep = False
        self._queue_modes()
        self._distrust_entries()

    @property
    def answer_gap(self) -> float:
        return POLL_PERIOD + self._patience

    @property
    def holds_input(self) -> bool:
        return self._decoder.holds_plain_bytes

    def connect(self, now: float) -> None:
        self._reset(now)
        self._refresher.restart(now)

    def disconnect(self, now: float, reason: str) -> None:
        self._finger.let_go(reason)
        self._handle_all(self._decoder.abandon_report(), now)
        self._abandon_beam_test()
        self._is_answering = False
        super().disconnect(now, reason)

    def beep(self) -> None:
        self._beep = True

    def trigger(self, feature: str, value: Value) -> None:
        if feature == "calibrate":
            self._wants_calibration = self._is_answering
        elif feature == "beam_test":
            self._wants_beam_test = self._is_answering
            self._read("beam_faults", "")
            self._read("beam_result", int(BeamResult.NONE if self._wants_beam_test else BeamResult.NO_ANSWER))
        else:
            super().trigger(feature, value)

    def receive(self, data: bytes, now: float) -> None:
        if now < self._opened_at + 3 * self.byte_seconds:  # too soon for an answer: it opened in mid-report
            self._torn_until = now + 2 * KEY_PAUSE + 20 * self.byte_seconds
        for byte in data:  # one at a time, since a report changes what the next bytes mean
            if byte in (c.XON, c.XOFF) or not self._endings.drops(byte, now):
                self._handle_all(self._decoder.feed(bytes([byte])), now)
        pause = REPORT_PAUSE if self._decoder.inside_report else KEY_PAUSE
        self._flush_at = now + pause + 3 * self.byte_seconds if self._decoder.pending else None

    def advance(self, now: float) -> None:
        if _is_due(self._flush_at, now):
            self._flush_at = None
            # An awaited answer, or its absence, settles whether these are keys or its remains.
            if self._decoder.inside_report:
                self._poll_at = now
            elif not self._window.is_waiting:
                self._handle_all(self._decoder.flush(), now)
        if _is_due(self._window.settles_at, now):
            self._regain_step()
        self._finger.advance(now)
        if _is_due(self._silence_deadline(), now):
            self._finger.let_go("the terminal went quiet during a touch")
        if _is_due(self._window.expires, now):
            if self._decoder.pending:
                self._handle_all(self._decoder.abandon_report(), now)
            self._missed_answer()
        if _is_due(self._beam_test_ends, now):
            self._abandon_beam_test()
            self._missed_answer()
        if self._wants_calibration:
            self._wants_calibration = False
            self._calibration = Calibration(self._settings, now)
        if self._calibration is not None and now >= self._calibration.deadline:
            self._calibration = None
        if (row := self._refresher.due_row(now)) is not None:
            self._painter.doubt(row)
            if row == 1 and not self._outbox:
                self._queue_modes()
                if self._finger.on_glass:
                    self._distrust_entries()

    def transmit(self, now: float, budget: int) -> bytes:
        if self._beam_test_ends is not None or self._window.settles_at is not None:
            return b""
        window = self._window
        if window.in_step and self._wants_beam_test and not self._finger.pressed and not self._outbox:
            return self._lead_to_beam_test(now)
        if not window.is_waiting and (not window.in_step or window.is_filling or now >= self._poll_at):
            return self._ask(now)
        data = b""
        # With no answers the screen is still kept up, slowly: only the return wire may be broken.
        if window.in_step or (not self._is_answering and window.misses):
            if not self._outbox:
                self._fill_outbox(min(budget, MAX_TEXT_BYTES))
            if self._outbox and window.admit(self._outbox[0]):
                data = self._outbox.popleft()
        needs_proof = self._sweep_sent() not in (None, self._sweep_confirmed) or self._may_trust_entries()
        if needs_proof and not window.is_waiting:
            self._poll_at = now
        if not data and not window.is_waiting and (self._outbox or now >= self._poll_at):
            return self._ask(now)
        return data

    def deadline(self) -> float | None:
        return earliest(
            self._flush_at,
            self._finger.deadline,
            self._silence_deadline(),
            self._beam_test_ends or self._window.settles_at or self._window.expires or self._poll_at,
            self._calibration.deadline if self._calibration else None,
            self._refresher.deadline,
        )

    def _silence_deadline(self) -> float | None:
        """Unlike a request's timeout, this runs while flow control keeps requests from going out."""
        return self._heard_at + POLL_PERIOD + self._patience if self._finger.pressed else None

    def _queue_modes(self) -> None:
        settings = self._settings
        self._outbox += [
            c.EIGHT_BIT_REPORTS if self._eight_bit else c.SEVEN_BIT_REPORTS,
            c.csi(f"<{settings.character_set_number}H"),
            c.csi(f"<{settings.character_size}s"),
            *c.DISPLAY_MODES,
        ]
        if settings.touch:
            self._outbox += [c.csi(">21h" if settings.touch_beep else ">21l"), *c.TOUCH_MODES]
        self._painter.cursor = None
        self._blank: bool | None = None

    def _distrust_entries(self) -> None:
        """A finger that is already there may be reported as new once the touch frame starts to scan."""
        self._finger.ignore_entries(until=math.inf)
        self._trusts_entries = self._trust_on_answer = False

    def _may_trust_entries(self) -> bool:
        """Whether only the proof that the touch modes have been acted on is still missing."""
        return not self._trusts_entries and c.TOUCH_MODES[-1] not in self._outbox

    def _fill_outbox(self, budget: int) -> None:
        blank = _is_on(self.view.features.get("blank", 0)) and self._calibration is None
        if blank != self._blank:
            self._blank = blank
            self._outbox.append(c.SHOW_EMPTY_PAGE if blank else c.SHOW_FIRST_PAGE)
            self._painter.pen = self._painter.cursor = None
            if blank:
                self._sweep_asked = self._sweep_confirmed = None
        elif self._beep:
            self._beep = False
            self._outbox.append(c.BELL)
        else:
            view = self.view if self._calibration is None else View(self._calibration.screen, _CALIBRATING)
            if data := self._painter.next_commands(view, budget):
                self._outbox.append(data)

    def _sweep_sent(self) -> int | None:
        """The painter's count of scenes, if all the text of the latest one has gone to the line."""
        is_sent = self._painter.scene_is_complete and not self._outbox and self._blank is False
        return self._painter.sweeps if is_sent else None

    def _scene_on_glass(self) -> Hashable | None:
        is_sure = self._sweep_confirmed == self._painter.sweeps and self._painter.scene is not _CALIBRATING
        return self._painter.scene if is_sure else None

    def _ask(self, now: float) -> bytes:
        self._sweep_asked = self._sweep_sent()
        self._trust_on_answer = self._may_trust_entries()
        period = HELD_POLL_PERIOD if self._finger.pressed else POLL_PERIOD
        # On a slow line, requests leave most of the time to the screen.
        self._poll_at = now + max(period, 16 * self.byte_seconds)
        return self._window.ask(now)

    def _lead_to_beam_test(self, now: float) -> bytes:
        """Whatever is sent during the test is lost, so the open request is answered first."""
        if self._window.is_waiting:
            return b""
        self._wants_beam_test = False
        self._beam_test_ends = now + BEAM_TEST_TIME + self._patience
        self._distrust_entries()
        return c.BEAM_TEST

    def _abandon_beam_test(self) -> None:
        if self._wants_beam_test or self._beam_test_ends is not None:
            self._read("beam_result", int(BeamResult.NO_ANSWER))
        self._wants_beam_test, self._beam_test_ends = False, None

    def _handle_all(self, messages: list[d.Message], now: float) -> None:
        for message in messages:
            self._handle(message, now)

    def _handle(self, message: d.Message, now: float) -> None:
        if not isinstance(message, KeyDown | LineError | d.FlowControl):
            self._endings.after_reply(now)
        if isinstance(message, d.Contact | d.Status):
            self._heard_at = now
            self._watch_for_restart(message)
        match message:
            case d.Contact(phase="E", has_more_fields=True) if self._finger.on_glass:
                self._handle(LineError("two reports that have run together"), now)
            case d.Contact():
                self._on_contact(message, now)
            case d.Status():
                self._on_status(message, now)
            case d.Configuration():
                self._on_configuration(message, now)
            case d.TouchError():
                self._finger.second_finger(now)
                self._multi_touches = (self._multi_touches + 1) % 0x10000
                self._read("multi_touches", self._multi_touches)
            case d.BeamStatus() if self._beam_test_ends is not None:
                self._beam_test_ends = None
                self._read("beam_result", int(BeamResult.FAILED if message.failed else BeamResult.PASSED))
                if message.failed:
                    self._outbox.append(c.BEAM_FAILURE_REQUEST)
            case d.BeamFaults():
                self._read("beam_faults", " ".join(map(str, message.parts[:MAX_LISTED_FAULTS])))
            case d.FlowControl():
                self._window.stopped = message.stop
            case KeyDown() if now < self._torn_until:
                self.report(LineError("part of a report"))
                self.report(Discarded("it may have been part of a report", message))
            case KeyDown():
                self.report(message)
            case LineError():
                self.report(message)
                self.report(Discarded("it arrived damaged, if it was input"))
                self._finger.let_go("a report was damaged during a touch")

    def _watch_for_restart(self, message: d.Contact | d.Status) -> None:
        """Each kind of report is watched by itself, in case the terminal keeps one of them 7-bit."""
        if message.eight_bit and self._eight_bit:
            self._eight_bit_kinds.add(type(message))
        elif type(message) in self._eight_bit_kinds:
            self._lose_track("the terminal restarted")

    def _lose_track(self, reason: str) -> None:
        if self._finger.pressed:
            self._finger.let_go(reason)
        else:
            self.report(LostTrack(reason))
        self._start_again()

    def _on_contact(self, contact: d.Contact, now: float) -> None:
        if not self._settings.touch:
            return
        self._read("touch_x", contact.x)
        self._read("touch_y", contact.y)
        if self._calibration is None:
            self._watch_for_misfit(contact)
        is_refused = self._misfits and self._calibration is None
        if not self._finger.is_new(contact, now) or not self._window.in_step or is_refused:
            if contact.phase == "E":
                reason = _MISFIT if is_refused else "the finger may have been on the glass already"
                cell = locate(self._settings, contact.y, contact.x)
                touch = TouchDown(cell.row, cell.column, None) if cell else None  # None would spoil typing
                self.report(Discarded(reason, touch, "Touch ignored"))
            return
        if self._calibration is None:
            self._finger.press(contact, self._scene_on_glass(), now)
            self._poll_at = min(self._poll_at, now + HELD_POLL_PERIOD)
            return
        self._calibration.touch(contact.y, contact.x, now)
        if self._calibration.result is not None:
            self._read("calibration", self._calibration.result)

    def _watch_for_misfit(self, contact: d.Contact) -> None:
        is_stray = is_beyond_the_frame(self._settings, contact.y, contact.x)
        self._stray_contacts = self._stray_contacts + 1 if is_stray else 0
        if self._stray_contacts >= _STRAYS_FOR_MISFIT:
            self._misfits = True
            self._finger.let_go(_MISFIT)
            self.set_state(State.OFFLINE, _MISFIT)

    def _on_status(self, status: d.Status, now: float) -> None:
        self._read("controller_fault", int(status.faulty))
        if self._window.begins_to_settle(now) or not self._window.is_waiting or not self._is_answering:
            return
        # An overdue answer counts too: it shows that the terminal was only slow, and lost nothing.
        self._window.answered()
        self.answered()
        if self._sweep_asked is not None:
            self._sweep_confirmed = self._sweep_asked
        if self._trust_on_answer:
            self._trusts_entries, self._trust_on_answer = True, False
            self._finger.ignore_entries(until=now + SCAN_TIME)

    def _on_configuration(self, configuration: d.Configuration, now: float) -> None:
        self._read("firmware", configuration.firmware)
        if configuration.touch_fitted is not None:
            self._read("touch_fitted", int(configuration.touch_fitted))
        self._window.tells_configuration = True
        if not self._window.in_step and not self._window.begins_to_settle(now):
            self._regain_step()

    def _regain_step(self) -> None:
        self._window.answered()
        if self._is_answering:
            self._lose_track("the terminal missed a request")
        else:
            self._is_answering = True
            self._start_again()
            self.set_state(*(State.OFFLINE, _MISFIT) if self._misfits else (State.ONLINE, ""))
        if not self._window.tells_configuration:
            self._outbox.appendleft(c.CONFIGURATION_REQUEST)  # it may only have missed the last

    def _missed_answer(self) -> None:
        self._finger.let_go("the terminal went quiet during a touch")
        if self._is_answering:
            self.report(LineError("no answer to the status request"))
        is_gone = self._window.misses + 1 >= MISSES_FOR_OFFLINE
        self._window.missed(blind=is_gone or not self._is_answering)
        if is_gone:
            self._is_answering = False
            self._abandon_beam_test()
            self.set_state(State.OFFLINE, _SILENT)

    def _read(self, name: str, value: Value) -> None:
        if name in self.capabilities.features and self._readings.get(name) != value:
            self._readings[name] = value
            self.report(Reading(name, value))


def _is_due(deadline: float | None, now: float) -> bool:
    return deadline is not None and now >= deadline


def _is_on(value: Value) -> bool:
    """Anything but a plain number other than 0 is off, so that a bad value never darkens the display."""
    number = as_float(value)
    return number != 0 and math.isfinite(number)
