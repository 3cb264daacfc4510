"""All that the routes share while the console runs."""

import asyncio
import time
from collections.abc import Callable
from functools import partial

from starlette.requests import HTTPConnection

from gateway.core.refusals import Refused
from gateway.core.watchers import Unwatch
from gateway.runtime.thread_pool import ThreadPool
from gateway.store.users import Role
from gateway.web.access import Caller, Directory, Sessions, Throttle
from gateway.web.audit_writer import AuditWriter
from gateway.web.emulator_input import EmulatorInput
from gateway.web.first_admin import FirstAdmin
from gateway.web.pairing import PairingCodes
from gateway.web.services import Services
from gateway.web.settings import WebSettings
from gateway.web.stations import Station
from gateway.web.tab_input import is_listening


class Console:
    def __init__(
        self,
        settings: WebSettings,
        backend: Services,
        *,
        demo: bool = False,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        """Under `demo`, and on loopback, everyone is an admin with no login."""
        self.settings, self.backend, self.clock = settings, backend, clock
        self.is_open = demo and settings.listen.is_loopback
        self.cookie = f"gateway_session_{settings.listen.port}"  # a host's ports share their cookies
        self.directory = Directory(backend.database)
        self.directory.refresh()
        self.sessions = Sessions(self.directory, settings.session_timeout, clock)
        self.throttle = Throttle(clock)
        self.pairing_codes = PairingCodes(clock)
        self.clerk = AuditWriter(backend.database, self.directory)
        # Few enough to leave the journal's writer a connection.
        self.queries = ThreadPool("database requests", threads=3, capacity=64)
        self.hashing = ThreadPool("logins", threads=1, capacity=20)
        self.reading = ThreadPool("pages of the manual", threads=1, capacity=20)
        self._inputs: dict[str, EmulatorInput] = {}
        self._unwatch: dict[str, Unwatch] = {}
        backend.plant.watch_reloads(self._drop_waiting_presses)
        self.live_connections = 0
        self.first_admin = FirstAdmin(self.directory, backend.database, clock)
        if not self.is_open:
            self.first_admin.announce()

    def identify(self, connection: HTTPConnection) -> Caller | None:
        scheme, _, secret = connection.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            return self.directory.bearer_of(secret.strip())
        if self.is_open:
            return Caller("demo", Role.ADMIN)
        return self.sessions.use(connection.cookies.get(self.cookie, ""))

    def hand_on(self, station: Station) -> EmulatorInput | None:
        """None unless it has an emulator."""
        name = station.terminal.name
        if station.stand_in is not None:
            raise Refused(409, "it is handed to a stand-in", "press it at /kiosk")
        if station.emulation is None:
            return None
        if name not in self._inputs or self._inputs[name].emulation is not station.emulation:
            self._unwatch.pop(name, lambda: None)()
            listening, loop = partial(is_listening, station.terminal), asyncio.get_running_loop()
            self._inputs[name] = EmulatorInput(station.emulation, listening, self.clock, loop.call_later)
            self._unwatch[name] = station.terminal.watch(self._inputs[name].check_terminal)
        return self._inputs[name]

    def _drop_waiting_presses(self) -> None:
        for hand in self._inputs.values():
            hand.drop_waiting("the configuration was reloaded")

    def close(self) -> None:
        self.queries.close()
        self.hashing.close()
        self.reading.close()
        self.clerk.close()


def address_of(connection: HTTPConnection) -> str:
    return connection.client.host if connection.client else "unknown"
