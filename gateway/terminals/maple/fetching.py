"""Fetches a polled terminal's entry exactly once.

Nothing on the wire is numbered or checked, so an entry is taken like this. `?` must say twice that one
waits. The keypad is switched off, so that no second entry can follow unseen. `p` takes the entry and `r`
confirms its text. If an answer goes missing, `?` tells whether `p` was carried out: if it was, `r` has
the entry, and if not, `p` is sent again.
"""

import math

from gateway.terminals.bus_contract import Conversation, Request
from gateway.terminals.contract import DriverContext
from gateway.terminals.maple import commands as c
from gateway.terminals.maple.asking import AskingDrop
from gateway.terminals.maple.controls import KEYBOARD
from gateway.terminals.maple.decoder import Decoder, Line
from gateway.terminals.maple.settings import MapleSettings

# On two wires the lock is a frame of its own, which nothing confirms. A noisy line gets it more often.
LOCKS_WHEN_NOISY, NOISY_SECONDS = 4, 600.0


class FetchingDrop(AskingDrop):
    def __init__(self, context: DriverContext[MapleSettings]) -> None:
        super().__init__(context)
        self._decoder = Decoder(context.settings)
        self._take_began = 0.0
        self._missed_at = -math.inf
        self._taken: bytes | None = None  # the answer to that `p`
        self._overheard: bytes | None = None  # its answer to a `p` that was meant for another drop
        self._previous: bytes | None = None  # what `r` gave before that `p`, if known
        self._unclaimed: bytes | None = None  # from `r`: the entry that `p` took, or the one that waits

    def overheard(self, request: Request, data: bytes) -> None:
        if request.commands[-1] == c.TAKE_ENTRY and data and not self._taking:
            self._overheard = data
            self.on_output()

    @property
    def _lock_empties(self) -> bool:
        """The first sign may be a flipped bit, so the status is confirmed for the second."""
        return (self._vanished or 0) >= 2

    def _lock(self) -> bytes:
        self._holding_keypad = True
        command = self._wanted_controls(self.view)[KEYBOARD]
        self._controls.mark_sent({KEYBOARD: command})
        return command

    def _note_lock(self, *, kept_entry: bool) -> None:
        self._vanished = None if kept_entry else (self._vanished or 0) + 1
        if not kept_entry:
            self._display.doubt_from(self._home)
            self._prompt.refuse("an entry vanished as the keypad was switched off")

    def _take_entry(self, status: bytes) -> Conversation:
        text = None
        if self._taking and self._taken is None:
            repeated = yield from self._confirmed(c.REPEAT_ENTRY, c.MAX_TEXT)
            if status != c.WAITING and not self._keypad_is_off:
                status = yield from self._status(sure=True)
            if status != c.WAITING:
                text = repeated
            elif repeated and self._previous not in (None, repeated):
                self._unclaimed = repeated
        if text is None:
            if self._taken is None:
                self._taking, self._take_began = True, self._now
                locks = [self._lock()] * (
                    LOCKS_WHEN_NOISY if self._now < self._missed_at + NOISY_SECONDS else 1
                )
                self._taken = yield from self._ask(*locks, c.TAKE_ENTRY, length=c.MAX_TEXT)
            text = yield from self._confirmed(c.REPEAT_ENTRY, c.MAX_TEXT, self._taken)
            if text and text != self._taken and (yield from self._status()) == c.WAITING:
                text = self._taken  # with the keypad on, `r` may have given the next entry
        taken, self._taken, self._taking, self._previous = self._taken, None, False, text
        self._display.doubt_from(self._home)
        unclaimed, self._unclaimed = self._unclaimed, None
        if unclaimed not in (None, text or taken):  # so the first `p` was carried out, and the lock was lost
            self._deliver(unclaimed or b"")
        if text or taken is not None:
            # A restart between `p` and `r` empties the buffer.
            self._deliver(text or taken or b"", may_be_short=not text and self._missed_at >= self._take_began)
        else:
            self._prompt.refuse("the terminal lost an entry before it could be read")
        if taken is not None:  # the keypad was locked until that `p`
            self._empty_at = self._take_began

    def _recover_overheard(self) -> Conversation:
        """Either the request's address was damaged and took our entry, or only the reply's was."""
        text = yield from self._confirmed(c.REPEAT_ENTRY, c.MAX_TEXT, self._overheard)
        overheard, self._overheard = self._overheard, None
        if text != overheard:
            return
        self._display.doubt_from(self._home)
        if text == self._previous:
            self._prompt.refuse("a damaged address may have taken an entry")
        else:
            self._previous = text
            self._deliver(text)

    def _deliver(self, data: bytes, *, may_be_short: bool = False) -> None:
        line = Line.of([*self._decoder.feed(data), *self._decoder.flush()])
        age = self._now - self._empty_at
        if not self._prompt.known and (line.text or not line.keys or self._first_idle_at is None):
            self._prompt.refuse("an entry from before the gateway started was discarded")
            return
        # Text goes first, since a key may change the page that it was typed for.
        if line.text and any(self._settings.keys_by_code[key.code].immediate for key in line.keys):
            self._prompt.refuse("text that a function key ended, and not Enter, was discarded")
        elif line.text and may_be_short:
            self._prompt.refuse("an entry that noise may have shortened could not be read again")
        elif line.text or not line.keys:
            self._doubt_first_keys()
            if not self._prompt.lacks_first_keys(self._now):
                self._still_until = -math.inf
            self._prompt.deliver(line.text, self.view, self._now, age, self._settings.entry_expiry)
        for key in line.keys:
            self._keys.handle(key, age)
