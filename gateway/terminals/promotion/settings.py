"""How a ProMotion is set up, and what follows from that."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import field_validator

from gateway.core.capabilities import PRINTABLE_ASCII, Capabilities, Feature, FeatureKind
from gateway.core.input.keys import CLEAR, key_code
from gateway.core.pages.glyphs import BAR_CHARACTERS, BOX_CHARACTERS, drawn_tile
from gateway.core.problems import Problem
from gateway.core.settings import Duration, Settings
from gateway.terminals.contract import LineSpec
from gateway.terminals.doubts import Readings, among
from gateway.terminals.promotion import commands as c
from gateway.terminals.promotion.doubts import DOUBTS
from gateway.terminals.promotion.keypads import CTRL, KEYPADS, SHIFT, Keypad
from gateway.terminals.promotion.supervisor import DEFAULT_TIMEOUT, PROMISED_SECONDS, Timing

BAUD_RATES = (300, 600, 1200, 2400, 4800, 9600, 19200, 57600)

FEATURES = {
    "backlight": Feature(FeatureKind.STATE, "On unless 0"),
    "key_click": Feature(FeatureKind.STATE, "Keys click unless 0"),
    "contrast": Feature(FeatureKind.STATE, "1 to 8; 0 leaves it as it is"),
    "blinking_leds": Feature(FeatureKind.STATE, "A bit for each LED that blinks while it is lit"),
    "sound": Feature(FeatureKind.TRIGGER, "1 short bell, 2 long bell, 3 alert, 4 click", sounds=True),
    "program_key": Feature(FeatureKind.TRIGGER, "Store a key's string, such as 0C=START", text=True),
    "set_parameters": Feature(FeatureKind.TRIGGER, "Change parameters, such as self_test=disable", text=True),
    "save_parameters": Feature(FeatureKind.TRIGGER, "Store the present parameters in the pendant"),
    "request_result": Feature(FeatureKind.READING, "busy, done, or why a request failed", text=True),
}


class ProMotionSettings(Settings):
    size: Literal["8x24", "16x32"] = "8x24"
    mode: Literal["advanced", "standard"] = "advanced"
    silence_timeout: Duration = DEFAULT_TIMEOUT
    max_hold: Duration = 30.0
    custom_characters: bool = True
    extra_keys: tuple[str, ...] = ()
    character_numbers: Literal["hex", "decimal"] = "hex"
    function_key_codes: Literal["control", "letters"] = "control"  # of the 45-key pad
    shifted_keys: dict[str, str] = {}
    shift_lock: bool = False
    other_readings: Annotated[Readings, among(DOUBTS)] = ()  # only the emulator acts on it

    @field_validator("shifted_keys")
    @classmethod
    def _known_keys(cls, legends: dict[str, str]) -> dict[str, str]:
        for name, legend in legends.items():
            key_code(legend)
            if key_code(name) in (SHIFT, CTRL):
                raise ValueError(f"{name!r} is SHIFT or CTRL itself; name the key that is pressed with SHIFT")
        return legends

    @field_validator("silence_timeout")
    @classmethod
    def _usable_timeout(cls, seconds: float) -> float:
        if not 0.075 <= seconds <= 2:
            raise ValueError(f"a silence timeout of {seconds:g}s is out of range; use 75ms to 2s")
        return seconds

    @field_validator("max_hold")
    @classmethod
    def _usable_hold(cls, seconds: float) -> float:
        if 0 < seconds < 1:
            raise ValueError(f"{seconds:g}s would cut ordinary presses short; use 1s or more, or 0 for none")
        return seconds

    @field_validator("extra_keys")
    @classmethod
    def _single_bytes(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            if key_code(name) >= c.RELEASE_BIT or key_code(name) in (c.NUL, c.ACK, c.DLE):
                raise ValueError(
                    f"a keypad cannot add {name!r}; give the ASCII character that the key sends, "
                    "other than NUL, ACK or DLE"
                )
        return names

    @property
    def grid(self) -> c.Grid:
        return c.LARGE_TEXT if self.size == "8x24" else c.SMALL_TEXT

    @property
    def advanced(self) -> bool:
        return self.mode == "advanced"

    @property
    def shifted_codes(self) -> dict[int, int]:
        """Outside Advanced Control Mode the pendant applies SHIFT by itself."""
        legends = self.shifted_keys if self.advanced else {}
        return {key_code(name): key_code(legend) for name, legend in legends.items()}

    def keypad_in_use(self, keypad: Keypad) -> Keypad:
        if self.advanced and self.function_key_codes == "letters" and keypad.size == 45:
            return replace(keypad, function_keys=KEYPADS[30].function_keys)
        return keypad

    def plain_keys(self, keypad: Keypad) -> frozenset[int]:
        """The keys that send their own ASCII code."""
        return (keypad.other_keys | set(map(key_code, self.extra_keys))) - set(keypad.function_keys)


def capabilities(settings: ProMotionSettings, keypad: Keypad) -> Capabilities:
    grid, keypad = settings.grid, settings.keypad_in_use(keypad)
    keys = {*settings.plain_keys(keypad), *keypad.function_keys.values()}
    if settings.shifted_codes:
        keys = keys - {SHIFT} | set(settings.shifted_codes.values())
    if not settings.advanced:
        keys -= {SHIFT, CTRL}
        keys |= {code for byte, code in keypad.shifted_function_keys.items() if byte != c.BACKSPACE}
        # CTRL with F5 held is the contrast key, so CLEAR needs CTRL to latch.
        keys |= {code for code in keypad.sequences.values() if code != CLEAR or settings.shift_lock}
    drawn = BOX_CHARACTERS + BAR_CHARACTERS if settings.custom_characters else ""
    reserved = len({drawn_tile(char, *grid.tile_size) for char in drawn})
    return Capabilities(
        rows=grid.rows,
        columns=grid.columns,
        characters=(PRINTABLE_ASCII - {"~"}) | {"→", *drawn},  # the code of ~ shows as the arrow
        styles=frozenset({"blink", "reverse"}),
        tile_size=grid.tile_size if drawn else None,
        max_tiles=c.FREE_CUSTOM_CHARACTERS - reserved if drawn else None,
        keys=frozenset(keys),
        held_keys=frozenset(keys if settings.advanced else ()),
        leds=c.LEDS,
        features=FEATURES,
    )


def check_line(settings: ProMotionSettings, line: LineSpec) -> Iterator[Problem]:
    if line.baud not in BAUD_RATES:
        rates = ", ".join(map(str, BAUD_RATES))
        yield Problem(("baud",), f"a ProMotion cannot run at {line.baud} baud", f"use one of {rates}")
    elif settings.advanced:
        # A longer `silence_timeout` is the user's own choice, so only the line is judged.
        timing = Timing(line.byte_seconds, min(settings.silence_timeout, DEFAULT_TIMEOUT))
        longest = c.program("C26", bytes(settings.grid.tile_size[1])) if settings.custom_characters else b""
        if (seconds := timing.worst_release(len(longest))) > PROMISED_SECONDS:
            yield Problem(
                ("baud",),
                f"at {line.baud} baud a held key can stay on for {seconds * 1000:.0f} ms after the pendant "
                "goes silent, so the 150 ms bound does not hold",
                "use 9600 baud or more",
                warning=True,
            )
    if line.data_bits != 8 and (settings.advanced or settings.custom_characters or line.data_bits != 7):
        yield Problem(
            ("format",),
            "a ProMotion needs 8 data bits for key releases and custom characters",
            "use 8 data bits, or 7 with `mode: standard` and `custom_characters: false`",
        )
    if line.flow == "xonxoff":
        yield Problem(("flow",), "ProMotion keys send the XON and XOFF bytes", "use none or rtscts")
