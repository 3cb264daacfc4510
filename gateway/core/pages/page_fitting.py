"""Places the parts of one page on one kind of terminal."""

import math
import re
from collections.abc import Iterable, Mapping

from gateway.core.input.editor import can_choose_fields
from gateway.core.input.keypad import keypad_fits
from gateway.core.input.keys import ENTER, key_name
from gateway.core.pages.canvas import Canvas
from gateway.core.pages.formatting import unknown_tag
from gateway.core.pages.layout import (
    PageLayout,
    PlacedBar,
    PlacedButton,
    PlacedEntry,
    PlacedField,
    PlacedItem,
    PlacedStyle,
)
from gateway.core.pages.page_set import Bar, Button, Entry, Highlight, Item, Page, Picture
from gateway.core.pages.template import Placeholder, parse_template
from gateway.core.pages.text import displayable
from gateway.core.problems import KeyPath, Problem
from gateway.core.screen import BLANK, PLAIN, Area, Style, Tile
from gateway.core.tags.values import TagType
from gateway.core.target import Target

_FIELD_MARK = "\0"  # stands for a field's cells when text is searched
_ENTRY_KEYS = frozenset(b"0123456789") | {ENTER}


class PageFitter:
    def __init__(self, page: Page, images: Mapping[str, bytes], target: Target) -> None:
        self.problems: list[Problem] = []
        self._page, self._images, self._target = page, images, target
        self._capabilities = target.capabilities
        self._canvas = Canvas(target.capabilities)
        self._layout = PageLayout(page, self._canvas.screen)
        self._lines: list[str] = []
        self._is_text_read = True  # or there is no telling what is missing from it
        self._tiles: set[Tile] = set()

    def fit(self) -> PageLayout:
        page = self._page
        for index, box in enumerate(page.boxes):
            area = Area(box.row, box.column, box.width, box.height)
            if self._inside(area, ("boxes", index)):
                self._canvas.box(area)
                if box.style != PLAIN:
                    self._layout.styles += [PlacedStyle(edge, box.style, None) for edge in _edges(area)]
        for index, picture in enumerate(page.images):
            self._place_picture(picture, ("images", index))
        self._place_text()
        for index, (label, button) in enumerate(page.buttons.items(), 1):
            self._place_button(label, button, index, ("buttons", label))
        for index, item in enumerate(page.items):
            self._place_item(item, ("items", index))
        for index, bar in enumerate(page.bars):
            self._place_bar(bar, ("bars", index))
        for index, highlight in enumerate(page.styles):
            self._place_style(highlight, ("styles", index))
        for index, entry in enumerate(page.entry):
            self._place_entry(entry, index + 1, ("entry", index))
        if page.pin:
            self._check_typing(("pin",), numeric=True)
        self._layout.background = self._canvas.screen
        return self._layout

    def _fail(self, path: KeyPath, cause: str, fix: str, *, warning: bool = False) -> None:
        self.problems.append(Problem(path, cause, fix, warning))

    def _fail_missing(self, path: KeyPath, cause: str, fix: str) -> None:
        if self._is_text_read:
            self._fail(path, cause, fix)

    def _add(self, problems: Iterable[Problem], path: KeyPath) -> None:
        self.problems += [problem.under(*path) for problem in problems]

    def _inside(self, area: Area, path: KeyPath) -> bool:
        bottom, right = area.row + area.height - 1, area.column + area.width - 1
        rows, columns, label = self._capabilities.rows, self._capabilities.columns, self._target.label
        page = f"page {self._page.number}"
        if bottom > rows:
            self._fail(
                path, f"{page} reaches row {bottom}, but {label} has {rows} rows", f"keep it to {rows}"
            )
        elif right > columns:
            cause = f"{page} reaches column {right}, but {label} has {columns} columns"
            self._fail(path, cause, f"keep it to {columns}")
        return bottom <= rows and right <= columns

    def _place_text(self) -> None:
        is_too_tall = False
        for index, line in enumerate(self._page.text.rstrip().split("\n")):
            try:
                parts = parse_template(line.rstrip().expandtabs())
            except ValueError as error:
                self._add([Problem.from_error(error)], ("text", index))
                parts, self._is_text_read = [], False
            self._add(self._target.check_parts(parts), ("text", index))
            shown = ""
            for part in parts:
                area = Area(index + 1, len(shown) + 1, self._target.width(part))
                if isinstance(part, str):
                    shown += displayable(part, self._capabilities.characters)
                else:
                    shown += _FIELD_MARK * area.width
                    self._layout.fields.append(PlacedField(area, part))
            self._lines.append(shown)
            if index >= self._capabilities.rows:  # still read, since buttons and entries may stand there
                if shown and not is_too_tall:
                    is_too_tall = not self._inside(Area(index + 1, 1, 1), ("text", index))
                continue
            if shown and not self._inside(Area(index + 1, 1, len(shown)), ("text", index)):
                continue
            # Wide gaps are left alone, so that text can stand inside a box or beside a picture.
            for words in re.finditer(r"[^ \0]+( [^ \0]+)*", shown):
                self._canvas.write(index + 1, words.start() + 1, words[0])

    def _find(self, pattern: str) -> list[Area]:
        return [
            Area(row, match.start() + 1, len(match[0]))
            for row, line in enumerate(self._lines, 1)
            for match in re.finditer(pattern, line)
        ]

    def _literal(self, text: str) -> str:
        return re.escape(displayable(text, self._capabilities.characters))

    def _field_areas(self, tag: str) -> list[Area]:
        return [
            field.area
            for field in self._layout.fields
            if isinstance(field.placeholder, Placeholder) and field.placeholder.tag == tag
        ]

    def _place_button(self, label: str, button: Button, place: int, path: KeyPath) -> None:
        self._add(button.check(self._target.tags), path)
        area = self._button_area(label, button, path)
        for other in self._layout.buttons:
            if area and other.area and area.overlaps(other.area):
                self._fail(path, f"button '{label}' overlaps '{other.label}'", "move one")
            for key in set(button.key) & set(other.button.key):
                self._fail(
                    (*path, "key"), f"{key_name(key)} already presses '{other.label}'", "use another key"
                )
        self._layout.buttons.append(
            PlacedButton(label, place if button.code is None else button.code, area, button)
        )
        if button.pin:
            self._check_typing((*path, "pin"), numeric=True)
        has_key = not self._capabilities.keys.isdisjoint(button.key)
        terminal, step = self._target.label, self._capabilities.touch_step
        if area and self._capabilities.touch:
            if all((column - 1) % step for column in range(area.column, area.column + area.width)):
                cause = f"button '{label}' covers no column in which {terminal} senses touch"
                self._fail(path, cause, "widen it or move it by one column")
        elif not has_key and (area or button.key):
            lacks = f"has no key {' or '.join(map(key_name, button.key))}" if button.key else "has no touch"
            cause = f"button '{label}' cannot be pressed: {terminal} {lacks}"
            self._fail(path, cause, "list one of its keys under `key`", warning=True)

    def _button_area(self, label: str, button: Button, path: KeyPath) -> Area | None:
        text = self._literal(label)
        if button.row is not None and button.column is not None:
            found = [Area(button.row, button.column, max(1, self._target.width(label)))]
        else:
            bracketed = rf"{self._literal('[')} *{text} *{self._literal(']')}"
            found = self._find(bracketed) or self._find(rf"(?<!\w){text}(?!\w)") if text else []
        if len(found) > 1:
            self._fail(
                path, f"'{label}' stands {len(found)} times in the text", "give its `row` and `column`"
            )
        if not found:
            if not button.key and any(f"[{label}]" in item.text for item in self._page.items):
                self._fail(path, f"button '{label}' stands only in an item", "give its `row` and `column`")
            elif not button.key:
                self._fail_missing(
                    path, f"button '{label}' is not in the text", f"add [{label}] to it, or give a `key`"
                )
            return None
        area = found[0]._replace(width=button.width or found[0].width, height=button.height)
        if button.row is not None or button.width or button.height > 1:
            self._inside(area, path)
        return area

    def _place_item(self, item: Item, path: KeyPath) -> None:
        parts = parse_template(item.text.strip("\n"))
        self._add(self._target.check_parts(parts), (*path, "text"))
        self._add(self._target.check_condition(item.when), (*path, "when"))
        area = Area(item.row, item.column, self._target.width(*parts))
        self._inside(area, path)
        self._check_fields_stay_whole(area, path)
        self._layout.items.append(PlacedItem(area, parts, item.style, item.when))

    def _check_fields_stay_whole(self, area: Area, path: KeyPath) -> None:
        for row, column, width, _ in (
            field.area for field in self._layout.fields if field.area.overlaps(area)
        ):
            if not (area.covers(row, column) and area.covers(row, column + width - 1)):
                cause = f"it covers part of the field at row {row}, column {column}, which would misread"
                self._fail(path, cause, "move it, or cover the whole field")

    def _place_style(self, highlight: Highlight, path: KeyPath) -> None:
        self._add(self._target.check_condition(highlight.when), (*path, "when"))
        if highlight.row is not None:
            width = highlight.width or max(1, self._capabilities.columns - highlight.column + 1)
            areas = [Area(highlight.row, highlight.column, width, highlight.height)]
            self._inside(areas[0], path)
        elif highlight.text is not None:
            areas = self._find(self._literal(highlight.text))
        else:
            areas = self._field_areas(highlight.field or "")
        if not areas:
            self._fail_missing(
                path, f"'{highlight.text or highlight.field}' is not in the text", "correct or remove it"
            )
        self._layout.styles += [PlacedStyle(area, highlight.style, highlight.when) for area in areas]

    def _place_bar(self, bar: Bar, path: KeyPath) -> None:
        area, spec = Area(bar.row, bar.column, bar.width), self._target.tags.get(bar.tag)
        self._inside(area, path)
        self._check_fields_stay_whole(area, path)
        if spec is None:
            self._add([unknown_tag(bar.tag, self._target.tags)], (*path, "tag"))
        elif not spec.type.is_number:
            self._fail((*path, "tag"), f"a bar cannot show '{bar.tag}', a {spec.type}", "use a numeric tag")
        else:
            limits = sorted(float(spec.to_shown(limit)) for limit in spec.limits)
            low = bar.min if bar.min is not None else limits[0] if spec.min is not None else 0.0
            high = bar.max if bar.max is not None else limits[1] if spec.max is not None else math.inf
            if not 0 < high - low < math.inf:
                self._fail(path, "the bar has no range", "give it a `max` above its `min`")
            self._layout.bars.append(PlacedBar(area, bar.tag, low, high, Style(colour=bar.colour)))

    def _place_picture(self, picture: Picture, path: KeyPath) -> None:
        # Pillow is slow to import.
        from gateway.core.pages.images import image_cells, read_image

        area = Area(picture.row, picture.column, picture.width, picture.height)
        if not self._inside(area, path):
            return
        try:
            image = read_image(self._images.get(picture.file, b""), invert=picture.invert)
        except ValueError as error:
            self._add([Problem.from_error(error)], (*path, "file"))
            return
        rows = image_cells(image, area, self._capabilities.tile_size)
        tiles = self._tiles | {cell.tile for row in rows for cell in row if cell.tile is not None}
        if (limit := self._capabilities.max_tiles) is not None and len(tiles) > limit:
            cause = (
                f"it needs {len(tiles)} glyphs and {self._target.label} has {limit}, so it shows as shading"
            )
            self._fail(path, cause, "make it smaller", warning=True)
            rows = image_cells(image, area, None)
        else:
            self._tiles = tiles
        for offset, row in enumerate(rows):
            if any(cell.tile for cell in row):
                self._canvas.put(area.row + offset, area.column, row)
            else:
                self._canvas.write(area.row + offset, area.column, "".join(cell.char for cell in row))

    def _place_entry(self, entry: Entry, code: int, path: KeyPath) -> None:
        spec, areas = self._target.tags.get(entry.tag), self._field_areas(entry.tag)
        if spec is None:
            self._add([unknown_tag(entry.tag, self._target.tags)], path)
        elif not areas:
            self._fail_missing(
                path, f"'{entry.tag}' has no field in this page's text", f"add {{{entry.tag}}} to the text"
            )
        else:
            self._check_typing(path, numeric=spec.type is not TagType.STRING)
            is_in_the_way = spec.type is TagType.STRING and len(self._page.entry) > 1
            if is_in_the_way and not can_choose_fields(self._capabilities):
                cause = f"{self._target.label} has no key to pass over the text field '{entry.tag}'"
                self._fail(path, cause, "give it a page of its own", warning=True)
            self._layout.entries.append(PlacedEntry(code, areas[0], self._typing_area(areas[0]), entry))

    def _typing_area(self, field: Area) -> Area:
        """Typing over the old value would leave its digits showing beside the new ones."""
        layout, screen = self._layout, self._canvas.screen
        taken = [part.area for parts in (layout.fields, layout.items, layout.bars) for part in parts]
        if field.row <= self._capabilities.rows:
            for column in range(field.column + field.width, self._capabilities.columns - field.width + 1):
                spot = Area(field.row, column, field.width + 1)
                cells = screen.rows[field.row - 1][column - 1 : column + field.width]
                if all(cell == BLANK for cell in cells) and not any(map(spot.overlaps, taken)):
                    return Area(field.row, column + 1, field.width)
        return field

    def _check_typing(self, path: KeyPath, *, numeric: bool) -> None:
        capabilities = self._capabilities
        by_touch = capabilities.touch and keypad_fits(capabilities, numeric=numeric)
        if not (by_touch or capabilities.local_entry or capabilities.keys >= _ENTRY_KEYS):
            cause = f"nothing can be typed: {self._target.label} has no digit keys and no room for a keypad"
            self._fail(path, cause, "use buttons that step or write the value", warning=True)


def _edges(box: Area) -> list[Area]:
    bottom, right = box.row + box.height - 1, box.column + box.width - 1
    return [
        box._replace(height=1),
        box._replace(row=bottom, height=1),
        box._replace(width=1),
        box._replace(column=right, width=1),
    ]
