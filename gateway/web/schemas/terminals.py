"""Terminals, links, PLCs and tags."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    Field,
    StrictBool,
    StrictFloat,
    StrictInt,
    StrictStr,
    ValidationError,
    ValidatorFunctionWrapHandler,
    create_model,
    field_validator,
    model_validator,
)

from gateway.content.jobs.common_schemas import Body, Finding
from gateway.core.view import Value
from gateway.plc.health import PlcState
from gateway.register_map import Row

Word = Annotated[int, Field(ge=0, le=65535)]


class TerminalSummary(BaseModel):
    name: str
    model: str
    title: str
    link: str
    unit: int | None
    emulated: bool
    stand_in: bool = Field(default=False, description="It is handed to a stand-in")
    state: Literal["offline", "online", "unverified", "disabled"]
    reason: str
    flags: list[str]
    page: int
    message: int
    link_errors: int
    events_waiting: int
    events_dropped: int
    inputs_discarded: int = 0
    latest_sequence: int


class TerminalDetail(TerminalSummary):
    rows: int
    columns: int
    touch: bool
    keys: list[str]
    leds: int = Field(description="How many it has")
    page_set: str | None
    library: str | None
    replay_command: str = Field(description="Shows the screen that its saved capture draws")


class LinkSummary(BaseModel):
    name: str
    port: str
    baud: int
    format: str
    polled: bool
    state: Literal["up", "partial", "down", "disabled"] = Field(description="As its terminals in service are")
    terminals: list[str]


class PlcSummary(BaseModel):
    name: str
    protocol: str
    state: PlcState
    cause: str = Field(description="Why it is lost or unused; or, while it is connected, what cannot be read")
    cycle_seconds: float | None = Field(description="Between two polls")
    failed_writes: int = Field(description="Refused, unconfirmed or given up")


class Endpoint(BaseModel):
    protocol: str
    address: str
    clients: str = Field(description="Who may connect")


class ReloadOutcome(BaseModel):
    summary: str
    added: list[str] = Field(description="Terminals")
    changed: list[str]
    removed: list[str]
    imported: list[str] = Field(description="Page sets and libraries")
    warnings: list[Finding]


class Disabling(Body):
    reason: str = Field(default="", max_length=200)


class TagValue(BaseModel):
    name: str
    type: str
    value: Value | None = Field(description="As clients see it. Null if masked, never set or not finite")
    shown: str = Field(description="As an operator would read it, with scale, state and units")
    quality: Literal["good", "stale", "unset"]
    writable: bool
    modbus: str | None
    plc: str | None
    node_id: str
    description: str
    scaled: float | None = Field(default=None, description="A number's value in the operator's units")
    units: str = ""
    limits: str = Field(default="", description="In the operator's units")
    states: dict[int, str] = {}


class TagWrite(Body):
    value: StrictBool | StrictInt | StrictFloat | StrictStr
    scaled: StrictBool = Field(default=False, description="The number is in the operator's units")

    @field_validator("value", mode="wrap")
    @classmethod
    def _one_fault(cls, value: object, check: ValidatorFunctionWrapHandler) -> object:
        """And not one for each type that it might have been."""
        try:
            return check(value)
        except ValidationError:
            raise ValueError("no tag can hold that; give a finite number, true, false or a text") from None


class Show(Body):
    page: Word | None = Field(default=None, description="0 asks for none")
    message: Word | None = Field(default=None, description="0 clears the one shown from here")
    back: StrictBool = Field(default=False, description="Go back from a page that was shown from here")


class Tap(Body):
    """A key, or else a row and a column."""

    key: str | None = Field(default=None, max_length=20, examples=["F1"])
    row: int | None = None
    column: int | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if not (self.key is None) == (self.row is not None) == (self.column is not None):
            raise ValueError("that is neither a key nor a touch; give `key`, or both `row` and `column`")
        return self


class TrafficLine(BaseModel):
    serial: int
    time: float
    sent: bool = Field(description="By the gateway")
    hex: str
    text: str


_MapColumns: Any = create_model("MapColumns", **Row.__annotations__)


class MapRow(_MapColumns):
    """As `gateway map --format csv` has it."""
