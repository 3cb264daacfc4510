"""Stand-ins through the API: handing over, the role, a tablet's login, and PINs."""

import json
import re
from contextlib import AsyncExitStack, asynccontextmanager

import pytest
from asyncua import Client, ua
from websockets.asyncio.client import connect
from websockets.exceptions import InvalidStatus

from gateway.core.input.reports import State
from gateway.service.startup import running
from gateway.store import users
from gateway.store.kept_logins import list_logins
from gateway.store.users import Role
from gateway.web.pairing import PairingCodes, tablet_address
from gateway.web.settings import WebSettings
from tests.support.programs import free_port
from tests.support.waiting import PATIENCE, until
from tests.support.works import kinds
from tests.web.office import PASSWORD, Tab

STAND_IN = "/api/terminals/mixer/stand-in"


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    # tests/core/test_stand_in.py holds these limits to a simulated clock.
    for name in ("RELEASE_SECONDS", "ABSENT_SECONDS"):
        monkeypatch.setattr(f"gateway.core.stand_in.attendance.{name}", PATIENCE)
    monkeypatch.setattr("gateway.core.stand_in.attendance.BETWEEN_KEYS_SECONDS", 0)


@asynccontextmanager
async def kiosk(office, client, terminal="mixer"):
    cookies = {"Cookie": "; ".join(f"{name}={value}" for name, value in client.cookies.items())}
    address = f"ws://127.0.0.1:{office.port}/api/kiosk/terminals/{terminal}"
    options = {"origin": office.url, "additional_headers": cookies, "proxy": None, "open_timeout": PATIENCE}
    async with connect(address, **options) as socket:
        tab = Tab(socket)
        try:
            await until(lambda: office.gateway.terminals[terminal].state is State.ONLINE)
            yield tab
        finally:
            tab.listening.cancel()


async def hold_start(tab):
    await tab.socket.send(json.dumps({"type": "down", "seen": tab.seen, "control": "button 1"}))


async def paired_tablet(office, admin):
    code = (await admin.post(f"{STAND_IN}/code")).json()["code"]
    tablet = await office.client()
    assert (await tablet.post("/api/kiosk/login", json={"code": code})).status_code == 204
    assert (await tablet.post("/api/kiosk/login", json={"code": code})).status_code == 401
    return tablet


async def test_an_admin_hands_over_a_tablet_presses_and_all_is_audited(office):
    await office.start(roles=[Role.ADMIN])
    admin, seen = await office.client("admin"), kinds(office.mixer)
    for _ in range(2):
        assert (await admin.put(STAND_IN)).json() == {"saved": True}
    tablet = await paired_tablet(office, admin)
    async with office.tab(admin) as mirror:  # watching is not attending
        await mirror.shows("[START]")
        status = (await admin.get("/api/terminals/mixer")).json()
        assert (status["stand_in"], status["state"], "no browser" in status["reason"]) == (
            True,
            "offline",
            True,
        )
    async with kiosk(office, tablet) as tab:
        await hold_start(tab)
        await until(lambda: seen)
        assert (await admin.post("/api/terminals/mixer/tap", json={"key": "a"})).status_code == 409
    await until(lambda: office.mixer.state is State.OFFLINE)
    async with kiosk(office, tablet) as tab:
        await hold_start(tab)
        await until(lambda: len(seen) == 3)
        await admin.delete(STAND_IN)
        assert (seen, office.mixer.tags["start"].value) == ([6, 7, 6, 7], False)
        await tab.socket.wait_closed()
    assert await office.audited(admin, "terminal.hand_back") == [("admin", "mixer", "")]
    assert await office.audited(admin, "terminal.hand_over") == [("admin", "mixer", "")]
    assert set(await office.audited(admin, "terminal.operate")) == {
        ("tablet-mixer", "mixer", "as its stand-in")
    }
    assert ("admin", "tablet-mixer", "stand-in for mixer") in await office.audited(admin, "user.add")


async def test_the_role_sees_and_does_nothing_else(office):
    office.add("oven")
    office.config["opcua"] = {"listen": f"127.0.0.1:{(opcua_port := free_port())}"}
    await office.start(roles=[Role.ADMIN, Role.VIEWER])
    admin, viewer = await office.client("admin"), await office.client("viewer")
    pad = {"name": "pad", "role": "stand-in", "password": PASSWORD}
    for terminals in ([], ["mixr"]):
        assert (await admin.post("/api/users", json=pad | {"terminals": terminals})).status_code == 422
    assert (await admin.post("/api/users", json=pad | {"terminals": ["mixer"]})).status_code == 204
    assert (await admin.post("/api/tokens", json={"name": "t", "role": "stand-in"})).status_code == 422
    for name in ("mixer", "oven"):
        await office.gateway.set_stand_in(name, True)
    tablet, paths = await office.client("pad"), (await admin.get("/api/openapi.json")).json()["paths"]
    routes = {(method, path) for path in paths for method in paths[path]} | {("get", "/api/openapi.json")}
    allowed = set()
    for method, path in routes - {("delete", "/api/session")}:
        answer = await tablet.request(method, re.sub(r"\{\w+\}", "mixer", path), json={})
        allowed |= set() if answer.status_code == 403 else {f"{method} {path}"}
    assert allowed == {
        "get /healthz",
        "get /api/session",
        "post /api/session",
        "post /api/kiosk/login",
        "get /api/kiosk/terminals",
    }
    assert (await tablet.get("/")).headers["location"] == "/kiosk"
    assert (await tablet.get("/api/kiosk/terminals")).json() == [{"name": "mixer", "stand_in": True}]
    for opening in (kiosk(office, tablet, "oven"), kiosk(office, viewer), office.tab(tablet)):
        with pytest.raises(InvalidStatus, match="403"):
            async with opening:
                pass
    scada = Client(f"opc.tcp://127.0.0.1:{opcua_port}", timeout=PATIENCE)
    scada.set_user("pad")
    scada.set_password(PASSWORD)
    with pytest.raises(ua.uaerrors.BadUserAccessDenied):
        await scada.connect()

    async with kiosk(office, tablet) as tab:
        await hold_start(tab)
        await until(lambda: office.mixer.tags["start"].value)
        assert (await admin.patch("/api/users/pad", json={"terminals": ["oven"]})).status_code == 204
        await tab.socket.wait_closed()
    await until(lambda: not office.mixer.tags["start"].value)
    assert (await tablet.get("/api/kiosk/terminals")).status_code == 401
    assert {"name": "pad", "role": "stand-in", "terminals": ["oven"]} in (
        await admin.get("/api/users")
    ).json()


async def test_a_tablet_stays_logged_in_across_a_restart_until_it_logs_out(office):
    async with AsyncExitStack() as first_run:
        outer, office._stack = office._stack, first_run
        await office.start(roles=[Role.ADMIN])
        office._stack = outer
        admin = await office.client("admin")
        tablets = [await paired_tablet(office, admin) for _ in range(2)]
        assert "Max-Age" in (await tablets[0].get("/api/kiosk/terminals")).headers["set-cookie"]
        cookie, session = dict(tablets[1].cookies), (await tablets[1].get("/api/session")).json()
        await until(lambda: len(list_logins(office.database)) == 2)
        await tablets[1].delete("/api/session", headers={"X-CSRF-Token": session["csrf_token"]})
        await until(lambda: len(list_logins(office.database)) == 1)
        assert [user.name for user in users.list_users(office.database)] == ["admin", "tablet-mixer"]
    async with running(office.plant()):
        clients = (tablets[0], await office.client(cookies=cookie), admin)
        assert [(await each.get("/api/session")).status_code for each in clients] == [200, 401, 401]
        guesses = [await clients[1].post("/api/kiosk/login", json={"code": "1"}) for _ in range(6)]
        assert [guess.status_code for guess in guesses] == [401] * 5 + [429]


async def test_a_message_that_is_not_understood_lets_go(office):
    await office.start(roles=[Role.OPERATOR])
    await office.gateway.set_stand_in("mixer", True)
    seen = kinds(office.mixer)
    async with kiosk(office, await office.client("operator")) as tab:
        await hold_start(tab)
        await tab.socket.send('{"type": "up", "seen": NaN, "control": "button 1"}')
        await until(lambda: tab.notices)
        assert (seen, "not understood" in tab.notices[0]) == ([6, 7], True)


def test_a_code_lapses_and_a_new_one_replaces_it():
    now, user = [0.0], users.User("pad", Role.STAND_IN, "")
    codes = PairingCodes(lambda: now[0])
    old, new = codes.issue(user), codes.issue(user)
    assert (codes.redeem(old), codes.redeem(f"{new[:4]} {new[4:]}")) == (None, user)
    late, now[0] = codes.issue(user), 600.0
    assert codes.redeem(late) is None


@pytest.mark.parametrize(
    ("web", "asked_as", "address", "reachable"),
    [
        ({}, "localhost:8080", "http://127.0.0.1:8080", False),
        ({"hosts": "gw"}, "gw", "http://gw", True),
        ({"listen": "0.0.0.0:80", "hosts": "gw"}, "[::1]:80", "http://gw:80", True),
        ({"listen": "0.0.0.0:80"}, "192.0.2.5:80", "http://192.0.2.5:80", True),
    ],
)
def test_the_address_is_one_that_a_tablet_can_use(web, asked_as, address, reachable):
    assert tablet_address(WebSettings.model_validate(web), asked_as) == (f"{address}/kiosk", reachable)


async def test_whether_a_tablet_could_connect_is_known_before_a_hand_over(office):
    await office.start(roles=[Role.ADMIN])
    admin = await office.client("admin")
    cookies = "; ".join(f"{name}={value}" for name, value in admin.cookies.items())
    for host, reachable in (("localhost", False), ("192.0.2.5", True)):  # the second as through a proxy
        answer = await admin.get("/api/stand-ins/reach", headers={"Host": host, "Cookie": cookies})
        assert answer.json() == {"reachable": reachable}


async def test_no_operator_gets_past_a_pin(office):
    office.pages["pages"][1] |= {"pin": "lead", "text": "{limit} {shift} {gain}", "entry": ["limit", "shift"]}
    office.pages["pages"][1]["entry"].append("gain")
    office.add("twin", mapping="mixer.yaml", page_set=None)
    office.config["plcs"] = {"plc": {"protocol": "modbus-tcp", "host": f"127.0.0.1:{free_port()}"}}
    for name in ("mixer", "twin"):
        office.terminals[name]["plc"] = "plc"
    places = {"gain": "HR10", "alias": "HR10", "beside": "HR11"}
    office.tags("mixer").update({name: {"type": "uint16", "plc": place} for name, place in places.items()})
    await office.start(roles=[Role.OPERATOR, Role.ADMIN])
    operator, admin = await office.client("operator"), await office.client("admin")

    async def is_kept_out(client, place):
        terminal, tag = place.split(".")
        answer = await client.put(f"/api/terminals/{terminal}/tags/{tag}", json={"value": 1})
        return answer.status_code == 403 and "behind a PIN" in answer.text

    answer = await operator.post("/api/terminals/mixer/show", json={"page": 2, "message": 1})
    assert (answer.status_code, office.mixer.status()[2:4]) == (403, (1, 0))
    for place in ("mixer.limit", "twin.shift", "mixer.alias", "twin.gain"):
        assert await is_kept_out(operator, place), place
    assert not (office.mixer.tags["limit"].known or office.mixer.tags["shift"].known)
    for client, place in ((operator, "twin.limit"), (operator, "mixer.beside"), (admin, "mixer.limit")):
        assert not await is_kept_out(client, place), place
    assert (await admin.post("/api/terminals/mixer/show", json={"page": 2})).json()["page"] == 2
