"""Fixed seeds of the simulator, and that the simulator itself can be trusted."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import pytest

from gateway.core.input.entries import TypingDesk
from gateway.core.input.events import Event, Kind
from gateway.core.input.panel import Panel
from gateway.core.input.record import InputRecord
from gateway.core.tags.tag import Tag
from gateway.links import bursts
from gateway.links.input_age import InputAge
from gateway.terminals.registry import MODELS
from tests.simulation import oracle
from tests.simulation.run import simulate
from tests.simulation.site import ALL_KINDS, KINDS, LATER_FROM, READINGS_FROM, SLOW_FROM

SEEDS_IN_A_TEST = len(KINDS)  # one of each kind
# Each of these once broke a rule in a way that few others do.
RARE_SEEDS = [
    102,
    297,
    6105,
    1035,
    1269,
    1437,
    2321,
    2335,
    2940,
    3022,
    3359,
    3630,
    3880,
    5856,
    7938,
    8262,
    11522,
    14542,
    20054,
    20890,
    21051,
    1010284,
    1010555,
    1010581,
    1010656,
]
KILLED_IN_A_HOLD, DELAYED_PRESS = 236, 200


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("simulation")


def assert_no_breach(folder, seeds):
    for seed in seeds:
        outcome = simulate(folder, seed)
        stories = [f"Seed {seed} broke rule {rule}\n{story}" for rule, story in outcome.breaches]
        assert not stories, "\n\n".join(stories)
        assert outcome.deeds > 5


@pytest.mark.parametrize("first", range(0, 12 * SEEDS_IN_A_TEST, SEEDS_IN_A_TEST))
def test_no_rule_is_broken(folder, first):
    assert_no_breach(folder, range(first, first + SEEDS_IN_A_TEST))


@pytest.mark.parametrize("first", range(READINGS_FROM, READINGS_FROM + 3 * SEEDS_IN_A_TEST, SEEDS_IN_A_TEST))
def test_nor_under_other_readings_of_the_manuals(folder, first):
    assert_no_breach(folder, range(first, first + SEEDS_IN_A_TEST))


def test_the_rare_seeds_of_other_readings(folder):
    assert_no_breach(folder, [READINGS_FROM + each for each in (10002, 20538, 30044, 820014)])


def test_nor_by_maples_with_their_longest_delays(folder):
    assert_no_breach(folder, [SLOW_FROM + each for each in (22, 30)])


def test_nor_by_the_later_kinds(folder):
    assert_no_breach(folder, range(LATER_FROM, LATER_FROM + 2))
    assert_no_breach(folder, [LATER_FROM + each for each in (27, 157, 356, 576)])  # each once broke a rule


def test_the_rare_seeds(folder):
    assert_no_breach(folder, RARE_SEEDS)


def test_a_seed_replays_exactly_in_another_process(folder):
    command = [sys.executable, "-m", "tests.simulation", "--seed", "9"]
    options = {"cwd": Path(__file__).parents[2], "env": os.environ | {"PYTHONHASHSEED": "1"}, "timeout": 120}
    told = subprocess.run(command, capture_output=True, text=True, check=True, **options).stdout
    assert told.splitlines()[-1] == f"Story {simulate(folder, 9).digest}"


def as_a_plain_key(panel, placed, source, row, column):
    if source != "finger":
        panel._holds.press(source, Event(Kind.KEY, placed.button.key[0]))


def with_one_more_enter(desk, step):
    desk._emit(Event(Kind.KEY, 13))


@pytest.mark.parametrize(
    ("owner", "name", "sabotage", "rule"),
    [
        (bursts, "BURST_KEYS", 99, "1: "),
        (Panel, "_press_button", as_a_plain_key, "1: "),
        (TypingDesk, "_select", with_one_more_enter, "1: "),
        (InputAge, "heard", lambda self, now, paused: None, "2: "),
        (InputRecord, "note_held", lambda self, presses: None, "4: a press has no release"),
        (Tag, "momentary_on", property(lambda tag: set(), lambda tag, value: None), "4: a bit stayed on"),
        (InputRecord, "discard", lambda self, *details: None, "7: "),
    ],
)
def test_the_oracle_notices_a_gateway_that_breaks_a_rule(folder, monkeypatch, owner, name, sabotage, rule):
    monkeypatch.setattr(owner, name, sabotage, raising=False)
    seeds = [KILLED_IN_A_HOLD, DELAYED_PRESS, *range(1000)]
    breaches = (broken for seed in seeds for broken, _ in simulate(folder, seed).breaches)
    assert any(broken.startswith(rule) for broken in breaches)


def test_the_oracle_shares_no_code_with_the_product():
    tree = ast.parse(Path(oracle.__file__).read_text())
    imports = [ast.unparse(node) for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]
    assert imports == ["import itertools", "import math"]


def test_every_family_is_simulated():
    def family(model):
        return MODELS[model].settings.__module__

    assert {family(kind.model) for kind in ALL_KINDS.values()} == set(map(family, MODELS))
