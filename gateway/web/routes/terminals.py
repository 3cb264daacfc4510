"""Links, PLCs, terminals, their tags and traffic, and the register map."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from gateway import register_map
from gateway.content.jobs.common_schemas import Frame
from gateway.content.jobs.frames import frame_of
from gateway.core.refusals import Refused, require_known
from gateway.web import summaries
from gateway.web.endpoints import endpoints
from gateway.web.mirror import mirrored
from gateway.web.pin_rules import AN_OPERATOR, require_open_page, require_open_tag
from gateway.web.routes.dependencies import (
    ADMINS,
    OPERATORS,
    TheCaller,
    TheConsole,
    TheStation,
    attachment,
    gives_file,
)
from gateway.web.schemas.terminals import (
    Disabling,
    Endpoint,
    LinkSummary,
    MapRow,
    PlcSummary,
    Show,
    TagValue,
    TagWrite,
    Tap,
    TerminalDetail,
    TerminalSummary,
    TrafficLine,
)
from gateway.web.stations import commissioner_of
from gateway.web.tab_input import control_of, require_listening
from gateway.web.tag_writes import write_value

MAX_SCREENS = 64
_TERMINALS_AT_A_TIME = 64

router = APIRouter(tags=["Terminals"])


@router.get("/links")
async def list_links(console: TheConsole) -> list[LinkSummary]:
    """Every link that has a terminal on it."""
    return [
        summaries.link_summary(link, console.backend.plant.stations) for link in console.backend.plant.links
    ]


@router.get("/plcs")
async def list_plcs(console: TheConsole) -> list[PlcSummary]:
    """Every PLC that the gateway is a client of, with its state."""
    # A plant that was written against release 0.1.0 has none.
    return [PlcSummary(**plc) for plc in getattr(console.backend.plant, "plcs", ())]


@router.get("/endpoints")
async def list_endpoints(request: Request, console: TheConsole) -> list[Endpoint]:
    """Where Modbus and OPC UA clients connect."""
    return list(endpoints(console.backend.quick.plant(), request.url.hostname or "localhost"))


@router.get("/terminals")
async def list_terminals(console: TheConsole) -> list[TerminalSummary]:
    """Every terminal with its state."""
    found: list[TerminalSummary] = []
    for station in console.backend.plant.stations.values():
        found.append(summaries.terminal_summary(station))
        if len(found) % _TERMINALS_AT_A_TIME == 0:
            await asyncio.sleep(0)
    return found


@router.get("/screens")
async def list_screens(
    terminal: Annotated[list[str], Query(max_length=MAX_SCREENS)], console: TheConsole
) -> dict[str, Frame]:
    """What the gateway wants on the screens of up to 64 terminals."""
    frames = {}
    for name in terminal:
        require_known("terminal", name, console.backend.plant.stations)
        shown = console.backend.plant.stations[name].terminal
        frames[name] = frame_of(shown.view().screen, shown.target.capabilities)
        await asyncio.sleep(0)
    return frames


@router.get("/terminals/{name}")
async def read_terminal(station: TheStation) -> TerminalDetail:
    """One terminal, with its size and keys."""
    return summaries.terminal_detail(station)


@router.get("/terminals/{name}/screen")
async def read_screen(station: TheStation) -> Frame:
    """What an emulated terminal shows, or what a real one has been told to show."""
    return frame_of(mirrored(station), station.terminal.target.capabilities)


@router.post("/terminals/{name}/show", **OPERATORS)
async def show(
    wanted: Show, station: TheStation, console: TheConsole, caller: TheCaller = AN_OPERATOR
) -> TerminalSummary:
    """Shows a page or a message, and keeps what a PLC has asked for. An unknown number sets its flag."""
    terminal = station.terminal
    if wanted.page is not None:
        require_open_page(caller, terminal, wanted.page)
        terminal.try_page(wanted.page)
        console.clerk.note("terminal.show", terminal.name, f"page {wanted.page}")
    elif wanted.back:
        terminal.end_page_trial()
        console.clerk.note("terminal.show", terminal.name, "the page from before")
    if wanted.message is not None:
        terminal.try_message(wanted.message)
        console.clerk.note("terminal.show", terminal.name, f"message {wanted.message}")
    return summaries.terminal_summary(station)


@router.post("/terminals/{name}/tap", status_code=204, **OPERATORS)
async def tap(wanted: Tap, station: TheStation, console: TheConsole) -> None:
    """Presses and releases a key or the screen of an emulated terminal, and waits until it is taken."""
    terminal, owner = station.terminal, object()
    require_listening(terminal)
    if (hand := console.hand_on(station)) is None:
        raise Refused(409, "a real terminal is view-only", "operate it where it stands")
    control = control_of(wanted, terminal)
    outcome: asyncio.Queue[Refused | None] = asyncio.Queue()
    hand.press(owner, control, outcome.put_nowait)
    hand.release(owner, control)
    console.clerk.note("terminal.operate", terminal.name)  # never which key: it may be part of a PIN
    if refusal := await outcome.get():
        raise refusal


@router.post("/terminals/{name}/disable", status_code=204, **ADMINS)
async def disable(wanted: Disabling, station: TheStation, console: TheConsole) -> None:
    """Takes it out of service until it is enabled, also across restarts."""
    await console.backend.plant.disable(station.terminal.name, wanted.reason)
    console.clerk.note("terminal.disable", station.terminal.name, wanted.reason)


@router.post("/terminals/{name}/enable", status_code=204, **ADMINS)
async def enable(station: TheStation, console: TheConsole) -> None:
    """Puts it back into service."""
    tests = commissioner_of(console.backend.plant)
    if tests and station.stand_in is None and (holder := tests.holder_of(station.terminal.name)):
        raise Refused(409, f"the commissioning test of '{holder}' has its link", "wait for that, or stop it")
    await console.backend.plant.enable(station.terminal.name)
    console.clerk.note("terminal.enable", station.terminal.name)


@router.get("/terminals/{name}/tags")
async def list_tags(station: TheStation) -> list[TagValue]:
    """Its tags, with values, addresses and quality."""
    found: list[TagValue] = []
    for value in summaries.tag_values(station):
        found.append(value)
        if len(found) % 200 == 0:
            await asyncio.sleep(0)
    return found


@router.put("/terminals/{name}/tags/{tag}", status_code=204, **OPERATORS)
async def write_tag(
    tag: str, write: TagWrite, station: TheStation, console: TheConsole, caller: TheCaller = AN_OPERATOR
) -> None:
    """Writes a tag as a Modbus or OPC UA client would, with no scaling unless `scaled` is true."""
    terminal = station.terminal
    require_known("tag", tag, terminal.tags)
    if tag in terminal.momentary_tags:
        raise Refused(403, f"'{tag}' follows a button, and would stay on", "press the button")
    if not terminal.tags[tag].writable:
        raise Refused(403, f"clients may not write '{tag}'", "change that in the mapping")
    require_open_tag(caller, console.backend, terminal, tag)
    written = write_value(terminal.tags[tag], write)
    value = "a masked value" if tag in terminal.masked_tags else written
    console.clerk.note("tag.write", f"{terminal.name}.{tag}", value)


@router.get("/terminals/{name}/traffic", **OPERATORS)
async def list_traffic(
    station: TheStation,
    after: Annotated[int, Query(ge=0, description="The last serial that you have")] = 0,
    limit: Annotated[int, Query(ge=1, le=1000)] = 200,
) -> list[TrafficLine]:
    """The latest traffic on its link, oldest first."""
    return await station.traffic.lines(after, limit)


@router.get("/terminals/{name}/capture", **gives_file("application/octet-stream"), **OPERATORS)
async def save_capture(station: TheStation) -> Response:
    """What the gateway has lately sent on its link, as a file for `gateway replay`."""
    headers = attachment(f"{station.terminal.name}.bin")
    return Response(await station.traffic.capture(), 200, headers, "application/octet-stream")


@router.get("/terminals/{name}/map")
async def read_map(station: TheStation, console: TheConsole) -> list[MapRow]:
    """Its registers and nodes."""
    rows = await console.backend.quick.run(register_map.list_rows, [station.terminal.name])
    return [MapRow(**row._asdict()) for row in rows]


@router.get("/map.csv", **gives_file("text/csv"))
async def export_map(console: TheConsole, terminal: str | None = None) -> Response:
    """The registers and nodes of one terminal, or of all."""
    if terminal is not None:
        require_known("terminal", terminal, console.backend.plant.stations)
    data = await console.backend.slow.run(
        register_map.export_rows, [terminal] if terminal else [*console.backend.plant.stations]
    )
    return Response(data, 200, attachment("register-map.csv"), "text/csv")
