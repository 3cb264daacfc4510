"""How a VT100 or one of its imitators is set up, and what follows from that."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from gateway.core.capabilities import PRINTABLE_ASCII, Capabilities
from gateway.core.input.keys import ESCAPE
from gateway.core.pages.glyphs import BAR_CHARACTERS
from gateway.core.problems import Problem
from gateway.core.settings import Duration, Settings
from gateway.terminals.contract import LineSpec
from gateway.terminals.doubts import Readings, among
from gateway.terminals.painting import font
from gateway.terminals.vt100 import commands as c
from gateway.terminals.vt100.doubts import DOUBTS
from gateway.terminals.vt100.keymap import SEQUENCES

MAX_REPEAT_GAP = 0.5

_CHARACTERS = {
    "ascii": PRINTABLE_ASCII,
    "dec": PRINTABLE_ASCII.union(c.GRAPHICS),
    "utf-8": PRINTABLE_ASCII.union(c.GRAPHICS, BAR_CHARACTERS, font.CHARACTERS),
}
_KEYS = frozenset({*range(1, 0x80), *SEQUENCES.values(), ESCAPE}) - {c.XON, c.XOFF}


class Vt100Settings(Settings):
    rows: int = Field(default=24, ge=1, le=60)
    columns: int = Field(default=80, ge=c.FEWEST_COLUMNS, le=132)
    characters: Literal["dec", "utf-8", "ascii"] = "dec"
    attributes: tuple[Literal["reverse", "blink", "dim"], ...] = ("reverse", "blink")
    colour: bool = False
    last_cell: bool = True
    answers: bool = True
    reply_timeout: Duration = Field(default=0.5, ge=0.1, le=10)
    touch: bool = False
    hold_limit: Duration = Field(default=10.0, ge=0.5, le=3600)
    repeat_gap: Duration = 0.11
    other_readings: Annotated[Readings, among(DOUBTS)] = ()  # only the emulator acts on this

    @field_validator("repeat_gap")
    @classmethod
    def _shorter_than_typing(cls, seconds: float) -> float:
        if seconds > MAX_REPEAT_GAP:
            raise ValueError(
                f"with {seconds:g}s, separate presses would be taken for one held key; "
                "use 500ms or less, with the unit, or 0 to count every repeat"
            )
        return seconds

    @model_validator(mode="after")
    def _holds_are_supervised(self) -> Self:
        if self.touch and not self.answers:
            raise ValueError(
                "with `answers: false`, a cut cable would leave a touched button held; remove that or `touch`"
            )
        return self


def capabilities(settings: Vt100Settings) -> Capabilities:
    return Capabilities(
        rows=settings.rows,
        columns=settings.columns,
        characters=_CHARACTERS[settings.characters],
        styles=frozenset({*settings.attributes, *["colour"] * settings.colour}),
        touch=settings.touch,
        keys=_KEYS,
        leds=c.LEDS,
    )


def check_line(settings: Vt100Settings, line: LineSpec) -> Iterator[Problem]:
    if settings.characters == "utf-8" and line.data_bits != 8:
        yield Problem(("format",), "UTF-8 needs 8 data bits", "use 8N1, or set `characters` to dec or ascii")
