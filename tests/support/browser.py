"""Steps that the tests in Chromium share. Their fixtures are in `tests/browser/conftest.py`."""

import pytest

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=30_000)

PASSWORD = "correct horse"
MARKUP = "<img src=x onerror=alert(1)>"


def mirror(page):
    return page.locator(".mirror pre")


def cell(page, row, column):
    """Of a VuePoint, in pixels."""
    box = page.locator(".mirror canvas").bounding_box()
    return box["x"] + box["width"] * (column - 0.5) / 40, box["y"] + box["height"] * (row - 0.5) / 12


def press(page, name):
    dialogs = page.get_by_role("dialog")
    (dialogs.last if dialogs.count() else page).get_by_role("button", name=name, exact=True).click()


def publish(page, difference):
    expect(page.get_by_role("dialog").last).to_contain_text(difference)
    press(page, "Publish")
    expect(page.get_by_role("dialog")).to_have_count(0)
