"""Handing a running terminal to a stand-in, and back."""

import asyncio
import os
import sqlite3
from contextlib import closing

import pytest

from gateway.core.input.keys import key_code
from gateway.core.input.reports import State
from gateway.core.stand_in.unit import UNATTENDED, Press
from gateway.service.startup import running
from tests.support.waiting import until
from tests.support.works import Works, hold_start, kinds, line_of, operate, shows

F1 = key_code("F1")


@pytest.fixture
def works(tmp_path):
    return Works(tmp_path, "left", "right")


def hold(stand_in, control="button 1"):
    stand_in.attend("tablet")
    return stand_in.press("tablet", Press(control, stand_in.controls(), 0.0))


async def test_bits_drop_both_ways_and_the_choice_outlasts_a_reload_a_disable_and_a_restart(works):
    async with running(works.plant()) as gateway:
        left, right = gateway.terminals.values()
        await hold_start(gateway, "left", "right")
        seen = kinds(left)
        assert await gateway.set_stand_in("left", True)
        assert (left.state, left.reason, seen, line_of(gateway, "left")) == (
            State.OFFLINE,
            UNATTENDED,
            [7],
            None,
        )
        assert (left.tags["start"].value, right.tags["start"].value) == (False, True)
        stand_in = gateway.stand_ins["left"]
        hold(stand_in)
        works.terminals["left"]["unit"] = 7
        await works.reload(gateway)
        assert (left.state, seen, gateway.stand_ins) == (State.ONLINE, [7, 6, 7], {"left": stand_in})
        hold(stand_in)
        await gateway.disable("left")
        assert (left.state, hold(stand_in), seen[3:]) == (State.DISABLED, False, [6, 7])
        await gateway.enable("left")
        hold(stand_in)
    assert seen[5:] == [6, 7]

    async with running(works.plant()) as gateway:
        left, stand_in = gateway.terminals["left"], gateway.stand_ins["left"]
        assert (left.state, left.reason, left.queue.waiting) == (State.OFFLINE, UNATTENDED, 8)
        seen = kinds(left)
        hold(stand_in)
        left.notify("Hello")
        await gateway.set_stand_in("left", False)
        assert (hold(stand_in), seen, left.tags["start"].value, stand_in.beeps) == (False, [6, 7], False, 1)
        await hold_start(gateway, "left")

    async with running(works.plant()) as gateway:
        assert gateway.stand_ins == {}


async def test_one_drop_leaves_its_bus_and_what_was_pressed_on_it_meanwhile_never_acts(tmp_path):
    works = Works(tmp_path)
    for address, name in enumerate(("one", "two"), 1):
        works.add(name, model="maple-map450d", link="bus", address=address)
    works.links["bus"]["network"] = {"poll": "50ms", "timeout": "2s"}
    works.pages["pages"][0]["buttons"]["START"]["key"] = "F1"
    works.files["one.yaml"] |= {"features": {"buzzer": "shift"}}
    async with running(works.plant()) as gateway:
        one, two = gateway.terminals.values()
        for name in gateway.terminals:
            await shows(gateway, name, "START")
        line, seen, others, states = line_of(gateway, "one"), kinds(one), kinds(two), set()
        unit = line.emulators["one"]
        two.watch(lambda: states.add(two.state))
        await gateway.set_stand_in("one", True)
        unit.unit.setup.keyboard = True  # it may have left in mid-poll
        unit.press(F1, asyncio.get_running_loop().time())
        hold(gateway.stand_ins["one"])
        one.tags["shift"].set(2)
        await until(lambda: line.emulators["two"].accepts_keys)
        operate(gateway, "two", "press", F1)
        await until(lambda: others)
        assert (seen, others, gateway.stand_ins["one"].beeps) == ([6], [6], 1)

        await gateway.set_stand_in("one", False)
        one.tags["speed"].set(8)
        await shows(gateway, "one", "Speed     8")
        await until(lambda: unit.unit.entry.finished is None)
        assert (seen, states, line_of(gateway, "one")) == ([6], {State.ONLINE}, line)


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="it needs a pty")
async def test_keys_that_a_real_port_took_meanwhile_never_act(tmp_path):
    import tty

    far, near = os.openpty()
    tty.setraw(near)
    works = Works(tmp_path)
    works.add("old", model="rca-vp3300")
    works.links["old"]["port"] = os.ttyname(near)
    try:
        async with running(works.plant()) as gateway:
            terminal, codes = gateway.terminals["old"], []
            terminal.watch_events(lambda event: codes.append(chr(event.code)))
            await until(lambda: terminal.state is State.UNVERIFIED)
            await gateway.set_stand_in("old", True)
            os.write(far, b"x")
            await gateway.set_stand_in("old", False)
            await until(lambda: terminal.state is State.UNVERIFIED)
            os.write(far, b"y")
            assert await until(lambda: codes) == ["y"]
    finally:
        os.close(far)
        os.close(near)


async def test_it_holds_while_the_database_is_down_and_is_saved_later(works, monkeypatch):
    monkeypatch.setattr("gateway.service.reload.reloader.COMMIT_SECONDS", 0.05)
    async with running(works.plant()) as gateway:
        with closing(sqlite3.connect(gateway.database.file, isolation_level=None, timeout=30)) as other:
            other.execute("BEGIN IMMEDIATE")
            assert not await gateway.set_stand_in("left", True)
            hold(gateway.stand_ins["left"])
            assert gateway.terminals["left"].tags["start"].value
        await until(lambda: gateway.writer.flushed(1))
    async with running(works.plant()) as gateway:
        assert list(gateway.stand_ins) == ["left"]


async def test_the_gateway_that_takes_over_keeps_it(postgresql, tmp_path):
    shared = {"database": postgresql.new_database(), "redundancy": {"group": "hall"}}
    one, two = (Works(tmp_path / name, "mixer", **shared) for name in ("one", "two"))
    async with running(one.plant()) as gateway:
        assert await gateway.set_stand_in("mixer", True)
    async with running(two.plant()) as gateway:
        assert (gateway.lines, gateway.terminals["mixer"].reason) == ([], UNATTENDED)


async def test_a_pin_is_not_handed_over_and_a_removed_terminal_takes_its_stand_in_along(works):
    works.pages["pages"][1]["pin"] = "lead"
    async with running(works.plant()) as gateway:
        left = gateway.terminals["left"]
        left.panel._pins.given.add("lead")
        left.show_page(2)
        await gateway.set_stand_in("left", True)
        assert (left.status().page, left.panel._pins.given) == (1, set())
        stand_in, seen = gateway.stand_ins["left"], kinds(left)
        hold(stand_in)
        del works.terminals["left"]
        await works.reload(gateway)
        assert (seen, gateway.stand_ins, hold(stand_in)) == ([6, 7], {}, False)


async def test_a_stand_in_carries_on_while_its_port_is_lent_to_a_test(works):
    async with running(works.plant()) as gateway:
        left, right = gateway.terminals.values()
        await gateway.set_stand_in("left", True)
        hold(gateway.stand_ins["left"])
        await gateway.lend_port("emulated", "for a test")
        assert (left.state, left.tags["start"].value, right.state) == (State.ONLINE, True, State.DISABLED)
        await gateway.set_stand_in("left", False)
        await gateway.set_stand_in("right", True)
        assert (left.state, left.tags["start"].value, gateway.lines) == (State.DISABLED, False, [])
        assert (hold(gateway.stand_ins["right"]), right.state) == (True, State.ONLINE)
