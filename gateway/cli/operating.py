"""An emulator as a person, or a script on standard input, operates it."""

import asyncio
import json
import os
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from gateway.core.input.keys import key_code
from gateway.core.problems import Fault, InputError
from gateway.terminals.emulation import Emulator

KEY_SECONDS, TAP_SECONDS, PAUSE_SECONDS = 0.06, 0.15, 0.15
SCRIPT_HELP = (
    "key KEY, down KEY, up KEY, type TEXT, tap ROW COLUMN, touch ROW COLUMN, lift, power, "
    "select NAME, wait SECONDS, screen, png FILE"
)


@dataclass(frozen=True)
class Operated:
    name: str
    emulator: Emulator
    wake: Callable[[], None]  # has its line carry what the emulator now wants to send
    describe: Callable[[], str]

    def act(self, action: Callable[..., None], *arguments: int) -> None:
        action(*arguments, time.monotonic())
        self.wake()

    async def strike(self, key: int) -> None:
        self.act(self.emulator.press, key)
        await asyncio.sleep(KEY_SECONDS)
        self.act(self.emulator.release, key)


def describe_unknown(emulator: Emulator) -> str:
    kinds = ", ".join(
        f"{data.hex(' ') or 'others'} x{count}" for data, count in emulator.unknown.most_common(5)
    )
    return f"{emulator.unknown.total()} unknown: {kinds}"


def save_png(emulator: Emulator, path: Path) -> None:
    try:
        emulator.image().save(path, "PNG")
    except OSError as error:
        raise InputError(
            Fault(str(path), None, f"it cannot be written: {error.strerror}", "choose another")
        ) from error


async def obey_standard_input(terminals: Sequence[Operated]) -> None:
    """One command a line, each answered with one line. It carries on after the input ends."""
    lines: asyncio.Queue[str] = asyncio.Queue()
    threading.Thread(target=_read_lines, args=(asyncio.get_running_loop(), lines), daemon=True).start()
    selected = terminals[0].name
    while True:
        verb, _, rest = (await lines.get()).strip().partition(" ")
        by_name = {terminal.name: terminal for terminal in terminals}  # the demo's can change
        try:
            if verb == "select" and rest not in by_name:
                raise ValueError(f"unknown terminal '{rest}'; use one of {', '.join(by_name)}")
            if verb == "select":
                selected = rest
                print("ok")
            elif verb:
                print(await _obey(by_name[selected], verb, rest))
        except (ValueError, InputError) as error:
            print(f"error: {error}")


async def _obey(terminal: Operated, verb: str, rest: str) -> str:
    emulator = terminal.emulator
    match verb, rest.split():
        case "screen", []:
            state = {"rows": emulator.screen.text(), "cursor": emulator.cursor, "bells": emulator.bells}
            counts = {
                "leds": emulator.leds,
                "unknown": emulator.unknown.total(),
                "overruns": emulator.overruns,
            }
            return json.dumps(state | counts)
        case ("key", [_]) | ("type", _):
            for code in [key_code(name) for name in (rest if verb == "type" else [rest])]:
                await terminal.strike(code)
                await asyncio.sleep(KEY_SECONDS)
        case "down" | "up", [key]:
            terminal.act(emulator.press if verb == "down" else emulator.release, key_code(key))
        case "touch" | "tap", [row, column] if row.isdecimal() and column.isdecimal():
            terminal.act(emulator.touch, int(row), int(column))
            if verb == "tap":
                await asyncio.sleep(TAP_SECONDS)
                terminal.act(emulator.lift)
                await asyncio.sleep(PAUSE_SECONDS)
        case "lift" | "power", []:
            terminal.act(emulator.lift if verb == "lift" else emulator.power_cycle)
        case "wait", [seconds]:
            await asyncio.sleep(float(seconds))
        case "png", [_, *_]:
            save_png(emulator, Path(rest))
        case _:
            raise ValueError(f"'{verb} {rest}' is not a command; use {SCRIPT_HELP}")
    return "ok"


def _read_lines(loop: asyncio.AbstractEventLoop, lines: asyncio.Queue[str]) -> None:
    # A daemon thread in `sys.stdin` would hold its lock at exit. A background job may not read a tty.
    pending = b""
    with suppress(OSError, RuntimeError, ValueError, AttributeError):
        while not sys.stdin.isatty() and (data := os.read(sys.stdin.fileno(), 4096)):
            *whole, pending = (pending[:4096] + data).split(b"\n")
            for line in whole:
                loop.call_soon_threadsafe(lines.put_nowait, line.decode(errors="replace"))
        loop.call_soon_threadsafe(lines.put_nowait, pending.decode(errors="replace"))
