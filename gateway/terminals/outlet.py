"""An emulator's output, for a unit that is slow to answer or pauses in mid-reply."""

from collections import deque
from collections.abc import Callable

_MAX_WAITING = 4096


class Outlet:
    """Bytes keep their order, so whatever follows a slow reply waits for it."""

    def __init__(self, send: Callable[[bytes], None]) -> None:
        self._send = send
        self._waiting: deque[tuple[float, bytes]] = deque()

    @property
    def deadline(self) -> float | None:
        return self._waiting[0][0] if self._waiting else None

    def put(self, data: bytes, now: float, *, delay: float = 0.0, pause: float = 0.0) -> None:
        """It begins after `delay`, and stops halfway for `pause`, unless it is one byte."""
        if data and len(self._waiting) < _MAX_WAITING:
            begins = max(now + delay, self._waiting[-1][0] if self._waiting else now)
            half = len(data) // 2
            self._waiting += [(begins, data[:half]), (begins + pause * bool(half), data[half:])]
        self.advance(now)

    def advance(self, now: float) -> None:
        while self._waiting and self._waiting[0][0] <= now:
            self._send(self._waiting.popleft()[1])

    def clear(self) -> None:
        self._waiting.clear()
