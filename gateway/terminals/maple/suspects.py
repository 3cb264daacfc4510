"""Interactive mode's digits and Enters while a mark is owed: keys, an answer, or what is left of a mark."""

import re
from typing import NamedTuple

from gateway.terminals.maple import commands as c

MAX_SUSPECTS = 200


class Suspect(NamedTuple):
    code: int
    came_at: float


class Suspects:
    def __init__(self) -> None:
        self.waiting: list[Suspect] = []
        self.usual_answer = b""  # to the question that is out, if one is
        self.answer = b""  # to the last one, if it came whole

    @property
    def may_hold_keys(self) -> bool:
        return bool(self._readings()[-1][1])

    def add(self, code: int, now: float) -> None:
        self.waiting = [*self.waiting[-MAX_SUSPECTS:], Suspect(code, now)]

    def settle(self, *, intact: bool) -> tuple[list[Suspect], bool]:
        """At a mark: all but the answer, and whether those are surely keys."""
        readings = self._readings()
        answer, others = readings[-1]
        # Keys may come between an answer and its mark, so an earlier run can be the answer too.
        rivals = [each for each in readings if answer != self.usual_answer or each[0] == answer]
        intact &= bool(answer) == bool(self.usual_answer)
        intact &= all((rival, _codes(keys)) == (answer, _codes(others)) for rival, keys in rivals)
        self.waiting, self.answer = [], answer if intact else b""
        return others, intact

    def _readings(self) -> list[tuple[bytes, list[Suspect]]]:
        """Each run that could be the answer, with the keys that it would leave."""
        waiting, length = self.waiting, len(self.usual_answer)
        runs = re.finditer(rb"(\d{%d})\r" % length, _codes(waiting)) if length else ()
        return [
            (run[1], waiting[: run.start()] + waiting[run.end() :])
            for run in runs
            if run[1] in (c.IDLE, c.TYPING) or c.cursor_position(run[1])
        ] or [(b"", waiting)]


def _codes(suspects: list[Suspect]) -> bytes:
    return bytes(suspect.code for suspect in suspects)
