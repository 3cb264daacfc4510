"""What a manual leaves open. An emulator can take either reading, so its driver is tried against both."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from random import Random
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from gateway.core.problems import suggest


@dataclass(frozen=True)
class Doubt:
    """An emulator takes the other reading if `other_readings` names this. No driver looks at that setting."""

    name: str
    other_reading: str  # what such a unit does, in a user's words
    # The settings that such a unit needs. None where the driver works under both readings, or finds out.
    needs: Mapping[str, object] = field(default_factory=dict)
    excludes: tuple[str, ...] = ()  # further readings of the same point
    applies: Callable[[Any], bool] = lambda settings: True  # such as only in one mode


# A family declares `other_readings: Annotated[Readings, among(DOUBTS)]`. One name needs no list.
Readings = Annotated[
    tuple[str, ...], BeforeValidator(lambda names: [names] if isinstance(names, str) else names)
]


def among(doubts: Iterable[Doubt]) -> AfterValidator:
    known = {doubt.name: doubt for doubt in doubts}

    def check(names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            if name not in known:
                raise ValueError(f"there is no reading {name!r}; {suggest(name, known)}")
            if rivals := set(known[name].excludes).intersection(names):
                raise ValueError(f"no unit has both '{name}' and '{min(rivals)}'; remove one")
        return names

    return AfterValidator(check)


def some_doubts(doubts: Iterable[Doubt], settings: object, chance: Random, share: float = 0.5) -> list[Doubt]:
    """A random choice that one unit could have."""
    candidates = [doubt for doubt in doubts if doubt.applies(settings)]
    chosen: list[Doubt] = []
    for doubt in chance.sample(candidates, len(candidates)):
        clashes = any(doubt.name in other.excludes or other.name in doubt.excludes for other in chosen)
        if chance.random() < share and not clashes:
            chosen.append(doubt)
    return chosen


def settings_for(doubts: Iterable[Doubt]) -> dict[str, object]:
    """Those of an emulator that takes these readings, and of a driver that suits it."""
    chosen = list(doubts)
    needs = {key: value for doubt in chosen for key, value in doubt.needs.items()}
    return {"other_readings": [doubt.name for doubt in chosen], **needs} if chosen else {}
