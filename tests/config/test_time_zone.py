"""Which zone schedules, screens and the log follow."""

import logging
import time
from datetime import UTC, datetime

import pytest

from gateway.cli.log_formats import TextFormatter
from gateway.content.cron import parse_schedule
from gateway.core.local_time import use_zone, zone_in_use
from gateway.core.pages.formatting import fill
from gateway.core.pages.template import parse_template
from gateway.service.loading import read_plant
from gateway.service.schedules import Schedules
from gateway.service.startup import running
from tests.support.site import Site

JULY_NOON = datetime(2026, 7, 1, 12, tzinfo=UTC).timestamp()


@pytest.fixture(autouse=True)
def own_zone_afterwards():
    before = zone_in_use()
    yield
    use_zone(before)


def plant_in(folder, setting):
    site = Site(folder, opcua=False)
    if setting:
        site.edit("config/gateway.yaml", "# timezone: Europe/Berlin", f"timezone: {setting}")
    return read_plant(site.config)


@pytest.mark.parametrize(
    ("setting", "variable", "shown"),
    [
        ("Europe/Berlin", "Asia/Tokyo", "14:00"),
        (None, "Asia/Tokyo", "21:00"),
        (None, ":Asia/Kolkata", "17:30"),
    ],
)
def test_screens_and_the_log_follow_the_setting_and_then_tz(tmp_path, monkeypatch, setting, variable, shown):
    monkeypatch.setenv("TZ", variable)
    plant = plant_in(tmp_path, setting)
    assert plant.faults == []
    use_zone(plant.timezone)
    [clock] = parse_template("{@time:%H:%M}")
    assert fill(clock, {}, frozenset("0123456789:"), JULY_NOON) == shown
    record = logging.makeLogRecord({"created": JULY_NOON, "levelname": "INFO"})
    assert TextFormatter().format(record) == f"2026-07-01 {shown}:00,000 INFO "


def test_a_schedule_follows_it(tmp_path, monkeypatch):
    class Terminal(list):
        post_message = list.append

    use_zone(plant_in(tmp_path, "America/Chicago").timezone)
    monkeypatch.setattr(time, "time", lambda: JULY_NOON - 60)
    schedules, posted = Schedules(), Terminal()
    schedules.load("plant", {parse_schedule("0 7 * * *"): [7], parse_schedule("0 12 * * *"): [12]}, [posted])
    monkeypatch.setattr(time, "time", lambda: JULY_NOON)
    schedules.post_due()
    assert posted == [7]


@pytest.mark.parametrize("variable", ["CET-1CEST,M3.5.0,M10.5.0/3", "UTC0", "<+0330>-3:30", ""])
def test_a_tz_that_the_system_reads_is_left_to_it(tmp_path, monkeypatch, variable):
    monkeypatch.setenv("TZ", variable)
    plant = plant_in(tmp_path, None)
    assert (plant.faults, plant.timezone.rules) == ([], None)


@pytest.mark.parametrize(("variable", "name"), [(None, "Europe/Berlin"), ("", "UTC"), (":", "UTC")])
def test_an_empty_tz_is_utc_and_not_the_computers_zone(tmp_path, monkeypatch, variable, name):
    monkeypatch.setattr("tzlocal.get_localzone_name", lambda: "Europe/Berlin")
    monkeypatch.delenv("TZ", raising=False)
    if variable is not None:
        monkeypatch.setenv("TZ", variable)
    assert plant_in(tmp_path, None).timezone.name == name


@pytest.mark.parametrize("variable", ["Europe/Berlinn", "Europe", "/no/such/file", "../UTC", "Berlin"])
def test_a_tz_that_cannot_be_read_is_a_warning(tmp_path, monkeypatch, variable):
    monkeypatch.setenv("TZ", variable)
    plant = plant_in(tmp_path, None)
    [fault] = plant.faults
    assert (fault.warning, plant.timezone.name) == (True, "UTC")
    assert f"TZ is '{variable}', which is no time zone" in fault.cause


def test_an_unknown_zone_is_refused_at_its_line(tmp_path):
    [fault] = plant_in(tmp_path, "Europe/Berln").faults
    assert (fault.line, fault.warning, fault.fix) == (37, False, "did you mean 'Europe/Berlin'?")


async def test_the_zone_is_logged_at_start(tmp_path, caplog):
    caplog.set_level(logging.INFO, "gateway")
    async with running(plant_in(tmp_path, "Europe/Berlin")):
        assert "the time zone is Europe/Berlin, from the `timezone` setting" in caplog.text
