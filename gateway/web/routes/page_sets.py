"""Page sets."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from gateway.content.jobs import pages, previews
from gateway.content.jobs.design import board
from gateway.content.jobs.design.schemas import Board, Choices, Drawing, Trial, TrialState
from gateway.content.jobs.design.trial import walk
from gateway.content.jobs.schemas import (
    ModelSummary,
    Outcome,
    PageEdit,
    PageFile,
    PageText,
    PageTrial,
    Preview,
)
from gateway.store.revisions import ContentKind
from gateway.web.routes.dependencies import ADMINS, TheConsole, attachment, gives_file
from gateway.web.routes.revisions import (
    MAX_EDIT_BYTES,
    ChosenRevision,
    PageSetName,
    add_import_route,
    add_revision_routes,
)

_MEDIA_TYPES = {"yaml": "application/yaml", "zip": "application/zip"}
_Format = Annotated[
    Literal["yaml", "zip", "auto"], Query(description="Only zip has the images; auto is zip if there are any")
]

router = APIRouter(tags=["Pages"])
add_revision_routes(router, "/page-sets", ContentKind.PAGES)


@router.get("/page-sets/{name}")
async def read_page_set(name: PageSetName, console: TheConsole, revision: ChosenRevision = None) -> PageText:
    """Its YAML."""
    return await console.backend.quick.run(pages.pages, name, revision)


@router.put("/page-sets/{name}", max_body_size=MAX_EDIT_BYTES, **ADMINS)
async def edit_page_set(name: PageSetName, edit: PageEdit, console: TheConsole) -> Outcome:
    """Publishes new YAML."""
    return await console.backend.slow.run(pages.edit_pages, name, edit)


import_page_set = add_import_route(
    router,
    "/page-sets",
    ContentKind.PAGES,
    pages.import_pages,
    _MEDIA_TYPES.values(),
    "Replaces the page set. The body is a ZIP with its images, or YAML that uses the present ones.",
)


@router.get("/page-sets/{name}/export", **gives_file(*_MEDIA_TYPES.values()))
async def export_page_set(
    name: PageSetName, console: TheConsole, revision: ChosenRevision = None, format: _Format = "yaml"
) -> Response:
    """A file to edit and import again."""
    backend = console.backend
    if format == "yaml":
        file = PageFile(format, await backend.quick.run(pages.export_pages, name, revision))
    else:
        file = await backend.slow.run(pages.export_whole_pages, name, revision, always_zip=format == "zip")
    return Response(file.data, 200, attachment(f"{name}.pages.{file.format}"), _MEDIA_TYPES[file.format])


@router.post("/page-sets/{name}/preview", max_body_size=MAX_EDIT_BYTES)
async def preview_page(name: PageSetName, trial: PageTrial, console: TheConsole) -> Preview:
    """How a page would look, and every fault of the YAML. It changes nothing."""
    values = console.backend.values(ContentKind.PAGES, name)
    return await console.backend.quick.run(previews.page, name, trial, values)


@router.post("/page-sets/{name}/design", max_body_size=MAX_EDIT_BYTES)
async def design_page(name: PageSetName, drawing: Drawing, console: TheConsole) -> Board:
    """Makes the designer's edits in the YAML that is sent, and draws one page of it. It stores nothing."""
    values = console.backend.values(ContentKind.PAGES, name)
    return await console.backend.quick.run(board.draw, name, drawing, values)


@router.get("/page-sets/{name}/choices")
async def list_page_choices(name: PageSetName, console: TheConsole) -> Choices:
    """The tags and keys of the terminals that use it."""
    return await console.backend.quick.run(board.choices, name)


@router.post("/page-sets/{name}/trial", max_body_size=MAX_EDIT_BYTES)
async def try_pages(name: PageSetName, trial: Trial, console: TheConsole) -> TrialState:
    """Plays touches and keys on the YAML that is sent, with copies of the tags. It changes nothing."""
    values = console.backend.values(ContentKind.PAGES, name)
    return await console.backend.quick.run(walk, name, trial, values)


@router.get("/models")
async def list_models(console: TheConsole) -> list[ModelSummary]:
    """The models that a preview can use."""
    return console.backend.models()
