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


async def test_all_background_work_shares_one_turn_and_lets_go_of_each_item(work):
    lists, progress = [[0, 1], [], [2, 3, 4, 5], [6]], []
    for items in lists:
        turns.in_background(work.do, items)
    for _ in range(4):
        progress.append((len(work.done), sum(map(len, lists))))
        await asyncio.sleep(0)
    assert progress == [(0, 7), (3, 4), (6, 1), (7, 0)]
    assert work.done == list(range(7))


async def test_background_work_carries_on_past_a_failure(work):
    failures = []
    asyncio.get_running_loop().set_exception_handler(lambda _, context: failures.append(context["exception"]))
    turns.in_background(lambda item: work.do(6 // item), [1, 0, 2])
    for _ in range(2):
        await asyncio.sleep(0)
    assert (work.done, [type(each) for each in failures]) == ([6, 3], [ZeroDivisionError])
