"""Keeps the tags that are bound to one point true to the PLC. No I/O: the session does that."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from functools import partial
from typing import Protocol

from gateway.core.tags.tag import Tag
from gateway.core.tags.values import ValueRefused
from gateway.core.view import Value
from gateway.plc.fault_log import FaultLog
from gateway.plc.outbox import Outbox, Write
from gateway.plc.points import Point
from gateway.plc.transport import Refused

MAX_WAITING_WRITES = 64  # for one point
RETRY_SECONDS = 0.5


class Role(Enum):
    PLC = auto()  # the PLC's value stands
    GATEWAY = auto()  # ours stands, and is written again whenever the PLC differs
    MOMENTARY = auto()  # off stands, and on is written once for each press


class Notice(StrEnum):
    """What the operator is told. Each fits a row of 20.

    "Not sent" is only for a press that is refused whole. Once it has made its event, a client may act on it.
    """

    OFFLINE = "No PLC: not sent"
    BUSY = "PLC slow: not sent"
    REFUSED = "PLC refused it"
    UNCONFIRMED = "PLC did not confirm"
    LET_GO = "No PLC: let go"
    STILL_ON = "PLC bit may be on"


class Tell(Protocol):
    def __call__(self, terminal: str, notice: Notice, *, let_go: bool) -> None: ...


@dataclass(frozen=True)
class Surroundings:
    """What the bindings of one PLC share."""

    outbox: Outbox
    complaints: FaultLog
    now: Callable[[], float]
    wake: Callable[[], None]
    tell: Tell


class Binding:
    """Several tags have one binding when terminals map the same point."""

    def __init__(self, point: Point, label: str, tags: Sequence[Tag], around: Surroundings) -> None:
        self.point, self.role = point, Role.PLC
        self.latched = False  # a button leaves a request in it, which the PLC may clear
        self.may_be_on = False  # we set the bit, and the PLC has not confirmed a clear since
        self._was_on = False  # `may_be_on` before the write that is on the wire
        self._around = around
        self._online = False
        self._waiting: list[Write] = []  # the first may be on the wire
        self._agreed = next((tag.value for tag in tags if tag.known), None)  # what tags show when none waits
        self._agreed_at = float("-inf")  # when a client or the terminal last set it directly
        self._in_plc: Value | None = None  # None when we do not know
        self._unconfirmed: Value | None = None  # of a write that failed, and may have happened all the same
        self._inherited = True  # our value is from before this run, so the PLC's may be newer
        self._from_client = False  # our value is a client's, and not an operator's
        self._unreadable = self._uncorrected = False
        self._correct_at = float("-inf")
        self._holders: set[str] = set()  # the terminals whose press is on the bit or on its way
        self._last_edge_at = float("-inf")
        self._follows_plc = False  # nothing waits and nothing is wrong, so a reading only sets the tags
        self.bind(label, tags)

    @property
    def has_tags(self) -> bool:
        return bool(self._tags)

    @property
    def abandoned(self) -> bool:
        """It has no tags left, and owes the PLC nothing."""
        return not (self._tags or self._waiting or self.may_be_on)

    @property
    def clear_due_at(self) -> float | None:
        """When `correct` will clear a bit that may be on, which must not wait for a poll."""
        is_owed = self.may_be_on and self.point.writable and not (self._waiting or self._holders)
        return self._correct_at if is_owed else None

    def bind(self, label: str, tags: Sequence[Tag]) -> None:
        """These take the place of its tags. With none, it only finishes what it has begun."""
        self._label, self._tags = f"{label} at {self.point}", tags
        for tag in tags:
            tag.forward = partial(self._forward, tag)
            tag.obstacle = self._obstacle
        self._show()

    def release(self) -> None:
        """For a binding whose tags another has taken over."""
        for tag in self._tags:
            tag.mark_stale(self, False)

    def set_role(self, role: Role) -> None:
        if self.role is Role.MOMENTARY:
            # A press that is still on its way must be cleared, whatever the point is now.
            self.may_be_on |= role is not Role.MOMENTARY and any(not each.clears for each in self._waiting)
            self._agreed = False  # or the last press could be restored as a state
        self.role = role if self.point.writable or role is Role.MOMENTARY else Role.PLC
        self._show()

    def connected(self) -> None:
        self._online = True
        self._show()

    def interrupted(self) -> None:
        """It takes no more writes, but those that were never sent may still go if the PLC is soon back."""
        if all(write.clears or write.corrects for write in self._waiting):
            self.disconnected()
        else:
            self._online, self._in_plc = False, None
            self._show()

    def disconnected(self) -> None:
        """Whatever has not been sent never will be."""
        self._online = False
        self._correct_at = float("-inf")
        if self._waiting:
            self._warn_if_left_on(self._waiting[0])
        self._abandon(Notice.UNCONFIRMED)

    def read(self, reading: Value | Refused) -> None:
        if self._follows_plc and not isinstance(reading, Refused):
            self._agreed = self._in_plc = reading
            try:
                for tag in self._tags:
                    tag.mirror(reading)
                return
            except ValueRefused:
                pass  # `_show` reports it
        self._unreadable = isinstance(reading, Refused)
        if isinstance(reading, Refused):
            self._around.complaints.fail(f"reading {self._label}", reading)
        elif self._waiting:
            return  # the PLC has not heard the operator yet
        else:
            self._around.complaints.succeed(f"reading {self._label}")
            self._take(reading)
        self._follows_plc = self._show() and self.role is Role.PLC and not self._waiting

    def correct(self) -> None:
        """Queues a write if the PLC does not hold what it should."""
        now = self._around.now()
        if self._waiting or self._holders or now < self._correct_at or not self.point.writable:
            return
        if self.may_be_on or self.role is Role.MOMENTARY:
            if self.may_be_on or self._in_plc != 0:
                self._queue(Write(self.point, False, now, clears=True, corrects=True))
        elif self.role is Role.GATEWAY and self._agreed is not None:
            undecided = self._in_plc is None and (
                self._inherited or self._unconfirmed is not None or self._is_request
            )
            if not undecided and not _same(self._in_plc, self._agreed):
                self._correct_at = now + RETRY_SECONDS
                self._queue(Write(self.point, self._agreed, now, corrects=True))

    def sending(self, write: Write) -> None:
        self._was_on = self.may_be_on
        if self.role is Role.MOMENTARY and not write.clears:
            self.may_be_on = True

    def not_applied(self) -> None:
        """The write that was being sent changed nothing, and still waits."""
        if self.role is Role.MOMENTARY:
            self.may_be_on = self._was_on

    def confirmed(self, write: Write) -> None:
        self._around.complaints.succeed(f"writing {self._label}")
        self._around.outbox.confirm(write, self._around.now())
        self._waiting.remove(write)
        self._in_plc, self._unconfirmed, self._uncorrected = write.value, None, False
        if write.clears:
            self.may_be_on = self._agreed = False
        elif not write.corrects and write.made_at >= self._agreed_at:
            self._agreed, self._inherited, self._from_client = write.value, False, False
        self._show()

    def failed(self, write: Write, notice: Notice, cause: object) -> None:
        """Later writes to the point go too: a count of 6 would carry the press that failed to make it 5."""
        if cause is not None:
            self._around.complaints.fail(f"writing {self._label}", cause)
        if write.corrects or write.clears:
            self._around.complaints.failed_writes += 1
            self._uncorrected = True
            self._correct_at = self._around.now() + RETRY_SECONDS
        else:
            self._unconfirmed = write.value
        self._warn_if_left_on(write)
        self._abandon(notice)

    def _warn_if_left_on(self, dropped: Write) -> None:
        if dropped.clears and dropped.operator is not None:
            self._around.tell(dropped.operator, Notice.STILL_ON, let_go=False)

    def _forward(self, tag: Tag, value: Value, operator: str | None) -> bool:
        """Whether the tag may take a value that an operator, a client or the terminal itself gives it."""
        if self.role is Role.MOMENTARY and operator is not None:
            return self._forward_edge(tag, bool(value), operator)
        if operator is None and self.role is Role.GATEWAY:  # state, which `correct` delivers when it can
            if not _same(value, self._agreed):
                self._correct_at = float("-inf")
            self._agreed, self._inherited, self._unconfirmed = value, False, None
            self._agreed_at, self._from_client = self._around.now(), True
            self._around.wake()
            return True
        if operator is None and tag.good and _same(value, tag.value):
            return True  # clients rewrite their outputs on every scan
        if operator is not None and self._obstacle() is not None:
            self._around.tell(operator, Notice.UNCONFIRMED, let_go=False)
            return False
        self._queue(Write(self.point, value, self._around.now(), operator))
        return True

    def _forward_edge(self, tag: Tag, on: bool, operator: str) -> bool:
        was_on = bool(self._holders)
        if on and not was_on and self._obstacle() is not None:  # it arose while the pulse waited its turn
            self._around.tell(operator, Notice.UNCONFIRMED, let_go=True)
            return False
        if on:
            self._holders.add(operator)
        elif not any(other.value for other in self._tags if other is not tag):
            self._holders.clear()
        if bool(self._holders) != was_on:
            # A delay on the way must not shorten a pulse or a gap. A bit that was dropped early stays short.
            now = self._around.now()
            spacing, self._last_edge_at = min(tag.spec.hold, now - self._last_edge_at), now
            self._queue(Write(self.point, on, now, operator, clears=not on, spacing=spacing))
        return True

    def _obstacle(self) -> Notice | None:
        if not self.point.writable:
            self._around.complaints.fail(f"writing {self._label}", "the address is read-only; use HR or CO")
            return Notice.REFUSED
        if not self._online:
            return Notice.OFFLINE
        if len(self._waiting) >= MAX_WAITING_WRITES:
            return Notice.BUSY
        # A bit that could not be cleared would give the PLC no edge.
        is_idle = self.role is Role.MOMENTARY and not (self._waiting or self._holders)
        return Notice.REFUSED if is_idle and (self.may_be_on or self._in_plc != 0) else None

    @property
    def _is_request(self) -> bool:
        return self.latched and not self._from_client

    def _queue(self, write: Write) -> None:
        self._follows_plc = False
        self._waiting.append(write)
        self._around.outbox.add(write)
        self._guard()
        self._around.wake()

    def _abandon(self, notice: Notice) -> None:
        unheard = {write.operator for write in self._waiting if write.operator and not write.clears}
        for operator in sorted(unheard | self._holders):
            told = notice if operator in unheard else Notice.LET_GO
            self._around.tell(operator, told, let_go=self.role is Role.MOMENTARY)
        for write in self._waiting:
            self._around.outbox.remove(write)
            self._around.complaints.failed_writes += not (write.clears or write.corrects)
        self._waiting.clear()
        self._holders.clear()
        self._in_plc = None
        self._show()

    def _take(self, value: Value) -> None:
        # Writing an old count over a newer one would look like a press.
        newer = _same(value, self._unconfirmed) or (self._inherited and bool(value))
        cleared = self._is_request and not value
        if self.role is not Role.GATEWAY or newer or cleared or self._agreed is None:
            self._agreed = value
        self._in_plc, self._unconfirmed, self._inherited = value, None, False
        if _same(value, False if self.role is Role.MOMENTARY else self._agreed):
            self._uncorrected = False

    def _show(self) -> bool:
        """Whether every tag is good as far as the PLC goes."""
        self._follows_plc = False
        wanted = next((write.value for write in reversed(self._waiting) if not write.corrects), self._agreed)
        if self.role is Role.MOMENTARY:
            wanted = None if self._holders else False
        unsure = not self._online or self._in_plc is None or self._unreadable or self._uncorrected
        all_good = not unsure
        for tag in self._tags:
            if unsure:  # first, so that no watcher takes the value for a good one
                tag.mark_stale(self, True)
            fits = wanted is None or self._mirror(tag, wanted)
            tag.mark_stale(self, unsure or not fits)
            all_good &= fits
        self._guard()
        return all_good

    def _mirror(self, tag: Tag, value: Value) -> bool:
        activity = f"showing {self._label} as '{tag.name}'"
        try:
            tag.mirror(value)
        except ValueRefused as refusal:
            self._around.complaints.fail(activity, refusal)
            return False
        self._around.complaints.succeed(activity)
        return True

    def _guard(self) -> None:
        """Has our own servers refuse a write that could not be forwarded."""
        if self.role is Role.GATEWAY:
            refusal = None
        elif self.role is Role.MOMENTARY:
            refusal = "only an operator drives a momentary bit in a PLC"
        elif not self.point.writable:
            refusal = "its address in the PLC is read-only"
        elif not self._online or len(self._waiting) >= MAX_WAITING_WRITES:
            refusal = "its PLC is not taking writes"
        else:
            refusal = None
        for tag in self._tags:
            tag.refusal = refusal


def _same(one: Value | None, other: Value | None) -> bool:
    return one == other or (one != one and other != other)
