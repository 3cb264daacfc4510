"""The designer's jobs, called as the helper process calls them."""

import re
from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.content.jobs.design.board import choices, draw
from gateway.content.jobs.design.part_edits import button_codes
from gateway.content.jobs.design.schemas import Drawing, Trial
from gateway.content.jobs.design.trial import walk
from gateway.content.jobs.helper_process import Workplace
from gateway.core.problems import InputError
from gateway.core.refusals import Refused
from gateway.files.yaml_spans import read_as_written
from gateway.store.database import Database
from tests.support.works import Works

TEXT = """\
# The head
idle: 2min   # back home
messages: {row: 12, rotate: 5s}
pages:
  - number: 1
    name: main
    text: |   # as drawn
        Speed {speed:5d} rpm    ${shift}
        Limit {limit:5d}  {batch}

        [START]  [MORE]  [STOP]
    entry: [{tag: limit, timeout: 10s}, batch]
    buttons:
      # The green one
      START: {momentary: start, key: F1}
      MORE: {goto: more, key: F2}   # guarded
      STOP: {key: F3}
    items:
      - {text: FAST, row: 3, column: 20, when: speed > 400, blink: true}
    styles:
      - {field: speed, reverse: true, when: speed > 400}
    images:
      - {file: logo.pbm, row: 1, column: 38, width: 2, height: 1}

  # Service
  - {number: 2, name: more, pin: lead, text: "More\\n[BACK]", buttons: {BACK: {back: true, key: F2}}}
"""
IMAGES = {"logo.pbm": "UDEgMSAxIDA="}
VALUES = {"mixer": {"speed": 12}, "wall": {}, "drop": {}}


@pytest.fixture(scope="module")
def place(tmp_path_factory):
    works = Works(tmp_path_factory.mktemp("works"), "mixer")
    works.add("wall", model="vt100")
    works.add("drop", model="maple-map450d", mode="block", page_set="small")
    works.config["page_sets"] |= {"unused": None, "small": None}
    plant = works.plant()
    with closing(Database(plant.database_url)) as database:
        database.migrate()
        yield Workplace(plant, database)


@pytest.fixture(scope="module")
def design(place):
    def run(*edits, text=TEXT, name="main", **options):
        return draw(place, name, Drawing(text=text, images=IMAGES, edits=list(edits), **options), VALUES)

    return run


def typing(row, column, text):
    return {"do": "type", "row": row, "column": column, "text": text}


def put(part, row=None, column=None, **settings):
    kind, _, key = part.partition(":")
    edit = {"do": "put", "kind": kind, "id": part if key else None}
    return edit | {"row": row, "column": column, "settings": settings}


def remove(part):
    return {"do": "remove", "id": part}


def rows(screen):
    return [row.rstrip() for row in screen.frame.rows]


def errors(board):
    return [fault for fault in board.faults if not fault.warning]


def test_a_page_is_drawn_on_every_model_in_use_with_its_live_values(design):
    board = design()
    assert (board.text, errors(board)) == (TEXT, [])
    assert [(each.terminals, rows(each)[0][:15]) for each in board.screens] == [
        (["mixer"], "Speed    12 rpm"),
        (["wall"], "Speed     0 rpm"),
    ]
    places = {part.id: (part.kind, *part.place.model_dump().values()) for part in board.parts if part.place}
    assert places["value:2:7"] == ("entry", 2, 7, 5, 1)
    assert places["button:MORE"] == ("button", 4, 10, 6, 1)
    assert design(terminal="wall").grid == 1
    assert len(design(model="maple-map450d").screens[2].frame.rows) == 2


@pytest.mark.parametrize(
    ("edit", "changes"),
    [
        (typing(1, 1, "Tempo"), {"Speed {": "Tempo {"}),
        (typing(3, 3, "{a}: #"), {"{batch}\n\n": "{batch}\n          {{a}}: #\n"}),
        (put("text:1:13", 3, 2), {" rpm ": "     ", "{batch}\n\n": "{batch}\n         rpm\n"}),
        (put("value:1:7", placeholder="{speed:07d}"), {"{speed:5d} rpm    $": "{speed:07d} rpm  $"}),
        (
            put("value:1:7", placeholder="{shift:5}"),
            {"{speed:5d}": "{shift:5}", "field: speed": "field: shift"},
        ),
        (put("value:1:7", entry={}), {"batch]": "batch, speed]"}),
        (put("value:2:7", entry={"masked": True}), {"10s}": "10s, masked: true}"}),
        (put("value:2:14", entry=None), {", batch]": "]"}),
        (put("button:STOP", 6, 2), {"  [STOP]\n": "\n\n         [STOP]\n"}),
        (put("button:STOP", height=2, pin="lead"), {"F3}": "F3, height: 2, pin: lead}"}),
        (
            put("button:START", label="RUN NOW", momentary=None, set="start"),
            {
                "[START]  [MORE]  ": "[RUN NOW] [MORE] ",
                "START: {momentary: start, key: F1": '"RUN NOW": {set: start, key: F1',
            },
        ),
        (put("button", 4, 25, label="no"), {"[STOP]": "[STOP] [no]", "F3}\n": "F3}\n      no: {}\n"}),
        (put("item:0", 5, 1), {"row: 3, column: 20": "row: 5, column: 1"}),
        (put("image:0", width=3), {"width: 2": "width: 3"}),
        (
            put("bar", 6, 1, tag="speed", width=9, max=500),
            {
                "height: 1}\n": "height: 1}\n    bars:\n"
                "      - {tag: speed, row: 6, column: 1, width: 9, max: 500}\n"
            },
        ),
        (
            remove("value:1:7"),
            {
                "{speed:5d}": "     ",
                "    styles:\n      - {field: speed, reverse: true, when: speed > 400}\n": "",
            },
        ),
        (
            {"do": "add_page", "number": 3, "name": "extra"},
            {"F2}}}\n": "F2}}}\n  - number: 3\n    name: extra\n"},
        ),
    ],
)
def test_an_edit_changes_what_it_must_and_no_other_character(design, edit, changes):
    expected = TEXT
    for old, new in changes.items():
        assert expected.count(old) == 1
        expected = expected.replace(old, new)
    board = design(edit)
    assert (board.text, errors(board)) == (expected, [])


def test_the_other_buttons_keep_their_event_codes(design):
    board = design(remove("button:START"), put("button", 6, 1, label="NEW"))
    buttons = read_as_written(board.text, "")["pages"][0]["buttons"]
    assert {label: button["code"] for label, button in buttons.items()} == {"MORE": 2, "STOP": 3, "NEW": 4}
    assert "batch is now one lower" in design(remove("value:2:7")).notes[0]


def test_a_page_that_inherits_buttons_keeps_its_event_codes(design):
    text = """\
pages:
- {number: 1, buttons: &b {A: {key: F1}, B: {key: F2}}}
- {number: 2, buttons: {<<: *b, C: {key: F3}}}
"""
    pages = read_as_written(design(remove("button:A"), text=text).text, "")["pages"]
    assert list(map(button_codes, pages)) == [{"B": 2}, {"A": 1, "B": 2, "C": 3}]


def test_a_large_button_goes_without_the_words_that_it_covers(design):
    text = r'pages: [{number: 1, text: "Hot\n[GO]", buttons: {GO: {row: 1, column: 1, width: 9, height: 9}}}]'
    board = design(remove("button:GO"), text=text)
    assert read_as_written(board.text, "")["pages"] == [{"number": 1, "text": "Hot\n"}]


def test_a_button_with_its_own_place_takes_its_words_along(design):
    text = 'pages: [{number: 1, text: "[GO ON] x", buttons: {GO ON: {row: 1, column: 1, height: 2}}}]\n'
    [page] = read_as_written(design(put("button:GO ON", 2, 3), text=text).text, "")["pages"]
    assert page["text"] == "        x\n  [GO ON]\n"
    assert page["buttons"] == {"GO ON": {"row": 2, "column": 3, "height": 2}}


def test_a_button_below_a_small_screen_can_be_moved_up(design):
    text = r'pages: [{number: 1, text: "A\n\nB\n[GO]", buttons: {GO: {key: F1}}}]'
    board = design(put("button:GO", 1, 3), remove("text:3:1"), text=text, name="small")
    assert (rows(board.screens[0]), errors(board)) == (["A [GO]", ""], [])


def test_buttons_follow_their_page_and_the_home_page_stays(design):
    board = design({"do": "change_page", "number": 2, "name": "service", "pin": "lead"}, page=1)
    assert board.text == TEXT.replace("goto: more", "goto: service").replace("name: more", "name: service")
    board = design({"do": "change_page", "number": 9, "name": "main"})
    assert ([page.home for page in board.pages], errors(board)) == ([True, False], [])
    board = design({"do": "remove_page"}, page=1)
    assert [(fault.part, fault.cause) for fault in errors(board)] == [
        ("button:MORE", "there is no page 'more'")
    ]


def test_a_pages_name_and_text_go_where_a_reader_looks_for_them(design):
    text = "pages:\n  - number: 1\n    # Keys\n    buttons: {GO: {key: F1}}\n"
    board = design(typing(1, 1, "Hi"), {"do": "change_page", "number": 1, "name": "main"}, text=text)
    assert board.text == text.replace("    # Keys", "    name: main\n    text: |\n      Hi\n    # Keys")


def test_a_page_that_others_borrow_from_can_change_and_go(design):
    text = """\
pages:
- {number: 1, text: &t '[GO]', buttons: &b {GO: {key: F1}}}
- {number: 2, text: *t, buttons: *b}
"""
    second = {"number": 2, "text": "[GO]", "buttons": {"GO": {"key": "F1"}}}
    for edit in (put("button:GO", label="ON", key="F2"), {"do": "remove_page"}):
        assert read_as_written(design(edit, text=text).text, "")["pages"][-1] == second


@pytest.mark.parametrize("text", ["", "# Soon\n", "pages: []\n", "pages:\n", "pages:\n  - number: 1\n"])
@pytest.mark.parametrize("name", ["main", "unused"])
def test_an_empty_page_set_can_be_drawn_on(design, text, name):
    assert not any(rows(design(text=text, name=name).screens[0]))
    board = design(typing(2, 2, "Hi"), text=text, name=name)
    assert board.text.endswith("pages:\n  - number: 1\n    text: |2\n\n       Hi\n")
    assert (rows(board.screens[0])[1], board.faults) == (" Hi", [])


def test_a_character_that_the_terminal_spells_out_takes_its_cells(design):
    board = design(typing(6, 1, "5°C"))
    assert (rows(board.screens[0])[5], board.next_column) == ("5degC", 6)
    assert "\n        5 x C\n" in design(typing(6, 3, "x"), text=board.text).text


def test_several_faults_are_marked_in_place_and_hide_neither_the_page_nor_each_other(design):
    text = """\
pages:
  - number: 1
    text: |
      A {sped:4d} B
      {speed:zz} and a line that is too long for a VuePoint
      [GO]
    buttons: {GO: {momentary: start, goto: 1, key: F1}}
    bars:
      - {tag: speed, row: 5, column: 1, width: 4, colour: pink}
      - {tag: speed, row: 6, column: 39, width: 4, max: 9}
      - {tag: speed, row: 7, column: 1, width: 4, max: 0}
  - {number: none, text: "{nope}"}
"""
    board = design(text=text)
    assert rows(board.screens[0])[:3] == ["A ???? B", "{speed:zz} and a line that is too long f", "[GO]"]
    assert {(fault.line, fault.page, fault.part) for fault in errors(board)} == {
        (4, 0, "value:1:3"),
        (5, 0, "value:2:1"),
        (7, 0, "button:GO"),
        (9, 0, "bar:0"),
        (10, 0, "bar:1"),
        (11, 0, "bar:2"),
        (12, 1, None),
    }
    mended = design(
        put("value:1:3", placeholder="{speed:4d}"),
        remove("value:2:1"),
        remove("text:2:12"),
        put("button:GO", goto=None),
        put("bar:0", colour="red", max=9),
        put("bar:1", 6, 1),
        remove("bar:2"),
        text=text,
    )
    assert {fault.page for fault in errors(mended)} == {1}


@pytest.mark.parametrize("text", ["pages: [", "pages: 5", "pages: [5]", "- 1", r'pages: [{text: "\ud800"}]'])
def test_what_is_no_list_of_pages_is_left_alone(design, text):
    board = design(text=text)
    assert (board.text, board.screens, len(errors(board))) == (text, [], 1)
    with pytest.raises(InputError):
        design(typing(1, 1, "x"), text=text)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (typing(1, 6, "xx"), "the value speed stands there"),
        (typing(4, 1, " "), "the button START stands there"),
        (typing(6, 1, "\x1b[2J"), "control character"),
        (put("button:STOP", 1, 1), "needs 6 free cells"),
        (put("button:STOP", label="MORE"), "has a button MORE already"),
        (put("button:START", goto=2), "would drop the momentary bit"),
        (put("entry", 6, 1, placeholder="{limit}"), "has an entry for limit already"),
        (put("value", 6, 1, placeholder="{speed}\n{speed}"), "needs one tag"),
        (put("box", 6, 1, width=1, height=4), "width cannot be 1"),
        (remove("bar:0"), "no part 'bar:0'"),
        ({"do": "add_page", "number": 2}, "another page has the number 2"),
        ({"do": "add_page", "number": 3, "name": "2"}, "taken for a page's number"),
        ({"do": "add_page", "number": 3, "pin": "1234"}, "the PIN's name"),
    ],
)
def test_an_edit_that_would_lose_or_break_something_is_refused(design, edit, cause):
    with pytest.raises(Refused, match=cause):
        design(edit)


@settings(max_examples=15)
@given(st.data())
def test_any_run_of_edits_keeps_the_comments_and_what_the_designer_cannot_set(design, draws):
    board, row, column = design(), st.integers(1, 7), st.integers(1, 30)
    for _ in range(3):
        part = st.sampled_from([part.id for part in board.parts])
        words = st.text(" a{}°#[]$", min_size=1, max_size=4)
        edits = (
            st.builds(typing, row, column, words)
            | st.builds(put, part, row, column)
            | st.builds(remove, part)
        )
        edit, before = draws.draw(edits), board
        try:
            board = design(edit, text=board.text)
        except Refused:
            continue
        others = {
            (each.kind, each.title) for each in before.parts if each.kind in ("value", "entry", "button")
        }
        assert len(others - {(each.kind, each.title) for each in board.parts}) <= (edit["do"] == "remove")
    assert board.text.startswith(TEXT[: TEXT.index("        Speed")].removesuffix("|   # as drawn\n"))
    assert board.text.endswith(TEXT[TEXT.index("\n  # Service") :])
    assert re.search("# as drawn\n.*# The green one", board.text, re.DOTALL)


def test_the_pickers_offer_the_tags_and_say_which_models_lack_a_key(place):
    offered = choices(place, "main")
    assert [tag.name for tag in offered.tags] == ["batch", "limit", "shift", "speed", "start"]
    lacking = {key.name: key.lacking for key in offered.keys}
    assert (len(lacking["F1"]), lacking["A"]) == (1, [])


@pytest.fixture
def trial(place):
    def run(*steps, after=0.0, text=TEXT, name="main", **options):
        timed = [step | {"at": at / 10} for at, step in enumerate(steps)]
        now = len(steps) / 10 + after
        return walk(place, name, Trial(text=text, images=IMAGES, steps=timed, now=now, **options), VALUES)

    return run


def keys(*names):
    return [{"do": "key", "key": name} for name in names]


def touch(row, column):
    return {"do": "touch", "row": row, "column": column}


def test_a_trial_holds_a_bit_for_as_long_as_the_finger(trial):
    assert trial(touch(4, 2), after=9).happened == [
        "Button START was pressed, with code 1",
        "start is now On",
    ]
    assert trial(touch(4, 2), {"do": "lift"}, after=1).happened[0] == "start is now Off"


def test_a_trial_takes_entries_and_shows_conditions(trial):
    state = trial(*keys(*"42", "ENTER"), {"do": "set", "tag": "speed", "text": "401"}, terminal="wall")
    assert [row[:11] for row in rows(state)[:2]] == ["Speed   401", "Limit    42"]
    assert "FAST" in rows(state)[2]
    assert "Limits 0 to 65535" in rows(trial(*keys(*"99999", "ENTER"), terminal="wall"))[11]
    text = "pages: [{number: 1, text: '{limit}', entry: [limit]}]"
    assert rows(trial({"do": "line", "text": "7"}, text=text, name="small"))[0] == "    7"


def test_a_trial_asks_for_the_pin_and_keeps_the_page_sets_times(trial):
    assert "PIN" in rows(trial(touch(4, 11)))[0]
    wrong = trial(*keys("F2", *"9999", "ENTER"), terminal="wall")
    assert (wrong.page, rows(wrong)[11]) == (1, "Wrong PIN")
    right = keys("F2", *wrong.pin, "ENTER")
    assert [trial(*right, after=wait, terminal="wall").page for wait in (59, 61)] == [2, 1]


def test_a_trial_is_refused_what_the_terminal_would_be(trial):
    with pytest.raises(InputError, match="unknown tag 'sped'"):
        trial(text=TEXT.replace("{speed", "{sped"))
    with pytest.raises(Refused, match="has no such touch"):
        trial(touch(4, 2), terminal="wall")
