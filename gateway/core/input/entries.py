"""Entry of values and PINs: by keys, by the on-screen keypad, or by a terminal that edits by itself."""

import string
from collections.abc import Callable, Mapping, Sequence

from gateway.core.capabilities import Capabilities
from gateway.core.clock import Clock, earliest
from gateway.core.input import keys
from gateway.core.input.editor import (
    CANCEL_KEYS,
    Editor,
    can_choose_fields,
    describe_limits,
    holds_only_numbers,
    is_typeable,
    parse_entry,
    parse_number,
)
from gateway.core.input.events import Event, Kind
from gateway.core.input.keypad import SHIFT, keypad, keypad_fits
from gateway.core.input.reports import Entered
from gateway.core.pages.layout import PlacedEntry
from gateway.core.screen import Area
from gateway.core.tags.tag import Tag
from gateway.core.tags.values import TagType, ValueRefused

PIN_PROMPT = "PIN: "
PIN_TIMEOUT = 30.0
# The rest of an entry that was cut short must not be taken for a value, nor give a secret away.
TAIL_SECONDS = 5.0
BETWEEN_KEYS_SECONDS = 0.5  # for someone who types without looking for the echo
NEXT_TOUCH_SECONDS = 1.0
CANCELLED = "Entry cancelled"


class TypingDesk:
    def __init__(
        self,
        operator: str,
        capabilities: Capabilities,
        tags: Mapping[str, Tag],
        clock: Clock,
        emit: Callable[[Event], None],
        refuse: Callable[[str], None],
    ) -> None:
        self.editor: Editor | None = None
        self.typing_locally = False
        self._operator, self._capabilities, self._tags, self._clock = operator, capabilities, tags, clock
        self._emit, self._refuse = emit, refuse
        self._entries: Sequence[PlacedEntry] = ()
        self._selected = 0
        self._tail: Editor | None = None
        self._tail_limit = 0.0
        self._secret_typed_at = self._pin_may_come_until = self._keypad_aborted_at = float("-inf")

    @property
    def selected(self) -> PlacedEntry | None:
        return self._entries[self._selected] if self._entries else None

    @property
    def under_way(self) -> bool:
        return self.editor is not None or self.typing_locally

    @property
    def awaits_number(self) -> bool:
        return self.selected is not None and self._is_numeric(self.selected)

    @property
    def expects_secret(self) -> bool:
        """The rest of a masked entry that was cut short may still arrive."""
        return self._tail is not None and self._tail.masked

    @property
    def takes_secret(self) -> bool:
        """Input from about now may hold a secret. Releases and repeats of it can follow its Enter."""
        field = self.selected if self._capabilities.local_entry else None
        asking = (self.editor and self.editor.masked) or (field and field.entry.masked) or self.expects_secret
        until = max(self._secret_typed_at + TAIL_SECONDS, self._pin_may_come_until)
        return bool(asking) or self._clock.monotonic() < until

    def retarget(self, capabilities: Capabilities, tags: Mapping[str, Tag]) -> None:
        self._capabilities, self._tags = capabilities, tags

    def offer(self, entries: Sequence[PlacedEntry]) -> None:
        """The fields of a page that has just come up."""
        self.abort()
        self._entries, self._selected = entries, 0

    def abort(self) -> None:
        """End an entry from outside. The operator may not notice at once, and type on."""
        editor, self.editor = self.editor, None
        if editor is not None and editor.on_keypad:
            self._keypad_aborted_at = self._clock.monotonic()
        if editor is not None and (editor.masked or editor.text):
            self._ignore_rest(editor)
            self._refuse(CANCELLED)

    def _ignore_rest(self, editor: Editor) -> None:
        now = self._clock.monotonic()
        editor.text, editor.expires = "", now + TAIL_SECONDS
        self.editor, self._tail, self._tail_limit = None, editor, now + 2 * TAIL_SECONDS

    def advance(self) -> None:
        if self._tail is not None and self._clock.monotonic() >= self._tail.expires:
            self._tail = None
        if self.editor is not None and self._clock.monotonic() >= self.editor.expires:
            self.abort()

    def deadline(self) -> float | None:
        editor, tail = self.editor, self._tail
        return earliest(editor.expires if editor else None, tail.expires if tail else None)

    def ask_pin(self, prompt_area: Area, accept: Callable[[str], None]) -> None:
        def finish(digits: str) -> None:
            self.editor = None
            accept(digits)

        self._pin_may_come_until = float("-inf")
        area = Area(prompt_area.row, len(PIN_PROMPT) + 1, min(12, prompt_area.width - len(PIN_PROMPT)))
        editor = Editor(PIN_PROMPT, area, finish, PIN_TIMEOUT, numeric=True, masked=True, is_pin=True)
        self._open(editor, by_touch=self._capabilities.touch)

    def begin_line(self, area: Area) -> None:
        """For the stand-in of a terminal that edits by itself. With no field, the line shows in `area`."""

        def finish(text: str) -> None:
            self.editor = None
            self.take_line(Entered(text))

        if self.editor or self._tail or self._clock.monotonic() < self._pin_may_come_until:
            return
        if self.selected is not None:
            self._edit(self.selected, by_touch=False)
        else:
            self._open(
                Editor("", area._replace(height=1), finish, PIN_TIMEOUT, numeric=False), by_touch=False
            )

    def wants(self, key: int) -> bool:
        """Whether the key could be part of an entry."""
        if (editor := self.editor or self._tail) is not None and editor.takes(key):
            return True
        if (field := self.selected) is None or self._capabilities.local_entry:
            return False
        return key == keys.ENTER or is_typeable(key, numeric=self._is_numeric(field))

    def spoil(self, key: int | None) -> None:
        """A key, or with None some other input, is missing, so the rest of its entry must not be taken."""
        if key is not None and not self.wants(key):
            return
        if self.editor is not None and self.editor.on_keypad:  # were it to go, touches would land on buttons
            self.editor.lacks_a_key = True
            return
        field = self.selected
        if self.editor is None and field is not None and not (self._tail or self._capabilities.local_entry):
            self._edit(field, by_touch=False)
        if key in (keys.ENTER, *CANCEL_KEYS):
            self.editor = self._tail = None
        elif (editor := self.editor or self._tail) is not None:
            self._ignore_rest(editor)

    def expect_pin(self) -> None:
        """A key that asks for one may not have acted. The operator may type it all the same."""
        self._pin_may_come_until = self._clock.monotonic() + TAIL_SECONDS

    def may_be_pin(self, key: int) -> bool:
        """For a key that nothing else has taken. A digit is refused, with the rest of its entry."""
        until, self._pin_may_come_until = self._pin_may_come_until, float("-inf")
        if self._clock.monotonic() >= until or chr(key) not in string.digits:
            return False
        numeric = self.selected is None or self._is_numeric(self.selected)
        self._ignore_rest(Editor("", Area(1, 1, 1), lambda text: None, 0, numeric=numeric, masked=True))
        self._refuse(CANCELLED)
        return True

    @property
    def keypad_has_just_gone(self) -> bool:
        """A finger may be on its way to the next key, where a button now stands."""
        return self._clock.monotonic() < self._keypad_aborted_at + NEXT_TOUCH_SECONDS

    def refuses_burst(self, text: str) -> bool:
        """Whether it is more than a number where one is wanted. Its digits alone would be another value."""
        editor, field = self.editor, self.selected
        numeric = editor.numeric if editor else field is not None and self._is_numeric(field)
        return numeric and not holds_only_numbers(text)

    def edit_key(self, key: int) -> bool:
        """Whether an entry under way took the key."""
        if self.expects_secret or (self.editor and self.editor.masked):
            self._secret_typed_at = self._clock.monotonic()
        if (editor := self.editor) is not None and editor.takes(key):
            editor.expires = self._clock.monotonic() + editor.timeout
            if key in CANCEL_KEYS or (key == keys.ENTER and editor.numeric and not editor.text):
                self.editor = None
                if key == keys.ENTER and not editor.is_pin and not can_choose_fields(self._capabilities):
                    self._select(1)
            elif key == keys.ENTER and editor.lacks_a_key:
                editor.text, editor.lacks_a_key = "", False
                self._refuse(CANCELLED)
            elif key == keys.ENTER:
                editor.accept(editor.text)
            else:
                editor.type(key)
            return True
        if (tail := self._tail) is not None and tail.takes(key):
            tail.expires = min(self._clock.monotonic() + TAIL_SECONDS, self._tail_limit)
            self._refuse(CANCELLED)
            if key in (keys.ENTER, *CANCEL_KEYS):
                self._tail, self._pin_may_come_until = None, float("-inf")
            return True
        return False

    def idle_key(self, key: int) -> bool:
        """Whether a key that nothing else wanted chose a field or began an entry."""
        field = self.selected
        if field is None or self.editor is not None:
            return False
        if key in (keys.TAB, keys.DOWN, keys.UP) and len(self._entries) > 1:
            self._select(-1 if key == keys.UP else 1)
        elif self._capabilities.local_entry:
            return False
        elif key == keys.ENTER:
            self._edit(field, by_touch=False)
        elif is_typeable(key, numeric=self._is_numeric(field)):
            self._edit(field, by_touch=False).type(key)
        else:
            return False
        return True

    def touch_field(self, row: int, column: int) -> bool:
        # A field may be too narrow to cover a column that senses touch.
        reach = Area(row, column, self._capabilities.touch_step)
        for index, field in enumerate(self._entries):
            if field.area.overlaps(reach):
                self._selected = index
                self._edit(field, by_touch=True)
                return True
        return False

    def touch_keypad(self, row: int, column: int) -> None:
        if (editor := self.editor) is None:
            return
        for key in keypad(self._capabilities, numeric=editor.numeric, lower_case=editor.lower_case):
            if key.area.covers(row, column) and key.code == SHIFT:
                editor.lower_case = not editor.lower_case
            elif key.area.covers(row, column):
                self.edit_key(key.code)

    def take_line(self, line: Entered) -> None:
        field = self.selected
        self.typing_locally = False
        if line.masked or self.editor is not None:
            self._secret_typed_at = self._clock.monotonic()
        if self.editor is not None and not line.text.strip():
            self.editor = None
        elif self.editor is not None:
            self.editor.accept(line.text.strip())
        elif line.masked and not (field and field.entry.masked):
            self.discard_line(line)
        elif line.text.isdigit() and self.may_be_pin(ord(line.text[0])):
            self._tail = None
        elif field is None:
            self._emit(Event(Kind.ENTRY, text=line.text, value=float(parse_number(line.text) or 0)))
        elif line.text:
            self._submit(field, line.text)
        else:
            self._select(1)

    def discard_line(self, line: Entered) -> None:
        """It was typed for a field or a prompt that is no longer there."""
        self.typing_locally = False
        if line.masked:
            self._secret_typed_at = self._clock.monotonic()
        self._refuse(CANCELLED)

    def _is_numeric(self, field: PlacedEntry) -> bool:
        return self._tags[field.entry.tag].spec.type is not TagType.STRING

    def _select(self, step: int) -> None:
        self._selected = (self._selected + step) % len(self._entries)

    def _edit(self, field: PlacedEntry, *, by_touch: bool) -> Editor:
        entry = field.entry
        limits = describe_limits(self._tags[entry.tag].spec)
        title = (
            f"{(entry.label or entry.tag)[: max(0, self._capabilities.columns - len(limits) - 2)]}  {limits}"
        )
        editor = Editor(
            title,
            field.area,
            lambda text: self._submit(field, text),
            entry.timeout,
            numeric=self._is_numeric(field),
            masked=entry.masked,
        )
        return self._open(editor, by_touch=by_touch)

    def _open(self, editor: Editor, *, by_touch: bool) -> Editor:
        editor.on_keypad = by_touch and keypad_fits(self._capabilities, numeric=editor.numeric)
        editor.expires = self._clock.monotonic() + editor.timeout
        self.editor, self._tail = editor, None
        return editor

    def _submit(self, field: PlacedEntry, text: str) -> None:
        tag = self._tags[field.entry.tag]
        try:
            value = parse_entry(text, tag.spec)
        except ValueRefused as refusal:
            if self.editor is not None and self.editor.on_keypad:
                self.editor.text = ""
            else:
                self.editor = None
            self._refuse(str(refusal))
            return
        self.editor = None
        if (notice := tag.obstacle()) is not None:
            self._refuse(str(notice))
            return
        self._select(1)
        tag.set(value, self._operator)
        told = "" if field.entry.masked else text
        number = float(parse_number(told) or 0)
        self._emit(Event(Kind.ENTRY, field.code, field.area.row, field.area.column, text=told, value=number))
