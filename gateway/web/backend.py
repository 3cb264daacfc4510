"""What the console needs from the rest of the gateway. Any call may raise `InputError` or `Refused`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

from gateway.core.screen import Position, Screen
from gateway.core.terminal import Terminal
from gateway.store.database import Database
from gateway.store.revisions import ContentKind
from gateway.web.schemas.access import CertificateSummary, PinSummary
from gateway.web.schemas.content import (
    Changes,
    MessageEdits,
    MessageList,
    MessageTrial,
    ModelSummary,
    Outcome,
    PageEdit,
    PageText,
    PageTrial,
    Preview,
    Rollback,
    Upload,
)
from gateway.web.schemas.terminals import MapRow, ReloadOutcome, TrafficLine

Control = int | Position  # a key's code, or a place on the screen
SheetFormat = Literal["csv", "xlsx"]


class Emulation(Protocol):
    @property
    def screen(self) -> Screen: ...

    @property
    def leds(self) -> int: ...

    @property
    def accepts_keys(self) -> bool: ...

    @property
    def accepts_releases(self) -> bool: ...

    def press(self, control: Control) -> bool:
        """False if the terminal refused it."""

    def release(self, control: Control) -> None: ...


class Traffic(Protocol):
    async def lines(self, after: int, limit: int) -> list[TrafficLine]:
        """The newest of those after a serial, oldest first."""

    async def capture(self) -> bytes:
        """For `gateway replay`."""


class TagAddress(NamedTuple):
    modbus: str | None
    plc: str | None
    node_id: str


@dataclass(frozen=True)
class Station:
    """A terminal, and what the configuration says about it."""

    terminal: Terminal
    title: str
    link: str
    unit: int | None
    page_set: str | None
    library: str | None
    emulated: bool
    addresses: Callable[[], Mapping[str, TagAddress]]
    replay_command: Callable[[], str]
    traffic: Traffic
    emulation: Emulation | None  # the same object for as long as it is the same emulator


class LinkFacts(NamedTuple):
    name: str
    port: str
    baud: int
    format: str
    polled: bool
    terminals: Sequence[str]


class Plant(Protocol):
    """What is running now. A reload can change it at any `await`."""

    @property
    def stations(self) -> Mapping[str, Station]: ...

    @property
    def links(self) -> Sequence[LinkFacts]: ...

    def watch_reloads(self, watcher: Callable[[], None]) -> object:
        """Be called in the turn of the loop in which a reload takes effect."""

    async def reload(self) -> ReloadOutcome: ...

    async def disable(self, terminal: str, reason: str) -> None: ...

    async def enable(self, terminal: str) -> None: ...


class PageFile(NamedTuple):
    format: Literal["yaml", "zip"]
    data: bytes


class Publishing(Protocol):
    """The author of a revision is the audit trail's current actor."""

    def users(self, kind: ContentKind) -> Mapping[str, Sequence[str]]:
        """The terminals that use each library or page set."""

    async def messages(self, name: str, search: str, offset: int, limit: int) -> MessageList: ...

    async def edit_messages(self, name: str, edits: MessageEdits) -> Outcome: ...

    async def import_sheet(self, name: str, data: bytes, upload: Upload) -> Outcome: ...

    async def export_sheet(self, name: str, revision: int | None, sheet_format: SheetFormat) -> bytes: ...

    async def pages(self, name: str, revision: int | None) -> PageText: ...

    async def edit_pages(self, name: str, edit: PageEdit) -> Outcome: ...

    async def export_pages(self, name: str, revision: int | None) -> bytes: ...

    async def export_whole_pages(self, name: str, revision: int | None, always_zip: bool) -> PageFile:
        """A ZIP if it has images."""

    async def import_pages(self, name: str, data: bytes, upload: Upload) -> Outcome: ...

    async def changes(self, kind: ContentKind, name: str, revision: int) -> Changes: ...

    async def roll_back(self, kind: ContentKind, name: str, rollback: Rollback) -> Outcome: ...

    async def pins(self) -> list[PinSummary]:
        """Those that are set, and those that pages and keys ask for."""


class Previews(Protocol):
    def models(self) -> list[ModelSummary]: ...

    async def message(self, name: str, trial: MessageTrial) -> Preview: ...

    async def page(self, name: str, trial: PageTrial) -> Preview: ...


class RegisterMap(Protocol):
    async def rows(self, terminal: str) -> list[MapRow]: ...

    async def as_csv(self, terminals: Sequence[str]) -> bytes: ...


class Certificates(Protocol):
    """OPC UA clients' certificates. Every call blocks."""

    def known(self) -> list[CertificateSummary]: ...

    def add(self, data: bytes) -> CertificateSummary: ...

    def trust(self, thumbprint: str) -> CertificateSummary: ...

    def remove(self, thumbprint: str) -> CertificateSummary: ...


@dataclass(frozen=True)
class Backend:
    database: Database
    plant: Plant
    publishing: Publishing
    previews: Previews
    register_map: RegisterMap
    certificates: Certificates
