"""Gets a tablet going: the address to open, a user for it, and a code that logs it in once."""

import re
import secrets
import socket
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import count

from gateway.core.settings import HostPort
from gateway.store import users
from gateway.store.database import Database
from gateway.store.users import Role, User
from gateway.web.settings import WebSettings

CODE_DIGITS, CODE_SECONDS = 8, 600.0


class PairingCodes:
    """Kept in memory. A user has one at a time."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._codes: dict[str, tuple[User, float]] = {}

    def issue(self, user: User) -> str:
        self._codes = {code: held for code, held in self._codes.items() if held[0].name != user.name}
        while (code := f"{secrets.randbelow(10**CODE_DIGITS):0{CODE_DIGITS}}") in self._codes:
            pass
        self._codes[code] = user, self._clock() + CODE_SECONDS
        return code

    def redeem(self, code: str) -> User | None:
        user, expires = self._codes.pop(re.sub(r"[\s-]", "", code), (None, 0.0))
        return user if self._clock() < expires else None


def tablet_user(database: Database, known: Mapping[str, User], terminal: str) -> str:
    """The name of a user for that terminal alone, who is made if need be. It blocks."""
    stem = "tablet-" + re.sub(r"[^\w-]", "_", terminal, flags=re.ASCII)[:50]
    taken = {name.lower(): user for name, user in known.items()}
    for number in count(1):
        name = stem if number == 1 else f"{stem}-{number}"
        if (user := taken.get(name.lower())) is None:
            break
        if (user.role, user.terminals) == (Role.STAND_IN, (terminal,)):
            return user.name
    users.add_user(database, name, Role.STAND_IN, secrets.token_urlsafe(32), [terminal])
    return name


def tablet_address(settings: WebSettings, asked_as: str) -> tuple[str, bool]:
    """The kiosk's address, and whether another machine can reach it. It may block.

    `asked_as` is the host and port by which the admin's browser came, perhaps through a proxy.
    """
    scheme, listen = "https" if settings.tls else "http", settings.listen
    if _came_by_network(asked_as):
        return f"{scheme}://{asked_as}/kiosk", True
    host = listen.host
    if host in ("0.0.0.0", "::"):
        host = next(iter(settings.hosts), None) or _own_address()
    return f"{scheme}://{HostPort(host, listen.port)}/kiosk", is_reachable(settings, asked_as)


def is_reachable(settings: WebSettings, asked_as: str) -> bool:
    return _came_by_network(asked_as) or not settings.listen.is_loopback


def qr_rows(text: str) -> list[str]:
    """With 1 for a dark square, and no margin."""
    import segno

    return ["".join(map(str, row)) for row in segno.make_qr(text).matrix_iter(border=0)]


def _came_by_network(asked_as: str) -> bool:
    return not _is_local(re.sub(r":\d+$", "", asked_as).strip("[]"))


def _is_local(host: str) -> bool:
    return HostPort(host, 0).is_loopback


def _own_address() -> str:
    name = socket.gethostname()
    with suppress(OSError):
        return next((each for each in socket.gethostbyname_ex(name)[2] if not _is_local(each)), name)
    return name
