"""Logging in and out, and making the first admin."""

from fastapi import APIRouter, Depends, Request, Response

from gateway.core.local_time import zone_in_use
from gateway.core.refusals import Refused
from gateway.store import users
from gateway.store.audit import acting_as, current_actor
from gateway.store.users import User
from gateway.web.access import Caller
from gateway.web.console import Console, address_of
from gateway.web.first_admin import already_made
from gateway.web.routes.dependencies import TheCaller, TheConsole
from gateway.web.schemas.access import Login, PasswordChange, SessionSummary
from gateway.web.schemas.first_admin import NewAdmin

_THE_CODE = "the one-time code"  # in place of a user's name, which has no spaces

router = APIRouter(prefix="/session", tags=["Session"])


@router.get("")
async def read_session(request: Request, caller: TheCaller) -> SessionSummary:
    """Who you are."""
    return _summary(request, caller)


@router.post("")
async def log_in(login: Login, request: Request, response: Response, console: TheConsole) -> SessionSummary:
    """Logs in, and sets a cookie. A script should use a token instead."""
    user = await _verify(console, request, login.name, login.password, failure=401)
    console.sessions.close(request.cookies.get(console.cookie, ""))
    caller = await _open(console, user, response)
    with acting_as(current_actor()._replace(name=user.name)):
        console.clerk.note("login.ok", user.name)
    return _summary(request, caller)


async def _require_no_admin(console: TheConsole) -> None:
    if not console.first_admin.is_wanted:
        raise already_made()


@router.post("/first-admin", status_code=201, dependencies=[Depends(_require_no_admin)])
async def make_first_admin(
    new: NewAdmin, request: Request, response: Response, console: TheConsole
) -> SessionSummary:
    """Makes an admin and logs in. It needs no login, and works only while there is no admin."""
    address = address_of(request)
    console.throttle.begin(address, _THE_CODE)
    if not console.first_admin.accepts(new.code):
        console.clerk.note("login.failed", _THE_CODE)
        raise Refused(
            403, "the code is wrong", "copy the latest from the gateway's log: each start has its own"
        )
    console.throttle.succeed(address, _THE_CODE)
    with acting_as(current_actor()._replace(name=new.name)):
        await console.hashing.run(console.first_admin.create, new.name, new.password)
    return await log_in(Login(name=new.name, password=new.password), request, response, console)


@router.delete("", status_code=204)
async def log_out(request: Request, response: Response, console: TheConsole) -> None:
    """Ends this login."""
    console.sessions.close(request.cookies.get(console.cookie, ""))
    response.delete_cookie(console.cookie)


@router.put("/password")
async def change_password(
    change: PasswordChange, request: Request, response: Response, caller: TheCaller, console: TheConsole
) -> SessionSummary:
    """Changes your own password, and ends your other logins."""
    if caller.csrf_token is None:
        raise Refused(403, "only a user has a password", "log in as one")
    await _verify(console, request, caller.name, change.current, failure=403)
    await console.hashing.run(users.set_password, console.backend.database, caller.name, change.new)
    user = await _verify(console, request, caller.name, change.new, failure=403)
    return _summary(request, await _open(console, user, response))


async def _verify(console: Console, request: Request, name: str, password: str, *, failure: int) -> User:
    address = address_of(request)
    console.throttle.begin(address, name)
    user = await console.hashing.run(users.authenticate, console.backend.database, name, password)
    if user is None:
        # An unknown name may be a password in the wrong box.
        console.clerk.note("login.failed", name if name in console.directory.users else "an unknown name")
        raise Refused(failure, "the name or password is wrong", "try again")
    console.throttle.succeed(address, name)
    return user


async def _open(console: Console, user: User, response: Response) -> Caller:
    await console.queries.run(console.directory.refresh)
    key = console.sessions.open(user)
    if (caller := console.sessions.use(key)) is None:
        raise Refused(401, "the user has just been changed", "log in again")
    response.set_cookie(console.cookie, key, httponly=True, secure=bool(console.settings.tls), samesite="lax")
    return caller


def _summary(request: Request, caller: Caller) -> SessionSummary:
    return SessionSummary(**caller._asdict(), version=request.app.version, timezone=zone_in_use().name)
