"""The panel: what an input means, given what is on the screen."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from enum import IntEnum
from functools import partial

from gateway.core.clock import Clock, earliest
from gateway.core.input.entries import CANCELLED, TypingDesk
from gateway.core.input.events import Event, Kind
from gateway.core.input.holds import Holds
from gateway.core.input.keys import key_name
from gateway.core.input.pins import PinChecker, Pins
from gateway.core.input.record import InputRecord, input_in_words
from gateway.core.input.reports import (
    MAY_BE_HELD,
    Chosen,
    Discarded,
    Entered,
    KeyDown,
    KeyUp,
    TouchDown,
    TouchMoved,
    TouchUp,
)
from gateway.core.messages.board import MessageBoard
from gateway.core.messages.library import Library
from gateway.core.pages.actions import Action
from gateway.core.pages.layout import Layout, PlacedButton
from gateway.core.pages.navigation import Navigation
from gateway.core.pages.protection import protected_in
from gateway.core.screen import Area
from gateway.core.tags.tag import Tag
from gateway.core.target import Target

NOTICE_SECONDS = 3.0
PIN_CHECK_SECONDS = 5.0  # a press whose PIN takes longer to check, as in a paused process, is too old
_FINGER = "finger"
_MAY_BE_SECRET = "it may have been part of a secret"


class Lock(IntEnum):
    FREE = 0
    NO_PAGE_CHANGES = 1
    NO_INPUT = 2


class Panel:
    def __init__(
        self,
        name: str,
        target: Target,
        layout: Layout,
        tags: Mapping[str, Tag],
        clock: Clock,
        *,
        emit: Callable[[Event], None],
        beep: Callable[[], None],
        check_pin: PinChecker,
        record: InputRecord | None = None,
    ) -> None:
        self._record = record
        self.target, self.tags = target, tags
        self._name, self._clock, self._emit, self._beep = name, clock, emit, beep
        self.navigation = Navigation(layout)
        self.opened_with: dict[int, set[str]] = {}  # the PINs that led to each protected page
        self.messages = MessageBoard(target, layout, tags, clock, beep)
        self.desk = TypingDesk(name, target.capabilities, tags, clock, self._emit_here, self._refuse_entry)
        self.lock = Lock.FREE
        self.notice: str | None = None
        self._holds = self._new_holds()
        self._pins = Pins(check_pin, clock)
        self._notice_ends = 0.0
        self._last_input = self._page_asked_at = clock.monotonic()
        self._touched_button: Area | None = None
        self._edition = 0  # of the page set
        self._visit = 0  # changes whenever something that was asked for may no longer be wanted
        self._page_came_up()

    @property
    def scene(self) -> Hashable:
        editor = self.desk.editor
        if editor is not None and editor.on_keypad:
            return "keypad", editor.numeric
        return self._edition, self.navigation.number

    @property
    def hides_messages(self) -> bool:
        """Something else is in their place, or the terminal takes no output while someone types."""
        editor = self.desk.editor
        return bool(
            self.notice or self.desk.typing_locally or (editor and (editor.on_keypad or editor.is_pin))
        )

    @property
    def actions(self) -> list[Action]:
        """Everything that a key or a button on any page can do."""
        pages = self.navigation.layout.pages.values()
        return [*self.target.keys.values(), *(placed.button for page in pages for placed in page.buttons)]

    def load(self, layout: Layout) -> None:
        self._edition += 1
        self.messages.layout = layout
        self.navigation.load(layout)
        page, pins = self.navigation.number, self.opened_with.get(self.navigation.number)
        self.opened_with = {page: pins} if pins and self.is_behind_pin(page) else {}  # its PINs may be gone
        self._page_came_up()

    def retarget(self, target: Target, tags: Mapping[str, Tag], layout: Layout, library: Library) -> None:
        """Call `let_go` first."""
        self.target, self.tags = target, tags
        self._holds = self._new_holds()
        self.desk.retarget(target.capabilities, tags)
        self.messages.retarget(target, tags)
        self.load(layout)
        self.messages.load(library)

    def show_page(self, number: int) -> None:
        self._page_asked_at = self._clock.monotonic()
        if number != self.navigation.number:
            pins = self._pins.given.union(self.opened_with.get(self.navigation.number, ()))
            if pins and self.is_behind_pin(number):
                self.opened_with.setdefault(number, pins)
            self.navigation.go(number)
            self._page_came_up()

    def set_lock(self, lock: Lock) -> None:
        self.lock = lock
        if lock is Lock.NO_INPUT:
            self.let_go()

    def let_go(self) -> None:
        """Fail safe: drop whatever is held or half typed."""
        self._visit += 1
        self._holds.drop_all()
        self.desk.abort()
        self.desk.typing_locally = False

    def is_behind_pin(self, page: int) -> bool:
        return page in protected_in(self.navigation.layout, self.target.keys).pages

    def forget_pins(self, asked_by_client: int) -> None:
        """For a change of hands. It leaves any page that one may have led to, even one that has lapsed."""
        page = self.navigation.number
        is_clients = page == asked_by_client and not (self._pins.given or self.opened_with.get(page))
        if not is_clients and self.is_behind_pin(page):
            self.show_page(self.navigation.layout.home)
        self._pins.forget()

    def notify(self, text: str) -> None:
        """Tell the operator that something did not work."""
        self.notice, self._notice_ends = text, self._clock.monotonic() + NOTICE_SECONDS
        self._beep()

    def discard(self, what: str, reason: str, notice: str) -> None:
        if self._record is None:
            self.notify(notice)
        else:
            self._record.discard(what, reason, self.navigation.number, notice)

    def refuse(self, discarded: Discarded) -> None:
        report, desk = discarded.input, self.desk
        # Where a keypad was touched gives a PIN away.
        off_the_page = isinstance(report, TouchDown) and report.scene != (
            self._edition,
            self.navigation.number,
        )
        what = input_in_words(report, secret=desk.takes_secret or desk.editor is not None or off_the_page)
        if isinstance(report, KeyDown):
            self._holds.release(report.code)
            if desk.editor is not None or not self._is_bound(report.code):
                desk.spoil(report.code)
        else:
            if isinstance(report, TouchDown):
                self._holds.release(_FINGER)
            if report is None or desk.editor is not None:
                desk.spoil(None)
        asking = self._keys_that_ask_pin()
        if report.code in asking if isinstance(report, KeyDown) else report is None and asking:
            desk.expect_pin()
        self.discard(what, discarded.reason, discarded.notice)

    def acts_on(self, key: int) -> bool:
        """Whether the key could do more than make its event."""
        return self._does_something(key) or self.desk.wants(key)

    def handle(self, report: KeyDown | KeyUp | TouchDown | TouchUp | Entered) -> bool:
        """False if the view is sure to be as it was, but for what tags show."""
        self._last_input = self._clock.monotonic()
        # A second press from one source means that its release was lost.
        if not isinstance(report, Entered):
            self._holds.release(report.code if isinstance(report, (KeyDown, KeyUp)) else _FINGER)
        if isinstance(report, (KeyUp, TouchUp)):
            return False
        if self.lock is Lock.NO_INPUT:
            self.refuse(Discarded("the terminal was locked", report, "Locked"))
            return True
        if isinstance(report, Chosen):
            self._on_chosen(report)
        elif isinstance(report, TouchDown):
            self._touched_button = None
            self._on_touch(report)
        elif isinstance(report, KeyDown):
            return self._on_key(report)
        elif report.text or self.desk.editor or not self._acknowledge_message():
            self.notice = None
            self.desk.take_line(report)
        return True

    def slide(self, finger: TouchMoved) -> bool:
        """Whether the finger has left its button. A cell's margin allows for a shaky touch screen."""
        area, step = self._touched_button, self.target.capabilities.touch_step
        if area is None or Area(finger.row - 1, finger.column - step, 2 * step + 1, 3).overlaps(area):
            return False
        self._touched_button = None
        self._holds.release(_FINGER)
        self._beep()
        return True

    def advance(self) -> None:
        now = self._clock.monotonic()
        self._holds.advance()
        self.desk.advance()
        self.messages.advance()
        if now >= self._notice_ends:
            self.notice = None
        if (lapses := self._pins_lapse()) is not None and now >= lapses:
            page = self.navigation.page
            if page is not None and page.page.pin in self._pins.given:
                self.show_page(self.navigation.layout.home)
            self._pins.given.clear()
        if (idles := self._idles()) is not None and now >= idles:
            self.show_page(self.navigation.layout.home)

    def deadline(self) -> float | None:
        return earliest(
            self._holds.deadline(),
            self.desk.deadline(),
            self.messages.deadline(),
            self._notice_ends if self.notice else None,
            self._pins_lapse(),
            self._idles(),
        )

    def _new_holds(self) -> Holds:
        def on_skipped(tag: str) -> None:
            self.discard(f"a pulse of '{tag}'", "it would have begun too late", "Too fast: no pulse")

        on_held = self._record.note_held if self._record else lambda presses: None
        return Holds(self._name, self.tags, self._clock, self._emit, on_held, on_skipped)

    def _note_effect(self) -> None:
        if self._record is not None:
            self._record.had_effect = True

    def _refuse_entry(self, notice: str) -> None:
        self.discard("an entry", "it was cut short" if notice == CANCELLED else notice, notice)

    def _does_something(self, key: int) -> bool:
        acknowledges = key in self.navigation.layout.document.messages.key and self.messages.shown is not None
        return acknowledges or self._is_bound(key)

    def _is_bound(self, key: int) -> bool:
        return key in self.target.keys or any(key in placed.button.key for placed in self._buttons())

    def _key_actions(self) -> dict[int, Action]:
        on_page = {key: placed.button for placed in reversed(self._buttons()) for key in placed.button.key}
        return {**self.target.keys, **on_page}

    def _keys_that_ask_pin(self) -> set[int]:
        return {key for key, action in self._key_actions().items() if self._missing_pin(action)}

    def _destination(self, action: Action) -> int | None:
        if self.lock is not Lock.FREE:
            return None
        return self.navigation.previous if action.back else self.navigation.layout.find(action.goto)

    def _missing_pin(self, action: Action) -> str | None:
        destination = self._destination(action)
        page_pin = self.navigation.layout.pages[destination].page.pin if destination else None
        on_the_way = sorted(self.opened_with.get(destination or 0, ())) if action.back else []
        wanted = (action.pin, page_pin, *on_the_way)
        return next((pin for pin in wanted if pin and pin not in self._pins.given), None)

    def _unattended_after(self, seconds: float) -> float | None:
        return None if self._holds or self.desk.under_way else self._last_input + seconds

    def _pins_lapse(self) -> float | None:
        return (
            self._unattended_after(self.navigation.layout.document.pin_timeout) if self._pins.given else None
        )

    def _idles(self) -> float | None:
        layout = self.navigation.layout
        away = layout.document.idle and self.navigation.number != layout.home and self.lock is Lock.FREE
        unattended = self._unattended_after(layout.document.idle) if away else None
        return unattended and max(unattended, self._page_asked_at + layout.document.idle)

    def _page_came_up(self) -> None:
        self._visit += 1
        self._holds.drop_bits()
        self.desk.offer(self.navigation.page.entries if self.navigation.page else ())

    def _emit_here(self, event: Event) -> None:
        self._emit(replace(event, page=self.navigation.number))

    def _buttons(self) -> list[PlacedButton]:
        return self.navigation.page.buttons if self.navigation.page else []

    def _on_key(self, key: KeyDown) -> bool:
        source = key.code if key.held else None
        if self.desk.editor is not None:
            self.notice = None
        if key.follows_outage and self._keys_that_ask_pin():
            self.desk.expect_pin()
        if key.follows_outage and self.desk.wants(key.code) and not self._is_bound(key.code):
            self.refuse(Discarded("the start of its entry may have been lost in an outage", key, CANCELLED))
            return True
        if key.burst:
            return self._on_burst(key, source)
        if self.desk.edit_key(key.code):
            return True
        if key.may_be_repeat and self._does_something(key.code):
            self.refuse(Discarded(MAY_BE_HELD, key))
            return True
        if key.code in self.navigation.layout.document.messages.key and self._acknowledge_message():
            return True
        event = Event(Kind.KEY, key.code, page=self.navigation.number)
        if placed := next((placed for placed in self._buttons() if key.code in placed.button.key), None):
            self._press_button(placed, source, *(placed.area[:2] if placed.area else (0, 0)))
        elif key.code in self.target.keys:
            self._press(self.target.keys[key.code], source, event)
        elif self.desk.may_be_pin(key.code):
            pass
        elif self.desk.idle_key(key.code):
            self.notice = None
        else:
            self._holds.press(source, event)
            return self.desk.editor is not None
        return True

    def _on_burst(self, key: KeyDown, source: Hashable | None) -> bool:
        """It is text, as from a scanner, and never a button."""
        desk = self.desk
        # A short wait can bunch a PIN with the key that asks for it.
        first, is_numbered = ord(key.burst[0]), key.burst[1:4].removesuffix("\r").isdigit()
        takes_text = desk.editor is not None and desk.editor.takes(first)
        if is_numbered and not takes_text and first in self._keys_that_ask_pin():
            desk.abort()
            desk.expect_pin()
            begins = len(key.burst) <= len("S123") or key.burst[-2] == "\r"  # a key carries the text so far
            if key.code == first and begins:
                self.discard("a burst", _MAY_BE_SECRET, CANCELLED)
            return True
        if desk.refuses_burst(key.burst):
            desk.abort()
            if desk.expects_secret or (desk.selected is not None and desk.selected.entry.masked):
                self.discard("a character", _MAY_BE_SECRET, CANCELLED)
                return True
        elif desk.edit_key(key.code) or desk.may_be_pin(key.code) or desk.idle_key(key.code):
            return True
        self._holds.press(source, Event(Kind.KEY, key.code, page=self.navigation.number))
        return True

    def _on_touch(self, touch: TouchDown) -> None:
        row, column, editor = touch.row, touch.column, self.desk.editor
        is_current = touch.scene == self.scene
        if (editor is not None and editor.on_keypad) or _is_keypad(touch.scene):
            # Never an event: where a keypad was touched gives a PIN away.
            if is_current:
                self.notice = None
                self.desk.touch_keypad(row, column)
            else:
                if touch.scene is None and editor is not None:
                    self.desk.spoil(None)
                self.discard("a touch", "the keypad was coming up or going away", "Touch ignored")
            return
        if self.desk.keypad_has_just_gone:
            self.discard("a touch", "the keypad had just gone", "Touch ignored")
            return
        covered = bool(self.notice or self.messages.shown) and self.navigation.layout.message_area.covers(
            row, column
        )
        if is_current and covered and self._acknowledge_message():
            return
        if is_current and not covered:
            for placed in self._buttons():
                if placed.area is not None and placed.area.covers(row, column):
                    self._touched_button = placed.area
                    self._press_button(placed, _FINGER, row, column)
                    return
            if self.desk.touch_field(row, column):
                self.notice = None
                return
        if self.desk.expects_secret:
            self.discard("a touch", _MAY_BE_SECRET, CANCELLED)
        else:
            self._holds.press(_FINGER, Event(Kind.TOUCH, 0, row, column, self.navigation.number))

    def _on_chosen(self, chosen: Chosen) -> None:
        if chosen.kind == "message":
            self._acknowledge_message()
        elif chosen.kind == "field":
            self.notice = None
            self.desk.touch_field(chosen.row, chosen.column)
        else:
            placed = next(placed for placed in self._buttons() if placed.label == chosen.label)
            self._press_button(placed, _FINGER if chosen.held else None, chosen.row, chosen.column)

    def _acknowledge_message(self) -> bool:
        message = self.messages.shown
        if message is None or not self.messages.awaits_acknowledgement or self.notice or self.desk.editor:
            return False
        self.messages.dismiss()
        self._note_effect()
        self._emit_here(Event(Kind.MESSAGE_ACKNOWLEDGED, message.number))
        return True

    def _press_button(self, placed: PlacedButton, source: Hashable | None, row: int, column: int) -> None:
        event = Event(Kind.BUTTON, placed.code, row, column, self.navigation.number, placed.label)
        self._press(placed.button, source, event)

    def _press(self, action: Action, source: Hashable | None, event: Event) -> None:
        destination = self._destination(action)
        if pin := self._missing_pin(action):
            # A momentary button needs a finger on it, so the operator presses it again.
            self._ask_pin(pin, lambda: None if action.momentary else self._press_once(action, source, event))
        elif unsure := action.blocked_by(self.tags):
            self.discard(_in_words(event), f"'{unsure}' has no good value", f"No value for {unsure}")
        elif obstacle := action.obstacle(self.tags):
            self.discard(_in_words(event), obstacle, obstacle)
        else:
            action.write_tags(self.tags, self._name)
            if destination or action.momentary:
                self._note_effect()
            self._holds.press(source, event, action.momentary)
            if destination:
                self.show_page(destination)

    def _press_once(self, action: Action, source: Hashable | None, event: Event) -> None:
        """For a press whose release went by while its PIN was being typed."""
        stand_in = None if source is None else object()
        self._press(action, stand_in, event)
        self._holds.release(stand_in)

    def _ask_pin(self, name: str, then: Callable[[], None]) -> None:
        visit = self._visit

        def answered(entered_at: float, refusal: str | None) -> None:
            if refusal is not None:
                self.notify(refusal)
            elif visit == self._visit and self._clock.monotonic() <= entered_at + PIN_CHECK_SECONDS:
                then()
            else:
                self.discard("a press", "it was no longer current once its PIN was checked", "Press again")

        def attempt(pin: str) -> None:
            self._pins.attempt(name, pin, partial(answered, self._clock.monotonic()))

        self.notice = None
        self.desk.ask_pin(self.navigation.layout.message_area, attempt)


def _in_words(press: Event) -> str:
    return f"button {press.text}" if press.kind is Kind.BUTTON else f"key {key_name(press.code)}"


def _is_keypad(scene: Hashable) -> bool:
    return scene in (("keypad", True), ("keypad", False))
