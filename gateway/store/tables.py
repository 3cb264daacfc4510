"""The tables as they are now. Every change here needs a new migration. Times are seconds since 1970."""

from sqlalchemy import (
    BigInteger,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
)

metadata = MetaData()

_ROW_ID = BigInteger().with_variant(Integer(), "sqlite")  # SQLite counts up only an INTEGER key

events = Table(
    "events",
    metadata,
    Column("id", _ROW_ID, primary_key=True),
    Column("terminal", Text, nullable=False),
    Column("serial", BigInteger, nullable=False),
    Column("time", Double, nullable=False),
    *(Column(name, Integer, nullable=False) for name in ("kind", "code", "row", "column", "page")),
    Column("text", Text, nullable=False),
    Column("value", Double, nullable=False),
    UniqueConstraint("terminal", "serial", name="uq_events_terminal_serial"),
    Index("ix_events_time", "time"),
    sqlite_autoincrement=True,
)

queues = Table(
    "queues",
    metadata,
    Column("terminal", Text, primary_key=True),
    *(Column(name, BigInteger, nullable=False) for name in ("removed", "dropped", "expired")),
)

retained = Table(
    "retained",
    metadata,
    Column("owner", Text, primary_key=True),
    Column("tag", Text, primary_key=True),
    Column("value", Text, nullable=False),  # JSON, as Python writes it: NaN is allowed
)

revisions = Table(
    "revisions",
    metadata,
    Column("id", _ROW_ID, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("name", Text, nullable=False),
    Column("number", Integer, nullable=False),
    Column("time", Double, nullable=False),
    *(Column(name, Text, nullable=False) for name in ("author", "comment", "source", "digest")),
    Column("based_on", Integer),
    Column("body", Text, nullable=False),
    UniqueConstraint("kind", "name", "number", name="uq_revisions_kind_name_number"),
    sqlite_autoincrement=True,
)

revision_files = Table(
    "revision_files",
    metadata,
    Column("revision_id", _ROW_ID, ForeignKey("revisions.id"), primary_key=True),
    Column("name", Text, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)

imported_files = Table(
    "imported_files",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("digest", Text, nullable=False),
)

pins = Table(
    "pins",
    metadata,
    Column("name", Text, primary_key=True),
    Column("hash", Text, nullable=False),
)

audit = Table(
    "audit",
    metadata,
    Column("id", _ROW_ID, primary_key=True),
    Column("time", Double, nullable=False),
    *(Column(name, Text, nullable=False) for name in ("actor", "via", "action", "subject", "detail")),
    Index("ix_audit_time", "time"),
    sqlite_autoincrement=True,
)

tokens = Table(
    "tokens",
    metadata,
    Column("name", Text, primary_key=True),
    *(Column(name, Text, nullable=False) for name in ("role", "digest")),
    Column("created", Double, nullable=False),
    Column("created_by", Text, nullable=False),
)

kept_logins = Table(
    "kept_logins",
    metadata,
    Column("digest", Text, primary_key=True),
    *(Column(name, Text, nullable=False) for name in ("user", "fingerprint")),
    Column("created", Double, nullable=False),
)

discards = Table(
    "discards",
    metadata,
    Column("id", _ROW_ID, primary_key=True),
    Column("terminal", Text, nullable=False),
    Column("number", BigInteger, nullable=False),
    Column("time", Double, nullable=False),
    Column("page", Integer, nullable=False),
    *(Column(name, Text, nullable=False) for name in ("input", "reason")),
    UniqueConstraint("time", "terminal", "number", name="uq_discards_time_terminal_number"),
    sqlite_autoincrement=True,
)

# One row. It names this database's spill file, wherever the database is moved or restored.
identity = Table("identity", metadata, Column("id", Text, primary_key=True))
