"""The shell blocks that cannot run in a test, checked word by word against the project's files."""

import json
import re
import subprocess
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from gateway.service.loading import load_plant
from tests.docs.manual import PAGES, ROOT, page
from tests.docs.shell import SHELL_BLOCKS, can_run, commands_of, find_command, is_benchmark
from tests.support.site import Site

UNIT = (ROOT / "systemd" / "terminal-gateway.service").read_text()
COMPOSE = (ROOT / "docker" / "compose.plant.yaml").read_text()


def setting(name):
    return re.search(rf"^{name}=(.*)", UNIT, re.MULTILINE)[1]


def check_benchmark(words):
    (name,) = (word for word in words[1:3] if word.startswith("benchmarks"))
    path = ROOT / name.removesuffix(".py").replace(".", "/")
    assert path.with_suffix(".py").is_file() or (path / "__main__.py").is_file(), f"there is no {name}"


def check(words, folder):
    match [Path(words[0]).name, *words[1:]]:
        case _ if is_benchmark(words):
            check_benchmark(words)
        case ["gateway", *rest]:
            command, arguments = find_command(rest)
            command.make_context("gateway", arguments)
        case ["make", target]:
            assert re.search(rf"^{target}:", (ROOT / "Makefile").read_text(), re.MULTILINE)
        case ["py", "-m", "venv", ".venv"] | ["docker", "compose", "up", "-d"]:
            pass  # they name nothing of ours
        case ["python3", "-m", "venv", place]:
            assert setting("ExecStart").startswith(f"{place}/bin/gateway ")
        case ["pip", "install", "-c", constraints, *_, "."]:
            assert (ROOT / constraints).is_file()
        case ["npm", "install", "--prefix", place, *_]:
            assert json.loads((ROOT / place / "package.json").read_text())
        case ["useradd", *_, user]:
            assert user == setting("User")
        case ["chown", "-R", user, *folders]:
            assert (user, [f"-{each}" for each in folders]) == (
                setting("User"),
                setting("ReadWritePaths").split(),
            )
        case ["sed", "-i", script, config]:
            assert config in setting("ExecStart").split()
            site = Site(folder)
            site.config.write_bytes(subprocess.check_output(["sed", script, site.config]))
            assert load_plant(site.config).data_dir == Path("/var/lib", setting("StateDirectory"))
        case ["cp", file, _] | ["docker", "compose", "-f", file, "up"]:
            assert (ROOT / file).is_file()
        case ["systemctl", *_, unit]:
            assert (ROOT / "systemd" / f"{unit}.service").is_file()
        case ["export", *assignments]:
            values = dict(each.split("=") for each in assignments)
            assert (ROOT / values.pop("COMPOSE_FILE")).read_text() == COMPOSE
            assert set(values) == set(re.findall(r"\$\{(\w+):?\?", COMPOSE))
        case ["docker", "compose", "exec", *rest]:
            service, *rest = (word for word in rest if word != "-T")
            assert service in YAML(typ="safe").load(COMPOSE)["services"]
            check(rest, folder)
        case ["docker", "compose", "logs", service]:
            assert service in YAML(typ="safe").load(COMPOSE)["services"]
        case ["sh", "-c", script]:
            subprocess.run(["sh", "-n", "-c", script], check=True)
        case ["pg_dump", *options]:
            assert "--format=custom" in options  # the only kind of single file that pg_restore reads
        case _:
            pytest.fail(f"nothing checks `{' '.join(words)}`")


@pytest.mark.parametrize("block", [block for block in SHELL_BLOCKS if not can_run(block)], ids=str)
def test_it_names_only_what_exists(block, tmp_path):
    for command in commands_of(block):
        check(command.words, tmp_path)


def test_the_variables_are_those_of_the_compose_file():
    rows = page("deployment").rows(first_column="Variable")
    used = re.findall(r"(?<!\$)\$\{(\w+)(?::-(\w+))?", COMPOSE)
    passed_on = re.findall(r"^ +([A-Z_]+): *(?:#.*)?$", COMPOSE, re.MULTILINE)
    used += [(name, "") for name in passed_on]
    assert {row["Variable"].strip("`"): row["Default"] for row in rows} == dict(used)


@pytest.mark.parametrize(
    "code",
    sorted({code for each in PAGES.values() for code in each.code if re.match(r"python .*benchmarks", code)}),
)
def test_a_benchmark_that_is_named_exists(code):
    check_benchmark(code.split())
