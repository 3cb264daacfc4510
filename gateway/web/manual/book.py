"""The manual's files, its contents list and its search. All are slow at first, so use them in a thread."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from gateway.web.manual.rendering import Page, Section, render

FRONT_PAGE = "README.md"
IMAGE_TYPES = {".png": "image/png", ".jpg": "image/jpeg", ".svg": "image/svg+xml"}
MAX_QUERY_CHARACTERS = 100
MAX_HITS = 30
_EXCERPT_CHARACTERS = 220


@dataclass(frozen=True)
class Hit:
    link: str
    title: str
    excerpt: str


class Book:
    """Files keep the names that they have in the project, so the links between them need no change."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._pages: dict[str, Page] = {}

    @cached_property
    def files(self) -> dict[str, Path]:
        """A name from a request is only ever looked up here."""
        paths = [self._root / FRONT_PAGE, *sorted((self._root / "docs").rglob("*"))]
        return {
            path.relative_to(self._root).as_posix(): path
            for path in paths
            if path.suffix in (".md", *IMAGE_TYPES) and path.is_file()
        }

    def page(self, name: str) -> Page:
        if name not in self._pages:
            self._pages[name] = render(self.files[name].read_text("utf-8"))
        return self._pages[name]

    @cached_property
    def contents(self) -> dict[str, dict[str, str]]:
        """The pages' titles by topic, as the front page's table has them."""
        topics = self.page(FRONT_PAGE).topics if FRONT_PAGE in self.files else {}
        return {
            topic: {link: self._title(link) for link in links if link in self.files}
            for topic, links in topics.items()
        }

    def _title(self, name: str) -> str:
        return render(self.files[name].read_text("utf-8").partition("\n")[0]).title or name

    def search(self, query: str) -> list[Hit]:
        """The sections in which a word starts with each of the query's. Those with them in a heading lead."""
        words = [re.compile(rf"(?<![^\W_]){re.escape(word)}") for word in set(query.lower().split())]
        found: list[tuple[tuple[int, int], Hit]] = []
        for name in [name for name in self.files if words and name.endswith(".md")]:
            page = self.page(name)
            for section in page.sections:
                title = page.title if section.level == 1 else f"{page.title}: {section.title}"
                text = " ".join([title, *section.passages]).lower()
                if all(word.search(text) for word in words):
                    mentions = sum(len(word.findall(text)) for word in words)
                    hit = Hit(f"{name}#{section.anchor}", title, _excerpt(section, words))
                    found.append(((-len(_places(section.title, words)), -mentions), hit))
        return [hit for _, hit in sorted(found, key=lambda each: each[0])[:MAX_HITS]]


def _places(text: str, words: list[re.Pattern[str]]) -> list[int]:
    return [match.start() for word in words if (match := word.search(text.lower()))]


def _excerpt(section: Section, words: list[re.Pattern[str]]) -> str:
    passage = max(section.passages, key=lambda text: len(_places(text, words)), default="")
    first = min(_places(passage, words), default=0)
    start = passage.rfind(" ", 0, max(0, first - _EXCERPT_CHARACTERS // 3)) + 1
    end = start + _EXCERPT_CHARACTERS
    return "…" * (start > 0) + passage[start:end] + "…" * (end < len(passage))
