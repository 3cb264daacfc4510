"""Finds how a STEP1 terminal is set up, alone or on a polled line. It never sends `b`, which saves."""

import re

from gateway.core.input import keys
from gateway.terminals.bus_contract import TERMINATORS, Terminator
from gateway.terminals.examination.dialogue import Stop, Task
from gateway.terminals.examination.exam import PATIENCE, Exam
from gateway.terminals.examination.findings import milliseconds
from gateway.terminals.maple import commands as c
from gateway.terminals.maple.framing import NetworkFraming
from gateway.terminals.maple.settings import TURNAROUND_DELAYS, FunctionKey

FORMATS = ("8N1", "7E1", "7O1", "8E1", "8O1")

_GREETING = c.MARK + b"HELLO"
_KEYPAD_OFF, _KEYPAD_ON = c.command("k", "10000"), c.command("k", "20000")
_WITH_PRINTER = b"578"  # model classes
_TIMING_SLACK = 0.005
_KEY_QUIET = 1.6  # longer than a key is held for
_FIVE = ord("5")  # no answer to the status request
_REPAINT_RISK = (
    "in this mode `repaint_interval` can enter WRONG VALUES, since a repaint can take the first keys, "
    "so that 67890 is entered as 7890; "
    "it rests while a page asks for a field, so leave it out if you use raw entries, or use Interactive mode"
)
_CLEAR_CAUTION = f"after the Clear key this unit's screen stays blank until `refresh`, and {_REPAINT_RISK}"


def warning(exam: Exam) -> str:
    return "An entry that is half typed, or still waits in the terminal, is discarded."


def key_names(exam: Exam) -> dict[int, str]:
    settings = exam.found.settings
    typed = [*b"0123456789.-", keys.ENTER] if settings.operating_mode == "interactive" else []
    # One press would leave a push-on key on.
    plain = [code for code, key in settings.keys_by_code.items() if key.immediate and not key.off]
    return {code: keys.key_name(code) for code in (*typed, *plain)}


class _Unit:
    """Speaks to the terminal in the framing of its line."""

    def __init__(self, exam: Exam, terminator: Terminator | None = None) -> None:
        found = exam.found
        self.exam, self.is_polled = exam, found.network is not None
        self._terminator = terminator or (found.network or dict(found.settings))["terminator"]
        self.end = TERMINATORS[self._terminator]
        self._address = found.settings.address

    def frame(self, *commands: bytes) -> bytes:
        if self.is_polled:
            return NetworkFraming(self._terminator, 2).encode(self._address, commands)
        return c.ended(commands)

    def reply(self, pattern: bytes) -> bytes:
        address = b"(?i:%02X)" % self._address if self.is_polled else b""
        return address + b"(" + pattern + b")" + self.end

    async def send(self, *commands: bytes) -> None:
        await self.exam.send(self.frame(*commands))

    async def read(self, pattern: bytes, *commands: bytes) -> bytes:
        return (await self.exam.expect(self.frame(*commands), self.reply(pattern)))[1]

    async def status(self) -> bytes:
        return await self.read(b"[012]", c.READ_STATUS)

    async def take_entry(self, seconds: float) -> bytes | None:
        if not await self.waits_for_entry(seconds):
            return None
        return await self.read(rb"[^\x1b]+?", c.TAKE_ENTRY)

    async def waits_for_entry(self, seconds: float) -> bool:
        end = self.exam.now + seconds
        while await self.status() != c.WAITING:
            if self.exam.now >= end:
                return False
            await self.exam.pause(0.1)
        return True


async def contact(exam: Exam) -> bool:
    found = exam.found
    if found.network is None:
        for _ in range(2):
            if await exam.query(c.ended([c.echo(_GREETING)]), _GREETING + rb"[\x03\r\n]"):
                await exam.settle()
                ending = bytes(exam.heard).rpartition(_GREETING)[2]
                names = [name for name, end in TERMINATORS.items() if ending.startswith(end)]
                found.needs(terminator=names[-1])  # CRLF, which begins as CR does, is last
                return True
        return False
    for name in (found.network["terminator"], *TERMINATORS):
        unit = _Unit(exam, name)
        request = unit.frame(c.echo(_GREETING))
        if await exam.query(request, unit.reply(_GREETING), 0.6):
            found.needs_network(terminator=name, echo=request in exam.heard)
            if found.network["echo"]:
                found.needs_network(wires=2)
            if "terminator" in found.settings.model_fields_set:
                found.needs(terminator=name)
            return True
    return False


async def examine(exam: Exam) -> None:
    unit, found = _Unit(exam), exam.found
    await unit.send(c.DISCARD_TYPING, _KEYPAD_ON, c.NO_DELAYED_LINE_FEED)
    delay = await exam.time_answers(unit.frame(c.READ_STATUS), unit.reply(b"[012]"))
    turnaround = max(each for each in TURNAROUND_DELAYS if each <= delay + _TIMING_SLACK)
    found.needs(turnaround=milliseconds(turnaround))
    if found.network is not None and delay - turnaround > 0.75 * found.network["timeout"]:
        found.needs_network(timeout=round(2 * (delay - turnaround), 2))
    await _find_model(unit)
    await _try_clear_and_mode(unit)
    if unit.is_polled:
        await _try_lock(unit)
    await _find_function_keys(unit)
    if found.settings.has_leds_and_printer and await exam.confirm("print", "Print two lines, on paper?"):
        await unit.send(c.PRINT + b"FIRST ", c.PRINT + b"SECOND")
        is_ended = await exam.confirm("printed", "Were FIRST and SECOND printed on separate lines?")
        found.needs(end_printed_lines=not is_ended)


async def _find_model(unit: _Unit) -> None:
    found = unit.exam.found
    identity = await unit.read(rb"[0-9A-Za-z]\d{5}[ -~]*", c.IDENTIFY)
    found.measured["identity"] = c.identity(identity) or identity.decode()
    if identity.startswith(b"C"):
        found.needs_model("maple-map450d")
        return
    least, most = 8, 40
    while least < most:
        column = (least + most + 1) // 2
        reached = await unit.read(rb"\d{3}", c.CLEAR_SCREEN, c.command("x", f"{column}1"), c.READ_CURSOR)
        least, most = (column, most) if int(reached[:2]) == column else (least, column - 1)
    # Some units refuse a move below the second row, and on a polled line LF may be the terminator.
    can_feed = not (unit.is_polled and unit.end == c.LINE_FEED)
    down = [c.LINE_FEED * 8] if can_feed else [c.command("x", f"1{row}") for row in range(2, 10)]
    rows = int((await unit.read(rb"\d\d[1-9]", c.CLEAR_SCREEN, *down, c.READ_CURSOR))[2:])
    found.needs_model("maple-oit", rows=rows, columns=least, leds_and_printer=identity[0] in _WITH_PRINTER)


async def _try_clear_and_mode(unit: _Unit) -> None:
    exam, found = unit.exam, unit.exam.found
    await unit.send(c.CLEAR_SCREEN, b"TEST")
    exam.say(Task("Press Clear, and then 5.", keys=(keys.CLEAR, _FIVE)))
    end = exam.now + PATIENCE
    while True:
        status = await unit.status()
        await exam.pause(0.2)
        is_interactive = not unit.is_polled and _FIVE in exam.heard
        if is_interactive or status == c.TYPING:
            break
        if exam.now >= end:
            raise Stop("the key 5 did not arrive; check the keypad, and start again")
    if not unit.is_polled and found.settings.operating_mode != (mode := _mode(is_interactive)):
        found.needs(mode=mode)
    column = int((await unit.read(rb"\d{3}", c.READ_CURSOR))[:2])
    if found.settings.repaint_interval is not None:
        if not is_interactive:
            found.problems.append(_REPAINT_RISK)
    elif column > len(b"TEST"):
        if is_interactive:
            found.needs(repaint_interval="4s")
        else:
            found.cautions.append(_CLEAR_CAUTION)
    if not is_interactive:
        # The driver can ask for the latest entry again, and the one before this may have been a PIN.
        enter = Task("Press Enter.", keys=(keys.ENTER,))
        if not await _strings(unit, enter, quiet=0):
            raise Stop("the key Enter did not arrive; check the keypad, and start again")


def _mode(is_interactive: bool) -> str:
    return "interactive" if is_interactive else "block"


async def _try_lock(unit: _Unit) -> None:
    unit.exam.say(Task("Press 1, and then Enter.", keys=(ord("1"), keys.ENTER)))
    if not await unit.waits_for_entry(PATIENCE):
        raise Stop("the entry did not arrive; check the keypad, and start again")
    unit.exam.afterwards.append(lambda: unit.send(_KEYPAD_ON))
    status = await unit.read(b"[012]", _KEYPAD_OFF, c.READ_STATUS)
    await unit.send(c.DISCARD_TYPING, _KEYPAD_ON)
    unit.exam.found.needs(lock_to_poll=status == c.WAITING)


async def _strings(unit: _Unit, task: Task, quiet: float = _KEY_QUIET) -> list[str]:
    """What the terminal has to say for a task, in the pieces that it came in."""
    exam, pieces = unit.exam, list[bytes]()
    if unit.is_polled:
        exam.say(task)
        while len(pieces) < 4 and (entry := await unit.take_entry(quiet if pieces else PATIENCE)):
            pieces.append(entry)
    else:
        heard, gap = await exam.hear(task, max(quiet, 0.2)), 0.05 + 2 * exam.line.byte_seconds
        for index, byte in enumerate(heard):
            if index == 0 or exam.heard_at[index] - exam.heard_at[index - 1] > gap:
                pieces.append(b"")
            pieces[-1] += bytes([byte])
    return [text.decode("latin-1") for piece in pieces for text in re.split(unit.end, piece) if text]


async def _find_function_keys(unit: _Unit) -> None:
    exam, settings = unit.exam, unit.exam.found.settings
    declared: dict[str, FunctionKey] = dict(settings.function_keys)
    if "function_keys" not in settings.model_fields_set:
        count = await exam.ask_number("function_keys", "How many function keys, from F1, are in use?", 0, 16)
        declared = dict(list(declared.items())[:count])
    await unit.send(c.CLEAR_SCREEN)
    learnt = {name: await _learn_key(unit, name, key) for name, key in declared.items()}
    if learnt != declared:
        written = {name: key.model_dump(exclude_defaults=True) for name, key in learnt.items() if key}
        exam.found.needs(
            function_keys={name: key["sends"] if len(key) == 1 else key for name, key in written.items()}
        )
    elif declared != settings.function_keys:
        exam.found.needs(function_keys={name: key.sends for name, key in declared.items()})


async def _learn_key(unit: _Unit, name: str, declared: FunctionKey) -> FunctionKey | None:
    if not declared.immediate:
        return declared
    code = keys.key_code(name)
    first = await _strings(unit, Task(f"Hold {name} for a second.", keys=(code,), seconds=1))
    if not first:
        unit.exam.found.problems.append(f"{name} sent nothing; give it a string that is sent immediately")
        return None
    # Unchecked here, so that a string that cannot be used is reported with the setting.
    if first[-1] != first[0]:
        return FunctionKey.model_construct(sends=first[0], release=first[-1])
    second = await _strings(unit, Task(f"Press {name} again.", keys=(code,)), quiet=0.4)
    if second and second[0] != first[0]:
        is_reversed = (second[0], first[0]) == (declared.sends, declared.off)  # it was on to begin with
        return declared if is_reversed else FunctionKey.model_construct(sends=first[0], off=second[0])
    return FunctionKey.model_construct(sends=first[0])
