"""Message libraries."""

import time
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from gateway.content.jobs import messages, previews, schedules
from gateway.content.jobs.schedules import ScheduleQuestion, ScheduleSummary
from gateway.content.jobs.schemas import (
    MessageEdits,
    MessageList,
    MessageTrial,
    Outcome,
    Preview,
    SheetFormat,
    SheetOutline,
    SheetUpload,
)
from gateway.store.revisions import ContentKind
from gateway.web.routes.dependencies import ADMINS, TheConsole, attachment, gives_file, takes_file
from gateway.web.routes.revisions import (
    MAX_EDIT_BYTES,
    MAX_UPLOAD_BYTES,
    ChosenRevision,
    LibraryName,
    add_import_route,
    add_revision_routes,
)

_MEDIA_TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
_UPLOAD_TYPES = (*_MEDIA_TYPES.values(), "application/xml")

router = APIRouter(tags=["Messages"])
add_revision_routes(router, "/libraries", ContentKind.MESSAGES)


@router.get("/libraries/{name}/messages")
async def list_messages(
    name: LibraryName,
    console: TheConsole,
    search: Annotated[str, Query(max_length=200, description="A number, or words in any column")] = "",
    offset: Annotated[int, Query(ge=0)] = 0,
    limit: Annotated[int, Query(ge=1, le=500)] = 100,
) -> MessageList:
    """The messages in use, in order of number."""
    return await console.backend.quick.run(messages.search, name, search, offset, limit)


@router.patch("/libraries/{name}/messages", max_body_size=MAX_EDIT_BYTES, **ADMINS)
async def edit_messages(name: LibraryName, edits: MessageEdits, console: TheConsole) -> Outcome:
    """Adds, replaces and removes messages, all in one revision."""
    return await console.backend.slow.run(messages.edit, name, edits)


import_library = add_import_route(
    router,
    "/libraries",
    ContentKind.MESSAGES,
    messages.import_sheet,
    _UPLOAD_TYPES,
    "Replaces the library, or merges into it. The body is a sheet or another maker's alarm list, as it is.",
    SheetUpload,
)


@router.post(
    "/libraries/{name}/outline", max_body_size=MAX_UPLOAD_BYTES, **takes_file(ADMINS, *_UPLOAD_TYPES)
)
async def outline_sheet(name: LibraryName, request: Request, console: TheConsole) -> SheetOutline:
    """Whether a file's columns are known, and if not its first rows. It changes nothing."""
    return await console.backend.slow.run(messages.outline_sheet, name, await request.body())


@router.get("/libraries/{name}/export", **gives_file(*_MEDIA_TYPES.values()))
async def export_library(
    name: LibraryName, console: TheConsole, format: SheetFormat = "xlsx", revision: ChosenRevision = None
) -> Response:
    """A file to edit and import again."""
    data = await console.backend.slow.run(messages.export_sheet, name, revision, format)
    return Response(data, 200, attachment(f"{name}.messages.{format}"), _MEDIA_TYPES[format])


@router.post("/libraries/{name}/preview")
async def preview_message(name: LibraryName, trial: MessageTrial, console: TheConsole) -> Preview:
    """How a text would look. It changes nothing."""
    values = console.backend.values(ContentKind.MESSAGES, name)
    return await console.backend.quick.run(previews.message, name, trial, values)


@router.get("/schedule")
async def explain_schedule(
    question: Annotated[ScheduleQuestion, Query()], console: TheConsole
) -> ScheduleSummary:
    """A message's schedule, from days and times or as written, with its next runs. It changes nothing."""
    return await console.backend.quick.run(schedules.explain, question, time.time())
