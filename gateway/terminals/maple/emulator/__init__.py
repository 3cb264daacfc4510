"""A STEP1 terminal as its manuals describe it: the line side and the keypad."""

from collections import deque
from dataclasses import replace

from gateway.core.clock import earliest
from gateway.core.input import keys
from gateway.core.screen import Position, Screen
from gateway.terminals.emulation import Emulator
from gateway.terminals.maple.emulator.commands import Setup, Unit
from gateway.terminals.maple.emulator.entry import shown_as
from gateway.terminals.maple.settings import MapleSettings
from gateway.terminals.outlet import Outlet

STX, XON, XOFF, ESC = 0x02, 0x11, 0x13, 0x1B
XOFF_AT = 170
BYTE_SECONDS = 0.150 / XOFF_AT
KEYS_HELD_AFTER_XOFF = 8
MAX_COMMAND = 41
MAX_WAITING_REPLIES = 64
# Figures for the other readings, which no manual gives.
_SLOW_BYTE_SECONDS, _SLOW_ANSWER_SECONDS, _GAP_SECONDS = 0.0014, 0.04, 0.06
_FIRST_REPEAT_SECONDS, _REPEAT_SECONDS = 0.4, 0.1
_BANNER = "STEP1 V1.00"


class MapleEmulator(Emulator):
    buffer_size = 200

    def __init__(self, settings: MapleSettings) -> None:
        self._settings = settings
        self._function_keys = settings.keys_by_code
        self._readings = frozenset(settings.other_readings)
        self._byte_time = _SLOW_BYTE_SECONDS if "slow_text" in self._readings else BYTE_SECONDS
        self._now = 0.0
        self._saved = Setup.of(settings)
        self._awake_at = float("-inf")
        self.connected = True  # to an emulated bus
        self.half_duplex = False
        super().__init__()

    def _power_up(self) -> None:
        self.unit = Unit(self._settings, replace(self._saved))
        self._command: bytearray | None = None
        self._half_terminator = False
        self._address: bytes | None = None  # the characters since a terminator, while they may be one
        self._logged_on = self._broadcast = False
        self._replies: deque[tuple[float, bytes]] = deque()
        self._sent_xoff = False
        self._held_output: list[bytes] | None = None  # since the host's XOFF
        self._keys_on: set[int] = set()
        self.outlet = Outlet(self._send)
        self._repeat: tuple[float, int] | None = None  # when, and which key

    @property
    def screen(self) -> Screen:
        return Screen.from_text(map("".join, self.unit.screen.cells), *self._settings.size)

    @property
    def cursor(self) -> Position:
        return Position(self.unit.screen.row + 1, self.unit.screen.column + 1)

    @property
    def addresses(self) -> set[int]:
        """The one in force, and the one that a restart brings back."""
        return {self.unit.setup.address, self._saved.address}

    @property
    def accepts_keys(self) -> bool:
        return self.unit.setup.keyboard and self.unit.entry.finished is None

    @property
    def accepts_releases(self) -> bool:
        """In the other modes the keypad locks at a key's first string, so no host counts on its second."""
        return self.accepts_keys or self.unit.setup.mode != "interactive"

    def power_cycle(self, now: float) -> None:
        super().power_cycle(now)
        self._awake_at = now + self._settings.start_up
        if "restart_shows_text" in self._readings:
            self.unit.screen.row = self.unit.screen.height - 1
            self.unit.screen.write_on_row(_BANNER)
        if "restart_sends_text" in self._readings:
            self._replies.append((self._awake_at, _BANNER.encode() + self.unit.setup.terminator))

    def receive(self, data: bytes, now: float) -> None:
        if now < self._awake_at:
            return
        for byte in data:
            self.advance(now)
            if self._sent_xoff:
                self.overruns += 1
                continue
            super().receive(bytes([byte]), now)
            if self.buffered >= XOFF_AT and self._uses_xonxoff:
                self._sent_xoff = True
                self._send(bytes([XOFF]))

    def advance(self, now: float) -> None:
        super().advance(now)
        self._now = now
        if self._sent_xoff and not self.buffered:
            self._sent_xoff = False
            self._send(bytes([XON]))
        while self._replies and self._replies[0][0] <= now and self._held_output is None:
            due, reply = self._replies.popleft()
            self.outlet.put(reply, due, pause=_GAP_SECONDS * ("answers_in_pieces" in self._readings))
        if self._repeat is not None and now >= self._repeat[0]:
            self._repeat = now + _REPEAT_SECONDS, (key := self._repeat[1])
            if self.accepts_keys:
                self._send_string(key, self._function_keys[key].sends, immediate=True)
        self.outlet.advance(now)

    def _send_keys(self, data: bytes) -> None:
        """Behind the rest of an answer that has begun."""
        self.outlet.put(data, self._now)

    def deadline(self) -> float | None:
        may_reply = self._replies and self._held_output is None
        reply_at = self._replies[0][0] if may_reply else None
        repeat_at = self._repeat[0] if self._repeat else None
        return earliest(super().deadline(), reply_at, repeat_at, self.outlet.deadline)

    @property
    def _uses_xonxoff(self) -> bool:
        return self.unit.setup.xonxoff and self.unit.setup.mode == "interactive"

    def _consume(self, byte: int, now: float) -> float:
        listening = self._logged_on or self.unit.setup.mode != "network"
        terminator = self.unit.setup.terminator
        half, self._half_terminator = self._half_terminator, False
        framed = self._command is not None or self.unit.setup.mode == "network"
        if half and byte != terminator[-1]:
            self._on_byte(terminator[0], now)
        if framed and (bytes([byte]) == terminator or (half and byte == terminator[-1])):
            self._on_terminator(now)
        elif framed and byte == terminator[0]:
            self._half_terminator = True
        else:
            self._on_byte(byte, now)
        return self._byte_time if listening else 0.0

    def _on_terminator(self, now: float) -> None:
        self._finish_command(now)
        self._logged_on, self._address = False, b""

    def _on_byte(self, byte: int, now: float) -> None:
        if self.unit.setup.mode == "network" and not self._logged_on:
            self._on_address(byte)
        elif byte in (XON, XOFF) and self._uses_xonxoff:
            self._on_flow(byte)
        elif byte == ESC:
            if self._command is not None:
                self._count_unknown(b"\x1b" + self._command)
            self._command = bytearray()
        elif self._command is None:
            if byte not in (STX, XON, XOFF, 0x03):
                self._carry_out(bytes([byte]), now, escaped=False)
        elif byte == STX:
            self._finish_command(now)
            if self.half_duplex:
                self._logged_on, self._address = False, None
        elif len(self._command) < MAX_COMMAND:
            self._command.append(byte)

    def _on_address(self, byte: int) -> None:
        if self._address is None:
            return
        self._address += bytes([byte])
        if len(self._address) == 2:
            self._broadcast = self._address == b"00"
            self._logged_on = self._broadcast or self._address == b"%02X" % self.unit.setup.address
            self._address = None

    def _on_flow(self, byte: int) -> None:
        if byte == XOFF:
            self._held_output = self._held_output or []
        else:
            self._send(b"".join(self._held_output or []))
            self._held_output = None

    def _finish_command(self, now: float) -> None:
        command, self._command = self._command, None
        if command is not None:
            self._carry_out(bytes(command), now, escaped=True)

    def _carry_out(self, data: bytes, now: float, *, escaped: bool) -> None:
        unit, polled = self.unit, self.unit.setup.mode == "network"
        try:
            reply = unit.run(data) if escaped else unit.take_byte(data[0])
        except LookupError:
            self._count_unknown(b"\x1b" * escaped + data)
            return
        self.bells += unit.take_bells()
        self.leds = unit.lit_function_leds
        if escaped and data == b"b":
            self._saved = replace(unit.setup)
        if (
            reply is not None
            and not (polled and self._broadcast)
            and len(self._replies) < MAX_WAITING_REPLIES
        ):
            self._queue_reply(reply, now, addressed=polled)

    def _queue_reply(self, reply: bytes, now: float, *, addressed: bool) -> None:
        setup, readings = self.unit.setup, self._readings
        if addressed and (reply or "bare_empty_answers" not in readings):
            reply = (b"%02x" if "lower_case_address" in readings else b"%02X") % setup.address + reply
        if self._replies and "delays_add_up" in readings:
            now = max(now, self._replies[-1][0])
        delay = setup.turnaround + _SLOW_ANSWER_SECONDS * ("slow_answers" in readings)
        self._replies.append((now + delay, reply + setup.terminator))

    def press(self, key: int, now: float) -> None:
        self._now = now
        if now < self._awake_at:
            self.error_beeps += 1
            return
        if (function_key := self._function_keys.get(key)) is not None:
            pushes_off = function_key.off is not None and key in self._keys_on
            text = function_key.off if pushes_off else function_key.sends
            if text and self._send_string(key, text, immediate=function_key.immediate):
                (self._keys_on.discard if pushes_off else self._keys_on.add)(key)
                if function_key.release and "momentary_keys_repeat" in self._readings:
                    self._repeat = now + _FIRST_REPEAT_SECONDS, key
        elif key in (keys.ENTER, keys.CLEAR, keys.BACKSPACE) or keys.SPACE <= key <= keys.DELETE:
            if not self.accepts_keys:
                self.error_beeps += 1
            elif self.unit.setup.mode == "interactive":
                self._press_interactive(key)
            else:
                self._press_buffered(key)

    def release(self, key: int, now: float) -> None:
        self._now = now
        if self._repeat is not None and self._repeat[1] == key:
            self._repeat = None
        function_key = self._function_keys.get(key)
        if function_key is not None and function_key.release and key in self._keys_on:
            self._keys_on.remove(key)
            self._send_string(key, function_key.release, immediate=function_key.immediate)

    def _send_string(self, key: int, text: str, *, immediate: bool) -> bool:
        unit, data = self.unit, text.encode()
        if not self.accepts_keys or key % 128 in unit.disabled_keys:
            self.error_beeps += 1
            return False
        ending = unit.setup.terminator * ("strings_are_ended" in self._readings)
        if unit.setup.mode == "interactive":
            self._type_through(data + ending, "".join(map(shown_as, data)))
        elif not immediate:
            self.error_beeps += not unit.entry.add(data, masked=not unit.setup.block_echo)
        elif unit.setup.mode == "block":
            self._send_keys(data + ending)
        elif "immediate_key_ends_typing" in self._readings:
            unit.entry.finished = unit.entry.enter() + data
        else:
            unit.entry.finished = data
        return True

    def _press_interactive(self, key: int) -> None:
        setup, screen = self.unit.setup, self.unit.screen
        if key == keys.CLEAR:
            self._clear_screen()
            self._type_through(b"\x0c" * ("clear_sends_code" in self._readings), "")
        elif key == keys.DELETE and "delete_sends_backspace" in self._readings:
            self._type_through(b"\x08", "")
        elif key == keys.ENTER:
            self._type_through(setup.terminator, "")
            if setup.local_echo and setup.terminator != b"\x03":
                screen.column = 0
                if setup.terminator != b"\r":
                    screen.down()
        else:
            self._type_through(bytes([key]), chr(key) if chr(key).isprintable() else "")

    def _clear_screen(self) -> None:
        screen = self.unit.screen
        cursor = screen.row, screen.column
        screen.clear()
        if "clear_keeps_cursor" in self._readings:
            screen.row, screen.column = cursor

    def _type_through(self, data: bytes, shown: str) -> None:
        if self.unit.setup.local_echo:
            for char in shown:
                self.unit.screen.write(char)
        if self._held_output is None:
            self._send_keys(data)
        elif sum(map(len, self._held_output)) + len(data) <= KEYS_HELD_AFTER_XOFF:
            self._held_output.append(data)
        else:
            self.error_beeps += 1

    def _press_buffered(self, key: int) -> None:
        entry, setup = self.unit.entry, self.unit.setup
        keeps_cursor = "enter_keeps_cursor" in self._readings
        if key == keys.ENTER and not entry.typed and "empty_enter_is_ignored" in self._readings:
            return
        if key == keys.ENTER and setup.mode == "network":
            entry.finished = entry.enter(keeps_cursor=keeps_cursor)
        elif key == keys.ENTER:
            entry.previous = entry.enter(keeps_cursor=keeps_cursor)
            self._send_keys(entry.previous + setup.terminator)
        elif key in (keys.BACKSPACE, keys.DELETE):
            entry.delete()
        elif key == keys.CLEAR:
            blanks = not entry.typed or "clear_wipes_all" in self._readings
            entry.erase()
            if blanks:
                self._clear_screen()
        else:
            self.error_beeps += not entry.add(bytes([key]), masked=not setup.block_echo)
