"""A page's text as the cells of one terminal. A line that is not touched stays as it was written."""

import re
import unicodedata
from collections.abc import Iterator

from gateway.core.pages.template import ClockPlaceholder, Placeholder, parse_template
from gateway.core.screen import Area
from gateway.core.target import Target

# Each cell holds what the file says for it. What is wider than a cell leaves the next ones as "".
Cells = list[str]

_TOKEN = re.compile(r"\{\{|\}\}|\{[^{}]*\}|.", re.DOTALL)
_FIELD = re.compile(r"\{[^{}]*\}")


def is_field(cell: str) -> bool:
    return _FIELD.match(cell) is not None


def placeholder_in(cell: str) -> Placeholder | ClockPlaceholder | None:
    """None if it is text, or has a fault."""
    try:
        first, *_ = parse_template(cell) or [""]
    except ValueError:
        return None
    return None if isinstance(first, str) else first


def escaped(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")


def unescaped(cell: str) -> str:
    return cell[1:] if cell[:2] in ("{{", "}}") else cell


class TextGrid:
    def __init__(self, text: str, target: Target) -> None:
        self._target = target
        self._lines = text.rstrip("\n").split("\n")
        self._changed: dict[int, Cells] = {}
        self._read: dict[int, Cells] = {}

    @property
    def is_changed(self) -> bool:
        return bool(self._changed)

    @property
    def row_numbers(self) -> range:
        return range(1, max([len(self._lines), *self._changed]) + 1)

    @property
    def text(self) -> str:
        lines = self._lines + [""] * (len(self.row_numbers) - len(self._lines))
        for row, cells in self._changed.items():
            lines[row - 1] = "".join(cells).rstrip(" ")
        text = "\n".join(lines).rstrip()
        return text and f"{text}\n"

    def cells_of(self, source: str) -> Cells:
        cells: Cells = []
        last = 0
        for token in _TOKEN.findall(source):
            try:
                width = self._target.width(*parse_template(token))
            except ValueError:
                width = len(token)
            if cells and (width == 0 or unicodedata.combining(token[0])):
                cells[last] += token
            else:
                last = len(cells)
                cells += [token, *[""] * (width - 1)]
        return cells

    def row(self, row: int) -> Cells:
        if row not in self._read:
            line = self._lines[row - 1] if row <= len(self._lines) else ""
            self._read[row] = self.cells_of(line.rstrip().expandtabs())
        return self._read[row]

    def pieces(self, row: int) -> Iterator[tuple[Area, str]]:
        cells = self.row(row)
        starts = [index for index, cell in enumerate(cells) if cell]
        for start, end in zip(starts, [*starts[1:], len(cells)], strict=False):
            yield Area(row, start + 1, end - start), cells[start]

    def fields(self) -> Iterator[tuple[Area, str]]:
        return (piece for row in self.row_numbers for piece in self.pieces(row) if is_field(piece[1]))

    def phrases(self, row: int, apart_from: list[Area]) -> list[Area]:
        """Words with single spaces between them."""
        marks = "".join(
            (" " if cell == " " else "\0" if is_field(cell) or any(map(area.overlaps, apart_from)) else "x")
            * area.width
            for area, cell in self.pieces(row)
        )
        return [Area(row, found.start() + 1, len(found[0])) for found in re.finditer("x+( x+)*", marks)]

    def read(self, area: Area) -> Cells:
        return self.row(area.row)[area.column - 1 : area.column - 1 + area.width]

    def is_blank(self, area: Area) -> bool:
        return all(cell == " " for cell in self.read(area))

    def take(self, area: Area) -> Cells:
        cells = self.read(area)
        self.write(area.row, area.column, [" "] * len(cells))
        return cells

    def write(self, row: int, column: int, new: Cells) -> None:
        """A wide character that is partly written over goes whole."""
        cells = self._changed[row] = self.row(row)
        cells += [" "] * (column - 1 + len(new) - len(cells))
        for area, _ in list(self.pieces(row)):
            if area.overlaps(Area(row, column, len(new))):
                cells[area.column - 1 : area.column - 1 + area.width] = [" "] * area.width
        cells[column - 1 : column - 1 + len(new)] = new

    def make_room(self, row: int, column: int, width: int) -> None:
        """Pushes what stands from that column on to the right, as far as the next wide gaps."""
        cells = self._changed[row] = self.row(row)
        kept: Cells = []
        spare = width
        for cell in cells[column - 1 :]:
            if spare and cell == " " and kept[-1:] == [" "]:
                spare -= 1
            else:
                kept.append(cell)
        cells[column - 1 :] = [" "] * width + kept
