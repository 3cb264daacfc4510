"""The console's background work on the database. No request, and so no press, waits for it."""

import logging
import threading
from collections import deque

from gateway.store import audit
from gateway.store.database import Database, describe
from gateway.web.access import Directory

log = logging.getLogger(__name__)

MAX_UNWRITTEN_ENTRIES = 10_000
ROUND_SECONDS = 1.0


class AuditWriter:
    """Writes the audit entries of changes made outside the database, and follows users and tokens."""

    def __init__(self, database: Database, directory: Directory) -> None:
        self._database, self._directory = database, directory
        self._unwritten: deque[audit.Entry] = deque()
        self._wake = threading.Event()
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name="web audit", daemon=True)
        self._thread.start()

    def note(self, action: str, subject: str, detail: str = "") -> None:
        entry = audit.entry(action, subject, detail)
        if len(self._unwritten) < MAX_UNWRITTEN_ENTRIES:
            self._unwritten.append(entry)
            self._wake.set()
        else:
            log.error("the audit trail cannot take %s", entry)

    def close(self, patience: float = 0.5) -> None:
        self._stopping = True
        self._wake.set()
        self._thread.join(patience)
        for entry in list(self._unwritten):
            log.error("the audit trail did not take %s", entry)

    def _run(self) -> None:
        failing = is_last = False
        while not is_last:
            self._wake.wait(ROUND_SECONDS)
            self._wake.clear()
            is_last = self._stopping
            try:
                self._directory.refresh()
                self._directory.logins.save()
                self._write()
            except Exception as error:  # whatever it is, the entries must not be lost with this thread
                if not failing:
                    log.error("web: the database cannot be used (%s); retrying", describe(error))
                failing = True
            else:
                failing = False

    def _write(self) -> None:
        if entries := list(self._unwritten):
            audit.record(self._database, entries)
            for _ in entries:
                self._unwritten.popleft()
