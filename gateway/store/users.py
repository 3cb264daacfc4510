"""Users and their roles. Every call here blocks, and those that take a password are slow on purpose."""

import hashlib
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cache

from sqlalchemy import Column, Row, Table, Text, delete, func, select, update

from gateway.core.problems import suggest
from gateway.store import audit
from gateway.store.database import Database, dialect_insert
from gateway.store.passwords import hash_secret, secret_matches
from gateway.store.tables import kept_logins, metadata

MIN_PASSWORD_LENGTH, MAX_PASSWORD_LENGTH = 8, 128
_NAME = re.compile(r"\w[\w.@-]{0,63}", re.ASCII)

users = Table(
    "users",
    metadata,
    Column("name", Text, primary_key=True),
    Column("role", Text, nullable=False),
    Column("password_hash", Text, nullable=False),
    Column("terminals", Text, nullable=False, server_default=""),  # with spaces between them
)


class Role(StrEnum):
    VIEWER = "viewer"
    OPERATOR = "operator"
    ADMIN = "admin"
    STAND_IN = "stand-in"  # only presses, and only the stand-ins of its user's terminals

    @property
    def may_operate(self) -> bool:
        return self in (Role.OPERATOR, Role.ADMIN)


@dataclass(frozen=True)
class User:
    """A login holds for as long as the stored user equals this one."""

    name: str
    role: Role
    password_hash: str = field(repr=False)
    terminals: tuple[str, ...] = ()  # of a stand-in

    @property
    def fingerprint(self) -> str:
        """It changes whenever the user does."""
        parts = self.name, self.role, self.password_hash, *self.terminals
        return hashlib.sha256(" ".join(parts).encode()).hexdigest()


class UserRefused(ValueError):
    """Nothing was changed."""

    def __init__(self, cause: str, fix: str) -> None:
        super().__init__(f"{cause}; {fix}")
        self.cause, self.fix = cause, fix


def check_name(name: str) -> None:
    if not _NAME.fullmatch(name):
        raise UserRefused(
            f"{name!r} is not a user name",
            "use up to 64 ASCII letters, digits and _ . @ -, with a letter or digit first",
        )


def check_terminals(role: Role, terminals: Collection[str], configured: Collection[str]) -> None:
    if role is not Role.STAND_IN and terminals:
        raise UserRefused(f"the role {role} holds for all terminals", "name terminals only for a stand-in")
    if role is Role.STAND_IN and not terminals:
        raise UserRefused("a stand-in presses only on the terminals named for it", "name at least one")
    for name in terminals:
        if name not in configured:
            name = name[:80]
            raise UserRefused(f"there is no terminal {name!r}", suggest(name, configured, "check the name"))


def add_user(
    database: Database, name: str, role: Role, password: str, terminals: Collection[str] = ()
) -> None:
    check_name(name)
    row = {"name": name, "password_hash": _hash(password), **_rights(role, terminals)}
    with database.write() as connection:
        # Names that differ only in case would pass for each other in the audit trail.
        taken = connection.scalar(select(users.c.name).where(func.lower(users.c.name) == name.lower()))
        insert = dialect_insert(connection, users).values(row).on_conflict_do_nothing()
        if taken or connection.execute(insert.returning(users.c.name)).first() is None:
            raise UserRefused(
                f"user {taken or name!r} exists already", "change that user, or choose another name"
            )
        audit.note(connection, "user.add", name, role_in_words(role, terminals))


def set_password(database: Database, name: str, password: str) -> None:
    _change(database, name, {"password_hash": _hash(password)}, "user.password")


def set_role(database: Database, name: str, role: Role, terminals: Collection[str] = ()) -> None:
    _change(database, name, _rights(role, terminals), "user.role", role_in_words(role, terminals))


def role_in_words(role: Role, terminals: Collection[str]) -> str:
    return f"{role} for {', '.join(sorted(set(terminals)))}" if terminals else role.value


def remove_user(database: Database, name: str) -> None:
    _change(database, name, None, "user.remove")


def list_users(database: Database) -> list[User]:
    with database.read() as connection:
        return [_user(row) for row in connection.execute(select(users).order_by(users.c.name))]


def find_user(database: Database, name: str) -> User | None:
    if not _NAME.fullmatch(name):
        return None
    with database.read() as connection:
        row = connection.execute(select(users).where(users.c.name == name)).first()
    return _user(row) if row else None


def authenticate(database: Database, name: str, password: str) -> User | None:
    """An unknown name takes as long as a wrong password, so the time gives no names away."""
    if len(password) > MAX_PASSWORD_LENGTH or not password.isprintable():
        return None
    user = find_user(database, name)
    return user if secret_matches(user.password_hash if user else _decoy_hash(), password) else None


def _change(
    database: Database, name: str, values: dict[str, str] | None, action: str, detail: str = ""
) -> None:
    """None deletes the user."""
    check_name(name)
    statement = delete(users) if values is None else update(users).values(values)
    with database.write() as connection:
        if not connection.execute(statement.where(users.c.name == name)).rowcount:
            raise UserRefused(f"there is no user {name!r}", "see the names with `gateway user list`")
        connection.execute(delete(kept_logins).where(kept_logins.c.user == name))
        audit.note(connection, action, name, detail)


def _rights(role: Role, terminals: Collection[str]) -> dict[str, str]:
    return {"role": role.value, "terminals": " ".join(sorted(set(terminals)))}


def _hash(password: str) -> str:
    if not (MIN_PASSWORD_LENGTH <= len(password) <= MAX_PASSWORD_LENGTH and password.isprintable()):
        raise UserRefused(
            "that password cannot be used",
            f"use {MIN_PASSWORD_LENGTH} to {MAX_PASSWORD_LENGTH} printable characters",
        )
    return hash_secret(password)


@cache
def _decoy_hash() -> str:
    return hash_secret("")


def _user(row: Row[str, str, str, str]) -> User:
    return User(row.name, Role(row.role), row.password_hash, tuple(row.terminals.split()))
