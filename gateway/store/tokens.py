"""Tokens that let scripts use the web API. Every call that takes the database blocks."""

import hashlib
import secrets
import time
from dataclasses import asdict, dataclass, field

from sqlalchemy import delete, select

from gateway.store import audit
from gateway.store.database import Database, dialect_insert
from gateway.store.tables import tokens
from gateway.store.users import Role, UserRefused, check_name

PREFIX = "tgw_"  # lets a secret scanner, or a person, tell what it is


@dataclass(frozen=True)
class Token:
    name: str
    role: Role
    digest: str = field(repr=False)
    created: float
    created_by: str


def digest_of(secret: str) -> str:
    """A fast hash is enough, as the secret is 256 random bits."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def add_token(database: Database, name: str, role: Role) -> str:
    """Returns the secret, which is not kept."""
    try:
        check_name(name)
    except UserRefused as refusal:
        raise UserRefused(f"{name!r} is not a token name", refusal.fix) from None
    if role is Role.STAND_IN:
        raise UserRefused("a token cannot have the role stand-in", "add a user with that role instead")
    secret = PREFIX + secrets.token_urlsafe(32)
    token = Token(name, role, digest_of(secret), time.time(), audit.current_actor().name)
    with database.write() as connection:
        insert = dialect_insert(connection, tokens).values(asdict(token) | {"role": role.value})
        if connection.execute(insert.on_conflict_do_nothing().returning(tokens.c.name)).first() is None:
            raise UserRefused(f"token {name!r} exists already", "revoke it, or choose another name")
        audit.note(connection, "token.add", name, role.value)
    return secret


def remove_token(database: Database, name: str) -> None:
    with database.write() as connection:
        if connection.execute(delete(tokens).where(tokens.c.name == name)).rowcount:
            audit.note(connection, "token.remove", name)


def list_tokens(database: Database) -> list[Token]:
    with database.read() as connection:
        rows = connection.execute(select(tokens).order_by(tokens.c.name))
        return [Token(row.name, Role(row.role), row.digest, row.created, row.created_by) for row in rows]
