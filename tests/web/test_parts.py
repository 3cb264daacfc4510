"""Sessions, the throttle, frames and lanes, each by itself."""

import asyncio
import threading
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.content.jobs.frames import frame_of
from gateway.core.capabilities import Capabilities
from gateway.core.refusals import Refused
from gateway.core.screen import Area, Cell, Colour, Screen, Style
from gateway.core.view import EntryRequest, View
from gateway.runtime.thread_pool import ThreadPool
from gateway.store.users import Role, User
from gateway.web.access import Sessions, Throttle
from gateway.web.mirror import mirrored
from tests.support.rig import FakeClock


def test_a_session_ends_when_unused_or_when_its_user_changes():
    time, user = FakeClock(), User("lead", Role.ADMIN, "hash")
    directory = SimpleNamespace(logins={}, users={"lead": user})
    sessions = Sessions(directory, 600, time.clock.monotonic)
    used, idle = sessions.open(user), sessions.open(user)
    for _ in range(3):
        time.now += 599
        assert sessions.use(used).name == "lead"
    assert sessions.use(idle) is None
    directory.users = {"lead": User("lead", Role.VIEWER, "hash")}
    assert sessions.use(used) is None
    directory.users = {"lead": user}
    assert sessions.use(used) is None


def test_guessing_is_throttled_by_name_and_by_address_for_a_minute():
    time = FakeClock()
    throttle = Throttle(time.clock.monotonic)
    for _ in range(5):
        throttle.begin("a", "lead")
    with pytest.raises(Refused):
        throttle.begin("a", "lead")
    throttle.begin("b", "lead")  # a stranger cannot lock the user out
    for number in range(15):
        throttle.begin("a", "own")
        throttle.succeed("a", "own")  # it forgives no guess at another name
        throttle.begin("a", f"name{number}")
    with pytest.raises(Refused):
        throttle.begin("a", "another")
    time.now += 60
    throttle.begin("a", "lead")


STYLES = st.builds(Style, st.booleans(), st.booleans(), st.just(False), st.sampled_from([None, Colour.RED]))
CELLS = st.builds(Cell, st.sampled_from(" a<é"), STYLES, st.sampled_from([None, (1, 2), (3, 0)]))


@given(st.lists(st.tuples(*[CELLS] * 5), min_size=1, max_size=3))
def test_a_frame_holds_every_character_attribute_and_pixel(rows):
    frame = frame_of(Screen(tuple(rows)), Capabilities(len(rows), 5, tile_size=(2, 2)))
    rebuilt = [[Cell(char) for char in row] for row in frame.rows]
    for span in frame.spans:
        for column in range(span.column - 1, span.column - 1 + span.width):
            style = Style(span.blink, span.reverse, span.dim, span.colour)
            rebuilt[span.row - 1][column] = rebuilt[span.row - 1][column]._replace(style=style)
    for graphic in frame.graphics:
        for row, column in graphic.cells:
            rebuilt[row - 1][column - 1] = rebuilt[row - 1][column - 1]._replace(tile=tuple(graphic.pixels))
    assert list(map(tuple, rebuilt)) == rows


def test_a_mirror_hides_a_pin_that_the_terminal_echoes_by_itself():
    view = View(Screen.from_text(["Ready", "PIN:"], 2, 12), entry=EntryRequest(Area(2, 6, 6), masked=True))
    terminal = SimpleNamespace(view=lambda: view, takes_secret=lambda: True)
    glass = SimpleNamespace(screen=Screen.from_text(["Ready 73", "PIN: 9146"], 2, 12))
    shown = mirrored(SimpleNamespace(terminal=terminal, emulation=glass, stand_in=None))
    assert [row.rstrip() for row in shown.text()] == ["Ready", "PIN: ****"]


async def test_a_full_lane_refuses_at_once_and_recovers():
    lane, gate = ThreadPool("jobs", threads=1, capacity=2), threading.Event()
    waiting = [asyncio.create_task(lane.run(gate.wait, 30)) for _ in range(2)]
    await asyncio.sleep(0)
    with pytest.raises(Refused, match="2 jobs are waiting"):
        await lane.run(int)
    gate.set()
    assert await asyncio.gather(*waiting) == [True, True]
    with pytest.raises(ValueError, match="invalid literal"):
        await lane.run(int, "x")
    lane.close()
