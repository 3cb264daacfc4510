"""The README and the pages under docs/, parsed."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]


@dataclass(frozen=True)
class Block:
    page: str
    heading: str
    line: int
    language: str
    text: str

    def __str__(self):
        return f"{self.page}:{self.line}"


@dataclass
class Table:
    heading: str
    columns: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)  # each cell as it is written


class Page:
    def __init__(self, name, text):
        self.name, self.text = name, text
        self.blocks, self.tables, self.anchors, self.links, self.code, self.bold = [], [], [], [], [], []
        heading, row = "", None
        tokens = MarkdownIt("commonmark").enable("table").parse(text)
        for before, token in zip([None, *tokens], tokens, strict=False):
            if token.type in ("fence", "code_block"):
                self.blocks.append(Block(name, heading, token.map[0] + 1, token.info, token.content))
            elif token.type == "table_open":
                self.tables.append(Table(heading))
            elif token.type == "tr_open" and before.type == "thead_open":
                row = self.tables[-1].columns
            elif token.type == "tr_open":
                self.tables[-1].rows.append(row := [])
            elif token.type == "inline":
                self._read_inline(token.children)
                if before.type in ("th_open", "td_open"):
                    row.append(token.content)
                elif before.type == "heading_open":
                    heading = token.content
                    self._add_anchor("".join(child.content for child in token.children))

    def _read_inline(self, children):
        for before, child in zip([None, *children], children, strict=False):
            if child.type in ("link_open", "image"):
                self.links.append(child.attrs.get("href") or child.attrs["src"])
            elif child.type == "code_inline":
                self.code.append(child.content)
            elif before is not None and before.type == "strong_open":
                self.bold.append(child.content)

    def _add_anchor(self, title):
        """As GitHub makes them."""
        anchor = plain = re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")
        repeats = 0
        while anchor in self.anchors:
            repeats += 1
            anchor = f"{plain}-{repeats}"
        self.anchors.append(anchor)

    def block(self, language):
        (found,) = (block for block in self.blocks if block.language == language)
        return found

    def rows(self, heading=None, first_column=None):
        """The rows of the tables that match, each as a dictionary by column."""
        rows = [
            dict(zip(table.columns, row, strict=True))
            for table in self.tables
            if heading in (None, table.heading) and first_column in (None, table.columns[0])
            for row in table.rows
        ]
        assert rows, f"{self.name} has no such table: {heading}, {first_column}"
        return rows


def quoted(cell):
    return re.findall(r"`([^`]+)`", cell)


PAGES = {
    (name := path.relative_to(ROOT).as_posix()): Page(name, path.read_text(encoding="utf-8"))
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}


def page(name):
    return PAGES[f"docs/{name}.md"]


def blocks(*languages):
    return [block for each in PAGES.values() for block in each.blocks if block.language in languages]
