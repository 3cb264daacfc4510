"""Keeps Interactive mode's first keys until they show that the terminal is not in Block mode.

There an entry comes in one piece with its terminator, and the gateway's writes may have wiped its start.
A scanner or a stalled network sends the same, so `r` decides: only a terminal that edits can repeat it.
"""

from gateway.core.input import keys
from gateway.terminals.maple.suspects import MAX_SUSPECTS, Suspect


class FirstKeys:
    def __init__(self, pause: float, byte_seconds: float) -> None:
        self._pause, self._byte_seconds = pause, byte_seconds
        self.are_over = False  # a key has come by itself
        self.kept: list[Suspect] = []
        self.repeated: bytes | None = None  # what has come since `r` was asked
        self.noise_at = float("-inf")  # the link judges the keys around it, if they reach it on time

    def keep(self, key: Suspect) -> bool:
        """False if there is no need."""
        if not self.kept and key.came_at <= self.noise_at + self._pause:
            self.noise_at = key.came_at
            return False
        is_kept = not self.are_over and (bool(self.kept) or key.code != keys.ENTER)
        if is_kept:
            self.kept.append(key)
        return is_kept

    @property
    def are_too_many(self) -> bool:
        return len(self.kept) >= MAX_SUSPECTS

    @property
    def entry(self) -> bytes:
        """With its Enter, if it came faster than anyone types."""
        text, enter, _ = bytes(key.code for key in self.kept).partition(b"\r")
        took = self.kept[len(text)].came_at - self.kept[0].came_at if enter else float("inf")
        return text + enter if took <= self._pause + len(text) * self._byte_seconds else b""

    def take(self) -> list[Suspect]:
        kept, self.kept, self.repeated = self.kept, [], None
        return kept
