"""Who may have a session, and in which role."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from typing import NamedTuple

from asyncua import ua
from asyncua.common.utils import ServiceError
from sqlalchemy.exc import SQLAlchemyError

from gateway.opcua.settings import OpcUaSettings
from gateway.opcua.trust import ClientCertificate, TrustList
from gateway.store import users
from gateway.store.database import Database, describe
from gateway.store.users import Role, User

Status = ua.StatusCodes

MAX_FAILED_LOGINS = 5  # for one name from one address, within QUIET_SECONDS
MAX_LOGINS_WAITING = 20
QUIET_SECONDS = 60.0
_MAX_REMEMBERED = 1000

log = logging.getLogger(__name__)


class Login(NamedTuple):
    name: str
    password: str


class Identity(NamedTuple):
    certificate: ClientCertificate | None  # only one whose key the client has proved to hold
    user: User | None
    role: Role


class _RecentCounts:
    """Counts that are forgotten a while after they began."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._counts: dict[object, tuple[float, int]] = {}

    def get(self, key: object) -> int:
        began, count = self._counts.get(key, (0.0, 0))
        return count if self._clock() < began + QUIET_SECONDS else 0

    def add(self, key: object) -> int:
        count = self.get(key) + 1
        self._counts[key] = (self._clock() if count == 1 else self._counts[key][0], count)
        if len(self._counts) > _MAX_REMEMBERED:
            del self._counts[next(iter(self._counts))]
        return count


class Access:
    """Each check raises `ServiceError` to refuse."""

    def __init__(
        self,
        settings: OpcUaSettings,
        trust_list: TrustList,
        database: Database | None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._settings, self._trust_list, self._database = settings, trust_list, database
        self._failed_logins, self._refusals = _RecentCounts(clock), _RecentCounts(clock)
        self._one_at_a_time = asyncio.Lock()  # so that strangers never take every worker thread
        self._logins_waiting = 0

    async def check_channel(self, address: str, certificate: ClientCertificate | None) -> None:
        if not self._settings.secured:
            return
        # A channel with no security can always be opened, for discovery. It gets no further.
        if certificate is None:
            reason = "it uses no encryption; set it to Sign & Encrypt"
            raise self._refuse(address, Status.BadSecurityPolicyRejected, reason)
        if defect := certificate.defect(datetime.now(UTC)):
            reason = f"its certificate cannot be used, as {defect}; give it a new one"
            raise self._refuse(address, Status.BadSecurityChecksFailed, reason)
        async with self._one_at_a_time:
            trusted = await asyncio.to_thread(self._trusts, certificate)
        if not trusted:
            reason = (
                f"its certificate ({certificate.subject}) is not trusted; "
                f"if it is yours, run `gateway cert trust {certificate.thumbprint}`"
            )
            raise self._refuse(address, Status.BadCertificateUntrusted, reason)

    async def identify(
        self, address: str, certificate: ClientCertificate | None, login: Login | None
    ) -> Identity:
        await self.check_channel(address, certificate)
        if login is not None:
            user = await self._log_in(address, login)
            if user.role is Role.STAND_IN:
                reason = f"{user.name!r} is a stand-in's user, who can only press; use another"
                raise self._refuse(address, Status.BadUserAccessDenied, reason)
            return Identity(certificate, user, user.role)
        if self._settings.anonymous_role == "none":
            reason = "it gave no user name; make one with `gateway user add`"
            raise self._refuse(address, Status.BadIdentityTokenRejected, reason)
        return Identity(certificate, None, Role(self._settings.anonymous_role))

    def revoked(self, identities: Iterable[Identity]) -> set[Identity]:
        """Those whose user or trust has changed since. It blocks, and a failure to look revokes nobody."""
        found = set()
        try:
            for identity in identities:
                certificate, user, _ = identity
                if certificate and self._settings.secured and not self._trust_list.is_trusted(certificate):
                    found.add(identity)
                if user and self._database and users.find_user(self._database, user.name) != user:
                    found.add(identity)
        except (OSError, SQLAlchemyError) as error:
            log.debug("OPC UA: sessions cannot be checked again: %s", describe(error))
        return found

    def _trusts(self, certificate: ClientCertificate) -> bool:
        try:
            if self._trust_list.is_trusted(certificate):
                return True
            self._trust_list.note_rejected(certificate)
        except OSError as error:
            log.warning("OPC UA: the trust list cannot be used: %s", error)
        return False

    async def _log_in(self, address: str, login: Login) -> User:
        name = login.name[:65]  # longer than any real one
        if self._logins_waiting >= MAX_LOGINS_WAITING:
            raise ServiceError(Status.BadServerTooBusy)
        self._logins_waiting += 1
        try:
            async with self._one_at_a_time:
                if self._failed_logins.get((address, name)) >= MAX_FAILED_LOGINS:
                    reason = f"too many failed logins as {name!r}; wait a minute"
                    raise self._refuse(address, Status.BadUserAccessDenied, reason)
                if self._database and (
                    user := await asyncio.to_thread(users.authenticate, self._database, name, login.password)
                ):
                    return user
                self._failed_logins.add((address, name))
        except SQLAlchemyError as error:
            reason = f"users cannot be read: {describe(error)}"
            raise self._refuse(address, Status.BadResourceUnavailable, reason) from error
        finally:
            self._logins_waiting -= 1
        raise self._refuse(address, Status.BadUserAccessDenied, f"wrong name or password for {name!r}")

    def _refuse(self, address: str, code: int, reason: str) -> ServiceError:
        # Clients retry for ever, so each reason is logged once a minute, and few for one address.
        if self._refusals.add((address, reason)) == 1 and self._refusals.add(address) <= 10:
            log.warning("OPC UA: refused a client at %s: %s", address, reason)
        return ServiceError(code)
