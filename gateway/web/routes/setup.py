"""Links, terminals, PLCs and tags, changed in the files."""

from typing import Annotated

from fastapi import APIRouter, Depends

from gateway.content.jobs.schemas import SheetOutline
from gateway.core.problems import InputError
from gateway.core.refusals import Refused
from gateway.web.routes.dependencies import ADMINS, TheConsole
from gateway.web.schemas.setup import (
    Configuration,
    Forms,
    PortChoice,
    ProbeRequest,
    ProbeResult,
    Proposal,
    Review,
    Sheet,
    TagTable,
)
from gateway.web.setup_desk import SetupDesk

MAX_PROPOSAL_BYTES = 12 * 1024 * 1024  # a sheet of 8 MiB in base64, and edits
_ROWS_AUDITED = 20

router = APIRouter(prefix="/setup", tags=["Set-up"])


async def _desk(console: TheConsole) -> SetupDesk:
    if not console.settings.configure or console.backend.setup is None:
        fix = "add `configure: true` under `web` in the configuration file, and restart the gateway"
        raise Refused(403, "set-up in the console is switched off", fix)
    return console.backend.setup


TheDesk = Annotated[SetupDesk, Depends(_desk)]


@router.get("", **ADMINS)
async def read_setup(desk: TheDesk) -> Configuration:
    """The links, terminals and PLCs in the files, and the changes made here."""
    return await desk.configuration()


@router.get("/forms", **ADMINS)
async def read_setup_forms(desk: TheDesk) -> Forms:
    """The keys of a link, a tag, each model and each protocol."""
    return await desk.forms()


@router.get("/terminals/{name}/tags", **ADMINS)
async def read_setup_tags(name: str, desk: TheDesk) -> TagTable:
    """A terminal's tags, as its mapping has them."""
    return await desk.tags(name)


@router.post("/outline", max_body_size=MAX_PROPOSAL_BYTES, **ADMINS)
async def outline_tag_sheet(sheet: Sheet, desk: TheDesk) -> SheetOutline:
    """Whether a tag list imports as it is, and else its first rows."""
    return await desk.outline(sheet)


@router.post("/review", max_body_size=MAX_PROPOSAL_BYTES, **ADMINS)
async def review_setup_change(proposal: Proposal, desk: TheDesk) -> Review:
    """Checks a change, and gives its difference. It changes nothing."""
    return await desk.review(proposal)


@router.post("/apply", max_body_size=MAX_PROPOSAL_BYTES, **ADMINS)
async def apply_setup_change(proposal: Proposal, desk: TheDesk, console: TheConsole) -> Review:
    """Writes a change to the files and reloads, all or nothing."""
    try:
        review = await desk.apply(proposal)
    except (InputError, Refused) as error:
        faults = [error.fault] if isinstance(error, Refused) else error.faults
        first = next(fault for fault in faults if not fault.warning)
        console.clerk.note("configuration.refused", "the configuration", str(first).removeprefix(": "))
        raise
    rows = [
        f"{row.subject} {row.key}".strip() + f": {row.before or 'none'} -> {row.after or 'none'}"
        for row in review.rows[:_ROWS_AUDITED]
    ]
    more = len(review.rows) + review.rows_left_out - len(rows)
    console.clerk.note(
        "configuration.change", review.summary, "; ".join(rows + [f"{more} more"] * (more > 0))
    )
    return review


@router.get("/ports", **ADMINS)
async def list_ports(desk: TheDesk) -> list[PortChoice]:
    """The serial ports of the gateway's computer."""
    return await desk.ports()


@router.post("/probe", **ADMINS)
async def probe_port(request: ProbeRequest, desk: TheDesk, console: TheConsole) -> ProbeResult:
    """Asks what is on a port, as `gateway probe` does. A port that the gateway is using is refused."""
    result = await desk.probe(request)
    found = ", ".join(each.model for each in result.found)
    console.clerk.note("port.probe", request.port, found or "nothing answered")
    return result
