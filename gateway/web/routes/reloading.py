"""Reading the configuration files again."""

from fastapi import APIRouter

from gateway.core.problems import InputError
from gateway.web.routes.dependencies import ADMINS, TheConsole
from gateway.web.schemas.setup import ReloadOptions, ReloadReport

router = APIRouter(tags=["Set-up"])


@router.post("/reload", **ADMINS)
async def reload(console: TheConsole, options: ReloadOptions | None = None) -> ReloadReport:
    """Reads the configuration files again. After any fault, nothing has changed."""
    try:
        plant = console.backend.plant  # one that was written against release 0.1.0 takes no argument
        outcome = await (plant.reload(options.supersede) if options and options.supersede else plant.reload())
    except InputError as error:
        first = next(fault for fault in error.faults if not fault.warning)
        console.clerk.note("configuration.refused", "the configuration", str(first))
        raise
    console.clerk.note("configuration.reload", "the configuration", outcome.summary)
    return outcome
