"""Users, tokens, PINs and OPC UA client certificates."""

from fastapi import APIRouter, Request

from gateway.content.jobs import pages
from gateway.content.jobs.schemas import PinSummary
from gateway.core.problems import Problem
from gateway.core.refusals import Refused, require_known
from gateway.core.tags.tag import check_tag_name
from gateway.store import pins, tokens, users
from gateway.store.users import Role
from gateway.web.console import Console
from gateway.web.routes.dependencies import ADMINS, TheConsole, takes_file
from gateway.web.schemas.access import (
    CertificateSummary,
    NewToken,
    NewUser,
    PinDigits,
    TokenSecret,
    TokenSummary,
    UserChange,
    UserSummary,
)

router = APIRouter(tags=["Administration"])


@router.get("/users", response_model_exclude_defaults=True, **ADMINS)
async def list_users(console: TheConsole) -> list[UserSummary]:
    """The users of the console and of OPC UA."""
    await _refresh(console)
    return [
        UserSummary(name=user.name, role=user.role, terminals=list(user.terminals))
        for user in console.directory.users.values()
    ]


@router.post("/users", status_code=204, **ADMINS)
async def add_user(user: NewUser, console: TheConsole) -> None:
    """Adds a user."""
    users.check_terminals(user.role, user.terminals, console.backend.plant.stations)
    await console.hashing.run(
        users.add_user, console.backend.database, user.name, user.role, user.password, user.terminals
    )
    await _refresh(console)


@router.patch("/users/{name}", status_code=204, **ADMINS)
async def change_user(name: str, change: UserChange, console: TheConsole) -> None:
    """Sets a role, a stand-in's terminals or a password, which ends that user's logins."""
    configured = list(console.backend.plant.stations)

    def apply() -> None:
        _check_change(console, name, stays_admin=change.role in (None, Role.ADMIN))
        user = console.directory.users[name]
        role, terminals = change.role or user.role, change.terminals
        if terminals is None and role is user.role:
            terminals = list(user.terminals)
        else:
            users.check_terminals(role, terminals := terminals or [], configured)
        if change.password is not None:  # first, as it is the one that can be refused
            users.set_password(console.backend.database, name, change.password)
        if (role, set(terminals)) != (user.role, set(user.terminals)):
            users.set_role(console.backend.database, name, role, terminals)
        console.directory.refresh()

    await console.hashing.run(apply)


@router.delete("/users/{name}", status_code=204, **ADMINS)
async def remove_user(name: str, console: TheConsole) -> None:
    """Removes a user."""

    def apply() -> None:
        _check_change(console, name, stays_admin=False)
        users.remove_user(console.backend.database, name)
        console.directory.refresh()

    await console.hashing.run(apply)  # it has one thread, so two admins cannot remove each other


@router.get("/tokens", **ADMINS)
async def list_tokens(console: TheConsole) -> list[TokenSummary]:
    """The tokens, without their secrets."""
    await _refresh(console)
    return [
        TokenSummary.model_validate(each, from_attributes=True) for each in console.directory.tokens.values()
    ]


@router.post("/tokens", status_code=201, **ADMINS)
async def add_token(token: NewToken, console: TheConsole) -> TokenSecret:
    """Makes a token for a script."""
    secret = await console.queries.run(tokens.add_token, console.backend.database, token.name, token.role)
    await _refresh(console)
    return TokenSecret(token=secret)


@router.delete("/tokens/{name}", status_code=204, **ADMINS)
async def remove_token(name: str, console: TheConsole) -> None:
    """Revokes a token."""
    await _refresh(console)
    require_known("token", name, [token.name for token in console.directory.tokens.values()])
    await console.queries.run(tokens.remove_token, console.backend.database, name)
    await _refresh(console)


@router.get("/pins", **ADMINS)
async def list_pins(console: TheConsole) -> list[PinSummary]:
    """The names of the PINs that are set or asked for."""
    return await console.backend.quick.run(pages.pins)


@router.put("/pins/{name}", status_code=204, **ADMINS)
async def set_pin(name: str, pin: PinDigits, console: TheConsole) -> None:
    """Sets or changes a PIN."""
    try:
        check_tag_name(name)
        pins.check_digits(pin.digits)
    except ValueError as error:
        problem = Problem.from_error(error)
        raise Refused(422, problem.cause, problem.fix) from None
    await console.hashing.run(pins.set_pin, console.backend.database, name, pin.digits)


@router.delete("/pins/{name}", status_code=204, **ADMINS)
async def remove_pin(name: str, console: TheConsole) -> None:
    """Removes a PIN. Whatever asks for it stays locked."""
    require_known("PIN", name, await console.queries.run(pins.pin_hashes, console.backend.database))
    await console.queries.run(pins.remove_pin, console.backend.database, name)


@router.get("/certificates", **ADMINS)
async def list_certificates(console: TheConsole) -> list[CertificateSummary]:
    """The OPC UA clients that are trusted, and those that were turned away."""
    return await console.queries.run(console.backend.certificates.known)


@router.post("/certificates", **takes_file(ADMINS, "application/pkix-cert", "application/x-pem-file"))
async def add_certificate(request: Request, console: TheConsole) -> CertificateSummary:
    """Trusts a client. The body is its certificate, as DER or PEM."""
    added = await console.queries.run(console.backend.certificates.add, await request.body())
    console.clerk.note("certificate.trust", added.thumbprint, added.subject)
    return added


@router.post("/certificates/{thumbprint}/trust", **ADMINS)
async def trust_certificate(thumbprint: str, console: TheConsole) -> CertificateSummary:
    """Trusts a client that was turned away."""
    trusted = await console.queries.run(console.backend.certificates.trust, thumbprint)
    console.clerk.note("certificate.trust", trusted.thumbprint, trusted.subject)
    return trusted


@router.delete("/certificates/{thumbprint}", status_code=204, **ADMINS)
async def remove_certificate(thumbprint: str, console: TheConsole) -> None:
    """Forgets a certificate, which ends its client's sessions."""
    removed = await console.queries.run(console.backend.certificates.remove, thumbprint)
    console.clerk.note("certificate.remove", removed.thumbprint, removed.subject)


async def _refresh(console: Console) -> None:
    await console.queries.run(console.directory.refresh)


def _check_change(console: Console, name: str, *, stays_admin: bool) -> None:
    console.directory.refresh()
    known = console.directory.users
    require_known("user", name, known)
    if not stays_admin and [user.name for user in known.values() if user.role is Role.ADMIN] == [name]:
        raise Refused(409, f"{name} is the only admin", "make another one first")
