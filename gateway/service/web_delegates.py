"""Hands the console's publishing, previews and register map to the helper processes."""

from collections.abc import Mapping, Sequence

from gateway.config.drafts import users_of
from gateway.core.terminal import Terminal
from gateway.service import web_content, web_messages, web_previews
from gateway.service.map_rows import Row, as_csv, rows_by_terminal
from gateway.service.web_worker import Worker, Workplace
from gateway.store.revisions import ContentKind
from gateway.web.backend import PageFile, SheetFormat
from gateway.web.schemas.access import PinSummary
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
from gateway.web.schemas.terminals import MapRow


class DelegatedPublishing:
    def __init__(self, quick: Worker, slow: Worker) -> None:
        self._quick, self._slow = quick, slow

    def users(self, kind: ContentKind) -> Mapping[str, Sequence[str]]:
        users = users_of(self._quick.plant(), kind)
        return {name: [plan.name for plan in plans] for name, plans in users.items()}

    async def messages(self, name: str, search: str, offset: int, limit: int) -> MessageList:
        return await self._quick.run(web_messages.search, name, search, offset, limit)

    async def edit_messages(self, name: str, edits: MessageEdits) -> Outcome:
        return await self._slow.run(web_messages.edit, name, edits)

    async def import_sheet(self, name: str, data: bytes, upload: Upload) -> Outcome:
        return await self._slow.run(web_messages.import_sheet, name, data, upload)

    async def export_sheet(self, name: str, revision: int | None, sheet_format: SheetFormat) -> bytes:
        return await self._slow.run(web_messages.export_sheet, name, revision, sheet_format)

    async def pages(self, name: str, revision: int | None) -> PageText:
        return await self._quick.run(web_content.pages, name, revision)

    async def edit_pages(self, name: str, edit: PageEdit) -> Outcome:
        return await self._slow.run(web_content.edit_pages, name, edit)

    async def export_pages(self, name: str, revision: int | None) -> bytes:
        return await self._quick.run(web_content.export_pages, name, revision)

    async def export_whole_pages(self, name: str, revision: int | None, always_zip: bool) -> PageFile:
        return await self._slow.run(web_content.export_whole_pages, name, revision, always_zip)

    async def import_pages(self, name: str, data: bytes, upload: Upload) -> Outcome:
        return await self._slow.run(web_content.import_pages, name, data, upload)

    async def changes(self, kind: ContentKind, name: str, revision: int) -> Changes:
        return await self._quick.run(web_content.changes, kind, name, revision)

    async def roll_back(self, kind: ContentKind, name: str, rollback: Rollback) -> Outcome:
        return await self._slow.run(web_content.roll_back, kind, name, rollback)

    async def pins(self) -> list[PinSummary]:
        return await self._quick.run(web_content.pins)


class DelegatedPreviews:
    def __init__(self, terminals: Mapping[str, Terminal], worker: Worker) -> None:
        self._terminals, self._worker = terminals, worker

    def models(self) -> list[ModelSummary]:
        return web_previews.models(self._worker.plant())

    async def message(self, name: str, trial: MessageTrial) -> Preview:
        return await self._worker.run(
            web_previews.message, name, trial, self._values(ContentKind.MESSAGES, name)
        )

    async def page(self, name: str, trial: PageTrial) -> Preview:
        return await self._worker.run(web_previews.page, name, trial, self._values(ContentKind.PAGES, name))

    def _values(self, kind: ContentKind, name: str) -> web_previews.Values:
        values = {}
        for first, *_ in web_previews.alike(users_of(self._worker.plant(), kind)[name]):
            terminal = self._terminals[first.name]
            masked = terminal.masked_tags
            values[first.name] = {
                tag.name: tag.value for tag in terminal.tags.values() if tag.known and tag.name not in masked
            }
        return values


class DelegatedMap:
    def __init__(self, quick: Worker, slow: Worker) -> None:
        self._quick, self._slow = quick, slow

    async def rows(self, terminal: str) -> list[MapRow]:
        return [MapRow(**row._asdict()) for row in await self._quick.run(_map_rows, [terminal])]

    async def as_csv(self, terminals: Sequence[str]) -> bytes:
        return await self._slow.run(_map_csv, terminals)


def _map_rows(place: Workplace, terminals: Sequence[str]) -> list[Row]:
    return [row for rows in rows_by_terminal(place.plant, terminals).values() for row in rows]


def _map_csv(place: Workplace, terminals: Sequence[str]) -> bytes:
    return as_csv([Row._fields, *_map_rows(place, terminals)]).encode("utf-8-sig")
