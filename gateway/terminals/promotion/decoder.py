"""Key bytes to reports, in each of the pendant's two modes. The driver takes out the answers to ENQ."""

from collections.abc import Callable, Mapping
from typing import Protocol

from gateway.core.input import keys
from gateway.core.input.reports import Discarded, KeyDown, KeyUp, LineError, LostTrack, Report
from gateway.terminals.promotion import commands as c
from gateway.terminals.promotion.keypads import SHIFT, Keypad
from gateway.terminals.promotion.settings import ProMotionSettings

NOT_READY = "the pendant had not proved that it was in the right mode"
_MAX_UNCONFIRMED = 64
_MAY_CARRY_SIGNS = (*b"FVWXYZ", keys.function_key(3))  # or BACKSPACE, with the 45-key pad's SHIFT
_SIGN_SECONDS = 3.0  # from there to the digit that belongs to it
_SAME_NOISE_SECONDS = 0.02
_SIGN_UNKNOWN = "it followed a shifted key that may be a sign or BACKSPACE: list those under shifted_keys"


class KeyDecoder(Protocol):
    @property
    def holding(self) -> bool: ...

    def feed(self, byte: int, now: float) -> None: ...

    def confirm(self, now: float) -> None:
        """The pendant answered, and in the right mode."""

    def let_go(self, reason: str) -> None:
        """Forget all input so far."""

    def advance(self, now: float) -> None: ...

    def deadline(self) -> float | None: ...


class AdvancedDecoder:
    """A press is the key's byte and a release is that byte with its top bit set. Nothing repeats.

    A pendant that restarted sends the same byte for a key that is merely still down. So a doubtful press
    waits for the next DLE, which proves that it was made in Advanced Control Mode.
    """

    def __init__(
        self,
        settings: ProMotionSettings,
        keypad: Keypad,
        report: Callable[[Report], None],
        awaits_number: Callable[[], bool] = lambda: False,
    ) -> None:
        # Keypads can be made to order, so any printable character counts as a key.
        plain = {*range(0x20, 0x7F), keys.ESCAPE, *settings.plain_keys(keypad)}
        self._codes: Mapping[int, int] = {**{byte: byte for byte in plain}, **keypad.function_keys}
        self._shifted_codes = settings.shifted_codes
        self._sign_keys = _MAY_CARRY_SIGNS if keypad.size == 45 and not self._shifted_codes else ()
        self._awaits_number = awaits_number
        self._sign_until = self._noise_until = float("-inf")
        self._reported_as: dict[int, int] = {}
        self._after_release = False
        self._max_hold = settings.max_hold
        self._report = report
        self._held: dict[int, float] = {}  # when each went down
        self._dropped: set[int] = set()  # let go here, but perhaps still down there
        self._unconfirmed: list[int] | None = []  # None while bytes are taken on trust

    @property
    def holding(self) -> bool:
        return bool(self._held or self._unconfirmed)

    def feed(self, byte: int, now: float) -> None:
        key = byte & ~c.RELEASE_BIT
        after_release, self._after_release = self._after_release, byte != key
        if byte == c.NUL and after_release:  # KNP's own word for it
            return
        if key not in self._codes:
            self._damaged("a byte that is no key", now)
        elif byte in self._dropped and now < self._noise_until:  # deferred, it would outlast the noise
            self._report(Discarded("it came amid noise"))
        elif key in self._held:
            self._release(key)
            if byte == key:
                self._report(LineError("a key was pressed twice with no release between"))
                self._defer(byte, now)
        elif self._unconfirmed is not None or byte in self._dropped:
            self._defer(byte, now)
        else:
            self._accept(byte, now)

    def confirm(self, now: float) -> None:
        unconfirmed, self._unconfirmed = self._unconfirmed, None
        for byte in unconfirmed or ():
            self._accept(byte, now)

    def let_go(self, reason: str) -> None:
        self._drop_held(reason)
        self._drop_unconfirmed()

    def advance(self, now: float) -> None:
        while (deadline := self.deadline()) is not None and now >= deadline:
            oldest = next(iter(self._held))
            self._release(oldest)
            self._dropped.add(oldest)
            self._report(LineError("a key was held for longer than max_hold, or its release was lost"))

    def deadline(self) -> float | None:
        return next(iter(self._held.values())) + self._max_hold if self._held and self._max_hold else None

    def _accept(self, byte: int, now: float) -> None:
        key = byte & ~c.RELEASE_BIT
        if key in self._held:
            self._release(key)
        elif byte != key and key not in self._dropped:
            self._damaged("a key was released that was not seen to be pressed", now)
        self._dropped.discard(key)
        if byte == key:
            self._press(key, now)

    def _press(self, key: int, now: float) -> None:
        code, shifted = self._codes[key], SHIFT in self._held
        lacks_its_sign = now < self._sign_until and key in b"0123456789\r" and self._awaits_number()
        self._sign_until = now + _SIGN_SECONDS if shifted and code in self._sign_keys else float("-inf")
        if lacks_its_sign:  # or 12.5 would be entered as 125
            self._dropped.add(key)
            self._report(Discarded(_SIGN_UNKNOWN, KeyDown(code)))
            return
        self._held[key] = now
        if key != SHIFT or not self._shifted_codes:
            self._reported_as[key] = self._shifted_codes.get(code, code) if shifted else code
            self._report(KeyDown(self._reported_as[key], held=True))

    def _defer(self, byte: int, now: float) -> None:
        self._unconfirmed = self._unconfirmed or []
        self._unconfirmed.append(byte)
        if len(self._unconfirmed) > _MAX_UNCONFIRMED:
            self._damaged("more key bytes than an operator can send", now)

    def _release(self, key: int) -> None:
        del self._held[key]
        if key in self._reported_as:
            self._report(KeyUp(self._reported_as.pop(key)))

    def _damaged(self, cause: str, now: float) -> None:
        """The byte may be what is left of a release, so nothing can be trusted to be down."""
        self._noise_until = now + _SAME_NOISE_SECONDS
        self._report(LineError(cause))
        if self._held:
            self._drop_held("noise on the line while a key was held")
        if self._unconfirmed:
            self._drop_unconfirmed()

    def _drop_unconfirmed(self) -> None:
        if any(byte < c.RELEASE_BIT for byte in self._unconfirmed or ()):
            self._report(Discarded(NOT_READY))
        self._unconfirmed = []

    def _drop_held(self, reason: str) -> None:
        self._dropped.update(self._held)
        self._held.clear()
        self._reported_as.clear()
        self._report(LostTrack(reason))


class StandardDecoder:
    """Every press is over at once: in this mode a restart cannot be seen, so a hold would not be safe.

    SHIFT+F1 on the 45-key pad is ACK. The driver passes on the ACKs that it did not ask for, and one counts
    as the key when the NUL of a release follows it.
    """

    holding = False

    def __init__(self, keypad: Keypad, report: Callable[[Report], None]) -> None:
        self._codes = {**keypad.function_keys, **keypad.shifted_function_keys, c.BACKSPACE: keys.BACKSPACE}
        self._sequences = keypad.sequences
        self._report = report
        self._partial = b""
        self._spare_ack = False

    def feed(self, byte: int, now: float) -> None:
        sequence = self._partial + bytes([byte])
        spare_ack, self._spare_ack = self._spare_ack, byte == c.ACK
        if sequence in self._sequences:
            self._partial = b""
            self._report(KeyDown(self._sequences[sequence]))
        elif any(known.startswith(sequence) for known in self._sequences):
            self._partial = sequence
        elif self._partial:
            self.confirm(now)
            self.feed(byte, now)
        elif byte >= c.RELEASE_BIT:
            self._report(LineError("a byte that is no key"))
        elif byte == c.NUL:
            if spare_ack and c.ACK in self._codes:
                self._report(KeyDown(self._codes[c.ACK]))
        elif byte != c.ACK:
            self._report(KeyDown(self._codes.get(byte, byte)))

    def confirm(self, now: float) -> None:
        partial, self._partial = self._partial, b""
        if partial:
            self._report(KeyDown(keys.ESCAPE) if len(partial) == 1 else LineError("a cut-off key sequence"))

    def let_go(self, reason: str) -> None:
        self._partial, self._spare_ack = b"", False
        self._report(LostTrack(reason))

    def advance(self, now: float) -> None:
        pass

    def deadline(self) -> float | None:
        return None
