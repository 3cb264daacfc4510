"""How an M5 is set up, and what follows from that."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from gateway.core.capabilities import PRINTABLE_ASCII, Capabilities, Feature, FeatureKind
from gateway.core.input.keys import ASCII_KEYS, DOWN, LEFT, RIGHT, UP, function_key
from gateway.core.pages.glyphs import BAR_CHARACTERS, BOX_CHARACTERS
from gateway.core.problems import Problem
from gateway.core.screen import Position
from gateway.core.settings import Duration, Settings
from gateway.terminals.contract import LineSpec
from gateway.terminals.deeco.commands import SURE_COLUMNS, SURE_ROWS, XOFF, XON
from gateway.terminals.deeco.doubts import DOUBTS
from gateway.terminals.doubts import Readings, among

BAUD_RATES = (300, 600, 1200, 2400, 4800, 9600, 19200, 38400)
CHARACTER_SETS = {0: (8, 16), 2: (6, 10)}  # the terminal's number for each, and its cell in pixels
KEYS = (ASCII_KEYS - {0, XON, XOFF}) | {UP, DOWN, LEFT, RIGHT} | {function_key(n) for n in range(1, 13)}

FEATURES = {
    "blank": Feature(FeatureKind.STATE, "Darkens the display while it is not 0; touches fire no button"),
    "controller_fault": Feature(FeatureKind.READING, "1 while the controller reports a malfunction"),
    "firmware": Feature(FeatureKind.READING, "The controller's version and revision", text=True),
    "touch_fitted": Feature(FeatureKind.READING, "1 if the controller has found a touch frame"),
}
TOUCH_FEATURES = {
    "beam_test": Feature(FeatureKind.TRIGGER, "Tests the infrared beams; the terminal is deaf meanwhile"),
    "beam_result": Feature(FeatureKind.READING, "0 none yet, 1 passed, 2 failed, 3 no answer"),
    "beam_faults": Feature(FeatureKind.READING, "Numbers of the parts that failed the beam test", text=True),
    "multi_touches": Feature(FeatureKind.READING, "How often two places were touched at once"),
    "touch_x": Feature(FeatureKind.READING, "X of the latest touch, as the terminal sent it"),
    "touch_y": Feature(FeatureKind.READING, "Y of the latest touch, as the terminal sent it"),
    "calibrate": Feature(FeatureKind.TRIGGER, "Shows three targets and works out touch_calibration"),
    "calibration": Feature(FeatureKind.READING, "The value for touch_calibration that it found", text=True),
}


class Display(NamedTuple):
    width: int
    height: int
    beams_across: int
    beams_down: int
    character_set: int  # at power-up


class TouchEdges(Settings):
    """The touch coordinates that stand for the four edges of the display."""

    left: float = Field(ge=-9999, le=9999)
    right: float = Field(ge=-9999, le=9999)
    top: float = Field(ge=-9999, le=9999)
    bottom: float = Field(ge=-9999, le=9999)

    @model_validator(mode="after")
    def _has_area(self) -> Self:
        if min(abs(self.right - self.left), abs(self.bottom - self.top)) < 1:
            raise ValueError("opposite edges are less than 1 apart; use the calibrate feature to find them")
        return self


class DeecoSettings(Settings):
    display: ClassVar[Display]

    character_set: Literal["8x16", "6x10"] | None = None
    character_size: int = Field(default=1, ge=1, le=3)
    rows: int | None = Field(default=None, ge=2)
    columns: int | None = Field(default=None, ge=10)
    graphics_origin: Literal["bottom-left", "top-left"] = "bottom-left"
    touch: bool = True
    touch_units: Literal["beams", "pixels"] = "beams"
    touch_origin: Literal["bottom-left", "top-left", "bottom-right", "top-right"] = "bottom-left"
    touch_counts_from: int = Field(default=0, ge=0, le=1)
    touch_calibration: TouchEdges | None = None
    touch_beep: bool = False
    hold_limit: Duration = 10.0
    keyboard: bool = True
    reply_timeout: Duration = 0.75
    eight_bit_reports: bool = True
    other_readings: Annotated[Readings, among(DOUBTS)] = ()  # only the emulator acts on this

    @field_validator("hold_limit")
    @classmethod
    def _hold_has_an_end(cls, seconds: float) -> float:
        if not 0.1 <= seconds <= 600:
            raise ValueError("only this limit ends a press whose exit report was lost; use 100ms to 10min")
        return seconds

    @field_validator("reply_timeout")
    @classmethod
    def _timeout_is_usable(cls, seconds: float) -> float:
        if not 0.1 <= seconds <= 10:
            raise ValueError(f"{seconds:g}s is out of range for a reply; use 100ms to 10s")
        return seconds

    @model_validator(mode="after")
    def _grid_fits(self) -> Self:
        width, height = self.cell_size
        for name, asked, most in (
            ("rows", self.rows, self.display.height // height),
            ("columns", self.columns, self.display.width // width),
        ):
            if asked is not None and asked > most:
                raise ValueError(
                    f"{asked} {name} of {width} x {height} pixel characters do not fit this display; "
                    f"set {name} to {most} or less"
                )
        return self

    @property
    def character_set_number(self) -> int:
        return {None: self.display.character_set, "8x16": 0, "6x10": 2}[self.character_set]

    @property
    def cell_size(self) -> tuple[int, int]:
        width, height = CHARACTER_SETS[self.character_set_number]
        return width << (self.character_size - 1), height << (self.character_size - 1)

    @property
    def grid(self) -> tuple[int, int]:
        """Rows and columns."""
        width, height = self.cell_size
        return self.rows or self.display.height // height, self.columns or self.display.width // width

    @property
    def sure_corner(self) -> Position:
        """The last cell that the cursor reaches under every reading of the manual, or on the user's word."""
        rows, columns = self.grid
        return Position(self.rows or min(rows, SURE_ROWS), self.columns or min(columns, SURE_COLUMNS))

    @property
    def touch_edges(self) -> TouchEdges:
        if self.touch_calibration is not None:
            return self.touch_calibration
        width, height, beams_across, beams_down, _ = self.display
        across, down = (beams_across, beams_down) if self.touch_units == "beams" else (width, height)
        # A coordinate stands for the middle of its beam or pixel, so the edges lie half a step outside.
        first = self.touch_counts_from - 0.5
        left, right = (first, first + across)[:: 1 if "left" in self.touch_origin else -1]
        top, bottom = (first, first + down)[:: 1 if "top" in self.touch_origin else -1]
        return TouchEdges(left=left, right=right, top=top, bottom=bottom)


class Deeco640Settings(DeecoSettings):
    display = Display(640, 400, 80, 50, character_set=0)


class Deeco512Settings(DeecoSettings):
    display = Display(512, 256, 63, 31, character_set=2)


def capabilities(settings: DeecoSettings) -> Capabilities:
    rows, columns = settings.grid
    return Capabilities(
        rows=rows,
        columns=columns,
        characters=PRINTABLE_ASCII | set(BOX_CHARACTERS + BAR_CHARACTERS),
        styles=frozenset({"reverse"}),
        tile_size=settings.cell_size,
        touch=settings.touch,
        keys=KEYS if settings.keyboard else frozenset(),
        features=FEATURES | TOUCH_FEATURES if settings.touch else FEATURES,
    )


def check_line(settings: DeecoSettings, line: LineSpec) -> Iterator[Problem]:
    if line.baud not in BAUD_RATES:
        rates = ", ".join(map(str, BAUD_RATES))
        yield Problem(("baud",), f"a Deeco M5 cannot run at {line.baud} baud", f"use one of {rates}")
    if line.data_bits not in (7, 8) or line.parity not in "NO" or line.stop_bits != 1:
        yield Problem(("format",), "a Deeco M5 has no jumpers for this format", "use 8N1, 8O1, 7N1 or 7O1")
    if line.flow == "dsr":
        yield Problem(("flow",), "a Deeco M5 has no DSR or DTR pin", "use none, xonxoff or rtscts")
