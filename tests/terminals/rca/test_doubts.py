"""Each other reading changes the emulator, and the driver works under it."""

import pytest

from gateway.core.input.reports import KeyDown, LineError
from gateway.terminals.doubts import settings_for
from gateway.terminals.rca import MODELS
from tests.docs.manual import page, quoted
from tests.support.bench import Bench

(MODEL,) = MODELS
DOUBTS = {doubt.name: doubt for doubt in MODEL.doubts}


def typed(emulator):
    emulator.press(ord("a"), 0)
    emulator.advance(1.95)
    return emulator.take_output()


def shown(emulator):
    return emulator.screen.text()[0].rstrip()


def cursor(emulator):
    return tuple(emulator.cursor)


def reversed_cells(emulator):
    return sum(cell.style.reverse for cell in emulator.screen.rows[0])


# The host's bytes, what to look at, what we read in the manual, and the other reading.
CASES = {
    "fast-repeat": (b"", lambda emulator: len(typed(emulator)), 11, 30),
    "slow-repeat": (b"", lambda emulator: len(typed(emulator)), 11, 7),
    "half-duplex": (b"", lambda emulator: typed(emulator) and shown(emulator)[:1], "", "a"),
    "capitals": (b"", lambda emulator: typed(emulator)[:1], b"a", b"A"),
    "tabs-from-1": (b"\t\t", cursor, (1, 17), (1, 16)),
    "longer-runs": (b"\x1b\x1bS2!", reversed_cells, 1, 2),
    "runs-move-cursor": (b"\x1b\x1bL4#", cursor, (1, 1), (1, 4)),
    "erases-with-pen": (b"\x0f\x1bK", reversed_cells, 0, 40),
    "resolution-keeps-screen": (b"A\x1b\x1bR1", shown, "", "A"),
    "corners-stop": (b"\x08", cursor, (24, 40), (1, 1)),
    "invalid-byte-acts": (b"\x1bZ", shown, "", "Z"),
    "bell-keeps-tone": (b"\x1b\x1bM404F\x07", lambda emulator: emulator.tone is not None, False, True),
}


@pytest.mark.parametrize("name", DOUBTS)
def test_the_emulator_takes_either_reading(name):
    data, look, *expected = CASES[name]
    emulators = [MODEL.emulator(MODEL.settings(other_readings=each)) for each in ([], [name])]
    for emulator in emulators:
        emulator.receive(data, 0)
    assert list(map(look, emulators)) == expected


def test_the_page_lists_each_doubt_once():
    rows = page("terminals/rca-vp3300").rows("Doubts", "Name")
    assert [name for row in rows for name in quoted(row["Name"])] == list(DOUBTS)


@pytest.mark.parametrize("name", ["fast-repeat", "slow-repeat"])
def test_a_held_key_is_one_press(name):
    bench = Bench(MODEL, **settings_for([DOUBTS[name]]))
    for _ in range(2):
        bench.emulator.press(ord("J"), bench.now)
        bench.run(3).emulator.release(ord("J"), bench.now)
        bench.run(0.5)
    assert bench.inputs == [KeyDown(ord("J"))] * 2


def test_too_short_a_repeat_gap_is_named_and_the_repeats_stop_pressing_buttons():
    bench = Bench(MODEL, other_readings=["slow-repeat"])
    bench.emulator.press(ord("J"), bench.now)
    assert [key.may_be_repeat for key in bench.run(2.1).inputs] == [False] * 4 + [True] * 4
    assert ["`repeat_gap`" in each.cause for each in bench.reports if isinstance(each, LineError)] == [
        True
    ] * 4


@pytest.mark.parametrize("key", b"7\n\x0c\x1b\x0f")
@pytest.mark.parametrize("wait", [0.01, 0.05, 1])
def test_what_a_key_did_in_half_duplex_is_undone(key, wait):
    lines = ["MIXER", "Speed 120"]
    bench = Bench(MODEL, resolution="low", half_duplex=True).show(*lines)
    bench.run(wait).emulator.press(key, bench.now)
    bench.emulator.release(key, bench.now)
    assert (bench.run(1).emulator.screen, bench.inputs) == (bench.driver.view.screen, [KeyDown(key)])


def test_a_hand_that_falls_into_step_is_no_slow_repeat():
    bench = Bench(MODEL)
    for pause in (3, 1, 0.24, 0.28, 0.25, 0.251, 0.249, 0.25):
        bench.run(pause).emulator.press(ord("J"), bench.now)
        bench.emulator.release(ord("J"), bench.now)
    assert bench.run(1).inputs == [KeyDown(ord("J"))] * 8


def test_a_slow_repeat_is_learnt_from_one_long_hold():
    bench = Bench(MODEL, other_readings=["slow-repeat"])
    for _ in range(2):
        bench.reports.clear()
        bench.emulator.press(ord("J"), bench.now)
        bench.run(3).emulator.release(ord("J"), bench.now)
        bench.run(0.5)
    assert bench.reports == [KeyDown(ord("J"))]


@pytest.mark.parametrize(
    ("pauses", "doubted"),
    [
        ([0.6, 0.16, 0.175, 0.16, 0.19], [False] * 3 + [True] * 3),
        ([0.6, 0.15, 0.19, 0.15, 0.3], [False] * 6),
    ],
    ids=["slow repeats whose first byte was held up", "quick taps"],
)
def test_keys_within_a_long_repeat_gap(pauses, doubted):
    bench = Bench(MODEL, repeat_gap=0.2)
    for pause in (3, *pauses):
        bench.run(pause).driver.receive(b"J", bench.now)
    assert [key.may_be_repeat for key in bench.run(1).inputs] == doubted
