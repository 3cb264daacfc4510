"""Finds places in one PLC that would overwrite each other."""

from collections.abc import Hashable, Iterator, Mapping, Sequence

from gateway.core.problems import Problem
from gateway.modbus.block import BLOCK_COUNT
from gateway.plc.plan import Places
from gateway.plc.points import Point


def check_overlaps(terminals: Mapping[str, Places]) -> Iterator[Problem]:
    """Paths start at a terminal's name. Tags may share a whole point, or look at bits of another tag."""
    blocks: dict[Hashable, str] = {}
    for terminal, places in terminals.items():
        cells = _block_cells(places)
        if other := next((blocks[cell] for cell in cells if cell in blocks), None):
            cause = f"the block of terminal '{terminal}' overlaps that of '{other}'"
            fix = f"give each its own names, or its own {BLOCK_COUNT} registers ({2 * BLOCK_COUNT} bytes)"
            yield Problem((terminal, "plc", "block"), cause, fix)
        blocks |= dict.fromkeys(cells, terminal)
    taken: dict[Hashable, tuple[Point, str]] = {}
    for terminal, places in terminals.items():
        for name, point in places.tags.items():
            label, cells = f"tag '{name}' of terminal '{terminal}' at {point}", _cells(point)
            if other := next((blocks[cell] for cell in cells if cell in blocks), None):
                yield Problem((terminal, "plc"), f"{label} is inside the block of '{other}'", "move one")
            elif point.location.is_exclusive:
                users = [taken.setdefault(cell, (point, label)) for cell in cells]
                if other := next((user for place, user in users if place != point), None):
                    fix = "check their addresses, types and `offset`"
                    yield Problem((terminal, "plc"), f"{label} overlaps {other}", fix, warning=True)


def share_a_value(one: Point, other: Point) -> bool:
    """Whether a write to one place in a PLC can change the other. Two bits of one word are apart."""
    has_whole = one.location.is_exclusive or other.location.is_exclusive
    return one.location == other.location or (has_whole and not set(_cells(one)).isdisjoint(_cells(other)))


def _block_cells(places: Places) -> Sequence[Hashable]:
    """With the spare registers between its fields."""
    points = list(places.block.values())
    whole = points[0].location.cells(BLOCK_COUNT) if points else ()
    return [*whole, *(cell for point in points for cell in _cells(point))]


def _cells(point: Point) -> Sequence[Hashable]:
    return point.location.cells(point.codec.count)
