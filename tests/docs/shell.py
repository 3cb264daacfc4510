"""The commands in the manual's shell blocks, and which of them can run in a test."""

import re
import shlex
from dataclasses import dataclass

from typer.main import get_command

from gateway.cli.app import app
from tests.docs.manual import Block, blocks

GATEWAY = get_command(app)

# A block that uses one of these is not run. test_unrunnable.py checks it as far as it can be.
CANNOT_RUN = {
    "make": "it installs packages, and `make test` would run this test again",
    "npm": "it installs packages",
    "py": "it needs Windows",
    "systemctl": "it needs root and a running systemd",
    "docker": "it needs a Docker engine",
    "pg_dump": "it needs a PostgreSQL server",
}


@dataclass
class Command:
    block: Block
    text: str
    output: str | None = None  # what the manual shows; None if it shows nothing

    @property
    def words(self):
        return shlex.split(self.text, comments=True)

    def __str__(self):
        return f"{self.block}: {self.text}"


def commands_of(block):
    lines = block.text.replace("\\\n", "").splitlines()
    if block.language == "bat":
        return [Command(block, line.replace("\\", "/")) for line in lines]
    if block.language == "sh":
        return [Command(block, line) for line in lines if line.strip() and not line.startswith("#")]
    commands = []
    for line in lines:
        if line.startswith("$ "):
            commands.append(Command(block, line[2:], ""))
        else:
            commands[-1].output += line + "\n"
    return commands


def can_run(block):
    return not any(
        command.words[0] in CANNOT_RUN or is_benchmark(command.words) for command in commands_of(block)
    )


def is_benchmark(words):
    """They take minutes."""
    return words[0].endswith("python") and any(re.match(r"benchmarks[./]", word) for word in words[1:3])


SHELL_BLOCKS = blocks("sh", "console", "bat")


def find_command(words):
    """The command that the words after `gateway` name, and the words that are left."""
    command = GATEWAY
    while hasattr(command, "commands") and words and not words[0].startswith("-"):
        assert words[0] in command.commands, f"there is no command {words[0]!r}"
        command, words = command.commands[words[0]], words[1:]
    return command, words


def options_of(command):
    return {name for each in command.params if each.param_type_name == "option" for name in each.opts}
