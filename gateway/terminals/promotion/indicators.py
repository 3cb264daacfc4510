"""LEDs, backlight, key click and sounds."""

import math

from gateway.core.view import Value, View
from gateway.terminals.feature_values import as_float
from gateway.terminals.promotion import commands as c

BLINK_SECONDS = 0.5
# The pendant does not queue sounds, so each is given this long before the next.
_SOUND_SECONDS = {"short": 0.2, "long": 0.8, "alert": 0.8, "click": 0.05}


def whole_number(value: Value | None) -> int | None:
    """A tag's value as an integer, or None if it is not one."""
    if isinstance(value, str):
        value = as_float(value)
    if value is None or (isinstance(value, float) and not (math.isfinite(value) and value.is_integer())):
        return None
    return int(value)


class Indicators:
    """Needs no timer of its own: supervision wakes the driver often enough."""

    def __init__(self) -> None:
        self._shown: dict[int | str, bytes] = {}  # the last command sent for each LED or switch
        self._settled: object = None  # the LEDs and features for which all has been sent
        self._sounds: list[str] = []
        self._quiet_at = float("-inf")

    def forget(self) -> None:
        self._shown.clear()
        self._settled = None

    def play(self, sound: str) -> None:
        if sound not in self._sounds:
            self._sounds.append(sound)

    def drop_sounds(self) -> None:
        self._sounds.clear()

    def transmit(self, view: View, now: float) -> bytes:
        """One command, or nothing when all is as it should be."""
        if self._sounds and now >= self._quiet_at:
            sound = self._sounds.pop(0)
            self._quiet_at = now + _SOUND_SECONDS[sound]
            return c.SOUNDS[sound]
        if (view.leds, view.features) == self._settled:
            return b""
        self._settled = None
        for name, command in self._wanted(view, now).items():
            if self._shown.get(name) != command:
                self._shown[name] = command
                return command
        if not _blinking(view):
            self._settled = view.leds, dict(view.features)
        return b""

    def _wanted(self, view: View, now: float) -> dict[int | str, bytes]:
        lit = view.leds & ~_blinking(view) if int(now / BLINK_SECONDS) % 2 else view.leds
        wanted: dict[int | str, bytes] = {
            index: c.led(index, bool(lit >> index & 1)) for index in range(c.LEDS)
        }
        for name, switch in (("backlight", c.BACKLIGHT), ("key_click", c.KEY_CLICK)):
            if (value := whole_number(view.features.get(name))) is not None:
                wanted[name] = switch[value != 0]
        return wanted


def _blinking(view: View) -> int:
    return view.leds & max(whole_number(view.features.get("blinking_leds")) or 0, 0)
