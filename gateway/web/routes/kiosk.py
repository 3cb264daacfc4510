"""The WebSocket by which a browser attends a stand-in. It tells only of the screen and its controls."""

import asyncio
from contextlib import suppress

from fastapi import APIRouter, WebSocket, WebSocketDisconnect
from pydantic import ValidationError

from gateway.content.jobs.frames import frame_of
from gateway.core.input.keys import key_code, key_name
from gateway.core.refusals import Refused
from gateway.core.screen import Position, Screen
from gateway.core.stand_in.attendance import Attendance
from gateway.core.stand_in.controls import Controls
from gateway.core.stand_in.unit import Control, StandIn, is_editing_key
from gateway.core.status import Command
from gateway.core.terminal import Terminal
from gateway.web.access import Caller
from gateway.web.console import Console
from gateway.web.routes import live
from gateway.web.routes.dependencies import TheConsole
from gateway.web.schemas.stand_ins import KioskSignal
from gateway.web.schemas.terminals import Tap
from gateway.web.tab_input import keys_of

router = APIRouter()


@router.websocket("/kiosk/terminals/{name}")
async def attend(name: str, socket: WebSocket, console: TheConsole) -> None:
    station = console.backend.plant.stations.get(name)
    stand_in = station.stand_in if station and socket.scope["caller"].may_press(name) else None
    if stand_in is None or console.live_connections >= live.MAX_LIVE_CONNECTIONS:
        await socket.close()
        return
    console.live_connections += 1
    try:
        with suppress(WebSocketDisconnect):
            await socket.accept()
            await _Connection(socket, console, stand_in).run()
    finally:
        console.live_connections -= 1


class _Connection:
    """Sending has a task of its own, so a browser that stops reading is still let go of."""

    def __init__(self, socket: WebSocket, console: Console, stand_in: StandIn) -> None:
        self._socket, self._console, self._stand_in = socket, console, stand_in
        self._terminal, self._target = stand_in.terminal, stand_in.terminal.target
        self._caller: Caller = socket.scope["caller"]
        self._attendance = Attendance(stand_in)
        self._signals = 0
        self._notice = ""
        self._has_pressed = False

    async def run(self) -> None:
        tasks = [asyncio.create_task(work) for work in (self._listen(), self._tell(), self._supervise())]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
            self._attendance.leave()
        for task in done:
            task.result()
        with suppress(TimeoutError, RuntimeError):  # it may have closed first
            await asyncio.wait_for(self._socket.close(), 1)

    async def _listen(self) -> None:
        while self._signals <= live.MAX_SIGNALS_PER_ROUND:
            message = await self._socket.receive()
            if message["type"] == "websocket.disconnect" or not self._still_holds():
                return
            self._signals += 1
            try:
                self._take(message.get("text") or "")
            except Refused as refusal:
                self._attendance.leave()  # it may have been a release, or a key of an entry
                self._notice = f"{refusal.fault.cause}; {refusal.fault.fix}"

    def _take(self, text: str) -> None:
        attendance = self._attendance
        try:
            signal = KioskSignal.model_validate_json(text)
        except ValidationError:
            signal = None
        if signal is None or signal.seen > attendance.time:
            raise Refused(422, "that message is not understood", "reload the page")
        if signal.control is None:
            attendance.heard(signal.seen)
        elif signal.type == "up":
            attendance.release(_control_of(signal.control, self._terminal))
        elif not attendance.press(_control_of(signal.control, self._terminal), signal.seen, signal.burst):
            self._notice = "the terminal is out of service, so that press did not count; ask an admin"
        elif not self._has_pressed:
            self._has_pressed = True
            self._console.clerk.note("terminal.operate", self._terminal.name, "as its stand-in")

    async def _supervise(self) -> None:
        while self._attendance.silence < live.GONE_SECONDS and self._still_holds():
            self._signals = 0
            if self._attendance.review():
                self._notice = "the connection stalled, so what you held was released; press again"
            await asyncio.sleep(live.ROUND_SECONDS)

    def _still_holds(self) -> bool:
        """Whether the login has lasted, the stand-in is the same, and no reload has changed its keys."""
        station = self._console.backend.plant.stations.get(self._terminal.name)
        if (
            station is None
            or station.stand_in is not self._stand_in
            or self._terminal.target is not self._target
        ):
            return False
        return self._console.identify(self._socket) == self._caller

    async def _tell(self) -> None:
        """Only ever the present state, so a slow browser skips frames and builds no backlog here."""
        terminal, stand_in, has = self._terminal, self._stand_in, self._target.capabilities
        screen: Screen | None = None
        tick: dict[str, object] = {
            "keys": [key_name(code) for code in sorted(keys_of(has))],
            "bound_keys": [key_name(code) for code in self._target.keys if code in has.keys],
            "led_count": has.leds,
        }
        while True:
            tick["time"], controls = self._attendance.tick()
            if controls is not None:
                tick["controls"] = _described(controls)
            if screen != (screen := stand_in.screen()):
                tick["frame"] = frame_of(screen, has).model_dump()
            if self._notice:
                tick["notice"], self._notice = self._notice, ""
            state = (
                "disabled" if not stand_in.in_service else "live" if self._attendance.attends else "joining"
            )
            tick |= {"state": state, "beeps": stand_in.beeps, "leds": terminal.commands[Command.LEDS]}
            await self._socket.send_json(tick)
            await asyncio.sleep(live.ROUND_SECONDS)
            tick = {}


def _described(controls: Controls) -> dict[str, object]:
    choices = [
        {"name": name, "kind": choice.kind, "label": choice.label, "page": choice.page}
        | {"area": controls.areas.get(name)}
        for name, choice in controls.choices.items()
    ]
    return {"choices": choices, "typing": controls.typing, "touch": controls.senses_touch}


def _control_of(given: Tap | str, terminal: Terminal) -> Control:
    has = terminal.target.capabilities
    if isinstance(given, str):
        return given
    if given.key is not None:
        with suppress(ValueError):
            if (code := key_code(given.key)) in has.keys or is_editing_key(code):
                return code
    elif 1 <= (given.row or 0) <= has.rows and 1 <= (given.column or 0) <= has.columns:
        return Position(given.row or 0, given.column or 0)
    raise Refused(422, "this terminal has no such key or place", "reload the page")
