"""The console in Chromium, against the real service, with mbpoll as the PLC."""

import signal
import time
from contextlib import closing
from types import SimpleNamespace
from zipfile import ZipFile

import pytest

from gateway.service.loading import load_plant
from gateway.store import users
from gateway.store.database import Database
from tests.support.browser import MARKUP, PASSWORD, cell, expect, mirror, press, publish
from tests.support.processes import GATEWAY, Mbpoll, Processes, eventually
from tests.support.programs import free_port
from tests.support.site import Site


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("site"), opcua=False, web=True)
    site.edit("config/gateway.yaml", "# timezone: Europe/Berlin", "timezone: Asia/Tokyo")
    with closing(Database(load_plant(site.config).database_url)) as database:
        database.migrate()
        for role in users.Role:
            users.add_user(database, role.value, role, PASSWORD)
    with closing(Processes()) as processes:
        service = processes.run(site.config)
        yield SimpleNamespace(url=site.web_url, plc=Mbpoll(site.modbus_port))
        assert "Traceback" not in service.log


def test_an_operator_works_an_emulated_terminal_from_a_tablet(plant, visit):
    page = visit(
        f"{plant.url}/#/terminals/mixer", "operator", has_touch=True, viewport={"width": 820, "height": 1180}
    )
    plc = plant.plc
    plc.write(100, 1234)
    expect(mirror(page)).to_contain_text("Speed  1234 rpm")

    [starts], [sequence] = plc.read(100, table=3), plc.read(8)
    page.touchscreen.tap(*cell(page, 5, 3))
    page.mouse.dblclick(*cell(page, 5, 3))
    eventually(lambda: plc.read(8) == [sequence + 6])
    assert plc.read(100, table=3) == [starts + 3]

    for key in "42":
        page.get_by_role("button", name=f"Key {key}").tap()
    page.keyboard.type(".5\n")
    eventually(lambda: plc.read(102, 2) == [0, 0x422A])
    expect(mirror(page)).to_contain_text("Set    42.5")

    page.mouse.move(*cell(page, 5, 3))
    page.mouse.down()
    eventually(lambda: plc.read(100, table=1) == [1])
    page.wait_for_timeout(1500)  # longer than a silent tab may hold it
    assert plc.read(100, table=1) == [1]
    page.close()
    eventually(lambda: plc.read(100, table=1) == [0])
    assert plc.read(100, table=3) == [starts + 4]


def test_typing_follows_a_clicked_key_and_a_refusal_is_in_view(plant, visit):
    page = visit(f"{plant.url}/#/terminals/mixer", "operator", viewport={"width": 1024, "height": 768})
    expect(mirror(page)).to_contain_text("[START]")
    page.get_by_role("button", name="Key 7").click()
    page.keyboard.press("Enter")
    eventually(lambda: plant.plc.read(102, 2) == [0, 0x40E0])

    other = page.context.new_page()
    other.goto(page.url)
    expect(mirror(other)).to_contain_text("[START]")
    other.mouse.move(*cell(other, 5, 3))
    other.mouse.down()
    eventually(lambda: plant.plc.read(100, table=1) == [1])
    page.evaluate("scrollTo(0, 0)")
    page.keyboard.press("1")
    expect(page.get_by_role("alert").filter(has_text="Someone else")).to_be_in_viewport(ratio=1)
    [sequence] = plant.plc.read(8)
    other.close()
    eventually(lambda: plant.plc.read(8) == [sequence + 1])


def test_a_viewer_sees_everything_and_changes_nothing(plant, visit):
    page = visit(f"{plant.url}/#/terminals/mixer", "viewer")
    expect(mirror(page)).to_contain_text("[START]")
    latest = plant.plc.read(8)
    page.mouse.click(*cell(page, 5, 3))
    expect(page.get_by_role("cell", name="setpoint")).to_be_visible()
    assert page.get_by_role("main").get_by_role("button").all_inner_texts() == ["Full screen"]
    page.get_by_role("navigation").get_by_role("link", name="Messages").click()
    expect(page.get_by_label("Text of message 1", exact=True)).not_to_be_editable()
    assert "Access" not in page.get_by_role("navigation").inner_text()
    assert plant.plc.read(8) == latest
    page.goto(f"{plant.url}/#/messages/nope")
    expect(page.get_by_role("main")).to_contain_text("no library 'nope'")


def test_an_admin_edits_uploads_and_rolls_back_messages(plant, visit):
    page = visit(f"{plant.url}/#/messages", "admin")
    terminal = page.context.new_page()
    terminal.goto(f"{plant.url}/#/terminals/mixer")
    plant.plc.write(66, 1)
    expect(mirror(terminal)).to_contain_text("Hopper level low")

    page.get_by_label("Text of message 1", exact=True).fill(MARKUP)
    expect(page.locator(".previews pre")).to_contain_text(MARKUP)
    press(page, "Review and publish")
    publish(page, MARKUP)
    expect(mirror(terminal)).to_contain_text(MARKUP)
    assert page.locator("main img").count() == terminal.locator("main img").count() == 0

    def upload(data):
        page.locator("input[type=file]").set_input_files(
            {"name": "new.csv", "mimeType": "text/csv", "buffer": data}
        )

    upload(b"number,text\n1,{sped}\n")
    expect(page.get_by_role("dialog")).to_contain_text("new.csv:2")
    press(page, "Close")
    upload(b"number;text\r\n1;From a sheet\r\n")
    publish(page, "0 added, 1 changed, 3 removed")
    expect(mirror(terminal)).to_contain_text("From a sheet")

    page.get_by_label("What an upload does").select_option("merge")
    upload(b"Nr;Meldung\n9;Leer\n")
    page.get_by_label("Column A").select_option("number")
    page.get_by_label("Column B").select_option("text")
    press(page, "Continue")
    expect(page.get_by_role("dialog").last).to_contain_text("1 added, 0 changed, 0 removed")
    press(page, "Cancel")

    press(page, "History")
    page.get_by_role("button", name="Roll back").last.click()
    publish(page, "3 added, 1 changed, 0 removed")
    expect(mirror(terminal)).to_contain_text("Hopper level low")
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    assert "Hopper level low" in download.value.path().read_text()
    plant.plc.write(66, 0)


def test_an_admin_edits_pages_sets_their_pin_and_finds_both_in_the_audit_trail(plant, visit):
    page = visit(f"{plant.url}/#/pages", "admin")
    page.get_by_role("tab", name="Text").click()
    editor = page.get_by_label("Page set")
    text = editor.input_value()
    editor.fill(text.replace("{speed:", "{sped:"))
    line = 1 + text[: text.index("{speed:")].count("\n")
    expect(page.get_by_role("button", name=f"Line {line}")).to_be_visible()
    editor.fill(text.replace("MIXER 1", "MIXER 9").replace("name: setup", "name: setup\n    pin: lead"))
    expect(page.locator(".previews pre")).to_contain_text("MIXER 9")
    page.once("dialog", lambda question: question.dismiss())
    page.get_by_role("link", name="Journal").click()  # it asks before it loses the edit
    press(page, "Review and publish")
    publish(page, "+      MIXER 9")

    page.get_by_role("link", name="Overview").click()
    expect(page.locator(".tile pre")).to_contain_text("MIXER 9")
    page.get_by_role("link", name="Access").click()
    press(page, "Set")
    for label in ("PIN, 4 to 12 digits", "The same again"):
        page.get_by_label(label).fill("7391")
    press(page, "Set")
    expect(page.get_by_role("row", name="lead")).not_to_contain_text("Not set")
    page.get_by_role("link", name="Audit trail").click()
    expect(page.get_by_role("row").nth(1)).to_contain_text("Set a PIN")
    expect(page.get_by_role("row").nth(2)).to_contain_text("Published pages")


def test_on_a_tablet_a_zipped_page_set_goes_up_and_down_and_all_stays_in_view(plant, visit, tmp_path):
    page = visit(f"{plant.url}/#/pages", "admin", viewport={"width": 768, "height": 1024})
    page.get_by_role("tab", name="Text").click()
    expect(page.locator(".previews canvas")).to_be_in_viewport(ratio=1)
    picture = "\n    images: [{file: logo.pbm, row: 9, column: 1, width: 2, height: 1}]"
    text = page.get_by_label("Page set").input_value().replace("name: setup", f"name: setup{picture}")
    with ZipFile(tmp_path / "pages.zip", "w") as archive:
        archive.writestr("pages.yaml", text)
        archive.writestr("logo.pbm", "P1 1 1 0")
    page.locator("input[accept*=zip]").set_input_files(tmp_path / "pages.zip")
    publish(page, "logo.pbm")
    expect(page.get_by_text("Images: logo.pbm")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download").click()
    assert ZipFile(download.value.path()).namelist() == ["mixer.pages.yaml", "logo.pbm"]

    page.get_by_role("link", name="Audit trail").click()
    assert page.get_by_role("cell", name="Imported from").first.bounding_box()["width"] > 400


def test_the_demo_shows_every_page_with_no_login_and_stops_with_a_button_held(visit, processes):
    port = free_port()
    ports = "--web-port", port, "--modbus-port", free_port(), "--opcua-port", free_port()
    demo = processes.start(GATEWAY, "demo", *ports)
    assert any(f"http://127.0.0.1:{port}" in line for line in [*iter(demo.line, "gateway ready")])
    page = visit(f"http://127.0.0.1:{port}/")
    expect(page.locator(".tile")).to_have_count(8)
    for link, words in {
        "Pages": "MIXER 1",
        "Register map": "ns=2;s=mixer.speed",
        "Journal": "0 rows",
        "API": "/api/terminals/{name}/tags",
        "Overview": "TANK 4",
    }.items():
        page.get_by_role("navigation").get_by_role("link", name=link).click()
        expect(page.get_by_role("main")).to_contain_text(words)

    page.get_by_role("link", name="pack2").click()
    expect(mirror(page)).to_contain_text("Target   50")
    for key in ("7", "ENTER"):
        page.get_by_role("button", name=f"Key {key}").click()
    expect(page.get_by_role("row", name="target")).to_contain_text("7")
    page.goto(f"http://127.0.0.1:{port}/#/terminals/mixer")
    expect(mirror(page)).to_contain_text("STOPPED")
    page.get_by_role("tab", name="Traffic").click()
    page.mouse.move(*cell(page, 5, 3))
    page.mouse.down()
    expect(mirror(page)).to_contain_text("RUNNING")
    expect(page.locator(".traffic")).to_contain_text("30 34 30 32 0d")  # row 4, column 2, counted from 0

    asked = time.monotonic()
    assert (demo.stop(signal.SIGTERM), demo.log) == (0, "")
    assert time.monotonic() - asked < 5
    expect(page.locator(".mirror")).to_contain_text("out of date")


@pytest.mark.parametrize(("width", "own_zone", "notes"), [(1280, "Asia/Seoul", 0), (820, "Europe/Berlin", 1)])
def test_the_zone_is_shown_and_told_apart_from_the_browsers(plant, visit, width, own_zone, notes):
    page = visit(plant.url, "viewer", timezone_id=own_zone, viewport={"width": width, "height": 800})
    expect(page.get_by_text("Time zone Asia/Tokyo")).to_be_visible()
    expect(page.get_by_text("Tables use your browser's time")).to_have_count(notes)


def test_the_overview_warns_of_a_lost_plc(plant, visit):
    page = visit(plant.url, "viewer")
    expect(page.get_by_role("heading", name="Links")).to_be_visible()
    expect(page.get_by_role("heading", name="PLCs")).to_be_hidden()
    plc = {"name": "line", "protocol": "opcua", "state": "lost", "cause": MARKUP}
    plc |= {"cycle_seconds": None, "failed_writes": 3}
    page.route("**/api/plcs", lambda route: route.fulfill(json=[plc]))
    expect(page.get_by_role("alert")).to_have_text(f"PLC line is lost: {MARKUP}")
    expect(page.get_by_role("row", name="line Lost OPC UA")).to_contain_text("3")
    plc |= {"state": "connected", "cause": "", "cycle_seconds": 0.1012}
    expect(page.get_by_role("row", name="line Connected OPC UA 100 ms 3")).to_be_visible()
    expect(page.get_by_role("alert")).to_have_count(0)
