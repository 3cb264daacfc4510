"""The other readings of the manual, and settings that do not suit the pendant."""

import random
import re
from pathlib import Path

import pytest

from gateway.core.input import keys
from gateway.core.input.reports import Discarded, KeyDown, KeyUp, LineError, State, StateChanged
from gateway.core.view import View
from gateway.terminals.cable import Cable
from gateway.terminals.doubts import settings_for, some_doubts
from gateway.terminals.promotion.doubts import DOUBTS
from tests.support.bench import Bench
from tests.terminals.promotion.pendant import F1, F2, F3, MODEL, Pendant
from tests.terminals.promotion.test_supervision import add_latency, run_finely

CTRL, F5 = 0x7C, 261


def of_kind(bench, kind):
    return [report for report in bench.reports if isinstance(report, kind)]


def reason(bench):
    assert bench.driver.state is State.OFFLINE
    return of_kind(bench, StateChanged)[-1].reason


def test_the_page_lists_each_doubt_once():
    page = (Path(__file__).parents[3] / "docs/terminals/promotion.md").read_text()
    listed = re.findall(r"^\| `(\w+)` \| (.+?) \|", page.partition("## Doubts")[2], re.MULTILINE)
    assert listed == [(doubt.name, doubt.other_reading) for doubt in DOUBTS]


@pytest.mark.parametrize(
    ("reading", "sent", "answer"),
    [
        ("refused_characters", b"\x1b[5zC80;FF\x1b[0z", b"01"),
        ("framed_errors", b"\x1b[5zK00;41\x1b[0z", b"\x1b[0xERROR CODE= 01 PARAMETERS UNCHANGED\x1b[1x"),
        ("locked", b"\x1b[1z\x1b[0z", b""),
        ("odd_parameters", b"\x1bZ", b"PRM45 XM 0000"),
        ("longer_answers", b"\x1b[6n", b"\x1b[001;001R"),
        ("deaf_when_busy", b"\x1b[5zK01;41\x1b[0z\x05", b""),
        ("last_cell_wraps", b"\x1b[1z" + b";" * 16 + b"1\x1b[0z\x1b[8;24HA\x1b[6n", b"\x1b[9;1R"),
        ("escapes_print", b"\x1b<\x1b[6n", b"\x1b[1;2R"),
        ("enq_in_blocks", b"\x1b[5zC1;\x05", b"\x06"),
        ("screen_is_kept", b"AB\x1b[1;1z\x1b[6n", b"\x1b[1;3R"),
    ],
)
def test_a_switch_changes_what_the_emulator_says(reading, sent, answer):
    answers = []
    for readings in ([reading], []):
        emulator = MODEL[45].emulator(MODEL[45].settings(other_readings=readings))
        emulator.receive(sent, 0.0)
        emulator.advance(2.0)
        answers.append(re.sub(rb"(?s)\x1b\[0xBAUD.*1x(?=.)", b"", emulator.take_output()))
    assert answers[0] == answer != answers[1]


@pytest.mark.parametrize("mode", ["advanced", "standard"])
@pytest.mark.parametrize("seed", range(4))
def test_a_pendant_with_any_readings_takes_keys_and_requests(mode, seed):
    chosen = some_doubts(DOUBTS, MODEL[45].settings(mode=mode), random.Random(seed), share=0.6)
    bench = Pendant(mode=mode, **settings_for(chosen)).run(0.5)
    typed = [F1, *b"-1.5", keys.BACKSPACE, keys.ENTER]
    for key in typed:
        bench.tap(key)
    assert (bench.run(0.3).presses, of_kind(bench, LineError | Discarded)) == (typed, [])
    bench.driver.trigger("program_key", "0C=GO")
    bench.run(4)
    is_locked = bench.emulator.memory.locked
    assert bench.results[-1].partition(":")[0] == ("failed" if is_locked else "done")
    assert (bench.presses, bench.text[0]) == (typed, "JOG")


@pytest.mark.parametrize(
    ("options", "names"),
    [({}, b"C9 CA CF C10 C1A"), ({"character_numbers": "decimal"}, b"C9 C10 C15 C16 C26")],
)
def test_the_names_of_custom_characters(options, names):
    bench = Pendant(size="16x32", **options)
    bench.driver.show(View(bench.busy_screen(1, tiles=26)))
    sent = re.findall(rb"\x1b\[5z(C\w+)", bench.run(4).sent)
    assert [sent[index] for index in (8, 9, 14, 15, 25)] == names.split()


@pytest.mark.parametrize("framed", [[], ["framed_errors"]])
def test_a_refused_name_is_no_key_and_is_tried_in_decimal(framed):
    bench = Pendant(other_readings=["decimal_characters", "refused_characters", *framed])
    screen = bench.busy_screen(1, tiles=12)
    bench.driver.show(View(screen))
    assert (bench.run(7).emulator.screen, bench.inputs) == (screen, [])


def test_a_pendant_that_refuses_every_character_is_named():
    bench = Pendant(other_readings=["refused_characters"])
    bench.to_terminal = lambda data: data.replace(b"5zC1", b"5zC0")
    assert ("custom_characters: false" in reason(bench.show("─").run(2)), bench.inputs) == (True, [])


def test_a_zero_typed_during_a_definition_is_a_key():
    bench = Pendant()
    bench.driver.show(View(bench.busy_screen(1)))
    for key in b"0101":
        bench.tap(key)
    assert bench.run(0.2).presses == list(b"0101")


@pytest.mark.parametrize("deaf", [[], ["deaf_when_busy"]])
def test_characters_that_wear_the_eeprom_are_stopped_and_named(deaf):
    bench = Pendant(other_readings=["saved_characters", *deaf]).show("┌─┐").run(12).tap(F1)
    assert ("custom_characters: false" in reason(bench), bench.inputs) == (True, [])
    bench.pump.connect(bench.now)
    assert (bench.run(3).emulator.memory.writes, bench.text[0]) == (3, "NO LINK")


@pytest.mark.parametrize("mode", ["advanced", "standard"])
def test_a_timeout_that_is_too_short_is_named(mode):
    bench = Bench(MODEL[45], mode=mode).show("JOG")
    add_latency(bench, 0.6)
    run_finely(bench, 6)
    assert any("raise silence_timeout" in each.reason for each in of_kind(bench, StateChanged))
    assert bench.inputs == []


def test_a_line_that_loses_answers_is_not_taken_for_a_slow_one():
    bench = Pendant()
    for _ in range(5):
        bench.drop_once(b"\x10")
        bench.run(0.3)
    bench.unplug()
    assert "check power" in reason(bench.run(1))


@pytest.mark.parametrize(("configured", "real"), [(45, 30), (30, 45), (20, 45)])
def test_a_wrong_keypad_is_named(configured, real):
    bench = Bench(MODEL[configured])
    bench.emulator = MODEL[real].emulator(bench.settings)
    bench.cable = Cable(bench.emulator, bench.driver.byte_seconds)
    bench.run(1.5).emulator.press(F1, bench.now)
    assert (reason(bench.run(1.5)).endswith(f"model: promotion-{real}"), bench.inputs) == (True, [])


def test_function_keys_that_send_no_letters_are_named():
    bench = Pendant(function_key_codes="letters").tap(F1).run(1)
    assert ("function_key_codes" in reason(bench), bench.inputs) == (True, [])


def test_shift_gives_a_key_its_other_legend_until_that_key_is_up():
    bench = Pendant(shifted_keys={"F": "-", "F3": "BACKSPACE"})
    bench.driver.receive(b"\x5c\x46\xdc\xc6" + b"\x46\xc6" + b"\x5c\x13\x93\xdc", bench.now)
    assert bench.inputs == [each for code in b"-F\x08" for each in (KeyDown(code, held=True), KeyUp(code))]


def test_a_digit_whose_sign_is_unknown_is_not_entered():
    bench = Pendant(other_readings=["signs_need_shift"]).show("Feed", awaits_number=True)
    for key in b"2.57":
        bench.tap(key)
    assert (bench.presses, bench.held) == (list(b"2\\W7"), set())
    assert [("shifted_keys" in each.reason, each.input) for each in of_kind(bench, Discarded)] == [
        (True, KeyDown(53))
    ]


@pytest.mark.parametrize("awaits_number", [True, False])
@pytest.mark.parametrize(("shifted", "last"), [(b"X", b"1"), (b"F", b"\r"), (b"\x13", b"5")])
def test_a_shifted_key_costs_the_next_only_in_a_numeric_field(shifted, last, awaits_number):
    bench = Pendant().show("JOG", awaits_number=awaits_number)
    bench.driver.receive(b"\x5c" + shifted + bytes([shifted[0] | 0x80, 0xDC]) + last, bench.now)
    assert (last[0] in bench.presses, len(of_kind(bench, Discarded))) == (not awaits_number, awaits_number)


def test_a_nul_after_a_release_costs_no_other_hold():
    bench = Pendant(other_readings=["nul_after_release"]).press(F2).tap(F3)
    assert (bench.held, of_kind(bench, LineError)) == ({F2}, [])


@pytest.mark.parametrize(
    ("reply", "result"),
    [
        (b"\x1b[0xERROR CODE= FE PARAMETERS UNCHANGED\x1b[1x", "memory is full"),
        (b"\x1b[0x ERROR CODE=FF PARAMETERS UNCHANGED \x1b[1x3", "corrupt"),
        (b"01\r\n", "no such key"),
        (b"\x1b[0xNO\x1b[1x", "refused"),
    ],
)
def test_an_error_is_a_failure_in_any_frame(reply, result):
    bench = Pendant()
    bench.driver.trigger("program_key", "0C=GO")
    bench.run_until(lambda: b"5zK" in bench.sent, step=0.002)
    bench.unplug()
    bench.driver.receive(b"\x1b[2;12R" + reply + b"\x1b[8;25R\x10", bench.now)
    assert (bench.results[-1][:7], result in bench.results[-1], bench.inputs) == ("failed:", True, [])


@pytest.mark.parametrize("shift_lock", [False, True])
def test_clear_is_offered_only_with_shift_lock(shift_lock):
    bench = Pendant(mode="standard", shift_lock=shift_lock).press(CTRL).tap(F5).release(CTRL)
    assert (keys.CLEAR in bench.capabilities.keys, bench.presses) == (shift_lock, [keys.CLEAR] * shift_lock)
    assert bench.emulator.memory.parameters["contrast"] == ("5" if shift_lock else "6")


@pytest.mark.parametrize("pressed_at", [0.3, 0.6])
def test_a_key_during_the_set_up_is_counted(pressed_at):
    bench = Bench(MODEL[45], other_readings=["deaf_when_busy"]).run(pressed_at)
    bench.emulator.press(ord("7"), bench.now)
    bench.run(0.02).emulator.release(ord("7"), bench.now)
    assert (bench.run(1).inputs, len(of_kind(bench, Discarded))) == ([], 1)


def test_switching_xon_xoff_off_ends_an_xoff():
    emulator = MODEL[45].emulator(MODEL[45].settings(other_readings=["odd_parameters"]))
    emulator.receive(b"\x13\x05\x1b<\x1b[1z;;;;;;;;;D\x1b[0z", 0.0)
    assert emulator.take_output().startswith(b"\x06\x1b[0x")


def test_a_pendant_that_waits_for_xon_is_brought_round():
    bench = Bench(MODEL[45], other_readings=["odd_parameters"]).show("JOG")
    bench.emulator.receive(b"\x13", bench.now)
    assert (bench.run(3).text[0], bench.inputs) == ("JOG", [])


def test_a_set_up_that_lost_its_end_does_not_freeze_the_screen():
    bench = Bench(MODEL[45], mode="standard", other_readings=["enq_in_blocks"]).show("JOG")
    bench.to_terminal = lambda data: data.replace(b"1\x1b[0z", b"1")
    assert bench.run(2).text[0] == "JOG"


def test_a_locked_pendant_that_starts_in_newline_mode_sends_no_key_behind_enter():
    bench = Bench(MODEL[45], mode="standard", other_readings=["locked"])
    bench.emulator.memory.saved["cr_lf"] = "L"
    bench.emulator.power_cycle(bench.now)
    bench.run(3).emulator.press(13, bench.now)
    assert bench.run(1).inputs == [KeyDown(13)]  # its LF is also the byte of SHIFT+F5
