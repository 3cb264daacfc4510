"""The page designer and the schedule picker in Chromium, against the real service."""

import re
from contextlib import closing
from types import SimpleNamespace

import pytest

from gateway.service.loading import load_plant
from gateway.store import users
from gateway.store.database import Database
from tests.support import designer
from tests.support.browser import PASSWORD, expect, mirror, press, publish
from tests.support.designer import drawn
from tests.support.processes import Processes
from tests.support.site import Site

SECOND_TERMINAL = """\
  wall: {model: vt100, link: wall, unit: 2, mapping: ../mappings/mixer.yaml, page_set: mixer}
  fresh: {model: vuepoint3, link: fresh, unit: 3, mapping: ../mappings/mixer.yaml, page_set: fresh}
timezone: Asia/Tokyo"""


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("site"), opcua=False, web=True)
    for old, new in {
        "# timezone: Europe/Berlin": SECOND_TERMINAL,
        "\nlinks:\n": "\nlinks:\n  wall: {port: emulated}\n  fresh: {port: emulated}\n",
        "\npage_sets:\n": "\npage_sets:\n  fresh:\n",
    }.items():
        site.edit("config/gateway.yaml", old, new)
    with closing(Database(load_plant(site.config).database_url)) as database:
        database.migrate()
        users.add_user(database, "admin", users.Role.ADMIN, PASSWORD)
    with closing(Processes()) as processes:
        service = processes.run(site.config)
        yield SimpleNamespace(url=site.web_url)
        assert "Traceback" not in service.log


def yaml_of(page):
    designer.open_view(page, "Text")
    return page.get_by_label("Page set")


def test_a_new_page_set_is_drawn_with_the_mouse_tried_and_published(plant, visit):
    page = visit(plant.url, "admin")
    designer.open_designer(page, plant.url, "fresh")
    designer.type_at(page, 1, 1, "Speed")
    designer.add_value(page, 1, 7, "speed")
    designer.add_button(page, 3, 1, "GO", action="count", tag="starts", key="F1")
    designer.drag(page, (3, 2), (5, 4))
    designer.drag(page, (4, 1), (6, 9))
    press(page, "Box")
    press(page, "Add page")
    designer.fill_in(
        page, "Add", {"Name": "service", "PIN that opens it": "+", "Name of the new PIN": "lead"}
    )
    designer.add_part(page, "Bar", 2, 1, {"Tag": "setpoint"})
    page.get_by_label("Page", exact=True).select_option(index=0)
    expect(drawn(page)).to_contain_text("[GO]")
    designer.add_part(page, "Button", 8, 1, {"Name": "MORE", "Action": "goto", "Page to go to": "service"})

    designer.open_view(page, "Try")
    expect(drawn(page)).to_contain_text("[MORE]")
    page.mouse.click(*designer.spot(page, 5, 4))
    expect(page.locator(".happened")).to_contain_text("starts is now 1")
    page.mouse.click(*designer.spot(page, 8, 3))
    expect(drawn(page)).to_contain_text("PIN")
    page.keyboard.type("1234\n")
    expect(page.locator(".happened")).to_contain_text("Page 2 service came up")

    expect(yaml_of(page)).to_have_value(
        """\
pages:
  - number: 1
    text: |
      Speed {speed:5}



        [GO]


      [MORE]
    buttons:
      GO: {count: starts, key: F1}
      MORE: {goto: service}
    boxes:
      - {row: 4, column: 1, width: 9, height: 3}
  - number: 2
    name: service
    pin: lead
    bars:
      - {tag: setpoint, row: 2, column: 1, width: 10}
"""
    )
    designer.publish_pages(page, "+      Speed {speed:5}")
    page.goto(f"{plant.url}/#/terminals/fresh")
    expect(mirror(page)).to_contain_text("[GO]")


def test_the_keyboard_alone_mends_a_fault_and_undo_gives_the_file_back(plant, visit):
    page = visit(plant.url, "admin")
    designer.open_designer(page, plant.url, "mixer")
    original = yaml_of(page).input_value()
    page.get_by_label("Page set").fill(original.replace("{speed:", "{sped:"))
    designer.open_view(page, "Design")
    expect(page.locator(".cells .fault:not(.warn)")).to_have_count(1)
    page.get_by_role("alert").get_by_role("button", name="Value sped").first.press("Enter")
    expect(page.get_by_label("Type on the screen")).to_be_focused()

    keys = page.keyboard
    page.route("**/choices", lambda route: None)  # holds the dialog back
    keys.press("Enter")
    keys.press("Delete")  # meant for the dialog, so the value must stay
    page.unroute("**/choices")
    expect(page.get_by_label("Tag", exact=True)).to_be_focused()
    keys.type("speed")
    page.get_by_label("Width").press("Enter")
    expect(page.locator(".cells .fault:not(.warn)")).to_have_count(0)
    expect(page.get_by_label("Type on the screen")).to_be_focused()
    for key in ["Home", *["ArrowDown"] * 5]:
        keys.press(key)
    keys.type("5°C hoz")
    keys.press("Backspace")
    keys.type("t\nx")
    expect(page.locator(".others pre")).to_contain_text("5°C hot")
    for key in ("ArrowLeft", "Delete", "Insert", "ArrowRight", "ArrowRight", "ArrowRight", "Enter"):
        keys.press(key)
    for key in ("Shift+ArrowRight", "Shift+ArrowRight", "Control+Shift+ArrowDown"):
        expect(page.get_by_label("Type on the screen")).to_be_focused()
        keys.press(key)
    text = original.replace("[SETUP]\n", "[SETUP]\n\n      5°C hot\n").replace(
        "F2}\n\n", "F2}\n    boxes:\n      - {row: 8, column: 3, width: 12, height: 4}\n\n"
    )
    expect(yaml_of(page)).to_have_value(text)

    designer.open_view(page, "Design")
    for _ in range(12):
        keys.press("Control+z")
    expect(page.get_by_role("button", name="Review and publish")).to_be_hidden()
    keys.press("Control+y")
    expect(yaml_of(page)).to_have_value(original.replace("{speed:", "{sped:"))

    # With the answers held back, what is typed after an undo must outlast it, and a loss must stay told.
    designer.open_view(page, "Design")
    designer.click_cell(page, 9, 1)
    page.route("**/design", lambda route: None)
    with page.expect_request("**/design"):
        keys.type("old")
    keys.press("Control+z")
    keys.type("new")
    page.unroute("**/design")
    expect(drawn(page)).to_contain_text(re.compile("   new"))
    page.route("**/design", lambda route: route.abort())
    keys.type("?")
    expect(page.locator(".toast")).to_contain_text("“?” was not typed")


def test_a_schedule_is_picked_and_one_beyond_the_picker_is_kept(plant, visit):
    page = visit(f"{plant.url}/#/messages", "admin", timezone_id="Europe/Berlin")
    page.get_by_label("Text of message 1", exact=True).click()
    press(page, "Add a schedule…")
    page.get_by_label("Fri").uncheck()
    press(page, "Add a time")
    page.get_by_label("Time", exact=True).last.fill("14:30")
    expect(page.locator(".runs")).to_contain_text("14:30")
    expect(page.locator(".runs")).to_contain_text("Asia/Tokyo")
    press(page, "Use this schedule")
    expect(page.locator(".schedule")).to_contain_text("Monday to Thursday at 06:00, 14:30")

    press(page, "Change schedule…")
    page.get_by_text("As a spreadsheet has it").click()
    page.get_by_label("Minute, hour").fill("0 8 1 JAN *")
    expect(page.get_by_role("dialog")).to_contain_text("-01-01 08:00")
    expect(page.get_by_text("it is kept as it is")).to_be_visible()
    press(page, "Use this schedule")
    expect(page.get_by_role("dialog")).to_have_count(0)
    assert "cron" not in page.inner_text("body")
    press(page, "Review and publish")
    publish(page, "0 8 1 JAN *")
