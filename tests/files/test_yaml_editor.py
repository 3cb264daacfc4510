import copy
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.core.problems import InputError
from gateway.files.yaml_editor import rewrite
from gateway.files.yaml_reader import YamlReader
from gateway.files.yaml_spans import read_as_written
from gateway.files.yaml_writer import WithVariables

TEXT = """\
# The head
web:   {listen: "127.0.0.1:8080"}   # aligned
plcs:
    press: {password: ${PRESS_PASSWORD}, scale: 1.50,   # two lines
            host: a}
empty:

pages:
  # The first
  - number: 1   # one
    text: |   # drawn
      MIXER {speed:5d}

       [GO]

    entry: [a, b]

  # The second
  - number: 2
    keys:
    - F1
    - F2
# The foot
"""


def edited(change, text=TEXT):
    data = read_as_written(text, "f.yaml")
    change(data)
    return rewrite(text, "f.yaml", data)


@pytest.mark.parametrize(
    ("change", "old", "new"),
    [
        (lambda data: None, "", ""),
        (lambda data: data["web"].update(listen="x"), '"127.0.0.1:8080"', "x"),
        (lambda data: data["web"].update(configure=True), '8080"}', '8080", configure: true}'),
        (lambda data: data["plcs"]["press"].update(scale=1.5, host="b"), "host: a", "host: b"),
        (lambda data: data["plcs"]["press"].pop("scale"), " scale: 1.50,", ""),
        (lambda data: data["plcs"].update(oven={"host": "no"}), "a}\n", "a}\n    oven: {host: no}\n"),
        (lambda data: data["plcs"].update(mill=data["plcs"].pop("press")), "press:", "mill:"),
        (lambda data: data.update(empty={"a": {"b": 1}}), "empty:\n", "empty:\n  a: {b: 1}\n"),
        (lambda data: data["pages"][0].update(number=7), "number: 1", "number: 7"),
        (lambda data: data["pages"][0].pop("entry"), "\n    entry: [a, b]\n", ""),
        (lambda data: data["pages"][1]["keys"].insert(1, "F9"), "F1\n", "F1\n    - F9\n"),
        (
            lambda data: data["pages"][0].update(text=" A\nB\n"),
            "|   # drawn\n      MIXER {speed:5d}\n\n       [GO]\n",
            "|2   # drawn\n       A\n      B\n",
        ),
    ],
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_only_what_changes_is_written_anew(change, old, new, line_end):
    assert old in TEXT
    assert edited(change, TEXT.replace("\n", line_end)) == TEXT.replace(old, new).replace("\n", line_end)


def test_an_item_that_moves_or_changes_keeps_its_comments():
    def change(data):
        data["pages"].reverse()
        data["pages"][1]["entry"] = ["c"]

    result = edited(change)
    assert sorted(re.findall("#.*", result)) == sorted(re.findall("#.*", TEXT))
    assert result.index("# The second") < result.index("number: 2") < result.index("number: 1   # one")


def test_only_a_text_that_says_so_reads_the_environment(monkeypatch):
    monkeypatch.setenv("SECRET", "hidden")
    text = rewrite("", "f.yaml", {"typed": "${SECRET}", "meant": WithVariables("${SECRET}")})
    assert YamlReader(text, "f.yaml", environment=True).data == {"typed": "${SECRET}", "meant": "hidden"}


def test_an_alias_keeps_its_value_when_its_anchor_changes():
    text = "a: &base {baud: 1, format: x}\nb: *base\nc: {<<: *base, baud: 2}\n"
    assert edited(lambda data: data.update(a={"baud": 1, "format": "y"}), text) == (
        "a: &base {baud: 1, format: y}\nb: {baud: 1, format: x}\nc: {<<: *base, baud: 2, format: x}\n"
    )
    assert edited(lambda data: data.pop("a"), text) == (
        "b: {baud: 1, format: x}\nc: {<<: {baud: 1, format: x}, baud: 2}\n"
    )


@pytest.mark.parametrize(
    ("text", "data", "expected"),
    [
        ("\ufeffa: 1\nb: 2\n", {"a": 1, "b": 2, "c": 3}, "\ufeffa: 1\nb: 2\nc: 3\n"),
        ("a: 1\rb: 2\r", {"a": 1, "b": 3}, "a: 1\rb: 3\r"),
        ("a: 1\nb: 2\r\nc: 3\n", {"a": 1, "b": 2, "c": 4}, "a: 1\nb: 2\nc: 4\n"),
        ("a: |\n    one\n    two\n", {"a": "one\n2\n"}, "a: |\n    one\n    2\n"),
        ("a: |4 # why\n     one\n", {"a": " two\n"}, "a: |4 # why\n     two\n"),
        ("a: x\n    # why\nb: 1\n", {"a": "1\n2\n", "b": 1}, "a: |\n  1\n  2\n# why\nb: 1\n"),
        ("a: |\n  1\n  # text\n", {"a": "1\n"}, "a: |\n  1\n"),
        ("a:\n  x  # why\n", {"a": "y"}, "a: y  # why\n"),
        ("a: {b: 1,  # why\n  c: 2, d: 3}\n", {"a": {"b": 1, "d": 3}}, "a: {b: 1,  # why\n  d: 3}\n"),
        ("a: [1,  # why\n  2]\n", {"a": [1]}, "a: [1,  # why\n  ]\n"),
        ("a: x\n", {"a": "\t1\xa0${b:5d}\n"}, "a: |2\n  \t1\xa0${b:5d}\n"),
        ("a: x\n", {"a": WithVariables('${P:-"\\}')}, 'a: "${P:-"\\}"\n'),
        ("a: &n 1\nb: *n\n", {"a": 2, "b": 1}, "a: 2\nb: 1\n"),
        (
            "a: &n {x: 1, y: 2}\nb:\n  <<: *n\n  z: 3  # why\n",
            {"a": {"x": 1, "y": 2}, "b": {"y": 2, "z": 3}},
            "a: &n {x: 1, y: 2}\nb:\n  y: 2\n  z: 3  # why\n",
        ),
    ],
)
def test_the_authors_layout_and_comments_outlast_a_change(text, data, expected):
    assert rewrite(text, "f.yaml", data) == expected


def test_what_cannot_be_written_is_refused():
    with pytest.raises(InputError, match=r"f\.yaml.*edit it as text"):
        rewrite("a: 1\n", "f.yaml", {"a": float("inf")})


KEYS = st.sampled_from(["a", "b", "7", "no", "x y", "#", "number"])
TEXTS = st.text(st.sampled_from(" \n\t#:-|a1{}$'\"é\u2028"), max_size=6)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-9, 9) | st.sampled_from([0.5, 1e20]) | TEXTS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=6,
)


def collections_in(value):
    if isinstance(value, dict | list):
        yield value
        for item in value.values() if isinstance(value, dict) else value:
            yield from collections_in(item)


@given(st.data())
def test_any_run_of_edits_reads_back(draws):
    text = TEXT
    for _ in range(3):
        data = read_as_written(text, "f.yaml")
        found = list(collections_in(data))
        target = found[draws.draw(st.integers(0, len(found) - 1))]
        places = list(target) if isinstance(target, dict) else list(range(len(target)))
        place = draws.draw(st.sampled_from([None, *places]))
        if place is None and isinstance(target, list):
            target.insert(draws.draw(st.integers(0, len(target))), draws.draw(VALUES))
        elif place is not None and draws.draw(st.booleans()):
            del target[place]
        else:
            target[draws.draw(KEYS) if place is None else place] = draws.draw(VALUES)
        text = rewrite(text, "f.yaml", copy.deepcopy(data))
        assert read_as_written(text, "f.yaml") == data
        assert text.startswith("# The head\n") and "# The foot\n" in text
