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
        outcome = await console.backend.plant.reload(options.supersede if options else ())
    except InputError as error:
        first = next(fault for fault in error.faults if not fault.warning)
        console.clerk.note("configuration.refused", "the configuration", str(first))
        raise
    console.clerk.note("configuration.reload", "the configuration", outcome.summary)
    return outcome
