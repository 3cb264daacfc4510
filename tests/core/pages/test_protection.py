import pytest

from gateway.core.pages.fitting import fit
from gateway.core.pages.protection import protected_in
from tests.support.rig import page_set, target

TAGS = {"bit": "bool", "level": "uint16"}
SETS, TYPES = "buttons: {A: {set: bit}}", "entry: [level]"


@pytest.mark.parametrize(
    ("pages", "keys", "closed", "tags"),
    [
        (["buttons: {A: {goto: 2}}", SETS], {}, set(), set()),
        (["buttons: {A: {goto: 2}}", f"pin: p, {SETS}, {TYPES}"], {}, {2}, {"bit", "level"}),
        (["buttons: {A: {goto: 2, pin: p}}", SETS], {}, {2}, {"bit"}),
        (["buttons: {A: {goto: 2, set: bit}}", "pin: p"], {}, {2}, {"bit"}),
        (["", "pin: p, buttons: {A: {goto: 3}, B: {goto: 1}}", TYPES], {}, {2, 3}, {"level"}),
        (["buttons: {A: {goto: 3}}", "pin: p, buttons: {A: {goto: 3}}", TYPES], {}, {2}, set()),
        (["", "pin: p, buttons: {A: {goto: 3}}", TYPES], {"a": {"goto": 3}}, {2}, set()),
        (["", TYPES], {"a": {"goto": 2, "pin": "p"}}, {2}, {"level"}),
        ([""], {"a": {"step": {"tag": "level"}, "pin": "p"}}, set(), {"level"}),
        (["buttons: {A: {set: bit, pin: p}, B: {reset: bit}}"], {}, set(), {"bit"}),
        (["buttons: {A: {set: bit, pin: p}, B: {toggle: bit}}"], {}, set(), set()),
        ([TYPES, f"pin: p, {TYPES}"], {}, {2}, set()),
    ],
)
def test_what_is_behind_a_pin(pages, keys, closed, tags):
    text = "pages:\n" + "".join(
        f"  - {{number: {number}, text: '[A] [B] {{level}}', {page}}}\n"
        for number, page in enumerate(pages, 1)
    )
    terminal = target(TAGS, keys=keys)
    layout = fit(page_set(text), terminal)
    assert (layout.errors, protected_in(layout, terminal.keys)) == ([], (closed, tags))
