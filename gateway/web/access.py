"""Who is asking: logins, tokens, and the throttle on guessing."""

import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from gateway.core.refusals import Refused
from gateway.store.database import Database
from gateway.store.kept_logins import KeptLogin, list_logins, save_logins
from gateway.store.tokens import Token, digest_of, list_tokens
from gateway.store.users import Role, User, list_users

MAX_SESSIONS_PER_USER = 100
FAILURES_PER_NAME, FAILURES_PER_ADDRESS, QUIET_SECONDS = 5, 20, 60.0
_MAX_REMEMBERED = 5000
_RANKS = [Role.STAND_IN, Role.VIEWER, Role.OPERATOR, Role.ADMIN]


class Caller(NamedTuple):
    name: str
    role: Role
    csrf_token: str | None = None  # only a login has one
    terminals: tuple[str, ...] = ()  # of a stand-in

    def is_at_least(self, role: Role) -> bool:
        return _RANKS.index(self.role) >= _RANKS.index(role)

    def may_press(self, terminal: str) -> bool:
        return self.role.may_operate or (self.role is Role.STAND_IN and terminal in self.terminals)


class KeptLogins:
    """A copy of the stand-ins' logins, by digest. A change holds at once, and is saved when it can be."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._stored: dict[str, KeptLogin] = {}
        self._unsaved: dict[str, KeptLogin | None] = {}
        self._in_order, self._changing = threading.Lock(), threading.Lock()

    def get(self, digest: str) -> KeptLogin | None:
        with self._changing:
            return self._unsaved.get(digest, self._stored.get(digest))

    def of(self, user: str) -> list[str]:
        """The oldest first."""
        with self._changing:
            logins = {**self._stored, **self._unsaved}
        own = {digest: login.created for digest, login in logins.items() if login and login.user == user}
        return sorted(own, key=own.__getitem__)

    def put(self, digest: str, login: KeptLogin | None) -> None:
        with self._changing:
            self._unsaved[digest] = login

    def refresh(self) -> None:
        """It blocks."""
        with self._in_order:
            self._stored = list_logins(self._database)

    def save(self) -> None:
        """It blocks."""
        with self._in_order:
            with self._changing:
                changes = dict(self._unsaved)
            if changes:
                save_logins(self._database, changes)
                self._stored = list_logins(self._database)
                with self._changing:
                    self._unsaved = dict(self._unsaved.items() - changes.items())


class Directory:
    """A copy of the users and tokens, so that logins last while the database is down."""

    def __init__(self, database: Database) -> None:
        self.users: dict[str, User] = {}
        self.tokens: dict[str, Token] = {}  # by digest
        self.logins = KeptLogins(database)
        self._database = database
        self._in_order = threading.Lock()

    def refresh(self) -> None:
        """It blocks."""
        with self._in_order:
            self.users = {user.name: user for user in list_users(self._database)}
            self.tokens = {token.digest: token for token in list_tokens(self._database)}
            self.logins.refresh()

    def bearer_of(self, secret: str) -> Caller | None:
        token = self.tokens.get(digest_of(secret))
        return Caller(f"token:{token.name}"[:64], token.role) if token else None


@dataclass
class _Session:
    user: User
    csrf_token: str
    used: float


class Sessions:
    """Kept in memory. One ends when it is left unused, or when its user is changed in any way.

    A stand-in's is kept in the database and is never too old, since nobody at a tablet knows a password.
    """

    def __init__(self, directory: Directory, timeout: float, clock: Callable[[], float]) -> None:
        self._directory, self._timeout, self._clock = directory, timeout, clock
        self._open: dict[str, _Session] = {}

    def open(self, user: User) -> str:
        """Returns the cookie's value."""
        if user.role is Role.STAND_IN:
            return self._keep(user)
        self._open = {key: session for key, session in self._open.items() if self._holds(session)}
        own = [key for key, session in self._open.items() if session.user == user]
        if len(own) >= MAX_SESSIONS_PER_USER:
            del self._open[min(own, key=lambda key: self._open[key].used)]
        key = secrets.token_urlsafe(32)
        self._open[key] = _Session(user, secrets.token_urlsafe(32), self._clock())
        return key

    def use(self, key: str) -> Caller | None:
        if user := self._keeper_of(key):
            return Caller(user.name, user.role, digest_of(f"csrf {key}"), user.terminals)
        session = self._open.get(key)
        if session is None or not self._holds(session):
            self.close(key)
            return None
        session.used = self._clock()
        return Caller(session.user.name, session.user.role, session.csrf_token)

    def close(self, key: str) -> None:
        self._open.pop(key, None)
        if self.is_kept(key):
            self._directory.logins.put(digest_of(key), None)

    def is_kept(self, key: str) -> bool:
        return self._keeper_of(key) is not None

    def _keep(self, user: User) -> str:
        key, logins = secrets.token_urlsafe(32), self._directory.logins
        logins.put(digest_of(key), KeptLogin(user.name, user.fingerprint, time.time()))
        for digest in logins.of(user.name)[:-MAX_SESSIONS_PER_USER]:
            logins.put(digest, None)
        return key

    def _keeper_of(self, key: str) -> User | None:
        login = self._directory.logins.get(digest_of(key))
        user = self._directory.users.get(login.user) if login else None
        return user if user and login and user.fingerprint == login.fingerprint else None

    def _holds(self, session: _Session) -> bool:
        unchanged = self._directory.users.get(session.user.name) == session.user
        return unchanged and self._clock() - session.used < self._timeout


class Throttle:
    """A try counts as a failure from its start, so that many at once gain nothing."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._tries: dict[str, list[tuple[float, str]]] = {}  # by address

    def begin(self, address: str, name: str) -> None:
        now = self._clock()
        tries = [each for each in self._tries.get(address, []) if now - each[0] < QUIET_SECONDS]
        if len(tries) >= FAILURES_PER_ADDRESS or sum(each[1] == name for each in tries) >= FAILURES_PER_NAME:
            raise Refused(429, "there were too many failed logins", "wait a minute")
        self._tries[address] = [*tries, (now, name)]
        if len(self._tries) > _MAX_REMEMBERED:
            del self._tries[next(iter(self._tries))]

    def succeed(self, address: str, name: str) -> None:
        self._tries[address] = [each for each in self._tries.get(address, []) if each[1] != name]
