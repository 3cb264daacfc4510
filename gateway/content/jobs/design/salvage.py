"""Reads as much of a page set as can be read, so that one fault hides neither the page nor other faults."""

from typing import Any, NamedTuple

from pydantic import BaseModel

from gateway.core.pages.page_set import Page, PageSetDocument
from gateway.core.problems import KeyPath, Problem
from gateway.files.document import validate

_LISTS = ("entry", "items", "styles", "boxes", "bars", "images")
_PLACE = ("row", "column", "width", "height")


class Salvage(NamedTuple):
    document: PageSetDocument
    problems: list[Problem]
    kept: dict[KeyPath, list[int]]  # for each list that was thinned, the first places of what is left

    def as_written(self, problem: Problem) -> Problem:
        """For a problem that was found in `document`."""
        path = problem.path
        if len(path) > 3 and path[:3] in self.kept:
            path = (*path[:3], self.kept[path[:3]][int(path[3])], *path[4:])
        return Problem(path, problem.cause, problem.fix, problem.warning)


def listed(page: dict[str, Any], key: str) -> list[Any]:
    return found if isinstance(found := page.get(key), list) else []


def buttons_of(page: dict[str, Any]) -> dict[str, Any]:
    return found if isinstance(found := page.get("buttons"), dict) else {}


def salvage(data: dict[str, Any]) -> Salvage:
    """Each of `pages` must be a mapping. Every page keeps its place."""
    document, problems = validate(PageSetDocument, data)
    if document is not None:
        return Salvage(document, problems, {})
    kept: dict[KeyPath, list[int]] = {}
    pages = []
    for index, page in enumerate(listed(data, "pages")):
        usable = {"number": 65535 - index} | _usable(Page, page, number=1)
        for key in set(_LISTS) - usable.keys():
            items = listed(page, key)
            kept["pages", index, key] = good = [
                place for place, item in enumerate(items) if _usable(Page, {key: [item]}, number=1)
            ]
            usable[key] = [items[place] for place in good]
        if "buttons" not in usable:
            usable["buttons"] = {label: _button(button) for label, button in buttons_of(page).items()}
        pages.append(Page.model_validate(validate(Page, usable)[0]))
    others = _usable(PageSetDocument, {key: value for key, value in data.items() if key != "pages"})
    rest = validate(PageSetDocument, others)[0] or PageSetDocument()
    return Salvage(rest.model_copy(update={"pages": pages}), problems, kept)


def _usable(model: type[BaseModel], data: dict[str, Any], **needed: int) -> dict[str, Any]:
    return {key: value for key, value in data.items() if validate(model, needed | {key: value})[0]}


def _button(button: Any) -> Any:
    """One with a fault still has its place, and perhaps its key."""
    own = button if isinstance(button, dict) else {}
    choices = [own, *({key: own[key] for key in keys if key in own} for keys in ((*_PLACE, "key"), _PLACE))]
    return next((each for each in choices if _usable(Page, {"buttons": {"": each}}, number=1)), {})
