"""Set-up in Chromium, against the real service."""

import json
from contextlib import closing
from types import SimpleNamespace

import pytest

from gateway.service.loading import load_plant
from gateway.store import users
from gateway.store.database import Database
from tests.support import setting_up as steps
from tests.support.browser import MARKUP, PASSWORD, expect, press
from tests.support.processes import Processes
from tests.support.programs import free_port
from tests.support.setting_up import apply, setting
from tests.support.site import Site


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("site"), opcua=False, web=True)
    with closing(Database(load_plant(site.config).database_url)) as database:
        database.migrate()
        users.add_user(database, "admin", users.Role.ADMIN, PASSWORD)
    with closing(Processes()) as processes:
        service = processes.run(site.config)
        yield SimpleNamespace(site=site)
        assert "Traceback" not in service.log


def test_a_new_tag_gets_a_free_address_and_its_text_stays_text(plant, visit):
    page = visit(plant.site.web_url, "admin")
    steps.open_setup(page)
    page.get_by_role("link", name="Tags of mixer").click()
    press(page, "Add a tag")
    setting(page, "Name").fill("door")
    setting(page, "Description").fill(MARKUP)
    press(page, "Review")
    apply(page, MARKUP)
    expect(page.get_by_role("row", name="door")).to_contain_text("HR116")


def test_any_sheet_goes_into_a_new_plc_and_findings_are_reviewed_and_undone(plant, visit):
    site = plant.site
    page = visit(site.web_url, "admin")
    steps.choose_tag_list(page, "mixer", "Signal;Art;Register\nLevel;Word;7\n")
    for number, meaning in enumerate(("Name", "Type", "Address"), 1):
        setting(page, f"Column {number}").select_option(label=meaning)
    setting(page, "Plain numbers are").select_option("HR")
    page.get_by_label("The gateway polls them from a PLC").check()
    setting(page, "PLC name").fill("line1")
    setting(page, "Address").fill(f"127.0.0.1:{free_port()}")
    press(page, "Review")
    expect(page.get_by_role("alert")).to_contain_text("could count from 0 or from 1")
    setting(page, "They count from").select_option("1")
    press(page, "Review")
    apply(page, "PLC line1")
    expect(page.get_by_role("row", name="Level")).to_contain_text("HR6")

    before = site.config.read_text()
    findings = {"terminal": "mixer", "settings": {"keyboard": False}, "link": {"baud": 19200}}
    page.evaluate("text => sessionStorage['setup.proposal'] = text", json.dumps(findings))
    steps.open_setup(page)
    apply(page, "19200")
    page.get_by_role("row", name="change link panel").get_by_role("button", name="Undo").click()
    apply(page, "9600")
    assert site.config.read_text() == before
