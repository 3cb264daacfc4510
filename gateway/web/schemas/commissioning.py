"""The commissioning test of a terminal."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from gateway.content.jobs.common_schemas import Body


class OpenQuestion(BaseModel):
    number: int = Field(description="Send it with the answer")
    text: str
    choices: list[str] = Field(description="Empty if the answer is a number")
    least: int | None = None
    most: int | None = None


class Remark(BaseModel):
    kind: Literal["note", "task", "question", "answer"] = Field(description="A task is done at the terminal")
    text: str


class Verdict(BaseModel):
    settings: dict[str, Any] = Field(description="The terminal's keys to change. Null removes one")
    link: dict[str, Any] = Field(description="Its link's keys to change; of `network`, only those named")
    measured: dict[str, str]
    cautions: list[str]
    problems: list[str]
    tested: bool = Field(description="The steps ran to their end")


class Progress(BaseModel):
    state: Literal["running", "stopping", "ended"]
    started: float
    remarks: list[Remark] = Field(description="The latest, oldest first")
    question: OpenQuestion | None
    verdict: Verdict | None
    has_report: bool


class Commissioning(BaseModel):
    terminal: str
    title: str
    link: str
    neighbours: list[str] = Field(description="The other terminals on its link, which stop during a test")
    stand_ins: list[str] = Field(description="Those on its link that are handed over, and so carry on")
    warning: str = Field(description="What a test of this model destroys")
    obstacle: str = Field(description="Why a test cannot start now")
    test: Progress | None = Field(description="The latest")


class CommissioningStart(Body):
    neighbours: list[str] = Field(default=[], description="All of them, to agree that they stop too")


class CommissioningAnswer(Body):
    question: int
    answer: str = Field(max_length=200)
