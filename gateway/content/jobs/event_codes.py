"""Finds the buttons and entries that a PLC would take for others, once new pages are published."""

from collections.abc import Iterator
from typing import NamedTuple

from gateway.core.pages.actions import Action
from gateway.core.pages.page_set import Page, PageSetDocument
from gateway.core.problems import KeyPath, Problem


class _Source(NamedTuple):
    path: KeyPath
    code: int
    effect: object  # a button that has only a new name still has this


def shifted_codes(before: PageSetDocument, after: PageSetDocument) -> Iterator[Problem]:
    """Warnings, with their paths in `after`."""
    earlier = {page.number: page for page in before.pages}
    for index, page in enumerate(after.pages):
        if page.number not in earlier:
            continue
        for kind, sources in (("button", _buttons), ("entry", _entries)):
            for path, cause in _shifts(kind, sources(earlier[page.number]), sources(page)):
                cause = f"on page {page.number}, {cause}"
                yield Problem(("pages", index, *path), cause, "check any PLC program that reads it", True)


def _shifts(kind: str, old: dict[str, _Source], new: dict[str, _Source]) -> Iterator[tuple[KeyPath, str]]:
    owners = {was.code: name for name, was in old.items() if name not in new or new[name].code != was.code}
    for name, (path, code, effect) in new.items():
        if name in old:
            if old[name].code != code:
                yield path, f"the event code of {kind} '{name}' changes from {old[name].code} to {code}"
        elif code in owners and not (effect and effect == old[owners[code]].effect):
            yield path, f"{kind} '{name}' takes the event code {code}, which '{owners[code]}' had"


def _buttons(page: Page) -> dict[str, _Source]:
    return {
        label: _Source(
            ("buttons", label),
            place if button.code is None else button.code,
            button.model_dump(include=set(Action.model_fields), exclude_defaults=True),
        )
        for place, (label, button) in enumerate(page.buttons.items(), 1)
    }


def _entries(page: Page) -> dict[str, _Source]:
    return {each.tag: _Source(("entry", at), at + 1, each.tag) for at, each in enumerate(page.entry)}
