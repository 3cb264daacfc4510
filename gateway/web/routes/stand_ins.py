"""Handing a terminal to a stand-in and back, and getting a tablet logged in."""

from fastapi import APIRouter, Request, Response

from gateway.core.refusals import Refused
from gateway.store.audit import acting_as, current_actor
from gateway.store.users import User
from gateway.web import pairing
from gateway.web.console import address_of
from gateway.web.routes.dependencies import ADMINS, TheCaller, TheConsole, TheStation
from gateway.web.schemas.stand_ins import HandOver, KioskTerminal, Pairing, PairingCode, Reach

_COOKIE_SECONDS = 400 * 86400  # the longest that browsers keep one
_GUESSER = "a code"  # no user has this name

router = APIRouter(tags=["Stand-ins"])


@router.get("/stand-ins/reach", **ADMINS)
async def check_reach(request: Request, console: TheConsole) -> Reach:
    """Whether a tablet could connect, to ask before a hand-over takes a terminal offline."""
    return Reach(reachable=pairing.is_reachable(console.settings, request.headers["host"].lower()))


@router.put("/terminals/{name}/stand-in", **ADMINS)
async def hand_over(station: TheStation, console: TheConsole) -> HandOver:
    """Hands it to a stand-in until it is handed back, also across restarts."""
    saved = await console.backend.plant.set_stand_in(station.terminal.name, True)
    if station.stand_in is None:
        console.clerk.note("terminal.hand_over", station.terminal.name)
    return HandOver(saved=saved)


@router.delete("/terminals/{name}/stand-in", **ADMINS)
async def hand_back(station: TheStation, console: TheConsole) -> HandOver:
    """Hands it back to the real terminal."""
    saved = await console.backend.plant.set_stand_in(station.terminal.name, False)
    if station.stand_in is not None:
        console.clerk.note("terminal.hand_back", station.terminal.name)
    return HandOver(saved=saved)


@router.post("/terminals/{name}/stand-in/code", **ADMINS)
async def make_pairing_code(station: TheStation, request: Request, console: TheConsole) -> Pairing:
    """A code that logs one tablet in, as a user who can only press this terminal's stand-in."""
    terminal, directory = station.terminal.name, console.directory

    def make_user() -> User:
        name = pairing.tablet_user(console.backend.database, directory.users, terminal)
        if name not in directory.users:
            directory.refresh()
        return directory.users[name]

    user = await console.hashing.run(make_user)
    address, reachable = await console.queries.run(
        pairing.tablet_address, console.settings, request.headers["host"].lower()
    )
    code = console.pairing_codes.issue(user)
    console.clerk.note("login.code", user.name, terminal)
    qr = await console.queries.run(pairing.qr_rows, f"{address}#code={code}")
    return Pairing(
        address=address, reachable=reachable, code=code, seconds=pairing.CODE_SECONDS, user=user.name, qr=qr
    )


@router.post("/kiosk/login", status_code=204)
async def log_in_with_code(
    given: PairingCode, request: Request, response: Response, console: TheConsole
) -> None:
    """Logs a tablet in, and sets its cookie. It needs no login."""
    address = address_of(request)
    console.throttle.begin(address, _GUESSER)
    user = console.pairing_codes.redeem(given.code)
    if user is None or console.directory.users.get(user.name) != user:
        console.clerk.note("login.failed", _GUESSER)
        raise Refused(401, "that code is wrong, used or too old", "ask an admin for a new one")
    console.throttle.succeed(address, _GUESSER)
    console.sessions.close(request.cookies.get(console.cookie, ""))
    _keep_cookie(response, console, console.sessions.open(user))
    with acting_as(current_actor()._replace(name=user.name)):
        console.clerk.note("login.ok", user.name, "with a code")


@router.get("/kiosk/terminals")
async def list_kiosk_terminals(
    request: Request, response: Response, caller: TheCaller, console: TheConsole
) -> list[KioskTerminal]:
    """The terminals whose stand-in you may press."""
    if console.sessions.is_kept(key := request.cookies.get(console.cookie, "")):
        _keep_cookie(response, console, key)
    return [
        KioskTerminal(name=name, stand_in=station.stand_in is not None)
        for name, station in console.backend.plant.stations.items()
        if caller.may_press(name)
    ]


def _keep_cookie(response: Response, console: TheConsole, key: str) -> None:
    """So that it outlasts a restart of the tablet."""
    secure = bool(console.settings.tls)
    response.set_cookie(console.cookie, key, _COOKIE_SECONDS, httponly=True, secure=secure, samesite="lax")
