"""What the drivers of all three modes share: everything that goes to the terminal."""

from gateway.core.input.reports import LineError, State
from gateway.core.screen import Position
from gateway.core.view import Value, View
from gateway.terminals.contract import Driver, DriverContext
from gateway.terminals.maple import commands as c
from gateway.terminals.maple.controls import VARIABLE, Controls, printer_line_end, wanted_controls
from gateway.terminals.maple.decoder import FunctionKeys
from gateway.terminals.maple.display import Display, Step, text_in, typing_position
from gateway.terminals.maple.prompt import Prompt
from gateway.terminals.maple.settings import MapleSettings


class MapleDriver(Driver):
    def __init__(self, context: DriverContext[MapleSettings]) -> None:
        super().__init__(context)
        self._settings = settings = context.settings
        polled = settings.operating_mode == "network"
        self._edits = self.capabilities.local_entry
        repaint = settings.repaint_interval if self._edits else None
        self._refresh = min(context.refresh or repaint, repaint) if repaint else context.refresh
        self._field_refresh, self._refreshed_at = context.refresh, float("-inf")
        self._display = Display(
            *settings.size,
            use_variable=self._edits and settings.display_variable,
            use_backspace=not self._edits,
            has_line_feed=not polled or settings.reserved_code != c.LINE_FEED,
        )
        # BEL may count as a screen write; `g` is a command like any other.
        self._controls = Controls(
            repeats=int(polled),
            beep=c.command("g", "1") if self._edits else c.BELL,
            line_end=printer_line_end(settings),
        )
        # A polled keypad locks at the first string, so the one for the release may never be sent.
        self._keys = FunctionKeys(
            self.report, sees_release=not polled, max_hold=settings.max_hold, repeats=not self._edits
        )
        self._prompt = Prompt(self.report, self.beep, settings.typing_timeout)
        self._home = Position(1, 1)  # where typing starts
        self._holding_keypad = False
        self._controls_source: object = None
        self._fixed_controls: dict[str, bytes] = {}
        self._write_after = float("-inf")

    def show(self, view: View) -> None:
        if view.locked:
            self._keys.let_go("the keypad was locked while a key was down")
        super().show(view)

    def beep(self) -> None:
        if self.state is State.ONLINE:
            self._controls.beep()

    def trigger(self, feature: str, value: Value) -> None:
        if feature not in self.capabilities.features:
            raise KeyError(feature)
        if self.state is State.ONLINE and not self._controls.trigger(feature, value):
            self.report(LineError(f"{feature} is triggered faster than the line can take it"))

    @property
    def _keypad_is_off(self) -> bool:
        return self._holding_keypad and self._settings.lock_to_poll

    def _wanted_controls(self, view: View) -> dict[str, bytes]:
        keyboard = not (view.locked or self._keypad_is_off)
        masked, cursor = self._prompt.masked, self._prompt.request is not None
        if (keyboard, masked, cursor, view.leds, view.features) != self._controls_source:
            self._controls_source = keyboard, masked, cursor, view.leds, dict(view.features)
            self._fixed_controls = wanted_controls(
                self._settings, view, keyboard=keyboard, masked=masked, cursor=cursor
            )
        wanted = dict(self._fixed_controls)
        area = self._display.variable(view)
        if area is not None and self._prompt.is_for(view):
            room = self._prompt.request.area.width if self._prompt.request else c.MAX_TEXT
            typed_over = area.row == self._home.row and -area.width < area.column - self._home.column < room
            if not (self._prompt.typing and typed_over):
                wanted[VARIABLE] = c.command("v", text_in(view, area))
        return wanted

    def _screen_is_right(self, view: View) -> bool:
        parked = not self._edits or self._display.cursor == typing_position(view)
        return parked and self._display.matches(view)

    def _plan(self, view: View, now: float) -> list[Step]:
        """The screen writes for this view, the last of which parks the cursor."""
        steps = self._display.plan(view)
        if any(step.commands[-1].startswith(c.command("w")) for step in steps):
            self._controls.forget(VARIABLE)
        if self._edits:
            self._home = typing_position(view)
            steps.append(Step(self._display.park(self._home), self._home, self._home))
            self._write_after = now + self._settings.update_interval
        return steps

    def _note_typing(self, typing: bool, now: float) -> None:
        if typing:
            self._display.doubt_from(self._home)
        self._prompt.observe(typing, now)

    def _doubt_everything(self) -> None:
        self._display.doubt()
        self._controls.forget()

    def _refresh_screen(self, now: float) -> None:
        """A write can wipe a first key, so `repaint_interval` rests while a field is asked for."""
        at_risk = self._edits and self.view.entry is not None
        if not at_risk or (self._field_refresh and now >= self._refreshed_at + self._field_refresh):
            self._refreshed_at = now
            self._doubt_everything()

    def _found_moved(self, cursor: Position) -> None:
        """Nobody is typing, and the cursor is not where it was left: a restart or the Clear key does that."""
        self._display.found_cursor(cursor)
        self._doubt_everything()

    def _go_offline(self, reason: str) -> None:
        self._keys.let_go("the terminal went silent while a key was down")
        self._prompt.observe(False, 0.0)
        self._display.forget()
        self._controls.forget()
        self._controls.drop_triggers()
        self.set_state(State.OFFLINE, reason)
