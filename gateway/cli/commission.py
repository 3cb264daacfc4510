"""`gateway commission` and `gateway replay-report`."""

import asyncio
import json
import os
import sys
import textwrap
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway.cli.arguments import Config
from gateway.cli.printing import printable
from gateway.core.problems import Fault, InputError

if TYPE_CHECKING:
    from gateway.service.commissioning.report import Outcome
    from gateway.terminals.examination.dialogue import Question, Task

_LONGEST_ANSWER = 200


def commission(
    config: Config,
    terminal: Annotated[str, typer.Argument(metavar="TERMINAL", help="Its name in the configuration.")],
    report: Annotated[Path | None, typer.Option(metavar="FILE", help="Where to save the report.")] = None,
) -> None:
    """Test a real terminal with you at its keys, print the settings that it needs, and save a report."""
    from gateway.cli.process import hangup_event, run_until_stopped
    from gateway.service.commissioning.live import commission_terminal
    from gateway.service.commissioning.report import save_report
    from gateway.service.loading import load_plant

    plant, problems = load_plant(config), list[str]()
    path = report or Path(f"commission-{terminal}-{datetime.now().astimezone():%Y%m%d-%H%M%S}.json")
    if terminal in plant.terminals:
        _check_writable(path)

    async def run() -> None:
        steps = asyncio.ensure_future(commission_terminal(plant, terminal, _Prompts()))
        hangup = asyncio.ensure_future(hangup_event().wait())  # a closed window or SSH session
        hangup.add_done_callback(lambda _: steps.cancel())
        result = await steps
        _show("", *_summary(result.outcome, terminal, plant.terminals[terminal].entry.link))
        save_report(result, path)
        _show(f"The report is in {path}")
        problems.extend(result.outcome.problems)

    run_until_stopped(run())
    if problems:
        raise typer.Exit(1)


def replay_report(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A report of `gateway commission`.")],
) -> None:
    """Run the steps and the driver on a report's traffic. Exits with 1 if they now act differently."""
    from gateway.service.commissioning.report import read_report
    from gateway.service.commissioning.steps import replay

    report = read_report(file)
    if differences := asyncio.run(replay(report)):
        _show("The replay differs from the report:", *(f"  {each}" for each in differences))
        raise typer.Exit(1)
    _show("The replay agrees with the report.", *_summary(report.outcome, "TERMINAL", "LINK"))


def _show(*lines: str, end: str = "\n") -> None:
    """A closed output must stop nothing."""
    with suppress(OSError):
        print("\n".join(map(printable, lines)), end=end, flush=True)


def _check_writable(path: Path) -> None:
    """Now, and not after five minutes of the installer's work."""
    if path.exists():
        raise InputError(Fault(str(path), None, "it exists already", "give --report another name"))
    if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise InputError(Fault(str(path), None, "its folder cannot be written", "give --report another"))


class _Prompts:
    """The installer, at standard input and output."""

    def tell(self, text: str) -> None:
        _show(*textwrap.wrap(text, 100))

    def instruct(self, task: "Task") -> None:
        _show(f"> {task.text}")

    async def ask(self, question: "Question") -> str:
        from gateway.links.ports.port import in_thread
        from gateway.terminals.examination.dialogue import Stop

        is_piped = not os.isatty(0)
        while True:
            _show(*textwrap.wrap(f"? {question.text} [{question.hint}]", 100), end=" ")
            typed = await in_thread(_read_line)
            answer = question.understand(typed)
            if is_piped or not typed:
                _show(answer or "")
            if answer is not None:
                return answer
            if not typed:
                raise Stop(f"the input ended at '{question.text}'; give one line for each question")
            if is_piped:  # the next line is meant for the next question
                raise Stop(f"the answer to '{question.text}' is not understood; give {question.hint}")


def _read_line() -> str:
    """Empty at the end of input. Unbuffered, since a thread that waits in `sys.stdin` spoils the exit."""
    line = b""
    try:
        while not line.endswith(b"\n") and len(line) < _LONGEST_ANSWER and (byte := os.read(0, 1)):
            line += byte
    except OSError:
        return ""
    return line.decode(sys.getdefaultencoding(), "replace").lstrip("\ufeff")


def _as_yaml(section: str, name: str, changes: Mapping[str, Any]) -> Iterator[str]:
    if changes:
        yield from (f"{section}:", f"  {name}:")
    for key, value in changes.items():
        if value is None:
            yield f"    # remove {key}"
        elif key == "network":  # only some of its keys, so it must not look like a whole value
            yield from ("    network:", *(f"      {part}: {_literal(each)}" for part, each in value.items()))
        else:
            yield f"    {key}: {_literal(value)}"


def _literal(value: object) -> str:
    return json.dumps(value).replace("${", "\\x24{")  # or it would be read as an environment variable


def _summary(outcome: "Outcome", terminal: str, link: str) -> Iterator[str]:
    yield from (f"{what}: {value}" for what, value in outcome.measured.items())
    if outcome.terminal or outcome.link:
        yield "This unit needs these settings. Add each, in place of any of the same name, and keep the rest:"
        yield from _as_yaml("links", link, outcome.link)
        yield from _as_yaml("terminals", terminal, outcome.terminal)
    yield from (f"Caution: {caution}" for caution in outcome.cautions)
    yield from (f"Problem: {problem}" for problem in outcome.problems)
    if outcome.tested and not outcome.problems:
        changed = outcome.terminal or outcome.link
        verdict = "passed only in part (see the caution)" if outcome.cautions else "passed"
        yield f"The terminal {verdict}, with {'those settings' if changed else 'the settings that it has'}."
