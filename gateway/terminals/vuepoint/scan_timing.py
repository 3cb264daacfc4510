"""How long a terminal must be quiet before its finger counts as lifted.

The manual says that a held finger is reported as soon as touch is armed, but gives no figure. So a touch
is allowed a slow scan until its own reports have shown that less will do. A still slower scan sends the
very bytes of a run of taps, so it is never learnt: such reports are in doubt, or `scan_time` settles them.
A short `scan_time` does so only while the terminal bears it out.
"""

import math
from collections import deque
from statistics import median_low

SCAN_TIME = 0.04  # from an arming to the first fence; a terminal that reports within it is prompt
USUAL_SCAN, LONGEST_SCAN = 0.16, 0.4
REARM_DELAY = 0.02  # after a report
_AT_ONCE = 0.02  # so quick that one report is proof enough; a USB adapter adds up to 16 ms
_SHORTEST_TAP = 0.03
_ENOUGH_SCANS, _SCANS_KEPT, _ROUND_TRIPS_KEPT = 8, 32, 8
_MARGIN = 1.25


class ScanTiming:
    def __init__(self, byte_seconds: float, scan_time: float | None) -> None:
        self.allowance = scan_time or USUAL_SCAN
        self._longest = scan_time or LONGEST_SCAN
        self._line_time = 6 * byte_seconds  # of an arming and a report, and about that of a test
        self._scans: deque[float] = deque(maxlen=_SCANS_KEPT)
        self._were_in_time: deque[bool] = deque(maxlen=_ENOUGH_SCANS)
        self._round_trips: deque[float] = deque(maxlen=_ROUND_TRIPS_KEPT)
        self._armed_at: float | None = None
        self._own_scan: float | None = None  # the slowest of the finger that is down
        self._last_arming = -math.inf

    def sent_arming(self, now: float) -> None:
        self._last_arming = now

    def begin_touch(self, now: float) -> None:
        # An arming that crossed the first report begins the next scan, which would otherwise seem short.
        has_crossed = now - self._last_arming < self._round_trip
        self._armed_at, self._own_scan = self._last_arming if has_crossed else None, None

    def armed(self, now: float) -> None:
        if self._armed_at is None:
            self._armed_at = now

    def reported(self, now: float, *, ahead_of_fence: bool) -> None:
        if self._armed_at is None:
            return
        scan = max(now - self._armed_at - self._round_trip, 0.0)
        self._were_in_time.append(scan <= self.allowance)
        # Bytes keep their order, so what made such a report late was the network.
        scan = min(scan, SCAN_TIME if ahead_of_fence else self.allowance)
        self._scans.append(scan)
        self._armed_at, self._own_scan = None, max(scan, self._own_scan or 0.0)

    def answered(self, round_trip: float) -> None:
        self._round_trips.append(round_trip)

    @property
    def may_arm_again(self) -> bool:
        """That makes up for a lost report, but a scan that restarts at each arming needs time to end."""
        return min(self._scans, default=LONGEST_SCAN) <= USUAL_SCAN

    def waits(self) -> list[float]:
        """From each fence's answer to the next fence. The answer to the last one ends the touch."""
        slowest = max(self._scans, default=0.0)
        # The terminal goes on scanning while an answer and the next fence are on their way.
        if (self._own_scan or 0.0) > SCAN_TIME:
            longest = max((LONGEST_SCAN - SCAN_TIME) / 2 - self._round_trip, 0.0)
            return [min(slowest * _MARGIN, longest) if self._is_known else longest] * 2
        margin = max(2 * slowest - self._line_time, 0.0)  # the first fence has already waited a line time
        if self._is_known and slowest <= SCAN_TIME:
            return [margin]
        wait = self.allowance - SCAN_TIME - self._line_time - self._round_trip
        if self._is_trusted:  # the slower the link, the more taps it reports only once
            return [max(wait - 2 * self._round_trip, margin)]
        return [max(wait, 0.0)]

    def extra_wait(self, now: float) -> float | None:
        """Before one more fence, if the answers came so soon that they were those of earlier tests."""
        slowest = max(self._scans, default=0.0)
        scan = slowest + SCAN_TIME if self._is_known or self._is_trusted else self.allowance
        wait = (self._armed_at or -math.inf) + scan - now
        return max(wait, 0.0) if wait + self._round_trip > self._line_time else None

    def doubt(self, now: float) -> float:
        """For how long after that a report may still be of the same finger."""
        longest = self._longest
        if not self._is_borne_out:  # and the first fence may have begun the scan again
            longest = LONGEST_SCAN + (SCAN_TIME + self._line_time) * (self._own_scan is None)
        elif self._is_known or self._is_trusted:
            return 0.0
        doubt = longest - self.allowance
        if self._own_scan is None or self._armed_at is None:
            return doubt
        # Slow answers may have taken up that time already.
        return min(doubt, self._armed_at + SCAN_TIME + longest + self._round_trip - now)

    @property
    def _is_borne_out(self) -> bool:
        return self.allowance == LONGEST_SCAN or set(self._were_in_time) == {True}

    @property
    def _is_trusted(self) -> bool:
        """It has been prompt. But where any tap would be reported twice, a lone report says otherwise."""
        is_prompt = max(self._scans, default=LONGEST_SCAN) <= SCAN_TIME
        return is_prompt and REARM_DELAY + self._round_trip > _SHORTEST_TAP

    @property
    def _is_known(self) -> bool:
        is_proved = max(self._scans, default=0.0) <= _AT_ONCE or len(self._scans) >= _ENOUGH_SCANS
        return self._own_scan is not None and is_proved

    @property
    def _round_trip(self) -> float:
        """The median, since a stall makes one too long."""
        return max(median_low(self._round_trips or [0.0]), self._line_time)
