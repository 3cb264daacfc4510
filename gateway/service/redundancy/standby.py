"""Waits for a redundancy group's lock. A standby opens no line, reaches no PLC and serves only its status."""

import asyncio
import logging
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack, closing
from importlib import import_module

from sqlalchemy.exc import SQLAlchemyError

from gateway.config.plant import Plant
from gateway.content.startup import Choices, starting_content
from gateway.core.local_time import use_zone
from gateway.core.problems import InputError, raise_errors
from gateway.links.ports.port import in_thread
from gateway.service.content import import_changed_files
from gateway.service.loading import read_plant
from gateway.service.monitoring.server import serve_monitoring
from gateway.service.redundancy.checks import claims
from gateway.service.redundancy.ownership import (
    HEARTBEAT_SECONDS,
    SESSION_SECONDS,
    GroupOwnership,
    group_lock,
)
from gateway.service.reload.reloader import log_refusal
from gateway.service.reload.restarts import restart_faults
from gateway.service.start_checks import log_time_zone, log_warnings
from gateway.store.claim import claim
from gateway.store.database import Database, describe, is_outage
from gateway.store.event_rows import Row, set_aside
from gateway.store.locks import LockSession

log = logging.getLogger(__name__)


class Standby:
    """It imports its files when it starts and when it reloads, so that a takeover depends on none."""

    def __init__(self, plant: Plant) -> None:
        assert plant.file.redundancy is not None
        use_zone(plant.timezone)
        self.plant, self.group = plant, plant.file.redundancy.group
        self.has_waited = False  # if not, it is still starting
        self._has_imported = False
        self._unwritten: list[Row] = []
        self._session: LockSession | None = None
        self._said = ""

    def resume(self, plant: Plant, unwritten: Sequence[Row]) -> None:
        """After a time as the active gateway, which may have reloaded, and may have left events behind."""
        self.plant, self.has_waited, self._said = plant, True, ""
        self._unwritten += unwritten

    async def wait(
        self, hangups: asyncio.Event | None = None, on_waiting: Callable[[], None] = lambda: None
    ) -> GroupOwnership:
        """Raises `InputError` for a fault in the set-up. It waits out any outage of the database."""
        announced = False
        async with AsyncExitStack() as stack:
            stack.callback(claim(self.plant.data_dir).close)
            await serve_monitoring(self.plant, {}, None, stack)
            while True:
                if hangups is not None and hangups.is_set():
                    hangups.clear()
                    await in_thread(self._reload)
                if tenure := await in_thread(self._try, lambda late: late.close() if late else None):
                    return tenure
                if not announced:
                    self.has_waited = announced = True
                    log_time_zone(self.plant)
                    on_waiting()
                await asyncio.sleep(HEARTBEAT_SECONDS)

    def _try(self) -> GroupOwnership | None:
        try:
            if not self._has_imported:
                self._import_files(self.plant)
            if self._unwritten:
                self._save_unwritten()
            return self._take_locks()
        except (InputError, SQLAlchemyError) as error:
            cause = database_fault(error)
            if cause is None or not (self._has_imported or is_outage(cause)):
                raise
            self.report(logging.ERROR, f"the database cannot be reached ({describe(cause)})", key="outage")
            self._end_session()
            return None

    def _take_locks(self) -> GroupOwnership | None:
        url = self.plant.database_url
        session = self._session = self._session or LockSession(url, SESSION_SECONDS)
        wanted = claims(self.plant)
        if session.take([group_lock(self.group)]):
            self.report(logging.INFO, "another gateway is active")
            return None
        if refused := session.take(wanted):
            session.release([group_lock(self.group)])
            self.report(logging.ERROR, str(self.plant.document.fault(wanted[refused[0]])))
            return None
        tenure = GroupOwnership(url, self.group, session)
        tenure.claim(wanted)
        self._session = None
        return tenure

    def _import_files(self, plant: Plant, choices: Choices | None = None) -> None:
        with closing(Database(plant.database_url)) as database, database.faults():
            database.migrate()
            content = starting_content(plant, database, choices=choices)
            raise_errors(content.faults)
            import_changed_files(content, database)
        log_warnings(plant, content)
        if plant.opcua is not None:
            import_module("gateway.opcua.server")  # it is slow, and would delay a takeover
        self._has_imported = True

    def _save_unwritten(self) -> None:
        with closing(Database(self.plant.database_url)) as database, database.write() as connection:
            set_aside(connection, self._unwritten, "they were not committed before this gateway stepped down")
        self._unwritten = []

    def _reload(self) -> None:
        try:
            plant = read_plant(self.plant.path)
            raise_errors(plant.faults)
            raise_errors(restart_faults(self.plant, plant))
            self._import_files(plant, choices={})  # a reload discards no published edit unasked
        except InputError as error:
            log_refusal(error)
        else:
            self.plant = plant
            log.info("reloaded: the standby will take over with the new configuration")
        self._end_session()  # it may have been idle for too long

    def _end_session(self) -> None:
        if self._session is not None:
            self._session.close()
        self._session = None

    def report(self, level: int, why: str, key: str = "") -> None:
        """Logs why it is standing by, when that changes."""
        if (key or why) != self._said:
            self._said = key or why
            log.log(level, "standing by in group '%s': %s", self.group, why)


def database_fault(error: Exception) -> SQLAlchemyError | None:
    """The database's own error, if that is what lies behind this one."""
    cause = error.__cause__ if isinstance(error, InputError) else error
    return cause if isinstance(cause, SQLAlchemyError) else None
