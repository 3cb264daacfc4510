"""`gateway user` for the role stand-in."""

import pytest
from typer.testing import CliRunner

from gateway.cli.app import app
from gateway.core.problems import InputError
from tests.support.works import Works


def test_a_stand_in_is_added_listed_and_changed_with_its_terminals(tmp_path):
    config = Works(tmp_path, "mixer", "oven").write()

    def user(words):
        arguments = ["user", *words.split(), "--config", str(config)]
        return CliRunner().invoke(app, arguments, input="correct horse\n", catch_exceptions=False).stdout

    for words, complaint in {
        "--role stand-in": "name at least one",
        "--role stand-in --terminal mixr": "did you mean 'mixer'",
        "--role viewer --terminal mixer": "only for a stand-in",
    }.items():
        with pytest.raises(InputError, match=complaint):
            user(f"add pad {words}")
    assert user("add pad --role stand-in --terminal mixer") == "Added pad as stand-in for mixer\n"
    user("role pad stand-in --terminal oven --terminal mixer")
    assert user("list") == "stand-in  pad  (mixer, oven)\n"
    user("role pad viewer")
    assert user("list") == "viewer    pad\n"
