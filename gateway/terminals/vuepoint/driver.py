"""The VuePoint III driver.

The terminal reports a finger once per arming and never reports a release. The power-fail test is
therefore used as a fence: its answer proves that all earlier bytes were acted on. Answers with no
report between them, far enough apart for a scan, mean that the finger is up, however slow the network is.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace

from gateway.core.clock import earliest
from gateway.core.input.reports import (
    Discarded,
    KeyDown,
    LineError,
    LostTrack,
    State,
    TouchDown,
    TouchMoved,
    TouchUp,
)
from gateway.terminals.contract import DriverContext, LineDriver
from gateway.terminals.painting.refresher import Refresher
from gateway.terminals.vuepoint import commands as c
from gateway.terminals.vuepoint.decoder import (
    DAMAGED_REPORT,
    PART_OF_A_REPORT,
    Answer,
    Contact,
    Decoder,
    Message,
)
from gateway.terminals.vuepoint.dialect import VuePointDialect
from gateway.terminals.vuepoint.kept_keys import KeptKeys
from gateway.terminals.vuepoint.page_memory import PageMemory
from gateway.terminals.vuepoint.scan_timing import LONGEST_SCAN, REARM_DELAY, SCAN_TIME, ScanTiming
from gateway.terminals.vuepoint.settings import VuePointSettings

TEST_PERIOD = 0.5
FENCES_FOR_RELEASE = 2  # at least; the first answer may belong to a test sent before the last report
MISSES_FOR_OFFLINE = 3
TYPING_SECONDS = 5.0
NOISY_SECONDS = 2.0
MODE_REPEATS = 2  # of the command for keyboard mode, which nothing confirms
_REST_OF_A_REPORT = 0.08
_KEY_TO_KEY, _LONGEST_REFRESH_WAIT = 0.5, 2.0

_SILENT = (
    "no answer to the power-fail test: check power, cable, `baud`, `format` and `escape`, "
    "and leave the set-up menu"
)
_HIDDEN_BY_NOISE = "it may have been a held finger that noise or a delay had hidden"
_MAY_BE_HELD = "it may have been a held finger that was reported late: check `scan_time`"


@dataclass(frozen=True, slots=True)
class _Test:
    scene: Hashable | None  # on view once the terminal has answered
    expires: float
    is_fence: bool  # it follows an arming, so a held finger would be reported ahead of its answer
    sets_mode: bool = False


@dataclass(slots=True)
class _Finger:
    give_up_at: float | None  # None once the panel has been told to let go
    reported_at: float
    is_in_doubt: bool = False  # it may be the finger of the touch before
    is_new: bool = False  # it has been reported only once
    quiet_answers: int = 0
    waits: list[float] | None = None  # still to pass in quiet; None until a fence is answered


class VuePointDriver(LineDriver):
    def __init__(self, context: DriverContext[VuePointSettings]) -> None:
        super().__init__(context)
        self._command = VuePointDialect(context.settings.escape).command
        self._memory = PageMemory(context.settings)
        self._reports_once = context.settings.touch_mode == "keyboard"
        self._refresher = Refresher(context.refresh, c.ROWS, context.phase)
        self._decoder = Decoder(self.byte_seconds, keyboard=context.settings.keyboard)
        # Bytes already on the line, the request and the reply all take time at a low baud rate.
        self._patience = 0.4 + 40 * self.byte_seconds
        self._finger: _Finger | None = None
        self._timing = ScanTiming(self.byte_seconds, context.settings.scan_time)
        self._doubt_ends, self._doubts_anywhere = -math.inf, False
        self._noise_at = -math.inf  # or a delay, under a finger
        self._last_contact = Contact(1, 1)
        self._reset(0.0)

    def _reset(self, now: float) -> None:
        self._decoder.flush()
        self._arm_at: float | None = None
        self._test_at = now
        self._test: _Test | None = None
        self._misses = self._unexplained_misses = 0
        self._answered_at = self._key_at = self._rest_shows_by = float("-inf")
        self._torn_until = now + 0.02 + 5 * self.byte_seconds  # the port may have opened in mid-report
        self._may_paint = False  # the first answer may say that everything must be sent again anyway
        self._is_answering = False
        self._kept_keys = KeptKeys()
        self._clear_power_flag = False
        self._beep = False
        self._forget_screen()

    def _forget_screen(self) -> None:
        self._memory.forget()
        self._scene_confirmed: Hashable | None = None
        self._bell_enabled: bool | None = None
        self._mode_repeats, self._was_tapped = 0, False

    @property
    def answer_gap(self) -> float:
        return TEST_PERIOD + self._patience

    @property
    def holds_input(self) -> bool:
        return self._decoder.holds_input

    def connect(self, now: float) -> None:
        self._reset(now)
        self._refresher.restart(now)

    def disconnect(self, now: float, reason: str) -> None:
        if self._finger is not None:
            self._finger.give_up_at = None
        super().disconnect(now, reason)

    def beep(self) -> None:
        self._beep = True

    def receive(self, data: bytes, now: float) -> None:
        for byte in data:  # one at a time, since each message changes what the next bytes mean
            answer_due = self._test is not None
            torn = self._finger is not None or now < self._torn_until
            self._handle_all(self._decoder.feed(bytes([byte]), now, answer_due=answer_due, torn=torn), now)
        if self._decoder.holds_input and self._finger is None and self._arm_at is None:
            self._arm_at = now + 6 * self.byte_seconds  # it was a key, unless a report is whole by then
        elif self._finger is not None and self._arm_at is not None and data[-1:].isdigit():
            # An arming amid each report would keep the terminal sending, and deaf to every test.
            self._arm_at = max(self._arm_at, now + _REST_OF_A_REPORT)

    def advance(self, now: float) -> None:
        if self._decoder.deadline is not None and now >= self._decoder.deadline:
            self._settle_input(now)
        if self._finger and self._finger.give_up_at is not None and now >= self._finger.give_up_at:
            self._let_go("the terminal went quiet during a touch")
        if self._test is not None and now >= self._test.expires:
            self._unexplained_misses += self._key_at < self._test.expires - self._patience
            self._missed_answer()
            if self._decoder.may_be_torn:
                self._settle_after_miss(now)
        refresh_at = self._refresh_at()
        if refresh_at is not None and now >= refresh_at and (row := self._refresher.due_row(now)) is not None:
            self._memory.doubt(row)
            if row == 1:
                self._bell_enabled = None

    def transmit(self, now: float, budget: int) -> bytes:
        if self._clear_power_flag:
            self._clear_power_flag = False
            return self._command("F2")
        data = self._arm_or_test(now)
        if c.ARM_TOUCH in data:
            self._timing.sent_arming(now)
        if self._may_paint:
            # Output always gets a share, or a held finger would freeze the screen on a slow line.
            painted = self._memory.transmit(self.view, budget)
            data += self._bell() + painted
            if self._memory.scene_shown != self._scene_confirmed:
                self._scene_confirmed = None
            if painted.startswith(self._command("D")):
                self._doubt_arming(now)
        return data

    def deadline(self) -> float | None:
        return earliest(
            self._decoder.deadline,
            self._arm_at,
            self._test.expires if self._test else None if self._arm_at else self._test_at,
            self._finger.give_up_at if self._finger else None,
            self._refresh_at(),
        )

    def _refresh_at(self) -> float | None:
        """Showing the page again may disarm the terminal, so that waits for a release or a pause in keys."""
        if (due := self._refresher.deadline) is None:
            return None
        is_lifting = self._finger is not None and self._finger.waits is not None
        latest = due + _LONGEST_REFRESH_WAIT
        return latest if is_lifting else max(due, min(self._key_at + _KEY_TO_KEY, latest))

    def _arm_or_test(self, now: float) -> bytes:
        arm, scene = bytes([c.ARM_TOUCH]), self._memory.scene_shown
        if self._arm_at is not None:
            if now < self._arm_at:
                return b""
            self._arm_at = None
            if self._finger is None:
                return arm
            self._begin_quiet_again()
            self._test_at = now + SCAN_TIME + 6 * self.byte_seconds
            if self._finger.is_new or now < self._answered_at + TEST_PERIOD:
                self._timing.armed(now)
                return arm
            # Under a held finger the terminal hears a test only ahead of the arming.
            self._test = _Test(scene, now + self._patience, is_fence=False)
            self._test_at += 3 * self.byte_seconds
            self._timing.armed(now + 3 * self.byte_seconds)
            return self._command("F1") + arm
        unconfirmed = scene != self._scene_confirmed and self._finger is None and self._misses == 0
        if self._test is not None or (now < self._test_at and not unconfirmed):
            return b""
        is_due, self._was_tapped = self._mode_repeats > 0 or self._was_tapped, False
        sets_mode = is_due and scene == self._scene_confirmed and self._finger is None
        finger = self._finger
        self._test = _Test(scene, now + self._patience, finger is not None, sets_mode)
        self._test_at = now + TEST_PERIOD
        if finger is not None and finger.waits is not None and not self._timing.may_arm_again:
            return self._command("F1")
        if sets_mode:
            return self._command("T1") + self._command("F1") + arm
        # Every test arms too, which heals a lost arming byte or a lost report. With no finger down the test
        # goes first, so that we hear of a restart before any touch on the blank screen.
        return arm + self._command("F1") if self._finger else self._command("F1") + arm

    def _doubt_arming(self, now: float) -> None:
        """Something may have used it up."""
        if self._finger is None:
            self._test_at = now  # each test arms too
            if self._test is not None:
                self._arm_at = now  # input may be lost while its answer is awaited
        elif self._arm_at is None:
            self._arm_at = now
            self._begin_quiet_again()

    def _begin_quiet_again(self) -> None:
        assert self._finger is not None
        self._finger.waits = None
        if self._test is not None:
            self._test = replace(self._test, is_fence=False)

    def _bell(self) -> bytes:
        # The terminal beeps at every report, which under a held finger would be a constant tone.
        wanted = self._beep or self._finger is None
        data = b"" if wanted == self._bell_enabled else self._command(f"G{wanted:d}")
        self._bell_enabled = wanted
        if self._beep:
            self._beep = False
            data += bytes([c.BELL])
        return data

    def _settle_input(self, now: float) -> None:
        if not self._decoder.may_be_torn:
            self._handle_all(self._decoder.flush(), now)
            return
        # Bytes keep their order, so an answer that comes next shows that nothing is missing.
        self._decoder.postpone()
        if self._test is None and self._finger is None:
            self._test_at = now

    def _settle_after_miss(self, now: float) -> None:
        """A key that crosses a test costs its answer, so one miss proves no loss.

        A lone CR is then Enter or the rest of that answer, and only earlier keys speak for Enter.
        """
        is_typing = now < self._key_at + TYPING_SECONDS
        if self._unexplained_misses > 1 or (self._decoder.holds_return and not is_typing):
            self._handle_all(self._decoder.give_up(), now)
        else:
            self._test_at = now

    def _handle_all(self, messages: list[Message], now: float) -> None:
        for message in messages:
            self._handle(message, now)

    def _handle(self, message: Message, now: float) -> None:
        if isinstance(message, KeyDown | LineError):
            self._kept_keys.heard_key()
        match message:
            case Contact():
                self._on_contact(message, now)
            case Answer():
                self._on_answer(message, now)
            case KeyDown():
                self.report(message)
                self._key_at = now
                self._arm_at = self._arm_at or now  # in case a key uses up the arming
            case LineError():
                self.report(message)
                if self._finger is not None:
                    self._noise_at = now
                if message.cause in (DAMAGED_REPORT, PART_OF_A_REPORT):
                    self.report(Discarded(f"it may have been {message.cause}"))
                    if self._finger is not None:
                        self._doubt_arming(now)

    def _on_contact(self, contact: Contact, now: float) -> None:
        self._misses = self._unexplained_misses = 0
        is_near, is_in_doubt = contact.is_near(self._last_contact), False
        if self._finger is not None:
            self._timing.reported(now, ahead_of_fence=not self._finger.quiet_answers)
            self.report(TouchMoved(contact.row, contact.column))
            was_quiet = self._finger.quiet_answers >= FENCES_FOR_RELEASE
            is_late = now > self._finger.reported_at + LONGEST_SCAN + self._patience / 4
            if is_late:
                self._noise_at = now  # answers may now be taken for those of later tests
            if (was_quiet and is_late) or not is_near:
                self.report(
                    Discarded(
                        "it came before the last touch was seen to end",
                        TouchDown(contact.row, contact.column, None),
                        "Touch ignored",
                    )
                )
        elif now < self._doubt_ends and (is_near or self._doubts_anywhere):
            is_in_doubt = True
            self._timing.begin_touch(now)
            reason = _MAY_BE_HELD if now > self._noise_at + 2 * NOISY_SECONDS else _HIDDEN_BY_NOISE
            self.report(Discarded(reason, TouchDown(contact.row, contact.column, None), "Touch ignored"))
        elif now <= self._rest_shows_by and is_near:
            # Were the command for keyboard mode lost, a resting finger would be reported at every arming.
            touch = TouchDown(contact.row, contact.column, None)
            self.report(Discarded("it may have been a finger that was still down", touch, "Touch ignored"))
            self._await_next_tap(contact, now)
            return
        else:
            self._timing.begin_touch(now)
            self.report(TouchDown(contact.row, contact.column, self._scene_confirmed))
            # Until a page is confirmed, the terminal may be in the push-button mode that it starts in.
            if self._reports_once and self._scene_confirmed is not None:
                self.report(TouchUp())
                self._await_next_tap(contact, now)
                return
        self._last_contact, self._rest_shows_by = contact, -math.inf
        was_let_go = self._finger is not None and self._finger.give_up_at is None
        is_new = self._finger is None
        self._finger = _Finger(
            None if was_let_go or is_in_doubt else now + 2 * self._patience, now, is_in_doubt, is_new
        )
        self._test = None  # the terminal ignores a test while it reports
        # Only a second report shows how prompt the terminal is, so ask for it before a tap can end.
        self._arm_at = self._test_at = now if is_new else now + REARM_DELAY

    def _await_next_tap(self, contact: Contact, now: float) -> None:
        self._test, self._test_at, self._last_contact = None, now, contact
        self._arm_at, self._was_tapped = None, True
        self._rest_shows_by = math.inf  # the next arming is behind a test, so its answer comes first

    def _on_answer(self, answer: Answer, now: float) -> None:
        test, self._test = self._test, None
        was_silent = not self._is_answering and self._may_paint
        self._misses = self._unexplained_misses = 0
        self._answered_at = now
        if self._rest_shows_by == math.inf:
            self._rest_shows_by = (
                now + self._timing.allowance + 6 * self.byte_seconds if self._mode_repeats else -math.inf
            )
        if test is not None and self._finger is None:  # under a finger it may be an earlier test's answer
            self._timing.answered(now - (test.expires - self._patience))
        self._may_paint = True
        if self.state is not State.ONLINE:
            self._approach_online(now)
        if answer.restarted or was_silent:
            self._clear_power_flag = answer.restarted
            self._forget_screen()
            self._let_go("the terminal restarted")
        else:
            self.answered()
            if test is not None and test.scene == self._memory.scene_shown:
                if test.scene != self._scene_confirmed:
                    self._mode_repeats = MODE_REPEATS * self._reports_once
                elif test.sets_mode and self._mode_repeats:
                    self._mode_repeats -= 1
                self._scene_confirmed = test.scene
        if self._finger is not None and test is not None and test.is_fence:
            self._on_quiet(self._finger, now)

    def _approach_online(self, now: float) -> None:
        self._is_answering = True
        self._kept_keys.heard_answer()
        if self._kept_keys.are_drained:
            self.set_state(State.ONLINE)
        elif self._finger is None:
            self._test_at = now

    def _on_quiet(self, finger: _Finger, now: float) -> None:
        finger.quiet_answers += 1
        if finger.waits is None:
            finger.waits = self._timing.waits()
        if (wait := finger.waits.pop() if finger.waits else self._timing.extra_wait(now)) is not None:
            self._test_at = now + wait
            return
        if finger.give_up_at is not None:
            self.report(TouchUp())
        self._finger = None
        # On a line that loses bytes, every arming may have been lost, and a later test will find the finger.
        is_noisy = now < self._noise_at + NOISY_SECONDS
        doubt = max(self._timing.doubt(now), is_noisy * (2 * TEST_PERIOD + self._patience / 2))
        self._doubt_ends, self._doubts_anywhere = now + doubt, finger.is_in_doubt
        self._test_at = now + TEST_PERIOD

    def _missed_answer(self) -> None:
        self._test = None
        self._misses += 1
        self._may_paint = True  # only the return wire may be broken
        if self.state is State.ONLINE:
            self.report(LineError("no answer to the power-fail test"))
        if self._misses >= MISSES_FOR_OFFLINE:
            self._scene_confirmed, self._is_answering = None, False
            self._kept_keys = KeptKeys()
            self.set_state(State.OFFLINE, _SILENT)

    def _let_go(self, reason: str) -> None:
        """The finger is still tracked, so that it does not count as a new press when reports resume."""
        if self._finger is not None:
            self._finger.give_up_at = None
        self.report(LostTrack(reason))
