"""A VT100 in ANSI mode, from DEC's user guide. Colour, UTF-8 and the mouse are xterm's, where set."""

import codecs
from collections import deque
from typing import NamedTuple

from gateway.core.clock import earliest
from gateway.core.screen import PLAIN, Cell, Colour, Position, Screen, Style
from gateway.terminals.emulation import Emulator
from gateway.terminals.vt100.emulator import keyboard
from gateway.terminals.vt100.emulator.page import Page
from gateway.terminals.vt100.emulator.parser import Parser, Sequence
from gateway.terminals.vt100.settings import Vt100Settings, capabilities

SLOW_ANSWER_SECONDS, PAUSE_IN_ANSWER, CLEAR_SECONDS = 0.3, 0.1, 0.02
SMALL_BUFFER, XOFF_AT, XON_AT = 64, 32, 16
_MOST_DELAYED = 256

_GRAPHICS = str.maketrans("_`abcdefghijklmnopqrstuvwxyz{|}~", " ◆▒␉␌␍␊°±␤␋┘┐┌└┼⎺⎻─⎼⎽├┤┴┬│≤≥π≠£·")
_COLOURS = dict(enumerate(map(Colour, "black red green yellow blue magenta cyan white".split()), 30))  # noqa: SIM905
_ARROWS, _ORIGIN, _WRAP, _REPEAT, _NEW_LINE = "?1", "?6", "?7", "?8", "20"
_MOUSE, _DRAGS, _DECIMAL_MOUSE = "?1000", "?1002", "?1006"
_MODES = {_ARROWS, _ORIGIN, _WRAP, _REPEAT, _NEW_LINE, _MOUSE, _DRAGS, _DECIMAL_MOUSE, "?4", "?5", "?25", "4"}


class _Pen(NamedTuple):
    style: Style = PLAIN
    sets: str = "BB"  # G0 and G1
    shift: int = 0


class Vt100Emulator(Emulator):
    def __init__(self, settings: Vt100Settings) -> None:
        self._settings, self._readings = settings, frozenset(settings.other_readings)
        self._adapt = capabilities(settings).adapt
        self._characters = settings.characters
        if self._readings & {"utf8_only", "no_line_drawing"}:
            self._characters = "utf-8" if "utf8_only" in self._readings else "ascii"
        if "small_buffer" in self._readings:
            self.buffer_size = SMALL_BUFFER
        super().__init__()

    def _power_up(self) -> None:
        self._page = Page(self._settings.rows, self._settings.columns)
        self._parser, self._utf8 = Parser(), codecs.getincrementaldecoder("utf-8")("replace")
        self._pen, self._modes = _Pen(), {_WRAP, _REPEAT}
        self._saved = Position(1, 1), self._pen
        self._answers: deque[tuple[float, bytes]] = deque(maxlen=_MOST_DELAYED)  # with when each is due
        self._held_back: tuple[float, bytes] | None = None  # the rest of an answer, with the keys behind it
        self._repeating: tuple[int, float] | None = None  # the key, and when it next repeats
        self._finger: Position | None = None
        self._has_sent_xoff = False
        self.leds = 0

    @property
    def screen(self) -> Screen:
        return self._page.screen

    @property
    def cursor(self) -> Position:
        return Position(self._page.row, self._page.column)

    def advance(self, now: float) -> None:
        super().advance(now)
        is_full = self.buffered > XON_AT if self._has_sent_xoff else self.buffered >= XOFF_AT
        if "small_buffer" in self._readings and is_full != self._has_sent_xoff:
            self._has_sent_xoff = is_full
            self._send(b"\x13" if is_full else b"\x11")
        if self._held_back is not None and now >= self._held_back[0]:
            self._send(self._held_back[1])
            self._held_back = None
        while self._answers and self._held_back is None and self._answers[0][0] <= now:
            self._begin_answer(self._answers.popleft()[1], now)
        if self._repeating is not None and now >= self._repeating[1]:
            self._strike(self._repeating[0], now, keyboard.REPEAT_PERIOD)

    def deadline(self) -> float | None:
        return earliest(
            super().deadline(),
            self._held_back[0] if self._held_back else self._answers[0][0] if self._answers else None,
            self._repeating[1] if self._repeating else None,
        )

    def press(self, key: int, now: float) -> None:
        self._strike(key, now, keyboard.REPEAT_DELAY)

    def release(self, key: int, now: float) -> None:
        if self._repeating is not None and self._repeating[0] == key:
            self._repeating = None

    def touch(self, row: int, column: int, now: float) -> None:
        before, self._finger = self._finger, Position(row, column)
        if before is None or (before != self._finger and _DRAGS in self._modes):
            self._report_mouse(self._finger, is_drag=before is not None, is_up=False)

    def lift(self, now: float) -> None:
        finger, self._finger = self._finger, None
        if finger is not None:
            self._report_mouse(finger, is_drag=False, is_up=True)

    def _strike(self, key: int, now: float, again_after: float) -> None:
        arrows, new_line = _ARROWS in self._modes, _NEW_LINE in self._modes
        self._transmit(keyboard.key_bytes(key, self._readings, application_arrows=arrows, new_line=new_line))
        repeats = self._repeats and key not in keyboard.NEVER_REPEAT
        self._repeating = (key, now + again_after) if repeats else None

    @property
    def _repeats(self) -> bool:
        return _REPEAT in self._modes or "always_repeats" in self._readings

    def _report_mouse(self, cell: Position, *, is_drag: bool, is_up: bool) -> None:
        if self._settings.touch and self._modes & {_MOUSE, _DRAGS}:
            decimal = _DECIMAL_MOUSE in self._modes and "old_mouse_reports" not in self._readings
            self._transmit(keyboard.mouse_bytes(cell, is_drag=is_drag, is_up=is_up, decimal=decimal))

    def _transmit(self, data: bytes) -> None:
        if "eight_bit_controls" in self._readings:
            data = data.replace(b"\x1b[", b"\x9b").replace(b"\x1bO", b"\x8f")
        if self._held_back is None:
            self._send(data)
        else:
            self._held_back = self._held_back[0], self._held_back[1] + data

    def _answer(self, text: str, now: float, unless: str) -> None:
        if not self._settings.answers or self._readings & {"no_answers", unless}:
            return
        self._answers.append(
            (now + SLOW_ANSWER_SECONDS * ("slow_answers" in self._readings), b"\x1b[" + text.encode())
        )

    def _begin_answer(self, data: bytes, now: float) -> None:
        if "answers_in_pieces" in self._readings:
            self._transmit(data[:-2])
            self._held_back = now + PAUSE_IN_ANSWER, data[-2:]
        else:
            self._transmit(data)

    def _consume(self, byte: int, now: float) -> float:
        item = self._parser.feed(byte if self._characters == "utf-8" else byte & 0x7F)
        if isinstance(item, Sequence):
            is_known = self._control(item, now) if item.name[0] == "[" else self._escape(item.name, now)
            if not is_known:
                self._count_unknown(item.raw)
            return CLEAR_SECONDS if item.name == "[J" and "small_buffer" in self._readings else 0.0
        if item is not None and item < 0x20:
            self._control_code(item)
        elif item is not None:
            self._write(self._utf8.decode(bytes([item])))
        return 0.0

    def _write(self, text: str) -> None:
        if self._characters == "dec" and self._pen.sets[self._pen.shift] == "0":
            text = text.translate(_GRAPHICS)
        wraps = _WRAP in self._modes or "always_wraps" in self._readings
        for char in text:
            cell = Cell(char if char.isprintable() else "?", self._adapt(self._pen.style))
            self._page.write(cell, wraps=wraps, at_once="wraps_at_once" in self._readings)

    def _control_code(self, code: int) -> None:
        page = self._page
        match chr(code):
            case "\a":
                self.bells += 1
            case "\b":
                page.move(0, -1)
            case "\t":
                page.tab()
            case "\n" | "\v" | "\f" if _NEW_LINE in self._modes:
                page.next_line()
            case "\n" | "\v" | "\f":
                page.index(1)
            case "\r":
                page.place(page.row, 1)
            case "\x0e" | "\x0f":
                self._pen = self._pen._replace(shift=0x0F - code)

    def _escape(self, name: str, now: float) -> bool:
        page, pen = self._page, self._pen
        match name:
            case "D" | "M":
                page.index(1 if name == "D" else -1)
            case "E":
                page.next_line()
            case "H":
                page.tabs.add(page.column)
            case "7" | "8" if "no_saved_cursor" in self._readings:
                pass
            case "7":
                self._saved = self.cursor, pen
            case "8":
                cursor, self._pen = self._saved
                page.place(*cursor)
                if "restores_once" in self._readings:
                    self._saved = Position(1, 1), _Pen()
            case "(A" | "(B" | "(0":
                self._pen = pen._replace(sets=name[1] + pen.sets[1])
            case ")A" | ")B" | ")0":
                self._pen = pen._replace(sets=pen.sets[0] + name[1])
            case "Z":
                self._answer("?1;2c", now, unless="no_cursor_report")
            case "c":
                self._power_up()
            case _:
                return name in (
                    "<",
                    "=",
                    ">",
                )  # its digits are the main keyboard's, so the keypad's mode is idle
        return True

    def _control(self, sequence: Sequence, now: float) -> bool:
        page, name = self._page, sequence.name[1:]
        first, second, *_ = (*sequence.numbers, 0)
        match name, first:
            case "A" | "B", _:
                page.move((first or 1) * (1 if name == "B" else -1), 0)
            case "C" | "D", _:
                page.move(0, (first or 1) * (1 if name == "C" else -1))
            case "H" | "f", _:
                page.address(first, second)
            case "K", 0 | 1 | 2:
                page.erase_in_row(first)
            case "J", 0 | 1 | 2:
                page.erase_in_screen(first)
                if first == 2 and "clear_homes" in self._readings:
                    page.address(1, 1)
            case "r", _:
                page.set_margins(first, second)
            case "g", 0 | 3:
                page.tabs -= {page.column} if first == 0 else set(page.tabs)
            case "m", _:
                self._select_attributes(sequence.numbers)
            case "q", _ if max(sequence.numbers) <= 4:
                for led in sequence.numbers:
                    self.leds = led and self.leds | 1 << (led - 1)
            case "n", 5:
                self._answer("0n", now, unless="no_status_report")
            case "n", 6:
                self._answer("{};{}R".format(*page.reported_cursor), now, unless="no_cursor_report")
            case "c", 0:
                self._answer("?1;2c", now, unless="no_cursor_report")
            case "h" | "l" | "?h" | "?l", _:
                return self._set_modes(
                    {f"{name[:-1]}{number}" for number in sequence.numbers}, name[-1] == "h"
                )
            case _:
                return False
        return True

    def _set_modes(self, modes: set[str], on: bool) -> bool:
        self._modes = self._modes | (modes & _MODES) if on else self._modes - modes
        if not self._repeats:
            self._repeating = None
        if _ORIGIN in modes:
            self._page.origin_mode = on
            self._page.address(1, 1)
        return modes <= _MODES

    def _select_attributes(self, numbers: tuple[int, ...]) -> None:
        """Bold and underline have no place in a `Style`, and a VT100 passes over numbers that it lacks."""
        style = self._pen.style
        for number in numbers:
            if number == 0:
                style = PLAIN
            elif number in _COLOURS or number == 39:
                style = style._replace(colour=_COLOURS.get(number))
            else:
                blink, reverse, dim = (
                    style.blink or number == 5,
                    style.reverse or number == 7,
                    style.dim or number == 2,
                )
                style = Style(blink, reverse, dim, style.colour)
        self._pen = self._pen._replace(style=style)
