"""What the designer's jobs take and give, which is also the JSON of their routes."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, JsonValue

from gateway.content.jobs.common_schemas import Body, Finding, Frame
from gateway.content.jobs.schemas import PageDraft
from gateway.core.pages.page_set import Extent, Number
from gateway.core.tags.values import TagType
from gateway.core.view import Value

MAX_DESIGN_EDITS = 50
MAX_TRIAL_STEPS = 1000

PartKind = Literal["text", "value", "entry", "button", "box", "bar", "item", "image", "style"]
Seconds = Annotated[float, Field(ge=0, le=1e9, description="Since the trial began")]


class Type(Body):
    """Writes over the page's text. A space erases."""

    do: Literal["type"]
    row: Extent
    column: Extent
    text: str = Field(min_length=1, max_length=255)


class Put(Body):
    """Adds a part, or moves and changes one."""

    do: Literal["put"]
    kind: PartKind
    id: str | None = Field(default=None, description="Of the part. Without it, a new one is made")
    row: Extent | None = None
    column: Extent | None = None
    settings: dict[str, JsonValue] = Field(
        default={}, description="Keys of the part. Null removes one, and those left out stay"
    )


class Remove(Body):
    do: Literal["remove"]
    id: str


class PutPage(Body):
    """Buttons that go to the page follow its new name or number."""

    do: Literal["add_page", "change_page"]
    number: Number
    name: str = Field(default="", max_length=64)
    pin: str = ""
    home: bool = Field(default=False, description="Make it the home page. Otherwise that stays as it is")


class RemovePage(Body):
    do: Literal["remove_page"]


Edit = Annotated[Type | Put | Remove | PutPage | RemovePage, Field(discriminator="do")]


class OnScreen(PageDraft):
    page: int = Field(default=0, ge=0, description="Its place in the list of pages, from 0")
    terminal: str | None = Field(default=None, description="Whose screen to use. By default, the first")
    model: str | None = Field(default=None, description="Use the screen of this model instead")


class Drawing(OnScreen):
    edits: list[Edit] = Field(default=[], max_length=MAX_DESIGN_EDITS, description="All are made, or none")


class Place(BaseModel):
    row: int
    column: int
    width: int
    height: int


class PartSummary(BaseModel):
    id: str
    kind: PartKind
    title: str
    place: Place | None = Field(description="Null if it stands nowhere, as a button that has only a key")
    settings: dict[str, Any]


class PlacedFinding(Finding):
    page: int | None = Field(default=None, description="Its place in the list of pages")
    part: str | None = Field(default=None, description="Only on the page that is shown")
    area: Place | None = None


class PageTab(BaseModel):
    number: int
    name: str
    pin: str
    home: bool


class BoardScreen(BaseModel):
    title: str
    terminals: list[str]
    frame: Frame
    fits: bool = Field(description="Whether this page has no error there")


class Board(BaseModel):
    text: str = Field(description="The YAML, with the edits made")
    faults: list[PlacedFinding]
    page: int = 0
    pages: list[PageTab] = []
    parts: list[PartSummary] = []
    screens: list[BoardScreen] = Field(default=[], description="None if the YAML is not a list of pages")
    grid: int = Field(default=0, description="Which of the screens the places are counted on")
    message_area: Place | None = None
    chosen: str | None = Field(default=None, description="The part that the last edit put")
    next_column: int | None = Field(default=None, description="After what the last edit typed")
    notes: list[str] = Field(default=[], description="What else the edits changed")


class TagChoice(BaseModel):
    name: str
    type: TagType
    units: str
    description: str
    has_states: bool
    min: float | None = Field(description="In the operator's units")
    max: float | None


class KeyChoice(BaseModel):
    name: str
    lacking: list[str] = Field(description="The models in use that have no such key")


class Choices(BaseModel):
    tags: list[TagChoice]
    keys: list[KeyChoice]


class Touch(Body):
    do: Literal["touch"]
    at: Seconds
    row: Extent
    column: Extent


class Lift(Body):
    do: Literal["lift"]
    at: Seconds


class Press(Body):
    do: Literal["key"]
    at: Seconds
    key: str = Field(max_length=20)


class EnterLine(Body):
    """On a terminal that edits a line by itself."""

    do: Literal["line"]
    at: Seconds
    text: str = Field(max_length=255)


class SetTag(Body):
    """As a PLC would, but in the operator's units."""

    do: Literal["set"]
    at: Seconds
    tag: str
    text: str = Field(max_length=255)


TrialStep = Annotated[Touch | Lift | Press | EnterLine | SetTag, Field(discriminator="do")]


class Trial(OnScreen):
    values: dict[str, Value] | None = Field(default=None, description="At the start. By default, the plant's")
    steps: list[TrialStep] = Field(default=[], max_length=MAX_TRIAL_STEPS, description="All so far, in order")
    now: Seconds = 0


class TrialTag(BaseModel):
    name: str
    shown: str
    units: str
    states: dict[int, str]
    settable: bool


class TrialState(BaseModel):
    title: str
    frame: Frame
    page: int = Field(description="Its number")
    touch: bool
    keys: list[str]
    bound_keys: list[str] = Field(description="Those that press something on this page")
    takes_lines: bool
    pin: str = Field(description="It stands for every PIN")
    values: dict[str, Value] = Field(description="At the start, to send with the next steps")
    tags: list[TrialTag] = Field(description="Those that this page uses")
    happened: list[str] = Field(description="The latest, newest first")
    changes_in: float | None = Field(description="Seconds until the screen may change by itself")
