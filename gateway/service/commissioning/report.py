"""The report file. It has no port, host, path or name, and of the configuration only the model's settings."""

import json
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from gateway.config.plant import TerminalPlan
from gateway.config.schema import LinkEntry
from gateway.core.problems import Fault, InputError
from gateway.core.settings import Settings
from gateway.files.user_files import read_bytes, write_bytes
from gateway.links.bus.settings import NetworkSettings
from gateway.links.settings import PortSettings
from gateway.terminals.contract import Flow, LineSpec
from gateway.terminals.examination.dialogue import Moment
from gateway.terminals.examination.exam import Step
from gateway.terminals.registry import MODELS

MAX_REPORT_BYTES = 32 * 1024 * 1024
_FOR_THE_EMULATOR = {"other_readings", "stored_messages"}
_SECRET_WORDS = {"password", "passphrase", "secret", "token", "pin", "credentials"}

Hex = Annotated[str, Field(pattern=r"^([0-9a-f]{2})*$")]


class Subject(Settings):
    """The terminal as it was configured."""

    model: str
    settings: dict[str, Any]
    baud: int
    format: str
    flow: Flow
    network: dict[str, Any] | None = None
    line_can_change: bool = True

    @classmethod
    def of(cls, plan: TerminalPlan, link: LinkEntry) -> Self:
        return cls(
            model=plan.model.name,
            settings=plan.settings.model_dump(exclude_unset=True, exclude=_FOR_THE_EMULATOR),
            baud=link.baud,
            format=link.format,
            flow=link.flow,
            network=link.network.model_dump() if link.network else None,
            line_can_change=not link.port.startswith("socket://"),  # that device server keeps its own
        )

    @property
    def line(self) -> LineSpec:
        return PortSettings(port="any", baud=self.baud, format=self.format, flow=self.flow).line

    def without_secrets(self) -> Self:
        """No model of ours has one, but a plug-in's may."""
        hidden = {key: "hidden" for key in self.settings if _SECRET_WORDS.intersection(key.split("_"))}
        return self.model_copy(update={"settings": self.settings | hidden})


class Outcome(Settings):
    terminal: dict[str, Any]  # settings to change beside `model`; None for one to remove
    link: dict[str, Any]
    measured: dict[str, str]
    cautions: list[str]
    problems: list[str]
    tested: bool  # the steps ran to their end


class Entry(Settings):
    """What was said and sent, and then what had come by `time`."""

    said: tuple[str, ...] = ()
    sent: Hex = ""
    time: float = Field(ge=0, le=1e9)
    received: Hex = ""
    damaged: bool = False
    ready: bool = True
    answer: str | None = None
    ended: str | None = None

    def moment(self) -> Moment:
        received = bytes.fromhex(self.received)
        return Moment(self.time, received, self.damaged, self.ready, self.answer, self.ended)


class Report(Settings):
    commissioning_report: Literal[1]
    version: str
    subject: Subject
    outcome: Outcome
    traffic: list[Entry]

    @classmethod
    def of(cls, subject: Subject, outcome: Outcome, steps: Iterable[Step]) -> "Report":
        traffic = [
            Entry(said=said, sent=sent.hex(), **moment._asdict() | {"received": moment.received.hex()})
            for said, sent, moment in steps
        ]
        return cls.model_construct(
            commissioning_report=1,
            version=version("terminal-gateway"),
            subject=subject.without_secrets(),
            outcome=outcome,
            traffic=traffic,
        )

    @model_validator(mode="after")
    def _can_be_replayed(self) -> Self:
        subject = self.subject
        if subject.model not in MODELS:
            raise ValueError(f"the model {subject.model!r:.40} is not installed")
        MODELS[subject.model].settings(**subject.settings)
        NetworkSettings(**subject.network or {})
        subject.line  # noqa: B018
        return self


def save_report(report: Report, path: Path) -> None:
    write_bytes(path, report_bytes(report))


def report_bytes(report: Report) -> bytes:
    """JSON, with one line for each entry of the traffic."""
    head = report.model_dump_json(indent=1, exclude={"traffic"}).removesuffix("\n}")
    entries = ",\n".join(entry.model_dump_json(exclude_defaults=True) for entry in report.traffic)
    return f'{head},\n "traffic": [\n{entries}\n]}}\n'.encode()


def read_report(path: Path) -> Report:
    try:
        return Report.model_validate_json(read_bytes(path, MAX_REPORT_BYTES))
    except ValidationError as error:
        first = error.errors()[0]
        cause = ": ".join(filter(None, (".".join(map(str, first["loc"])), first["msg"])))
        cause = "".join(char if char.isprintable() else " " for char in cause[:300])  # it quotes the file
        fix = "give a file that `gateway commission` wrote, unchanged"
        raise InputError(Fault(str(path), None, f"it cannot be replayed ({cause})", fix)) from error


def differences(recorded: Report, replayed: Report) -> list[str]:
    found = [
        f"at {old.time:.3f} s, [{new.sent}] is sent in place of [{old.sent}]"
        for old, new in zip(recorded.traffic, replayed.traffic, strict=False)
        if old.sent != new.sent
    ][:1]  # what follows it answers other requests
    for (name, before), (_, after) in zip(recorded.outcome, replayed.outcome, strict=True):
        if before != after:
            found.append(f"{name}: {json.dumps(after)} in place of {json.dumps(before)}")
    return found
