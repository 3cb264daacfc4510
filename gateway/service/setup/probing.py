"""Probes a port for the console."""

import asyncio

from gateway.config.plant import Plant
from gateway.core.problems import Fault, InputError
from gateway.core.refusals import Refused
from gateway.files.document import validate
from gateway.links.ports.port import explain, in_thread
from gateway.links.settings import EMULATED, PortSettings
from gateway.service.probe import BAUD_RATES, Finding, Search
from gateway.service.running_gateway import Gateway
from gateway.service.setup.ports import link_with, require_serial
from gateway.terminals.bus_contract import TERMINATORS
from gateway.web.schemas.setup import ProbedTerminal, ProbeRequest, ProbeResult

MAX_PROBE_SECONDS = 120.0
_SECONDS_PER_ADDRESS = 0.05


async def probe(gateway: Gateway, request: ProbeRequest) -> ProbeResult:
    if request.port == EMULATED:
        raise Refused(422, "an emulated terminal is whatever model you choose", "probe a real port")
    await in_thread(lambda: require_serial(request.port))
    line, problems = validate(PortSettings, request.model_dump(exclude_none=True))
    if line is None:
        raise InputError(*(Fault("Port", None, each.cause, each.fix) for each in problems))
    plant = gateway.plant
    if link := await in_thread(lambda: link_with(plant, line.port)):
        _require_idle(gateway, plant, link)
    # A raw TCP device server keeps its own rate.
    bauds = [line.baud] if request.baud or line.port.startswith("socket://") else BAUD_RATES
    search = Search(line, bauds, list(TERMINATORS), range(1, 256), _SECONDS_PER_ADDRESS)
    try:
        async with asyncio.timeout(MAX_PROBE_SECONDS) as limit:
            return _result(await search.run())
    except OSError as error:
        if limit.expired():
            raise Refused(504, "the probe took too long", "give the baud rate, and try again") from None
        cause = f"the port cannot be used: {explain(error)}"
        raise InputError(Fault("Port", None, cause, "check its name and its cable")) from error


def _require_idle(gateway: Gateway, plant: Plant, link: str) -> None:
    """A probe's queries would garble a line that is in service, and take its answers."""
    if reason := gateway.lent_ports.get(plant.links[link].port):
        raise Refused(409, f"the gateway is using this port {reason}", "wait for that, or stop it")
    in_service = {name for line in gateway.lines for name in line.terminals}
    if names := [plan.name for plan in plant.terminals_on(link) if plan.name in in_service]:
        state = gateway.terminals[names[0]].state.name.lower()
        cause = f"the gateway is using this port for terminal '{names[0]}', which is {state}"
        raise Refused(409, cause, f"disable {', '.join(names[:8])} first, or run its commissioning test")
    users = [f"PLC '{name}'" for name, plc in plant.plcs.items() if getattr(plc.settings, "link", "") == link]
    if plant.modbus and plant.modbus.serial and plant.modbus.serial.link == link:
        users.append("its Modbus server")
    if users:
        raise Refused(409, f"the gateway is using this port for {users[0]}", "choose another port")


def _result(finding: Finding) -> ProbeResult:
    if (lone := finding.terminal) is not None:
        found = [ProbedTerminal(model=lone.model, detail=lone.detail, address=None)]
        return ProbeResult(found=found, link={"baud": finding.baud}, advice="")
    advice = [f"Two units may have address {address}." for address in finding.bus.garbled[:8]]
    if finding.bus.found:
        found = [
            ProbedTerminal(model=each.model, detail=each.detail, address=address)
            for address, each in sorted(finding.bus.found.items())
        ]
        network = {"terminator": finding.terminator, "echo": finding.echoes}
        return ProbeResult(
            found=found, link={"baud": finding.baud, "network": network}, advice=" ".join(advice)
        )
    if finding.noisy_rates:
        rates = ", ".join(map(str, finding.noisy_rates))
        advice.append(f"Something unreadable came back at {rates} baud: try another format, such as 7E1.")
    if finding.echoes:
        advice.append("The line echoes what is sent: it is two-wire RS-485, or looped back.")
    advice.append("Check power and cable. An RCA VP-3300 never answers, nor a VuePoint in its set-up menu.")
    return ProbeResult(found=[], link={}, advice=" ".join(advice))
