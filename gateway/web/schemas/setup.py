"""The JSON of set-up and of reloading."""

from typing import Any, Literal

from pydantic import Base64Bytes, BaseModel, Field

from gateway.content.jobs.common_schemas import Body, Finding
from gateway.web.schemas.terminals import ReloadOutcome

MAX_EDITS = 100

Section = Literal["links", "plcs", "terminals", "tags"]
Access = Literal["write", "read", "none"]
Values = dict[str, Any]


class HeldBack(BaseModel):
    """A changed file that was not imported, as that would replace what someone has published."""

    kind: Literal["pages", "messages"]
    name: str
    revision: int = Field(description="The published one, which stays in use")


class ReloadOptions(Body):
    supersede: list[HeldBack] = Field(default=[], description="Import these files in spite of that revision")
    keep: list[HeldBack] = Field(default=[], description="Import these files only when they change again")


class ReloadReport(ReloadOutcome):
    held_back: list[HeldBack] = []


class FormField(BaseModel):
    key: str
    kind: Literal["text", "number", "switch", "choice", "secret", "value", "list", "pairs", "group"]
    required: bool
    default: str = Field(description="In words, or empty")
    choices: list[str | int] = []
    fields: list["FormField"] = Field(default=[], description="Of a group")


class Form(BaseModel):
    title: str
    fields: list[FormField]


class Forms(BaseModel):
    link: list[FormField]
    terminal: list[FormField] = Field(description="Those that every model has")
    tag: list[FormField]
    models: dict[str, Form]
    protocols: dict[str, Form]


class PastChange(BaseModel):
    number: int
    time: float
    author: str
    summary: str


class Configuration(BaseModel):
    """As the files have it now. Secrets are masked, and `${NAME}` is not expanded."""

    version: str = Field(description="Changes whenever one of the files does")
    links: dict[str, Values]
    plcs: dict[str, Values]
    terminals: dict[str, Values]
    page_sets: list[str]
    libraries: list[str]
    faults: list[Finding]
    history: list[PastChange] = Field(description="Newest first")


class TagTable(BaseModel):
    version: str
    tags: dict[str, Values]
    terminals: list[str] = Field(description="All that have these tags")


class Edit(Body):
    action: Literal["add", "change", "remove"]
    section: Section
    name: str = Field(max_length=64)
    terminal: str = Field(default="", max_length=64, description="Whose tag it is")
    values: Values = Field(default={}, description="Only the keys that change. Null removes one")
    access: Access | None = Field(
        default=None,
        description="What Modbus clients may do with a new tag that names no address. By default `write`, "
        "or `none` for a tag in a PLC",
    )


class Sheet(Body):
    file: str = Field(max_length=200)
    data: Base64Bytes


class TagUpload(Sheet):
    terminal: str = Field(max_length=64)
    source: Literal["plc", "master", "as_listed"] = Field(
        description="The gateway polls the terminal's PLC, or a Modbus master writes to the gateway"
    )
    merge: bool = True
    columns: list[str] = Field(default=[], max_length=50, description="Each as OURS=THEIRS")
    header_row: int | None = None
    table: str | None = Field(default=None, max_length=40)
    first: int | None = None


class Proposal(Body):
    base: str = Field(max_length=64, description="The `version` that it was made from")
    edits: list[Edit] = Field(default=[], max_length=MAX_EDITS)
    upload: TagUpload | None = None
    undo: int | None = Field(default=None, ge=1, le=10**9, description="The number of a past change")


class DifferenceRow(BaseModel):
    file: str
    subject: str
    key: str
    before: str | None
    after: str | None


class Review(BaseModel):
    summary: str
    rows: list[DifferenceRow]
    rows_left_out: int
    interrupted: list[str] = Field(description="Running terminals whose held bits will drop")
    warnings: list[Finding]


class PortChoice(BaseModel):
    port: str
    description: str
    link: str | None = Field(description="The one that has it")


class ProbeRequest(Body):
    port: str = Field(max_length=300)
    format: str = Field(default="8N1", max_length=5)
    rs485: Literal["off", "kernel", "rts"] = "off"
    baud: int | None = Field(default=None, description="By default, each usual rate in turn")


class ProbedTerminal(BaseModel):
    model: str
    detail: str
    address: int | None


class ProbeResult(BaseModel):
    found: list[ProbedTerminal]
    link: Values = Field(description="The link's settings with which they answered")
    advice: str
