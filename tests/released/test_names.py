"""Every name and argument of a release still works, under its old path."""

import dataclasses
import subprocess
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path
from unittest import mock

import pytest

from gateway._moved import OLD_NAMES
from gateway.content.jobs import messages, schedules
from gateway.content.jobs.design import board
from gateway.core.refusals import Refused
from gateway.web.services import Services
from tests.released.listing import arguments
from tests.released.old_paths import old_imports

ROOT = Path(__file__).parents[2]
RELEASED = [line.split("\t") for line in Path(__file__).with_name("0.1.0.txt").read_text().splitlines()]


def still_takes(old, new):
    """Whether every call that fitted the old arguments fits the new."""

    def by_place(names):
        return [name.rstrip("=") for name in names if name[0] not in "+*"]

    def by_name(names):
        return {name.strip("+="): name.endswith("=") or name[0] == "*" for name in names}

    before, now = by_name(old), by_name(new)
    return (
        by_place(new)[: len(by_place(old))] == by_place(old)
        and before.keys() <= now.keys()
        and all(optional for name, optional in now.items() if before.get(name, True))
    )


def test_every_released_name_is_there_with_its_arguments():
    broken = []
    for module, *names in RELEASED:
        for name, bracket, old in (each.rstrip(")").partition("(") for each in names):
            thing = reduce(
                lambda owner, part: getattr(owner, part, broken), name.split("."), import_module(module)
            )
            if thing is broken or (bracket and not still_takes(old.split(), arguments(thing) or [])):
                broken.append(f"{module}:{name}")
    assert sum(map(len, RELEASED)) > 3000
    assert broken == []


@pytest.mark.parametrize(
    ("new", "fits"),
    [
        ("a b= c=", True),
        ("a= b= +c=", True),
        ("a b", False),
        ("a", False),
        ("b= a", False),
        ("a b= +c", False),
    ],
)
def test_what_counts_as_a_break(new, fits):
    assert still_takes(["a", "b="], new.split()) == fits


def test_an_old_path_is_the_new_module_itself():
    moves = [line.split() for line in OLD_NAMES.strip().splitlines() if ":" not in line]
    for old, new in moves:
        if not (ROOT / "gateway" / old.replace(".", "/") / "__init__.py").exists():
            assert import_module(f"gateway.{old}") is import_module(f"gateway.{new}"), old


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("gateway.core.pages.MAX_IMAGE_BYTES", "gateway.core.pages.page_set.MAX_IMAGE_BYTES"),
        ("gateway.plc.settings.MODBUS_PORT", "gateway.plc.modbus.settings.MODBUS_PORT"),
        (
            "gateway.service.web_content.MAX_CHANGES_LISTED",
            "gateway.content.jobs.revisions.MAX_CHANGES_LISTED",
        ),
    ],
)
def test_a_patch_of_an_old_name_reaches_the_new(old, new):
    module, _, name = new.rpartition(".")
    names = vars(import_module(module))
    before = names[name]
    with mock.patch(old, 7):
        assert names[name] == 7
    assert names[name] == before


@pytest.mark.parametrize(
    "program",
    [
        "from gateway.config.sheets.cells import parse_bool; from gateway.files.sheets import cells as new; "
        "assert parse_bool is new.parse_bool",
        "import gateway.web.backend; gateway.web.backend.Backend",
        "from gateway.core.tags import *; Tag",
        "from gateway.terminals.maple.emulator import *; ESC",
        "import gateway.core.terminal; gateway.core.events.Event",
        "import threading; t = threading.Thread(target=lambda: __import__('gateway.config.loading')); "
        "t.start(); t.join(0.05); from gateway.config.loading import load_plant",
        "import gateway.core.events as old; assert old.__spec__.name == 'gateway.core.input.events'",
        "import pickle; pickle.loads(b'cgateway.terminals.contract\\nModel\\n.')",
    ],
)
def test_an_old_path_can_be_the_first_import(program):
    subprocess.run([sys.executable, "-c", program], check=True, cwd=ROOT, timeout=120)


@pytest.mark.parametrize(
    ("line", "is_old"),
    [
        ("from gateway.core import keys", True),
        ("import gateway.config.loading", True),
        ("from gateway.core.tags import Tag", True),
        ("from gateway.terminals.contract import Model", True),
        ("from gateway.core.tags import tag", False),
        ("from gateway.core import tags", False),
        ("from gateway.terminals.contract import Driver", False),
    ],
)
def test_the_linter_knows_an_old_path(monkeypatch, line, is_old):
    monkeypatch.chdir(ROOT)
    assert bool(list(old_imports(line))) == is_old


async def test_the_console_still_calls_a_backend_of_ones_own():
    old = import_module("gateway.web.backend")

    class Own(old.Publishing):
        async def messages(self, name, search, offset, limit):
            return name, search

    backend = dataclasses.replace(old.Backend(*[None] * 6), publishing=Own())
    assert dataclasses.astuple(backend)[3:] == (None, None, None)
    assert await backend.quick.run(messages.search, "plant", "oil", 0, 9) == ("plant", "oil")


async def test_a_backend_of_ones_own_answers_what_the_console_has_gained():
    old = import_module("gateway.web.backend")
    backend = old.Backend(None, None, old.Publishing(), None, None, None)
    offered = [*Services.__annotations__, *(name for name in vars(Services) if name[0] != "_")]
    assert [name for name in offered if not hasattr(backend, name)] == []
    assert (await backend.slow.run(messages.outline_sheet, "plant", b"a format of its own")).known
    question = schedules.ScheduleQuestion(line="0 6 * * *")
    assert (await backend.quick.run(schedules.explain, question, 0)).next_runs
    with pytest.raises(Refused, match="own backend cannot"):
        await backend.quick.run(board.choices, "plant")
