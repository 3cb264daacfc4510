"""The order of commissioning: consent, the line, the family's own steps, and then the driver's trial."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from types import ModuleType
from typing import NamedTuple

from gateway.core.input.reports import State
from gateway.service.commissioning.checks import check_all, show_pattern, usual_key_names
from gateway.service.commissioning.report import Entry, Outcome, Report, Subject, differences
from gateway.service.commissioning.trial import Trial
from gateway.service.probe import BAUD_RATES
from gateway.terminals.contract import LineSpec
from gateway.terminals.examination.dialogue import Finished, Moment, Question, Stop, Surroundings, Task
from gateway.terminals.examination.exam import PATIENCE, Exam, Step
from gateway.terminals.examination.findings import Findings, format_of
from gateway.terminals.registry import MODELS, optional_module

log = logging.getLogger(__name__)

_OPENING = (
    "This writes on the terminal's screen and asks for its keys. Nothing reaches a PLC. The report holds "
    f"the keys that you press, so type no PIN. Each task waits {PATIENCE:g} s: let it pass for a key that "
    "the unit lacks."
)
_NO_CONTACT = (
    "the terminal does not answer; check its power, cable, `model` and any `address`, or try `gateway probe`"
)
_CONTACT_SECONDS = 4.0


class Result(NamedTuple):
    subject: Subject
    outcome: Outcome
    steps: list[Step]

    def report(self) -> Report:
        """Too slow for an event loop that serves other terminals."""
        return Report.of(*self)


async def commission(subject: Subject, surroundings: Surroundings) -> Report:
    """However the steps end, there is a report."""
    return (await run_steps(subject, surroundings)).report()


def warning_for(subject: Subject) -> str:
    """What the family has to say before anything is sent, if anything."""
    warning = getattr(_family(subject), "warning", None)
    return warning(_exam(subject, _Recording([]))) if warning else ""


def _family(subject: Subject) -> ModuleType | None:
    return optional_module(MODELS.module_of.get(subject.model), "commissioning", "examine")


def _exam(subject: Subject, surroundings: Surroundings) -> Exam:
    found = Findings(MODELS, subject.model, subject.settings, subject.line, subject.network)
    return Exam(surroundings, found)


async def run_steps(subject: Subject, surroundings: Surroundings) -> Result:
    exam = _exam(subject, surroundings)
    found, tested = exam.found, False
    try:
        with suppress(Finished):
            await _run(exam, subject)
            tested = True
    except Stop as stop:
        found.problems.append(str(stop))
    except Exception as error:  # it may be another package's, and the traffic is what shows why
        log.exception("commissioning failed")
        found.problems.append(f"the steps failed with {type(error).__name__}; report this as a bug")
    await exam.finish()
    outcome = Outcome(
        terminal=found.terminal_changes,
        link=found.link_changes,
        measured=found.measured,
        cautions=found.cautions,
        problems=found.problems,
        tested=tested,
    )
    return Result(subject, outcome, exam.steps)


async def _run(exam: Exam, subject: Subject) -> None:
    found, family = exam.found, _family(subject)
    exam.say(_OPENING)
    if warning := getattr(family, "warning", None):
        exam.say(warning(exam))
    if not await exam.confirm("start", "Go on?"):
        raise Stop("nothing was sent to the terminal; start again when you are ready")
    await _find_line(exam, family, can_change=subject.line_can_change)
    if family is not None:
        await family.examine(exam)
    exam.line = found.line  # XON/XOFF is ours to obey, so the port need not know of it
    found.problems += [
        f"{problem.cause}; {problem.fix}"
        for problem in found.model.check_line(found.settings, found.line)
        if not problem.warning
    ]
    exam.say("Now the gateway's own driver runs, with the settings that were found.")
    key_names = getattr(family, "key_names", None)
    await check_all(Trial(exam), key_names(exam) if key_names else usual_key_names(found.capabilities))


async def _find_line(exam: Exam, family: ModuleType | None, *, can_change: bool) -> None:
    contact = getattr(family, "contact", _contact_by_driver)
    if await contact(exam):
        return
    text = "No contact. Try other baud rates and formats? The terminal hears the wrong ones as noise."
    if can_change and await exam.confirm("search", text):
        for line in _other_lines(exam.found, getattr(family, "FORMATS", ())):
            exam.say(f"Trying {line.baud} baud, {format_of(line)}.")
            await exam.reopen(line)
            if await contact(exam):
                exam.found.needs_line(line)
                return
    raise Stop(_NO_CONTACT)


def _other_lines(found: Findings, formats: tuple[str, ...]) -> Iterator[LineSpec]:
    for name in dict.fromkeys((format_of(found.line), *formats)):
        shaped = replace(found.line, data_bits=int(name[0]), parity=name[1], stop_bits=float(name[2:]))
        for baud in dict.fromkeys((found.line.baud, *BAUD_RATES)):
            line = replace(shaped, baud=baud)
            problems = found.model.check_line(found.settings, line)
            if line != found.line and all(problem.warning for problem in problems):
                yield line


async def _contact_by_driver(exam: Exam) -> bool:
    trial = Trial(exam)
    if not await trial.comes_up(_CONTACT_SECONDS):
        return False
    if trial.driver.state is State.ONLINE:
        return True
    await show_pattern(trial)
    return await trial.confirm("legible", "Does the screen show TEST?")


class _Recording:
    """Surroundings that do again what a report's did."""

    def __init__(self, traffic: Iterable[Entry]) -> None:
        self._moments = (step.moment() for step in traffic)

    def write(self, data: bytes) -> None:
        pass

    def say(self, words: str | Task | Question) -> None:
        pass

    async def reopen(self, line: LineSpec) -> None:
        pass

    async def wait(self, seconds: float) -> Moment:
        if (moment := next(self._moments, None)) is None:
            raise Stop("the recorded traffic ends here")
        return moment


async def replay(report: Report) -> list[str]:
    """Runs today's steps and driver on a report's traffic, and lists what they do differently."""
    return differences(report, await commission(report.subject, _Recording(report.traffic)))
