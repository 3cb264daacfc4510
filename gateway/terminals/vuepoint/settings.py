"""How a VuePoint III is set up, and what follows from that."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field, field_validator

from gateway.core.capabilities import PRINTABLE_ASCII, Capabilities
from gateway.core.input.keys import ASCII_KEYS
from gateway.core.problems import Problem
from gateway.core.settings import Duration, Settings
from gateway.terminals.contract import LineSpec
from gateway.terminals.doubts import Readings, among
from gateway.terminals.vuepoint.commands import BAR_CODES, COLUMNS, ROWS
from gateway.terminals.vuepoint.doubts import DOUBTS
from gateway.terminals.vuepoint.scan_timing import LONGEST_SCAN, SCAN_TIME

_CONTROL_CODES_IN_USE = {0x00, *range(0x06, 0x0E), *range(0x11, 0x16)}


class VuePointSettings(Settings):
    pages: int = Field(default=3, ge=1, le=128)
    escape: int = 0x1B
    touch_mode: Literal["push-button", "keyboard"] = "push-button"
    scan_time: Duration | None = None
    keyboard: bool = True
    setup_menu: bool = False  # only the emulator acts on this
    other_readings: Annotated[Readings, among(DOUBTS)] = ()  # and on this

    @field_validator("scan_time")
    @classmethod
    def _scan_is_usable(cls, seconds: float | None) -> float | None:
        if seconds is not None and not SCAN_TIME <= seconds <= LONGEST_SCAN:
            raise ValueError("a held finger cannot be followed with this scan time; use 40ms to 400ms")
        return seconds

    @field_validator("escape", mode="before")
    @classmethod
    def _escape_code(cls, value: object) -> int:
        code = ord(value) if isinstance(value, str) and len(value) == 1 else value
        usable = isinstance(code, int) and 0 <= code < 0x7F and code not in _CONTROL_CODES_IN_USE
        if not isinstance(code, int) or not usable or chr(code).isalnum() or chr(code) in " ?#-.":
            raise ValueError(
                f"{value!r} cannot be the escape character, because commands or values need it; "
                "set the terminal to ESC, or to a sign such as '~', and give that sign or its code"
            )
        return code


def capabilities(settings: VuePointSettings) -> Capabilities:
    bars = {char for char, code in BAR_CODES.items() if code != settings.escape}
    return Capabilities(
        rows=ROWS,
        columns=COLUMNS,
        # The codes of ^ and _ show as arrows.
        characters=(PRINTABLE_ASCII | bars) - {"^", "_", chr(settings.escape)},
        styles=frozenset({"blink", "dim"}),
        touch=True,
        touch_step=2,
        keys=ASCII_KEYS if settings.keyboard else frozenset(),
    )


def check_line(settings: VuePointSettings, line: LineSpec) -> Iterator[Problem]:
    if not 300 <= line.baud <= 19200:
        yield Problem(("baud",), f"a VuePoint III cannot run at {line.baud} baud", "use 300 to 19200")
    if line.parity not in "NEO":
        yield Problem(("format",), "a VuePoint III has no mark or space parity", "use N, E or O")
