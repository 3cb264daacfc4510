"""How a Maple terminal is set up, and what follows from that."""

from collections.abc import Iterator
from itertools import permutations
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from gateway.core.capabilities import Capabilities, Feature, FeatureKind
from gateway.core.input import keys
from gateway.core.problems import Problem
from gateway.core.settings import Duration, Settings
from gateway.terminals.bus_contract import POLL_FEATURES, TERMINATORS, DropSettings
from gateway.terminals.contract import LineSpec
from gateway.terminals.doubts import Readings, among
from gateway.terminals.maple import commands as c
from gateway.terminals.maple.doubts import DOUBTS

Mode = Literal["interactive", "block", "network"]

BAUD_RATES = (300, 600, 1200, 2400, 4800, 9600, 19200)
TURNAROUND_DELAYS = (0.0, 0.05, 0.1, 0.25)
FUNCTION_KEYS = 21  # F17 to F21 stand for the five screen-dependent keys
FUNCTION_LEDS, STATUS_LEDS, SYSTEM_LEDS = 16, 8, 4

_RESERVED = "\x00\x02\x03\n\r\x11\x13\x1b" + c.MARK.decode()


def _key_string(text: str) -> str:
    if not 1 <= len(text) <= c.MAX_TEXT or not text.isascii():
        raise ValueError(f"{text!r} cannot be a key's string; use 1 to {c.MAX_TEXT} ASCII characters")
    if text.isdigit() or any(char in _RESERVED for char in text):
        raise ValueError(
            f"{text!r} could be taken for a reply or a command; give the key a string that is not only "
            "digits and has no NUL, STX, ETX, CR, LF, XON, XOFF, ESC or `"
        )
    return text


KeyString = Annotated[str, AfterValidator(_key_string)]


class FunctionKey(Settings):
    sends: KeyString
    release: KeyString | None = None  # a momentary key's second string
    off: KeyString | None = None  # a push-on/push-off key's second string
    immediate: bool = True  # it does not wait for Enter

    @model_validator(mode="before")
    @classmethod
    def _from_bare_string(cls, value: object) -> object:
        return {"sends": value} if isinstance(value, str | int) else value

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.release and self.off:
            raise ValueError("a key is momentary or push-on/push-off, not both; remove 'release' or 'off'")
        return self

    @property
    def second(self) -> str | None:
        return self.release or self.off


def _default_keys() -> dict[str, FunctionKey]:
    # Short, because a string is cut off at the end of the row.
    return {f"F{number}": FunctionKey(sends=f"~{chr(64 + number)}") for number in range(1, 17)}


class MapleSettings(DropSettings):
    """What all models share."""

    mode: Mode | None = None
    turnaround: Duration = 0.0
    function_keys: dict[str, FunctionKey] = Field(default_factory=_default_keys)
    display_variable: bool = True
    update_interval: Annotated[Duration, Field(le=60)] = 0.25
    typing_timeout: Annotated[Duration, Field(ge=1, le=3600)] = 30.0
    entry_expiry: Annotated[Duration, Field(ge=1)] = 60.0
    max_hold: Duration = 30.0
    repaint_interval: Annotated[Duration, Field(ge=1, le=3600)] | None = None
    lock_to_poll: bool = True
    end_printed_lines: bool = True
    # Only the emulator acts on the rest.
    other_readings: Annotated[Readings, among(DOUBTS)] = ()
    stored_messages: dict[Annotated[int, Field(ge=1, le=c.STORED_MESSAGES)], str] = {}
    start_up: Annotated[Duration, Field(le=60)] = 1.0
    xonxoff: bool = False
    wrap: bool = False
    append_linefeed: bool = False

    @property
    def operating_mode(self) -> Mode:
        return self.mode or ("interactive" if self.address is None else "network")

    @property
    def size(self) -> tuple[int, int]:
        """Rows and columns."""
        return 2, 40

    @property
    def has_leds_and_printer(self) -> bool:
        return False

    @property
    def brightest(self) -> int:
        return 1

    @property
    def keys_by_code(self) -> dict[int, FunctionKey]:
        return {keys.key_code(name): key for name, key in self.function_keys.items()}

    @property
    def reserved_code(self) -> bytes:
        """The terminator ends a command, and on a polled line logs off, so it cannot be sent as data."""
        return TERMINATORS[self.terminator]

    @field_validator("turnaround")
    @classmethod
    def _known_delay(cls, seconds: float) -> float:
        if round(seconds, 6) not in TURNAROUND_DELAYS:
            raise ValueError(f"the terminal has no delay of {seconds:g} s; use 0, 50ms, 100ms or 250ms")
        return seconds

    @field_validator("function_keys")
    @classmethod
    def _keys_can_be_told_apart(cls, declared: dict[str, FunctionKey]) -> dict[str, FunctionKey]:
        numbers = range(1, FUNCTION_KEYS + 1)
        known = {keys.function_key(number, shifted=shift) for number in numbers for shift in (False, True)}
        seen: set[int] = set()
        for name in declared:
            if (code := keys.key_code(name)) not in known:
                raise ValueError(f"{name!r} is not a function key; use F1 to F{FUNCTION_KEYS}, or SHIFT+F1")
            if code in seen:
                raise ValueError(f"{name!r} is declared twice; remove one")
            seen.add(code)
        strings = [(name, text) for name, key in declared.items() for text in (key.sends, key.second) if text]
        for (name, text), (other_name, other) in permutations(strings, 2):
            if other.startswith(text):
                raise ValueError(
                    f"{other_name}'s string {other!r} begins with {name}'s {text!r}, so they cannot be "
                    "told apart; change one of them, on the terminal too"
                )
        return declared

    @model_validator(mode="after")
    def _address_goes_with_network_mode(self) -> Self:
        if self.mode == "network" and self.address is None:
            raise ValueError("network mode needs an address; add 'address', from 1 to 255")
        if self.operating_mode != "network" and self.address is not None:
            raise ValueError(f"a terminal in {self.mode} mode has no address; remove 'mode' or 'address'")
        return self


class OitSettings(MapleSettings):
    rows: int = Field(ge=1, le=9)
    columns: int = Field(ge=8, le=40)
    leds_and_printer: bool = False

    @property
    def size(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def has_leds_and_printer(self) -> bool:
        return self.leds_and_printer

    @property
    def brightest(self) -> int:
        return 3


_FEATURES = {
    "brightness": Feature(
        FeatureKind.STATE, "Viewing angle of an LCD (0 or 1), brightness of a VFD (0 to 3)"
    ),
    "key_click": Feature(FeatureKind.STATE, "Whether keys click"),
    "buzzer": Feature(
        FeatureKind.TRIGGER, "Sounds the buzzer for 1 to 60 seconds; below 0 silences it", sounds=True
    ),
    "identity": Feature(FeatureKind.READING, "Model and firmware", text=True),
}
_LED_AND_PRINTER_FEATURES = {
    "status_leds": Feature(FeatureKind.STATE, "The eight status LEDs, a bit each"),
    "system_leds": Feature(FeatureKind.STATE, "From bit 0: the run, print, alarm and message LEDs"),
    "blinking_leds": Feature(FeatureKind.STATE, "Which function key LEDs blink while on, a bit each"),
    "print_line": Feature(FeatureKind.TRIGGER, "Prints a line of up to 40 characters", text=True),
    "print_screen": Feature(FeatureKind.TRIGGER, "Sends the screen to the printer"),
}


def capabilities(settings: MapleSettings) -> Capabilities:
    mode = settings.operating_mode
    typed = keys.ASCII_KEYS - {ord(c.MARK)} if mode == "interactive" else frozenset()
    return Capabilities(
        *settings.size,
        keys=typed.union(settings.keys_by_code),
        held_keys=frozenset(
            code for code, key in settings.keys_by_code.items() if key.release and mode != "network"
        ),
        local_entry=mode != "interactive",
        resident_messages=c.STORED_MESSAGES,
        leds=FUNCTION_LEDS if settings.has_leds_and_printer else 0,
        features={
            **_FEATURES,
            **(_LED_AND_PRINTER_FEATURES if settings.has_leds_and_printer else {}),
            **(POLL_FEATURES if mode == "network" else {}),
        },
    )


def check_line(settings: MapleSettings, line: LineSpec) -> Iterator[Problem]:
    if line.baud not in BAUD_RATES:
        rates = ", ".join(map(str, BAUD_RATES))
        yield Problem(("baud",), f"a Maple terminal cannot run at {line.baud} baud", f"use one of {rates}")
    if line.data_bits not in (7, 8):
        yield Problem(("format",), f"a Maple terminal cannot use {line.data_bits} data bits", "use 7 or 8")
    mode = settings.operating_mode
    usable = {"interactive": ("none", "xonxoff", "rtscts"), "block": ("none", "rtscts"), "network": ("none",)}
    if line.flow not in usable[mode]:
        cause = f"a Maple terminal in {mode} mode has no {line.flow} flow control"
        yield Problem(("flow",), cause, f"use {' or '.join(usable[mode])}")
