"""Starts the OPC UA face."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import AsyncExitStack

from gateway.config.plant import Plant
from gateway.core.terminal import Terminal
from gateway.service.collector import MANY_TERMINALS, FullPasses, no_collections
from gateway.service.listening import listen_faults
from gateway.store.database import Database

_REST_OF_START_SECONDS = 5.0  # what the other faces and the lines allocate in it is not growth


async def serve_opcua(
    plant: Plant,
    terminals: Mapping[str, Terminal],
    database: Database,
    in_charge: Callable[[], bool],
    stack: AsyncExitStack,
) -> Callable[[Plant], None]:
    """Returns what to call when the terminals have changed."""
    if plant.opcua is None:
        return lambda plant: None
    with no_collections():
        from gateway.opcua.server import OpcUaServer  # asyncua is slow to import

        server = OpcUaServer(
            plant.opcua, list(terminals.values()), plant.data_dir, database=database, in_charge=in_charge
        )
        with listen_faults(plant, ("opcua", "listen"), plant.opcua.listen):
            await server.start()
    stack.push_async_callback(server.stop)
    passes = stack.enter_context(FullPasses(expect_slow=len(terminals) >= MANY_TERMINALS))
    stack.callback(asyncio.get_running_loop().call_later(_REST_OF_START_SECONDS, passes.accept_heap).cancel)
    return lambda plant: server.serve(list(terminals.values()))
