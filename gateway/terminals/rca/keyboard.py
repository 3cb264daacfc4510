"""Turns the terminal's bytes into presses, one for each time a key goes down.

A key held for a second repeats, and only timing tells a repeat from a press. So a key that comes again
after about a second waits briefly: if more of it follow at the repeat rate, the key is being held.
"""

from collections.abc import Sequence

from gateway.core.input.reports import MAY_BE_HELD, Discarded, KeyDown, LineError, Report

FIRST_REPEAT_EARLIEST, FIRST_REPEAT_LATEST = 0.8, 2.0
_SHORTEST_REPEAT = 0.015  # bytes closer than this were bunched on their way, which proves nothing
_FASTEST_TAPS = 0.135
_LONGEST_REPEAT, _STEADY = 0.5, 0.005  # no hand keeps such a beat as a slow repeat does
_SLOW_REPEAT = "a held key repeats more slowly than `repeat_gap` allows: raise it"
_BEATS_TO_LEARN, _LEARNT_MARGIN = 6, 1.2
_ADAPTER_JITTER = 0.02
_JITTER_FACTOR = 1.5  # once a key is known to be held, a longer gap is needed to end the hold


class Keyboard:
    def __init__(self, repeat_gap: float, byte_seconds: float = 0.0) -> None:
        self._gap = repeat_gap and repeat_gap + byte_seconds
        self._repeats_slowly = repeat_gap > _FASTEST_TAPS
        self._pause = 0.0  # before the latest key
        self._is_in_step = False  # with the one before it, at the pace of slow repeats
        self._steady_beats = 0
        self._code = 0
        self._last_at = self._first_waiting_at = float("-inf")
        self._waiting = 0
        self._held = False
        self._unheard_until = float("-inf")
        self._may_repeat_at_once = False
        self._beats: list[float] = []  # the latest pauses of a key that came again after about a second

    def begin_listening(self, now: float) -> None:
        """The keyboard is switched on. A key may be down already, and then its first byte is a repeat."""
        self._code, self._unheard_until = 0, now + FIRST_REPEAT_LATEST

    @property
    def deadline(self) -> float | None:
        return self._last_at + self._gap if self._waiting else None

    def feed(self, data: bytes, now: float) -> list[Report]:
        reports: list[Report] = [*self.advance(now)]
        for byte in data:
            if code := byte & 0x7F:  # the top bit is parity
                reports += self._on_key(code, now)
            else:
                reports.append(LineError("a NUL: the BREAK key, CTRL with a digit, or a power cut"))
        return reports

    def advance(self, now: float) -> list[KeyDown]:
        return self.flush() if self.deadline is not None and now >= self.deadline else []

    def flush(self) -> list[KeyDown]:
        """The keys that were waiting count as presses."""
        # Several that came at once may be repeats that a stall has bunched.
        press = KeyDown(self._code, may_be_repeat=self._waiting > 1 or self._may_repeat_at_once)
        presses, self._waiting = [press] * self._waiting, 0
        return presses

    def _on_key(self, code: int, now: float) -> Sequence[Report]:
        pause, self._last_at = now - self._last_at, now
        was_held, self._held = self._held, False
        was_in_step, self._is_in_step = self._is_in_step, False
        steady_beats, self._steady_beats = self._steady_beats, 0
        pause_before, self._pause = self._pause, pause if code == self._code else float("inf")
        if code != self._code or not self._gap or pause > FIRST_REPEAT_LATEST:
            earlier, self._beats = self.flush(), []
            self._may_repeat_at_once, self._code = not self._code and now < self._unheard_until, code
            return [*earlier, KeyDown(code)]
        is_steady = self._keeps_the_beat(pause)
        is_paced = _SHORTEST_REPEAT <= pause < self._gap
        self._may_repeat_at_once &= is_paced
        if self._waiting:
            self._held = now - self._first_waiting_at >= _SHORTEST_REPEAT
            self._waiting = 0 if self._held else self._waiting + 1
            if self._held and self._may_repeat_at_once:
                return [Discarded(MAY_BE_HELD, KeyDown(code))]
        elif was_held and pause < self._gap * _JITTER_FACTOR:
            self._held = True
        # After a hold, the network may only have stalled.
        elif was_held or pause >= FIRST_REPEAT_EARLIEST or self._may_repeat_at_once:
            self._waiting, self._first_waiting_at = 1, now
        elif is_steady:
            self._steady_beats = steady_beats + 1
            if self._steady_beats >= _BEATS_TO_LEARN:
                self._gap = max(self._gap, pause * _LEARNT_MARGIN)
                self._held = self._repeats_slowly = True
            return [LineError(_SLOW_REPEAT), KeyDown(code, may_be_repeat=True)]
        else:  # at the pace of repeats, it may be a held key whose first byte was lost or held up
            keeps_step = was_in_step or abs(pause - pause_before) <= _ADAPTER_JITTER
            self._is_in_step = is_paced and self._repeats_slowly and keeps_step
            return [KeyDown(code, may_be_repeat=self._is_in_step or (is_paced and pause < _FASTEST_TAPS))]
        return []

    def _keeps_the_beat(self, pause: float) -> bool:
        if pause >= FIRST_REPEAT_EARLIEST or not self._beats:
            self._beats = [pause] * (pause >= FIRST_REPEAT_EARLIEST)
            return False
        beats = self._beats = [*self._beats[-2:], pause]
        if beats[0] >= FIRST_REPEAT_EARLIEST:
            return False
        if max(beats) > _LONGEST_REPEAT or max(beats) - min(beats) > _STEADY:
            self._beats = []  # it is a hand, which may fall into step later by chance
        return bool(self._beats)
