"""`gateway demo`."""

import logging
import socket
import sys
import tempfile
from contextlib import AsyncExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.process import exit_on_signals, run_until_stopped, start_logging

if TYPE_CHECKING:
    from gateway.config.plant import Plant, TerminalPlan
    from gateway.core.terminal import Terminal

_USUAL_PORTS = {"modbus": 5020, "opcua": 4840, "web": 8080}
_Port = Annotated[
    int | None,
    typer.Option(min=1, max=65535, help="On loopback. By default the usual port, or else a free one."),
]


def demo(
    modbus_port: _Port = None,
    opcua_port: _Port = None,
    web_port: _Port = None,
    headless: Annotated[bool, typer.Option(help="Draw nothing; take commands on standard input.")] = False,
) -> None:
    """Run an emulated plant with a simulated PLC. It needs no set-up and keeps nothing."""
    exit_on_signals()
    from gateway.service.demo_files import copy_demo

    chosen = {"modbus": modbus_port, "opcua": opcua_port, "web": web_port}
    ports = {section: port or _free_port(_USUAL_PORTS[section]) for section, port in chosen.items()}
    start_logging(logging.WARNING if headless or not sys.stdout.isatty() else logging.CRITICAL)
    with tempfile.TemporaryDirectory(prefix="gateway-demo-", ignore_cleanup_errors=True) as folder:
        run_until_stopped(_run(copy_demo(Path(folder), ports), headless))


def _free_port(usual: int) -> int:
    from gateway.config.listen_faults import try_listening
    from gateway.core.settings import HostPort
    from gateway.service.demo_files import LOOPBACK

    try:
        try_listening(HostPort(LOOPBACK, usual))
    except OSError:
        with socket.create_server((LOOPBACK, 0)) as free:
            return int(free.getsockname()[1])
    return usual


async def _run(plant: "Plant", headless: bool) -> None:
    from functools import partial

    from gateway.cli.operating import Operated
    from gateway.cli.window import operate
    from gateway.runtime.tasks import run_in_background
    from gateway.service.demo_files import PIN
    from gateway.service.demo_plc import simulate_plc
    from gateway.service.startup import running

    terminals: list[Operated] = []

    def follow(now: "Plant") -> None:
        """A reload can add or replace an emulator. One that goes keeps its place and its last screen."""
        known = {each.name: each for each in terminals}
        for line in gateway.lines:
            for name, emulator in line.emulators.items():
                about = partial(describe, now.terminals[name], gateway.terminals[name])
                known[name] = Operated(name, emulator, wake, about)
        terminals[:] = known.values()

    def describe(plan: "TerminalPlan", terminal: "Terminal") -> str:
        latest = terminal.queue.latest
        event = f", event {latest.sequence}: {latest.kind.name.lower()} {latest.code}" if latest else ""
        return f"{terminal.name}: {plan.model.title}, unit {plan.entry.unit}{event}"

    def wake() -> None:
        for line in gateway.lines:  # a terminal that was disabled comes back on a new one
            line.wake_emulators()

    assert plant.modbus and plant.modbus.listen and plant.opcua and plant.web
    modbus, opcua = plant.modbus.listen, plant.opcua.listen
    notes = [
        f"Modbus TCP  {modbus}  units 1-{len(plant.terminals)}",
        f"OPC UA      opc.tcp://{opcua}  ns=2;s=mixer.speed",
        f"Console     {plant.web.url}",
        f"Try         mbpoll -0 -p {modbus.port} -a 1 -r 100 {modbus.host} 42",
        f"PIN         {PIN}  for SERVICE on the mixer and SETTINGS on the pasteuriser",
    ]
    async with running(plant, demo=True) as gateway, AsyncExitStack() as stack:
        run_in_background([simulate_plc(modbus)], stack)
        print(*notes, "gateway ready", sep="\n")
        follow(plant)
        stack.callback(gateway.watch(follow))
        await operate(terminals, notes, headless=headless)
