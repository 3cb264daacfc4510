"""What release 0.1.0 offered and the gateway no longer uses. Only its old paths, in `_moved`, lead here."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, TypeVar, cast

from gateway import register_map
from gateway.content.drafts import users_of
from gateway.content.jobs import messages, pages, previews, revisions, schedules
from gateway.content.jobs import schemas as s
from gateway.content.jobs.helper_process import Worker, Workplace
from gateway.content.jobs.previews import Values
from gateway.core.refusals import Refused
from gateway.core.terminal import Terminal
from gateway.plc.registry import PROTOCOLS
from gateway.service.console.running_plant import running_plant
from gateway.service.running_gateway import Gateway
from gateway.store.database import Database
from gateway.store.revisions import ContentKind
from gateway.terminals.registry import MODELS
from gateway.web.certificates import TrustedClients
from gateway.web.schemas.terminals import MapRow
from gateway.web.startup import make_services
from gateway.web.stations import Plant

P = TypeVar("P")
FAMILY_OF = {name: MODELS.module_of.get(name, "").removeprefix("gateway.terminals.") for name in MODELS}
PLC_SETTINGS = {name: protocol.settings for name, protocol in PROTOCOLS.items()}


class Publishing:
    quick: Worker
    slow: Worker

    def users(self, kind: ContentKind) -> Mapping[str, Sequence[str]]:
        users = users_of(self.quick.plant(), kind)
        return {name: [plan.name for plan in plans] for name, plans in users.items()}

    async def messages(self, name: str, search: str, offset: int, limit: int) -> s.MessageList:
        return await self.quick.run(messages.search, name, search, offset, limit)

    async def edit_messages(self, name: str, edits: s.MessageEdits) -> s.Outcome:
        return await self.slow.run(messages.edit, name, edits)

    async def import_sheet(self, name: str, data: bytes, upload: s.Upload) -> s.Outcome:
        return await self.slow.run(messages.import_sheet, name, data, upload)

    async def export_sheet(self, name: str, revision: int | None, sheet_format: s.SheetFormat) -> bytes:
        return await self.slow.run(messages.export_sheet, name, revision, sheet_format)

    async def pages(self, name: str, revision: int | None) -> s.PageText:
        return await self.quick.run(pages.pages, name, revision)

    async def edit_pages(self, name: str, edit: s.PageEdit) -> s.Outcome:
        return await self.slow.run(pages.edit_pages, name, edit)

    async def export_pages(self, name: str, revision: int | None) -> bytes:
        return await self.quick.run(pages.export_pages, name, revision)

    async def export_whole_pages(self, name: str, revision: int | None, always_zip: bool) -> s.PageFile:
        return await self.slow.run(pages.export_whole_pages, name, revision, always_zip)

    async def import_pages(self, name: str, data: bytes, upload: s.Upload) -> s.Outcome:
        return await self.slow.run(pages.import_pages, name, data, upload)

    async def changes(self, kind: ContentKind, name: str, revision: int) -> s.Changes:
        return await self.quick.run(revisions.changes, kind, name, revision)

    async def roll_back(self, kind: ContentKind, name: str, rollback: s.Rollback) -> s.Outcome:
        return await self.slow.run(revisions.roll_back, kind, name, rollback)

    async def pins(self) -> list[s.PinSummary]:
        return await self.quick.run(pages.pins)


class Previews:
    _terminals: Mapping[str, Terminal]
    _worker: Worker

    def models(self) -> list[s.ModelSummary]:
        return previews.models(self._worker.plant())

    async def message(self, name: str, trial: s.MessageTrial) -> s.Preview:
        return await self._worker.run(previews.message, name, trial, self._values(ContentKind.MESSAGES, name))

    async def page(self, name: str, trial: s.PageTrial) -> s.Preview:
        return await self._worker.run(previews.page, name, trial, self._values(ContentKind.PAGES, name))

    def _values(self, kind: ContentKind, name: str) -> Values:
        return previews.live_values(self._worker.plant(), self._terminals.__getitem__, kind, name)


class RegisterMap:
    _quick: Worker
    _slow: Worker

    async def rows(self, terminal: str) -> list[MapRow]:
        return [MapRow(**row._asdict()) for row in await self._quick.run(register_map.list_rows, [terminal])]

    async def as_csv(self, terminals: Sequence[str]) -> bytes:
        return await self._slow.run(register_map.export_rows, terminals)


class Certificates(TrustedClients):
    def __init__(self) -> None:
        """It was an interface, whose subclasses need no folder."""


class DelegatedPublishing(Publishing):
    def __init__(self, quick: Worker, slow: Worker) -> None:
        self.quick, self.slow = quick, slow


class DelegatedPreviews(Previews):
    def __init__(self, terminals: Mapping[str, Terminal], worker: Worker) -> None:
        self._terminals, self._worker = terminals, worker


class DelegatedMap(RegisterMap):
    def __init__(self, quick: Worker, slow: Worker) -> None:
        self._quick, self._slow = quick, slow


_METHODS: dict[object, str] = {
    messages.search: "messages",
    messages.edit: "edit_messages",
    register_map.export_rows: "as_csv",
}


@dataclass(frozen=True)
class Backend:
    """It passes for `Services` and both helper processes, and turns each job into a call of its parts."""

    database: Database
    plant: Plant
    publishing: Publishing
    previews: Previews
    register_map: RegisterMap
    certificates: TrustedClients

    @property
    def quick(self) -> Worker:
        return cast(Worker, SimpleNamespace(run=self.run, plant=lambda: self._worker().plant()))

    slow = quick
    setup = None

    def _worker(self) -> Worker:
        """For what that release's parts have no method for."""
        for part in (self.publishing, self.previews, self.register_map):
            for member in getattr(part, "__dict__", {}).values():
                if isinstance(member, Worker):
                    return member
        raise Refused(501, "this console's own backend cannot do that", "make it with `make_backend`")

    def users(self, kind: ContentKind) -> Mapping[str, Sequence[str]]:
        return self.publishing.users(kind)

    def values(self, kind: ContentKind, name: str) -> Values:
        return {}

    def models(self) -> list[s.ModelSummary]:
        return self.previews.models()

    async def run(self, job: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        if job is messages.outline_sheet:
            # A released `import_sheet` takes no choice of columns, and may read formats that we do not.
            # So the console is told to ask nothing, and the import itself says what is wrong with a file.
            return s.SheetOutline(known=True)
        if job is schedules.explain:  # it needs no plant
            return schedules.explain(cast(Workplace, None), *arguments)
        if job is register_map.list_rows:
            return [
                register_map.Row(**row.model_dump()) for row in await self.register_map.rows(*arguments[0])
            ]
        if job.__module__ == previews.__name__:
            return await getattr(self.previews, job.__name__)(*arguments[:2])
        owner = self.register_map if job is register_map.export_rows else self.publishing
        if method := getattr(owner, _METHODS.get(job, job.__name__), None):
            return await method(*arguments, **options)
        return await self._worker().run(job, *arguments, **options)


def make_backend(gateway: Gateway, database: Database, stack: AsyncExitStack) -> Backend:
    new = make_services(lambda: gateway.plant, running_plant(gateway, stack), database, stack)
    return Backend(
        database,
        new.plant,
        DelegatedPublishing(new.quick, new.slow),
        DelegatedPreviews(gateway.terminals, new.quick),
        DelegatedMap(new.quick, new.slow),
        new.certificates,
    )
