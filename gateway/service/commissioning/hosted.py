"""Commissioning inside a running gateway, which lends a test its port for as long as someone attends.

The loan is kept only in memory, so neither a stop nor a crash can leave a terminal out of service.
"""

import asyncio
import itertools
import logging
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from gateway.config.plant import Plant
from gateway.core.problems import InputError
from gateway.core.refusals import Refused
from gateway.links.gate import Gate
from gateway.links.ports.openers import opener_for
from gateway.links.ports.port import in_thread
from gateway.links.settings import EMULATED
from gateway.runtime.tasks import start_task
from gateway.service.commissioning.live import examine_terminal
from gateway.service.commissioning.remote_installer import RemoteInstaller
from gateway.service.commissioning.report import Subject, report_bytes
from gateway.service.commissioning.steps import Result, warning_for
from gateway.service.running_gateway import Gateway
from gateway.terminals.examination.dialogue import INTERRUPTED
from gateway.web.schemas.commissioning import Commissioning, Progress, Verdict

log = logging.getLogger(__name__)

MAX_TESTS = 8  # under way, or kept for their reports
WATCH_SECONDS = 0.5
LINGER_SECONDS = 10.0  # for the line to fall quiet. A held key, which would act on the live page, has longer
_CLOSING_SECONDS = 3.0  # for a VuePoint's pages to be put back, within the time that a stop may take


@dataclass
class _Test:
    terminal: str
    port: str
    basis: object
    installer: RemoteInstaller
    started: float = field(default_factory=time.time)
    steps: asyncio.Task[Result] | None = None
    why_stopped: str | None = None
    may_linger: bool = True  # until the gateway stops
    is_lingering: bool = False
    result: Result | None = None
    verdict: Verdict | None = None  # once it has ended

    def stop(self, why: str) -> None:
        """Only once: a second interruption would cut the tidying up short."""
        if self.why_stopped is None and self.verdict is None and not self.is_lingering:
            self.why_stopped = why
            if self.steps is not None:
                self.steps.cancel()

    def linger(self) -> None:
        self.is_lingering = True
        if not self.may_linger and self.steps is not None:
            self.steps.cancel()


class HostedTests:
    def __init__(self, gateway: Gateway, clock: Callable[[], float] = time.monotonic) -> None:
        self._gateway, self._clock = gateway, clock
        self._tests: dict[str, _Test] = {}  # the latest of each terminal, oldest first
        self._tasks: set[asyncio.Task[None]] = set()
        self._question_numbers = itertools.count(1)
        gateway.watch(self._follow)

    def describe(self, terminal: str) -> Commissioning:
        """Whoever asks is taken to attend its test."""
        plant, test = self._gateway.plant, self._tests.get(terminal)
        plan, obstacle = plant.terminals[terminal], self._obstacle(terminal)
        stand_ins = self._gateway.stand_ins
        if test is not None:
            test.installer.attend()
        return Commissioning(
            terminal=terminal,
            title=plan.model.title,
            link=plan.entry.link,
            neighbours=_neighbours(plant, terminal),
            stand_ins=[each.name for each in plant.terminals_on(plan.entry.link) if each.name in stand_ins],
            warning=warning_for(Subject.of(plan, plant.links[plan.entry.link])),
            obstacle=f"{obstacle.fault.cause}; {obstacle.fault.fix}" if obstacle else "",
            test=_progress(test) if test else None,
        )

    def holder_of(self, terminal: str) -> str | None:
        """The terminal whose test has this one's port."""
        port = _port_of(self._gateway.plant, terminal)
        return next((test.terminal for test in self._under_way() if test.port == port), None)

    def start(self, terminal: str, neighbours: Collection[str], on_end: Callable[[str], None]) -> None:
        plant = self._gateway.plant
        if obstacle := self._obstacle(terminal):
            raise obstacle
        if unnamed := [name for name in _neighbours(plant, terminal) if name not in neighbours]:
            cause = f"the test would also stop {', '.join(unnamed)}, on the same link"
            raise Refused(409, cause, "agree to that by naming them under `neighbours`")
        self._tests.pop(terminal, None)
        if len(self._tests) >= MAX_TESTS:
            del self._tests[next(name for name, test in self._tests.items() if test.verdict)]
        installer = RemoteInstaller(self._question_numbers, self._clock)
        test = _Test(terminal, _port_of(plant, terminal), _basis(plant, terminal), installer)
        self._tests[terminal] = test
        task = start_task(self._run(test, plant, on_end))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def answer(self, terminal: str, question: int, answer: str) -> None:
        self._latest(terminal).installer.answer(question, answer)

    def leave(self, terminal: str) -> None:
        self._latest(terminal).installer.leave()

    def stop(self, terminal: str) -> None:
        self._latest(terminal).stop("an admin stopped it")

    async def report(self, terminal: str) -> bytes:
        if (result := self._latest(terminal).result) is None:
            raise Refused(404, "its test has no report", "run a test until it ends, or stop it")
        return await in_thread(lambda: report_bytes(result.report()))

    async def close(self) -> None:
        for test in self._under_way():
            test.stop("the gateway was stopped")
            test.may_linger = False
            if test.is_lingering:
                test.linger()
        if self._tasks:
            await asyncio.wait(self._tasks, timeout=_CLOSING_SECONDS)

    def _under_way(self) -> list[_Test]:
        return [test for test in self._tests.values() if test.verdict is None]

    def _latest(self, terminal: str) -> _Test:
        if terminal not in self._tests:
            raise Refused(404, f"there is no test of '{terminal}'", "start one")
        return self._tests[terminal]

    def _obstacle(self, terminal: str) -> Refused | None:
        if _port_of(self._gateway.plant, terminal) == EMULATED:
            return Refused(409, "it is emulated, so there is no unit to test", "give its link a real port")
        if (holder := self.holder_of(terminal)) is not None:
            return Refused(409, f"the test of '{holder}' has its link", "wait for that, or stop it")
        if len(self._under_way()) >= MAX_TESTS:
            return Refused(409, f"{MAX_TESTS} tests are under way", "wait until one has ended")
        return None

    def _follow(self, plant: Plant) -> None:
        for test in self._under_way():
            if test.terminal not in plant.terminals or _basis(plant, test.terminal) != test.basis:
                test.stop("a reload changed the terminal or its link")

    async def _run(self, test: _Test, plant: Plant, on_end: Callable[[str], None]) -> None:
        failure = INTERRUPTED
        try:
            await self._gateway.lend_port(test.port, f"for the commissioning test of {test.terminal}")
            test.result = await self._examine(test, plant)
        except InputError as error:
            failure = f"{error.faults[0].cause}; {error.faults[0].fix}"
        except Exception:  # whatever it is, the page must hear that the test is over
            log.exception("commissioning failed")
            failure = "the test failed; see the gateway's log"
        finally:
            test.verdict = _verdict(test, failure)
            on_end("; ".join(test.verdict.problems) or ("passed" if test.verdict.tested else "ended"))
            await self._gateway.lend_port(test.port, None)

    async def _examine(self, test: _Test, plant: Plant) -> Result | None:
        """None if it was stopped before the port was open."""
        if test.why_stopped is not None:
            return None
        gate = Gate(self._gateway.tenure.in_charge)
        steps = test.steps = asyncio.create_task(
            examine_terminal(
                plant,
                test.terminal,
                test.installer,
                lambda port: gate.guard(opener_for(port)),
                LINGER_SECONDS,
                test.linger,
            )
        )
        while not steps.done():
            await asyncio.wait([steps], timeout=WATCH_SECONDS)
            if not steps.done() and (absence := test.installer.absence()):
                test.stop(absence)
        return None if steps.cancelled() else steps.result()


def _port_of(plant: Plant, terminal: str) -> str:
    return plant.links[plant.terminals[terminal].entry.link].port


def _neighbours(plant: Plant, terminal: str) -> list[str]:
    link = plant.terminals[terminal].entry.link
    return [plan.name for plan in plant.terminals_on(link) if plan.name != terminal]


def _basis(plant: Plant, terminal: str) -> object:
    """What a test's findings, and the consent to it, rest on."""
    plan = plant.terminals[terminal]
    return plan.model.name, plan.settings, plant.links[plan.entry.link], set(_neighbours(plant, terminal))


def _verdict(test: _Test, failure: str) -> Verdict:
    def explained(problem: str) -> str:
        if problem == INTERRUPTED and test.why_stopped:
            return f"the test ended early, as {test.why_stopped}; start again for the rest"
        return problem

    if test.result is None:
        problems = [explained(failure)]
        return Verdict(settings={}, link={}, measured={}, cautions=[], problems=problems, tested=False)
    outcome = test.result.outcome
    return Verdict(
        settings=outcome.terminal,
        problems=[*map(explained, outcome.problems)],
        **outcome.model_dump(exclude={"terminal", "problems"}),
    )


def _progress(test: _Test) -> Progress:
    is_running = test.verdict is None and test.why_stopped is None and not test.is_lingering
    return Progress(
        state="running" if is_running else "ended" if test.verdict else "stopping",
        started=test.started,
        remarks=list(test.installer.remarks),
        question=test.installer.question if is_running else None,
        verdict=test.verdict,
        has_report=test.result is not None,
    )
