"""Page sets."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response

from gateway.store.revisions import ContentKind
from gateway.web.backend import PageFile
from gateway.web.routes.dependencies import ADMINS, TheConsole, attachment, gives_file, takes_file
from gateway.web.routes.revisions import (
    MAX_EDIT_BYTES,
    MAX_UPLOAD_BYTES,
    ChosenRevision,
    PageSetName,
    add_revision_routes,
)
from gateway.web.schemas.content import ModelSummary, Outcome, PageEdit, PageText, PageTrial, Preview, Upload

_MEDIA_TYPES = {"yaml": "application/yaml", "zip": "application/zip"}
_Format = Annotated[
    Literal["yaml", "zip", "auto"], Query(description="Only zip has the images; auto is zip if there are any")
]

router = APIRouter(tags=["Pages"])
add_revision_routes(router, "/page-sets", ContentKind.PAGES)


@router.get("/page-sets/{name}")
async def read_page_set(name: PageSetName, console: TheConsole, revision: ChosenRevision = None) -> PageText:
    """Its YAML."""
    return await console.backend.publishing.pages(name, revision)


@router.put("/page-sets/{name}", max_body_size=MAX_EDIT_BYTES, **ADMINS)
async def edit_page_set(name: PageSetName, edit: PageEdit, console: TheConsole) -> Outcome:
    """Publishes new YAML."""
    return await console.backend.publishing.edit_pages(name, edit)


@router.post(
    "/page-sets/{name}/import", max_body_size=MAX_UPLOAD_BYTES, **takes_file(ADMINS, *_MEDIA_TYPES.values())
)
async def import_page_set(
    name: PageSetName, upload: Annotated[Upload, Query()], request: Request, console: TheConsole
) -> Outcome:
    """Replaces the page set. The body is a ZIP with its images, or YAML that uses the present ones."""
    return await console.backend.publishing.import_pages(name, await request.body(), upload)


@router.get("/page-sets/{name}/export", **gives_file(*_MEDIA_TYPES.values()))
async def export_page_set(
    name: PageSetName, console: TheConsole, revision: ChosenRevision = None, format: _Format = "yaml"
) -> Response:
    """A file to edit and import again."""
    publishing = console.backend.publishing
    if format == "yaml":
        file = PageFile(format, await publishing.export_pages(name, revision))
    else:
        file = await publishing.export_whole_pages(name, revision, always_zip=format == "zip")
    return Response(file.data, 200, attachment(f"{name}.pages.{file.format}"), _MEDIA_TYPES[file.format])


@router.post("/page-sets/{name}/preview", max_body_size=MAX_EDIT_BYTES)
async def preview_page(name: PageSetName, trial: PageTrial, console: TheConsole) -> Preview:
    """How a page would look, and every fault of the YAML. It changes nothing."""
    return await console.backend.previews.page(name, trial)


@router.get("/models")
async def list_models(console: TheConsole) -> list[ModelSummary]:
    """The models that a preview can use."""
    return console.backend.previews.models()
