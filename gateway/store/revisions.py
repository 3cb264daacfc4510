"""Page sets and libraries. Each change is a new revision, and the newest is the one in use."""

import hashlib
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import asdict, dataclass, field, fields
from enum import StrEnum
from functools import cached_property
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, Table, func, insert, select

from gateway.store import audit
from gateway.store.database import Database, upsert
from gateway.store.locks import lock_transaction
from gateway.store.tables import imported_files, revision_files, revisions


class ContentKind(StrEnum):
    PAGES = "pages"
    MESSAGES = "messages"

    def label(self, name: str) -> str:
        return f"{'page set' if self is ContentKind.PAGES else 'library'} '{name}'"


@dataclass(frozen=True)
class Content:
    """A page set's body is its YAML, comments and all. A library's is a line of JSON for each message."""

    body: str
    files: Mapping[str, bytes] = field(default_factory=dict)  # the images that it names

    @cached_property
    def digest(self) -> str:
        parts = [self.body.encode(), *(self.files[name] for name in sorted(self.files))]
        return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()


@dataclass(frozen=True)
class Origin:
    """Who made a revision, why, and from what."""

    author: str
    comment: str = ""
    source: str = ""  # the file that was imported, if one was


@dataclass(frozen=True)
class Revision:
    number: int
    time: float
    author: str
    comment: str
    source: str
    digest: str
    based_on: int | None  # the revision that its author started from, where that is known


class StaleRevision(Exception):
    """Someone else published first. Nothing was stored."""


class Revisions:
    """Every call blocks."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._write: Callable[[], AbstractContextManager[Connection]] = database.write

    @contextmanager
    def together(self) -> Iterator["Revisions"]:
        """What is published through the result is stored whole or not at all."""
        with self._database.write() as connection:
            joined = Revisions(self._database)
            joined._write = lambda: nullcontext(connection)
            yield joined

    def newest_numbers(self) -> dict[tuple[ContentKind, str], int]:
        keys = revisions.c.kind, revisions.c.name
        with self._database.read() as connection:
            rows = connection.execute(select(*keys, func.max(revisions.c.number)).group_by(*keys))
            return {(ContentKind(kind), name): number for kind, name, number in rows}

    def newest(self, kind: ContentKind, name: str) -> Revision | None:
        with self._database.read() as connection:
            row = connection.execute(_newest_first(kind, name).limit(1)).first()
        return Revision(*row) if row else None

    def history(self, kind: ContentKind, name: str) -> list[Revision]:
        """Newest first."""
        with self._database.read() as connection:
            return [Revision(*row) for row in connection.execute(_newest_first(kind, name))]

    def content(self, kind: ContentKind, name: str, number: int) -> Content:
        """Of a revision that exists."""
        wanted = _named(revisions, kind, name) & (revisions.c.number == number)
        with self._database.read() as connection:
            row = connection.execute(select(revisions.c.id, revisions.c.body).where(wanted)).one()
            files = connection.execute(select(revision_files).where(revision_files.c.revision_id == row.id))
            return Content(row.body, {file.name: file.data for file in files})

    def imported_digest(self, kind: ContentKind, name: str) -> str | None:
        """Of the configured file, when it was last imported."""
        with self._database.read() as connection:
            return connection.scalar(
                select(imported_files.c.digest).where(_named(imported_files, kind, name))
            )

    def pass_over(self, kind: ContentKind, name: str, digest: str) -> None:
        """The configured file counts as imported until it changes again."""
        with self._write() as connection:
            upsert(connection, imported_files, [{"kind": kind.value, "name": name, "digest": digest}])

    def publish(
        self,
        kind: ContentKind,
        name: str,
        content: Content,
        origin: Origin,
        *,
        after: int,
        based_on: int | None = None,
        configured: bool = False,
    ) -> int:
        """Returns the number of the revision now in use, which is new unless nothing changed.

        `after` is the newest that the caller knows of, or 0; a later one raises `StaleRevision`.
        `configured` says that the content is that of the file which the configuration names.
        """
        key = {"kind": kind.value, "name": name}
        with self._write() as connection:
            if self._database.file is None:  # as with SQLite, one publisher at a time
                lock_transaction(connection, "publishing")
            newest = connection.execute(_newest_first(kind, name).limit(1)).first()
            number: int = newest.number if newest else 0
            if newest is None or newest.digest != content.digest:
                if number != after:
                    raise StaleRevision
                number += 1
                row = key | asdict(origin) | {"number": number, "time": time.time(), "based_on": based_on}
                _insert(connection, row, content)
                why = origin.comment or origin.source
                detail = f"revision {number} by {origin.author}" + (f": {why}" if why else "")
                audit.note(connection, f"{kind}.publish", name, detail)
            if configured:
                upsert(connection, imported_files, [key | {"digest": content.digest}])
        return number


def _insert(connection: Connection, row: dict[str, Any], content: Content) -> None:
    statement = insert(revisions).values(**row, digest=content.digest, body=content.body)
    row_id = connection.scalar(statement.returning(revisions.c.id))
    for file, data in content.files.items():
        connection.execute(insert(revision_files).values(revision_id=row_id, name=file, data=data))


def _newest_first(kind: ContentKind, name: str) -> Select[*tuple[Any, ...]]:
    columns = (revisions.c[column.name] for column in fields(Revision))
    return select(*columns).where(_named(revisions, kind, name)).order_by(revisions.c.number.desc())


def _named(table: Table, kind: ContentKind, name: str) -> ColumnElement[bool]:
    return (table.c.kind == kind.value) & (table.c.name == name)
