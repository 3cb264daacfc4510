"""From no user at all to a commissioning test, in Chromium."""

import re
from contextlib import closing

from gateway.service.commissioning.report import read_report
from tests.support.browser import PASSWORD, expect, press
from tests.support.processes import Mbpoll, Processes, eventually
from tests.support.site import Site


def test_the_first_admin_sets_a_tag_and_tests_a_terminal(tmp_path, visit):
    site = Site(tmp_path, port=tmp_path / "tty", opcua=False, web=True)
    text = site.config.read_text()
    site.config.write_text(re.sub(r"(?m)^(web: \{listen: \S+\").*", r"\1, configure: true}", text))
    site.edit("mappings/mixer.yaml", "units: rpm", "units: rpm, scale: 10")
    with closing(Processes()) as processes:
        processes.emulate("vuepoint3", f"pty:{tmp_path / 'tty'}")
        service, plc = processes.run(site.config), Mbpoll(site.modbus_port)
        page = visit(site.web_url)
        code = eventually(lambda: re.search(r"one-time code (\S+)", service.log))[1]
        for label, value in (("code", code), ("Name", "ann"), ("Password", PASSWORD), ("again", PASSWORD)):
            page.get_by_label(label).fill(value)
        press(page, "Make the admin")
        expect(page.get_by_role("row", name="Modbus TCP")).to_contain_text(f"127.0.0.1:{site.modbus_port}")

        page.goto(f"{site.web_url}/#/terminals/mixer")
        page.get_by_role("row", name="speed").get_by_role("button").click()
        page.get_by_label("Value, in rpm").fill("1230")
        press(page, "Set")
        eventually(lambda: plc.read(100) == [123])

        page.goto(f"{site.web_url}/#/commission/mixer")
        expect(page.get_by_text("OVERWRITE pages 00 to 02")).to_be_visible()
        press(page, "Start the test")
        expect(page.locator(".now")).to_have_text("Go on?")
        page.reload()
        expect(page.locator(".now")).to_have_text("Go on?")
        assert plc.read(0) == [3]
        press(page, "Stop the test")
        with page.expect_download() as saved:
            page.get_by_role("link", name="Download the report").click()
        assert not read_report(saved.value.path()).outcome.tested
        eventually(lambda: plc.read(0) != [3])
        assert "Traceback" not in service.log
