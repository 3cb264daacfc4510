"""Adds, names and removes pages, in the data of a page set as it was read from the file."""

from collections.abc import Iterator
from typing import Any

from gateway.content.jobs.design.salvage import buttons_of, listed, salvage
from gateway.content.jobs.design.schemas import PutPage
from gateway.core.pages.page_set import PageSetDocument
from gateway.core.problems import Problem
from gateway.core.refusals import Refused
from gateway.core.tags.tag import check_tag_name
from gateway.files.yaml_writer import Block


def home_of(document: PageSetDocument) -> int | None:
    """Its place in the list."""
    places = range(len(document.pages))
    named = (
        at for at in places if document.home in (document.pages[at].number, document.pages[at].name or 0)
    )
    return next(named, min(places, key=lambda at: document.pages[at].number, default=None))


def in_reading_order(page: dict[str, Any]) -> Block:
    """It places only keys that are new to the file."""
    first = [key for key in ("number", "name", "pin", "text") if key in page]
    return Block({key: page[key] for key in first} | page)


def put_page(data: dict[str, Any], index: int, edit: PutPage) -> int:
    """Gives the page's place. The home page stays the same one unless the edit says otherwise."""
    pages = data["pages"] = listed(data, "pages")
    home = home_of(salvage(data).document)
    if edit.do == "add_page" or not pages:
        index = len(pages)
        pages.append({})
    page, name = pages[index], edit.name.strip()
    _check(edit, name, page, pages[:index] + pages[index + 1 :])
    by_number, by_name = (
        list(_references(data, page.get("number"))),
        list(_references(data, page.get("name"))),
    )
    for key, value in (("number", edit.number), ("name", name), ("pin", edit.pin)):
        if value and str(page.get(key)) != str(value):
            page[key] = value
        elif not value:
            page.pop(key, None)
    for holder, key in by_number:
        holder[key] = edit.number
    for holder, key in by_name:
        holder[key] = name or edit.number
    if edit.home or home is None:
        home = index
    if home_of(salvage(data).document) != home:
        data["home"] = pages[home].get("number")
    return index


def remove_page(data: dict[str, Any], index: int, notes: list[str]) -> None:
    if not listed(data, "pages"):
        raise Refused(422, "there is no page to remove", "add one")
    page = data["pages"].pop(index)
    references = [*_references(data, page.get("number")), *_references(data, page.get("name"))]
    if any(holder is data for holder, _ in references):
        del data["home"]
        notes.append("The page with the lowest number is now the home page.")
    if any(holder is not data for holder, _ in references):
        notes.append("Buttons that went to that page are marked as faults.")


def _check(edit: PutPage, name: str, page: dict[str, Any], others: list[dict[str, Any]]) -> None:
    for key, value in (("number", edit.number), ("name", name)):
        if str(page.get(key)) != str(value) and any(str(other.get(key)) == str(value) for other in others):
            raise Refused(422, f"another page has the {key} {value}", "choose another")
    is_number = isinstance(PageSetDocument(home=name).home, int)
    if is_number and name != str(page.get("name")):
        raise Refused(422, f"the name {name} would be taken for a page's number", "put a letter in it")
    try:
        if edit.pin:
            check_tag_name(edit.pin)
    except ValueError as error:
        problem = Problem.from_error(error)
        raise Refused(422, f"the PIN's name: {problem.cause}", problem.fix) from None


def _references(data: dict[str, Any], wanted: object) -> Iterator[tuple[dict[str, Any], str]]:
    buttons = [button for page in data["pages"] for button in buttons_of(page).values()]
    for holder, key in [(data, "home"), *((button, "goto") for button in buttons)]:
        if wanted is not None and isinstance(holder, dict) and str(holder.get(key)) == str(wanted):
            yield holder, key
