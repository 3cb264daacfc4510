"""Reading the configuration files again."""

from fastapi import APIRouter

from gateway.core.problems import InputError
from gateway.web.routes.dependencies import ADMINS, TheConsole
from gateway.web.schemas.setup import HeldBack, ReloadOptions, ReloadReport

router = APIRouter(tags=["Set-up"])


@router.get("/reload/held-back", **ADMINS)
async def list_held_back(console: TheConsole) -> list[HeldBack]:
    """The changed files that a reload would not import unless it is told to."""
    return await console.backend.setup.held_back() if console.backend.setup else []


@router.post("/reload", **ADMINS)
async def reload(console: TheConsole, options: ReloadOptions | None = None) -> ReloadReport:
    """Reads the configuration files again. After any fault, nothing has changed."""
    options = options or ReloadOptions()
    try:
        plant = console.backend.plant  # one that was written against release 0.1.0 takes no argument
        has_choices = options.supersede or options.keep
        outcome = await (plant.reload(options.supersede, options.keep) if has_choices else plant.reload())
    except InputError as error:
        first = next(fault for fault in error.faults if not fault.warning)
        console.clerk.note("configuration.refused", "the configuration", str(first))
        raise
    console.clerk.note("configuration.reload", "the configuration", outcome.summary)
    return outcome
