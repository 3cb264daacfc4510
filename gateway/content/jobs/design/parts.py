"""Finds the things on a page that can be chosen, and where each stands."""

import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from gateway.content.jobs.design.salvage import buttons_of, listed
from gateway.content.jobs.design.schemas import PartKind
from gateway.content.jobs.design.text_grid import TextGrid, placeholder_in, unescaped
from gateway.core.pages.page_fitting import PageFitter
from gateway.core.pages.page_set import Button, Page
from gateway.core.pages.template import Placeholder
from gateway.core.problems import KeyPath
from gateway.core.screen import Area
from gateway.core.target import Target
from gateway.files.document import validate

# Parts that are one entry of a list, from the bottom of the picture to the top.
SECTIONS: dict[PartKind, str] = {
    "style": "styles",
    "box": "boxes",
    "image": "images",
    "bar": "bars",
    "item": "items",
}


@dataclass
class Part:
    id: str
    kind: PartKind
    title: str
    area: Area | None
    settings: dict[str, Any] = field(default_factory=dict)
    path: KeyPath = ()  # within the page; empty if it is only in the text
    writing: list[Area] = field(default_factory=list)  # its cells of the page's text


def text_of(page: dict[str, Any]) -> str:
    """Empty if it is not a text, or too long a one."""
    read, _ = validate(Page, {"number": 1, "text": page.get("text", "")})
    return read.text if read else ""


def entry_settings(entry: Any) -> dict[str, Any]:
    return dict(entry) if isinstance(entry, dict) else {"tag": entry}


def tag_in(cell: str) -> str:
    """Also of a placeholder that has a fault."""
    return cell[1:].partition("}")[0].partition(":")[0]


def parts_of(page: dict[str, Any], target: Target) -> list[Part]:
    """Where two overlap, the later is the one that a click means."""
    grid = TextGrid(text_of(page), target)
    drawn = [
        _listed_part(kind, index, each if isinstance(each, dict) else {}, grid, target)
        for kind, section in SECTIONS.items()
        for index, each in enumerate(listed(page, section))
    ]
    buttons = list(_buttons(page, grid, target))
    captions = [area for button in buttons for area in button.writing]
    texts = [
        Part(f"text:{row}:{area.column}", "text", words, area, {"text": words}, writing=[area])
        for row in grid.row_numbers
        for area in grid.phrases(row, captions)
        for words in ["".join(map(unescaped, grid.read(area)))]
    ]
    below = [part for part in drawn if part.kind in ("style", "box", "image")]
    return [*below, *texts, *(part for part in drawn if part not in below), *buttons, *_values(page, grid)]


def _whole(settings: dict[str, Any], key: str, default: int = 0) -> int:
    digits = str(settings.get(key))
    return int(digits) if re.fullmatch("0*[1-9][0-9]{0,2}", digits[:9]) else default


def _listed_part(
    kind: PartKind, index: int, settings: dict[str, Any], grid: TextGrid, target: Target
) -> Part:
    row, column = _whole(settings, "row"), _whole(settings, "column", 1)
    width = _whole(settings, "width", 1)
    if kind == "item":
        width = max(1, len(grid.cells_of(str(settings.get("text", ""))[:500].strip("\n"))))
    elif kind == "style":
        width = _whole(settings, "width", max(1, target.capabilities.columns - column + 1))
    area = Area(row, column, width, _whole(settings, "height", 1)) if row else None
    title = next((str(settings[key]) for key in ("tag", "text", "file", "field") if key in settings), "")
    return Part(f"{kind}:{index}", kind, title, area, settings, (SECTIONS[kind], index))


def _values(page: dict[str, Any], grid: TextGrid) -> Iterator[Part]:
    entries = dict(enumerate(map(entry_settings, listed(page, "entry"))))
    for area, cell in grid.fields():
        placeholder, tag = placeholder_in(cell), tag_in(cell)
        form = asdict(placeholder) if isinstance(placeholder, Placeholder) else {"tag": tag}
        part = Part(f"value:{area.row}:{area.column}", "value", tag, area, writing=[area])
        part.settings = {"placeholder": cell, "format": form}
        # As on a terminal, the first field of a tag is the one that is typed into.
        index = next((index for index, entry in entries.items() if entry.get("tag") == tag), None)
        if index is not None:
            part.kind, part.path, part.settings["entry"] = "entry", ("entry", index), entries.pop(index)
        yield part
    for index, entry in entries.items():
        tag = str(entry.get("tag") or "")
        settings = {"format": {"tag": tag}, "entry": entry}
        yield Part(f"entry:{index}", "entry", tag, None, settings, ("entry", index))


def _buttons(page: dict[str, Any], grid: TextGrid, target: Target) -> Iterator[Part]:
    buttons = buttons_of(page)
    bare = Page.model_construct(number=1, text=text_of(page), buttons=dict.fromkeys(buttons, Button()))
    # One that is below the screen's last row must be found too, to be moved up.
    tall = replace(target, capabilities=replace(target.capabilities, rows=len(grid.row_numbers)))
    for placed in PageFitter(bare, {}, tall).fit().buttons:
        label = placed.label
        settings = buttons[label] if isinstance(buttons[label], dict) else {}
        row, column = _whole(settings, "row"), _whole(settings, "column")
        is_fixed = bool(row and column)
        area = Area(row, column, max(1, target.width(label))) if is_fixed else placed.area
        writing = [area] if area else []
        if area is not None:
            area = area._replace(
                width=_whole(settings, "width", area.width), height=_whole(settings, "height", 1)
            )
            writing = _caption(area, grid) if is_fixed else writing
        settings = settings | {"label": label}
        yield Part(f"button:{label}", "button", label, area, settings, ("buttons", label), writing)


def _caption(area: Area, grid: TextGrid) -> list[Area]:
    """The text on a button that gives its own place, with any word that sticks out of it."""
    found = []
    for row in range(area.row, area.row + area.height):
        for phrase in grid.phrases(row, []):
            cells, start = grid.read(phrase), phrase.column
            first = max(0, area.column - start)
            end = min(phrase.width, area.column + area.width - start)
            if first >= end or not "".join(cells[first:end]).strip():
                continue
            while cells[first] == " ":
                first += 1
            while cells[end - 1] == " ":
                end -= 1
            while first and cells[first] != "[" and cells[first - 1] not in (" ", "]"):
                first -= 1
            while end < phrase.width and cells[end - 1] != "]" and cells[end] not in (" ", "["):
                end += 1
            found.append(Area(row, start + first, end - first))
    return found
