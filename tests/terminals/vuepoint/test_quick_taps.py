"""A run of short taps against a held finger on a slow terminal: the two can send the same bytes."""

from collections import deque

import pytest
from pydantic import ValidationError

from gateway.core.clock import earliest
from gateway.core.input.reports import Discarded, TouchDown, TouchUp
from gateway.terminals.contract import LineSpec
from gateway.terminals.vuepoint.scan_timing import ScanTiming
from tests.support.bench import Bench
from tests.terminals.vuepoint.test_driver import MODEL, started, tap

PRESS = [TouchDown(2, 3, 1), TouchUp()]
ONE_REPORT = 0.002  # a touch that is over before the terminal is armed again


def reasons(bench):
    return [report.reason for report in bench.reports if isinstance(report, Discarded)]


def test_a_tap_that_is_reported_once_is_soon_released():
    assert tap(started(), ONE_REPORT, gap=0.2).inputs == PRESS


def test_taps_on_two_buttons_all_count():
    bench = started()
    for column in (3, 23, 3, 23):
        tap(bench, ONE_REPORT, gap=0.22, column=column)
    assert bench.inputs == [*PRESS, TouchDown(2, 23, 1), TouchUp()] * 2


@pytest.mark.parametrize(("baud", "down"), [(19200, 0.01), (9600, 0.01), (4800, 0.02), (2400, 0.04)])
@pytest.mark.parametrize("gap", [0.2, 0.3])
def test_taps_all_count_from_the_first_on_a_unit_that_has_just_started(baud, down, gap):
    bench = Bench(MODEL, line=LineSpec(baud=baud)).show("MIXER", scene=1).run(4)
    for _ in range(5):
        tap(bench, down, gap)
    assert (bench.run(1).inputs, reasons(bench)) == (PRESS * 5, [])


@pytest.mark.parametrize(("armed_before", "wait"), [(6.971, 0.0), (7.168, 0.074)])
def test_an_arming_that_crosses_the_first_report_counts_towards_the_scan(armed_before, wait):
    timing = ScanTiming(0.001, None)
    timing.answered(0.066)
    timing.sent_arming(armed_before)
    timing.begin_touch(7.221)
    timing.armed(7.247)
    timing.reported(7.313, ahead_of_fence=True)
    assert timing.waits() == [pytest.approx(wait)]


def test_slow_answers_do_not_lengthen_the_doubt_after_a_touch():
    bench = started(other_readings=["restarted-scan", "slow-answers"]).run(0.25)
    assert tap(tap(bench, 0.16, gap=0.7), 0.19, gap=1).inputs == PRESS * 2


@pytest.mark.parametrize(("baud", "gap"), [(1200, 0.3), (2400, 0.2), (4800, 0.2)])
def test_taps_all_count_on_a_slow_line_once_the_unit_was_prompt(baud, gap):
    bench = tap(started(line=LineSpec(baud=baud)), 0.3, gap=0.5)
    for _ in range(5):
        tap(bench, ONE_REPORT, gap)
    assert bench.inputs == PRESS * 6


@pytest.mark.parametrize("gap", [0.2, 0.3, 0.4])
def test_taps_in_doubt_are_told_and_never_teach_a_slow_scan(gap):
    bench = started()
    for _ in range(12):
        tap(bench, ONE_REPORT, gap)
    assert (bench.inputs, ["`scan_time`" in reason for reason in reasons(bench)]) == (PRESS, [True] * 11)


def test_a_short_scan_time_counts_them_once_the_unit_has_kept_to_it():
    bench = tap(started(scan_time="40ms"), 0.05, gap=0.1)
    for _ in range(5):
        tap(bench, ONE_REPORT, gap=0.1)
    assert bench.inputs == PRESS * 6


@pytest.mark.parametrize("readings", [[], ["restarted-scan"]])
@pytest.mark.parametrize(
    ("scan", "setting"), [(0.08, "40ms"), (0.3, "100ms"), (0.39, "40ms"), (0.39, None), (0.12, "200ms")]
)
def test_no_scan_time_makes_several_presses_of_a_hold(scan, setting, readings):
    bench = started(scan_time=setting, other_readings=readings)
    bench.emulator.scan_time = scan
    assert tap(tap(bench, 2, gap=1.3), 2, gap=1.3).inputs.count(PRESS[0]) == 2


@pytest.mark.parametrize(("scan", "setting"), [(0.08, None), (0.15, None), (0.35, "400ms")])
def test_a_hold_lasts_on_a_slow_unit(scan, setting):
    bench = started(scan_time=setting)
    bench.emulator.scan_time = scan
    bench.emulator.touch(2, 3, bench.now)
    assert (bench.run(4).inputs, reasons(bench)) == (PRESS[:1], [])


def delay_replies(bench, seconds):
    advance, deadline, on_the_way = bench.cable.advance, bench.cable.deadline, deque()

    def arrived(now):
        if data := advance(now):
            on_the_way.append((now + seconds, data))
        return on_the_way.popleft()[1] if on_the_way and on_the_way[0][0] <= now else b""

    bench.cable.advance = arrived
    bench.cable.deadline = lambda: earliest(deadline(), on_the_way[0][0] if on_the_way else None)
    return bench.run(5)


@pytest.mark.parametrize("down", [0.03, 0.08, 0.15])
def test_a_slow_network_does_not_make_a_prompt_unit_seem_slow(down):
    bench = tap(delay_replies(started(), 0.06), 0.5, gap=1)
    for _ in range(5):
        tap(bench, down, gap=0.2)
    assert bench.run(1).inputs == PRESS * 6


@pytest.mark.parametrize("scan", [0.03, 0.06, 0.1])
def test_answers_to_earlier_tests_do_not_end_a_hold(scan):
    bench = delay_replies(started(other_readings=["slow-answers"]), 0.16)
    bench.emulator.scan_time = scan
    for _ in range(3):
        tap(bench, 1.57, gap=1.1)
    assert (bench.inputs, reasons(bench)) == (PRESS * 3, [])


def test_a_finger_in_doubt_presses_nothing_where_it_slides_to():
    bench = started()
    bench.emulator.scan_time = 0.3
    bench.emulator.touch(2, 3, bench.now)
    assert tap(bench.run(1), 1, gap=1, column=23).inputs == PRESS


def test_keyboard_mode_takes_a_double_tap_on_a_new_page():
    bench = Bench(MODEL, touch_mode="keyboard").show("MIXER", scene=1).run(0.3)
    assert tap(tap(bench, 0.05, gap=0.2)).inputs == PRESS * 2


@pytest.mark.parametrize("setting", ["39ms", "1s"])
def test_a_scan_time_out_of_range(setting):
    with pytest.raises(ValidationError, match="use 40ms to 400ms"):
        MODEL.settings(scan_time=setting)


@pytest.mark.parametrize("after", [0.02, 0.04])
def test_showing_the_page_again_is_followed_by_an_arming_before_any_answer(after):
    bench = Bench(MODEL, touch_mode="keyboard", other_readings=["showing-disarms", "slow-answers"])
    bench.show("MIXER", scene=1).run(4).run_until(lambda: bench.driver._test is not None)
    bench.driver._memory.doubt(1)
    bench.run_until(lambda: not bench.emulator._armed, limit=1, step=0.0005)
    assert tap(bench.run(after), 0.1, gap=1).inputs == PRESS
