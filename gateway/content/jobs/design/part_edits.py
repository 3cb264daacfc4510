"""Types on a page, and puts and removes its parts, in the page's data as it was read from the file."""

import unicodedata
from typing import Any

from gateway.content.jobs.design.parts import SECTIONS, Part, entry_settings, parts_of, tag_in, text_of
from gateway.content.jobs.design.salvage import buttons_of, listed
from gateway.content.jobs.design.schemas import Put, Type
from gateway.content.jobs.design.text_grid import Cells, TextGrid, escaped, is_field, unescaped
from gateway.core.pages.page_set import Page
from gateway.core.pages.template import parse_template
from gateway.core.problems import Problem
from gateway.core.refusals import Refused
from gateway.core.screen import Area
from gateway.core.target import Target
from gateway.files.document import validate
from gateway.files.yaml_writer import WithVariables

_SHAPES = {"text": str, "buttons": dict, "entry": list} | dict.fromkeys(SECTIONS.values(), list)


class PageEditor:
    """For one edit. It raises `Refused`, after which the page's data is not to be used."""

    def __init__(self, page: dict[str, Any], target: Target, notes: list[str]) -> None:
        self._page, self._notes = page, notes
        self._grid = TextGrid(text_of(page), target)
        self._parts = parts_of(page, target)
        self._known_causes = {problem.cause for problem in validate(Page, page)[1]}

    def type(self, edit: Type) -> int:
        """Gives the column after it."""
        cells = self._cells(edit.text)
        area = Area(edit.row, edit.column, len(cells))
        for part in self._parts:
            if part.kind != "text" and any(map(area.overlaps, part.writing)):
                raise Refused(422, f"the {part.kind} {part.title} stands there", "move or remove it first")
        self._grid.write(edit.row, edit.column, cells)
        self._finish()
        return edit.column + len(cells)

    def put(self, edit: Put) -> str:
        """Gives the id that the part now has."""
        part = Part("", edit.kind, "", None) if edit.id is None else self._find(edit.id)
        row = edit.row or (part.area.row if part.area else None)
        column = edit.column or (part.area.column if part.area else 1)
        settings: dict[str, Any] = dict(edit.settings)
        if part.kind == "button":
            chosen = self._put_button(part, row, column, settings)
        elif part.kind in SECTIONS:
            chosen = self._put_listed(part, row, column, settings)
        elif row is None:
            raise Refused(422, f"the {part.kind} has no place", "give it a row and a column")
        elif part.kind == "text":
            cells = self._cells(str(settings.get("text", part.title)))
            chosen = f"text:{row}:{column}"
            self._rewrite(part, row, column, cells)
            self._restyle("text", part.title, settings.get("text", part.title))
        else:
            chosen = self._put_value(part, row, column, settings)
        self._finish()
        return chosen

    def remove(self, part_id: str) -> None:
        part = self._find(part_id)
        for area in part.writing:
            # A large button may lie over words that are not its name.
            words = "".join(map(unescaped, self._grid.read(area))).strip("[ ]")
            if part.kind != "button" or "row" not in part.settings or words in part.title:
                self._grid.take(area)
        codes = button_codes(self._page)
        if part.kind == "entry":
            self._remove_entry(part)
        elif part.path:
            self._drop(*part.path)
        keep_codes(self._page, codes)
        if part.kind in ("value", "entry"):
            self._restyle("field", part.title, None)
        elif part.writing:
            self._restyle("text", part.title, None)
        self._finish()

    def _find(self, part_id: str) -> Part:
        if (part := next((part for part in self._parts if part.id == part_id), None)) is None:
            raise Refused(422, f"the page has no part {part_id[:80]!r}", "choose it again")
        return part

    def _finish(self) -> None:
        if self._grid.is_changed:
            self._section("text")
            # A page set reads no environment, so `${price}` needs no escape.
            self._page["text"] = WithVariables(self._grid.text)
        for problem in validate(Page, self._page)[1]:
            if problem.cause not in self._known_causes:
                raise Refused(422, problem.cause.replace("`", ""), problem.fix)

    def _section(self, key: str) -> Any:
        shape, present = _SHAPES[key], self._page.get(key)
        if present is None:
            self._page[key] = shape()
        elif not (present == "" or text_of(self._page) if shape is str else isinstance(present, shape)):
            raise Refused(422, f"the page's `{key}` cannot be read", "mend it in the text view first")
        return self._page[key]

    def _drop(self, *path: str | int) -> None:
        section, key = path
        del self._page[str(section)][key]
        if not self._page[str(section)]:
            del self._page[str(section)]

    def _cells(self, words: str) -> Cells:
        if any(unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") for char in words):
            raise Refused(422, "the text holds a line break or a control character", "type it without")
        return self._grid.cells_of(escaped(words))

    def _write(self, row: int, column: int, cells: Cells) -> None:
        if min(row, column) < 1:
            raise Refused(422, "its text would leave the screen", "choose another place")
        if not self._grid.is_blank(Area(row, column, len(cells))):
            cause = f"it needs {len(cells)} free cells from row {row}, column {column}"
            raise Refused(422, cause, "choose another place, or move what stands there")
        self._grid.write(row, column, cells)

    def _rewrite(self, part: Part, row: int, column: int, cells: Cells) -> None:
        """What grows where it stands pushes its neighbours on."""
        old = part.writing[0] if part.writing else None
        if old is not None and old[:2] == (row, column) and self._grid.read(old) == cells:
            return
        if old is not None:
            self._grid.take(old)
            # These are placed by number, and would be left behind by their text.
            is_pinned = any(
                other is not part and other.kind == "button" and "row" in other.settings
                for other in self._parts
                for area in other.writing
                if area.row == row and area.column > column
            )
            if old[:2] == (row, column) and len(cells) > old.width and not is_pinned:
                self._grid.make_room(row, column + old.width, len(cells) - old.width)
        self._write(row, column, cells)

    def _restyle(self, key: str, old: str, new: str | None) -> None:
        """A style that names something which is no longer on the page follows it, or goes with it."""
        if key == "field":
            remains = any(tag_in(cell) == old for _, cell in self._grid.fields())
        else:
            remains = escaped(old) in self._grid.text
        if remains or old == new:
            return
        for index, style in reversed(list(enumerate(listed(self._page, "styles")))):
            if isinstance(style, dict) and style.get(key) in (old, f"[{old}]"):
                if new:
                    style[key] = new if style[key] == old else f"[{new}]"
                else:
                    self._drop("styles", index)
                    self._notes.append(f"The style of {old} went with it.")

    def _put_listed(self, part: Part, row: int | None, column: int, settings: dict[str, Any]) -> str:
        items = self._section(SECTIONS[part.kind])
        index = int(part.path[1]) if part.path else len(items)
        own = dict(part.settings)
        if row is not None and (part.area is None or part.area[:2] != (row, column)):
            own |= {"row": row, "column": column}
        if not part.path and "tag" in settings:
            own = {"tag": None} | own  # it reads best first
        items[index : index + 1] = [_patched(own, settings)]
        return f"{part.kind}:{index}"

    def _put_value(self, part: Part, row: int, column: int, settings: dict[str, Any]) -> str:
        source = str(settings.get("placeholder", part.settings.get("placeholder", "")))
        if source != part.settings.get("placeholder"):
            try:
                is_one = len(parse_template(source)) == 1 and is_field(source)
            except ValueError as error:
                problem = Problem.from_error(error)
                raise Refused(422, problem.cause, problem.fix) from None
            if not is_one:
                raise Refused(422, "a value needs one tag", "choose it")
        self._rewrite(part, row, column, self._grid.cells_of(source))
        tag, entry = tag_in(source), settings.get("entry", {} if part.kind == "entry" else None)
        if entry is None and part.path:
            self._remove_entry(part)
        elif isinstance(entry, dict):
            self._put_entry(part, tag, entry)
        self._restyle("field", part.title, tag)
        return f"value:{row}:{column}"

    def _put_entry(self, part: Part, tag: str, settings: dict[str, Any]) -> None:
        entries = self._section("entry")
        index = int(part.path[1]) if part.path else len(entries)
        if tag.startswith("@"):
            raise Refused(422, "the time and the date cannot be typed into", "choose a tag")
        is_new = tag != part.title or not part.path
        if is_new and any(entry_settings(other).get("tag") == tag for other in entries):
            raise Refused(422, f"this page has an entry for {tag} already", "show it as a value here")
        own = _patched(part.settings.get("entry", {}) | {"tag": tag}, settings)
        if own != part.settings.get("entry"):
            entries[index : index + 1] = [tag if own == {"tag": tag} else own]

    def _remove_entry(self, part: Part) -> None:
        if later := listed(self._page, "entry")[int(part.path[1]) + 1 :]:
            names = ", ".join(str(entry_settings(each).get("tag")) for each in later)
            self._notes.append(f"The event code of the entry for {names} is now one lower. Check the PLC.")
        self._drop(*part.path)

    def _put_button(self, part: Part, row: int | None, column: int, settings: dict[str, Any]) -> str:
        buttons = self._section("buttons")
        label = str(settings.pop("label", part.title) or "")
        if label != part.title or not part.path:
            label = label.strip()
            if not label or label == "<<":  # which YAML takes for a merge
                raise Refused(422, f"a button cannot be named {label!r}", "give it another name")
            if label in buttons:
                raise Refused(422, f"this page has a button {label} already", "give it another name")
        own = {key: value for key, value in part.settings.items() if key != "label"}
        if row is not None:
            self._place_caption(part, row, column, label)
            if "row" in own:
                own |= {"row": row, "column": column}
        codes = button_codes(self._page).values()
        if not part.path and settings.get("code") is None and len(buttons) + 1 in codes:
            settings["code"] = max(codes) + 1
        own = _patched(own, settings)
        if not part.path:
            buttons[label] = own
        else:
            self._page["buttons"] = {
                (label if name == part.title else name): own if name == part.title and (own or old) else old
                for name, old in buttons.items()
            }
            self._restyle("text", part.title, label)
        return f"button:{label}"

    def _place_caption(self, part: Part, row: int, column: int, label: str) -> None:
        if part.area is None:
            cells = self._cells(f"[{label}]")
            if self._grid.read(Area(row, column, len(cells))) != cells:
                self._write(row, column, cells)
            return
        down, across = row - part.area.row, column - part.area.column
        old = ["".join(self._grid.read(area)) for area in part.writing]
        new = [each.replace(escaped(part.title), escaped(label), 1) for each in old]
        self._cells(label)
        if len(new) == 1:
            first = part.writing[0]
            self._rewrite(part, first.row + down, first.column + across, self._grid.cells_of(new[0]))
        elif (down, across) != (0, 0) or new != old:
            for area in part.writing:
                self._grid.take(area)
            for area, words in zip(part.writing, new, strict=True):
                self._write(area.row + down, area.column + across, self._grid.cells_of(words))


def button_codes(page: dict[str, Any]) -> dict[str, int]:
    return {
        label: code if isinstance(button, dict) and isinstance(code := button.get("code"), int) else place
        for place, (label, button) in enumerate(buttons_of(page).items(), 1)
    }


def keep_codes(page: dict[str, Any], codes: dict[str, int]) -> None:
    """A code is by default the button's place, so a PLC would take one that has moved up for another."""
    buttons = buttons_of(page)
    for label, code in button_codes(page).items():
        own = buttons[label] or {}
        if code != codes[label] and isinstance(own, dict) and own.get("code") is None:
            buttons[label] = own | {"code": codes[label]}


def _patched(own: dict[str, Any], settings: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in (own | settings).items() if value is not None or key not in settings}
