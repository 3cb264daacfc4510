"""The terminal's bytes are typed from DEC's user guide, xterm's control sequences and PuTTY's manual."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from gateway.core.input.keys import key_code
from gateway.core.input.reports import (
    Discarded,
    KeyDown,
    LostTrack,
    State,
    StateChanged,
    TouchDown,
    TouchMoved,
    TouchUp,
)
from gateway.core.screen import Cell, Colour, Screen, Style
from gateway.core.view import View
from gateway.terminals.contract import LineSpec
from gateway.terminals.vt100 import MODELS
from tests.support.bench import Bench

MODEL = MODELS[0]
J = ord("J")


class Desk(Bench):
    def __init__(self, *readings, line=None, **chosen):
        super().__init__(MODEL, line, **{"rows": 4, "columns": 20, "other_readings": readings} | chosen)
        self.show("READY", scene=7).run(2)
        self.states = self.of_kind(StateChanged)
        self.reports.clear()

    def hears(self, *pieces, pause=0.0):
        """Nothing else arrives between the pieces."""
        held = self._divert()
        for piece in pieces:
            self.pump.receive(piece, self.now)
            self.run(pause)
        self.plug_in()
        self.pump.receive(bytes(held), self.now)
        return self

    def next_answer(self):
        """It is taken off the line."""
        held = self._divert()
        self.run_until(lambda: held.endswith(b"R"), step=0.002)
        self.plug_in()
        return bytes(held)

    def _divert(self):
        self.run_until(lambda: self.cable.deadline() is None, step=0.002)
        self.to_host = (held := bytearray()).extend
        return held

    def hold(self, key, seconds, then=1.0):
        self.emulator.press(key, self.now)
        self.run(seconds).emulator.release(key, self.now)
        return self.run(then)

    def of_kind(self, kind):
        return [report for report in self.reports if isinstance(report, kind)]

    @property
    def keys(self):
        return [key.code for key in self.of_kind(KeyDown)]


def test_what_it_sends_to_a_terminal_that_has_just_answered():
    bench = Bench(MODEL, touch=True, colour=True)
    row = (
        Cell("┌"),
        Cell("A", Style(reverse=True, blink=True, colour=Colour.RED)),
        Cell("q"),
        *[Cell()] * 77,
    )
    bench.driver.show(View(Screen((row, *bench.driver.view.screen.rows[1:])), leds=0b101))
    sent = bench.run(1).take_sent()
    assert sent.startswith(b"\x1b<\x1b[H\x1b8\x1b7\r\x1b[2C\x1b[6n\x1b[5n")
    for command in (b"[?8l", b"[?7l", b"[?1000h\x1b[?1002h\x1b[?1006h", b"[24;1H\x1b7", b"[0;1;3q", b"[2J"):
        assert b"\x1b" + command in sent
    assert b"\x1b(0l\x1b[0;5;7;31mA\x1b[0m\x1b(Bq" in sent
    assert (bench.driver.state, bench.emulator.leds) == (State.ONLINE, 0b101)


KEYS = {
    b"\x1bOP": "F1",
    b"\x1bOS": "F4",
    b"\x8fQ": "F2",
    b"\x1b[11~": "F1",
    b"\x1b[15~": "F5",
    b"\x1b[17~": "F6",
    b"\x1b[24~": "F12",
    b"\x1b[34~": "F20",
    b"\x1b[[E": "F5",
    b"\x1bO[": "F12",
    b"\x1b[1;2P": "SHIFT+F1",
    b"\x1b[17;2~": "SHIFT+F6",
    b"\x1b[A": "UP",
    b"\x1bOB": "DOWN",
    b"\x9bC": "RIGHT",
    b"\x1b[D": "LEFT",
    b"\x1bOw": "7",
    b"\x1bOM": "ENTER",
    b"\x1b[3~": "DELETE",
    b"\r\n": "ENTER",
    b"\x1b": "ESC",
    b"[": "[",
    b"O": "O",
    b"\x1b[1\x133\x11~": "F3",
}


def test_each_key():
    desk = Desk()
    for sent in KEYS:
        desk.hears(sent).run(0.4)
    assert (desk.keys, desk.of_kind(Discarded)) == (list(map(key_code, KEYS.values())), [])


@pytest.mark.parametrize("answers", [True, False])
@pytest.mark.parametrize("pause", [0.05, 0.9, 1.5, 20])
def test_a_torn_key_is_that_key_or_a_discard(answers, pause):
    for place in range(1, 5):
        desk = Desk(answers=answers).hears(b"\x1b[15~"[:place], b"\x1b[15~"[place:], pause=pause).run(1)
        if pause < 1:
            assert (desk.keys, desk.of_kind(Discarded)) == ([key_code("F5")], [])
        else:
            assert set(desk.keys) <= {key_code("F5")}
            assert desk.keys or desk.of_kind(Discarded)


@settings(max_examples=25)
@given(st.lists(st.booleans(), min_size=6, max_size=6), st.integers(0, 6), st.sampled_from([0, 0.1, 1, 4]))
def test_what_is_left_of_an_answer_is_never_a_key(survives, place, pause):
    desk = Desk()
    left = bytes(byte for byte, stays in zip(desk.next_answer(), survives, strict=True) if stays)
    assert desk.hears(left[:place], left[place:], pause=pause).run(4).inputs == []
    assert desk.driver.state is State.ONLINE


@pytest.mark.parametrize(
    "left",
    [
        b"OP",
        b"\x1bP",
        b"[A",
        b"15~",
        b"[15~",
        b"\x1b15~",
        b"\x1b[15",
        b"[<0;3;1M",
        b"3;1m",
        b"1M",
        b"[M #!",
        b"0n",
    ],
)
def test_nor_is_a_sequence_that_has_lost_its_start_or_end(left):
    desk = Desk(touch=True).hears(left).run(1)
    assert (desk.inputs, len(desk.of_kind(Discarded))) == ([], 1)


@pytest.mark.parametrize("sent", [b"\x1b[1~", b"\x1bx", b"\x1b[1;2R", "Û".encode(), "ü".encode(), b"\0"])
def test_a_key_with_no_code_is_counted_and_spoils_no_other(sent):
    desk = Desk().hears(sent).run(0.3).hears(b"5").run(1)
    assert (desk.keys, len(desk.of_kind(Discarded))) == ([ord("5")], 1)


def test_answers_that_nobody_asked_for_are_passed_over():
    assert Desk().hears(b"\x1b[0n\x1b[3n\x1b[?1;2c\x1b[4;1R\x11").run(1).reports == []


def test_a_key_that_crosses_a_request_waits_for_the_answer_and_says_so():
    desk = Desk()
    answer = desk.next_answer()
    [key] = desk.hears(b"R", answer, pause=0.2).of_kind(KeyDown)
    assert (key.code, key.waited) == (ord("R"), pytest.approx(0.2))


def test_without_answers_a_sequence_that_never_ends_takes_no_entry_with_it():
    desk = Desk(answers=False).hears(b"\x1b[1").run(2).hears(b"4", b"2", b"\r", pause=0.2)
    assert (bytes(desk.keys), len(desk.of_kind(Discarded))) == (b"42\r", 1)


def test_without_answers_escape_is_pressed_twice():
    desk = Desk(answers=False).hears(b"\x1b").run(2)
    assert (desk.states, desk.keys, len(desk.of_kind(Discarded))) == ([StateChanged(State.UNVERIFIED)], [], 1)
    desk.hears(b"\x1b", b"\x1b", pause=0.3).run(2).hears(b"5").run(1)
    assert (desk.keys, len(desk.of_kind(Discarded))) == ([27, ord("5")], 1)
    assert b"n" not in desk.sent


@pytest.mark.parametrize(
    ("then", "keys"), [([b"5"], [ord("5")]), ([b"\x1bOP"], [key_code("F1")]), ([b"\x1b", b"\x1b"], [27])]
)
def test_that_is_one_escape_however_soon_the_next_key_comes(then, keys):
    desk = Desk(answers=False).hears(b"\x1b", b"\x1b", *then, pause=0.3).run(2)
    assert (desk.keys, desk.of_kind(Discarded)) == ([27, *keys], [])


@pytest.mark.parametrize("answers", [True, False])
def test_a_key_that_is_torn_and_then_damaged_is_not_escape(answers):
    desk = Desk(answers=answers).hears(b"\x1b", b"\x0015~", pause=0.1).run(2)
    assert (desk.keys, bool(desk.of_kind(Discarded))) == ([], True)


@pytest.mark.parametrize("readings", [(), ("always_repeats",), ("always_repeats", "answers_in_pieces")])
@pytest.mark.parametrize("key", [J, key_code("F1")])
def test_each_hold_is_one_press(readings, key):
    desk = Desk(*readings)
    for seconds in (2.0, 0.1, 0.9, 0.1, 0.1):
        desk.hold(key, seconds, then=0.4)
    assert desk.keys == [key] * 5


@pytest.mark.parametrize("stall_begins", [0.1, 0.52, 0.8])
def test_nor_do_repeats_that_a_stall_has_bunched_make_another(stall_begins):
    desk, held = Desk("always_repeats"), bytearray()
    desk.emulator.press(J, desk.now)
    desk.run(stall_begins).to_host = held.extend
    desk.run(0.8).emulator.release(J, desk.now)
    desk.run(0.6).plug_in()
    desk.pump.receive(bytes(held), desk.now)
    assert desk.run(2).keys == [J]


def test_nor_are_they_taken_for_a_scan_with_the_keys_around_them():
    desk = Desk()
    answer = desk.next_answer()
    desk.unplug()
    desk.run(1).pump.receive(b"A" + b"J" * 9 + b"B" + answer, desk.now)
    assert (bytes(desk.run(0.2).keys), len(desk.of_kind(Discarded))) == (b"AJB", 1)


@pytest.mark.parametrize("text", [b"1000", b"11", b"0000123\r", b"1200005\r"])
@pytest.mark.parametrize("pause", [0.001, 0.15, 0.6])
def test_a_digit_that_comes_again_is_typed_or_scanned_again(text, pause):
    desk = Desk()
    for code in text:
        desk.emulator.press(code, desk.now)
        desk.emulator.release(code, desk.now)
        desk.run(pause)
    assert bytes(desk.run(1).keys) == text


def test_two_quick_repeats_could_be_either_and_are_counted():
    desk = Desk(answers=False).hears(b"0", pause=0.5).hears(b"0", b"0", pause=0.05).run(1)
    assert (desk.keys, [each.input for each in desk.of_kind(Discarded)]) == ([48], [KeyDown(48)])


def test_with_no_repeat_gap_every_repeat_counts():
    assert len(Desk("always_repeats", repeat_gap=0).hold(J, 0.99).keys) == 16


@pytest.mark.parametrize(
    "reports",
    [
        (b"\x1b[<0;12;3M", b"\x1b[<32;13;3M", b"\x1b[<0;13;3m"),
        (b"\x1b[M ,#", b"\x1b[M@-#", b"\x1b[M#-#"),
        (b"\x1b[<16;12;3M\x1b[<64;1;1M", b"\x1b[<48;13;3M\x1b[<2;1;1M\x1b[<2;1;1m", b"\x1b[<16;13;3m"),
    ],
)
def test_the_first_mouse_button_is_a_finger(reports):
    desk = Desk(touch=True).hears(*reports, pause=0.05).run(1)
    assert desk.reports == [TouchDown(3, 12, 7), TouchMoved(3, 13), TouchUp()]


def test_a_click_beside_the_page_is_counted():
    desk = Desk(touch=True).hears(b"\x1b[<0;21;3M\x1b[<0;21;3m").run(1)
    assert [each.notice for each in desk.reports] == ["Touch ignored"]


def test_a_touch_has_no_scene_until_an_answer_shows_it_on_the_glass():
    desk = Desk("slow_answers", touch=True).show("NEXT", scene=8).run(0.1)
    desk.pump.receive(b"\x1b[<0;1;1M\x1b[<0;1;1m", desk.now)
    desk.run(1.5).hears(b"\x1b[<0;1;1M")
    assert [touch.scene for touch in desk.of_kind(TouchDown)] == [None, 8]


@pytest.mark.parametrize(
    ("fault", "limit"), [("silence", 0.75), ("restart", 0.2), ("noise", 0.05), ("none", 10)]
)
def test_a_hold_ends_when_its_release_may_be_lost(fault, limit):
    desk = Desk(touch=True).hears(b"\x1b[<0;1;1M").run(0.2)
    {
        "silence": desk.unplug,
        "restart": lambda: desk.emulator.power_cycle(desk.now),
        "noise": lambda: desk.hears(b"0;1;1m"),
        "none": lambda: None,
    }[fault]()
    assert desk.run_until(lambda: desk.of_kind(LostTrack)) < limit
    assert desk.hears(b"\x1b[<32;2;1M\x1b[<0;2;1m").run(3).inputs == [TouchDown(1, 1, 7)]


def test_a_restart_is_seen_though_no_answer_was_missed():
    desk = Desk(touch=True)
    desk.emulator.power_cycle(desk.now)
    assert desk.run(0.6).text[0] == "READY"
    assert [change.state for change in desk.of_kind(StateChanged)] == [State.OFFLINE, State.ONLINE]


def test_a_request_that_loses_any_of_its_start_does_no_lasting_harm():
    for lost in range(1, 12):
        desk = Desk()

        def cut_once(data, desk=desk, lost=lost):
            if b"\x1b[6n" not in data:
                return data
            desk.plug_in()
            return b"\x1b[2;5H" + data[lost:]

        desk.to_terminal = cut_once
        desk.run(3).reports.clear()
        assert (desk.run(2).reports, desk.driver.state) == ([], State.ONLINE)


def test_a_terminal_that_cannot_save_its_cursor_takes_the_place_of_one_that_can():
    desk = Desk()
    desk.cable.device = desk.emulator = MODEL.emulator(MODEL.settings(other_readings=["no_saved_cursor"]))
    desk.run(2).reports.clear()
    assert (desk.run(2).reports, desk.driver.state, desk.text[0]) == ([], State.ONLINE, "READY")


def test_a_terminal_that_answers_nothing_shows_the_page_and_the_reason_names_the_setting():
    desk = Desk("no_answers")
    assert (desk.text[0], desk.driver.state) == ("READY", State.OFFLINE)
    assert "`answers: false`" in desk.states[-1].reason
    assert desk.hold(J, 0.1).keys == []
    assert desk.of_kind(Discarded)


@pytest.mark.parametrize("size", [{"rows": 3, "columns": 20}, {"rows": 4, "columns": 16}])
def test_a_screen_that_is_too_small_is_offline_until_it_is_enlarged(size):
    desk = Desk()
    desk.cable.device = MODEL.emulator(MODEL.settings(**size))
    reason = desk.run(3).of_kind(StateChanged)[-1].reason
    assert "row {rows}, column {columns}: correct `rows` and `columns`".format(**size) in reason
    desk.cable.device = MODEL.emulator(MODEL.settings())
    assert desk.run(3).driver.state is State.ONLINE


@pytest.mark.parametrize(
    ("reading", "chosen", "named"),
    [
        ("wraps_at_once", {}, "`last_cell: false`"),
        ("no_line_drawing", {"characters": "utf-8"}, "`characters`"),
    ],
)
def test_a_wrong_setting_is_named_until_a_panel_that_suits_it_comes(reading, chosen, named):
    desk = Desk(reading, **chosen)
    assert [(each.state, named in each.reason) for each in desk.states] == [(State.OFFLINE, True)]
    assert desk.run(5).of_kind(StateChanged) == []
    desk.cable.device = desk.emulator = MODEL.emulator(MODEL.settings(rows=4, columns=20, **chosen))
    assert (desk.run(3).driver.state, desk.text) == (State.ONLINE, ["READY", "", "", ""])


@pytest.mark.parametrize("rows", [1, 2])
@pytest.mark.parametrize("columns", range(10, 15))
def test_the_smallest_panels_pass_every_trial(rows, columns):
    assert Desk(rows=rows, columns=columns, characters="utf-8").driver.state is State.ONLINE


@pytest.mark.parametrize(("rows", "columns"), [(5, 20), (4, 21), (5, 21)])
def test_a_panel_that_wraps_at_once_does_no_harm_if_it_is_larger(rows, columns):
    desk = Desk()
    panel = MODEL.settings(rows=rows, columns=columns, other_readings="wraps_at_once")
    desk.cable.device = MODEL.emulator(panel)
    assert desk.run(3).driver.state is State.ONLINE


@pytest.mark.parametrize("flow", ["none", "xonxoff"])
def test_xoff_stops_the_screen_until_xon(flow):
    desk = Desk(answers=False, line=LineSpec(flow=flow)).hears(b"\x13").show("NEXT").run(2)
    assert (desk.text[0], desk.hears(b"\x11").run(0.2).text[0], desk.keys) == ("READY", "NEXT", [])


@pytest.mark.parametrize(
    ("chosen", "words"),
    [
        ({"touch": True, "answers": False}, "remove that or `touch`"),
        ({"repeat_gap": 110}, "with the unit"),
        ({"other_readings": ["slow_answer"]}, "slow_answers"),
    ],
)
def test_settings_that_cannot_work(chosen, words):
    with pytest.raises(ValidationError, match=words):
        MODEL.settings(**chosen)
