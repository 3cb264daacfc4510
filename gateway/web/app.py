"""Puts the routes together."""

from importlib.metadata import version

from fastapi import Depends, FastAPI
from fastapi.responses import PlainTextResponse
from fastapi.security import HTTPBearer
from starlette.types import ASGIApp

from gateway.content.jobs.common_schemas import Refusal
from gateway.web.assets import asset_routes
from gateway.web.console import Console
from gateway.web.errors import explain_errors
from gateway.web.guard import Guard
from gateway.web.manual.routes import manual_routes
from gateway.web.routes import (
    admin,
    commissioning,
    kiosk,
    libraries,
    live,
    page_sets,
    records,
    reloading,
    session,
    setup,
    stand_ins,
    terminals,
)
from gateway.web.whole_text import refuse_half_characters

MAX_BODY_BYTES = 64 * 1024  # but for the routes that say otherwise
_SUBJECTS = (
    terminals,
    stand_ins,
    commissioning,
    libraries,
    page_sets,
    records,
    setup,
    reloading,
    admin,
    session,
)


def make_app(console: Console) -> ASGIApp:
    app = FastAPI(
        title="Terminal Gateway",
        version=version("terminal-gateway"),
        description="Times are seconds since 1970. Rows and columns count from 1.",
        openapi_url="/api/openapi.json",
        docs_url=None,  # both would load from the internet
        redoc_url=None,
        redirect_slashes=False,
        dependencies=[Depends(refuse_half_characters)],
        max_body_size=MAX_BODY_BYTES,
        generate_unique_id_function=lambda route: route.name,
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
    )
    app.state.console = console
    explain_errors(app)
    for subject in _SUBJECTS:
        app.include_router(
            subject.router,
            prefix="/api",
            dependencies=[Depends(HTTPBearer(auto_error=False))],  # for the schema: the guard does the check
            responses={"4XX": {"model": Refusal, "description": "Refused, and nothing was changed"}},
        )
    app.include_router(live.router, prefix="/api")
    app.include_router(kiosk.router, prefix="/api")
    app.include_router(asset_routes())
    app.include_router(manual_routes())

    @app.head("/healthz", include_in_schema=False)
    @app.get("/healthz", tags=["Session"], response_class=PlainTextResponse)
    async def health() -> str:
        """Says `ok` while the gateway runs. It needs no login."""
        return "ok"

    app.openapi()  # now, as it would stall running terminals
    return Guard(app, console)
