"""One browser at a stand-in: whether it is there, how old its presses are, and what it had on its screen.

The browser gives back the time of the latest tick that it had. That dates all it says on our own clock.
"""

from collections import deque

from gateway.core.input.entries import BETWEEN_KEYS_SECONDS
from gateway.core.stand_in.controls import Controls
from gateway.core.stand_in.unit import Control, Press, StandIn

RELEASE_SECONDS = 1.0  # of silence, after which what it holds is released
ABSENT_SECONDS = 3.0
_CHANGES_KEPT = 50


class Attendance:
    def __init__(self, stand_in: StandIn) -> None:
        self._stand_in, self._opened = stand_in, stand_in.now()
        self._seen = 0.0
        self._answering_since: float | None = None
        self._shown: deque[tuple[float, Controls]] = deque(maxlen=_CHANGES_KEPT)

    @property
    def attends(self) -> bool:
        return self._stand_in.is_attended_by(self)

    @property
    def time(self) -> float:
        return self._stand_in.now() - self._opened

    @property
    def silence(self) -> float:
        return self.time - self._seen

    def tick(self) -> tuple[float, Controls | None]:
        """The time to send, and the controls if they have changed."""
        time, controls = self.time, self._stand_in.controls()
        if self._shown and self._shown[-1][1] == controls:
            return time, None
        self._shown.append((time, controls))
        return time, controls

    def heard(self, seen: float) -> None:
        """It attends after a short while, since keys of an entry may have been lost just before."""
        self.review()
        self._seen = max(self._seen, seen)
        if self.silence > RELEASE_SECONDS:
            return
        if self._answering_since is None:
            self._answering_since = self.time
        if self.time - self._answering_since >= BETWEEN_KEYS_SECONDS:
            self._stand_in.attend(self)

    def press(self, control: Control, seen: float, burst: str = "") -> bool:
        """False if the terminal is out of service."""
        self.review()
        shown = next((controls for time, controls in reversed(self._shown) if time <= seen), None)
        return self._stand_in.press(self, Press(control, shown, self.time - seen, burst))

    def release(self, control: Control) -> None:
        self._stand_in.release(self, control)

    def review(self) -> bool:
        """Call this often. Says whether a silence has just released something."""
        released = self.silence > RELEASE_SECONDS and self._stand_in.release_all(self)
        if self.silence > ABSENT_SECONDS or not self._stand_in.in_service:
            self.leave()
        return released

    def leave(self) -> None:
        self._answering_since = None
        self._stand_in.leave(self)
