"""Signs that the settings do not suit a terminal on a line of its own, as reasons that name the setting."""

import math
import re

from gateway.terminals.bus_contract import TERMINATORS, Terminator
from gateway.terminals.maple import commands as c

IN_BLOCK_MODE = "the terminal is in Block mode: set mode: block"
_IN_INTERACTIVE_MODE = "the terminal is in Interactive mode: set mode: interactive"
TOO_SLOW = "the answers come too late: set turnaround to the terminal's turn-around delay"

_ENDED_MARK = re.compile(rb"%b\d+(\x03|\r\n|\n|\r(?=[^\n]))" % (2 * c.MARK))
_KEPT_BYTES = 64
_CALM_SECONDS = 10.0  # so that a stray digit is not what noise has left
_ONE_ENTRY_SECONDS = 5.0


class Misfits:
    def __init__(self, terminator: Terminator) -> None:
        self._terminator = terminator
        self.has_edited = False
        self._noise_at = self._stray_at = -math.inf
        self.forget()

    def forget(self) -> None:
        """The terminal has been silent, as it is while its set-up is changed."""
        self.mode: str | None = None
        self._heard = b""

    def heard(self, data: bytes) -> None:
        self._heard = (self._heard + data)[-_KEPT_BYTES:]

    def heard_no_more(self) -> None:
        """So no LF will follow a last CR."""
        self.heard(b" ")

    @property
    def terminator(self) -> str | None:
        """Commands end in STX, so the terminal answers them whatever its terminator is."""
        endings = _ENDED_MARK.findall(self._heard)
        name = next((name for name, ending in TERMINATORS.items() if [ending] == endings[-1:]), None)
        if name in (None, self._terminator):
            return None
        return f"the terminal ends its lines with {name}: set terminator: {name}"

    def saw_noise(self, now: float) -> None:
        self._noise_at = now

    def saw_editing(self) -> None:
        self.has_edited, self.mode = True, None

    def saw_stray_key(self, now: float) -> bool:
        """One came by itself, from a terminal that should wait for Enter. False if noise explains it."""
        if self.has_edited or now < self._noise_at + _CALM_SECONDS:
            return False
        if now < self._stray_at + _ONE_ENTRY_SECONDS:
            self.mode = _IN_INTERACTIVE_MODE
        self._stray_at = now
        return True
