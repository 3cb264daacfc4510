"""Tells keys that a person typed from text that a machine sent. No I/O; time is passed in.

The first key of a burst looks like any other, so a key waits a moment to see whether more follow. Where the
terminal answers requests, a burst also waits for the next answer, which shows that it was no banner.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from gateway.core.input.reports import (
    Discarded,
    Input,
    KeyDown,
    KeyUp,
    Report,
    TouchDown,
    TouchMoved,
    TouchUp,
)

BURST_KEYS = 4  # a hand can land on three at once
BATCH_SECONDS = 0.02  # a USB adapter or a device server holds bytes back for up to 16 ms
MAX_WAITING_KEYS = 4096
DAMAGED = "it arrived damaged, if it was input"
_JITTER_SECONDS = 0.005
_TEXT_KEPT = 256


@dataclass(slots=True)
class _Waiting:
    report: Report
    since: float


class BurstFilter:
    def __init__(
        self,
        deliver: Callable[[Report], None],
        acts_on: Callable[[int], bool],
        byte_seconds: float,
        *,
        answers: bool,
        batched: bool,
    ) -> None:
        self.deadline: float | None = None  # call `release` then
        self.awaits_answer = False
        self._deliver, self._acts_on, self._answers = deliver, acts_on, answers
        self._gap = BATCH_SECONDS + 2 * byte_seconds  # the longest between two keys of a burst
        # Where a burst makes events anyway, a key that does no more than that need not wait at all.
        self._plain_wait = (
            0.0 if not answers else self._gap if batched else _JITTER_SECONDS + 2 * byte_seconds
        )
        self._waiting: list[_Waiting] = []
        self._run: list[_Waiting] = []  # the first keys of what may become a burst
        self._text, self._wait = "", 0.0
        self._last_key_at = self._damaged_at = float("-inf")
        self._follows_silence = False
        self._expects_more = False  # the driver holds bytes that followed the last key

    def take(self, report: Report, now: float) -> None:
        """For input of any kind, which keeps its order."""
        if isinstance(report, KeyDown) and now - self._damaged_at <= self._gap:
            self._damaged_at = now
        elif isinstance(report, KeyDown):
            self._take_key(report, now)
        elif isinstance(report, KeyUp | TouchUp | TouchMoved) and not self._holds_press_of(report):
            self._deliver(report)
        elif self.awaits_answer or isinstance(report, KeyUp):
            self._waiting.append(_Waiting(report, now))
        else:
            self.release(now)
            self._deliver(report)

    def expect_more(self, now: float) -> None:
        """Bytes have come that may be further keys."""
        self._last_key_at, self.deadline, self._expects_more = now, now + self._gap, True

    def damaged(self, now: float) -> None:
        """The keys on both sides of a damaged byte go with it: they may be one scan, or one key's bytes."""
        self._damaged_at = now
        self._discard(DAMAGED)

    def silence_ended(self) -> None:
        self._follows_silence = True

    def answered(self, now: float) -> None:
        if self.awaits_answer and self._follows_silence:
            self._discard("a burst of text followed a silence, as when a terminal starts")
        elif self.awaits_answer:
            self.release(now)
        self._follows_silence = False

    def lost_track(self, now: float) -> None:
        if self.awaits_answer or self._expects_more:
            self._discard("a burst of text came as the terminal restarted or went silent")
        else:
            self.release(now)

    def release(self, now: float) -> None:
        for each in self._empty():
            report = each.report
            if isinstance(report, Input) and (report.waited or now - each.since > self._gap):
                report = replace(report, waited=report.waited + now - each.since)
            self._deliver(report)

    def _take_key(self, key: KeyDown, now: float) -> None:
        if now - self._last_key_at > self._gap:
            if not self.awaits_answer:
                self.release(now)
            self._run, self._text, self._wait = [], "", self._plain_wait
        self._last_key_at, self._expects_more = now, False
        self._text = self._text[:_TEXT_KEPT] + (chr(key.code) if len(self._text) < _TEXT_KEPT else "~")
        self._waiting.append(waiting := _Waiting(key, now))
        self._run.append(waiting)
        if len(self._text) >= BURST_KEYS:
            for each in self._run:
                assert isinstance(each.report, KeyDown)
                each.report = replace(each.report, burst=self._text)
            self._run, self._wait, self.awaits_answer = [], 0.0, self._answers
        elif self._acts_on(key.code):
            self._wait = self._gap
        if len(self._waiting) > MAX_WAITING_KEYS:
            self._discard("a burst of text went on with no answer from the terminal")
        elif self.awaits_answer or self._wait:
            self.deadline = None if self.awaits_answer else now + self._wait
        else:
            self.release(now)

    def _holds_press_of(self, end: KeyUp | TouchUp | TouchMoved) -> bool:
        presses = (each.report for each in reversed(self._waiting))
        if isinstance(end, KeyUp):
            return any(isinstance(press, KeyDown) and press.code == end.code for press in presses)
        return any(isinstance(press, TouchDown) for press in presses)

    def _discard(self, reason: str) -> None:
        for each in self._empty():
            if isinstance(each.report, KeyUp | TouchUp):
                self._deliver(each.report)
        self._deliver(Discarded(reason))

    def _empty(self) -> list[_Waiting]:
        waiting, self._waiting, self.deadline, self.awaits_answer = self._waiting, [], None, False
        self._expects_more = False
        return waiting
