"""Finds a VuePoint's escape character, pages and scan time, and saves its pages as far as it allows."""

from contextlib import suppress
from functools import partial

from pydantic import ValidationError

from gateway.terminals.examination.dialogue import Finished, Stop, Task
from gateway.terminals.examination.exam import PATIENCE, Exam
from gateway.terminals.examination.findings import milliseconds
from gateway.terminals.vuepoint import commands as c
from gateway.terminals.vuepoint.scan_timing import LONGEST_SCAN, USUAL_SCAN
from gateway.terminals.vuepoint.settings import VuePointSettings

FORMATS = ("8N1", "7E1", "7O1", "8E1", "8O1")

_ANSWER, _TOUCH = rb"[\x06\x15]\r", rb"\d{4}\r"
_ARM = bytes([c.ARM_TOUCH])
_KEPT_KEYS = 16
_RESTORE_ATTEMPTS, _HURRIED_ATTEMPTS = 20, 3
_USUAL_RESTARTED_SCAN = 0.1  # the longest that the driver follows by itself, if each arming restarts it
_PAGES_QUESTION = (
    "What about the stored pages? photograph: show each in turn. copy: copy them to spare pages, and put "
    "them back at the end. restore: put back copies from an earlier run, and stop. overwrite: keep nothing."
)


def warning(exam: Exam) -> str:
    return (
        f"This test and the gateway OVERWRITE pages 00 to {_used_pages(exam) - 1:02} of the VuePoint, "
        "battery-backed and protected ones too. An old host that relies on them will no longer work. "
        "No command reads a page back, but you can first photograph them, or copy them to spare pages. "
        "If the line settings or `escape` are wrong, stray characters reach a page before that. "
        "If the gateway has run this terminal, the old pages are gone already, and copying would replace "
        "earlier copies. Pages that are put back last only while the terminal is disabled."
    )


def _used_pages(exam: Exam) -> int:
    return min(int(exam.found.settings.pages), c.BANK_PAGES)


async def _command(exam: Exam, *texts: str) -> None:
    await exam.send(b"".join(bytes([exam.found.settings.escape]) + text.encode() for text in texts))
    await exam.pause(0.05)  # it may be slow to erase or show a page


async def contact(exam: Exam) -> bool:
    configured = exam.found.settings.escape
    escapes = [configured, configured, 0x1B]
    for escape in escapes:
        if await _answers_to(exam, escape):
            return True
    text = "No answer. Try every other escape character? That writes stray characters on a page."
    if not exam.is_searching and await exam.confirm("try_escapes", text):
        for escape in filter(_can_be_escape, range(0x7E, -1, -1)):
            if await _answers_to(exam, escape):
                return True
    return False


def _can_be_escape(code: int) -> bool:
    try:
        VuePointSettings(escape=code)
    except ValidationError:
        return False
    return True


async def _answers_to(exam: Exam, escape: int) -> bool:
    if await exam.query(b"%cF1" % escape, _ANSWER, 0.5) is None:
        return False
    exam.found.needs(escape=chr(escape) if escape > 0x20 else escape)
    return True


async def examine(exam: Exam) -> None:
    await exam.time_answers(b"%cF1" % exam.found.settings.escape, _ANSWER)
    await _command(exam, "Q0")
    await _look_after_pages(exam)
    await _count_pages(exam)
    exam.found.needs(keyboard=await exam.confirm("has_keyboard", "Is a keyboard fitted?"))
    with exam.deaf():  # each arming may bring a key that was typed long ago
        for _ in range(_KEPT_KEYS + 1):
            await exam.send(_ARM)
            await exam.pause(0.02)
        await exam.settle()
    await _time_scan(exam)


async def _look_after_pages(exam: Exam) -> None:
    count = _used_pages(exam)
    choice = await exam.choose("pages", _PAGES_QUESTION, ("photograph", "copy", "restore", "overwrite"))
    if choice == "photograph":
        for page in range(count):
            await _command(exam, f"D{page:02}")
            if not await exam.confirm("photographed", f"This is page {page:02}. Photograph it. Go on?"):
                raise Stop("stopped before any page was overwritten; start again when you are ready")
    elif choice != "overwrite":
        last = c.BANK_PAGES + 3 - count
        if last < count:
            raise Stop(f"there is no room for copies of {count} pages; lower `pages`, or photograph them")
        lost = " What is in them now is lost, earlier copies too." * (choice == "copy")
        text = f"The copies take {count} spare pages in a row.{lost} Which is the first?"
        spare = await exam.ask_number("spare_page", text, count, last)
        if choice == "restore":
            for page in range(count):
                await _check_copy(exam, page, spare)
        else:
            await _copy(exam, count, spare)
        exam.afterwards.append(partial(_restore, exam, count, spare))
        if choice == "restore":
            raise Finished
        exam.say(f"If this ends without saying that the pages are back, {_way_back(spare)}.")


async def _copy(exam: Exam, count: int, spare: int) -> None:
    for page in range(count):
        # If the spare page does not exist, the page is then only copied to itself.
        await _command(exam, f"W{page:02}", f"W{spare + page:02}", f"C{page:02}")
        await _check_copy(exam, page, spare)


async def _check_copy(exam: Exam, page: int, spare: int) -> None:
    await exam.send(bytes([c.FREEZE_SCREEN, c.BLANK_SCREEN]))
    await _command(exam, f"D{spare + page:02}")
    text = f"Does the screen show a copy of the old page {page:02}? It is blank if there is none."
    if not await exam.confirm("copied", text):
        await _command(exam, "D00")
        fix = "check the number and that the terminal has that page, or photograph the pages"
        raise Stop(f"page {spare + page:02} holds no copy; {fix}")


def _way_back(spare: int) -> str:
    return f"start the test again, and answer restore (never copy) and {spare}"


async def _restore(exam: Exam, count: int, spare: int) -> None:
    pages = f"pages 00 to {count - 1:02}"
    for attempt in range(1, _RESTORE_ATTEMPTS + 1):
        with suppress(Stop), exam.deaf(but_for=b"\x06\x15\r"):
            if await _copies_back(exam, count, spare):
                exam.say(f"The {pages} are back, copied from page {spare:02} on. Check them.")
                return
        if exam.is_interrupted and attempt >= _HURRIED_ATTEMPTS:
            break
        if attempt == 2:
            exam.say("The pages are not back yet: check the terminal's power and cable. Trying again.")
        if attempt % 2 == 0:
            await exam.reopen(exam.line)
    exam.found.problems.append(f"{pages} were NOT put back, as no answer came; {_way_back(spare)}")


async def _copies_back(exam: Exam, count: int, spare: int) -> bool:
    """Nothing confirms a copy, so an answer must come before each and after the last."""
    test = b"%cF1" % exam.found.settings.escape
    await exam.settle()  # or an answer to the driver would count
    for page in range(count):
        if not await exam.query(test, _ANSWER, 0.6):
            return False
        await _command(exam, f"W{page:02}", f"C{spare + page:02}")
    await _command(exam, "W00", "D00")
    return await exam.query(test, _ANSWER, 0.6) is not None


async def _count_pages(exam: Exam) -> None:
    """Written backwards, so that what is meant for a page that does not exist is overwritten."""
    count = _used_pages(exam)
    await _command(exam, "W00")
    for page in reversed(range(count)):
        await _command(exam, f"W{page:02}", "X0", "X1", "H", f"MP0{c.COLUMNS}", "E0", f"HPAGE {page + 1}")
    for page in range(count):
        await _command(exam, f"D{page:02}")
    if (
        shown := await exam.ask_number("page", "Which number follows PAGE in the top row?", 1, count)
    ) < count:
        exam.found.needs(pages=shown)


async def _time_scan(exam: Exam) -> None:
    await _command(exam, "W00", "D00", "R0", "T0", "E0", "P0520X")
    exam.say(Task("Hold a finger on the X for 3 seconds.", target="X", seconds=3))
    if await exam.query(_ARM, _TOUCH, PATIENCE) is None:
        raise Stop("no touch was reported; check that XON/XOFF is disabled on the terminal")
    delays, restarts, end = [], False, exam.now + PATIENCE
    while exam.now < end:
        await exam.pause(0.1)
        if await exam.query(_ARM, _TOUCH) is None:
            break
        delays.append(exam.delay)
        if len(delays) == 1 and delays[0] > _USUAL_RESTARTED_SCAN:
            await exam.send(_ARM)
            await exam.pause(delays[0] / 2)
            restarts = bool(await exam.query(_ARM, _TOUCH)) and exam.delay > 0.75 * delays[0]
    await exam.send(bytes([c.DISARM_TOUCH]))
    if delays:
        scan = sorted(delays)[len(delays) // 2]
        exam.found.measured["a held finger is reported after"] = milliseconds(scan, 1)
        if restarts and scan > _USUAL_RESTARTED_SCAN:
            exam.found.needs(scan_time=milliseconds(max(scan, LONGEST_SCAN)))
        elif scan > (exam.found.settings.scan_time or USUAL_SCAN):
            exam.found.needs(scan_time=milliseconds(max(scan, min(1.25 * scan, LONGEST_SCAN))))
