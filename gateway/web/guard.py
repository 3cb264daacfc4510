"""Checks every request before its body is read, and marks every answer with what a browser may do with it."""

import ipaddress
import re
import secrets
import socket

from starlette.requests import HTTPConnection
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gateway.content.jobs.common_schemas import refusal_json
from gateway.core.refusals import Refused
from gateway.store.audit import Actor, acting_as
from gateway.store.users import Role
from gateway.web.access import Caller
from gateway.web.console import Console, address_of

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"cross-origin-opener-policy", b"same-origin"),
]
_TOO_LARGE = Refused(
    413, "that is too large", "keep a sheet to 32 MiB, an edit to 4 MiB and the rest to 64 KiB"
)
_LOGGING_IN = {("POST", "/api/session"), ("POST", "/api/kiosk/login")}
# All that the role stand-in may ask for, so that a route which is added later is closed to it.
_FOR_STAND_INS = re.compile(r"(GET|DELETE) /api/session|GET /(kiosk|static/.*)|(GET|WS) /api/kiosk/.*")
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+?)\.?)(?::\d{1,5})?", re.ASCII)


class Guard:
    def __init__(self, app: ASGIApp, console: Console) -> None:
        self._app, self._console = app, console
        settings, own = console.settings, socket.gethostname().lower()
        self._names = {"localhost", own, own.partition(".")[0], settings.listen.host.lower(), *settings.hosts}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = [*message["headers"], *_HEADERS]
                if not any(name == b"cache-control" for name, _ in headers):
                    headers.append((b"cache-control", b"no-store"))
                message = {**message, "headers": headers}
            await send(message)

        connection = HTTPConnection(scope)
        try:
            caller = scope["caller"] = self._admit(connection)
        except Refused as refusal:
            if scope["type"] == "websocket":
                await send({"type": "websocket.close"})  # before an accept, this is a 403
            else:
                await refusal_response(refusal)(scope, receive, send_marked)
            return

        if caller and not _is_open_to(caller, scope):
            await RedirectResponse("/kiosk", 303)(scope, receive, send_marked)
            return

        too_large = False

        async def send_explained(message: Message) -> None:
            """Starlette words its own 413, with no limit and no fix."""
            nonlocal too_large
            if message["type"] == "http.response.start" and message["status"] == 413:
                too_large = True
                await refusal_response(_TOO_LARGE)(scope, receive, send_marked)
            elif not too_large:
                await send_marked(message)

        with acting_as(Actor(caller.name if caller else "", f"web {address_of(connection)}")):
            await self._app(scope, receive, send_explained)

    def _admit(self, connection: HTTPConnection) -> Caller | None:
        headers, path = connection.headers, connection.scope["path"]
        method, host = connection.scope.get("method"), headers.get("host", "").lower()
        if path == "/healthz" and method in ("GET", "HEAD"):
            return None
        if not self._is_ours(host):
            raise Refused(400, "the console does not answer to that host name", "add it to `web: hosts`")
        origin = headers.get("origin")
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            raise Refused(403, "the request comes from another site", "use the console's own pages")
        if (method, path) in _LOGGING_IN:
            return None
        if (method, path) == ("POST", "/api/session/first-admin") and self._console.first_admin.is_wanted:
            return None
        caller = self._console.identify(connection)
        is_api = method is None or path.startswith("/api/")
        if caller and not _is_open_to(caller, connection.scope) and (is_api or method != "GET"):
            raise Refused(403, "the role stand-in can only press, at /kiosk", "log in as another user")
        if caller is None and is_api:
            raise Refused(401, "you are not logged in", "log in, or send `Authorization: Bearer TOKEN`")
        if caller and caller.csrf_token and method not in ("GET", "HEAD"):
            # A page cannot add a header to a WebSocket, but it always gives its origin.
            given = headers.get("x-csrf-token", "").encode()
            if not (secrets.compare_digest(given, caller.csrf_token.encode()) if method else origin):
                raise Refused(403, "the request lacks this login's X-CSRF-Token", "reload the page")
        return caller

    def _is_ours(self, host: str) -> bool:
        """Any address will do: only a name can be pointed at us by someone else's DNS."""
        if (match := _HOST.fullmatch(host)) is None:
            return False
        try:
            ipaddress.ip_address(match[1] or match[2])
        except ValueError:
            return match[2] in self._names
        return True


def _is_open_to(caller: Caller, scope: Scope) -> bool:
    request = f"{scope.get('method', 'WS')} {scope['path']}"
    return caller.role is not Role.STAND_IN or bool(_FOR_STAND_INS.fullmatch(request))


def refusal_response(refusal: Refused) -> Response:
    headers = {401: {"WWW-Authenticate": "Bearer"}}.get(refusal.status)
    return Response(refusal_json([refusal.fault]), refusal.status, headers, "application/json")
