"""Endpoints, the operator's units, and text that is not whole."""

import json
import re
from types import SimpleNamespace

from gateway.register_map import export_rows, list_rows
from gateway.store.users import Role
from gateway.web.endpoints import endpoints
from tests.web.test_security import NAMES


async def test_a_tag_is_set_in_the_operators_units(office):
    heat = {"type": "int16", "modbus": "HR110", "scale": 0.1, "offset": -40, "max": 1400, "min": 0}
    office.tags("mixer")["heat"] = heat | {"units": "°C"}
    await office.start(roles=[Role.ADMIN])
    admin = await office.client("admin")

    async def write(value, **options):
        answer = await admin.put("/api/terminals/mixer/tags/heat", json={"value": value} | options)
        return office.mixer.tags["heat"].value if answer.is_success else answer.json()["detail"]

    assert [await write(20.3, scaled=True), await write(20)] == [603, 20]
    assert "steps of 0.1 °C; the nearest is 20.3" in await write(20.26, scaled=True)
    for value in (100.1, 10**400):
        assert "limits -40 to 100 °C" in await write(value, scaled=True)
    tag = (await admin.get("/api/terminals/mixer/tags")).json()[-1]
    assert (tag["value"], tag["scaled"], tag["units"]) == (20, -38, "°C")
    assert (await office.audited(admin, "tag"))[-1][2] == "20.3 °C, which clients read as 603"
    [modbus] = (await admin.get("/api/endpoints")).json()
    assert modbus["address"] == f"127.0.0.1:{office.modbus_port}"


async def test_half_a_character_is_refused_by_every_route(office):
    await office.start(roles=[Role.ADMIN])
    admin, as_json = await office.client("admin"), {"Content-Type": "application/json"}
    paths = (await admin.get("/api/openapi.json")).json()["paths"]
    routes = [
        (method, re.sub(r"\{\w+\}", "1", path.replace("{name}", NAMES.get(path.split("/")[2], "admin"))))
        for path in paths
        for method, route in paths[path].items()
        if "application/json" in route.get("requestBody", {}).get("content", {})
    ]
    assert len(routes) > 12
    for method, path in routes:
        answer = await admin.request(method, path, content=rb'{"a": [{"b\udc00": 1}]}', headers=as_json)
        assert answer.json()["detail"].startswith("a: it holds half of a character"), path

    async def write(content):
        return (
            await admin.put("/api/terminals/mixer/tags/batch", content=content, headers=as_json)
        ).status_code

    half = '{"value": "\ud83d"}'
    assert [await write(half.encode(each, "surrogatepass")) for each in ("utf-8", "utf-16")] == [422, 422]
    assert await write(json.dumps({"value": "\U0001f600"})) == 204
    assert (await admin.get("/api/terminals/mixer/tags")).status_code == 200


async def test_page_0_still_asks_for_nothing(office):
    await office.start(roles=[Role.OPERATOR])
    operator, pages = await office.client("operator"), []
    for wanted in ({"page": 2}, {"page": 0, "message": 1}, {"back": True}):
        await operator.post("/api/terminals/mixer/show", json=wanted)
        pages.append(office.mixer.panel.navigation.number)
    assert pages == [2, 2, 1]


def test_a_server_on_every_address_is_shown_as_the_browser_reached_it(office):
    lists = {"allow": ["10.0.0.5"], "read_only": ["10.0.1.0/24"]}
    office.config |= {"modbus": {"listen": "0.0.0.0:502"} | lists, "opcua": {"listen": "0.0.0.0:4840"}}
    assert [tuple(each.model_dump().values()) for each in endpoints(office.plant(), "gw")] == [
        ("Modbus TCP", "gw:502", "10.0.0.5; only to read: 10.0.1.0/24"),
        ("OPC UA", "opc.tcp://gw:4840", "any computer, with a trusted certificate"),
    ]


def test_a_terminals_own_tags_come_first_in_its_map_but_not_in_the_csv(office):
    office.tags("mixer")["only_opc"] = {"type": "bool"}
    place = SimpleNamespace(plant=office.plant())
    names = [row.name for row in list_rows(place, ["mixer"])]
    lines = export_rows(place, ["mixer"]).decode().splitlines()
    assert (lines[1].split(",")[1], lines[-1].split(",")[1]) == ("Status.State", "only_opc")
    assert (set(names[:6]), names[6]) == (set(office.tags("mixer")), "Status.State")
