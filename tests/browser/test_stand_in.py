"""A phone stands in for a dead drop of a polled line, against the real service, with mbpoll as the PLC."""

import signal
from contextlib import closing

from gateway.store import pins, users
from gateway.store.database import Database
from tests.support.browser import PASSWORD, expect
from tests.support.processes import Mbpoll, eventually
from tests.support.programs import free_port
from tests.support.stand_in import (
    connect_tablet,
    expect_covered,
    expect_live,
    glass,
    hand_back,
    hand_over,
    run_with_patience,
    tap,
)
from tests.support.works import Works

MISFITS = """() => [...document.querySelectorAll("button")].filter((each) => {
  const { width, height, right, bottom } = each.getBoundingClientRect();
  return width > 0 && (Math.min(width, height) < 44 || right > innerWidth || bottom > innerHeight);
}).map((each) => each.textContent)"""
COUNT_TONES = """() => {
  const { start } = OscillatorNode.prototype;
  OscillatorNode.prototype.start = function () { window.tones = (window.tones ?? 0) + 1; start.call(this); };
}"""

# In one turn of the page, so that they are a burst however slow the host is.
SCAN = """(keys) => keys.forEach((key) => ["keydown", "keyup"].forEach(
  (type) => dispatchEvent(new KeyboardEvent(type, { key, code: key }))))"""
WITH_SHIFT = """async () => (await import("/static/js/controls.js")).keyOf(
  { key: "F1", shiftKey: true }, (key) => ["F1", "SHIFT+F1"].includes(key))"""


def test_a_phone_stands_in_across_a_restart_and_hands_back(tmp_path, processes, visit):
    port = free_port()
    works = Works(tmp_path, web={"listen": f"127.0.0.1:{port}"})
    works.add("drop", model="maple-map450d", address=1)
    works.links["drop"] |= {"port": str(tmp_path / "unplugged"), "network": {}}
    first, second = works.pages["pages"]
    first |= {"text": "[ADD]  [SETUP]\nLimit {limit:4d}", "entry": ["limit"]}
    first["buttons"] = {"ADD": {"count": "speed"}, "SETUP": {"goto": 2, "key": "F2"}}
    second["pin"] = "lead"
    with closing(Database(works.plant().database_url)) as database:
        database.migrate()
        users.add_user(database, "admin", users.Role.ADMIN, PASSWORD)
        pins.set_pin(database, "lead", "4826")

    service, plc = run_with_patience(processes, works.path), Mbpoll(works.modbus_port)

    console = visit(f"http://127.0.0.1:{port}/#/terminals/drop", "admin")
    tablet = connect_tablet(visit, *hand_over(console))
    eventually(lambda: plc.read(0) == [1])
    tap(tablet, "ADD")
    screen = tablet.locator("canvas").bounding_box()
    tablet.touchscreen.tap(screen["x"] + 20, screen["y"] + screen["height"] / 4)
    eventually(lambda: plc.read(100) == [2])
    tap(tablet, "Type limit", "Key 4", "Key 2", "Key ENTER")
    eventually(lambda: plc.read(103) == [42])
    tablet.evaluate(SCAN, [*"7é8", "Enter"])
    expect(tablet.get_by_role("alert")).to_contain_text("did not count")
    assert (plc.read(103), tablet.evaluate(WITH_SHIFT)) == ([42], "SHIFT+F1")
    tablet.evaluate(COUNT_TONES)
    plc.write(68, 1)
    eventually(lambda: tablet.evaluate("window.tones"))

    for width, height in ((844, 390), (390, 844)):
        tablet.set_viewport_size({"width": width, "height": height})
        for title in ("Keys", "123", "ABC", "Buttons"):
            tablet.get_by_role("tab", name=title).tap()
            eventually(lambda: tablet.evaluate(MISFITS) == [])

    service.stop(signal.SIGKILL)
    expect_covered(tablet, "No connection")
    service = run_with_patience(processes, works.path)
    expect_live(tablet)
    tap(tablet, "SETUP", *(f"Key {key}" for key in (*"4826", "ENTER")))
    expect(glass(tablet)).to_contain_text("Second")
    assert plc.read(8) == [4]

    tablet.unroute_all()
    tablet.reload()
    expect_live(tablet)
    service.popen.send_signal(signal.SIGSTOP)  # the connection stays open
    expect_covered(tablet, "No connection")
    service.popen.send_signal(signal.SIGCONT)
    expect_live(tablet)

    console = visit(f"http://127.0.0.1:{port}/#/terminals/drop", "admin")
    hand_back(console)
    expect_covered(tablet, "Not handed over")
    assert (plc.read(0), "Traceback" in service.log) == ([0], False)
