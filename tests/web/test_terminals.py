"""Mirrors, operating, tags and traffic, on a running gateway."""

import csv
import io
import re
import sqlite3
from contextlib import closing

import pytest

from gateway.core.input.events import Kind
from gateway.core.input.reports import State
from gateway.store.pins import set_pin
from gateway.store.users import Role
from gateway.terminals.registry import MODELS
from gateway.web.tab_input import SILENT_SECONDS
from tests.support.programs import free_port
from tests.support.waiting import until
from tests.support.works import ready_for_a_hold

START = {"row": 1, "column": 3}


async def test_a_held_button_is_released_by_silence_by_closing_and_by_logging_out(office, monkeypatch):
    await office.start()
    operator, start, events = await office.client("operator"), office.mixer.tags["start"], []
    office.mixer.watch_events(lambda event: events.append(event.kind))

    async def hold(tab):
        await tab.shows("Speed")
        await ready_for_a_hold(office.gateway, "mixer")
        await tab.say("down", **START)
        await until(lambda: start.value)

    async with office.tab(operator) as tab:
        await hold(tab)
        with monkeypatch.context() as usual:
            usual.setattr("gateway.web.tab_input.SILENT_SECONDS", SILENT_SECONDS)
            tab.silent = True
            await until(lambda: not start.value)
            await tab.tap(**START)  # as if it had been on its way all that time
            await until(lambda: len(tab.notices) == 2)
        assert "released" in tab.notices[0] and "did not count" in tab.notices[1]
    async with office.tab(operator) as tab:
        await hold(tab)
    await until(lambda: not start.value)
    async with office.tab(operator) as tab:
        await hold(tab)
        await operator.delete("/api/session")
        await until(lambda: not start.value)
    assert events == [Kind.BUTTON, Kind.BUTTON_RELEASE] * 3


async def test_a_viewer_and_a_real_terminal_are_view_only(office):
    office.add("real")
    office.links["real"]["port"] = "unplugged"
    await office.start()
    viewer, admin = await office.client("viewer"), await office.client("admin")
    for client, name in ((viewer, "mixer"), (admin, "real")):
        async with office.tab(client, name) as tab:
            await tab.shows("[START]")
            await tab.tap(**START)
            assert "view-only" in (await until(lambda: tab.notices))[0]
        assert office.gateway.terminals[name].queue.latest is None
    await until(lambda: "cannot open" in office.gateway.terminals["real"].reason)
    real = (await viewer.get("/api/terminals")).json()[1]
    assert (real["state"], real["emulated"], "cannot open" in real["reason"]) == ("offline", False, True)
    assert [link["state"] for link in (await viewer.get("/api/links")).json()] == ["up", "down"]


@pytest.mark.parametrize("polled", [False, True])
async def test_a_pin_typed_in_a_tab_shows_in_no_mirror_traffic_or_record(office, polled):
    office.terminals["mixer"] |= {"model": "maple-map450d"} | ({"address": 1} if polled else {})
    office.links["mixer"] |= {"network": {"poll": "50ms", "timeout": "2s"}} if polled else {}
    office.pages["pages"][0]["buttons"]["START"] = {"goto": 2, "key": "F1"}
    office.pages["pages"][1]["pin"] = "lead"
    await office.start()
    set_pin(office.database, "lead", "7979")
    admin = await office.client("admin")
    async with office.tab(admin) as tab:
        await tab.shows("Speed")
        await tab.tap(key="F1")
        await until(lambda: "PIN:" in office.gateway.lines[0].emulators["mixer"].screen.text()[1])
        await until(lambda: tab.seen > 1.5)  # until the terminal has been set up to take the line
        for key in "7979":
            await tab.tap(key=key)
        await tab.shows("****")
        await tab.tap(key="ENTER")
        await tab.shows("Second")
    assert not any(digit in screen for screen in tab.screens for digit in "79")
    traffic = (await admin.get("/api/terminals/mixer/traffic?limit=1000")).json()
    assert any("hidden" in line["text"] for line in traffic)
    random_marker = re.compile("1b 65 60 60( 3.)+ 02")
    assert not any("37 39" in random_marker.sub("", line["hex"]) for line in traffic)
    assert {event["kind"] for event in (await admin.get("/api/events")).json()} <= {
        "button",
        "button_release",
    }
    assert await office.audited(admin, "terminal") == [("admin", "mixer", "")]


async def test_tags_are_read_and_written_as_a_client_would(office):
    office.tags("mixer")["level"] = {"type": "float32", "modbus": "HR110", "scale": 10, "units": "%"}
    office.tags("mixer")["start"]["modbus"] = "CO100"
    office.tags("mixer")["count"] = {"type": "uint16", "modbus": "IR100"}
    office.pages["pages"][1] |= {"text": "{batch:4}", "entry": [{"tag": "batch", "masked": True}]}
    await office.start()
    admin = await office.client("admin")

    async def write(tag, value):
        return (await admin.put(f"/api/terminals/mixer/tags/{tag}", json={"value": value})).status_code

    assert [await write("level", 0.1), await write("batch", "9731")] == [204, 204]
    assert [await write("speed", value) for value in (70000, "5", 1.5, None, 10**400)] == [422] * 5
    assert [await write("level", 10**400), await write("sped", 1)] == [422, 404]
    assert [await write("start", True), await write("count", 1)] == [403, 403]
    answer = await admin.get("/api/terminals/mixer/tags")
    tags = {tag["name"]: (tag["value"], tag["shown"], tag["quality"], tag["modbus"]) for tag in answer.json()}
    assert tags["level"] == (0.1, "1 %", "good", "HR110")
    assert tags["speed"] == (None, "", "unset", "HR100")
    assert tags["batch"] == (None, "****", "good", "HR101")
    await until(lambda: _has_rows(admin, "/api/audit?action=tag", 2))
    assert [detail for _, _, detail in await office.audited(admin, "tag")] == ["a masked value", "0.1"]


async def _has_rows(client, path, count):
    return len((await client.get(path)).json()) >= count


async def test_a_capture_replays_to_the_screen_and_the_map_lists_the_tags(office):
    await office.start()
    operator = await office.client("operator")
    async with office.tab(operator) as tab:
        await operator.post("/api/terminals/mixer/show", json={"message": 1})
        await tab.shows("Hopper low")
    model = MODELS["vuepoint3"]
    replayed = model.emulator(model.settings())
    for second, byte in enumerate((await operator.get("/api/terminals/mixer/capture")).content):
        replayed.receive(bytes([byte]), second)
    assert "\n".join(replayed.screen.text()) == tab.screens[-1]

    first = (await operator.get("/api/terminals/mixer/traffic")).json()
    assert any("Hopper" in line["text"] and line["sent"] for line in first)
    later = (await operator.get(f"/api/terminals/mixer/traffic?after={first[-1]['serial']}")).json()
    assert all(line["serial"] > first[-1]["serial"] for line in later)
    rows = {row["name"]: row for row in (await operator.get("/api/terminals/mixer/map")).json()}
    assert (rows["speed"]["modicon"], rows["speed"]["node_id"]) == ("40101", "ns=2;s=mixer.speed")


async def test_the_journal_is_filtered_paged_and_exported_as_plain_text(office):
    await office.start()
    with closing(sqlite3.connect(office.database.file)) as database, database:
        database.executemany(
            'INSERT INTO events (terminal, serial, time, kind, code, "row", "column", page, text, value) '
            "VALUES (?, ?, ?, ?, 65, 0, 0, 1, ?, -1)",
            [
                ("old", 1 + n, 1000 + n, 5 if n % 2 else 1, "=1+1 100%" if n == 7 else "1000")
                for n in range(1200)
            ],
        )
    viewer = await office.client("viewer")

    async def sequences(**query):
        return [event["sequence"] for event in (await viewer.get("/api/events", params=query)).json()]

    assert await sequences(terminal="old", kind="entry", since=1003, until=1007) == [8, 6, 4]
    assert await sequences(before=4, limit=2) == [3, 2]
    assert await sequences(text="100%") == [8]
    assert await sequences(terminal="mixer") == []
    exported = (await viewer.get("/api/events.csv")).content.decode("utf-8-sig")
    rows = list(csv.DictReader(io.StringIO(exported)))
    assert [int(row["sequence"]) for row in rows] == list(range(1200, 0, -1))
    assert (rows[-8]["text"], rows[-8]["value"]) == ("'=1+1 100%", "-1.0")
    assert (rows[-1]["time"], rows[-1]["key"]) == ("1970-01-01T00:16:40.000+00:00", "A")


async def test_discarded_input_is_listed_and_exported_as_plain_text(office):
    await office.start()
    with closing(sqlite3.connect(office.database.file)) as database, database:
        database.executemany(
            "INSERT INTO discards (terminal, number, time, page, input, reason) "
            "VALUES (?, 1, 9, 1, ?, 'late')",
            [("old", "=1+1"), ("new", "key F1")],
        )
    viewer = await office.client("viewer")
    [found] = (await viewer.get("/api/discards", params={"terminal": "new"})).json()
    assert (found["input"], found["reason"]) == ("key F1", "late")
    exported = (await viewer.get("/api/discards.csv")).content.decode("utf-8-sig")
    assert [row["input"] for row in csv.DictReader(io.StringIO(exported))] == ["key F1", "'=1+1"]


async def test_a_locked_database_delays_no_press_and_loses_no_audit_entry(office):
    await office.start()
    admin = await office.client("admin")
    async with office.tab(admin) as tab:
        await tab.shows("Speed")
        await ready_for_a_hold(office.gateway, "mixer")
        with closing(sqlite3.connect(office.database.file, isolation_level=None)) as other:
            other.execute("BEGIN IMMEDIATE")
            await tab.say("down", **START)
            await until(lambda: office.mixer.tags["start"].value)
            assert (await admin.put("/api/terminals/mixer/tags/speed", json={"value": 9})).status_code == 204
            await tab.shows("Speed     9")
    assert await office.audited(admin, "tag") == [("admin", "mixer.speed", "9")]


async def test_the_console_follows_a_reload_and_a_disabled_terminal_keeps_nothing_held(office):
    await office.start()
    admin, start = await office.client("admin"), office.mixer.tags["start"]
    async with office.tab(admin) as tab:
        await tab.shows("Speed")
        await ready_for_a_hold(office.gateway, "mixer")
        await tab.say("down", **START)
        await until(lambda: start.value)
        await admin.post("/api/terminals/mixer/disable", json={"reason": "cleaning"})
        assert not start.value
        assert (await admin.post("/api/terminals/mixer/tap", json=START)).status_code == 409
        assert (await admin.get("/api/links")).json()[0]["state"] == "disabled"
        await tab.say("up", **START)
        released = tab.seen
        await until(lambda: tab.seen > released + 0.5)
        await admin.post("/api/terminals/mixer/enable")
        await until(lambda: office.mixer.state is State.ONLINE)
        enabled = tab.seen
        await until(lambda: tab.seen > enabled + 0.7)
        assert office.mixer.queue.latest.sequence == 2

        assert (await admin.get("/api/terminals/mixer/map")).status_code == 200
        office.add("oven")
        del office.terminals["mixer"]
        office.write()
        assert (await admin.post("/api/reload")).json()["summary"] == "added oven; removed mixer"
        await tab.socket.wait_closed()
    assert [each["name"] for each in (await admin.get("/api/terminals")).json()] == ["oven"]
    assert (await admin.get("/api/terminals/oven/map")).json()[0]["terminal"] == "oven"

    assert await office.audited(admin, "terminal.disable") == [("admin", "mixer", "cleaning")]


async def test_a_tags_address_in_the_plc_has_the_terminals_offset(office):
    office.config["plcs"] = {"line": {"protocol": "modbus-tcp", "host": f"127.0.0.1:{free_port()}"}}
    office.terminals["mixer"]["plc"] = {"name": "line", "offset": 50}
    office.tags("mixer")["speed"]["plc"] = "HR2"
    await office.start(roles=[Role.VIEWER])
    tags = (await (await office.client("viewer")).get("/api/terminals/mixer/tags")).json()
    assert {tag["name"]: tag["plc"] for tag in tags if tag["plc"]} == {"speed": "HR52"}
