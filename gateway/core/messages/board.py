"""Decides which message shows: the highest priority, with equals taking turns."""

import math
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum

from gateway.core.clock import Clock, earliest
from gateway.core.messages.library import Library, Message
from gateway.core.pages.formatting import fill
from gateway.core.pages.layout import Layout
from gateway.core.pages.template import ClockPlaceholder, parse_template
from gateway.core.tags.tag import Tag
from gateway.core.target import Target

POSTED_SECONDS = 10.0  # for a scheduled message that gives no display time
READING_SECONDS = 1.0  # before a message that was held back can be acknowledged
SCROLL_STEP, WRAP_STEP = 0.3, 2.0
SCROLL_PAUSE_STEPS = 4  # at each end


class _Cause(Enum):
    REGISTER = "register"
    TRIGGER = "trigger"
    POSTED = "posted"
    TRIED = "tried"


@dataclass
class _Active:
    message: Message
    known: bool = True
    causes: set[_Cause] = field(default_factory=set)
    seconds_shown: float = 0.0  # before its present turn
    announced: bool = False
    began_covered: bool = False
    came_and_went: bool = False  # its trigger did


class MessageBoard:
    def __init__(
        self, target: Target, layout: Layout, tags: Mapping[str, Tag], clock: Clock, beep: Callable[[], None]
    ) -> None:
        self.layout = layout
        self._target, self._tags, self._clock, self._beep = target, tags, clock, beep
        self._library = Library()
        self._active: dict[int, _Active] = {}  # the one that has waited longest comes first
        self._triggered: set[int] = set()
        self._requested = self._tried = 0
        self._shown: _Active | None = None
        self._shown_since = 0.0
        self._covered = False

    @property
    def shown(self) -> Message | None:
        return self._shown.message if self._shown else None

    @property
    def shown_number(self) -> int:
        return self._shown.message.number if self._shown and self._shown.known else 0

    @property
    def unknown(self) -> bool:
        return any(each and each not in self._library.messages for each in (self._requested, self._tried))

    def retarget(self, target: Target, tags: Mapping[str, Tag]) -> None:
        """Call `load` next."""
        self._target, self._tags = target, tags

    @property
    def awaits_acknowledgement(self) -> bool:
        shown = self._shown
        if shown is None or not shown.message.acknowledge:
            return False
        return not shown.began_covered or shown.seconds_shown + self._seconds_this_turn() >= READING_SECONDS

    def cover(self, covered: bool) -> None:
        """Time stands still for a message that cannot be seen."""
        if covered != self._covered:
            self._end_turn()
            self._covered = covered

    def load(self, library: Library) -> None:
        """Messages that are up take their new text. One that was dismissed stays so."""
        self._library = library
        for number, active in list(self._active.items()):
            active.message, active.known = self._look_up(number)
            if not active.known and active.causes.isdisjoint({_Cause.REGISTER, _Cause.TRIED}):
                del self._active[number]
        for number in list(self._triggered):
            message = library.messages.get(number)
            if message is None or message.trigger is None:
                self._triggered.remove(number)
                self._withdraw(number, _Cause.TRIGGER)
        for name in library.by_trigger_tag:
            self.on_tag(name)
        self.advance()

    def request(self, number: int) -> None:
        """The message register: it replaces the one asked for before, and 0 asks for none."""
        self._withdraw(self._tried, _Cause.TRIED)  # a forgotten trial must not hide it
        self._withdraw(self._requested, _Cause.REGISTER)
        self._requested, self._tried = number, 0
        if number:
            self._raise(number, _Cause.REGISTER)
        self.advance()

    def try_out(self, number: int) -> None:
        """It replaces only the one tried before, and 0 tries none."""
        self._withdraw(self._tried, _Cause.TRIED)
        self._tried = number
        if number:
            self._raise(number, _Cause.TRIED)
        self.advance()

    def post(self, number: int) -> None:
        """Show a message once, as a schedule does."""
        if number in self._library.messages:
            self._raise(number, _Cause.POSTED)
            self.advance()

    def on_tag(self, name: str) -> None:
        # An alarm does not clear because its bit can no longer be read.
        if name not in self._library.by_trigger_tag or name not in self._tags or self._tags[name].stale:
            return
        for message in self._library.by_trigger_tag[name]:
            holds = message.trigger is not None and message.trigger.holds(self._tags)
            if holds and message.number not in self._triggered:
                self._triggered.add(message.number)
                self._raise(message.number, _Cause.TRIGGER)
            elif not holds and message.number in self._triggered:
                self._triggered.remove(message.number)
                self._withdraw(message.number, _Cause.TRIGGER)
        self.advance()

    def dismiss(self) -> None:
        if self._shown is not None:
            del self._active[self._shown.message.number]
            self.advance()

    def advance(self) -> None:
        now = self._clock.monotonic()
        if (shown := self._shown) is not None and self._active.get(shown.message.number) is shown:
            expires, turn_ends = self._expires(shown), self._turn_ends(shown)
            if expires is not None and now >= expires:
                del self._active[shown.message.number]
            elif turn_ends is not None and now >= turn_ends:
                self._active[shown.message.number] = self._active.pop(shown.message.number)
        chosen = max(self._active.values(), key=lambda active: active.message.priority, default=None)
        if chosen is not self._shown:
            self._end_turn()
            self._shown = chosen
        if chosen is not None and not chosen.announced:
            chosen.announced, chosen.began_covered = True, self._covered
            if chosen.message.beep:
                self._beep()

    def deadline(self) -> float | None:
        return earliest(self._expires(self._shown), self._turn_ends(self._shown)) if self._shown else None

    def next_frame(self) -> float | None:
        """When `lines` changes because long text moves on."""
        if self._shown is None:
            return None
        frames, step = self._frames(self._shown.message)
        return self._shown_since + (self._steps_taken(step) + 1) * step if len(frames) > 1 else None

    def lines(self) -> list[str]:
        """What the message area holds now."""
        if self._shown is None:
            return []
        frames, step = self._frames(self._shown.message)
        return frames[self._steps_taken(step) % len(frames)]

    @property
    def shows_clock(self) -> bool:
        parts = parse_template(self.shown.text_in(self._target.language)) if self.shown else []
        return any(isinstance(part, ClockPlaceholder) for part in parts)

    @property
    def resident_number(self) -> int:
        """Not 0 if the terminal's own copy says exactly what should be shown."""
        message = self.shown
        if message is None or not 0 < message.resident <= self._target.capabilities.resident_messages:
            return 0
        fixed = message.text_in(self._target.language) == message.text and "{" not in message.text
        one_line = [len(frame) for frame in self._frames(message)[0]] == [1]
        return message.resident if fixed and one_line and not message.blink else 0

    def _seconds_this_turn(self) -> float:
        return 0.0 if self._covered else self._clock.monotonic() - self._shown_since

    def _end_turn(self) -> None:
        if self._shown is not None:
            self._shown.seconds_shown += self._seconds_this_turn()
        self._shown_since = self._clock.monotonic()

    def _look_up(self, number: int) -> tuple[Message, bool]:
        message = self._library.messages.get(number)
        return message or Message(number=number, text=f"Unknown message {number}"), message is not None

    def _raise(self, number: int, cause: _Cause) -> None:
        if number not in self._active:
            self._active[number] = _Active(*self._look_up(number))
        self._active[number].causes.add(cause)

    def _withdraw(self, number: int, cause: _Cause) -> None:
        if (active := self._active.get(number)) is not None and cause in active.causes:
            active.causes.discard(cause)
            active.came_and_went |= cause is _Cause.TRIGGER
            # An alarm that came and went must still be seen, but the register's 0 always clears.
            is_owed = active.came_and_went and active.message.acknowledge and cause is not _Cause.REGISTER
            if not active.causes and not is_owed:
                del self._active[number]

    def _steps_taken(self, step: float) -> int:
        return math.floor((self._clock.monotonic() - self._shown_since) / step + 1e-6)

    def _reading_time(self, message: Message) -> float:
        frames, step = self._frames(message)
        return len(frames) * step if len(frames) > 1 else 0.0

    def _expires(self, shown: _Active) -> float | None:
        seconds = shown.message.display_time or (POSTED_SECONDS if shown.causes <= {_Cause.POSTED} else 0)
        if not seconds or shown.message.acknowledge or self._covered:
            return None
        return self._shown_since + max(seconds, self._reading_time(shown.message)) - shown.seconds_shown

    def _turn_ends(self, shown: _Active) -> float | None:
        priority = shown.message.priority
        if self._covered or not any(
            other is not shown and other.message.priority == priority for other in self._active.values()
        ):
            return None
        return self._shown_since + max(
            self.layout.document.messages.rotate, self._reading_time(shown.message)
        )

    def _frames(self, message: Message) -> tuple[list[list[str]], float]:
        """The successive contents of the message area, and the seconds that each stays."""
        area, characters, wall = (
            self.layout.message_area,
            self._target.capabilities.characters,
            self._clock.wall(),
        )
        paragraphs = [
            "".join(fill(part, self._tags, characters, wall) for part in parse_template(line))
            for line in message.text_in(self._target.language).split("\n")
        ]
        if area.height > 1 or self.layout.document.messages.overflow == "wrap":
            lines = [line for text in paragraphs for line in textwrap.wrap(text, area.width) or [""]]
            return [lines[top : top + area.height] for top in range(0, len(lines), area.height)], WRAP_STEP
        text = " ".join(paragraphs)
        if (last := len(text) - area.width) <= 0:
            return [[text]], SCROLL_STEP
        offsets = [0] * SCROLL_PAUSE_STEPS + list(range(last)) + [last] * SCROLL_PAUSE_STEPS
        return [[text[offset : offset + area.width]] for offset in offsets], SCROLL_STEP
