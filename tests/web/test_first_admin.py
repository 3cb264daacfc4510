"""The first admin is made with the code in the log."""

import asyncio
import logging
import re

import pytest

from gateway.store import users
from gateway.web.access import Directory
from gateway.web.first_admin import REPEAT_SECONDS, FirstAdmin
from tests.web.office import PASSWORD

ROUTE = "/api/session/first-admin"


@pytest.fixture
def codes(caplog):
    caplog.set_level(logging.INFO, "gateway")
    return lambda: re.findall(r"one-time code (\S+)", caplog.text)


async def test_only_one_of_two_with_the_code_becomes_the_admin(office, codes):
    await office.start(roles=())
    [code] = codes()
    clients = {name: await office.client() for name in ("ann", "bob")}

    def make(name, password=PASSWORD):
        body = {"code": f" {code.lower().replace('-', ' ')}", "name": name, "password": password}
        return clients[name].post(ROUTE, json=body)

    assert (await make("ann", "short")).status_code == 422  # which does not use the code up
    answers = await asyncio.gather(make("ann"), make("bob"))
    [admin] = users.list_users(office.database)
    assert [each.json()["name"] for each in answers if each.is_success] == [admin.name]
    assert await office.audited(clients[admin.name], "user.add") == [(admin.name, admin.name, "admin")]
    assert {(await make(name)).status_code for name in clients} == {401, 403}
    assert "One-time code" not in (await (await office.client()).get("/login?first-admin")).text


async def test_guesses_are_limited_and_other_users_can_still_log_in(office, codes):
    await office.start(roles=[users.Role.VIEWER])
    client, body = await office.client(), {"name": "eve", "password": PASSWORD}
    assert 'first-admin">There is no admin yet' in (await client.get("/login")).text
    assert "One-time code" in (await client.get("/login?first-admin")).text
    foreign = await client.post(
        ROUTE, json=body | {"code": codes()[0]}, headers={"Origin": "http://a.example"}
    )
    guesses = ["", "-", "é", "AAAA-AAAA-AAAA", codes()[0][:-1], codes()[0]]
    answers = [await client.post(ROUTE, json=body | {"code": guess}) for guess in guesses]
    assert [each.status_code for each in (foreign, *answers)] == [403] * 6 + [429]
    assert [user.name for user in users.list_users(office.database)] == ["viewer"]


async def test_a_code_is_logged_only_with_no_admin_and_never_serves_twice(office, codes):
    await office.start(roles=[users.Role.ADMIN])
    assert codes() == []
    directory, now = Directory(office.database), 0
    first = FirstAdmin(directory, office.database, lambda: now)
    for now in (0, 1, REPEAT_SECONDS):  # noqa: B007
        first.announce()
    code, again = codes()
    assert first.accepts(code) and code == again
    with pytest.raises(Exception, match="an admin already"):  # whom its copy of the users lacks
        first.create("eve", PASSWORD)
    directory.refresh()
    assert not first.is_wanted and not first.accepts(code)
