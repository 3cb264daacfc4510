"""The one-time code with which the first admin is made. Whoever can read the gateway's log has it."""

import logging
import secrets
from collections.abc import Callable

from gateway.core.refusals import Refused
from gateway.store.database import Database
from gateway.store.locks import lock_transaction
from gateway.store.users import Role, add_user, list_users
from gateway.web.access import Directory

log = logging.getLogger(__name__)

REPEAT_SECONDS = 60.0
_LETTERS = "23456789ABCDEFGHJKMNPQRSTVWXYZ"  # none is easily misread as another
_GROUPS, _GROUP_LENGTH = 3, 4  # 58 bits


class FirstAdmin:
    def __init__(self, directory: Directory, database: Database, clock: Callable[[], float]) -> None:
        self._directory, self._database, self._clock = directory, database, clock
        self._code: str | None = None
        self._announced = 0.0

    @property
    def is_wanted(self) -> bool:
        if any(user.role is Role.ADMIN for user in self._directory.users.values()):
            self._code = None  # for good, even if that admin is removed
            return False
        return True

    def announce(self) -> None:
        """Logs the code, and does again when asked later, since a log may have been cut or rolled."""
        if not self.is_wanted or (self._code and self._clock() < self._announced + REPEAT_SECONDS):
            return
        self._code = self._code or "-".join(
            "".join(secrets.choice(_LETTERS) for _ in range(_GROUP_LENGTH)) for _ in range(_GROUPS)
        )
        self._announced = self._clock()
        log.info("there is no admin yet: open the console, and give the one-time code %s", self._code)

    def accepts(self, typed: str) -> bool:
        """Case, spaces and dashes do not matter."""
        return self._code is not None and secrets.compare_digest(_bare(typed), _bare(self._code))

    def create(self, name: str, password: str) -> None:
        """It blocks. Call it from one thread only: the lock is for other gateways on the same database."""
        with self._database.read() as connection:
            if self._database.file is None:
                lock_transaction(connection, "first admin")
            if any(user.role is Role.ADMIN for user in list_users(self._database)):
                raise already_made()
            add_user(self._database, name, Role.ADMIN, password)
        self._code = None
        self._directory.refresh()


def already_made() -> Refused:
    return Refused(403, "there is an admin already", "log in, or ask that admin for a login")


def _bare(code: str) -> bytes:
    return "".join(filter(str.isalnum, code)).upper().encode()
