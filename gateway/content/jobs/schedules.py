"""Turns days and times into a message's schedule and back, and says when it will next show."""

import calendar
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from itertools import groupby
from typing import Annotated, Literal, get_args

from pydantic import BaseModel, Field

from gateway.content.cron import Schedule, parse_schedule
from gateway.content.jobs.common_schemas import Body
from gateway.content.jobs.helper_process import Workplace
from gateway.core.local_time import local_time, zone_in_use
from gateway.core.problems import Problem
from gateway.core.refusals import Refused

MAX_TIMES = 24
RUNS_SHOWN = 5
_DAYS_SEARCHED = 366 * 41  # 29 February can take 40 years to fall on one weekday again

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_DAYS: tuple[Day, ...] = get_args(Day)
_INTERVALS = (1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 240, 360, 480, 720)
TimeOfDay = Annotated[str, Field(pattern=r"^([01][0-9]|2[0-3]):[0-5][0-9]$")]


class Picked(Body):
    days: list[Day] = Field(default=[], max_length=7)
    times: list[TimeOfDay] = Field(default=[], max_length=MAX_TIMES)
    every: int | None = Field(default=None, description="Minutes, counted from midnight, in place of times")


class ScheduleQuestion(Picked):
    line: str | None = Field(default=None, max_length=2000, description="As written, in place of the rest")


class ScheduleSummary(BaseModel):
    line: str = Field(description="For a message's `schedule`")
    picked: Picked | None = Field(description="Null if days and times cannot say it")
    words: str
    zone: str
    next_runs: list[str] = Field(description="As the plant's clocks will show them")


def explain(place: Workplace, question: ScheduleQuestion, now: float) -> ScheduleSummary:
    line = line_of(question) if question.line is None else question.line
    try:
        schedule = parse_schedule(line)
    except ValueError as error:
        problem = Problem.from_error(error)
        raise Refused(422, problem.cause, problem.fix) from None
    picked = picked_of(schedule)
    return ScheduleSummary(
        line=line,
        picked=picked,
        words=_in_words(picked) if picked else _dates_in_words(schedule) or f"As written: {line}",
        zone=zone_in_use().name,
        next_runs=[f"{local_time(run):%a %Y-%m-%d %H:%M}" for run in next_runs(schedule, now)],
    )


def line_of(picked: Picked) -> str:
    if not picked.days:
        raise Refused(422, "no day is chosen", "tick at least one")
    days = "*" if len(set(picked.days)) == len(_DAYS) else ",".join(map("-".join, _spans(picked.days)))
    if picked.every is not None:
        if picked.every not in _INTERVALS:
            raise Refused(422, f"it cannot repeat every {picked.every} minutes", f"use one of {_INTERVALS}")
        hours, minutes = divmod(picked.every, 60)
        return f"{f'0 */{hours}' if hours else f'*/{minutes} *'} * * {days}".replace("*/1 ", "* ")
    if not picked.times:
        raise Refused(422, "no time is chosen", "add one")
    minutes_by_hour: dict[int, list[str]] = {}
    for moment in sorted(set(picked.times)):
        minutes_by_hour.setdefault(int(moment[:2]), []).append(str(int(moment[3:])))
    hours_by_minutes: dict[str, list[str]] = {}
    for hour, past in minutes_by_hour.items():
        hours_by_minutes.setdefault(",".join(past), []).append(str(hour))
    return "; ".join(f"{past} {','.join(hours)} * * {days}" for past, hours in hours_by_minutes.items())


def picked_of(schedule: Schedule) -> Picked | None:
    for each in schedule.lines:
        on_any_date = (len(each.days), len(each.months)) == (31, 12) and not each.either_day
        if not on_any_date or each.weekdays != schedule.weekdays:
            return None
    days = [day for number, day in enumerate(_DAYS, 1) if number % 7 in schedule.weekdays]
    minutes = _minutes_of_day(schedule)
    if not schedule.fixed_time:
        every = next((each for each in _INTERVALS if minutes == list(range(0, 1440, each))), None)
        return None if every is None else Picked(days=days, every=every)
    times = list(map(_time_of_day, minutes))
    return Picked(days=days, times=times) if len(times) <= MAX_TIMES else None


def next_runs(schedule: Schedule, now: float) -> list[float]:
    runs: set[float] = set()
    today = datetime.combine(local_time(now), time())
    for day in (today + timedelta(days) for days in range(_DAYS_SEARCHED)):
        if any(each.is_on(day) for each in schedule.lines):
            moments = (day + timedelta(minutes=minute) for minute in _minutes_of_day(schedule))
            due = filter(schedule.matches, moments)
            runs |= {run for moment in due for run in _runs_at(moment, schedule.fixed_time) if run > now}
        if len(runs) >= RUNS_SHOWN:
            break
    return sorted(runs)[:RUNS_SHOWN]


def _runs_at(moment: datetime, fixed_time: bool) -> list[float]:
    """Summer time skips some times of day and repeats others. A fixed one shows once all the same."""
    while True:
        guesses = {moment.replace(tzinfo=zone_in_use().rules, fold=fold).timestamp() for fold in (0, 1)}
        runs = sorted(run for run in guesses if local_time(run) == moment)
        if runs or not fixed_time:
            return runs[:1] if fixed_time else runs
        moment += timedelta(minutes=1)


def _minutes_of_day(schedule: Schedule) -> list[int]:
    return sorted(
        {60 * hour + past for each in schedule.lines for hour in each.hours for past in each.minutes}
    )


def _spans(days: list[Day]) -> Iterator[list[Day]]:
    """Single days, and the first and last of three or more in a row."""
    for is_chosen, group in groupby(_DAYS, days.__contains__):
        run = list(group) if is_chosen else []
        yield from [[run[0], run[-1]]] if len(run) > 2 else [[day] for day in run]


def _dates_in_words(schedule: Schedule) -> str | None:
    """For a few times on a few days of the month."""
    minutes, is_by_date = _minutes_of_day(schedule), len(schedule.weekdays) == 7 and not schedule.either_day
    if schedule.further or not is_by_date or max(len(minutes), len(schedule.days)) > 6:
        return None
    months = ", ".join(calendar.month_name[month] for month in sorted(schedule.months))
    days, times = ", ".join(map(str, sorted(schedule.days))), ", ".join(map(_time_of_day, minutes))
    return f"On day {days} of {'every month' if len(schedule.months) == 12 else months} at {times}"


def _time_of_day(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"


def _in_words(picked: Picked) -> str:
    spans = [" to ".join(calendar.day_name[_DAYS.index(day)] for day in span) for span in _spans(picked.days)]
    days = "Every day" if len(picked.days) == len(_DAYS) else ", ".join(spans)
    if picked.every is None:
        return f"{days} at {', '.join(picked.times)}"
    number, unit = (picked.every // 60, "hour") if picked.every >= 60 else (picked.every, "minute")
    return f"{days}, every {unit if number == 1 else f'{number} {unit}s'}"
