"""Takes the place of a terminal's hardware and its driver. A press goes straight to the panel, or never."""

from collections.abc import Callable, Hashable
from typing import NamedTuple

from gateway.core.clock import Clock
from gateway.core.input import keys
from gateway.core.input.editor import is_typeable
from gateway.core.input.reports import (
    TOO_LATE,
    Discarded,
    Entered,
    KeyDown,
    KeyUp,
    LostTrack,
    State,
    StateChanged,
    TouchDown,
    TouchUp,
)
from gateway.core.screen import Cell, Position, Screen
from gateway.core.stand_in.controls import Controls, controls_of, report_of
from gateway.core.terminal import Terminal

UNATTENDED = "it is handed to a stand-in, and no browser attends"
_ATTENDED = StateChanged(State.ONLINE, "through its stand-in")
_CHANGED = "the screen had changed under it"

Control = int | Position | str  # a key's code, a place on the screen, or the name of a choice


class Press(NamedTuple):
    control: Control
    seen: Controls | None  # as the browser had them; None if that is too long ago to know
    waited: float
    burst: str = ""  # as `KeyDown.burst`


class StandIn:
    """Any number of browsers may attend. What is held or half typed belongs to the one that pressed last."""

    def __init__(self, terminal: Terminal, clock: Clock) -> None:
        self.terminal, self.now = terminal, clock.monotonic
        self.beeps = 0
        self.max_delay = 0.0
        self._in_charge: Callable[[], bool] | None = None  # None while it is out of service
        self._attending: set[Hashable] = set()
        self._user: Hashable = None
        self._keys: set[int] = set()
        self._finger: Control | None = None

    @property
    def in_service(self) -> bool:
        return self._in_charge is not None

    def start(self, in_charge: Callable[[], bool], max_delay: float) -> None:
        self._in_charge, self.max_delay = in_charge, max_delay
        self._announce()

    def stop(self) -> None:
        """No more input comes from it. The caller gives the terminal its next state, which lets go."""
        self._in_charge = None
        self._attending.clear()
        self._forget_user()

    def screen(self) -> Screen:
        """The view, with the echo that a terminal which edits by itself would add."""
        screen, editor = self.terminal.view().screen, self.terminal.panel.desk.editor
        if editor is None or editor.on_keypad or not self.terminal.target.capabilities.local_entry:
            return screen
        row, column, width, _ = editor.area
        rows = [list(cells) for cells in screen.rows]
        rows[row - 1][column - 1 : column - 1 + width] = map(Cell, editor.echo(width).ljust(width, "_"))
        return Screen(tuple(map(tuple, rows)))

    def controls(self) -> Controls:
        return controls_of(self.terminal.panel)

    def is_attended_by(self, browser: Hashable) -> bool:
        return browser in self._attending

    def attend(self, browser: Hashable) -> None:
        if browser not in self._attending:
            self._attending.add(browser)
            self._announce()

    def leave(self, browser: Hashable) -> None:
        if browser == self._user:
            self._let_go("its browser has left")
        if browser in self._attending:
            self._attending.remove(browser)
            self._announce()

    def press(self, browser: Hashable, press: Press) -> bool:
        """False if it is out of service. Otherwise the press acts, or is accounted for as discarded."""
        if self._in_charge is None or not self._in_charge():
            return False
        report = self._report_of(press)
        if press.waited > self.max_delay:
            self.terminal.handle(Discarded(f"it may have waited {press.waited:.1f} s", report, TOO_LATE))
        elif browser not in self._attending:
            self.terminal.handle(Discarded("its browser was not attending", report))
        elif self._is_outdated(press):
            self.terminal.handle(Discarded(_CHANGED, report, "Press again"))
        else:
            if self._user not in (None, browser):
                self._let_go("another browser pressed")
            self._user = browser
            if isinstance(report, KeyDown):
                self._press_key(report)
            else:
                self._finger = press.control
                self.terminal.handle(report)
        return True

    def release(self, browser: Hashable, control: Control) -> None:
        if browser != self._user:
            return
        if control == self._finger:
            self._finger = None
            self.terminal.handle(TouchUp())
        elif isinstance(control, int) and control in self._keys:
            self._keys.remove(control)
            self.terminal.handle(KeyUp(control))

    def release_all(self, browser: Hashable) -> bool:
        """Whether it held anything."""
        held = [each for each in (self._finger, *self._keys) if each is not None and browser == self._user]
        for control in held:
            self.release(browser, control)
        return bool(held)

    def _announce(self) -> None:
        state = _ATTENDED if self._attending else StateChanged(State.OFFLINE, UNATTENDED)
        if self.in_service and (state.state, state.reason) != (self.terminal.state, self.terminal.reason):
            self.terminal.handle(state)

    def _let_go(self, reason: str) -> None:
        self._forget_user()
        self.terminal.handle(LostTrack(reason))

    def _forget_user(self) -> None:
        self._user = self._finger = None
        self._keys.clear()

    def _report_of(self, press: Press) -> KeyDown | TouchDown:
        control, seen, waited, burst = press
        has = self.terminal.target.capabilities
        if isinstance(control, int):
            return KeyDown(control, control in has.held_keys and not burst, waited=waited, burst=burst)
        if isinstance(control, Position):
            column = control.column - (control.column - 1) % has.touch_step
            return TouchDown(control.row, column, seen and seen.scene, waited=waited)
        if seen is None or control not in seen.choices:
            return TouchDown(0, 0, None, waited=waited)
        return report_of(seen.choices[control], self.terminal.panel, waited)

    def _is_outdated(self, press: Press) -> bool:
        """Whether it would now do something other than what the operator saw."""
        control, seen, now = press.control, press.seen, self.controls()
        if seen is None:
            return True
        if isinstance(control, str):
            return control not in now.choices or now.choices[control] != seen.choices.get(control)
        if isinstance(control, Position):
            return seen != now or not now.senses_touch
        # Other keys act on the page that is current, so that a stop key always works.
        return bool(seen.typing and not now.typing and is_editing_key(control) and not press.burst)

    def _press_key(self, key: KeyDown) -> None:
        terminal, has = self.terminal, self.terminal.target.capabilities
        desk, code = terminal.panel.desk, key.code
        if has.local_entry and code not in has.keys and not desk.wants(code):
            if code == keys.ENTER:
                terminal.handle(Entered("", waited=key.waited))
                return
            if is_typeable(code, numeric=False) and not terminal.view().locked:
                desk.begin_line(terminal.panel.navigation.layout.message_area)
        if code in has.keys or desk.wants(code):
            if key.held:
                self._keys.add(code)
            terminal.handle(key)
        else:
            # With no key named, an entry under way is spoilt: 1x2 must not be taken for 12.
            terminal.handle(Discarded("nothing here takes that key", None if desk.editor else key))


def is_editing_key(code: int) -> bool:
    """A stand-in has these on every model, for its entries and PINs."""
    return keys.SPACE <= code <= keys.DELETE or code in (keys.ENTER, keys.ESCAPE, keys.BACKSPACE, keys.CLEAR)
