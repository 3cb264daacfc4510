"""The logins of stand-ins, which outlast a restart and a takeover. Every call blocks."""

from collections.abc import Mapping
from typing import NamedTuple

from sqlalchemy import delete, select

from gateway.store.database import Database, upsert
from gateway.store.tables import kept_logins


class KeptLogin(NamedTuple):
    user: str
    fingerprint: str  # of the user, as it was at the login
    created: float


def list_logins(database: Database) -> dict[str, KeptLogin]:
    """By the digest of their cookie."""
    with database.read() as connection:
        rows = connection.execute(select(kept_logins))
        return {row.digest: KeptLogin(row.user, row.fingerprint, row.created) for row in rows}


def save_logins(database: Database, changes: Mapping[str, KeptLogin | None]) -> None:
    """None ends one."""
    ended = [digest for digest, login in changes.items() if login is None]
    begun = [{"digest": digest, **login._asdict()} for digest, login in changes.items() if login]
    with database.write() as connection:
        connection.execute(delete(kept_logins).where(kept_logins.c.digest.in_(ended)))
        upsert(connection, kept_logins, begun)
