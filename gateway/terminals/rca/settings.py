"""How a VP-3300 is set up, and what follows from that."""

from collections.abc import Iterator
from string import ascii_lowercase
from typing import Annotated, Literal

from pydantic import field_validator

from gateway.core.capabilities import Capabilities, Feature, FeatureKind
from gateway.core.input.keys import ASCII_KEYS
from gateway.core.pages.glyphs import BAR_CHARACTERS, BOX_CHARACTERS
from gateway.core.problems import Problem
from gateway.core.settings import Duration, Settings
from gateway.terminals.contract import LineSpec
from gateway.terminals.doubts import Readings, among
from gateway.terminals.painting import font
from gateway.terminals.rca import commands as c
from gateway.terminals.rca.doubts import DOUBTS

MAX_TILES = 48  # about half of the codes that may be redefined; text, boxes and bars need the rest
MAX_REPEAT_GAP = 0.5

_FEATURES = {
    "background": Feature(
        FeatureKind.STATE,
        "0 black, 1 green, 2 blue, 3 cyan, 4 red, 5 yellow, 6 magenta, 7 white; 8 to 15 are one-hue scales",
    ),
    "blank": Feature(FeatureKind.STATE, "Turns the picture off while it is not 0"),
    "tone": Feature(FeatureKind.STATE, "A steady tone of 15 to 20000 Hz; 0 for none"),
    "noise": Feature(FeatureKind.STATE, "White noise from 1 (a rumble) to 8 (a hiss); 0 for none"),
    "volume": Feature(FeatureKind.STATE, "Of tones, tunes and noise, 0 to 15"),
    "tune": Feature(FeatureKind.TRIGGER, "Plays notes, such as 'C5 E5 R:100 G5:600'", text=True, sounds=True),
}


class RcaSettings(Settings):
    resolution: Literal["high", "low"] = "high"
    monitor: Literal["colour", "mono"] = "colour"
    upper_case: bool = False
    half_duplex: bool = False
    key_click: bool = True
    tabs: bool = False
    repeat_gap: Duration = 0.13
    parity: Literal["space", "mark", "even", "odd"] = "space"  # only the emulator acts on this
    other_readings: Annotated[Readings, among(DOUBTS)] = ()  # and on this

    @field_validator("repeat_gap")
    @classmethod
    def _shorter_than_typing(cls, seconds: float) -> float:
        if seconds > MAX_REPEAT_GAP:
            raise ValueError(
                f"with {seconds:g}s, separate presses would be taken for one held key; "
                "use 500ms or less, with the unit, or 0 to count every repeat"
            )
        return seconds


def capabilities(settings: RcaSettings) -> Capabilities:
    rows, columns = c.SIZES[settings.resolution]
    in_colour = settings.monitor == "colour"
    lacking = {c.NUL, *map(ord, ascii_lowercase if settings.upper_case else "")}
    return Capabilities(
        rows=rows,
        columns=columns,
        characters=font.CHARACTERS | set(BOX_CHARACTERS + BAR_CHARACTERS),
        styles=frozenset({"reverse", "colour" if in_colour else "dim"}),
        tile_size=(c.TILE_WIDTH, c.TILE_HEIGHT),
        max_tiles=MAX_TILES,
        keys=ASCII_KEYS - lacking,
        features={name: feature for name, feature in _FEATURES.items() if in_colour or name != "background"},
    )


def check_line(settings: RcaSettings, line: LineSpec) -> Iterator[Problem]:
    if line.baud not in c.BAUD_RATES:
        rates = ", ".join(map(str, c.BAUD_RATES))
        yield Problem(("baud",), f"a VP-3300 cannot run at {line.baud} baud", f"use one of {rates}")
    if line.data_bits + (line.parity != "N") != 8:
        yield Problem(
            ("format",),
            "a VP-3300 uses 7 data bits and a parity bit",
            "use 8N1, which suits every setting of its parity switches",
        )
    if line.flow == "xonxoff":
        yield Problem(
            ("flow",), "a VP-3300 has no XON/XOFF, and CTRL+S would stop its screen", "use none or rtscts"
        )
    elif line.flow == "none" and line.baud > c.MAX_BAUD_WITHOUT_HANDSHAKE:
        yield Problem(
            ("flow",),
            "above 1200 baud a VP-3300 can lose characters unless its ready line is obeyed",
            "wire its pin 20 to CTS and set flow: rtscts (or do so on the device server), or use 1200 baud",
            warning=True,
        )
