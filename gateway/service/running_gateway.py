"""A running gateway: its terminals and lines, and how to change them."""

from collections.abc import Callable, Sequence

from gateway.config.plant import Plant
from gateway.content.startup import Choices
from gateway.core.terminal import Terminal
from gateway.core.watchers import Unwatch
from gateway.files.transaction import FileChange
from gateway.plc.health import PlcHealth
from gateway.service.reload.reloader import Parts, Reloaded, Reloader
from gateway.service.wiring.lines import Line


class Gateway:
    """`terminals` and `lines` are kept up to date in place. A line with nothing in service is not there."""

    def __init__(self, parts: Parts, reloader: Reloader) -> None:
        self.terminals: dict[str, Terminal] = parts.roster.terminals
        self.lines: list[Line] = parts.switchboard.lines
        self.stand_ins = parts.roster.stand_ins
        self.lent_ports = reloader.lent
        self.database, self.writer, self.tenure = parts.database, parts.writer, parts.tenure
        self._reloader, self._plcs = reloader, parts.plcs

    @property
    def plant(self) -> Plant:
        """The configuration that is running now."""
        return self._reloader.plant

    def plc_health(self) -> list[PlcHealth]:
        """How each PLC of the configuration is doing."""
        return self._plcs.health()

    def watch(self, watcher: Callable[[Plant], None]) -> Unwatch:
        """Be called when terminals or lines have come, gone or changed."""
        return self._reloader.watchers.add(watcher)

    async def reload(self, *, files: Sequence[FileChange] = (), choices: Choices | None = None) -> Reloaded:
        """Read the files again. Raises `InputError`, and then nothing has changed."""
        return await self._reloader.reload(files=files, choices=choices)

    async def lend_port(self, port: str, reason: str | None) -> None:
        """Keeps every terminal on the port out of service, also across reloads. None takes it back."""
        await self._reloader.lend_port(port, reason)

    async def disable(self, terminal: str, reason: str = "") -> bool:
        """It holds at once. Returns whether the database has it yet. Raises `InputError`."""
        return await self._reloader.set_disabled(terminal, reason)

    async def enable(self, terminal: str) -> bool:
        """The opposite of `disable`."""
        return await self._reloader.set_disabled(terminal, None)

    async def set_stand_in(self, terminal: str, wanted: bool) -> bool:
        """Hands it to a stand-in, or back. Otherwise as `disable`."""
        return await self._reloader.set_stand_in(terminal, wanted)
