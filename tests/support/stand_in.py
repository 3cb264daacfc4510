"""Steps of a hand-over in Chromium. `console` is an admin's page that shows one terminal."""

import sys

from tests.support.browser import expect, press

PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True}
# tests/core/test_stand_in.py holds these limits to a simulated clock.
_PATIENT_GATEWAY = """import runpy, gateway.core.stand_in.attendance as limits
limits.RELEASE_SECONDS = limits.ABSENT_SECONDS = 30
runpy.run_module("gateway", run_name="__main__")"""


def run_with_patience(processes, config):
    """`gateway run`, which does not take a host that stalls for a tablet that has gone."""
    service = processes.start(sys.executable, "-c", _PATIENT_GATEWAY, "run", config)
    assert service.line() == "gateway ready"
    return service


def hand_over(console):
    """Gives the address and the code for the tablet."""
    press(console, "Hand to a tablet…")
    expect(console.get_by_role("dialog")).to_contain_text("A tablet cannot reach")  # tests listen on loopback
    press(console, "Hand over")
    address, code = (console.locator(f".pairing .{part}").inner_text() for part in ("address", "digits"))
    press(console, "Close")
    return address, code


def connect_tablet(visit, address, code, device=PHONE):
    """`visit` is the fixture. Gives the tablet's page, once its presses count."""
    tablet = visit(address, **device)
    tablet.route("**/connection.js", _with_patience)
    tablet.reload()
    tablet.get_by_label("Code").fill(code)
    press(tablet, "Connect")
    expect_live(tablet)
    return tablet


def _with_patience(route):
    """Or a host that stalls would end the connection, and with it a half-typed entry."""
    script, limit = route.fetch().text(), "SILENT_MILLISECONDS = 1500"
    assert limit in script
    route.fulfill(body=script.replace(limit, f"{limit} * 20"), content_type="text/javascript")


def expect_live(tablet):
    expect(tablet.locator(".station.live")).to_be_visible()


def expect_covered(tablet, words):
    expect(tablet.locator(".veil")).to_be_visible()
    expect(tablet.locator(".veil")).to_contain_text(words)


def glass(tablet):
    return tablet.locator(".screen pre")


def tap(tablet, *names):
    """The large buttons: `START`, `Type setpoint` or `Key 7`."""
    for name in names:
        tablet.locator(".deck").get_by_role("button", name=name, exact=True).tap()


def hand_back(console):
    press(console, "Hand back…")
    press(console, "Hand back")
    expect(console.get_by_role("button", name="Hand to a tablet…")).to_be_visible()
