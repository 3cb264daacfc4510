"""Units that are not set up as configured, units with faults, and the VuePoint's pages."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.links.bus.settings import NetworkSettings
from gateway.service.commissioning import steps
from gateway.terminals.examination.dialogue import Question
from tests.plugin.acme.panels import MODELS as PLUG_INS
from tests.service.commissioning.installer import Site

KEYS = {"F1": "GO", "F2": {"sends": "J+", "release": "J-"}, "F3": {"sends": "ON", "off": "OFF"}}


def passed(report):
    assert (report.outcome.problems, report.outcome.tested) == ([], True)
    return report.outcome


def test_a_maple_of_another_model_mode_rate_and_ending():
    unit = {"rows": 4, "columns": 20, "mode": "block", "terminator": "LF", "turnaround": "50ms"}
    site = Site("maple-oit", unit | {"function_keys": KEYS}, baud=4800, function_keys=3)
    outcome = passed(site.run({}, model="maple-map450d"))
    assert outcome.link == {"baud": 4800}
    assert outcome.terminal == unit | {"model": "maple-oit", "leds_and_printer": False, "function_keys": KEYS}
    assert b"\x1bb" not in site.sent


def test_a_drop_on_a_line_that_echoes_and_whose_latest_entry_was_a_pin():
    unit = {"address": 7, "terminator": "CR", "other_readings": ["lock_empties_buffers"]}
    site = Site("maple-map450d", unit, terminator="CR", echo=True, function_keys=1)
    for key in b"8642\r":
        site.emulator.press(key, 0)
    report = site.run({"address": 7}, NetworkSettings().model_dump())
    assert passed(report).link == {"network": {"terminator": "CR", "echo": True}}
    assert report.outcome.terminal == {"lock_to_poll": False, "function_keys": {"F1": "~A"}}
    assert b"8642" not in bytes.fromhex("".join(entry.received for entry in report.traffic))


def test_a_key_string_that_cannot_be_used_is_a_problem():
    site = Site("maple-map450d", {"mode": "block"}, function_keys=1)
    site.emulator._function_keys[257] = site.emulator._function_keys[257].model_copy(update={"sends": "12"})
    assert "'12' could be taken for a reply" in site.run({}).outcome.problems[0]


def test_a_repaint_that_can_take_keys_never_passes():
    site = Site("maple-map450d", {"mode": "block"}, function_keys=0)
    assert "WRONG VALUES" in site.run({"mode": "block", "repaint_interval": "1h"}).outcome.problems[0]


def test_one_wrong_entry_fails_the_trial():
    site = Site("maple-map450d", {"mode": "block"}, function_keys=0)
    press, to_lose = site.emulator.press, [ord("1")]
    site.emulator.press = lambda key, now: to_lose.remove(key) if key in to_lose else press(key, now)
    assert "12345 was entered as '2345'" in site.run({}).outcome.problems[0]


@pytest.mark.parametrize(
    ("scan", "readings", "needed"),
    [(0.15, [], None), (0.2, [], "250ms"), (0.15, ["restarted-scan"], "400ms")],
)
def test_a_slow_scan_gets_the_scan_time_with_which_a_hold_lasts(scan, readings, needed):
    site = Site("vuepoint3", {"other_readings": readings})
    site.person.knows["has_keyboard"], site.emulator.scan_time = False, scan
    assert passed(site.run({})).terminal.get("scan_time") == needed


def test_a_hold_that_lets_go_by_itself_is_a_problem():
    site = Site("vuepoint3", {}, has_keyboard=False)
    instruct = site.person.instruct
    site.person.instruct = lambda task: instruct(replace(task, seconds=0))
    assert "a held finger let go after 0." in site.run({}).outcome.problems[0]


def test_a_smaller_panel_that_answers_nothing():
    site = Site("vt100", {"rows": 4, "columns": 24, "other_readings": ["no_answers", "wraps_at_once"]})
    needed = {"answers": False, "rows": 4, "columns": 24, "last_cell": False}
    assert passed(site.run({"rows": 8, "columns": 40})).terminal == needed


def test_a_family_from_a_plug_in_gets_the_general_steps(monkeypatch):
    class Installed(dict):
        module_of = {"acme-1": "tests.plugin.acme.panels"}

    monkeypatch.setattr(steps, "MODELS", Installed({"acme-1": PLUG_INS[0]}))
    site = Site(PLUG_INS[0], {}, baud=19200)
    assert passed(site.run({})).link == {"baud": 19200}
    site = Site(PLUG_INS[0], {})
    site.emulator.press = lambda key, now: site.emulator._send(b"AA" if key == ord("A") else b"")
    assert site.run({}).outcome.problems == [
        "the key A gave the key A, the key A",
        "the key B gave nothing",
        "a held key must be one press, but gave the key A, the key A",
    ]


def test_a_dead_unit_gets_no_settings():
    outcome = Site("deeco-m5-640", {}, baud=50, search=False).run({}).outcome
    assert (outcome.terminal, outcome.link, outcome.tested) == ({}, {}, False)
    assert "does not answer" in outcome.problems[0]


def stocked_vuepoint(unit, **knows):
    site = Site("vuepoint3", unit, has_keyboard=False, **knows)
    for page in range(min(3, unit["pages"])):
        stored = b"\x1bW%02d\x1bSP1OLD HOST %d" % (page, page)
        site.emulator.receive(stored.replace(b"\x1b", unit.get("escape", "\x1b").encode()), 0)
    return site


def pages_of(site):
    shown = []
    for page in range(3):
        site.emulator.receive(b"\x1bD%02d" % page, site.now)
        shown.append("".join(site.emulator.screen.text()).strip())
    return shown


OLD_PAGES = ["OLD HOST 0", "OLD HOST 1", "OLD HOST 2"]


def test_a_vuepoint_hears_nothing_until_its_warning_is_accepted():
    site = stocked_vuepoint({"pages": 3}, start=False)
    assert not site.run({}).outcome.tested
    assert "OVERWRITE pages 00 to 02" in site.person.told[-1]
    assert site.sent == b""


def test_a_vuepoints_pages_are_put_back_at_the_end_and_again_later():
    site = stocked_vuepoint({"pages": 6}, pages="copy", spare_page=3)
    passed(site.run({}))
    assert pages_of(site) == OLD_PAGES
    assert b"\x1bw" not in site.sent
    site.emulator.receive(b"\x1bW01\x1bMP099\x1bHTHE GATEWAY", site.now)
    site.person.knows["pages"] = "restore"
    assert site.run({}).outcome.problems == []
    assert pages_of(site) == OLD_PAGES


def test_blank_pages_are_not_restored_over_the_old_ones():
    site = stocked_vuepoint({"pages": 6}, pages="restore", spare_page=3)
    assert "page 03 holds no copy" in site.run({}).outcome.problems[0]
    assert pages_of(site) == OLD_PAGES


def test_a_copy_to_a_page_that_does_not_exist_loses_nothing():
    site = stocked_vuepoint({"pages": 5}, pages="copy", spare_page=3)
    assert "page 05 holds no copy" in site.run({}).outcome.problems[0]
    assert pages_of(site) == OLD_PAGES


def test_a_vuepoint_with_fewer_pages_another_escape_and_old_keys():
    site = stocked_vuepoint({"pages": 2, "escape": "~", "other_readings": ["keys-wait-for-arming"]})
    for key in b"WXYZ":
        site.emulator.press(key, 0)
    report = site.run({})
    assert passed(report).terminal == {"escape": "~", "pages": 2, "keyboard": False}
    assert set(b"WXYZ").isdisjoint(bytes.fromhex("".join(entry.received for entry in report.traffic)))


@given(st.text(max_size=8))
def test_an_answer_is_a_choice_or_is_not_understood(typed):
    assert Question("t", "?").understand(typed) in ("yes", "no", None)
    assert Question("t", "?", range(3, 5)).understand(typed) in ("3", "4", None)


@pytest.mark.parametrize(("typed", "meant"), [(" Y\r\n", "yes"), ("no", "no"), ("\n", None), ("yess", None)])
def test_an_answer_may_be_cut_short(typed, meant):
    assert Question("t", "?").understand(typed) == meant


def test_a_finger_that_wanders_for_long_before_it_leaves_a_deeco():
    site = Site("deeco-m5-640", {"other_readings": ["touch-in-pixels", "starts-with-modes-on"]})
    touch = site.emulator.touch

    def wander(row, column, now):
        for step in range(400 * ((row, column) == (5, 9))):
            touch(12, 40 + step % 2, now)
        touch(row, column, now)

    site.emulator.touch = wander
    assert passed(site.run({})).terminal["touch_units"] == "pixels"


def test_a_repeat_of_several_bytes_is_timed_as_one(monkeypatch):
    monkeypatch.setattr("gateway.terminals.vt100.emulator.keyboard.REPEAT_PERIOD", 0.15)
    site = Site("vt100", {"other_readings": ["application_keys", "always_repeats"]})
    assert passed(site.run({})).terminal == {"repeat_gap": "180ms"}
