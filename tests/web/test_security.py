"""Who may do what, and from where."""

import asyncio
import re
import socket
import ssl
import subprocess
import sys

import pytest
from websockets.exceptions import InvalidStatus

from gateway.core.problems import InputError
from gateway.store import users
from tests.support.programs import program
from tests.web.office import PASSWORD

NAMES = {"terminals": "mixer", "libraries": "plant", "page-sets": "main"}
# Written out, so that a new route that changes anything must be thought about.
VIEWERS_MAY = {
    "/api/session",
    "/api/session/password",
    "/api/kiosk/login",
    "/api/libraries/plant/preview",
    "/api/page-sets/main/preview",
    "/api/page-sets/main/design",
    "/api/page-sets/main/trial",
}
OPERATORS_MAY = {f"/api/terminals/mixer/{end}" for end in ("show", "tap", "tags/1", "traffic", "capture")}
ADMINS_READ = ("/api/users", "/api/tokens", "/api/pins", "/api/certificates", "/api/audit")


async def test_every_route_needs_a_login_and_every_change_needs_its_role(office):
    await office.start()
    nobody, viewer, operator = [await office.client(role) for role in (None, "viewer", "operator")]
    paths = (await viewer.get("/api/openapi.json")).json()["paths"]
    routes = [
        (method, re.sub(r"\{\w+\}", "1", path.replace("{name}", NAMES.get(path.split("/")[2], "admin"))))
        for path in paths
        for method in paths[path]
        if path != "/healthz"
    ]
    assert len(routes) > 50
    for method, path in [*routes, ("get", "/api/openapi.json"), ("get", "/api/nothing")]:
        if (method, path) not in (("post", "/api/session"), ("post", "/api/kiosk/login")):
            assert (await nobody.request(method, path)).status_code == 401, path
        is_guarded = path in OPERATORS_MAY or path.startswith(ADMINS_READ) or method != "get"
        if is_guarded and path not in VIEWERS_MAY:
            assert (await viewer.request(method, path, json={})).status_code == 403, path
            refused = (await operator.request(method, path, json={})).status_code == 403
            assert refused == (path not in OPERATORS_MAY), path
    health = await nobody.get("/healthz", headers={"Host": "monitor.example"})
    assert (health.status_code, health.text, "server" in health.headers) == (200, "ok", False)


async def test_requests_from_other_sites_and_names_are_refused(office):
    office.config["web"]["hosts"] = "Gateway.Plant.Example"
    await office.start()
    admin = await office.client("admin")

    async def write(**headers):
        return (
            await admin.put("/api/terminals/mixer/tags/speed", json={"value": 5}, headers=headers)
        ).status_code

    assert await write(Origin="http://other.example") == 403
    assert await write(Origin="http://127.0.0.1:1") == 403
    assert await write(Origin="null") == 403
    assert await write(**{"X-CSRF-Token": ""}) == 403
    assert await write(Host="other.example", Origin="http://other.example") == 400
    assert not office.mixer.tags["speed"].known
    assert await write(Host="gateway.plant.example:80", Origin="http://gateway.plant.example:80") == 204
    for client, origin in (
        (admin, "http://other.example"),
        (admin, None),
        (await office.client(), office.url),
    ):
        with pytest.raises(InvalidStatus, match="403"):
            async with office.tab(client, origin=origin):
                pass
    page = await admin.get("/")
    assert "default-src 'none'" in page.headers["content-security-policy"]
    assert "unsafe" not in page.headers["content-security-policy"]


async def test_the_first_user_logs_in_is_throttled_and_is_logged_out_by_a_change(office):
    await office.start(roles=())
    client = await office.client(follow_redirects=True)
    assert "gateway user add NAME --role admin" in (await client.get("/")).text
    users.add_user(office.database, "admin", users.Role.ADMIN, PASSWORD)
    admin = await office.client("admin")
    assert 'type="password"' in (await client.get("/")).text

    wrong = {"name": "my secret", "password": "wrong"}
    assert [(await client.post("/api/session", json=wrong)).status_code for _ in range(6)] == [401] * 5 + [
        429
    ]
    assert set(await office.audited(admin, "login.failed")) == {("", "an unknown name", "")}
    mistyped = await client.post("/api/session", json={"name": "admin", "pasword": PASSWORD})
    assert mistyped.status_code == 422 and PASSWORD not in mistyped.text

    async with office.tab(admin) as tab:
        users.set_password(office.database, "admin", "another password")  # as the command line does
        await tab.socket.wait_closed()
    assert (await admin.get("/api/terminals")).status_code == 401


async def test_a_token_has_its_role_until_it_is_revoked_and_is_stored_only_as_a_hash(office):
    await office.start()
    admin = await office.client("admin")
    secret = (await admin.post("/api/tokens", json={"name": "mes", "role": "operator"})).json()["token"]
    script = await office.client(headers={"Authorization": f"Bearer {secret}"})
    assert (await script.put("/api/terminals/mixer/tags/speed", json={"value": 7})).status_code == 204
    assert (await script.get("/api/users")).status_code == 403
    assert await office.audited(admin, "tag.write") == [("token:mes", "mixer.speed", "7")]
    assert not any(secret.encode() in file.read_bytes() for file in (office.folder / "data").glob("*.db*"))
    assert (await admin.delete("/api/tokens/mes")).status_code == 204
    assert (await script.get("/api/terminals")).status_code == 401


async def test_bodies_past_their_limit_are_refused(office):
    await office.start()
    admin = await office.client("admin")
    for path, limit in (("/api/session", 64 << 10), ("/api/libraries/plant/import", 32 << 20)):
        answer = await admin.post(path, content=bytes(limit + 1))
        assert (answer.status_code, "too large" in answer.json()["detail"]) == (413, True)


async def test_silent_connections_are_capped_and_closed_but_a_mirror_stays(office, monkeypatch):
    monkeypatch.setattr("gateway.web.server.FIRST_REQUEST_SECONDS", 1)
    await office.start()
    async with office.tab(await office.client("viewer")) as tab:
        for most in (500, 0):
            monkeypatch.setattr("gateway.web.server.MAX_CONNECTIONS", most)
            reader, writer = await asyncio.open_connection("127.0.0.1", office.port)
            assert await asyncio.wait_for(reader.read(), 30) == b""
            writer.close()
            monkeypatch.setattr("gateway.web.server.FIRST_REQUEST_SECONDS", 1000)
        office.mixer.show_page(2)
        await tab.shows("Second")


async def test_only_the_demo_needs_no_login(office):
    await office.start(roles=(), demo=True)
    client = await office.client()
    assert (await client.get("/api/session")).json()["role"] == "admin"
    answer = await client.post(
        "/api/terminals/mixer/show", json={"page": 2}, headers={"Origin": "http://a.example"}
    )
    assert answer.status_code == 403


async def test_tls_serves_the_console_with_a_secure_cookie(office):
    certificate, key = office.folder / "web.crt", office.folder / "web.key"
    making = "req -x509 -newkey rsa:2048 -nodes -subj /CN=console -addext subjectAltName=IP:127.0.0.1".split()  # noqa: SIM905
    command = [program("openssl"), *making, "-keyout", key, "-out", certificate]
    await asyncio.to_thread(subprocess.run, command, check=True, capture_output=True)
    office.config["web"]["tls"] = {"certificate": "web.crt", "key": "web.key"}
    office.url = office.url.replace("http", "https")
    await office.start()
    client = await office.client(verify=ssl.create_default_context(cafile=certificate))
    login = await client.post("/api/session", json={"name": "viewer", "password": PASSWORD})
    assert {"HttpOnly", "Secure", "SameSite=lax"} <= set(login.headers["set-cookie"].split("; "))
    assert (await client.get("/api/terminals")).json()[0]["name"] == "mixer"


@pytest.mark.parametrize(
    ("web", "words"),
    [
        ({"demo": True}, "unknown key"),
        ({"hosts": ["http://gateway:80"]}, "is not a host name"),
        ({"session_timeout": "1s"}, "1min or more"),
        ({"tls": {"certificate": "none.pem", "key": "none.pem"}}, "none.pem cannot be read"),
        ({"tls": {"certificate": "plant.csv", "key": "plant.csv"}}, "give PEM files"),
        ({"listen": "0.0.0.0:8080"}, "warning: passwords will cross the network unencrypted"),
    ],
)
def test_a_fault_in_the_section_is_named_at_its_line(office, web, words):
    office.config["web"] |= web
    [fault] = office.plant().faults
    assert words in str(fault) and fault.line


async def test_a_taken_port_is_a_fault_at_its_line(office):
    with socket.create_server(("127.0.0.1", office.port)), pytest.raises(InputError) as refusal:
        await office.start()
    [fault] = refusal.value.faults
    assert "already in use" in fault.cause
    assert str(office.port) in office.path.read_text().splitlines()[fault.line - 1]


def test_reading_the_configuration_does_not_import_the_web_framework():
    code = "import sys, gateway.service.gateway; print({'fastapi', 'starlette', 'uvicorn'} & {*sys.modules})"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
