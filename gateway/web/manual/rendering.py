"""Turns a page of Markdown into HTML that the console's content policy allows."""

import re
from collections.abc import Container
from dataclasses import dataclass, field
from itertools import pairwise

from markdown_it import MarkdownIt
from markdown_it.token import Token


@dataclass
class Section:
    title: str
    anchor: str
    level: int
    passages: list[str] = field(default_factory=list)  # its paragraphs, table rows and code, as plain text


@dataclass(frozen=True)
class Page:
    title: str
    html: str
    sections: list[Section]
    topics: dict[str, list[str]]  # the links in each table row, by the row's first cell


def render(markdown: str) -> Page:
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    tokens = parser.parse(markdown)
    sections, topics = _mark_sections(tokens), _label_cells(tokens)
    html = parser.renderer.render(tokens, parser.options, {})
    return Page(sections[0].title if sections else "", html, sections, topics)


def _plain(token: Token) -> str:
    if token.children is None:
        return token.content
    return "".join(" " if child.type.endswith("break") else child.content for child in token.children)


def _anchor(title: str, taken: Container[str]) -> str:
    """As GitHub makes them, so that one link works in both places."""
    anchor = plain = re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")
    repeats = 0
    while anchor in taken:
        repeats += 1
        anchor = f"{plain}-{repeats}"
    return anchor


def _mark_sections(tokens: list[Token]) -> list[Section]:
    sections: list[Section] = []
    for before, token in zip([None, *tokens], tokens, strict=False):
        if before is not None and before.type == "heading_open":
            anchor = _anchor(_plain(token), [each.anchor for each in sections])
            before.attrSet("id", anchor)
            sections.append(Section(_plain(token), anchor, int(before.tag[1])))
        elif sections and token.type == "tr_open":
            sections[-1].passages.append("")
        elif sections and token.content:
            passages = sections[-1].passages
            if before is not None and before.type in ("th_open", "td_open"):
                passages[-1] += " · " * bool(passages[-1]) + _plain(token)
            else:
                passages.append(_plain(token))
    return sections


def _label_cells(tokens: list[Token]) -> dict[str, list[str]]:
    """Gives each cell its column's heading, for screens too narrow for columns. Returns the rows' links."""
    headings: list[str] = []
    row: list[str] = []
    topics: dict[str, list[str]] = {}
    for token, content in pairwise(tokens):
        if token.type == "table_open":
            headings = []
        elif token.type == "tr_open":
            row = []
        elif token.type == "th_open":
            token.attrs = {}  # an alignment is an inline style, which the policy forbids
            headings.append(_plain(content))
        elif token.type == "td_open":
            token.attrs = {"data-label": headings[len(row)]}
            row.append(_plain(content))
            for child in content.children or ():
                if child.type == "link_open":
                    topics.setdefault(row[0], []).append(str(child.attrs["href"]))
    return topics
