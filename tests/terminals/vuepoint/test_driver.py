import random

import pytest
from pydantic import ValidationError

from gateway.core.input.reports import KeyDown, LineError, LostTrack, State, TouchDown, TouchMoved, TouchUp
from gateway.terminals.contract import LineSpec
from gateway.terminals.vuepoint import MODELS
from tests.support.bench import Bench

(MODEL,) = MODELS
TEST = b"\x1bF1\x11"


def started(**options):
    return Bench(MODEL, **options).show("MIXER", "[START]", scene=1).run(4 if "line" not in options else 15)


def screen_bytes(bench):
    return bench.take_sent().replace(TEST, b"")


def tap(bench, seconds=0.1, gap=0.3, row=2, column=3):
    bench.emulator.touch(row, column, bench.now)
    bench.run(seconds).emulator.lift(bench.now)
    return bench.run(gap)


def test_start_up_tests_for_power_failure_and_clears_the_flag():
    bench = started()
    assert bench.sent.startswith(b"\x1bF1\x11\x1bF2")
    assert (bench.driver.state, bench.text[:2]) == (State.ONLINE, ["MIXER", "[START]"])


def test_lower_case_selects_the_alternate_set():
    bench = started()
    bench.take_sent()
    assert screen_bytes(bench.show("MIXER", "[START]up", scene=1).run(0.2)) == b"\x1bSC1up"


def test_returning_to_a_page_costs_a_few_bytes_plus_its_changed_values():
    full = [f"LINE {row} OF THE FIRST PAGE" for row in range(11)]
    bench = started().show("SPEED 100", *full, scene=1).run(2).show("SETUP", scene=2).run(2)
    bench.take_sent()
    bench.show("SPEED 107", *full, scene=1).run(1)
    assert screen_bytes(bench) == b"\x1bW01\x1bP00087\x1bD01"
    assert bench.text == ["SPEED 107", *full]


@pytest.mark.parametrize("pages", [1, 2, 3, 128])
def test_more_scenes_than_pages(pages):
    bench = started(pages=pages)
    for scene in [2, 3, 4, 5, 1, 4, 2]:
        assert bench.show(f"PAGE {scene}", scene=scene).run(1).text[:2] == [f"PAGE {scene}", ""]
    assert tap(bench).inputs == [TouchDown(2, 3, 2), TouchUp()]


def test_a_page_with_an_ever_changing_value_still_comes_into_view():
    bench = started(line=LineSpec(baud=1200))
    for value in range(400):
        bench.show("NEW", f"{value * 1237}", f"{value * 733}", scene=2).run(0.01)
    assert bench.text[0] == "NEW"


def test_protected_text_and_modes_left_by_another_host_are_undone():
    bench = Bench(MODEL)
    bench.emulator.receive(b"\x1bF2\x1bW01\x1bSP1OLD TEXT\x1bR3\x1bT1\x1bL05\x1bG0\x1bP0", bench.now)
    assert bench.show("NEW", scene=1).run(2).text[0] == "NEW"
    assert tap(bench).inputs == [TouchDown(2, 3, 1), TouchUp()]


def test_a_changed_escape_character_is_used_and_never_sent_as_text():
    bench = Bench(MODEL, escape="~").show("A~E0B").run(2)
    assert b"\x1b" not in bench.sent
    assert bench.text[0] == "A?E0B"


@pytest.mark.parametrize("escape", ["A", "7", 13, 0x11, 200, "~~"])
def test_an_escape_character_that_commands_need_is_refused(escape):
    with pytest.raises(ValidationError, match="cannot be the escape character"):
        MODEL.settings(escape=escape)


@pytest.mark.parametrize("baud", [300, 1200, 9600, 19200])
def test_a_held_finger_is_one_press_until_it_lifts(baud):
    bench = started(line=LineSpec(baud=baud))
    bench.emulator.touch(2, 3, bench.now)
    bench.run(5).emulator.touch(2, 9, bench.now)
    assert bench.run(5).inputs == [TouchDown(2, 3, 1)]
    assert TouchMoved(2, 9) in bench.reports
    bench.emulator.lift(bench.now)
    assert bench.run(2).inputs == [TouchDown(2, 3, 1), TouchUp()]
    assert bench.driver.state is State.ONLINE
    assert 1 <= bench.emulator.bells <= 3  # armings already on the line still beep


def test_release_shows_within_100_ms_at_9600_baud():
    bench = started()
    for hold in range(100, 140, 3):
        bench.reports.clear()
        tap(bench, hold / 1000, gap=0)
        assert bench.run_until(lambda: TouchUp() in bench.inputs, step=0.001) < 0.1


def test_quick_taps_each_count():
    bench = started()
    for _ in range(20):
        tap(bench, 0.05, gap=0.1)
    assert bench.inputs == [TouchDown(2, 3, 1), TouchUp()] * 20


def test_the_screen_keeps_updating_under_a_held_finger():
    bench = started(line=LineSpec(baud=1200))
    bench.emulator.touch(2, 3, bench.now)
    assert bench.run(1).show("RUNNING", scene=1).run(2).text[0] == "RUNNING"


def test_a_finger_held_across_a_page_change_does_not_press_again():
    bench = started()
    bench.emulator.touch(2, 3, bench.now)
    bench.run(0.1).show("OTHER", "[DRAIN]", scene=2).run(3).emulator.lift(bench.now)
    assert tap(bench.run(1)).inputs == [TouchDown(2, 3, 1), TouchUp(), TouchDown(2, 3, 2), TouchUp()]


def test_a_touch_belongs_to_the_page_on_the_glass_not_the_one_being_painted():
    bench = started().show(*["X" * 40] * 12, scene=2).run(0.1)
    assert tap(bench).inputs[0] == TouchDown(2, 3, 1)


def test_a_finger_already_down_at_start_belongs_to_no_page():
    bench = Bench(MODEL).show("[START]", scene=1)
    bench.emulator.touch(1, 3, bench.now)
    assert bench.run(3).inputs == [TouchDown(1, 3, None)]
    assert (bench.driver.state, bench.text[0]) == (State.ONLINE, "[START]")


@pytest.mark.parametrize("touch_mode", ["push-button", "keyboard"])
@pytest.mark.parametrize("held_for", [0.01, 1.0])
def test_a_power_cycle_under_a_held_finger_lets_go_and_repaints(touch_mode, held_for):
    bench = started(touch_mode=touch_mode)
    bench.emulator.touch(2, 3, bench.now)
    bench.run(held_for).reports.clear()
    bench.emulator.power_cycle(bench.now)
    assert bench.run(3).text[0] == "MIXER"
    assert any(isinstance(report, LostTrack) for report in bench.reports)
    assert not any(isinstance(report, TouchDown) and report.scene for report in bench.reports)


def test_the_tail_of_a_torn_report_is_not_typing():
    bench = Bench(MODEL)
    bench.driver.receive(b"02\r", bench.now)
    bench.run(2).emulator.touch(2, 3, bench.now)
    bench.run(0.1).driver.receive(b"102\r", bench.now)
    assert bench.run(2).inputs == [TouchDown(2, 3, 0)]


def test_a_network_stall_during_a_hold_neither_releases_nor_doubles():
    bench = started()
    bench.emulator.touch(2, 3, bench.now)
    bench.run(0.2)
    delayed = []
    bench.to_host = lambda data: delayed.append(data)
    bench.run(0.5).plug_in()
    bench.pump.receive(b"".join(delayed), bench.now)
    assert bench.run(1).inputs == [TouchDown(2, 3, 1)]


def test_a_cable_pulled_during_a_hold_lets_go_and_the_old_press_never_returns():
    bench = started()
    bench.emulator.touch(2, 3, bench.now)
    bench.run(0.2).unplug()
    bench.reports.clear()
    assert any(isinstance(report, LostTrack) for report in bench.run(1).reports)
    assert bench.run(2).driver.state is State.OFFLINE
    bench.plug_in()
    assert bench.run(3).inputs == []
    bench.emulator.lift(bench.now)
    assert tap(bench.run(2)).inputs == [TouchDown(2, 3, 1), TouchUp()]


@pytest.mark.parametrize("seed", range(5))
def test_lost_arming_bytes_neither_lose_nor_double_a_press(seed):
    rng = random.Random(seed)
    bench = started()
    bench.to_terminal = lambda data: data.replace(b"\x11", b"") if rng.random() < 0.03 else data
    for _ in range(10):
        tap(bench, 1.2, gap=0.5)
    assert bench.inputs == [TouchDown(2, 3, 1), TouchUp()] * 10


def test_a_lost_report_is_healed_by_the_timer():
    bench = started()
    bench.to_host = lambda data: b""
    bench.emulator.touch(2, 3, bench.now)
    bench.run(0.02).plug_in()
    assert bench.run(0.6).inputs == [TouchDown(2, 3, 1)]


def test_keyboard_touch_mode_makes_each_touch_a_pulse():
    bench = started(touch_mode="keyboard")
    bench.emulator.touch(2, 3, bench.now)
    assert bench.run(2).inputs == [TouchDown(2, 3, 1), TouchUp()]


@pytest.mark.parametrize("phase", [0.0, 0.13, 0.31, 0.49])
def test_a_power_cycle_is_repainted_within_three_seconds(phase):
    bench = started().run(phase)
    bench.emulator.power_cycle(bench.now)
    assert bench.run_until(lambda: bench.text[0] == "MIXER") < 3
    assert tap(bench.run(0.1)).inputs == [TouchDown(2, 3, 1), TouchUp()]


def test_one_missed_answer_is_no_outage():
    bench = started()
    bench.unplug()
    bench.run(0.5).plug_in()
    bench.reports.clear()
    assert all(isinstance(report, LineError) for report in bench.run(3).reports)


def test_the_page_appears_once_the_set_up_menu_is_left():
    bench = started(setup_menu=True)
    assert bench.driver.state is State.OFFLINE
    assert tap(bench).run(2).text[0] == "MIXER"


def test_the_background_repaint_heals_damage_and_keeps_touch_alive():
    bench = started(refresh=6)
    bench.emulator.receive(b"\x1bP0000NOISE\x1bR2\x1bW02\x1bD02", bench.now)
    assert bench.run(13).text[:2] == ["MIXER", "[START]"]
    assert tap(bench).inputs == [TouchDown(2, 3, 1), TouchUp()]


def test_typed_digits_are_keys_even_when_they_spell_a_report():
    bench = started()
    for key in b"0102\r":
        bench.emulator.press(key, bench.now)
        bench.run(0.15)
    assert bench.inputs == [KeyDown(key) for key in b"0102\r"]


def test_a_key_just_ahead_of_a_report_spoils_neither():
    bench = started()
    bench.driver.receive(b"11138\r", bench.now)
    assert bench.inputs == [KeyDown(ord("1")), TouchDown(12, 39, 1)]


def test_with_no_keyboard_a_damaged_report_is_only_noise():
    bench = started(keyboard=False)
    bench.driver.receive(b"110\r", bench.now)
    assert bench.run(1).inputs == []


@pytest.mark.parametrize(
    "data",
    [b"300\r", b"030\r", b"0300", b"03\xb00\r", b"0x00\r", b"03x00\r", b"0300M", b"\x86\r", b"\x06M"],
)
def test_a_damaged_reply_is_an_error_and_never_typing(data):
    bench = started().run(0.2)
    bench.reports.clear()
    bench.driver.receive(data, bench.now)
    assert bench.run(2).inputs == []
    assert any(isinstance(report, LineError) for report in bench.reports)


def test_an_answer_that_turns_into_a_letter_does_not_press_enter():
    bench = started()
    bench.to_host = lambda data: data.replace(b"\x06", b"F")
    assert bench.run(1).inputs == []


@pytest.mark.parametrize("cut", [2, 3, 4])
def test_a_report_that_the_network_splits_is_still_a_touch(cut):
    bench = started()
    bench.unplug()
    bench.driver.receive(b"0310\r"[:cut], bench.now)
    bench.run(0.3).driver.receive(b"0310\r"[cut:], bench.now)
    assert bench.inputs == [TouchDown(4, 11, 1)]


@pytest.mark.parametrize("gap", [0.04, 0.07, 0.3])
def test_fast_typing_is_not_taken_for_a_damaged_report(gap):
    bench = started()
    for key in b"300\r120\r\r":
        bench.emulator.press(key, bench.now)
        bench.run(gap)
    assert bench.run(1).inputs == [KeyDown(key) for key in b"300\r120\r\r"]


def test_in_keyboard_mode_each_report_is_a_new_touch():
    bench = started(touch_mode="keyboard", line=LineSpec(baud=1200))
    for _ in range(3):
        tap(bench, 0.1, gap=0.1)
    assert bench.run(1).inputs == [TouchDown(2, 3, 1), TouchUp()] * 3


@pytest.mark.parametrize("wait", [0.0, 0.2, 0.6, 3])
def test_a_lost_command_for_keyboard_mode_does_not_make_presses_of_a_hold(wait):
    bench = Bench(MODEL, touch_mode="keyboard").show("MIXER", scene=1)
    bench.to_terminal = lambda data: data if bench.text[0] else data.replace(b"\x1bT1", b"")
    bench.run_until(lambda: bench.driver._scene_confirmed == 1)
    assert not bench.emulator.displayed_page.keyboard_mode
    assert tap(bench.run(wait), 2, gap=2).inputs == [TouchDown(2, 3, 1), TouchUp()]


def test_in_keyboard_mode_a_tap_that_waits_for_the_arming_is_a_new_touch():
    bench = started(touch_mode="keyboard")
    for _ in range(3):
        bench.driver.receive(b"0102\r\x06\r", bench.now)
    assert bench.inputs == [TouchDown(2, 3, 1), TouchUp()] * 3


def test_in_keyboard_mode_the_background_repaint_does_not_press_again():
    bench = started(touch_mode="keyboard", refresh=3)
    assert tap(bench, 10).inputs == [TouchDown(2, 3, 1), TouchUp()]


@pytest.mark.parametrize("baud", [1200, 9600])
@pytest.mark.parametrize("tail", [b"0", b"10", b"0\r", b"10\r", b"310\r"])
def test_a_port_that_opens_in_mid_report_makes_no_key(baud, tail):
    bench = Bench(MODEL, line=LineSpec(baud=baud))
    for byte in tail:
        bench.run(10 / baud).driver.receive(bytes([byte]), bench.now)
    assert bench.run(3).inputs == []


@pytest.mark.parametrize(("noise", "longer"), [(b"002\r", 0), (b"002\r", 0.6), (b"\xff\xfe", 0)])
def test_a_hold_whose_armings_are_lost_amid_noise_does_not_press_again(noise, longer):
    bench = started()
    bench.emulator.touch(2, 3, bench.now)
    bench.run(0.5).driver.receive(noise, bench.now)
    bench.run(0.2).to_terminal = lambda data: data.replace(b"\x11", b"")
    bench.run_until(lambda: TouchUp() in bench.inputs)
    bench.run(longer).plug_in()
    assert bench.run(2).inputs == [TouchDown(2, 3, 1), TouchUp()]


@pytest.mark.parametrize("pause", [0.005, 0.1])
@pytest.mark.parametrize(
    ("first", "second"),
    [(first, b"0102\r") for first in (b"0102", b"0102x", b"01027", b"0102\x8d", b"0104")]
    + [(b"0102", second) for second in (b"0102", b"102\r", b"012\r", b"010\r")],
)
def test_a_report_that_lost_its_end_and_the_next_one_are_no_keys(first, second, pause):
    bench = started().run(0.1)
    bench.driver.receive(first, bench.now)
    bench.run(pause).driver.receive(second, bench.now)
    assert not any(isinstance(each, KeyDown) for each in bench.run(2).inputs)
    assert any(isinstance(each, LineError) for each in bench.reports)


@pytest.mark.parametrize("text", [b"01020304\r", b"0102010201020102\r", b"A1230102\r", b"0102-0304\r"])
def test_a_long_scan_that_ends_as_a_report_does_is_text(text):
    bench = started().run(0.1)
    bench.driver.receive(text, bench.now)
    assert bench.run(2).inputs == [KeyDown(byte) for byte in text]
