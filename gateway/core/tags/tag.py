"""Tags: the named values that clients and operators share."""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from gateway.core.settings import Duration, Settings
from gateway.core.tags.values import (
    FLOAT32_MAX,
    INTEGER_RANGES,
    TagType,
    ValueRefused,
    float32_text,
    to_float32,
)
from gateway.core.view import Value
from gateway.core.watchers import Unwatch, Watchers

MAX_STRING_LENGTH = 240  # fits one Modbus write
MAX_HOLD_SECONDS = 10
NAME_PATTERN = r"[^\W\d]\w{0,63}"


def check_tag_name(name: str) -> str:
    if not re.fullmatch(NAME_PATTERN, name):
        raise ValueError(
            f"{name!r} is not a name; use up to 64 letters, digits and underscores, and no digit first"
        )
    return name


TagName = Annotated[str, AfterValidator(check_tag_name)]
_StateNumber = Annotated[int, BeforeValidator(lambda key: {"false": 0, "true": 1}.get(str(key).lower(), key))]


class TagSpec(Settings):
    """`min`, `max` and `initial` are values as clients see them. Scale and offset are for the operator."""

    type: TagType
    length: int | None = Field(default=None, ge=1, le=MAX_STRING_LENGTH)
    min: float | None = None
    max: float | None = None
    initial: Value | None = None
    retain: bool = False
    shared: bool | None = None
    writable: bool | None = None
    scale: float = 1
    offset: float = 0
    units: str = Field(default="", max_length=16)
    states: dict[_StateNumber, str] = {}
    hold: Duration = 0.25
    description: str = Field(default="", max_length=500)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.type is TagType.STRING) != (self.length is not None):
            raise ValueError(
                "a string needs a length; add `length:` with its number of characters"
                if self.length is None
                else "only a string has a length; remove `length`"
            )
        if not self.type.is_number and (self.is_scaled or (self.min, self.max) != (None, None)):
            raise ValueError(f"a {self.type} has no min, max, scale or offset; remove them")
        if self.states and (self.type is TagType.STRING or self.type.is_float):
            raise ValueError(f"a {self.type} has no states; use a bool or an integer type")
        if self.hold > MAX_HOLD_SECONDS:
            raise ValueError(
                f"a hold of {self.hold:g} seconds is over {MAX_HOLD_SECONDS}; write it like 250ms"
            )
        if self.scale == 0:
            raise ValueError("a scale of 0 would show every value as the same; use another scale")
        if self.limits[0] > self.limits[1]:
            raise ValueError(f"no {self.type} lies between min and max; correct them")
        if self.initial is not None:
            try:
                self.coerce(self.initial)
            except ValueRefused as refusal:
                raise ValueError(f"the initial value is refused: {refusal}; change it") from None
        return self

    @property
    def is_scaled(self) -> bool:
        return (self.scale, self.offset) != (1, 0)

    @property
    def zero(self) -> Value:
        if self.type.is_number:
            return 0.0 if self.type.is_float else 0
        return False if self.type is TagType.BOOL else ""

    @property
    def limits(self) -> tuple[float, float]:
        """The type's range, narrowed by `min` and `max`."""
        return _limits(self.type, self.min, self.max)

    def coerce(self, value: Value) -> Value:
        """The value as this tag would hold it. Raises `ValueRefused`."""
        low, high = _limits(self.type, self.min, self.max)
        if type(value) is int and self.type in INTEGER_RANGES and low <= value <= high:
            return value
        if self.type is TagType.STRING:
            if not isinstance(value, str):
                raise ValueRefused(f"it takes text, so {value} needs quotes")
            if len(value) > (self.length or 0):
                raise ValueRefused(f"it takes text of at most {self.length} characters")
            return value
        if isinstance(value, str):
            raise ValueRefused("it takes a number, not text")
        if self.type is TagType.FLOAT32:
            if math.isfinite(value) and abs(value) > FLOAT32_MAX:
                raise ValueRefused(f"{value} is too large for a float32")
            value, low, high = to_float32(value), to_float32(low), to_float32(high)
        unlimited = self.type.is_float and (self.min, self.max) == (None, None)
        if not unlimited and not low <= value <= high:
            raise ValueRefused(f"{value} is outside {low:.10g} to {high:.10g}")
        if self.type.is_float:
            return float(value)
        if value != int(value):
            raise ValueRefused(f"{value} is not a whole number")
        return bool(value) if self.type is TagType.BOOL else int(value)

    def to_shown(self, value: float) -> Decimal:
        """In the operator's units. Decimal keeps 3 x 0.1 equal to 0.3."""
        text = float32_text(value) if self.type is TagType.FLOAT32 else repr(value + 0)
        return Decimal(text) * Decimal(repr(self.scale)) + Decimal(repr(self.offset))

    def from_shown(self, shown: Decimal) -> float:
        return float((shown - Decimal(repr(self.offset))) / Decimal(repr(self.scale)))


@lru_cache(maxsize=4096)
def _limits(kind: TagType, least: float | None, most: float | None) -> tuple[float, float]:
    whole = (0, 1) if kind is TagType.BOOL else (-math.inf, math.inf)
    low, high = INTEGER_RANGES.get(kind, whole)
    low = low if least is None else max(low, least)
    high = high if most is None else min(high, most)
    return (math.ceil(low), math.floor(high)) if kind in INTEGER_RANGES else (low, high)


class Tag:
    def __init__(self, name: str, spec: TagSpec, *, writable: bool = True) -> None:
        self.name = name
        self.spec = spec
        self.writable = writable  # by clients; the faces enforce it
        self.refusal: str | None = None  # while this gives a reason, only an operator can set it
        # Where the value lives in a PLC: is given each write first, and says whether the tag takes it.
        self.forward: Callable[[Value, str | None], bool] | None = None
        # The notice for an operator whose write could not be forwarded now, or None if it could.
        self.obstacle: Callable[[], str | None] = lambda: None
        self.momentary_on = set[str]()  # the terminals that have a momentary button for it
        self.value = spec.zero if spec.initial is None else spec.coerce(spec.initial)
        self.known = spec.initial is not None  # until then, the zero is not a real one
        self.operator: str | None = None  # the terminal whose operator made the latest change, if one did
        self._stale_causes = set[object]()
        self._holders = set[str]()
        low, high = spec.limits if spec.type in INTEGER_RANGES else (0, -1)
        self._whole_numbers = range(int(low), int(high) + 1)  # that need no coercing
        self._watchers: Watchers[[Tag]] = Watchers()

    @property
    def stale(self) -> bool:
        return bool(self._stale_causes)

    @property
    def good(self) -> bool:
        return self.known and not self._stale_causes

    @property
    def held(self) -> bool:
        return bool(self._holders)

    def watch(self, watcher: Callable[["Tag"], None]) -> Unwatch:
        """Be called when value or quality changes, and at every write by an operator."""
        return self._watchers.add(watcher)

    def set(self, value: Value, operator: str | None = None) -> None:
        """Raises `ValueRefused`. To apply several at once, pass each through `spec.coerce` first."""
        value = self.spec.coerce(value)
        if operator is None and self.refusal is not None:
            raise ValueRefused(self.refusal)
        if operator is None and self.momentary_on:  # a PLC writes back what it read, after the release
            return
        if self.forward is None or self.forward(value, operator):
            self._store(value, operator)

    def mirror(self, value: Value) -> None:
        """Take a value that is nobody's write, and so is never forwarded. Raises `ValueRefused`."""
        fits = type(value) is int and value in self._whole_numbers
        self._store(value if fits else self.spec.coerce(value), None)

    def _store(self, value: Value, operator: str | None) -> None:
        unchanged = self.known and (value == self.value or (value != value and self.value != self.value))
        if unchanged and operator is None:
            return
        self.value, self.known, self.operator = value, True, operator
        self._watchers.tell(self)

    def mark_stale(self, cause: object, stale: bool) -> None:
        """The tag is stale while any cause says so."""
        before = self.stale
        (self._stale_causes.add if stale else self._stale_causes.discard)(cause)
        if self.stale != before:
            self.operator = None  # or a watcher would take this for another write
            self._watchers.tell(self)

    def hold(self, operator: str, held: bool) -> None:
        """A momentary bit is on while any terminal holds it."""
        (self._holders.add if held else self._holders.discard)(operator)
        if held or not self._holders:
            self.set(held, operator)
