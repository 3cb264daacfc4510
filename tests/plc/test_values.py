"""What is shown as good is what the PLC holds."""

import logging
from asyncio import sleep
from dataclasses import replace

import pytest

from gateway.core.capabilities import Feature, FeatureKind
from gateway.core.input.reports import Reading
from gateway.core.status import Flags
from gateway.core.tags.values import ValueRefused
from gateway.plc.binding import MAX_WAITING_WRITES
from tests.plc.plant import TAGS, MemoryPlc, Panel, connected, in_virtual_time, once, running
from tests.support.rig import TOUCH_SCREEN


def is_flagged(panel):
    return Flags.PLC_DATA_STALE in panel.status.flags


@in_virtual_time
async def test_an_outage_shows_as_stale_is_logged_once_and_ends(caplog):
    caplog.set_level(logging.INFO, "gateway")
    plc = MemoryPlc(HR0=1200)
    async with connected(plc) as panel:
        assert (panel.text[0], is_flagged(panel)) == ("Speed  1200", False)
        caplog.clear()
        plc.reachable = False
        await sleep(120)
        assert (panel.text[0], is_flagged(panel)) == ("Speed ?????", True)
        plc.reachable, plc.memory["HR0"] = True, 7
        await sleep(3.5)
        assert (panel.text[0], is_flagged(panel)) == ("Speed     7", False)
        assert caplog.messages == ["PLC line: the connection fails: no answer", "PLC line is connected"]


@in_virtual_time
async def test_a_value_that_leaves_the_tags_range_is_stale_until_it_is_back():
    plc, shown = MemoryPlc(), []
    async with connected(plc) as panel:
        for value in (3000, 3001, 12, 2.5, 13, "text", 0):
            plc.memory["HR0"] = value
            await sleep(0.5)
            shown.append(panel.text[0].split()[1])
        assert shown == ["3000", "?????", "12", "?????", "13", "?????", "0"]


@in_virtual_time
async def test_an_initial_value_is_neither_shown_as_good_nor_sent():
    plc, panel = MemoryPlc(), Panel(tags=TAGS | {"speed": {"type": "uint16", "initial": 50}})
    async with running(plc, [panel], [panel.station()]):
        assert panel.text[0] == "Speed ?????"
        await sleep(1)
        assert (panel.text[0], plc.written("HR0")) == ("Speed     0", [])


@in_virtual_time
async def test_a_poll_in_flight_does_not_undo_an_entry():
    plc = MemoryPlc(HR2=5.0)
    async with connected(plc) as panel:
        plc.latency = 0.6
        await sleep(0.5)
        seen = []
        panel.tags["setpoint"].watch(lambda tag: seen.append(tag.value))
        panel.type("9", "ENTER")
        await sleep(3)
        plc.latency = 0.01
        assert (seen, plc.written("HR2")) == ([9.0], [9.0])


@in_virtual_time
async def test_a_refused_entry_is_taken_back():
    plc = MemoryPlc(HR2=5.0)
    async with connected(plc) as panel:
        plc.refusing = {"HR2"}
        panel.type("9", "ENTER")
        await sleep(0.05)
        assert (panel.tags["setpoint"].value, panel.tags["setpoint"].good) == (5.0, False)
        plc.refusing = set()
        await sleep(1)
        assert (panel.text[1], panel.notices) == ("Set   5.0", ["PLC refused it"])


@in_virtual_time
async def test_a_value_outside_its_limits_is_stale_alone_and_can_be_written(caplog):
    plc = MemoryPlc(HR0=3001, HR2=5.0)
    async with connected(plc) as panel:
        assert panel.text[:2] == ["Speed ?????", "Set   5.0"]
        assert caplog.text.count("3001 is outside 0 to 3000") == 1
        panel.tags["speed"].set(10)
        await sleep(0.1)
        assert (plc.memory["HR0"], panel.text[0]) == (10, "Speed    10")


@in_virtual_time
async def test_a_latched_bit_is_set_once_and_the_plc_clears_it():
    plc = MemoryPlc()
    async with connected(plc) as panel:
        panel.type("F3")
        await sleep(1)
        plc.memory["CO2"] = False
        await sleep(1)
        assert (plc.written("CO2"), panel.tags["latch"].value) == ([True], False)


@in_virtual_time
async def test_what_the_gateway_owns_comes_back_after_the_memory_is_zeroed():
    plc = MemoryPlc(HR0=1200)
    async with connected(plc, owners={"setpoint": "gateway"}) as panel:
        panel.type("9", "ENTER", "F4", "F4").down("F1")
        await sleep(1)
        plc.memory.clear()
        await sleep(1)
        assert plc.memory == {"HR2": 9.0, "HR5": 2}
        assert panel.text[0] == "Speed     0"


@in_virtual_time
async def test_a_counter_carries_on_from_the_plc_after_a_restart_of_the_gateway():
    plc = MemoryPlc(HR5=41)
    async with connected(plc) as panel:
        panel.type("F4")
        await sleep(1)
        assert plc.written("HR5") == [42]


@pytest.mark.parametrize(("mishap", "counts"), [("answer lost", [1, 2]), ("request lost", [1])])
@in_virtual_time
async def test_an_unconfirmed_count_neither_goes_back_nor_arrives_late(mishap, counts):
    plc = MemoryPlc()
    async with connected(plc) as panel:
        plc.mishap = once(mishap, {"HR5": 2})
        panel.type("F4", "F4", "F4")
        await sleep(5)
        assert (plc.written("HR5"), panel.tags["presses"].value) == (counts, counts[-1])
        assert panel.notices == ["PLC did not confirm"]


@in_virtual_time
async def test_a_clients_write_is_forwarded_once_or_refused():
    plc = MemoryPlc()
    async with connected(plc) as panel:
        for _ in range(5):
            panel.tags["speed"].set(30)
            await sleep(0.1)
        plc.reachable = False
        await sleep(2)
        with pytest.raises(ValueRefused, match="not taking writes"):
            panel.tags["speed"].set(40)
        plc.reachable = True
        await sleep(5)
        assert (plc.written("HR0"), panel.tags["speed"].value) == ([30], 30)


@in_virtual_time
async def test_a_flood_of_writes_is_refused_at_the_cap():
    plc = MemoryPlc()
    async with connected(plc) as panel:
        for value in range(1, MAX_WAITING_WRITES + 1):
            panel.tags["speed"].set(value)
        with pytest.raises(ValueRefused):
            panel.tags["speed"].set(999)
        await sleep(2)
        assert plc.written("HR0") == list(range(1, MAX_WAITING_WRITES + 1))


@in_virtual_time
async def test_an_entry_to_a_read_only_address_is_refused():
    plc = MemoryPlc(IR2=5.0)
    async with connected(plc, addresses={"setpoint": "IR2"}) as panel:
        panel.type("9", "ENTER")
        await sleep(1)
        assert (plc.writes, panel.text[1], panel.notices) == ([], "Set   5.0", ["PLC refused it"])


@in_virtual_time
async def test_a_value_that_the_gateway_owns_waits_for_the_plc():
    plc = MemoryPlc(HR0=5)
    async with connected(plc, owners={"speed": "gateway"}) as panel:
        plc.reachable = False
        await sleep(2)
        panel.tags["speed"].set(40)
        plc.reachable = True
        await sleep(5)
        assert (plc.written("HR0"), panel.text[0]) == ([40], "Speed    40")


@in_virtual_time
async def test_a_reading_of_the_terminal_is_kept_in_the_plc():
    meter = replace(TOUCH_SCREEN, features={"heat": Feature(FeatureKind.READING, "Temperature")})
    plc, panel = MemoryPlc(HR0=5), Panel(capabilities=meter, features={"heat": "speed"})
    async with running(plc, [panel], [panel.station()]):
        panel.terminal.handle(Reading("heat", 31))
        await sleep(1)
        assert plc.written("HR0") == [31]
