"""Long work is done in short turns, and between them the terminals get the event loop back."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterable
from time import perf_counter as clock
from typing import TypeVar

TURN_SECONDS = 0.001

Item = TypeVar("Item")


async def in_turns(items: Iterable[Item]) -> AsyncIterator[Item]:
    """The time that the caller spends on each item counts."""
    ends = clock() + TURN_SECONDS
    for item in items:
        if clock() >= ends:
            await asyncio.sleep(0)
            ends = clock() + TURN_SECONDS
        yield item


def in_background(action: Callable[[Item], object], items: list[Item]) -> None:
    """Takes the first turn at once. It empties the list as it goes, so that items are freed in turns too."""
    items.reverse()
    _take_turn(action, items)


def _take_turn(action: Callable[[Item], object], items: list[Item]) -> None:
    ends = clock() + TURN_SECONDS
    while items:
        action(items.pop())
        if items and clock() >= ends:
            asyncio.get_running_loop().call_soon(_take_turn, action, items)
            return
