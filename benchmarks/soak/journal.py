"""What a full journal costs in SQLite: its size, the check at start-up, retention and a backup.

python -m benchmarks.soak.journal
"""

import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from gateway.config.operations import JournalSettings
from gateway.store.backups import back_up
from gateway.store.database import Database, sqlite_url
from gateway.store.retention import prune

EVENTS = JournalSettings().max_events
FILL = f"""
WITH RECURSIVE each(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM each WHERE n < {EVENTS - 1})
INSERT INTO events (terminal, serial, time, kind, code, row, "column", page, text, value)
SELECT 'terminal' || (n % 100), n / 100 + 1, 1.8e9 + n * 1.1, 6, 1, 5, 3, 1, 'START', 0 FROM each
"""
ACKNOWLEDGE = "INSERT INTO queues SELECT terminal, max(serial) - 1000, 0, 0 FROM events GROUP BY terminal"


def timed(what: str, work: Callable[[], object]) -> None:
    began = time.monotonic()
    work()
    print(f"{what}: {time.monotonic() - began:.2f} s")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "gateway.db")
        with closing(Database(sqlite_url(file))) as database:
            database.migrate()
            with database.write() as connection:
                connection.exec_driver_sql(FILL)
                connection.exec_driver_sql(ACKNOWLEDGE)
            database.close()
            print(f"{EVENTS:,} events: {file.stat().st_size / 1e6:.0f} MB")
            timed("check at start-up", database.verify)
            timed("retention with nothing to do", lambda: sum(prune(database, before=0, keep=EVENTS)))
            timed("deleting 10,000", lambda: sum(prune(database, before=0, keep=EVENTS - 10_000)))
            timed("backup", lambda: back_up(Path(folder, "backup.zip"), Path(folder), file))


if __name__ == "__main__":
    main()
