"""Bytes typed from DEC's user guide, and ncurses with its own description of a VT100."""

import json
import os
import subprocess
import sys

import pytest

from gateway.core.input.keys import key_code
from gateway.core.screen import Colour, Style
from gateway.terminals.vt100.emulator import Vt100Emulator
from gateway.terminals.vt100.settings import Vt100Settings
from tests.support.programs import program


def after(data, **settings):
    emulator = Vt100Emulator(Vt100Settings(**{"rows": 3, "columns": 10} | settings))
    emulator.receive(data, 0.0)
    return emulator


@pytest.mark.parametrize(
    ("data", "text", "cursor"),
    [
        (b"\x1b[2;3HA\x1b[HB\x1b[99;99f", "B|  A|", (3, 10)),
        (b"0123456789", "0123456789||", (1, 10)),
        (b"0123456789AB", "0123456789|AB|", (2, 3)),
        (b"\x1b[?7l0123456789AB", "012345678B||", (1, 10)),
        (b"A\nB\nC\nD", " B|  C|   D", (3, 5)),
        (b"\x1b[20hA\nB", "A|B|", (2, 2)),
        (b"A\x1b[2;3r\x1b[3HB\x1bDC", "A|B| C", (3, 3)),
        (b"A\x1bMB", " B|A|", (1, 3)),
        (b"\x1b[2;3r\x1b[?6hA", "|A|", (2, 2)),
        (b"ABCD\x1b[2D\x1b[1K", "   D||", (1, 3)),
        (b"AB\r\nCD\r\nEF\x1b[2;2H\x1b[J", "AB|C|", (2, 2)),
        (b"AB\x1b[2J", "||", (1, 3)),
        (b"\tA\x1b[3g\r\tB", "        AB||", (1, 10)),
        (b"\x1b(0lqk\x1b(Bq\x1b)0\x0ex\x0fx", "┌─┐q│x||", (1, 7)),
        (b"\x1b[2;2H\x1b(0\x1b7\x1b(B\x1b[H\x1b8q", "| ─|", (2, 3)),
        (b"\x1b[2;2H\x1b7\x1bcA\x1b8B", "B||", (1, 2)),
        (b"AB\x1b[1\rC\x00\x7fX\x1b[2\x18Y", "AXY||", (1, 4)),
    ],
)
def test_commands(data, text, cursor):
    emulator = after(data)
    assert ("|".join(map(str.rstrip, emulator.screen.text())), emulator.cursor) == (text, cursor)
    assert not emulator.unknown


def test_reports():
    sent = after(b"\x1b[5n\x1b[2;7H\x1b[6n\x1b[c\x1bZ").take_output()
    assert sent == b"\x1b[0n\x1b[2;7R\x1b[?1;2c\x1b[?1;2c"


def test_attributes_lamps_and_what_it_lacks():
    data = b"\x1b[7m\x1b[5;32mA\x1b[mB\x1b[1;4q\x1b[2q\x1b[2L"
    plain, coloured = after(data), after(data, colour=True)
    assert [cell.style for cell in plain.screen.rows[0][:2]] == [Style(blink=True, reverse=True), Style()]
    assert (coloured.screen.cell(1, 1).style.colour, plain.leds) == (Colour.GREEN, 0b1011)
    assert plain.unknown == {b"\x1b[2L": 1}


@pytest.mark.parametrize(
    ("modes", "key", "sent"),
    [
        (b"", "UP", b"\x1b[A\x1b[A"),
        (b"\x1b[?1h\x1b[?8l", "LEFT", b"\x1bOD"),
        (b"\x1b[?8l", "F4", b"\x1bOS"),
        (b"\x1b[20h", "ENTER", b"\r\n"),
    ],
)
def test_a_key_that_is_held_for_half_a_second(modes, key, sent):
    emulator = after(modes)
    emulator.press(key_code(key), 0.0)
    emulator.advance(0.51)
    assert emulator.take_output() == sent


@pytest.mark.parametrize(
    ("modes", "sent"),
    [
        (b"", b""),
        (b"\x1b[?1000h", b'\x1b[M #"\x1b[M#$"'),
        (b"\x1b[?1002;1006h", b"\x1b[<0;3;2M\x1b[<32;4;2M\x1b[<0;4;2m"),
    ],
)
def test_the_mouse(modes, sent):
    emulator = after(modes, touch=True)
    emulator.touch(2, 3, 0.0)
    emulator.touch(2, 4, 0.0)
    emulator.lift(0.0)
    assert emulator.take_output() == sent


# It reports what curses believes is on the screen, and the bytes that it expects of some keys.
PROGRAM = """
import curses, json, random, sys
rng = random.Random(1)
window = curses.initscr()
window.keypad(True)
window.border()
box = window.derwin(22, 78, 1, 1)
window.idlok(True), box.idlok(True), box.scrollok(True)
window.refresh()
for frame in range(60):
    for _ in range(rng.randint(1, 5)):
        word = rng.choice(["Speed", "120 rpm", " " * 30, "ALARM", "x"])
        style = rng.choice([0, curses.A_REVERSE, curses.A_BLINK])
        box.addstr(rng.randint(0, 20), rng.randint(0, 70), word, style)
    if frame % 10 == 5:
        box.scroll(rng.choice([1, 2, -1]))
    box.refresh()
cells = [[window.inch(row, column) for column in range(80)] for row in range(24)]
flags = curses.A_ALTCHARSET, curses.A_REVERSE, curses.A_BLINK
json.dump({
    "cells": [[[chr(cell & 127), *(bool(cell & flag) for flag in flags)] for cell in row] for row in cells],
    "keys": b"".join(map(curses.tigetstr, ["kf1", "kf2", "kf3", "kf4", "kcuu1", "kcub1"])).decode(),
}, sys.stderr)
"""
LINES = dict(zip("lkmjqx", "┌┐└┘─│", strict=True))


def test_a_curses_program_draws_what_it_believes_it_drew():
    pytest.importorskip("curses")
    if subprocess.run([program("infocmp"), "vt100"], capture_output=True).returncode:
        pytest.skip("there is no terminfo entry for vt100; install ncurses-base")
    environment = {**os.environ, "TERM": "vt100", "LINES": "24", "COLUMNS": "80", "LC_ALL": "C"}
    options = {"stdin": subprocess.DEVNULL, "capture_output": True, "check": True, "timeout": 60}
    run = subprocess.run([sys.executable, "-c", PROGRAM], env=environment, **options)
    emulator, believed = after(run.stdout, rows=24, columns=80), json.loads(run.stderr)

    assert [
        [(cell.char, cell.style.reverse, cell.style.blink) for cell in row] for row in emulator.screen.rows
    ] == [
        [(LINES[char] if is_line else char, *style) for char, is_line, *style in row]
        for row in believed["cells"]
    ]
    assert emulator.unknown == {}
    for name in ("F1", "F2", "F3", "F4", "UP", "LEFT"):
        emulator.press(key_code(name), 0.0)
    assert emulator.take_output().decode() == believed["keys"]


def test_turning_auto_repeat_off_stops_a_key_that_is_already_down():
    emulator = Vt100Emulator(Vt100Settings())
    emulator.press(ord("J"), 0)
    emulator.receive(b"\x1b[?8l", 0.1)
    emulator.advance(2)
    assert emulator.take_output() == b"J"
