"""What a driver tells the rest of the gateway."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal

from gateway.core.view import Value

MAY_BE_HELD = "it may have been the repeat of a key that was held"
TOO_LATE = "Too late: ignored"


class State(IntEnum):
    OFFLINE = 0
    ONLINE = 1
    UNVERIFIED = 2  # the link is up, but this terminal never answers
    DISABLED = 3


@dataclass(frozen=True, slots=True)
class Input:
    """The start of something that an operator did."""

    # The most seconds that can have passed since. A driver sets it only if input waits in its terminal.
    waited: float = field(default=0.0, kw_only=True, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class KeyDown(Input):
    code: int
    held: bool = False  # a `KeyUp` will follow; otherwise the press is over at once
    # If it came faster than a person types: the text of that burst so far, cut short if it is long.
    burst: str = field(default="", kw_only=True, compare=False, repr=False)
    # Of a key that is held.
    may_be_repeat: bool = field(default=False, kw_only=True, compare=False, repr=False)
    # Keys just before it may have been lost in an outage.
    follows_outage: bool = field(default=False, kw_only=True, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class KeyUp:
    code: int


@dataclass(frozen=True, slots=True)
class TouchDown(Input):
    """One finger landed. A `TouchUp` follows, however long it stays and wherever it slides."""

    row: int
    column: int
    scene: Hashable | None  # the `View.scene` that was on the glass; None if unsure, which fires no button


@dataclass(frozen=True, slots=True)
class Chosen(TouchDown):
    """A finger landed on a stand-in's own copy of something that is on offer now, which nothing covers."""

    kind: Literal["button", "field", "message"]
    label: str = ""  # of the button
    held: bool = False  # it counts until the `TouchUp`; otherwise the press is over at once


@dataclass(frozen=True, slots=True)
class TouchMoved:
    """Where the finger is now. A button that it has left is let go, and no other is pressed."""

    row: int
    column: int


@dataclass(frozen=True, slots=True)
class TouchUp:
    pass


@dataclass(frozen=True, slots=True)
class Entered(Input):
    """A line that the terminal edited by itself."""

    text: str
    masked: bool = False  # any of it may have been typed under a masked `EntryRequest`
    expiry: float | None = field(default=None, kw_only=True, compare=False, repr=False)  # its own `max_delay`


@dataclass(frozen=True, slots=True)
class Discarded:
    """Input that must not act. It is counted and journalled, and the operator is told."""

    reason: str  # never quote input in it
    input: KeyDown | TouchDown | Entered | None = None  # None if it was not decoded
    notice: str = "Input ignored"


@dataclass(frozen=True, slots=True)
class Typing:
    """The operator began or stopped typing on a terminal that edits by itself."""

    active: bool


@dataclass(frozen=True, slots=True)
class StateChanged:
    """Going offline also lets go of everything held."""

    state: State
    reason: str = ""


@dataclass(frozen=True, slots=True)
class LostTrack:
    """The terminal restarted or went quiet: everything held is let go at once."""

    reason: str


@dataclass(frozen=True, slots=True)
class LineError:
    """Noise, a missed reply or the like. It is counted and decoding goes on. Never quote input in it."""

    cause: str


@dataclass(frozen=True, slots=True)
class Reading:
    """A new value of a feature of kind READING."""

    name: str
    value: Value


Report = (
    KeyDown
    | KeyUp
    | TouchDown
    | TouchMoved
    | TouchUp
    | Entered
    | Discarded
    | Typing
    | StateChanged
    | LostTrack
    | LineError
    | Reading
)
