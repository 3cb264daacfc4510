"""What the console tries on a terminal takes nothing away that a PLC asked for."""

import pytest

from gateway.core.status import Command, Flags
from tests.support.rig import LINE_EDITOR, Rig

PAGES = "pages: [{number: 1, text: A}, {number: 2, text: B}, {number: 3, text: C, pin: boss}]\n"
MESSAGES = [
    {"number": 1, "text": "GUARD", "priority": 9, "acknowledge": True, "trigger": "open"},
    {"number": 2, "text": "Lunch"},
    {"number": 3, "text": "Urgent", "priority": 99},
]


@pytest.fixture
def rig():
    return Rig(PAGES, {"open": "bool"}, messages=MESSAGES, capabilities=LINE_EDITOR)


@pytest.mark.parametrize(("tried", "shown"), [(1, 1), (2, 1), (3, 3), (77, 1)])
@pytest.mark.parametrize("cause", ["register", "trigger", "trigger that has gone"])
def test_an_alarm_outlasts_a_tried_message(rig, cause, tried, shown):
    rig.terminal.command(Command.MESSAGE, int(cause == "register"))
    rig.tags["open"].set(cause != "register")
    rig.tags["open"].set(cause == "trigger")
    rig.terminal.try_message(tried)
    assert (rig.status.message, Flags.UNKNOWN_MESSAGE in rig.status.flags) == (shown, tried == 77)
    rig.terminal.try_message(0)
    assert (rig.status.message, rig.status.flags) == (1, 0)


def test_a_tried_alarm_goes_at_0_and_at_the_plcs_next_request(rig):
    rig.terminal.try_message(1)
    rig.terminal.try_message(0)
    assert rig.status.message == 0
    rig.terminal.try_message(3)
    rig.terminal.command(Command.MESSAGE, 2)
    assert rig.status.message == 2


@pytest.mark.parametrize(("asked", "page", "flags"), [(3, 3, 0), (77, 1, Flags.UNKNOWN_PAGE)])
def test_the_plcs_page_and_its_flag_outlast_tried_pages(rig, asked, page, flags):
    rig.terminal.command(Command.PAGE, asked)
    for tried in (1, 88, 2):
        rig.terminal.try_page(tried)
    assert (rig.status.page, rig.status.flags) == (2, flags)
    rig.terminal.end_page_trial()
    assert (rig.status.page, rig.status.flags) == (page, flags)


def test_the_end_of_a_trial_undoes_no_request_and_opens_no_pin_page(rig):
    rig.terminal.try_page(2)
    rig.terminal.command(Command.PAGE, 2)
    rig.terminal.end_page_trial()
    assert rig.status.page == 2
    rig.terminal.show_page(3)
    rig.terminal.try_page(2)
    rig.terminal.end_page_trial()
    assert rig.status.page == 1


def test_nor_one_that_only_a_pin_page_leads_to():
    pages = PAGES.replace("text: C,", 'text: "[D]", buttons: {D: {goto: 4}},').replace(
        "]\n", ", {number: 4, text: D}]"
    )
    rig = Rig(pages, {})
    rig.terminal.show_page(4)
    rig.terminal.try_page(2)
    rig.terminal.end_page_trial()
    assert rig.status.page == 1


def test_any_request_of_the_plc_clears_the_flag_of_a_tried_page(rig):
    rig.terminal.command(Command.PAGE, 2)
    rig.terminal.try_page(88)
    rig.terminal.command(Command.PAGE, 0)
    assert rig.status.flags == 0
