"""The notifications that wait for a subscriber.

A change of value waits as bytes, which are small and which the garbage collector does not walk.
"""

import itertools
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol, TypeAlias

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import struct_from_binary

from gateway.opcua.quick_encoding import Changes, encode_change

Notification: TypeAlias = bytes | ua.MonitoredItemNotification | ua.EventFieldList

MAX_WAITING = 50_000  # in one subscription; past it, each item's queue stops growing
MAX_EVENTS_TAKEN = 100  # at once, as they have yet to be encoded
OVERFLOW = 0x480  # the status bits that say values were lost before this one


class Sender(Protocol):
    queue: dict[int, Notification]  # oldest first, by key into the outbox
    queue_size: int
    discard_oldest: bool


class Outbox:
    """One subscription's unsent notifications, in the order in which things happened."""

    def __init__(self, on_added: Callable[[], None], hurry: Callable[[], None] = lambda: None) -> None:
        """An item calls `hurry` when nothing that belongs with its notification is still to come."""
        self.waiting: OrderedDict[int, Sender] = OrderedDict()
        self._on_added, self.hurry = on_added, hurry
        self._keys = itertools.count()

    def add(self, item: Sender, notification: Notification) -> None:
        queue, key = item.queue, next(self._keys)
        full = len(queue) >= item.queue_size or (bool(queue) and len(self.waiting) >= MAX_WAITING)
        if full:
            self._remove(next(iter(queue) if item.discard_oldest else reversed(queue)))
        queue[key], self.waiting[key] = notification, item
        if full and item.queue_size > 1:
            beside_gap = next(iter(queue)) if item.discard_oldest else key
            queue[beside_gap] = _with_overflow(queue[beside_gap])
        self._on_added()

    def take(self, count: int) -> list[Notification]:
        taken: list[Notification] = []
        events = 0
        while self.waiting and len(taken) < count and events < MAX_EVENTS_TAKEN:
            taken.append(self._remove(next(iter(self.waiting))))
            events += isinstance(taken[-1], ua.EventFieldList)
        return taken

    def trim(self, item: Sender, size: int) -> None:
        for key in list(item.queue)[: max(0, len(item.queue) - size)]:
            self._remove(key)

    def close(self) -> None:
        """Its subscription hears no more from it, which also ends their cycle of references."""
        self._on_added = self.hurry = lambda: None

    def _remove(self, key: int) -> Notification:
        queue = self.waiting.pop(key).queue
        notification = queue.pop(key)
        if not queue:
            queue.clear()  # or it would stay as large as its longest burst
        return notification


def notification_data(taken: Sequence[Notification]) -> list[object]:
    """As a message holds them."""
    events = [each for each in taken if isinstance(each, ua.EventFieldList)]
    changes = [_as_bytes(each) for each in taken if not isinstance(each, ua.EventFieldList)]
    data: list[object] = [Changes.of(changes)] if changes else []
    return [*data, ua.EventNotificationList(events)] if events else data


def _as_bytes(change: bytes | ua.MonitoredItemNotification) -> bytes:
    return change if isinstance(change, bytes) else encode_change(change.ClientHandle, change.Value)


def _with_overflow(notification: Notification) -> Notification:
    if isinstance(notification, ua.EventFieldList):
        return notification
    change = struct_from_binary(ua.MonitoredItemNotification, Buffer(_as_bytes(notification)))
    quality = change.Value.StatusCode.value if change.Value.StatusCode else 0
    change.Value = replace(change.Value, StatusCode=ua.StatusCode(quality | OVERFLOW))
    return _as_bytes(change) if isinstance(notification, bytes) else change
