"""The WebSocket that mirrors a terminal and carries a tab's presses."""

import asyncio
from contextlib import suppress

from fastapi import APIRouter, WebSocket, WebSocketDisconnect

from gateway.content.jobs.frames import frame_of
from gateway.core.refusals import Refused
from gateway.core.screen import Screen
from gateway.core.status import Command
from gateway.web.access import Caller
from gateway.web.console import Console
from gateway.web.mirror import mirrored
from gateway.web.routes.dependencies import TheConsole
from gateway.web.stations import Station
from gateway.web.summaries import terminal_summary
from gateway.web.tab_input import Remote

MAX_LIVE_CONNECTIONS = 100
MAX_SIGNALS_PER_ROUND = 200
ROUND_SECONDS = 0.1
GONE_SECONDS = 30.0
_POLICY_VIOLATION, _TRY_LATER = 1008, 1013

router = APIRouter()


@router.websocket("/terminals/{name}/live")
async def live(name: str, socket: WebSocket, console: TheConsole) -> None:
    if name not in console.backend.plant.stations or console.live_connections >= MAX_LIVE_CONNECTIONS:
        await socket.close(_TRY_LATER)
        return
    console.live_connections += 1
    try:
        with suppress(WebSocketDisconnect):
            await socket.accept()
            await _Connection(socket, console, console.backend.plant.stations[name]).run()
    finally:
        console.live_connections -= 1


class _Connection:
    """Sending has a task of its own, so a tab that stops reading is still heard, and still let go of."""

    def __init__(self, socket: WebSocket, console: Console, station: Station) -> None:
        self._socket, self._console, self._station = socket, console, station
        self._caller: Caller = socket.scope["caller"]
        hand = console.hand_on(station) if self._caller.role.may_operate and station.emulation else None
        self._remote = Remote(station.terminal, hand, console.clock)
        self._signals = 0

    async def run(self) -> None:
        tasks = [asyncio.create_task(work) for work in (self._listen(), self._tell(), self._supervise())]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
            self._remote.let_go()
        for task in done:
            task.result()
        if tasks[0] not in done or self._signals > MAX_SIGNALS_PER_ROUND:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._close(), 1)

    async def _close(self) -> None:
        if self._remote.refusals:  # the reload that ends this connection may have dropped presses
            await self._socket.send_json(self._tick())
        await self._socket.close(_POLICY_VIOLATION)

    async def _listen(self) -> None:
        noted = False
        while self._signals <= MAX_SIGNALS_PER_ROUND:
            message = await self._socket.receive()
            if message["type"] == "websocket.disconnect":
                return
            self._signals += 1
            try:
                if self._remote.take(message.get("text") or "") and not noted:
                    self._console.clerk.note("terminal.operate", self._station.terminal.name)
                    noted = True
            except Refused as refusal:
                self._remote.refusals.append(refusal)

    async def _supervise(self) -> None:
        while self._remote.silence < GONE_SECONDS and self._still_holds():
            self._signals = 0
            if self._remote.let_go_if_silent():
                cause = "the connection stalled, so what you held was released, and waiting presses dropped"
                self._remote.refusals.append(Refused(408, cause, "check the screen, and press again"))
            await asyncio.sleep(ROUND_SECONDS)

    def _still_holds(self) -> bool:
        """Whether the login has lasted, and no reload has replaced the terminal or its emulator."""
        was, now = self._station, self._console.backend.plant.stations.get(self._station.terminal.name)
        if now is None or now.terminal is not was.terminal or now.emulation is not was.emulation:
            return False
        self._station = now
        return self._console.identify(self._socket) == self._caller

    async def _tell(self) -> None:
        """Only ever the present state, so a slow tab skips frames and builds no backlog here."""
        screen: Screen | None = None
        status = None
        while True:
            tick = self._tick()
            if screen != (screen := mirrored(self._station)):
                tick["frame"] = frame_of(screen, self._station.terminal.target.capabilities).model_dump()
            if status != (status := terminal_summary(self._station)):
                tick["terminal"] = status.model_dump()
            await self._socket.send_json(tick)
            await asyncio.sleep(ROUND_SECONDS)

    def _tick(self) -> dict[str, object]:
        terminal, emulation = self._station.terminal, self._station.emulation
        tick: dict[str, object] = {"time": self._remote.time}
        tick["leds"] = emulation.leds if emulation else terminal.commands[Command.LEDS]
        if self._remote.refusals:
            fault = self._remote.refusals.popleft().fault
            tick["notice"] = f"{fault.cause}; {fault.fix}"
        return tick
