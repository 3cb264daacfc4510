"""Cron lines, with cron's own meaning.

APScheduler 3 reads them differently: its weekday 0 is Monday, it wants both day fields to match, and it
ignores a step after names.
"""

import calendar
import re
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple


class _Field(NamedTuple):
    label: str
    low: int
    high: int
    names: tuple[str, ...] = ()


_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = _Field("weekday", 0, 7, ("sun", "mon", "tue", "wed", "thu", "fri", "sat"))
_FIELDS = (
    _Field("minute", 0, 59),
    _Field("hour", 0, 23),
    _Field("day", 1, 31),
    _Field("month", 1, 12, _MONTHS),
    _WEEKDAY,
)
_ITEM = re.compile(r"(?:\*|(\w{1,9})(?:-(\w{1,9}))?)(?:/([1-9]\d?))?", re.ASCII)
_LEAP_YEAR = 2000
MAX_LINES = 24


@dataclass(frozen=True)
class Schedule:
    minutes: frozenset[int]
    hours: frozenset[int]
    days: frozenset[int]
    months: frozenset[int]
    weekdays: frozenset[int]  # 0 is Sunday
    either_day: bool  # both day fields are given, so one match is enough
    fixed_time: bool  # it names times of day, and is not "every so often"
    further: tuple["Schedule", ...] = ()  # one line cannot say 06:00 and 14:30

    @property
    def lines(self) -> tuple["Schedule", ...]:
        return self, *self.further

    def matches(self, local: datetime) -> bool:
        return any(
            local.minute in each.minutes and local.hour in each.hours and each.is_on(local)
            for each in self.lines
        )

    def is_on(self, day: datetime) -> bool:
        """Of this line alone."""
        days = (day.day in self.days, day.isoweekday() % 7 in self.weekdays)
        return day.month in self.months and (any(days) if self.either_day else all(days))


@lru_cache(maxsize=1024)
def parse_schedule(line: str) -> Schedule:
    """One line, or several with `;` between them. Raises `ValueError("cause; fix")`."""
    if line.count(";") >= MAX_LINES:
        raise ValueError(f"the schedule has more than {MAX_LINES} parts; use fewer")
    first, *further = map(_parse_line, line.split(";"))
    if any(each.fixed_time != first.fixed_time for each in further):
        raise ValueError("the schedule has both times of day and a repeat; give each a message of its own")
    return replace(first, further=tuple(further))


def _parse_line(line: str) -> Schedule:
    texts = line.lower().split()
    if len(texts) != len(_FIELDS):
        raise ValueError(
            f"{line[:60]!r} is not a schedule; "
            "give minute, hour, day, month and weekday, like `45 5 * * mon-fri`"
        )
    minutes, hours, days, months, weekdays = map(_values, texts, _FIELDS)
    given = [not text.startswith("*") for text in texts]
    either_day = given[2] and given[4]
    if not either_day and min(days) > max(calendar.monthrange(_LEAP_YEAR, month)[1] for month in months):
        raise ValueError(f"no month in {line!r} has a day {min(days)}; correct the day or the month")
    weekdays = frozenset(day % 7 for day in weekdays)
    return Schedule(minutes, hours, days, months, weekdays, either_day, fixed_time=given[0] and given[1])


def _values(text: str, field: _Field) -> frozenset[int]:
    values: set[int] = set()
    for item in text.split(","):
        if (match := _ITEM.fullmatch(item)) is None:
            raise ValueError(
                f"the {field.label} cannot be {item[:20]!r}; write it like *, 5, 1-5, 1,3 or */2"
            )
        first, last, step = match.groups()
        low = _value(first, field) if first else field.low
        high = _value(last, field) if last else low if first and not step else field.high
        if field is _WEEKDAY and high == 0 < low:
            high = 7  # sat-sun
        if low > high:
            raise ValueError(
                f"the {field.label} range {item} runs backwards; write it as two, like 22-23,0-5"
            )
        if int(step or 1) > field.high:
            raise ValueError(f"the {field.label} cannot step by {step}; step by {field.high} or less")
        values.update(range(low, high + 1, int(step or 1)))
    return frozenset(values)


def _value(word: str, field: _Field) -> int:
    if word in field.names:
        return field.low + field.names.index(word)
    if word.isdigit() and field.low <= int(word) <= field.high:
        return int(word)
    names = f", or {field.names[0]} to {field.names[-1]}" if field.names else ""
    raise ValueError(f"the {field.label} cannot be {word!r}; use {field.low} to {field.high}{names}")
