"""All sessions: their limit, their expiry, and what they hand to each other."""

import asyncio
import logging
from collections.abc import Callable

from asyncua import ua
from asyncua.common.utils import ServiceError

from gateway.opcua.access import Access
from gateway.opcua.publishing import MAX_SUBSCRIPTIONS
from gateway.opcua.session import Services, Session

Status = ua.StatusCodes

log = logging.getLogger(__name__)


class Sessions:
    def __init__(self, services: Services, access: Access, limit: int, clock: Callable[[], float]) -> None:
        self.access, self.clock = access, clock
        self._services, self._limit = services, limit
        self._by_token: dict[ua.NodeId, Session] = {}

    def __len__(self) -> int:
        return len(self._by_token)

    def create(self, address: str) -> Session:
        if len(self._by_token) >= self._limit:
            # Abandoned sessions never lock out a new client.
            spare = [each for each in self._by_token.values() if not (each.disconnect and each.identity)]
            if not spare:
                raise ServiceError(Status.BadTooManySessions)
            self.expel(min(spare, key=lambda each: each.last_used))
        session = Session(self._services, address, self.clock())
        self._by_token[session.auth_token] = session
        return session

    def find(self, token: ua.NodeId) -> Session:
        if token not in self._by_token:
            raise ServiceError(Status.BadSessionIdInvalid)
        return self._by_token[token]

    def close(self, session: Session) -> None:
        self._by_token.pop(session.auth_token, None)
        session.close()

    def expel(self, session: Session) -> None:
        """Close it, and its connection too."""
        if session.disconnect:
            session.disconnect()
        self.close(session)

    def close_all(self) -> None:
        for session in list(self._by_token.values()):
            self.expel(session)

    def transfer(self, subscription_id: int, heir: Session, *, send_values: bool) -> ua.TransferResult:
        for owner in self._by_token.values():
            if subscription := owner.publishing.subscriptions.get(subscription_id):
                break
        else:
            return ua.TransferResult(ua.StatusCode(Status.BadSubscriptionIdInvalid))
        if owner.identity != heir.identity:
            return ua.TransferResult(ua.StatusCode(Status.BadUserAccessDenied))
        if len(heir.publishing.subscriptions) >= MAX_SUBSCRIPTIONS:
            return ua.TransferResult(ua.StatusCode(Status.BadTooManySubscriptions))
        if owner is not heir:
            heir.publishing.adopt(subscription, owner.publishing)
        if send_values:
            subscription.report_current()
        return ua.TransferResult(ua.StatusCode(), list(subscription.unacknowledged))

    async def sweep(self) -> None:
        """End the sessions that have timed out, and those whose user or certificate no longer holds."""
        for session in list(self._by_token.values()):
            if self.clock() - session.last_used > (session.session_timeout or 0):
                self.expel(session)
        known = {each.identity for each in self._by_token.values() if each.identity}
        if checked := [identity for identity in known if identity.user or identity.certificate]:
            revoked = await asyncio.to_thread(self.access.revoked, checked)
            for session in [each for each in self._by_token.values() if each.identity in revoked]:
                log.info("OPC UA: closing the session of %s, as its user or trust has changed", session.name)
                self.expel(session)
