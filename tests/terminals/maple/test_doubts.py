"""The other readings of the manuals, and settings that do not suit the unit."""

import random
import re
from pathlib import Path

import pytest
from pydantic import ValidationError

from gateway.core.input import keys
from gateway.core.input.reports import Discarded, Entered, KeyDown, KeyUp, LineError, State, StateChanged
from gateway.core.screen import Area
from gateway.core.view import EntryRequest, ResidentMessage
from gateway.terminals.doubts import settings_for, some_doubts
from gateway.terminals.maple import MODELS
from gateway.terminals.maple.doubts import DOUBTS
from tests.support.bench import Bench
from tests.support.bus import BusBench

MAP450D, OIT = MODELS
F1 = keys.function_key(1)
JOG = {"F1": {"sends": "J+", "release": "J-"}}
FIELD = EntryRequest(Area(2, 5, 6))
MODES = ["interactive", "block", "network"]


class Unit:
    """One terminal in any mode."""

    def __init__(self, mode, *readings, model=MAP450D, refresh=60.0, **settings):
        settings = {"other_readings": readings, **settings}
        if mode == "network":
            self.bench = BusBench(1, model=model, refresh=refresh, **settings)
            self.seat = self.bench[1]
        else:
            self.bench = self.seat = Bench(model, mode=mode, refresh=refresh, **settings)
        self.emulator, self.driver = self.seat.emulator, self.seat.driver

    def show(self, *lines, **view):
        self.seat.show(*lines, **view)
        return self

    def run(self, seconds):
        self.bench.run(seconds)
        return self

    def press(self, *codes, every=0.15):
        for code in codes:
            self.emulator.press(code, self.bench.now)
            self.run(every)
        return self

    def shows(self, *lines, within):
        self.bench.run_until(lambda: self.seat.text == list(lines), limit=within, step=0.05)
        return self

    def of_kind(self, kind):
        return [report for report in self.seat.reports if isinstance(report, kind)]

    @property
    def inputs(self):
        return self.seat.inputs

    @property
    def reason(self):
        assert self.driver.state is State.OFFLINE
        return self.of_kind(StateChanged)[-1].reason


def test_the_page_lists_each_doubt_once():
    page = (Path(__file__).parents[3] / "docs/terminals/maple.md").read_text()
    listed = re.findall(r"^\| `(\w+)` \| (.+?) \|", page.partition("## Doubts")[2], re.MULTILINE)
    assert listed == [(doubt.name, doubt.other_reading) for doubt in DOUBTS]


def test_an_unknown_reading_is_refused():
    with pytest.raises(ValidationError, match="wraps"):
        MAP450D.settings(other_readings=["warps"])


@pytest.mark.parametrize(
    ("reading", "mode", "typed", "sent", "answer"),
    [
        ("longer_identity", "block", b"", b"\x1bc\x02", b"C01000 STEP1 R04\x03"),
        ("ends_with_cr", "block", b"", b"\x1b?\x02", b"0\r"),
        ("ends_with_crlf", "block", b"", b"\x1b?\x02", b"0\r\n"),
        ("wraps", "block", b"", b"\x1bx401\x02A\x1by\x02", b"012\x03"),
        ("line_feed_returns", "block", b"", b"AB\n\x1by\x02", b"012\x03"),
        ("erase_moves_cursor", "block", b"", b"\x18\x1by\x02", b"401\x03"),
        ("message_keeps_cursor", "block", b"", b"\x1bm1\x02\x1by\x02", b"011\x03"),
        ("variable_moves_cursor", "block", b"", b"\x1bw4\x02\r\x1bv1\x02\x1by\x02", b"051\x03"),
        ("no_leading_zeros", "block", b"", b"\x1bx052\x02\x1by\x02", b"011\x03"),
        ("bell_wipes_typing", "block", b"1", b"\x07\x1b?\x02", b"0\x03"),
        ("moves_keep_typing", "block", b"1", b"\x1bx12\x02\x1b?\x02", b"1\x03"),
        ("enter_keeps_cursor", "block", b"12\r", b"\x1by\x02", b"12\x03031\x03"),
        ("empty_enter_is_ignored", "block", b"\r", b"", b""),
        ("repeat_is_empty", "block", b"7\r", b"\x1br\x02", b"7\x03\x03"),
        ("delete_sends_backspace", "interactive", b"\x7f", b"", b"\x08"),
        ("clear_sends_code", "interactive", [keys.CLEAR], b"", b"\x0c"),
        ("strings_are_ended", "interactive", [F1], b"", b"~A\x03"),
        ("lower_case_address", "network", b"", b"\x030A\x1b?\x03", b"0a0\x03"),
        ("bare_empty_answers", "network", b"", b"\x030A\x1br\x03", b"\x03"),
        ("repeat_gives_waiting", "network", b"7\r", b"\x030A\x1br\x03", b"0A7\x03"),
        ("lock_empties_buffers", "network", b"7\r", b"\x030A\x1bk10000\x02\x1b?\x03", b"0A0\x03"),
        ("immediate_key_ends_typing", "network", [55, F1], b"\x030A\x1bp\x03", b"0A7~A\x03"),
    ],
)
def test_a_switch_changes_what_the_emulator_says(reading, mode, typed, sent, answer):
    answers = []
    for readings in ([reading], []):
        where = {"address": 10} if mode == "network" else {"mode": mode}
        emulator = MAP450D.emulator(
            MAP450D.settings(**where, stored_messages={1: "OIL"}, other_readings=readings)
        )
        for key in typed:
            emulator.press(key, 0.0)
        emulator.receive(sent, 0.0)
        emulator.advance(1.0)
        answers.append(emulator.take_output())
    assert answers[0] == answer != answers[1]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("seed", range(5))
def test_a_unit_with_any_readings_shows_its_page_and_takes_a_value_and_a_key(mode, seed):
    size = {"rows": 4, "columns": 20}
    usual = OIT.settings(**size, **({"address": 1} if mode == "network" else {"mode": mode}))
    chosen = settings_for(some_doubts(DOUBTS, usual, random.Random(seed), share=0.6))
    unit = Unit(mode, model=OIT, **size, **chosen | {"repaint_interval": None})
    page = ["120 rpm", "Set", "Third row", "Fourth row, and full"]
    unit.show(*page, entry=FIELD, fields=(Area(1, 1, 3),)).run(9).shows(*page, within=1)
    unit.press(*b"42\r").run(5).press(F1).run(3).shows(*page, within=1)
    value = [KeyDown(code) for code in b"42\r"] if mode == "interactive" else [Entered("42")]
    assert unit.inputs == [*value, KeyDown(F1)]
    assert unit.of_kind(LineError | Discarded) == []


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("refresh", [0.0, 60.0])
def test_the_page_is_back_soon_after_clear(mode, refresh):
    unit = Unit(mode, refresh=refresh).show("OVEN 7", "Fan 1230").run(2)
    assert unit.press(keys.CLEAR, every=0).seat.text == ["", ""]
    unit.show("OVEN 7", "Fan 1237").shows("OVEN 7", "Fan 1237", within=3)
    assert unit.of_kind(KeyDown | Entered | Discarded) == []


@pytest.mark.parametrize("mode", MODES)
def test_clear_is_noticed_among_values_that_keep_changing(mode):
    unit = Unit(mode).show("A 100  B 100", "Set").run(2)
    for step in range(40):
        unit.show(f"A {101 + step}  B {101 + step}", "Set").run(0.1)
        if step == 8:
            unit.press(keys.CLEAR, every=0)
    assert unit.seat.text[1] == "Set"


@pytest.mark.parametrize("mode", MODES)
def test_a_clear_that_leaves_the_cursor_needs_repaints(mode):
    unit = Unit(mode, "clear_keeps_cursor", repaint_interval="4s").show("OVEN 7", "Set").run(2)
    assert unit.press(keys.CLEAR, every=0).seat.text == ["", ""]
    unit.shows("OVEN 7", "Set", within=5)


@pytest.mark.parametrize("mode", ["block", "network"])
def test_only_the_refresh_repaints_a_page_that_asks_for_a_field(mode):
    unit = Unit(mode, "clear_keeps_cursor", repaint_interval="1s", refresh=10.0)
    unit.show("OVEN 7", "Set", entry=FIELD).run(3).press(keys.CLEAR, every=5)
    assert unit.seat.text == ["", ""]
    unit.shows("OVEN 7", "Set", within=6)


@pytest.mark.parametrize("delay", [0.0, 0.03, 0.06, 0.09])
def test_clear_ends_an_entry_that_the_gateway_edits(delay):
    unit = Unit("interactive").show("Fan 100", "Set 12", focus_row=2).run(1 + delay)
    unit.press(keys.CLEAR, every=0.005).show("Fan 101", "Set 12", focus_row=2).run(0.15)
    assert [each.notice for each in unit.of_kind(Discarded)] == ["Entry cancelled"]


def test_digits_are_told_from_the_cursor_at_any_moment():
    unit = Unit("interactive").show("", "Set 1", focus_row=2).run(1)
    typed = b"062\r011\r" * 8
    assert unit.press(*typed, every=0.0531).inputs == [KeyDown(code) for code in typed]
    assert (b"\x1by" in unit.bench.sent, unit.of_kind(Discarded)) == (True, [])


@pytest.mark.parametrize("lost", range(9))
@pytest.mark.parametrize("focus_row", [None, 2])
def test_an_answer_that_has_lost_a_byte_is_no_key(lost, focus_row):
    bench = Unit("interactive").show("", "Set 1", focus_row=focus_row).run(1).bench
    bench.take_sent()
    bench.run_until(lambda: re.search(rb"\x1b[y?]", bench.take_sent()), step=0.002)
    places = iter(range(1000))
    bench.to_host = lambda data: bytes(byte for byte in data if next(places) != lost)
    assert bench.run(1.5).inputs == []


def test_a_repaint_does_not_blank_a_stored_message():
    unit = Unit("interactive", stored_messages={7: "LOW OIL"})
    unit.show("A", "LOW OIL", resident=ResidentMessage(7, Area(2, 1, 40))).run(1).bench.take_sent()
    assert {unit.run(0.002).seat.text[1] for _ in range(700)} == {"LOW OIL"}
    assert b"\x1bm7" in unit.bench.sent


def test_a_screen_that_would_flicker_is_not_repainted_unasked():
    page = ["A" * 40, "B" * 40]
    unit = Unit("interactive", "wraps").show(*page).run(2)
    assert all(unit.run(0.02).seat.text == page for _ in range(150))
    unit.press(keys.CLEAR, every=0).shows(*page, within=3)


def slow_and_unlocked(reading):
    needs = settings_for(each for each in DOUBTS if each.name in (reading, "lock_empties_buffers"))
    return Unit("network", **needs).show("A", "Set", entry=FIELD).run(6)


@pytest.mark.parametrize("reading", ["short_turnaround", "answers_in_pieces"])
@pytest.mark.parametrize("delay", [0.0, 0.25, 0.35, 0.4, 0.6])
def test_a_write_to_a_slow_unit_with_its_keypad_on_shortens_no_value(reading, delay):
    unit = slow_and_unlocked(reading).show("B", "Set", entry=FIELD).run(delay)
    unit.press(*b"1234\r", every=0.1).run(3)
    assert (unit.inputs, len(unit.of_kind(Discarded))) in (([Entered("1234")], 0), ([], 1))


def test_changing_values_wait_for_the_second_try_of_a_refused_entry():
    unit = slow_and_unlocked("short_turnaround")
    for step, key in enumerate("." * 8 + "12\r" + "." * 20 + "34\r" + "." * 8):
        value = 100 + min(step, 36)
        unit.show(f"{value} {value}", "Set", entry=FIELD, fields=(Area(1, 1, 3), Area(1, 5, 3)))
        unit.run(0.3) if key == "." else unit.press(ord(key), every=0.3)
    assert (unit.inputs, len(unit.of_kind(Discarded))) == ([Entered("34")], 1)
    unit.shows("136 136", "Set", within=3)


def test_a_slow_unit_is_never_overrun():
    unit = Unit("interactive", "slow_text")
    for step in range(100):
        unit.show(*[chr(65 + step % 26) * 40] * 2).run(0.02)
    assert (unit.run(0.6).seat.text[1], unit.emulator.overruns) == ("V" * 40, 0)


@pytest.mark.parametrize("outage", [0.5, 3])
def test_a_key_that_repeats_through_an_outage_is_one_press(outage):
    unit = Unit("interactive", "momentary_keys_repeat", function_keys=JOG).run(1).press(F1, every=1)
    unit.bench.unplug()
    unit.run(outage).bench.plug_in()
    unit.run(3).emulator.release(F1, unit.bench.now)
    assert (unit.run(0.2).inputs, len(unit.of_kind(Discarded))) == ([KeyDown(F1, True)], 1)
    assert unit.press(F1).inputs == [KeyDown(F1, True)] * 2


@pytest.mark.parametrize("mode", MODES[:2])
def test_a_strings_terminator_is_no_enter_however_late(mode):
    bench = Unit(mode, function_keys=JOG).run(1).bench
    bench.unplug()
    for piece in (b"J+", b"\x03", b"J-", b"\x03"):
        bench.driver.receive(piece, bench.now)
        bench.run(0.06)
    bench.plug_in()
    assert bench.run(2).inputs == [KeyDown(F1, True), KeyUp(F1)]


def test_an_entry_that_crosses_an_answer_is_refused_if_it_cannot_be_repeated():
    bench = Unit("block").run(1).bench
    bench.take_sent()
    bench.run_until(lambda: b"\x1by" in bench.sent)
    bench.run(0.1).unplug()
    bench.take_sent()
    bench.run_until(lambda: b"\x1b?" in bench.sent)
    bench.driver.receive(b"0\x031\x03" + bench.take_sent()[-4:-1] + b"\x03", bench.now)
    bench.driver.receive(b"\x03" + bench.run(0.03).take_sent()[-4:-1] + b"\x03", bench.now)
    assert (bench.inputs, sum(isinstance(each, Discarded) for each in bench.reports)) == ([], 1)


def test_the_rest_of_a_wiped_entry_is_refused_though_it_crosses_the_answer():
    unit = Unit("block", "delays_add_up", turnaround="250ms").show("A", "Set", entry=FIELD).run(6)
    unit.bench.take_sent()
    unit.bench.run_until(lambda: b"\x1by" in unit.bench.sent)
    unit.show("B", "Set", entry=FIELD).bench.take_sent()
    unit.bench.run_until(lambda: b"\x1b?" in unit.bench.sent)
    unit.run(0.2).press(*b"258\r", every=0.18).run(3)
    assert (unit.inputs, "wiped the start" in unit.of_kind(Discarded)[0].reason) == ([], True)


def test_a_lost_poll_does_not_double_an_entry_that_r_already_gives():
    unit = Unit("network", "repeat_gives_waiting").show("A", "Set", entry=FIELD).run(1).press(*b"7\r").run(1)
    bench = unit.bench
    bench.take_sent()
    bench.to_terminal = lambda data: b"" if b"\x1bp" in data and not bench.times_of(b"\x1be") else data
    assert unit.press(*b"8\r").run(2).inputs == [Entered("7"), Entered("8")]


@pytest.mark.parametrize("mode", MODES[1:])
def test_a_variable_that_moves_the_cursor_is_given_up(mode):
    unit = Unit(mode, "variable_moves_cursor")
    for step in range(10):
        unit.show(f"{100 + step} rpm", "Set", entry=FIELD, fields=(Area(1, 1, 3),)).run(0.4)
    assert unit.press(*b"12").seat.text == ["109 rpm", "Set 12"]


@pytest.mark.parametrize("mode", MODES[:2])
@pytest.mark.parametrize(
    ("reading", "name", "wrong"),
    [
        ("ends_with_cr", "CR", "ETX"),
        ("ends_with_cr", "CR", "CRLF"),
        *(("ends_with_crlf", "CRLF", each) for each in ("CR", "LF")),
    ],
)
def test_a_wrong_terminator_is_named(mode, reading, name, wrong):
    unit = Unit(mode, reading, terminator=wrong).run(2).press(*b"12\r", F1).run(3)
    assert unit.reason.endswith(f"set terminator: {name}")
    assert (unit.inputs, len(unit.of_kind(StateChanged))) == ([], 1)
    assert len(unit.of_kind(Discarded)) <= 2


@pytest.mark.parametrize("mode", MODES[1:])
def test_a_wrong_turnaround_is_named(mode):
    unit = Unit(mode, "long_turnaround", "delays_add_up").run(4).press(*b"12\r").run(3)
    assert ("set turnaround" in unit.reason, unit.inputs) == (True, [])


@pytest.mark.parametrize(
    ("mode", "command", "right"), [("interactive", b"M2", "block"), ("block", b"M1", "interactive")]
)
def test_a_wrong_mode_is_named(mode, command, right):
    unit = Unit(mode)
    unit.emulator.receive(b"\x1b" + command + b"\x02", unit.bench.now)
    unit.show("A").run(1).press(*b"125", every=0.7).press(keys.ENTER).run(3)
    assert (unit.reason.endswith(f"set mode: {right}"), unit.inputs) == (True, [])


def in_the_other_mode(mode, **settings):
    unit = Unit(mode, **settings)
    unit.emulator.receive(b"\x1bM%d\x02" % (2 if mode == "interactive" else 1), unit.bench.now)
    return unit


@pytest.mark.parametrize("turnaround", [0, "250ms"])
@pytest.mark.parametrize("delay", [0.0, 0.13, 0.29, 0.41])
@pytest.mark.parametrize("typed", [b"5\r", b"125\r"])
@pytest.mark.parametrize(("mode", "right"), [("interactive", "block"), ("block", "interactive")])
def test_no_quick_entry_passes_in_a_wrong_mode(mode, right, typed, delay, turnaround):
    unit = in_the_other_mode(mode, turnaround=turnaround, poll="1s").show("A").run(2.3 + delay)
    for _ in range(3):
        unit.press(*typed, every=0.06).run(0.9)
    assert (unit.inputs, unit.reason.endswith(f"set mode: {right}")) == ([], True)
    assert unit.of_kind(Discarded)


@pytest.mark.parametrize("answer", [b"", b"\x03"])
def test_a_scan_with_its_enter_passes_as_the_first_input(answer):
    bench = Unit("interactive").run(1.1).bench
    bench.to_terminal = lambda data: data if answer else data.replace(b"\x1br\x02", b"")
    bench.pump.receive(b"4711\x03", bench.now)
    assert bench.run(0.2).inputs == [KeyDown(code) for code in b"4711\r"]


def test_a_lock_that_wipes_entries_is_named():
    unit = Unit("network", "lock_empties_buffers").show("A", "Set", entry=FIELD).run(1)
    unit.press(*b"1\r").run(1).press(*b"2\r").run(6)
    assert ("lock_to_poll: false" in unit.reason, unit.inputs, len(unit.of_kind(Discarded))) == (True, [], 2)


@pytest.mark.parametrize(
    ("mode", "options", "end"),
    [
        *((mode, {}, "\r\n") for mode in MODES),
        ("block", {"terminator": "CR"}, "\n"),
        ("block", {"terminator": "LF"}, "\r"),
        ("block", {"terminator": "CRLF"}, "\r\n"),
        ("block", {"other_readings": ["printer_ends_lines"], "end_printed_lines": False}, "\r\n"),
    ],
)
def test_each_printed_line_ends_once(mode, options, end):
    unit = Unit(mode, model=OIT, rows=2, columns=20, leds_and_printer=True, **options).run(1)
    for text in ("LOT 1", "LOT 2\r\n", "", "A\nB", "X" * 41):
        unit.driver.trigger("print_line", text)
    assert "".join(unit.run(2).emulator.unit.printed).split(end) == [
        "LOT 1",
        "LOT 2",
        "",
        "A",
        "B",
        "X" * 40,
        "",
    ]
    assert unit.emulator.unknown == {}


@pytest.mark.parametrize("misses", [False, True])
@pytest.mark.parametrize("number", ["546", "-5.4"])
def test_a_number_that_cannot_be_read_again_is_refused_after_a_miss(number, misses):
    unit = Unit("network", "repeat_is_empty").show("OVEN 7", "Set", entry=FIELD).run(3)
    unit.press(*number.encode()).press(keys.ENTER, every=0)
    unit.bench.run_until(lambda: unit.driver._taken is not None, limit=2, step=0.001)
    if misses:
        unit.driver.missed()
    unit.run(2)
    assert unit.inputs == ([] if misses else [Entered(number)])
    assert len(unit.of_kind(Discarded)) == misses
