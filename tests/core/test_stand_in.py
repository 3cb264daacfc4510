"""A browser in the place of each model, on a clock that the test moves."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.core.input.events import Kind
from gateway.core.input.keys import key_code
from gateway.core.input.reports import State
from gateway.core.screen import Position
from gateway.core.stand_in.attendance import Attendance
from gateway.core.stand_in.unit import UNATTENDED, StandIn
from gateway.core.status import Command
from gateway.terminals.registry import MODELS
from tests.support.rig import Rig

PAGES = """
pages:
  - number: 1
    text: "[GO][NO][PIN]\\n{level:3d} {batch:4}"
    entry: [level, batch]
    buttons: {GO: {momentary: go, key: F1}, "NO": {count: count}, PIN: {goto: 2}}
  - {number: 2, pin: lead, text: "[JOG]", buttons: {JOG: {momentary: jog, key: F1}}}
  - {number: 3, text: "[ONE]", buttons: {ONE: {count: count, key: "1"}}}
"""
TAGS = {"go": "bool", "jog": "bool", "count": "uint16", "level": "uint16"}
TAGS["batch"] = {"type": "string", "length": 4}
NEEDED = {"maple-oit": {"rows": 4, "columns": 20}, "vt100": {"rows": 4, "columns": 20}}
MOMENTARY = {"function_keys": {"F1": {"sends": "~A", "release": "~a"}}}
KINDS = [(name, NEEDED.get(name, {})) for name in MODELS] + [
    ("maple-map450d", {"address": 1}),
    ("maple-map450d", {"mode": "block"}),
    ("vuepoint3", {"keyboard": False}),
]
BUTTON, RELEASE = (Kind.BUTTON, 1), (Kind.BUTTON_RELEASE, 1)


class Place(Rig):
    def __init__(self, model="vuepoint3", given=None, **options):
        has = MODELS[model].capabilities(MODELS[model].settings.model_validate(given or {}))
        super().__init__(PAGES, TAGS, capabilities=has, **options)
        self.pins["lead"], self.in_charge, self.discards = "4826", True, []
        self.terminal.watch_discards(lambda discard: self.discards.append(discard.reason))
        self.stand_in = StandIn(self.terminal, self.time.clock)
        self.stand_in.start(lambda: self.in_charge, 2.0)

    def browser(self):
        return Browser(self).stay(0.7)


class Browser:
    def __init__(self, place):
        self.place, self.attendance, self.seen = place, Attendance(place.stand_in), 0.0

    def stay(self, seconds=0.1, *, answers=True):
        for _ in range(round(seconds * 10)):
            self.place.wait(0.1)
            self.attendance.review()
            time, _ = self.attendance.tick()
            if answers:
                self.seen = time
                self.attendance.heard(time)
        return self

    def down(self, control, **options):
        return self.attendance.press(control, self.seen, **options)

    def tap(self, *controls):
        for control in controls:
            self.down(control)
            self.attendance.release(control)
            self.stay()

    def type(self, text):
        self.tap(*map(ord, text))


@pytest.mark.parametrize(("model", "given"), KINDS)
def test_every_button_entry_and_pin_works_on_every_model(model, given):
    place = Place(model, given)
    browser = place.browser()
    browser.tap("button 1", "button 2", "field 1")
    browser.type("42")
    assert "42" in "".join(place.stand_in.screen().text())
    browser.type("\r")
    browser.tap("field 2")
    browser.type("b-7\r")
    browser.tap("button 3")
    browser.type("1111\r")
    assert place.status.page == 1
    browser.tap("button 3")
    browser.type("482")
    shown = "".join(place.stand_in.screen().text())
    assert "***" in shown and "482" not in shown
    browser.type("6\r")
    values = [place.tags[name].value for name in ("count", "level", "batch")]
    assert (values, place.status.page, place.discards) == ([1, 42, "b-7"], 2, [])
    presses = [event for event in place.events if event[0] is not Kind.BUTTON_RELEASE]
    assert presses == [BUTTON, (Kind.BUTTON, 2), (Kind.ENTRY, 1), (Kind.ENTRY, 2), (Kind.BUTTON, 3)]


@pytest.mark.parametrize("control", ["button 1", key_code("F1")])
@pytest.mark.parametrize(
    ("model", "given", "is_held"),
    [
        ("promotion-45", {}, True),
        ("maple-map450d", MOMENTARY, True),
        ("maple-map450d", MOMENTARY | {"address": 1}, False),
        ("maple-map450d", {}, False),
        ("vt100", {}, False),
    ],
)
def test_a_button_is_held_only_where_the_terminal_itself_would_hold_it(model, given, is_held, control):
    place = Place(model, given)
    browser = place.browser()
    browser.down(control)
    assert place.tags["go"].value
    browser.stay(2)
    assert place.tags["go"].value == is_held
    browser.attendance.release(control)
    assert (place.events, place.tags["go"].value) == ([BUTTON, RELEASE][: 1 + is_held], False)


def test_a_terminal_that_edits_by_itself_gives_lines_and_never_their_keys():
    place = Place("maple-map450d", {"address": 1})
    browser = place.browser()
    browser.type("\r\r1x2\r")  # an empty line moves on, and a number takes no letter
    assert (place.events, place.tags["level"].known, place.discards[0]) == (
        [],
        False,
        "nothing here takes that key",
    )
    place.terminal.show_page(3)
    browser.stay(6).type("A9\r")
    assert [(event.kind, event.code, event.text) for event in place.journal.events] == [(Kind.ENTRY, 0, "A9")]


def test_it_is_online_only_while_a_browser_answers():
    place = Place()
    assert (place.terminal.state, place.terminal.reason) == (State.OFFLINE, UNATTENDED)
    browser = Browser(place).stay(0.3)
    browser.tap("button 2")
    assert (place.terminal.state, place.events, len(place.discards)) == (State.OFFLINE, [], 1)
    browser.stay(0.3).down("button 1")
    browser.stay(0.9, answers=False)
    assert place.tags["go"].value
    browser.stay(0.2, answers=False)
    assert (place.events, place.tags["go"].value, place.terminal.state) == (
        [BUTTON, RELEASE],
        False,
        State.ONLINE,
    )
    browser.stay(2, answers=False)
    assert (place.terminal.state, place.terminal.reason) == (State.OFFLINE, UNATTENDED)
    browser.stay(0.7)
    assert (place.terminal.state, len(place.events)) == (State.ONLINE, 2)


def test_a_late_press_is_discarded_with_the_rest_of_its_entry():
    place = Place("vt100", NEEDED["vt100"])
    browser = place.browser()
    browser.type("1")
    browser.stay(2.1, answers=False).type("2")
    assert "Too late: ignored" in place.text and place.beeps
    browser.type("3\r")
    assert (place.events, place.tags["level"].known) == ([], False)


def test_a_press_that_waited_while_the_process_stood_still_does_not_act():
    place = Place()
    browser = place.browser()
    place.time.now += 60
    browser.down("button 1")
    assert (place.events, place.discards) == ([], ["it may have waited 60.0 s"])


@pytest.mark.parametrize("control", ["button 1", Position(1, 2), "button 9"])
def test_a_tap_never_lands_on_a_page_that_was_not_seen(control):
    place = Place()
    browser = place.browser()
    place.terminal.show_page(3)
    browser.stay(0.3, answers=False).down(control)
    assert (place.events, place.discards) == ([], ["the screen had changed under it"])


def test_a_digit_for_an_entry_that_has_gone_fires_no_button():
    place = Place("vt100", NEEDED["vt100"])
    browser = place.browser()
    browser.tap("field 1")
    place.terminal.show_page(3)
    browser.type("1")
    assert (place.events, len(place.discards)) == ([], 1)


def test_a_burst_fires_no_button_and_a_lock_holds():
    place = Place("vt100", NEEDED["vt100"])
    place.terminal.show_page(3)
    browser = place.browser()
    browser.down(ord("1"), burst="1234")
    place.terminal.command(Command.LOCK, 2)
    browser.stay().tap("button 1")
    assert (place.events, place.discards) == ([(Kind.KEY, ord("1"))], ["the terminal was locked"])


def test_only_the_message_that_was_seen_is_acknowledged():
    messages = [{"number": number, "text": "Low", "acknowledge": True} for number in (1, 2)]
    place = Place("maple-map450d", {"address": 1}, messages=messages)
    place.terminal.show_message(1)
    browser = place.browser()
    assert "field 1" not in place.stand_in.controls().areas  # the message covers it
    place.terminal.panel.messages.dismiss()
    place.terminal.show_message(2)
    browser.down("message")
    assert place.events == []
    browser.stay(3.5).tap("message")
    assert place.events == [(Kind.MESSAGE_ACKNOWLEDGED, 2)]


def test_a_second_browser_ends_what_the_first_holds_or_has_half_typed():
    place = Place()
    first, second = place.browser(), place.browser()
    first.stay().down("button 1")
    second.tap("button 2")
    first.attendance.release("button 1")
    assert place.events == [BUTTON, RELEASE, (Kind.BUTTON, 2), (Kind.BUTTON_RELEASE, 2)]
    first.stay().type("1")
    second.stay().type("2\r")
    first.attendance.leave()
    assert (place.tags["level"].known, place.terminal.state) == (False, State.ONLINE)


def test_a_gateway_that_is_no_longer_in_charge_takes_no_press():
    place = Place()
    browser = place.browser()
    place.in_charge = False
    assert (browser.down("button 1"), place.events) == (False, [])


CONTROLS = st.sampled_from(
    ["button 1", "button 2", "field 1", "message", Position(1, 2), *map(ord, "1\r"), 257]
)
STEPS = st.tuples(
    st.sampled_from(["down", "up", "stay", "stall", "leave", "page"]), st.integers(0, 1), CONTROLS
)


@settings(max_examples=40)
@given(st.sampled_from(["vuepoint3", "promotion-45"]), st.lists(STEPS, max_size=25))
def test_whatever_browsers_do_no_press_is_invented_or_left_held(model, steps):
    place = Place(model)
    browsers = [place.browser(), place.browser()]
    for step, who, control in steps:
        browser = browsers[who]
        {
            "down": lambda: browser.down(control),  # noqa: B023
            "up": lambda: browser.attendance.release(control),  # noqa: B023
            "stay": lambda: browser.stay(0.6),  # noqa: B023
            "stall": lambda: browser.stay(1.2, answers=False),  # noqa: B023
            "leave": browser.attendance.leave,
            "page": lambda: place.terminal.show_page(4 - place.status.page),
        }[step]()
    for browser in browsers:
        browser.stay(3.1, answers=False)
    kinds = [kind for kind, _ in place.events]
    presses = sum(kind in (Kind.KEY, Kind.TOUCH, Kind.BUTTON, Kind.ENTRY) for kind in kinds)
    assert presses <= sum(step == "down" for step, *_ in steps)
    assert (place.tags["go"].value, place.terminal.state) == (False, State.OFFLINE)
    assert kinds.count(Kind.TOUCH) == kinds.count(Kind.TOUCH_RELEASE)


BEHIND_A_BUTTON = """
pages:
  - {number: 1, text: "[SET]", buttons: {SET: {goto: 2, pin: lead, key: F1}}}
  - {number: 2, text: Settings}
"""


@pytest.mark.parametrize("is_checked_first", [True, False])
def test_what_a_pin_has_opened_is_not_handed_over(is_checked_first):
    place, checks = Place("vt100", NEEDED["vt100"]), []
    place.load(BEHIND_A_BUTTON)
    place.terminal._check_pin = lambda name, digits, done: checks.append(done)
    place.type("F1", *"4826", "ENTER")
    steps = [lambda: checks.pop()(True), lambda: (place.terminal.forget_pins(), place.terminal.let_go())]
    for step in steps if is_checked_first else reversed(steps):
        step()
    assert place.status.page == 1
    assert place.type("F1").status.page == 1


@pytest.mark.parametrize(("asked_by_plc", "page"), [(0, 1), (2, 2)])
def test_nor_is_what_a_lapsed_pin_had_opened(asked_by_plc, page):
    place = Place("vt100", NEEDED["vt100"])
    place.load(BEHIND_A_BUTTON)
    place.type("F1", *"4826", "ENTER").terminal.command(Command.PAGE, asked_by_plc)
    assert place.wait(3600).status.page == 2
    place.terminal.forget_pins()
    assert place.status.page == page


def test_only_a_page_that_a_client_has_brought_up_is_handed_over():
    place = Place("vt100", NEEDED["vt100"])
    place.load(BEHIND_A_BUTTON)
    place.terminal.show_page(2)
    place.terminal.forget_pins()
    assert place.status.page == 2
    place.terminal.command(Command.PAGE, 2)
    place.terminal.show_page(1)
    place.type("F1", *"4826", "ENTER").wait(3600).terminal.forget_pins()
    assert place.status.page == 1


@pytest.mark.parametrize("then", ["nothing", "a hand-over", "a lapse", "a lapse on that page", "a trial"])
def test_back_asks_again_for_a_forgotten_pin_of_a_button(then):
    place = Place("vt100", NEEDED["vt100"])
    place.load("""
pages:
  - {number: 1, text: "[SET] [LOG]", buttons: {SET: {goto: 2, pin: lead, key: F1}, LOG: {goto: 3, key: F2}}}
  - {number: 2, text: "[LOG]", buttons: {LOG: {goto: 3, key: F2}}}
  - {number: 3, text: "[BACK]", buttons: {BACK: {back: true, key: F3}}}
""")
    place.type("F1", *"4826", "ENTER").wait(3600 if then == "a lapse on that page" else 1)
    assert place.type("F2").status.page == 3
    if then == "a hand-over":
        place.terminal.forget_pins()
    place.wait(3600 if then in ("a lapse", "a trial") else 1)
    if then == "a trial":
        place.terminal.try_page(2)
        place.terminal.end_page_trial()
    place.type("F3")
    if then != "nothing":
        assert place.status.page == 3
        place.type(*"4826", "ENTER")
    assert place.status.page == 2


def test_a_tried_page_behind_a_pin_is_not_handed_over():
    place = Place("vt100", NEEDED["vt100"])
    place.load(BEHIND_A_BUTTON)
    place.terminal.try_page(2)
    place.terminal.forget_pins()
    assert place.status.page == 1


def test_the_end_of_a_tried_page_does_not_trust_an_old_request_of_the_plc():
    place = Place("vt100", NEEDED["vt100"])
    place.load(BEHIND_A_BUTTON)
    place.terminal.command(Command.PAGE, 2)
    place.terminal.show_page(1)
    place.type("F1", *"4826", "ENTER").terminal.try_page(1)
    place.terminal.end_page_trial()
    assert place.status.page == 1


@pytest.mark.parametrize(("asked_by_plc", "page"), [(0, 1), (2, 2)])
def test_the_end_of_a_tried_page_is_no_way_past_the_pin_of_a_button(asked_by_plc, page):
    place = Place("vt100", NEEDED["vt100"])
    place.load(BEHIND_A_BUTTON)
    place.type("F1", *"4826", "ENTER").terminal.command(Command.PAGE, asked_by_plc)
    place.terminal.try_page(1)
    place.wait(3600).terminal.end_page_trial()
    assert place.status.page == page
