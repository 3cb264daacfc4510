"""Finds an M5's grid, and how its graphics and its touches are counted."""

import re

from gateway.terminals.deeco import commands as c
from gateway.terminals.examination.dialogue import Stop, Task
from gateway.terminals.examination.exam import PATIENCE, Exam
from gateway.terminals.examination.findings import milliseconds

FORMATS = ("8N1", "8O1", "7N1", "7O1")

_STATUS = rb"(?:\x1b\[|\x9b)0?[03][;\d]*n"
_EXIT = re.compile(rb"(?:\x1b\[>|\x99)(\d{1,4});(\d{1,4})[;\d]*X")
_SPAN_TOLERANCE = 0.1


async def contact(exam: Exam) -> bool:
    return bool(await exam.query(c.STATUS_REQUEST, _STATUS) or await exam.query(c.STATUS_REQUEST, _STATUS))


async def examine(exam: Exam) -> None:
    found = exam.found
    settings = found.settings
    font = c.csi(f"<{settings.character_set_number}H") + c.csi(f"<{settings.character_size}s")
    await exam.send(font + b"".join(c.DISPLAY_MODES) + c.SHOW_FIRST_PAGE + c.REVERSE[False])
    if (delay := await exam.time_answers(c.STATUS_REQUEST, _STATUS)) > 0.5 * settings.reply_timeout:
        found.needs(reply_timeout=milliseconds(3 * delay, 100))
    await _find_grid(exam)
    await exam.send(c.ERASE_SCREEN + c.dcs(c.FILL_STYLE, 1) + c.dcs(c.BLOCK_FILL, 0, 0, 15, 63))
    edge = await exam.choose("block", "Is the lit block at the top or at the bottom?", ("top", "bottom"))
    found.needs(graphics_origin=f"{edge}-left")
    await exam.send(c.ERASE_SCREEN)
    found.needs(keyboard=await exam.confirm("has_keyboard", "Is a keyboard fitted?"))
    found.needs(touch=await exam.confirm("has_touch", "Is a touch frame fitted?"))
    if found.settings.touch and settings.touch_calibration is None:
        await _find_touch_axes(exam)


async def _find_grid(exam: Exam) -> None:
    rows, columns = exam.found.settings.grid
    if rows > c.SURE_ROWS:
        await exam.send(c.ERASE_SCREEN + c.csi("24;1H") + b"A" + c.csi("25;3H") + b"B")
        if await exam.confirm("same_row", "Are A and B in the same row?"):
            exam.found.needs(rows=c.SURE_ROWS)
            if columns == c.SURE_COLUMNS:
                exam.found.needs(columns=columns)
    if columns > c.SURE_COLUMNS:
        await exam.send(c.ERASE_SCREEN + c.csi("1;80H") + b"A" + c.csi("1;82H") + b"B")
        if not await exam.confirm("both_letters", "Does the screen show both A and B?"):
            exam.found.needs(columns=c.SURE_COLUMNS)


async def _slide_off(exam: Exam, corner: str) -> tuple[int, int]:
    """The X and Y at which the finger left."""
    exam.forget()
    exam.say(Task(f"Put a finger on the screen, and slide it off the {corner} corner.", corner=corner))
    await exam.until(lambda: _EXIT.search(exam.heard), PATIENCE)
    if (left := _EXIT.search(exam.heard)) is None:
        raise Stop("no touch was reported; check the touch frame and its cable")
    return int(left[2]), int(left[1])


async def _find_touch_axes(exam: Exam) -> None:
    await exam.send(c.EXIT_REPORTS_ONLY)  # the track of a slow finger would be more than an exam keeps
    left, top = await _slide_off(exam, "top left")
    right, bottom = await _slide_off(exam, "bottom right")
    display = exam.found.settings.display
    for units, across, down in (
        ("beams", display.beams_across, display.beams_down),
        ("pixels", display.width, display.height),
    ):
        if max(abs(abs(right - left) / across - 1), abs(abs(bottom - top) / down - 1)) < _SPAN_TOLERANCE:
            exam.found.needs(
                touch_units=units,
                touch_origin=f"{'top' if top < bottom else 'bottom'}-{'left' if left < right else 'right'}",
                # The two ends add up to one less than the count, or from 1 to one more.
                touch_counts_from=int(left + right > across and min(left, right, top, bottom) > 0),
            )
            return
    x_step, y_step = (0.5 if left < right else -0.5), (0.5 if top < bottom else -0.5)
    edges = {"left": left - x_step, "right": right + x_step, "top": top - y_step, "bottom": bottom + y_step}
    exam.found.needs(touch_calibration=edges)
