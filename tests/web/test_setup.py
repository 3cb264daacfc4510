"""Set-up through the API. Its jobs run on a thread here, to spare each test a process."""

import asyncio
import json
import os
from base64 import b64encode

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sqlalchemy.exc import OperationalError

from gateway.config.schema import TagEntry
from gateway.content.jobs.helper_process import Worker, Workplace
from gateway.content.startup import starting_content
from gateway.core.problems import InputError
from gateway.modbus.address import parse_address
from gateway.modbus.placement import check_placements
from gateway.service.setup.addresses import FreeAddresses
from gateway.service.setup.forms import all_forms
from gateway.service.setup.ports import require_serial
from gateway.store.users import Role
from gateway.terminals.registry import MODELS
from tests.support.programs import free_port

SECRET = "hunter2-in-the-file"
KEPWARE = (
    "Tag Name,Address,Data Type,Client Access\n"
    "Level,40001,Word,RO\nFlow,40011,Float,R/W\nInlet,30001,Word,RO\nRun,00001,Boolean,R/W\n"
)


def edit(action, section, name, terminal="", **values):
    return {"action": action, "section": section, "name": name, "terminal": terminal, "values": values}


def upload(source, text=KEPWARE, **options):
    sheet = {"file": "list.csv", "data": b64encode(text.encode()).decode()}
    return sheet | {"terminal": "mixer", "source": source} | options


class Admin:
    def __init__(self, office, client):
        self.office, self.client, self.said = office, client, ""

    async def get(self, path=""):
        reply = await self.client.get(f"/api/setup{path}")
        self.said += reply.text
        return reply.json()

    async def post(self, *edits, route="apply", status=200, **proposal):
        body = {"base": (await self.get())["version"], "edits": edits} | proposal
        before = self.files()
        reply = await self.client.post(f"/api/setup/{route}", json=body)
        self.said += reply.text
        assert reply.status_code == status, reply.text
        assert (self.files() == before) == (status != 200 or route == "review")
        return reply.json() if status == 200 else reply.json()["detail"]

    async def tags(self):
        return (await self.get("/terminals/mixer/tags"))["tags"]

    def files(self):
        paths = [*self.office.folder.iterdir(), *self.office.folder.glob("data/setup-history/*")]
        return {path.name: path.read_bytes() for path in paths if path.is_file()}

    def by_hand(self, file, old, new):
        path = self.office.folder / file
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new, 1))


@pytest.fixture
def start(office, monkeypatch):
    async def on_a_thread(worker, job, *arguments, **options):
        return await asyncio.to_thread(job, Workplace(worker.plant(), office.database), *arguments, **options)

    async def started(configure=True):
        office.config["web"]["configure"] = configure
        office.files["gateway.yaml"] = f"# ours\n{json.dumps(office.config, indent=1)}\n"
        await office.start(roles=[Role.ADMIN])
        return Admin(office, await office.client("admin"))

    monkeypatch.setattr(Worker, "run", on_a_thread)
    return started


OVEN = (
    edit("add", "links", "oven", port="emulated"),
    edit("add", "terminals", "oven", model="vt100", link="oven"),
)


async def test_it_is_off_unless_the_configuration_says_so(start):
    admin = await start(configure=False)
    for reply in (await admin.client.get("/api/setup"), await admin.client.post("/api/setup/apply", json={})):
        assert reply.status_code == 403 and "configure: true" in reply.text


async def test_a_terminal_comes_with_its_own_files_and_can_be_undone(office, start):
    admin = await start()
    (office.folder / "oven.yaml").write_text("someone's notes")
    original = office.path.read_bytes()
    review = await admin.post(*OVEN, route="review")
    assert review["interrupted"] == [] and review["warnings"] == []
    assert await admin.post(*OVEN) == review
    entry = office.gateway.plant.terminals["oven"].entry
    assert (entry.unit, entry.mapping, entry.page_set, entry.library) == (2, "oven-2.yaml", "oven", "oven")
    assert (office.folder / "oven.yaml").read_text() == "someone's notes"
    [(actor, summary, detail)] = await office.audited(admin.client, "configuration.change")
    assert (actor, summary) == ("admin", "Add link oven, add terminal oven") and "model: vt100" in detail

    await office.gateway.set_stand_in("oven", True)
    await office.gateway.disable("oven")
    await admin.post(undo=1)
    assert office.path.read_bytes() == original and list(office.gateway.terminals) == ["mixer"]
    handed, disabled = (each["cause"] for each in (await admin.post(*OVEN))["warnings"])
    assert "handed to a stand-in" in handed and "was disabled" in disabled
    assert office.gateway.plant.terminals["oven"].entry.page_set == "oven-2"


async def test_nobody_overwrites_what_they_have_not_seen(office, start, monkeypatch):
    monkeypatch.setattr("gateway.service.setup.history.MAX_PAST_CHANGES", 3)
    admin = await start()
    slower = edit("change", "links", "mixer", baud=9600)
    for meanwhile in ("gateway.yaml", "mixer.yaml"):
        seen = (await admin.get())["version"]
        admin.by_hand(meanwhile, "{", "# by hand\n{")
        assert "has changed since" in await admin.post(slower, base=seen, status=409)
    await admin.post(slower)
    await admin.post(edit("change", "terminals", "mixer", unit=7))
    await admin.post(undo=1)
    assert "# by hand" in office.path.read_text()
    plant = office.gateway.plant
    assert (plant.links["mixer"].baud, plant.terminals["mixer"].entry.unit) == (19200, 7)
    await admin.post(edit("change", "terminals", "mixer", unit=8))
    assert "terminal 'mixer' has been changed again" in await admin.post(undo=2, status=409)
    assert [each["number"] for each in (await admin.get())["history"]] == [4, 3, 2]
    assert "1.jsonl" not in admin.files()

    base = (await admin.get())["version"]
    rivals = [{"base": base, "edits": [edit("change", "terminals", "mixer", unit=unit)]} for unit in (3, 4)]
    replies = await asyncio.gather(*(admin.client.post("/api/setup/apply", json=each) for each in rivals))
    assert sorted(reply.status_code for reply in replies) == [200, 409]


async def test_a_reload_that_fails_at_its_last_step_leaves_no_trace(office, start, monkeypatch):
    def fail(*arguments, **options):
        assert "oven" in office.path.read_text()
        raise OperationalError("INSERT", None, Exception("database or disk is full"))

    admin = await start()
    monkeypatch.setattr("gateway.service.reload.reloader.import_changed_files", fail)
    assert "disk is full" in await admin.post(*OVEN, status=422)
    assert list(office.gateway.terminals) == ["mixer"]
    assert await office.audited(admin.client, "configuration.refused")


async def test_what_the_console_may_not_do_is_refused(office, start, tmp_path):
    admin = await start()
    opcua = {"protocol": "opcua", "url": "opc.tcp://127.0.0.1:1"}
    for change, words in [
        (edit("change", "links", "mixer", port=str(office.path)), "neither a serial port"),
        (edit("change", "links", "mixer", port="${HOME}"), "from the environment"),
        (edit("change", "terminals", "mixer", language="\ue0000\ue001"), "U+E000"),
        (edit("change", "terminals", "mixer", mapping="gateway.yaml"), "no terminal has this mapping"),
        (edit("add", "terminals", "../up", model="vt100", link="mixer"), "is not a name"),
        (edit("add", "plcs", "p", **opcua, server_certificate="../other.pem"), "outside the plant's folder"),
        (edit("change", "web", "listen"), "section"),
        (edit("remove", "links", "mixer"), "unknown link 'mixer'"),
        (edit("remove", "tags", "speed", "mixer"), "unknown tag 'speed'"),
    ]:
        assert words in await admin.post(change, status=422)
    outside = (office.folder / "mixer.yaml").rename(tmp_path / "outside.yaml")
    (office.folder / "mixer.yaml").symlink_to(outside)
    assert "outside the plant's" in await admin.post(
        edit("add", "tags", "a", "mixer", type="bool"), status=422
    )


async def test_no_secret_is_shown_or_follows_a_new_address(office, start, monkeypatch):
    monkeypatch.setenv("PLC_USER", "from-the-environment")
    login = {"user": "${PLC_USER}", "password": SECRET}
    office.config["plcs"] = {"p": {"protocol": "opcua", "url": f"opc.tcp://127.0.0.1:{free_port()}"} | login}
    office.terminals["mixer"]["language"] = "${PLC_USER}"
    admin = await start()
    elsewhere = f"opc.tcp://127.0.0.1:{free_port()}"
    shown = (await admin.get())["plcs"]["p"]
    await admin.post(edit("change", "plcs", "p", **shown | {"poll": "1s"}))
    settings = office.gateway.plant.plcs["p"].settings
    assert (settings.user, settings.password, settings.poll) == ("from-the-environment", SECRET, 1)
    for values in ({"url": elsewhere}, shown | {"url": elsewhere}, {"insecure": True}):
        assert "type it again" in await admin.post(edit("change", "plcs", "p", **values), status=422)
    moved = {"url": elsewhere, "password": "typed-just-now"}
    assert "User: " in await admin.post(edit("change", "plcs", "p", **moved), status=422)
    await admin.post(edit("change", "plcs", "p", **moved, user="ann"))
    await admin.post(undo=2)
    await admin.post(edit("remove", "plcs", "p"))
    admin.by_hand("gateway.yaml", "19200", '"${PLC_USER}"')
    assert "${PLC_USER}" in (await admin.get())["faults"][0]["cause"]
    await admin.post(undo=4, status=422)
    admin.by_hand("gateway.yaml", "{", f"{{password: *{SECRET},")
    assert "not valid YAML" in (await admin.get())["detail"]
    await office.audited(admin.client, "configuration.refused")
    said = admin.said + (await admin.client.get("/api/audit")).text
    assert not [secret for secret in (SECRET, "typed-just-now", "from-the-environment") if secret in said]


async def test_a_list_serves_a_master_or_is_polled(office, start):
    admin = await start()
    review = await admin.post(upload=upload("master"))
    tags = await admin.tags()
    # The mixer has HR100 to HR104, and a master cannot write an input register.
    wanted = {"Level": "HR112", "Flow": "HR110", "Inlet": "HR113", "Run": "CO100", "speed": "HR100"}
    assert {name: tags[name]["modbus"] for name in wanted} == wanted
    assert tags["Level"] == {"type": "uint16", "modbus": "HR112"}
    assert sum("so it gets" in each["cause"] for each in review["warnings"]) == 2
    assert (await admin.post(upload=upload("master"), route="review"))["rows"] == []
    assert "unknown tag 'speed'" in await admin.post(upload=upload("master", merge=False), status=422)

    await admin.post(undo=1)
    assert "has none" in await admin.post(upload=upload("plc"), status=422)
    plc = edit("add", "plcs", "p", protocol="modbus-tcp", host=f"127.0.0.1:{free_port()}")
    await admin.post(plc, edit("change", "terminals", "mixer", plc="p"), upload=upload("plc"))
    assert set(office.gateway.plant.plcs["p"].terminals["mixer"].tags) == {"Level", "Flow", "Inlet", "Run"}
    await admin.post(edit("add", "tags", "more", "mixer", type="float32") | {"access": "read"})
    assert (await admin.tags())["more"] == {"type": "float32", "modbus": "IR100"}
    for text, known in [(KEPWARE, True), ("name,type\na,bool\n", True), ("name,type,Reg\na,Word,1\n", False)]:
        sheet = {"file": "a.csv", "data": b64encode(text.encode()).decode()}
        assert (await admin.client.post("/api/setup/outline", json=sheet)).json()["known"] == known


async def test_a_port_in_service_is_not_probed(office, start):
    async def vuepoint(reader, writer):
        while await reader.read(100):
            writer.write(b"\x06\r")
        writer.close()

    async with await asyncio.start_server(vuepoint, "127.0.0.1", 0) as server:
        request = {"port": f"socket://127.0.0.1:{server.sockets[0].getsockname()[1]}"}
        office.links["mixer"] = request
        admin = await start()
        refusal = await admin.client.post("/api/setup/probe", json=request)
        assert refusal.status_code == 409 and "for terminal 'mixer'" in refusal.text
        await office.gateway.disable("mixer")
        result = (await admin.client.post("/api/setup/probe", json=request)).json()
        assert [each["model"] for each in result["found"]] == ["vuepoint3"]


async def test_a_changed_file_replaces_a_published_revision_only_when_told_to(office, start):
    async def publish(old, new):
        stored = (await admin.client.get("/api/page-sets/main")).json()
        body = {"text": stored["text"].replace(old, new), "base": stored["revision"]}
        assert (await admin.client.put("/api/page-sets/main", json=body)).is_success

    async def reload(**body):
        outcome = (await admin.client.post("/api/reload", json=body or None)).json()
        return outcome["held_back"], (await admin.client.get("/api/page-sets/main")).json()["text"]

    admin = await start()
    await publish("Second", "Published")
    admin.by_hand("main.pages.yaml", "Second", "By hand")
    asked, text = await reload()
    assert asked == [{"kind": "pages", "name": "main", "revision": 2}] and "Published" in text
    await publish("Published", "Later")
    asked, text = await reload(supersede=asked)
    assert asked[0]["revision"] == 3 and "Later" in text
    asked, text = await reload(supersede=asked)
    assert asked == [] and "By hand" in text

    await publish("By hand", "Kept")
    admin.by_hand("main.pages.yaml", "By hand", "Declined")
    asked = (await admin.client.get("/api/reload/held-back")).json()
    assert [each["revision"] for each in asked] == [5]
    asked, text = await reload(keep=asked)
    assert asked == [] and "Kept" in text
    assert starting_content(office.gateway.plant, office.database).to_import == []


def test_only_serial_devices_and_device_servers_are_ports(tmp_path):
    master, slave = os.openpty()
    (tmp_path / "pty").symlink_to(os.ttyname(slave))
    (tmp_path / "ttyUSB0").symlink_to(os.devnull)
    for port in (os.ttyname(slave), tmp_path / "pty", "/dev/ttyUSB99", "rfc2217://moxa:4001?poll_modem"):
        require_serial(str(port))
    os.close(master), os.close(slave)
    devices = [os.devnull, "/dev/tty", "/dev/tty1", "/dev/ptmx", "/dev/pts/../null", tmp_path / "ttyUSB0"]
    for port in (*devices, "", "ttyUSB0", "loop://", "spy:///dev/ttyS0", "rfc2217://a:1?logging=debug"):
        with pytest.raises(InputError):
            require_serial(str(port))


def test_a_free_address_fills_a_gap_only_at_the_end_of_the_table():
    wide = {"type": "float32"}
    free = FreeAddresses({"a": {"type": "bool", "modbus": "HR101.3"}, "b": wide | {"modbus": "HR65532"}})
    assert [free.take(wide, writable=True) for _ in range(2)] == ["HR65534", "HR102"]


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.sampled_from(["bool", "int16", "float32", "float64"]), st.integers(98, 110))))
def test_wished_and_free_addresses_never_overlap(wishes):
    free, entries = FreeAddresses({}), {}
    for index, (kind, number) in enumerate(wishes):
        tag, wish = {"type": kind}, parse_address(f"HR{number}" + f".{index % 3}" * (kind == "bool"))
        address = wish if free.claim(tag, wish) else free.take(tag, writable=True)
        entries[f"t{index}"] = TagEntry(type=kind, modbus=address)
    assert check_placements({name: (entry, entry) for name, entry in entries.items()}) == []


def test_every_key_of_every_model_has_a_field():
    forms = all_forms()
    for name, model in MODELS.items():
        assert [field.key for field in forms.models[name].fields] == list(model.settings.model_fields)
    kinds = {field.key: (field.kind, field.default) for field in forms.protocols["opcua"].fields}
    assert (kinds["password"], kinds["poll"]) == (("secret", ""), ("text", "100ms"))
