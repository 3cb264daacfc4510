"""The commissioning test of a running gateway, whose terminals are behind a device server."""

import asyncio
import contextlib
from unittest import mock

import pytest

from gateway.core.input.reports import State
from gateway.service.commissioning import hosted, live, remote_installer
from gateway.service.commissioning.report import Report
from gateway.service.commissioning.steps import replay
from gateway.service.startup import running
from gateway.store.users import Role
from tests.support.waiting import until
from tests.support.works import kinds

ROUTE = "/api/terminals/mixer/commissioning"


class DeviceServer:
    """It takes any number of connections, as some do."""

    def __init__(self):
        self.writers, self.heard = [], bytearray()

    async def serve(self, reader, writer):
        self.writers.append(writer)
        with contextlib.suppress(ConnectionError):
            while data := await reader.read(4096):
                self.heard += data
        self.writers.remove(writer)
        writer.close()


@pytest.fixture
async def wire(office, monkeypatch):
    monkeypatch.setattr(hosted, "WATCH_SECONDS", 0.01)
    monkeypatch.setattr(hosted, "LINGER_SECONDS", 0.2)
    wire = DeviceServer()
    server = await asyncio.start_server(wire.serve, "127.0.0.1", 0)
    office.links["mixer"]["port"] = f"socket://127.0.0.1:{server.sockets[0].getsockname()[1]}"
    office.config["web"]["configure"] = True
    yield wire
    server.close()


async def progress(admin, wanted):
    async def reached():
        test = (await admin.get(ROUTE)).json()["test"]
        return test if test[wanted] else None

    return await until(reached)


async def begin(office, **body):
    admin = await office.client("admin")
    assert (await admin.post(ROUTE, json=body)).status_code == 201
    return admin, (await progress(admin, "question"))["question"]


async def test_presses_reach_only_the_test_and_its_report_replays(office, wire):
    office.terminals["mixer"]["model"] = "rca-vp3300"
    await office.start(roles=[Role.ADMIN])
    await until(lambda: office.mixer.state is State.UNVERIFIED)
    events = kinds(office.mixer)
    admin, question = await begin(office)
    await until(lambda: len(wire.writers) == 1)
    assert (office.mixer.state, question["choices"]) == (State.DISABLED, ["yes", "no"])
    wire.writers[0].write(b"5")

    async def answer(text, number=question["number"]):
        return (await admin.post(f"{ROUTE}/answer", json={"question": number, "answer": text})).status_code

    assert (await admin.post(ROUTE, json={})).status_code == 409
    assert (await admin.post("/api/terminals/mixer/enable")).status_code == 409
    assert (await admin.get(f"{ROUTE}/report")).status_code == 404
    wire.heard.clear()
    assert [await answer("yes", 99), await answer("perhaps"), await answer("yes")] == [409, 422, 204]
    assert await answer("yes") == 409
    await until(lambda: wire.heard)
    for _ in range(2):
        await admin.post(f"{ROUTE}/stop")
    assert "an admin stopped it" in (await progress(admin, "verdict"))["verdict"]["problems"][0]
    await until(lambda: office.mixer.state is State.UNVERIFIED)
    assert events == []
    assert await replay(Report.model_validate_json((await admin.get(f"{ROUTE}/report")).content)) == []
    assert "stopped it" in (await office.audited(admin, "terminal.tested"))[0][2]


async def test_a_closed_page_ends_it_and_a_terminal_that_was_disabled_stays_so(office, wire, monkeypatch):
    monkeypatch.setattr(remote_installer, "LEFT_SECONDS", 0)
    await office.start(roles=[Role.ADMIN])
    await office.gateway.disable("mixer", "for its old pages")
    admin, _ = await begin(office)
    assert "OVERWRITE pages 00 to 02" in (await admin.get(ROUTE)).json()["warning"]
    await admin.post(f"{ROUTE}/leave")
    assert "its page was closed" in (await office.audited(admin, "terminal.tested"))[0][2]
    await until(lambda: not wire.writers)
    assert (office.mixer.state, office.mixer.reason) == (State.DISABLED, "for its old pages")


async def test_a_bus_stops_whole_and_a_reload_cannot_put_a_terminal_on_it(office, wire):
    drop = {"model": "maple-map450d", "link": "mixer"}
    office.links["mixer"]["network"] = {}
    office.terminals["mixer"] |= drop | {"address": 1}
    office.add("oven", address=2, **drop)
    await office.start(roles=[Role.ADMIN])
    refusal = await (await office.client("admin")).post(ROUTE, json={})
    assert (refusal.status_code, "also stop oven" in refusal.json()["detail"]) == (409, True)
    admin, question = await begin(office, neighbours=["oven"])

    def states():
        return {terminal.state for terminal in office.gateway.terminals.values()}

    await office.reload(office.gateway)
    assert (states(), (await progress(admin, "question"))["question"]) == ({State.DISABLED}, question)
    office.add("press", address=3, **drop)
    after_reload = []
    office.gateway.watch(lambda plant: after_reload.append(states()))
    await office.reload(office.gateway)
    assert "a reload changed" in (await progress(admin, "verdict"))["verdict"]["problems"][0]
    assert after_reload == [{State.DISABLED}, {State.OFFLINE}]
    await office.gateway.set_stand_in("oven", True)
    assert (await admin.get(ROUTE)).json()["stand_ins"] == ["oven"]


@pytest.mark.parametrize("gateway_stops", [False, True])
async def test_a_held_key_keeps_the_port_whoever_stops_the_test(office, wire, monkeypatch, gateway_stops):
    monkeypatch.setattr(hosted, "_CLOSING_SECONDS", 3600)
    monkeypatch.setattr(live, "QUIET_SECONDS", 3600)
    office.terminals["mixer"]["model"] = "rca-vp3300"
    await office.start(roles=[Role.ADMIN])
    admin, question = await begin(office)
    with mock.patch.object(live._Live, "_add", autospec=True, side_effect=live._Live._add) as heard:
        await until(
            lambda: (
                [writer.write(b"5") for writer in wire.writers]
                and any(call.args[1].received for call in heard.call_args_list)
            )
        )
    await admin.post(f"{ROUTE}/answer", json={"question": question["number"], "answer": "no"})

    async def asks_to_let_go():
        return "A key is held" in (await progress(admin, "remarks"))["remarks"][-1]["text"]

    await until(asks_to_let_go)
    await admin.post(f"{ROUTE}/stop")
    assert ((await progress(admin, "state"))["state"], office.mixer.state) == ("stopping", State.DISABLED)
    if gateway_stops:
        await office._stack.aclose()
        await until(lambda: not wire.writers)
    else:
        monkeypatch.setattr(live, "QUIET_SECONDS", 0)
        await until(lambda: office.mixer.state is State.UNVERIFIED)


async def test_a_stand_in_carries_on_and_nothing_else_gets_the_port(office, wire):
    await office.start(roles=[Role.ADMIN])
    await office.gateway.set_stand_in("mixer", True)
    admin, _ = await begin(office)
    assert office.gateway.stand_ins["mixer"].in_service
    refusal = await admin.post("/api/setup/probe", json={"port": office.links["mixer"]["port"]})
    assert refusal.status_code == 409 and "for the commissioning test of mixer" in refusal.json()["detail"]
    await office.gateway.set_stand_in("mixer", False)
    assert (office.mixer.state, office.gateway.lines) == (State.DISABLED, [])
    await office.gateway.set_stand_in("mixer", True)
    assert office.mixer.state is State.OFFLINE  # until a browser attends


async def test_a_stop_leaves_nothing_disabled(office, wire):
    await office.start(roles=[Role.ADMIN])
    await begin(office)
    await office._stack.aclose()
    await until(lambda: not wire.writers)
    async with running(office.plant()) as gateway:
        assert gateway.terminals["mixer"].state is State.OFFLINE


async def test_a_port_that_cannot_be_opened_and_an_emulated_one_are_explained(office):
    office.links["mixer"]["port"] = str(office.folder / "unplugged")
    office.config["web"]["configure"] = True
    office.add("oven")
    await office.start(roles=[Role.ADMIN])
    admin = await office.client("admin")
    assert "emulated" in (await admin.post(ROUTE.replace("mixer", "oven"), json={})).json()["detail"]
    await admin.post(ROUTE, json={})
    assert "the port cannot be used" in (await progress(admin, "verdict"))["verdict"]["problems"][0]
    assert office.mixer.state is State.OFFLINE


async def test_it_needs_configure(office):
    await office.start(roles=[Role.ADMIN])
    refusal = await (await office.client("admin")).post(ROUTE, json={})
    assert (refusal.status_code, "configure: true" in refusal.json()["detail"]) == (403, True)


async def test_an_installer_has_gone_after_silence_or_an_open_question():
    now = 0
    installer = remote_installer.RemoteInstaller(iter([1]), lambda: now)
    asking = asyncio.create_task(installer.ask(remote_installer.Question("rows", "Rows?", range(1, 5))))
    await until(lambda: installer.question)
    assert (installer.question.least, installer.question.most) == (1, 4)
    installer.leave()
    installer.attend()  # the page was loaded again
    now = 119
    assert installer.absence() is None
    now = 120
    assert "out of reach" in installer.absence()
    now = 600
    installer.attend()
    assert "no answer for 10 minutes" in installer.absence()
    installer.answer(1, "3")
    assert (await asking, installer.absence()) == ("3", None)
