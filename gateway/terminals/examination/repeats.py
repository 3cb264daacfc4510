"""The step for a keyboard that repeats a held key, and whose model has a `repeat_gap`."""

from gateway.terminals.examination.dialogue import Task
from gateway.terminals.examination.exam import Exam
from gateway.terminals.examination.findings import milliseconds

_MARGIN = 1.2
_LONGEST_FIRST_REPEAT = 1.5


async def time_repeats(exam: Exam) -> None:
    task = Task("Hold the key 7 down for 3 seconds.", keys=(ord("7"),), seconds=3)
    heard = await exam.hear(task, quiet=_LONGEST_FIRST_REPEAT)
    # The key may send a sequence, of which only the first byte counts.
    repeats = [time for byte, time in zip(heard, exam.heard_at, strict=True) if byte == heard[0]][1:]
    if len(repeats) < 3:
        return
    period = (repeats[-1] - repeats[0]) / (len(repeats) - 1)
    exam.found.measured["a held key repeats every"] = milliseconds(period, 1)
    if 0 < exam.found.settings.repeat_gap < period * _MARGIN:
        exam.found.needs(repeat_gap=milliseconds(period * _MARGIN))
