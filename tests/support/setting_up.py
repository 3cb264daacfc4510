"""Steps through the console's set-up in Chromium. Each starts on any page of an admin, and ends applied."""

from tests.support.browser import expect, press

KEPWARE_LIST = (
    "Tag Name,Address,Data Type,Respect Data Type,Client Access,Scan Rate,Eng Units,Description\r\n"
    '"Oven.Temperature","40001",Word,1,RO,100,"C","Zone 1"\r\n'
    '"Oven.Setpoint","40002",Float,1,R/W,100,"C",""\r\n'
    '"Start","00001",Boolean,1,R/W,100,"",""\r\n'
)


def open_setup(page):
    page.get_by_role("navigation").get_by_role("link", name="Set-up").click()
    expect(page.get_by_role("button", name="Add a terminal")).to_be_visible()


def setting(page, label):
    return page.get_by_role("dialog").last.get_by_label(label, exact=True)


def apply(page, difference):
    """Of the review that is open, or is about to be."""
    expect(page.locator(".settings-difference")).to_contain_text(difference)
    press(page, "Apply")
    expect(page.get_by_role("dialog")).to_have_count(0)


def add_terminal(page, name, port, model=None, more=None):
    """With its own link, tags, pages and messages, all of that name. With no `model`, a probe finds it.

    `more` has the terminal's further settings, by their labels.
    """
    open_setup(page)
    press(page, "Add a terminal")
    setting(page, "Name").fill(name)
    setting(page, "Port").select_option(label="Type a device or device server…")
    setting(page, "Device or device server").fill(str(port))
    if model is None:
        press(page, "Probe")
        expect(page.get_by_role("dialog")).to_contain_text("Found ")
    else:
        setting(page, "Model").select_option(model)
    if more:
        page.get_by_role("dialog").locator("summary", has_text="More").first.click()
        for label, value in more.items():
            setting(page, label).fill(value)
    press(page, "Review")
    apply(page, f"Terminal {name}")
    expect(page.get_by_role("link", name=f"Tags of {name}")).to_be_visible()


def choose_tag_list(page, terminal, text):
    open_setup(page)
    page.get_by_role("link", name=f"Tags of {terminal}").click()
    with page.expect_file_chooser() as chooser:
        press(page, "Import a list…")
    chooser.value.set_files({"name": "tags.csv", "mimeType": "text/csv", "buffer": text.encode()})


def import_tags_for_a_master(page, terminal, text=KEPWARE_LIST):
    """`KEPWARE_LIST` gives Oven_Temperature at HR100, Oven_Setpoint at HR101 and Start at CO100."""
    choose_tag_list(page, terminal, text)
    page.get_by_label("A Modbus master writes them to the gateway").check()
    press(page, "Review")
    apply(page, "modbus: ")
