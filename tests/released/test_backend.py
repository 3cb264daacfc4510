"""A console that a program has put together from the parts of release 0.1.0."""

from contextlib import AsyncExitStack
from importlib import import_module

import httpx

from gateway.web.app import make_app
from gateway.web.console import Console
from tests.web.office import Office


async def test_the_console_works_on_the_released_backend(tmp_path):
    async with AsyncExitStack() as stack:
        office = Office(tmp_path, stack)
        office.config["web"]["configure"] = True
        gateway = (await office.start(roles=())).gateway
        backend = import_module("gateway.service.web_backend").make_backend(gateway, office.database, stack)
        reload = backend.plant.reload
        backend.plant.reload = lambda: reload()  # as it was declared
        console = Console(gateway.plant.web, backend, demo=True)
        stack.callback(console.close)
        transport = httpx.ASGITransport(make_app(console))
        async with httpx.AsyncClient(transport=transport, base_url=office.url) as client:
            page_set = gateway.plant.terminals["mixer"].entry.page_set
            paths = ["endpoints", "terminals/mixer/commissioning", f"page-sets/{page_set}/choices", "setup"]
            answers = [await client.get(f"/api/{path}") for path in paths]
            answers.append(await client.post("/api/reload"))
    assert [each.status_code for each in answers] == [200, 200, 200, 403, 200]
