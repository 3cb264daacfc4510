"""The table of models stands in for the plain dict that programs were written against."""

from gateway.plugins import Registry


def test_joining_in_place_registers():
    table = alias = Registry([], "terminal_gateway.nothing", "MODELS", lambda item: None)
    alias |= {"own": 7}
    assert dict(table) == {"own": 7}
