"""The VP-3300 driver. The terminal never answers, so all that it should hold is sent again in rotation."""

from gateway.core.clock import earliest
from gateway.core.input.reports import LineError, State
from gateway.core.view import Value
from gateway.terminals.contract import DriverContext, LineDriver
from gateway.terminals.painting.refresher import Refresher
from gateway.terminals.rca import commands as c
from gateway.terminals.rca import sound
from gateway.terminals.rca.display import Display
from gateway.terminals.rca.keyboard import Keyboard
from gateway.terminals.rca.settings import RcaSettings

_PACE = 1.04 / c.MAX_CHARACTERS_PER_SECOND  # with a margin for the terminal's clock and ours
_CHUNK_WITH_HANDSHAKE = 12  # at that pace the link would otherwise wake for every four bytes
# Ends any command that was cut off; the longest run of unchecked arguments is two.
_RESYNCHRONISE = bytes([c.RETURN, c.RETURN])


class RcaDriver(LineDriver):
    def __init__(self, context: DriverContext[RcaSettings]) -> None:
        super().__init__(context)
        self._settings = context.settings
        self._refresher = Refresher(context.refresh, self.capabilities.rows, context.phase)
        self._least_chunk = (
            _CHUNK_WITH_HANDSHAKE if self.line.flow != "none" and self.byte_seconds == _PACE else 0
        )
        self._keyboard = Keyboard(context.settings.repeat_gap, self.line.byte_seconds)
        self._reset()

    def _reset(self) -> None:
        self._display = Display(self.capabilities.rows, self.capabilities.columns, tabs=self._settings.tabs)
        self._opening = b""
        self._modes_sent: dict[str, bytes] = {}
        self._modes_source: object = None  # what those were made from, unless one is in doubt
        self._has_set_modes = self._was_locked = False
        self._background = 0
        self._modes_went_last = False
        self._beep = False
        self._bell_ends_at: float | None = None
        self._tune = sound.Tune([])

    @property
    def byte_seconds(self) -> float:
        return max(self.line.byte_seconds, _PACE)

    def connect(self, now: float) -> None:
        self._reset()
        # Choosing a resolution may clear the screen, so the background repaint leaves it out.
        self._opening = _RESYNCHRONISE + c.extended(f"R{self._settings.resolution == 'high':d}")
        self._refresher.restart(now)
        self.set_state(State.UNVERIFIED)

    def disconnect(self, now: float, reason: str) -> None:
        for press in self._keyboard.flush():
            self.report(press)
        super().disconnect(now, reason)

    def beep(self) -> None:
        self._beep = True

    def trigger(self, feature: str, value: Value) -> None:
        if feature != "tune":
            raise KeyError(feature)
        try:
            self._tune = sound.Tune(sound.parse_tune(value if isinstance(value, str) else "?"))
        except ValueError as error:
            self.report(LineError(str(error)))

    def receive(self, data: bytes, now: float) -> None:
        for report in self._keyboard.feed(data, now):
            self.report(report)
        if self._settings.half_duplex:
            # The terminal has acted on the key too, anywhere in our output: even inside a command.
            self._display.doubt_cells()
            self._doubt_modes(*self._modes_sent)
            self._opening = self._opening or _RESYNCHRONISE

    def advance(self, now: float) -> None:
        for press in self._keyboard.advance(now):
            self.report(press)
        if self._bell_ends_at is not None and now >= self._bell_ends_at:
            self._bell_ends_at = None
            self._doubt_modes("tone")  # the bell uses the same generator
        if (row := self._refresher.due_row(now)) is not None:
            self._display.doubt(row)
            self._doubt_modes("keyboard")  # a lost unlock must not cost presses for long
            if row == 1:
                self._doubt_modes(*self._modes_sent)

    def transmit(self, now: float, budget: int) -> bytes:
        if self._opening:
            data, self._opening = self._opening, b""
            return data
        # Modes and the screen take turns, so that a restless tag cannot freeze either.
        echo_waits = self._has_set_modes and self._display.focus_is_due(self.view, self._background)
        data = self._paint(budget) if self._modes_went_last or echo_waits else b""
        self._modes_went_last = False
        if not data:
            data = self._changed_modes(now) + self._bell(now)
            self._modes_went_last = bool(data)
        return data or self._paint(budget)

    def deadline(self) -> float | None:
        return earliest(
            self._keyboard.deadline, self._bell_ends_at, self._tune.deadline, self._refresher.deadline
        )

    def _paint(self, budget: int) -> bytes:
        if self.view.focus_row is None:  # no echo can be held up
            budget = max(budget, self._least_chunk)
        return self._display.transmit(self.view, self._background, budget)

    def _bell(self, now: float) -> bytes:
        if not self._beep:
            return b""
        self._beep, self._bell_ends_at = False, now + c.BELL_SECONDS + 0.1
        return bytes([c.BELL])

    def _doubt_modes(self, *names: str) -> None:
        self._modes_source = None
        for name in names:
            self._modes_sent.pop(name, None)

    def _changed_modes(self, now: float) -> bytes:
        self._tune.step(now)
        view = self.view
        if (view.locked, self._tune.hertz, view.features) == self._modes_source:
            return b""
        self._modes_source = view.locked, self._tune.hertz, dict(view.features)
        self._background = self._wanted_background()
        hertz = self._number("tone", sound.MAX_HERTZ) if self._tune.hertz is None else self._tune.hertz
        volume = self._number("volume", c.MAX_VOLUME, otherwise=c.MAX_VOLUME)
        silent = self._tune.hertz is None and hertz < sound.MIN_HERTZ
        wanted = {
            "keyboard": c.extended(f"K{not self.view.locked:d}"),
            "cursor": c.extended("C0"),
            "background": c.extended(f"B{self._background:X}"),
            "display": c.extended(f"D{not self._number('blank', 0xFFFFFFFF):d}"),
            # A key click would cut a tone short.
            "click": c.extended(f"T{self._settings.key_click and silent:d}"),
            "tone": sound.tone_command(hertz, volume),
            "noise": sound.noise_command(self._number("noise", 8), volume),
        }
        if self._was_locked and not view.locked:
            self._keyboard.begin_listening(now)
        self._was_locked = view.locked
        data = b"".join(command for name, command in wanted.items() if self._modes_sent.get(name) != command)
        self._modes_sent, self._has_set_modes = wanted, True
        return data

    def _wanted_background(self) -> int:
        if self._settings.monitor == "mono":
            return c.GREY_ON_BLACK
        return self._number("background", c.GREY_ON_WHITE)

    def _number(self, feature: str, highest: int, otherwise: int = 0) -> int:
        """A feature's value. One that is unbound, out of range or no number counts as `otherwise`."""
        value = self.view.features.get(feature)
        return round(value) if isinstance(value, int | float) and 0 <= value <= highest else otherwise
