"""Long work is done in short turns, and between them the terminals get the event loop back."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterable
from time import perf_counter as clock
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

TURN_SECONDS = 0.001

Item = TypeVar("Item")
_Backlog = deque[tuple[Callable[[Any], object], list[Any]]]

_backlogs = WeakKeyDictionary[asyncio.AbstractEventLoop, _Backlog]()


async def in_turns(items: Iterable[Item]) -> AsyncIterator[Item]:
    """The time that the caller spends on each item counts."""
    ends = clock() + TURN_SECONDS
    for item in items:
        if clock() >= ends:
            await asyncio.sleep(0)
            ends = clock() + TURN_SECONDS
        yield item


def in_background(action: Callable[[Item], object], items: list[Item]) -> None:
    """All such work shares each turn. The list is emptied as it goes, so items are freed in turns too."""
    loop = asyncio.get_running_loop()
    backlog = _backlogs.setdefault(loop, deque())
    if items:
        if not backlog:
            loop.call_soon(_take_turn, backlog)
        items.reverse()
        backlog.append((action, items))


def _take_turn(backlog: _Backlog) -> None:
    ends = clock() + TURN_SECONDS
    try:
        while backlog:
            action, items = backlog[0]
            item = items.pop()
            if not items:
                backlog.popleft()
            action(item)
            if clock() >= ends:
                break
    finally:
        if backlog:
            asyncio.get_running_loop().call_soon(_take_turn, backlog)
