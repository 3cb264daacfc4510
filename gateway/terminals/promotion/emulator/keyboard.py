"""The emulated keypad, in and out of Advanced Control Mode."""

from collections.abc import Callable, Collection
from itertools import combinations, permutations

from gateway.core.input import keys
from gateway.terminals.promotion import commands as c
from gateway.terminals.promotion.emulator.key_string import Lines, RunningString, run_string
from gateway.terminals.promotion.emulator.memory import Memory
from gateway.terminals.promotion.keypads import CTRL, SHIFT, Keypad

REPEAT_DELAY = 0.5
_REPEATS_A_SECOND = {"S": 6, "M": 10, "F": 36}
_LAYER_SIZE = 45  # key numbers between plain, shifted, CTRL and both
# The rows below the function keys; ? is a key whose legend is not established.
_LAYOUTS = {
    45: ("ABCDE", "FGHIJ", "KLMNO", "PQ789", "RS456", "TU123", "VWX0Y", "Z|\\ \r"),
    30: ("?????", "?789?", "?456-", "?123.", "|\\0\b\r"),
    20: ("789?", "456?", "123-", "\b0.\r"),
}
_UNDER_SHIFT = {ord("-"): ord("F"), ord("."): ord("W"), keys.BACKSPACE: keys.function_key(3)}


class Keyboard:
    def __init__(
        self,
        keypad: Keypad,
        plain_keys: frozenset[int],
        memory: Memory,
        send: Callable[[bytes], None],
        show: Callable[[bytes], None],
        *,
        readings: Collection[str] = (),
        step_contrast: Callable[[], None] = lambda: None,
    ) -> None:
        self._readings, self._step_contrast = readings, step_contrast
        self._under_shift = _UNDER_SHIFT if "signs_need_shift" in readings and keypad.size == 45 else {}
        self._keypad, self._memory, self._send, self._show = keypad, memory, send, show
        self._bytes = {key: key for key in plain_keys} | {key: b for b, key in keypad.function_keys.items()}
        # Keys that take a modifier, and so exist only outside Advanced Control Mode.
        self._chords = {key: bytes([byte]) for byte, key in keypad.shifted_function_keys.items()}
        self._chords |= {key: sequence for sequence, key in keypad.sequences.items()}
        self._places = {key: (0, column) for column, key in enumerate(keypad.function_keys.values())}
        for row, legends in enumerate(_LAYOUTS[keypad.size], 1):
            self._places |= {ord(key): (row, column) for column, key in enumerate(legends) if key != "?"}
        self._down: dict[int, bool] = {}  # whether its press was sent
        self.lines = Lines()
        self.power_up()

    def power_up(self) -> None:
        self.advanced = False
        self.modifiers = {SHIFT, CTRL}  # those that are enabled
        self.repeat_at: float | None = None
        self._wants_advanced = self._suspended = False
        self._latched: set[int] = set()
        self._repeating = b""
        self._string: RunningString | None = None

    def rescan(self, now: float) -> None:
        """After a restart, a key that is still down looks newly pressed."""
        down, self._down = self._down, {}
        for key in down if "self_test" not in self._readings else ():
            self.press(key, now)

    @property
    def default_strings(self) -> dict[int, bytes]:
        return {self._number(key): bytes([self._bytes[key]]) for key in self._places}

    def set_advanced(self, wanted: bool) -> None:
        self._wants_advanced = wanted
        if self.advanced and not wanted:
            self._send(bytes(self._code(key) | c.RELEASE_BIT for key, sent in self._down.items() if sent))
            self._down = dict.fromkeys(self._down, False)
            self.advanced, self._suspended = False, True
        self._settle()

    def press(self, key: int, now: float) -> None:
        if self.advanced and key in self._under_shift:  # as an operator would get it
            self.press(SHIFT, now)
            key = self._under_shift[key]
        if key in self._down or not (key in self._bytes or (key in self._chords and not self.advanced)):
            return
        self._down[key] = False
        if self.advanced:
            if not self._is_ghosted(key):
                self._down[key] = True
                self._send(bytes([self._code(key)]))
        elif key in self.modifiers:
            if self._memory.enabled("shift_lock"):
                self._latched ^= {key}
        elif self._string is not None:
            if key == keys.function_key(5) and CTRL in self._down:
                self._string = None
        elif self._is_contrast_key(key):
            self._step_contrast()
        elif not self._suspended:
            self._type(key, now)

    def release(self, key: int) -> None:
        if key in self._under_shift and key not in self._down:
            self.release(self._under_shift[key])
            key = SHIFT
        if self._down.pop(key, False):
            self.repeat_at = None
            if self.advanced:
                self._send(bytes([self._code(key) | c.RELEASE_BIT]))
            if self._memory.enabled("knp") and (not self.advanced or "nul_after_release" in self._readings):
                self._send(bytes([c.NUL]))
        self._settle()

    def advance(self, now: float) -> None:
        self.resume_string(None)
        if self.repeat_at is not None and now >= self.repeat_at:
            rate = _REPEATS_A_SECOND.get(self._memory.parameters["repeat"])
            self.repeat_at = None
            if rate and not self._memory.enabled("knp"):
                self.repeat_at = now + 1 / rate
                self._output(self._repeating)

    def resume_string(self, byte: int | None) -> bool:
        """Returns whether a paused string took the byte."""
        string, self._string = self._string, None
        if string is None:
            return False
        try:
            string.send(byte)
        except StopIteration:
            return True
        self._string = string
        return True

    def _settle(self) -> None:
        if not self._down:
            self.advanced, self._suspended = self._wants_advanced, False
        elif self._wants_advanced and not self.advanced and "mode_changes_at_once" in self._readings:
            self.advanced, self.repeat_at = True, None
            self._down = {key: True for key in self._down if key in self._bytes}

    def _code(self, key: int) -> int:
        """In Advanced Control Mode."""
        if key in self._keypad.function_keys.values() and "function_keys_send_letters" in self._readings:
            return ord("A") + key - keys.function_key(1)
        return self._bytes[key]

    def _is_contrast_key(self, key: int) -> bool:
        is_chord = key == keys.CLEAR or (
            key == keys.function_key(5) and CTRL in self.modifiers & set(self._down)
        )
        return is_chord and not self._memory.enabled("shift_lock")

    def _is_ghosted(self, key: int) -> bool:
        """Three corners of a rectangle cannot be told from four."""
        others = [self._places[other] for other in self._down if other != key and other in self._places]
        return key in self._places and any(
            corner[0] == beside[0] and corner[1] == below[1]
            for pair in combinations(others, 2)
            for corner, beside, below in permutations((*pair, self._places[key]))
        )

    def _number(self, key: int) -> int:
        row, column = self._places[key]
        return 5 * row + column + 1

    def _type(self, key: int, now: float) -> None:
        active = self._latched if self._memory.enabled("shift_lock") else self.modifiers & set(self._down)
        shift, ctrl = SHIFT in active, CTRL in active
        self._latched -= {CTRL}
        string = None
        if key in self._places:
            string = self._memory.key_strings.get(self._number(key) + _LAYER_SIZE * (shift + 2 * ctrl))
        self._down[key] = string != b""
        if string is not None and self._memory.enabled("break_commands"):
            echo, handshaking = self._memory.enabled("echo"), self._memory.enabled("handshake")
            self._string = run_string(
                string, self.lines, self._send, self._show, echo=echo, handshaking=handshaking
            )
            self.resume_string(None)
            return
        self._repeating = self._default_output(key, shift, ctrl) if string is None else string
        self.repeat_at = now + REPEAT_DELAY
        self._output(self._repeating)

    def _default_output(self, key: int, shift: bool, ctrl: bool) -> bytes:
        index = key - keys.function_key(1)
        is_private = self._memory.parameters["escape_mode"] == "P"
        if key in self._keypad.function_keys.values() and (shift or ctrl):
            if not ctrl:
                key = keys.function_key(index + 1, shifted=True)
            elif self._keypad.sequences:
                key = list(self._keypad.sequences.values())[index]
            else:
                return bytes([index + (ord("a") if shift or is_private else 1)])
        if key in self._chords:
            return self._chords[key].replace(b"[", b"") if is_private else self._chords[key]
        if ctrl and ord("A") <= key <= ord("Z"):
            return bytes([key + 0x20 if shift else key - 0x40])
        if key == keys.ENTER and self._memory.parameters["cr_lf"] == "L":
            return b"\r\n"
        return bytes([self._bytes[key]])

    def _output(self, data: bytes) -> None:
        self._send(data)
        if self._memory.enabled("echo"):
            self._show(data)
