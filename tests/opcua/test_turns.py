"""Long work gives the event loop back, by a clock that the work itself moves."""

import asyncio

import pytest

from gateway.opcua import turns


class Work:
    def __init__(self):
        self.now, self.done = 0.0, []

    def do(self, item):
        self.now += 0.4 * turns.TURN_SECONDS
        self.done.append(item)


@pytest.fixture
def work(monkeypatch):
    work = Work()
    monkeypatch.setattr(turns, "clock", lambda: work.now)
    return work


async def test_something_else_runs_once_a_turn_is_used_up(work):
    asyncio.get_running_loop().call_soon(work.done.append, "other")
    async for item in turns.in_turns(range(5)):
        work.do(item)
    assert work.done == [0, 1, 2, "other", 3, 4]


async def test_work_that_fits_one_turn_is_not_interrupted(work):
    asyncio.get_running_loop().call_soon(work.done.append, "other")
    async for item in turns.in_turns(range(3)):
        work.do(item)
    assert work.done == [0, 1, 2]


async def test_background_work_begins_at_once_and_lets_go_of_each_item(work):
    items = list(range(7))
    turns.in_background(work.do, items)
    progress = [(len(work.done), len(items))]
    for _ in range(2):
        await asyncio.sleep(0)
        progress.append((len(work.done), len(items)))
    assert progress == [(3, 4), (6, 1), (7, 0)]
    assert work.done == list(range(7))
