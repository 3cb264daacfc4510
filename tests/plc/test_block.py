"""The standard block at HR1000 of a PLC that runs the documented handshake."""

from asyncio import sleep

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.core.saved_state import Saved, SavedState
from gateway.core.status import Command, Flags
from gateway.plc.last_check import check_before_sending
from tests.plc.plant import TAGS, MemoryPlc, Panel, connected, in_virtual_time, until

BLOCK = {"addresses": {}, "block": "HR1000"}
STATE, SEQUENCE, KIND, CODE, AGE = "HR1000", "HR1016", "HR1017", "HR1018", "HR1022"
ACKNOWLEDGE, PAGE, LOCK, WATCHDOG = "HR1064", "HR1065", "HR1069", "HR1071"


class Program(MemoryPlc):
    def __init__(self, **memory):
        super().__init__(**memory)
        self.handled = []
        self.scan = self.take_event

    def take_event(self):
        sequence = self.memory.get(SEQUENCE, 0)
        if sequence != 0 and sequence != self.memory.get(ACKNOWLEDGE, 0):
            self.handled.append((sequence, self.memory.get(KIND, 0), self.memory.get(CODE, 0)))
            self.memory[ACKNOWLEDGE] = sequence


def keypad(**options):
    return Panel("pages: [{number: 1, text: one}, {number: 2, text: two}]", **options)


@settings(max_examples=25)
@given(st.lists(st.sampled_from([None, None, None, "request lost", "answer lost"]), max_size=30))
@in_virtual_time
async def test_events_arrive_once_whole_and_in_order_whatever_is_lost(mishaps):
    plc, mishaps = Program(), list(mishaps)
    async with connected(plc, keypad(), **BLOCK) as panel:
        plc.mishap = lambda values: mishaps.pop() if mishaps else None
        panel.type(*"AABBA")
        await until(lambda: not panel.queue.waiting, patience=200)
        mishaps.clear()
        await sleep(4)
        assert plc.handled == [(1, 1, 65), (2, 1, 65), (3, 1, 66), (4, 1, 66), (5, 1, 65)]
        assert plc.memory[SEQUENCE] == 0


@in_virtual_time
async def test_an_event_that_expires_is_replaced_without_tearing():
    plc, seen = MemoryPlc(), set()
    plc.scan = lambda: seen.add((plc.memory.get(SEQUENCE, 0), plc.memory.get(CODE)))
    async with connected(plc, keypad(queue={"max_age": 3}), **BLOCK) as panel:
        panel.type("A")
        await sleep(2.5)
        assert 14 <= plc.memory[AGE] <= 25
        panel.type("B")
        await sleep(5)
        assert {pair for pair in seen if pair[0]} == {(1, 65), (2, 66)}


@pytest.mark.parametrize("is_acknowledged", [False, True])
@in_virtual_time
async def test_an_event_that_leaves_the_queue_while_its_write_waits_is_not_offered(is_acknowledged):
    class Hesitant(Program):
        async def write(self, values):
            if any(str(point) == SEQUENCE and value == 1 for point, value in values.items()):
                if is_acknowledged:  # by a client of our own servers
                    panel.queue.acknowledge(1)
                await sleep(0.1 if is_acknowledged else 4)
            check_before_sending()
            await super().write(values)

    plc = Hesitant()
    async with connected(plc, keypad(queue={"max_age": 3}), **BLOCK) as panel:
        panel.type("A")
        await sleep(5)
        panel.type("B")
        await sleep(1)
        assert plc.handled == [(2, 1, 66)]
        assert panel.session.health("")["failed_writes"] == 0


@in_virtual_time
async def test_status_and_the_waiting_event_come_back_after_the_memory_is_zeroed():
    plc = Program()
    async with connected(plc, keypad(), **BLOCK) as panel:
        panel.type("A")
        await sleep(1)
        plc.scan = lambda: None
        panel.type("B")
        await sleep(1)
        plc.memory.clear()
        plc.scan = plc.take_event
        await sleep(1.3)
        assert plc.handled == [(1, 1, 65), (2, 1, 66)]
        assert (plc.memory[STATE], plc.memory["HR1002"], panel.queue.waiting) == (1, 1, 0)
    assert plc.memory[STATE] == 0


@in_virtual_time
async def test_zeroing_between_the_body_and_the_sequence_leaves_no_blank_event():
    plc = MemoryPlc()
    async with connected(plc, keypad(), **BLOCK) as panel:
        plc.mishap = lambda values: plc.memory.clear() if values.get(SEQUENCE) else None
        panel.type("A")
        await sleep(0.2)
        assert (plc.memory[SEQUENCE], plc.memory[CODE]) == (1, 65)


@in_virtual_time
async def test_an_acknowledgement_left_from_an_older_event_loses_nothing():
    plc, panel = Program(**{ACKNOWLEDGE: 1}), keypad().type("A")
    async with connected(plc, panel, **BLOCK):
        assert (plc.handled, panel.queue.waiting) == ([(1, 1, 65)], 0)


@in_virtual_time
async def test_an_event_handled_just_before_the_gateway_died_is_not_doubled():
    plc, panel = Program(**{SEQUENCE: 1, ACKNOWLEDGE: 1}), keypad().type("A", "B")
    async with connected(plc, panel, **BLOCK):
        assert plc.handled == [(2, 1, 66)]


@in_virtual_time
async def test_the_plc_keeps_the_proof_until_the_acknowledgement_is_committed():
    plc = Program()
    async with connected(plc, keypad(), **BLOCK) as panel:
        panel.type("A")
        panel.journal.paused = True
        await sleep(2)
        assert (plc.memory[SEQUENCE], plc.memory[ACKNOWLEDGE]) == (1, 1)
        panel.journal.commit()
        await sleep(0.1)
        assert plc.memory[SEQUENCE] == 0


@in_virtual_time
async def test_an_event_is_not_offered_while_part_of_it_is_refused(caplog):
    plc = Program()
    async with connected(plc, keypad(), **BLOCK) as panel:
        plc.refusing = {CODE}
        panel.type("A")
        await sleep(5)
        assert (plc.handled, caplog.text.count("writing the event block")) == ([], 1)
        plc.refusing = set()
        await sleep(2)
        assert plc.handled == [(1, 1, 65)]


@in_virtual_time
async def test_commands_act_when_they_change(caplog):
    plc = MemoryPlc(**{PAGE: 2, LOCK: 7})
    async with connected(plc, keypad(), **BLOCK) as panel:
        assert panel.text[0] == "two"
        assert "7 is outside 0 to 2" in caplog.text
        panel.terminal.command(Command.PAGE, 1)
        await sleep(1)
        assert panel.text[0] == "one"
        plc.reachable = False
        await sleep(2)
        assert Flags.PLC_DATA_STALE in panel.status.flags


@in_virtual_time
async def test_a_plc_that_answers_but_has_stopped_makes_its_tags_stale():
    plc = MemoryPlc(HR0=12)
    panel = Panel(tags=TAGS | {"speed": {"type": "uint16", "writable": False}}, watchdog=2)
    async with connected(plc, panel, block="HR1000"):
        await sleep(2)
        assert panel.text[0] == "Speed ?????"
        plc.memory[WATCHDOG] = 1
        await sleep(0.2)
        assert panel.text[0] == "Speed    12"


@pytest.mark.parametrize(("locked_by_plc", "lock"), [(0, 2), (2, 0)])
@in_virtual_time
async def test_after_a_restart_a_0_in_the_plc_lifts_only_the_plcs_own_lock(locked_by_plc, lock):
    panel = keypad(queue={"saved": SavedState({Saved.LOCK: 2, Saved.PLC_LOCK: locked_by_plc})})
    panel.terminal.resume()
    async with connected(Program(), panel, **BLOCK):
        assert panel.terminal.commands[Command.LOCK] == lock
