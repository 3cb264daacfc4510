from datetime import UTC, datetime
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.content.cron import parse_schedule
from gateway.content.jobs.schedules import ScheduleQuestion, explain, next_runs
from gateway.core.local_time import TimeZone, local_time
from gateway.core.refusals import Refused
from gateway.service.schedules import Schedules

DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
FRIDAY_NOON = datetime(2030, 1, 4, 11, tzinfo=UTC).timestamp()


@pytest.fixture(autouse=True, scope="module")
def berlin():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            "gateway.core.local_time._zone", TimeZone("Europe/Berlin", "", ZoneInfo("Europe/Berlin"))
        )
        yield


def ask(**question):
    return explain(None, ScheduleQuestion(**question), FRIDAY_NOON)


def test_days_and_times_give_a_line_words_and_the_next_runs_in_the_plants_zone():
    answer = ask(days=DAYS[:5], times=["14:30", "06:00", "22:00"])
    assert answer.line == "0 6,22 * * mon-fri; 30 14 * * mon-fri"
    assert (answer.words, answer.zone) == ("Monday to Friday at 06:00, 14:30, 22:00", "Europe/Berlin")
    assert answer.next_runs[:3] == ["Fri 2030-01-04 14:30", "Fri 2030-01-04 22:00", "Mon 2030-01-07 06:00"]
    assert [ask(days=DAYS, every=each).line for each in (1, 30, 60, 120)] == [
        "* * * * *",
        "*/30 * * * *",
        "0 * * * *",
        "0 */2 * * *",
    ]


def test_a_date_is_put_into_words_too():
    assert ask(line="0 6 2 jan *").words == "On day 2 of January at 06:00"
    assert ask(line="0 6 2 * mon").words == "As written: 0 6 2 * mon"


@given(
    st.sets(st.sampled_from(DAYS), min_size=1),
    st.sets(st.times().map(lambda time: f"{time:%H:%M}"), min_size=1, max_size=24),
    st.sampled_from([None, None, 15, 720]),
)
def test_what_is_picked_reads_back(days, times, every):
    picked = ask(days=days, times=times, every=every).picked
    assert (set(picked.days), picked.times, picked.every) == (days, [] if every else sorted(times), every)


@pytest.mark.parametrize(
    ("line", "first"),
    [
        ("0 8 1 * 0", "Sun 2030-01-06 08:00"),
        ("0 8 1-31 * mon", "Sat 2030-01-05 08:00"),
        ("*/7  * * * *", "Fri 2030-01-04 12:07"),
        ("0 0 29 FEB *", "Sun 2032-02-29 00:00"),
        ("0 6 * * mon; 0 7 * * sat", "Sat 2030-01-05 07:00"),
    ],
)
def test_a_schedule_beyond_the_picker_is_kept_and_still_has_its_next_runs(line, first):
    answer = ask(line=line)
    assert (answer.line, answer.picked, answer.next_runs[0], len(answer.next_runs)) == (line, None, first, 5)


@pytest.mark.parametrize("line", ["30 2 * * *; 0 1,3,4,5,6 * * *", "30 * * * *", "10,20 2-6 * * sun"])
@pytest.mark.parametrize("day", [(2030, 3, 30), (2030, 10, 26)])
def test_the_next_runs_are_when_the_service_posts_as_summer_time_begins_and_ends(line, day):
    now = start = datetime(*day, 22, tzinfo=UTC).timestamp()
    posted, service = [], Schedules(lambda: local_time(now))
    service.load(
        "", {parse_schedule(line): [1]}, [SimpleNamespace(post_message=lambda _: posted.append(now))]
    )
    while len(posted) < 5:
        now += 60
        service.post_due()
    assert next_runs(parse_schedule(line), start) == posted


@pytest.mark.parametrize(
    ("question", "cause"),
    [
        ({"times": ["06:00"]}, "no day"),
        ({"days": ["mon"]}, "no time"),
        ({"days": ["mon"], "every": 7}, "every 7 minutes"),
        ({"line": "0 25 * * *"}, "hour cannot be '25'"),
        ({"line": "0 6 * * *; */5 * * * *"}, "both times of day and a repeat"),
        ({"line": ";".join(["0 6 * * *"] * 25)}, "more than 24 parts"),
    ],
)
def test_what_is_no_schedule_is_refused(question, cause):
    with pytest.raises(Refused, match=cause):
        ask(**question)
