"""What a terminal can do. Pages are fitted to this, so they never name a family."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum

from gateway.core.screen import Style

PRINTABLE_ASCII = frozenset(map(chr, range(0x20, 0x7F)))


class FeatureKind(Enum):
    STATE = "state"  # follows a tag, such as a backlight
    TRIGGER = "trigger"  # happens each time a tag changes to anything but zero or empty, such as a tune
    READING = "reading"  # comes from the terminal or its line, such as a self-test result


@dataclass(frozen=True, slots=True)
class Feature:
    """Something that only some families have. A mapping binds it to a tag by name."""

    kind: FeatureKind
    description: str
    text: bool = False  # its value is a string; otherwise a number
    sounds: bool = False  # a stand-in beeps for it


@dataclass(frozen=True)
class Capabilities:
    rows: int
    columns: int
    # Every character it can show, with any of the box and bar characters in `glyphs`.
    characters: frozenset[str] = PRINTABLE_ASCII
    styles: frozenset[str] = frozenset()  # names of the `Style` fields that it honours
    tile_size: tuple[int, int] | None = None  # width and height, if a cell can show any pixels
    max_tiles: int | None = None  # different tiles on one screen; None for no limit
    touch: bool = False
    touch_step: int = 1  # 2 if only columns 1, 3, 5... sense a touch
    keys: frozenset[int] = frozenset()
    local_entry: bool = False  # it edits a line by itself and hands over the finished text
    resident_messages: int = 0
    leds: int = 0
    features: Mapping[str, Feature] = field(default_factory=dict)
    held_keys: frozenset[int] = frozenset()  # those whose release it reports

    def adapt(self, style: Style) -> Style:
        """The style without what this terminal lacks."""
        return Style(
            style.blink and "blink" in self.styles,
            style.reverse and "reverse" in self.styles,
            style.dim and "dim" in self.styles,
            style.colour if "colour" in self.styles else None,
        )
