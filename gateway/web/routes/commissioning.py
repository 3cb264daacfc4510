"""The commissioning test, on a terminal of the running gateway."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Depends, Response

from gateway.core.refusals import Refused
from gateway.web.routes.dependencies import ADMINS, TheConsole, TheStation, attachment, gives_file
from gateway.web.schemas.commissioning import Commissioning, CommissioningAnswer, CommissioningStart
from gateway.web.stations import Commissioner, commissioner_of

router = APIRouter(prefix="/terminals/{name}/commissioning", tags=["Commissioning"])


async def _tests(console: TheConsole) -> Commissioner:
    if not console.settings.configure or (tests := commissioner_of(console.backend.plant)) is None:
        fix = "add `configure: true` under `web` and restart the gateway, or use `gateway commission`"
        raise Refused(403, "set-up in the console is switched off", fix)
    return tests


TheTests = Annotated[Commissioner, Depends(_tests)]


@router.get("", **ADMINS)
async def read_commissioning(tests: TheTests, station: TheStation) -> Commissioning:
    """What a test would stop, and how the latest is going. A test ends when nobody asks this any more."""
    return tests.describe(station.terminal.name)


@router.post("", status_code=201, **ADMINS)
async def start_commissioning(
    wanted: CommissioningStart, tests: TheTests, station: TheStation, console: TheConsole
) -> Commissioning:
    """Starts a test. Every terminal on the link is out of service until it ends."""
    name = station.terminal.name
    tests.start(name, wanted.neighbours, partial(console.clerk.note, "terminal.tested", name))
    started = tests.describe(name)
    also = f"also stops {', '.join(started.neighbours)}" if started.neighbours else ""
    console.clerk.note("terminal.test", name, also)
    return started


@router.post("/answer", status_code=204, **ADMINS)
async def answer_commissioning(given: CommissioningAnswer, tests: TheTests, station: TheStation) -> None:
    """Answers the open question."""
    tests.answer(station.terminal.name, given.question, given.answer)


@router.post("/leave", status_code=204, **ADMINS)
async def leave_commissioning(tests: TheTests, station: TheStation) -> None:
    """Says that its page is closing. The test ends shortly, unless it is read again."""
    tests.leave(station.terminal.name)


@router.post("/stop", status_code=204, **ADMINS)
async def stop_commissioning(tests: TheTests, station: TheStation) -> None:
    """Ends the test, once it has put back what it moved."""
    tests.stop(station.terminal.name)


@router.get("/report", **gives_file("application/json"), **ADMINS)
async def save_commissioning_report(tests: TheTests, station: TheStation) -> Response:
    """Of the latest test, as `gateway commission` saves it."""
    name = station.terminal.name
    return Response(await tests.report(name), 200, attachment(f"commission-{name}.json"), "application/json")
