"""Commissioning on a real port, with a real installer."""

import asyncio
import json
from collections import deque
from collections.abc import Callable
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException

from gateway.config.plant import Plant
from gateway.core.problems import Fault, InputError, suggest
from gateway.links.ports.openers import opener_for
from gateway.links.ports.port import Opener, Port, explain
from gateway.links.settings import EMULATED, PortSettings
from gateway.service.commissioning.report import Report, Subject
from gateway.service.commissioning.steps import Result, run_steps
from gateway.service.monitoring.status_channel import KEY_HEADER, reach_channel
from gateway.terminals.contract import LineSpec
from gateway.terminals.examination.dialogue import INTERRUPTED, Installer, Moment, Question, Stop, Task
from gateway.terminals.examination.findings import format_of

_STATUS_SECONDS = 5.0
QUIET_SECONDS = 1.5  # longer than a held key takes to begin repeating
_LONGEST_KEY, _RECENT_BYTES = 8, 32
_LET_GO = "A key is held or stuck. Free it, or unplug the terminal: only then can the test end."


async def commission_terminal(
    plant: Plant, name: str, installer: Installer, opener: Callable[[PortSettings], Opener] = opener_for
) -> Report:
    """Raises `InputError` before anything is sent. Cancelling it ends the steps, and gives their report."""
    if name not in plant.terminals:
        raise InputError(
            Fault("TERMINAL", None, f"unknown terminal '{name}'", suggest(name, plant.terminals))
        )
    plan = plant.terminals[name]
    link, place = plant.links[plan.entry.link], f"link '{plan.entry.link}'"
    if link.port == EMULATED:
        fix = "give it the real port, or to rehearse that of `gateway emulate`"
        raise InputError(Fault(place, None, "it is emulated, so there is no unit to look at", fix))
    if cause := await asyncio.to_thread(_gateway_in_the_way, plant, plan.entry.link):
        raise InputError(Fault(place, None, cause, "stop it, or disable every terminal on this link"))
    return (await examine_terminal(plant, name, installer, opener)).report()


async def examine_terminal(
    plant: Plant,
    name: str,
    installer: Installer,
    opener: Callable[[PortSettings], Opener],
    linger: float = 0.0,
    on_linger: Callable[[], None] = lambda: None,
) -> Result:
    """The same, for a caller that has made sure of the terminal and its port.

    With `linger` it then keeps the port until the line is quiet. Past those seconds only a held key counts.
    """
    plan = plant.terminals[name]
    link, place = plant.links[plan.entry.link], f"link '{plan.entry.link}'"
    surroundings = _Live(link, installer, opener)
    try:
        await surroundings.open(link)
    except OSError as error:
        cause = f"the port cannot be used: {explain(error)}"
        raise InputError(
            Fault(
                place, None, cause, "check `port` and its cable, and stop any other program or gateway on it"
            )
        ) from error
    try:
        result = await run_steps(Subject.of(plan, link), surroundings)
        if linger:
            on_linger()
            with suppress(asyncio.CancelledError):
                await surroundings.fall_quiet(linger)
        return result
    finally:
        with suppress(asyncio.CancelledError):  # the steps are over, and their result must not be lost
            await asyncio.shield(surroundings.close())


def _gateway_in_the_way(plant: Plant, link: str) -> str | None:
    """A local port would refuse by itself, but a device server may take a second connection."""
    try:
        with closing(HTTPConnection("localhost")) as http:
            http.sock, key = reach_channel(plant.data_dir, _STATUS_SECONDS)
            http.request("GET", "/status", headers={KEY_HEADER: key})
            health = json.load(http.getresponse())
    except (FileNotFoundError, NotADirectoryError, ConnectionRefusedError):
        return None
    except (OSError, HTTPException, ValueError) as error:
        return f"a gateway may be running with this port, and cannot be asked ({explain(error)})"
    if health["role"] != "active":
        return "a gateway is standing by for this port, so another may have it"
    names = {plan.name for plan in plant.terminals_on(link)}
    in_use = any(each["name"] in names and each["state"] != "disabled" for each in health["terminals"])
    return f"a running gateway (process {health['pid']}) has its port" if in_use else None


def _repeats(recent: bytes) -> bool:
    """Of its halves either will do, so that one damaged byte does not end a hold."""
    halves = recent[: _RECENT_BYTES // 2], recent[-_RECENT_BYTES // 2 :]
    return any(half[size:] == half[:-size] for half in halves for size in range(1, _LONGEST_KEY + 1))


class _Live:
    """The `Surroundings` of the steps, and the `Receiver` of the port."""

    def __init__(
        self, settings: PortSettings, installer: Installer, opener: Callable[[PortSettings], Opener]
    ) -> None:
        self._settings, self._installer, self._opener = settings, installer, opener
        self._loop = asyncio.get_running_loop()
        self._started = self._loop.time()
        self._heard, self._recent = float("-inf"), b""
        self._port: Port | None = None
        self._moments: deque[Moment] = deque()
        self._news = asyncio.Event()
        self._asking: asyncio.Task[None] | None = None

    async def open(self, settings: PortSettings) -> None:
        self._port = await self._opener(settings)(self)

    async def close(self) -> None:
        if self._asking is not None:
            self._asking.cancel()
        port, self._port = self._port, None
        if port is not None:
            await port.close()

    async def fall_quiet(self, patience: float) -> None:
        end, has_told = self._loop.time() + patience, False
        while (left := self._heard + QUIET_SECONDS - self._loop.time()) > 0:
            if self._loop.time() >= end:
                if not _repeats(self._recent):
                    return
                if not has_told:
                    self._installer.tell(_LET_GO)
                    has_told = True
            self._moments.clear()
            await asyncio.sleep(min(left, 0.1))

    async def reopen(self, line: LineSpec) -> None:
        try:
            await self.close()
            await self.open(self._settings.model_copy(update={"baud": line.baud, "format": format_of(line)}))
        except OSError as error:
            self._installer.tell(f"The port cannot be opened: {explain(error)}")  # it may name a host
            self._add(Moment(0, ended="the port cannot be opened with these settings; try another adapter"))
        except asyncio.CancelledError:
            self._add(Moment(0, ended=INTERRUPTED))

    def on_data(self, data: bytes) -> None:
        self._heard, self._recent = self._loop.time(), (self._recent + data)[-_RECENT_BYTES:]
        self._add(Moment(0, data))

    def on_damage(self, suspect: bytes) -> None:
        self._add(Moment(0, suspect, damaged=True))

    def on_lost(self, reason: str) -> None:
        # The reason may name a host, which stays out of the report.
        self._installer.tell(f"The port was lost: {reason}")
        self._add(Moment(0, ended="the port was lost; check its cable or device server, and start again"))

    def write(self, data: bytes) -> None:
        if self._port is not None:
            self._port.write(data)

    def say(self, words: str | Task | Question) -> None:
        if isinstance(words, Question):
            self._asking = asyncio.create_task(self._ask(words))
        elif isinstance(words, Task):
            self._installer.instruct(words)
        else:
            self._installer.tell(words)

    async def wait(self, seconds: float) -> Moment:
        if not self._moments:
            self._news.clear()
            timer = self._loop.call_later(seconds, self._news.set)
            try:
                await self._news.wait()
            except asyncio.CancelledError:
                self._add(Moment(0, ended=INTERRUPTED))
            timer.cancel()
        if not self._moments:
            self._add(Moment(0))
        return self._moments.popleft()

    async def _ask(self, question: Question) -> None:
        try:
            self._add(Moment(0, answer=await self._installer.ask(question)))
        except Stop as stop:
            self._add(Moment(0, ended=str(stop)))

    def _add(self, moment: Moment) -> None:
        time = round(self._loop.time() - self._started, 4)
        self._moments.append(moment._replace(time=time, ready=self._port is None or self._port.ready))
        self._news.set()
