"""Which pages and tags an operator reaches only with a PIN."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from gateway.core.pages.actions import Action
from gateway.core.pages.layout import Layout


class Protected(NamedTuple):
    pages: set[int]
    tags: set[str]


def protected_in(layout: Layout, keys: Mapping[int, Action]) -> Protected:
    """A page with no PIN of its own is protected if buttons lead to it, but only by way of a PIN.

    A tag is protected if something behind a PIN writes it, unless it can be given any value without one.
    """
    pages = layout.pages
    with_pin = {number for number, page in pages.items() if page.page.pin}

    def actions_on(numbers: Iterable[int]) -> list[Action]:
        return [placed.button for number in numbers for placed in pages[number].buttons]

    def asks(action: Action) -> bool:
        return bool(action.pin) or layout.find(action.goto) in with_pin

    def destinations(actions: Iterable[Action]) -> set[int]:
        return {number for action in actions if (number := layout.find(action.goto))}

    def reached(starts: set[int], *, past_pins: bool) -> set[int]:
        found, fresh = set(starts), starts
        while fresh:
            fresh = destinations(each for each in actions_on(fresh) if past_pins or not asks(each)) - found
            found |= fresh
        return found

    actions = [*keys.values(), *actions_on(pages)]
    behind = reached(with_pin | destinations(filter(asks, actions)), past_pins=True)
    by_key = destinations(action for action in keys.values() if not asks(action))
    free = reached(
        (pages.keys() - behind) | by_key | ({layout.home} & pages.keys() - with_pin), past_pins=False
    )
    closed = pages.keys() - free

    guarded = [*filter(asks, actions), *actions_on(closed)]
    written = {name for action in guarded for name in action.targets.values()}
    written |= {field.entry.tag for number in closed for field in pages[number].entries}
    anyones = {field.entry.tag for number in free for field in pages[number].entries}
    anyones |= {each.toggle for each in (*keys.values(), *actions_on(free)) if each.toggle and not asks(each)}
    return Protected(closed, written - anyones)
