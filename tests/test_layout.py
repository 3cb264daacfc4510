"""What import-linter does not hold: circles within a layer, and what each package offers."""

import ast
import graphlib
import re
from importlib import import_module
from pathlib import Path

import grimp
import pytest

from gateway.plc.registry import FOLDERS
from gateway.terminals.registry import FAMILIES

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def graph():
    return grimp.build_graph("gateway", cache_dir=None)


def test_no_modules_import_each_other_in_a_circle(graph):
    # The top level names the interface for type checkers only.
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules - {"gateway"}}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) > 400


def test_a_package_lists_the_modules_that_others_use(graph):
    unlisted = set()
    for user in graph.modules:
        for used in graph.find_modules_directly_imported_by(user):
            parts = used.split(".")
            for depth in range(2, len(parts)):
                package = ".".join(parts[:depth])
                if not f"{user}.".startswith(f"{package}.") and parts[depth] not in vars(
                    import_module(package)
                ).get("__all__", parts):
                    unlisted.add(f"{package}.__all__ lacks {parts[depth]!r}, which {user} imports")
    assert unlisted == set()


def test_the_tests_import_nothing_of_the_benchmarks():
    for file in (ROOT / "tests").rglob("*.py"):
        imports = [
            each
            for each in ast.walk(ast.parse(file.read_text()))
            if isinstance(each, ast.Import | ast.ImportFrom)
        ]
        assert not [each for each in map(ast.unparse, imports) if "benchmarks" in each], file


def test_the_architecture_draws_the_folders_that_there_are():
    text = (ROOT / "docs" / "architecture.md").read_text()
    tree = text.partition("## The tree")[2].partition("A face (")[0]
    folders = {file.parent.name for file in ROOT.glob("gateway/*/*/__init__.py")}
    folders |= {file.parent.name for file in ROOT.glob("gateway/*/__init__.py")}
    additions = {*FAMILIES, *FOLDERS} - {"modbus", "opcua"}  # those two are also servers
    assert set(re.findall(r"(\w+)/", tree)) - {"gateway", "static", "emulator"} == folders - additions
