"""Stands between every driver and its terminal, so that no family can let old or unmanned input through.

No I/O; time is passed in.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from gateway.core.clock import earliest
from gateway.core.input.entries import BETWEEN_KEYS_SECONDS
from gateway.core.input.reports import (
    TOO_LATE,
    Discarded,
    Entered,
    Input,
    KeyDown,
    KeyUp,
    LineError,
    LostTrack,
    Report,
    State,
    StateChanged,
    TouchDown,
    TouchMoved,
    TouchUp,
)
from gateway.links.bursts import BATCH_SECONDS, BurstFilter
from gateway.links.input_age import InputAge
from gateway.links.ports.damage import NUL
from gateway.terminals.contract import DriverContext, LineDriver

MAX_DELAY = 2.0
MAX_POLLED_DELAY = 5.0
_OFFLINE = "the terminal was offline"


def unless_late(report: Report, limit: float, usual_wait: float = 0.0) -> Report:
    if not isinstance(report, Input):
        return report
    if isinstance(report, Entered) and report.expiry is not None:
        limit = report.expiry
    if report.waited <= limit + usual_wait:
        return report
    waited = f"{report.waited:.1f} s" if math.isfinite(report.waited) else "since before the port was opened"
    return Discarded(f"it may have waited {waited}", report, TOO_LATE)


class Screening:
    """The `Endpoint` of a line with one terminal."""

    def __init__(
        self,
        build: Callable[[DriverContext[Any]], LineDriver],
        context: DriverContext[Any],
        acts_on: Callable[[int], bool],
        *,
        max_delay: float = MAX_DELAY,
        remote: bool = False,
        batched: bool = True,
        paused_for: Callable[[], float] = lambda: 0.0,
    ) -> None:
        """A `batched` port hands bytes over in batches, and a `remote` one is on a device server."""
        self._report, self._max_delay, self._remote, self._paused_for = (
            context.report,
            max_delay,
            remote,
            paused_for,
        )
        self.is_held_back: Callable[[], bool] = lambda: False  # the terminal has sent XOFF
        self._now, self._opened_at, self._connected = 0.0, 0.0, False
        self._undecoded_at = self._came_back_at = -math.inf
        self._was_online = context.was_in_use
        self._held_since: float | None = None
        self._port: object = None
        self._nul_unexplained, self._heard_at = False, -math.inf
        self._age = InputAge(0.0, None, remote=False)
        self._state, self._coming_state = State.OFFLINE, list[StateChanged]()
        self.driver = build(replace(context, report=self._take, answered=self._on_answer))
        self._answer_gap = self.driver.answer_gap
        answers = self._answer_gap is not None
        self._bursts = BurstFilter(
            self._deliver, acts_on, context.line.byte_seconds, answers=answers, batched=batched
        )

    @property
    def byte_seconds(self) -> float:
        return self.driver.byte_seconds

    def watch_port(self, port: object) -> None:
        """Ahead of `connect`."""
        self._port = port

    def connect(self, now: float) -> None:
        self._now, self._age = now, InputAge(now, self._answer_gap, remote=self._remote)
        port, self._port = self._port, None
        if self._remote and (unacknowledged_for := getattr(port, "unacknowledged_for", None)):
            self._age.watch(unacknowledged_for)
        self._connected, self._opened_at, self._nul_unexplained = True, now, False
        self.driver.connect(now)
        if getattr(port, "had_stale_input", False):
            self._report(
                Discarded("the device server kept it while no gateway was connected", notice=TOO_LATE)
            )

    def disconnect(self, now: float, reason: str) -> None:
        self._now = now
        if self._connected and self.driver.holds_input:
            self._keep_burst_open()
            self._bursts.lost_track(now)
            self._take(Discarded("the port was lost as it arrived"))
        self._connected = False
        self.driver.disconnect(now, reason)

    def receive(self, data: bytes, now: float) -> None:
        self._now, doubt_ended = now, self._age.doubt_ends
        self._age.heard(now, self._paused_for())
        if self._age.doubt_ends != doubt_ended:
            self._bursts.silence_ended()
        self._keep_burst_open()
        self._nul_unexplained, self._heard_at = self._nul_unexplained or NUL in data, now
        self.driver.receive(data, now)
        self._note_held()
        if self._bursts.awaits_answer:
            self.driver.ask_soon(now)

    def receive_damaged(self, suspect: bytes, now: float) -> None:
        """The driver gets a NUL in their place, so that it never joins the two sides into one report."""
        self._now = now
        self._discard_damage()
        self.receive(NUL, now)
        if self._nul_unexplained:  # the driver takes its time, or has a use for NUL
            self._nul_unexplained = False
            self._report(LineError("a byte came with a framing or parity error"))

    def advance(self, now: float) -> None:
        self._now = now
        if not self._remote and self.is_held_back():
            self._age.expect_nothing(now)
        if self._age.next_look is not None and now >= self._age.next_look:
            self._age.look(now)
        self._keep_burst_open()
        if self._bursts.deadline is not None and now >= self._bursts.deadline:
            self._bursts.release(now)
        self.driver.advance(now)
        if self._held_since is not None:
            self._note_held()
        if self._coming_state and now > self._trusted_after:
            self._announce(self._coming_state.pop())

    def transmit(self, now: float, budget: int) -> bytes:
        return self.driver.transmit(now, budget)

    def deadline(self) -> float | None:
        online_at = self._trusted_after + 0.001 if self._coming_state else None
        return earliest(self.driver.deadline(), self._bursts.deadline, self._age.next_look, online_at)

    @property
    def _trusted_after(self) -> float:
        return max(self._age.doubt_ends, self._came_back_at + BETWEEN_KEYS_SECONDS)

    def _note_held(self) -> None:
        """Input that the driver holds back is as old as when it came, though what follows it is fresh."""
        since = earliest(self._held_since, self._age.since)
        self._held_since = since if since is not None and self.driver.holds_input else None

    def _keep_burst_open(self) -> None:
        if self._bursts.deadline is not None and self.driver.holds_input:
            self._bursts.expect_more(self._now)

    def _has_just_heard(self) -> bool:
        """A driver's complaint is then about input, and not about an answer that is missing."""
        return self._now - self._heard_at <= 2 * (BATCH_SECONDS + 2 * self.byte_seconds)

    def _discard_damage(self) -> None:
        if self.driver.state is not State.OFFLINE:  # or a wrong baud rate would fill the journal
            self._bursts.damaged(self._now)

    def _take(self, report: Report) -> None:
        if isinstance(report, LineError) and self._nul_unexplained and self._has_just_heard():
            # A port that cannot tell of damage, such as raw TCP, may still give a NUL for it.
            self._nul_unexplained = False
            self._discard_damage()
        if isinstance(report, Input):
            since = earliest(self._age.since_for(self._now - report.waited), self._held_since)
            # A port that is opened drops what it held.
            paused = min(self._paused_for(), self._now - self._opened_at)
            if waited := max(paused, 0.0 if since is None else self._now - since):
                report = replace(report, waited=waited + report.waited)
            if isinstance(report, KeyDown) and self._now <= self._came_back_at + BETWEEN_KEYS_SECONDS:
                report = replace(report, follows_outage=True)
            if self._answer_gap is not None and self.driver.state is State.OFFLINE:
                assert isinstance(report, KeyDown | TouchDown | Entered)
                report = Discarded(_OFFLINE, report)
        if isinstance(report, Input | KeyUp | TouchUp | TouchMoved | Discarded):
            self._bursts.take(report, self._now)
        elif isinstance(report, StateChanged):
            self._on_state(report)
        else:
            if isinstance(report, LostTrack):
                self._bursts.lost_track(self._now)
            self._report(report)

    def _deliver(self, report: Report) -> None:
        if isinstance(report, Discarded) and (report.input is None or report.reason == _OFFLINE):
            before, self._undecoded_at = self._undecoded_at, self._now
            if self._now - before <= BATCH_SECONDS + 2 * self.byte_seconds:  # more of the same bytes
                return
        self._report(unless_late(report, self._max_delay, self._age.usual_wait))

    def _on_answer(self) -> None:
        self._nul_unexplained = False
        self._bursts.answered(self._now)

    def _on_state(self, report: StateChanged) -> None:
        self._coming_state.clear()
        if report.state is State.OFFLINE:
            self._bursts.lost_track(self._now)
        elif self._state is State.OFFLINE:
            if self._was_online:
                self._came_back_at = self._now
            if self._now <= self._trusted_after:
                self._coming_state.append(report)  # online means that a press counts
                return
        self._announce(report)

    def _announce(self, report: StateChanged) -> None:
        self._state = report.state
        self._was_online |= report.state is not State.OFFLINE
        self._report(report)
