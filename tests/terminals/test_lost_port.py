"""Input that a driver was still judging when its port went is accounted for."""

import pytest

from gateway.core.input.reports import Discarded
from gateway.terminals.registry import MODELS
from tests.support.bench import Bench


@pytest.mark.parametrize(
    ("model", "data"),
    [
        ("deeco-m5-640", b"\x1b[>12;"),
        ("deeco-m5-640", b"J"),
        ("promotion-45", b"\x1b"),
        ("vt100", b"\x1b[1"),
    ],
)
def test_it_is_discarded_once(model, data):
    bench = Bench(MODELS[model]).run(5)
    bench.unplug()
    bench.driver.receive(data, bench.now)
    bench.pump.disconnect(bench.now, "gone")
    assert (sum(isinstance(each, Discarded) for each in bench.reports), bench.inputs) == (1, [])
