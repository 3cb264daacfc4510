"""The console's pages, scripts and styles, which are read once."""

import hashlib
from pathlib import Path

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from gateway.core.refusals import Refused
from gateway.web.routes.dependencies import TheConsole

_FOLDER = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_NO_ADMIN_HIDDEN = b" data-until-admin hidden"  # on the login page's link to making one


def asset_routes() -> APIRouter:
    router = APIRouter(include_in_schema=False)
    files = {
        path.relative_to(_FOLDER).as_posix(): (path.read_bytes(), _TYPES[path.suffix])
        for path in _FOLDER.rglob("*")
        if path.suffix in _TYPES
    }
    tags = {name: f'"{hashlib.sha256(data).hexdigest()[:20]}"' for name, (data, _) in files.items()}

    def page(name: str) -> Response:
        return Response(files[name][0], media_type="text/html")

    @router.get("/")
    async def index(request: Request) -> Response:
        return page("index.html") if request.scope["caller"] else RedirectResponse("/login", 303)

    @router.get("/login")
    async def login(request: Request, console: TheConsole) -> Response:
        if request.scope["caller"]:
            return RedirectResponse("/", 303)
        if not console.first_admin.is_wanted:
            return page("login.html")
        if console.directory.users and "first-admin" not in request.query_params:
            return Response(files["login.html"][0].replace(_NO_ADMIN_HIDDEN, b""), media_type="text/html")
        console.first_admin.announce()
        return page("first-user.html")

    @router.get("/kiosk")
    async def kiosk() -> Response:
        return page("kiosk.html")

    @router.get("/static/{name:path}")
    async def static(name: str, request: Request) -> Response:
        if name not in files:
            raise Refused(404, "there is no such file", "reload the page")
        headers = {"ETag": tags[name], "Cache-Control": "no-cache"}
        if request.headers.get("if-none-match") == tags[name]:
            return Response(None, 304, headers)
        return Response(files[name][0], 200, headers, files[name][1])

    return router
