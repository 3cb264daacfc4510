"""The journal's commits to SQLite, with the least Python. Every call here blocks.

The writer shares the interpreter's lock with the event loop, so a key or a Modbus reply waits for whatever
Python it runs. SQLAlchemy therefore compiles these statements once, and the driver runs them directly.
"""

import sqlite3
from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Table, insert
from sqlalchemy.dialects import sqlite

from gateway.store import tables
from gateway.store.database import Database, replacing

Rows = Sequence[Mapping[str, Any]]

_DIALECT = sqlite.dialect(paramstyle="named")
_EVENT_COLUMNS = [column.name for column in tables.events.c if not column.primary_key]
_STATEMENTS = {
    tables.events: str(insert(tables.events).compile(dialect=_DIALECT, column_keys=_EVENT_COLUMNS)),
    **{
        table: str(replacing(sqlite.insert(table)).compile(dialect=_DIALECT))
        for table in (tables.queues, tables.retained)
    },
}


class QuickCommit:
    """It keeps one connection, for one thread."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._connection: Any = None

    def commit(self, rows: Mapping[Table, Rows]) -> bool:
        """False if an event's number is taken, and then nothing is written."""
        self._connection = self._connection or self._database.raw_connection()
        driver = self._connection.driver_connection
        work = [(_STATEMENTS[table], some) for table, some in rows.items() if some]
        try:
            if len(work) == len(work[0][1]) == 1:  # one statement is a transaction by itself
                driver.execute(work[0][0], work[0][1][0])
            else:
                driver.execute("BEGIN IMMEDIATE")
                for statement, some in work:
                    driver.executemany(statement, some)
                driver.commit()
        except Exception as error:
            self.close()  # which rolls back
            if isinstance(error, sqlite3.IntegrityError):
                return False
            raise
        return True

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            connection.close()
