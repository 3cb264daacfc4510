"""An emulated ProMotion."""

import re
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from gateway.core.clock import earliest
from gateway.core.screen import Position, Screen
from gateway.terminals.emulation import Emulator
from gateway.terminals.outlet import Outlet
from gateway.terminals.promotion import commands as c
from gateway.terminals.promotion.emulator.display import BUFFER_BYTES, CUSTOM_CHARACTERS, Display
from gateway.terminals.promotion.emulator.keyboard import Keyboard
from gateway.terminals.promotion.emulator.memory import Memory
from gateway.terminals.promotion.emulator.parser import Block, Broken, GraphicsByte, Parser, Sequence, Token
from gateway.terminals.promotion.keypads import CTRL, SHIFT, Keypad
from gateway.terminals.promotion.settings import ProMotionSettings

if TYPE_CHECKING:
    from PIL.Image import Image

_PICTURE_SCALE = 2
_MAX_HELD_BACK = 4096
_CHECKSUM = "0000"
_SELF_TEST_SECONDS, _SLOW_BYTE_SECONDS, _GAP_SECONDS = 1.5, 0.0013, 0.06
_DELAYS = {"slow_answers": 0.02, "very_slow_answers": 0.13}
_ODD_PARAMETERS = {"escape_mode": "P", "echo": "E", "cr_lf": "L", "xon_xoff": "E", "shift_lock": "E"}
_MORE_PARAMETERS = "BACKLIGHT = TIMED\r\nCONTRAST MID-POINT = 48\r\n"
_GRIDS = {"0": c.SMALL_TEXT, "1": c.LARGE_TEXT}
_DIRECTIONS = {"A": (-1, 0), "B": (1, 0), "C": (0, 1), "D": (0, -1)}
_MOVE = re.compile(r"\[(\d*)([A-D])")
_POSITION = re.compile(r"\[(\d*)(?:;(\d*))?[Hf]")
_CHARACTER = re.compile(r"C([0-9A-F]{1,2})((?:;[0-9A-Fa-f]{2})*)")
_BUFFER_COMMAND = re.compile(r"G([BD])([01])|GL[01];")
_PIXEL = re.compile(r"G([SC])([01]);([0-9A-Fa-f]{1,2})[;,]([0-9A-Fa-f]{1,2})")

# Commands that set one parameter: the ANSI form, the private form, the parameter and its value.
_SWITCHES = (
    ("[0t", "U", "key_click", "E"),
    ("[1t", "V", "key_click", "D"),
    ("[2t", "N", "knp", "E"),
    ("[3t", "O", "knp", "D"),
    ("[4t", "F", "cursor", "E"),
    ("[5t", "G", "cursor", "D"),
    ("[6t", "R", "cursor_blink", "E"),
    ("[7t", "S", "cursor_blink", "D"),
    ("[3;0z", "", "cursor_blink", "E"),
    ("[3;1z", "", "cursor_blink", "D"),
    ("[3;4z", "", "cursor", "D"),
    ("[20l", "", "cr_lf", "N"),
    ("[20h", "", "cr_lf", "L"),
    ("[?8l", "", "repeat", "D"),
    ("[?2l", "", "escape_mode", "P"),
    ("<", "<", "escape_mode", "A"),
)

Action = Callable[[], object]


def _memory_for(settings: ProMotionSettings) -> Memory:
    is_odd = "odd_parameters" in settings.other_readings
    saved = {"size": "1" if (settings.grid == c.LARGE_TEXT) != is_odd else "0"}
    if {"locked", "locked_characters"}.isdisjoint(settings.other_readings):
        return Memory(**saved, **(_ODD_PARAMETERS if is_odd else {}))
    memory = Memory(**saved, scroll="1")
    memory.locked = True
    return memory


class ProMotionEmulator(Emulator):
    def __init__(self, settings: ProMotionSettings, keypad: Keypad) -> None:
        self._readings = readings = frozenset(settings.other_readings)
        self.memory = _memory_for(settings)
        self.keyboard = Keyboard(
            keypad,
            settings.plain_keys(keypad),
            self.memory,
            self._transmit,
            self._echo,
            readings=readings,
            step_contrast=self._step_contrast,
        )
        self._awake_at = self._deaf_until = float("-inf")
        self.last_sound: str | None = None
        self._name = f"PRM{keypad.size}"
        self._delay = sum(_DELAYS.get(name, 0.0) for name in readings)
        self._gap = _GAP_SECONDS * ("answers_in_pieces" in readings)
        self._now = 0.0
        super().__init__()

    def _power_up(self) -> None:
        self.memory.parameters = dict(self.memory.saved)
        self.display = Display(
            _GRIDS[self.memory.parameters["size"]], plain_characters="plain_characters" in self._readings
        )
        self._outlet = Outlet(self._send)
        self.keyboard.power_up()
        self.backlight = True
        self.leds = 0
        self._parser = Parser(enq_in_blocks="enq_in_blocks" in self._readings)
        self._tested = self.memory.enabled("self_test")
        self._repeat_rate = "M"
        self._held_back: bytearray | None = None  # output since XOFF
        self._ansi, self._private = self._command_sets()

    @property
    def screen(self) -> Screen:
        return self.display.screen()

    @property
    def cursor(self) -> Position:
        return Position(self.display.row + 1, self.display.column + 1)

    def image(self) -> "Image":
        from gateway.terminals.painting.picture import draw_screen  # Pillow is slow to import

        image = draw_screen(self.screen, *self.display.grid.tile_size)
        return image.resize((image.width * _PICTURE_SCALE, image.height * _PICTURE_SCALE), resample=0)

    def power_cycle(self, now: float) -> None:
        self.memory.cut_power(now)
        super().power_cycle(now)
        self._now = now
        if "self_test" in self._readings:
            self._awake_at = self._deaf_until = now + _SELF_TEST_SECONDS
        self.keyboard.rescan(now)

    @property
    def accepts_keys(self) -> bool:
        return not self._parser.loading_graphics

    def press(self, key: int, now: float) -> None:
        self._now = now
        if now < self._awake_at:
            self.error_beeps += 1
        elif self.accepts_keys:
            self.keyboard.press(key, now)

    def release(self, key: int, now: float) -> None:
        self._now = now
        self.keyboard.release(key)

    def advance(self, now: float) -> None:
        super().advance(now)
        self._now = now
        self.keyboard.advance(now)
        self._outlet.advance(now)

    def deadline(self) -> float | None:
        return earliest(super().deadline(), self.keyboard.repeat_at, self._outlet.deadline)

    def _consume(self, byte: int, now: float) -> float:
        self._now = now
        if now < self._deaf_until:
            return 0
        writes = self.memory.writes
        if not self.keyboard.resume_string(byte):
            self._echo(bytes([byte]))
        if self.memory.writes == writes:
            return _SLOW_BYTE_SECONDS * ("slow_text" in self._readings)
        if "screen_is_kept" not in self._readings:
            self.display.clear()
        return 0 if self._goes_deaf(c.EEPROM_SECONDS) else c.EEPROM_SECONDS

    def _goes_deaf(self, seconds: float) -> bool:
        if "deaf_when_busy" in self._readings:
            self._deaf_until = max(self._deaf_until, self._now) + seconds
        return "deaf_when_busy" in self._readings

    def _echo(self, data: bytes) -> None:
        for byte in data:
            for token in self._parser.feed(byte, private=self._is_private):
                self._act(token)

    @property
    def _is_private(self) -> bool:
        return self.memory.parameters["escape_mode"] == "P"

    def _act(self, token: Token) -> None:
        match token:
            case int() if token >= 0x20 and token not in (0x7F, 0x80):
                self.display.write(token, scroll_late=self.memory.parameters["scroll"] == "1")
            case int():
                self._control(token)
            case Sequence("<") if "escapes_print" in self._readings and not self._is_private:
                self._act(ord("<"))
            case Sequence(text):
                if not self._sequence(text):
                    self._count_unknown(b"\x1b" + text.encode())
            case Block(opener, body):
                if not self._block(opener, body):
                    self._count_unknown(f"\x1b{opener}{body}".encode("latin-1"))
            case GraphicsByte(buffer, offset, value):
                self.display.buffers[buffer][offset] = value
            case Broken(raw):
                self._count_unknown(raw)

    def _control(self, byte: int) -> None:
        display = self.display
        match byte:
            case c.ENQ:
                self._transmit(bytes([c.DLE if self.keyboard.advanced else c.ACK]))
            case c.BELL:
                self._sound("short")
            case c.BACKSPACE:
                display.move_by(0, -1)
            case 0x0A:
                display.line_feed(to_start=self.memory.parameters["cr_lf"] == "L")
            case 0x0B if "tab_scrolls" in self._readings:
                display.line_feed(to_start=False)
            case 0x0B:
                display.move_by(1, 0)
            case 0x0D:
                display.move_to(display.row, 0)
            case 0x7F:
                display.erase()
            case 0x16 | 0x17 if self._is_private:
                display.set_style(reverse=byte == 0x16)
            case 0x18 | 0x1A if self._is_private:
                display.set_style(blink=byte == 0x1A)
            case c.XON | c.XOFF if self.memory.enabled("xon_xoff"):
                held_back, self._held_back = self._held_back, bytearray() if byte == c.XOFF else None
                self._transmit(bytes(held_back or b""))
            case _:
                self._count_unknown(bytes([byte]))

    def _sequence(self, text: str) -> bool:
        if action := (self._private if self._is_private else self._ansi).get(text):
            action()
        elif self._is_private and text[0] == "Y":
            self.display.move_to(ord(text[1]) - 0x20, ord(text[2]) - 0x20)
        elif match := _MOVE.fullmatch(text):
            self.display.move_by(*(step * (int(match[1] or 0) or 1) for step in _DIRECTIONS[match[2]]))
        elif match := _POSITION.fullmatch(text):
            self.display.move_to(int(match[1] or 1) - 1, int(match[2] or 1) - 1)
        else:
            return False
        return True

    def _command_sets(self) -> tuple[dict[str, Action], dict[str, Action]]:
        """The ANSI and the private commands that take no arguments."""
        display, keyboard = self.display, self.keyboard
        erase, style = display.erase, display.set_style
        blink_when_normal = None if "blink_outlasts_reverse" in self._readings else False
        # The ANSI forms with spaces between them, the private form, and what they do.
        rows: list[tuple[str, str, Action]] = [
            *((ansi, private, partial(self._set, name, value)) for ansi, private, name, value in _SWITCHES),
            *(("", letter, partial(display.move_by, *step)) for letter, step in _DIRECTIONS.items()),
            *((f"[{6 + n}q", "", partial(self._light, 1 << n // 2, bool(n % 2))) for n in range(2 * c.LEDS)),
            ("[16q", "", partial(self._light, 0xF, False)),
            ("", "H", partial(display.move_to, 0, 0)),
            ("[E [1s", "E", display.clear),
            ("[s", "", display.save_cursor),
            ("[u", "", display.restore_cursor),
            ("[K [0K", "K", partial(erase, after=True)),
            ("[1K", "", partial(erase, before=True)),
            ("[2K", "M", partial(erase, before=True, after=True)),
            ("[J [0J", "J", partial(erase, after=True, whole_screen=True)),
            ("[1J", "", partial(erase, before=True, whole_screen=True)),
            ("[2J", "", partial(erase, before=True, after=True, whole_screen=True)),
            ("[2s [5;m [5m", "W", partial(style, blink=True)),
            ("[3s", "X", partial(style, blink=False)),
            ("[7;m [7m", "w", partial(style, reverse=True)),
            ("", "x", partial(style, reverse=False)),
            ("[0;m [0m [m", "", partial(style, blink=blink_when_normal, reverse=False)),
            ("[0q", "T", partial(self._sound, "short")),
            ("[1q", "L", partial(self._sound, "long")),
            ("[2q", "Q", partial(self._sound, "alert")),
            ("[3q", "", partial(self._sound, "click")),
            ("[8+", "n", partial(setattr, self, "backlight", True)),
            ("[9+", "f", partial(setattr, self, "backlight", False)),
            ("[1;0z", "s", partial(self._resize, "0")),
            ("[1;1z", "d", partial(self._resize, "1")),
            ("[v", "I", self._step_contrast),
            ("[?8h", "", self._enable_repeat),
            ("[1v", "", partial(keyboard.set_advanced, True)),
            ("[21v", "", partial(keyboard.set_advanced, False)),
            ("[4v", "", partial(setattr, keyboard, "modifiers", set())),
            ("[5v", "", partial(setattr, keyboard, "modifiers", {SHIFT})),
            ("[6v", "", partial(setattr, keyboard, "modifiers", {CTRL})),
            ("[7v", "", partial(setattr, keyboard, "modifiers", {SHIFT, CTRL})),
            ("[4n", "", partial(self._report_test, run=True)),
            ("[5n", "", partial(self._report_test, run=False)),
            ("[6n", "", self._report_cursor),
            ("[c", "", partial(self._transmit, c.csi("?8;4c"))),
            ("[p", "", partial(self._report_list, f"{self._name}X{_CHECKSUM}")),
            ("", "Z", partial(self._transmit, f"{self._name} XM {_CHECKSUM}".encode())),
            ("[4z", "", lambda: self._report_list(self.memory.list_keys())),
            ("[0z", "", lambda: None),
            ("c", "", self._reset),
        ]
        ansi = {form: action for forms, _, action in rows for form in forms.split()}
        return ansi, {form: action for _, form, action in rows if form}

    def _block(self, opener: str, body: str) -> bool:
        if opener == "[5z" and not body.startswith("K"):
            return self._define_character(body) or self._graphics(body)
        memory = self.memory
        if memory.locked:
            return True
        if opener == "[5z":
            if (error := memory.program_key(body[1:], self.keyboard.default_strings, self._now)) is not None:
                self._report_error(error)
            return True
        if opener == "[3z":
            if is_valid := not body:
                memory.load_defaults(self._now)
        else:
            is_valid = memory.set_parameters(body)
            if is_valid and opener == "[2z":
                memory.save_parameters(self._now)
            self._report_parameters()
        if self.display.grid != _GRIDS[memory.parameters["size"]]:
            self._resize(memory.parameters["size"])
        return is_valid

    def _define_character(self, body: str) -> bool:
        if not (match := _CHARACTER.fullmatch(body)):
            return False
        if "locked_characters" in self._readings:
            return True
        number, rows = self._character_number(match[1]), bytes.fromhex(match[2].replace(";", ""))
        if number is None and "refused_characters" in self._readings:
            self._report_error(0x01)
        if number is None or len(rows) > self.display.grid.tile_size[1]:
            return False
        self.display.define(number, rows)
        if "saved_characters" in self._readings:
            self.memory.write(self._now)
        return True

    def _character_number(self, name: str) -> int | None:
        if "decimal_characters" in self._readings:
            return int(name) if name.isdigit() and 1 <= int(name) <= CUSTOM_CHARACTERS else None
        number = int(name, 16)
        return number if 1 <= number < 0x7F or number > c.CUSTOM_BASE + CUSTOM_CHARACTERS else None

    def _graphics(self, body: str) -> bool:
        if match := _PIXEL.fullmatch(body):
            x, y = int(match[3], 16), int(match[4], 16)
            if is_on_screen := x < c.PIXELS_WIDE and y < c.PIXELS_HIGH:
                self.display.set_pixel(int(match[2]), x, y, dark=match[1] == "S")
            return is_on_screen
        if not (match := _BUFFER_COMMAND.fullmatch(body)):
            return False
        if match[1] == "B":
            self.display.buffers[int(match[2])] = bytearray(BUFFER_BYTES)
        elif match[1] == "D":
            self.display.shown_buffer = int(match[2])
        return True

    def _set(self, name: str, value: str) -> None:
        if name == "repeat" and self.memory.parameters[name] != "D":
            self._repeat_rate = self.memory.parameters[name]
        self.memory.parameters[name] = value

    def _enable_repeat(self) -> None:
        if self.memory.parameters["repeat"] == "D":
            self._set("repeat", self._repeat_rate)

    def _resize(self, size: str) -> None:
        self._set("size", size)
        if self.display.grid != _GRIDS[size] or "screen_is_kept" not in self._readings:
            self.display.resize(_GRIDS[size])

    def _step_contrast(self) -> None:
        self._set("contrast", str(int(self.memory.parameters["contrast"]) % 8 + 1))

    def _light(self, mask: int, lit: bool) -> None:
        self.leds = self.leds | mask if lit else self.leds & ~mask

    def _sound(self, name: str) -> None:
        self.bells += 1
        self.last_sound = name

    def _reset(self) -> None:
        # Held keys are not scanned again here: a key whose echoed string resets would never stop.
        self._power_up()

    def _report_test(self, *, run: bool) -> None:
        self._tested |= run
        self._transmit(c.csi("0n" if self._tested and not self.memory.corrupt else "3n"))

    def _report_cursor(self) -> None:
        row, column = self.cursor
        if self.display.scroll_pending:
            row, column = (row + 1, 1) if "last_cell_wraps" in self._readings else (row, column + 1)
        width = 3 if "longer_answers" in self._readings else 1
        self._transmit(c.csi(f"{row:0{width}};{column:0{width}}R"), is_reply=True)

    def _report_error(self, code: int) -> None:
        if "framed_errors" in self._readings:
            self._report_list(f"ERROR CODE= {code:02X} PARAMETERS UNCHANGED")
        else:
            self._transmit(b"%02X" % code, is_reply=True)

    def _report_parameters(self) -> None:
        text = self.memory.list_parameters()
        if "longer_answers" in self._readings:
            text = (text + _MORE_PARAMETERS).replace("\n", "")
        self._report_list(text)
        self._goes_deaf(len(text) * self.byte_seconds)

    def _report_list(self, text: str) -> None:
        self._transmit(c.csi("0x" + text) + c.csi("1x"), is_reply=True)

    def _transmit(self, data: bytes, *, is_reply: bool = False) -> None:
        if self.memory.parameters["data_bits"] == "7":
            data = bytes(byte & 0x7F for byte in data)
        if self._held_back is not None and not self.memory.enabled("xon_xoff"):  # no XON could end it now
            data, self._held_back = bytes(self._held_back) + data, None
        if self._held_back is None:
            self._outlet.put(data, self._now, delay=self._delay, pause=self._gap * is_reply)
        elif len(self._held_back) < _MAX_HELD_BACK:
            self._held_back += data
