"""Steps in the page designer, for tests in Chromium. Each waits until the designer has taken it."""

from tests.support.browser import expect, press, publish


def open_designer(page, url, page_set=""):
    page.goto(f"{url}/#/pages/{page_set}")
    open_view(page, "Design")
    expect(page.locator(".cells")).to_be_visible()


def drawn(page):
    """The text on the grid, or on the screen of a trial."""
    return page.locator(".glass pre")


def spot(page, row, column):
    """The middle of a cell, in pixels."""
    canvas = page.locator(".glass canvas")
    canvas.scroll_into_view_if_needed()
    box, rows = canvas.bounding_box(), drawn(page).text_content().split("\n")
    across, down = (column - 0.5) / len(rows[0]), (row - 0.5) / len(rows)
    return box["x"] + box["width"] * across, box["y"] + box["height"] * down


def click_cell(page, row, column):
    page.mouse.click(*spot(page, row, column))
    expect(page.locator(".designer footer")).to_contain_text(f"Row {row}, column {column}")


def drag(page, start, end):
    page.mouse.move(*spot(page, *start))
    page.mouse.down()
    page.mouse.move(*spot(page, *end), steps=2)
    page.mouse.up()


def type_at(page, row, column, text):
    click_cell(page, row, column)
    page.keyboard.type(text)
    expect(drawn(page)).to_contain_text(text.strip())


def fill_in(page, verb, fields):
    """Of the dialog that is open or about to be. `fields` go by their labels, and choices by their values."""
    form = page.get_by_role("dialog")
    for label, value in fields.items():
        control = form.get_by_label(label, exact=True).last
        is_select = control.evaluate("control => control.tagName") == "SELECT"
        (control.select_option if is_select else control.fill)(str(value))
    form.get_by_role("button", name=verb, exact=True).click()
    expect(form).to_have_count(0)


def add_part(page, kind, row, column, fields):
    click_cell(page, row, column)
    press(page, kind)
    fill_in(page, "Add", fields)


def add_value(page, row, column, tag, width=5):
    add_part(page, "Value", row, column, {"Tag": tag, "Width": width})


def add_button(page, row, column, name, *, action="", tag=None, key=None):
    """`action` is a key of a button, such as `momentary`."""
    fields = {"Name": name, "Action": action, "Tag": tag, "Key": key}
    add_part(page, "Button", row, column, {label: value for label, value in fields.items() if value})


def publish_pages(page, difference):
    press(page, "Review and publish")
    publish(page, difference)


def open_view(page, title):
    """Design, Text or Try."""
    tab = page.get_by_role("tab", name=title)
    tab.click()
    expect(tab).to_have_attribute("aria-selected", "true")
