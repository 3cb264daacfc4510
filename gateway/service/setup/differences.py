"""Says how files differ by their keys. Their text is never shown, since any line may hold a password."""

from collections.abc import Iterator
from typing import Any

from gateway.config.tag_sheets import read_tag_sheet
from gateway.files.transaction import FileChange
from gateway.service.setup.edits import NOUNS
from gateway.service.setup.secrets import MASK, masked
from gateway.service.setup.working_copy import WorkingCopy, keys_of
from gateway.web.schemas.setup import DifferenceRow

_NOUNS = NOUNS | {"page_sets": "page set", "libraries": "library"}


def rows_of(copy: WorkingCopy, change: FileChange) -> Iterator[DifferenceRow]:
    file = copy.name_of(change.path)
    if change.before is None or change.after is None:
        before, after = (None if data is None else file for data in change[1:])
        yield DifferenceRow(file=file, subject="file", key="", before=before, after=after)
    old, new = (_sections(copy, change, data) for data in change[1:])
    for section, noun in _NOUNS.items():
        olds, news = keys_of(old.get(section)), keys_of(new.get(section))
        for name in olds | news:
            for key, before, after in _changed_keys(olds.get(name), news.get(name)):
                yield DifferenceRow(file=file, subject=f"{noun} {name}", key=key, before=before, after=after)


def _sections(copy: WorkingCopy, change: FileChange, data: bytes | None) -> dict[str, Any]:
    if data and change.path.name.endswith(".tags.csv"):
        return {"tags": read_tag_sheet(data, str(change.path)).tags}
    return {} if change.path.suffix == ".csv" else copy.parse(data, change.path)


def _changed_keys(old: Any, new: Any) -> Iterator[tuple[str, str | None, str | None]]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            if old.get(key) != new.get(key):
                before, after = (_words(masked(each.get(key), key)) for each in (old, new))
                yield key, before, "(a new one, hidden)" if before == after == MASK else after
    elif old != new:
        yield "", _words(masked(old)), _words(masked(new))


def _words(value: Any, depth: int = 0) -> str | None:
    if isinstance(value, dict):
        text = ", ".join(f"{key}: {_words(item, 1)}" for key, item in value.items())
        return f"({text})" if depth or not text else text
    if isinstance(value, list):
        return ", ".join(str(_words(item, 1)) for item in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return None if value is None else str(value)
