"""Gives the web console the running gateway."""

from contextlib import AsyncExitStack
from dataclasses import replace

from gateway.net.accepting import Listeners
from gateway.service.running_gateway import Gateway
from gateway.store.database import Database


async def serve_web(
    gateway: Gateway,
    database: Database,
    stack: AsyncExitStack,
    *,
    demo: bool,
    listeners: Listeners | None = None,
) -> None:
    if gateway.plant.web is None:
        return
    # FastAPI is slow to import.
    from gateway.service.console.running_plant import running_plant
    from gateway.service.setup.desk import Desk
    from gateway.web.startup import make_services, serve_console

    services = make_services(lambda: gateway.plant, running_plant(gateway, stack), database, stack)
    services = replace(services, setup=Desk(gateway, services.slow))
    acceptor = await serve_console(gateway.plant, services, stack, demo=demo)
    if listeners is not None and acceptor:
        listeners["web.listen"] = acceptor
