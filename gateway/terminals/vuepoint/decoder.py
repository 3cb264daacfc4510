"""Splits the terminal's output into touch reports, power-test answers and keyboard keys.

Keys and reports use the same bytes, and only speed tells them apart. Bytes that come faster than anyone
types, and are one slip away from a report, are a damaged report: as keys they would enter a number.
"""

import re
from dataclasses import dataclass
from itertools import pairwise

from gateway.core.input.reports import KeyDown, LineError
from gateway.terminals.reply_endings import ReplyEndings
from gateway.terminals.vuepoint import commands as c

TORN_REPORT_SECONDS = 1.0  # the wait for the rest of a report that the network has split
SLIDE_COLUMNS = 4  # a finger that jumps further between two reports is another touch

DAMAGED_REPORT, PART_OF_A_REPORT = "a damaged report", "part of a report"  # either may have been input
_DAMAGED_ANSWER = "a damaged answer"
_REPLY = re.compile(rb"(?:(0\d|1[01])([0-3]\d)|[\x06\x15])\r\Z")
_BEGUN = re.compile(rb"[01]|(0\d|1[01])([0-3]\d?)?|[\x06\x15]")
_ENDS_BEGUN = re.compile(rb"(?:%b)\Z" % _BEGUN.pattern)
_REMAINS = re.compile(rb"\d\d\r")
# Text that ends as a report does. No hand types this much and touches, in a wait too short to be seen.
_SCANNED = re.compile(rb"(?:[ -~]{8}|(?:[ -/:-~]\d*){2})\r\Z")
# A report whose CR was lost or changed, and the next one of that finger.
_RUNS_ON = re.compile(rb"(?:0\d|1[01])[0-3]\d[^\r]?\d{0,4}")
_TEXT_KEPT = 16
_REPORT_BYTES = b"0123456789\r"
_ANSWER_BYTES = bytes([c.ACK, c.NAK, c.RETURN])
_REPORT_LENGTH, _LONGEST_RUN = 5, 6
_REPORTS = {b"%02d%02d\r" % (row, column) for row in range(c.ROWS) for column in range(c.COLUMNS)}


def _with_one_less(data: bytes) -> set[tuple[int, bytes]]:
    return {(index, data[:index] + data[index + 1 :]) for index in range(len(data))}


_HOLED_REPORTS = set().union(*map(_with_one_less, _REPORTS))
_SHORT_REPORTS = {rest for _, rest in _HOLED_REPORTS}


@dataclass(frozen=True, slots=True)
class Contact:
    row: int
    column: int

    def is_near(self, other: "Contact") -> bool:
        return abs(self.row - other.row) <= 1 and abs(self.column - other.column) <= SLIDE_COLUMNS


@dataclass(frozen=True, slots=True)
class Answer:
    restarted: bool


Message = Contact | Answer | KeyDown | LineError


class Decoder:
    def __init__(self, byte_seconds: float, *, keyboard: bool) -> None:
        self.deadline: float | None = None  # call `flush` then
        self._keyboard = keyboard
        self._burst_gap = 0.02 + 2 * byte_seconds  # a USB adapter adds up to 16 ms
        self._endings = ReplyEndings(b"\n", byte_seconds)
        self._run = b""
        self._torn = False
        self._text, self._byte_at = b"", float("-inf")  # the end of what has come with no pause
        self._times: list[float] = []  # when each of its bytes came

    @property
    def holds_input(self) -> bool:
        return any(map(self._is_key, self._run))

    @property
    def may_be_torn(self) -> bool:
        """Only what follows can tell whether it holds keys or a piece of a reply."""
        is_number = self._run[-2:].isdigit() and self._is_burst()
        return is_number or bool(_ENDS_BEGUN.search(self._run)) or self.holds_return

    @property
    def holds_return(self) -> bool:
        return self._run.startswith(b"\r")

    def postpone(self) -> None:
        self.deadline = None

    def give_up(self) -> list[Message]:
        """An answer was lost, so the rest of what it holds may have been too."""
        self._torn = True
        return self.flush()

    def feed(self, data: bytes, now: float, *, answer_due: bool = False, torn: bool = False) -> list[Message]:
        """With `torn`, digits and CR are likelier to be the remains of a report than keys."""
        messages: list[Message] = []
        for byte in data:
            if self._endings.drops(byte, now):
                continue
            is_unbroken = self._is_key(byte) and now - self._byte_at <= self._burst_gap
            self._text, self._byte_at = (self._text * is_unbroken + bytes([byte]))[-_TEXT_KEPT:], now
            if not self._run and not answer_due and self._is_key(byte) and byte not in _REPORT_BYTES:
                messages.append(KeyDown(byte))
                continue
            is_over = len(self._run) >= _REPORT_LENGTH or (
                self._run and now - self._times[-1] > self._burst_gap
            )
            if byte in (c.ACK, c.NAK) and is_over:
                messages += self.flush()  # an answer begins, and may lose its end
            self._torn = torn or (self._torn and bool(self._run))
            self._run += bytes([byte])
            self._times.append(now)
            if byte == c.RETURN and not torn and _SCANNED.search(self._text):
                is_in_doubt = self._text == self._run and _is_one_finger_twice(self._run)
                messages += [LineError(DAMAGED_REPORT)] if is_in_doubt else map(self._single, self._run)
                self._run, self._times, self._text = b"", [], b""
            elif reply := _REPLY.search(self._run):
                self._run, self._times = self._run[: reply.start()], self._times[: reply.start()]
                messages += [*self.flush(), _message(reply)]
                self._text = b""
                self._endings.after_reply(now)
            elif byte == c.RETURN and not (answer_due and len(self._run) == 1):
                messages += self.flush(answer_due=answer_due)
            while len(self._run) >= _LONGEST_RUN and not _RUNS_ON.fullmatch(self._run):
                messages.append(self._single(self._run[0]))
                self._run, self._times = self._run[1:], self._times[1:]
        patience = self._burst_gap
        # A key may have come just before it. Cut short, the rest of a reply would read as Enter.
        if begun := _ENDS_BEGUN.search(self._run):
            patience += TORN_REPORT_SECONDS if self._is_burst() or not begun[0].isdigit() else 0.08
        self.deadline = self._times[-1] + patience if self._run else None
        return messages

    def flush(self, *, answer_due: bool = False) -> list[Message]:
        run, last = self._run, self._since_last_pause()
        damaged = self._is_burst() and self._is_damaged(run, answer_due)
        damaged |= last.endswith(b"\r") and len(last) > 1 and self._is_damaged(last, answer_due)
        rest = last.lstrip(_ANSWER_BYTES)  # the remains of an answer may have come just ahead
        damaged |= rest.endswith(b"\r") and len(rest) > 1 and self._is_damaged(rest, answer_due)
        self._run, self._times, self.deadline = b"", [], None
        if not damaged:
            return [self._single(byte) for byte in run]
        return [LineError(_DAMAGED_ANSWER if not run.strip(_ANSWER_BYTES) else DAMAGED_REPORT)]

    def _since_last_pause(self) -> bytes:
        gaps = enumerate(pairwise(self._times), 1)
        start = max((place for place, (before, after) in gaps if after - before > self._burst_gap), default=0)
        return self._run[start:]

    def _is_burst(self) -> bool:
        return any(after - before <= self._burst_gap for before, after in pairwise(self._times))

    def _is_damaged(self, run: bytes, answer_due: bool) -> bool:
        if len(run) == 2:
            return not self._is_key(run[0]) or (run[1] == c.RETURN and (answer_due or run[:1].isdigit()))
        holed = _with_one_less(run)
        changed, gained = not _HOLED_REPORTS.isdisjoint(holed), any(rest in _REPORTS for _, rest in holed)
        return (
            run in _SHORT_REPORTS
            or bool(_REMAINS.fullmatch(run))
            or changed
            or gained
            or bool(_BEGUN.fullmatch(run))
            or _is_one_finger_twice(run)
        )

    def _is_key(self, byte: int) -> bool:
        # NUL is what a UART reads while the terminal's power fails.
        return self._keyboard and 0 < byte < 0x80 and byte not in (c.ACK, c.NAK)

    def _single(self, byte: int) -> Message:
        if self._torn and byte in _REPORT_BYTES:
            return LineError(PART_OF_A_REPORT)
        return KeyDown(byte) if self._is_key(byte) else LineError("a byte that is no key and no report")


def _is_one_finger_twice(run: bytes) -> bool:
    first, second = _REPLY.match(run[:4] + b"\r"), _REPLY.match(run[-_REPORT_LENGTH:])
    if first is None:
        return False
    if second is not None:
        return _contact(first).is_near(_contact(second))
    return run[4:] in {rest for _, rest in _with_one_less(first[0])}  # the second has lost a byte too


def _message(reply: re.Match[bytes]) -> Message:
    return Answer(restarted=reply[0][0] == c.NAK) if reply[1] is None else _contact(reply)


def _contact(reply: re.Match[bytes]) -> Contact:
    return Contact(int(reply[1]) + 1, int(reply[2]) + 1)
