"""Serves the manual. It says nothing of this plant, and helps with logging in, so it needs no login."""

from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from gateway.bundled import bundled
from gateway.web.manual import views
from gateway.web.manual.book import IMAGE_TYPES, MAX_QUERY_CHARACTERS, Book
from gateway.web.routes.dependencies import TheConsole


def manual_routes() -> APIRouter:
    router = APIRouter(include_in_schema=False)
    book = Book(bundled("docs").parent)

    @router.get("/manual")
    async def front() -> Response:
        return RedirectResponse("/manual/", 303)

    @router.get("/manual/{name:path}")
    async def read(name: str, console: TheConsole, q: str = "") -> Response:
        return await console.reading.run(_answer, book, name, q.strip())

    return router


def _answer(book: Book, name: str, query: str) -> Response:
    if len(query) > MAX_QUERY_CHARACTERS:
        fix = f"Search for {MAX_QUERY_CHARACTERS} characters or fewer."
        return HTMLResponse(views.refusal_view(book, "That search is too long", fix), 422)
    if not name:
        return HTMLResponse(views.search_view(book, query) if query else views.contents_view(book))
    if (path := book.files.get(name)) is None:
        fix = "Search for its subject, or look in the contents."
        return HTMLResponse(views.refusal_view(book, "The manual has no such page", fix), 404)
    if path.suffix in IMAGE_TYPES:
        return Response(path.read_bytes(), media_type=IMAGE_TYPES[path.suffix])
    return HTMLResponse(views.page_view(book, name))
