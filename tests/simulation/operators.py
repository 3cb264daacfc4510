"""People who press, hold, type and scan, and do not look at the screen."""

import itertools

from tests.simulation.records import Deed
from tests.simulation.site import BUTTON_COLUMNS, BUTTONS

ENTER = 13
PAUSE = 0.6  # at least, between two deeds


def operator(world, line, seat, record, until):
    chance, kind, emulator = world.random(f"operator {seat.name}"), seat.kind, line.emulators[seat.name]
    values = itertools.cycle(chance.sample(range(100, 1000), 60))

    def begin(what, which, words):
        deed = Deed(what, which, world.now)
        deed.saw_page = "[JOG]" in emulator.screen.text()[0] if seat.kind_name.startswith("prom") else True
        record.deeds.append(deed)
        world.tell(seat.name, f"the operator {words}")
        return deed

    def hold_key(key, seconds, deed):
        refused = emulator.error_beeps
        line.operate(seat.name, "press", key, deed=deed)
        if emulator.error_beeps != refused:
            deed.refused = True
        yield seconds
        line.operate(seat.name, "release", key)

    def press_button(label):
        long = label == "JOG" and chance.random() < 0.5
        seconds = chance.uniform(0.5, 3) if long else chance.uniform(0.1, 0.25)
        period = emulator.repeat_period if seat.kind_name == "rca" else 0.1
        if kind.first_repeat - 0.01 < seconds < kind.first_repeat + 0.01 + period:
            seconds = kind.first_repeat + 0.2  # one repeat alone sends the very bytes of two presses
        by_touch = kind.touch and chance.random() < 0.7
        deed = begin(
            "button", BUTTONS[label], f"{'touches' if by_touch else 'presses'} {label} for {seconds:.2f} s"
        )
        deed.by_touch = by_touch
        if by_touch:
            line.operate(seat.name, "touch", 1, BUTTON_COLUMNS[label], deed=deed)
            yield seconds
            line.operate(seat.name, "lift")
        else:
            yield from hold_key(kind.keys[BUTTONS[label] - 1], seconds, deed)
        deed.ended_at = world.now

    def press_plain_key():
        deed = begin("key", kind.plain_key, "presses a plain key")
        yield from hold_key(kind.plain_key, 0.1, deed)
        deed.ended_at = world.now

    def type_value():
        text = str(next(values))
        deed = begin("entry", text, f"types {text}")
        for digit in text.encode():
            part = Deed("digit", digit, world.now)
            deed.parts.append(part)
            yield from hold_key(digit, 0.07, part)
            deed.refused |= part.refused
            yield chance.uniform(0.08, 0.25)
            if len(deed.parts) == 1:
                deed.wiped = kind.edits and not emulator.unit.entry.typed and not part.refused
        deed.time = world.now
        yield from hold_key(ENTER, 0.07, deed)
        deed.ended_at = world.now

    def scan():
        gives_up_at = world.now + 1
        while kind.model == "vt100" and line.is_in_mid_answer and world.now < gives_up_at:
            yield 0.02  # its scanner is on its keyboard, whose bytes wait their turn
        text = "J" + "".join(chance.sample("BCDEFGHRA", 5))  # some of them are keys of buttons
        world.tell(seat.name, f"the operator scans {text}")
        for code in text.encode():
            record.deeds.append(Deed("scan", code, world.now, ended_at=world.now))
        line.speak(text.encode())
        yield 1

    yield chance.uniform(0.5, 3)
    while world.now < until:
        choice = chance.random()
        if choice < 0.6:
            yield from press_button(chance.choice(["JOG", "JOG", "RUN", "ADD"]))
        elif choice < 0.75:
            yield from press_plain_key()
        elif choice < 0.95 or not kind.scanner:
            yield from type_value()
        else:
            yield from scan()
        yield PAUSE + chance.expovariate(1.5)
